"""The options that ``run`` and ``map`` share, and the session that they describe."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from sigcross.core import InputError
from sigcross.core.base.atomic import check_writable
from sigcross.core.base.errors import excerpt
from sigcross.core.maps.job import Axis, spaced
from sigcross.core.models.equations.limits import CHARACTERS
from sigcross.core.models.equations.model import model_from_bytes
from sigcross.core.models.model import Model
from sigcross.core.saving.sessions import open_file
from sigcross.core.session import Run, Session


def option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


File = Annotated[
    str | None,
    typer.Argument(
        metavar="[FILE]",
        help="A model file, a session or an exported PNG; - reads a model from standard input. Default: the cosmology.",
        show_default=False,
    ),
]
Set = Annotated[
    list[str] | None,
    option("--set", "NAME=VALUE", "A parameter or initial value; repeatable. Cosmology: k, lambda, m2, b, R0."),
]
Branch = Annotated[
    str | None, option("--branch", "upper|lower", "Which of the cosmology's two starts. Default: upper.")
]
From = Annotated[str | None, option("--from", "A", "One end of the range. The cosmology always starts at beta = 0.")]
To = Annotated[str | None, option("--to", "B", "The other end. Cosmology: from -1.5 to 6.")]
Method = Annotated[str | None, option("--method", "exact|jump", "Default: exact. jump is the paper's method.")]
Tol = Annotated[str | None, option("--tol", "T", "The exact method's error per step. Default: machine precision.")]
Step = Annotated[str | None, option("--step", "H", "The jump method's step. Default: 0.001.")]
FixedPoint = Annotated[
    str | None, option("--fixed-point", "R", "The |R| from which the jump method jumps. Default: 0.1.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the summary.")]
Csv = Annotated[str | None, option("--csv", "PATH", "Write the numbers as CSV.")]
Png = Annotated[str | None, option("--png", "PATH", "Write a picture for the screen.")]
Figure = Annotated[str | None, option("--figure", "PATH", "Write a figure for print: .png, .svg or .pdf.")]
SaveSession = Annotated[str | None, option("--save-session", "PATH", "Save these settings as a .sigcross file.")]


def session_from(
    file: str | None,
    assignments: list[str] | None,
    branch: str | None,
    span: tuple[str | None, str | None],
    swept: Sequence[Axis] = (),
    **method: str | None,
) -> Session:
    """The session in ``file``, or the default one, changed by whichever options were given."""
    session = _opened(file)
    model, settings = session.run
    if model.remark:
        print(f"sigcross: {model.remark}", file=sys.stderr)
    if branch is not None:
        model = model.with_branch(branch)
    model = _with_values(model, dict(map(_assignment, assignments or [])), swept)
    changes: dict[str, Any] = {name: value for name, value in method.items() if value is not None}
    changes["span"] = tuple(old if new is None else new for old, new in zip(settings.span, span, strict=True))
    changed = replace(settings, **changes)
    view = session.view if changed.span == settings.span else replace(session.view, range=None)
    return replace(session, run=Run(model, changed), view=view)


def _with_values(model: Model, values: dict[str, str], swept: Sequence[Axis]) -> Model:
    """A map needs no start at the default of a value that it sweeps: one of its own cells will do."""
    try:
        return model.with_values(values)
    except InputError:
        some = [[(axis.name, value) for value in spaced(*axis)[:: 1 + axis.cells // 40]] for axis in swept]
        for cell in product(*some):
            with suppress(InputError):
                return model.with_values({**values, **dict(cell)})
        raise


def _opened(file: str | None) -> Session:
    if file == "-":
        return Session(Run.of(model_from_bytes(sys.stdin.buffer.read(4 * CHARACTERS + 4), "standard input")))
    return Session() if file is None else open_file(file)


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError("set", f"{excerpt(text)} is not of the form NAME=VALUE, as in R0=1.5")
    return name.strip(), value


def check_outputs(file: str | None, *paths: str | None) -> None:
    """Refuse, before any work, a path that cannot be written or that would destroy the input or another output."""
    taken = {os.path.realpath(file)} if file else set()
    for path in paths:
        if path is not None:
            check_writable(path)
            if (real := os.path.realpath(path)) in taken and not Path(path).is_char_device():
                raise InputError(path, "is already the input or another output; choose another name")
            taken.add(real)
