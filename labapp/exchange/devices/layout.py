"""Finds the headings of a list of devices, and gives each cell below them to its attribute."""

import csv
import io
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fitting.errors import InputError
from labapp.exchange.devices.cells import LABELS, QUANTITY_OF, UNITS, split_unit, with_unit
from labapp.exchange.traces.units import parse_unit, tidy

log = logging.getLogger("labapp")

Remark = Callable[[str], object]
"""Is told of columns that are not used."""
Line = tuple[int, list[str]]
"""A row's number in its file, and its cells."""
Row = tuple[int, dict[str, str]]
"""A device's row number in its file, and its `Cells`."""

_SPELLINGS = {
    "name": "name, device, device name, device id, id, label, cell, cell name, cell id, module name",
    "pixel": "pixel, pixel name, pixel id, pixel no, pixel number, px, pad",
    "sample": "sample, sample name, sample id",
    "substrate": "substrate, substrate name, substrate id, substrate no, slide, wafer, chip",
    "group": "group, group name, batch, condition, recipe, variation, treatment, split",
    "channel": "channel, channel no, channel number, ch, chan, switch channel, relay, mux, mux channel",
    "area": "area, active area, mask area, aperture, aperture area, cell area, pixel area, device area, size",
    "polarity": "polarity",
    "inverted": "inverted",
    "module": "datasheet, module, module type, model",
    "min_voltage": "lowest voltage, lowest, min voltage, minimum voltage, voltage min, vmin, min v",
    "max_voltage": "highest voltage, highest, max voltage, maximum voltage, voltage max, vmax, max v, voltage limit",
    "current_limit": "current limit, limit, compliance, compliance current, max current, imax, ilimit",
}
_KEY_OF = {word.replace(" ", ""): key for key, words in _SPELLINGS.items() for word in words.split(", ")}
_STATED_UNIT = re.compile(r"(.+?)(?:[(\[](.*)[)\]]|(?: in |/)(.+))")
_LAST_WORD = re.compile(r"(.+)[,_ ]([^,_ ]+)")
_LONGEST_HEADING = 80  # characters
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "x", "1"), "inverted"),
    **dict.fromkeys(("no", "n", "false", "0"), "normal"),
}
_TOTALS = ("total", "totals", "sum", "mean", "average")
_SEPARATORS = "\t;,|"
_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class _Column:
    key: str
    unit: str = ""


def split_cells(text: str) -> list[list[str]]:
    """Cells that were copied in a spreadsheet without headings. Blank rows keep their places."""
    if not text.strip():
        return []
    try:
        return [
            [cell.strip() for cell in cells] or [""]
            for cells in csv.reader(io.StringIO(text), delimiter="\t")
        ]
    except csv.Error:
        raise InputError("It is no table.") from None


def split_text(text: str) -> list[Line]:
    """The rows that are not blank, split by the separator that shows the most headings."""
    return max((_split(text, separator) for separator in _SEPARATORS), key=count_headings)


def _split(text: str, separator: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text.replace("\ufeff", "")), delimiter=separator, skipinitialspace=True)
    try:
        return without_blanks([(reader.line_num, cells) for cells in reader])
    except csv.Error:
        return []


def without_blanks(lines: Sequence[Line]) -> list[Line]:
    """With each cell trimmed, and no empty rows."""
    trimmed = [(number, [cell.strip() for cell in cells]) for number, cells in lines]
    return [(number, cells) for number, cells in trimmed if any(cells)]


def _column(heading: str) -> _Column | None:
    text = " ".join(tidy(heading[:_LONGEST_HEADING]).split())
    if key := _key_of(text):
        return _Column(key)
    found = _STATED_UNIT.fullmatch(text)
    if found and (key := _key_of(found[1])):
        return _Column(key, (found[2] or found[3] or "").strip())
    found = _LAST_WORD.fullmatch(text)  # "Area mm2", but not "Area error"
    if found and (key := _key_of(found[1])) in QUANTITY_OF and parse_unit(found[2]):
        return _Column(key, found[2])
    return None


def _key_of(words: str) -> str:
    return _KEY_OF.get(re.sub(r"[\W_]+", "", words.lower()), "")


def _headings_in(cells: Sequence[str]) -> int:
    return len({column.key for column in map(_column, cells) if column})


def count_headings(lines: Sequence[Line]) -> int:
    """How many columns the likeliest row of headings names."""
    return max((_headings_in(cells) for _, cells in lines[:_MOST_TITLE_ROWS]), default=0)


def device_rows(lines: Sequence[Line], remark: Remark = log.warning) -> list[Row]:
    """The rows below the headings. Titles, comments and repeated headings are passed over."""
    most = count_headings(lines)
    if not most:
        raise InputError(
            "It has no row of headings, such as: Name, Substrate, Group, Channel, Area (cm²). "
            "Separate the columns with commas, semicolons or tabs."
        )
    place = next(place for place, (_, cells) in enumerate(lines) if _headings_in(cells) == most)
    headings = lines[place][1]
    columns = _columns(lines[place], remark)
    body = [line for line in lines[place + 1 :] if line[1] != headings and not _is_comment(line[1], columns)]
    if body and _is_row_of_units(body[0][1], columns):
        units = dict(enumerate(body.pop(0)[1]))
        columns = {
            index: _Column(column.key, units.get(index, "").strip("()[]-") or column.unit)
            for index, column in columns.items()
        }
    rows = [(number, _cells(number, cells, columns, len(headings))) for number, cells in body]
    rows = [(number, cells) for number, cells in rows if any(cells.values())]
    if not rows:
        raise InputError("It has headings, but no devices below them.")
    _refuse_stray_text(rows)
    _settle_decimal_mark(rows)
    _name_pixels(rows)
    return rows


