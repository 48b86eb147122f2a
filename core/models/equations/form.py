"""A document worked out for one pattern of parameter values, and the starts that it allows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...algebra.calculus import evaluate
from ...algebra.expression import UNIT, ZERO, Expr, TooComplex, argument_of, effort_limit, walk
from ...base.arrays import Floats, Mask
from ...base.errors import InputError
from ..model import Leg
from ..system import Passage, System
from . import limits
from .building import constant
from .departure import HAIR, gaps_after_an_instant, gaps_at, is_held, resting
from .document import Document
from .meaning import Meaning, exact_numbers, interpret, shaping_parameters
from .mending import mended
from .regularise import regularise, root_name, side_name, size_of, start_names
from .squared import slope_faults, with_slopes
from .substitution import substituted
from .surfaces import Singular, classify, zeros_in

Fault = tuple[Mask, str, str]  # which starts, the field, the message


@dataclass(frozen=True, eq=False)
class Form:
    """The equations as they were ``typed``, as they are run, and as the exact method needs them.

    For starts that rest on surfaces for good, those are ``stilled``: the ``parent`` has them, and this form does not.
    """

    document: Document
    typed: Meaning
    meaning: Meaning
    singulars: tuple[Singular, ...]
    system: System
    parent: Form | None = None
    stilled: tuple[Singular, ...] = ()

    def for_starts(self, given: Mapping[str, Any]) -> list[tuple[Form, Mask]]:
        """The forms that the starts need, each with its starts. ``given`` is as for `start`."""
        rests = resting(self.meaning, self.singulars, self._values(given)) if self.singulars else np.zeros((1, 1), bool)
        if not rests.any():
            return [(self, np.ones(max(map(len, given.values()), default=1), dtype=bool))]
        patterns = rests.reshape(len(rests), -1).T
        return [
            (_stilled(self, tuple(pattern.tolist())), (patterns == pattern).all(axis=1))
            for pattern in np.unique(patterns, axis=0)
        ]

    def start(self, given: Mapping[str, Any], leg: Leg) -> tuple[Floats, list[Fault]]:
        """Rows of the system's inputs, and what is wrong with any of them.

        ``given`` holds the parameters, and those initial values that replace the file's, as arrays of one length.
        """
        meaning = self.meaning
        values = {meaning.variable: np.array([leg.origin]), **self._values(given)}
        faults: list[Fault] = slope_faults(meaning.squares, values, given)
        values = with_slopes(meaning.squares, values)
        faults += [
            (~np.isfinite(values[name]), name, "its initial value is not a finite number with these parameters")
            for name in meaning.slopes
        ]
        gaps = gaps_at(self.singulars, values)
        for name, slope in zip(meaning.slopes, evaluate(list(meaning.slopes.values()), values, gaps), strict=True):
            advice = "start a little to one side of it, where the equations are finite and real"
            problem = f"the start lies on a singularity or outside a function's domain, where {name}' has no value"
            faults.append((~np.isfinite(slope), name.rstrip("'"), f"{problem}; {advice}"))
        for singular in self.stilled:
            if self.parent and singular.may_branch:
                faults.append(self._unsure(singular, ~is_held(self.parent.meaning, singular, values, leg.direction)))
        faults += self._place_on_sides(values, gaps, leg)
        for name, invariant in meaning.invariants.items():
            values.update(zip(start_names(name), evaluate([invariant, size_of(invariant)], values), strict=True))
        return np.column_stack(np.broadcast_arrays(*(values[name] for name in self.system.inputs))), faults

    def _values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        initial = self.meaning.initial
        return dict(zip(initial, evaluate(list(initial.values()), given), strict=True)) | dict(given)

    def _place_on_sides(self, values: dict[str, Any], at_start: Mapping[Expr, Floats], leg: Leg) -> list[Fault]:
        """Add each surface's σ and w. A start on a surface is put just off it, since some w cannot be 0."""
        faults = []
        gaps = gaps_after_an_instant(self.meaning, self.singulars, values, at_start, leg.end - leg.origin)
        for index, (singular, gap) in enumerate(zip(self.singulars, gaps, strict=True)):
            if singular.may_branch and singular.passage != Passage.TOUCH:
                faults.append(self._unsure(singular, gap == 0))
            values[side_name(index)] = np.where(gap < 0, -1.0, 1.0)
            if singular.n is not None:
                depth = np.where(gap == 0, HAIR, np.abs(gap))
                values[root_name(index)] = np.cbrt(depth) if singular.n == 3 else depth ** float(1 / singular.n)
        if any(singular.passage >= Passage.BRINK for singular in self.singulars):
            off = {singular.s: gap for singular, gap in zip(self.singulars, gaps, strict=True)}
            outward = np.asarray(np.isnan(evaluate(list(self.meaning.slopes.values()), values, off)).any(axis=0))
            advice = "start inside it, or run the other way"
            faults.append((outward, "from", f"the start lies on the edge of a root's domain and heads out; {advice}"))
        for index, surface in enumerate(self.system.surfaces):
            if surface.passage == Passage.TOUCH:
                length = evaluate([surface.watch], dict.fromkeys(self.system.inputs, 0.0) | values)[0]
                values[root_name(index)] = np.where(length > 0, 0.0, HAIR**2)
        return faults

    def _unsure(self, singular: Singular, which: Mask) -> Fault:
        field = min(singular.s.symbols & self.meaning.slopes.keys(), default="from")
        where = f"the start lies on the singular surface {singular.label} and is not moving off it"
        return which, field, f"{where}, so the solution may not be unique; start a little to one side of it"


