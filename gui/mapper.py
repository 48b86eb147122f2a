"""Computing the map that the state describes, for the map and the section to show."""

import time
from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QObject, Signal

from sigcross.core import Cosmology, InputError
from sigcross.core.charts.colouring import Colouring, colouring
from sigcross.core.equations.model import Equations
from sigcross.core.maps.grid import Canvas
from sigcross.core.maps.job import Job, quantities_of
from sigcross.core.maps.section import MOST_STARTS
from sigcross.core.maps.sweep import deal, run_tiles, worker_count
from sigcross.core.model import Model
from sigcross.core.session import Axis
from sigcross.core.warmup import needs_of

from .plots.frame import readout
from .studio import Studio
from .worker import Cancelled

_SIDE = 128


def default_axis(model: Model, name: str, count: int = _SIDE) -> Axis:
    if isinstance(model, Cosmology):
        ranges = {"R0": (0.5, 4.0), "b": (-3.0, 3.0), "k": (-2.0, 2.0), "lambda": (-2.0, 2.0), "m2": (0.5, 9.0)}
        return Axis(name, *ranges[name], count)
    assert isinstance(model, Equations)
    value = float(f"{model.file_values[name]:.3g}")  # the file's own, which a click on the map leaves alone
    low, high = sorted((value / 10, 2 * value)) if 1e-200 < abs(value) < 1e200 else (-1.0, 1.0)
    return Axis(name, low, high, count)


def describe_cell(job: Job, cell: int) -> str:
    return readout({job.model.layout.label(name): value for name, value in job.values_at(cell).items()}, 5)


class Mapper(QObject):
    changed = Signal()

    def __init__(self, studio: Studio, parent: QObject) -> None:
        super().__init__(parent)
        self._studio, self._worker = studio, studio.stage.new_worker("map")
        self.canvas: Canvas | None = None
        self.colouring: Colouring | None = None
        self.drawn_axes: tuple[Axis, ...] = ()
        self.problem = ""
        self._subject: object = None
        self._quantity = ""

    @property
    def busy(self) -> bool:
        return self._worker.busy

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The user's, if they suit the model."""
        model, axes = self._studio.controller.model, self._studio.controller.session.view.map_axes
        if axes and all(axis.name in model.values for axis in axes):
            return axes
        names = ("R0", "b") if isinstance(model, Cosmology) else [*model.layout.states, *model.values]
        return tuple(default_axis(model, name) for name in list(dict.fromkeys(names))[:2])

    def default_ranges(self) -> tuple[Axis, ...]:
        return tuple(default_axis(self._studio.controller.model, axis.name, axis.cells) for axis in self.axes)

    @property
    def quantity(self) -> str:
        model, wanted = self._studio.controller.model, self._studio.controller.session.view.map_quantity
        return wanted if wanted in quantities_of(model.layout, lyapunov=True) else "crossings"

    @property
    def start_axes(self) -> tuple[Axis, ...]:
        """Those of the axes that move the start and leave the equations alone, or else one that does."""
        model = self._studio.controller.model
        starts = ("R0",) if isinstance(model, Cosmology) else model.layout.states
        axes = [axis for axis in self.axes if axis.name in starts] or [default_axis(model, starts[0])]
        return tuple(axes) if len(axes) > 1 else (axes[0]._replace(cells=MOST_STARTS),)

    def subject(self, axes: tuple[Axis, ...]) -> object:
        """All that decides the cells. Clicking one changes only swept values, and so changes nothing here."""
        model, settings = self._studio.controller.session.run
        fixed = {name: value for name, value in model.values.items() if name not in {axis.name for axis in axes}}
        return getattr(model, "text", ""), getattr(model, "branch", ""), fixed, settings, axes

    def follow(self) -> None:
        """Bring the map up to date, computing it only if its cells have changed."""
        lacking = self.quantity == "lyapunov" and not (self.canvas and self.canvas.job.lyapunov)
        if self.subject(self.axes) != self._subject or (lacking and self.quantity != self._quantity):
            self.compute()
        elif self.quantity != self._quantity:
            self._quantity = self.quantity
            if self.canvas is not None and self.colouring is not None:
                self.colouring = colouring(self.canvas, self._quantity)
            self.changed.emit()

    def compute(self) -> None:
        self._worker.cancel()
        self._subject, self._quantity, self.problem = self.subject(self.axes), self.quantity, ""
        try:
            job = Job.over(*self._studio.controller.session.run, self.axes, self._quantity == "lyapunov")
        except InputError as error:
            self.canvas = self.colouring = None
            self.problem = str(error)
        else:
            self.canvas = Canvas(job)
            self._worker.start(partial(self._fill, self.canvas), partial(self._receive, self.axes), self.changed.emit)
        self.changed.emit()

    def cancel(self) -> None:
        self._worker.cancel()
        self.changed.emit()

    def play(self, job: Job, cell: int) -> None:
        with self._studio.reporting():
            self._studio.controller.start_at(job.values_at(cell))

    def _fill(self, canvas: Canvas, cancelled: Cancelled) -> Iterator[tuple[str, Colouring]]:
        job, workers = canvas.job, worker_count(None)
        if not self._studio.stage.prepare(["map", *needs_of(job.model, job.settings)], cancelled):
            return
        levels, due = job.coarse_to_fine(), 0.0
        tiles = [tile for level in levels for tile in deal(job, level, workers, 512)]
        for tile in run_tiles(job, tiles, workers, cancelled):
            canvas.add(tile)
            began = time.monotonic()
            if canvas.done == job.size or (canvas.done >= len(levels[0]) and began > due):
                quantity = self._quantity if self._quantity in job.quantities else "crossings"
                yield quantity, colouring(canvas, quantity)
                due = began + max(0.1, 6 * (time.monotonic() - began))  # a large picture is made less often

    def _receive(self, axes: tuple[Axis, ...], result: tuple[str, Colouring]) -> None:
        quantity, self.colouring = result
        if quantity != self._quantity and self.canvas is not None:
            self.colouring = colouring(self.canvas, self._quantity)
        self.drawn_axes = axes
        self.changed.emit()
