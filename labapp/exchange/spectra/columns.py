"""Finds the wavelengths, and the columns beside them, in a text file or a workbook."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from fitting.arrays import Array
from fitting.errors import InputError
from fitting.metrology.spectral import NM_WATTS_PER_AMPERE
from labapp.core.encodings import decode, read_bytes
from labapp.exchange.table.grid import NUMBER, TEXT, Grid, grid_of_text
from labapp.exchange.table.numbers import WHITESPACE
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.workbook import WORKBOOK_MARKS, sheets_of

_MOST_BYTES = 50_000_000
_HEADING_ROWS = 3  # as in a name, a unit and a comment
_LONGEST_HEADING = 200  # characters
_LEAST_POINTS_ACROSS = 10  # of a table with a row for each quantity
_WAVELENGTH = re.compile(
    r"wave|wvl|wellenl|longueur|longitud|lambda|λ|波长|波長|длина|\bwl\b|^\W*(nm|[uµμ]m|ev)\W*$|energy\W+ev\b"
)
_ELECTRONVOLTS = re.compile(r"\bev\b")
_ANGSTROMS = re.compile(r"å\W*$|angstr|ångstr")
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) ?(%|nm\b|[uµμ]m\b)")


@dataclass(frozen=True, eq=False)
class Column:
    """`number` counts the file's columns from 1."""

    number: int
    heading: str
    values: Array

    def says(self, pattern: re.Pattern[str]) -> bool:
        """Whether the heading, in lower case and with spaces for underscores, has this `pattern`."""
        return bool(pattern.search(self.heading.lower().replace("_", " ")))

    def __str__(self) -> str:
        return f"{self.number} ({self.heading})" if self.heading else str(self.number)


@dataclass(frozen=True, eq=False)
class SpectralTable:
    """`wavelength` is in nm, µm or m. `is_by_energy` says that the file gave photon energies instead."""

    wavelength: Array
    columns: list[Column]
    is_by_energy: bool = False

    def chosen(self, choice: str | int) -> Column:
        """The column with this number from 1, or with this heading or a part of it."""
        wanted = str(choice).strip().lower()
        found = [one for one in self.columns if wanted in (str(one.number), one.heading.lower())]
        if not found and not wanted.isdecimal():
            found = [one for one in self.columns if wanted in one.heading.lower()]
        if len(found) != 1:
            raise InputError(f"'{choice}' is not one of its columns of values: {listed(self.columns)}.")
        return found[0]


def listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:12]))


def read_table(path: Path, decimal: str | None = None) -> SpectralTable:
    """Read a file's table. In a workbook, one sheet must have one."""
    options = ReadOptions(decimal=decimal)
    data = read_bytes(path, _MOST_BYTES)
    if not data.startswith(WORKBOOK_MARKS):
        text, _ = decode(data, path)
        return _table_of(grid_of_text(_UNIT_AFTER_NUMBER.sub("", text), decimal))
    sheets = dict(sheets_of(data, options, _MOST_BYTES))
    filled = [name for name, grid in sheets.items() if _rows_of_numbers(grid).size >= 2]
    if len(filled) != 1:
        raise InputError(
            f"It has {len(filled)} sheets of numbers. Save the one that is meant as a file of its own."
        )
    return _table_of(sheets[filled[0]])


def _rows_of_numbers(grid: Grid) -> np.ndarray:
    return np.flatnonzero((grid.kinds == NUMBER).sum(axis=1) >= 2)


