"""Values and derivatives of expressions."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Floats
from .expression import UNIT, ZERO, Call, Expr, Number, Product, Sum, Symbol, add, multiply, walk
from .functions import FUNCTIONS


def evaluate(exprs: Sequence[Expr], values: Mapping[str, Any]) -> list[Floats]:
    """The values of ``exprs`` for numbers or arrays, broadcast to one shape. Undefined values are NaN."""
    known: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk(exprs):
            if isinstance(node, Number):
                known[node] = np.float64(node.value)
            elif isinstance(node, Symbol):
                known[node] = np.asarray(values[node.name], dtype=np.float64)
            elif isinstance(node, Sum):
                known[node] = sum(float(weight) * known[term] for term, weight in node.terms) + float(node.constant)
            elif isinstance(node, Product):
                known[node] = reduce(np.multiply, (np.power(known[base], float(p)) for base, p in node.factors))
            elif isinstance(node, Call):
                known[node] = FUNCTIONS[node.function].value(known[node.argument])
    shape = np.broadcast_shapes(*{np.shape(value) for value in values.values()})
    return [np.full(shape, known[expr]) for expr in exprs]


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
    return [rate[expr] for expr in exprs]
