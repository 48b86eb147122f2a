"""A system's equations as the implicit solver sees them: on fixed sides, and forwards in its own τ."""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....algebra.calculus import derivatives
from ....algebra.expression import Expr, Number, Symbol, total
from ....algebra.functions import call, size, whole
from ....base.arrays import Floats, Integers
from ....models.system import System
from ..program import TIME
from ..tape import DIVIDE, FUNCTION, POWER, Tape, packed
from .doubled import HIGH, LOW, gradients_at, rates_at, values_at

_PULL = Symbol("pull on drifts")
_SCOUT_SPEED = 1e3  # in rates of the fastest mode; see `lsoda.Lsoda`


class Tables(NamedTuple):
    """A tape, with the operations among its ``ops`` that have gradients, and its first ``values``.

    mended: The rates with a pull on each w towards the s that it stands for. Its strength is the last input.
    for_watches: How many of the first operations are all that the watches need.
    landmarks: Rows (slot, whether it is a denominator or radicand, and not the argument or value of a function).
    roundings: How many operations round what the low parts do not keep.
    """

    fixed: Integers
    ops: Integers
    series: Integers
    values: Floats
    rates: Integers
    mended: Integers
    watches: Integers
    for_watches: int
    landmarks: Integers
    roundings: int


@lru_cache(maxsize=64)
def tables_for(system: System) -> Tables:
    tape = Tape((*system.inputs, _PULL.name), moving=system.rates)
    tape.prepare(watched := [surface.watch for surface in system.surfaces])
    watches, for_watches = tape.slots(watched), sum(map(tape.moves, tape.ops))
    tape.prepare(system.rates.values())
    rates = tape.slots(system.rates.values())
    series = tape.series([*rates.tolist(), *watches.tolist()])
    landmarks = {(op.b if op.code == DIVIDE else op.a, 1) for op in series if op.code in (DIVIDE, POWER)}
    landmarks |= {(slot, 0) for op in series if op.code == FUNCTION for slot in (op.a, op.out)}
    mended = tape.slots(_mended(system))
    series = tape.series([*rates.tolist(), *mended.tolist(), *watches.tolist()])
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
        mended,
        watches,
        for_watches,
        packed(sorted(mark for mark in landmarks if tape.flows(mark[0])), 2),
        sum(op.code in (POWER, FUNCTION) for op in series),
    )


def _mended(system: System) -> list[Expr]:
    """A drift s − σwⁿ would stay, and swamp an s that later shrinks. So it is made to decay, as Baumgarte does.

    The states share the correction by how much of the drift they each account for, so all move by like shares of
    their sizes. The time takes a share too, but is not moved. Beside a crossing, w is thus left alone.
    """
    rates, states = list(system.rates.values()), list(map(Symbol, system.rates))
    for index, surface in enumerate(system.surfaces):
        if surface.drift is not None:
            slopes = {state: slope for one, state, slope in system.gradients if one == index}
            parts = [slope * states[state] for state, slope in slopes.items()]
            weight = total(map(size, [*parts, *derivatives([surface.drift], {states[TIME].name: states[TIME]})]))
            for state, slope in slopes.items():
                share = whole(call("sign", slope) * size(states[state]) / whole(weight))
                rates[state] -= whole(_PULL * share) * whole(surface.drift)
    return rates


class Field:
    """The equations from ``inputs`` on, for a τ that runs in this ``sense``, and a fastest rate of ``decay``.

    The solver's point holds the time since then, the other states, and last a *scout*. That is tied to a sum over the
    tape's denominators and functions, in which a narrow pulse shows from afar as a logarithm. So the error control
    closes in on each pulse, however still the states lie before it.
    """

    def __init__(self, system: System, inputs: Floats, sense: float, decay: float) -> None:
        self._tables = tables = tables_for(system)
        self.count, self.began, self._sense = len(system.rates), float(inputs[TIME]), sense
        self._values, self.tether = tables.values.copy(), _SCOUT_SPEED * decay
        first = np.append(inputs, sense * decay)[None]
        values_at(tables.fixed, self._values, tables.rates[:0], first, np.empty((1, 0)))
        self._given, self._rates = np.array([self.began, sense, self.tether]), np.empty(self.count + 1)
        self._arguments = tables.ops, self._values, tables.mended, tables.landmarks, self._given
        self._slopes = np.eye(len(self._values), self.count)
        self._state, self._found = np.empty((1, self.count)), np.empty((1, self.count, self.count))
        self._jacobian = np.diag(np.append(np.zeros(self.count), -self.tether))
        self.start = np.concatenate([[0.0], inputs[1 : self.count], [0.0]])
        self.start[-1] = self.rates(0.0, self.start)[-1] / self.tether

    def rates(self, _: float, point: Floats) -> Floats:
        rates_at(*self._arguments, point, self._rates)
        return self._rates

    def jacobian(self, _: float, point: Floats) -> Floats:
        """The scout moves nothing, and needs no more than its own entry for Newton's method to settle it."""
        tables, state, found = self._tables, self._state, self._found
        state[0] = point[:-1]
        state[0, TIME] += self.began
        gradients_at(tables.ops, self._values, tables.series, tables.mended, state, self._slopes, found)
        np.multiply(found[0], self._sense, out=self._jacobian[:-1, :-1])
        return self._jacobian

    def states(self, points: Floats) -> Floats:
        """The system's states for rows of the solver's points."""
        states = points[:, : self.count].copy()
        states[:, TIME] += self.began
        return states

    def jacobians(self, states: Floats) -> Floats:
        """Those of the system itself, with no pull."""
        return self._sense * self._gradients(self._tables.rates, states, self._slopes)

    def watches(self, states: Floats) -> Floats:
        tables, out = self._tables, np.empty((len(states), len(self._tables.watches)))
        values_at(tables.ops[: tables.for_watches], self._values, tables.watches, states, out)
        return out

    def sensitivities(self, state: Floats) -> tuple[Floats, Floats]:
        """How far the rates and the watches move with a like relative change in each state, power and function."""
        tables, count = self._tables, self.count
        slopes = np.eye(len(self._values), count + tables.roundings)
        slopes[:count] *= np.abs(state)[:, None]
        slopes[count:] = 0.0
        found = self._gradients(np.concatenate([tables.mended, tables.watches]), state[None], slopes)[0]
        return found[:count], found[count:]

    def _gradients(self, wanted: Integers, states: Floats, slopes: Floats) -> Floats:
        tables, out = self._tables, np.empty((len(states), len(wanted), slopes.shape[1]))
        gradients_at(tables.ops, self._values, tables.series, wanted, states, slopes, out)
        return out
