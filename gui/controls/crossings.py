"""The table of crossings. Selecting one zooms to it."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QAbstractItemView, QFrame, QHeaderView, QTableView

from sigcross.core.arrays import Point
from sigcross.core.charts.track import Track

from ..plots.frame import number
from ..studio import Studio
from .fields import tip

Role = Qt.ItemDataRole
Index = QModelIndex | QPersistentModelIndex


class CrossingsModel(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.points: list[Point] = []
        self._columns: list[tuple[str, str, str]] = []  # key, heading, meaning

    def show_track(self, track: Track) -> None:
        layout = track.layout
        columns = [(layout.variable, layout.label(layout.variable), "Where the crossing is.")]
        columns.append(("surface", "surface", "The singular surface that is crossed."))
        if track.crossings and "jump.epsilon" in track.crossings[0]:
            columns.append(("jump.epsilon", "ε", "Half the width of the jump: from the fixed point to the singularity."))
            shown = [name for name in layout.states if name.endswith("'")] or list(layout.states)
            changes = [*shown[:6], *layout.invariants]
            columns += [(f"change.{name}", f"Δ{layout.label(name)}", "Its change across the jump, eq. (20).") for name in changes]
        else:
            columns += [(name, layout.label(name), layout.quantities[name].meaning) for name in layout.states[:8]]
        self.beginResetModel()
        self.points, self._columns = list(track.crossings), columns
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.points)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self._columns)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role not in (Role.DisplayRole, Role.ToolTipRole):
            return None
        value = self.points[index.row()].get(self._columns[index.column()][0], "")
        if role == Role.ToolTipRole:
            return tip(str(value))
        return value.replace("-", "−") if isinstance(value, str) else number(value, 9 if index.column() == 0 else 3)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical or section >= len(self._columns):
            return section + 1 if role == Role.DisplayRole else None
        _, heading, meaning = self._columns[section]
        return heading if role == Role.DisplayRole else tip(meaning) if role == Role.ToolTipRole else None


class CrossingsTable(QTableView):
    def __init__(self, studio: Studio) -> None:
        super().__init__()
        self._studio, self.crossings = studio, CrossingsModel(self)
        self._shown: tuple[Track | None, int] = (None, 0)
        self.setModel(self.crossings)
        self.setAccessibleName("Crossings")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setMinimumSectionSize(self.fontMetrics().horizontalAdvance("−0.00e−0"))
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.selectionModel().selectionChanged.connect(self._zoom)
        self.clicked.connect(self._zoom)
        studio.stage.changed.connect(self._show_scene)

    def _show_scene(self) -> None:
        track = self._studio.stage.scene.main
        if self._shown != (track, len(track.crossings)):
            self._shown = track, len(track.crossings)
            self.crossings.show_track(track)
            self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
            self.setColumnWidth(0, self.fontMetrics().horizontalAdvance("−0.0000000000"))

    def _zoom(self) -> None:
        if not (rows := self.selectionModel().selectedRows()):
            return
        points, row, scene = self.crossings.points, rows[0].row(), self._studio.stage.scene
        variable = scene.main.layout.variable
        place, (first, last) = points[row][variable], scene.main.run.settings.span
        gaps = [abs(point[variable] - place) for point in points[max(row - 1, 0) : row + 2]]
        reach = 4 * points[row].get("jump.epsilon", min([*filter(None, gaps), abs(last - first) / 4]) / 16)
        reach = max(reach, 1e-12 * abs(place))
        self._studio.playback.seek(1.0)
        self._studio.controller.set_view(range=(place - reach, place + reach))
        self._studio.crossing_chosen.emit(points[row])
