"""Meeting surfaces, and keeping each w true to the s that it stands for."""

from ..arrays import Floats
from ..compiling import kernel
from ..system import Passage
from .lanes import fma, get, if_above, larger, load, put, size, smaller, store, width, zero
from .length import TINY
from .polynomial import EPSILON, first_root
from .program import DRIFT, NOISE, PASSAGE, SIDE, WATCH, Control, Program
from .state import CLEARANCE, EDGE, GRAZED, NATURAL, STUCK, WORST, Run
from .tape import CARRY, MARGIN, PEAK, SIZE

HOP, TOUCH, STOP = int(Passage.HOP), int(Passage.TOUCH), int(Passage.STOP)
HOP_GAP = 1e-20  # of the largest w so far


@kernel
def bound_watches(program: Program, order: int, jet: Floats) -> None:
    """Note in row MARGIN a lower bound of each watch over the step. Most steps need no closer look."""
    theta, least = load(jet, program.pace, NATURAL), zero(jet)
    for i in range(len(program.surfaces)):
        watch = program.surfaces[i, WATCH]
        bound = zero(jet)
        for k in range(order, 0, -1):
            bound = smaller(fma(bound, theta, load(jet, watch, k)), 0.0)
        bound = fma(bound, theta, load(jet, watch, 0))
        least = smaller(bound, least)
        store(jet, watch, MARGIN, bound)
        store(jet, watch, PEAK, larger(load(jet, watch, 0), load(jet, watch, PEAK)))
    store(jet, program.pace, CLEARANCE, least)


@kernel
def check_grazes(program: Program, jet: Floats, lane: int, run: Run) -> None:
    """End the run where a depth and its speed are both as small, beside their own past, as rounding makes them."""
    for i in range(len(program.grazes)):
        depth, speed = program.grazes[i, 0], program.grazes[i, 1]
        for slot in (depth, speed):
            put(jet, slot, PEAK, lane, larger(get(jet, slot, 0, lane), get(jet, slot, PEAK, lane)))
        shallow = get(jet, depth, 0, lane) < 1e-13 * get(jet, depth, PEAK, lane)
        if shallow and get(jet, speed, 0, lane) < 1e-6 * get(jet, speed, PEAK, lane):
            run.ending, run.met, run.crossings = GRAZED, i, run.settled


@kernel
def first_surface(program: Program, control: Control, jet: Floats, lane: int, run: Run, length: float) -> float:
    """``length``, cut back to the first surface that the step meets, which is noted in ``run.met``."""
    for i in range(len(program.surfaces)):
        watch = program.surfaces[i, WATCH]
        value, amplitude = get(jet, watch, 0, lane), get(jet, watch, SIZE, lane)
        if program.surfaces[i, DRIFT] < 0:
            if run.cut > 0 and run.cut != i + 1 and value < -1e3 * control.tol * amplitude:
                run.met = i  # s has leapt across, as a sign within it flipped
                return 0.0
            # σs is rounded anew at every step. A little slack keeps a graze from counting as two crossings.
            value = larger(value, 0.0) + EPSILON * amplitude
        elif control.patient and run.stalls > 0 and program.surfaces[i, PASSAGE] != STOP:
            arrived = 0 < value < HOP_GAP * get(jet, watch, PEAK, lane)
            if arrived and get(jet, watch, 1, lane) < 0:
                run.met = i
                return 0.0
        if get(jet, watch, MARGIN, lane) < 0 and amplitude > 1e15 * TINY:
            theta = first_root(jet, watch, lane, control.order, larger(value, 0.0), length)
            if theta <= length:
                run.met, length = i, theta
    return length


@kernel
def change_sides(program: Program, jet: Floats, lane: int, run: Run, theta: float) -> None:
    """Pass the surface on which the step of length ``theta`` has ended, or end the run there."""
    i = run.met
    watch, side = program.surfaces[i, WATCH], program.surfaces[i, SIDE]
    if program.surfaces[i, DRIFT] >= 0 and theta > 0:
        gap = HOP_GAP * get(jet, watch, PEAK, lane) if program.surfaces[i, PASSAGE] == HOP else 0.0
        put(jet, watch, 0, lane, gap)
        put(jet, watch, CARRY, lane, 0.0)
    if program.surfaces[i, PASSAGE] >= TOUCH:
        run.ending = EDGE if program.surfaces[i, PASSAGE] == STOP else run.ending
        return
    put(jet, side, 0, lane, -get(jet, side, 0, lane))
    run.flips += 1
    run.crossings += run.moved
    if run.flips > 4 + 2 * len(program.surfaces):  # pushed back from both sides: these were no crossings
        run.ending, run.crossings = STUCK, run.settled


@kernel
def restore_constraints(program: Program, tol: float, jet: Floats) -> bool:
    """Where s − σwⁿ has drifted, move the one state that needs the least relative change. Says whether any did.

    Beside a crossing that state is never w, which alone knows the distance there.
    """
    moved = False
    last = 0
    while last < len(program.gradients):
        first, i = last, program.gradients[last, 0]
        weight = zero(jet)
        while last < len(program.gradients) and program.gradients[last, 0] == i:
            state, slope = program.gradients[last, 1], program.gradients[last, 2]
            weight = larger(size(load(jet, slope, 0)) * load(jet, state, SIZE), weight)
            last += 1
        drift = size(load(jet, program.surfaces[i, DRIFT], 0))
        allowed = 4.0 * (tol * weight + EPSILON * load(jet, program.surfaces[i, NOISE], 0))
        store(jet, program.pace, WORST, if_above(drift, allowed, if_above(drift, 1e4 * tol * weight, 0.0, weight), 0.0))
        for lane in range(width(jet)):
            heaviest = get(jet, program.pace, WORST, lane)
            if heaviest > TINY:
                moved = True
                for row in range(first, last):
                    state, slope = program.gradients[row, 1], program.gradients[row, 2]
                    if abs(get(jet, slope, 0, lane)) * get(jet, state, SIZE, lane) == heaviest:
                        shift = get(jet, program.surfaces[i, DRIFT], 0, lane) / get(jet, slope, 0, lane)
                        put(jet, state, 0, lane, get(jet, state, 0, lane) - shift)
                        break
    return moved


@kernel
def closing_in(program: Program, control: Control, jet: Floats, lane: int) -> bool:
    """Whether the time stands still only because a crossable surface is near, where the clock is slow."""
    if control.patient:
        for i in range(len(program.surfaces)):
            watch = program.surfaces[i, WATCH]
            passage = program.surfaces[i, PASSAGE]
            passable = passage == TOUCH or (program.surfaces[i, DRIFT] >= 0 and passage != STOP)
            if passable and get(jet, watch, 0, lane) < 0.9 * get(jet, watch, PEAK, lane):
                return True
    return False
