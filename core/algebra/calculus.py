"""Values and derivatives of expressions."""

import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from operator import mul
from typing import Any

import numpy as np

from ..base.arrays import Floats
from .expression import UNIT, ZERO, Call, Choice, Expr, Number, Product, Sum, Symbol, add, choose, multiply, total, walk
from .functions import FUNCTIONS, size, whole

_EPSILON = Fraction(sys.float_info.epsilon)


def evaluate(
    exprs: Sequence[Expr], values: Mapping[str, Any], given: Mapping[Expr, Any] = {}, zero_wins: bool = False
) -> list[Floats]:
    """The values of ``exprs`` for numbers or arrays, broadcast to one shape. Undefined values are NaN.

    Nodes that are ``given`` take those values. If ``zero_wins``, a factor of 0 makes a product 0 whatever the others
    are, so that NaN can stand for "anything".
    """
    if not exprs:
        return []
    known: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node, numbers in _schedule(tuple(exprs)):
            if given and node in given:
                known[node] = given[node]
            elif isinstance(node, Number):
                known[node] = numbers[0]
            elif isinstance(node, Symbol):
                known[node] = np.asarray(values[node.name], dtype=np.float64)
            elif isinstance(node, Sum):
                known[node] = sum(map(mul, numbers[1:], map(known.__getitem__, node.children))) + numbers[0]
            elif isinstance(node, Product):
                powers = [
                    known[base] if p == 1 else np.power(known[base], p)
                    for base, p in zip(node.children, numbers, strict=True)
                ]
                known[node] = reduce(_times_or_zero if zero_wins else np.multiply, powers)
            elif isinstance(node, Choice):
                open_ended = np.isnan(sum(values[name] for name in node.test.symbols))
                chosen = np.where(known[node.test] > 0, known[node.then], known[node.otherwise])
                known[node] = np.where(open_ended, np.nan, chosen)
            elif isinstance(node, Call):
                known[node] = FUNCTIONS[node.function].value(known[node.argument])
    shapes = {np.asarray(value).shape for value in values.values() if not isinstance(value, float)} or {()}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    found = [np.empty(shape) for _ in exprs]
    for array, expr in zip(found, exprs, strict=True):
        array[...] = known[expr]
    return found


@lru_cache(maxsize=512)
def _schedule(exprs: tuple[Expr, ...]) -> list[tuple[Expr, list[np.float64]]]:
    """Each node in its turn, with its numbers as floats: its value, its constant and weights, or its exponents."""

    def numbers(node: Expr) -> list[Fraction]:
        if isinstance(node, Sum):
            return [node.constant, *(weight for _, weight in node.terms)]
        if isinstance(node, Product):
            return [p for _, p in node.factors]
        return [node.value] if isinstance(node, Number) else []

    return [(node, [*map(np.float64, numbers(node))]) for node in walk(exprs)]


def _times_or_zero(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def derivatives(exprs: Sequence[Expr], rates: Mapping[str, Expr]) -> list[Expr]:
    """How fast ``exprs`` change while each symbol changes at its rate. Symbols with no rate stand still."""
    rate: dict[Expr, Expr] = {}
    for node in walk(exprs):
        if node.symbols.isdisjoint(rates):
            rate[node] = ZERO
        elif isinstance(node, Symbol):
            rate[node] = rates[node.name]
        elif isinstance(node, Sum):
            rate[node] = add((rate[term], weight) for term, weight in node.terms)
        elif isinstance(node, Product):
            rate[node] = add(
                (multiply([(Product(((base, -UNIT),)), UNIT), (node, UNIT), (rate[base], UNIT)]), exponent)
                for base, exponent in node.factors
                if rate[base] != ZERO
            )
        elif isinstance(node, Call):
            rate[node] = FUNCTIONS[node.function].slope(node.argument) * rate[node.argument]
        elif isinstance(node, Choice):
            rate[node] = choose(node.test, rate[node.then], rate[node.otherwise], type(node))
    return [rate[expr] for expr in exprs]


def rounding(expr: Expr) -> Expr:
    """A bound on the rounding error in the value of ``expr``: Wilkinson's running error.

    It is arranged to overflow no sooner than the value does.
    """
    error: dict[Expr, Expr] = {}
    for node in walk([expr]):
        inherited: Expr = ZERO
        if isinstance(node, Sum):
            inherited = add((error[term], abs(weight)) for term, weight in node.terms) + _EPSILON * abs(node.constant)
        elif isinstance(node, Product):
            inherited = total(abs(p) * _passed_on(node, base, p, error[base]) for base, p in node.factors)
        elif isinstance(node, Call):
            inherited = size(FUNCTIONS[node.function].slope(node.argument)) * error[node.argument]
        elif isinstance(node, Choice):
            inherited = choose(node.test, error[node.then], error[node.otherwise])
        error[node] = whole(inherited + _EPSILON * size(node))
    return error[expr]


def _passed_on(product: Product, base: Expr, exponent: Fraction, error: Expr) -> Expr:
    if exponent < 1:
        return size(product) * whole(error / size(base))
    return size(multiply((other, p - (other == base)) for other, p in product.factors)) * error
