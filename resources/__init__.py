"""The icon, presets, themes, example models and thumbnails."""

from importlib.resources import files


def text(name: str) -> str:
    """The contents of the resource ``name``, a path inside this package."""
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def examples() -> list[str]:
    """The names of the example models, ready for `text`."""
    folder = files(__name__).joinpath("models")
    return sorted(f"models/{entry.name}" for entry in folder.iterdir() if entry.name.endswith(".toml"))
