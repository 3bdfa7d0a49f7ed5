"""Dialogs that write a figure for a paper, and a summary's table or box plots."""

from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from fitting.progress import Progress
from labapp.analysis.summarise.summary import Summary
from labapp.gui.dialogs.base import Dialog
from labapp.gui.dialogs.tasks import REPLACE, TaskDialog, choose_output, end_output_in, pop_output
from labapp.gui.document import Document
from labapp.gui.forms import Field, Form, choices
from labapp.gui.widgets import button, column

_PICTURES = {".svg": "SVG, with text that can be edited", ".pdf": "PDF", ".png": "PNG, 600 dpi"}
_TABLES = {".xlsx": "Excel workbook", ".csv": "CSV: statistics, devices and remarks"}
_SCALES = {"": "log if all are dark", "linear": "linear", "log": "log"}


def _follow_format(form: Form) -> None:
    """Keep the ending of the file's name to the format that is chosen."""
    form.inputs["format"].currentIndexChanged.connect(lambda: end_output_in(form, form.text("format")))


class FigureDialog(TaskDialog):
    """Draws some of the run's curves for a paper."""

    def __init__(self, parent: QWidget, document: Document, selected: list[int]) -> None:
        fields = [
            Field(
                "photocurrent",
                "Photocurrent",
                choices("positive", "negative"),
                tip="The sign that it is drawn with.",
            ),
            Field("scale", "Scale", _SCALES),
            Field("format", "Format", _PICTURES),
            Field("output", "File", str, default=document.path.with_name(f"{document.path.stem}-jv.svg")),
            REPLACE,
        ]
        super().__init__(
            parent, document, selected, "Draw the figure", fields, "selected" if selected else "all"
        )
        _follow_format(self.form)
        self.lay_out_task()

    def work(self, progress: Progress, **values: Any) -> list[Path]:
        from labapp.report.paper import write_figure

        del values["format"]
        scale = values.pop("scale", None)
        is_log = None if scale is None else scale == "log"
        return write_figure(self.path, pop_output(values), log_scale=is_log, progress=progress, **values)


class SaveSummaryDialog(Dialog):
    """Writes the summary that is shown. The ending of `start`, the name offered, says whether as a table."""

    def __init__(self, parent: QWidget, summary: Summary, start: Path) -> None:
        is_table = start.suffix in _TABLES
        super().__init__(parent, "Save the table" if is_table else "Save the box plots")
        self._summary = summary
        self._folder = start.parent
        formats = Field("format", "Format", _TABLES if is_table else _PICTURES)
        self.form = Form([formats, Field("output", "File", str, default=start), REPLACE])
        _follow_format(self.form)
        self.run_button = self.action("Save", self.start)
        self.lay_out(column(self.form, None), button("Choose the file…", self._choose), self.run_button)
        self.resize(640, 180)

    def start(self) -> None:
        values = self.form.values()
        output = self._folder / pop_output(values).expanduser()

        def write(_: object) -> list[Path]:
            from labapp.report.paper import save_summary

            return save_summary(self._summary, output, overwrite=values["overwrite"])

        self.job.submit(write, lambda paths: self.message.say(f"Wrote {', '.join(map(str, paths))}."))

    def _choose(self) -> None:
        choose_output(self, self.form, self._folder)
