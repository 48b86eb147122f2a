"""One step of the exact method, in every lane of a jet: `plan`, then `take`, then `conclude` for each lane."""

import math
from typing import Any

from ..arrays import Floats
from ..compiling import inlined_kernel, kernel
from .lanes import get, if_above, larger, load, put, smaller, store, width
from .length import GROWTH, cautious_length, natural_length
from .polynomial import EPSILON, increment, invert
from .program import TIME, WATCH, Control, Program
from .recurrences import evaluate, expand
from .state import (
    CLEARANCE,
    DURATION,
    FINISHED,
    LARGEST,
    LENGTH,
    NATURAL,
    NOTHING,
    OVERFLOW,
    PROMISED,
    RUNNING,
    SCALE,
    SPAN_END,
    STALLED,
    STEP_LIMIT,
    Run,
)
from .surfaces import bound_watches, change_sides, check_grazes, closing_in, first_surface, restore_constraints
from .tape import CARRY

ACCEPTABLE = 0.5  # if the natural θ is shorter, the scale was too long for the series to be judged by it
NEGLIGIBLE = 1e-9  # a θ this short gets nowhere
RESOLUTION = 1e-14  # a step that takes less than this share of the time so far has stalled


@kernel
def plan(program: Program, control: Control, jet: Floats, pack: Floats, runs: Any) -> None:
    """Expand the series, and choose the step's LENGTH."""
    prepare(program, control, jet, runs)
    expand(program, control.order, jet, pack)
    natural_length(program, control, jet)
    bound_watches(program, control.order, jet)
    for lane in range(width(jet)):
        put(jet, program.pace, LENGTH, lane, allowed_length(program, control, jet, lane, runs[lane]))
    store(jet, program.pace, DURATION, increment(jet, TIME, control.order, load(jet, program.pace, LENGTH)))
    for lane in range(width(jet)):
        stop_at_the_end(program, control, jet, lane, runs[lane])


@kernel
def prepare(program: Program, control: Control, jet: Floats, runs: Any) -> None:
    """Evaluate the tape, and give a run that has no scale yet a hundredth of its span."""
    fresh = False
    for lane in range(width(jet)):
        fresh |= runs[lane].steps == 0 or runs[lane].cut > 0
    if fresh:
        evaluate(program.fixed, jet)
    evaluate(program.ops, jet)
    if restore_constraints(program, control.tol, jet):
        evaluate(program.ops, jet)
    for lane in range(width(jet) if fresh else 0):
        if get(jet, program.pace, SCALE, lane) == 0:
            clock = get(jet, 0, program.rates[TIME, 0], lane) * get(jet, 0, program.rates[TIME, 1], lane)
            scale = 0.01 * (control.end - control.origin) / clock
            put(jet, program.pace, SCALE, lane, math.copysign(smaller(abs(scale), 1e300), scale))


@inlined_kernel
def allowed_length(program: Program, control: Control, jet: Floats, lane: int, run: Run) -> float:
    """The θ that accuracy and the surfaces allow; 0, with no surface met, to try again on another scale."""
    pace, length = program.pace, get(jet, program.pace, NATURAL, lane)
    run.met = NOTHING
    if run.ending != RUNNING or get(jet, pace, LARGEST, lane) > control.ceiling:
        return 0.0
    if length > 0 and (run.steps == 0 or get(jet, pace, PROMISED, lane) > 3):
        length = cautious_length(program, control.order, jet, lane, run.steps == 0, length)
        put(jet, pace, NATURAL, lane, length)
    if not length >= ACCEPTABLE:
        return 0.0
    if get(jet, pace, CLEARANCE, lane) < 0 or run.stalls > 0:
        length = first_surface(program, control, jet, lane, run, length)
        if run.steps == 0 and length < 1e-3 and get(jet, program.surfaces[run.met, WATCH], 0, lane) > 0:
            run.met = NOTHING  # the span was no guide to the scale, but the first surface is
            put(jet, pace, NATURAL, lane, 4 * length)
            return 0.0
    return length  # type: ignore[no-any-return]


