"""How far one run is from others, at any place and any zoom."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from .arrays import Floats, Point, Table
from .model import Model
from .solution import Solution

_MOST_LANDMARKS = 2000  # crossings; any more are closer together than a screen's pixels


def difference(model: Model, one: Table, other: Table) -> Floats:
    """The largest difference between the states, over the largest of their sizes."""
    first, second = (np.array([table[name] for name in model.layout.states]) for table in (one, other))
    with np.errstate(all="ignore"):
        gap, size = np.abs(first - second).max(axis=0), np.abs(second).max(axis=0)
        return np.where(gap == 0, 0.0, gap / size)


def typical(differences: Sequence[Floats]) -> Floats:
    """The root mean square of those that are known at each place."""
    with np.errstate(all="ignore"):
        return np.asarray(np.sqrt(np.nansum(np.square(differences), axis=0) / np.isfinite(differences).sum(axis=0)))


def with_landmarks(places: Floats, variable: str, runs: Iterable[Sequence[Point]]) -> Floats:
    """Increasing ``places``, with the runs' crossings and the ends of their jumps, which even steps would miss."""
    found = []
    for crossings in runs:
        first, last = (bisect_left(crossings, end, key=itemgetter(variable)) for end in places[[0, -1]])
        if last - first <= _MOST_LANDMARKS:
            near = crossings[max(first - 1, 0) : last + 1]
            found += [point[key] for point in near for key in (variable, "jump.from", "jump.to") if key in point]
    marks = np.array(found, dtype=np.float64)
    return np.union1d(places, marks[(places[0] < marks) & (marks < places[-1])])


@dataclass(frozen=True, eq=False)
class Gap:
    """The difference of ``run`` from ``references``. Its ``values`` at ``places`` serve for the wide views."""

    model: Model
    run: Solution
    references: tuple[Solution, ...]
    places: Floats
    values: Floats

    @classmethod
    def between(cls, model: Model, run: Solution, references: Sequence[Solution], places: Floats) -> "Gap":
        gap = cls(model, run, tuple(references), np.empty(0), np.empty(0))
        places, values = gap._measure(places)
        return replace(gap, places=places, values=values)

    def at(self, places: Floats) -> Floats:
        table = self.run.at(places)
        return typical([difference(self.model, table, other.at(places)) for other in self.references])

    def curve(self, edges: Floats) -> tuple[Floats, Floats]:
        """With a point or more between each two ``edges``; from the dense output if too few are at hand."""
        first, last = np.searchsorted(self.places, edges[[0, -1]]).tolist()
        if last - first < len(edges):
            return self._measure(edges)
        near = slice(max(first - 1, 0), last + 1)
        return self.places[near], self.values[near]

    def _measure(self, places: Floats) -> tuple[Floats, Floats]:
        runs = self.run.crossings, self.references[0].crossings
        places = with_landmarks(places, self.model.layout.variable, runs)
        return places, self.at(places)
