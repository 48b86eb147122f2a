"""The stacked panes: their lines, scales and marks."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..model import Pane, Quantity, relative
from .palette import Palette
from .scene import Scene
from .thinning import extent, padded
from .track import Track

FLOOR = 1e-17  # of logarithmic scales
ERRORS = "errors #"  # stands for the last pane where `View.only` takes a column's name
SOLID, DOTTED = 0, 2  # of the four styles: solid, dashed, dotted, dash-dotted


class Line(NamedTuple):
    """A curve, in axis coordinates.

    Attributes:
        name: Its entry in the legend, if it has one.
        live: It grows with the playhead, as a pinned run does not.
        column: The main run's column that it shows, if any.
    """

    x: Floats
    y: Floats
    colour: str
    name: Quantity | None = None
    style: int = SOLID
    live: bool = True
    thin: bool = False
    column: str = ""


@dataclass
class Scale:
    """One vertical axis. On a logarithmic one, the lines and the range hold log₁₀."""

    names: list[Quantity]
    logarithmic: bool = False
    lines: list[Line] = field(default_factory=list)
    extents: list[tuple[float, float] | None] = field(default_factory=list)

    @property
    def range(self) -> tuple[float, float]:
        return padded(self.extents + [(-16.5, -13.0)] * self.logarithmic)

    def add(self, line: Line, wild: bool = False, ranged: bool = True) -> None:
        if self.logarithmic:
            line = line._replace(y=np.log10(np.maximum(line.y, FLOOR)))
        self.lines.append(line)
        if ranged:
            self.extents.append(extent(line.x, line.y, wild and not self.logarithmic))


class Chart(NamedTuple):
    left: Scale
    right: Scale | None = None

    @property
    def scales(self) -> list[Scale]:
        return [self.left] if self.right is None else [self.left, self.right]


class Shade(NamedTuple):
    low: float
    high: float
    caption: str
    warns: bool


def axis_name(scene: Scene) -> Quantity:
    layout = scene.main.layout
    return layout.clock if scene.on_clock and layout.clock else layout.quantities[layout.variable]


def charts(scene: Scene, colours: Palette, columns: int) -> list[Chart]:
    """The panes on view, for a plot that is ``columns`` pixels wide."""
    low, high = scene.to_axis(np.array(scene.range))
    edges = scene.from_axis(np.linspace(low, high, max(columns, 2) + 1))
    layout, only = scene.main.layout, scene.view.only
    chosen = [pane for pane in layout.panes if only in pane.left + pane.right]
    if only == ERRORS:
        return [_errors(scene, colours, edges)]
    found = [_curves(scene, pane, colours, edges) for pane in chosen or layout.panes]
    return found if chosen else [*found, _errors(scene, colours, edges)]


def shades(scene: Scene) -> list[Shade]:
    """The model's own region, and where fewer than three digits are left, in axis coordinates."""
    found = [Shade(-np.inf, 0.0, scene.main.layout.shaded, False)] if scene.main.layout.shaded else []
    if scene.trust:
        first, last = scene.main.reach
        found += [
            Shade(*ends, "fewer than 3 digits", True) for ends in ((first, scene.trust.low), (scene.trust.high, last))
        ]
    on_view = [(shade, scene.to_axis(np.clip(shade[:2], *scene.range))) for shade in found]
    return [shade._replace(low=float(low), high=float(high)) for shade, (low, high) in on_view if low < high]


def crossing_marks(scene: Scene, columns: int) -> Floats:
    """Where the crossings on view are, in axis coordinates; none if they are so many that they would fill the pane."""
    track, (low, high) = scene.main, scene.range
    first, last = (bisect_left(track.crossings, end, key=itemgetter(track.layout.variable)) for end in (low, high))
    chosen = track.crossings[first:last] if last - first <= columns // 4 else []
    return scene.to_axis(np.array([point[track.layout.variable] for point in chosen], dtype=np.float64))