def _table_of(grid: Grid) -> SpectralTable:
    rows = _rows_of_numbers(grid)
    if (
        rows.size
        and grid.values.shape[1] > max(rows.size, _LEAST_POINTS_ACROSS)
        and rows.size <= _HEADING_ROWS
    ):
        grid = grid.transposed()
        rows = _rows_of_numbers(grid)
    if rows.size < 2:
        raise InputError("It holds no rows of a wavelength and a value.")
    places = np.flatnonzero((grid.kinds[rows] == NUMBER).mean(axis=0) > 0.5)
    rows = rows[(grid.kinds[rows][:, places] != TEXT).all(axis=1)]
    if places.size < 2 or rows.size < 2:
        raise InputError("It holds no columns of wavelengths and values.")
    first = _first_row(grid, rows)
    headings = _headings(grid, first, places)
    # Rows with an unreadable cell stay, as gaps, so that they are counted.
    body = grid.values[first : rows[-1] + 1]
    columns = [Column(int(place) + 1, headings[place], body[:, place]) for place in places]
    axis = _wavelength_column(columns)
    is_reading = np.isfinite(body[:, places]).any(axis=1)
    others = [
        Column(one.number, one.heading, one.values[is_reading])
        for one in columns
        if one is not axis and not _is_row_count(one)
    ]
    if not others:
        raise InputError("It holds no values beside its wavelengths.")
    wavelength = axis.values[is_reading]
    if axis.says(_ELECTRONVOLTS):
        return SpectralTable(NM_WATTS_PER_AMPERE / np.where(wavelength > 0, wavelength, np.nan), others, True)
    return SpectralTable(wavelength / 10 if axis.says(_ANGSTROMS) else wavelength, others)


def _first_row(grid: Grid, rows: np.ndarray) -> int:
    """The first of `rows`, unless it is a stray pair of numbers above the headings."""
    for above, row in pairwise(rows[: _HEADING_ROWS + 1]):
        between = " ".join(grid.texts.get(line, "") for line in range(above + 1, row))
        before = " ".join(grid.texts.get(line, "") for line in range(max(above - _HEADING_ROWS, 0), above))
        if _WAVELENGTH.search(between.lower()) and not _WAVELENGTH.search(before.lower()):
            return int(row)
    return int(rows[0])


def _headings(grid: Grid, first: int, places: np.ndarray) -> list[str]:
    """A heading for each column of the grid, from the rows of text just above row `first`."""
    headings = [""] * grid.values.shape[1]
    for row in reversed(range(max(first - _HEADING_ROWS, 0), first)):
        cells = [cell[:_LONGEST_HEADING] for cell in grid.cells(row)]
        if (grid.kinds[row] == NUMBER).any() and any(headings):
            break
        if grid.separator == WHITESPACE:
            cells = _words_as_headings(cells, int(places[-1]) + 1)
        if sum(map(bool, cells)) < 2:
            continue  # a title, or a line that marks the start of the data
        for place, cell in enumerate(cells[: len(headings)]):
            headings[place] = f"{cell.lstrip('# ')} {headings[place]}".strip()
        if any(_WAVELENGTH.search(cell.lower()) and len(cell.strip("()[] ")) > 2 for cell in cells):
            break  # the row of names; above it are only titles
    return headings


def _words_as_headings(words: list[str], count: int) -> list[str]:
    """Spaces also part the words of a heading. Gives `count` headings, or none if they cannot be told apart."""
    headings: list[str] = []
    for word in words:
        if headings and word.startswith(("(", "[", "/")) and not headings[-1].startswith(("(", "[")):
            headings[-1] += f" {word}"
        elif word.strip("#"):
            headings.append(word)
    if count == 2 and len(headings) > 2 and _WAVELENGTH.search(headings[0].lower()):
        return [headings[0], " ".join(headings[1:])]
    return headings if len(headings) == count else []


def _is_row_count(column: Column) -> bool:
    values = column.values[np.isfinite(column.values)]
    return values.size > 2 and values.min() in (0, 1) and bool(np.all(np.abs(np.diff(values)) == 1))


def _wavelength_column(columns: list[Column]) -> Column:
    named = [one for one in columns if one.says(_WAVELENGTH) and not re.search(r"/.*/|\bper\b", one.heading)]
    in_length = [one for one in named if not one.says(_ELECTRONVOLTS)]
    named = in_length or named
    if any(not np.array_equal(one.values, named[0].values, equal_nan=True) for one in named[1:]):
        raise InputError(f"It has several columns of wavelengths: {listed(named)}. Keep one spectrum in it.")
    if named:
        return named[0]
    for one in columns:
        steps = np.diff(one.values[np.isfinite(one.values)])
        if not _is_row_count(one) and steps.size and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9:
            return one
    raise InputError("No column is headed 'wavelength', and none rises or falls throughout. Add headings.")
