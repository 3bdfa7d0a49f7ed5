"""Forms made from a list of fields. They turn text into values; the engine checks those."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QSizePolicy, QWidget

from fitting.errors import InputError
from labapp.gui.widgets import PlainLabel, combo_box, present, tooltip
from labapp.presentation.numbers import unit_of

_AMBIGUOUS_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")  # 1,000 is a thousand to some and one to others


@dataclass(frozen=True)
class Field:
    """One labelled input of a form.

    `kind` is float, int, str, bool, or choices as {value: text}. `hint` says what a blank means, and `tip` is
    the tooltip. An `editable` choice takes other text too, and a number may be one of `words` instead.
    """

    key: str
    label: str
    kind: type | Mapping[str, str] = float
    hint: str = ""
    tip: str = ""
    default: Any = None
    editable: bool = False
    words: tuple[str, ...] = ()


def choices(*values: str) -> dict[str, str]:
    """Choices that are shown as they are."""
    return {value: value for value in values}


def with_unit(label: str, quantity: str) -> str:
    """A field's own label with the unit of a quantity, such as "Lowest (V)"."""
    return f"{label} ({unit_of(quantity)})"


def parse_number(text: str, label: str, kind: type = float) -> Any:
    """Read a number with a decimal point or comma. A mistake raises an `InputError` that names the `label`."""
    if _AMBIGUOUS_COMMA.fullmatch(text):
        raise InputError(
            f"{label}: is {text} {text.replace(',', '')} or {text.replace(',', '.')}? Write one of those."
        )
    try:
        return kind(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise InputError(f"{label} takes {wanted}, not '{text}'.") from None


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)


class Form(QWidget):
    """A label and an input for each field, read and written by the field's key."""

    edited = pyqtSignal(arguments=[])

    def __init__(self, fields: Sequence[Field], *, in_a_row: bool = False, with_notes: bool = False) -> None:
        """`with_notes` leaves a row under each field for `show_under`."""
        super().__init__()
        self.fields = {field.key: field for field in fields}
        self.inputs: dict[str, Any] = {}
        self.shown_keys: Collection[str] = self.fields
        self._is_in_a_row = in_a_row
        self._labels: dict[str, QWidget] = {}
        self._layout = QGridLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(4)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        for index, field in enumerate(fields):
            if in_a_row:
                self._add(field, row=0, column=2 * index)
            else:
                self._add(field, row=index * (2 if with_notes else 1), column=0)
        self.fill({})

    def _add(self, field: Field, row: int, column: int) -> None:
        entry = self._make_input(field)
        entry.setToolTip(tooltip(field.tip))
        entry.setAccessibleName(field.label)
        label = PlainLabel("" if field.kind is bool else field.label)  # a tick box has its own
        label.setToolTip(tooltip(field.tip))
        self.inputs[field.key] = entry
        self._labels[field.key] = label
        self._layout.addWidget(label, row, column)
        self._layout.addWidget(entry, row, column + 1)
        self._layout.setColumnStretch(column + 1, 1)

    def _make_input(self, field: Field) -> QWidget:
        if field.kind is bool:
            tick = QCheckBox(field.label)
            tick.toggled.connect(self.edited)
            return tick
        if isinstance(field.kind, Mapping):
            combo = combo_box(dict(field.kind))
            if field.editable:
                combo.setEditable(True)
                present(combo.lineEdit()).setPlaceholderText(field.hint)
            combo.currentTextChanged.connect(self.edited)
            return combo
        line = QLineEdit()
        line.setPlaceholderText(field.hint)
        line.textChanged.connect(self.edited)
        return line

    def fill(self, values: Mapping[str, Any]) -> None:
        """Fields that `values` lacks go back to their defaults."""
        was_blocked = self.blockSignals(True)
        for key, field in self.fields.items():
            self.set(key, values.get(key, field.default))
        self.blockSignals(was_blocked)

    def set(self, key: str, value: Any) -> None:
        entry = self.inputs[key]
        text = _as_text(value)
        if isinstance(entry, QCheckBox):
            entry.setChecked(bool(value))
        elif isinstance(entry, QLineEdit):
            entry.setText(text)
        elif entry.isEditable():
            entry.setEditText(text)
        else:  # a value that is not among the choices gives the first
            entry.setCurrentIndex(max(entry.findData(text), 0))

    def offer(self, key: str, entries: Sequence[str]) -> None:
        """Replace the list of an editable choice, and keep what is typed in it."""
        combo = self.inputs[key]
        entries = list(dict.fromkeys(entries))
        if entries != [combo.itemText(place) for place in range(combo.count())]:
            typed = combo.currentText()
            was_blocked = combo.blockSignals(True)
            combo.clear()
            combo.addItems(entries)
            combo.setEditText(typed)
            combo.blockSignals(was_blocked)

    def show_under(self, key: str, note: QWidget) -> None:
        """Move `note` to the row under a field, in a form `with_notes`."""
        self._layout.removeWidget(note)
        self._layout.addWidget(note, 2 * list(self.fields).index(key) + 1, 0, 1, 2)

    def text(self, key: str) -> str:
        entry = self.inputs[key]
        if isinstance(entry, QComboBox):
            return str(entry.currentText() if entry.isEditable() else entry.currentData()).strip()
        return str(entry.text()).strip()

    def as_typed(self) -> dict[str, Any]:
        """Every field for `fill`, so that a blank one stays blank and a mistake stays too."""
        return {
            key: self.inputs[key].isChecked() if field.kind is bool else self.text(key)
            for key, field in self.fields.items()
        }

    def values(self) -> dict[str, Any]:
        """The values of the fields that are shown and not blank."""
        values = {}
        for key, field in self.fields.items():
            if key not in self.shown_keys:
                continue
            if field.kind is bool:
                values[key] = self.inputs[key].isChecked()
                continue
            text = self.text(key)
            if not text:
                continue
            if field.kind in (int, float) and text not in field.words:
                values[key] = parse_number(text, field.label, field.kind)
            else:
                values[key] = text
        return values

    def show_only(self, keys: Collection[str]) -> None:
        self.shown_keys = keys
        for place, (key, entry) in enumerate(self.inputs.items()):
            if self._is_in_a_row:  # or a hidden field would keep its room
                self._layout.setColumnStretch(2 * place + 1, int(key in keys))
            entry.setVisible(key in keys)
            self._labels[key].setVisible(key in keys)
