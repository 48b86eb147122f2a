"""The paper's four figures, each for k = 1 and k = −1 side by side."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..base.atomic import PathLike, write_file
from ..base.errors import InputError
from ..charts.panes import charts
from ..charts.scene import Scene
from ..look import Look
from ..presets import presets
from .figures import Drawing
from .page import Page
from .plane_figure import draw_plane
from .plate import COLOURS, Plate, encoded, house_style


def write_paper_figures(folder: PathLike, kinds: Sequence[str]) -> Iterator[Path]:
    """Write the figures in each of the formats ``kinds``, and yield each file's path."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(str(folder), f"cannot be made as a folder: {error.strerror}") from None
    for number, name in enumerate(dict.fromkeys(preset.figure for preset in presets() if preset.figure), 1):
        sessions = [preset.session for preset in presets() if preset.figure == name]
        page = Page(width=7.0, height=3.6 if number == 1 else 2.9)
        with house_style():
            drawing = Drawing(Plate(page, Look(), name))
            for axes, session in zip(drawing.figure.subplots(1, 2), sessions, strict=True):
                scene = Scene.of(session)
                if number == 1:
                    draw_plane(drawing.plate, axes, scene)
                    axes.set(xlabel="$X_0$", ylabel="$Y_0$")
                else:
                    drawing.draw_pane(axes, scene, charts(scene, COLOURS, page.columns)[0])
                values = session.run.model.values
                axes.set_title(f"$k = {values['k']:+g}$", loc="center" if number == 1 else "left", size=9)
            start = rf"$\lambda = {values['lambda']:g}$, $m^2 = {values['m2']:g}$, $b = {values['b']:g}$"
            drawing.figure.supxlabel(f"{start}; start at $R_0 = {values['R0']:g}$ on the upper branch", size=8)
            files = {kind: encoded(drawing.figure, kind, sessions[0]) for kind in kinds}
        for kind, content in files.items():
            write_file(path := Path(folder, f"figure-{number}-{name}.{kind}"), content)
            yield path
