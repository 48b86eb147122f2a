"""Exporting and copying. The work is done on a thread, shows its progress, and can be cancelled."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QWidget

from sigcross.core import InputError
from sigcross.core.base.atomic import write_file
from sigcross.core.charts.scene import Scene
from sigcross.core.saving.page import FORMATS, Page
from sigcross.core.saving.recipes import as_command, as_python
from sigcross.core.saving.tables import Progress, write_map_csv, write_map_npz, write_section, write_solutions
from sigcross.core.session import Session

from ..panels.dialogs import accepted, ask_save_kind
from ..panels.figure_dialog import KINDS, FigureDialog
from ..state.preferences import Preferences
from ..work.context import Context
from ..work.mapper import Mapper
from ..work.portraitist import Portraitist
from ..work.sectioner import Sectioner
from ..work.worker import Cancelled

T = TypeVar("T")
_EXCEL = "excel.csv"
_TABLE_KINDS = {"csv": "Table", _EXCEL: "Table for Excel"}
_STILL_KINDS = {"png": KINDS["png"], "pdf": "PDF figure", "svg": "SVG figure"}
_MAP_KINDS = {**_STILL_KINDS, **_TABLE_KINDS, "npz": "NumPy arrays"}
_MAP_SUFFIXES = [kind for kind in _MAP_KINDS if kind != _EXCEL]


class _Stopped(Exception):
    """Unwinds a writer, which then removes its unfinished file."""


class Exports(QObject):
    progressed = Signal(object)
    """The share that is done, or None when no export is under way."""
    _reported = Signal(float)

    def __init__(
        self, context: Context, preferences: Preferences, mapper: Mapper, portraitist: Portraitist, window: QWidget
    ) -> None:
        super().__init__(window)
        self._portraitist, self.sectioner = portraitist, Sectioner(context, self)
        self._context, self._preferences, self._mapper, self._window = context, preferences, mapper, window
        self._worker = context.runner.new_worker("export")
        self._task: asyncio.Task[Any] | None = None
        self.dialog = FigureDialog(context, window)
        self.dialog.copy_wanted.connect(lambda: context.spawn(self.copy_figure()))
        self._reported.connect(self._relay)

    def cancel(self) -> None:
        if self._task is not None:
            self._task.cancel()
            self._context.say("The export was cancelled.")

    async def figure(self, kind: str | None = None) -> None:
        self._check_run()
        self.dialog.prepare(kind)
        if await accepted(self.dialog, keep=True):
            kind, page = self.dialog.kind.key, self.dialog.page
            path, _ = await self._ask("Export the figure", f"figure.{kind}", {kind: KINDS[kind]})
            if path:
                kind = suffix if (suffix := path.suffix.lower()[1:]) in KINDS else kind
                await self._with_scene(partial(_write_figure, path, page, kind))
                self._context.say(f"Exported {path}.")

    async def table(self) -> None:
        self._check_run()
        path, kind = await self._ask("Export the numbers", "run.csv", _TABLE_KINDS)
        if path:
            await self._with_scene(
                lambda scene, _, progress: write_solutions(path, scene.labelled_solutions(), progress, kind == _EXCEL)
            )
            listed = "crossings and events" if self._context.runner.scene.main.events else "crossings"
            self._context.say(f"Exported {path}, and the {listed} beside it.")

    async def map(self) -> None:
        canvas, axes, quantity = self._mapper.canvas, self._mapper.drawn_axes, self._mapper.quantity
        if canvas is None or canvas.done < canvas.job.size or self._mapper.busy:
            raise InputError("map", "there is no finished map to export; open the Map tab and let it finish")
        path, kind = await self._ask("Export the map", "map", _MAP_KINDS)
        if path:

            def write(progress: Progress) -> None:
                from sigcross.core.saving.map_figure import write_map_figure

                if (suffix := path.suffix.lower()[1:]) not in _MAP_SUFFIXES:
                    raise InputError(str(path), f"a map's name must end in .{', .'.join(_MAP_SUFFIXES)}")
                if suffix in FORMATS:
                    write_map_figure(path, canvas, axes, quantity, page)
                elif suffix == "csv":
                    write_map_csv(path, canvas, progress, kind == _EXCEL)
                else:
                    write_map_npz(path, canvas)

            page = self.dialog.still_page
            await self._watch(self._on_thread(write))
            self._context.say(f"Exported {path}.")

    async def section(self) -> None:
        self._check_run()
        path, kind = await self._ask("Export the section", "section", {**_STILL_KINDS, **_TABLE_KINDS})
        if path is None:
            return
        if path.suffix.lower()[1:] not in (suffixes := (*FORMATS, "csv")):
            raise InputError(str(path), f"a section's name must end in .{', .'.join(suffixes)}")

        async def when_finished() -> None:
            self.sectioner.follow()
            while self.sectioner.busy:
                await asyncio.sleep(0.02)
                self.sectioner.follow()
            if (section := self.sectioner.section) is None:
                raise InputError("export", f"there is no section to export. {self.sectioner.problem}")
            window, page, session = self.sectioner.window, self.dialog.still_page, self._context.controller.session

            def write(_: Progress) -> None:
                if path.suffix.lower() == ".csv":
                    write_section(path, section, kind == _EXCEL)
                else:
                    from sigcross.core.saving.section_figure import write_section_figure

                    write_section_figure(path, section, window, page, session)

            await self._on_thread(write)

        await self._watch(when_finished())
        self._context.say(f"Exported {path}.")

    async def complex_time(self) -> None:
        portrait, page = self._portraitist.portrait, self.dialog.still_page
        if portrait is None or not self._portraitist.finished or portrait.run != self._context.controller.session.run:
            raise InputError("export", "there is no finished picture; open the Complex time tab and let it finish")
        path, _ = await self._ask("Export complex time", "complex-time", _STILL_KINDS)
        if path:

            def write(_: Progress) -> None:
                from sigcross.core.saving.complex_figure import write_complex_figure

                write_complex_figure(path, portrait, page)

            await self._watch(self._on_thread(write))
            self._context.say(f"Exported {path}.")

    async def copy_figure(self) -> None:
        self._check_run()
        png = await self._with_scene(partial(_render, self.dialog.still_page, "png"))
        QGuiApplication.clipboard().setImage(QImage.fromData(png))
        self._context.say("The figure is on the clipboard.")

    def copy_recipe(self, python: bool) -> None:
        with self._context.reporting():
            self._check_run()
            QGuiApplication.clipboard().setText(
                (as_python if python else as_command)(self._context.controller.session.run)
            )
            self._context.say(f"The {'Python' if python else 'command'} for this run is on the clipboard.")

    def _check_run(self) -> None:
        if self._context.runner.problem:
            raise InputError("export", f"there is no run to export. {self._context.runner.problem}")

    async def _ask(self, title: str, name: str, kinds: dict[str, str]) -> tuple[Path | None, str]:
        path, kind = await ask_save_kind(self._window, title, self._preferences.folder / name, kinds)
        if path:
            self._preferences.use_folder_of(path)
        return path, kind

    async def _with_scene(self, work: Callable[[Scene, Session, Progress], T]) -> T:
        """``work`` on the whole run, wherever the playhead is."""

        async def when_settled() -> T:
            await self._context.runner.wait_until_settled()
            self._check_run()
            return await self._on_thread(
                partial(work, self._context.runner.scene.snapshot(), self._context.controller.session)
            )

        return await self._watch(when_settled())

    async def _watch(self, work: Coroutine[Any, Any, T]) -> T:
        if self._task is not None:
            work.close()
            raise InputError("export", "another export is under way; wait for it, or cancel it")
        self._task = asyncio.current_task()
        self.progressed.emit(0.0)
        try:
            return await work
        finally:
            self._task = None
            self.progressed.emit(None)

    async def _on_thread(self, work: Callable[[Progress], T]) -> T:
        def run(cancelled: Cancelled) -> T:
            def progress(share: float) -> None:
                if cancelled():
                    raise _Stopped
                self._reported.emit(share)

            return work(progress)

        return await self._worker.call(run)

    def _relay(self, share: float) -> None:
        if self._task is not None:
            self.progressed.emit(share)


def _render(page: Page, kind: str, scene: Scene, session: Session, progress: Progress) -> bytes:
    from sigcross.core.saving.figures import render  # Matplotlib is slow to load

    content = render(scene, page, kind, session)
    progress(1.0)
    return content


def _write_figure(path: Path, page: Page, kind: str, scene: Scene, session: Session, progress: Progress) -> None:
    if kind == "gif":
        from sigcross.core.saving.animation import write_gif

        write_gif(path, scene, page, progress)
    else:
        write_file(path, _render(page, kind, scene, session, progress))
