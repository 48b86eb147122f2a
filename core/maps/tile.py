"""Computing one tile of a map. This is all that a thread or a cluster's worker does."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Integers
from ..base.errors import InputError
from ..methods.stream import Status
from ..methods.taylor import state
from ..methods.taylor.batch import run_cells
from ..methods.taylor.control import control_for
from ..methods.taylor.diagnosis import STATUS_OF
from ..methods.taylor.program import compile_system, new_pack
from ..methods.taylor.tape import LANES
from ..models.model import Launch, Leg
from ..runs.solve import drain
from .grid import Tile, blank_values
from .job import NO_START, STATUSES, Job
from .lyapunov import exponents, with_tangents

_STATUS_OF = np.array([STATUSES.index(STATUS_OF.get(code, Status.FINISHED)) for code in range(state.IDLE)], np.int8)


class Cancelled(Exception):
    """Nobody wants the tile any more."""


class _Outcome(NamedTuple):
    finals: Floats
    runs: NDArray[Any]
    errors: Floats


def compute_tile(job: Job, cells: Integers, cancelled: Callable[[], bool] = lambda: False) -> Tile:
    values = blank_values(job, len(cells))
    values["status"][:] = NO_START
    doubtful = np.full(len(cells), job.settings.method != "exact")
    if job.settings.method == "exact":
        changes = job.changes(cells)
        for leg in job.model.legs(job.settings.span):  # the last leg has the last word
            for launch in job.model.launches(changes, leg):
                outcome = _integrate(job, leg, launch, cancelled)
                _enter(job, leg, launch, outcome, values)
                doubtful[launch.cells] |= outcome.runs["underflowed"] > 0  # only a single run can tell if it mattered
                if job.lyapunov and leg == job.model.legs(job.settings.span)[-1]:
                    finals, runs, _ = _integrate(job, leg, with_tangents(launch), cancelled)
                    origin = float(job.model.to_clock(np.array(leg.origin)))
                    found = exponents(launch.system, finals, runs["growth"], origin)
                    found[launch.inputs[:, 0] != origin] = np.nan  # not every neighbour of a singular start is a start
                    values["lyapunov"][launch.cells] = np.where(runs["ending"] == outcome.runs["ending"], found, np.nan)
    for index in np.flatnonzero(doubtful):
        for name, value in _single_run(job, int(cells[index]), cancelled).items():
            values[name][index] = value
    return Tile(cells, values)


def _integrate(job: Job, leg: Leg, launch: Launch, cancelled: Callable[[], bool]) -> _Outcome:
    program, numbers = compiled = compile_system(launch.system, with_errors=True)
    opening = np.clip(leg.origin, *job.settings.bounds)
    origin, end, opening = job.model.to_clock(np.array([*leg, opening])).tolist()
    control = control_for(launch.system, job.settings.tol, origin, end)
    count = len(launch.inputs)
    outcome = _Outcome(launch.inputs.copy(), np.zeros(count, state.RUN), np.zeros((count, len(program.errors))))
    jet, lanes, cursor = compiled.new_jet(LANES), np.zeros(LANES, state.RUN), np.zeros(1, dtype=np.int64)
    lanes["ending"] = state.IDLE
    pack = new_pack(program)
    budget = 1 + 400_000 // len(numbers)  # some tens of milliseconds
    while not run_cells(program, control, opening, jet, pack, lanes, outcome.finals, cursor, *outcome[1:], budget):
        if cancelled():
            raise Cancelled
    return outcome


def _enter(job: Job, leg: Leg, launch: Launch, outcome: _Outcome, values: dict[str, NDArray[Any]]) -> None:
    """Merge one leg's outcome into the tile's values."""
    model, cells, runs = job.model, launch.cells, outcome.runs
    so_far = values["status"][cells]
    values["status"][cells] = np.maximum(np.where(so_far == NO_START, 0, so_far), _STATUS_OF[runs["ending"]])
    values["crossings"][cells] += runs["crossings"]
    crossed = runs["crossings"] > 0
    values["first_crossing"][cells[crossed]] = model.from_clock(runs["first_crossing"][crossed])
    inputs = dict(zip(launch.system.inputs, outcome.finals.T, strict=True))
    table = model.read(launch.system, inputs, np.zeros(len(cells), dtype=bool))
    table[model.layout.variable][runs["ending"] == state.FINISHED] = leg.end
    for name, column in table.items():
        if f"end.{name}" in values:
            values[f"end.{name}"][cells] = column
    for name, errors in zip(launch.system.errors, outcome.errors.T, strict=True):
        values[f"error.{name}"][cells] = np.fmax(values[f"error.{name}"][cells], errors)


def _single_run(job: Job, cell: int, cancelled: Callable[[], bool]) -> dict[str, float]:
    try:
        model = job.model_at(cell)
        solution = drain(model, job.settings, cancelled)
    except InputError:
        return {}
    if solution.status == Status.CANCELLED:
        raise Cancelled
    places = [point[model.layout.variable] for point in solution.crossings]
    last_leg = model.legs(job.settings.span)[-1]
    ahead = [place for place in places if (place - last_leg.origin) * last_leg.direction > 0]
    return {
        "status": STATUSES.index(solution.status),
        "crossings": len(places),
        "first_crossing": min(ahead or places, key=lambda place: abs(place - last_leg.origin), default=np.nan),
        **{f"end.{name}": value for name, value in solution.end.items() if name not in model.layout.invariants},
        **{f"error.{name}": error for name, error in solution.invariants.items()},
    }
