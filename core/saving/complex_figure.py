"""The plane of complex time as a figure."""

from matplotlib.patheffects import withStroke

from ..charts.complex_time import Portrait
from ..look import Look
from ..session import Session, View
from .page import Page, Print
from .plate import Plate, house_style, typeset


def print_complex_time(portrait: Portrait, look: Look, page: Page, kind: str) -> Print:
    layout = portrait.run.model.layout
    with house_style():
        plate = Plate(page, look, "complex")
        plot = plate.figure.add_subplot()
        if portrait.colours is not None:
            plot.imshow(portrait.colours, extent=portrait.window, origin="lower", aspect="auto")
        rim, path = [withStroke(linewidth=1.7 * look.line_width, foreground="white")], portrait.path
        plate.explain("path", *plot.plot(path.real, path.imag, color="black", linewidth=0.9, path_effects=rim))
        for pole, face, words in ((True, "black", "pole"), (False, "white", "branch point")):
            if len(places := portrait.places(pole)):
                plate.explain(words, *plot.plot(places.real, places.imag, "o", ms=3, mfc=face, mec="black", mew=0.6))
        if len((cuts := portrait.cuts())[0]):
            plate.explain("branch cut", *plot.plot(*cuts, ":", color="black", linewidth=0.6))
        plot.set(xlim=portrait.window[:2], ylim=portrait.window[2:])
        time = layout.quantities[layout.variable]
        for side, part in ("x", "Re"), ("y", "Im"):
            plate.label(plot, side, f"{part} {time.label}", f"{part} {typeset(time)}")
        key = "hue is the phase (red is positive), lighter is larger"
        plot.set_title(f"{typeset(layout.quantities[portrait.name])}: {key}", loc="left", size="small")
        plate.finish()
        return plate.printed(kind, Session(portrait.run, view=View(continued=portrait.name, look=look)))
