"""The picker with its hint and its choices."""

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from sigcross.core.maps.job import quantities_of

from ..plots.picker import Picker
from ..work.context import Context
from .fields import Choice, Readout


def plot_over(panel: QWidget, plot: QWidget, *rows: QHBoxLayout) -> None:
    """Lay ``panel`` out as a plot with rows of controls under it."""
    panel.setFocusProxy(plot)
    column = QVBoxLayout(panel)
    column.setContentsMargins(0, 0, 0, 2)
    column.setSpacing(3)
    column.addWidget(plot, 1)
    for row in rows:
        row.setContentsMargins(8, 0, 6, 0)
        column.addLayout(row)


def row_of(*widgets: tuple[QWidget, int]) -> QHBoxLayout:
    """Widgets side by side, each with its stretch."""
    row = QHBoxLayout()
    row.setSpacing(4)
    for widget, stretch in widgets:
        row.addWidget(widget, stretch)
    return row


class PickerPanel(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._controller = controller = context.controller
        self.picker, self.hint = Picker(context), Readout()
        self.tint = Choice("Colour the contour by what each start gives", lambda key: controller.set_view(tint=key))
        self.tint.setMinimumContentsLength(10)
        self.across = Choice("The plane's horizontal variable", lambda key: self._set_plane(0, key))
        self.up = Choice("The plane's vertical variable", lambda key: self._set_plane(1, key))
        plot_over(self, self.picker, row_of((self.hint, 1), (self.tint, 0), (self.across, 0), (self.up, 0)))
        self.picker.described.connect(self._describe)
        controller.changed.connect(self._show_state)
        self._show_state()

    def _set_plane(self, index: int, name: str) -> None:
        x, y = self.picker.names
        plane = (y, x) if name == (y, x)[index] else (name, y) if index == 0 else (x, name)
        self._controller.set_view(plane=plane, window=None)

    def _describe(self, text: str) -> None:
        if self._controller.obstacle:
            self.hint.complain("These parameters allow no start. The message under the plots says what to change.")
        else:
            self.hint.say(text or self._controller.plane.hint)

    def _show_state(self) -> None:
        layout, plane = self._controller.model.layout, self._controller.plane
        colours = {key: f"By {label}" for key, label in quantities_of(layout, lyapunov=True).items()}
        self.tint.show_key(self._controller.session.view.tint, {"": "Plain contour", **colours})
        self.tint.setVisible(plane.has_contour)
        for choice, name in zip((self.across, self.up), self.picker.names, strict=True):
            choice.show_key(name, {key: layout.label(key) for key in (layout.variable, *layout.states)})
            choice.setVisible(not plane.is_fixed)
        if not self.picker.underMouse() or self._controller.obstacle:
            self._describe("")
