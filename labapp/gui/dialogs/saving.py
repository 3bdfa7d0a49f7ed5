"""A dialog that writes one file, whose ending chooses its kind; and the parts that other dialogs share with it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QFileDialog, QWidget

from fitting.errors import InputError
from fitting.progress import Progress
from labapp.gui.dialogs.base import Dialog
from labapp.gui.forms import Field, Form
from labapp.gui.widgets import button, choose_files, column

REPLACE = Field("overwrite", "Replace an existing file", bool)
Write = Callable[[Path, Mapping[str, Any], Progress], list[Path]]
"""Gets the file, the form's values with "overwrite" among them, and the progress. It runs in the background."""


class SaveDialog(Dialog):
    """`kinds` has a description for each ending. The first is that of the file that it `suggests`."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        suggests: Path,
        kinds: Mapping[str, str],
        write: Write,
        fields: Sequence[Field] = (),
    ) -> None:
        super().__init__(parent, title)
        self._folder = suggests.parent
        self._write = write
        self.form = Form(
            [
                *fields,
                Field("format", "Format", kinds),
                Field("output", "File", str, default=f"{suggests}{next(iter(kinds))}"),
                REPLACE,
            ]
        )
        follow_format(self.form)
        self.run_button = self.action("Write", self.start)
        choose = button("Choose the file…", lambda: choose_output(self, self.form, self._folder))
        self.lay_out(column(self.form, None), choose, self.run_button)
        self.resize(640, 200)

    def start(self) -> None:
        values = self.form.values()
        output = self._folder / pop_output(values).expanduser()
        self.job.submit(
            lambda progress: self._write(output, values, progress),
            lambda written: self.message.say(f"Wrote {', '.join(map(str, written))}."),
        )


def choose_output(parent: QWidget, form: Form, folder: Path) -> None:
    """Let the user pick the file for the form's field "output"."""
    start = folder / form.text("output")
    choose_files(
        parent,
        "Write to",
        start,
        "",
        lambda paths: form.set("output", paths[0]),
        QFileDialog.FileMode.AnyFile,
    )


def end_output_in(form: Form, ending: str) -> None:
    """Change the ending of the file in the form's field "output"."""
    path = Path(form.text("output"))
    if path.name:
        form.set("output", path.with_suffix(ending))


def pop_output(values: dict[str, Any]) -> Path:
    if "output" not in values:
        raise InputError("Name the file to write.")
    return Path(values.pop("output"))


def follow_format(form: Form) -> None:
    """Keep the ending of the file's name to the one that is chosen in the field "format"."""
    form.inputs["format"].currentIndexChanged.connect(lambda: end_output_in(form, form.text("format")))
