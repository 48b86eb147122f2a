"""A section as a figure."""

from matplotlib.axes import Axes

from ..base.sampling import Window
from ..charts.section import Section
from ..session import Session
from .page import Page, Print
from .plate import COLOURS, Plate, house_style, typeset

_MOST_SHAPES = 20_000  # dots that a PDF or an SVG holds one by one; more are held as a picture


def print_section(section: Section, window: Window | None, session: Session, page: Page, kind: str) -> Print:
    with house_style():
        plate = Plate(page, session.view.look, "section")
        _draw(plate, plate.figure.add_subplot(), section, section.axes(session.view.section.axes), window)
        plate.finish()
        return plate.printed(kind, session)


def _draw(plate: Plate, axes: Axes, section: Section, names: tuple[str, str], window: Window | None) -> None:
    many, quantities = section.size > _MOST_SHAPES, section.plan.model.layout.quantities
    if scale := section.scale():
        x, y = map(section.shown, names)
        dots = axes.scatter(x, y, 2, scale.values, vmin=scale.low, vmax=scale.high, linewidths=0, rasterized=many)
        plate.label(plate.figure.colorbar(dots, ax=axes).ax, "y", scale.label, scale.caption)
    for x, y, colour in () if scale else section.by_colour(names, COLOURS):
        axes.plot(x, y, ".", color=colour, markersize=2.4, markeredgewidth=0, rasterized=many)
    window = window or section.window(names)
    axes.set(xlim=window[:2], ylim=window[2:])
    for side, name in zip("xy", names, strict=True):
        usual = typeset(quantities[name]) + r" mod $2\pi$" * section.is_wrapped(name)
        plate.label(axes, side, section.label(name), usual, scalable=True)
        plate.scale(axes, side, section.label(name), [section.shown(name)])
    if not plate.title:
        axes.set_title(f"Section: {section.title}", size="medium", parse_math=False)
