"""A widget of frames, with the mouse and keys that all the plots share."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent

from sigcross.core.base.sampling import Window

from ..work.context import Context
from .frame import Frame
from .items import ColourBar

Key = Qt.Key
_ARROWS = {Key.Key_Left: (-1, 0), Key.Key_Right: (1, 0), Key.Key_Up: (0, 1), Key.Key_Down: (0, -1)}
_ZOOMS = {Key.Key_Plus: 0.7, Key.Key_Equal: 0.7, Key.Key_Minus: 1 / 0.7}


class PlotView(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """The wheel zooms and the right button pans. Subclasses say what the left button and the arrows do."""

    pans_with_left_button = False
    _wake = Signal()

    def __init__(self, context: Context, name: str) -> None:
        super().__init__()
        self.context = context
        self.frames: list[Frame] = []
        self._drawn: dict[str, object] = {}
        self._grip: tuple[QPointF, Window] | None = None
        self._pressed, self._stale = False, True
        self._queued = False
        self._wake.connect(self.refresh_now, Qt.ConnectionType.QueuedConnection)  # a timer would come after the paint
        self.setAccessibleName(name)
        self.setAcceptDrops(False)
        self.setMinimumSize(180, 140)
        self.ci.setContentsMargins(4, 6, 10, 4)
        self.ci.setSpacing(0)
        context.theme.changed.connect(self.refresh)
        context.runner.arrived.connect(self.refresh_now)

    @property
    def on_view(self) -> bool:
        """False behind another tab too, where Qt still calls a widget visible."""
        return not self.viewport().visibleRegion().isEmpty()

    def add_frame(self) -> tuple[Frame, ColourBar]:
        """A single frame, with a colour bar that is hidden until it has a scale."""
        frame, bar = Frame(), ColourBar()
        self.frames.append(frame)
        frame.set_colours(self.context.theme.colours)
        self.ci.addItem(frame, 0, 0)
        frame.layout.removeItem(frame.sides["right"])
        frame.layout.addItem(bar, 2, 3)
        frame.layout.addItem(bar.axis, 2, 4)
        frame.layout.setColumnFixedWidth(2, 6)
        frame.vb.sigResized.connect(self.refresh)
        return frame, bar

    def refresh(self, *_: Any) -> None:
        """Redraw once, however many changes come before the next frame, and only while on view."""
        self._stale = True
        if not self._queued:
            self._queued = True
            self._wake.emit()

    def refresh_now(self) -> None:
        self._queued = False
        if self._stale and self.on_view:
            self._stale = False
            colours = self.context.theme.colours
            if self.backgroundBrush().color().name() != colours.ground:
                self.setBackground(colours.ground)
                for frame in self.frames:
                    frame.set_colours(colours)
            self.redraw()

    def is_new(self, part: str, *inputs: object) -> bool:
        """Whether a part of the picture must be drawn again, because its ``inputs`` differ from last time's."""
        new, self._drawn[part] = self._drawn.get(part) != inputs, inputs
        return new

    def redraw(self) -> None:
        raise NotImplementedError

    def look_at(self, window: Window | None) -> None:
        """The user wants this window, or the fitted one."""
        raise NotImplementedError

    def pick(self, place: QPointF, first: bool) -> None:
        """The left button is down at ``place``: just now, or still."""

    def keep(self, place: QPointF) -> bool:
        """A click with Shift held. Says whether that means anything but a click."""
        return False

    def let_go(self) -> None:
        """The left button is up again."""

    def hover(self, place: QPointF | None) -> None:
        """The pointer is at ``place`` within a frame, or in none."""

    def nudge(self, across: int, up: int) -> None:
        """An arrow key."""
        self._move(self.frames[0].limits, -0.1 * across, -0.1 * up, 1.0)

    def confirm(self) -> None:
        """The Enter key."""
        self.context.runner.follow(play=True)

    def frame_at(self, place: QPointF) -> Frame | None:
        return next((f for f in self.frames if f.isVisible() and all(0 <= s <= 1 for s in f.shares_at(place))), None)

    def paintEvent(self, event: Any) -> None:
        if self._stale:  # it was hidden when the change came
            self.refresh()
        super().paintEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        if self.frame_at(place := event.position()) is None or self._pressed:
            return
        if event.button() != Qt.MouseButton.LeftButton or self.pans_with_left_button:
            self._grip = place, self.frames[0].limits
        elif not (event.modifiers() & Qt.KeyboardModifier.ShiftModifier and self.keep(place)):
            self._pressed = True
            self.pick(place, first=True)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and not self.pans_with_left_button:
            self.mousePressEvent(event)
        else:
            self.look_at(None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place = event.position()
        if self._grip:
            (x0, y0), (x1, y1) = map(self.frames[0].shares_at, (self._grip[0], place))
            self._move(self._grip[1], x1 - x0, y1 - y0, 1.0)
        elif self._pressed:
            self.pick(place, first=False)
        self.hover(place if self.frame_at(place) else None)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None
        if self._pressed and event.button() == Qt.MouseButton.LeftButton:
            self._pressed = False
            self.let_go()

    def leaveEvent(self, event: QEvent) -> None:
        self.hover(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if frame := self.frame_at(event.position()):
            self._zoom(0.998 ** event.angleDelta().y(), *frame.shares_at(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Key(event.key())
        if key in _ARROWS:
            self.nudge(*_ARROWS[key])
        elif key in _ZOOMS:
            self._zoom(_ZOOMS[key], 0.5, 0.5)
        elif key in (Key.Key_0, Key.Key_Home):
            self.look_at(None)
        elif key in (Key.Key_Return, Key.Key_Enter):
            self.confirm()
        elif key == Key.Key_Space:
            self.context.playback.toggle()
        else:
            event.ignore()

    def _zoom(self, factor: float, across: float, up: float) -> None:
        self._move(self.frames[0].limits, across * (factor - 1), up * (factor - 1), factor)

    def _move(self, window: Window, across: float, up: float, factor: float) -> None:
        """Shift the picture by shares of the box, and scale the window; but not past what floats can resolve."""
        left, right, bottom, top = window
        width, height = right - left, top - bottom
        left, bottom = left - across * width, bottom - up * height
        moved = (left, left + factor * width, bottom, bottom + factor * height)
        pairs = (moved[:2], moved[2:])[: 1 if self.pans_with_left_button else 2]
        if all(max(1e-13 * max(abs(a), abs(b)), 1e-200) < abs(b - a) and max(abs(a), abs(b)) < 1e200 for a, b in pairs):
            self.look_at(moved)
            self.refresh_now()
