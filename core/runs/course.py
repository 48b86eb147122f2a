"""The chunks of a run, put together so that it can be read anywhere."""

from collections.abc import Iterable

import numpy as np

from ..base.arrays import Floats, Table
from ..methods.settings import Settings
from ..methods.stream import Chunk, Ending, Stretch, table_at
from ..models.model import Leg, Model, relative


class Course:
    def __init__(self, model: Model, settings: Settings, chunks: Iterable[Chunk]) -> None:
        self._layout = model.layout
        self.stretches: dict[Leg, list[Stretch]] = {leg: [] for leg in model.legs(settings.span)}
        self.endings: dict[Leg, Ending] = {}
        for leg, stretch, ending in chunks:
            self.stretches[leg].append(stretch)
            if ending is not None:
                self.endings[leg] = ending

    def at(self, values: Floats) -> Table:
        """The columns and the invariants' errors at ``values``, in any order; NaN where the run did not get to."""
        keys = (*self._layout.columns, *map(relative, self._layout.invariants))
        table = {name: np.full(len(values), np.nan) for name in keys}
        for leg, stretches in self.stretches.items():
            if stretches:
                low, high = sorted((leg.origin, stretches[-1].reach[1]))
                inside = np.flatnonzero((values >= low) & (values <= high))
                inside = inside[np.argsort(leg.direction * values[inside])]
                for name, column in table_at(stretches, leg, values[inside]).items():
                    table[name][inside] = column
        table[self._layout.variable] = values
        return table
