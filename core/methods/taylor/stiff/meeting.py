"""Finding where the implicit solver's steps first meet a surface."""

from functools import partial

import numpy as np

from ....base.arrays import Floats
from ..polynomial import EPSILON
from .field import Field

_SHARES = np.linspace(0, 1, 7)  # of a step: more places than its polynomial has terms
_CLOSER = np.linspace(0, 1, 257)  # of an interval that is in doubt
_ROUNDINGS = 64  # of its largest value in a step, by which a watch may be ragged


def first_meeting(field: Field, polynomials: Floats, slack: Floats) -> tuple[int, float] | None:
    """The step, and the last θ in it that is clear of all surfaces, if a watch falls below minus its ``slack``.

    One that only nears 0 for ever may stray below it by the solver's error, and that is no meeting.
    """
    heights = watches_in(field, polynomials, _SHARES)
    for step in np.flatnonzero(_in_doubt(heights + slack).any(axis=1)).tolist():
        blur = np.maximum(slack / 4, _ROUNDINGS * EPSILON * np.abs(heights[step]).max(axis=0))
        fall = partial(_first_fall, field, polynomials[step], blur)
        if (theta := fall(slack, 0.0, 1.0)) is not None:
            touch = fall(0 * slack, 0.0, theta)
            return step, theta if touch is None else touch
    return None


def watches_in(field: Field, polynomials: Floats, thetas: Floats) -> Floats:
    """As an array (steps, thetas, watches)."""
    points = polynomials[:, :1] + thetas[:, None] ** np.arange(1, polynomials.shape[1]) @ polynomials[:, 1:]
    return field.watches(field.states(points.reshape(-1, points.shape[2]))).reshape(*points.shape[:2], -1)


def _in_doubt(heights: Floats) -> Floats:
    """For each interval between the places, whether a height may be negative there.

    A parabola dips below its chord by an eighth of its second difference. This allows for four times that.
    """
    sag = np.abs(np.diff(heights, 2, axis=1)).max(axis=1, keepdims=True) / 2
    return np.asarray((np.minimum(heights[:, 1:], heights[:, :-1]) < sag).any(axis=2))


def _first_fall(field: Field, polynomial: Floats, blur: Floats, slack: Floats, low: float, high: float) -> float | None:
    """The last θ before a watch is below minus its ``slack``. No dip is sought that is shallower than its ``blur``."""
    thetas = low + (high - low) * _CLOSER
    heights = watches_in(field, polynomial[None], thetas) + slack
    below = (heights[0] < 0).any(axis=1)
    curved = np.abs(np.diff(heights[0], 2, axis=0)).max(axis=0) > blur
    doubtful = below[1:] | below[:-1] | _in_doubt(heights[..., curved])[0]
    for part in np.flatnonzero(doubtful).tolist():
        if below[part] or thetas[1] - low <= EPSILON:
            return float(thetas[below.argmax() - (not below[0])]) if below.any() else None
        if (theta := _first_fall(field, polynomial, blur, slack, thetas[part], thetas[part + 1])) is not None:
            return theta
    return None
