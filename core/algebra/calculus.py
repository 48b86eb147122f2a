"""Values and derivatives of expressions."""

import sys
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from operator import add as plus
from operator import itemgetter, mul
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats
from .expression import (
    UNIT,
    ZERO,
    Call,
    Choice,
    Expr,
    Number,
    Product,
    Sum,
    Symbol,
    Weighted,
    add,
    choose,
    multiply,
    total,
    walk,
)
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
    constants, names, steps, wanted = _schedule(tuple(exprs), tuple(given), zero_wins)
    known = [*given.values(), *constants]
    for place, name in names:
        known[place] = np.asarray(values[name], dtype=np.float64)[()]
    with np.errstate(all="ignore"):
        for place, operation, operands in steps:
            known[place] = operation(*operands(known))
    shapes = {getattr(one, "shape", ()) or np.shape(one) for one in values.values() if not isinstance(one, float)}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    found = [np.empty(shape) for _ in exprs]
    for array, place in zip(found, wanted, strict=True):
        array[...] = known[place]
    return found


class _Schedule(NamedTuple):
    """Work on a list of values, in which those that are given come first.

    Attributes:
        constants: The rest of it at the outset.
        names: The place of each symbol's value.
        steps: The place of a result, its operation, and what picks the operands.
    """

    constants: list[Any]
    names: list[tuple[int, str]]
    steps: list[tuple[int, Callable[..., Any], Callable[[list[Any]], Any]]]
    wanted: list[int]


@lru_cache(maxsize=512)
def _schedule(exprs: tuple[Expr, ...], given: tuple[Expr, ...], zero_wins: bool) -> _Schedule:
    plan, places = _Schedule([], [], [], []), {node: place for place, node in enumerate(given)}

    def fresh(value: Fraction | None = None) -> int:
        plan.constants.append(None if value is None else np.float64(value))
        return len(given) + len(plan.constants) - 1

    def do(place: int, operation: Callable[..., Any], first: int, *more: int) -> int:
        plan.steps.append((place, operation, itemgetter(first, *more) if more else itemgetter(slice(first, first + 1))))
        return place

    def fold(own: int, pairs: Weighted, weigh: Callable[..., Any], combine: Callable[..., Any]) -> int:
        so_far = None
        for operand, weight in pairs:
            part = places[operand]
            if weight != 1:
                part = do(own if so_far is None else spare, weigh, part, fresh(weight))
            so_far = part if so_far is None else do(own, combine, so_far, part)
        return own if so_far is None else so_far

    @cache
    def named(name: str) -> int:
        plan.names.append((place := fresh(), name))
        return place

    spare = fresh()
    for node in (node for node in walk(exprs) if node not in places):
        if isinstance(node, Symbol):
            places[node] = named(node.name)
        elif isinstance(node, Sum):
            places[node] = do(own := fresh(), plus, fold(own, node.terms, mul, plus), fresh(node.constant))
        elif isinstance(node, Product):
            places[node] = fold(fresh(), node.factors, np.power, _times_or_zero if zero_wins else mul)
        elif isinstance(node, Call):
            places[node] = do(fresh(), FUNCTIONS[node.function].value, places[node.argument])
        elif isinstance(node, Choice):
            branches = places[node.test], places[node.then], places[node.otherwise]
            places[node] = do(fresh(), _chosen, *branches, *map(named, node.test.symbols))
        elif isinstance(node, Number):
            places[node] = fresh(node.value)
    return plan._replace(wanted=[places[expr] for expr in exprs])


def _chosen(test: Any, then: Any, otherwise: Any, *symbols: Any) -> Any:
    return np.where(np.isnan(sum(symbols)), np.nan, np.where(test > 0, then, otherwise))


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
