"""Opening and saving sessions and model files."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from sigcross.core import InputError
from sigcross.core.equations.model import Equations
from sigcross.core.files.atomic import write_file
from sigcross.core.files.model_text import model_text
from sigcross.core.files.sessions import SUFFIX, open_file, save_session
from sigcross.core.session import Session
from sigcross.core.settings import Settings

from .autosave import Autosave
from .controls.dialogs import ask_open, ask_save
from .controls.editor import Editor
from .memory import Memory
from .studio import Studio

_FILTERS = "Sessions, models and exported pictures (*.sigcross *.toml *.png);;All files (*)"


class Documents(QObject):
    """Opening can be undone, and `Autosave` keeps what it replaces, so it never has to ask whether to save first."""

    changed = Signal()

    def __init__(self, studio: Studio, memory: Memory, editor: Editor, autosave: Autosave, window: QWidget) -> None:
        super().__init__(window)
        self._studio, self._memory, self._editor, self._window = studio, memory, editor, window
        self.path: Path | None = None
        self._saved: Session | None = None
        self._autosave = autosave
        studio.controller.changed.connect(self.changed)
        studio.controller.replaced.connect(self._forget_file)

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
        opened = getattr(model, "remark", "") or f"Opened {path.name}."
        self._studio.say(f"{opened} {self._autosave.remark}".rstrip())
        self._belong_to(path if path.suffix == SUFFIX else None)

    async def choose_and_open(self) -> None:
        if path := await ask_open(self._window, self._memory.folder, _FILTERS):
            self.open(path)

    async def choose_and_recover(self) -> None:
        if path := await ask_open(self._window, self._autosave.shelf.folder, f"Kept work (*{SUFFIX})"):
            self._autosave.recover(path)

    async def save(self, ask: bool = False) -> None:
        path = self.path
        if ask or path is None:
            proposal = path or self._memory.folder / f"session{SUFFIX}"
            path = await ask_save(self._window, "Save the session", proposal, {SUFFIX[1:]: "Sessions"})
        if path:
            self._editor.finish()
            save_session(path, self._studio.controller.session)
            if not self._editor.draft:
                self._autosave.note_saved(self._editor.text.toPlainText())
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
            text, remark = self._equations()
            write_file(path, text.encode("utf-8", "replace"))
            self._autosave.note_saved(self._editor.text.toPlainText())
            self._memory.add_recent(path)
            self._studio.say(f"Saved {path}.{remark}")

    def _equations(self) -> tuple[str, str]:
        """The text for a model file, and a remark on what it lacks."""
        self._editor.finish()
        model, settings = self._studio.controller.session.run
        if self._editor.draft or not isinstance(model, Equations):
            return self._editor.draft, " The text has a fault, so it is saved as typed, without the panel's values."
        lacking = " A model file holds no method or tolerance; a session does."
        return model_text(model, settings.span), lacking * (settings != Settings(settings.span))

    def _forget_file(self) -> None:
        self._belong_to(None)

    def _belong_to(self, path: Path | None) -> None:
        self.path, self._saved = path, self._studio.controller.session
        self.changed.emit()
