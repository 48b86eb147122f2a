"""A document worked out for one pattern of parameter values, and the starts that it allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..algebra.calculus import derivatives, evaluate
from ..algebra.expression import ONE, TooComplex, argument_of, effort_limit, walk
from ..arrays import Floats, Mask
from ..errors import InputError
from ..model import Leg
from ..system import Passage, System
from ..taylor.program import compile_system
from . import limits
from .document import Document
from .meaning import Meaning, interpret, shaping_parameters
from .regularise import regularise, root_name, side_name, size_of, start_names
from .surfaces import Singular, classify, zeros_in

Fault = tuple[Mask, str, str]  # which starts, the field, the message


@dataclass(frozen=True, eq=False)
class Form:
    meaning: Meaning
    singulars: tuple[Singular, ...]
    system: System

    def start(self, given: Mapping[str, Any], leg: Leg) -> tuple[Floats, list[Fault]]:
        """Rows of the system's inputs, and what is wrong with any of them.

        ``given`` holds the parameters, and those initial values that replace the file's, as arrays of one length.
        """
        meaning = self.meaning
        values = dict(zip(meaning.initial, evaluate(list(meaning.initial.values()), given), strict=True))
        values |= {meaning.variable: np.array([leg.origin]), **given}
        faults: list[Fault] = [
            (~np.isfinite(values[name]), name, "its initial value is not a finite number with these parameters")
            for name in meaning.slopes
        ]
        for name, slope in zip(meaning.slopes, evaluate(list(meaning.slopes.values()), values), strict=True):
            advice = "start a little to one side of it, where the equations are finite and real"
            problem = f"the start lies on a singularity or outside a function's domain, where {name}' has no value"
            faults.append((~np.isfinite(slope), name.rstrip("'"), f"{problem}; {advice}"))
        faults += self._place_on_sides(values, leg)
        if any(singular.passage == Passage.STOP for singular in self.singulars):
            outward = np.asarray(np.isnan(evaluate(list(self.system.rates.values()), values)).any(axis=0))
            advice = "start inside it, or run the other way"
            faults.append((outward, "from", f"the start lies on the edge of a root's domain and heads out; {advice}"))
        for name, invariant in meaning.invariants.items():
            values.update(zip(start_names(name), evaluate([invariant, size_of(invariant)], values), strict=True))
        return np.column_stack(np.broadcast_arrays(*(values[name] for name in self.system.inputs))), faults

    def _place_on_sides(self, values: dict[str, Any], leg: Leg) -> list[Fault]:
        """Add each surface's σ and w. A start on a surface belongs to the side for which it is heading."""
        faults = []
        found = evaluate([part for singular in self.singulars for part in (singular.s, singular.speed)], values)
        length = leg.end - leg.origin
        for index, singular in enumerate(self.singulars):
            s, speed = found[2 * index : 2 * index + 2]
            resting, turn = (s == 0) & (speed == 0), np.zeros_like(s)
            if resting.any():
                rates = {self.meaning.variable: ONE, **self.meaning.slopes}
                turn = np.nan_to_num(evaluate(derivatives([singular.speed], rates), values)[0], posinf=1, neginf=-1)
            # Just off the surface, by far less than rounding, since some w cannot be 0.
            nearly = np.where(
                resting, np.where(turn == 0, 1e-100, 1e-60 * turn * length * length), 1e-30 * speed * length
            )
            gap = np.where(s == 0, nearly, s)
            values[side_name(index)] = np.where(gap < 0, -1.0, 1.0)
            if singular.n is not None:
                values[root_name(index)] = np.cbrt(abs(gap)) if singular.n == 3 else abs(gap) ** float(1 / singular.n)
            if singular.abrupt or (singular.n is not None and singular.order < 1):
                field = min(singular.s.symbols & self.meaning.slopes.keys(), default="from")
                where = f"the start lies on the singular surface {singular.label} and is not moving off it"
                advice = "so the solution may not be unique; start a little to one side of it"
                faults.append((resting & (turn == 0), field, f"{where}, {advice}"))
        return faults


def form_for(document: Document, parameters: Mapping[str, float]) -> Form:
    """Only the parameters that are 0 and those in exponents shape the form, so a slider seldom needs a new one."""
    shaping = shaping_parameters(document)
    return _form(
        document, tuple((name, value if name in shaping else float(value != 0)) for name, value in parameters.items())
    )


def _check_roots(document: Document, singulars: Sequence[Singular]) -> None:
    """A state w follows its s by integrating, so it cannot follow a step."""
    steps = {singular.s for singular in singulars if singular.abrupt}
    for singular in singulars:
        if singular.n is not None and any(argument_of(node, "sign") in steps for node in walk([singular.s])):
            problem = f"a root or broken power is taken of a quantity that jumps ({singular.label.removesuffix('=0')})"
            raise InputError(document.file, f"{problem}; move the sign(…) out of it, one case for each side")


@lru_cache(maxsize=256)
def _form(document: Document, pattern: tuple[tuple[str, float], ...]) -> Form:
    try:
        with effort_limit(limits.EFFORT):
            meaning = interpret(document, dict(pattern))
            if len(zeros := zeros_in(meaning)) > limits.SURFACES:
                raise InputError(document.file, f"has more than the limit of {limits.SURFACES} singular surfaces")
            singulars = classify(meaning, zeros)
            _check_roots(document, singulars)
            system = regularise(meaning, singulars, list(document.parameters))
            compile_system(system)
    except (TooComplex, RecursionError):
        raise InputError(document.file, "the equations are too intricate to work out; simplify them") from None
    except ArithmeticError:
        raise InputError(
            document.file, "the equations' constants overflow or vanish when combined; rescale them"
        ) from None
    return Form(meaning, tuple(singulars), system)
