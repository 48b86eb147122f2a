"""One of the stacked panes."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsRectItem

from sigcross.core.base.arrays import Floats, Table
from sigcross.core.charts.panes import Chart, Line, Rules, Scale, Shade

from .frame import Frame, number, scaled, translucent
from .items import Caption, Entry, Layer, Legend, Stroke, marker, verticals


class Pane(Frame):
    """The curves are painted whole, once. Playing only widens the opening through which they show."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = Legend()
        self.chart: Chart
        self.ground, self.pinned, self.pointer = (
            self.put(Layer(), -2),
            self.put(Layer(), -1),
            self.put(Layer(still=False), 2),
        )
        self.endings, self.remarks = self.put(Layer(), 1), self.put(Layer(still=False), 1)
        self.opening = self.put(QGraphicsRectItem())
        self.opening.setPen(QPen(Qt.PenStyle.NoPen))
        self.opening.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape)
        self.curves = Layer()
        self.curves.setParentItem(self.opening)
        self._ranges: list[tuple[float, float]] = []
        self.showAxis("right")

    def show_chart(self, chart: Chart, span: tuple[float, float], caption: str, marks: Sequence[Rules]) -> None:
        """``caption`` names the horizontal axis; only the lowest pane has one."""
        self.chart, self._ranges = chart, [scale.range for scale in chart.scales]
        self.show_window((*span, *self._ranges[0]), (caption, _title(chart.left)), (False, chart.left.logarithmic))
        self.sides["bottom"].show_labels(bool(caption))
        right = self.sides["right"]
        right.show_labels(chart.right is not None, ticks=chart.right is not None)
        if chart.right:
            right.describe(*self._ranges[1], _title(chart.right), self.colours.ink, chart.right.logarithmic)
        else:
            right.describe(0, 1, "", self.colours.ink)
        ruled = [verticals(scaled(x, *span), colour, style=style) for x, colour, style, _ in marks]
        strokes: dict[bool, list[Stroke]] = {True: ruled, False: []}
        for scale, limits in zip(chart.scales, self._ranges, strict=True):
            for line in scale.lines:
                x, y = scaled(line.x, *span), scaled(line.y, *limits)
                strokes[line.live].append(Stroke(x, y, line.colour, 1.0 if line.thin else 1.8, line.style))
        self.curves.draw(strokes[True])
        self.pinned.draw(strokes[False])

    def show_shades(self, shades: Sequence[Shade], captioned: bool) -> None:
        strokes, captions = [], []
        for shade in shades:
            low, high = scaled([shade.low, shade.high], *self.limits[:2])
            colour = translucent(self.colours.warning, 0.12) if shade.warns else self.colours.shade
            strokes.append(Stroke(np.array([low, high, high, low]), np.array([0.0, 0, 1, 1]), colour, kind="fill"))
            ink = self.colours.warning if shade.warns else self.colours.faint
            veil = translucent(self.colours.ground if shade.warns else self.colours.shade, 0.8)  # a curve shows through
            captions += [Caption(shade.caption, (low + high) / 2, ink, room=high - low, ground=veil)] * captioned
        self.ground.draw(strokes)
        self.remarks.draw([], captions)

    def mark_endings(self, x: Floats, name: str) -> None:
        across, colours = scaled(x, *self.limits[:2]), self.colours
        captions = [Caption(name, place, colours.warning, ground=colours.ground) for place in across.tolist()]
        self.endings.draw([verticals(across, colours.warning, style=1)] if len(x) else [], captions)

    def open_to(self, low: float, high: float) -> None:
        left, right = np.clip(scaled([low, high], *self.limits[:2]), -0.01, 1.01).tolist()
        self.opening.setRect(QRectF(left, 0, right - left, 1))

    def point_at(self, x: Floats, table: Table, names: Sequence[tuple[str, str]]) -> None:
        """Mark the places ``x``, where the solution is ``table``, with lines, dots and subscripted ``names``."""
        across = scaled(x, *self.limits[:2])
        strokes = [verticals(across, self.colours.faint, style=1)] if len(x) else []
        for line, scale, limits in self._named_lines():
            if len(x) and line.read:
                y = self._heights(line, scale, x, table)
                strokes += marker(across, scaled(y, *limits), line.colour, self.colours.ground, 6)
        captions = [
            Caption(name, place, self.colours.ink, 1 + row % 2, ground=self.colours.ground, subscript=subscript)
            for row, ((name, subscript), place) in enumerate(zip(names, across, strict=False))
        ]
        self.pointer.draw(strokes, [caption for caption in captions if 0 <= caption.x <= 1])

    def legend_entries(self, x: float | None, table: Table) -> list[Entry]:
        """With the values at ``x``, where the solution is the last row of ``table``."""
        if x is None:
            return resting_entries(self.chart)
        entries, last = [], {name: column[-1:] for name, column in table.items()}
        for line, scale, _ in self._named_lines():
            assert line.name is not None
            if not line.read:
                value = ""
            elif line.column in table and not scale.logarithmic:
                value = f" = {number(table[line.column][-1], 7)}"
            else:
                (height,) = self._heights(line, scale, np.array([x]), last)
                value = f" ≈ {number(10**height, 2) if scale.logarithmic else number(height, 3)}"
            entries.append(Entry(f"{line.name.label}{value}", line.colour, line.style))
        return entries

    def _heights(self, line: Line, scale: Scale, x: Floats, table: Table) -> list[float]:
        """Of the dots on a line. Rounding noise differs from place to place, so they keep to what is drawn."""
        values, pixel = table.get(line.column, x * np.nan), (self.limits[1] - self.limits[0]) / max(self.vb.width(), 1)
        with np.errstate(all="ignore"):
            values = np.log10(values) if scale.logarithmic else values
        return [line.height_at(place, pixel, value) for place, value in zip(x, values, strict=True)]

    def _named_lines(self) -> list[tuple[Line, Scale, tuple[float, float]]]:
        pairs = zip(self.chart.scales, self._ranges, strict=True)
        return [(line, scale, limits) for scale, limits in pairs for line in scale.lines if line.name]


def resting_entries(chart: Chart) -> list[Entry]:
    """A chart's legend while the pointer is elsewhere."""
    lines = [line for scale in chart.scales for line in scale.lines]
    entries = [Entry(line.name.label, line.colour, line.style) for line in lines if line.name]
    return entries + [Entry(chart.note)] * bool(chart.note)


def _title(scale: Scale) -> str:
    return ", ".join(name.label for name in scale.names[:4]) + ", …" * (len(scale.names) > 4)
