"""Turns some lines of a table into numbers: regular lines in one step, and the others cell by cell."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from fitting.arrays import Array
from fitting.errors import InputError
from labapp.exchange.table.bulk import columns_of
from labapp.exchange.table.numbers import parse_duration, parse_number, unit_after
from labapp.exchange.table.records import MOST_COLUMNS, split_lines

EMPTY, NUMBER, TEXT = range(3)
_WITH_UNIT = 3  # a number such as "12 mA", whose row is kept as written too
JOINER = "\x1f"
_MOST_SPARSE = 20  # cells of the grid for each cell of the file
_ALWAYS_ALLOWED_CELLS = 2_000_000
_FEWEST_REGULAR = 16  # lines that are worth trying in one step
_MOST_AT_ONCE = 5000  # lines that are read cell by cell
_FEWEST_DURATIONS = 5  # cells such as "12 ms" that make a column of times
_OF_NUMBERS = b"0123456789+-.eE "

Kinds = NDArray[np.int8]
Lines = NDArray[np.int64]
Words = NDArray[np.object_]


@dataclass(frozen=True)
class Block:
    """Rows that are not blank. `written` has those with text in them, and None for the rest.

    `cell_count` is of the cells that the file spells out.
    """

    values: Array
    kinds: Kinds
    lines: Lines
    written: Words
    cell_count: int


def block_of_rows(lines: Lines, rows: Sequence[Sequence[str]], decimal: str, written: Sequence[str]) -> Block:
    """Cell by cell. `lines` are the rows' numbers in the file."""
    width = max(map(len, rows), default=0)
    cell_count = sum(map(len, rows))
    check_density(len(rows), width, cell_count)
    values = np.full((len(rows), width), np.nan)
    kinds = np.zeros(values.shape, np.int8)
    if width > max(len(rows), _FEWEST_REGULAR):
        for place, row in enumerate(rows):
            values[place, : len(row)], kinds[place, : len(row)] = _converted(row, decimal)
    else:
        for place, column in enumerate(zip_longest(*rows, fillvalue="")):
            values[:, place], kinds[:, place] = _converted(column, decimal)
    return _block(values, kinds, lines, written, cell_count)


