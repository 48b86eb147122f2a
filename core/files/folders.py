"""Where sigcross keeps things between runs."""

import os
from pathlib import Path
from typing import Literal

import platformdirs


def user_folder(kind: Literal["cache", "state"]) -> Path:
    """The platform's place for them, or a folder under SIGCROSS_HOME if that is set. It may not exist yet."""
    if home := os.environ.get("SIGCROSS_HOME"):
        return Path(home, kind)
    folders = platformdirs.PlatformDirs("sigcross", appauthor=False)
    return folders.user_cache_path if kind == "cache" else folders.user_state_path
