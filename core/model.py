"""What every model offers to the methods, the panes and the exporters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from .arrays import Floats, Integers, Mask, Point, Table
from .system import System

if TYPE_CHECKING:
    from .jump.field import Field


class Quantity(NamedTuple):
    """How a column or a parameter is shown: as plain text, as TeX unless it is a plain word, and in a sentence."""

    label: str
    tex: str
    meaning: str = ""


class Pane(NamedTuple):
    """Columns that are plotted together; those on the ``right`` have a scale of their own."""

    left: tuple[str, ...]
    right: tuple[str, ...] = ()


class Leg(NamedTuple):
    """One integration, outward from the initial values."""

    origin: float
    end: float

    @property
    def direction(self) -> float:
        return 1.0 if self.end > self.origin else -1.0


class Launch(NamedTuple):
    """The starts that share one system: their places among all that were asked for, and a row of inputs each."""

    system: System
    cells: Integers
    inputs: Floats


class Obstacle(NamedTuple):
    """A denominator, a radicand or the like: its ``text``, what it is, the names in it, and its values somewhere."""

    text: str
    role: str
    names: frozenset[str]
    values: Floats


def relative(invariant: str) -> str:
    """The column that holds an invariant's relative error."""
    return f"{invariant}.relative"


class Model(ABC):
    """An immutable, validated system of equations with its parameters and its start."""

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    @property
    @abstractmethod
    def values(self) -> dict[str, float]:
        """Everything that can be set or swept, by name."""

    @abstractmethod
    def with_values(self, values: Mapping[str, object]) -> Self:
        """A copy with some of `values` changed."""

    @abstractmethod
    def canonical(self, name: str) -> str:
        """The key in `values` that the user means by ``name``."""

    @abstractmethod
    def legs(self, span: tuple[float, float]) -> tuple[Leg, ...]:
        """The integrations that cover ``span``; the last one heads for its second end."""

    @abstractmethod
    def launches(self, changes: Mapping[str, Floats], leg: Leg) -> list[Launch]:
        """Starts for the exact method, one for each row of ``changes``. Those that are not allowed are left out."""

    @abstractmethod
    def launch(self, leg: Leg) -> Launch:
        """The model's own start. Raises InputError if there is none on this leg."""

    @abstractmethod
    def read(self, system: System, inputs: Mapping[str, Any], on_surface: Mask) -> Table:
        """The columns at states of the exact method."""

    @abstractmethod
    def jump_field(self, leg: Leg) -> Field:
        """The equations as the jump method needs them."""

    @abstractmethod
    def read_states(self, states: Floats, leg: Leg, on_surface: Mask) -> Table:
        """The columns at rows (variable, *states) of the jump method."""

    @abstractmethod
    def initial_state(self, leg: Leg) -> Floats:
        """The row (variable, *states) at the start."""

    @abstractmethod
    def surface_label(self, index: int, point: Point) -> str:
        """The name of crossable surface number ``index``, met at ``point``."""

    def obstacles(self, table: Table) -> list[Obstacle]:
        """What the equations must not let vanish, at the points of ``table``."""
        return []

    def to_clock(self, variable: Floats) -> Floats:
        """The exact method's time at values of the independent variable."""
        return variable

    def from_clock(self, time: Floats) -> Floats:
        return time


class Layout(NamedTuple):
    """A model's names, and how to show them.

    Attributes:
        variable: The independent variable.
        states: The variables that are integrated, with their derivatives.
        derived: Columns that are computed from them.
        invariants: Columns that should stay constant.
        outputs: Those of them that may change faster than the steps would show.
        poles: Columns that diverge at crossings, whose extremes should not set an axis range.
        shaded: A caption for the region where the variable is negative, if that is a region of its own.
        clock: The model's other time, which can serve as the axis.
        collapse: What a singular ending means in this model, if it can mean only one thing.
    """

    title: str
    description: str
    variable: str
    span: tuple[float, float]
    states: tuple[str, ...]
    derived: tuple[str, ...]
    invariants: tuple[str, ...]
    panes: tuple[Pane, ...]
    quantities: Mapping[str, Quantity]
    outputs: tuple[str, ...] = ()
    poles: tuple[str, ...] = ()
    shaded: str = ""
    clock: Quantity | None = None
    collapse: str = ""

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.variable, *self.states, *self.derived, *self.invariants)

    def label(self, name: str) -> str:
        return self.quantities[name].label