def block_of_lines(numbers: Lines, lines: list[str], separator: str, decimal: str) -> Block:
    """The same as `block_of_rows` gives for the lines' cells, but sooner where most lines are alike."""
    if len(lines) >= _FEWEST_REGULAR:
        if block := _regular_block(numbers, lines, separator, decimal):
            return block
        usual = _usual_lines(lines, separator)
        every = np.array(lines, dtype=object)
        if not usual.all() and (
            block := _regular_block(numbers[usual], every[usual].tolist(), separator, decimal)
        ):
            others = every[~usual].tolist()
            whole = stacked(
                [block, block_of_rows(numbers[~usual], split_lines(others, separator), decimal, others)]
            )
            order = whole.lines.argsort(kind="stable")
            return Block(
                whole.values[order],
                whole.kinds[order],
                whole.lines[order],
                whole.written[order],
                whole.cell_count,
            )
    if len(lines) > _MOST_AT_ONCE:  # so that one odd cell slows only its neighbours
        halves = slice(len(lines) // 2), slice(len(lines) // 2, None)
        return stacked([block_of_lines(numbers[half], lines[half], separator, decimal) for half in halves])
    return block_of_rows(numbers, split_lines(lines, separator), decimal, lines)


def stacked(blocks: list[Block]) -> Block:
    """One under another. `blocks` is emptied on the way, so that a large table is not held twice."""
    stop = sum(block.lines.size for block in blocks)
    width = max((block.values.shape[1] for block in blocks), default=0)
    cell_count = sum(block.cell_count for block in blocks)
    check_density(stop, width, cell_count)
    whole = Block(
        np.full((stop, width), np.nan, order="F"),  # each column in one piece, as most work runs down them
        np.zeros((stop, width), np.int8, order="F"),
        np.zeros(stop, np.int64),
        np.empty(stop, dtype=object),
        cell_count,
    )
    while blocks:
        block = blocks.pop()
        height, block_width = block.values.shape
        rows = slice(stop - height, stop)
        whole.values[rows, :block_width] = block.values
        whole.kinds[rows, :block_width] = block.kinds
        whole.lines[rows] = block.lines
        whole.written[rows] = block.written
        stop -= height
    return whole


def check_density(rows: int, width: int, filled: int) -> None:
    if rows * width > max(_MOST_SPARSE * filled, _ALWAYS_ALLOWED_CELLS) or width > MOST_COLUMNS:
        raise InputError(f"It is no table: one row has {width:,} cells.")


def _regular_block(numbers: Lines, lines: list[str], separator: str, decimal: str) -> Block | None:
    """None unless every line has as many cells as the middle one, and plain numbers wherever that has them."""
    (model,) = split_lines([lines[len(lines) // 2]], separator)
    is_number = [parse_number(cell, decimal) is not None and not unit_after(cell) for cell in model]
    if not any(is_number) or decimal == separator:
        return None
    columns = columns_of(lines, separator, decimal, is_number)
    if columns is None:
        return None
    values = np.empty((len(lines), len(model)), order="F")
    kinds = np.full(values.shape, NUMBER, np.int8, order="F")
    for place, column in enumerate(columns):
        if is_number[place]:
            values[:, place] = column
        else:
            values[:, place], kinds[:, place] = _converted(column.tolist(), decimal)
    return _block(values, kinds, numbers, lines, values.size)


def _usual_lines(lines: list[str], separator: str) -> NDArray[np.bool_]:
    """Those that are like most once their numbers are taken out, as against headers between sweeps."""
    of_numbers = _OF_NUMBERS if separator == "," else _OF_NUMBERS + b","
    outlines = "\n".join(lines).encode(errors="replace").translate(None, of_numbers).split(b"\n")
    ((usual, _),) = Counter(outlines[:: 1 + len(outlines) // 50]).most_common(1)
    return np.asarray(np.array(outlines, dtype=object) == np.array(usual, dtype=object))


def _block(values: Array, kinds: Kinds, lines: Lines, written: Sequence[str], cell_count: int) -> Block:
    values[np.isinf(values)] = np.nan
    most = kinds.max(axis=1, initial=EMPTY)
    texts = np.empty(len(written), dtype=object)
    if (most >= TEXT).any():
        texts[:] = written
        texts[most < TEXT] = None
        kinds[kinds == _WITH_UNIT] = NUMBER
    kept = slice(None) if most.all() else most != EMPTY
    return Block(values[kept], kinds[kept], lines[kept], texts[kept], cell_count)


def _converted(cells: Sequence[str], decimal: str) -> tuple[Array, Kinds]:
    """Values and kinds. Plain numbers, blanks and time stamps are converted in one step."""
    joined = JOINER.join(cells)
    if len(joined) <= len(cells) - 1 or not cells:  # nothing but joiners
        return np.full(len(cells), np.nan), np.zeros(len(cells), np.int8)
    if joined.isascii() and "_" not in joined and not (decimal == "," and "." in joined):
        plain = cells if decimal != "," else joined.replace(",", ".").split(JOINER)
        try:
            if all(plain):
                return np.array(plain, dtype=float), np.full(len(cells), NUMBER, np.int8)
            values = np.array([cell or "nan" for cell in plain], dtype=float)
            return values, np.array([NUMBER if cell else EMPTY for cell in plain], np.int8)
        except ValueError:
            pass
    if ":" in joined and all(":" in cell for cell in cells):
        return np.full(len(cells), np.nan), np.full(len(cells), TEXT, np.int8)
    numbers, kinds = _each_once(set(cells), decimal)
    if set(kinds.values()) == {TEXT}:
        return np.full(len(cells), np.nan), np.full(len(cells), TEXT, np.int8)
    return np.array([numbers[cell] for cell in cells]), np.array([kinds[cell] for cell in cells], np.int8)


def _each_once(cells: set[str], decimal: str) -> tuple[dict[str, float], dict[str, int]]:
    numbers = {}
    kinds = {}
    durations = {}
    for cell in cells:
        value = parse_number(cell, decimal)
        numbers[cell] = math.nan if value is None else value
        if value is not None:
            kinds[cell] = _WITH_UNIT if unit_after(cell) else NUMBER
            continue
        kinds[cell] = TEXT if cell.strip() else EMPTY
        if (seconds := parse_duration(cell, decimal)) is not None:
            durations[cell] = seconds
    if len(durations) >= min(_FEWEST_DURATIONS, len(cells)):  # fewer are settings or names
        numbers |= durations
        kinds |= dict.fromkeys(durations, _WITH_UNIT)
    return numbers, kinds
