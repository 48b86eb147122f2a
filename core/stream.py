"""What a method yields: stretches of a solution, and at last how the leg ended."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, TypedDict

import numpy as np

from .arrays import Floats, Point, Table, joined
from .model import Leg


class Status(StrEnum):
    """How a run ended. Where two legs differ, the later in this list is the run's."""

    FINISHED = "finished"
    SINGULAR = "singular"
    OVERFLOW = "overflow"
    STEP_LIMIT = "step_limit"
    CANCELLED = "cancelled"


class Singularity(TypedDict):
    """Each variable x goes as x − x* ∝ |at − t| ** exponents[x]; NaN where it does not move."""

    at: float
    exponents: dict[str, float]


@dataclass(frozen=True)
class Ending:
    status: Status
    message: str = ""
    singularity: Singularity | None = None


class Stretch(ABC):
    """Consecutive steps of one leg. Tables run in the leg's direction, and are computed only when asked for."""

    @property
    @abstractmethod
    def reach(self) -> tuple[float, float]:
        """The variable where the stretch begins and where it ends."""

    @abstractmethod
    def at(self, values: Floats) -> Table:
        """The solution at ``values``, which lie within `reach`, in the leg's direction."""

    @abstractmethod
    def between(self, first: float, last: float, count: int) -> Table:
        """About ``count`` points or more from ``first`` to ``last``, to draw a close view."""

    @abstractmethod
    def points(self) -> Table:
        """Points to draw and export. The very end is left to the next stretch, if there is one."""

    @abstractmethod
    def crossings(self) -> list[Point]: ...


class Chunk(NamedTuple):
    leg: Leg
    stretch: Stretch
    ending: Ending | None


def table_at(stretches: Sequence[Stretch], leg: Leg, values: Floats) -> Table:
    """The solution at ``values``, which run in the leg's direction and lie within the consecutive ``stretches``."""
    ends = [leg.direction * stretch.reach[1] for stretch in stretches[:-1]]
    pieces = np.split(values, np.searchsorted(leg.direction * values, ends))
    tables = [stretch.at(piece) for stretch, piece in zip(stretches, pieces, strict=True) if len(piece)]
    return joined(tables or [stretches[0].at(values)])
