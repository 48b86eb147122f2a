"""The contour of eq. (16), drawn exactly.

In polar form r = [(9/4) k cbrt(cos 2θ) / Q(θ)]^(3/4), where Q = a₁cos²θ + a₂sin²θ + 2b sinθ cosθ. Beside a diagonal
r goes as the fourth root of the angle, so no spacing of θ gets near the origin. Each of the four wedges is
therefore swept by its rapidity ψ = αφ instead, in which the approach is a gentle exponential.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Integers
from .physics import ALPHA, Couplings
from .starts import BRANCHES, LARGEST_R0, SMALLEST_R0, start_ratio

_FAR = 1e7  # where curves that go to infinity are cut


class Curve(NamedTuple):
    """Points of the contour in order, with NaN between its pieces."""

    X: Floats
    Y: Floats
    R: Floats
    psi: Floats


class Start(NamedTuple):
    R0: float
    branch: str


def physical_contour(c: Couplings) -> Curve:
    """The part with X₀ > |Y₀|."""
    if c.k != 0:
        return _swept(c)
    rays = [math.log(z) / 2 for branch in BRANCHES if np.isfinite(z := start_ratio(c, 1.0, branch))]
    radii = np.concatenate([[0.0], np.geomspace(1e-4, _FAR ** (2 / 3), 4000), [np.nan]])
    return _curve(np.tile(radii, len(rays)), np.repeat(rays, len(radii)))


def unphysical_contour(c: Couplings) -> tuple[Floats, Floats]:
    """The rest. Swapping X and Y swaps a₁ and a₂ and reverses R, and the whole is symmetric about the origin."""
    right, top = physical_contour(c), physical_contour(Couplings(-c.k, c.a2, c.a1, c.b))
    gap = [np.nan]
    return np.concatenate([-right.X, gap, top.Y, gap, -top.Y]), np.concatenate([-right.Y, gap, top.X, gap, -top.X])


def nearest_start(c: Couplings, X: float, Y: float) -> Start | None:
    """The allowed start that is nearest to the point (X, Y), or None if there is none."""
    curve = physical_contour(c)
    for _ in range(4):
        distance = np.where(
            (curve.R > SMALLEST_R0) & (curve.R < LARGEST_R0), np.hypot(curve.X - X, curve.Y - Y), np.nan
        )
        if np.isnan(distance).all():
            return None
        best = int(np.nanargmin(distance))
        R0, psi = float(curve.R[best]), float(curve.psi[best])
        around = [i for i in (best - 1, best, best + 1) if 0 <= i < len(distance) and np.isfinite(distance[i])]
        before, after = around[0], around[-1]
        psis = np.linspace(curve.psi[before], curve.psi[after], 65)
        radii = np.linspace(curve.R[before], curve.R[after], 65) if c.k == 0 else _radius(c, psis)
        curve = _curve(radii, psis)
    return Start(R0, BRANCHES[int(branch_of(c, R0, psi))]) if np.isfinite(start_ratio(c, R0, "upper")) else None


def branch_of(c: Couplings, R0: Floats | float, psi: Floats | float) -> Integers:
    """The places in BRANCHES of points of the contour."""
    upper, lower = (np.abs(np.log(start_ratio(c, R0, branch)) - 2 * psi) for branch in BRANCHES)
    return np.asarray(lower < upper, dtype=np.int64)


def _radius(c: Couplings, psi: Floats) -> Floats:
    """R₀² = 3k / U(φ₀), which is eq. (16)."""
    with np.errstate(all="ignore"):
        return np.asarray(np.sqrt(3 * c.k / c.potential(psi / ALPHA)))


def _curve(R: Floats, psi: Floats) -> Curve:
    with np.errstate(all="ignore"):
        return Curve(R**1.5 * np.cosh(psi), R**1.5 * np.sinh(psi), R, psi)


def _swept(c: Couplings) -> Curve:
    # U(φ) = 0 is where the contour leaves for infinity, so the points are crowded towards those rapidities.
    flat = Couplings(0.0, c.a1, c.a2, c.b)
    zeros = [math.log(z) / 2 for branch in BRANCHES if np.isfinite(z := start_ratio(flat, 1.0, branch))]
    offsets = np.geomspace(1e-9, 0.5, 600)
    psi = np.unique(
        np.concatenate([np.sinh(np.linspace(-3.5, 3.5, 1601)), *(z + s * offsets for z in zeros for s in (-1, 1))])
    )
    curve = _curve(_radius(c, psi), psi)
    for end, inner in ((0, 1), (-1, -2)):  # from the last rapidity it runs straight down its diagonal
        if curve.X[end] < curve.X[inner]:
            curve.X[end] = curve.Y[end] = curve.R[end] = 0.0
    X, Y, R = (np.where(curve.X < _FAR, column, np.nan) for column in curve[:3])
    return Curve(X, Y, R, psi)
