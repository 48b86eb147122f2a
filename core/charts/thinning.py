"""Fitting many points to few pixels, and choosing axis ranges."""

import numpy as np

from ..base.arrays import Floats

HUGE = 1e150  # plotting libraries square their numbers


def per_column(x: Floats, y: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest ``y`` between each two ``edges``, so no spike is lost. Gaps stay gaps, as NaN."""
    if len(x) <= 4 * len(edges):
        return x, np.where(np.abs(y) < HUGE, y, np.nan)
    starts = np.unique(np.concatenate([[0, 1, len(x) - 1], np.searchsorted(x, edges).clip(max=len(x) - 1)]))
    lasts = np.append(starts[1:], len(x)) - 1
    low, high = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
    broken = ~((np.abs(low) < HUGE) & (np.abs(high) < HUGE))
    if broken.any():
        y = np.where(np.abs(y) < HUGE, y, np.nan)
        low, high = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    rising = y[starts] <= y[lasts]
    first, second = np.where(rising, low, high), np.where(rising, high, low)
    # A column with a pole runs out to its extremes, breaks, and comes back to where it ends.
    ys = np.column_stack([y[starts], first, second, np.full(len(starts), np.nan), first, second, y[lasts]])
    middle = (x[starts] + x[lasts]) / 2  # for an extreme that is at neither end
    inner = np.where(first == y[starts], x[starts], middle), np.where(second == y[lasts], x[lasts], middle)
    xs = np.column_stack([x[starts], *inner, *[x[lasts]] * 4])
    # A column's own ends matter too where a long line leads to them.
    apart = np.concatenate([[False], x[starts[1:]] - x[lasts[:-1]] > np.diff(edges).min() / 2, [False]])
    always = np.ones((len(starts), 2), dtype=bool)
    keep = np.column_stack([broken | apart[:-1], always, np.tile(broken[:, None], 3), broken | apart[1:]])
    return xs[keep], ys[keep]


def extent(x: Floats, y: Floats, wild: bool = False) -> tuple[float, float] | None:
    """The range of ``y``. A ``wild`` curve, one that diverges, gets the range in which it spends most of ``x``."""
    if len(y) and not wild and np.isfinite(ends := (float(y.min()), float(y.max()))).all():
        return ends
    finite = np.isfinite(y)
    if not finite.any():
        return None
    low, high = float(y[finite].min()), float(y[finite].max())
    if wild:
        usual = np.quantile(np.interp(np.linspace(x[0], x[-1], 400), x[finite], y[finite]), [0.03, 0.97])
        margin = 0.4 * (usual[1] - usual[0])
        if margin > 0:
            low, high = max(low, usual[0] - margin), min(high, usual[1] + margin)
    return low, high


def padded(extents: list[tuple[float, float] | None], share: float = 0.06) -> tuple[float, float]:
    """A range that holds all of ``extents`` with a margin, and is never too narrow to draw."""
    known = [pair for pair in extents if pair is not None] or [(-1.0, 1.0)]
    low, high = min(pair[0] for pair in known), max(pair[1] for pair in known)
    varies = high - low > 1e-12 * max(abs(low), abs(high))  # by more than rounding
    margin = max(share * (high - low), 1e-150) if varies else max(abs(low) / 10, 1e-150) if low else 1.0
    return low - margin, high + margin
