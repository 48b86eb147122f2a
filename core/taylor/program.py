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
from .tape import DIVIDE, FUNCTION, MAX_ORDER, MULTIPLY, PACK, POWER, ROWS, Op, Tape, new_jet, packed

TIME = 0  # the slot of the first state
WATCH, SIDE, PASSAGE, DRIFT, NOISE = range(5)  # the columns of Program.surfaces

_SATURATING = [list(FUNCTIONS).index(name) for name in ("exp", "tanh", "sech", "fermi", "bose")]
_WITH_POLES = list(FUNCTIONS).index("bose")


class Program(NamedTuple):
    """The tables that the kernels read. In the four that the innermost loops use, each slot is times ROWS.

    fixed: The operations whose values change only with the sides.
    ops: The others.
    series: Those that need Taylor coefficients too; see `_series_row`. Times ROWS.
    products: Rows (out, a, b) of the products among them. Times ROWS.
    packs: The same, PACK at a time: a row of outs, a row of a's, a row of b's. Times ROWS.
    rates: For each state, a slot and a constant slot whose product is its rate. Times ROWS.
    surfaces: For each surface, the columns named above; DRIFT is −1 where there is none.
    gradients: Rows (surface, state, slot of ∂drift/∂state).
    exact: Slots besides the states whose series must be right to the tolerance.
    gauges: Slots whose series must merely converge, so that no step passes a pole that is weak from afar.
    exponents: Arguments of exp, tanh and their kin, which are flat from afar: a step may change them only so much.
    grazes: Rows (depth, speed); see `system.Graze`.
    errors: The relative errors of the invariants.
    variations: For each surface, the variation of its watch along each tangent.
    pace: A slot whose rows hold the present step's length and the like.
    states_only: 1 if only the states need their last coefficient, and 0 otherwise.
    linear_count: How many of the series are sums or products.
    """

    fixed: Integers
    ops: Integers
    series: Integers
    products: Integers
    packs: Integers
    rates: Integers
    surfaces: Integers
    gradients: Integers
    exact: Integers
    gauges: Integers
    exponents: Integers
    grazes: Integers
    errors: Integers
    variations: Integers
    pace: int
    states_only: int
    linear_count: int


class Control(NamedTuple):
    """What steers one leg.

    blur: A step shorter than this share of the longest so far has stalled; see `System.fragile`.
    patient: Stalled steps may yet lead through a surface, as they do where it hops or where two meet.
    """

    order: int
    tol: float
    origin: float
    end: float
    ceiling: float
    blur: float
    patient: bool
    step_limit: int


class Compiled(NamedTuple):
    program: Program
    numbers: Floats


STEP_LIMIT = 1_000_000


def control_for(system: System, tol: float, origin: float, end: float) -> Control:
    """The order is about −¾ ln tol, so that a step is about a quarter of the radius of convergence.

    The usual −½ ln tol suits a cost that grows as the square of the order. An interpreter's grows more slowly.
    """
    roots = [s.passage for s in system.surfaces if s.drift is not None and s.passage != Passage.STOP]
    patient = len(roots) > 1 or any(s.passage in (Passage.HOP, Passage.TOUCH) for s in system.surfaces)
    tol = min(max(tol, MACHINE_PRECISION / 16), 1e-9 if patient else 1.0)  # closing in on a surface takes care
    order = min(max(math.ceil(-0.75 * math.log(tol)), 8), MAX_ORDER)
    blur = min(64 * tol, 1e-3) if system.fragile else 0.0
    # A large system gets fewer steps, so that no run takes much more than 150 MB or half a minute.
    room = 18_000_000 // (len(system.rates) // (1 + len(system.tangents)) + len(system.surfaces) + 4)
    limit = min(STEP_LIMIT, room, 200_000_000 // (len(compile_system(system).program.ops) + 1))
    return Control(order, tol, origin, end, system.ceiling, blur, patient, limit)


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
    gauges += [op.out for op in series if op.code == FUNCTION and (op.c not in _SATURATING or op.c == _WITH_POLES)]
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
    grazes = [[tape.slot(abs(part)) for part in graze[1:]] for graze in system.grazes]
    errors = tape.slots(system.errors.values() if with_errors else ())
    pace, nothing = tape.spare(), tape.spare()
    products = [(op.out, op.a, op.b) for op in series if op.code == MULTIPLY]
    padding = [(tape.spare(), nothing, nothing)] * (-len(products) % PACK)
    program = Program(
        packed([op for op in tape.ops if not tape.moves(op)], 6),
        packed([op for op in tape.ops if tape.moves(op)], 6),
        packed([_series_row(op, nothing) for op in series], 7),
        packed(products, 3) * ROWS,
        packed(products + padding, 3).reshape(-1, PACK, 3).transpose(0, 2, 1).reshape(-1, PACK).copy() * ROWS,
        packed(rates, 2) * ROWS,
        packed(surfaces, 5),
        packed(gradients, 3),
        np.array(exact, dtype=np.int64),
        np.array(gauges, dtype=np.int64),
        np.array(exponents, dtype=np.int64),
        packed(grazes, 2),
        errors,
        np.array(variations, dtype=np.int64).reshape(len(variations), len(watches)),
        pace,
        int(not (exact or gauges or exponents or variations)),
        sum(op.code <= MULTIPLY for op in series),
    )
    return Compiled(program, np.array(tape.numbers))


def _series_row(op: Op, nothing: int) -> tuple[int, ...]:
    """Coefficient k of a·b is b₀·a_k + a₀·b_k plus the history that waits in ``out``: a linear step like any other."""
    c, d, rest = (op.b, op.a, op.out) if op.code == MULTIPLY else (op.c, op.d, nothing)
    return op.code, *(slot * ROWS for slot in (op.out, op.a, op.b, c, d, rest))


def _surface_row(tape: Tape, system: System, surface: Surface) -> tuple[int, ...]:
    row = (tape.slot(surface.watch), tape.slot(Symbol(surface.side)), int(surface.passage))
    if surface.drift is None:
        return (*row, -1, -1)
    time = system.inputs[TIME]
    parts = [*terms_of(surface.drift), *derivatives([surface.drift], {time: Symbol(time)})]
    return (*row, tape.slot(surface.drift), tape.slot(total(map(abs, parts))))


def new_pack(program: Program) -> Floats:
    """Room for `recurrences.product_histories` to lay a single run's products side by side."""
    return new_jet(np.zeros(len(program.packs)), PACK)
