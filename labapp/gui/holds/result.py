"""A hold's plots, with what came of it."""

from array import array

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from labapp.acquisition import events
from labapp.analysis.hold_list import ListedHold, listed
from labapp.analysis.steady_state import SteadyFlag, SteadyState
from labapp.core.hold import Hold
from labapp.gui.holds.plots import HoldPlots, Readings
from labapp.gui.marks import marked
from labapp.gui.widgets import Banner, PlainLabel, column
from labapp.presentation.holds import hold_headline, hold_name, of_whom, power_and_efficiency, steady_remarks
from labapp.presentation.numbers import format_duration, format_value

_REDRAW_INTERVAL = 200  # ms
_READINGS_PER_MILLISECOND = 500  # a long hold is redrawn less often


class HoldResult(QWidget):
    """The headline, the remarks on a steady state, and the plots."""

    def __init__(self) -> None:
        super().__init__()
        self.headline = PlainLabel(wrap=True, bold=True)
        self.remarks = Banner()
        self.plots = HoldPlots()
        layout = column(self.headline, self.remarks, self.plots, grow=self.plots)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def forget(self, text: str = "") -> None:
        self.headline.setText(text)
        self.remarks.say()
        self.plots.forget()

    def show_hold(self, readings: Readings, hold: ListedHold) -> None:
        result = hold.steady_state
        self.headline.setText(hold_headline(hold))
        if result:
            is_doubtful = bool(set(result.flags) - {SteadyFlag.IRRADIANCE_STATED})
            self.remarks.tell(" ".join(steady_remarks(result)), is_warning=is_doubtful)
        else:
            self.remarks.say()
        self.plots.show_readings(readings, result)


class LiveHold(HoldResult):
    """Follows a hold as it is measured, and then keeps its result."""

    def __init__(self) -> None:
        super().__init__()
        self._under_way: Hold | None = None
        self._finished: Hold | None = None
        self._columns = [array("d") for _ in Readings._fields]
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._redraw)

    def take(self, event: object) -> None:
        """Any of the bench's events."""
        if isinstance(event, events.HoldStarted):
            self._under_way, self._finished = event.hold, None
            self._columns = [array("d") for _ in Readings._fields]
            self.forget()
        elif isinstance(event, events.HoldMeasured) and self._under_way:
            for name, values in zip(Readings._fields, self._columns, strict=True):
                values.append(getattr(event, name))
            self._tell_of(event, self._under_way)
            if not self._timer.isActive():
                self._timer.start(max(_REDRAW_INTERVAL, len(self._columns[0]) // _READINGS_PER_MILLISECOND))
        elif isinstance(event, events.HoldFinished):
            self._under_way, self._finished = None, event.hold
            self._show_finished(None)
        elif isinstance(event, events.SteadyStateFound):
            self._show_finished(event.result)

    def abandon(self) -> None:
        """The measurement is over, perhaps without the hold having been finished."""
        if hold := self._under_way:
            self._redraw()
            self._under_way = None
            self.headline.setText(f"{_title(hold)} was cut short.")

    def _tell_of(self, reading: events.HoldMeasured, hold: Hold) -> None:
        values = [
            power_and_efficiency(reading.voltage * reading.current, reading.efficiency),
            format_value("voltage", reading.voltage),
            format_value("current", reading.current),
        ]
        elapsed = format_duration(reading.time - self._columns[0][0])
        self.headline.setText(f"{_title(hold)}, {elapsed} so far: {', '.join(values)}")

    def _redraw(self) -> None:
        if self._under_way and self.isVisible():
            self.plots.show_readings(Readings(*map(np.array, self._columns)))

    def _show_finished(self, result: SteadyState | None) -> None:
        if hold := self._finished:
            self._columns = []
            self.show_hold(Readings.of(hold), listed(hold, result))


def _title(hold: Hold) -> str:
    return marked(of_whom(hold) + hold_name(hold.at, hold.method), hold.is_simulated)
