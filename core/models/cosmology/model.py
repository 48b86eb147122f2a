"""The cosmology as a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from ...algebra.expression import Expr, Symbol
from ...base.arrays import Floats, Integers, Mask, Table, row
from ...base.errors import InputError, excerpt, suggestion
from ...base.numerals import finite, positive
from ..model import Launch, Layout, Leg, Model, relative
from ..system import System
from .layout import LAYOUT, MAP_RANGES, SLIDER_RANGES
from .physics import Couplings, beta_at, cosmic_time, scalar_field
from .plane import ContourPlane
from .regular import CEILING, Basis, outputs_at, regular_system
from .starts import (
    BRANCHES,
    LARGEST_R0,
    SMALLEST_R0,
    nearest_radius,
    null_start,
    plain_start,
    start_ratio,
    why_no_start,
)

_ATTRIBUTES = {"k": "k", "lambda": "lam", "m2": "m2", "b": "b", "R0": "R0"}
_ALIASES = {"lam": "lambda", "λ": "lambda", "m²": "m2", "m^2": "m2", "R₀": "R0"}
_LARGEST = 1e30


@dataclass(frozen=True)
class Cosmology(Model):
    """The signature-changing cosmology, started at rest at β = 0 on the contour of eq. (16).

    Args:
        k: The curvature of space; any real number.
        lam, m2, b: λ, m² and b of the potential.
        R0: The scale factor at the start.
        branch: ``"upper"`` for the start with the larger φ₀, ``"lower"`` for the smaller.
    """

    kind = "cosmology"
    pliant = "R0"

    k: float = 1.0
    lam: float = 0.0
    m2: float = 4.5
    b: float = 2.0
    R0: float = 2.0
    branch: str = "upper"

    def __post_init__(self) -> None:
        for name, attribute in _ATTRIBUTES.items():
            object.__setattr__(self, attribute, checked(name, getattr(self, attribute)))
        if self.branch not in BRANCHES:
            raise InputError("branch", f"{excerpt(self.branch)} is unknown; choose upper or lower")
        if np.isnan(self._z):
            raise InputError("R0", why_no_start(self.couplings, self.R0))
        if max(null_start(self.R0, self._z)) > CEILING / 1e10:
            raise InputError("R0", "this start is too far out to integrate; choose one nearer the origin")

    @property
    def layout(self) -> Layout:
        return LAYOUT

    @property
    def values(self) -> dict[str, float]:
        return {name: getattr(self, attribute) for name, attribute in _ATTRIBUTES.items()}

    def with_values(self, values: Mapping[str, object]) -> Self:
        changes: dict[str, Any] = {_ATTRIBUTES[self.canonical(name)]: value for name, value in values.items()}
        return replace(self, **changes)

    def canonical(self, name: str) -> str:
        if (key := _ALIASES.get(name, name)) not in _ATTRIBUTES:
            raise InputError(str(name), f"the cosmology has no such value; {suggestion(str(name), _ATTRIBUTES)}")
        return key

    def with_branch(self, branch: str) -> Self:
        return replace(self, branch=branch)

    def nearest_allowed(self, values: Mapping[str, object]) -> tuple[dict[str, float], float | None]:
        numbers = {name: checked(name, value) for name, value in values.items()}
        return numbers, nearest_radius(_couplings(numbers), numbers["R0"])

    def slider_ranges(self) -> dict[str, tuple[float, float]]:
        return SLIDER_RANGES

    def map_range(self, name: str) -> tuple[float, float]:
        return MAP_RANGES[name]

    def start_point(self, origin: float) -> dict[str, float]:
        leg = Leg(0.0, 1.0)
        return row(self.read_states(self.initial_state(leg)[None], leg, np.zeros(1, dtype=bool)), 0, LAYOUT.columns)

    def plane(
        self, origin: float, names: tuple[str, str] | None, values: Mapping[str, float] | None = None
    ) -> ContourPlane:
        return ContourPlane(_couplings(values), values["R0"]) if values else ContourPlane(self.couplings, self.R0)

    def potential(self, values: Mapping[str, float]) -> Callable[[Floats], Floats]:
        return _couplings(values).potential

    def distinctions(self) -> tuple[dict[str, float], list[str]]:
        usual = Cosmology().values
        values = {name: value for name, value in self.values.items() if name == "R0" or value != usual[name]}
        return values, ["lower"] * (self.branch == "lower")

    def saved(self) -> dict[str, Any]:
        return {"kind": self.kind, "values": self.values, "branch": self.branch}

    @classmethod
    def restored(cls, read: Callable[[str, type[Any]], Any]) -> Self:
        values, model = read("values", dict), cls(branch=read("branch", str))
        if missing := [name for name in model.values if name not in values]:
            raise InputError(missing[0], "is missing")
        return model.with_values({name: values[name] for name in model.values})

    def as_python(self) -> tuple[str, str]:
        return "Cosmology", repr(self)

    def legs(self, span: tuple[float, float]) -> tuple[Leg, ...]:
        return _legs(*span)

    def launch(self, leg: Leg) -> Launch:
        if leg not in self._launched:
            basis = Basis.FLAT if self.k == 0 else Basis.PLAIN if _near_the_axis(self._z) else Basis.NULL
            inputs = _inputs(basis, self.couplings, self.R0, self._z, leg)
            self._launched[leg] = Launch(regular_system(basis), np.zeros(1, dtype=np.int64), np.array([inputs]))
        return self._launched[leg]

    def launches(self, changes: Mapping[str, Floats], leg: Leg) -> list[Launch]:
        k, lam, m2, b, R0 = np.broadcast_arrays(*(changes.get(name, value) for name, value in self.values.items()))
        with np.errstate(all="ignore"):
            c = Couplings.of(k, lam, m2, b)
            z = start_ratio(c, R0, self.branch)
            u, v = null_start(R0, z)
        allowed = (R0 >= SMALLEST_R0) & (np.abs([k, lam, m2, b, R0]) <= _LARGEST).all(axis=0)
        allowed &= np.maximum(u, v) <= CEILING / 1e10
        flat, plain = k == 0, _near_the_axis(z)
        launches = []
        for basis, chosen in ((Basis.FLAT, flat), (Basis.PLAIN, ~flat & plain), (Basis.NULL, ~flat & ~plain)):
            if len(cells := np.flatnonzero(allowed & chosen)):
                inputs = _inputs(basis, Couplings(*(column[cells] for column in c)), R0[cells], z[cells], leg)
                launches.append(Launch(regular_system(basis), cells, np.column_stack(np.broadcast_arrays(*inputs))))
        return launches

    def read(self, system: System, inputs: Mapping[str, Any], on_surface: Mask) -> Table:
        X, Y, X_dot, Y_dot, R = outputs_at(system, inputs, on_surface)
        c = Couplings(inputs["k"], inputs["a1"], inputs["a2"], inputs["b"])
        return _columns(c, inputs["signature"], beta_at(inputs["s"]), X, Y, X_dot, Y_dot, R)

    def initial_state(self, leg: Leg) -> Floats:
        return np.array([0.0, *plain_start(self.couplings, self.R0, self._z), 0.0, 0.0])

    @np.errstate(all="ignore")
    def read_states(self, states: Floats, leg: Leg, on_surface: Mask) -> Table:
        beta, X, Y, X_slope, Y_slope = states.T
        R = np.where(on_surface, 0.0, np.where(beta == 0, self.R0, np.cbrt((X - Y) * (X + Y))))
        ds = np.where(beta == 0, 1.0, np.sqrt(np.abs(beta)))
        table = _columns(self.couplings, leg.direction, beta, X, Y, X_slope / ds, Y_slope / ds, R)
        return table | {"X'": X_slope, "Y'": Y_slope}

    def surface_labels(self, system: System, indices: Integers, table: Table) -> list[str]:
        same_sign = indices == 0 if self.k == 0 else table["X"] * table["Y"] > 0
        return ["Y=X" if same else "Y=-X" for same in same_sign.tolist()]

    def to_clock(self, variable: Floats) -> Floats:
        return cosmic_time(variable)

    def on_the_clock(self, leg: Leg) -> Leg:
        return _in_cosmic_time(leg)

    def from_clock(self, time: Floats) -> Floats:
        return beta_at(time)

    def clock_rate(self, leg: Leg) -> Expr:
        return (int(leg.direction) * Symbol("s")) ** Fraction(1, 2)

    @cached_property
    def couplings(self) -> Couplings:
        return Couplings.of(self.k, self.lam, self.m2, self.b)

    @cached_property
    def _launched(self) -> dict[Leg, Launch]:
        return {}

    @cached_property
    def _z(self) -> float:
        return float(start_ratio(self.couplings, self.R0, self.branch))


def checked(name: str, value: object) -> float:
    """One of the cosmology's values, as a float in its range."""
    number = positive(name, value) if name == "R0" else finite(name, value)
    low, high = (SMALLEST_R0, LARGEST_R0) if name == "R0" else (-_LARGEST, _LARGEST)
    if not low <= number <= high:
        raise InputError(name, f"must lie between {low:g} and {high:g}")
    return number


