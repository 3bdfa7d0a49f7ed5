"""Finds what a table states above, beside or below its points, and where each value stands."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fitting.arrays import Mask
from labapp.exchange.table.grid import NUMBER, TEXT, Grid
from labapp.exchange.table.header import header_cells, is_unit_row, label_meaning, with_units
from labapp.exchange.table.headings import is_second_best
from labapp.exchange.table.numbers import WHITESPACE, parse_number
from labapp.exchange.traces.units import parse_unit, tidy
from labapp.exchange.traces.vocabulary import Meaning, meaning_of, qualified

NAMES = ("substrate", "sample", "module", "device", "pixel")

_NUMBER = r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?"
_VALUE = re.compile(rf"({_NUMBER})\s*(.{{0,20}})")
_NUMBERS_AND_UNIT = re.compile(rf"((?:{_NUMBER}(?:[,;]?\s+|;)){{0,999}}{_NUMBER})\s*([^\d\s.,].{{0,19}})?")
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NO_VALUE = frozenset({"-", "--", "---", "?", "=na()", "none", "nan", "n/a", "#n/a"})
_STATISTIC = re.compile(
    r"(mean|average|avg|median|std\w*|sd|min\w*|max\w*|total|sum|mittelwert)\W*", re.IGNORECASE
)
_SHORT_NAME = re.compile(r"[A-Za-z]{1,2}[\d._ -]*\d")  # of a device, though "P1" may also head a power
_LONGEST = 300  # characters of a cell worth reading
_MOST_ROWS = 20_000  # that are searched


@dataclass(frozen=True)
class Entry:
    """One value of a fact: NaN if it is left open, and None for a whole `column` of readings.

    `column` is the one it stands in, if that may mean something. `name` heads its column or row in a table.
    """

    label: str
    value: str | float | None
    column: int | None = None
    name: str = ""


@dataclass(frozen=True)
class Fact:
    """A label at `row` and `column` of the grid, with one value or several."""

    meaning: Meaning
    row: int
    column: int
    entries: tuple[Entry, ...]


def find_facts(grid: Grid, is_point: Mask, taken: Mapping[int, frozenset[int]]) -> list[Fact]:
    """In the rows that hold no points, and in those of `taken`, outside the columns that it gives for each."""
    rows = np.flatnonzero(~is_point)[:_MOST_ROWS].tolist()
    return list(_Finder(grid, is_point, taken).facts(sorted({*rows, *taken})))


class _Finder:
    def __init__(self, grid: Grid, is_point: Mask, taken: Mapping[int, frozenset[int]]) -> None:
        self._grid = grid
        self._is_point = is_point
        self._taken = taken
        self._titles: list[str] = []  # the latest row that may name the columns under it

    def facts(self, rows: list[int]) -> Iterator[Fact]:
        done = previous = -1
        for row in rows:
            if row <= done or row not in self._grid.texts:
                continue
            if row != previous + 1:
                self._titles = []
            previous = row
            cells = self._cells(row)
            table, done = self._table_under(row, cells)
            if table:
                yield from table
                continue
            found = list(self._in_row(row, cells))
            if not any(fact.meaning.quantities for fact in found) and self._may_be_titles(row, cells):
                self._titles = cells
            yield from found

    def _cells(self, row: int) -> list[str]:
        """Nothing for a row past the end, or of points alone."""
        if row >= self._is_point.size or (self._is_point[row] and row not in self._taken):
            return []
        taken = self._taken.get(row, frozenset())
        cells = self._grid.cells(row)
        return ["" if column in taken else tidy(cell[:_LONGEST]) for column, cell in enumerate(cells)]

    def _may_be_titles(self, row: int, cells: list[str]) -> bool:
        if self._grid.separator == WHITESPACE or sum(map(bool, cells[1:])) < 2:
            return False
        return not (self._grid.kinds[row] == NUMBER).any()

    def _in_row(self, row: int, cells: list[str]) -> Iterator[Fact]:
        decimal = self._grid.decimal
        if self._grid.separator == WHITESPACE:
            line = " ".join(filter(None, cells))
            found = [*_inline(line, row, 0, [], decimal)] or [*_spaced(line, row, 0, decimal)]
            if found or len(cells) < 2 or not _is_name_label(cells[0]):
                yield from found
                return
        end = 0
        counts = Counter(cells)
        for column, cell in enumerate(cells):
            if column < end or not cell or self._grid.kinds[row, column] != TEXT:
                continue
            if inline := list(_inline(cell, row, column, cells, decimal)):
                yield from inline
                continue
            meaning = meaning_of(cell)
            if meaning is None or meaning.key == "current":
                continue
            if meaning.quantities:
                label = qualified(cell, cells[column - 1]) if column > end else cell
                entries, end = self._numbers_near(row, column, cells, meaning)
                if entries and label != cell:
                    if own := label_meaning(label):
                        yield Fact(
                            own, row, column, self._titled([replace(one, label=label) for one in entries])
                        )
                    continue
            else:
                entries, end = _texts_after(column, cells, meaning)
            if entries and (label_meaning(cell) or isinstance(entries[0].value, str)):
                yield Fact(meaning, row, column, self._titled(entries))
            elif counts[cell] > 1 and meaning.quantities and label_meaning(cell) and row not in self._taken:
                yield Fact(
                    meaning, row, column, (Entry(cell, math.nan, column + 1),)
                )  # left open for this curve
            else:
                yield from _spaced(cell, row, column, decimal, is_whole_line=False)

    def _numbers_near(
        self, row: int, column: int, cells: list[str], meaning: Meaning
    ) -> tuple[list[Entry], int]:
        """A label's values, and where they end: to its right, else to its left, else below it."""
        label, decimal = cells[column], self._grid.decimal
        entries, end = _numbers_after(label, column + 1, cells, decimal)
        if meaning.key == "time" and not entries:
            entries, end = _texts_after(column, cells, meaning)
            if len(entries) == 2 and [":" in str(one.value) for one in entries] == [False, True]:
                entries = [replace(entries[0], value=f"{entries[0].value} {entries[1].value}")]
        if entries or any(cells[column + 1 : column + 2]):
            return entries, end
        is_spent = column > 1 and cells[column - 2] and self._grid.kinds[row, column - 2] == TEXT
        left = cells[column - 1] if column and not is_spent else ""
        if left and meaning.key == "time" and self._grid.kinds[row, column - 1] == TEXT and left[0].isdigit():
            return [Entry(label, left)], end
        entries = _numbers_after(label, 0, [left], decimal)[0]
        if not entries and np.count_nonzero(self._grid.kinds[row]) == 1:
            below = self._cells(row + 1)
            if not any(below[:column]):
                entries = _numbers_after(label, 0, below[column : column + 1], decimal)[0]
        return [replace(entry, column=None) for entry in entries], end

    def _titled(self, entries: list[Entry]) -> tuple[Entry, ...]:
        """With the names above them, if each has one. A model's values beside measured ones are left out."""
        titles = self._titles
        names = [titles[one.column] if one.column and one.column < len(titles) else "" for one in entries]
        if not all(names):
            return tuple(entries)
        named = [replace(entry, name=name) for entry, name in zip(entries, names, strict=True)]
        return tuple([one for one in named if not _is_no_measurement(one.name)] or named)

    def _table_under(self, row: int, header: list[str]) -> tuple[list[Fact], int]:
        """The columns of a table that has a row for each curve under this `header`, and its last row."""
        grid, first = self._grid, row + 1
        if sum(map(bool, header)) < 2 or (row not in self._taken and (grid.kinds[row] == NUMBER).any()):
            return [], -1
        if grid.separator == WHITESPACE:
            header = header_cells(grid, row, sum(map(bool, self._cells(first))))
        if is_unit_row(self._cells(first)) and not any(map(_VALUE.fullmatch, self._cells(first))):
            header, first = with_units(header, self._cells(first)), first + 1
        meanings = {column: found for column, cell in enumerate(header) if (found := label_meaning(cell))}
        numeric = [column for column, one in meanings.items() if one.quantities and one.key != "time"]
        if not numeric or any(_VALUE.fullmatch(cell) for cell in header if cell and cell[-1].isdigit()):
            return [], -1
        naming = [column for column, one in meanings.items() if one.key in (*NAMES, "direction")]
        records = self._records(first, len(header), numeric, naming)
        if records and not naming:
            kinds = grid.kinds[first]
            naming = [
                c for c, cell in enumerate(records[0]) if cell and kinds[c] == TEXT and c not in meanings
            ][:1]
        names = [" ".join(record[column] for column in naming).strip() for record in records]
        kept = [(name, one) for name, one in zip(names, records, strict=True) if not _is_no_measurement(name)]
        facts = [
            Fact(
                meaning,
                row,
                column,
                tuple(self._entry(header[column], record[column], meaning, name) for name, record in kept),
            )
            for column, meaning in meanings.items()
            if kept
        ]
        return facts, first + len(records) - 1

    def _records(self, first: int, width: int, numeric: list[int], naming: list[int]) -> list[list[str]]:
        """The rows from `first` that have numbers in the `numeric` columns, up to a blank line or another label."""
        grid, records = self._grid, []
        for row in range(first, min(first + _MOST_ROWS, self._is_point.size)):
            cells = self._cells(row)
            if grid.separator == WHITESPACE and sum(map(bool, cells)) != width:
                break
            cells = (cells + [""] * width)[:width]
            start = next((column for column, cell in enumerate(cells) if cell), 0)
            is_name = start in naming and _SHORT_NAME.fullmatch(cells[start])
            lead = None if is_name else label_meaning(cells[start])
            is_apart = row > first and grid.lines[row] - grid.lines[row - 1] > 1
            if is_apart or (lead and lead.quantities) or not any(_VALUE.fullmatch(cells[c]) for c in numeric):
                break
            records.append(cells)
        return records

    def _entry(self, label: str, cell: str, meaning: Meaning, name: str) -> Entry:
        if not meaning.quantities or (meaning.key == "time" and parse_number(cell) is None):
            return Entry(label, cell, name=name)
        value = _value(cell, self._grid.decimal)
        return Entry(label, math.nan if value is None else value, name=name)


