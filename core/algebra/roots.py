"""Real roots, absolute values, signs and logarithms, taken apart factor by factor.

Afterwards every place where an expression is not smooth shows as abs(s) or sign(s) of a single factor s.
"""

from fractions import Fraction

from .expression import ONE, UNIT, Call, Expr, Number, Sum, argument_of, factorise, factors_of, multiply
from .functions import call


def magnitude(expr: Expr, exponent: Fraction = UNIT) -> Expr:
    """|expr| ^ exponent"""
    scale, factors = factorise(expr)
    powers: list[tuple[Expr, Fraction]] = [(Number(abs(scale)), exponent)]
    for base, inner in factors:
        if argument_of(base, "sign") is None:
            plain = _is_plainly_positive(base) or inner.denominator != 1
            turned = not plain and _is_plainly_positive(-base)
            powers.append((base if plain else -base if turned else Call("abs", base), inner * exponent))
    return multiply(powers)


def sign(expr: Expr) -> Expr:
    scale, factors = factorise(expr)
    powers: list[tuple[Expr, Fraction]] = [(Number(Fraction((scale > 0) - (scale < 0))), UNIT)]
    for base, inner in factors:
        if argument_of(base, "sign", "domain") is not None:
            powers.append((base, UNIT))
        elif inner % 2 == 1 and not _is_plainly_positive(base):
            powers.append((-ONE if _is_plainly_positive(-base) else Call("sign", base), UNIT))
    return multiply(powers)


def real_power(base: Expr, exponent: Fraction, odd_roots: bool = True) -> Expr:
    """base ^ exponent. With ``odd_roots``, an odd denominator takes the real root; else the base must be ≥ 0."""
    if exponent.denominator == 1:
        return base**exponent
    if odd_roots and exponent.denominator % 2:
        return magnitude(base, exponent) * (sign(base) if exponent.numerator % 2 else ONE)
    return magnitude(base, exponent) * _domain(base)


def logarithm(expr: Expr) -> Expr:
    return call("log", magnitude(expr)) * _domain(expr)


def _domain(base: Expr) -> Expr:
    side = sign(base)
    if isinstance(side, Number) and side.value < 0:
        raise ArithmeticError("a negative number has no real logarithm, even root or decimal power")
    return call("domain", side)


def _is_plainly_positive(expr: Expr) -> bool:
    """Whether the form alone shows that ``expr`` needs no abs, and has no zero that is not already marked."""
    if isinstance(expr, Sum):
        return expr.constant > 0 and all(
            weight > 0 and all(p % 2 == 0 or _is_plainly_positive(base) for base, p in factors_of(term))
            for term, weight in expr.terms
        )
    return argument_of(expr, "abs", "exp", "cosh", "domain") is not None
