"""The finite-time Lyapunov exponent: the logarithm of the flow's largest stretching, over the time taken.

The variational equations go on the tape with the system, so they pass through crossings as exactly as it does.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..algebra.calculus import derivatives, evaluate
from ..algebra.expression import ONE, Symbol
from ..base.arrays import Floats
from ..models.model import Launch
from ..models.system import System

MOST_DIRECTIONS = 6  # a larger system is probed along this many fixed, generic directions


@lru_cache(maxsize=16)
def _varied(system: System) -> System:
    rates = dict(system.rates)
    count = min(len(_physical(system)), MOST_DIRECTIONS)
    tangents = tuple(tuple(f"tangent {direction} {name}" for name in system.rates) for direction in range(count))
    for tangent in tangents:
        variation = dict(zip(system.rates, map(Symbol, tangent), strict=True))
        rates.update(zip(tangent, derivatives(list(system.rates.values()), variation), strict=True))
    return replace(system, rates=rates, tangents=tangents, errors={})


def _physical(system: System) -> list[str]:
    """The states that are neither the time nor a root w."""
    roots = {surface.watch for surface in system.surfaces if surface.drift is not None}
    return [name for name in list(system.rates)[1:] if Symbol(name) not in roots]


def with_tangents(launch: Launch) -> Launch:
    """The same starts, each with orthonormal variations of its physical states."""
    system, varied = launch.system, _varied(launch.system)
    values = dict(zip(system.inputs, launch.inputs.T, strict=True))
    physical = _physical(system)
    directions = np.linalg.qr(np.random.default_rng(0).normal(size=(len(physical), len(varied.tangents))))[0].T
    rooted = sorted(
        (s for s in system.surfaces if s.drift is not None), key=lambda s: len(s.drift.symbols if s.drift else ())
    )
    for tangent, direction in zip(varied.tangents, directions, strict=True):
        name_of = dict(zip(system.rates, tangent, strict=True))
        values |= dict.fromkeys(tangent, np.zeros(1)) | {
            name_of[n]: c for n, c in zip(physical, direction, strict=True)
        }
        variation = {name: Symbol(varied_name) for name, varied_name in name_of.items()}
        for surface in rooted * len(rooted):  # one w may stand in another's surface
            assert isinstance(surface.watch, Symbol)
            assert surface.drift is not None
            w = surface.watch.name
            parts = [*derivatives([surface.drift], variation), *derivatives([surface.drift], {w: ONE})]
            excess, slope = evaluate(parts, values)
            values[name_of[w]] = values[name_of[w]] - excess / slope
    inputs = np.column_stack(np.broadcast_arrays(*(values[name] for name in varied.inputs)))
    return Launch(varied, launch.cells, inputs)


def exponents(system: System, finals: Floats, growth: Floats, origin: float) -> Floats:
    """From the final inputs of `with_tangents`, and the logarithm of the factor taken out of them on the way."""
    varied, physical = _varied(system), _physical(system)
    values = dict(zip(varied.inputs, finals.T, strict=True))
    time = system.inputs[0]
    clock, *rates = evaluate([system.rates[name] for name in (time, *physical)], values)
    columns = []
    with np.errstate(all="ignore"):
        for tangent in varied.tangents:  # at one time, not at one τ
            variation = {name: values[varied_name] for name, varied_name in zip(system.rates, tangent, strict=True)}
            columns.append(
                [variation[n] - rate / clock * variation[time] for n, rate in zip(physical, rates, strict=True)]
            )
        stretches = np.array(columns).T
        finite = np.isfinite(stretches).all(axis=(1, 2)) & system.differentiable
        largest = np.linalg.norm(np.where(finite[:, None, None], stretches, 0.0), ord=2, axis=(1, 2))
        return np.where(finite, (np.log(largest) + growth) / np.abs(values[time] - origin), np.nan)
