"""What the Summary view shows: box plots, tables, the best device, and every doubt."""

from html import escape
from pathlib import Path

from PyQt6.QtCore import QItemSelectionModel
from PyQt6.QtWidgets import QDialog, QLabel, QTabWidget, QTextBrowser, QWidget

from fitting.progress import Progress
from labapp.analysis.filing import refile
from labapp.analysis.fit_memory import FitMemory
from labapp.analysis.summarise.devices import SCAN_CHOICES, DeviceResult
from labapp.analysis.summarise.summary import GROUPINGS, Summary
from labapp.core.selection import Selection
from labapp.exchange.summarising import Batch
from labapp.gui.dialogs.figures import FigureDialog, summary_dialog
from labapp.gui.document import Document
from labapp.gui.forms import Field, Form, choices
from labapp.gui.jobs import Job
from labapp.gui.marks import marked
from labapp.gui.summary_plots import BoxPlots
from labapp.gui.tables import TextTable, selected_rows
from labapp.gui.widgets import Banner, PlainLabel, button, column, combo_box, panel, present, row, splitter
from labapp.presentation import colours
from labapp.presentation import summary as shown

_OPTIONS = (
    Field("by", "By", choices(*GROUPINGS)),
    Field(
        "scan",
        "Of repeated scans",
        {name: f"the {name}" for name in SCAN_CHOICES},
        tip="Each device counts once.",
    ),
)
_FILING = (
    Field("key", "Give the selected devices the", choices("group", "substrate")),
    Field("name", "", str, "its name"),
)
_NO_CURVES = "This run has no curves yet. Measure some, or open or import a file."
_KEY = " ".join(
    f'<span style="color: {colours.DIRECTIONS[direction]}">●</span> {direction}'
    for direction in ("reverse", "forward")
)