@lru_cache(maxsize=16)
def _legs(first: float, last: float) -> tuple[Leg, ...]:
    if first > last:
        raise InputError("from", f"the range from {first:g} to {last:g} is reversed; from must be less than to")
    if -1e-100 < first < 0 or 0 < last < 1e-100:
        raise InputError("from" if -1e-100 < first < 0 else "to", "must be 0, or at least 1e-100 away from it")
    return (Leg(0.0, float(first)),) * (first < 0) + (Leg(0.0, float(last)),) * (last > 0)


@lru_cache(maxsize=16)
def _in_cosmic_time(leg: Leg) -> Leg:
    return Leg(*cosmic_time(np.array(leg)).tolist())


def _couplings(values: Mapping[str, float]) -> Couplings:
    return Couplings.of(values["k"], values["lambda"], values["m2"], values["b"])


def _near_the_axis(z: Any) -> Any:
    return (z > 1 / 3) & (z < 3)


def _inputs(basis: Basis, c: Couplings, R0: Any, z: Any, leg: Leg) -> list[Any]:
    """The inputs of `regular_system`, for a start at rest with (X + Y)/(X − Y) = z."""
    pair = null_start(R0, z) if basis is Basis.NULL else plain_start(c, R0, z)
    return [0.0, *pair, 0.0, 0.0, 1.0 if basis is Basis.FLAT else R0, 1.0, leg.direction, *c]


@np.errstate(all="ignore")
def _columns(
    c: Couplings, signature: Any, beta: Floats, X: Floats, Y: Floats, X_dot: Floats, Y_dot: Floats, R: Floats
) -> Table:
    terms = np.array(c.energy_terms(signature, X, Y, X_dot, Y_dot, R))
    energy, size = np.add.reduce(terms), np.add.reduce(np.abs(terms))
    error, phi = np.abs(energy) / np.maximum(size, math.ulp(0.0)), scalar_field(X, Y, R)
    ds = np.sqrt(np.abs(beta))
    table = {"beta": beta, "X": X, "Y": Y, "X'": ds * X_dot, "Y'": ds * Y_dot, "R": R}
    return table | {"phi": phi, "energy": energy, relative("energy"): error}
