"""Reads a table of key points: a row for each measurement."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fitting.characterisation.observations import FIELDS, Observations
from fitting.errors import InputError
from labapp.core.encodings import decode, read_bytes
from labapp.exchange.arrays.json_text import starts_as_json
from labapp.exchange.kinds import kind_of
from labapp.exchange.reading import MAX_FILE_BYTES
from labapp.exchange.table.grid import EMPTY, NUMBER, Grid, grid_of_text
from labapp.exchange.table.headings import split_unit
from labapp.exchange.table.markup import without_markup
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.workbook import WORKBOOK_MARKS, sheets_of
from labapp.exchange.traces.units import Unit, parse_unit, tidy

_NAMES = {
    "irradiance": "irradiance|effectiveirradiance|g|e|ee|poa|einstrahlung",
    "temperature": "(cell|module)?temp(erature?)?(cell)?|t|tc|tcell|tmod(ule)?",
    "isc": "isc|ik",
    "voc": "[vu]oc",
    "imp": "i(mpp?|pm)",
    "vmp": "[vu](mpp?|pm)",
}
_QUANTITIES = {"isc": "current", "imp": "current", "voc": "voltage", "vmp": "voltage"}
_HEADER_SEARCH = 500  # rows with text
_LONGEST_HEADING = 100  # characters
_LEAST_NUMBERS = 3  # in a row that is a measurement


def read_key_points(path: Path, options: ReadOptions) -> Observations | None:
    """None if the file has no header row that names Isc, Voc, Imp and Vmp above rows of numbers."""
    if kind_of(path) not in ("text", "workbook"):
        return None
    data = read_bytes(path, MAX_FILE_BYTES)
    text = None if data.startswith(WORKBOOK_MARKS) else decode(data, path)[0]
    if text and starts_as_json(text):
        return None
    try:
        grids: Iterable[Grid]
        if text is None:
            grids = (grid for _, grid in sheets_of(data, options, MAX_FILE_BYTES))
        else:
            grids = [grid_of_text(without_markup(text), options.decimal)]
        for grid in grids:
            for row in list(grid.texts)[:_HEADER_SEARCH]:
                columns = _columns(grid.cells(row))
                if not columns.keys() >= _QUANTITIES.keys():
                    continue
                if observations := _observations(grid, row, columns):
                    return observations
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return None


def _columns(cells: list[str]) -> dict[str, tuple[int, Unit | None]]:
    """The column and the unit of each field that a row of headings names."""
    found: dict[str, tuple[int, Unit | None]] = {}
    for column, cell in enumerate(cells):
        heading = tidy(cell[:_LONGEST_HEADING])
        # Whole first: the end of "v_oc" would pass for °C.
        for name, unit in ((heading, None), split_unit(heading)):
            without_unit = re.sub(r"(?i)(?<=[cp])_[AV]$", "", name)  # as in "isc_A"
            squeezed = re.sub(r"[\W_]+", "", without_unit.lower())
            for field, pattern in _NAMES.items():
                if re.fullmatch(pattern, squeezed):
                    found.setdefault(field, (column, unit))
    return found


def _observations(
    grid: Grid, header: int, columns: dict[str, tuple[int, Unit | None]]
) -> Observations | None:
    places = [column for column, _ in columns.values()]
    numbers_in_row = (grid.kinds[header + 1 :, places] == NUMBER).sum(axis=1)
    rows = header + 1 + np.flatnonzero(numbers_in_row >= _LEAST_NUMBERS)
    if rows.size < 2 or ("irradiance" not in columns and "temperature" not in columns):
        return None  # the results above a curve
    if missing := [field for field in FIELDS if field not in columns]:
        raise InputError(f"Its table of key points has no column for the {missing[0]}.")
    unit_row = grid.cells(header + 1) if rows[0] > header + 1 else []
    values = []
    for field in FIELDS:
        column, unit = columns[field]
        if unit is None and column < len(unit_row):
            unit = parse_unit(unit_row[column].strip("()[]"))
        quantity = _QUANTITIES.get(field, field)
        if unit and unit.quantity != quantity:
            raise InputError(f"Its {field} is in {unit.text}, which is no unit of {quantity}.")
        lacking = rows[grid.kinds[rows, column] != NUMBER]
        if lacking.size:
            problem = "is empty" if grid.kinds[lacking[0], column] == EMPTY else "is not a number"
            raise InputError(f"In line {grid.lines[lacking[0]]}, the {field} {problem}.")
        written = grid.values[rows, column]
        values.append(written * unit.scale + unit.offset if unit else written)
    return Observations(*values)
