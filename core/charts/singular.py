"""A run's singularities as they are shown: where it ends, the law by which it does, and those that it passed."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..methods.stream import Approach
from .scene import Scene

_DENOMINATOR = 9  # up to this, fractions lie so far apart that a fit is not near one by chance
_FITTED = 5e-4  # how near: half the last digit that an exponent is otherwise given with
_CLEAR = 1e-10  # of a limit: nearer to it than this, the limit's own error would bend the plot


class Fit(NamedTuple):
    """Over log₁₀ of the distance: log₁₀ of the way left to the limit, or a logarithm's own values, and the law."""

    x: Floats
    y: Floats
    line: Floats


def endings_on_view(scene: Scene) -> Floats:
    """Each t*, on the axis."""
    (low, high), places = scene.range, [ending.singularity["at"] for ending in scene.main.endings if ending.singularity]
    return scene.to_axis(np.array([place for place in places if low <= place <= high]))


def laws_on_view(scene: Scene) -> list[str]:
    """For a figure: the law and the place of each ending that has one, with the formulas between dollars."""
    (low, high), layout, laws = scene.range, scene.main.layout, []
    for approach in (ending.approach for ending in scene.main.endings):
        if approach and approach.name and approach.steady and low <= approach.place <= high:
            name, t = (layout.quantities[key].tex for key in (approach.name, layout.variable))
            way = f"({{{t}}}^* - {t})" if approach.place > scene.main.origin else f"({t} - {{{t}}}^*)"
            power = "" if power_of(approach) == "1" else f"^{{{power_of(approach)}}}"
            right = rf"\log{way}" if approach.logarithmic else way + power
            law = rf"{name}{_tex(offset_of(approach))} \propto {right}"
            laws += [f"${law}$ at ${{{t}}}^* = {_tex(f'{approach.place:.10g}')}$"] * bool(name and t)
    return laws


def _tex(number: str) -> str:
    digits, _, decades = number.partition("e")
    return rf"{digits} \times 10^{{{int(decades)}}}" if decades else digits


def power_of(approach: Approach) -> str:
    """The exponent, as a fraction if it is a plain one."""
    plain = Fraction(approach.exponent).limit_denominator(_DENOMINATOR)
    return str(plain) if abs(plain - approach.exponent) < _FITTED else f"{approach.exponent:.3g}"


def offset_of(approach: Approach) -> str:
    """What follows the variable's name where its limit is taken off."""
    limit = approach.limit
    return f" {'-' if limit > 0 else '+'} {abs(limit):.6g}" if limit and math.isfinite(limit) else ""


def fit_of(approach: Approach) -> Fit:
    """The line has the law's slope, and goes through the nearer half of the points. It is NaN if no law holds."""
    limit = approach.limit if math.isfinite(approach.limit) else 0.0
    left = np.abs(approach.values - limit)
    clear = np.isfinite(left) & (left > _CLEAR * abs(limit))
    x, y = (
        np.log10(approach.distances[clear]),
        approach.values[clear] if approach.logarithmic else np.log10(left[clear]),
    )
    if not approach.steady or len(x) < 3:
        return Fit(x, y, x * np.nan)
    near = slice(len(x) // 2, None)
    slope = np.polyfit(x[near], y[near], 1)[0] if approach.logarithmic else approach.exponent
    return Fit(x, y, slope * x + np.median((y - slope * x)[near]))