def _is_no_measurement(name: str) -> bool:
    return bool(_STATISTIC.fullmatch(name)) or (is_second_best(name) and not any(map(str.isdigit, name)))


def _is_name_label(cell: str) -> bool:
    """True of "Pixel", and not of "Pixel 2" or "Cell A", which are names."""
    meaning = meaning_of(cell)
    return meaning is not None and not meaning.quantities and not any(map(str.isdigit, cell))


def _texts_after(column: int, cells: list[str], meaning: Meaning) -> tuple[list[Entry], int]:
    """Up to the next label. A value may itself read as one, as "Pixel 2" and "Dark" do."""
    label = cells[column]
    entries: list[Entry] = []
    if any(map(str.isdigit, label)) and not label.endswith((":", "=")):
        return entries, column
    keys = {meaning.key}
    for place in range(column + 1, len(cells)):
        cell = cells[place]
        if not cell:
            continue
        other = label_meaning(cell)
        is_label = other is not None and other.key not in keys and (bool(entries) or bool(other.quantities))
        if cell == label or cell.endswith((":", "=")) or (is_label and not cell[-1].isdigit()):
            return entries, place
        if other:
            keys |= {other.key, "light", "dark"} if other.key in ("light", "dark") else {other.key}
        entries.append(Entry(label, cell, place))
    return entries, len(cells)


