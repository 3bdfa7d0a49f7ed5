"""Forms made from a list of fields. They turn text into values; the engine checks those."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QSizePolicy, QWidget

from fitting.errors import InputError
from labapp.gui.widgets import PlainLabel, combo_box, present, tooltip


@dataclass(frozen=True)
class Field:
    """`kind` is float, int, str, bool, or choices as {value: text}. `hint` says what a blank means.

    An `editable` choice takes other text too.
    """

    key: str
    label: str
    kind: type | Mapping[str, str] = float
    hint: str = ""
    tip: str = ""
    default: Any = None
    editable: bool = False


def choices(*values: str) -> dict[str, str]:
    return {value: value for value in values}


def parse_number(text: str, label: str, kind: type = float) -> Any:
    """With a decimal point or comma."""
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{label}: is {text} {text.replace(',', '')} or {text.replace(',', '.')}? Write one of those."
        )
    try:
        return kind(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{label} takes a {'whole ' * (kind is int)}number, not '{text}'.") from None


class Form(QWidget):
    edited = pyqtSignal(arguments=[])

    def __init__(self, fields: Sequence[Field], *, in_a_row: bool = False) -> None:
        super().__init__()
        self.fields = {field.key: field for field in fields}
        self.inputs: dict[str, Any] = {}
        self.shown_keys: Collection[str] = self.fields
        self._labels: dict[str, QWidget] = {}
        self._layout = QGridLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(4)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        for place, field in enumerate(fields):
            self.inputs[field.key] = entry = self._input(field)
            entry.setToolTip(tooltip(field.tip))
            entry.setAccessibleName(field.label)
            self._labels[field.key] = label = PlainLabel("" if field.kind is bool else field.label)
            label.setToolTip(tooltip(field.tip))
            line, first = (0, 2 * place) if in_a_row else (place, 0)
            self._layout.addWidget(label, line, first)
            self._layout.addWidget(entry, line, first + 1)
            self._layout.setColumnStretch(first + 1, 1)
        self.fill({})

    def _input(self, field: Field) -> QWidget:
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
        text = "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
        if isinstance(entry, QCheckBox):
            entry.setChecked(bool(value))
        elif isinstance(entry, QComboBox) and not entry.isEditable():
            entry.setCurrentIndex(max(entry.findData(text), 0))
        else:
            entry.setEditText(text) if isinstance(entry, QComboBox) else entry.setText(text)

    def text(self, key: str) -> str:
        entry = self.inputs[key]
        if isinstance(entry, QComboBox):
            return str(entry.currentText() if entry.isEditable() else entry.currentData()).strip()
        return str(entry.text()).strip()

    def values(self) -> dict[str, Any]:
        """Of the fields that are shown and not blank."""
        found = {}
        for key, field in self.fields.items():
            if key not in self.shown_keys:
                continue
            if field.kind is bool:
                found[key] = self.inputs[key].isChecked()
            elif text := self.text(key):
                found[key] = (
                    parse_number(text, field.label, field.kind) if field.kind in (int, float) else text
                )
        return found

    def show_only(self, keys: Collection[str]) -> None:
        self.shown_keys = keys
        for key, entry in self.inputs.items():
            entry.setVisible(key in keys)
            self._labels[key].setVisible(key in keys)
