"""Users' equations for the jump method, with the general form of the paper's jump condition."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..algebra.calculus import evaluate as values_of
from ..algebra.expression import ONE, UNIT, Call, Expr, Symbol
from ..arrays import Floats, Integers
from ..compiling import kernel
from ..model import Leg
from ..system import Passage
from ..taylor.recurrences import evaluate
from ..taylor.tape import Tape, new_jet, packed
from .form import Form
from .substitution import StandIn, substituted

_GAUSS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_GAUSS[0] + 1) / 2, _GAUSS[1] / 2
GAP, SPEED, FREE, HELD = range(4)  # the columns of TapeField.surfaces


class TapeField(NamedTuple):
    """The tape reads each s as free · s + held, so that the jump can hold it at any value.

    Attributes:
        units: What counts as |s| = 1 in the paper's thresholds, so that they suit a small problem too.
        powers: For each surface, the m for which s = ξᵐ makes the terms smooth enough for Gauss's rule.
        middle, start: Working rows, one for a state and one for the surfaces.
    """

    ops: Integers
    jet: Floats
    rates: Integers
    surfaces: Integers
    units: Floats
    powers: Floats
    longest: float
    middle: Floats
    start: Floats

    @property
    def surface_count(self) -> int:
        return len(self.surfaces)

    @property
    def blind(self) -> bool:
        return True

    def slopes(self, y: Floats, out: Floats) -> None:
        run_tape(self, y)
        for i in range(len(y)):
            out[i] = self.jet[self.rates[i], 0]

    def gaps(self, y: Floats, s: Floats, speed: Floats) -> None:
        run_tape(self, y)
        for i in range(len(s)):
            s[i] = self.jet[self.surfaces[i, GAP], 0] / self.units[i]
            speed[i] = self.jet[self.surfaces[i, SPEED], 0] / self.units[i]

    def has_jumps(self) -> bool:
        return True

    def longest_step(self, y: Floats) -> float:
        return self.longest

    def leave_start(self, y: Floats, h: float, out: Floats) -> bool:
        return False

    def collapsed(self, y: Floats) -> bool:
        return False

    def leap(self, surface: int, fixed: Floats, t_c: float, centre: Floats, landing: Floats) -> None:
        """Each term's coefficient, frozen in the middle of the jump, times ∫ |s|^γ ds/ṡ from s to −s."""
        run_tape(self, fixed)
        jet, surfaces = self.jet, self.surfaces
        wait = jet[surfaces[surface, GAP], 0] / jet[surfaces[surface, SPEED], 0]
        for i in range(len(surfaces)):  # surfaces that are met together are jumped together
            together = abs(jet[surfaces[i, GAP], 0] / jet[surfaces[i, SPEED], 0] / wait - 1) < 1e-3
            self.start[i] = jet[surfaces[i, GAP], 0] if together else 0.0
        for sweep in range(4):
            for i in range(len(fixed)):
                self.middle[i] = (fixed[i] + landing[i]) / 2 if sweep else fixed[i]
            add_half(self, surface, 1.0, fixed, centre)
            add_half(self, surface, -1.0, centre, landing)
        centre[0] = t_c
        for i in range(len(surfaces)):
            jet[surfaces[i, FREE], 0], jet[surfaces[i, HELD], 0] = 1.0, 0.0


@kernel
def run_tape(field: TapeField, y: Floats) -> None:
    for i in range(len(y)):
        field.jet[i, 0] = y[i]
    evaluate(field.ops, field.jet)


@kernel
def add_half(field: TapeField, surface: int, side: float, before: Floats, after: Floats) -> None:
    """``after`` is ``before`` plus the integral over one half of the jump: the near ``side`` 1, or the far −1."""
    jet, surfaces, m = field.jet, field.surfaces, field.powers[surface]
    for i in range(len(before)):
        after[i] = before[i]
    for node in range(len(_NODES)):
        share = _NODES[node] ** m
        for i in range(len(surfaces)):
            jet[surfaces[i, FREE], 0] = 1.0 if field.start[i] == 0 else 0.0
            jet[surfaces[i, HELD], 0] = side * share * field.start[i]
        run_tape(field, field.middle)
        dt = -field.start[surface] * m * share / _NODES[node] * _WEIGHTS[node] / jet[surfaces[surface, SPEED], 0]
        for i in range(len(before)):
            after[i] += dt * jet[field.rates[i], 0]


def tape_field(form: Form, inputs: Mapping[str, Any], leg: Leg) -> TapeField:
    names, ops, numbers, rates, surfaces = _tape(form)
    jet = new_jet(numbers)
    jet[: len(names), 0] = [inputs.get(name, name.startswith("free ")) for name in names]
    crossable, length = form.singulars[: len(surfaces)], abs(leg.end - leg.origin)
    sizes = [np.abs(values_of([singular.s, singular.speed * (length / 100)], inputs)).max() for singular in crossable]
    units = np.array([size if 0 < size < 1 else 1.0 for size in sizes])
    powers = np.array(
        [float(singular.n or 1) * (4 if singular.passage == Passage.HOP else 1) for singular in crossable]
    )
    return TapeField(
        ops, jet, rates, surfaces, units, powers, length / 1000, np.zeros(len(rates)), np.zeros(len(surfaces))
    )


@lru_cache(maxsize=16)
def _tape(form: Form) -> tuple[list[str], Integers, Floats, Integers, Integers]:
    meaning = form.meaning
    crossable = [singular for singular in form.singulars if singular.crossable]
    holds = {singular.s: (Symbol(f"free {i}"), Symbol(f"held {i}")) for i, singular in enumerate(crossable)}
    gaps: dict[Expr, Expr] = {}

    def stand_in(node: Expr, s: Expr) -> StandIn | None:
        if node not in holds:
            return None
        gaps[node] = holds[node][0] * s + holds[node][1]
        return gaps[node], Call("sign", gaps[node]), abs(gaps[node]), UNIT

    lowered = substituted([ONE, *meaning.slopes.values(), *(singular.speed for singular in crossable)], holds, stand_in)
    names = [
        meaning.variable,
        *meaning.slopes,
        *form.system.constants,
        *(h.name for pair in holds.values() for h in pair),
    ]
    tape = Tape(names, moving=())
    tape.prepare(lowered)
    rates, speeds = lowered[: 1 + len(meaning.slopes)], lowered[1 + len(meaning.slopes) :]
    rows = [
        tape.slots([gaps[singular.s], speed, *holds[singular.s]])
        for singular, speed in zip(crossable, speeds, strict=True)
    ]
    slots = tape.slots(rates)
    return names, packed(tape.ops, 6), np.array(tape.numbers), slots, packed([list(row) for row in rows], 4)
