"""The stacked panes on one linked axis, with the crosshair and the playhead."""

import numpy as np
from PySide6.QtCore import QPointF, Signal
from PySide6.QtGui import QFontMetricsF

from sigcross.core.base.arrays import Point
from sigcross.core.base.sampling import Window
from sigcross.core.charts.close_up import jump_on_view, landmarks
from sigcross.core.charts.panes import axis_name, charts, errors_are_shown, rules, shades
from sigcross.core.charts.singular import endings_on_view

from ..work.context import Context
from .frame import number
from .items import Entry, Legend, run_entries
from .pane import Pane, resting_entries
from .view import PlotView

_LEGEND_SHARE = 0.4  # the most of the height that legends may take
_INDENT = 110.0  # pixels: the most by which a legend is moved to line up with its pane


class Panes(PlotView):
    pans_with_left_button = True
    charted = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__(context, "Plots of the run")
        self.panes: list[Pane] = []
        self._spares: list[Pane] = []
        self._crosshair: float | None = None
        self._chosen: Point | None = None
        self.setAccessibleDescription("Plus and minus zoom, the arrows pan, and 0 shows the whole run.")
        context.runner.changed.connect(self.refresh)
        context.runner.began.connect(lambda _: self.choose(None))
        context.playback.moved.connect(self._follow_playhead)
        context.crossing_chosen.connect(self.choose)
        self.ci.geometryChanged.connect(self.refresh)

    def choose(self, crossing: Point | None) -> None:
        """Mark a crossing, and for a jump its fixed point and landing point."""
        self._chosen = crossing
        self.refresh()

    def redraw(self) -> None:
        scene, columns = self.context.runner.scene, max(self.width() - 120, 100)
        arrived = len(scene.main.chunks), scene.range, scene.trust is None, id(scene.comparison), tuple(scene.pins)
        if self.is_new("charts", scene.main, arrived, scene.view, self.size(), self.context.theme.colours):
            self._draw_charts(columns)
            self.charted.emit()
        self._follow_playhead()
        self._point()

    def _draw_charts(self, columns: int) -> None:
        scene = self.context.runner.scene
        found = charts(scene, self.context.theme.colours, columns)
        legends = [resting_entries(chart) for chart in found]
        legends[0] += run_entries(self.context.runner.scene)
        self._arrange([self._rows_for(entries) for entries in legends], errors_are_shown(scene.main.run, scene.view))
        low, high = scene.to_axis(np.array(scene.range)).tolist()
        marks, shaded = rules(scene, self.context.theme.colours, columns), shades(scene)
        for pane, chart in zip(self.panes, found, strict=True):
            pane.show_chart(chart, (low, high), axis_name(scene).label if pane is self.panes[-1] else "", marks)
            pane.show_shades(shaded, captioned=pane is self.panes[0])
            pane.mark_endings(endings_on_view(scene), f"{axis_name(scene).label}*")
        for side in ("left", "right"):
            width = max(self._width_of(pane, side) for pane in self.panes)
            for pane in self.panes:
                pane.sides[side].set_thickness(width)
                pane.layout.activate()

    def look_at(self, window: Window | None) -> None:
        wanted = None if window is None else tuple(self.context.runner.scene.from_axis(np.array(window[:2])).tolist())
        if wanted is None or wanted[0] < wanted[1]:
            self.context.controller.set_view(range=wanted)

    def hover(self, place: QPointF | None) -> None:
        self._crosshair = None if place is None else self.panes[0].data_at(place)[0]
        self.refresh_now()
        self._point()

    def _rows_for(self, entries: list[Entry]) -> int:
        return 1 + max((row for row, _ in Legend.flow(entries, self.width() - 12 - _INDENT)), default=0)

    def _arrange(self, rows: list[int], errors: bool) -> None:
        """By hand, since a layout cannot give the boxes set shares when only the lowest has labels under it."""
        count = len(rows)
        while len(self._spares) < count:
            self._spares.append(pane := Pane())
            pane.setParentItem(self.ci)
            pane.heading.setParentItem(self.ci)
        self.panes = self._spares[:count]
        self.frames = list(self.panes)
        line = self._spares[0].heading.line
        while max(rows) > 1 and sum(rows) * line > _LEGEND_SHARE * self.height():
            rows[rows.index(max(rows))] -= 1
        labels, shares = 2.2 * line, np.array([4.0] * (count - 1) + [3.0 if errors else 4.0])
        heights = (self.height() - 8 - sum(rows) * line - 6 * count - labels) * shares / shares.sum()
        top = 4.0
        for index, pane in enumerate(self._spares):
            pane.setVisible(index < count)
            pane.heading.setVisible(index < count)
            if index < count:
                below = labels if index == count - 1 else 4.0
                if getattr(pane, "colours", None) != self.context.theme.colours:
                    pane.set_colours(self.context.theme.colours)
                pane.sides["bottom"].set_thickness(below)
                pane.heading.setGeometry(4, top, self.width() - 12, rows[index] * line)
                top += rows[index] * line
                pane.setGeometry(4, top, self.width() - 12, heights[index] + below + 2)
                top += heights[index] + 6

    def _width_of(self, pane: Pane, side: str) -> float:
        """Room for an axis's longest label and its caption. All panes get the widest, so that they line up."""
        axis, metrics = pane.sides[side], QFontMetricsF(self.font())
        if not axis.style["showValues"]:
            return 4.0
        spacing, values = axis.tickValues(axis.range[0], axis.range[1], pane.vb.height())[0]
        labels = ["−0.00" if side == "left" else "−00", *axis.tickStrings(values, 1.0, spacing)]
        return float(max(map(metrics.horizontalAdvance, labels)) + metrics.height() + 12)

    def _follow_playhead(self) -> None:
        scene = self.context.runner.scene
        shown = (
            (-np.inf, np.inf)
            if self.context.playback.share == 1
            else scene.to_axis(np.array(self.context.playback.shown))
        )
        for pane in self.panes:
            pane.open_to(*shown)

    def _point(self) -> None:
        """The crosshair with its values in the legends, and the marks of the chosen crossing."""
        scene = self.context.runner.scene
        marks = landmarks(scene.main.layout, jump_on_view(scene) or self._chosen or {})
        named = {(name, subscript): place for name, subscript, place in marks}
        x = self._crosshair
        places = np.array([*named.values(), *(scene.from_axis(np.array([x])) if x is not None else [])])
        table = scene.main.solution.at(places) if len(places) and len(scene.main) else {}
        for pane in self.panes:
            first = pane is self.panes[0]
            pane.point_at(scene.to_axis(places), table, list(named) if first else [])
            entries = pane.legend_entries(x, table)
            if first and x is not None:
                digits = 4 + int(np.log10(1 + abs(x) / (pane.limits[1] - pane.limits[0])))
                entries.insert(0, Entry(f"{axis_name(scene).label} = {number(x, digits)}"))
            elif first:
                entries += run_entries(self.context.runner.scene)
            indent = min(pane.sides["left"].fixedWidth or 0.0, _INDENT)
            pane.heading.show_entries(entries, self.context.theme.colours.ink, indent)
