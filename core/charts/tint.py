"""The contour of allowed starts, coloured by what a start on it gives."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Integers
from ..base.sampling import Window
from ..maps.job import Job, quantities_of
from ..maps.sweep import compute
from ..methods.settings import Settings
from ..models.model import Model
from ..models.plane import Plane
from .colouring import Colouring, colouring_of

_STARTS = 500


class Tint(NamedTuple):
    X: Floats
    Y: Floats
    colouring: Colouring


class _Row(Job):
    """One cell for each place in the axes, which are of one length, and not for each combination."""

    @property
    def shape(self) -> tuple[int, ...]:
        return super().shape[:1]

    def changes(self, cells: Integers) -> dict[str, Floats]:
        return {name: values[cells] for name, values in self.axes.items()}


def tint(
    model: Model, plane: Plane, settings: Settings, window: Window, quantity: str, cancelled: Callable[[], bool]
) -> Tint:
    """Starts evenly spaced along the part of the contour that is in ``window``. The exact method runs them all."""
    x, y, groups = plane.starts_along(window, _STARTS)
    values = np.full(len(x), np.nan)
    for which, branch, starts in groups:
        on_it = model.with_branch(branch) if branch else model
        job = _Row(on_it, replace(settings, method="exact"), starts, quantity == "lyapunov")
        values[which] = compute(job, 1, cancelled).picture(quantity)
    return Tint(x, y, colouring_of(values, quantity, quantities_of(model.layout, lyapunov=True)[quantity]))
