"""A section as a figure."""

from matplotlib.axes import Axes

from ..base.atomic import PathLike, write_file
from ..base.sampling import Window
from ..charts.section import Section
from ..session import Session
from .figures import COLOURS, encoded, house_style, new_figure, typeset
from .page import Page, format_of

_MOST_SHAPES = 20_000  # dots that a PDF or an SVG holds one by one; more are held as a picture


def write_section_figure(path: PathLike, section: Section, window: Window | None, page: Page, session: Session) -> None:
    with house_style():
        figure = new_figure(page)
        draw_section(figure.add_subplot(), section, section.axes(session.view.section.axes), window)
        content = encoded(figure, format_of(path), session)
    write_file(path, content)


def draw_section(axes: Axes, section: Section, names: tuple[str, str], window: Window | None) -> None:
    many, quantities = section.size > _MOST_SHAPES, section.plan.model.layout.quantities
    if scale := section.scale():
        x, y = (section.table[name] for name in names)
        dots = axes.scatter(x, y, 2, scale.values, vmin=scale.low, vmax=scale.high, linewidths=0, rasterized=many)
        axes.figure.colorbar(dots, ax=axes, label=scale.caption)
    for x, y, colour in () if scale else section.by_colour(names, COLOURS):
        axes.plot(x, y, ".", color=colour, markersize=2.4, markeredgewidth=0, rasterized=many)
    window = window or section.window(names)
    axes.set(xlim=window[:2], ylim=window[2:])
    axes.set(xlabel=typeset(quantities[names[0]]), ylabel=typeset(quantities[names[1]]))
    axes.set_title(f"Section: {section.title}", size="medium", parse_math=False)
