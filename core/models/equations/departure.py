"""Starts that lie on a surface: which way they leave it, or whether they rest there for good."""

import contextlib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...algebra.calculus import derivatives, evaluate, rounding
from ...algebra.expression import ONE, Expr, TooComplex, effort_limit
from ...base.arrays import Floats, Mask
from ..system import Passage
from . import limits
from .meaning import Meaning
from .surfaces import Singular

INSTANT = 1e-30  # of the span, or of the unit of time if that is less: nothing that happens in it shows in any digit
HAIR = 1e-100  # a gap of no consequence
_DERIVATIVES = 4  # of s; a push that comes later than this is found by moving the states
_ROUNDS = 12  # in which one surface's leaving may push another off
_LINEAR = 1e30  # a rate below this many gaps is in proportion to the gap, where a root's would be far larger

_rounding = lru_cache(maxsize=256)(rounding)


def gaps_at(singulars: Sequence[Singular], values: Mapping[str, Any]) -> dict[Expr, Floats]:
    """Each s. A start that is within rounding of the edge of a root's domain is on it, and not beyond."""
    zeros = [singular.s for singular in singulars]
    edges: dict[Expr, Floats] = {}
    for s in sorted((one.s for one in singulars if one.passage >= Passage.BRINK and one.n), key=lambda s: s.depth):
        gap, error = evaluate([s, _rounding(s)], values, edges)
        edges[s] = np.where((np.abs(gap) < error) & (error < np.inf), 0.0, gap)
    return dict(zip(zeros, evaluate(zeros, values, edges), strict=True))


def gaps_after_an_instant(
    meaning: Meaning,
    singulars: Sequence[Singular],
    values: Mapping[str, Any],
    at_start: Mapping[Expr, Floats],
    length: float,
) -> list[Floats]:
    """Each s, or where that is 0, what it becomes in an instant of a run of signed ``length``: 0 if nothing pushes."""
    gaps = dict(at_start)
    instant, moved = INSTANT * float(np.clip(length, -1, 1)), dict(values)
    for _ in range(_ROUNDS):
        for singular in singulars:
            for k, rate in enumerate(_rates(meaning, singular) if not gaps[singular.s].all() else (), 1):
                push = np.nan_to_num(evaluate([rate], moved, gaps, zero_wins=True)[0], posinf=0, neginf=0)
                gaps[singular.s] = np.where(gaps[singular.s] == 0, push * instant**k, gaps[singular.s])
        if all(gap.all() for gap in gaps.values()):
            break
        slopes = evaluate([ONE, *meaning.slopes.values()], moved, gaps, zero_wins=True)
        names = (meaning.variable, *meaning.slopes)
        moved |= {name: values[name] + instant * slope for name, slope in zip(names, slopes, strict=True)}
    return list(gaps.values())


def resting(meaning: Meaning, singulars: Sequence[Singular], values: Mapping[str, Any]) -> Mask:
    """For each surface and start, whether staying on the surface for ever solves the equations."""
    zeros = [singular.s for singular in singulars]
    on_it: Mask = np.array(evaluate(zeros, {**values, meaning.variable: np.nan})) == 0
    if on_it.any():
        on_it &= np.array(evaluate(zeros, _still(meaning, values), zero_wins=True)) == 0
        for index, singular in enumerate(singulars):
            if singular.passage == Passage.TOUCH:  # its squares may have underflowed
                names = singular.s.symbols & meaning.slopes.keys()
                on_it[index] &= evaluate([singular.s], {**values, **{n: np.sign(values[n]) for n in names}})[0] == 0
    return on_it


def is_held(meaning: Meaning, singular: Singular, values: Mapping[str, Any], direction: float) -> Mask:
    """Whether the motion is pushed back from a hair's breadth off a surface on which it rests, at any time.

    Resting is then the only solution, though the equations are not Lipschitz.
    """
    still, verdicts = _still(meaning, values), []
    for gap in (HAIR, -HAIR):
        rates = evaluate(_rates(meaning, singular), still, {singular.s: np.float64(gap)}, zero_wins=True)
        outward = np.zeros_like(rates[0])
        for k, rate in enumerate(rates, 1):
            growth = np.where(np.abs(rate) < _LINEAR * HAIR, 0.0, rate / gap * direction**k)
            outward = np.where(outward == 0, growth if k <= 2 else np.abs(growth), outward)
        verdicts.append(outward)
    one, other = verdicts
    if singular.passage >= Passage.BRINK:  # it may have no other side
        one, other = np.where(np.isnan(one), other, one), np.where(np.isnan(other), one, other)
    return np.asarray((one <= 0) & (other <= 0))


def _still(meaning: Meaning, values: Mapping[str, Any]) -> dict[str, Any]:
    """``values``, with NaN for the time and for each state that may move."""
    still = {**values, meaning.variable: np.nan}
    while True:
        slopes = dict(zip(meaning.slopes, evaluate(list(meaning.slopes.values()), still, zero_wins=True), strict=True))
        if all((np.isnan(still[name]) | (slope == 0)).all() for name, slope in slopes.items()):
            return still
        still |= {name: np.where(slope == 0, still[name], np.nan) for name, slope in slopes.items()}


@lru_cache(maxsize=256)
def _rates(meaning: Meaning, singular: Singular) -> list[Expr]:
    """The first derivatives of s, as many as can be worked out."""
    rates = [singular.speed]
    with contextlib.suppress(TooComplex, ArithmeticError), effort_limit(limits.EFFORT // 10):
        while len(rates) < _DERIVATIVES:
            rates += derivatives(rates[-1:], {meaning.variable: ONE, **meaning.slopes})
    return rates
