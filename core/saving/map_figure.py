"""A map as a figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from ..base.arrays import Floats
from ..base.atomic import PathLike, write_file
from ..charts.colouring import cell_edges, colouring, swept_as
from ..maps.grid import Canvas
from ..maps.job import Axis
from ..session import Run, Session, View
from .figures import COLOURS, encoded, house_style, new_figure, typeset
from .page import Page, format_of


def write_map_figure(
    path: PathLike, canvas: Canvas, axes: Sequence[Axis], quantity: str, page: Page, kind: str = ""
) -> None:
    job, colours = canvas.job, colouring(canvas, quantity)
    with house_style():
        figure = new_figure(page)
        plot = figure.add_subplot()
        for axis, (name, values), side in zip(axes, job.axes.items(), ("x", "y"), strict=False):
            scale = "linear" if not axis.logarithmic else "log" if values[0] > 0 else "symlog"
            label = typeset(job.model.layout.quantities[name]) + swept_as(job.model.layout, name)
            plot.set(**{f"{side}label": label, f"{side}scale": scale})
        if len(axes) == 1:
            plot.plot(*job.axes.values(), colours.values, ".", markersize=2, color=COLOURS.accent)
            plot.set_ylabel(colours.label)
            if colours.names:
                plot.set_yticks(range(len(colours.names)), colours.names)
        else:
            edges = [_edges(axis, values) for axis, values in zip(axes, job.axes.values(), strict=True)]
            ramp = colormaps["viridis"].resampled(colours.steps or 256).with_extremes(bad=COLOURS.grid)
            mesh = plot.pcolormesh(
                *edges, colours.values.T, cmap=ramp, vmin=colours.low, vmax=colours.high, rasterized=True
            )
            pointed = ("neither", "min", "max", "both")[(colours.least is not None) + 2 * (colours.most is not None)]
            bar = figure.colorbar(mesh, label=colours.caption, extend=pointed)
            if colours.names:
                bar.set_ticks(range(len(colours.names)), labels=colours.names)
            elif colours.whole:
                bar.locator = MaxNLocator(integer=True, min_n_ticks=1)
            if np.isnan(colours.values).any():
                plot.set_title("grey: no allowed start, or no value", loc="right", size=8)
        session = Session(Run(job.model, job.settings), view=View(map_axes=tuple(axes), map_quantity=quantity))
        content = encoded(figure, kind or format_of(path), session)
    write_file(path, content)


def _edges(axis: Axis, values: Floats) -> Floats:
    edges = np.linspace(*cell_edges(values, axis.logarithmic), len(values) + 1)
    return np.copysign(10**edges, values[0]) if axis.logarithmic else edges
