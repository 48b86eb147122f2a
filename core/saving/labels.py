"""Users' labels, made fit to draw."""

from ..base.errors import clipped


def plain(text: str, longest: int) -> str:
    """A user's label on one line of a sensible length, without the control characters that XML forbids."""
    return clipped("".join(letter if letter.isprintable() else " " for letter in text), longest)
