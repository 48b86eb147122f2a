"""Finding where the implicit solver's steps first meet a surface."""

import numpy as np

from ....base.arrays import Floats
from .field import Field
from .reading import increments

_SHARES = np.linspace(0, 1, 7)  # of an interval: more places than the polynomial of a step has terms
_NARROWEST = 1e-16  # of a step


def first_meeting(field: Field, polynomials: Floats, slack: Floats) -> tuple[int, float] | None:
    """The step, and the last θ in it that is clear of all surfaces, if a watch falls below minus its ``slack``.

    One that only nears 0 for ever may stray below it by the solver's error, and that is no meeting.
    """
    for step in np.flatnonzero(_in_doubt(_watches(field, polynomials, _SHARES) + slack).any(axis=1)).tolist():
        if (theta := _first_fall(field, polynomials[step], slack, 0.0, 1.0)) is not None:
            touch = _first_fall(field, polynomials[step], 0 * slack, 0.0, theta)
            return step, theta if touch is None else touch
    return None


def _watches(field: Field, polynomials: Floats, thetas: Floats) -> Floats:
    """As an array (steps, thetas, watches)."""
    repeated = np.repeat(polynomials, len(thetas), axis=0)
    points = repeated[:, 0] + increments(repeated, np.tile(thetas, len(polynomials)))
    return field.watches(field.states(points)).reshape(len(polynomials), len(thetas), -1)


def _in_doubt(heights: Floats) -> Floats:
    """For each interval between the places, whether a height may be negative there.

    A parabola dips below its chord by an eighth of its second difference. This allows for four times that.
    """
    sag = np.abs(np.diff(heights, 2, axis=1)).max(axis=1, keepdims=True) / 2
    return np.asarray((np.minimum(heights[:, 1:], heights[:, :-1]) < sag).any(axis=2))


def _first_fall(field: Field, polynomial: Floats, slack: Floats, low: float, high: float) -> float | None:
    thetas = low + (high - low) * _SHARES
    heights = _watches(field, polynomial[None], thetas) + slack
    if (heights[0, 0] < 0).any():
        return low
    blurred = (np.ptp(heights[0], axis=0) <= slack / 4) & (heights[0].min(axis=0) >= 0)  # what is left is rounding
    for part in np.flatnonzero(_in_doubt(heights[..., ~blurred])[0]).tolist():
        if high - low < _NARROWEST * len(_SHARES):
            return low if (heights < 0).any() else None
        if (theta := _first_fall(field, polynomial, slack, thetas[part], thetas[part + 1])) is not None:
            return theta
    return None
