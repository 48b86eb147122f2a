"""The elementary functions: their values and their derivatives."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .expression import ZERO, Call, Expr, Number


class Function(NamedTuple):
    value: Callable[[Floats], Floats]
    slope: Callable[[Expr], Expr]


def _domain(x: Floats) -> Floats:
    """1 where ``x`` ≥ 0 and NaN elsewhere: the factor that marks where an even root or a logarithm exists."""
    return np.where(x >= 0, 1.0, np.nan)


_HALF = Fraction(1, 2)

# The tape knows a function by its place in this table.
FUNCTIONS = {
    "abs": Function(np.abs, lambda x: Call("sign", x)),
    "sign": Function(np.sign, lambda x: ZERO),
    "domain": Function(_domain, lambda x: ZERO),
    "exp": Function(np.exp, lambda x: Call("exp", x)),
    "log": Function(np.log, lambda x: 1 / x),
    "sin": Function(np.sin, lambda x: Call("cos", x)),
    "cos": Function(np.cos, lambda x: -Call("sin", x)),
    "tan": Function(np.tan, lambda x: 1 + Call("tan", x) ** 2),
    "sinh": Function(np.sinh, lambda x: Call("cosh", x)),
    "cosh": Function(np.cosh, lambda x: Call("sinh", x)),
    "tanh": Function(np.tanh, lambda x: 1 - Call("tanh", x) ** 2),
    "asin": Function(np.arcsin, lambda x: (1 - x**2) ** -_HALF),
    "acos": Function(np.arccos, lambda x: -((1 - x**2) ** -_HALF)),
    "atan": Function(np.arctan, lambda x: 1 / (1 + x**2)),
    "asinh": Function(np.arcsinh, lambda x: (1 + x**2) ** -_HALF),
    "acosh": Function(np.arccosh, lambda x: (x**2 - 1) ** -_HALF),
    "atanh": Function(np.arctanh, lambda x: 1 / (1 - x**2)),
    "sech": Function(lambda x: 1 / np.cosh(x), lambda x: -Call("sech", x) * Call("tanh", x)),
    "fermi": Function(lambda x: 1 / (np.exp(x) + 1), lambda x: -Call("fermi", x) * Call("fermi", -x)),
    "bose": Function(lambda x: 1 / np.expm1(x), lambda x: Call("bose", x) * Call("bose", -x)),
}


def call(function: str, argument: Expr) -> Expr:
    """``function(argument)``, worked out if the argument is a number."""
    if not isinstance(argument, Number):
        return Call(function, argument)
    with np.errstate(all="ignore"):
        value = float(FUNCTIONS[function].value(np.array(float(argument.value))))
    if not math.isfinite(value):
        raise ArithmeticError(f"{function} has no finite real value here")
    return Number(Fraction(value))
