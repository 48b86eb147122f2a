"""``sigcross run``"""

import math
from typing import Annotated, Any

import numpy as np
import typer

from sigcross.core import Solution, Status
from sigcross.core.base.numerals import finite
from sigcross.core.charts.scene import Scene
from sigcross.core.runs.solve import drain
from sigcross.core.runs.streaming import check
from sigcross.core.runs.trust import Trust, assess
from sigcross.core.saving.page import SCREEN, Page, format_of
from sigcross.core.saving.report import report, strict_json
from sigcross.core.saving.sessions import SUFFIX, save_session
from sigcross.core.saving.tables import write_solutions
from sigcross.core.session import Session

from . import options as o
from .interrupt import interruption

_LISTED = 12


def run(
    file: o.File = None,
    assignments: o.Set = None,
    branch: o.Branch = None,
    first: o.From = None,
    last: o.To = None,
    method: o.Method = None,
    tol: o.Tol = None,
    step: o.Step = None,
    fixed_point: o.FixedPoint = None,
    at: Annotated[list[str] | None, o.option("--at", "V1,V2,...", "Also report the solution at these values.")] = None,
    trust: Annotated[bool, typer.Option("--trust", help="Also estimate the global error.")] = False,
    as_json: o.Json = False,
    csv: o.Csv = None,
    png: o.Png = None,
    figure: o.Figure = None,
    session_path: o.SaveSession = None,
) -> int:
    """Integrate one start, and report or export it."""
    session = o.session_from(
        file, assignments, branch, (first, last), method=method, tol=tol, step=step, fixed_point=fixed_point
    )
    places = [finite("at", text) for listed in at or [] for text in listed.split(",")]
    resaving = file == session_path and str(file).endswith(SUFFIX)
    o.check_outputs(None if resaving else file, csv, png, figure, session_path)
    if figure is not None:
        format_of(figure)
    check(*session.run)

    with interruption() as interrupted:
        solution = drain(*session.run, interrupted)
    result = report(solution, places)
    found = assess(*session.run, solution) if trust else None
    if found is not None:
        error = float(np.fmax.reduce(found.error, initial=0.0))
        result["trust"] = {
            "error": error,
            "from": max(found.low, solution.reach[0]),
            "to": min(found.high, solution.reach[1]),
        }
    if session_path is not None:
        save_session(session_path, session)
    if solution.status != Status.CANCELLED:
        _export(session, solution, found, csv, png, figure)
    elif csv is not None:
        write_solutions(csv, [("", solution)])
    print(strict_json(result) if as_json else _summary(result, solution.names, len(set(places))))
    return 0 if solution.status in (Status.FINISHED, Status.SINGULAR) else 1


def _export(
    session: Session, solution: Solution, trust: Trust | None, csv: str | None, png: str | None, figure: str | None
) -> None:
    if csv is not None:
        pinned = [(pin.label, drain(*pin.run)) for pin in session.pins if pin.visible]
        write_solutions(csv, [("current", solution), *pinned])
    if png is not None or figure is not None:
        from sigcross.core.saving.figures import write_figure

        scene = Scene.of(session, trust)
        if png is not None:
            write_figure(png, scene, SCREEN, session, "png")
        if figure is not None:
            write_figure(figure, scene, Page(), session)


def _summary(result: dict[str, Any], names: tuple[str, ...], asked: int) -> str:
    def point(values: dict[str, float]) -> str:
        return "  ".join(f"{name} = {values[name]:.10g}" for name in names)

    lines = [("status", result["status"]), ("", result["message"]), ("start", point(result["start"]))]
    lines += [("at", point(sample)) for sample in result["samples"]]
    if missed := asked - len(result["samples"]):
        lines.append(("at", f"{missed} of the values asked for lie beyond the run"))
    lines.append(("end", point(result["end"])))
    crossings = result["crossings"]
    lines += [
        ("crossing", f"{names[0]} = {found[names[0]]:<17.12g} {found['surface']}") for found in crossings[:_LISTED]
    ]
    if len(crossings) > _LISTED:
        lines.append(("", f"and {len(crossings) - _LISTED:,} more; --json and --csv give them all"))
    if singularity := result["singularity"]:
        moving = {name: p for name, p in singularity["exponents"].items() if not math.isnan(p)}
        lines += [("exponents", "  ".join(f"{name}: {p:.3g}" for name, p in moving.items()))] * bool(moving)
    lines += [
        ("invariant", f"{name}: largest relative error {error:.2g}") for name, error in result["invariants"].items()
    ]
    if trust := result.get("trust"):
        digits = f"three digits or more from {trust['from']:.4g} to {trust['to']:.4g}"
        lines.append(("trust", f"estimated error up to {trust['error']:.1g}; {digits}"))
    return "\n".join(f"{heading:<11}{text}" for heading, text in lines)
