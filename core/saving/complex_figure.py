"""The plane of complex time as a figure."""

from matplotlib.patheffects import withStroke

from ..base.atomic import PathLike, write_file
from ..charts.complex_time import Portrait
from ..session import Session, View
from .figures import encoded, house_style, new_figure, typeset
from .page import Page, format_of


def write_complex_figure(path: PathLike, portrait: Portrait, page: Page) -> None:
    kind, layout = format_of(path), portrait.run.model.layout
    with house_style():
        figure = new_figure(page)
        plot = figure.add_subplot()
        if portrait.colours is not None:
            plot.imshow(portrait.colours, extent=portrait.window, origin="lower", aspect="auto")
        plot.plot(*portrait.cuts(), ":", color="black", linewidth=0.6)
        rim = [withStroke(linewidth=2, foreground="white")]
        plot.plot(portrait.path.real, portrait.path.imag, color="black", linewidth=0.9, path_effects=rim, label="path")
        for pole, face, label in ((True, "black", "pole"), (False, "white", "branch point")):
            if len(places := portrait.places(pole)):
                plot.plot(places.real, places.imag, "o", ms=3, mfc=face, mec="black", mew=0.6, label=label)
        time = typeset(layout.quantities[layout.variable])
        plot.set(xlim=portrait.window[:2], ylim=portrait.window[2:], xlabel=f"Re {time}", ylabel=f"Im {time}")
        plot.grid(False)
        key = "hue is the phase (red is positive), lighter is larger"
        plot.set_title(f"{typeset(layout.quantities[portrait.name])}: {key}", loc="left", size=8)
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
        content = encoded(figure, kind, Session(portrait.run, view=View(continued=portrait.name)))
    write_file(path, content)
