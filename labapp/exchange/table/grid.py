"""A table's cells: the numbers in one array, and the text of the rows that have any."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from fitting.arrays import Array
from fitting.errors import InputError
from labapp.exchange.table.numbers import (
    WHITESPACE,
    find_decimal,
    find_separator,
    parse_number,
    split_lines,
    unit_after,
)

EMPTY, NUMBER, TEXT = range(3)
_CHUNK = 1 << 16  # characters
_SAMPLE_LINES = 120
_JOINER = "\x1f"
_MOST_SPARSE = 20  # cells of the grid for each cell of the file
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", WHITESPACE: "spaces"}

Chunk = tuple[Sequence[int], list[list[str]]]
"""Line numbers, and the cells of those lines."""


@dataclass(frozen=True)
class Grid:
    """Blank lines are left out; `lines` has each row's number in the file. `kinds` holds EMPTY, NUMBER or TEXT."""

    values: Array
    kinds: NDArray[np.int8]
    lines: NDArray[np.int64]
    texts: dict[int, str]
    separator: str
    decimal: str

    def cells(self, row: int) -> list[str]:
        """As written if the row has any text; else its numbers, written anew."""
        if row in self.texts:
            return [cell.strip() for cell in self.texts[row].split(_JOINER)]
        return [
            f"{value:.12g}" if kind else ""
            for value, kind in zip(self.values[row], self.kinds[row], strict=True)
        ]

    @property
    def description(self) -> str:
        marks = ", decimal commas" if self.decimal == "," else ""
        return f"separated by {_SEPARATOR_NAMES[self.separator]}{marks}" if self.separator else "a worksheet"

    def transposed(self) -> "Grid":
        rows = [
            list(column) for column in zip_longest(*map(self.cells, range(len(self.lines))), fillvalue="")
        ]
        return build_grid([(range(1, len(rows) + 1), rows)], self.separator, self.decimal)


def grid_of_text(text: str, decimal: str | None = None) -> Grid:
    sample = _sample(text)
    separator = find_separator(sample)
    decimal = decimal or find_decimal(split_lines(sample, separator), separator)
    return build_grid(_chunks(text, separator), separator, decimal)


def _sample(text: str) -> list[str]:
    """Whole lines from five places in the text."""
    if len(text) <= _CHUNK:
        lines = text.split("\n")
        return lines[:: 1 + len(lines) // (5 * _SAMPLE_LINES)]
    pieces = (text[start : start + _CHUNK].split("\n") for start in range(0, len(text), len(text) // 5))
    return [line for lines in pieces for line in (lines[1:-1] or [lines[0][:2000]])[:_SAMPLE_LINES]]


def _chunks(text: str, separator: str) -> Iterator[Chunk]:
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + _CHUNK)
        end = len(text) if end < 0 else end
        lines = text[start:end].replace("\ufeff", "").split("\n")
        numbers: Sequence[int] = range(number, number + len(lines))
        start, number = end + 1, number + len(lines)
        if not all(lines):
            numbers, lines = (
                [at for at, line in zip(numbers, lines, strict=True) if line],
                list(filter(None, lines)),
            )
        yield numbers, split_lines(lines, separator)


def build_grid(chunks: Iterable[Chunk], separator: str, decimal: str) -> Grid:
    texts: dict[int, str] = {}
    blocks, count, filled = [], 0, 0
    for numbers, rows in chunks:
        if not rows:
            continue
        filled += sum(map(len, rows))
        _check_density(len(rows), max(map(len, rows)), filled)
        columns = [_column(cells, decimal) for cells in zip_longest(*rows, fillvalue="")]
        if not columns:
            continue
        values, kinds = (
            np.array([column[0] for column in columns]).T,
            np.array([column[1] for column in columns]).T,
        )
        kept = np.flatnonzero(kinds.any(axis=1))
        wordy = (kinds[kept] == TEXT).any(axis=1)
        if kept.size and any(map(unit_after, rows[kept[-1]])):
            wordy[:] = True
        texts |= {count + place: _JOINER.join(rows[kept[place]]) for place in np.flatnonzero(wordy).tolist()}
        blocks.append((values[kept], kinds[kept], np.asarray(numbers, dtype=np.int64)[kept]))
        count += kept.size
    width = max((block[0].shape[1] for block in blocks), default=0)
    _check_density(count, width, filled)
    grid = Grid(
        np.full((count, width), np.nan),
        np.zeros((count, width), np.int8),
        np.zeros(count, np.int64),
        texts,
        separator,
        decimal,
    )
    while blocks:
        values, kinds, lines = blocks.pop()
        rows_here = slice(count - len(lines), count)
        (
            grid.values[rows_here, : values.shape[1]],
            grid.kinds[rows_here, : values.shape[1]],
            grid.lines[rows_here],
        ) = values, kinds, lines
        count -= len(lines)
    return grid


def _check_density(rows: int, width: int, filled: int) -> None:
    if rows * width > max(_MOST_SPARSE * filled, 2_000_000) or width > 100_000:
        raise InputError(f"It is no table: one row has {width:,} cells.")


def _column(cells: Sequence[str], decimal: str) -> tuple[Array, NDArray[np.int8]]:
    """Values and kinds. A column of plain numbers, or of nothing, is converted in one step."""
    joined = _JOINER.join(cells)
    if len(joined) == len(cells) - 1:
        return np.full(len(cells), np.nan), np.zeros(len(cells), np.int8)
    if joined.isascii() and "_" not in joined and not (decimal == "," and "." in joined):
        try:
            plain = cells if decimal == "." else joined.replace(",", ".").split(_JOINER)
            values = np.array(plain, dtype=float)
            return np.where(np.isinf(values), np.nan, values), np.full(len(cells), NUMBER, np.int8)
        except ValueError:
            pass
    if all(":" in cell for cell in cells):  # time stamps
        return np.full(len(cells), np.nan), np.full(len(cells), TEXT, np.int8)
    parsed = {cell: parse_number(cell, decimal) for cell in set(cells)}
    kinds = {
        cell: NUMBER if value is not None else TEXT if cell.strip() else EMPTY
        for cell, value in parsed.items()
    }
    numbers = {
        cell: math.nan if value is None or math.isinf(value) else value for cell, value in parsed.items()
    }
    return np.array([numbers[cell] for cell in cells]), np.array([kinds[cell] for cell in cells], np.int8)
