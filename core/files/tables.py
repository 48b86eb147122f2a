"""CSV files: one header row, and numbers that read back bit for bit."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..maps.grid import Canvas
from ..solution import Solution
from .atomic import PathLike, write_files

Progress = Callable[[float], None]
_BLOCK = 10_000


def as_text(text: str) -> str:
    """``text`` so that no spreadsheet takes it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def crossings_path(path: PathLike) -> Path:
    """NAME.crossings.csv beside NAME.csv."""
    file = Path(path)
    return file.with_name(f"{file.stem if file.suffix.lower() == '.csv' else file.name}.crossings.csv")


def write_solutions(path: PathLike, runs: Sequence[tuple[str, Solution]], progress: Progress = lambda _: None) -> None:
    """The points to ``path`` and the crossings beside it. Several runs are told apart by a column ``run label``."""
    names = list(dict.fromkeys(name for _, solution in runs for name in solution.names))
    extras = (key for _, solution in runs for point in solution.crossings[:1] for key in point)
    crossing_names = list(dict.fromkeys([*names, "surface", *extras]))
    tagged = len(runs) > 1

    def points() -> Iterator[Iterable[Any]]:
        for done, (label, solution) in enumerate(runs):
            count = len(solution[solution.names[0]])
            for start in range(0, count, _BLOCK):
                progress((done + start / count) / len(runs))
                blank = [""] * min(_BLOCK, count - start)
                columns = [
                    solution[n][start : start + _BLOCK].tolist() if n in solution.names else blank for n in names
                ]
                yield from zip(*columns, *[[as_text(label)] * len(blank)] * tagged, strict=True)

    crossings = (
        [as_text(cell) if isinstance(cell := point.get(name, ""), str) else cell for name in crossing_names]
        + [as_text(label)] * tagged
        for label, solution in runs
        for point in solution.crossings
    )
    writers = {path: partial(_write_rows, names + ["run label"] * tagged, points())}
    if Path(path).is_file() or not Path(path).exists():  # nothing goes beside a pipe or a device
        writers[crossings_path(path)] = partial(_write_rows, crossing_names + ["run label"] * tagged, crossings)
    write_files(writers)


def write_map_csv(path: PathLike, canvas: Canvas, progress: Progress = lambda _: None) -> None:
    job = canvas.job

    def cells() -> Iterator[Iterable[Any]]:
        for start in range(0, job.size, _BLOCK):
            progress(start / job.size)
            numbers = np.arange(start, min(start + _BLOCK, job.size))
            columns = [*job.changes(numbers).values(), *(canvas.column(name, numbers) for name in canvas.values)]
            yield from zip(*(column.tolist() for column in columns), strict=True)

    write_files({path: partial(_write_rows, [*job.axis_columns, *canvas.values], cells())})


def write_map_npz(path: PathLike, canvas: Canvas) -> None:
    """One array for each axis and each quantity, under the names of the CSV file."""
    job = canvas.job
    arrays = dict(zip(job.axis_columns, job.axes.values(), strict=True))
    arrays |= {name: canvas.column(name).reshape(job.shape) for name in canvas.values}

    def write(stream: BinaryIO) -> None:  # as numpy.savez would, which cannot take an axis called "file"
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)

    write_files({path: write})


def _write_rows(header: Sequence[str], rows: Iterable[Iterable[Any]], stream: BinaryIO) -> None:
    text = io.TextIOWrapper(stream, encoding="utf-8", errors="replace", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    text.flush()
    text.detach()
