"""Opening and saving sessions and model files, and keeping the last state safe."""

from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from sigcross.core import InputError
from sigcross.core.equations.model import Equations
from sigcross.core.files.atomic import write_file
from sigcross.core.files.sessions import SUFFIX, open_file, save_session
from sigcross.core.session import Session

from .controls.dialogs import ask_open, ask_save
from .controls.editor import Editor
from .memory import Memory
from .studio import Studio

_FILTERS = "Sessions, models and exported pictures (*.sigcross *.toml *.png);;All files (*)"
_KEEP_MILLISECONDS = 400


class Documents(QObject):
    """Opening is a step that can be undone, so it never has to ask whether to save first."""

    changed = Signal()
    kept = Signal(str)
    """The state for the next launch was written, or the argument says why it was not."""

    def __init__(self, studio: Studio, memory: Memory, editor: Editor, window: QWidget) -> None:
        super().__init__(window)
        self._studio, self._memory, self._editor, self._window = studio, memory, editor, window
        self.path: Path | None = None
        self._saved: Session | None = None
        self._soon = QTimer(self, singleShot=True, interval=_KEEP_MILLISECONDS)
        self._soon.timeout.connect(self.keep)
        studio.controller.changed.connect(self._note_change)
        studio.controller.replaced.connect(self._forget_file)
        editor.text.textChanged.connect(self._note_change)

    @property
    def modified(self) -> bool:
        return self.path is not None and self._saved != self._studio.controller.session

    def open(self, path: Path) -> None:
        with self._studio.reporting():
            self.adopt(open_file(path), path)

    def adopt(self, session: Session, path: Path) -> None:
        """Show a session that was read from ``path``. A model file leaves the pinned runs where they are."""
        controller, model = self._studio.controller, session.run.model
        is_model_file = isinstance(model, Equations) and Path(model.file) == path
        (controller.load_keeping_pins if is_model_file else controller.load)(session)
        self._memory.add_recent(path)
        self._studio.say(getattr(model, "remark", "") or f"Opened {path.name}.")
        self._belong_to(path if path.suffix == SUFFIX else None)

    async def choose_and_open(self) -> None:
        if path := await ask_open(self._window, self._memory.folder, _FILTERS):
            self.open(path)

    async def save(self, ask: bool = False) -> None:
        path = self.path
        if ask or path is None:
            proposal = path or self._memory.folder / f"session{SUFFIX}"
            path = await ask_save(self._window, "Save the session", proposal, {SUFFIX[1:]: "Sessions"})
        if path:
            save_session(path, self._studio.controller.session)
            self._memory.add_recent(path)
            unfinished = " It has the last equations that worked; File ▸ Save equations keeps the text as it is."
            self._studio.say(f"Saved {path}.{unfinished if self._editor.draft else ''}")
            self._belong_to(path)

    async def save_equations(self) -> None:
        if not self._editor.text.toPlainText():
            raise InputError("equations", "there are none to save; the cosmology is built in")
        if path := await ask_save(
            self._window, "Save the equations", self._memory.folder / "model.toml", {"toml": "Model files"}
        ):
            write_file(path, self._editor.text.toPlainText().encode("utf-8", "replace"))
            self._memory.add_recent(path)
            self._studio.say(f"Saved {path}.")

    def keep(self) -> None:
        """Write the state for the next launch. This happens soon after every change, so a kill loses little."""
        self._soon.stop()
        self._memory.settings.setValue("draft", self._editor.draft)
        self._memory.settings.sync()
        try:
            self._memory.keep_session(self._studio.controller.session)
        except InputError as error:
            cause = error.problem.partition(". ")[0]  # the advice after it is for files whose place the user chooses
            self.kept.emit(f"The state for the next launch {cause}.")
        else:
            self.kept.emit("")

    def _note_change(self) -> None:
        if not self._soon.isActive():
            self._soon.start()
        self.changed.emit()

    def _forget_file(self) -> None:
        self._belong_to(None)

    def _belong_to(self, path: Path | None) -> None:
        self.path, self._saved = path, self._studio.controller.session
        self.changed.emit()