def _numbers_after(label: str, start: int, cells: list[str], decimal: str) -> tuple[list[Entry], int]:
    """The numbers from `start` up to the next word, and where they end. Their unit may have a cell of its own."""
    entries: list[Entry] = []
    unit = ""
    end = len(cells)
    for column in range(start, len(cells)):
        cell = cells[column]
        if not cell:
            continue
        if (value := _value(cell, decimal)) is not None:
            entries.append(Entry(label, value, column))
        elif listed := _listed(cell, decimal):
            entries += [Entry(label, value) for value in listed]
        elif parse_unit(cell.strip("()[]")):
            unit = unit or cell.strip("()[]")
        else:
            end = column
            break
    if all(isinstance(one.value, float) and math.isnan(one.value) for one in entries):
        return [], end if entries else start
    if unit:
        entries = [
            replace(one, value=f"{one.value!r} {unit}") if isinstance(one.value, float) else one
            for one in entries
        ]
    return entries, end


def _value(cell: str, decimal: str) -> str | float | None:
    """A number, or as text a number with its unit. A list that was split at its commas leaves brackets."""
    if cell.lower() in _NO_VALUE:
        return math.nan
    found = _VALUE.fullmatch(cell.lstrip("[("))
    number = parse_number(found[1], decimal) if found else None
    if found is None or number is None:
        return None
    unit = found[2].strip("()[] ")
    if not unit:
        return number
    return f"{number!r} {unit}" if parse_unit(unit) else None


