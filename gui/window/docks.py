"""The dockable panels and their usual arrangement."""

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QDockWidget, QMainWindow, QTabWidget, QWidget

from ..desktop.theme import Theme

_OWN = Qt.FindChildOption.FindDirectChildrenOnly
Area, Option = Qt.DockWidgetArea, QMainWindow.DockOption
_PLOTS = ("Picker", "Potential", "Map", "Section", "Complex time")
_SAVED_AS = {"Picker": "Start"}  # the name under which layouts of release 1 know it
_LISTS = ("Crossings", "Pinned", "Equations")
_USUAL = 0.64
_ROOMY = {"Map": 0.8, "Equations": 0.5}  # the share of the height that the plots get when these are called up


class Docks(dict[str, QDockWidget]):
    def __init__(self, window: QMainWindow, theme: Theme, panels: dict[str, QWidget]) -> None:
        super().__init__()
        self._window, self._share = window, _USUAL
        self._soon = QTimer(window, singleShot=True, interval=0)
        self._soon.timeout.connect(self._title_the_lone)
        window.setDockOptions(Option.AllowNestedDocks | Option.AllowTabbedDocks)
        window.setTabPosition(Area.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        for title, panel in panels.items():
            self[title] = dock = QDockWidget(title, window)
            dock.setObjectName(_SAVED_AS.get(title, title))
            dock.setWidget(panel)
            for button, icon in zip(
                dock.findChildren(QAbstractButton, options=_OWN), ("dock-window", "close"), strict=False
            ):
                theme.give_icon(button, icon)  # the style's own are black in any theme
            for signal in (dock.dockLocationChanged, dock.topLevelChanged, dock.visibilityChanged):
                signal.connect(lambda _: self._soon.start(0))

    def arrange(self) -> None:
        """The parameters on the left, then the small plots over the lists; the panes take the rest."""
        window = self._window
        for dock in self.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        window.addDockWidget(Area.LeftDockWidgetArea, self["Parameters"])
        window.splitDockWidget(self["Parameters"], self[_PLOTS[0]], Qt.Orientation.Horizontal)
        window.splitDockWidget(self[_PLOTS[0]], self[_LISTS[0]], Qt.Orientation.Vertical)
        for first, *others in (_PLOTS, _LISTS):
            for title in others:
                window.tabifyDockWidget(self[first], self[title])
        for dock in self.values():
            dock.show()
        self[_PLOTS[0]].raise_()
        self[_LISTS[0]].raise_()
        window.resizeDocks(
            [self["Parameters"], self["Picker"]], [245, round(0.31 * window.width())], Qt.Orientation.Horizontal
        )
        self._share_height(_USUAL)

    def restore(self, layout: QByteArray) -> None:
        """A plot that is newer than the ``layout`` goes behind the tabs of one that it knows."""
        self._window.restoreState(layout)
        saved = bytes(layout.data())
        known = [self[title] for title in _PLOTS if self[title].objectName().encode("utf-16-be") in saved]
        hosts = [dock for dock in known if not dock.isFloating() and not dock.isHidden()]
        for dock in (self[title] for title in _PLOTS if self[title] not in known):
            if hosts:
                self._window.tabifyDockWidget(hosts[0], dock)
                hosts[0].raise_()
            else:
                dock.hide()

    def call_up(self, title: str, focus: bool = False) -> None:
        self[title].show()
        self[title].raise_()
        self.make_room(title)
        if focus and (panel := self[title].widget()):
            panel.setFocus()

    def make_room(self, title: str) -> None:
        if title in _ROOMY and self[title].height() < 0.85 * self._window.height() * min(_ROOMY[title], 0.75):
            self._share_height(_ROOMY[title])
        elif self._share == _ROOMY["Map"] and title in _PLOTS and title != "Map":
            self._share_height(_USUAL)

    def raise_floating(self) -> None:
        """Those that were restored before the window was shown are behind it."""
        for dock in self.values():
            if dock.isFloating() and dock.isVisible():
                dock.hide()
                dock.show()

    def _share_height(self, share: float) -> None:
        self._share = share
        height = self._window.height() - 130  # less the bars and the tabs
        docks = [self[title] for title in (*_PLOTS, *_LISTS)]
        sizes = [round(height * (share if dock.objectName() in _PLOTS else 1 - share)) for dock in docks]
        self._window.resizeDocks(docks, sizes, Qt.Orientation.Vertical)

    def _title_the_lone(self) -> None:
        """A dock among tabs is named by its tab, so it gets a mere grip in place of a title bar."""
        for dock in self.values():
            tabbed = not dock.isFloating() and any(
                other.isVisible() for other in self._window.tabifiedDockWidgets(dock)
            )
            dragging = QApplication.mouseButtons() != Qt.MouseButton.NoButton
            if tabbed != ((bar := dock.titleBarWidget()) is not None):
                if dragging:  # the grip is in the user's hand
                    self._soon.start(100)
                    return
                dock.setTitleBarWidget(Grip() if tabbed else None)  # type: ignore[arg-type]
                if bar is not None:
                    bar.deleteLater()


class Grip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setToolTip("Drag to move this panel; double-click to float it.")

    def sizeHint(self) -> QSize:
        return QSize(40, 9)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.width() // 2 - 16, 4, 32, 2, self.palette().placeholderText())
