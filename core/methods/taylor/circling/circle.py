"""Going round a singularity on a circle, and finding a circle that is wide enough to be believed.

A hidden logarithm shows on the landing in proportion to a high power of the radius, so on a small circle every landing
looks real. A circle counts only if its series needs many terms, which means that it reaches a fair part of the way to
the next singularity, or if it is as large as the run.
"""

import math
from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....base.arrays import Floats, Integers
from ...settings import MACHINE_PRECISION
from .series import Series
from .stepping import Complexes
from .walker import Walker

POINTS = 96  # on each half turn
DEEPEST = 32  # the highest order of a pole; the other 2·POINTS − DEEPEST powers are positive
MOST_HALF_TURNS = 9  # the largest denominator of the exponents
NOISE = 2e-13  # of a column's largest value on the circle: what the roundings of some hundred steps stay below
BULGE = 200.0  # a column that is so much larger off the axis than beside it loses too many digits on the way
# How many whole powers rise above the noise, for a circle that reaches a share 0.2, 0.4, 0.5 and 0.75 of the way.
FAIR, WIDE, BEST, CROWDED = 18, 32, 42, 100
FAINT = 1e-6  # a landing that misses the axis by less may be a logarithm's, which a smaller circle would only hide
SHIFTABLE = 1e-9  # of the radius: an error of the centre whose square is below rounding
STEPS = 300  # for a half turn, which takes about twenty unless a singularity is in the way
TRIES = 40  # radii
_INWARD = 10.0 ** -np.arange(1, 9)  # shares of the radius at which the series is compared with the real solution


class Refusal(Enum):
    """Why the solution does not go on."""

    COMPLEX = "going round it in complex time does not lead back to real values, as with a logarithm or a broken power"
    EVEN = "it is a root of even order, so the solution is not real on the other side"
    WILD = "it is neither a pole nor an algebraic branch point, but an essential singularity or one of many"
    BLOCKED = "other singularities bar every way round it in complex time"
    BRANCH = "going round it changes the branch of a root or an inverse function in the equations"
    MILD = "no variable or rate diverges there, so nothing singles out one way on"
    SWITCH = "a switch or an event's condition would change in the singularity itself"
    CROWDED = "a switch or an event lies so close to it that rounding errors would decide what follows"


class Miss(NamedTuple):
    """A circle that failed, and by what share its best landing missed the real axis."""

    why: Refusal
    misfit: float = math.inf


class Circle(NamedTuple):
    """Places are a walker's. ``length`` counts the series' whole powers, and ``landed`` stands on the far side."""

    centre: float
    radius: float
    series: Series
    length: float
    noise: float
    landed: Walker


class Approach(NamedTuple):
    """A run's last steps towards a singularity near ``centre``, which is known to ``blur`` of the way there.

    The ``walker`` stands on the real axis before it. The first ``states`` of its columns are those. ``lateness`` is the
    size of the time, if the equations feel its rounding.
    """

    walker: Walker
    centre: float
    blur: float
    direction: float
    states: int
    lateness: float


def circled(approach: Approach, radius: float) -> Circle | Miss:
    """Half turns until the values are real again. By symmetry they give the rest of the closed path."""
    noise = NOISE + 8 * MACHINE_PRECISION * approach.lateness / radius
    centre, way = approach.centre, approach.direction * radius
    for _ in range(4):  # each squares the error of the centre
        walker = approach.walker.copy()
        walker.follow([centre - way], STEPS)
        if walker.place != centre - way:
            return Miss(Refusal.BLOCKED)
        entry = walker.copy()
        values = _until_real(walker, centre, way, noise)
        if isinstance(values, Miss):
            return values
        q = len(values) // POINTS
        powers = np.arange(-DEEPEST * q, (2 * POINTS - DEEPEST) * q)
        sizes = np.abs(values).max(axis=0)
        terms = np.fft.hfft(values, axis=0)[powers] / len(powers)
        shift = _miscentring(terms[:, : approach.states], powers, q, sizes, approach.blur + noise)
        centre -= shift * way
        if abs(shift) < SHIFTABLE:
            break
    terms[:-q] += (shift / q) * powers[q:, None] * terms[q:]
    seen = np.abs(terms) > noise * sizes
    length = powers[seen.any(axis=1)][-1] / q
    if length > CROWDED:
        return Miss(Refusal.WILD)
    moving = np.logical_or.accumulate(seen & (powers != 0)[:, None])
    terms[~(seen | moving) & ((powers < q)[:, None] | ~np.logical_or.accumulate(seen))] = 0.0  # noise, which would lead
    kept = slice(min(int(seen.any(axis=1).argmax()), DEEPEST * q), int((DEEPEST + 1.4 * length + 2) * q))
    circle = Circle(centre, radius, Series(terms[kept], powers[kept], q), length, noise, walker)
    return circle if _holds_inside(circle, entry, way, sizes[: approach.states]) else Miss(Refusal.WILD)


