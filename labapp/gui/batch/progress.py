"""Shows which device of a batch is being measured, and how each has turned out."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QTableWidgetItem, QWidget

from labapp.acquisition import events
from labapp.analysis.steady_state import SteadyFlag, SteadyState
from labapp.core.device import Device
from labapp.gui.station import Idle
from labapp.gui.tables import TextTable
from labapp.gui.widgets import PlainLabel, column, present, tooltip
from labapp.presentation.batch import doubt_about, scan_figures
from labapp.presentation.holds import steady_headline, steady_remarks
from labapp.presentation.numbers import counted, format_value

_HEADER = ("Device", "State", "Reverse", "Forward", "Stabilised")
_KEY = "“?” marks a doubtful result. Point at it, or at a state, for the reason."
_HARMLESS = frozenset({SteadyFlag.IRRADIANCE_STATED, SteadyFlag.SCAN_GAP})  # a gap speaks against the scan
_STATE = 1
_STABILISED = _HEADER.index("Stabilised")
_WIDTH = 310  # pixels
_STABILISED_WIDTH = 80  # pixels more, once there is such a result


class BatchProgress(QWidget):
    """A row for each device, with the efficiency, or else the power, of its latest scans and steady state."""

    def __init__(self) -> None:
        super().__init__()
        self.now = PlainLabel(wrap=True, bold=True)
        self.table = TextTable(_HEADER)
        self.table.fit_columns(*range(len(_HEADER)))
        self._show_stabilised_column(False)
        layout = column(self.now, self.table, PlainLabel(_KEY, wrap=True), grow=self.table)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self._rows: dict[str, int] = {}
        self._current: str | None = None
        self._is_only_checked = False
        self.has_begun = False
        """Whether any device has had its turn."""

    def begin(self, devices: Sequence[Device], *, keep: bool = False) -> None:
        """With `keep`, what is shown of the same devices stays."""
        rows = {device.name: row for row, device in enumerate(devices)}
        if not keep or rows != self._rows:
            self._rows = rows
            self.has_begun = False
            self.table.show_rows([[name, "", "", "", ""] for name in rows])
            self._show_stabilised_column(False)
        self.now.setText(counted(len(rows), "device"))

    def take(self, happenings: Sequence[object]) -> None:
        for event in happenings:
            if isinstance(event, events.DeviceStarted):
                self._current = event.device.name
                self._is_only_checked = self.has_begun = True
                self.now.setText(f"Measuring {self._current}, {event.number} of {event.count}")
                self._put(self._current, _STATE, "measuring")
                self.table.selectRow(self._rows.get(self._current, -1))
            elif isinstance(event, events.StepStarted) and event.step.do != "contact":
                self._is_only_checked = False
            elif isinstance(event, events.CurveFitted) and not event.curve.dark:
                self._show_scan(event)
            elif isinstance(event, events.SteadyStateFound):
                self._show_steady_state(event.result)
            elif isinstance(event, events.DeviceFinished):
                is_in_contact = event.outcome == "done" and self._is_only_checked
                self._end_turn("checked" if is_in_contact else event.outcome, event.reason)
            elif isinstance(event, Idle):
                self._end_turn("stopped", "")
                self.now.setText(counted(len(self._rows), "device"))

    def _show_scan(self, event: events.CurveFitted) -> None:
        is_reverse = event.curve.direction == "reverse"
        for fit, goes_down in ((event.fit, is_reverse), (event.partner_fit, not is_reverse)):
            if fit is not None:
                figures, doubt = scan_figures(fit), doubt_about(fit)
                text = figures[0].removeprefix("Pmp ") + (" ?" if doubt else "")
                place = _HEADER.index("Reverse" if goes_down else "Forward")
                self._put(event.curve.device, place, text, f"{', '.join(figures)}. {doubt}")

    def _show_steady_state(self, result: SteadyState) -> None:
        name, value = ("pmp", result.pmp) if result.efficiency is None else ("efficiency", result.efficiency)
        text = format_value(name, value) + ("" if _HARMLESS.issuperset(result.flags) else " ?")
        self._put(
            result.device, _STABILISED, text, " ".join([steady_headline(result), *steady_remarks(result)])
        )
        self._show_stabilised_column(True)

    def _show_stabilised_column(self, is_shown: bool) -> None:
        self.table.setColumnHidden(_STABILISED, not is_shown)
        self.setFixedWidth(_WIDTH + (_STABILISED_WIDTH if is_shown else 0))

    def _end_turn(self, state: str, reason: str) -> None:
        if self._current is not None:
            self._put(self._current, _STATE, state, reason)
            self.table.clearSelection()
        self._current = None

    def _put(self, name: str, place: int, text: str, tip: str = "") -> None:
        if name in self._rows:
            cell: QTableWidgetItem = present(self.table.item(self._rows[name], place))
            cell.setText(text)
            cell.setToolTip(tooltip(tip))
            font = cell.font()
            font.setBold(text in ("open", "shorted", "failed"))
            cell.setFont(font)
