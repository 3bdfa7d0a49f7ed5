"""A hold's power, voltage and current against time."""

from typing import NamedTuple

import numpy as np
from PyQt6.QtWidgets import QWidget

from fitting.arrays import Array
from labapp.analysis.steady_state import SteadyState
from labapp.core.hold import Hold
from labapp.gui import traces
from labapp.gui.plots import Plot, Trace
from labapp.gui.widgets import column, row
from labapp.presentation import colours
from labapp.presentation.holds import NOT_SETTLED
from labapp.presentation.numbers import label_and_unit
from labapp.presentation.stability import time_unit

_STRETCHES = 1000  # of a long hold, each drawn by its lowest and its highest reading
_LEGEND_ROOM = 0.3  # of the height of what is drawn, kept free below it
_TIME = ("Time (s)", "")


class Readings(NamedTuple):
    """Times [s since 1970], voltages [V], currents [A], and efficiencies or NaN."""

    time: Array
    voltage: Array
    current: Array
    efficiency: Array

    @classmethod
    def of(cls, hold: Hold) -> "Readings":
        valid = hold.is_valid
        return cls(hold.time[valid], hold.voltage[valid], hold.current[valid], hold.efficiency[valid])


def outline(x: Array, y: Array) -> tuple[Array, Array]:
    """Few enough points to draw quickly, with every peak and dip kept."""
    size = y.size // _STRETCHES
    if size < 3:
        return x, y
    whole = y.size - y.size % size
    stretches = y[:whole].reshape(-1, size)
    is_gap = np.isnan(stretches)
    ends = (
        np.where(is_gap, np.inf, stretches).argmin(axis=1),
        np.where(is_gap, -np.inf, stretches).argmax(axis=1),
    )
    starts = np.arange(0, whole, size)
    kept = np.unique(
        np.concatenate([starts + ends[0], starts + ends[1], np.arange(whole, y.size), [y.size - 1]])
    )
    return x[kept], y[kept]


class HoldPlots(QWidget):
    """The efficiency if it is known, else the power; and under it the voltage and the current."""

    def __init__(self) -> None:
        super().__init__()
        self.output = Plot(_TIME, traces.POWER, legend=(-10, -2), legend_columns=3)
        self.voltage = Plot(_TIME, traces.VOLTAGE)
        self.current = Plot(_TIME, traces.CURRENT)
        self._axes: object = None
        layout = column()
        layout.addWidget(self.output, 3)
        layout.addLayout(row(self.voltage, self.current), 2)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def forget(self) -> None:
        """Empty the plots, and undo any zooming."""
        for plot in (self.output, self.voltage, self.current):
            plot.show_traces([])
            plot.enableAutoRange()

    def show_readings(self, readings: Readings, result: SteadyState | None = None) -> None:
        """A `result` adds its level, and those of the scans beside it."""
        if not readings.time.size:
            self.forget()
            return
        elapsed = readings.time - readings.time[0]
        unit, length = time_unit(elapsed[-1])
        time = elapsed / length
        is_efficiency = bool(np.isfinite(readings.efficiency).mean() > 0.5)
        if self._axes != (unit, is_efficiency):
            self._axes = unit, is_efficiency
            across = (f"Time ({unit})", "")
            self.output.label_axes(across, label_and_unit("efficiency") if is_efficiency else traces.POWER)
            self.voltage.label_axes(across, traces.VOLTAGE)
            self.current.label_axes(across, traces.CURRENT)
        output = 100 * readings.efficiency if is_efficiency else readings.voltage * readings.current
        levels = _levels(result, time[[0, -1]], is_efficiency) if result else []
        self.output.show_traces([_trace(time, output), *levels])
        if levels and self.output.getViewBox().autoRangeEnabled()[1]:  # unless the user has zoomed
            heights = np.concatenate([output, *(level.y for level in levels)])
            low, high = np.nanmin(heights), np.nanmax(heights)
            self.output.setYRange(low - _LEGEND_ROOM * (high - low), high)
        self.voltage.show_traces([_trace(time, readings.voltage)])
        self.current.show_traces([_trace(time, readings.current)])


def _trace(time: Array, values: Array) -> Trace:
    return Trace(*outline(time, values), "thin" if time.size > 100 else "cloud")


def _levels(result: SteadyState, span: Array, is_efficiency: bool) -> list[Trace]:
    value = 100 * (result.efficiency or np.nan) if is_efficiency else result.pmp
    levels = [
        Trace(span, np.full(2, value), "line", colours.FIT, "steady state" if result.settled else NOT_SETTLED)
    ]
    for gap, colour in zip(result.scans, colours.OTHERS, strict=False):
        scanned = value * (1 + gap.gap_percent / 100)
        levels.append(Trace(span, np.full(2, scanned), "dashed", colour, f"{gap.direction} scan"))
    return levels
