"""A tape's series as terms: rules for coefficient k, each linear in its operands' coefficients k.

What is not linear in them is a *history*: Σ u_j v_(k−j) over 0 < j < k, which the lower orders settle. Products,
quotients, powers and functions all have histories of this one shape, and so have the two halves of each, j < k/2 and
j > k/2. Any of those can therefore be summed side by side.
"""

from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

from ...algebra.expression import ONE
from .tape import CHOOSE, DIVIDE, FUNCTION, LEFT, LINEAR, MULTIPLY, PACK, POWER, RIGHT, ROWS, Op, Tape

# A term is an operation of the tape other than a power, or one of these. In a quotient, c is 1/b; in a function, a is
# the RATE of the argument.
SCALED = 6  # c·a, where c is constant
RATE = 7  # c·θ da/dθ, where c is constant
SQUARE = 8  # a·a


class Half(NamedTuple):
    """Σ u_j v_(k−j) over the lower half of the j, for two slots. ``out`` is the entry of the jet that receives it."""

    out: int
    u: int
    v: int


def terms_for(tape: Tape, series: Sequence[Op]) -> list[Op]:
    terms: list[Op] = []
    rates: dict[tuple[int, int], int] = {}

    def rate(a: int, factor: int) -> int:
        if (a, factor) not in rates:
            rates[a, factor] = tape.spare()
            terms.append(Op(RATE, rates[a, factor], a, c=factor))
        return rates[a, factor]

    for op in series:
        code, out, a, b, c, d = op
        if code == FUNCTION:
            terms.append(Op(FUNCTION, out, rate(a, tape.slot(ONE)), b))
        elif code == POWER:  # out′ = (c·a′/a)·out, in which no factor leaves the range of floats unless out does
            terms.append(Op(DIVIDE, logarithmic := tape.spare(), rate(a, c), a, tape.reciprocal(a)))
            terms.append(Op(FUNCTION, out, logarithmic, out))
        elif code == DIVIDE:
            terms.append(Op(DIVIDE if tape.flows(b) else SCALED, out, a, b, tape.reciprocal(b)))
        elif code == MULTIPLY and a == b:
            terms.append(op._replace(code=SQUARE))
        elif code == CHOOSE or (tape.flows(a) and tape.flows(b)):
            terms.append(op)
        elif tape.flows(a):
            terms.append(Op(SCALED, out, a, c=c if code == LINEAR else b))
        else:
            terms.append(Op(SCALED, out, b, c=d if code == LINEAR else a))
    return terms


def halves_of(terms: Sequence[Op]) -> list[Half]:
    """In an order that lets packs share their lines. The halves of a square are equal, so it needs only one."""
    pairs = [(op.out * ROWS, op.a, op.b) for op in terms if op.code in (MULTIPLY, FUNCTION)]
    pairs += [(op.out * ROWS, op.b, op.out) for op in terms if op.code == DIVIDE]
    squares = [Half(op.out * ROWS + LEFT, op.a, op.a) for op in terms if op.code == SQUARE]
    halves = []
    for first in range(0, len(pairs), PACK):
        halves += [Half(out + LEFT, u, v) for out, u, v in pairs[first : first + PACK]]
        halves += [Half(out + RIGHT, v, u) for out, u, v in pairs[first : first + PACK]]
    whole = len(squares) - len(squares) % PACK
    return squares[:whole] + halves + squares[whole:]


class Packing(NamedTuple):
    """A single run's halves, PACK at a time, in a jet of their own.

    Attributes:
        operands: For each line of that jet, the slots whose series stand side by side in it.
        results: For each pack, the entries that its sums go to.
        halves: The packs, in terms of that jet. Their sums lie after its last line.
    """

    operands: list[tuple[int, ...]]
    results: list[tuple[int, ...]]
    halves: list[Half]


def packing_of(halves: Sequence[Half]) -> Packing:
    """The last pack is filled up with copies."""
    lines: dict[tuple[int, ...], int] = {}
    results, pairs = [], []
    for first in range(0, len(halves), PACK):
        outs, *operands = zip(*islice(cycle(halves[first : first + PACK]), PACK), strict=True)
        results.append(outs)
        pairs.append([lines.setdefault(slots, len(lines)) for slots in operands])
    return Packing(list(lines), results, [Half(len(lines) * ROWS + 2 * i, u, v) for i, (u, v) in enumerate(pairs)])
