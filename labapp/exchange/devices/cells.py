"""One cell of a list of devices, as people type it."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from fitting.errors import InputError
from labapp.core.device import Device
from labapp.exchange.table.numbers import parse_number
from labapp.exchange.traces.units import parse_unit, tidy
from labapp.settings.devices import DeviceDefaults, DeviceRow, Problem, problems_of, with_defaults

Cells = Mapping[str, str]
"""The text of a row, by the attribute of `Device` that each cell is for. A number may have a unit."""

LABELS = {
    "name": "Name",
    "substrate": "Substrate",
    "group": "Group",
    "channel": "Channel",
    "area": "Area",
    "polarity": "Polarity",
    "min_voltage": "Lowest voltage",
    "max_voltage": "Highest voltage",
    "current_limit": "Current limit",
    "module": "Datasheet",
}
QUANTITY_OF = {"area": "area", "min_voltage": "voltage", "max_voltage": "voltage", "current_limit": "current"}
UNITS = {"area": "cm²", "min_voltage": "V", "max_voltage": "V", "current_limit": "mA"}
"""In which a list is shown and saved. A number with no unit anywhere is in cm², V or A, as in a plan."""

_BLANKS = frozenset({"-", "–", "—", "n/a", "na", "#n/a", "none", "null", "nan"})
_POLARITIES = {
    **dict.fromkeys(("normal", "regular", "standard", "positive", "+", "+1", "1"), "normal"),
    **dict.fromkeys(("inverted", "inverse", "reversed", "negative", "-1"), "inverted"),
}
_NUMBER_AND_UNIT = re.compile(r"([-+\d., ']{0,40}[\d.](?:[eE][-+]?\d+)?)\s*([^\W\d_]\D*2?)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def split_unit(text: str) -> tuple[str, str]:
    """The digits and the unit of a cell such as "16 mm²". What is no number comes back whole."""
    found = _NUMBER_AND_UNIT.fullmatch(tidy(text))
    return (found[1], found[2] or "") if found else (text, "")


def parse_cell(key: str, text: str) -> Any:
    """The value for that attribute of `Device`; None for a blank. Raises `InputError` with the cause."""
    text = " ".join(text.split())
    if "\ufffd" in text:
        raise InputError(f"The {LABELS[key].lower()} has a damaged character. Type it again.")
    if key in ("name", "substrate", "group"):
        return text or None
    if not text or (text.lower() in _BLANKS and (key, text) != ("polarity", "-")):
        return None
    if key in QUANTITY_OF:
        return _quantity(key, text)
    if key == "channel":
        return re.sub(r"^(\d+)[.,]0+$", r"\1", text.strip("(@)"))
    if key == "polarity":
        return _polarity(text)
    return text


def _polarity(text: str) -> str:
    word = tidy(text).lower()
    if word not in _POLARITIES:
        raise InputError(
            f"The polarity is normal or inverted, not '{text}'. Inverted has the negative side on the HI terminal."
        )
    return _POLARITIES[word]


def _quantity(key: str, text: str) -> float:
    label = LABELS[key].lower()
    digits, unit_text = split_unit(text)
    if _THOUSANDS_OR_DECIMAL.fullmatch(digits):
        raise InputError(
            f"Is the {label} {digits} meant as {digits.replace(',', '')} or {digits.replace(',', '.')}? "
            "Write one of those."
        )
    number = parse_number(digits)
    if number is None or not math.isfinite(number):
        raise InputError(f"The {label} takes a number, not '{digits if unit_text else text}'.")
    if unit_text:
        unit = parse_unit(unit_text)
        if unit is None or unit.quantity != QUANTITY_OF[key]:
            raise InputError(f"The {label} takes a unit such as {UNITS[key]}, not '{unit_text}'.")
        number = float(f"{number * unit.scale:.12g}")
    if number <= 0 and key != "min_voltage":
        raise InputError(f"The {label} must be above 0, not {text}.")
    return number


def with_unit(text: str, unit: str) -> str:
    """A cell under a heading with that `unit`. One that is no bare number stays as it is."""
    is_bare = text.rstrip(".")[-1:].isdigit() and parse_number(text) is not None
    return f"{text} {unit}" if is_bare and unit else text


def cell_text(key: str, value: Any) -> str:
    """A value of `Device` in its unit of `UNITS`, without the unit."""
    if value is None:
        return ""
    unit = parse_unit(UNITS[key]) if key in UNITS else None
    return f"{value / unit.scale:.12g}" if unit else str(value)


def heading(key: str) -> str:
    """Such as "Area (cm²)"."""
    return f"{LABELS[key]} ({UNITS[key]})" if key in UNITS else LABELS[key]


def parse_rows(
    rows: Sequence[Cells],
    *defaults: DeviceDefaults | None,
    further_problems: Callable[[list[Device]], Iterable[Problem]] = lambda _: (),
) -> tuple[list[Device], list[Problem]]:
    """The devices of the sound rows, and every problem, by its row's index in `rows`."""
    devices = {}
    problems = []
    for index, cells in enumerate(rows):
        values = {}
        found = []
        for key, text in cells.items():
            try:
                values[key] = parse_cell(key, text)
            except InputError as error:
                found.append(Problem(index, key, str(error)))
        if not values.get("name"):
            found.append(Problem(index, "name", "The device has no name."))
        problems += found
        if found:
            continue
        try:
            (devices[index],) = with_defaults([DeviceRow.parse(values)], *defaults)
        except InputError:  # each cell is sound by itself
            problems.append(Problem(index, "min_voltage", "The lowest voltage is not below the highest."))
    indices, sound = list(devices), list(devices.values())
    for problem in (*problems_of(sound), *further_problems(sound)):
        problems.append(Problem(indices[problem.index], problem.key, problem.text))
    return sound, sorted(problems, key=lambda problem: problem.index)