@inlined_kernel
def stop_at_the_end(program: Program, control: Control, jet: Floats, lane: int, run: Run) -> None:
    """Cut back a step that would pass the end of the span."""
    pace, length = program.pace, get(jet, program.pace, LENGTH, lane)
    left = (control.end - get(jet, TIME, 0, lane)) - get(jet, TIME, CARRY, lane)
    excess = (get(jet, pace, DURATION, lane) - left) * math.copysign(1.0, control.end - control.origin)
    if length > 0 and run.met > NOTHING and abs(excess) <= 4 * EPSILON * abs(control.end):
        run.met = SPAN_END  # the span ends on the surface, where the time is too flat to find the place
    elif length > 0 and excess >= 0:
        run.met = SPAN_END
        put(jet, pace, LENGTH, lane, larger(invert(jet, TIME, lane, control.order, left, length), 1e-300))
        put(jet, pace, DURATION, lane, left)


@kernel
def take(program: Program, order: int, jet: Floats) -> None:
    """Move the states. What each sum rounds away is carried into the next."""
    theta = load(jet, program.pace, LENGTH)
    for state in range(len(program.rates)):
        before = load(jet, state, 0)
        change = if_above(theta, 0.0, increment(jet, state, order, theta), 0.0) + load(jet, state, CARRY)
        after = before + change
        store(jet, state, 0, after)
        store(jet, state, CARRY, change - (after - before))


@inlined_kernel
def conclude(program: Program, control: Control, jet: Floats, lane: int, run: Run) -> None:
    """Set the next scale, change sides, and see whether the run has ended."""
    pace = program.pace
    theta, natural, scale = get(jet, pace, LENGTH, lane), get(jet, pace, NATURAL, lane), get(jet, pace, SCALE, lane)
    if theta == 0 and run.met == NOTHING:
        refuse(program, control, jet, lane, run)
        return

    duration = abs(get(jet, pace, DURATION, lane))
    run.refusals, run.steps, run.longest = 0, run.steps + 1, larger(duration, run.longest)
    stalled = duration <= RESOLUTION * abs(get(jet, TIME, 0, lane) - control.origin) + control.blur * run.longest
    # A surface cuts a step short without saying anything about the next, unless surfaces keep coming.
    least = 0.5 if run.met > NOTHING and run.cut > 0 else 1.0
    put(jet, pace, SCALE, lane, scale * smaller(natural, larger(GROWTH * theta, least)))
    run.cut = run.met + 1 if run.met > NOTHING else 0
    if theta > NEGLIGIBLE and not stalled:
        run.flips, run.settled, run.moved = 0, run.crossings, 1
    if run.met == SPAN_END:
        put(jet, TIME, 0, lane, control.end)
        put(jet, TIME, CARRY, lane, 0.0)
        run.ending = FINISHED
    elif run.met != NOTHING:
        change_sides(program, jet, lane, run, theta)
    else:
        run.duration, run.stalls = duration, run.stalls + 1 if stalled else 0
        if run.stalls > 4 and (run.stalls > 5000 or not closing_in(program, control, jet, lane)):
            run.ending = STALLED
    if len(program.grazes) > 0 and run.ending == RUNNING:
        check_grazes(program, jet, lane, run)
    if run.ending == RUNNING and run.steps >= control.step_limit:
        run.ending = STEP_LIMIT


@kernel
def refuse(program: Program, control: Control, jet: Floats, lane: int, run: Run) -> None:
    """Shrink the scale for another try, unless no scale can help."""
    natural = get(jet, program.pace, NATURAL, lane)
    scale = get(jet, program.pace, SCALE, lane) * larger(natural, 1e-12)
    put(jet, program.pace, SCALE, lane, scale)
    run.refusals += 1
    # In the open the scale is about right, so a series that is not finite means that the values are too large.
    overflowed = math.isnan(natural) and run.steps > 0 and run.cut == 0
    if overflowed or get(jet, program.pace, LARGEST, lane) > control.ceiling or run.refusals > 200 or scale == 0:
        run.ending = STALLED if run.stalls else OVERFLOW
