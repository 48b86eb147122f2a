"""The exact method as a stream of chunks."""

from collections.abc import Generator, Iterator

import numpy as np

from ...base.arrays import Floats, Point, row
from ...models.model import Handover, Launch, Leg, Model
from ...models.system import System
from ..settings import Settings
from ..stream import Chunk, Ending, Status
from .circling.barrier import barrier_ending
from .circling.detour import COST, HELD_BACK, Detour, Detours, refused
from .circling.essential import essential_ending
from .circling.inside import SeriesStretch
from .control import control_for
from .dense import TaylorStretch
from .diagnosis import STATUS_OF, diagnose, ending_at_a_gate, underflow_ending
from .gait import Gait
from .piling import MOST_HANDOVERS, Piling
from .program import TIME
from .recording import Piece, Recorder, joined, standing
from .single import NODE_CARRY
from .state import EDGE, HANDED_OVER, RUNNING, SINGULAR, STEP_LIMIT, STUCK
from .underflow import Underflow

PAST = 64  # stretches that tell how a motion came to a halt: switches that pile up may each end one


def integrate(
    model: Model, leg: Leg, settings: Settings, chunk_size: int = 1024, gait: Gait | None = None
) -> Iterator[Chunk | None]:
    """Integrate one leg, pausing about every ``chunk_size`` steps. A pause with nothing to show yields None."""
    origin, end = model.to_clock(np.array(leg)).tolist()
    log, piling, steps = _Log(model, leg, settings), Piling(1, origin), 0
    recorders: dict[System, Recorder] = {}
    for handovers in range(1, MOST_HANDOVERS + 1):
        launch, system = log.launch, log.launch.system
        if system not in recorders:
            recorders[system] = Recorder(launch, control_for(system, settings.tol, origin, end, gait), chunk_size)
        recorder = recorders[system]
        if not (gate := (yield from _up_to_a_gate(log, recorder, steps, settings.beyond))):
            return
        steps, (met, handover) = steps + int(recorder.run["steps"]), gate
        piled = bool(piling.piled_up(system.surfaces[met].label, launch.cells, handover.finals[:, TIME])[0])
        if piled and settings.beyond and not handover.firings and (gate := log.held_on(met)):
            (met, handover), piled = gate, False
        log.note(handover, met)
        if handover.stopped[0] and handover.launches:  # by what a reset did, which the end is to show
            log.close(recorder, closing=False)
            yield log.chunk(None)
            log.launch = last = handover.launches[0]
            log.pieces = [standing(last.inputs[0, : last.system.held])]
        if piled or not handover.passing[0] or handovers == MOST_HANDOVERS:
            log.close(recorder, closing=True)
            yield log.chunk(ending_at_a_gate(model, leg, system.surfaces[met].label, handover, piled, log.stretches))
            return
        if handover.launches[0].system is not system or log.count >= recorder.chunk_size:
            log.close(recorder, closing=False)
            yield log.chunk(None)
        else:
            yield None
        log.launch = handover.launches[0]


def _up_to_a_gate(
    log: "_Log", recorder: Recorder, steps: int, beyond: bool
) -> Generator[Chunk | None, None, tuple[int, Handover] | None]:
    """Yield the chunks of the present launch. Gives the surface where it is handed over, unless the leg has ended."""
    run, way = recorder.run, None
    for piece in _pieces(log, recorder, steps):
        if piece is None:
            yield None
            continue
        barely = _barely_crossed(log, piece) if beyond else None
        if spoiled := log.add(piece.split(barely[0])[0] if barely else piece, bool(run["underflowed"])):
            log.close(recorder, closing=True)
            yield log.chunk(underflow_ending(log.model, log.stretches[-1], spoiled))
            return None
        if barely:
            return log.held_on(barely[1])
        code, met = int(run["ending"]), int(run["met"])
        if code == HANDED_OVER:
            return met, log.model.handed_over(log.launch, log.finals, met, log.leg, beyond)
        ended = beyond and STATUS_OF.get(code) == Status.SINGULAR
        if ended and (gate := log.held_on(met if code in (EDGE, STUCK) else None)):
            return gate
        if log.detours and code == RUNNING:
            yield log.hold_back(recorder)
            continue
        if log.detours and code == SINGULAR and not log.launch.system.fragile:
            way = log.detours.round(log.launch, log.pieces[-1], recorder.last_time)
            if isinstance(way, Detour):
                if (yield from log.go_round(recorder, way)):
                    return None
                continue
        log.close(recorder, closing=code != RUNNING)
        if code == RUNNING:
            yield log.chunk(None)
    ending = diagnose(log.model, log.leg, log.launch, recorder.control, run, log.stretches, recorder.last_time)
    if log.detours and run["ending"] == STEP_LIMIT and not log.launch.system.fragile:
        ending = barrier_ending(log.model, log.leg, log.launch, log.stretches, log.detours) or ending
    if beyond and ending.status in (Status.OVERFLOW, Status.STEP_LIMIT):
        ending = essential_ending(log.model, log.leg, log.launch, log.stretches) or ending
    yield log.chunk(refused(ending, way))
    return None


def _barely_crossed(log: "_Log", piece: Piece) -> tuple[int, int] | None:
    """The node and the surface of the first crossing that is a halt on the very limit of sticking."""
    if not len(piece.met):
        return None
    inputs = log.inputs(piece.nodes)
    if (first := log.model.barely_crossed(log.launch, inputs, piece.met, log.leg)) is None:
        return None
    node, met = piece.met[first].tolist()
    past = piece.nodes[:, : 1 + len(log.model.layout.states)][: node + 1]
    gate = log.model.held_on(log.launch, inputs[[node]], past, met, log.leg)
    return (node, met) if gate and gate[1].launches else None


