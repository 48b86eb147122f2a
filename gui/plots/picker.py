"""The plane on which the start is clicked, with the orbit growing over it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal

from sigcross.core import Cosmology
from sigcross.core.arrays import Floats
from sigcross.core.charts.plane import (
    Backdrop,
    backdrop,
    contour_backdrop,
    drawable,
    fitted_window,
    plane_names,
    start_of,
)
from sigcross.core.charts.tint import Tint, tint
from sigcross.core.cosmology.contour import nearest_start
from sigcross.core.maps.job import quantities_of
from sigcross.core.sampling import Window
from sigcross.core.settings import Settings

from ..studio import Studio
from ..worker import Cancelled
from .frame import readout, translucent
from .items import Caption, Layer, Stroke, coloured_dots, marker
from .view import PlotView

_DRAG_PIXELS = 4


class Picker(PlotView):
    described = Signal(str)
    """What a click at the pointer would start; empty when it is elsewhere."""

    def __init__(self, studio: Studio) -> None:
        super().__init__(studio, "Start picker")
        self.frame, self._bar = self.add_frame()
        self.ground, self.pinned, self.contour, self.tinted = (self.frame.put(Layer(), z) for z in (-2, -1, 1, 2))
        self.orbit, self.marks, self.pointer = (self.frame.put(Layer(still=False), depth) for depth in (0, 3, 4))
        self.tint: Tint | None = None
        self._tinter = studio.stage.new_worker("tint")
        self._path: tuple[Floats, ...] = ()
        self._fitted: Window | None = None
        self._press: QPointF | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleDescription("The arrows move the start, and Enter plays the run.")
        studio.stage.changed.connect(self.refresh)
        studio.playback.moved.connect(self._follow_playhead)

    @property
    def names(self) -> tuple[str, str]:
        return plane_names(self.studio.controller.model, self.studio.controller.session.view.plane)

    def redraw(self) -> None:
        controller, scene, colours = self.studio.controller, self.studio.stage.scene, self.studio.theme.colours
        model, names, window = controller.model, self.names, self._window()
        self.frame.show_window(window, (model.layout.label(names[0]), model.layout.label(names[1])))
        if isinstance(model, Cosmology):
            if self.is_new("ground", controller.couplings, window, colours):
                self._draw_ground(contour_backdrop(controller.couplings, window))
        elif self.is_new("ground", model, scene.main.origin, names, window, colours):
            self._draw_ground(backdrop(model, scene.main.origin, names, window))
        pins = [(pin.colour, track) for pin, track in scene.kindred_pins if all(name in track for name in names)]
        sight = names, window, (self.frame.vb.width(), self.frame.vb.height())
        if self.is_new("pins", pins, sight):
            paths = ((colour, drawable(track.path(*sight)[1:], window)) for colour, track in pins)
            self.pinned.draw([Stroke(*self.frame.unit(*path), translucent(colour, 0.7)) for colour, path in paths])
        variable, *path = scene.main.path(*sight) if all(name in scene.main for name in names) else (np.empty(0),) * 3
        self._path = (variable, *self.frame.unit(*drawable(path, window)))
        start = start_of(model, controller.session.run.settings.span[0])
        here = marker(*self.frame.unit(*map(start.get, names)), colours.ink, colours.ground)
        self.marks.draw([] if controller.obstacle else here)
        self._follow_tint(window, scene.view.window or self._fitted or window)
        self._follow_playhead()

    def look_at(self, window: Window | None) -> None:
        self._fitted = None
        self.studio.controller.set_view(window=window)
        self.refresh()

    def hover(self, place: QPointF | None) -> None:
        chosen = None if place is None else self._start_near(*self.frame.data_at(place))
        colours, text = self.studio.theme.colours, ""
        self.pointer.draw([])
        if chosen is not None:
            values, branch = chosen
            if isinstance(model := self.studio.controller.model, Cosmology):
                with self.studio.reporting(lambda _: None):
                    start = start_of(replace(model.with_values(values), branch=str(branch)), 0.0)
                    point = start["X"], start["Y"]
                    text = readout({f"{model.layout.label(name)}₀": start[name] for name in ("X", "Y", "R", "phi")})
                    self.pointer.draw(marker(*self.frame.unit(*point), colours.accent, colours.ground))
            else:
                text = readout({model.layout.label(name): value for name, value in values.items()})
        self.described.emit(text)

    def pick(self, place: QPointF, first: bool) -> None:
        if first:
            self._press = place
            self.studio.controller.set_dragging(True)
        elif self._press is not None and (place - self._press).manhattanLength() < _DRAG_PIXELS:
            return
        else:
            self._press = None
        self._go_to(*self.frame.data_at(place), play=first)

    def let_go(self) -> None:
        self.studio.controller.set_dragging(False)

    def nudge(self, across: int, up: int) -> None:
        controller, (left, right, bottom, top) = self.studio.controller, self.frame.limits
        if isinstance(model := controller.model, Cosmology):
            with self.studio.reporting():
                if up:
                    controller.set_branch("upper" if up > 0 else "lower")
                else:
                    controller.set_value("R0", float(f"{model.R0 * 1.02**across:.4g}"))
        else:
            x, y = map(start_of(model, controller.session.run.settings.span[0]).get, self.names)
            self._go_to((x or 0) + across * (right - left) / 50, (y or 0) + up * (top - bottom) / 50, play=False)

    def _window(self) -> Window:
        """A fitted window is kept while the values change, so that nothing moves under the pointer."""
        scene, model = self.studio.stage.scene, self.studio.controller.model
        start = start_of(model, scene.main.origin)
        x, y = (start[name] for name in self.names)
        held = self._fitted
        lost = held is not None and not (held[0] <= x <= held[1] and held[2] <= y <= held[3])
        subject = getattr(model, "text", ""), self.names, scene.view.window, scene.main.run.settings.span[1]
        if self.is_new("subject", *subject) or (lost and not self.studio.controller.dragging):
            self._fitted = None
        window = self._fitted or fitted_window(scene)
        if scene.main.complete and scene.main.run.model == model:
            self._fitted = window
        if not isinstance(model, Cosmology):
            return window
        box, (left, right, bottom, top) = self.frame.vb, window  # equal scales, so that the diagonals are diagonal
        pixel = max((right - left) / max(box.width(), 1), (top - bottom) / max(box.height(), 1)) / 2
        x, y = (left + right) / 2, (bottom + top) / 2
        width, height = max(box.width(), 1), max(box.height(), 1)
        return x - pixel * width, x + pixel * width, y - pixel * height, y + pixel * height

    def _draw_ground(self, under: Backdrop) -> None:
        colours, unit, window = self.studio.theme.colours, self.frame.unit, self.frame.limits
        self.ground.draw(
            [
                Stroke(*unit(*under.wedge), colours.shade, kind="fill"),
                Stroke(*unit(*under.arrows), translucent(colours.faint, 0.6)),
                Stroke(*unit(*under.surfaces), colours.faint if len(under.wedge[0]) else colours.warning, style=1),
                Stroke(*unit(*drawable(under.unphysical, window)), colours.faint, 1.4),
            ],
            [Caption(under.remark, 0.5, colours.warning)] if under.remark else [],
        )
        self.contour.draw([Stroke(*unit(*drawable(under.allowed, window)), colours.accent, 2.6)])

    def _follow_playhead(self) -> None:
        controller, colours = self.studio.controller, self.studio.theme.colours
        if not controller.session.view.orbit or not self._path or not self.on_view:
            self.orbit.draw([])
            return
        (variable, x, y), (low, high) = self._path, self.studio.playback.shown
        shown = slice(np.searchsorted(variable, low), np.searchsorted(variable, high, "right"))
        strokes = [Stroke(x[shown], y[shown], colours.curve(1))]
        if self.studio.playback.share < 1 and len(x):
            # The path leaves out what is painted already, so its ends are not where the run is.
            heads = self.studio.stage.scene.main.solution.at([low, high])
            strokes += marker(*self.frame.unit(*map(heads.get, self.names)), colours.curve(1), colours.ground, 6)
        self.orbit.draw(strokes)

    def _start_near(self, x: float, y: float) -> tuple[dict[str, float], str | None] | None:
        controller = self.studio.controller
        if isinstance(controller.model, Cosmology):
            found = None if controller.obstacle else nearest_start(controller.couplings, x, y)
            return None if found is None else ({"R0": found.R0}, found.branch)
        left, right, bottom, top = self.frame.limits
        rounded = (
            round(value, 4 - int(np.floor(np.log10(size)))) for value, size in ((x, right - left), (y, top - bottom))
        )
        return dict(zip(self.names, rounded, strict=True)), None

    def _go_to(self, x: float, y: float, play: bool) -> None:
        if (chosen := self._start_near(x, y)) is not None:
            with self.studio.reporting():
                self.studio.controller.start_at(*chosen, play=play)

    def _follow_tint(self, window: Window, chosen: Window) -> None:
        """``chosen`` is the window before it was widened to the box, which the colour bar itself narrows."""
        controller, quantity = self.studio.controller, self.studio.controller.session.view.tint
        model, settings = controller.session.run
        if not isinstance(model, Cosmology) or controller.obstacle or quantity not in quantities_of(model.layout, True):
            self.is_new("tint")
            self._tinter.cancel()
            self.tint = None
        elif self.is_new("tint", model.couplings, settings, quantity, chosen):
            self._tinter.start(partial(self._compute_tint, model, settings, window, quantity), self._receive_tint)
        if self.is_new("tinted", id(self.tint), window, self.studio.theme.colours):
            self._bar.show_scale(self.tint.colouring if self.tint else None, self.studio.theme.colours)
            self.tinted.draw(
                coloured_dots(*self.frame.unit(*self.tint[:2]), self.tint.colouring, 7) if self.tint else []
            )

    def _compute_tint(
        self, model: Cosmology, settings: Settings, window: Window, quantity: str, cancelled: Cancelled
    ) -> Iterator[Tint]:
        if self.studio.stage.prepare(["map"], cancelled):
            yield tint(model, settings, window, quantity, cancelled)

    def _receive_tint(self, result: Tint) -> None:
        self.tint = result
        self.is_new("tinted")
        self.refresh()
