"""Identities that bring out what a formula hides: a square, a ramp, or a quotient that need not overflow."""

import math
from fractions import Fraction

from .expression import ONE, UNIT, Call, Expr, Number, Sum, argument_of, factorise, factors_of, multiply
from .functions import call


def as_square(expr: Expr) -> Expr:
    """``expr`` as a square, if it is one of the usual ones, such as 1 − cos u. Its zeros are then seen to be double."""
    if not (isinstance(expr, Sum) and len(expr.terms) == 1 and abs(expr.constant) == abs(expr.terms[0][1])):
        return expr
    ((term, weight),), c = expr.terms, expr.constant
    (base, exponent), *others = factors_of(term)
    if others or not isinstance(base, Call):
        return expr
    u, minus = base.argument, weight == -c
    match base.function, exponent:
        case "cos", 1:
            return 2 * c * call("sin" if minus else "cos", u / 2) ** 2
        case "sin", 1:
            return 2 * c * call("sin" if minus else "cos", math.pi / 4 - u / 2) ** 2
        case "cosh", 1 if minus:
            return -2 * c * call("sinh", u / 2) ** 2
        case "sin" | "cos", 2 if minus:
            return c * call("cos" if base.function == "sin" else "sin", u) ** 2
    return expr


def as_ramp(expr: Expr) -> tuple[Expr, Expr] | None:
    """c·(|u| ± u), which is 0 on one whole side, as a height 2c|u| and a step that is 0 or 1; or None."""
    for term, weight in expr.terms if isinstance(expr, Sum) else ():
        if (u := argument_of(term, "abs")) is not None:
            for side in (1, -1):
                if expr == weight * term + side * weight * u:
                    return 2 * weight * term, (1 + side * Call("sign", u)) / 2
    return None


def without_overflow(expr: Expr) -> Expr:
    """``expr`` with the likes of 1/(1 + exp u) and 1/cosh u as single functions, which stay finite for any u."""
    scale, factors = factorise(expr)
    inverses = {base: _inverse(base) for base, exponent in factors if exponent < 0 and exponent.denominator == 1}
    if not any(inverses.values()):
        return expr
    powers = ((inverse, -p) if (inverse := inverses.get(base)) else (base, p) for base, p in factors)
    return multiply([(Number(scale), UNIT), *powers])


def _inverse(expr: Expr) -> Expr | None:
    if (u := argument_of(expr, "cosh", "exp")) is not None:
        return Call("sech", u) if argument_of(expr, "cosh") else Call("exp", -u)
    if isinstance(expr, Sum) and expr.constant and len(expr.terms) == 1 and (u := argument_of(expr.terms[0][0], "exp")):
        ratio: Fraction = expr.terms[0][1] / expr.constant
        shifted = u + call("log", Number(abs(ratio)))
        return (Call("fermi", shifted) if ratio > 0 else -Call("bose", shifted)) * (ONE / expr.constant)
    return None
