"""The exact method as a stream of chunks."""

from collections.abc import Generator, Iterator

import numpy as np

from ...base.arrays import Point, row
from ...models.model import Handover, Launch, Leg, Model
from ...models.system import System
from ..settings import Settings
from ..stream import Chunk, Ending
from .control import control_for
from .dense import TaylorStretch
from .diagnosis import diagnose, ending_at_a_gate, underflow_ending
from .gait import Gait
from .piling import MOST_HANDOVERS, Piling, has_moved
from .program import TIME
from .recording import Piece, Recorder, joined
from .single import NODE_CARRY
from .state import HANDED_OVER, RUNNING
from .underflow import Underflow


def integrate(
    model: Model, leg: Leg, settings: Settings, chunk_size: int = 1024, gait: Gait | None = None
) -> Iterator[Chunk | None]:
    """Integrate one leg, pausing about every ``chunk_size`` steps. A pause with nothing to show yields None."""
    origin, end = model.to_clock(np.array(leg)).tolist()
    log, piling, steps = _Log(model, leg), Piling(1, origin), 0
    recorders: dict[System, Recorder] = {}
    for handovers in range(1, MOST_HANDOVERS + 1):
        launch, system = log.launch, log.launch.system
        if system not in recorders:
            recorders[system] = Recorder(launch, control_for(system, settings.tol, origin, end, gait), chunk_size)
        recorder = recorders[system]
        if not (yield from _up_to_a_gate(log, recorder, steps)):
            return
        steps, met = steps + int(recorder.run["steps"]), int(recorder.run["met"])
        finals = np.append(log.pieces[-1].nodes[-1, : system.held], launch.inputs[0, system.held :])
        handover = model.handed_over(launch, finals[None], met, leg)
        piled = bool(piling.piled_up(system.surfaces[met].label, launch.cells, handover.finals[:, TIME])[0])
        log.note(handover, met)
        if piled or not handover.launches or handovers == MOST_HANDOVERS:
            log.close(recorder, closing=True)
            yield log.chunk(ending_at_a_gate(model, leg, system.surfaces[met].label, handover, piled, log.stretches))
            return
        if handover.launches[0].system is not system or log.count >= recorder.chunk_size:
            log.close(recorder, closing=False)
            yield log.chunk(None)
        else:
            yield None
        log.launch = handover.launches[0]


def _up_to_a_gate(log: "_Log", recorder: Recorder, steps: int) -> Generator[Chunk | None, None, bool]:
    """Yield the chunks of the present launch. Says whether it was handed over; if not, the leg has ended."""
    run = recorder.run
    for piece in recorder.pieces(log.launch.inputs, steps):
        if piece is None:
            yield None
            continue
        if spoiled := log.add(piece, bool(run["underflowed"])):
            log.close(recorder, closing=True)
            yield log.chunk(underflow_ending(log.model, log.stretches[-1], spoiled))
            return False
        if run["ending"] == HANDED_OVER:
            return True
        log.close(recorder, closing=run["ending"] != RUNNING)
        if run["ending"] == RUNNING:
            yield log.chunk(None)
    yield log.chunk(diagnose(log.model, log.leg, log.launch, recorder.control, run, log.stretches, recorder.last_time))
    return False


class _Log:
    """The stretches of a leg so far, and the pieces and events that are to go into the next."""

    def __init__(self, model: Model, leg: Leg) -> None:
        self.model, self.leg = model, leg
        self.launch: Launch = model.launch(leg)
        self.stretches: list[TaylorStretch] = []
        self.pieces: list[Piece] = []
        self.count = 0
        self._events: list[Point] = []
        self._underflows: dict[System, Underflow] = {}

    def add(self, piece: Piece, underflowed: bool) -> str:
        """As much of ``piece`` as can be trusted. Gives the lost state that is to blame, if that is not all."""
        system = self.launch.system
        if underflowed and system not in self._underflows:
            self._underflows[system] = Underflow(self.launch)
        spoiled = self._underflows[system].first_spoiled(piece.nodes) if system in self._underflows else None
        self.pieces.append(piece.up_to(spoiled[0]) if spoiled else piece)
        self.count += len(piece.nodes)
        return spoiled[1] if spoiled else ""

    def note(self, handover: Handover, met: int) -> None:
        """End the last piece on the gate. Before a reset, the values that it replaces get a node just ahead of it."""
        (nodes, crossings), system = self.pieces[-1], self.launch.system
        nodes[-1, : system.held], nodes[-1, NODE_CARRY] = handover.finals[0, : system.held], 0.0
        if system.surfaces[met].listed and handover.launches and has_moved(self.leg, nodes[-1, TIME]):
            crossings = np.vstack([crossings, [len(nodes) - 1, met]])
        if handover.launches and any(firing.assignments for firing in handover.firings):
            nodes = np.vstack([nodes, nodes[-1]])
            nodes[-2, TIME] = np.nextafter(nodes[-1, TIME], -self.leg.direction * np.inf)
        self.pieces[-1] = Piece(nodes, crossings)
        for firing in handover.firings:
            table = self.model.read(system, firing.values, np.zeros(1, dtype=bool))
            self._events.append(row(table, 0, self.model.layout.columns) | {"event": firing.label})

    def close(self, recorder: Recorder, closing: bool) -> None:
        nodes, met = joined(self.pieces)
        if self._events:  # several at one instant, each with its node ahead of it, must not turn the time back
            nodes[:, TIME] = self.leg.direction * np.maximum.accumulate(self.leg.direction * nodes[:, TIME])
        order = recorder.control.order
        stretch = TaylorStretch(self.model, self.leg, self.launch, order, nodes, met, self.stretches, closing)
        stretch.events = self._events
        self.stretches.append(stretch)
        self.pieces, self.count, self._events = [], 0, []

    def chunk(self, ending: Ending | None) -> Chunk:
        return Chunk(self.leg, self.stretches[-1], ending)
