"""The list of an import's files, each with a tick and its outcome."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from labapp.exchange.many.outcomes import FileImport, Item
from labapp.gui.tables import TextTable
from labapp.gui.widgets import present, tooltip
from labapp.presentation.numbers import counted


def _outcome(report: FileImport) -> str:
    if report.outcome != "read":
        return report.outcome.capitalize()
    return f"Read, {counted(len(report.warnings), 'warning')}" if report.warnings else "Read"


def _curves(report: FileImport) -> str:
    if len(report.new) == report.count:
        return str(report.count or "")
    return f"{len(report.new)} of {report.count}"


class FileList(TextTable):
    """A file that needs the user's eye is in bold."""

    ticked = pyqtSignal(int, bool, arguments=["row", "is_ticked"])

    def __init__(self) -> None:
        super().__init__(["File", "Outcome", "New"])
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.itemChanged.connect(
            lambda cell: self.ticked.emit(cell.row(), cell.checkState() == Qt.CheckState.Checked)
        )

    def show_items(self, items: Sequence[Item]) -> None:
        was_blocked = self.blockSignals(True)
        self.setRowCount(len(items))
        for row, item in enumerate(items):
            report = item.report
            name, outcome, _ = cells = [
                QTableWidgetItem(text) for text in (report.name, _outcome(report), _curves(report))
            ]
            name.setToolTip(tooltip(str(report.path)))
            name.setCheckState(Qt.CheckState.Checked if item.is_wanted else Qt.CheckState.Unchecked)
            font = self.font()
            font.setBold(bool(report.warnings) or report.outcome in ("needs an answer", "imported otherwise"))
            outcome.setFont(font)
            for column, cell in enumerate(cells):
                self.setItem(row, column, cell)
        header = present(self.horizontalHeader())
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column in (1, 2):
            self.resizeColumnToContents(column)
        self.blockSignals(was_blocked)
