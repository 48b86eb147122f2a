"""Ways to take the same run by different steps."""

from typing import NamedTuple


class Gait(NamedTuple):
    """How many orders below the usual a run goes, and the share of the span that it tries as its first step."""

    lowered: int = 0
    opening: float = 0.01
