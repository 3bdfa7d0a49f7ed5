"""One file of an import as it is read: its curves, their key values, its first lines and its warnings."""

from dataclasses import replace
from itertools import cycle

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QWIDGETSIZE_MAX, QPlainTextEdit, QWidget

from fitting.curvefit.result import Fit
from labapp.analysis.fit import analyse
from labapp.core.curve import Curve
from labapp.exchange.given import held_remarks
from labapp.exchange.many.sources import ImportSource
from labapp.gui import traces
from labapp.gui.imports.fields import in_window_words
from labapp.gui.imports.rows import Row
from labapp.gui.jobs import Job
from labapp.gui.marks import marked
from labapp.gui.plots import Plot
from labapp.gui.tables import TextTable
from labapp.gui.widgets import Banner, PlainLabel, column, present
from labapp.presentation import colours
from labapp.presentation.numbers import LABELS, counted, format_fit_value, unit_of

_MOST_CURVES = len(colours.SERIES)
_MOST_ROWS_SEEN = 3
_TEXT_HEIGHT = 100  # pixels, beside a plot
_VALUES = ("isc", "voc", "pmp", "efficiency")
DENSITY = ("Current density", unit_of("current", per_area=True))


class FilePreview(QWidget):
    """The curves are fitted in the background."""

    shown = pyqtSignal(list, arguments=["curves"])

    def __init__(self) -> None:
        super().__init__()
        self.title = PlainLabel(wrap=True, bold=True)
        self.warnings = Banner()
        self.plot = Plot(traces.VOLTAGE, traces.CURRENT)
        self.table = TextTable(["Curve", *(LABELS[name] for name in _VALUES), "Fit"])
        self.remarks = PlainLabel(wrap=True)
        self.text = QPlainTextEdit()
        self.text.setReadOnly(True)
        self.text.setAccessibleName("The start of the file")
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        row_height = present(self.table.verticalHeader()).defaultSectionSize()
        self.table.setFixedHeight((_MOST_ROWS_SEEN + 1) * row_height + 6)
        self.job = Job(self, self.warnings.warn)
        layout = column(
            self.title, self.warnings, self.plot, self.table, self.remarks, self.text, grow=self.plot
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def show_row(self, row: Row | None) -> None:
        self.job.cancel()
        self._show_curves([])
        report = row.item.report if row else None
        self.title.setText(report.name if report else "")
        self.warnings.warn(in_window_words(" ".join(report.warnings)) if report else "")
        self.remarks.setText(in_window_words(" ".join(report.remarks)) if report else "")
        has_curves = bool(row and row.item.source and row.item.source.count)
        for part in (self.plot, self.table, self.remarks):
            part.setVisible(has_curves)
        self.text.setMaximumHeight(_TEXT_HEIGHT if has_curves else QWIDGETSIZE_MAX)
        self.text.setPlainText(row.text if row else "")
        self.text.setPlaceholderText("It is not text, or too large to show." if row else "")
        if row and (source := row.item.source):
            if source.count > _MOST_CURVES:
                self.title.setText(
                    f"{source.name}: the first {_MOST_CURVES} of {counted(source.count, 'curve')}"
                )
            self.job.submit(lambda _: _fitted(source), self._show_curves)

    def _show_curves(self, fitted: list[tuple[Curve, Fit]]) -> None:
        is_density = bool(fitted) and fitted[0][0].is_density
        self.table.show_header(
            ["Curve", *("Jsc" if is_density and name == "isc" else LABELS[name] for name in _VALUES), "Fit"]
        )
        self.table.show_rows(
            [
                [
                    marked(_own_name(curve), curve.is_simulated),
                    *(format_fit_value(fit, name) for name in _VALUES),
                    fit.verdict,
                ]
                for curve, fit in fitted
            ]
        )
        drawn = [
            (curve, fit) for curve, fit in fitted if curve.is_density == is_density
        ]  # one axis has one unit
        self.plot.label_axes(traces.VOLTAGE, DENSITY if is_density else traces.CURRENT)
        self.plot.show_traces(
            [
                replace(
                    traces.measured(curve, fit), colour=colour, label=_own_name(curve) if fitted[1:] else ""
                )
                for (curve, fit), colour in zip(drawn, cycle(colours.SERIES))
            ]
        )
        self.shown.emit([curve for curve, _ in fitted])


def _own_name(curve: Curve) -> str:
    """Without its file's."""
    return curve.name.partition(": ")[2] or curve.direction or curve.name


def _fitted(source: ImportSource) -> list[tuple[Curve, Fit]]:
    with held_remarks():
        first = list(source.with_fit_settings(range(1, min(source.count, _MOST_CURVES) + 1)))
    return [(curve, analyse(curve, **settings)) for curve, settings in first]
