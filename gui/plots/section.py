"""The section at the singular surface: one dot for each crossing of each of many starts."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal

from sigcross.core.base.arrays import Table, joined
from sigcross.core.base.sampling import Window
from sigcross.core.charts.colouring import colouring_of
from sigcross.core.charts.thinning import padded
from sigcross.core.maps.job import Job
from sigcross.core.maps.section import section
from sigcross.core.warmup import needs_of

from ..work.context import Context
from ..work.mapper import Mapper
from ..work.worker import Cancelled
from .frame import describe_cell
from .items import Caption, Layer, coloured_dots, marker
from .view import PlotView

_REACH_PIXELS = 14


class SectionView(PlotView):
    described = Signal(str)

    def __init__(self, context: Context, mapper: Mapper) -> None:
        super().__init__(context, "Section at the singular surface")
        self._mapper, self._worker = mapper, context.runner.new_worker("section")
        self.frame, self._bar = self.add_frame()
        self.dots, self.marks = self.frame.put(Layer()), self.frame.put(Layer(still=False), 1)
        self.table: Table = {}
        self._job: Job | None = None
        self._subject: object = None
        self._zoomed: Window | None = None
        self._names = ("", "")
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleDescription("The arrows go from start to start, and Enter plays the run.")
        context.runner.changed.connect(self.refresh)

    @property
    def busy(self) -> bool:
        return self._worker.busy

    def set_names(self, names: tuple[str, str]) -> None:
        if names != self._names:
            self._names = names
            self.look_at(None)

    def look_at(self, window: Window | None) -> None:
        self._zoomed = window
        self.refresh()

    def redraw(self) -> None:
        if self._mapper.subject(self._mapper.start_axes) != self._subject:
            self._compute()
        colours, layout = self.context.theme.colours, self.context.controller.model.layout
        if self._job is None or not all(len(self.table.get(name, ())) for name in self._names):
            self._bar.show_scale(None, None)
            self.marks.draw([])
            self.dots.draw(
                [], [Caption("None of these starts has a crossing.", 0.5, colours.faint, 2)] * (not self.busy)
            )
            return
        x, y = (self.table[name] for name in self._names)
        usual = [colouring_of(column.copy(), "", "") for column in (x, y)]
        (left, right), (bottom, top) = (padded([(scale.low, scale.high)]) for scale in usual)
        self.frame.show_window(
            self._zoomed or (left, right, bottom, top), (layout.label(self._names[0]), layout.label(self._names[1]))
        )
        name, values = next(iter(self._job.changes(self.table["cell #"].astype(np.int64)).items()))
        scale = colouring_of(values, "", layout.label(name))
        self._bar.show_scale(scale, colours)
        lost = int(np.count_nonzero(~(np.isfinite(x) & np.isfinite(y))))
        remark = [Caption(f"{lost:,} of {len(x):,} crossings have no finite value here.", 0.5, colours.faint)]
        self.dots.draw(coloured_dots(*self.frame.unit(x, y), scale, 3), remark * bool(lost))
        own = [
            [point.get(name, np.nan) for point in self.context.runner.scene.main.crossings[:2000]]
            for name in self._names
        ]
        self.marks.draw(marker(*self.frame.unit(*own), colours.curve(1), colours.ground, 6))

    def hover(self, place: QPointF | None) -> None:
        cell = None if place is None else self._cell_at(place)
        self.described.emit("" if cell is None or self._job is None else describe_cell(self._job, cell))

    def pick(self, place: QPointF, first: bool) -> None:
        if first and self._job is not None and (cell := self._cell_at(place)) is not None:
            self._mapper.play(self._job, cell)

    def nudge(self, across: int, up: int) -> None:
        if self._job is not None and len(cells := np.unique(self.table.get("cell #", [])).astype(np.int64)):
            now = self.context.controller.model.values
            distance = sum(np.abs(values - now[name]) for name, values in self._job.changes(cells).items())
            self._mapper.play(self._job, int(cells[(np.argmin(distance) + across + up) % len(cells)]))

    def _cell_at(self, place: QPointF) -> int | None:
        if not all(len(self.table.get(name, ())) for name in self._names):
            return None
        (x, y), (across, up) = self.frame.unit(*(self.table[name] for name in self._names)), self.frame.shares_at(place)
        pixels = np.nan_to_num(
            np.hypot((x - across) * self.frame.vb.width(), (y - up) * self.frame.vb.height()), nan=np.inf
        )
        return int(self.table["cell #"][pixels.argmin()]) if pixels.min() <= _REACH_PIXELS else None

    def _compute(self) -> None:
        self._subject, self.table, self._job = self._mapper.subject(self._mapper.start_axes), {}, None
        self._worker.cancel()
        with self.context.reporting():
            self._job = Job.over(*self.context.controller.session.run, self._mapper.start_axes)
            self._worker.start(partial(self._gather, self._job), self._receive, self.refresh)

    def _gather(self, job: Job, cancelled: Cancelled) -> Iterator[Table]:
        if self.context.runner.prepare(needs_of(job.model, job.settings), cancelled):
            tables, due = [], time.monotonic() + 0.1
            for table in section(job, cancelled):
                tables.append(table)
                if time.monotonic() > due:
                    yield joined(tables)
                    due = time.monotonic() + 0.4
            yield joined(tables) if tables else {}

    def _receive(self, table: Table) -> None:
        self.table = table
        self.refresh()
