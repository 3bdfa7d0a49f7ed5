"""The main window."""

import time
from itertools import cycle
from pathlib import Path

from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QMainWindow,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from fitting.errors import InputError
from labapp import palette, wording
from labapp.acquisition.events import CurveStarted, OutputChanged, PointMeasured, SensorRead
from labapp.analysis import analyse, compare
from labapp.gui.curve_plot import CurvePlot, Overlay
from labapp.gui.station import Failed, Fitted, Station
from labapp.gui.widgets import PlainLabel, TextTable
from labapp.places import library_files, user_runs
from labapp.settings.bench import DEFAULT_BENCH, load_bench
from labapp.settings.library import load_module
from labapp.settings.sensor import CONDITIONS
from labapp.storage.run import open_run


class MainWindow(QMainWindow):
    def __init__(self, run: Path | None = None) -> None:
        super().__init__()
        self.setWindowTitle("labapp")
        self.resize(1280, 720)
        self.run_path = run or user_runs() / time.strftime("%Y-%m-%d.h5")
        self.station = Station()
        self._points: list[tuple[float, float]] = []

        self.bench, self.module = QComboBox(), QComboBox()
        self.bench.addItems(library_files("benches"))
        self.module.addItems(library_files("modules"))
        self.start, self.stop = QPushButton("Start"), QPushButton("Stop")
        self.readings = {name: PlainLabel(wording.UNKNOWN) for name in CONDITIONS}
        self.output, self.message = PlainLabel("off"), PlainLabel(wrap=True)
        self.plot = CurvePlot()
        self.table = TextTable(wording.COMPARISON_HEADER)
        self._lay_out()

        self.station.happened.connect(self._show_events)
        self.start.clicked.connect(self.start_sweep)
        self.stop.clicked.connect(self.station.stop)
        self.bench.setCurrentText(DEFAULT_BENCH)
        self.bench.currentTextChanged.connect(self._choose_bench)
        self._choose_bench()
        self._show_events([])
        if run is not None and run.exists() and (count := len(opened := open_run(run))):
            curve = opened.curve(count)
            self._show_result(Fitted(curve, analyse(curve)))

    def start_sweep(self) -> None:
        try:
            bench, module = load_bench(self.bench.currentText()), load_module(self.module.currentText())
        except InputError as error:
            self.message.setText(str(error))
            return
        self.message.clear()
        self.station.sweep(bench, module, self.run_path, {})
        self._show_events([])

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.station.close()
        super().closeEvent(event)

    def _lay_out(self) -> None:
        form = QFormLayout()
        form.addRow("Bench", self.bench)
        form.addRow("Module", self.module)
        form.addRow(self.start)
        form.addRow(self.stop)
        form.addRow("Output", self.output)
        for name, label in self.readings.items():
            form.addRow(wording.LABELS[name], label)
        results = QVBoxLayout()
        results.addWidget(self.plot, 1)
        results.addWidget(self.message)
        results.addWidget(self.table)
        self.table.setFixedHeight(130)
        self.setCentralWidget(central := QWidget())
        columns = QHBoxLayout(central)
        columns.addLayout(form)
        columns.addLayout(results, 1)
        if status := self.statusBar():
            status.addWidget(PlainLabel(f"Saving to {self.run_path}"))

    def _choose_bench(self) -> None:
        try:
            bench = load_bench(self.bench.currentText())
        except InputError as error:
            self.message.setText(str(error))
            return
        self.module.setCurrentText(bench.module or self.module.currentText())
        self.station.connect_to(bench if bench.simulation else None)

    def _show_events(self, events: list[object]) -> None:
        for event in events:
            if isinstance(event, CurveStarted):
                self._points = []
                self.plot.show_overlays([])
                self.table.show_rows([])
            elif isinstance(event, PointMeasured):
                self._points.append((event.voltage, event.current))
            elif isinstance(event, SensorRead) and event.name in self.readings:
                self.readings[event.name].setText(wording.shown(event.name, event.value))
            elif isinstance(event, OutputChanged):
                self.output.setText("ON" if event.on else "off")
            elif isinstance(event, Failed):
                self.message.setText(event.text)
            elif isinstance(event, Fitted):
                self._show_result(event)
        if self._points and any(isinstance(event, PointMeasured) for event in events):
            self.plot.show_points(*zip(*self._points, strict=True))
        for control in (self.start, self.bench, self.module):
            control.setEnabled(not self.station.busy)

    def _show_result(self, result: Fitted) -> None:
        self.plot.show_points(result.curve.voltage, result.curve.current)
        self.message.setText(result.fit.message)
        try:
            comparison = compare(result.curve, fit=result.fit)
        except InputError as error:
            self.message.setText(f"{result.fit.message} {error}")
            return
        self.table.show_rows(wording.comparison_rows(comparison))
        overlays = [
            Overlay(f"datasheet: {prediction.method}", prediction.parameters, colour)
            for prediction, colour in zip(comparison.highlights(), cycle(palette.OTHERS))
            if prediction.parameters
        ]
        if result.fit.parameters:
            overlays.insert(0, Overlay("fit", result.fit.parameters, palette.FIT, dashed=False))
        self.plot.show_overlays(overlays)
