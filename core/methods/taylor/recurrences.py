"""The interpreter: a tape's values, then its Taylor coefficients order by order."""

import math
import sys

from ...base.arrays import Floats, Integers
from ..kernels.compiling import inlined_kernel, kernel
from .elementary import ABS, SIZE_OF, elementary
from .lanes import fma, gather, get, if_above, larger, load, put, scatter, size, store, width, zero
from .program import Program
from .state import SCALE
from .tape import CHOOSE, DIVIDE, FACTOR, LINEAR, MULTIPLY, NEEDED, NOISE, POWER, ROWS

UNDERFLOW = sys.float_info.min  # below this, a rounding is no longer in proportion to the number


@kernel
def evaluate(ops: Integers, jet: Floats) -> None:
    """Fill in row 0 of every slot from the inputs."""
    for i in range(len(ops)):
        code, out, a, b, c = ops[i, 0], ops[i, 1], ops[i, 2], ops[i, 3], ops[i, 4]
        x = load(jet, a, 0)
        if code == LINEAR:
            store(jet, out, 0, load(jet, c, 0) * x + load(jet, ops[i, 5], 0) * load(jet, b, 0))
        elif code == MULTIPLY:
            store(jet, out, 0, x * load(jet, b, 0))
        elif code == DIVIDE:
            store(jet, out, 0, x / load(jet, b, 0))
        elif code == POWER:
            for lane in range(width(jet)):
                put(jet, out, 0, lane, math.pow(get(jet, a, 0, lane), get(jet, c, 0, lane)))
        elif code == CHOOSE:
            store(jet, out, 0, if_above(load(jet, c, 0), 0.0, x, load(jet, b, 0)))
        elif c in (ABS, SIZE_OF):
            store(jet, out, 0, size(x))
        else:
            for lane in range(width(jet)):
                put(jet, out, 0, lane, elementary(c, get(jet, a, 0, lane)))


@kernel
def bound_rounding(ops: Integers, jet: Floats) -> None:
    """Fill in row NOISE of every slot from that of the states: Wilkinson's running error. Row 0 must be evaluated."""
    for i in range(len(ops)):
        code, out, a, b, c = ops[i, 0], ops[i, 1], ops[i, 2], ops[i, 3], ops[i, 4]
        x, y, z = size(load(jet, a, 0)), size(load(jet, b, 0)), size(load(jet, out, 0))
        dx, dy = load(jet, a, NOISE), load(jet, b, NOISE)
        if code == LINEAR:
            noise = size(load(jet, c, 0)) * (dx + x) + size(load(jet, ops[i, 5], 0)) * (dy + y)
        elif code == MULTIPLY:
            noise = dx * y + x * dy + z
        elif code == DIVIDE:
            noise = dx / y + z * (dy / y) + z
        elif code == POWER:
            noise = z * size(load(jet, c, 0)) * (dx / x) + z
        elif code == CHOOSE:
            noise = if_above(load(jet, c, 0), 0.0, dx, dy)
        else:
            noise = y * dx + z
        store(jet, out, NOISE, larger(noise, 0.0) + UNDERFLOW)


@kernel
def mark_needed(program: Program, jet: Floats) -> None:
    """Fill in row NEEDED, from the rates and the watches back through the branches that are taken."""
    series = program.flowing
    for i in range(len(series)):
        store(jet, series[i, 1], NEEDED, 0.0)
    for i in range(len(program.roots)):
        store(jet, program.roots[i], NEEDED, 1.0)
    for i in range(len(series) - 1, -1, -1):
        a, b = series[i, 2], series[i, 3]
        for_a = for_b = load(jet, series[i, 1], NEEDED)
        if series[i, 0] == CHOOSE:
            for_a = if_above(load(jet, series[i, 4], 0), 0.0, for_a, 0.0)
            for_b = for_b - for_a
        store(jet, a, NEEDED, larger(for_a, load(jet, a, NEEDED)))
        store(jet, b, NEEDED, larger(for_b, load(jet, b, NEEDED)))


