"""A table's cells: the numbers in one array, and the text of the rows that have any."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from fitting.arrays import Array, Indices
from labapp.exchange.table.blocks import (
    EMPTY,
    JOINER,
    NUMBER,
    TEXT,
    Block,
    Kinds,
    Lines,
    Words,
    block_of_lines,
    block_of_rows,
    stacked,
)
from labapp.exchange.table.bulk import words_of_column
from labapp.exchange.table.numbers import find_decimal, find_separator
from labapp.exchange.table.records import WHITESPACE, one_line_each, split_lines

__all__ = ["EMPTY", "NUMBER", "TEXT", "Chunk", "Grid", "build_grid", "grid_of_text"]

_CHUNK = 1 << 16  # characters
_LARGE_CHUNK = 1 << 20
_LARGE_TEXT = 1 << 23
_SAMPLE_LINES = 120
_ROWS_AT_ONCE = 4096
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", WHITESPACE: "spaces"}

Chunk = tuple[Sequence[int], list[list[str]]]
"""Line numbers, and the cells of those lines."""


class Texts(Mapping[int, str]):
    """The rows that have text, by their place in the grid. Each is split into cells only when it is asked for."""

    def __init__(self, written: Words, separator: str) -> None:
        self._written = written
        self._separator = separator
        self.mask = written.astype(bool)
        self.rows = np.flatnonzero(self.mask)

    def __contains__(self, row: object) -> bool:
        return bool(isinstance(row, int | np.integer) and 0 <= row < self.mask.size and self.mask[row])

    def __iter__(self) -> Iterator[int]:
        return map(int, self.rows)

    def __len__(self) -> int:
        return self.rows.size

    def __getitem__(self, row: int) -> str:
        if row not in self:
            raise KeyError(row)
        return JOINER.join(self.cells(row))

    def cells(self, row: int) -> list[str]:
        line: str = self._written[row]
        return line.split(JOINER) if self._separator == JOINER else split_lines([line], self._separator)[0]

    def column(self, column: int, rows: Indices) -> list[str]:
        """The cell of each of `rows`, all of which have text."""
        if self._separator != JOINER:
            cells = words_of_column(self._written[rows].tolist(), self._separator, column)
            if cells is not None:
                return cells
        return ["".join(self.cells(row)[column : column + 1]).strip() for row in rows.tolist()]


@dataclass(frozen=True)
class Grid:
    """Blank lines are left out; `lines` has each row's number in the file. `kinds` holds EMPTY, NUMBER or TEXT."""

    values: Array
    kinds: Kinds
    lines: Lines
    texts: Texts
    separator: str
    decimal: str

    def cells(self, row: int) -> list[str]:
        """As written if the row has any text; else its numbers, written anew."""
        if row in self.texts:
            return [cell.strip() for cell in self.texts.cells(row)]
        return [
            f"{value + 0.0:.12g}" if kind else ""  # adding turns -0 into 0
            for value, kind in zip(self.values[row].tolist(), self.kinds[row].tolist(), strict=True)
        ]

    def column(self, column: int, rows: Indices) -> Words:
        """What `cells` gives in one column of each of `rows`, at a fraction of the cost."""
        words = np.full(rows.size, "", dtype=object)
        has_text = self.texts.mask[rows]
        written = np.flatnonzero(has_text)
        for start in range(0, written.size, _ROWS_AT_ONCE):
            places = written[start : start + _ROWS_AT_ONCE]
            words[places] = self.texts.column(column, rows[places])
        plain = ~has_text & (self.kinds[rows, column] != EMPTY)
        distinct, which = np.unique(self.values[rows[plain], column] + 0.0, return_inverse=True)
        words[plain] = np.array([f"{value:.12g}" for value in distinct.tolist()], dtype=object)[which]
        return words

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
    text = one_line_each(text)
    sample = _sample(text)
    separator = find_separator(sample)
    decimal = decimal or find_decimal(split_lines(sample, separator), separator)
    blocks = [block_of_lines(numbers, lines, separator, decimal) for numbers, lines in _chunks(text)]
    return _grid(stacked(blocks), separator, separator, decimal)


def build_grid(chunks: Iterable[Chunk], separator: str, decimal: str) -> Grid:
    """From cells that are split already."""
    blocks = [
        block_of_rows(np.asarray(numbers, dtype=np.int64), rows, decimal, [JOINER.join(row) for row in rows])
        for numbers, rows in chunks
    ]
    return _grid(stacked(blocks), JOINER, separator, decimal)


def _grid(whole: Block, between_cells: str, separator: str, decimal: str) -> Grid:
    return Grid(
        whole.values, whole.kinds, whole.lines, Texts(whole.written, between_cells), separator, decimal
    )


def _sample(text: str) -> list[str]:
    """Whole lines from five places in the text."""
    if len(text) <= _CHUNK:
        lines = [line for line in text.split("\n") if line]
        return lines[:1] + lines[1 :: 1 + len(lines) // (5 * _SAMPLE_LINES)]
    sample = []
    end = 0
    for place in range(0, len(text), len(text) // 5 + 1):
        start = text.rfind("\n", 0, place) + 1
        if start >= end:
            end = _line_end(text, start + _CHUNK // 2)
            sample += [line for line in text[start:end].split("\n") if line][:_SAMPLE_LINES]
    return sample


def _line_end(text: str, place: int) -> int:
    end = text.find("\n", place)
    return len(text) if end < 0 else end


def _chunks(text: str) -> Iterator[tuple[Lines, list[str]]]:
    """Lines that are not empty, with their numbers."""
    start = 0
    first_line = 1
    while start < len(text):
        is_in_bulk = start and len(text) > _LARGE_TEXT  # the first chunk has the header
        end = _line_end(text, start + (_LARGE_CHUNK if is_in_bulk else _CHUNK))
        lines = text[start:end].replace("\ufeff", "").split("\n")
        numbers = np.arange(first_line, first_line + len(lines), dtype=np.int64)
        start = end + 1
        first_line += len(lines)
        if not all(lines):
            numbers = numbers[np.array(lines, dtype=object).astype(bool)]
            lines = list(filter(None, lines))
        yield numbers, lines
