"""The kernels for one run: record its steps, and read the solution between them.

A step is recorded as its starting point and a few numbers, not as its series: that is twenty times smaller, and
expanding the series again gives the same coefficients.
"""

from typing import Any

from ...base.arrays import Floats, Integers
from ..kernels.compiling import entry_kernel
from .control import Control
from .polynomial import increment, invert
from .program import TIME, Program
from .recurrences import evaluate, expand
from .reference import by_reference
from .state import DURATION, LENGTH, RUNNING, SCALE, begin
from .stepper import conclude, plan, take
from .tape import CARRY

# A node is the states and the sides, followed by these.
NODE_CARRY, NODE_SCALE, NODE_LENGTH, NODE_DURATION = range(-4, 0)


@entry_kernel
def record(
    tables: Program,
    control: Control,
    jet: Floats,
    pack: Floats,
    runs: Any,
    inputs: Floats,
    nodes: Floats,
    crossings: Integers,
    budget: int,
) -> tuple[int, int]:
    """Go on until the run ends or has taken ``budget`` steps. Returns the numbers of nodes and of crossings.

    The last node is where the run stands. A crossing is a row (node, surface). While there is room, the kernel pauses
    only in the open, so that each crossing and each stall is in one piece.
    """
    program, run, pace = by_reference(tables), runs[0], tables.pace
    if run.steps == 0:
        begin(program, jet, 0, run, inputs, 0)
    held, count, found = nodes.shape[1] - 4, 0, 0
    while True:
        in_the_open = run.flips == 0 and run.stalls == 0
        paused = run.ending != RUNNING or (count >= budget and in_the_open) or count == len(nodes) - 1
        if not paused:
            plan(program, control, jet, pack, runs)
        for slot in range(held):
            nodes[count, slot] = jet[slot, 0]
        nodes[count, NODE_CARRY], nodes[count, NODE_SCALE] = jet[TIME, CARRY], jet[pace, SCALE]
        if paused:
            nodes[count, NODE_LENGTH] = nodes[count, NODE_DURATION] = 0.0
            return count + 1, found
        take(program, control, jet, runs)
        nodes[count, NODE_LENGTH], nodes[count, NODE_DURATION] = jet[pace, LENGTH], jet[pace, DURATION]
        count += jet[pace, LENGTH] > 0
        before = run.crossings
        conclude(program, control, jet, 0, run)
        if run.crossings > before:
            crossings[found, 0], crossings[found, 1] = count, run.met
            found += 1


@entry_kernel
def interpolate(
    tables: Program,
    order: int,
    jet: Floats,
    pack: Floats,
    nodes: Floats,
    steps: Integers,
    places: Floats,
    timed: bool,
    out: Floats,
) -> None:
    """Write into ``out`` (states, points) the states at ``places`` within the sorted ``steps``.

    A place is a θ, or if ``timed`` a time, which is then replaced by its θ.
    """
    program = by_reference(tables)
    for i in range(len(steps)):
        step = steps[i]
        if i == 0 or step != steps[i - 1]:
            for slot in range(nodes.shape[1] - 4):
                jet[slot, 0] = nodes[step, slot]
            evaluate(program.fixed, jet)
            evaluate(program.ops, jet)
            jet[program.pace, SCALE] = nodes[step, NODE_SCALE]
            expand(program, order, jet, pack)
        if timed:
            change = (places[i] - nodes[step, TIME]) - nodes[step, NODE_CARRY]
            inside = nodes[step, NODE_LENGTH] > 0 and (change > 0) == (nodes[step, NODE_DURATION] > 0)
            places[i] = invert(jet, TIME, 0, order, change, nodes[step, NODE_LENGTH]) if inside else 0.0
        for state in range(len(out)):
            out[state, i] = jet[state, 0] + (increment(jet, state, order, places[i]) if places[i] > 0 else 0.0)
