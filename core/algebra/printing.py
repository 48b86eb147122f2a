"""Expressions as short plain text, for messages and labels."""

from fractions import Fraction

from ..base.errors import clipped
from .expression import Call, Choice, Expr, Number, Sum, Switch, Symbol, argument_of, factorise, factors_of

_DEEPEST = 5
_LONGEST = 80


def equation_of(surface: Expr) -> str:
    """``surface`` = 0, with the negative terms moved to the right."""
    if not isinstance(surface, Sum):
        return clipped(f"{_text(surface, 0)}=0", _LONGEST)
    sides = ([(t, w) for t, w in surface.terms if w > 0], [(t, -w) for t, w in surface.terms if w < 0])
    flip = not sides[0] or (bool(sides[1]) and _simplest(sides[1]) < _simplest(sides[0]))
    left, right = sides[::-1] if flip else sides
    constant = surface.constant if flip else -surface.constant
    return clipped(f"{_sum(left, Fraction(0), 0)}={_sum(right, constant, 0)}", _LONGEST)


def text_of(expr: Expr) -> str:
    return clipped(_text(expr, 0), _LONGEST)


def _simplest(terms: list[tuple[Expr, Fraction]]) -> tuple[int, str]:
    return min((term.depth, _text(term, 0)) for term, _ in terms)


def _number(value: Fraction) -> str:
    short = f"{float(value):.12g}"
    return str(value) if value.denominator < 100 and len(str(value)) < len(short) else short


def _sum(terms: list[tuple[Expr, Fraction]], constant: Fraction, depth: int) -> str:
    parts = sorted(
        ("+" if weight > 0 else "-") + (f"{_number(abs(weight))}*" if abs(weight) != 1 else "") + _text(term, depth)
        for term, weight in terms[:8]
    )
    if constant or not parts:
        parts.append(("+" if constant >= 0 else "-") + _number(abs(constant)))
    return "".join(parts).removeprefix("+") + "+…" * (len(terms) > 8)


def _text(expr: Expr, depth: int) -> str:
    if isinstance(expr, Number):
        return _number(expr.value)
    if isinstance(expr, Symbol):
        return expr.name
    if depth > _DEEPEST:
        return "…"
    if isinstance(expr, Sum):
        return _sum(list(expr.terms), expr.constant, depth + 1)
    if isinstance(expr, Switch):
        scale, factors = factorise(expr.test)
        s = argument_of(factors[0][0], "sign")
        test = f"{_text(expr.test, depth + 1)}>0" if s is None else f"{_text(s, depth + 1)}{'<>'[scale > 0]}0"
        return f"if({test},{_text(expr.then, depth + 1)},{_text(expr.otherwise, depth + 1)})"
    if isinstance(expr, Choice):
        return _text(expr.otherwise, depth)
    if isinstance(expr, Call):
        return f"{expr.function.removeprefix('whole')}({_text(expr.argument, depth + 1)})"
    powers = []
    for base, exponent in factors_of(expr)[:8]:
        if argument_of(base, "domain") is None:
            text = _text(base, depth + 1) if isinstance(base, Symbol | Call) else f"({_text(base, depth + 1)})"
            raised = _number(exponent) if exponent.denominator == 1 and exponent > 0 else f"({_number(exponent)})"
            powers.append(text if exponent == 1 else f"{text}^{raised}")
    return "*".join(sorted(powers))
