"""The menus and the toolbar: every command, its icon and its shortcut."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QToolBar, QToolButton

from ..desktop.theme import CHOICES
from ..panels.fields import tip
from ..panels.headline import BEYOND
from ..state.preferences import Preferences
from ..work.context import Context
from .autosave import Autosave
from .docks import Docks
from .documents import Documents
from .exports import Exports

Standard = QKeySequence.StandardKey


class Commands(QObject):
    """``commands["Open"]`` is an action, by its text."""

    def __init__(self, context: Context, window: QMainWindow) -> None:
        super().__init__(window)
        self._context, self._window = context, window
        self._actions: dict[str, QAction] = {}
        self.menus = {
            title.replace("&", ""): window.menuBar().addMenu(title)
            for title in ("&File", "&Edit", "&Run", "&View", "&Help")
        }

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def add(
        self,
        menu: QMenu,
        text: str,
        act: Callable[[], Any],
        keys: str | Standard = "",
        icon: str = "",
        meaning: str = "",
    ) -> QAction:
        """``act`` may be a coroutine function. Its InputError is shown in the status bar."""
        action = self._actions[text.replace("&", "").removesuffix("…")] = menu.addAction(text)
        action.setShortcuts(
            QKeySequence.keyBindings(keys) if isinstance(keys, Standard) else QKeySequence.listFromString(keys)
        )
        action.triggered.connect(partial(self._perform, act))
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(tip((meaning or action.iconText()) + (f" ({shortcut})" if shortcut else "")))
        if icon:
            self._context.theme.give_icon(action, icon)
        return action

    def _perform(self, act: Callable[[], Any], *_: object) -> None:
        with self._context.reporting():
            if asyncio.iscoroutine(result := act()):
                self._context.spawn(result)

    def add_file_menu(
        self,
        documents: Documents,
        exports: Exports,
        preferences: Preferences,
        autosave: Autosave,
        on_view: Callable[[], str | None],
    ) -> None:
        menu = self.menus["File"]
        meaning = "The paper's figures and the examples"
        self.add(menu, "&Gallery…", documents.show_gallery, "Ctrl+G", "view-grid-outline", meaning)
        self.add(menu, "&New equations", documents.new_equations, Standard.New, "function-variant")
        self.add(
            menu,
            "&Open…",
            documents.choose_and_open,
            Standard.Open,
            "folder-open-outline",
            "Open a session, a model file or an exported PNG",
        )
        recent = self.menus["Recent"] = menu.addMenu("Open &recent")
        recent.aboutToShow.connect(partial(_list_recent, recent, preferences, documents))
        kept = self.menus["Recover"] = menu.addMenu("Reco&ver")
        kept.aboutToShow.connect(partial(self._list_kept, kept, autosave, documents))
        menu.addSeparator()
        self.add(menu, "&Save session", documents.save, Standard.Save, "content-save-outline")
        self.add(menu, "Save session &as…", partial(documents.save, ask=True), "Ctrl+Shift+S")
        self.add(menu, "Save e&quations as…", documents.save_equations)
        menu.addSeparator()
        self.add(
            menu,
            "Export &figure…",
            lambda: exports.figure_of(on_view()),
            "Ctrl+E",
            "image-outline",
            "Export a PNG, SVG or PDF",
        ).setIconText("Figure")
        self.add(menu, "Export &CSV…", exports.table, "Ctrl+Shift+E", "table-large", "Export the numbers").setIconText(
            "CSV"
        )
        self.add(menu, "Export an&imation…", partial(exports.figure, "gif"), icon="filmstrip")
        for content, words in ("map", "&map"), ("section", "s&ection"), ("complex", "complex &time"):
            self.add(menu, f"Export {words}…", partial(exports.figure, None, content), icon="export-variant")
        menu.addSeparator()
        self.add(menu, "Q&uit", self._window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    def _list_kept(self, menu: QMenu, autosave: Autosave, documents: Documents) -> None:
        menu.clear()
        acts: list[tuple[str, Callable[[], Any]]]
        acts = [(title.replace("&", "&&"), partial(autosave.recover, path)) for path, title in autosave.shelf.listing()]
        for title, act in [*acts, ("&Older…", documents.choose_and_recover)] if acts else []:
            menu.addAction(title).triggered.connect(partial(self._perform, act))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)

    def add_edit_menu(self, exports: Exports) -> None:
        menu, controller = self.menus["Edit"], self._context.controller
        self.add(menu, "&Undo", controller.undo, Standard.Undo, "undo")
        self.add(menu, "&Redo", controller.redo, "Ctrl+Shift+Z; Ctrl+Y", "redo")
        menu.addSeparator()
        self.add(menu, "&Copy figure", exports.copy_figure, "Ctrl+Shift+C", "content-copy")
        self.add(menu, "Copy as &Python", partial(exports.copy_recipe, python=True), icon="language-python")
        self.add(menu, "Copy as co&mmand", partial(exports.copy_recipe, python=False), icon="console")

    def add_run_menu(self) -> None:
        menu, controller, playback = self.menus["Run"], self._context.controller, self._context.playback
        self.add(menu, "&Play or pause", playback.toggle, "F5", "play")
        self.add(menu, "&Next crossing", lambda: self._context.crossing_chosen.emit(playback.step()), "F6", "skip-next")
        self.add(menu, "&Stop", playback.stop, "Shift+F5", "stop", "Stop the integration, or rewind")
        menu.addSeparator()
        self.add(
            menu, "Pin this &run", controller.pin, "Ctrl+P", "pin-outline", "Keep this run on the plots"
        ).setIconText("Pin")
        meaning = "Overlay the other method on the same start, and plot the difference"
        compare = self.add(
            menu,
            "&Compare methods",
            lambda: controller.set_view(compare=compare.isChecked()),
            "Ctrl+K",
            "compare-horizontal",
            meaning,
        )
        compare.setCheckable(True)
        compare.setIconText("Compare")
        beyond = self.add(
            menu, "Go &beyond", lambda: controller.set_settings(beyond=beyond.isChecked()), "Ctrl+B", meaning=BEYOND
        )
        beyond.setCheckable(True)
        playback.toggled.connect(
            lambda playing: self._context.theme.give_icon(self["Play or pause"], "pause" if playing else "play")
        )

    def add_view_menu(self, docks: Docks) -> None:
        menu, theme = self.menus["View"], self._context.theme
        reset = partial(self._context.controller.set_view, range=None, window=None)
        self.add(menu, "Show the &whole run", reset, "Ctrl+0", "fit-to-screen-outline").setIconText("Fit")
        orbit = self.add(menu, "Show the &orbit", lambda: self._context.controller.set_view(orbit=orbit.isChecked()))
        orbit.setCheckable(True)
        menu.addSeparator()
        meaning = "Give the whole window to the view that you are at, or bring the others back"
        fill = self.add(
            menu, "&Fill the window", docks.fill_or_unfill, "F11; Ctrl+Shift+F", "arrow-expand-all", meaning
        )
        fill.setIconText("Fill")
        fill.setCheckable(True)
        docks.filled.connect(fill.setChecked)
        for number, title in enumerate(docks.titles, 1):
            self.add(menu, title, partial(docks.call_up, title, focus=True), f"Ctrl+{number}")
        self.add(menu, "&Reset the layout", docks.arrange)
        menu.addSeparator()
        group = QActionGroup(self)
        for choice, text in zip(CHOICES, ("Follow the s&ystem's theme", "&Light theme", "&Dark theme"), strict=True):
            action = group.addAction(self.add(menu, text, partial(theme.choose, choice)))
            action.setCheckable(True)
            action.setChecked(choice == theme.choice)

    def add_toolbar(self) -> None:
        bar = QToolBar("Toolbar", self._window)
        bar.setObjectName("Toolbar")
        bar.setMovable(False)
        bar.setIconSize(QSize(20, 20))
        self._window.addToolBar(bar)
        bar.addActions([self[name] for name in ("Open", "Save session", "Undo", "Redo")])
        for group in (
            ("Gallery", "New equations"),
            ("Pin this run", "Compare methods"),
            ("Show the whole run", "Fill the window"),
            ("Export figure", "Export CSV"),
        ):
            bar.addSeparator()
            bar.addActions([self[name] for name in group])
        for index, button in enumerate(b for b in bar.findChildren(QToolButton) if b.text()):
            button.setAccessibleName(button.text())
            if index >= 4:
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def show_state(self) -> None:
        controller = self._context.controller
        self["Undo"].setEnabled(bool(controller.history.past))
        self["Redo"].setEnabled(bool(controller.history.future))
        self["Compare methods"].setChecked(controller.session.view.compare)
        self["Go beyond"].setChecked(controller.session.run.settings.beyond)
        self["Go beyond"].setEnabled(controller.session.run.settings.method == "exact")
        self["Show the orbit"].setChecked(controller.session.view.orbit)


def _list_recent(menu: QMenu, preferences: Preferences, documents: Documents) -> None:
    menu.clear()
    for path in preferences.recent:
        menu.addAction(str(path).replace("&", "&&")).triggered.connect(lambda _=False, path=path: documents.open(path))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)
