"""A dialog that writes one file, whose ending chooses its kind."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QFileDialog, QWidget

from fitting.errors import InputError
from fitting.progress import Progress
from labapp.gui.dialogs.base import Dialog
from labapp.gui.forms import Field, Form
from labapp.gui.widgets import button, choose_files, column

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
                Field("ending", "Format", kinds),
                Field("output", "File", str, default=f"{suggests}{next(iter(kinds))}"),
                Field("overwrite", "Replace an existing file", bool),
            ]
        )
        self.form.inputs["ending"].currentIndexChanged.connect(self._change_ending)
        self.run_button = self.action("Write", self.start)
        self.lay_out(column(self.form, None), button("Choose the file…", self._choose), self.run_button)
        self.resize(640, 200)

    def start(self) -> None:
        values = self.form.values()
        if "output" not in values:
            raise InputError("Name the file to write.")
        output = self._folder / Path(values["output"]).expanduser()
        self.job.submit(
            lambda progress: self._write(output, values, progress),
            lambda written: self.message.say(f"Wrote {', '.join(map(str, written))}."),
        )

    def _change_ending(self) -> None:
        path = Path(self.form.text("output"))
        if path.name:
            self.form.set("output", path.with_suffix(self.form.text("ending")))

    def _choose(self) -> None:
        def chosen(paths: list[Path]) -> None:
            self.form.set("output", paths[0])

        start = self._folder / self.form.text("output")
        choose_files(self, "Write to", start, "", chosen, QFileDialog.FileMode.AnyFile)
