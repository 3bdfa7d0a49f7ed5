"""Dialogs that work on some of the run's curves: correct, characterise, export and report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtWidgets import QBoxLayout, QPushButton, QTabWidget, QWidget

from fitting.characterisation import Characterisation
from fitting.errors import InputError
from fitting.progress import Progress
from labapp.analysis import correction
from labapp.core.selection import Selection
from labapp.exchange import ratings
from labapp.exchange.entries import entries_of, open_all
from labapp.exchange.exporting import export
from labapp.gui.dialogs.base import Dialog
from labapp.gui.dialogs.diagnostics import DiagnosticsPage
from labapp.gui.dialogs.saving import REPLACE, choose_output, end_output_in, pop_output
from labapp.gui.document import Document
from labapp.gui.forms import Field, Form, choices, with_unit
from labapp.gui.marks import marked, marked_group
from labapp.gui.tables import TextTable
from labapp.gui.widgets import button, choose_files, column, panel, row
from labapp.presentation import diagnostic_tables, rating_tables
from labapp.presentation.numbers import LABELS, axis_label
from labapp.settings.laboratory import Laboratory, remembered_laboratory

_MODULE = Field("module", "Datasheet", str, "the curves' own", "A name in the library.")
_CELLS = Field("cells", "Cells in series", int, "the datasheet's")
_TRUST = Field(
    "trust_sensors", "Trust the sensors", bool, tip="For a damaged module, whose curves disagree with them."
)
_MOST_LISTED = 500


class TaskDialog(Dialog):
    """The base of the dialogs here: a form, a choice of curves, and a button that starts the task.

    `work` runs in the background, with the form's values and `curves`; `show_result` gets what it returns.
    """

    OUTPUT_IS_RUN = False

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        selected: list[int],
        title: str,
        fields: Sequence[Field],
        scope: str = "all",
    ) -> None:
        super().__init__(parent, f"{title}: {document.path.name}")
        self._path = document.path
        self._keeper = document.keeper
        number = document.shown.curve.number if document.shown else None
        self._curves_by_scope: dict[str, list[int] | None] = {
            "all": None,
            "selected": selected,
            "shown": [number or 0],
        }
        simulated = document.overview.columns["simulated"]
        scopes = {"all": marked_group("the whole run", simulated)}
        if selected:
            of_selected = simulated[np.isin(document.overview.columns["curve"], selected)]
            scopes["selected"] = marked_group(f"the {len(selected):,} selected", of_selected)
        if document.shown and number:
            scopes["shown"] = marked(f"curve {number}", document.shown.curve.is_simulated)
        if len(selected) > 1:
            scope = "selected"
        self.form = Form([Field("scope", "Curves", scopes, default=scope), *fields])
        self.run_button = self.action(title, self.start)

    @property
    def path(self) -> Path:
        """The run, wherever it has moved to since the dialog was opened."""
        return self._keeper.current_path(self._path)

    def lay_out_task(self, *results: QBoxLayout, buttons: Sequence[QPushButton] = ()) -> None:
        """Place the form, and beside it the layouts that will show the results."""
        if "output" in self.form.fields:
            buttons = [*buttons, button("Choose the file…", self._choose)]
        if results:
            self.form.setFixedWidth(330)
            self.lay_out(row(column(self.form, None), *results, grow=results[0]), *buttons, self.run_button)
            self.resize(1180, 600)
        else:
            self.lay_out(column(self.form, None), *buttons, self.run_button)
            self.resize(640, 230)

    def start(self) -> None:
        values = self.form.values()
        values["curves"] = self._curves_by_scope[values.pop("scope")]
        if "output" in values:
            values["output"] = self.path.parent / Path(values["output"]).expanduser()
        writes_run = self.OUTPUT_IS_RUN and "output" in values
        self.job.submit(
            lambda progress: self.work(progress, **values), self.show_result, must_finish=writes_run
        )

    def work(self, progress: Progress, **values: Any) -> Any:
        raise NotImplementedError

    def show_result(self, result: Any) -> None:
        self.message.say(f"Wrote {', '.join(map(str, result))}.")

    def _choose(self) -> None:
        choose_output(self, self.form, self.path.parent)


class ExportDialog(TaskDialog):
    """Writes curves in a format for another program."""

    FORMATS = (  # name, description, file ending
        ("csv", "CSV: points and summary", ".csv"),
        ("summary", "CSV: a row for each curve", ".csv"),
        ("xlsx", "Excel workbook", ".xlsx"),
        ("hdf5", "HDF5 dataset, for xarray", ".nc"),
        ("json", "JSON", ".json"),
        ("spice", "SPICE subcircuits", ".cir"),
        ("ivcurves", "ivcurves JSON", ".json"),
    )

    def __init__(self, parent: QWidget, document: Document, selected: list[int]) -> None:
        formats = Field("format", "Format", {key: text for key, text, _ in self.FORMATS})
        output = Field("output", "File", str, default=document.path.with_suffix(".csv"))
        super().__init__(parent, document, selected, "Export", [formats, _TRUST, output, REPLACE])
        self.form.inputs["format"].currentIndexChanged.connect(self._change_ending)
        self.lay_out_task()

    def _change_ending(self, format_index: int) -> None:
        _, _, ending = self.FORMATS[format_index]
        end_output_in(self.form, ending)

    def work(self, progress: Progress, **values: Any) -> list[Path]:
        return export(self.path, pop_output(values), progress=progress, **values)


class ReportDialog(TaskDialog):
    """Writes a report to sign. The laboratory's own details come filled in as they last were."""

    def __init__(self, parent: QWidget, document: Document, selected: list[int]) -> None:
        problem = ""
        try:
            own = remembered_laboratory()
        except InputError as error:
            own, problem = Laboratory(), str(error)
        kept = "Remembered for the next report."
        fields = [
            Field("report_number", "Report number", str),
            Field("customer", "Customer", str),
            Field("laboratory", "Laboratory", str, tip=kept, default=own.laboratory),
            Field("address", "Its address", str, tip=kept, default=own.address),
            Field("logo", "Its logo", str, "none", f"A PNG or JPEG file. {kept}", default=own.logo),
            Field("signatory", "Signed by", str, tip=kept, default=own.signatory),
            _MODULE,
            _TRUST,
            Field("figures", "Figures too", {"": "no", "png": "as PNG", "svg": "as SVG"}),
            Field("output", "File", str, default=document.path.with_suffix(".pdf")),
            REPLACE,
        ]
        is_of_batch = len(set(document.overview.columns["device"]) - {""}) > 1
        scope = "all" if is_of_batch else "shown"
        super().__init__(parent, document, selected, "Write the report", fields, scope)
        hint = "Repeated sweeps give their mean, and several devices a row each."
        self.message.tell(problem or hint, is_warning=bool(problem))
        self.lay_out_task(buttons=[button("Choose the logo…", self._choose_logo)])
        self.resize(640, 420)

    def _choose_logo(self) -> None:
        kinds = "Pictures (*.png *.jpg *.jpeg)"
        choose_files(self, "Logo", self.path.parent, kinds, lambda paths: self.form.set("logo", paths[0]))

    def work(self, progress: Progress, **values: Any) -> list[Path]:
        from labapp.report.writing import write_report

        values = dict.fromkeys(Laboratory.model_fields, "") | values  # a field that was emptied is forgotten
        return write_report(self.path, pop_output(values), progress=progress, **values)


