"""What the window remembers from one launch to the next."""

import contextlib
import os
from itertools import count
from pathlib import Path

from PySide6.QtCore import QSettings

from sigcross.core import InputError
from sigcross.core.files.folders import user_folder
from sigcross.core.files.sessions import SUFFIX, open_file, save_session
from sigcross.core.session import Session

_RECENT = 10


class Memory:
    def __init__(self) -> None:
        self._folder = user_folder("state")
        self._last = self._folder / f"last{SUFFIX}"
        self.settings = QSettings(str(self._folder / "window.ini"), QSettings.Format.IniFormat)

    def text(self, key: str) -> str:
        value = self.settings.value(key, "")
        return value if isinstance(value, str) else ""

    def last_session(self) -> tuple[Session, str]:
        """The last state, or the paper's and a remark. A file that cannot be read is set aside, not overwritten."""
        if not os.path.lexists(self._last):
            return Session(), ""
        try:
            return open_file(self._last), ""
        except InputError as error:
            names = (self._folder / f"unread-{number}{SUFFIX}" for number in count(1))
            aside = next(name for name in names if not os.path.lexists(name))
            with contextlib.suppress(OSError):
                self._last.rename(aside)
            return Session(), f"The last session {error.problem}. It is kept as {aside}."

    def keep_session(self, session: Session) -> None:
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
        save_session(self._last, session)

    @property
    def recent(self) -> list[Path]:
        return [Path(name) for index in range(_RECENT) if (name := self.text(f"recent/{index}"))]

    def add_recent(self, path: Path) -> None:
        for index, name in enumerate(list(dict.fromkeys([path.absolute(), *self.recent]))[:_RECENT]):
            self.settings.setValue(f"recent/{index}", str(name))
        self.use_folder_of(path)

    @property
    def folder(self) -> Path:
        """Where the user last opened or saved something."""
        return Path(self.text("folder")) if self.text("folder") and os.path.isdir(self.text("folder")) else Path.cwd()  # noqa: PTH112

    def use_folder_of(self, path: Path) -> None:
        self.settings.setValue("folder", str(path.absolute().parent))
