"""The elementary functions. A line of this table is all that the parser, the algebra and the kernels need."""

import math
from collections.abc import Callable
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .expression import ONE, ZERO, Call, Expr, Number


class Kind(Enum):
    """What an integrator must beware of."""

    PLAIN = "Its series shows how far it can be trusted."
    SATURATING = "It looks flat from afar, and comes to life within a few units of its argument."
    MARK = "It is for the algebra's own use, and has no name that users could type."


class Function(NamedTuple):
    """``value`` takes arrays, and is compiled for floats. ``pole`` gives what is 0 where the function is infinite."""

    value: Callable[[Any], Any]
    slope: Callable[[Expr], Expr]
    kind: Kind = Kind.PLAIN
    pole: Callable[[Expr], Expr] | None = None


_HALF = Fraction(1, 2)
_erf = np.vectorize(lambda x: math.erf(x), otypes=[float])  # NumPy has none; the kernels compile its pyfunc

FUNCTIONS = {
    "abs": Function(np.abs, lambda x: Call("sign", x)),
    "sign": Function(np.sign, lambda x: ZERO),
    "exp": Function(np.exp, lambda x: Call("exp", x), Kind.SATURATING),
    "log": Function(np.log, lambda x: 1 / x, pole=lambda x: x),
    "sin": Function(np.sin, lambda x: Call("cos", x)),
    "cos": Function(np.cos, lambda x: -Call("sin", x)),
    "tan": Function(np.tan, lambda x: 1 + Call("tan", x) ** 2, pole=lambda x: Call("cos", x)),
    "sinh": Function(np.sinh, lambda x: Call("cosh", x)),
    "cosh": Function(np.cosh, lambda x: Call("sinh", x)),
    "tanh": Function(np.tanh, lambda x: Call("sech", x) ** 2, Kind.SATURATING),  # 1 − tanh² would cancel
    "sech": Function(lambda x: 1 / np.cosh(x), lambda x: -Call("sech", x) * Call("tanh", x), Kind.SATURATING),
    "asin": Function(np.arcsin, lambda x: (1 - x**2) ** -_HALF),
    "acos": Function(np.arccos, lambda x: -((1 - x**2) ** -_HALF)),
    "atan": Function(np.arctan, lambda x: 1 / (1 + x**2)),
    "asinh": Function(np.arcsinh, lambda x: (1 + x**2) ** -_HALF),
    "acosh": Function(np.arccosh, lambda x: (x**2 - 1) ** -_HALF),
    "atanh": Function(np.arctanh, lambda x: 1 / (1 - x**2), pole=lambda x: 1 - x**2),
    "erf": Function(_erf, lambda x: 2 / math.sqrt(math.pi) * Call("exp", -(x**2)), Kind.SATURATING),
    "floor": Function(np.floor, lambda x: ZERO),
    # 1 where x ≥ 0 and NaN elsewhere: the factor that marks where an even root or a logarithm exists.
    "domain": Function(lambda x: 1 + 0 * np.sqrt(np.sign(x)), lambda x: ZERO, Kind.MARK),
    # x, which the normal form must not take apart.
    "whole": Function(lambda x: x, lambda x: ONE, Kind.MARK),
    # |x| as a yardstick: it makes no surface, and stands still during a step.
    "size": Function(np.abs, lambda x: ZERO, Kind.MARK),
    "nearest": Function(np.rint, lambda x: ZERO, Kind.MARK),
}


def call(function: str, argument: Expr) -> Expr:
    """``function(argument)``, worked out if the argument is a number."""
    if not isinstance(argument, Number):
        return Call(function, argument)
    if (function, argument) == ("whole", ZERO):  # a branch that is not taken may divide by it
        return Call(function, argument)
    with np.errstate(all="ignore"):
        value = float(FUNCTIONS[function].value(np.array(float(argument.value))))
    if not math.isfinite(value):
        raise ArithmeticError(f"{function} has no finite real value here")
    return Number(Fraction(value))


def size(expr: Expr) -> Expr:
    return call("size", expr)


def whole(expr: Expr) -> Expr:
    return call("whole", expr)
