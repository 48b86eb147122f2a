"""The contour of eq. (16), coloured by what a start on it gives."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..cosmology.contour import branch_of, physical_contour
from ..cosmology.model import Cosmology
from ..cosmology.starts import BRANCHES
from ..maps.job import Job
from ..maps.sweep import compute
from ..sampling import Window
from ..settings import Settings
from .colouring import Colouring, colouring_of

_STARTS = 500


class Tint(NamedTuple):
    X: Floats
    Y: Floats
    colouring: Colouring


def tint(model: Cosmology, settings: Settings, window: Window, quantity: str, cancelled: Callable[[], bool]) -> Tint:
    """Starts evenly spaced along the part of the contour that is in ``window``. The exact method runs them all."""
    curve, (left, right, bottom, top) = physical_contour(model.couplings), window
    steps = np.nan_to_num(np.hypot(np.diff(curve.X), np.diff(curve.Y)))
    seen = (left <= curve.X) & (right >= curve.X) & (bottom <= curve.Y) & (top >= curve.Y)
    length = np.append(0, np.cumsum(steps * (seen[1:] | seen[:-1])))
    places = np.linspace(0, length[-1], 2 * _STARTS + 1)[1::2] if length[-1] > 0 else np.empty(0)
    X, Y, R, psi = (np.interp(places, length, column) if len(places) else places for column in curve)
    values, branches = np.full(len(R), np.nan), branch_of(model.couplings, R, psi)
    for index, branch in enumerate(BRANCHES):
        chosen = (branches == index) & np.isfinite(R)
        job = Job(
            replace(model, branch=branch), replace(settings, method="exact"), {"R0": R[chosen]}, quantity == "lyapunov"
        )
        values[chosen] = compute(job, 1, cancelled).picture(quantity)
    return Tint(X, Y, colouring_of(values, quantity, job.quantities[quantity]))
