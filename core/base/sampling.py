"""The one way in which curves are sampled: points are added until the lines between them are within a pixel.

The panes, the orbit, the figures and the exported points differ only in their `Sight`s.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Integers, Mask, Table, rows

Window = tuple[float, float, float, float]  # left, right, bottom, top
Reader = Callable[[Floats], Table]

STRAY = 0.4  # pixels from its line at which a probe is taken in; elsewhere the curve may be half as far again
PROBE = (3 - math.sqrt(5)) / 2  # of an interval: the golden section, which no period divides
ROUNDS = 30  # each shortens an interval 1.6 times or more
NOISE_STEP, NOISE_SAMPLES = 1e-7, 64  # a change within this share of an interval is rounding noise, not the curve
EVERYWHERE = (-math.inf, math.inf, -math.inf, math.inf)


class Sight(NamedTuple):
    """Two columns that are drawn against each other, the size of a pixel in each, and the part that is on view."""

    names: tuple[str, str]
    pixel: tuple[float, float]
    window: Window = EVERYWHERE


def refined(read: Reader, table: Table, variable: str, sights: Sequence[Sight], most: int) -> Table:
    """``table`` with up to ``most`` more rows, which ``read`` gives at values of the ``variable``.

    A row that is not finite is a gap, and nothing is added beside it.
    """
    doubtful = np.ones(max(len(table[variable]) - 1, 0), dtype=bool)
    for _ in range(ROUNDS):
        places = table[variable]
        probes = places[:-1] + PROBE * np.diff(places)
        which = np.flatnonzero(doubtful & (probes != places[:-1]) & (probes != places[1:]))
        if not (len(which) and most > 0):
            break
        found, astray = read(probes[which]), np.zeros(len(doubtful), dtype=bool)
        for sight in sights:
            astray[which] |= _strays(sight, table, which, found)
        # A probe may lie on the line by chance, but seldom do three in a row.
        taken = np.convolve(astray, np.ones(3, dtype=bool))[1:-1][which] & _linked(sights, table, which)
        if not 0 < taken.sum() <= most:
            break
        which, most, doubtful = which[taken], most - int(taken.sum()), np.zeros_like(doubtful)
        doubtful[which] = True
        table = {name: np.insert(column, which + 1, found[name][taken]) for name, column in table.items()}
        doubtful = np.insert(doubtful, which + 1, True)
    return table


def graphs(read: Reader, table: Table, variable: str, names: Iterable[str], across: float, height: int) -> list[Sight]:
    """Each of ``names`` against the variable, in pixels ``across`` wide, filling a plot of that ``height``."""
    places = table[variable]
    if len(places) < 2:
        return []
    some = np.unique(np.linspace(0, len(places) - 2, NOISE_SAMPLES).astype(np.int64))
    gaps = (places[some + 1] - places[some])[:, None] * (PROBE + NOISE_STEP * np.arange(3))
    nearby, sights = read((places[some, None] + gaps).ravel()), []
    with np.errstate(all="ignore"):
        for name in names:
            column, noise = table[name], np.abs(np.diff(nearby[name].reshape(-1, 3), 2))
            if len(finite := np.append(column[np.isfinite(column)], nearby[name][np.isfinite(nearby[name])])):
                floor = 8 * noise[np.isfinite(noise)].max(initial=0.0) + 1e-13 * np.abs(finite).max() + 1e-300
                sights.append(Sight((variable, name), (across, max(np.ptp(finite) / height, floor))))
    return sights


def near_window(window: Window, x: tuple[Floats, Floats], y: tuple[Floats, Floats]) -> Mask:
    """Which lines, from the first of ``x`` and ``y`` to the second, are less than their own size from ``window``."""
    with np.errstate(all="ignore"):
        size = np.maximum(np.abs(x[1] - x[0]) / (window[1] - window[0]), np.abs(y[1] - y[0]) / (window[3] - window[2]))
        near = np.ones(len(size), dtype=bool)
        for (one, other), low, high in ((x, *window[:2]), (y, *window[2:])):
            margin = size * (high - low)
            near &= (np.maximum(one, other) + margin >= low) & (np.minimum(one, other) - margin <= high)
    return near


def _strays(sight: Sight, table: Table, which: Integers, probes: Table) -> Mask:
    (x, y), (width, height) = sight.names, sight.pixel
    starts, ends = rows({x: table[x], y: table[y]}, which), rows({x: table[x], y: table[y]}, which + 1)
    with np.errstate(all="ignore"):
        dx, dy = (ends[x] - starts[x]) / width, (ends[y] - starts[y]) / height
        px, py = (probes[x] - starts[x]) / width, (probes[y] - starts[y]) / height
        along = np.clip(np.nan_to_num((px * dx + py * dy) / (dx * dx + dy * dy)), 0, 1)
        astray: Mask = (px - along * dx) ** 2 + (py - along * dy) ** 2 > STRAY**2
        astray |= (_overshoot(px, dx) > STRAY) | (_overshoot(py, dy) > STRAY)
    if sight.window != EVERYWHERE:
        halves = (near_window(sight.window, (end[x], probes[x]), (end[y], probes[y])) for end in (starts, ends))
        astray &= np.logical_or(*halves)
    return astray


def _overshoot(probe: Floats, end: Floats) -> Floats:
    """How far the parabola through 0, ``probe`` and ``end`` goes beyond both ends: a tip that a steep line hides."""
    bend = (end - probe / PROBE) / (1 - PROBE)
    tip = np.clip((bend - end) / (2 * bend), 0, 1)
    height = tip * (end - bend + bend * tip)
    return np.maximum(height - np.maximum(end, 0), np.minimum(end, 0) - height)


def _linked(sights: Sequence[Sight], table: Table, which: Integers) -> Mask:
    """The intervals that are drawn in any of the ``sights``."""
    linked = np.zeros(len(which), dtype=bool)
    for sight in sights:
        column = table[sight.names[1]]
        linked |= np.isfinite(column[which]) & np.isfinite(column[which + 1])
    return linked
