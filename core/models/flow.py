"""A model as a plain vector field, for what can be learnt without integrating it."""

from collections.abc import Mapping
from typing import NamedTuple

from ..algebra.expression import Expr


class Flow(NamedTuple):
    """d(state)/d(variable) = slopes[state].

    Attributes:
        typed: The slopes as they were typed. They lose digits, but know the value exactly on a switch.
        constraints: What is 0 on every solution.
        invariants: What else keeps its value.
        values: The parameters, and the variable and the states at the start.
        resets: Events change the states, so that a run cannot be traced back.
    """

    variable: str
    slopes: Mapping[str, Expr]
    typed: Mapping[str, Expr]
    constraints: tuple[Expr, ...]
    invariants: Mapping[str, Expr]
    values: Mapping[str, float]
    resets: bool

    @property
    def is_driven(self) -> bool:
        return any(self.variable in slope.symbols for slope in self.slopes.values())
