"""The steps of one launch, from the kernel's buffers into pieces that can be kept."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Integers
from ...models.model import Launch
from .control import Control
from .program import TIME, compile_system, new_pack
from .single import NODE_DURATION, NODE_LENGTH, record
from .state import FINISHED, NEAR_MISS, RUN, RUNNING, SINGULAR

_SPARE = 1024  # nodes beyond a chunk, in which the kernel looks for a good place to pause
_PAUSE = 1_000_000  # operations times steps between pauses, so that a large system pauses as often
_BOOKKEEPING = 4  # a node's columns after the values that it holds
_STALLED_KEPT = 4  # steps of a last stall that stay in the solution; the time cannot tell the others apart


class Piece(NamedTuple):
    """Nodes, and rows (node, surface) of the crossings among them. The next piece begins with the last node."""

    nodes: Floats
    met: Integers

    def up_to(self, last: int) -> "Piece":
        nodes = self.nodes[: last + 1].copy()
        nodes[-1, [NODE_LENGTH, NODE_DURATION]] = 0.0
        return Piece(nodes, self.met[self.met[:, 0] <= last])

    def split(self, node: int) -> "tuple[Piece, Piece]":
        """Up to ``node`` and from there on. A crossing at that node goes with the second."""
        later = self.met[:, 0] >= node
        rest = Piece(self.nodes[node:], self.met[later])
        rest.met[:, 0] -= node
        return self.up_to(node)._replace(met=self.met[~later]), rest


def joined(pieces: list[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    firsts = np.cumsum([0, *(len(nodes) - 1 for nodes, _ in pieces[:-1])])
    met = np.concatenate([met + np.array([first, 0]) for (_, met), first in zip(pieces, firsts, strict=True)])
    return Piece(np.concatenate([*(nodes[:-1] for nodes, _ in pieces), pieces[-1].nodes[-1:]]), met)


def standing(held: Floats) -> Piece:
    """The piece that is only a point."""
    return Piece(np.append(held, np.zeros(_BOOKKEEPING))[None], np.empty((0, 2), dtype=np.int64))


class Recorder:
    """The working memory for one system. After `pieces`, ``run`` and ``last_time`` tell how and where they ended."""

    def __init__(self, launch: Launch, control: Control, chunk_size: int) -> None:
        self.control, self._system, compiled = control, launch.system, compile_system(launch.system)
        self._program, self._jet, self._pack = compiled.program, compiled.new_jet(), new_pack(compiled.program)
        self.chunk_size = min(chunk_size, 1 + _PAUSE // (len(self._program.ops) + 1))
        self._room = np.empty((self.chunk_size + _SPARE, launch.system.held + _BOOKKEEPING))
        self._crossings = np.empty((len(self._room) * (1 + len(launch.system.surfaces)) + 256, 2), dtype=np.int64)
        self._runs = np.zeros(1, RUN)
        self.run, self.last_time = self._runs[0], control.origin

    def pieces(self, inputs: Floats, steps_taken: int) -> Iterator[Piece | None]:
        """Each with any stall whole in it; a pause within one yields None."""
        control, run = self.control._replace(step_limit=self.control.step_limit - steps_taken), self.run
        memory = self._program, control, self._jet, self._pack, self._runs, inputs, self._room, self._crossings
        run["steps"], code, listed, parts = 0, RUNNING, 0, []
        while code == RUNNING:
            count, found = record(*memory, self.chunk_size)
            parts.append(Piece(self._room[:count].copy(), self._crossings[:found].copy()))
            code, self.last_time = int(run["ending"]), float(self._room[count - 1, TIME])
            if code == RUNNING and run["stalls"]:
                yield None
                continue
            piece, parts = joined(parts), []
            if FINISHED < code <= NEAR_MISS:  # what was met in the last stall was no crossing
                piece = piece._replace(met=piece.met[: max(run["settled"] - listed, 0)])
            if code in (SINGULAR, NEAR_MISS) and run["stalls"] > _STALLED_KEPT and not self._system.fragile:
                piece = piece.up_to(max(len(piece.nodes) - 1 - run["stalls"], 0) + _STALLED_KEPT)
            listed += len(piece.met)
            yield piece
