"""The layout with one curve to a row, whose voltages and currents are lists in cells."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from fitting.arrays import Array
from labapp.exchange.table.grid import NUMBER, Grid
from labapp.exchange.table.headings import read_heading
from labapp.exchange.table.lists import KEYED_START, SHORTEST_LIST, Damage, looks_like_list, parse_list
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.rows import beside
from labapp.exchange.table.rows.records import (
    Field,
    Record,
    Skipped,
    check_count,
    finished,
    spread,
    traces_of,
)
from labapp.exchange.traces.trace import Remarks, Trace

_FIRST_ROWS = 300  # that are searched for lists, with a spread of the rest
_LONGEST_HEADING = 60
_MOST_PARTS = 6  # series in one cell
_KEYED = re.compile(r"""["']([^"']{1,60})["']\s*:\s*((?:array\()?\[[^\[\]]*\]\)?|[-+\d.eE]+|null|NaN)""")

Parts = dict[str, Array | Damage]
"""The series in one cell, by their keys or numbers. A plain list has the key ""."""


def traces_in_lists(grid: Grid, options: ReadOptions, remarks: Remarks) -> list[Trace]:
    """No traces unless lists hold the better part of the table."""
    rows, probed = grid.texts.rows, _probed_rows(grid)
    found = {row: columns for row in probed if (columns := _list_columns(grid.cells(row)))}
    if not found or not _are_the_data(grid, found, len(probed)):
        return []
    check_count(rows.size - beside.PREAMBLE_ROWS)
    skipped = Skipped()
    traces = []
    starts = _table_starts(grid, _first_row(grid, found))
    for start, stop in pairwise([*starts, len(grid.lines)]):
        table = _Table(grid, range(start, stop))
        if len(table.fields) < 2 and len(starts) == 1:
            return []  # one list to a row
        if table.fields:
            traces += traces_of(table.fields, list(table.records(skipped)), options, remarks, skipped)
    return finished(traces, skipped, remarks, "Each row holds a curve, as lists in its cells.")


def lone_list_column(grid: Grid) -> int | None:
    """The column that has lists, if there is just one."""
    columns = {column for row in _probed_rows(grid) for column in _list_columns(grid.cells(row))}
    return columns.pop() if len(columns) == 1 else None


def _probed_rows(grid: Grid) -> list[int]:
    rows = grid.texts.rows
    return sorted({*rows[:_FIRST_ROWS].tolist(), *rows[:: 1 + rows.size // _FIRST_ROWS].tolist()})


def _list_columns(cells: Sequence[str]) -> tuple[int, ...]:
    return tuple(
        column
        for column, cell in enumerate(cells)
        if len(cell) > SHORTEST_LIST and (looks_like_list(cell) or _has_keyed_lists(cell))
    )


def _has_keyed_lists(cell: str) -> bool:
    return bool(KEYED_START.match(cell)) and "[" in cell and len(_parts(cell)) > 1


def _are_the_data(grid: Grid, found: dict[int, tuple[int, ...]], probed: int) -> bool:
    """As against a list or two in the settings above columns of points."""
    rows_with_lists = len(found) * len(grid.texts) / probed
    if rows_with_lists > len(grid.lines) / 3:
        return True
    row = spread(list(found))[-1]
    characters = sum(len(grid.cells(row)[column]) for column in found[row])
    return bool(rows_with_lists * characters / 10 > (grid.kinds == NUMBER).sum())


def _first_row(grid: Grid, found: dict[int, tuple[int, ...]]) -> int:
    """The first with lists where most rows have them, or the first under its header, as a log may start at night."""
    ((usual, _),) = Counter(found.values()).most_common(1)
    first = next(row for row, columns in found.items() if columns == usual)
    return next((row + 1 for row in range(first - 1, -1, -1) if _is_header(grid, row)), first)


def _is_header(grid: Grid, row: int) -> bool:
    if row not in grid.texts or (grid.kinds[row] == NUMBER).any():
        return False
    cells = grid.cells(row)
    if _list_columns(cells):
        return False
    quantities = {read_heading(cell).quantity for cell in cells if len(cell) < _LONGEST_HEADING}
    return "voltage" in quantities and bool(quantities & {"current", "density"})


def _table_starts(grid: Grid, first: int) -> list[int]:
    """Files that were joined have a header each, and their columns may differ."""
    headers = {row for row in range(first, len(grid.lines) - 1) if _is_header(grid, row)}
    return [first, *(row + 1 for row in sorted(headers) if row + 1 not in headers)]


def _parts(cell: str) -> Parts:
    if KEYED_START.match(cell):
        by_key: dict[str, list[str]] = {}
        for found in _KEYED.finditer(cell):
            by_key.setdefault(found[1], []).append(found[2])
        lists = {key: ",".join(texts) for key, texts in by_key.items() if len(texts) > 1 or "[" in texts[0]}
        if not cell.endswith(("}", "]")):
            return dict.fromkeys(lists, Damage("is cut off"))
        return {key: parse_list(text) for key, text in lists.items()}
    values = parse_list(cell)
    if isinstance(values, Damage) or values.ndim == 1:
        return {"": values}
    series = values.T if values.shape[0] > values.shape[1] else values
    return {str(number): np.array(one) for number, one in enumerate(series[:_MOST_PARTS], 1)}


class _Table:
    """The `rows` under one header."""

    def __init__(self, grid: Grid, rows: range) -> None:
        self._grid = grid
        self._rows = rows
        self.fields: list[Field] = []
        self._sources: list[tuple[int, str]] = []  # the column and the key of each field
        listed = [(row, columns) for row in rows if (columns := _list_columns(grid.cells(row)))]
        if not listed:
            return
        self._first = listed[0][0]
        counts = Counter(column for _, columns in listed for column in columns)
        self._columns = sorted(column for column, count in counts.items() if count > len(listed) / 4)
        self._header, header_row = beside.header_above(grid, rows.start, self._columns or [0])
        cells = grid.cells(self._first)
        if self._header and len(cells) == len(self._header) + 1 and cells[-1]:
            self._header.insert(0, "")  # R gives its row names no heading
        above = range(header_row - 1, max(header_row - beside.PREAMBLE_ROWS, -1), -1)
        preamble = []
        for row in above:
            if _list_columns(grid.cells(row)) == listed[0][1]:
                break  # the table before this one
            preamble.append(row)
        self._shared = beside.for_all(beside.in_rows(grid, preamble), self._header)
        sample = [grid.cells(row) for row, _ in spread(listed)]
        for column in self._columns:
            self._add_fields(column, [cells[column] for cells in sample if column < len(cells)])

    def _add_fields(self, column: int, cells: list[str]) -> None:
        whole = [tuple(parts) for parts in map(_parts, cells) if not isinstance(parts.get(""), Damage)]
        keys = Counter(whole).most_common(1)[0][0] if whole else ("",)
        heading = self._header[column] if column < len(self._header) else ""
        for key, label in zip(keys, _labels(heading, keys), strict=True):
            place, number = f"column {column + 1}", str(column + 1)
            if key:
                place, number = f"part {key} of {place}", f"{number}.{key.lower()}"
            self.fields.append(Field(label, place, number))
            self._sources.append((column, key))

    def records(self, skipped: Skipped) -> Iterator[Record]:
        grid = self._grid
        for row in self._rows:
            cells, line = grid.cells(row), int(grid.lines[row])
            if cells == self._header or _is_header(grid, row):
                continue
            if self._header and any(cells[len(self._header) :]):
                skipped.add(line, "there are more cells than headings")
                continue
            cells += [""] * (self._columns[-1] + 1 - len(cells))
            parts = {column: _parts(cells[column]) for column in self._columns}
            series = [_part(parts[column], key) for column, key in self._sources]
            if row == len(grid.lines) - 1 and len(cells) < len(self._header) and row != self._first:
                skipped.add(line, "the row is cut off")
                continue
            scalars = [(column, cell) for column, cell in enumerate(cells) if column not in parts]
            yield Record(
                line, series, [*beside.under_headings(self._header, scalars, grid.decimal), *self._shared]
            )


def _part(parts: Parts, key: str) -> Array | Damage:
    found = parts.get(key)
    if found is None:
        whole = parts.get("")
        return whole if isinstance(whole, Damage) else Damage("is not written as in the other rows")
    return found


def _labels(heading: str, keys: Sequence[str]) -> Sequence[str]:
    """Of the parts of a cell: their keys, or else from a heading such as "points (V, mA)"."""
    if keys == ("",):
        return [heading]
    if not all(key.isdigit() for key in keys):
        return keys
    inside = re.search(r"[(\[]+(.*[,;].*?)[)\]]+$", heading)
    for text in (heading, inside[1] if inside else ""):
        labels = [label.strip() for label in re.split("[,;]", text)]
        are_whole = len(labels) == len(keys) and all(one.count("(") == one.count(")") for one in labels)
        if are_whole and any(read_heading(label).quantity == "voltage" for label in labels):
            return labels
    return [""] * len(keys)
