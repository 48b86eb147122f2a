"""A singular place in complex time."""

from typing import NamedTuple


class Mark(NamedTuple):
    """It is a ``pole`` if every variable has one value all round it, and otherwise a branch point."""

    place: complex
    pole: bool
