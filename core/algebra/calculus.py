"""Values and derivatives of expressions."""

import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add as plus
from operator import mul
from typing import Any, NamedTuple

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
    (steps, wanted), times = _schedule(tuple(exprs)), _times_or_zero if zero_wins else mul
    known: list[Any] = []
    with np.errstate(all="ignore"):
        for node, constant, operands in steps:
            if given and node in given:
                value = given[node]
            elif isinstance(node, Symbol):
                value = np.asarray(values[node.name], dtype=np.float64)[()]
            elif isinstance(node, Sum):
                value = reduce(plus, [known[i] if w is None else w * known[i] for i, w in operands]) + constant
            elif isinstance(node, Product):
                value = reduce(times, [known[i] if p is None else np.power(known[i], p) for i, p in operands])
            elif isinstance(node, Call):
                value = FUNCTIONS[node.function].value(known[operands[0][0]])
            elif isinstance(node, Choice):
                test, then, otherwise = (known[i] for i, _ in operands)
                open_ended = np.isnan(sum(values[name] for name in node.test.symbols))
                value = np.where(open_ended, np.nan, np.where(test > 0, then, otherwise))
            else:
                value = constant
            known.append(value)
    shapes = {np.shape(value) for value in values.values() if not isinstance(value, float)} or {()}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    found = [np.empty(shape) for _ in exprs]
    for array, place in zip(found, wanted, strict=True):
        array[...] = known[place]
    return found


class _Step(NamedTuple):
    """A node, with its value or constant. Each operand is an earlier step, with its weight or exponent unless 1."""

    node: Expr
    constant: np.float64
    operands: list[tuple[int, np.float64 | None]]


@lru_cache(maxsize=512)
def _schedule(exprs: tuple[Expr, ...]) -> tuple[list[_Step], list[int]]:
    """The steps, and which of them give ``exprs``."""
    places = {node: place for place, node in enumerate(walk(exprs))}

    def step(node: Expr) -> _Step:
        constant = node.constant if isinstance(node, Sum) else node.value if isinstance(node, Number) else 0
        pairs = node.terms if isinstance(node, Sum) else node.factors if isinstance(node, Product) else None
        weighted = pairs or [(child, UNIT) for child in node.children]
        return _Step(
            node, np.float64(constant), [(places[one], None if w == 1 else np.float64(w)) for one, w in weighted]
        )

    return [step(node) for node in places], [places[expr] for expr in exprs]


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
