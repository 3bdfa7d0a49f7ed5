"""Parses lines that are all alike in one step, to the very numbers that `float` gives."""

import io
from collections.abc import Sequence
from typing import Literal

import numpy as np

from labapp.exchange.table.records import WHITESPACE

MANY_LINES = 10_000
"""From so many on, pandas' parser is worth its start-up."""

_SWAPPED_MARKS = str.maketrans(",.", ".,")
_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
# pandas multiplies or divides a number's digits by a power of ten. That rounds rightly if a float holds both exactly.
_EXACT_DIGITS = 15
_EXACT_POWER = 22


def columns_of(
    lines: list[str], separator: str, decimal: str, is_number: Sequence[bool]
) -> list[np.ndarray] | None:
    """Floats where `is_number`, and else strings. None if a line does not fit, or might be split otherwise."""
    text = "\n".join(lines)
    if _has_doubtful_quotes(text, separator):
        return None
    if len(lines) >= MANY_LINES and (columns := _by_pandas(text, lines, separator, decimal, is_number)):
        return columns
    if decimal == ",":
        lines = text.translate(_SWAPPED_MARKS).split("\n")
    fields = [("", float if number else object) for number in is_number]
    table = _by_numpy(lines, separator, np.dtype(float if all(is_number) else fields))
    if table is None:
        return None
    columns = [table[name] for name in table.dtype.names] if table.dtype.names else list(table.T)
    if len(columns) != len(is_number):
        return None
    return [
        column if number or decimal != "," else _swapped_back(column)
        for column, number in zip(columns, is_number, strict=True)
    ]


def words_of_column(lines: list[str], separator: str, column: int) -> list[str] | None:
    """One cell of each line, or None."""
    text = "".join(lines)
    if not text.strip() or _has_doubtful_quotes(text, separator):
        return None
    cells = _by_numpy(lines, separator, np.dtype(object), column)
    return None if cells is None else list(map(str.strip, cells.tolist()))


def _has_doubtful_quotes(text: str, separator: str) -> bool:
    return '"' in text and (separator == WHITESPACE or ' "' in text)


def _swapped_back(cells: np.ndarray) -> np.ndarray:
    return np.array("\n".join(cells.tolist()).translate(_SWAPPED_MARKS).split("\n"), dtype=object)


def _by_numpy(
    lines: list[str], separator: str, dtype: np.dtype, column: int | None = None
) -> np.ndarray | None:
    delimiter = None if separator == WHITESPACE else separator
    dimensions: Literal[1, 2] = 2 if dtype.kind == "f" else 1
    try:
        table = np.loadtxt(lines, dtype, None, delimiter, usecols=column, ndmin=dimensions, quotechar='"')
    except ValueError:
        return None
    return table if len(table) == len(lines) else None


def _by_pandas(
    text: str, lines: list[str], separator: str, decimal: str, is_number: Sequence[bool]
) -> list[np.ndarray] | None:
    """Three times as fast as numpy, but exact only for short numbers of moderate size."""
    if separator == WHITESPACE and not all(is_number):
        return None
    data = text.encode(errors="replace")
    digits = data.translate(_DIGITS_AS_ZEROS, b"," if decimal == "," else b".")
    longest = next((count for count in (8, _EXACT_DIGITS) if b"0" * (count + 1) not in digits), None)
    if longest is None:
        return None
    import pandas as pd

    try:
        table = pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if separator == WHITESPACE else separator,
            decimal="," if decimal == "," else ".",
            header=None,
            dtype={place: float if number else object for place, number in enumerate(is_number)},
            na_filter=False,
            low_memory=False,
        )
    except ValueError:
        return None
    if table.shape != (len(lines), len(is_number)):
        return None
    columns = [np.array(table[place]) for place in range(len(is_number))]
    is_extreme = np.zeros(len(lines), dtype=bool)
    for column, number in zip(columns, is_number, strict=True):
        if number:
            size = np.abs(column)
            is_extreme |= (size > 0) & (
                (size < 10.0 ** (longest - _EXACT_POWER)) | (size > 10.0**_EXACT_POWER)
            )
    extreme = np.flatnonzero(is_extreme)
    if extreme.size >= min(MANY_LINES, len(lines)):
        return None
    if extreme.size:
        exact = columns_of([lines[row] for row in extreme.tolist()], separator, decimal, is_number)
        if exact is None:
            return None
        for column, values in zip(columns, exact, strict=True):
            column[extreme] = values
    return columns
