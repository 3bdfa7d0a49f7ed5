"""What the user says about one file, with the file's question under the field that answers it."""

from collections.abc import Callable, Mapping
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QComboBox, QWidget

from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.errors import StorageError
from labapp.exchange.given import shown, stated_value
from labapp.exchange.many.outcomes import FileImport
from labapp.exchange.named_formats import delete_format, save_format, saved_formats
from labapp.gui.forms import Form
from labapp.gui.imports.fields import AGAIN, READING, VALUES, in_window_words
from labapp.gui.imports.rows import Choice
from labapp.gui.widgets import Banner, PlainLabel, button, column, combo_box, panel, present, row, tick_box

_READING_KEYS = [field.key for field in READING]
_LIKE_TIP = (
    "Gives these choices to the files with the same ending, headings and question. Not the values below."
)


def reading_among(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those that a format holds."""
    return {key: value for key, value in values.items() if key in _READING_KEYS}


class OverridesPanel(QWidget):
    """`tell` gets each message, and whether it is a warning."""

    edited = pyqtSignal(arguments=[])

    def __init__(self, apply_to_like: Callable[[], object], tell: Callable[[str, bool], object]) -> None:
        super().__init__()
        self._tell = tell
        self.reading = Form(READING, with_notes=True)
        self.values = Form(VALUES)
        self.question = Banner()
        self.reading.show_under(_READING_KEYS[0], self.question)
        self.outcome = Banner()
        self.again = tick_box(AGAIN, self.edited.emit, "Both copies then count in every statistic.")
        self.like_button = button("Apply to all like it", apply_to_like, _LIKE_TIP)
        self.formats = combo_box()
        self.formats.setEditable(True)
        self.formats.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.formats.setAccessibleName("Format")
        present(self.formats.lineEdit()).setPlaceholderText("a name")
        self.formats.textActivated.connect(self.use_format)
        self.save_button = button(
            "Save", self._guarded(self._save_format), "Keeps these choices under the name."
        )
        self.delete_button = button(
            "Delete", self._guarded(self._delete_format), "Deletes the format of that name."
        )
        for one in (self.save_button, self.delete_button):
            one.setMaximumWidth(64)
        formats = row("Format", self.formats, self.save_button, self.delete_button, grow=self.formats)
        note = PlainLabel("For this file alone, in place of what it says.", wrap=True)
        layout = column(
            self.outcome,
            self.again,
            panel(column(self.reading, self.like_button, formats), "How to read this file"),
            panel(column(note, self.values), "Replace its values"),
            None,
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.reading.edited.connect(self.edited)
        self.values.edited.connect(self.edited)
        self._list_formats()
        self.show_report(None, 0)

    def overrides(self) -> dict[str, Any]:
        return self.reading.values() | self.values.values()

    def show_choice(self, choice: Choice) -> None:
        for form in (self.reading, self.values):
            form.fill(choice.overrides)
        self.again.setChecked(choice.again)
        self.formats.setCurrentIndex(-1)  # the name was that of another file's format
        self.formats.setEditText("")

    def show_report(self, report: FileImport | None, others_like_it: int) -> None:
        self.setEnabled(report is not None)
        self.like_button.setEnabled(others_like_it > 0)
        self.like_button.setText(f"Apply to all like it ({others_like_it} more)")
        message = in_window_words(report.message) if report else ""
        asked = [key for key in report.options if key in _READING_KEYS] if report and message else []
        is_asking = bool(report and asked and report.outcome == "needs an answer")
        self.question.warn(message if is_asking else "")
        is_fine = report is None or report.outcome in ("read", "already imported")
        self.outcome.tell("" if is_asking else message, is_warning=not is_fine)
        self.again.setVisible(bool(report and (self.again.isChecked() or len(report.new) < report.count)))
        if report and is_asking:
            self.reading.show_under(asked[0], self.question)
        for field in READING:
            offered = report.choices if report and report.options[:1] == (field.key,) else ()
            if field.editable and isinstance(field.kind, Mapping):
                self.reading.offer(field.key, ["", *offered, *field.kind])
        if report and is_asking and report.choices:
            self.question.warn(f"{message} The list above has its choices.")

    def show_own_values(self, curves: list[Curve]) -> None:
        """A blank field shows the first value that the curves have without it."""
        for key, entry in self.values.inputs.items():
            values = (stated_value(curve, key) for curve in curves)
            value = next((one for one in values if one is not None), None)
            entry.setPlaceholderText("" if value is None or entry.text() else shown(key, value).strip("'"))

    def use_format(self, name: str) -> None:
        choices = saved_formats().get(name)
        if isinstance(choices, str):  # what is wrong with its file
            self._tell(choices, True)
        elif choices:
            self.reading.fill(choices)
            self.edited.emit()

    def _guarded(self, act: Callable[[str], str]) -> Callable[[], None]:
        def guarded() -> None:
            name = self.formats.currentText().strip()
            try:
                if not name:
                    raise InputError("Give the format's name first.")
                self._tell(act(name), False)
            except (InputError, StorageError, OSError) as error:
                self._tell(in_window_words(str(error)), True)
            self._list_formats()

        return guarded

    def _save_format(self, name: str) -> str:
        save_format(name, **self.reading.values())
        return f"Saved the format '{name}'."

    def _delete_format(self, name: str) -> str:
        delete_format(name)
        self.formats.setEditText("")
        return f"Deleted the format '{name}'."

    def _list_formats(self) -> None:
        typed = self.formats.currentText()
        self.formats.clear()
        self.formats.addItems(list(saved_formats()))
        self.formats.setCurrentIndex(self.formats.findText(typed))
        self.formats.setEditText(typed)
