"""The curve as it arrives, the sensors, and the result."""

import time
from collections.abc import Collection
from dataclasses import replace

from PyQt6.QtCore import QTimer

from fitting.comparison import Comparison
from fitting.curvefit.result import Fit
from fitting.datasheet import Datasheet
from fitting.sensor_check.fits import FROM_VOC
from fitting.sensor_check.rear import counted_irradiance
from labapp.acquisition import events
from labapp.acquisition.live import LiveCurve, expected_curve, provisional_fit
from labapp.analysis.comparison import compare
from labapp.analysis.uncertainty import uncertainty
from labapp.core.curve import Curve
from labapp.gui import traces
from labapp.gui.holds.result import LiveHold
from labapp.gui.jobs import Job
from labapp.gui.marks import name_of
from labapp.gui.plots import Plot, Trace
from labapp.gui.tables import TextTable
from labapp.gui.verdict_banner import VerdictBanner
from labapp.gui.views.mean_banner import MeanBanner
from labapp.gui.views.strip_chart import StripChart
from labapp.gui.widgets import PlainLabel, View, column, panel, row, splitter, tooltip
from labapp.presentation.comparison import assumptions_sentence, expected_sentence, rating_doubt
from labapp.presentation.efficiency import IN_WINDOW, missing_efficiency
from labapp.presentation.numbers import LABELS, counted, format_fit_value
from labapp.presentation.sensor_check import CONDITIONS, conditions_line, warning_sentences
from labapp.presentation.tables import COMPARISON_HEADER, comparison_rows, measured_rows, parameter_cells
from labapp.presentation.uncertainty import COVERAGE_NOTE, conformity_sentence
from labapp.settings.sensor import REAR

_MOST_DRAWN = 1500  # points
_MOST_FITTED = 300  # points in a provisional fit
_FIT_INTERVAL = 0.2  # s between one provisional fit and the next
_SENSOR_INTERVAL = 500  # ms
_DRAWING_TIME = 0.1  # s in which a finished curve is drawn, with no other work competing
_TABLE_ROWS = 3
_INVITATION = "Press Start to measure a curve."
_NOT_IN_SUMMARY = {LABELS[name] for name in ("imp", "vmp", "jsc", *CONDITIONS)}


