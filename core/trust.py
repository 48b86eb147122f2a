"""How far a run can be trusted.

A small energy error proves little: the model amplifies errors along the surface of zero energy too. So the run is
compared with three others by the exact method, each with its inputs moved by one rounding, at an order of its own
and from a first step of its own. They are as right as double precision allows, and wrong in independent ways.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Table
from .errors import InputError
from .gap import Gap, difference
from .model import Model
from .run import check, drain
from .settings import MACHINE_PRECISION, Settings
from .solution import Solution
from .stream import Status
from .taylor.gait import Gait

THREE_DIGITS = 1e-3
_SAMPLES = 800
_GAP_SAMPLES = 2000
_GAITS = (Gait(2, 3e-4), Gait(5, 7e-7), Gait(7, 1e-9))  # no two orders share a sparse series' gaps


class Trust(NamedTuple):
    """The estimated ``error`` at ``places``; between ``low`` and ``high``, three digits or more are left.

    The error of a run with jumps is no rounding noise but has a shape, which its ``gap`` gives at any zoom.
    """

    places: Floats
    error: Floats
    low: float
    high: float
    gap: Gap | None = None


def even_places(solution: Solution, settings: Settings, count: int) -> Floats:
    """Evenly spaced over what the run reached of its span, but for the very ends, which may be singular."""
    low, high = np.clip(solution.reach, *settings.bounds)
    return np.asarray(np.linspace(low, high, 2 * count + 1)[1::2])


def gap_places(solution: Solution, settings: Settings) -> Floats:
    """So many that a view with less than one to a pixel spans few of the run's chunks, and is quick to sample."""
    return even_places(solution, settings, min(_GAP_SAMPLES + 20 * len(solution.crossings), 25 * _GAP_SAMPLES))


def global_error(
    model: Model, settings: Settings, table: Table, cancelled: Callable[[], bool] = lambda: False
) -> Floats:
    """The estimated error of a run's points ``table``."""
    return _error_by(_twins(model, settings, cancelled), model, table)


def _twins(model: Model, settings: Settings, cancelled: Callable[[], bool]) -> Iterator[Solution]:
    exactly = replace(settings, method="exact", tol=MACHINE_PRECISION / 2)
    for trial, gait in enumerate(_GAITS):
        yield drain(_nudged(model, exactly, trial), exactly, cancelled, gait=gait)


def _error_by(twins: Iterable[Solution], model: Model, table: Table) -> Floats:
    errors = [difference(model, table, twin.at(table[model.layout.variable])) for twin in twins]
    with np.errstate(all="ignore"):
        error = np.sqrt(np.nansum(np.square(errors), axis=0) / np.isfinite(errors).sum(axis=0))
    unconfirmed = np.isnan(error) & np.isfinite(table[model.layout.states[0]])  # none of the others got there
    return np.asarray(np.maximum(np.where(unconfirmed, 1.0, error), MACHINE_PRECISION / 2))


def assess(
    model: Model, settings: Settings, solution: Solution, cancelled: Callable[[], bool] = lambda: False
) -> Trust:
    origin = model.legs(settings.span)[0].origin
    places = even_places(solution, settings, _SAMPLES)
    if solution.status == Status.CANCELLED and places[0] < places[-1]:  # the other runs need not go farther
        low, high = solution.reach
        settings = replace(settings, span=(low, high) if settings.span[0] < settings.span[1] else (high, low))
    twins: Iterable[Solution] = _twins(model, settings, cancelled)
    gap = None
    if settings.method == "jump":
        twins = list(twins)  # beside the jumps' error they agree, so one is enough to keep
        farthest = max(twins, key=lambda twin: twin.reach[1] - twin.reach[0])
        gap = Gap.between(model, solution, farthest, gap_places(solution, settings))
    error = _error_by(twins, model, solution.at(places))
    # A slope has a cusp at each crossing, where any shift in time is a large error that goes away again.
    error = np.median([np.append(error[:1], error[:-1]), error, np.append(error[1:], error[-1:])], axis=0)
    lost = places[error > THREE_DIGITS]
    lost = lost if len(lost) > 3 else lost[:0]  # the last instant before a singularity is always uncertain
    low, high = lost[lost < origin].max(initial=-math.inf), lost[lost >= origin].min(initial=math.inf)
    return Trust(places, error, float(low), float(high), gap)


def _nudged(model: Model, settings: Settings, trial: int) -> Model:
    values = model.values
    directions = np.random.default_rng(trial).choice([-math.inf, math.inf], len(values))
    try:
        nudged = model.with_values(
            {
                name: math.nextafter(value, way)
                for (name, value), way in zip(values.items(), directions, strict=True)
                if value
            }
        )
        check(nudged, settings)
    except InputError:  # the start is on the very edge of what is allowed
        return model
    return nudged