def _listed(text: str, decimal: str) -> list[str | float]:
    """From "0.16 cm2", "0.16; 0.25" or "[0.16, 0.25] cm2"."""
    if text.startswith(("[", "(", "{")):
        text = re.sub(r"[\])}]", " ", text[1:], count=1).strip()
        if "." in text:
            text = text.replace(",", " ")
    found = _NUMBERS_AND_UNIT.fullmatch(text)
    if not found:
        return []
    values = [_value(f"{one} {found[2] or ''}".strip(), decimal) for one in re.split(r"[,;]?\s+|;", found[1])]
    return [] if None in values else [value for value in values if value is not None]


def _inline(text: str, row: int, column: int, cells: list[str], decimal: str) -> Iterator[Fact]:
    """From text such as "Area: 0.16 cm2; T = 25 C". A list may go on in the next `cells`."""
    if ":" not in text and "=" not in text:
        return
    masked = _BRACKETED.sub(lambda found: "_" * len(found[0]), text)
    cuts = [
        0,
        *(cut.end() for cut in re.finditer(r"(?:;|,\s)(?=\s*[^\W\d][^;,]{0,60}[:=])", masked)),
        len(text),
    ]
    for start, stop in pairwise(cuts):
        mark = re.compile(r"[:=]").search(masked, start, stop)
        meaning = meaning_of(text[start : mark.start()]) if mark else None
        if not mark or not meaning:
            continue
        label, value = text[start : mark.start()].strip(), text[mark.end() : stop].strip(" ;,")
        if not value:
            continue
        values: list[str | float] = [value]
        if meaning.quantities and meaning.key != "time":
            values = _listed(value, decimal) or _listed(re.split(r"[;,]\s", value)[0], decimal)
        entries = [Entry(label, one, column if len(values) == 1 else None) for one in values]
        if entries and meaning.quantities and stop == len(text):
            entries += _numbers_after(label, column + 1, cells, decimal)[0]
        if entries:
            yield Fact(meaning, row, column, tuple(entries))


def _spaced(text: str, row: int, column: int, decimal: str, is_whole_line: bool = True) -> Iterator[Fact]:
    """From "Area 0.16 cm2". In "Temperature probe 1 (°C)" the number is part of the label."""
    for space in re.finditer(r"\s(?=[-+\[]?\d)", text[:_LONGEST]):
        label, rest = text[: space.start()], text[space.end() :]
        meaning = meaning_of(label)
        if not meaning or not meaning.quantities or re.fullmatch(r"\d{1,2}\s*[(\[].*", rest):
            continue
        if not is_whole_line and re.fullmatch(r"\d\W*", rest):
            continue
        if values := _listed(rest, decimal):
            yield Fact(meaning, row, column, tuple(Entry(label, value) for value in values))
            return
