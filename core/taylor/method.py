"""The exact method as a stream of chunks."""

from collections.abc import Iterator

import numpy as np

from ..model import Leg, Model
from ..settings import Settings
from ..stream import Chunk, Ending, Status
from .dense import TaylorStretch
from .diagnosis import diagnose
from .program import compile_system, control_for, new_pack
from .single import record
from .state import FINISHED, RUN, RUNNING
from .tape import new_jet


def integrate(model: Model, leg: Leg, settings: Settings, chunk_size: int = 1024) -> Iterator[Chunk]:
    """Integrate one leg, pausing about every ``chunk_size`` steps."""
    launch = model.launch(leg)
    system = launch.system
    program, numbers = compile_system(system)
    origin, end = model.to_clock(np.array(leg)).tolist()
    control = control_for(system, settings.tol, origin, end)
    jet, pack, runs = new_jet(numbers), new_pack(program), np.zeros(1, RUN)
    chunk_size = min(chunk_size, 1 + 1_000_000 // (len(program.ops) + 1))  # a large system pauses as often
    nodes = np.empty((chunk_size + 128, len(system.rates) + len(system.surfaces) + 4))
    crossings = np.empty((len(nodes) * (1 + len(system.surfaces)) + 256, 2), dtype=np.int64)
    stretches: list[TaylorStretch] = []
    steps = 0
    while True:
        count, found = record(program, control, jet, pack, runs, launch.inputs, nodes, crossings, chunk_size)
        code = int(runs["ending"][0])
        kept, met = nodes[:count].copy(), crossings[: max(found, 0)].copy()
        stretches.append(TaylorStretch(model, leg, launch, control.order, kept, met, steps, closing=code != RUNNING))
        steps += count - 1
        if code == RUNNING:
            yield Chunk(leg, stretches[-1], None)
        elif code == FINISHED:
            yield Chunk(leg, stretches[-1], Ending(Status.FINISHED))
            return
        else:
            yield Chunk(leg, stretches[-1], diagnose(model, leg, launch, runs[0], stretches))
            return
