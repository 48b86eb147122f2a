"""Telling that a fast, damped mode sets the length of the Taylor steps."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ....algebra.calculus import derivatives, evaluate
from ....algebra.expression import Expr, Symbol
from ....base.arrays import Floats, Mask
from ....models.system import System

# Of the stable step. A mode that is alive, if only on rounding errors or at the floor of the range, holds the steps to
# about a third of it.
HELD_SHARE = 0.2
DAMPED = 1e-6  # a mode that loses less than this share in a radian is an oscillation, which must be followed


def stable_reach(order: int) -> float:
    """The largest |λ·step| at which a Taylor polynomial of exp(λ·step) stays below 1. Right to 3% from order 8."""
    return 0.37 * order + 1.4


def fastest_decay(eigenvalues: ArrayLike) -> Floats:
    """The largest |λ| among the damped modes in each row, or 0."""
    sizes = np.abs(eigenvalues)
    return np.asarray(np.where(np.real(np.asarray(eigenvalues)) < -DAMPED * sizes, sizes, 0.0).max(axis=-1))


@np.errstate(all="ignore")
def held_by_stability(system: System, inputs: Floats, steps: Floats, order: int) -> Mask:
    """For each row of ``inputs``, whether a step of that τ is a stiff one.

    This is asked of runs that are not stiff too, so it needs neither SciPy nor a kernel.
    """
    varied, changes = _variation(system)
    values = dict(zip(system.inputs, inputs.T[..., None], strict=True)) | dict(
        zip(varied, np.eye(len(varied)), strict=True)
    )
    jacobians = np.stack(evaluate(changes, values), axis=1) * steps[:, None, None]
    jacobians[~np.isfinite(jacobians).all(axis=(1, 2))] = 0.0
    return fastest_decay(np.linalg.eigvals(jacobians)) > HELD_SHARE * stable_reach(order)


@lru_cache(maxsize=64)
def _variation(system: System) -> tuple[list[str], list[Expr]]:
    """Names for a change of each state but the time, and how their rates change with those."""
    varied = {name: Symbol(f"varied {name}") for name in list(system.rates)[1:]}
    return [symbol.name for symbol in varied.values()], derivatives(list(system.rates.values())[1:], varied)
