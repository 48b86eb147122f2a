"""The panes and the plane as a figure."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..base.arrays import Floats
from ..base.atomic import PathLike, write_file
from ..charts.close_up import jump_on_view, landmarks
from ..charts.panes import Chart, Scale, axis_name, charts, rules, shades
from ..charts.scene import Scene
from ..charts.singular import endings_on_view, laws_on_view
from ..look import USUAL_WIDTH
from ..session import Session
from .page import Page, Print, format_of
from .plane_figure import ORBIT, Growing, draw_plane
from .plate import COLOURS, STYLES, Plate, house_style, typeset

_ENDING: dict[str, Any] = {"color": COLOURS.warning, "linewidth": 0.7, "linestyle": "--"}
_MOST_NAMED = 12  # curves in a pane's legend; more would crowd the pane out
_MOST_SAMPLES = 4  # of the current run's colours, in its entry in the legend


def print_scene(scene: Scene, session: Session | None, page: Page, kind: str) -> Print:
    with house_style():
        return Drawing.of(scene, page).plate.printed(kind, session)


def render(scene: Scene, page: Page, kind: str = "png", session: Session | None = None) -> bytes:
    return print_scene(scene, session, page, kind).content


def write_figure(path: PathLike, scene: Scene, page: Page, session: Session, kind: str = "") -> None:
    write_file(path, render(scene, page, kind or format_of(path), session))


@dataclass
class Drawing:
    """A figure, and those of its lines that grow with a playhead."""

    plate: Plate
    live: list[Growing] = field(default_factory=list)

    @property
    def figure(self) -> Figure:
        return self.plate.figure

    @classmethod
    def of(cls, scene: Scene, page: Page) -> "Drawing":
        drawing = cls(plate := Plate(page, scene.view.look, page.content))
        found = charts(scene, COLOURS, page.columns, _edges(scene, page)) if page.content != "picker" else []
        found = [chart for chart in found if chart.left.lines] or found
        widths = [1.0, 1.9] if page.content == "both" else [1.0]
        grid = plate.figure.add_gridspec(max(len(found), 1), len(widths), width_ratios=widths, wspace=0.04)
        if page.content != "panes":
            drawing.live += draw_plane(plate, plate.figure.add_subplot(grid[:, 0]), scene)
        for row, chart in enumerate(found):
            drawing.draw_pane(plate.figure.add_subplot(grid[row, -1]), scene, chart, row == 0, row == len(found) - 1)
        if found and (laws := laws_on_view(scene)):
            if plate.title:
                plate.explain("\n".join(laws), Line2D([], [], **_ENDING), tex=True)
            else:
                plate.figure.suptitle("\n".join(laws), color=COLOURS.warning, size="medium")
        if names := scene.run_names:
            lines = (line for chart in found for scale in chart.scales for line in scale.lines if line.column)
            own = dict.fromkeys([ORBIT] * (page.content != "panes") + [line.colour for line in lines])
            plate.explain_runs(
                names, [list(own)[:_MOST_SAMPLES] or [ORBIT], *([pin.colour] for pin, _ in scene.kindred_pins)]
            )
        plate.finish()
        return drawing

    def draw_pane(self, axes: Axes, scene: Scene, chart: Chart, first: bool = True, last: bool = True) -> None:
        plate, name = self.plate, axis_name(scene)
        axes.set_xlim(*scene.to_axis(np.array(scene.range)))
        plate.scale(axes, "x", name.label, [_along(scene)])
        self._shade(axes, scene, first)
        for x, colour, dash, meaning in rules(scene, COLOURS, 800):
            pen: dict[str, Any] = {"color": colour, "linestyle": STYLES[dash], "linewidth": 0.5}
            axes.vlines(x, 0, 1, transform=axes.get_xaxis_transform(), zorder=1, **pen)
            plate.explain(meaning, Line2D([], [], **pen))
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
                ncols=plate.fitting(labels + words, 0.8),
                **style,
            )
        self._space_ticks(axes)
        axes.tick_params(labelbottom=last)
        if last:
            plate.label(axes, "x", name.label, typeset(name), scalable=True)

    def _shade(self, axes: Axes, scene: Scene, captioned: bool) -> None:
        """A caption that has no room in its shade goes into the legend."""
        for low, high, caption, warns in shades(scene):
            colour, alpha = (COLOURS.warning, 0.08) if warns else (COLOURS.shade, 1.0)
            low = max(low, axes.get_xlim()[0])
            axes.axvspan(low, high, color=colour, alpha=alpha, linewidth=0, zorder=0)
            left, right = (axes.transData - axes.transAxes).transform([(low, 1.0), (high, 1.0)])[:, 0]
            if captioned and (right - left) * axes.get_position().width * self.plate.letters_across() > len(caption):
                place: dict[str, Any] = {"transform": axes.transAxes, "ha": "center", "va": "top"}
                axes.text((left + right) / 2, 0.97, caption, color=COLOURS.faint, size="small", **place)
            elif captioned and caption:
                self.plate.explain(caption, Patch(color=colour, alpha=alpha, linewidth=0))

    def _space_ticks(self, axes: Axes) -> None:
        """A close view has long labels, so it gets fewer of them than Matplotlib would give it."""
        low, high = axes.get_xlim()
        if axes.get_xscale() == "linear" and (digits := np.log10(max(abs(low), abs(high)) / (high - low))) > 1:
            room = axes.get_position().width * self.plate.letters_across() / (digits + 7)  # the point, a sign and a gap
            axes.xaxis.set_major_locator(MaxNLocator(max(int(room), 2), steps=[1, 2, 5, 10]))

    def _mark_endings(self, axes: Axes, scene: Scene) -> None:
        name, (low, high) = axis_name(scene), axes.get_xlim()
        text = f" ${{{name.tex}}}^*$ " if name.tex else f" {name.label}* "
        for x in endings_on_view(scene):
            axes.axvline(x, zorder=1, **_ENDING)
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
        """Beside pins, whose colours tell the runs apart, the dashes tell the variables apart in every run."""
        named, (low, high), name = [], scale.range, ", ".join(one.label for one in scale.names)
        decades = name in scene.view.look.logarithmic and not scale.logarithmic
        for line in scale.lines:
            y = line.y if decades else np.clip(line.y, low - 100 * (high - low), high + 100 * (high - low))
            dash = line.beside_pins if scene.kindred_pins and line.column else line.style
            style: dict[str, Any] = {"color": line.colour, "linestyle": STYLES[dash]}
            (drawn,) = axes.plot(line.x, y, linewidth=0.7 if line.thin else USUAL_WIDTH, scalex=False, **style)
            if line.name:
                drawn.set_label(typeset(line.name))
                named.append(drawn)
            if line.live:
                self.live.append(Growing(drawn, scene.from_axis(line.x), line.x, y))
        axes.set_ylim(low, high)
        usual = typeset(*scale.names[:5]) + ", …" * (len(scale.names) > 5)
        self.plate.label(axes, "y", name, usual, scalable=not scale.logarithmic)
        if scale.logarithmic:
            axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=2))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda exponent, _: f"$10^{{{exponent:.0f}}}$"))
        elif decades:
            self.plate.scale(axes, "y", name, [line.y for line in scale.lines], whole=True)  # what diverges fits too
        return named


def _along(scene: Scene) -> Floats:
    """The places on the axis that the runs have points at, and the ends of the range."""
    tracks = scene.main, *(track for _, track in scene.kindred_pins)
    return scene.to_axis(np.concatenate([scene.range, *(track.x for track in tracks)]))


def _edges(scene: Scene, page: Page) -> Floats | None:
    """Of the columns of pixels, on a logarithmic axis."""
    if axis_name(scene).label not in scene.view.look.logarithmic:
        return None
    ends, sizes = scene.to_axis(np.array(scene.range)), np.abs(_along(scene))
    least = sizes[sizes > 0].min()
    first, last = np.arcsinh(ends / least)
    edges: Floats = least * np.sinh(np.linspace(first, last, page.columns + 1))
    edges[[0, -1]] = ends
    return edges
