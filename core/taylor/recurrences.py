"""The interpreter: a tape's values, then its Taylor coefficients order by order."""

import math

from ..arrays import Floats, Integers
from ..compiling import kernel
from .lanes import fma, get, load, put, size, store, width, zero
from .program import Program
from .tape import DIVIDE, LINEAR, MULTIPLY, POWER, SQUARE

# The places in `algebra.functions.FUNCTIONS`.
ABS, SIGN, DOMAIN, EXP, LOG, SIN, COS, TAN, SINH, COSH, TANH, ASIN, ACOS, ATAN, ASINH, ACOSH, ATANH = range(17)


@kernel
def elementary(function: int, x: float) -> float:
    if function == SIGN:
        return 1.0 if x > 0 else -1.0 if x < 0 else x
    if function == DOMAIN:
        return 1.0 if x >= 0 else math.nan
    if function <= LOG:
        return math.exp(x) if function == EXP else math.log(x)
    if function <= TAN:
        return math.sin(x) if function == SIN else math.cos(x) if function == COS else math.tan(x)
    if function <= TANH:
        return math.sinh(x) if function == SINH else math.cosh(x) if function == COSH else math.tanh(x)
    if function <= ATAN:
        return math.asin(x) if function == ASIN else math.acos(x) if function == ACOS else math.atan(x)
    return math.asinh(x) if function == ASINH else math.acosh(x) if function == ACOSH else math.atanh(x)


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
        elif code == SQUARE:
            store(jet, out, 0, x * x)
        elif code == DIVIDE:
            store(jet, out, 0, x / load(jet, b, 0))
        elif code == POWER:
            for lane in range(width(jet)):
                put(jet, out, 0, lane, math.pow(get(jet, a, 0, lane), get(jet, c, 0, lane)))
        elif c == ABS:
            store(jet, out, 0, size(x))
        else:
            for lane in range(width(jet)):
                put(jet, out, 0, lane, elementary(c, get(jet, a, 0, lane)))


@kernel
def convolution(jet: Floats, a: int, b: int, k: int, last: int) -> float:
    """Σ a_j b_(k−j) for 0 < j ≤ last, in two sums so that neither waits for the other."""
    odd = even = zero(jet)
    j = 1
    while j < last:
        odd = fma(load(jet, a, j), load(jet, b, k - j), odd)
        even = fma(load(jet, a, j + 1), load(jet, b, k - j - 1), even)
        j += 2
    if j == last:
        odd = fma(load(jet, a, j), load(jet, b, k - j), odd)
    return odd + even  # type: ignore[no-any-return]


@kernel
def weighted_convolution(jet: Floats, a: int, b: int, k: int, offset: float, slope: float) -> float:
    """Σ (offset + j·slope) a_j b_(k−j) for 0 < j ≤ k."""
    total = zero(jet)
    for j in range(1, k + 1):
        total = fma(fma(slope, j, offset) * load(jet, a, j), load(jet, b, k - j), total)
    return total  # type: ignore[no-any-return]


@kernel
def expand(program: Program, order: int, jet: Floats, scale: float) -> None:
    """Fill in rows 1 to ``order``, as series in θ = (τ − τ₀)/scale. Row 0 must have been evaluated.

    In each product the terms of order k come last: they were stored a moment ago, and the others need not wait.
    """
    ops, rates = program.series, program.rates
    steered = len(program.exact) + len(program.gauges) + len(program.exponents) + len(program.variations) > 0
    for k in range(1, order + 1):
        factor = scale * (1.0 / k)
        for state in range(len(rates)):
            store(jet, state, k, load(jet, rates[state, 0], k - 1) * (factor * load(jet, rates[state, 1], 0)))
        if k == order and not steered:
            break
        for i in range(len(ops)):
            code, out, a, b = ops[i, 0], ops[i, 1], ops[i, 2], ops[i, 3]
            if code == LINEAR:
                value = fma(load(jet, ops[i, 4], 0), load(jet, a, k), load(jet, ops[i, 5], 0) * load(jet, b, k))
            elif code == MULTIPLY:
                value = fma(load(jet, a, 0), load(jet, b, k), convolution(jet, a, b, k, k - 1))
                value = fma(load(jet, a, k), load(jet, b, 0), value)
            elif code == SQUARE:
                value = 2.0 * fma(load(jet, a, 0), load(jet, a, k), convolution(jet, a, a, k, (k - 1) >> 1))
                if k & 1 == 0:
                    value = fma(load(jet, a, k >> 1), load(jet, a, k >> 1), value)
            elif code == DIVIDE:  # from out·b = a
                value = (load(jet, a, k) - convolution(jet, b, out, k, k)) / load(jet, b, 0)
            elif code == POWER:  # from a·out′ = c·a′·out
                slope = (load(jet, ops[i, 4], 0) + 1.0) / k
                value = weighted_convolution(jet, a, out, k, -1.0, slope) / load(jet, a, 0)
            else:  # from out′ = a′·b
                value = weighted_convolution(jet, a, b, k, 0.0, zero(jet) + 1.0 / k)
            store(jet, out, k, value)