def _pieces(log: "_Log", recorder: Recorder, steps: int) -> Iterator[Piece | None]:
    """Those of the present launch, and of each that takes its place beyond a singularity."""
    launch = None
    while launch is not log.launch:
        launch = log.launch
        yield from recorder.pieces(launch.inputs, steps)
        steps += min(int(recorder.run["steps"]), log.steps_kept + COST)


class _Log:
    """The stretches of a leg so far, and the pieces and events that are to go into the next."""

    def __init__(self, model: Model, leg: Leg, settings: Settings) -> None:
        self.model, self.leg = model, leg
        self.detours = Detours(leg, settings.tol) if settings.beyond else None
        self.steps_kept = 0  # of the launch that last went round a singularity
        self._held_back = False
        self.launch: Launch = model.launch(leg)
        self.stretches: list[TaylorStretch] = []
        self.pieces: list[Piece] = []
        self.count = 0
        self._events: list[Point] = []
        self._underflows: dict[System, Underflow] = {}

    @property
    def finals(self) -> Floats:
        """The inputs at the last node, as one row."""
        return self.inputs(self.pieces[-1].nodes[-1:])

    def inputs(self, nodes: Floats) -> Floats:
        inputs, held = np.repeat(self.launch.inputs, len(nodes), axis=0), self.launch.system.held
        inputs[:, :held] = nodes[:, :held]
        return inputs

    def held_on(self, met: int | None) -> tuple[int, Handover] | None:
        """The surface that holds the motion at the last node, if it goes on there or there is a word on why not."""
        parts = [stretch.nodes for stretch in self.stretches[-PAST:]] + [piece.nodes for piece in self.pieces[-PAST:]]
        past = np.concatenate([nodes[:, : 1 + len(self.model.layout.states)] for nodes in parts])
        gate = self.model.held_on(self.launch, self.finals, past, met, self.leg)
        return gate if gate and (gate[1].launches or gate[1].remarks) else None

    def add(self, piece: Piece, underflowed: bool) -> str:
        """As much of ``piece`` as can be trusted. Gives the lost state that is to blame, if that is not all."""
        system = self.launch.system
        if underflowed and system not in self._underflows:
            self._underflows[system] = Underflow(self.launch)
        spoiled = self._underflows[system].first_spoiled(piece.nodes) if system in self._underflows else None
        self.pieces.append(piece.up_to(spoiled[0]) if spoiled else piece)
        self.count += len(piece.nodes)
        if self._held_back:
            self.pieces, self._held_back = [*self.pieces[:-2], joined(self.pieces[-2:])], False
        return spoiled[1] if spoiled else ""

    def hold_back(self, recorder: Recorder) -> Chunk | None:
        """A chunk without the last steps, which may yet turn out to lead into a singularity."""
        self._held_back = True
        if (spare := len(self.pieces[-1].nodes) - HELD_BACK) <= 0:
            return None
        self.pieces[-1], rest = self.pieces[-1].split(spare)
        self.close(recorder, closing=False)
        self.pieces, self.count = [rest], len(rest.nodes)
        return self.chunk(None)

    def go_round(self, recorder: Recorder, detour: Detour) -> Generator[Chunk, None, bool]:
        """Yield the way up to the circle and through it. Says whether the leg ends there."""
        self.steps_kept = detour.departure
        self.pieces[-1] = self.pieces[-1].up_to(detour.departure)
        self.close(recorder, closing=False)
        yield self.chunk(None)
        self.stretches.append(SeriesStretch(self.model, self.leg, self.launch, detour, self.stretches))
        self.stretches[-1].holds = self.launch.system.holds
        self.launch = self.launch._replace(inputs=detour.landing[None])
        finished = bool(detour.landing[TIME] == self.leg.end)
        yield self.chunk(Ending(Status.FINISHED) if finished else None)
        return finished

    def note(self, handover: Handover, met: int) -> None:
        """End the last piece on the gate. Before a reset, the values that it replaces get a node just ahead of it."""
        (nodes, crossings), system = self.pieces[-1], self.launch.system
        nodes[-1, : system.held], nodes[-1, NODE_CARRY] = handover.finals[0, : system.held], 0.0
        if handover.launches and any(firing.assignments for firing in handover.firings):
            nodes = np.vstack([nodes, nodes[-1]])
            nodes[-2, TIME] = np.nextafter(nodes[-1, TIME], -self.leg.direction * np.inf)
        caught = any(len(launch.system.holds) > len(system.holds) for launch in handover.launches)
        if system.surfaces[met].listed and handover.passing[0] and not caught and nodes[-1, TIME] != self.leg.origin:
            crossings = np.vstack([crossings, [len(nodes) - 1, met]])
        self.pieces[-1] = Piece(nodes, crossings)
        for firing in handover.firings:
            states = np.column_stack([firing.values[name] for name in (system.inputs[0], *self.model.layout.states)])
            table = self.model.read_states(states, self.leg, np.zeros(1, dtype=bool))
            self._events.append(row(table, 0, self.model.layout.columns) | {"event": firing.label})

    def close(self, recorder: Recorder, closing: bool) -> None:
        nodes, met = joined(self.pieces)
        if self._events:  # several at one instant, each with its node ahead of it, must not turn the time back
            nodes[:, TIME] = self.leg.direction * np.maximum.accumulate(self.leg.direction * nodes[:, TIME])
        order = recorder.control.order
        stretch = TaylorStretch(self.model, self.leg, self.launch, order, nodes, met, self.stretches, closing)
        stretch.events, stretch.holds = self._events, self.launch.system.holds
        self.stretches.append(stretch)
        self.pieces, self.count, self._events = [], 0, []

    def chunk(self, ending: Ending | None) -> Chunk:
        return Chunk(self.leg, self.stretches[-1], ending)
