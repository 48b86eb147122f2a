"""A map as a figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..base.arrays import Floats
from ..charts.colouring import cell_edges, colouring, swept_as
from ..look import Look
from ..maps.grid import Canvas
from ..maps.job import Axis
from ..session import Run, Session, View
from .page import Page, Print
from .plate import COLOURS, Plate, house_style, typeset


def print_map(canvas: Canvas, axes: Sequence[Axis], quantity: str, look: Look, page: Page, kind: str) -> Print:
    """Its axes are logarithmic where its cells are spaced so."""
    job, colours, layout = canvas.job, colouring(canvas, quantity), canvas.job.model.layout
    with house_style():
        plate = Plate(page, look, "map")
        plot = plate.figure.add_subplot()
        for axis, (name, values), side in zip(axes, job.axes.items(), ("x", "y"), strict=False):
            scale = "linear" if not axis.logarithmic else "log" if values[0] > 0 else "symlog"
            plot.set(**{f"{side}scale": scale})
            swept = swept_as(layout, name)
            plate.label(plot, side, layout.label(name) + swept, typeset(layout.quantities[name]) + swept)
        if len(axes) == 1:
            plot.plot(*job.axes.values(), colours.values, ".", markersize=2, color=COLOURS.accent)
            plate.label(plot, "y", colours.label, colours.label, scalable=not colours.names)
            plate.scale(plot, "y", colours.label, [colours.values])
            if colours.names:
                plot.set_yticks(range(len(colours.names)), colours.names)
        else:
            edges = [_edges(axis, values) for axis, values in zip(axes, job.axes.values(), strict=True)]
            ramp = colormaps["viridis"].resampled(colours.steps or 256).with_extremes(bad=COLOURS.grid)
            mesh = plot.pcolormesh(
                *edges, colours.values.T, cmap=ramp, vmin=colours.low, vmax=colours.high, rasterized=True
            )
            pointed = ("neither", "min", "max", "both")[(colours.least is not None) + 2 * (colours.most is not None)]
            bar = plate.figure.colorbar(mesh, extend=pointed)
            plate.label(bar.ax, "y", colours.label, colours.caption)
            if colours.names:
                bar.set_ticks(range(len(colours.names)), labels=colours.names)
            elif colours.whole:
                bar.locator = MaxNLocator(integer=True, min_n_ticks=1)
            if np.isnan(colours.values).any():
                plate.explain("no allowed start, or no value", Patch(color=COLOURS.grid))
        plate.finish()
        view = View(map_axes=tuple(axes), map_quantity=quantity, look=look)
        return plate.printed(kind, Session(Run(job.model, job.settings), view=view))


def _edges(axis: Axis, values: Floats) -> Floats:
    edges = np.linspace(*cell_edges(values, axis.logarithmic), len(values) + 1)
    return np.copysign(10**edges, values[0]) if axis.logarithmic else edges