@dataclass(frozen=True)
class _Corrected:
    """The corrected curves, and the run that they were stored in, if any."""

    corrections: list[correction.Correction]
    stored_in: Path | None


class CorrectDialog(TaskDialog):
    """Corrects curves to another irradiance and temperature, and can store them in a run of their own."""

    OUTPUT_IS_RUN = True

    def __init__(self, parent: QWidget, document: Document, selected: list[int]) -> None:
        coefficients = (
            ("alpha", "α (A/K)"),
            ("beta", "β (V/K)"),
            ("series", axis_label("resistance_series")),
            ("kappa", "κ (Ω/K)"),
        )
        fields = [
            Field("irradiance", with_unit("To irradiance", "irradiance"), hint="1000", default=1000),
            Field("temperature", with_unit("To temperature", "temperature"), hint="25", default=25),
            Field("procedure", "Procedure", choices(*correction.NAMES), tip="After IEC 60891."),
            _MODULE,
            _CELLS,
            *(
                Field(
                    key,
                    label,
                    hint="find it",
                    tip="From the curves if they vary enough, else from the datasheet or the fit.",
                )
                for key, label in coefficients
            ),
            _TRUST,
            Field(
                "output", "Store in run", str, "do not store", "Corrected curves go into a run of their own."
            ),
        ]
        super().__init__(parent, document, selected, "Correct", fields)
        self.table = TextTable(rating_tables.CORRECTION_HEADER)
        self.coefficients = TextTable(["Coefficient", "Value", "From"], snug=True)
        self.lay_out_task(column(self.table, self.coefficients))
        self.resize(1340, self.height())  # with room for the flags

    def work(self, progress: Progress, **values: Any) -> _Corrected:
        output = values.pop("output", None)
        selection = Selection(values.pop("curves"))
        cells = values.pop("cells", None)
        with open_all(self.path) as files:
            entries = list(entries_of(files, selection, progress, single_diode=True, cells=cells))
        corrections = correction.correct(
            [entry.curve for entry in entries], fits=[entry.fit for entry in entries], **values
        )
        if output:
            progress(1)  # the last chance to cancel
            correction.store_corrections(corrections, output, [self.path], self._keeper.writing)
            output = self._keeper.current_path(output)
        return _Corrected(corrections, output)

    def show_result(self, result: _Corrected) -> None:
        corrections = result.corrections
        self.table.show_rows(rating_tables.correction_rows(corrections[:_MOST_LISTED], brief=True))
        first = next(one for one in corrections if one.curve)
        self.coefficients.show_rows(
            rating_tables.coefficient_rows(first.coefficients, first.procedure) if first.coefficients else []
        )
        sentences = list(rating_tables.correction_sentences(corrections))
        if len(corrections) > _MOST_LISTED:
            sentences.append(f"The first {_MOST_LISTED} are listed.")
        if result.stored_in:
            sentences.append(f"Stored in {result.stored_in}.")
        self.message.say(" ".join(sentences))


