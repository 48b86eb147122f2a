"""What a user has set up, as one immutable value. Undo steps and saved sessions are copies of it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .look import Look
from .maps.job import Axis
from .methods.settings import Settings
from .models.kinds import the_papers_model
from .models.model import Model
from .phase.cuts import Cut
from .phase.starts import Start


class Run(NamedTuple):
    """Everything that decides a solution."""

    model: Model
    settings: Settings

    @classmethod
    def of(cls, model: Model) -> "Run":
        return cls(model, Settings(model.layout.span, beyond=model.layout.beyond))


@dataclass(frozen=True)
class Pin:
    """A run that stays on the plots."""

    run: Run
    label: str
    colour: str
    visible: bool = True


@dataclass(frozen=True)
class View:
    """How the runs are shown.

    Attributes:
        range: Of the independent variable; None for the whole span.
        only: A column whose pane is shown alone; empty for all panes.
        errors: Show the pane of errors even where a strip could stand for it.
        relative: Show the invariants' relative errors, not their changes.
        clock: Use the model's other time as the axis.
        compare: Overlay the other method.
        orbit: Draw the run over the picker.
        plane: The picker's two variables; None for the first two.
        window: The picker's (left, right, bottom, top); None to fit.
        tint: The quantity of a map by which the contour is coloured; empty for none.
        map_axes, map_quantity: What the map shows; no axes for the model's default, no quantity for one that varies.
        continued: The variable that is shown in complex time; empty for the first.
        nullclines, equilibria, separatrices: Draw these on the picker.
        kept: The starts of further orbits on it.
        section: What the section shows.
        look: Of figures for print.
    """

    range: tuple[float, float] | None = None
    only: str = ""
    relative: bool = True
    clock: bool = False
    compare: bool = False
    orbit: bool = True
    plane: tuple[str, str] | None = None
    window: tuple[float, float, float, float] | None = None
    tint: str = ""
    map_axes: tuple[Axis, ...] = ()
    map_quantity: str = ""
    continued: str = ""
    nullclines: bool = False
    equilibria: bool = False
    separatrices: bool = False
    kept: tuple[Start, ...] = ()
    errors: bool = False
    section: Cut = Cut()  # noqa: RUF009 (it is immutable)
    look: Look = field(default_factory=Look)


_THE_PAPER = Run.of(the_papers_model())


@dataclass(frozen=True)
class Session:
    run: Run = _THE_PAPER
    pins: tuple[Pin, ...] = ()
    view: View = View()
