"""The exact method as a stream of chunks."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats, Integers
from ...models.model import Leg, Model
from ..settings import Settings
from ..stream import Chunk
from .control import control_for
from .dense import TaylorStretch
from .diagnosis import diagnose, underflow_ending
from .gait import Gait
from .program import TIME, compile_system, new_pack
from .single import NODE_DURATION, NODE_LENGTH, record
from .state import FINISHED, NEAR_MISS, RUN, RUNNING, SINGULAR
from .underflow import Underflow

_SPARE = 1024  # nodes beyond a chunk, in which the kernel looks for a good place to pause
_STALLED_KEPT = 4  # steps of a last stall that stay in the solution; the time cannot tell the others apart


def integrate(
    model: Model, leg: Leg, settings: Settings, chunk_size: int = 1024, gait: Gait | None = None
) -> Iterator[Chunk | None]:
    """Integrate one leg, pausing about every ``chunk_size`` steps. A pause within a stall yields None."""
    launch = model.launch(leg)
    system, compiled = launch.system, compile_system(launch.system)
    program = compiled.program
    origin, end = model.to_clock(np.array(leg)).tolist()
    control = control_for(system, settings.tol, origin, end, gait)
    jet, pack, runs = compiled.new_jet(), new_pack(program), np.zeros(1, RUN)
    chunk_size = min(chunk_size, 1 + 1_000_000 // (len(program.ops) + 1))  # a large system pauses as often
    room = np.empty((chunk_size + _SPARE, len(system.rates) + len(system.surfaces) + 4))
    crossings = np.empty((len(room) * (1 + len(system.surfaces)) + 256, 2), dtype=np.int64)
    run, underflow = runs[0], None
    stretches: list[TaylorStretch] = []
    pieces: list[tuple[Floats, Integers]] = []
    listed = 0
    while True:
        count, found = record(program, control, jet, pack, runs, launch.inputs, room, crossings, chunk_size)
        pieces.append((room[:count].copy(), crossings[:found].copy()))
        code = int(run["ending"])
        if code == RUNNING and run["stalls"]:
            yield None
            continue
        (nodes, met), pieces = _joined(pieces), []
        last_time = float(nodes[-1, TIME])
        if FINISHED < code <= NEAR_MISS:  # what was met in the last stall was no crossing
            met = met[: max(run["settled"] - listed, 0)]
        if code in (SINGULAR, NEAR_MISS) and run["stalls"] > _STALLED_KEPT and not system.fragile:
            nodes, met = _cut(nodes, met, max(len(nodes) - 1 - run["stalls"], 0) + _STALLED_KEPT)
        underflow = underflow or (Underflow(launch) if run["underflowed"] else None)
        if spoiled := underflow and underflow.first_spoiled(nodes):
            nodes, met = _cut(nodes, met, spoiled[0])
        closing = bool(code != RUNNING or spoiled)
        stretches.append(TaylorStretch(model, leg, launch, control.order, nodes, met, stretches, closing))
        listed += len(met)
        if not closing:
            yield Chunk(leg, stretches[-1], None)
        elif spoiled:
            yield Chunk(leg, stretches[-1], underflow_ending(model, stretches[-1], spoiled[1]))
            return
        else:
            yield Chunk(leg, stretches[-1], diagnose(model, leg, launch, control, run, stretches, last_time))
            return


def _joined(pieces: list[tuple[Floats, Integers]]) -> tuple[Floats, Integers]:
    """Each piece of nodes and crossings begins with the node on which the last one ended."""
    if len(pieces) == 1:
        return pieces[0]
    firsts = np.cumsum([0, *(len(nodes) - 1 for nodes, _ in pieces[:-1])])
    met = np.concatenate([met + np.array([first, 0]) for (_, met), first in zip(pieces, firsts, strict=True)])
    return np.concatenate([*(nodes[:-1] for nodes, _ in pieces), pieces[-1][0][-1:]]), met


def _cut(nodes: Floats, met: Integers, last: int) -> tuple[Floats, Integers]:
    nodes = nodes[: last + 1].copy()
    nodes[-1, [NODE_LENGTH, NODE_DURATION]] = 0.0
    return nodes, met[met[:, 0] <= last]
