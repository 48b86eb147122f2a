"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the field and the remedy.

    Attributes:
        field: The setting, name or file at fault.
        problem: What is wrong with it and what to do.
        line, column: The place in a text, counted from 1, where there is one.
    """

    def __init__(self, field: str, problem: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(field, problem, line, column)
        self.field, self.problem, self.line, self.column = field, problem, line, column

    def __str__(self) -> str:
        line = f", line {self.line}" if self.line else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.field}{line}{column}: {self.problem}"


def suggestion(name: str, known: Iterable[str], likeness: float = 0.5) -> str:
    """The tail of a message about an unknown ``name``: the nearest known one, or else a list of them."""
    names = list(known)
    folded = {other.casefold(): other for other in names}
    if nearest := get_close_matches(name[:100].casefold(), folded, n=1, cutoff=likeness):
        return f"did you mean {folded[nearest[0]]}?"
    return f"known names are {', '.join(names[:16])}" + (", …" if len(names) > 16 else "")


def excerpt(value: object) -> str:
    """``value`` quoted for a message, cut to a readable length."""
    return "that number" if is_unprintable(value) else clipped(repr(value), 40)


def is_unprintable(value: object) -> bool:
    """Python refuses to print the longest integers."""
    return isinstance(value, int) and value.bit_length() > 128


def clipped(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"
