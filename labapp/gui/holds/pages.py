"""The pages of Browse for a run's holds, and for its devices' stability."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QDialog

from fitting.errors import InputError
from fitting.progress import Progress
from labapp.analysis.hold_list import ListedHold, list_holds
from labapp.analysis.stability import Reference, Stability, stabilities_of
from labapp.gui.dialogs.saving import SaveDialog
from labapp.gui.document import Document
from labapp.gui.forms import Field, Form
from labapp.gui.holds.plots import Readings
from labapp.gui.holds.result import HoldResult
from labapp.gui.jobs import Job
from labapp.gui.plots import Plot, Trace
from labapp.gui.tables import TextTable, selected_rows
from labapp.gui.widgets import PlainLabel, View, button, column, panel, row, splitter
from labapp.presentation import colours, stability
from labapp.presentation.holds import hold_table
from labapp.presentation.numbers import counted

_CATCH_UP_INTERVAL = 3000  # ms between readings of a run that keeps growing
_SECONDS_PER_HOUR = 3600.0
_MOST_NAMED = 12  # in the legend
_NO_HOLDS = "This run has no tracking, holds or steady states. Start one on the Track page of Measure."


class _RunPage(View):
    """Reads the run in the background while it can be seen, and again as the run grows."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.note = PlainLabel(wrap=True)
        self.job = Job(self, self.note.setText)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._catch_up)
        document.opened.connect(self._start_afresh)
        document.was_read.connect(self._follow_run)

    def forget(self) -> None:
        """Drop what was read of another run."""
        raise NotImplementedError

    def _start_afresh(self) -> None:
        self.job.cancel()
        self.forget()
        self.invalidate()

    def _follow_run(self) -> None:
        if not self.isVisible():
            self.invalidate()
        elif not self._timer.isActive():
            self._timer.start(_CATCH_UP_INTERVAL)

    def _catch_up(self) -> None:
        if self.job.busy:
            self._timer.start(_CATCH_UP_INTERVAL)
        else:
            self.invalidate()

    def _file_beside_run(self, tag: str) -> Path:
        return self._document.path.with_name(f"{self._document.path.stem}-{tag}")


