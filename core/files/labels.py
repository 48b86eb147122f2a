"""Users' labels, made fit to draw."""


def plain(text: str) -> str:
    """A user's label on one line of a sensible length, without the control characters that XML forbids."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= 60 else line[:59] + "…"
