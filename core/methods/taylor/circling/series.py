"""A solution's Laurent or Puiseux series about a singularity on the real axis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....base.arrays import Floats, Integers

_BLOCK = 2048  # points at a time, which bounds the memory for their powers


@dataclass(frozen=True, eq=False)
class Series:
    """Each column is Σ terms[k] u^powers[k], where u is the real ``q``-th root of x.

    x is the time that is left until the singularity, in radii: 1 where the run enters the circle, −1 where it lands.
    """

    terms: Floats
    powers: Integers
    q: int

    @cached_property
    def leading(self) -> Floats:
        """Each column's first term that is not 0."""
        return np.asarray(self.terms[(self.terms != 0).argmax(axis=0), np.arange(self.terms.shape[1])])

    @cached_property
    def orders(self) -> Integers:
        """The powers of u in those."""
        return np.where(self.leading != 0, self.powers[(self.terms != 0).argmax(axis=0)], 0)

    def at(self, x: Floats) -> Floats:
        """Rows of the columns. At 0 itself, those that diverge are NaN."""
        blocks = [self._monomials(x[start : start + _BLOCK]) @ self.terms for start in range(0, len(x) or 1, _BLOCK)]
        values = np.concatenate(blocks)
        if not x.all():
            values[x == 0] = np.where(self.orders < 0, np.nan, self.terms[self.powers == 0].sum(axis=0))
        return values

    def sizes(self, x: Floats) -> Floats:
        """The sums of the terms' sizes, at positive ``x``."""
        return self._monomials(x) @ np.abs(self.terms)

    def _monomials(self, x: Floats) -> Floats:
        u = np.where(x == 0, 1.0, np.cbrt(x) if self.q == 3 else np.sign(x) * np.abs(x) ** (1 / self.q))
        factors = np.repeat(u[:, None], len(self.powers), axis=1)
        with np.errstate(all="ignore"):
            factors[:, 0] = u ** self.powers[0]
            return np.cumprod(factors, axis=1)
