"""Identities that bring out what a formula hides: a square or a ramp."""

import math

from .expression import Call, Expr, Sum, argument_of, factors_of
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
