"""Building an expression anew from changed parts."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from .expression import (
    UNIT,
    Call,
    Choice,
    Expr,
    Product,
    Sum,
    add,
    argument_of,
    choose,
    factorise,
    lift,
    multiply,
    walk,
)
from .functions import call


def rebuilt(node: Expr, new: Mapping[Expr, Expr]) -> Expr:
    """``node`` with each child replaced by its entry in ``new``."""
    if all(new[child] == child for child in node.children):
        return node
    if isinstance(node, Sum):
        return add([(lift(node.constant), UNIT), *((new[term], weight) for term, weight in node.terms)])
    if isinstance(node, Product):
        return multiply(power for base, exponent in node.factors for power in _powers(base, new[base], exponent))
    if isinstance(node, Choice):
        return choose(new[node.test], new[node.then], new[node.otherwise], type(node))
    assert isinstance(node, Call)
    return call(node.function, new[node.argument])


def _powers(old: Expr, base: Expr, exponent: Fraction) -> list[tuple[Expr, Fraction]]:
    """What stands for an abs has no negative factor, so a root goes to each of them."""
    if argument_of(old, "abs") is None:
        return [(base, exponent)]
    scale, factors = factorise(base)
    return [(lift(scale), exponent), *((factor, p * exponent) for factor, p in factors)]


def rewritten(exprs: Sequence[Expr], rule: Callable[[Expr, Mapping[Expr, Expr]], Expr | None]) -> list[Expr]:
    """``exprs`` rewritten from the inside out. ``rule(node, new)`` gives None for a node that it leaves alone."""
    new: dict[Expr, Expr] = {}
    for node in walk(exprs):
        found = rule(node, new)
        new[node] = rebuilt(node, new) if found is None else found
    return [new[expr] for expr in exprs]


def replaced(expr: Expr, changes: Mapping[Expr, Expr]) -> Expr:
    return rewritten([expr], lambda node, _: changes.get(node))[0]