def form_for(document: Document, parameters: Mapping[str, float]) -> Form:
    """Only the parameters that are 0 and those in exponents shape the form, so a slider seldom needs a new one."""
    shaping = shaping_parameters(document)
    pattern = tuple((name, value if name in shaping else float(value != 0)) for name, value in parameters.items())
    exact = tuple(name for name, value in exact_numbers(document).items() if parameters[name] == value)
    return _form(document, pattern, exact)


def _check_roots(document: Document, singulars: Sequence[Singular]) -> None:
    """A state w follows its s by integrating, so it cannot follow a step."""
    steps = {singular.s for singular in singulars if singular.abrupt}
    for singular in singulars:
        if singular.n is not None and any(argument_of(node, "sign") in steps for node in walk([singular.s])):
            problem = f"a root or broken power is taken of a quantity that jumps ({singular.label.removesuffix('=0')})"
            raise InputError(document.file, f"{problem}; move the sign(…) out of it, one case for each side")


@lru_cache(maxsize=256)
def _form(document: Document, pattern: tuple[tuple[str, float], ...], exact: tuple[str, ...]) -> Form:
    with _within_limits(document):
        typed = interpret(document, dict(pattern), exact)
        usual = {name: constant(document.parameters[name].value) or value for name, value in pattern}
        usual |= {name: value for name, value in pattern if name in shaping_parameters(document) or not value}
        span = typed.span_for(usual)
        # A respelling must not cost a model its run, as a step that is brought out from under a root would.
        for kinks in (True, False):
            with suppress(InputError, TooComplex, RecursionError, ArithmeticError), effort_limit(limits.EFFORT):
                if (meaning := mended(typed, usual, span, kinks)).slopes == typed.slopes:
                    typed = meaning
                    break
                return _worked_out(document, typed, meaning)
        return _worked_out(document, typed, typed)


@lru_cache(maxsize=64)
def _stilled(form: Form, which: tuple[bool, ...]) -> Form:
    stilled = tuple(singular for singular, rests in zip(form.singulars, which, strict=True) if rests)
    zeros = {singular.s for singular in stilled}
    try:
        with effort_limit(limits.EFFORT):
            slopes = substituted(
                list(form.meaning.slopes.values()),
                zeros,
                lambda node, s: (s, ZERO, ZERO, UNIT) if node in zeros else None,
            )
            meaning = replace(form.meaning, slopes=dict(zip(form.meaning.slopes, slopes, strict=True)))
            found = _worked_out(form.document, form.typed, meaning)
    except (ArithmeticError, TooComplex):  # a term is infinite there, which the start will be refused for
        return form
    smooth = all(singular.order > 1 and not singular.abrupt for singular in stilled)
    system = replace(found.system, differentiable=smooth)
    return replace(found, system=system, parent=form, stilled=stilled) if stilled else form


def _worked_out(document: Document, typed: Meaning, meaning: Meaning) -> Form:
    if len(zeros := zeros_in(meaning)) > limits.SURFACES:
        raise InputError(document.file, f"has more than the limit of {limits.SURFACES} singular surfaces")
    singulars = classify(meaning, zeros)
    _check_roots(document, singulars)
    system = regularise(meaning, singulars, list(document.parameters))
    _ = system.gradients  # within the limit on effort
    return Form(document, typed, meaning, tuple(singulars), system)


@contextmanager
def _within_limits(document: Document) -> Iterator[None]:
    try:
        with effort_limit(limits.EFFORT):
            yield
    except (TooComplex, RecursionError):
        raise InputError(document.file, "the equations are too intricate to work out; simplify them") from None
    except ArithmeticError:
        raise InputError(
            document.file, "the equations' constants overflow or vanish when combined; rescale them"
        ) from None
