"""Telling that a fast, damped mode sets the length of the Taylor steps."""

import numpy as np
from numpy.typing import ArrayLike

from ....algebra.calculus import evaluate
from ....base.arrays import Floats, Mask
from ....models.system import System

# Of the stable step. A mode that is alive, if only on rounding errors or at the floor of the range, holds the steps to
# about a third of it.
HELD_SHARE = 0.2
DAMPED = 1e-6  # a mode that loses less than this share in a radian is an oscillation, which must be followed
_NUDGE = 1e-7  # of a state, for a difference quotient


def stable_reach(order: int) -> float:
    """The largest |λ·step| at which a Taylor polynomial of exp(λ·step) stays below 1. Right to 3% from order 8."""
    return 0.37 * order + 1.4


def fastest_decay(eigenvalues: ArrayLike) -> Floats:
    """The largest |λ| among the damped modes in each row, or 0."""
    sizes = np.abs(eigenvalues)
    return np.asarray(np.where(np.real(np.asarray(eigenvalues)) < -DAMPED * sizes, sizes, 0.0).max(axis=-1))


@np.errstate(all="ignore")
def held_by_stability(system: System, inputs: Floats, steps: Floats, order: int) -> Mask:
    """For each row of ``inputs``, whether a step of that τ is a stiff one.

    This is asked of runs that are not stiff too, so it compiles nothing, and makes do with difference quotients.
    """
    count = len(system.rates)
    nudges = _NUDGE * np.abs(inputs[:, :count]) + 1e-300
    points = np.repeat(inputs[:, None], count, axis=1)  # the time is not nudged, so the first is the point itself
    points[:, range(1, count), range(1, count)] += nudges[:, 1:]
    rates = np.array(evaluate(list(system.rates.values())[1:], dict(zip(system.inputs, points.T, strict=True))))
    jacobians = ((rates[:, 1:] - rates[:, :1]) / nudges[:, 1:].T * steps).T
    jacobians[~np.isfinite(jacobians).all(axis=(1, 2))] = 0.0
    return fastest_decay(np.linalg.eigvals(jacobians)) > HELD_SHARE * stable_reach(order)
