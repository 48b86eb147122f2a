"""The solution between the exact method's steps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Floats, Integers, Mask, Point, Table, joined, row, rows
from ...models.model import Launch, Leg, Model
from ..stream import Stretch
from .program import TIME, compile_system, new_pack
from .single import NODE_CARRY, NODE_DURATION, NODE_LENGTH, interpolate

POINTS_PER_LEG = 1000  # at least, however long the steps
_POINTS_PER_STEP, _THINNER_FROM = np.array([14, 3, 1]), [25_000, 150_000]  # steps: a long run's memory is bounded
_BESIDE_A_CROSSING = np.array([3e-2, 1e-2, 2e-3, 1e-4])  # more points, as shares of the step, for poles and cusps


def inputs_at(launch: Launch, nodes: Floats, states: Floats | None = None) -> dict[str, Any]:
    """The system's inputs at ``nodes``, or at other ``states`` (one row for each) within their steps."""
    count, held = len(launch.system.rates), launch.system.held
    columns = [*(nodes[:, :count].T if states is None else states), *nodes[:, count:held].T, *launch.inputs[0, held:]]
    return dict(zip(launch.system.inputs, columns, strict=True))


class TaylorStretch(Stretch):
    """Recorded steps. Points are spaced evenly in τ, which crowds them where the curves are steep in time."""

    def __init__(
        self,
        model: Model,
        leg: Leg,
        launch: Launch,
        order: int,
        nodes: Floats,
        met: Integers,
        earlier: Sequence[TaylorStretch],
        closing: bool,
    ) -> None:
        super().__init__(model, leg, len(earlier) + 1, closing)
        self.nodes, self._met, self._launch, self.order = nodes, met, launch, order
        self.system = launch.system
        self._steps_before: int = earlier[-1]._steps_before + len(earlier[-1].nodes) - 1 if earlier else 0
        # A singular start is launched a little way along its series, which gives the solution up to there.
        self._led_in = not earlier and launch.inputs[0, TIME] != model.to_clock(np.array(leg.origin))

    @cached_property
    def reach(self) -> tuple[float, float]:
        first, last = self._variable(self.nodes[[0, -1], TIME])
        return self._leg.origin if self._led_in else float(first), float(last)

    def at(self, values: Floats) -> Table:
        steps, places = self._locate(values)
        states = self._states(steps, places, timed=True)
        table = self._table(states, steps, places)
        table[self._model.layout.variable] = values
        if self._led_in and (early := self._leg.direction * (values - self.nodes[0, TIME]) < 0).any():
            for name, column in self._model.before_launch(self._leg, values[early]).items():
                table[name][early] = column
        return table

    def outline(self) -> tuple[Table, bool]:
        thinning = np.searchsorted(_THINNER_FROM, np.arange(len(self.nodes)) + self._steps_before)
        span = np.ptp(self._model.to_clock(np.array(self._leg)))
        even = np.ceil(POINTS_PER_LEG * np.abs(self.nodes[:, NODE_DURATION]) / span)
        counts = np.maximum(_POINTS_PER_STEP[thinning], even).astype(np.int64)
        counts[-1] = 1
        table = self._sample(counts)
        if self._led_in:
            way = self.nodes[0, TIME] - self._leg.origin
            shares = np.linspace(0, 1, int(POINTS_PER_LEG * abs(way) / span) + 1, endpoint=False)
            early = np.unique(self._leg.origin + way * shares)[:: int(self._leg.direction)]
            table = joined([self.at(early[early != self.nodes[0, TIME]]), table])
        return table, bool(thinning[0] == 0)

    def crossings(self) -> list[Point]:
        steps = self._met[:, 0]
        table = self._table(self.nodes[steps, : len(self.system.rates)].T, steps, np.zeros(len(steps)))
        points = [row(table, index, self._model.layout.columns) for index in range(len(steps))]
        for point, surface in zip(points, self._met[:, 1], strict=True):
            point["surface"] = self._model.surface_label(self.system, int(surface), point)
        return points

    def midpoints(self) -> Floats:
        """A row of the system's inputs for the middle of each step."""
        steps = np.flatnonzero(self.nodes[:, NODE_LENGTH] > 0)
        states = self._states(steps, self.nodes[steps, NODE_LENGTH] / 2, timed=False)
        return np.column_stack(np.broadcast_arrays(*inputs_at(self._launch, self.nodes[steps], states).values()))

    def rough_places(self) -> list[float]:
        """The variable at those crossings where a root vanishes, so that neither side is analytic."""
        steps = [step for step, surface in self._met if self.system.surfaces[surface].drift is not None]
        return list(map(float, self._variable(self.nodes[steps, TIME])))

    def _locate(self, values: Floats) -> tuple[Integers, Floats]:
        times = np.array(self._model.to_clock(values), dtype=np.float64)
        direction = self._leg.direction
        # Complex numbers sort by their real parts first. In a fast episode, only the carries tell the nodes apart.
        starts = direction * (self.nodes[:, TIME] + 1j * self.nodes[:, NODE_CARRY])
        steps = np.searchsorted(starts, direction * times, side="right") - 1
        if self._closing:
            steps[(values == self.reach[1]) & (values != self._leg.origin)] = len(self.nodes) - 1
        return np.maximum(steps, 0), times

    def _sample(self, counts: Integers) -> Table:
        """``counts`` points in each step, and more beside the crossings."""
        steps = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(steps)) - np.repeat(np.cumsum(counts) - counts, counts)) / counts[steps]
        after, before = (near[counts[near] > 3] for near in (np.unique(self._met[:, 0]) - back for back in (0, 1)))
        extra = len(_BESIDE_A_CROSSING)
        steps = np.concatenate([steps, np.repeat(after, extra), np.repeat(before, extra)])
        near = [np.tile(_BESIDE_A_CROSSING, len(after)), np.tile(1 - _BESIDE_A_CROSSING, len(before))]
        shares = np.concatenate([shares, *near])
        order = np.lexsort((shares, steps))
        steps = steps[order]
        places = shares[order] * self.nodes[steps, NODE_LENGTH]
        table = self._table(self._states(steps, places, timed=False), steps, places)
        return rows(table, self._distinct(table[self._model.layout.variable], self._on_surface(steps, places)))

    def _distinct(self, variable: Floats, on_surface: Mask) -> Mask:
        """Where the clock is slower than rounding, keep one point for each value: the crossing, or else the last."""
        ahead = self._leg.direction * variable
        later = np.minimum.accumulate(np.append(ahead, np.inf)[::-1])[::-1]
        keep: Mask = ((ahead < later[1:]) & ~np.isin(ahead, ahead[on_surface])) | on_surface
        if self._steps_before == 0 and variable[0] == self._leg.origin:  # there it is the initial values
            keep[variable == variable[0]] = False
            keep[0] = True
        return keep

    def _states(self, steps: Integers, places: Floats, timed: bool) -> Floats:
        compiled = compile_system(self.system)
        program, jet = compiled.program, compiled.new_jet()
        jet[: self._launch.inputs.shape[1], 0] = self._launch.inputs[0]
        states = np.empty((len(program.rates), len(steps)))
        interpolate(program, self.order, jet, new_pack(program), self.nodes, steps, places, timed, states)
        return states

    def _table(self, states: Floats, steps: Integers, places: Floats) -> Table:
        inputs = inputs_at(self._launch, self.nodes[steps], states)
        table = self._model.read(self.system, inputs, self._on_surface(steps, places))
        table[self._model.layout.variable] = self._variable(states[TIME])
        return table

    def _on_surface(self, steps: Integers, places: Floats) -> Mask:
        return np.asarray((places == 0) & np.isin(steps, self._met[:, 0]))

    def _variable(self, times: Floats) -> Floats:
        """The variable at ``times``; at the end of the leg exactly its end, whatever the round trip would give."""
        end = self._model.to_clock(np.array(self._leg.end))
        inside = np.clip(self._model.from_clock(times), min(self._leg), max(self._leg))
        return np.where(times == end, self._leg.end, inside)


def nodes_since(launch: Launch, leg: Leg, stretches: Sequence[TaylorStretch]) -> Floats:
    """Those of ``launch``, which is the last. It may have begun in the middle of a stretch, at an event."""
    begun = launch.inputs[0, TIME]
    earlier = [one.nodes for one in stretches[:-1] if leg.direction * (one.nodes[-1, TIME] - begun) > 0]
    nodes = np.concatenate([*earlier, stretches[-1].nodes])
    return np.asarray(nodes[leg.direction * (nodes[:, TIME] - begun) >= 0])
