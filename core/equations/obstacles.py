"""The denominators and radicands of typed equations, in the user's own terms, for telling why a solution ends."""

from collections.abc import Mapping
from typing import Any

from ..algebra.calculus import evaluate
from ..algebra.expression import Expr, Sum, argument_of, factorise, factors_of, walk
from ..algebra.printing import text_of
from ..model import Obstacle
from .meaning import Meaning
from .surfaces import poles_in

_DENOMINATOR = "the denominator {}"


def obstacles_in(meaning: Meaning, values: Mapping[str, Any]) -> list[Obstacle]:
    roles: dict[Expr, str] = {}
    for node in walk(meaning.slopes.values()):
        if (s := argument_of(node, "sign")) is not None:
            roles.setdefault(s, "{}, where the equations switch,")
        elif (u := argument_of(node, "asin", "acos", "acosh")) is not None:
            roles[1 - u**2] = "{}, at the edge of an inverse function's domain,"
        for base, exponent in factors_of(argument_of(node, "log") or node):
            if (s := argument_of(base, "abs")) is not None and argument_of(node, "log"):
                roles[s] = "{}, under a logarithm,"
            elif s is not None and exponent != 1:
                roles[s] = _DENOMINATOR if exponent < 0 else "{}, under a root,"
    roles |= dict.fromkeys(poles_in(meaning), _DENOMINATOR)
    found = [s for s in roles if s.symbols & meaning.moving]
    names = {_core(definition): name for name, definition in meaning.definitions.items()}
    return [
        Obstacle(names.get(s) or text_of(_upright(s)), roles[s], s.symbols, column)
        for s, column in zip(found, evaluate(found, values), strict=True)
    ]


def _core(definition: Expr) -> Expr:
    """What a definition such as r = sqrt(x² + y²) is a power of."""
    bases = [base for base, p in factorise(definition)[1] if not argument_of(base, "domain", "sign")]
    if len(bases) != 1 or any(p < 0 for _, p in factorise(definition)[1]):
        return definition
    return argument_of(bases[0], "abs") or bases[0]


def _upright(s: Expr) -> Expr:
    return -s if isinstance(s, Sum) and text_of(s).startswith("-") else s
