"""Why a run of the exact method ended early, in numbers and in words."""

import math
from collections.abc import Sequence

import numpy as np

from ..algebra.calculus import evaluate
from ..arrays import Floats
from ..asymptotics import limit_of_times, singular_ending
from ..model import Launch, Leg, Model
from ..stream import Ending, Status
from .dense import TaylorStretch
from .program import TIME
from .single import NODE_DURATION, NODE_LENGTH, NODE_SCALE
from .state import EDGE, GRAZED, OVERFLOW, STALLED, STEP_LIMIT, STUCK, Run


def diagnose(model: Model, leg: Leg, launch: Launch, run: Run, stretches: Sequence[TaylorStretch]) -> Ending:
    code, nodes = int(run["ending"]), _last_nodes(stretches)
    reached = stretches[-1].reach[1]
    where = f"{model.layout.label(model.layout.variable)} = {reached:.6g}"
    if code == STEP_LIMIT:
        if _is_stiff(launch, nodes, stretches[-1].order):
            advice = "the problem is stiff, so it needs an implicit solver or a shorter range"
        else:
            advice = "shorten the range, or loosen the tolerance"
        return Ending(Status.STEP_LIMIT, f"The limit of {run['steps']:,} steps was reached at {where}: {advice}.")

    remaining = limit_of_times(nodes[:-1, NODE_DURATION]) if code in (STALLED, GRAZED, OVERFLOW) else 0.0
    if remaining is None and code == OVERFLOW:
        small = np.abs(nodes[-1, 1 : len(launch.system.rates)]).max() < 1e30
        what = "A term of the equations" if small else "The solution"
        return Ending(
            Status.OVERFLOW, f"{what} leaves the range of floating-point numbers at {where}, but has no pole there."
        )
    place = float(model.from_clock(nodes[-1:, TIME] + (remaining or 0.0))[0])
    place = place if run["moved"] else leg.origin  # it was stuck from the start
    cause = launch.system.grazes[run["met"]].cause if code == GRAZED else ""
    if code in (EDGE, STUCK):
        surface = launch.system.surfaces[run["met"]].label
        cause = (
            f"the equations are not defined beyond {surface}"
            if code == EDGE
            else f"from there the motion would slide along the surface {surface}, pushed back from both sides"
        )
    return singular_ending(model, leg, stretches, place, cause)


def _last_nodes(stretches: Sequence[TaylorStretch], count: int = 600) -> Floats:
    pieces = [stretches[-1].nodes]
    for stretch in reversed(stretches[:-1]):
        if sum(map(len, pieces)) >= count:
            break
        pieces.insert(0, stretch.nodes[:-1])
    return np.concatenate(pieces)[-count:]


def _is_stiff(launch: Launch, nodes: Floats, order: int) -> bool:
    """Whether the steps were about as long as stability allows, |λ·step| ≈ 0.4 order. Accuracy alone asks for less."""
    system, size = launch.system, len(launch.system.rates)
    held = size + len(system.surfaces)
    damping = []
    for node in nodes[: -1 : max(len(nodes) // 9, 1)]:
        nudges = 1e-7 * (np.abs(nodes[:, :size]).max(axis=0) + 1e-300)
        states = node[:size, None] + np.column_stack([np.zeros(size), np.diag(nudges)])
        values = dict(zip(system.inputs, [*states, *node[size:held], *launch.inputs[0, held:]], strict=True))
        rates = np.array(evaluate(list(system.rates.values()), values))
        with np.errstate(all="ignore"):
            jacobian = (rates[:, 1:] - rates[:, :1]) / nudges * node[NODE_SCALE] * node[NODE_LENGTH]
        damping.append(-np.linalg.eigvals(jacobian).real.min() if np.isfinite(jacobian).all() else -math.inf)
    return bool(np.median(damping) > 0.25 * order)
