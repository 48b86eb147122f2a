"""Users' labels, made fit to draw."""


def plain(text: str, longest: int) -> str:
    """A user's label on one line of a sensible length, without the control characters that XML forbids."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= longest else line[: longest - 1] + "…"
