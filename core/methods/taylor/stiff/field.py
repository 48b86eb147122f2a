"""A system's equations as the implicit solver sees them: on fixed sides, and forwards in its own τ."""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....algebra.expression import Number
from ....base.arrays import Floats, Integers
from ....models.system import System
from ..program import TIME
from ..tape import DIVIDE, FUNCTION, POWER, Tape, packed
from .doubled import HIGH, LOW, gradients_at, rates_at, values_at


class Tables(NamedTuple):
    """A tape, with the operations among its ``ops`` that have gradients, and its first ``values``.

    landmarks: Rows (slot, whether it is a denominator or radicand, and not the argument or value of a function).
    roundings: How many operations round what the low parts do not keep.
    """

    fixed: Integers
    ops: Integers
    series: Integers
    values: Floats
    rates: Integers
    watches: Integers
    landmarks: Integers
    roundings: int


@lru_cache(maxsize=64)
def tables_for(system: System) -> Tables:
    tape, watched = Tape(system.inputs, moving=system.rates), [surface.watch for surface in system.surfaces]
    tape.prepare([*system.rates.values(), *watched])
    rates, watches = tape.slots(system.rates.values()), tape.slots(watched)
    series = tape.series([*rates.tolist(), *watches.tolist()])
    landmarks = {(op.b if op.code == DIVIDE else op.a, 1) for op in series if op.code in (DIVIDE, POWER)}
    landmarks |= {(slot, 0) for op in series if op.code == FUNCTION for slot in (op.a, op.out)}
    values = np.column_stack([tape.numbers, np.zeros(len(tape.numbers))])
    for slot, expr in tape.exprs.items():
        if isinstance(expr, Number):
            values[slot, LOW] = expr.value - Fraction(values[slot, HIGH])
    return Tables(
        packed([op for op in tape.ops if not tape.moves(op)], 6),
        packed([op for op in tape.ops if tape.moves(op)], 6),
        packed(series, 6),
        values,
        rates,
        watches,
        packed(sorted(mark for mark in landmarks if tape.flows(mark[0])), 2),
        sum(op.code in (POWER, FUNCTION) for op in series),
    )


class Field:
    """The equations from ``inputs`` on, for a τ that runs in this ``sense``.

    The solver's point holds the time since then, the other states, and last a *scout*. That is tied to a sum over the
    tape's denominators and functions, in which a narrow pulse shows from afar as a logarithm. So the error control
    closes in on each pulse, however still the states lie before it.
    """

    def __init__(self, system: System, inputs: Floats, sense: float) -> None:
        self._tables = tables = tables_for(system)
        self.count, self.began, self._sense = len(system.rates), float(inputs[TIME]), sense
        self._values = tables.values.copy()
        values_at(tables.fixed, self._values, tables.rates[:0], inputs[None].copy(), np.empty((1, 0)))
        self._given, self._rates = np.array([self.began, sense, 1.0]), np.empty(self.count + 1)
        self._arguments = tables.ops, self._values, tables.rates, tables.landmarks, self._given
        self._slopes = np.eye(len(self._values), self.count)
        self.start = np.concatenate([[0.0], inputs[1 : self.count], [0.0]])
        self.start[-1] = self.rates(0.0, self.start)[-1]

    def tether(self, rate: float) -> None:
        """Have the scout follow at this rate."""
        self._given[2] = rate

    def rates(self, _: float, point: Floats) -> Floats:
        rates_at(*self._arguments, point, self._rates)
        return self._rates

    def jacobian(self, _: float, point: Floats) -> Floats:
        """The scout moves nothing, and needs no more than its own entry for Newton's method to settle it."""
        matrix = np.zeros((self.count + 1, self.count + 1))
        matrix[:-1, :-1], matrix[-1, -1] = self.jacobians(self.states(point[None]))[0], -self._given[2]
        return matrix

    def states(self, points: Floats) -> Floats:
        """The system's states for rows of the solver's points."""
        states = points[:, : self.count].copy()
        states[:, TIME] += self.began
        return states

    def jacobians(self, states: Floats) -> Floats:
        return self._sense * self._gradients(self._tables.rates, states, self._slopes)

    def watches(self, states: Floats) -> Floats:
        tables, out = self._tables, np.empty((len(states), len(self._tables.watches)))
        values_at(tables.ops, self._values, tables.watches, states, out)
        return out

    def sensitivities(self, state: Floats) -> tuple[Floats, Floats]:
        """How far the rates and the watches move with a like relative change in each state, power and function."""
        tables, count = self._tables, self.count
        slopes = np.eye(len(self._values), count + tables.roundings)
        slopes[:count] *= np.abs(state)[:, None]
        slopes[count:] = 0.0
        found = self._gradients(np.concatenate([tables.rates, tables.watches]), state[None], slopes)[0]
        return found[:count], found[count:]

    def _gradients(self, wanted: Integers, states: Floats, slopes: Floats) -> Floats:
        tables, out = self._tables, np.empty((len(states), len(wanted), slopes.shape[1]))
        gradients_at(tables.ops, self._values, tables.series, wanted, states, slopes, out)
        return out