def _columns(line: Line, remark: Remark) -> dict[int, _Column]:
    """By their places. "Sample" is the name, or the substrate where another column names the device."""
    number, headings = line
    columns = {index: column for index, column in enumerate(map(_column, headings)) if column}
    keys = {column.key for column in columns.values()}
    if not keys & {"name", "pixel", "sample", "substrate"}:
        raise InputError(f"Row {number} has no heading for the devices' names. Call that column Name.")
    sample_is = "substrate" if keys & {"name", "pixel"} else "name"
    kept: dict[int, _Column] = {}
    places: dict[str, int] = {}
    for index, column in columns.items():
        key = sample_is if column.key == "sample" else column.key
        if (column.key == "sample" and key in keys) or (key == "pixel" and "name" in keys):
            continue
        meaning = "polarity" if key == "inverted" else key
        if meaning in places:
            raise InputError(
                f"Row {number}: '{headings[places[meaning]]}' and '{headings[index]}' both give the "
                f"{LABELS.get(meaning, meaning).lower()}. Rename or remove one."
            )
        unit = parse_unit(column.unit)
        if key in QUANTITY_OF and column.unit and (unit is None or unit.quantity != QUANTITY_OF[key]):
            raise InputError(f"Row {number}: '{headings[index]}' needs a unit such as {UNITS[key]}.")
        places[meaning] = index
        kept[index] = _Column(key, column.unit)
    if unused := [text for index, text in enumerate(headings) if text and index not in kept]:
        remark(f"These columns of the list of devices are not used: {', '.join(unused)}.")
    return kept


def _is_comment(cells: Sequence[str], columns: dict[int, _Column]) -> bool:
    """A device may be called "#1"."""
    return bool(re.match(r"#(?!\d)|```", cells[0])) and sum(map(bool, cells)) < max(len(columns), 2)


def _is_row_of_units(cells: Sequence[str], columns: dict[int, _Column]) -> bool:
    numeric = [cell for index, cell in enumerate(cells) if index in columns and columns[index].key in UNITS]
    has_digits = any(re.match(r"[-+.,]*\d", cell) for cell in cells)
    return not has_digits and any(parse_unit(cell.strip("()[]")) for cell in numeric)


def _cells(number: int, cells: Sequence[str], columns: dict[int, _Column], width: int) -> dict[str, str]:
    if any(cells[width:]):
        raise InputError(
            f"Row {number} has {len(cells)} cells under {width} headings. "
            "Is a heading missing, or does a decimal comma split a number?"
        )
    found = {}
    for index, column in columns.items():
        text = cells[index] if index < len(cells) else ""
        text = re.sub(r"^'(?=['=+@-])", "", text)  # which keeps a spreadsheet from taking it for a formula
        if column.key == "inverted":
            found["polarity"] = _YES_OR_NO.get(text.lower(), text)
        else:
            found[column.key] = with_unit(text, column.unit) if column.key in UNITS else text
    return found


def _refuse_stray_text(rows: Sequence[Row]) -> None:
    """A footer or a subheading would otherwise become a device."""
    filled = {number: [text for text in cells.values() if text] for number, cells in rows}
    lone = [number for number, texts in filled.items() if len(texts) == 1]
    number = rows[-1][0]
    if filled[number][0].lower().rstrip(":") in _TOTALS:
        raise InputError(f"Row {number} looks like a total, not a device. Remove it.")
    if lone and 2 * len(lone) < len(rows):
        raise InputError(
            f"Row {lone[0]} holds only '{filled[lone[0]][0][:60]}'. Fill it in like the others, or remove it."
        )


def _settle_decimal_mark(rows: Sequence[Row]) -> None:
    """Where other cells show that the comma is decimal, "1,200" is 1.2, and "1.200" is in doubt."""
    numbers = [(number, cells, key) for number, cells in rows for key in cells if key in UNITS]
    digits = [split_unit(cells[key])[0] for _, cells, key in numbers]
    if not any(re.search(r"(?<!\d)0,\d|,(\d{1,2}|\d{4,})(?!\d)", text) for text in digits):
        return
    for (number, cells, key), text in zip(numbers, digits, strict=True):
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
            raise InputError(
                f"Row {number}: is {text} meant as {text.replace('.', '')} or {text.replace('.', ',')}? "
                "Write one of those."
            )
        if re.fullmatch(r"[+-]?\d+,\d{3}", text):
            cells[key] = cells[key].replace(",", ".")


def _name_pixels(rows: Sequence[Row]) -> None:
    """Pixels that are lettered anew on each substrate are named after both. A lone substrate is its device."""
    first = rows[0][1]
    if "name" in first:
        return
    pixels = [cells.pop("pixel", "") for _, cells in rows]
    is_unique = len(set(pixels)) == len(pixels)
    for (_, cells), pixel in zip(rows, pixels, strict=True):
        substrate = cells.get("substrate", "")
        if not any(pixels):
            cells["name"] = substrate
        else:
            cells["name"] = pixel if is_unique or not (substrate and pixel) else f"{substrate}-{pixel}"