def colour_of(scene: Scene, name: str, colours: Palette) -> str:
    layout = scene.main.layout
    if name in layout.invariants:
        return colours.curve(2 * layout.invariants.index(name))  # every other colour is too near the estimate's
    return colours.curve([name for pane in layout.panes for name in pane.left + pane.right].index(name))


def _others(scene: Scene, name: str) -> Iterator[tuple[str, Track]]:
    """The colour and the track of each pinned run that has this column."""
    return ((pin.colour, track) for pin, track in scene.kindred_pins if name in track and len(track))


def _curves(scene: Scene, pane: Pane, colours: Palette, edges: Floats) -> Chart:
    main, quantities = scene.main, scene.main.layout.quantities
    scales = []
    for names in filter(None, pane):
        scale = Scale([quantities[name] for name in names])
        for name in names:
            pole, place = name in main.layout.poles, (pane.left + pane.right).index(name)
            for colour, track in _others(scene, name):
                x, y = track.curve(name, edges)
                scale.add(
                    Line(scene.to_axis(x), y, colour, style=place % 4, live=False, thin=True), pole or track.diverges
                )
            x, y = main.curve(name, edges)
            line = Line(scene.to_axis(x), y, colour_of(scene, name, colours), quantities[name], thin=pole, column=name)
            scale.add(line, pole or main.diverges)
            if scene.comparison and len(other := scene.comparison.track):
                x, y = other.curve(name, edges)
                caption = (
                    _words(f"{other.run.settings.method} method") if name == (pane.left + pane.right)[-1] else None
                )
                scale.add(Line(scene.to_axis(x), y, colours.ink, caption, DOTTED, thin=True), ranged=False)
        scales.append(scale)
    return Chart(*scales)


def _errors(scene: Scene, colours: Palette, edges: Floats) -> Chart:
    main, layout = scene.main, scene.main.layout
    errors = Scale([_words("relative error")], logarithmic=True)
    changes = Scale([layout.quantities[name] for name in layout.invariants])
    apart = bool(layout.invariants) and not scene.view.relative
    for name in layout.invariants:
        column, scale = (name, changes) if apart else (relative(name), errors)
        for colour, track in _others(scene, column):
            x, y = _upper_edge(*track.curve(column, edges), edges, scale)
            scale.add(Line(scene.to_axis(x), y, colour, live=False, thin=True), track.diverges)
        x, y = _upper_edge(*main.curve(column, edges), edges, scale)
        line = Line(
            scene.to_axis(x), y, colour_of(scene, name, colours), layout.quantities[name], thin=True, column=column
        )
        scale.add(line, main.diverges)
    extras = []
    if scene.trust:
        extras.append((scene.trust.places, scene.trust.error, colours.warning, "estimated error", SOLID))
    if scene.comparison:
        extras.append((scene.comparison.places, scene.comparison.gap, colours.ink, "jump − exact", DOTTED))
    for x, y, colour, caption, style in extras:
        near = slice(max(int(np.searchsorted(x, edges[0])) - 1, 0), int(np.searchsorted(x, edges[-1])) + 1)
        errors.add(Line(scene.to_axis(x[near]), y[near], colour, _words(caption), style, thin=True))
    return Chart(changes, errors if extras else None) if apart else Chart(errors)


def _upper_edge(x: Floats, y: Floats, edges: Floats, scale: Scale) -> tuple[Floats, Floats]:
    """Rounding noise is 0 as often as not, which a logarithmic scale turns into a thicket. Show its top."""
    if not scale.logarithmic or len(x) < 250:
        return x, y
    starts = np.unique(np.append(0, np.searchsorted(x, edges[:: 1 + len(edges) // 250]).clip(max=len(x) - 1)))
    return x[starts], np.fmax.reduceat(y, starts)


def _words(text: str) -> Quantity:
    return Quantity(text, "")