class HoldsPage(_RunPage):
    """Lists the holds, and shows the selected one, or else the last."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.listed: list[ListedHold] = []
        self._corrections = 0  # the run's annotations when `listed` was read
        self._shown: tuple[int, int] | None = None  # a hold's number, and its readings then
        self.table = TextTable([])
        self.result = HoldResult()
        self.export_button = button("Export…", self.export, "The readings and results, for a spreadsheet.")
        self._loading = Job(self, self.result.forget)
        listing = column(self.table, row(self.note, self.export_button, grow=self.note))
        self.setLayout(column(splitter("holds", (panel(listing), 250), (self.result, 750), vertical=True)))
        self.table.itemSelectionChanged.connect(self._show_selected)

    def forget(self) -> None:
        self._take(([], 0))

    def refresh(self) -> None:
        path, known, corrections = self._document.path, self.listed, self._corrections

        def read(_: object) -> tuple[list[ListedHold], int]:
            if not path.is_file():
                return [], 0
            with self._document.keeper.snapshot(path) as snapshot:
                now = snapshot.length("annotations")
                return list_holds(snapshot, known if now == corrections else ()), now

        self.job.submit(read, self._take)

    def export(self) -> QDialog:
        from labapp.exchange.holds import export_holds

        document = self._document
        path = document.path
        selected = [row + 1 for row in selected_rows(self.table)]
        scopes = {"all": "all"} | ({"selected": f"the {len(selected):,} selected"} if selected else {})

        def write(output: Path, values: Mapping[str, Any], progress: Progress) -> list[Path]:
            holds = selected if values["scope"] == "selected" else None
            run = document.keeper.current_path(path)
            return export_holds(run, output, holds=holds, overwrite=values["overwrite"], progress=progress)

        kinds = {".csv": "CSV: readings and summary", ".xlsx": "Excel workbook"}
        scope = Field("scope", "Holds", scopes, default="selected" if len(selected) > 1 else "all")
        dialog = SaveDialog(
            self, f"Export holds: {path.name}", self._file_beside_run("holds"), kinds, write, [scope]
        )
        dialog.show()
        return dialog

    def _take(self, found: tuple[list[ListedHold], int]) -> None:
        before = self.table.rows()
        if found[1] != self._corrections:
            self._shown = None
        self.listed, self._corrections = found
        header, rows = hold_table(
            self.listed, lambda when: time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(when))
        )
        if rows != before or not rows:
            self.table.show_header(header)
            self.table.show_rows(rows)
        self.export_button.setEnabled(bool(rows))
        self.note.setText(f"{counted(len(rows), 'hold')}. Select one to see it." if rows else _NO_HOLDS)
        self._show_selected()

    def _show_selected(self) -> None:
        if not self.listed:
            self._loading.cancel()
            self._shown = None
            self.result.forget()
            return
        rows = [row for row in selected_rows(self.table) if row < len(self.listed)]
        number = rows[0] + 1 if rows else len(self.listed)
        hold, path = self.listed[number - 1], self._document.path
        if self._shown == (number, hold.points) and not hold.method:
            return

        def load(_: object) -> Readings:
            with self._document.keeper.snapshot(path) as snapshot:
                return Readings.of(*snapshot.holds([number]))

        def show(readings: Readings) -> None:
            if self._shown is None or self._shown[0] != number:
                self.result.forget()
            self._shown = None if hold.outcome == "unfinished" else (number, hold.points)
            self.result.show_hold(readings, hold)

        self._loading.submit(load, show)


class StabilityPage(_RunPage):
    """Each device's normalised power against time, with T95 and T80. Selected rows are plotted alone."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.found: list[Stability] = []
        references = {"initial": "at the start", "peak": "at its peak", "burn-in": "after burn-in"}
        self.form = Form(
            [
                Field("reference", "100 % is the power", references),
                Field("burn_in", "Burn-in (h)", default=1.0),
            ],
            in_a_row=True,
        )
        self.table = TextTable(stability.HEADER)
        self.plot = Plot(("Time", ""), stability.POWER_AXIS)
        self.save_button = button("Save…", self.save, "The plot for a paper, or its points.")
        listing = panel(column(self.table, self.note))
        parts = splitter("stability", (listing, 330), (self.plot, 670), vertical=True)
        self.setLayout(column(row(self.form, None, self.save_button), parts, grow=parts))
        self.form.edited.connect(self.invalidate)
        self.table.itemSelectionChanged.connect(self._draw)

    @property
    def plotted(self) -> list[Stability]:
        return [self.found[row] for row in selected_rows(self.table) if row < len(self.found)] or self.found

    def forget(self) -> None:
        self._take([])

    def refresh(self) -> None:
        has_burn_in = self.form.text("reference") == "burn-in"
        self.form.show_only(("reference", "burn_in") if has_burn_in else ("reference",))
        try:
            values = self.form.values()
        except InputError as error:
            self.note.setText(str(error))
            return
        path = self._document.path

        def read(_: object) -> list[Stability]:
            if not path.is_file():
                return []
            with self._document.keeper.snapshot(path) as snapshot:
                reference: Reference = "peak" if values["reference"] == "peak" else "initial"
                return stabilities_of(snapshot, reference, values.get("burn_in", 0.0) * _SECONDS_PER_HOUR)

        self.job.submit(read, self._take)

    def save(self) -> QDialog:
        plotted = self.plotted

        def write(output: Path, values: Mapping[str, Any], _: Progress) -> list[Path]:
            from labapp.report.stability_plot import save_stability  # slow to import

            return save_stability(plotted, output, overwrite=values["overwrite"])

        kinds = {".svg": "SVG", ".pdf": "PDF", ".png": "PNG", ".csv": "CSV: the points"}
        dialog = SaveDialog(self, "Save the stability plot", self._file_beside_run("stability"), kinds, write)
        dialog.show()
        return dialog

    def _take(self, found: list[Stability]) -> None:
        self.found = found
        self.table.show_rows(stability.stability_rows(found))
        self.note.setText("\n".join(stability.stability_notes(found)) if found else stability.NOTHING_TO_SHOW)
        self.save_button.setEnabled(bool(found))
        self._draw()

    def _draw(self) -> None:
        plotted = self.plotted
        longest = max((one.duration for one in plotted), default=0.0)
        unit, length = stability.time_unit(longest)
        self.plot.label_axes((f"Time ({unit})", ""), stability.POWER_AXIS)
        span = np.array([0, longest / length])
        drawn = [
            Trace(span, np.full(2, level), "dashed", colours.LEFT_OUT)
            for level in stability.LEVELS
            if plotted
        ]
        for place, one in enumerate(plotted):
            colour, lap = stability.series_colour(place)
            label = stability.series_label(one) if len(plotted) <= _MOST_NAMED else ""
            drawn.append(
                Trace(one.time / length, 100 * one.power, "crosses" if lap % 2 else "cloud", colour, label)
            )
            drawn.append(Trace(one.line_time / length, 100 * one.line, "thin", colour))
        self.plot.show_traces(drawn)
