"""The kernels for one run: record its steps, and read the solution between them.

A step is recorded as its starting point and a few numbers, not as its series: that is twenty times smaller, and
expanding the series again gives the same coefficients. Only those that are dear to expand go into a *bank* as well.
"""

from typing import Any

from ...base.arrays import Floats, Integers
from ..kernels.compiling import entry_kernel, inlined_kernel, kernel
from .coasting import is_steered, take_over
from .control import Control
from .lanes import aligned, bare, load, ran_compiled, store
from .polynomial import degree, increment, invert
from .program import READ, TIME, Program
from .recurrences import evaluate, expand, update
from .reference import by_reference
from .state import DURATION, LENGTH, RUNNING, SCALE, TRIED, begin
from .stepper import conclude, plan, take
from .tape import CARRY, READING

# A node is the states and the sides, followed by these. The first is 1 + the place of its series in the bank, or 0.
BOOKKEEPING = 5
NODE_BANKED, NODE_CARRY, NODE_SCALE, NODE_LENGTH, NODE_DURATION = range(-BOOKKEEPING, 0)


@entry_kernel
def record(
    tables: Program,
    steering: Control,
    jet_array: Floats,
    pack_array: Floats,
    runs: Any,
    inputs: Floats,
    nodes: Floats,
    crossings: Integers,
    bank: Floats,
    budget: int,
) -> tuple[int, int]:
    """Go on until the run ends or has taken ``budget`` steps. Returns the numbers of nodes and of crossings.

    The last node is where the run stands. A crossing is a row (node, surface). While there is room, the kernel pauses
    only in the open, so that each crossing and each stall is in one piece.
    """
    program, control, jet, pack = by_reference(tables), by_reference(steering), bare(jet_array), aligned(pack_array)
    run, pace = runs[0], tables.pace
    if run.steps == 0:
        begin(program, jet, 0, run, inputs, 0)
    held, count, found = nodes.shape[1] - BOOKKEEPING, 0, 0
    while True:
        in_the_open = run.flips == 0 and run.stalls == 0
        paused = run.ending != RUNNING or (count >= budget and in_the_open) or count == len(nodes) - 1
        if not paused:
            plan(program, control, jet, pack, runs)
        for slot in range(held):
            nodes[count, slot] = load(jet, slot, 0)
        nodes[count, NODE_CARRY], nodes[count, NODE_SCALE] = load(jet, TIME, CARRY), load(jet, pace, SCALE)
        nodes[count, NODE_BANKED] = nodes[count, NODE_LENGTH] = nodes[count, NODE_DURATION] = 0.0
        if paused:
            take_over(program, jet, 0, run)
            return count + 1, found
        take(program, control, jet, runs)
        if load(jet, pace, LENGTH) > 0:
            nodes[count, NODE_LENGTH], nodes[count, NODE_DURATION] = load(jet, pace, LENGTH), load(jet, pace, DURATION)
            if run.banked < len(bank):
                deposit(jet, bank, run.banked)
                nodes[count, NODE_BANKED] = run.banked = run.banked + 1
            count += 1
        before = run.crossings
        if is_steered(program, jet, 0):
            conclude(program, control, jet, 0, run)
        if run.crossings > before:
            crossings[found, 0], crossings[found, 1] = count, run.met
            found += 1


@kernel
def deposit(jet: Floats, bank: Floats, place: int) -> None:
    for state in range(bank.shape[1]):
        for k in range(bank.shape[2]):
            bank[place, state, k] = load(jet, state, k + 1)


@entry_kernel
def interpolate(
    tables: Program,
    order: int,
    jet_array: Floats,
    pack_array: Floats,
    bank: Floats,
    nodes: Floats,
    steps: Integers,
    places: Floats,
    direction: float,
    out: Floats,
) -> None:
    """Write into ``out`` (held values, points) the solution at ``places`` within ``steps``, best in their order.

    A place is a θ; or, if there is a ``direction`` of time, a time, which is then replaced by its θ. Its step is
    then the last that has begun by that time, unless one later still is given.
    """
    program, jet, pack, step, expanded = by_reference(tables), bare(jet_array), aligned(pack_array), 0, -1
    for i in range(len(steps)):
        if direction:
            while step > 0 and time_since(nodes, step, places[i]) * direction < 0:
                step -= 1
            while step < len(nodes) - 1 and time_since(nodes, step + 1, places[i]) * direction >= 0:
                step += 1
        step = steps[i] = max(step, steps[i]) if direction else steps[i]
        change, length = time_since(nodes, step, places[i]), nodes[step, NODE_LENGTH]
        if direction and not (length > 0 and change * direction > 0):
            places[i] = 0.0
        elif direction or places[i] > 0:
            if step != expanded:
                recall(program, order, jet, pack, bank, nodes, step)
                expanded = step
            if direction:
                places[i] = invert(jet, TIME, 0, degree(program, order, TIME), change, length)
            store(jet, program.pace, TRIED, places[i])
            read(program, order, jet)
        for slot in range(len(out)):
            moved = places[i] > 0 and slot < len(program.rates)
            out[slot, i] = load(jet, slot, READING) if moved else nodes[step, slot]


@inlined_kernel
def time_since(nodes: Floats, step: int, time: float) -> float:
    """In a fast episode, only the carries tell the nodes apart."""
    return (time - nodes[step, TIME]) - nodes[step, NODE_CARRY]  # type: ignore[no-any-return]


@kernel
def recall(program: Program, order: int, jet: Floats, pack: Floats, bank: Floats, nodes: Floats, step: int) -> None:
    """Put the states' series of one step back into the jet."""
    for slot in range(nodes.shape[1] - BOOKKEEPING):
        store(jet, slot, 0, nodes[step, slot])
    place = int(nodes[step, NODE_BANKED]) - 1
    if place >= 0:
        for state in range(bank.shape[1]):
            for k in range(bank.shape[2]):
                store(jet, state, k + 1, bank[place, state, k])
    else:
        evaluate(program.fixed, jet)
        update(program, jet)
        store(jet, program.pace, SCALE, nodes[step, NODE_SCALE])
        expand(program, order, jet, pack)


@kernel
def read(program: Program, order: int, jet: Floats) -> None:
    """Put the states at θ = TRIED in row READING."""
    if not ran_compiled(program.routines, READ, jet, jet, 0):
        theta = load(jet, program.pace, TRIED)
        for state in range(len(program.rates)):
            store(
                jet, state, READING, load(jet, state, 0) + increment(jet, state, degree(program, order, state), theta)
            )
