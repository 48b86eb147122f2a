"""A run drawn on the plane of two of its columns, however long it is.

Most of a long orbit goes over pixels that it has painted already. Only the pieces that paint new ones are kept, so
there are gaps in the path, but no line that the solution does not follow.
"""

import numpy as np

from ..base.arrays import Floats, Integers, Mask, Table
from ..base.sampling import Reader, Sight, near_window, refined

MOST_PIECES = 12_000  # which a frame can draw; past that, pixels that are near a painted one count as painted
MOST_ADDED = 40_000
_FINEST = 0.5  # pixels: the side of the smallest square that counts as one place
_BLOCK = 16_384  # points that are worked on at once, so that they stay in the processor's cache
BRIDGED = 1.5  # pixels: a line across a gap this narrow is nowhere a pixel from its ends


def orbit(read: Reader, table: Table, variable: str, origin: float, sight: Sight) -> tuple[Floats, ...]:
    """The variable and the two columns of ``sight``, with NaN in the columns between the pieces."""
    places, (x, y) = table[variable], (table[name] for name in sight.names)
    lines = np.flatnonzero(_painting(x, y, int(np.searchsorted(places, origin)), sight)) if len(x) > 1 else np.arange(0)
    points = np.union1d(lines, lines + 1)
    gaps = np.flatnonzero(~np.isin(points[:-1], lines)) + 1
    path = {name: np.insert(table[name][points], gaps, np.nan) for name in sight.names}
    path[variable] = np.insert(places[points], gaps, places[points][gaps])
    path = refined(read, path, variable, [sight], MOST_ADDED)
    # A slow stretch leaves pieces too short for a pen to draw. They lie side by side, and are joined up again.
    gaps = np.flatnonzero(np.isnan(path[sight.names[0]][1:-1])) + 1
    widths = np.hypot(
        *((path[name][gaps + 1] - path[name][gaps - 1]) / size for name, size in zip(*sight[:2], strict=True))
    )
    return tuple(np.delete(path[name], gaps[widths < BRIDGED]) for name in (variable, *sight.names))


def _painting(x: Floats, y: Floats, start: int, sight: Sight) -> Mask:
    """Which lines between the points add to the picture, as it grows both ways from point number ``start``."""
    blocks = [
        _survey(x[first : first + _BLOCK + 1], y[first : first + _BLOCK + 1], first, sight)
        for first in range(0, len(x), _BLOCK)
    ]
    within, passing = (np.concatenate(part) for part in zip(*blocks, strict=True))
    outward = np.concatenate([within[within >= start], within[within < start][::-1]])
    cell = _FINEST
    while len(outward := _first_visits(x, y, outward, sight, cell)) > MOST_PIECES:
        cell *= 2
    painting = np.zeros(len(x) + 1, dtype=bool)
    painting[outward] = painting[outward + 1] = True
    painting[passing[:: 1 + len(passing) // MOST_PIECES] + 1] = True
    return painting[1:-1]


def _survey(x: Floats, y: Floats, first: int, sight: Sight) -> tuple[Integers, Integers]:
    """The points on view that have moved on from the last, and the lines that pass by with an end out of view."""
    left, right, bottom, top = sight.window
    inside = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
    passing = np.flatnonzero(~(inside[:-1] & inside[1:]))
    passing = passing[near_window(sight.window, (x[passing], x[passing + 1]), (y[passing], y[passing + 1]))]
    with np.errstate(all="ignore"):
        across, up = (
            np.floor((x - left) / (_FINEST * sight.pixel[0])),
            np.floor((y - bottom) / (_FINEST * sight.pixel[1])),
        )
    inside[1:] &= (across[1:] != across[:-1]) | (up[1:] != up[:-1])
    return first + np.flatnonzero(inside), first + passing


def _first_visits(x: Floats, y: Floats, order: Integers, sight: Sight, cell: float) -> Integers:
    """Those of the points, taken in ``order``, that are the first in their square of ``cell`` pixels."""
    if len(order) <= MOST_PIECES // 4:
        return order
    across, up = (
        _cells(x[order], sight.window[:2], cell * sight.pixel[0]),
        _cells(y[order], sight.window[2:], cell * sight.pixel[1]),
    )
    squares = across * (up.max() + 1) + up
    first, ranks = np.empty(squares.max() + 1, dtype=np.int32), np.arange(len(order), dtype=np.int32)
    first[squares[::-1]] = ranks[::-1]  # of several writes to one place, the last stands
    return np.asarray(order[first[squares] == ranks])


def _cells(values: Floats, ends: tuple[float, ...], size: float) -> Integers:
    return ((values - ends[0]) / size).astype(np.int64)
