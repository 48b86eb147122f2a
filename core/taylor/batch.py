"""The kernel for many runs: sixteen at a time, with no dense output, each lane refilled as its run ends."""

import math
from typing import Any

from ..arrays import Floats, Integers
from ..compiling import entry_kernel, kernel
from .lanes import get, larger, load, put, store, zero
from .polynomial import horner
from .program import TIME, WATCH, Control, Program
from .reference import by_reference
from .state import IDLE, LENGTH, NOTHING, RUNNING, WORST, Run, begin
from .stepper import conclude, plan, take
from .tape import CARRY, LANES, PEAK, SIZE


@entry_kernel
def run_cells(
    tables: Program,
    control: Control,
    opening: float,
    jet: Floats,
    pack: Floats,
    runs: Any,
    inputs: Floats,
    cursor: Integers,
    results: Any,
    errors: Floats,
    budget: int,
) -> bool:
    """Run the rows of ``inputs`` for at most ``budget`` rounds, and say whether all are done.

    Each row is replaced by its final inputs, and gets its record in ``results`` and its largest ``errors``.
    Crossings before the time ``opening`` are not counted. ``cursor`` holds the next row; ``runs`` begin IDLE.
    """
    program = by_reference(tables)
    for _ in range(budget):
        busy = False
        for lane in range(LANES):
            run = runs[lane]
            if run.ending != RUNNING and run.ending != IDLE:
                retire(program, jet, lane, run, inputs, errors)
                results[run.cell] = run
                run.ending = IDLE
            if run.ending == IDLE and cursor[0] < len(inputs):
                begin(program, jet, lane, run, inputs, cursor[0])
                cursor[0] += 1
            busy |= run.ending == RUNNING
        if not busy:
            return True

        plan(program, control, jet, pack, runs)
        for i in range(len(program.errors)):
            slot = program.errors[i]
            store(jet, slot, PEAK, larger(load(jet, slot, 0), load(jet, slot, PEAK)))
        if len(program.variations):
            tend_tangents(program, control.order, jet, runs)
        else:
            take(program, control.order, jet)
        for lane in range(LANES):
            run = runs[lane]
            if run.ending == RUNNING:
                conclude(program, control, jet, lane, run)
                if run.met > NOTHING:
                    note_crossing(control, opening, get(jet, TIME, 0, lane), run)
    return False


@kernel
def retire(program: Program, jet: Floats, lane: int, run: Run, inputs: Floats, errors: Floats) -> None:
    for slot in range(inputs.shape[1]):
        inputs[run.cell, slot] = get(jet, slot, 0, lane)
    for i in range(len(program.errors)):
        errors[run.cell, i] = get(jet, program.errors[i], PEAK, lane)


@kernel
def note_crossing(control: Control, opening: float, time: float, run: Run) -> None:
    if abs(time - control.origin) < abs(opening - control.origin):
        run.crossings = run.settled = 0
    if run.crossings == 0:
        run.first_crossing = math.nan
    elif math.isnan(run.first_crossing):
        run.first_crossing = time


@kernel
def tend_tangents(program: Program, order: int, jet: Floats, runs: Any) -> None:
    """Take the step with tangents aboard, which follow the other states, a whole set for each direction.

    At a surface each is slid along the flow until it lies in the surface: only such a variation means the same on
    both sides. They are also kept near length 1.
    """
    count = len(program.rates) // (1 + len(program.variations))
    for lane in range(LANES):
        met, theta = runs[lane].met, get(jet, program.pace, LENGTH, lane)
        for direction in range(len(program.variations) if met > NOTHING else 0):
            variation = program.variations[direction, met]
            offset = horner(jet, variation, lane, 0, order, get(jet, variation, 0, lane), theta)[0]
            delay = offset / horner(jet, program.surfaces[met, WATCH], lane, 0, order, 0.0, theta)[1]
            for state in range(count if math.isfinite(delay) else 0):
                slot = count * (direction + 1) + state
                shift = delay * horner(jet, state, lane, 0, order, 0.0, theta)[1]
                put(jet, slot, CARRY, lane, get(jet, slot, CARRY, lane) - shift)
    take(program, order, jet)

    length = zero(jet)
    for slot in range(count, len(program.rates)):
        length = larger(load(jet, slot, SIZE), length)
    store(jet, program.pace, WORST, length)
    for lane in range(LANES):
        length_here = get(jet, program.pace, WORST, lane)
        if get(jet, program.pace, LENGTH, lane) > 0 and length_here > 0 and not 1e-9 < length_here < 1e9:
            runs[lane].growth += math.log(length_here)
            for slot in range(count, len(program.rates)):
                put(jet, slot, 0, lane, get(jet, slot, 0, lane) / length_here)
                put(jet, slot, CARRY, lane, get(jet, slot, CARRY, lane) / length_here)
