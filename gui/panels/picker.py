"""The picker with its hint and its choices."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from sigcross.core.maps.job import quantities_of
from sigcross.core.phase.section import flow_of

from ..plots.picker import Picker
from ..work.context import Context
from .fields import Choice, Readout, tip

_TOOLS = {
    "nullclines": "Draw the curves on which each variable stands still",
    "equilibria": "Mark the equilibria in view by type; point at one for its eigenvalues",
    "separatrices": "Draw the stable and unstable manifolds of the saddles in view",
}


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
        self.tools = {
            name: self._button(name.capitalize(), name[0].upper(), meaning, partial(self._toggle, name))
            for name, meaning in _TOOLS.items()
        }
        for button in self.tools.values():
            button.defaultAction().setCheckable(True)
        self.fill = self._button(
            "Fill with orbits", "O", "Keep orbits from all over the view, or along its contour", self.picker.fill
        )
        self.clear = self._button("Clear", "Del", "Remove the kept orbits", controller.clear_orbits)
        tools = row_of(*((button, 0) for button in (*self.tools.values(), self.fill, self.clear)))
        tools.insertStretch(len(self.tools))
        plot_over(self, self.picker, tools, row_of((self.hint, 1), (self.tint, 0), (self.across, 0), (self.up, 0)))
        self.picker.described.connect(self._describe)
        controller.changed.connect(self._show_state)
        controller.replaced.connect(lambda: self._describe(""))
        self._show_state()

    def _button(self, text: str, key: str, meaning: str, act: Callable[[], object]) -> QToolButton:
        """Its ``key`` works while the plot has the focus."""
        action, button = QAction(text, self), QToolButton()
        action.setShortcut(QKeySequence(key))
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.setToolTip(tip(f"{meaning} ({key})"))
        action.triggered.connect(lambda: act())
        self.picker.addAction(action)
        button.setDefaultAction(action)
        button.setAccessibleName(text)
        button.setMinimumWidth(36)
        return button

    def _toggle(self, name: str) -> None:
        self._controller.set_view(**{name: not getattr(self._controller.session.view, name)})

    def _set_plane(self, index: int, name: str) -> None:
        x, y = self.picker.names
        plane = (y, x) if name == (y, x)[index] else (name, y) if index == 0 else (x, name)
        self._controller.set_view(plane=plane, window=None)

    def _describe(self, text: str) -> None:
        if self._controller.obstacle:
            self.hint.complain("These parameters allow no start. The message under the plots says what to change.")
        else:
            self.hint.say(text or f"{self._controller.plane.hint} Shift-click keeps an orbit.")

    def _show_state(self) -> None:
        layout, plane = self._controller.model.layout, self._controller.plane
        colours = {key: f"By {label}" for key, label in quantities_of(layout, lyapunov=True).items()}
        self.tint.show_key(self._controller.session.view.tint, {"": "Plain contour", **colours})
        self.tint.setVisible(plane.has_contour)
        for choice, name in zip((self.across, self.up), self.picker.names, strict=True):
            choice.show_key(name, {key: layout.label(key) for key in (layout.variable, *layout.states)})
            choice.setVisible(not plane.is_fixed)
        view, has_flow = self._controller.session.view, flow_of(*self._controller.session.run) is not None
        for name, button in self.tools.items():
            button.defaultAction().setChecked(getattr(view, name))
            button.defaultAction().setEnabled(has_flow)
            button.setVisible(has_flow)
        self.fill.defaultAction().setText("Fan of orbits" if plane.has_contour else "Fill with orbits")
        self.clear.defaultAction().setEnabled(bool(view.kept))
        if not self.picker.underMouse() or self._controller.obstacle:
            self._describe("")
