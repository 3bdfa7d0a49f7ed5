"""What can be said about the files of an import, and the reader's sentences in the window's words."""

import re
from dataclasses import replace

from labapp.gui.forms import Field, choices
from labapp.presentation.numbers import axis_label

AGAIN = "Import a second copy"
_COLUMN = "A heading, or a number from 1."
_VOLTAGE_UNIT = Field("voltage_unit", "Voltage unit", choices("", "V", "mV"), "detect", editable=True)
_CURRENT_UNIT = Field(
    "current_unit",
    "Current unit",
    choices("", "A", "mA", "uA", "A/cm2", "mA/cm2", "A/m2"),
    "detect",
    editable=True,
)
READING = (
    Field("voltage_column", "Voltage column", choices(""), "detect", _COLUMN, editable=True),
    Field(
        "current_column",
        "Current column",
        choices(""),
        "detect",
        f"{_COLUMN} Several, with commas.",
        editable=True,
    ),
    _VOLTAGE_UNIT,
    _CURRENT_UNIT,
    Field("decimal", "Decimal mark", {"": "detect", ".": "point", ",": "comma"}),
    Field("sheet", "Sheet", choices(""), "all", editable=True),
)
"""What a format holds."""
VALUES = (
    *(Field(key, axis_label(key)) for key in ("area", "irradiance", "temperature")),
    Field("module", "Module", str, tip="A name in the library."),
    Field("sample", "Sample", str),
)
GAPS = (*VALUES, replace(_VOLTAGE_UNIT, hint=""), replace(_CURRENT_UNIT, hint=""))

_LABELS = {field.key: field.label.partition(" (")[0] for field in (*READING, *VALUES)}
_FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")
_SENTENCES = {
    "give --again": f"tick “{AGAIN}”",
    "--decimal , or --decimal .": "choose the “Decimal mark”.",
    ", or give --overwrite": ", or delete that one first",
    "Search with `labapp modules`, or give a TOML file.": "",
    "`labapp modules` lists them.": "",
}


def in_window_words(text: str) -> str:
    """With the labels of the fields in place of the terminal's options."""
    for terminal, window in _SENTENCES.items():
        text = text.replace(terminal, window)
    text = text.replace("Give --", "Fill in --").replace("give --", "fill in --")
    return _FLAG.sub(_label_of, text)


def _label_of(flag: re.Match[str]) -> str:
    key = flag[1].replace("-", "_")
    return f"“{_LABELS[key]}”" if key in _LABELS else flag[0]