class LivePanel(View):
    """Draws each curve as it is measured, beside what the datasheet expects, and then gives its result."""

    def __init__(self) -> None:
        super().__init__()
        self.current_plot = Plot(traces.VOLTAGE, traces.CURRENT)
        self.power_plot = Plot(traces.VOLTAGE, traces.POWER)
        self.charts = {
            "irradiance": StripChart("irradiance", least_span=20),
            "temperature": StripChart("temperature", least_span=2),
        }
        self.summary = PlainLabel(_INVITATION, wrap=True, bold=True)
        self.summary.setToolTip(tooltip(COVERAGE_NOTE))
        self.conformity = PlainLabel(wrap=True)
        self.mean = MeanBanner()
        self.verdict = VerdictBanner()
        self.expectation = PlainLabel(wrap=True)
        self.table = TextTable(COMPARISON_HEADER, snug=True)
        self.table.fit_columns(0)
        self.table.show_rows([], min_rows=_TABLE_ROWS)
        self.hold = LiveHold()
        self._curve_plots = panel(row(self.current_plot, self.power_plot))
        self._curve_results = panel(
            column(self.mean, self.summary, self.conformity, self.verdict, self.expectation, self.table)
        )
        self._show_hold(False)
        self._chart_row = panel(row(*self.charts.values()))
        plots = splitter(
            "live",
            (panel(column(self._curve_plots, self.hold)), 700),
            (self._chart_row, 300),
            vertical=True,
        )
        layout = column(plots, self._curve_results, grow=plots)
        self.setLayout(layout)
        layout.setContentsMargins(0, 0, 0, 0)

        self.fit: Fit | None = None
        self._sheet: Datasheet | None = None
        self._live: LiveCurve | None = None
        self._curve: Curve | None = None
        self._expected: list[Trace] = []
        self._expected_for: object = None  # the datasheet and conditions that gave `_expected`
        # The models' traces are kept, with what they were made from, so that a new point does not redraw them.
        self._model_currents: list[Trace] = []
        self._model_powers: list[Trace] = []
        self._modelled_fit: Fit | None = None
        self._modelled_expected: list[Trace] | None = None
        self._rear_irradiance: float | None = None  # the latest reading
        self._fitted_at = 0.0
        self._fitting = Job(self, self.verdict.warn)
        self.comparing = Job(self, self._not_compared)
        timer = QTimer(self)
        timer.timeout.connect(self._follow_sensors)
        timer.start(_SENSOR_INTERVAL)

    def expect(self, sheet: Datasheet | None) -> None:
        """Clear the plots for another device."""
        if sheet != self._sheet:
            self._sheet = sheet
            self._begin(None)
            self.summary.setText(_INVITATION)
            self.verdict.say()
            self.invalidate()

    def show_charts(self, sensors: Collection[str]) -> None:
        """Only those of the bench's `sensors`, by name."""
        for name, chart in self.charts.items():
            chart.setVisible(name in sensors)
        self._chart_row.setVisible(any(name in sensors for name in self.charts))

    def take(self, happenings: list[object]) -> None:
        has_changed = False
        for event in happenings:
            if isinstance(event, events.SensorRead):
                if event.name in self.charts:
                    self.charts[event.name].add(event.time, event.value)
                elif event.name == REAR:
                    self._rear_irradiance = event.value
                continue
            self.hold.take(event)
            if isinstance(event, events.HoldMeasured):
                continue
            has_changed = True
            if isinstance(event, events.PointMeasured) and self._live:
                self._live.add(event)
            elif isinstance(event, events.CurveStarted):
                self._sheet = event.curve.module
                self._begin(LiveCurve(event.curve))
            elif isinstance(event, events.CurveFitted):
                self._finish(event.curve, event.fit)
            elif isinstance(event, events.HoldStarted):
                self._show_hold(True)
        if has_changed:
            self.invalidate()

    def _show_hold(self, is_shown: bool) -> None:
        """A hold takes the place of the curve, until the next one."""
        self._curve_plots.setVisible(not is_shown)
        self._curve_results.setVisible(not is_shown)
        self.hold.setVisible(is_shown)

    def abandon(self) -> None:
        """The measurement ended, perhaps in the middle of a curve or a hold."""
        self.hold.abandon()
        if self._live:
            self.summary.setText(
                f"{name_of(self._live.blank)} was cut short after {counted(self._live.points, 'point')}."
            )
            self._curve = self._live.curve(_MOST_DRAWN)
            self._live = None
            self.fit = None
            self._fitting.cancel()
            self.table.show_rows([], min_rows=_TABLE_ROWS)
            self.verdict.say()
            self.invalidate()

    def refresh(self) -> None:
        if self._live:
            self._curve = self._live.curve(_MOST_DRAWN)
            self._fit_so_far(self._live)
        points = [] if self._curve is None else [traces.measured(self._curve, self.fit)]
        if self._modelled_fit is not self.fit or self._modelled_expected is not self._expected:
            self._trace_models(points)
        self.current_plot.show_traces(points + self._model_currents)
        self.power_plot.show_traces([traces.as_power(trace) for trace in points] + self._model_powers)

    def _trace_models(self, points: list[Trace]) -> None:
        models = []
        if points:
            models += traces.fitted(self.fit, points[0])
            if not self._live:
                models += traces.peak(self.fit)
        models += self._expected
        self._model_currents = models
        self._model_powers = [traces.as_power(trace) for trace in models]
        self._modelled_fit = self.fit
        self._modelled_expected = self._expected

    def _begin(self, live: LiveCurve | None) -> None:
        self._show_hold(False)
        self._live = live
        self._curve = None
        self._expected_for = None  # so that the last curve's judgement goes
        self.fit = None
        self._fitting.cancel()
        self.comparing.cancel()
        self.mean.forget()
        self.conformity.clear()
        self.table.show_rows([], min_rows=_TABLE_ROWS)
        if live:
            self.summary.setText(f"Measuring {name_of(live.blank)}")
            self.verdict.say("The fit appears once the points determine it.")
        self._expect_at_latest_readings()

    def _expect_at_latest_readings(self) -> bool:
        irradiance = counted_irradiance(self._sheet, self.charts["irradiance"].latest, self._rear_irradiance)
        return self._expect_at(irradiance, self.charts["temperature"].latest)

    def _expect_at(self, irradiance: float, temperature: float) -> bool:
        """Work out the datasheet's curve at these conditions, and return whether it changed."""
        is_dark = self._live is not None and self._live.blank.dark
        expected_for = (
            self._sheet,
            is_dark,
            f"{irradiance:.0f} {temperature:.1f}",
        )  # text, so NaN equals NaN
        if expected_for == self._expected_for:
            return False
        found = expected_curve(self._sheet, irradiance, temperature) if self._sheet and not is_dark else None
        self._expected = traces.expected(*found) if found else []
        self.expectation.setText(assumptions_sentence(found[0] if found else None))
        self._expected_for = expected_for
        return True

    def _follow_sensors(self) -> None:
        if not self.isVisible():
            return
        for chart in self.charts.values():
            chart.redraw()
        if self._curve is not None and not self._live:
            return  # a finished curve keeps the expectation for its own conditions
        has_changed = self._expect_at_latest_readings()
        if has_changed:
            self.refresh()

    def _fit_so_far(self, live: LiveCurve) -> None:
        if not self._fitting.busy and time.monotonic() - self._fitted_at > _FIT_INTERVAL:
            curve = live.curve(_MOST_FITTED)
            self._fitting.submit(lambda _: provisional_fit(curve), self._show_provisional)

    def _show_provisional(self, fit: Fit | None) -> None:
        self.fit = fit
        self._fitted_at = time.monotonic()
        rows = []
        if fit:
            self.verdict.say("The fit is provisional.")
            rows.append(
                ["fit so far", *parameter_cells(fit.parameters), "", format_fit_value(fit, "rmse"), ""]
            )
        self.table.show_rows(rows, min_rows=_TABLE_ROWS)

    def _finish(self, curve: Curve, fit: Fit) -> None:
        self._fitting.cancel()
        self._live = None
        self._curve = curve
        self.fit = fit
        self.mean.add(curve, fit)
        measured = measured_rows(fit, uncertainty(curve, fit))
        values = [f"{label} {value}" for label, value in measured if label not in _NOT_IN_SUMMARY]
        self.summary.setText("    ".join([f"{name_of(curve)}:", *values]))
        lack = missing_efficiency(fit, IN_WINDOW)
        self.verdict.show_fit(fit, _remarks_on_conditions(fit) + ([lack] if lack else []))
        lacks_probe = fit.temperature is None and fit.implied_temperature is not None
        temperature = fit.implied_temperature if lacks_probe else fit.temperature
        if fit.status != "ok":
            self._expected = []
            self._expected_for = None
            self.expectation.clear()
        elif fit.irradiance is not None and temperature is not None:
            self._expect_at(counted_irradiance(self._sheet, fit.irradiance, fit.rear_irradiance), temperature)
        self._show_comparison(Comparison(fit))

        def compare_after_drawing(_: object) -> Comparison:
            time.sleep(_DRAWING_TIME)
            return compare(curve, fit=fit, temperature=FROM_VOC if lacks_probe else None)

        if curve.module is not None:
            self.comparing.submit(compare_after_drawing, self._show_comparison)

    def _show_comparison(self, comparison: Comparison) -> None:
        for sentence in warning_sentences(comparison.sensors):
            self.verdict.add(sentence)
        stc = comparison.stc
        self.conformity.setText(conformity_sentence(stc) + rating_doubt(comparison) if stc else "")
        if comparison.expected:
            sentences = (expected_sentence(comparison), assumptions_sentence(comparison.expected))
            self.expectation.setText(" ".join(sentences).strip())
        rows = comparison_rows(replace(comparison, extractions=()))
        self.table.show_rows(rows, min_rows=_TABLE_ROWS)

    def _not_compared(self, reason: str) -> None:
        self.verdict.add(reason)


def _remarks_on_conditions(fit: Fit) -> list[str]:
    return (
        [] if fit.implied_irradiance is None and not fit.spectral_mismatch else [f"{conditions_line(fit)}."]
    )
