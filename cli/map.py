"""``sigcross map``"""

import sys
from contextlib import closing
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import typer

from sigcross.core import InputError
from sigcross.core.base.atomic import write_file
from sigcross.core.base.errors import excerpt, suggestion
from sigcross.core.base.numerals import finite
from sigcross.core.charts.colouring import telling_quantity
from sigcross.core.maps.cluster import run_on_cluster
from sigcross.core.maps.grid import Canvas
from sigcross.core.maps.job import PENDING, STATUSES, Axis, Job
from sigcross.core.maps.resume import TileStore
from sigcross.core.maps.sweep import deal, run_tiles, worker_count
from sigcross.core.saving.page import Page, format_of
from sigcross.core.saving.report import strict_json
from sigcross.core.saving.sessions import save_session
from sigcross.core.saving.tables import write_map_csv, write_map_npz

from . import options as o

_AXIS = "NAME=LO:HI:N[:log]"
_TILE = 1024
_MOST_PATIENCE = 1_000_000  # seconds; twice this is still a wait that Windows can time


@o.with_shared
def map_(
    given: o.Shared,
    x: Annotated[
        str | None, o.option("--x", _AXIS, "The first axis: N values of a parameter or initial value.")
    ] = None,
    y: Annotated[str | None, o.option("--y", _AXIS, "The second axis, if any.")] = None,
    lyapunov: Annotated[
        bool, typer.Option("--lyapunov", help="Also compute the finite-time Lyapunov exponent.")
    ] = False,
    workers: Annotated[int | None, o.option("--workers", "N", "Threads. Default: one for each core.")] = None,
    scheduler: Annotated[
        str | None, o.option("--scheduler", "ADDRESS", "Send the tiles to this Dask scheduler.")
    ] = None,
    patience: Annotated[
        str | None, o.option("--patience", "SECONDS", "How long to wait for a silent scheduler, or for a worker.")
    ] = None,
    colour: Annotated[str | None, o.option("--colour", "QUANTITY", "What a picture shows. Default: crossings.")] = None,
    npz: Annotated[str | None, o.option("--npz", "PATH", "Write the arrays for NumPy.")] = None,
) -> int:
    """Sweep one or two values. An interrupted map goes on from its finished tiles when it is run again."""
    axes = tuple(_axis(field, text) for field, text in (("x", x), ("y", y)) if text is not None)
    session = given.session(axes)
    if x is None and (y is not None or not session.view.map_axes):
        raise InputError("x", f"is needed; give it as --x {_AXIS}, such as --x R0=1.5:4:200")
    quantity = colour or ("crossings" if axes else session.view.map_quantity)
    axes = axes or session.view.map_axes
    job = Job.over(*session.run, axes, lyapunov or quantity == "lyapunov")
    if quantity and quantity not in job.quantities:
        raise InputError("colour", f"{excerpt(quantity)} is not a quantity; {suggestion(quantity, job.quantities)}")
    threads, seconds = worker_count(workers), _patience(patience, scheduler)
    given.check_outputs(npz)

    canvas, store = Canvas(job), TileStore(job)
    resumed = _fill(canvas, store, threads, scheduler, seconds)
    if given.csv is not None:
        write_map_csv(given.csv, canvas)
    if npz is not None:
        write_map_npz(npz, canvas)
    for path, page, kind in ((given.png, Page(width=7.5, height=6, dpi=160), "png"), (given.figure, Page(), "")):
        if path is not None:
            from sigcross.core.saving.map_figure import print_map

            shown = canvas, axes, quantity or telling_quantity(canvas), session.view.look
            write_file(path, print_map(*shown, page, kind or format_of(path)).content)
    if given.session_path is not None:
        save_session(
            given.session_path, replace(session, view=replace(session.view, map_axes=axes, map_quantity=quantity))
        )
    store.discard()
    result = _result(canvas, resumed)
    print(strict_json(result) if given.as_json else result["message"])
    return 0


def _axis(field: str, text: str) -> Axis:
    name, _, numbers = text.partition("=")
    parts = numbers.split(":")
    if not name.strip() or len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(field, f"{excerpt(text)} is not of the form {_AXIS}, as in R0=1.5:4:200")
    low, high, count = (finite(field, part) for part in parts[:3])
    if not count.is_integer():
        raise InputError(field, f"the number of cells must be whole, not {count:g}")
    return Axis(name.strip(), low, high, int(count), len(parts) == 4)


def _patience(text: str | None, scheduler: str | None) -> float | None:
    if text is None:
        return None
    if scheduler is None:
        raise InputError("patience", "is for a cluster; give --scheduler too")
    if not 1 <= (seconds := finite("patience", text)) <= _MOST_PATIENCE:
        raise InputError("patience", f"must be from 1 to {_MOST_PATIENCE:,} seconds, not {seconds:g}")
    return seconds


def _fill(canvas: Canvas, store: TileStore, threads: int, scheduler: str | None, patience: float | None) -> int:
    """Compute what ``store`` does not hold yet, and return how many cells it did."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    job = canvas.job
    for tile in store.load():
        canvas.add(tile)
    if resumed := canvas.done:
        print(f"sigcross: resuming, with {resumed:,} of {job.size:,} cells done", file=sys.stderr)
    # The tiles do not depend on this machine's cores when other machines compute them.
    tiles = deal(job, np.flatnonzero(canvas.values["status"] == PENDING), 16 if scheduler else threads, _TILE)
    finished = run_tiles(job, tiles, threads) if scheduler is None else run_on_cluster(job, tiles, scheduler, patience)
    console, keeping = Console(stderr=True), True
    progress = Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=console, disable=not console.is_terminal
    )
    with progress, closing(finished):
        bar = progress.add_task("cells", total=job.size, completed=resumed)
        try:
            for tile in finished:
                canvas.add(tile)
                progress.update(bar, completed=canvas.done)
                if keeping and not (keeping := store.keep(tile)):
                    print(f"sigcross: {store.folder} cannot be written, so this map cannot be resumed", file=sys.stderr)
        except (KeyboardInterrupt, InputError) as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            if interrupted or canvas.done:
                advice = "; run it again to go on" if keeping else ""
                print(f"sigcross: stopped at {canvas.done:,} of {job.size:,} cells{advice}", file=sys.stderr)
            if interrupted:
                raise SystemExit(1) from None
            raise
    return resumed


def _result(canvas: Canvas, resumed: int) -> dict[str, Any]:
    job, crossings = canvas.job, canvas.values["crossings"]
    counts = np.bincount(canvas.values["status"], minlength=len(STATUSES)).tolist()
    statuses = {status: count for status, count in zip(STATUSES, counts, strict=True) if count}
    listed = ", ".join(f"{count:,} {status}" for status, count in statuses.items())
    return {
        "status": "finished",
        "message": f"{job.size:,} cells: {listed}; from {crossings.min():,} to {crossings.max():,} crossings.",
        "axes": {name: values.tolist() for name, values in job.axes.items()},
        "cells": job.size,
        "resumed": resumed,
        "statuses": statuses,
    }
