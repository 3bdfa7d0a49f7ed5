"""Dialogs that write a figure for a paper, and a summary's table or box plots."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from fitting.progress import Progress
from labapp.analysis.summarise.summary import Summary
from labapp.gui.dialogs.saving import REPLACE, SaveDialog, follow_format, pop_output
from labapp.gui.dialogs.tasks import TaskDialog
from labapp.gui.document import Document
from labapp.gui.forms import Field, choices

_PICTURES = {".svg": "SVG, with text that can be edited", ".pdf": "PDF", ".png": "PNG, 600 dpi"}
_TABLES = {".xlsx": "Excel workbook", ".csv": "CSV: statistics, devices and remarks"}
_SCALES = {"": "log if all are dark", "linear": "linear", "log": "log"}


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
        follow_format(self.form)
        self.lay_out_task()

    def work(self, progress: Progress, **values: Any) -> list[Path]:
        from labapp.report.paper import write_figure

        del values["format"]
        scale = values.pop("scale", None)
        is_log = None if scale is None else scale == "log"
        return write_figure(self.path, pop_output(values), log_scale=is_log, progress=progress, **values)


def summary_dialog(parent: QWidget, summary: Summary, suggests: Path, *, is_table: bool) -> SaveDialog:
    """It writes the summary's table or box plots. `suggests` is the file's name without an ending."""

    def write(output: Path, values: Mapping[str, Any], _: Progress) -> list[Path]:
        from labapp.report.paper import save_summary  # slow to import

        return save_summary(summary, output, overwrite=values["overwrite"])

    title, kinds = ("Save the table", _TABLES) if is_table else ("Save the box plots", _PICTURES)
    return SaveDialog(parent, title, suggests, kinds, write)
