"""A summary's box plots, and the best device's curves."""

from itertools import cycle

import numpy as np
from PyQt6.QtWidgets import QGridLayout, QWidget

from labapp.analysis.summarise.devices import DeviceResult
from labapp.analysis.summarise.summary import Summary
from labapp.gui import traces
from labapp.gui.plots import Plot, Style, Trace
from labapp.presentation import colours
from labapp.presentation.numbers import label_and_unit
from labapp.presentation.summary import MEASURES, Measure, boxes_of, steady_points, tick_counts, tick_labels

_COLUMNS = 3
_LONGEST_NAME = 14  # characters under a box
_PAST_VOC = 0.25  # of Isc: how much forward current is shown


class BoxPlots(QWidget):
    """A plot for each quantity that the summary has, by its name in `plots`."""

    def __init__(self) -> None:
        super().__init__()
        self.plots = {name: Plot(("", ""), ("", "")) for name in MEASURES}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        for plot in self.plots.values():
            plot.showGrid(x=False, y=True, alpha=0.12)
            plot.setParent(self)
            plot.hide()
        self.best = Plot(traces.VOLTAGE, traces.CURRENT, legend=(10, -10))
        self._grid.addWidget(self.best, 0, _COLUMNS, 2, 1)
        for column in range(_COLUMNS + 1):
            self._grid.setColumnStretch(column, 4 if column == _COLUMNS else 3)

    def show_summary(self, summary: Summary | None, measures: list[Measure]) -> None:
        """Draw the box plots of these `measures` in rows, and beside them the best device's curves."""
        shown = [self.plots[measure.name] for measure in measures]
        for plot in self.plots.values():
            self._grid.removeWidget(plot)
            plot.setVisible(plot in shown)
        for place, plot in enumerate(shown):
            self._grid.addWidget(plot, *divmod(place, _COLUMNS))
        if summary is not None:
            for measure in measures:
                _draw_boxes(self.plots[measure.name], summary, measure)
        self._draw_best(summary.best if summary else None)

    def _draw_best(self, device: DeviceResult | None) -> None:
        if device is None:
            self.best.show_traces([])
            return
        fit = device.best_scan.fit
        self.best.label_axes(
            traces.VOLTAGE, label_and_unit("current", per_area=fit.is_density or bool(fit.area))
        )
        lines = []
        for direction, scan in device.scans.items():
            points = traces.measured(scan.curve, scan.fit)
            current = points.y / ((fit.area and scan.fit.area) or 1.0)
            style: Style = "dashed" if direction == "forward" else "line"
            lines.append(
                Trace(points.x, current, style, colours.DIRECTIONS[direction], f"{device.name} {direction}")
            )
        for (label, (voltage, amperes)), colour in zip(steady_points(device).items(), cycle(colours.OTHERS)):
            lines.append(Trace(voltage, amperes / (fit.area or 1.0), "mark", colour, label))
        self.best.show_traces(lines)
        self.best.enableAutoRange()
        currents = np.concatenate([line.y for line in lines])
        highest = np.nanmax(currents)
        self.best.setYRange(max(np.nanmin(currents), -_PAST_VOC * highest), highest)


def _draw_boxes(plot: Plot, summary: Summary, measure: Measure) -> None:
    plot.label_axes(("", ""), (measure.title, ""))  # with the unit in the name, which is never scaled
    plot.getAxis("bottom").showLabel(False)
    plot.getAxis("bottom").setHeight(2 * plot.fontMetrics().height() + 8)
    drawn = []
    for box in boxes_of(summary, measure):
        sound = ~box.is_doubtful
        drawn += [
            Trace(*box.outline, "thin", box.colour),
            Trace(box.x[sound], box.y[sound], "points", box.colour),
            Trace(box.x[~sound], box.y[~sound], "crosses", box.colour),
        ]
    plot.show_traces([trace for trace in drawn if trace.x.size])
    names = [
        name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"
        for name in tick_labels(summary)
    ]
    labels = [f"{name}\n{count}" for name, count in zip(names, tick_counts(summary), strict=True)]
    plot.getAxis("bottom").setTicks([list(enumerate(labels))])
    plot.setXRange(-0.6, len(labels) - 0.4, padding=0)
    plot.enableAutoRange(axis="y")
