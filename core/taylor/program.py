"""A system as the kernels see it: its tape, and tables of the slots that steer the steps."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..algebra.calculus import derivatives
from ..algebra.expression import ONE, Symbol, terms_of, total
from ..algebra.functions import FUNCTIONS
from ..arrays import Floats, Integers
from ..settings import MACHINE_PRECISION
from ..system import Passage, Surface, System
from .tape import DIVIDE, FUNCTION, MAX_ORDER, POWER, Tape, packed

TIME = 0  # the slot of the first state
WATCH, SIDE, PASSAGE, DRIFT, NOISE = range(5)  # the columns of Program.surfaces

_SATURATING = [list(FUNCTIONS).index(name) for name in ("exp", "tanh")]


class Program(NamedTuple):
    """Attributes:
    ops: Every operation, for the values.
    series: The operations that need Taylor coefficients too.
    rates: For each state, a slot and a constant slot whose product is its rate.
    surfaces: For each surface, the columns named above; DRIFT is −1 where there is none.
    gradients: Rows (surface, state, slot of ∂drift/∂state).
    exact: Slots besides the states whose series must be right to the tolerance.
    gauges: Slots whose series must merely converge, so that no step passes a pole that is weak from afar.
    exponents: Arguments of exp and tanh, which are flat from afar: a step may change them only so much.
    errors: The relative errors of the invariants.
    variations: For each surface, the variation of its watch along each tangent.
    pace: A slot whose rows hold the present step's length and the like.
    """

    ops: Integers
    series: Integers
    rates: Integers
    surfaces: Integers
    gradients: Integers
    exact: Integers
    gauges: Integers
    exponents: Integers
    errors: Integers
    variations: Integers
    pace: int


class Control(NamedTuple):
    """Attributes:
    resolution: A step that moves the time by less than this share of the time so far has stalled.
    patient: Stalled steps may yet lead through a surface, as they do where it hops or where two meet.
    """

    order: int
    tol: float
    origin: float
    end: float
    ceiling: float
    resolution: float
    patient: bool
    step_limit: int


class Compiled(NamedTuple):
    program: Program
    numbers: Floats


STEP_LIMIT = 1_000_000


def control_for(system: System, program: Program, tol: float, origin: float, end: float) -> Control:
    """The order is that of Jorba and Zou (2005), for which a step is about e⁻² of the radius of convergence."""
    tol = max(tol, MACHINE_PRECISION / 16)
    order = min(max(math.ceil(1 - math.log(tol) / 2), 8), MAX_ORDER)
    resolution = min(64 * tol, 1e-7) if system.fragile and tol > MACHINE_PRECISION else 1e-14
    roots = [s.passage for s in system.surfaces if s.drift is not None and s.passage != Passage.STOP]
    patient = len(roots) > 1 or Passage.HOP in roots
    # A large system gets fewer steps, so that no run takes much more than 150 MB or half a minute.
    room = 18_000_000 // (len(system.rates) + len(system.surfaces) + 4)
    limit = min(STEP_LIMIT, room, 200_000_000 // (len(program.ops) + 1))
    return Control(order, tol, origin, end, system.ceiling, resolution, patient, limit)


@lru_cache(maxsize=64)
def compile_system(system: System, with_errors: bool = False) -> Compiled:
    tape = Tape(system.inputs, moving=system.rates)
    watches = [surface.watch for surface in system.surfaces]
    tape.prepare([*system.rates.values(), *watches])
    rates = [tape.scaled(rate) for rate in system.rates.values()]
    exact = [slot for slot in tape.slots(watches) if slot >= len(rates)]
    variations = [
        tape.slots(derivatives(watches, dict(zip(system.rates, map(Symbol, tangent), strict=False))))
        for tangent in system.tangents
    ]
    series = tape.series()

    gauges = [op.out for op in series if op.code in (DIVIDE, POWER)]
    gauges += [op.out for op in series if op.code == FUNCTION and op.c not in _SATURATING]
    if any(surface.passage == Passage.HOP for surface in system.surfaces):
        gauges.append(rates[TIME][0])  # a high power of w, flat from afar
    exponents = [op.a for op in series if op.code == FUNCTION and op.c in _SATURATING]

    surfaces = [_surface_row(tape, system, surface) for surface in system.surfaces]
    gradients = [
        (index, state, tape.slot(derivatives([surface.drift], {name: ONE})[0]))
        for index, surface in enumerate(system.surfaces)
        for state, name in enumerate(system.rates)
        if surface.drift is not None and state != TIME and name in surface.drift.symbols
    ]
    errors = tape.slots(system.errors.values() if with_errors else ())
    pace = tape.spare()
    program = Program(
        packed(tape.ops, 6),
        packed(series, 6),
        packed(rates, 2),
        packed(surfaces, 5),
        packed(gradients, 3),
        np.array(exact, dtype=np.int64),
        np.array(gauges, dtype=np.int64),
        np.array(exponents, dtype=np.int64),
        errors,
        np.array(variations, dtype=np.int64).reshape(len(variations), len(watches)),
        pace,
    )
    return Compiled(program, np.array(tape.numbers))


def _surface_row(tape: Tape, system: System, surface: Surface) -> tuple[int, ...]:
    row = (tape.slot(surface.watch), tape.slot(Symbol(surface.side)), int(surface.passage))
    if surface.drift is None:
        return (*row, -1, -1)
    time = system.inputs[TIME]
    parts = [*terms_of(surface.drift), *derivatives([surface.drift], {time: Symbol(time)})]
    return (*row, tape.slot(surface.drift), tape.slot(total(map(abs, parts))))
