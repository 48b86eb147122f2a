"""Finding the singular surfaces of a system, and deciding what each allows."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..algebra.calculus import derivatives
from ..algebra.expression import (
    ONE,
    UNIT,
    Call,
    Expr,
    Product,
    Sum,
    add,
    argument_of,
    factorise,
    factors_of,
    lift,
    multiply,
    walk,
)
from ..algebra.functions import call
from ..algebra.printing import equation_of
from ..system import Passage
from .meaning import Meaning

# Up to this n, s = σwⁿ makes the system polynomial in w. Higher powers are too flat for a series to see.
_LARGEST_ROOT = 6


@dataclass(frozen=True)
class Singular:
    """A surface s = 0 on which the equations are not smooth.

    Attributes:
        speed: ds/dt.
        n: The power in s = σwⁿ, or None if the surface needs no state w.
        abrupt: Some term jumps there.
    """

    s: Expr
    speed: Expr
    passage: Passage
    n: Fraction | None
    abrupt: bool

    @property
    def label(self) -> str:
        return equation_of(self.s)


def zeros_in(meaning: Meaning) -> list[Expr]:
    """Every s that stands in an abs(s) or a sign(s), inner ones first."""
    moving = {meaning.variable, *meaning.slopes}
    arguments = (argument_of(node, "abs", "sign") for node in walk(meaning.slopes.values()))
    return list(dict.fromkeys(s for s in arguments if s is not None and s.symbols & moving))


def poles_in(meaning: Meaning) -> list[Expr]:
    """Every plain denominator. Nothing crosses these, and the integrator finds them unaided; they are for drawing."""
    moving = {meaning.variable, *meaning.slopes}
    powers = (factor for node in walk(meaning.slopes.values()) for factor in factors_of(node))
    return list(dict.fromkeys(s for s, p in powers if p < 0 and argument_of(s, "abs") is None and s.symbols & moving))


def classify(meaning: Meaning, zeros: Sequence[Expr]) -> list[Singular]:
    """Those that can be crossed come first."""
    speeds = derivatives(zeros, {meaning.variable: ONE, **meaning.slopes})
    roots = [*meaning.slopes.values(), *speeds]
    nodes = list(walk(roots))
    exponents: dict[Expr, set[Fraction]] = defaultdict(set)
    marks: dict[str, set[Expr]] = defaultdict(set)
    for node in nodes:
        for base, exponent in factors_of(node):
            if (s := argument_of(base, "abs")) is not None:
                exponents[s].add(exponent)
        if isinstance(node, Call) and node.function in ("domain", "log"):
            inner = (argument_of(base, "abs", "sign") for base, _ in factorise(node.argument)[1])
            marks[node.function].update(s for s in inner if s is not None)
    for node in [*roots, *(child for parent in nodes if not isinstance(parent, Product) for child in parent.children)]:
        bases = dict(factors_of(node))
        signed = (argument_of(base, "sign") for base in bases)
        marks["abrupt"].update(s for s in signed if s is not None and Call("abs", s) not in bases)

    found = []
    for s, speed in zip(zeros, speeds, strict=True):
        orders = _orders(nodes, s)
        lowest = min(orders[root] for root in roots)
        n = Fraction(math.lcm(*(exponent.denominator for exponent in exponents[s])))
        passage, root = _treatment(lowest, orders[speed] < 0, n, edge=s in marks["domain"], logarithm=s in marks["log"])
        found.append(Singular(s, speed, passage, root, s in marks["abrupt"]))
    return sorted(found, key=lambda surface: surface.passage == Passage.STOP)


def _treatment(
    lowest: Fraction | float, racing: bool, n: Fraction, edge: bool, logarithm: bool
) -> tuple[Passage, Fraction | None]:
    """What to do where the worst term goes as |s|^lowest, and the powers of |s| have the common denominator n."""
    if lowest <= -1 or racing:  # the term has no integral, or the surface is met at infinite speed
        return Passage.STOP, None
    if edge:  # w finds the edge where s itself only grazes it, as the level in a draining tank does
        return Passage.STOP, None if n == 1 else n if n <= _LARGEST_ROOT else UNIT
    if logarithm or n > _LARGEST_ROOT:  # the least n that leaves every term bounded
        return Passage.HOP, 1 / (1 + Fraction(min(lowest, 0)))
    return Passage.CROSS, None if n == 1 else n


def _orders(nodes: Iterable[Expr], s: Expr) -> dict[Expr, Fraction | float]:
    """For each node, the γ for which it is of the order of |s|^γ beside the surface, as far as its form shows."""
    orders: dict[Expr, Fraction | float] = defaultdict(int)
    for node in (node for node in nodes if s.symbols <= node.symbols):
        order: Fraction | float = 0
        if s in (node, argument_of(node, "abs")):
            order = 1
        elif isinstance(node, Sum):
            order = min([orders[term] for term, _ in node.terms] + [0] * (node.constant != 0))
        elif isinstance(node, Product):
            parts = [(orders[base], exponent) for base, exponent in node.factors]
            order = -math.inf if any(o == -math.inf for o, _ in parts) else sum(o * exponent for o, exponent in parts)
        elif isinstance(node, Call) and orders[node.argument] < 0 and node.function not in ("sign", "domain", "log"):
            order = orders[node.argument] if node.function == "abs" else -math.inf
        orders[node] = order
    return orders


StandIn = tuple[Expr, Expr, Expr, Fraction]


def substituted(exprs: Sequence[Expr], stand_in: Callable[[Expr, Expr], StandIn | None]) -> list[Expr]:
    """``exprs`` with their surfaces replaced.

    ``stand_in(s, rebuilt s)`` gives None for an ordinary node. For a surface it gives what is to stand for s and for
    sign(s), and a base and a power that stand for abs(s).
    """
    new: dict[Expr, Expr] = {}
    stand_ins: dict[Expr | None, StandIn] = {}

    def power(base: Expr, exponent: Fraction) -> tuple[Expr, Fraction]:
        if found := stand_ins.get(argument_of(base, "abs")):
            return found[2], found[3] * exponent
        return new[base], exponent

    for node in walk(exprs):
        if isinstance(node, Sum):
            rebuilt = add([(lift(node.constant), UNIT), *((new[term], weight) for term, weight in node.terms)])
        elif isinstance(node, Product) or argument_of(node, "abs") in stand_ins:
            rebuilt = multiply(power(*factor) for factor in factors_of(node))
        elif isinstance(node, Call):
            found = stand_ins.get(argument_of(node, "sign"))
            rebuilt = found[1] if found else call(node.function, new[node.argument])
        else:
            rebuilt = node
        if found := stand_in(node, rebuilt):
            stand_ins[node] = found
        new[node] = found[0] if found else rebuilt
    return [new[expr] for expr in exprs]
