"""A run's overview as a table model."""

import time
from typing import Any

import numpy as np
from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtGui import QColor

from fitting.arrays import Mask
from labapp.gui.marks import SIMULATED, SIMULATED_COLOUR
from labapp.gui.widgets import tooltip
from labapp.presentation.explanations import EXPLANATIONS
from labapp.presentation.numbers import UNKNOWN, format_value, label_and_unit
from labapp.storage.overview import BY_AREA, FILED_UNDER, LISTED_QUANTITIES, Overview

COLUMNS = (
    "curve",
    "time",
    "verdict",
    *LISTED_QUANTITIES,
    "name",
    "sample",
    "flags",
    "simulated",
    *FILED_UNDER,
    "direction",
    *BY_AREA,
)
_SIMULATED_CELL: dict[int, object] = {
    Qt.ItemDataRole.DisplayRole: SIMULATED,
    Qt.ItemDataRole.BackgroundRole: QColor(SIMULATED_COLOUR),
    Qt.ItemDataRole.ForegroundRole: QColor("black"),
}


class CurveList(QAbstractTableModel):
    """Gives a table view the curves that the filters kept, sorted. `order` has the overview's row for each row."""

    def __init__(self) -> None:
        super().__init__()
        self.overview = Overview()
        self.kept: Mask = np.ones(0, bool)
        self.order = np.arange(0)
        self._sort_column = "curve"
        self._is_descending = False

    def show(self, overview: Overview, kept: Mask) -> None:
        self.beginResetModel()
        self.overview = overview
        self.kept = kept
        rows = np.flatnonzero(kept)
        values = overview.columns[self._sort_column][rows]
        is_number = values.dtype.kind in "if"
        if not self._is_descending:
            ranking = np.argsort(values, kind="stable")
        elif not is_number:
            ranking = np.argsort(values, kind="stable")[::-1]
        else:  # not reversed, so that unknown values still come last
            ranking = np.argsort(-values, kind="stable")
        self.order = rows[ranking]
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sort_column = COLUMNS[column]
        self._is_descending = order == Qt.SortOrder.DescendingOrder
        self.show(self.overview, self.kept)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return self.order.size

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(COLUMNS)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        title, _ = label_and_unit(COLUMNS[section])
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(EXPLANATIONS.get(title, ""))
        return title if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role not in _SIMULATED_CELL:
            return None
        name = COLUMNS[index.column()]
        row = self.order[index.row()]
        columns = self.overview.columns
        value = columns[name][row]
        if name == "simulated":
            return _SIMULATED_CELL[role] if value else None
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        if name == "time":
            return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(value)) if value > 0 else UNKNOWN
        if name in LISTED_QUANTITIES or name in BY_AREA:
            return format_value(name, value, per_area=columns["per_area"][row])
        return str(value)
