"""How long a step may be."""

from ..arrays import Floats
from ..compiling import kernel
from .lanes import get, if_above, larger, load, root, rough_power, size, smaller, store, zero
from .program import Control, Program
from .state import LARGEST, NATURAL, PROMISED
from .tape import SIZE

TINY = 1e-305  # below this a series has underflowed

# A series can end in zeros by accident, and then promises an infinite step. But the radius of convergence moves by
# no more than the step does, so a step that grows this slowly is safe whatever the series says.
GROWTH = 1.4
GAUGE_WEIGHT = 1e-7


@kernel
def tail_share(jet: Floats, slot: int, order: int) -> float:
    """The last terms of a series over its first half, whose size is noted in row SIZE. Not finite if they are not.

    Each series is measured against itself, so that no variable's unit matters.
    """
    amplitude = size(load(jet, slot, 0))
    for k in range(1, order // 2 + 1):
        amplitude = amplitude + size(load(jet, slot, k))
    store(jet, slot, SIZE, amplitude)
    tail = 0.125 * size(load(jet, slot, order - 1)) + size(load(jet, slot, order))
    return if_above(amplitude, TINY, tail / amplitude, 0.0) + 0.0 * (tail + amplitude)  # type: ignore[no-any-return]


@kernel
def natural_length(program: Program, control: Control, jet: Floats) -> None:
    """Set NATURAL to the θ at which the last terms come to the tolerance; to NaN if a series is not finite."""
    shares = largest = zero(jet)
    for state in range(len(program.rates)):
        shares = shares + tail_share(jet, state, control.order)
        largest = larger(size(load(jet, state, 0)), largest)
    for i in range(len(program.exact)):
        shares = shares + tail_share(jet, program.exact[i], control.order)
    for i in range(len(program.gauges)):
        shares = shares + smaller(control.tol / GAUGE_WEIGHT, 1.0) * tail_share(jet, program.gauges[i], control.order)
    store(jet, program.pace, LARGEST, largest)

    promised = rough_power(control.tol / shares, 1.0 / control.order) + 0.0 * shares
    store(jet, program.pace, PROMISED, promised)
    length = smaller(GROWTH, promised)
    for i in range(len(program.exponents)):
        change = zero(jet)
        for k in range(1, control.order + 1):
            change = change + size(load(jet, program.exponents[i], k))
        room = (4.0 + 0.4 * size(load(jet, program.exponents[i], 0))) / change
        length = smaller(smaller(room, root(room)), length)
    store(jet, program.pace, NATURAL, length)


@kernel
def cautious_length(program: Program, order: int, jet: Floats, lane: int, opening: bool, length: float) -> float:
    """``length``, shortened where the last terms of the series are no guide.

    A first step has none before it to grow from, so each series must still be its four leading terms. And a
    polynomial is exact at any length, but not once its terms cancel.
    """
    for state in range(len(program.rates)):
        leading = later = 0.0
        seen = 0
        for k in range(1, order + 1 if opening else 0):
            term = abs(get(jet, state, k, lane))
            if seen >= 4:
                later += term
            elif seen > 0 or term > 0:
                leading, seen = leading + term, seen + 1
        if leading > TINY:
            length = smaller(larger(root(root(1e-6 * leading / later)), 1e-3), length)
        while length > 0.1:
            terms = end = middle = 0.0
            for k in range(order, -1, -1):
                term = get(jet, state, k, lane)
                terms, end, middle = terms * length + abs(term), end * length + term, middle * 0.5 * length + term
            if not terms > 64 * (abs(term) + abs(end) + abs(middle)):
                break
            length *= 0.75
    return length