@dataclass(frozen=True)
class _Characterised:
    """A module's characterisation, and the library file that it was saved as, if any."""

    characterisation: Characterisation
    saved_as: Path | None


class CharacteriseDialog(TaskDialog):
    """Rates a module from curves at many conditions, and can save the result in the library."""

    def __init__(self, parent: QWidget, document: Document, selected: list[int]) -> None:
        fields = [
            Field(
                "form",
                "Model",
                {"flexible": "flexible", "desoto": "De Soto", "pvsyst": "PVsyst"},
                tip="The last two go straight into pvlib.",
            ),
            _CELLS,
            Field("cell_temperature", with_unit("Cell temperature", "temperature"), hint="the curves' own"),
            Field("name", "Save as module", str, "do not save"),
            REPLACE,
        ]
        super().__init__(parent, document, selected, "Characterise", fields)
        self.summary = TextTable(["Rating", ""], snug=True)
        self.summary.fit_columns(0)
        self.matrix = TextTable([LABELS["pmp"]], snug=True)
        self.parameters = TextTable(["Model parameter", "Value"])
        self.ranking = TextTable(["Translation", f"RMS error in {LABELS['pmp']}"])
        matrix = panel(column(self.matrix), "IEC 61853-1 (* beyond what was measured)")
        rating = column(self.summary, matrix, row(self.parameters, self.ranking))
        self.diagnostics = DiagnosticsPage()
        self.pages = QTabWidget()
        self.pages.addTab(panel(rating), "Rating")
        self.pages.addTab(self.diagnostics, diagnostic_tables.HEADING)
        rating.setContentsMargins(6, 6, 6, 6)
        self.lay_out_task(column(self.pages))
        self.resize(1180, 680)

    def work(self, progress: Progress, **values: Any) -> _Characterised:
        name = values.pop("name", None)
        overwrite = values.pop("overwrite")
        result = ratings.characterise(self.path, progress=progress, **values)
        saved_as = None
        if name and result.model:
            saved_as = ratings.save_module(result, name, overwrite=overwrite)
        elif name:
            result = replace(result, warnings=(*result.warnings, "So no module is saved."))
        return _Characterised(result, saved_as)

    def show_result(self, result: _Characterised) -> None:
        found = result.characterisation
        header, rows = rating_tables.matrix_table(found)
        self.summary.show_rows(rating_tables.characterisation_rows(found))
        self.matrix.show_header(header)
        self.matrix.show_rows(rows)
        parameters = found.model.parameters if found.model else {}
        self.parameters.show_rows([[name, f"{value:.6g}"] for name, value in parameters.items()])
        self.ranking.show_rows(rating_tables.ranking_rows(found))
        self.diagnostics.show_diagnostics(found.diagnostics, found.why_no_diagnostics)
        if found.model is None:
            self.pages.setCurrentWidget(self.diagnostics)
        sentences = list(found.warnings)
        if found.diagnostics:
            sentences += found.diagnostics.warnings
        is_warning = bool(sentences)
        if result.saved_as:
            sentences.append(f"Saved as {result.saved_as}.")
        self.message.tell(" ".join(sentences), is_warning=is_warning)


TASK_DIALOGS: dict[str, Callable[[QWidget, Document, list[int]], TaskDialog]] = {
    "CharacteriseDialog": CharacteriseDialog,
    "CorrectDialog": CorrectDialog,
    "ExportDialog": ExportDialog,
    "ReportDialog": ReportDialog,
}
"""Each by name, so that the window can offer them before this module is imported."""
