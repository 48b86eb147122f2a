"""From a map's quantity to colours."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..maps.grid import Canvas
from ..maps.job import NO_START, STATUSES


class Colouring(NamedTuple):
    """``values``, to be coloured from ``low`` to ``high``. A quantity that is no number has ``names`` for them.

    ``least`` and ``most`` are the extreme values, where those lie beyond the colours' range.
    """

    values: Floats
    low: float
    high: float
    label: str
    names: tuple[str, ...] = ()
    whole: bool = False  # the values are counts
    least: float | None = None
    most: float | None = None

    @property
    def caption(self) -> str:
        """For the colour bar, whose pointed ends stand for all that lies beyond it."""
        ends = (("down to", self.least), ("up to", self.most))
        beyond = [f"{words} {end:{'.0f' if self.whole else '.4g'}}" for words, end in ends if end is not None]
        return f"{self.label} ({', '.join(beyond).replace('-', '−')})" if beyond else self.label

    @property
    def extremes(self) -> tuple[float, float]:
        return self.low if self.least is None else self.least, self.high if self.most is None else self.most


def colouring(canvas: Canvas, quantity: str) -> Colouring:
    return colouring_of(canvas.picture(quantity), quantity, canvas.job.quantities[quantity])


def colouring_of(values: Floats, quantity: str, label: str) -> Colouring:
    """A few extreme values do not set the range."""
    if quantity == "status":
        names = STATUSES[: NO_START - 1]  # no cell is ever cancelled
        return Colouring(values, -0.5, len(names) - 0.5, label, names)
    if quantity.startswith("error."):
        values, label = np.log10(np.maximum(values, 1e-18)), f"log₁₀ of the {label}"
    values[~(np.abs(values) < 1e300)] = np.nan
    some = values.ravel()[:: 1 + values.size // 100_003]
    some = some[np.isfinite(some)]
    low, lower, upper, high = (
        np.quantile(some, [0.005, 0.15, 0.85, 0.995]).tolist() if len(some) else (0.0, 0.0, 1.0, 1.0)
    )
    if upper > lower:
        low, high = max(low, lower - 2 * (upper - lower)), min(high, upper + 2 * (upper - lower))
    whole = quantity == "crossings"
    margin = 0.0 if high - low > 1e-12 * abs(high) else max(abs(high) / 100, 0.5 if whole or not high else 0)
    low, high = low - margin, high + margin
    least, most = (float(pick.reduce(values, axis=None, initial=low)) for pick in (np.fmin, np.fmax))
    return Colouring(values, low, high, label, (), whole, least if least < low else None, most if most > high else None)


def cell_edges(values: Floats, logarithmic: bool) -> tuple[float, float]:
    """The outer edges of evenly spaced cells centred on ``values``; their log₁₀ on a logarithmic axis."""
    first, last = (np.log10(np.abs(values[[0, -1]])) if logarithmic else values[[0, -1]]).tolist()
    half = (last - first) / (2 * len(values) - 2) if len(values) > 1 else 0.5
    return first - half, last + half