class SummaryPage(QWidget):
    """Reads the open run in the background. `summary` is the one that it shows."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._path = document.path  # of the run that is shown, or being read
        self._fits = FitMemory()
        self._is_outdated = False
        self._chosen_control: str | None = None
        self.summary: Summary | None = None
        self.options = Form(_OPTIONS, in_a_row=True)
        self.control = combo_box()
        self.headline = PlainLabel(bold=True, wrap=True)
        self.message = Banner()
        self.plots = BoxPlots()
        self.statistics = TextTable([])
        self.differences = TextTable([])
        self.devices = TextTable([])
        self.filing = Form(_FILING, in_a_row=True)
        self.assign_button = button("Assign", self.assign, "The raw data and the earlier names are kept.")
        self.pages = QTabWidget()
        self.notes = QTextBrowser()
        self._saving_buttons = [
            button("Save the table…", lambda: self.save(".xlsx"), "As xlsx or CSV."),
            button("Save the box plots…", lambda: self.save(".svg"), "As SVG, PDF or PNG."),
            button(
                "J-V figure…",
                self.draw_figure,
                "Of the devices selected in their table, or else of the best.",
            ),
        ]
        self.job = Job(self, self._fail)
        self._filing_job = Job(self, self.message.warn)
        self._lay_out()
        self.job.progressed.connect(self._show_progress)
        self.options.edited.connect(self._change_options)
        self.control.activated.connect(lambda: self._read(self.control.currentData()))
        document.opened.connect(self._forget)

    def _lay_out(self) -> None:
        self.pages.addTab(self.statistics, "Statistics")
        self.pages.addTab(self.differences, "Differences")
        self.pages.addTab(panel(column(self.devices, row(self.filing, self.assign_button, None))), "Devices")
        key = QLabel(f"{_KEY}. {shown.BOX_NOTE}")
        key.setWordWrap(True)
        lower = splitter("summary-tables", (self.pages, 600), (self.notes, 400))
        upper = panel(column(self.plots, key, grow=self.plots))
        parts = splitter("summary", (upper, 620), (lower, 380), vertical=True)
        bar = row(self.options, "Compare with", self.control, None, *self._saving_buttons)
        layout = column(bar, self.headline, self.message, parts, grow=parts)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def follow_run(self) -> None:
        """Read the run again. While it grows, each reading is let finish, or none ever would."""
        if self.job.busy and self._path == self._document.path:
            self._is_outdated = True
        else:
            self._read(self._chosen_control)

    def _forget(self) -> None:
        self.job.cancel()
        self._fits = FitMemory()
        self._chosen_control = None
        self._show(None)

    def _change_options(self) -> None:
        self._read(None)

    def _read(self, control: str | None) -> None:
        path = self._path = self._document.path
        self._is_outdated = False
        self._chosen_control = control
        options, fits = self.options.values(), self._fits

        def read(progress: Progress) -> Summary | None:
            if not path.exists():
                return None
            with self._document.keeper.snapshot(path) as snapshot:
                batch = Batch([snapshot], Selection(), **options)
                if batch.is_empty:
                    return None
                batch.read(progress, memory=fits)
                return batch.summary(control)

        self.job.submit(read, self._take)

    def _take(self, summary: Summary | None) -> None:
        self._show(summary)
        if self._is_outdated:
            self._read(self._chosen_control)

    def _fail(self, text: str) -> None:
        self._chosen_control = None
        self._show(None)
        self.headline.clear()
        self.message.warn(text)

    def _show_progress(self, percent: int) -> None:
        if self.summary is None and self.job.busy:
            self.headline.setText(f"Fitting the curves: {percent} %")

    def _show(self, summary: Summary | None) -> None:
        selected = {device.specimen for device in self.selected_devices}
        self.summary = summary
        self.message.say()
        for saving in self._saving_buttons:
            saving.setEnabled(summary is not None)
        self.plots.show_summary(summary, shown.measures_of(summary) if summary else [])
        self.control.clear()
        self.control.setEnabled(summary is not None and summary.control is not None)
        if summary is None:
            self.headline.setText(_NO_CURVES)
            self.notes.clear()
            for table in (self.statistics, self.differences, self.devices):
                table.show_rows([])
            return
        self.headline.setText(marked(shown.headline(summary), summary.simulated))
        if summary.control is not None:
            for group, label in zip(summary.groups, shown.tick_labels(summary), strict=True):
                self.control.addItem(label, group)
            self.control.setCurrentIndex(summary.groups.index(summary.control))
        self._fill_tables(summary)
        self.devices.clearSelection()
        for place, device in enumerate(summary.devices):
            if device.specimen in selected:
                _select(self.devices, place)
        self.notes.setHtml(_as_html(summary))

    def _fill_tables(self, summary: Summary) -> None:
        tables = (shown.statistics_table, shown.difference_table, shown.device_table)
        for widget, table in zip((self.statistics, self.differences, self.devices), tables, strict=True):
            header, rows = table(summary)
            widget.show_header(header)
            widget.show_rows(rows)

    @property
    def selected_devices(self) -> list[DeviceResult]:
        return [self.summary.devices[place] for place in selected_rows(self.devices)] if self.summary else []

    def assign(self) -> None:
        """File the selected devices' curves and contact checks under the group or substrate that was typed."""
        devices = self.selected_devices
        if not devices:
            self.message.warn("Select some devices in the table first.")
            return
        values = {self.filing.text("key"): self.filing.text("name")}
        numbers = [number for device in devices for number in device.numbers]
        checked = [recorded for device in devices if device.contact for recorded in device.recorded]
        path = self._path

        def write(_: object) -> None:
            with self._document.keeper.writing(path) as run:
                refile(run, numbers, checked, **values)

        def done(_: object) -> None:
            self._document.reload()
            self._read(None)

        self._filing_job.submit(write, done, must_finish=True)

    def save(self, ending: str) -> QDialog:
        """Offer to write the table or the box plots, as the `ending` of the file's name says."""
        start: Path = self._path.with_name(f"{self._path.stem}-summary")
        dialog = summary_dialog(self, present(self.summary), start, is_table=ending == ".xlsx")
        dialog.show()
        return dialog

    def draw_figure(self) -> QDialog:
        """Offer a figure of the scans that count, of the selected devices or else of the best."""
        best = present(self.summary).best
        devices = self.selected_devices or ([best] if best else [])
        numbers = sorted(scan.number for device in devices for scan in device.scans.values())
        dialog = FigureDialog(self, self._document, numbers)
        dialog.show()
        return dialog


def _select(table: TextTable, place: int) -> None:
    """Add a row to the selection."""
    flags = QItemSelectionModel.SelectionFlag.Select | QItemSelectionModel.SelectionFlag.Rows
    present(table.selectionModel()).select(present(table.model()).index(place, 0), flags)


def _as_html(summary: Summary) -> str:
    return "".join(
        f"<p><b>{escape(heading)}</b><br>{'<br>'.join(map(escape, sentences))}</p>"
        for heading, sentences in shown.notes_of(summary).items()
    )
