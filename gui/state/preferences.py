"""What the window remembers from one launch to the next, beside its work: the layout, the theme and recent files."""

import os
from pathlib import Path

from PySide6.QtCore import QSettings

from sigcross.core.base.folders import user_folder

_RECENT = 10


class Preferences:
    def __init__(self) -> None:
        self.settings = QSettings(str(user_folder("state") / "window.ini"), QSettings.Format.IniFormat)

    def text(self, key: str) -> str:
        value = self.settings.value(key, "")
        return value if isinstance(value, str) else ""

    @property
    def recent(self) -> list[Path]:
        return [Path(name) for index in range(_RECENT) if (name := self.text(f"recent/{index}"))]

    def add_recent(self, path: Path) -> None:
        self.settings.sync()  # another window may have added some
        for index, name in enumerate(list(dict.fromkeys([path.absolute(), *self.recent]))[:_RECENT]):
            self.settings.setValue(f"recent/{index}", str(name))
        self.use_folder_of(path)

    @property
    def folder(self) -> Path:
        """Where the user last opened or saved something."""
        return Path(self.text("folder")) if self.text("folder") and os.path.isdir(self.text("folder")) else Path.cwd()  # noqa: PTH112

    def use_folder_of(self, path: Path) -> None:
        self.settings.setValue("folder", str(path.absolute().parent))
