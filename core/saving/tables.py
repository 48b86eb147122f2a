"""CSV files: one header row, and numbers that read back bit for bit."""

import codecs
import csv
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..base.arrays import Point
from ..base.atomic import PathLike, Writer, write_files
from ..charts.section import Section
from ..maps.grid import Canvas
from ..phase.section import START
from ..runs.solution import Solution

Progress = Callable[[float], None]
_BLOCK = 10_000
# A spreadsheet that splits at semicolons or tabs ignores quotes that follow a comma, so its cells begin inside ours.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+@-])|^(?=[\t\r])""")


def as_text(text: str) -> str:
    """``text`` so that no spreadsheet takes it for a formula."""
    return _FORMULA.sub("'", text)


def path_beside(path: PathLike, table: str) -> Path:
    """NAME.TABLE.csv beside NAME.csv."""
    file = Path(path)
    return file.with_name(f"{file.stem if file.suffix.lower() == '.csv' else file.name}.{table}.csv")


def write_solutions(
    path: PathLike, runs: Sequence[tuple[str, Solution]], progress: Progress = lambda _: None, excel: bool = False
) -> None:
    """The points to ``path`` and the crossings beside it. Several runs are told apart by a column ``run label``.

    ``excel`` adds the byte-order mark without which Excel does not read UTF-8.
    """
    names = list(dict.fromkeys(name for _, solution in runs for name in solution.names))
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

    def listed(column: str, lists: list[Sequence[Point]]) -> Writer:
        """A table with a row for each point in each run's list; ``column`` says what happened there."""
        header = list(dict.fromkeys([*names, column, *(key for found in lists for point in found for key in point)]))
        rows = (
            [as_text(cell) if isinstance(cell := point.get(name, ""), str) else cell for name in header]
            + [as_text(label)] * tagged
            for (label, _), found in zip(runs, lists, strict=True)
            for point in found
        )
        return partial(_write_rows, header + ["run label"] * tagged, rows, excel)

    writers: dict[PathLike, Writer] = {path: partial(_write_rows, names + ["run label"] * tagged, points(), excel)}
    beside = {"crossings": listed("surface", [solution.crossings for _, solution in runs])}
    # With no events the table is left out, unless an old one would stay and mislead.
    if any(solution.events for _, solution in runs) or path_beside(path, "events").is_file():
        beside["events"] = listed("event", [solution.events for _, solution in runs])
    if Path(path).is_file() or not Path(path).exists():  # nothing goes beside a pipe or a device
        writers |= {path_beside(path, table): writer for table, writer in beside.items()}
    write_files(writers)


def write_section(path: PathLike, section: Section, excel: bool = False) -> None:
    """A row for each dot, start by start: the number of its start, that start's values, and the columns."""
    starts, names = section.plan.starts, section.plan.model.layout.columns
    order = np.argsort(section.table[START], kind="stable")
    numbers, *columns = (section.table[name][order].tolist() for name in (START, *names))
    dots = (
        [int(number), *(value for _, value in starts[int(number) - 1].values), *values]
        for number, *values in zip(numbers, *columns, strict=True)
    )
    header = [START, *(f"start.{name}" for name, _ in starts[0].values), *names]
    write_files({path: partial(_write_rows, header, dots, excel)})


def write_map_csv(path: PathLike, canvas: Canvas, progress: Progress = lambda _: None, excel: bool = False) -> None:
    job = canvas.job

    def cells() -> Iterator[Iterable[Any]]:
        for start in range(0, job.size, _BLOCK):
            progress(start / job.size)
            numbers = np.arange(start, min(start + _BLOCK, job.size))
            columns = [*job.changes(numbers).values(), *(canvas.column(name, numbers) for name in canvas.values)]
            yield from zip(*(column.tolist() for column in columns), strict=True)

    write_files({path: partial(_write_rows, [*job.axis_columns, *canvas.values], cells(), excel)})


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


class _Lines:
    """Takes rows that end in CR LF, as only then does `csv` quote a cell for either, and ends them in LF."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def write(self, row: str) -> None:
        self._stream.write(row[:-2].encode("utf-8", "replace") + b"\n")


def _write_rows(header: Sequence[str], rows: Iterable[Iterable[Any]], excel: bool, stream: BinaryIO) -> None:
    stream.write(codecs.BOM_UTF8 * excel)
    writer = csv.writer(_Lines(stream), lineterminator="\r\n")
    writer.writerow(header)
    writer.writerows(rows)
