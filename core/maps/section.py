"""A section at the singular surfaces: the state at every crossing of many runs."""

from collections.abc import Callable, Iterator

import numpy as np

from ..base.arrays import Table
from ..base.errors import InputError
from ..runs.solve import drain
from .job import Job

MOST_STARTS = 400
MOST_POINTS = 100_000


def section(job: Job, cancelled: Callable[[], bool] = lambda: False) -> Iterator[Table]:
    """One table for each of up to MOST_STARTS cells spread over the map: its crossings, and the column ``cell #``."""
    names, room = job.model.layout.columns, MOST_POINTS
    cells = np.concatenate([np.random.default_rng(0).permutation(level) for level in job.coarse_to_fine()])
    for cell in cells[:MOST_STARTS].tolist():
        try:
            crossings = drain(job.model_at(cell), job.settings, cancelled).crossings[:room]
        except InputError:
            continue
        if cancelled() or room == 0:
            return
        room -= len(crossings)
        table = {name: np.array([point[name] for point in crossings], dtype=np.float64) for name in names}
        yield table | {"cell #": np.full(len(crossings), float(cell))}
