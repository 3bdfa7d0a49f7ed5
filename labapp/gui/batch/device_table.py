"""A list of devices that is edited like a spreadsheet."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QBrush, QColor, QKeyEvent, QKeySequence
from PyQt6.QtWidgets import QApplication, QHeaderView, QTableWidget, QTableWidgetItem

from fitting.errors import InputError
from labapp.exchange.devices.cells import LABELS, Cells, cell_text, heading, parse_cell
from labapp.exchange.devices.layout import Remark, Row, count_headings, device_rows, split_cells, split_text
from labapp.gui.batch.device_list import Rows
from labapp.gui.tables import copy_table, selected_rows
from labapp.gui.theme import Themed, is_dark
from labapp.gui.widgets import present, tooltip
from labapp.settings.devices import MAX_DEVICES, Problem

KEYS = tuple(LABELS)
_TIPS = {
    "name": "What its curves are filed under. No two devices share one.",
    "substrate": "What it shares with its neighbouring pixels.",
    "group": "The recipe or batch that the statistics count it in.",
    "channel": "The switch's relay that connects it. With no switch, leave it blank.",
    "area": "The lit area.",
    "polarity": "normal, or inverted if its negative side is on the HI terminal.",
    "min_voltage": "Where a scan starts or ends.",
    "max_voltage": "No scan goes above it. A cell with no datasheet needs this.",
    "current_limit": "The most that may flow either way. A cell with no datasheet needs this.",
    "module": "The name or file of its datasheet, if it has one.",
}
_MARK = Themed(light="#ffd2a8", dark="#6e3608")
_MOST_UNDONE = 50


def as_shown(cells: Cells) -> dict[str, str]:
    """A file's row in the table's units. What cannot be read stays as it is, to be marked."""
    shown = dict(cells)
    for key, text in cells.items():
        with suppress(InputError):
            shown[key] = cell_text(key, parse_cell(key, text))
    return shown


class DeviceTable(QTableWidget):
    """Holds text, and always ends in a blank row to type in.

    `refused` tells why a paste was not taken, and `remarked` what was left out of one that was.
    """

    edited = pyqtSignal(arguments=[])
    refused = pyqtSignal(str, arguments=["text"])
    remarked = pyqtSignal(str, arguments=["text"])

    def __init__(self, rows: Rows) -> None:
        super().__init__(0, len(KEYS))
        self.setHorizontalHeaderLabels(map(heading, KEYS))
        for column, key in enumerate(KEYS):
            present(self.horizontalHeaderItem(column)).setToolTip(tooltip(_TIPS[key]))
        header = present(self.horizontalHeader())
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setStretchLastSection(True)
        present(self.verticalHeader()).setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setSelectionMode(QTableWidget.SelectionMode.ContiguousSelection)
        self._history: list[Rows] = []
        self.start_from(rows)
        self.setCurrentCell(0, 0)
        self.itemChanged.connect(lambda: self.replace_rows(self.rows()))

    def start_from(self, rows: Rows) -> None:
        """Show another list, with nothing to undo."""
        self._history = [rows]
        self._show(rows)

    def rows(self) -> Rows:
        """Up to the last that is not blank."""
        rows = [
            {key: self._cell(row, column).text().strip() for column, key in enumerate(KEYS)}
            for row in range(self.rowCount())
        ]
        while rows and not any(rows[-1].values()):
            rows.pop()
        return rows

    def replace_rows(self, rows: Rows) -> None:
        """As one step that can be undone."""
        if len(rows) > MAX_DEVICES:
            self.refused.emit(f"That makes {len(rows):,} rows; the limit is {MAX_DEVICES:,}.")
            return
        self._history = [*self._history[-_MOST_UNDONE:], rows]
        self._show(rows)
        self.edited.emit()

    def undo(self) -> None:
        if len(self._history) > 1:
            self._history.pop()
            self._show(self._history[-1])
            self.edited.emit()

    def paste(self) -> None:
        """A table with headings replaces the list. Other cells go in from the selected one."""
        text = present(QApplication.clipboard()).text()
        lines = split_text(text)
        try:
            if count_headings(lines) > 1:
                self.take_table(partial(device_rows, lines))
            else:
                self._paste_cells(split_cells(text))
        except InputError as error:
            self.refused.emit(f"What was pasted is not taken. {error}")

    def take_table(self, read: Callable[[Remark], Sequence[Row]]) -> None:
        """Replace the list with what is `read`, and then tell the reader's remarks."""
        remarks: list[str] = []
        self.replace_rows([as_shown(cells) for _, cells in read(remarks.append)])
        for remark in remarks:
            self.remarked.emit(remark)

    def fill_down(self) -> None:
        """Copy the top of the selection into the rest; or one selected row's cells down to the list's end."""
        rows = self.rows()
        chosen, keys = self._selection()
        if len(chosen) == 1:
            chosen = list(range(chosen[0], len(rows)))
        chosen = [row for row in chosen if row < len(rows)]
        for row in chosen[1:]:
            rows[row] |= {key: rows[chosen[0]][key] for key in keys}
        self.replace_rows(rows)

    def remove_rows(self) -> None:
        chosen = set(selected_rows(self))
        self.replace_rows([cells for row, cells in enumerate(self.rows()) if row not in chosen])

    def mark(self, problems: Sequence[Problem]) -> None:
        """Colour each bad cell, with the cause as its tooltip."""
        causes = {(problem.index, problem.key): problem.text for problem in problems}
        was_blocked = self.blockSignals(True)
        for row in range(self.rowCount()):
            for column, key in enumerate(KEYS):
                cause = causes.get((row, key), "")
                cell = self._cell(row, column)
                cell.setToolTip(tooltip(cause))
                cell.setBackground(QBrush(QColor(_MARK.pick(is_dark()))) if cause else QBrush())
        self.blockSignals(was_blocked)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        event = present(event)
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.matches(QKeySequence.StandardKey.Copy):
            copy_table(self)
        elif event.matches(QKeySequence.StandardKey.Undo):
            self.undo()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            chosen, keys = self._selection()
            blank = dict.fromkeys(keys, "")
            self.replace_rows(
                [cells | blank if row in chosen else cells for row, cells in enumerate(self.rows())]
            )
        else:
            super().keyPressEvent(event)

    def _paste_cells(self, block: list[list[str]]) -> None:
        chosen, keys = self._selection()
        if not block or not chosen:
            raise InputError("Copy some cells in a spreadsheet, and click where they go.")
        if len(block) == 1 and len(block[0]) == 1:  # one value fills the selection
            block = [block[0] * len(keys)] * len(chosen)
        columns = KEYS[KEYS.index(keys[0]) :]
        if any(any(cells[len(columns) :]) for cells in block):
            raise InputError("It is wider than the table. Copy its row of headings too.")
        rows = self.rows()
        rows += [{} for _ in range(chosen[0] + len(block) - len(rows))]
        for row, cells in enumerate(block, chosen[0]):
            rows[row] |= dict(zip(columns, cells, strict=False))
        self.replace_rows(rows)

    def _selection(self) -> tuple[list[int], list[str]]:
        """Its rows, and the keys of its columns."""
        columns = sorted({index.column() for index in self.selectedIndexes()})
        return selected_rows(self), [KEYS[column] for column in columns]

    def _cell(self, row: int, column: int) -> QTableWidgetItem:
        if self.item(row, column) is None:
            self.setItem(row, column, QTableWidgetItem())
        return present(self.item(row, column))

    def _show(self, rows: Rows) -> None:
        was_blocked = self.blockSignals(True)
        self.setRowCount(len(rows) + 1)
        for row, cells in enumerate([*rows, {}]):
            for column, key in enumerate(KEYS):
                self._cell(row, column).setText(cells.get(key, ""))
        self.blockSignals(was_blocked)
