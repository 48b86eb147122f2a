"""The approach to a singular ending on logarithmic axes, where its law is a straight line."""

from sigcross.core.base.sampling import Window
from sigcross.core.charts.singular import fit_of, offset_of, power_of
from sigcross.core.charts.thinning import extent, padded
from sigcross.core.methods.stream import Approach

from ..work.context import Context
from .items import Caption, Layer, Stroke, marker
from .view import PlotView


class ApproachView(PlotView):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "The approach to the singularity, on logarithmic axes")
        self.frame, _ = self.add_frame()
        self.fit = self.frame.put(Layer())
        self._approach: Approach | None = None
        self._labels = "", ""
        self._zoomed: Window | None = None
        self.setToolTip(
            "The dots are the solution, ever nearer to the singularity towards the left. The line is the law."
        )

    def show_approach(self, approach: Approach, name: str, distance: str) -> None:
        size = name if approach.logarithmic else f"|{name}{offset_of(approach)}|".replace("-", "−")
        self._approach, self._labels = approach, (distance, size)
        self.look_at(None)

    def look_at(self, window: Window | None) -> None:
        self._zoomed = window
        self.refresh()

    def redraw(self) -> None:
        if (approach := self._approach) is None:
            return
        (x, y, line), colours = fit_of(approach), self.context.theme.colours
        window = self._zoomed or (*padded([extent(x, x)]), *padded([extent(x, y)], 0.12))
        self.frame.show_window(window, self._labels, (True, not approach.logarithmic))
        strokes = [Stroke(*self.frame.unit(x, line), colours.warning, 1.4)]
        strokes += marker(*self.frame.unit(x, y), colours.accent, colours.ground, 4)
        sloped = approach.steady and not approach.logarithmic
        slope = f"slope {power_of(approach)}".replace("-", "−") if sloped else ""
        self.fit.draw(strokes, [Caption(slope, 0.2 if approach.exponent > 0 else 0.8, colours.warning)])