@inlined_kernel
def history(jet: Floats, out: int, a: int, b: int, k: int) -> None:
    """Put Σ a_j b_(k−j) for 0 < j < k in row k of ``out``. The operands are slots times ROWS.

    Most of a run's arithmetic is here, and loading the coefficients is what limits it. So at an odd k each pair
    that is loaded also serves the next order, which then lacks only its two newest terms.
    """
    total = following = b_before = zero(jet)
    if k < 3:
        store(jet, 0, out + k, load(jet, 0, a + 1) * load(jet, 0, b + 1) if k == 2 else total)
        return
    a_new, b_new = load(jet, 0, a + k - 1), load(jet, 0, b + k - 1)  # used last, since they are barely ready
    if k & 1:
        for j in range(2, k - 1):
            a_j, b_j = load(jet, 0, a + j), load(jet, 0, b + k - j)
            total, following, b_before = fma(a_j, b_j, total), fma(a_j, b_before, following), b_j
        store(jet, 0, out + k + 1, fma(load(jet, 0, a + 2), b_new, fma(a_new, b_before, following)))
    else:
        total = load(jet, 0, out + k)
    store(jet, 0, out + k, fma(load(jet, 0, a + 1), b_new, fma(a_new, load(jet, 0, b + 1), total)))


@inlined_kernel
def product_histories(program: Program, jet: Floats, pack: Floats, k: int) -> None:
    """The part of each product's coefficient k that the lower orders settle.

    Many runs fill the lanes by themselves. A single run fills those of ``pack`` with its products instead.
    """
    products, packs = program.products, program.packs
    if width(jet) > 1:
        for i in range(len(products)):
            history(jet, products[i, 0], products[i, 1], products[i, 2], k)
        return
    for out in range(0, len(packs), 3):
        store(pack, out + 1, k - 1, gather(jet, packs, out + 1, k - 1))
        store(pack, out + 2, k - 1, gather(jet, packs, out + 2, k - 1))
        history(pack, out * ROWS, (out + 1) * ROWS, (out + 2) * ROWS, k)
        scatter(jet, packs, out, k, load(pack, out, k))


@inlined_kernel
def linear_term(series: Integers, i: int, jet: Floats, k: int) -> None:
    """Coefficient k of a sum or a product. Both are linear in their operands' coefficients k."""
    value = fma(load(jet, 0, series[i, 4]), load(jet, 0, series[i, 2] + k), load(jet, 0, series[i, 6] + k))
    store(jet, 0, series[i, 1] + k, fma(load(jet, 0, series[i, 5]), load(jet, 0, series[i, 3] + k), value))


@kernel
def curved_term(jet: Floats, code: int, out: int, a: int, b: int, c: int, k: int) -> float:
    """Coefficient k of a quotient, a power, a function or a choice. The operands are slots times ROWS."""
    if code == CHOOSE:
        return if_above(load(jet, 0, c), 0.0, load(jet, 0, a + k), load(jet, 0, b + k))  # type: ignore[no-any-return]
    if code == DIVIDE:  # from out·b = a
        history(jet, out, b, out, k)
        known = fma(load(jet, 0, out), load(jet, 0, b + k), load(jet, 0, out + k))
        return (load(jet, 0, a + k) - known) / load(jet, 0, b)  # type: ignore[no-any-return]
    total = zero(jet)
    if code == POWER:  # from a·out′ = c·a′·out
        slope, unit = (load(jet, 0, c) + 1.0) * (1.0 / k), 1.0 / load(jet, 0, a)  # a·out itself may be out of range
        for j in range(1, k + 1):
            total = fma(fma(slope, j, -1.0) * (unit * load(jet, 0, a + j)), load(jet, 0, out + k - j), total)
        return total  # type: ignore[no-any-return]
    for j in range(1, k + 1):  # from out′ = a′·b
        total = fma(float(j) * load(jet, 0, a + j), load(jet, 0, b + k - j), total)
    return total * (1.0 / k)  # type: ignore[no-any-return]


@kernel
def expand(program: Program, order: int, jet: Floats, pack: Floats) -> None:
    """Fill in rows 1 to ``order``, as series in θ = (τ − τ₀)/SCALE. Row 0 must have been evaluated."""
    series, rates, last = program.series, program.rates, order - program.states_only
    curved = len(series) > program.linear_count
    for state in range(len(rates)):
        store(jet, state, FACTOR, load(jet, program.pace, SCALE) * load(jet, 0, rates[state, 1]))
    for k in range(1, order + 1):
        for state in range(len(rates)):
            store(jet, state, k, load(jet, 0, rates[state, 0] + k - 1) * (load(jet, state, FACTOR) * (1.0 / k)))
        if k > last:
            break
        product_histories(program, jet, pack, k)
        if not curved:  # the usual case deserves a loop with no call in it
            for i in range(len(series)):
                linear_term(series, i, jet, k)
            continue
        for i in range(len(series)):
            if series[i, 0] > MULTIPLY:
                out = series[i, 1]
                store(jet, 0, out + k, curved_term(jet, series[i, 0], out, series[i, 2], series[i, 3], series[i, 4], k))
            else:
                linear_term(series, i, jet, k)
