"""Figures for print, drawn with Matplotlib so that they need no display. Users' text is never read as TeX."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..base.atomic import PathLike, write_file
from ..charts.close_up import jump_on_view, landmarks
from ..charts.palette import palette
from ..charts.panes import Chart, Scale, axis_name, charts, rules, shades
from ..charts.phase import GLYPHS, PhasePortrait, Request, phase_portrait, start_colour
from ..charts.plane import drawable, fitted_window, singular_points
from ..charts.scene import Scene
from ..charts.singular import endings_on_view, laws_on_view
from ..models.model import Quantity
from ..session import Pin, Session
from .labels import plain
from .page import Page, format_of
from .sessions import PNG_KEY, to_json

COLOURS = palette("light")
STYLES = ("-", "--", ":", "-.")
_RC = {
    "font.size": 9,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "legend.fontsize": 8,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "agg.path.chunksize": 10_000,
}
_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_LETTER_WIDTH = 0.0062  # inches for each point of a font's size
_PLANE_PIXELS = 1200, 1200  # for which an orbit is sampled: four inches at 300 dpi
_MOST_NAMED = 12  # curves in a pane's legend; more would crowd the pane out
_lock = threading.RLock()


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings in place of the user's. They and the TeX parser are global, so one thread at a time draws."""
    with _lock, mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_RC)  # type: ignore[arg-type]
        installed = {font.name for font in fontManager.ttflist}
        mpl.rcParams["font.family"] += [name for name in _OTHER_SCRIPTS if name in installed]
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def new_figure(page: Page) -> Figure:
    # The millionth of an inch keeps a size in pixels from being rounded down.
    figure = Figure((page.width + 1e-6, page.height + 1e-6), page.dpi, facecolor="white", layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def encoded(figure: Figure, kind: str, session: Session | None = None) -> bytes:
    """The figure as a file of ``kind`` png, svg or pdf. A PNG carries the ``session``."""
    stream = io.BytesIO()
    metadata = {PNG_KEY: to_json(session, escaped=True)} if session and kind == "png" else None
    figure.savefig(stream, format=kind, metadata=metadata)
    if kind == "svg":  # its text is text, so a viewer without STIX needs a font of the same widths
        return stream.getvalue().replace(
            b"'STIXGeneral'", b"'STIXGeneral', 'Times New Roman', 'Liberation Serif', serif"
        )
    return stream.getvalue()


def render(scene: Scene, page: Page, kind: str = "png", session: Session | None = None) -> bytes:
    with house_style():
        return encoded(Drawing.of(scene, page).figure, kind, session)


def write_figure(path: PathLike, scene: Scene, page: Page, session: Session, kind: str = "") -> None:
    write_file(path, render(scene, page, kind or format_of(path), session))


def typeset(*names: Quantity) -> str:
    return ", ".join(f"${name.tex}$" if name.tex else name.label for name in names)


def draw_portrait(axes: Axes, portrait: PhasePortrait) -> None:
    """The plane's tools, with a legend, and their remarks above the box."""
    named = []
    for path, label, colour, width, style in portrait.curves(COLOURS):
        pen: dict[str, Any] = {"color": colour, "linewidth": 0.55 * width, "linestyle": STYLES[style], "label": label}
        named += axes.plot(*drawable(path, portrait.request.window), **pen) * bool(label)
    for kind, places in portrait.marks().items():
        corners, filled = GLYPHS[kind]
        pen = {"color": COLOURS.ink, "markerfacecolor": COLOURS.ink if filled else "white", "markeredgewidth": 0.7}
        shape, size = Path(np.column_stack([corners.real, corners.imag]), closed=True), 5 * np.abs(corners).max()
        named += axes.plot(*places, linestyle="", marker=shape, markersize=size, label=kind, zorder=4, **pen)
    if named:
        legend = axes.legend(named, ["x"] * len(named), loc="upper right", framealpha=0.9, edgecolor="none")
        for text, line in zip(legend.get_texts(), named, strict=True):
            text.set(text=line.get_label(), parse_math=False)
    if portrait.remarks:
        axes.set_title("\n".join(portrait.remarks), loc="left", size="small", parse_math=False)


@dataclass
class Drawing:
    """A figure, and those of its lines that grow with a playhead, each with its independent variable and its data."""

    figure: Figure
    live: list[tuple[Line2D, Any, Any, Any]]

    @classmethod
    def of(cls, scene: Scene, page: Page) -> "Drawing":
        if page.width < 4.5:  # a journal's single column
            mpl.rcParams.update({"font.size": 7, "legend.fontsize": 6.5})
        drawing = cls(new_figure(page), [])
        found = charts(scene, COLOURS, page.columns) if page.content != "picker" else []
        found = [chart for chart in found if chart.left.lines] or found
        widths = [1.0, 1.9] if page.content == "both" else [1.0]
        grid = drawing.figure.add_gridspec(max(len(found), 1), len(widths), width_ratios=widths, wspace=0.04)
        if page.content != "panes":
            drawing.draw_plane(drawing.figure.add_subplot(grid[:, 0]), scene)
        for row, chart in enumerate(found):
            drawing.draw_pane(drawing.figure.add_subplot(grid[row, -1]), scene, chart, row == 0, row == len(found) - 1)
        if found and (laws := laws_on_view(scene)):
            drawing.figure.suptitle("\n".join(laws), color=COLOURS.warning, size="medium")
        if pins := [pin for pin, _ in scene.kindred_pins]:
            drawing._name_pins(pins)
        return drawing

    def _name_pins(self, pins: list[Pin]) -> None:
        labels = [plain(pin.label, max(int(self._letters_across()) - 10, 6)) for pin in pins]
        handles = [Line2D([], [], color=pin.colour, linewidth=1.2) for pin in pins]
        for columns in range(min(self._fitting(labels) + 1, len(pins)), 0, -1):  # the most that are measured to fit
            names = ["x"] * len(pins)  # a label that begins with _ would be dropped
            legend = self.figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False)
            for text, label in zip(legend.get_texts(), labels, strict=True):
                text.set(text=label, parse_math=False)
            if columns == 1 or legend.get_window_extent().width <= self.figure.bbox.width:
                break
            legend.remove()

    def _fitting(self, labels: Sequence[str], share: float = 1.0) -> int:
        """How many columns of a legend fit in this share of the figure's width."""
        widths = sorted((len(label) + 7 for label in labels), reverse=True)
        return max(int(np.searchsorted(np.cumsum(widths), share * self._letters_across())), 1)

    def _letters_across(self) -> float:
        return float(self.figure.get_figwidth() / (_LETTER_WIDTH * mpl.rcParams["legend.fontsize"]))

    def draw_pane(self, axes: Axes, scene: Scene, chart: Chart, first: bool = True, last: bool = True) -> None:
        axes.set_xlim(*scene.to_axis(np.array(scene.range)))
        for shade in shades(scene):
            colour, alpha = (COLOURS.warning, 0.08) if shade.warns else (COLOURS.shade, 1.0)
            axes.axvspan(shade.low, shade.high, color=colour, alpha=alpha, linewidth=0, zorder=0)
            if first and shade.high - shade.low > 0.012 * len(shade.caption) * np.ptp(axes.get_xlim()):
                middle, place = (shade.low + shade.high) / 2, axes.get_xaxis_transform()
                axes.text(
                    middle,
                    0.97,
                    shade.caption,
                    transform=place,
                    ha="center",
                    va="top",
                    color=COLOURS.faint,
                    size="small",
                )
        for x, colour, dash in rules(scene, COLOURS, 800):
            pen: dict[str, Any] = {"color": colour, "linestyle": STYLES[dash], "linewidth": 0.5}
            axes.vlines(x, 0, 1, transform=axes.get_xaxis_transform(), zorder=1, **pen)
        self._mark_jump(axes, scene, first)
        self._mark_endings(axes, scene)
        named, top = self._draw_scale(axes, scene, chart.left), axes
        if chart.right:
            top = axes.twinx()
            named += self._draw_scale(top, scene, chart.right)
        labels = [line.name.label for scale in chart.scales for line in scale.lines if line.name]
        words = [f"+{len(named) - _MOST_NAMED} more"] * (len(named) > _MOST_NAMED) + [chart.note] * bool(chart.note)
        named = named[:_MOST_NAMED] + [Line2D([], [], linestyle="", label=text) for text in words]
        if len(named) > 1 or (named and chart.left.logarithmic):
            style = {"frameon": False, "borderaxespad": 0, "borderpad": 0.2, "handlelength": 1.4, "columnspacing": 1.0}
            top.legend(
                handles=named,
                loc="lower right",
                bbox_to_anchor=(1, 1),
                ncols=self._fitting(labels + words, 0.8),
                **style,
            )
        self._space_ticks(axes)
        axes.tick_params(labelbottom=last)
        axes.set_xlabel(typeset(axis_name(scene)) if last else "")

    def _space_ticks(self, axes: Axes) -> None:
        """A close view has long labels, so it gets fewer of them than Matplotlib would give it."""
        low, high = axes.get_xlim()
        if (digits := np.log10(max(abs(low), abs(high)) / (high - low))) > 1:
            room = axes.get_position().width * self._letters_across() / (digits + 7)  # the point, a sign and a gap
            axes.xaxis.set_major_locator(MaxNLocator(max(int(room), 2), steps=[1, 2, 5, 10]))

    def _mark_endings(self, axes: Axes, scene: Scene) -> None:
        name, (low, high) = axis_name(scene), axes.get_xlim()
        text = f" ${{{name.tex}}}^*$ " if name.tex else f" {name.label}* "
        for x in endings_on_view(scene):
            axes.axvline(x, color=COLOURS.warning, linewidth=0.7, linestyle="--", zorder=1)
            side = "right" if x > low + 0.95 * (high - low) else "left"
            axes.text(x, 0.96, text, transform=axes.get_xaxis_transform(), ha=side, va="top", color=COLOURS.warning)

    def _mark_jump(self, axes: Axes, scene: Scene, captioned: bool) -> None:
        marks = landmarks(scene.main.layout, jump_on_view(scene) or {})
        for (name, subscript, place), x in zip(marks, scene.to_axis(np.array([m.place for m in marks])), strict=True):
            if scene.range[0] <= place <= scene.range[1]:
                axes.axvline(x, color=COLOURS.faint, linewidth=0.5, linestyle="--", zorder=1)
                if captioned:
                    tex = scene.main.layout.quantities[scene.main.layout.variable].tex
                    text = f" ${{{tex}}}_{subscript}$" if subscript and tex else f" {name}{subscript} "
                    side = "right" if place < marks[1].place else "left"  # outward, so that they never meet
                    axes.text(x, 0.86, text, transform=axes.get_xaxis_transform(), ha=side, va="top", size="small")

    def _draw_scale(self, axes: Axes, scene: Scene, scale: Scale) -> list[Line2D]:
        named = []
        low, high = scale.range
        for line in scale.lines:
            y = np.clip(line.y, low - 100 * (high - low), high + 100 * (high - low))
            style: dict[str, Any] = {"color": line.colour, "linestyle": STYLES[line.style]}
            (drawn,) = axes.plot(line.x, y, linewidth=0.7 if line.thin else 1.2, scalex=False, **style)
            if line.name:
                drawn.set_label(typeset(line.name))
                named.append(drawn)
            if line.live:
                self.live.append((drawn, scene.from_axis(line.x), line.x, y))
        axes.set_ylim(low, high)
        axes.set_ylabel(typeset(*scale.names[:5]) + ", …" * (len(scale.names) > 5))
        if scale.logarithmic:
            axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=2))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda exponent, _: f"$10^{{{exponent:.0f}}}$"))
        return named

    def draw_plane(self, axes: Axes, scene: Scene) -> None:
        track, model, window = scene.main, scene.main.run.model, fitted_window(scene)
        plane = model.plane(track.origin, scene.view.plane)
        names, under = plane.names, plane.backdrop(window)
        axes.fill(*under.wedge, color=COLOURS.shade, linewidth=0)
        axes.plot(*under.barred, color=COLOURS.grid, linewidth=0.6)
        axes.plot(*under.arrows, color=COLOURS.grid, linewidth=0.6)
        axes.plot(*under.surfaces, color=COLOURS.faint, linewidth=0.6, linestyle="--")
        axes.plot(*under.unphysical, color=COLOURS.faint, linewidth=0.9)
        axes.plot(*under.allowed, color=COLOURS.accent, linewidth=1.4, zorder=2.5)
        if not (request := Request.of(track.run, scene.view, names, window)).is_empty:
            draw_portrait(axes, phase_portrait(request))
        for pin, pinned in scene.kindred_pins:
            if all(name in pinned for name in names):
                axes.plot(
                    *drawable(pinned.path(names, window, _PLANE_PIXELS)[1:], window), color=pin.colour, linewidth=0.6
                )
        if scene.view.orbit:
            variable, *path = track.path(names, window, _PLANE_PIXELS)
            x, y = drawable(path, window)
            self.live.append((axes.plot(x, y, color=COLOURS.curve(1), linewidth=0.8)[0], variable, x, y))
            axes.plot(*singular_points(track, names), "o", color=COLOURS.warning, markersize=4, zorder=3)
        start = model.start_point(track.origin)
        axes.plot(
            start[names[0]], start[names[1]], "o", color=start_colour(scene.view, COLOURS), markersize=4, zorder=3
        )
        axes.set(xlim=window[:2], ylim=window[2:])
        axes.set_xlabel(typeset(track.layout.quantities[names[0]]))
        axes.set_ylabel(typeset(track.layout.quantities[names[1]]))
        if plane.is_fixed:
            axes.set_aspect("equal")