@lru_cache(maxsize=1)
def _arc() -> Complexes:
    arc = np.exp(1j * np.linspace(0, np.pi, POINTS + 1))
    arc[-1] = -1.0
    return arc


def _until_real(walker: Walker, centre: float, way: float, noise: float) -> Complexes | Miss:
    """The values along an odd number of half turns."""
    arcs, best = [walker.follow([walker.place])], math.inf
    for turn in range(MOST_HALF_TURNS):
        arcs.append(walker.follow(centre - way * (-1) ** turn * _arc()[1:], STEPS))
        values = np.concatenate(arcs)
        moduli = np.abs(values)
        sizes = moduli.max(axis=0)
        if not np.isfinite(sizes).all():
            return Miss(Refusal.COMPLEX if turn else Refusal.BLOCKED, best)
        if turn == 0 and (sizes > BULGE * (moduli[: POINTS // 8] + moduli[-(POINTS // 8) :]).max(axis=0)).any():
            return Miss(Refusal.WILD)
        misfit = float((np.abs(values[-1].imag) / np.where(sizes > 0, sizes, 1.0)).max())
        if misfit <= noise:
            return Miss(Refusal.EVEN) if turn % 2 else values
        if (best := min(best, misfit)) < FAINT:
            break
    return Miss(Refusal.COMPLEX, best)


def _miscentring(terms: Floats, powers: Integers, q: int, sizes: Floats, blur: float) -> float:
    """The x at which the singularity really lies: a(x − δ)ᵖ has the false term −pδa·xᵖ⁻¹."""
    shares = np.abs(terms) / np.where(sizes > 0, sizes, 1.0)[: terms.shape[1]]
    shares[powers == 0] = 0.0
    firsts = (shares > min(1e3 * blur, 0.03)).argmax(axis=0)
    weights = np.where((firsts >= q) & (powers[firsts] < q), shares[firsts, np.arange(len(firsts))], 0.0)
    column = int(weights.argmax())
    if weights[column] == 0:
        return 0.0
    first = firsts[column]
    return float(-q * terms[first - q, column] / (powers[first] * terms[first, column]))


def _holds_inside(circle: Circle, entry: Walker, way: float, sizes: Floats) -> bool:
    """Whether the series is the solution right up to the centre, as it is not with another singularity inside."""
    true = entry.follow(circle.centre - way * _INWARD).real[:, : len(sizes)]
    with np.errstate(all="ignore"):
        errors = np.abs(circle.series.at(_INWARD)[:, : len(sizes)] - true)
        allowed = circle.series.sizes(_INWARD)[:, : len(sizes)] / _INWARD[:, None] + sizes
        return bool((errors <= 100 * circle.noise * allowed).all())


def widest(approach: Callable[[float], Approach], radius: float, least: float, most: float) -> Circle | Refusal:
    """A circle that can be believed, from a first guess at its ``radius``. Each radius has its own ``approach``."""
    best: Circle | None = None
    misses: list[Miss] = []
    too_large = math.inf
    for _ in range(TRIES):
        found = circled(approach(radius), radius)
        if isinstance(found, Miss):
            misses.append(found)
            too_large = radius
        elif found.length >= WIDE or radius >= most:
            return found
        else:
            best = found
        if best is None:
            radius /= 2 if len(misses) < 8 else 4
        elif too_large < 1.3 * best.radius:
            break
        else:
            radius = min(best_radius(best), math.sqrt(best.radius * too_large), most)
        if radius < least:
            break
    if best and best.length >= FAIR and misses and misses[-1].misfit > FAINT:
        return best
    telling = [miss.why for miss in misses if miss.why == Refusal.EVEN or miss.misfit < FAINT]
    return (telling or [miss.why for miss in misses] or [Refusal.WILD])[-1]


def best_radius(circle: Circle) -> float:
    """About half the way to the next singularity, going by how fast the terms fall; at most 8 times the present."""
    return circle.radius * min(math.pow(circle.noise, 1 / BEST - 1 / max(circle.length, 1)), 8.0)
