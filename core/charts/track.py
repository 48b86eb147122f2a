"""A run as it arrives, ready to be drawn at any zoom."""

import copy
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Point, Table, joined, rows
from ..model import relative
from ..run import stream
from ..session import Run
from ..solution import Solution
from ..stream import Chunk, Status
from .thinning import per_column


class Delivery(NamedTuple):
    """A chunk with its points and crossings worked out, which is the worker thread's job."""

    chunk: Chunk
    points: Table
    crossings: list[Point]


def deliveries(run: Run, cancelled: Callable[[], bool] = lambda: False) -> Iterator[Delivery]:
    for chunk in stream(*run):
        if cancelled():
            return
        if chunk is not None:
            yield Delivery(chunk, chunk.stretch.points(), chunk.stretch.crossings())


class Track:
    """The points so far, in increasing order. They grow at either end of their buffers."""

    def __init__(self, run: Run) -> None:
        self.run, self.layout = run, run.model.layout
        self.legs = run.model.legs(run.settings.span)
        self.origin = self.legs[0].origin
        self.crossings: list[Point] = []
        self.chunks: list[Chunk] = []
        self.stopped = False  # by the user
        self._buffers = {name: np.empty(0) for name in (*self.layout.columns, *map(relative, self.layout.invariants))}
        self._first = self._last = 0
        self._view: tuple[object, Table, dict[str, tuple[Floats, Floats]]] = (None, {}, {})

    @classmethod
    def of(cls, run: Run, cancelled: Callable[[], bool] = lambda: False) -> "Track":
        track = cls(run)
        for delivery in deliveries(run, cancelled):
            track.add(delivery)
        return track

    def add(self, delivery: Delivery) -> None:
        chunk, points, crossings = delivery
        count, backward = len(points[self.layout.variable]), chunk.leg.direction < 0
        if count > (self._first if backward else len(self._buffers[self.layout.variable]) - self._last):
            self._make_room(3 * len(self) + count)
        place = self._first - count if backward else self._last
        for name, buffer in self._buffers.items():
            buffer[place : place + count] = points[name][::-1] if backward else points[name]
        self._first, self._last = min(self._first, place), max(self._last, place + count)
        low, high = self.run.settings.bounds
        inside = [point for point in crossings if low <= point[self.layout.variable] <= high]
        place = 0 if backward else len(self.crossings)
        self.crossings[place:place] = inside[::-1] if backward else inside
        self.chunks.append(chunk)

    def snapshot(self) -> "Track":
        """The track as it stands. Points never change once they are in the buffers, so those are shared."""
        twin = copy.copy(self)
        twin.crossings, twin.chunks, twin._view = list(self.crossings), list(self.chunks), (None, {}, {})
        twin._buffers = dict(self._buffers)
        return twin

    def __len__(self) -> int:
        return self._last - self._first

    def __getitem__(self, name: str) -> Floats:
        return self._buffers[name][self._first : self._last]

    def __contains__(self, name: str) -> bool:
        return name in self._buffers

    @property
    def x(self) -> Floats:
        return self[self.layout.variable]

    @property
    def reach(self) -> tuple[float, float]:
        return (float(self.x[0]), float(self.x[-1])) if len(self) else (self.origin, self.origin)

    @property
    def solution(self) -> Solution:
        return Solution(*self.run, self.chunks)

    @property
    def complete(self) -> bool:
        return sum(chunk.ending is not None for chunk in self.chunks) == len(self.legs)

    @property
    def diverges(self) -> bool:
        return any(chunk.ending and chunk.ending.status in (Status.SINGULAR, Status.OVERFLOW) for chunk in self.chunks)

    def curve(self, name: str, edges: Floats) -> tuple[Floats, Floats]:
        """A column between the first and last of ``edges``, with a few points for each pixel column between them."""
        key = (len(self.chunks), edges[0], edges[1], edges[-1], len(edges))
        if self._view[0] != key:
            self._view = key, self._in_view(edges[0], edges[-1], len(edges)), {}
        _, table, curves = self._view
        if name not in curves:
            curves[name] = per_column(table[self.layout.variable], table[name], edges)
        return curves[name]

    def path(self, *names: str, most: int = 8000) -> tuple[Floats, ...]:
        """The variable and the columns ``names`` along the whole run, at no more than about ``most`` points."""
        chosen = np.unique(np.linspace(0, len(self) - 1, min(len(self), most)).astype(np.int64))
        return tuple(self[name][chosen] for name in (self.layout.variable, *names))

    def _make_room(self, room: int) -> None:
        """For so many more points at either end. Pages that are never written cost nothing."""
        for name in self._buffers:
            held, self._buffers[name] = self[name], np.empty(3 * room)
            self._buffers[name][room : room + len(held)] = held
        self._first, self._last = room, room + len(self)

    def _in_view(self, low: float, high: float, columns: int) -> Table:
        """The points at hand, or fresh ones from the dense output if the view is too close for those."""
        first, last = max(int(np.searchsorted(self.x, low)) - 1, 0), int(np.searchsorted(self.x, high, "right")) + 1
        tables = []
        if last - first < columns and last - first < len(self):
            for leg, stretch, _ in sorted(self.chunks, key=lambda chunk: min(chunk.stretch.reach)):
                a, b = max(low, min(stretch.reach)), min(high, max(stretch.reach))
                if a < b:
                    step = int(leg.direction)
                    start, end = (a, b)[::step]
                    table = stretch.between(start, end, 2 + int(columns * (b - a) / (high - low)))
                    tables.append(rows(table, slice(None, None, step)))
        return joined(tables) if tables else {name: self[name][first:last] for name in self._buffers}
