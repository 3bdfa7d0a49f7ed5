"""Lists of numbers that are written into one cell."""

import re
from dataclasses import dataclass

import numpy as np

from fitting.arrays import Array
from fitting.curvefit.points import MAX_POINTS
from fitting.errors import InputError

SHORTEST_LIST = 4
"""Fewer numbers are a date, a range or a size."""

KEYED_START = re.compile(r"""\[?\s*\{\s*["']\w[^"']{0,60}["']\s*:""")
"""Of a JSON object or a Python dictionary, or of a list of them."""

_NUMBER = r"""['"]?(?:(?:np\.)?float\d*\()?(?:[-+−]?(?:[\d.]++(?:[eE][-+]?\d+)?|inf|nan)|null|none)['")]*+"""
_START = re.compile(
    rf"[\s']*(?:[a-z_.]*\(|<)?[\s\[({{]*+(?:{_NUMBER}[\s,;|\[\](){{}}]++){{{SHORTEST_LIST - 1}}}{_NUMBER}",
    re.IGNORECASE,
)
_SHORTENED = re.compile(r"(?<!\d)\.\.\.|\.{4}|…")
_SHORTENED_START = re.compile(r"\s*[\w.]*[\[({][-+\d.,eE\s\[\]()]*(?:\.\.\.|…)")
_WRAPPER = re.compile(r"\s*(?:[a-z_.]*array|tensor|list|c)\((.*)\)\s*", re.DOTALL | re.IGNORECASE)
_KEYWORD = re.compile(r",\s*(?:dtype|shape)=.*", re.DOTALL)
_SCALAR = re.compile(r"(?:np\.|numpy\.)?(?:float|int)\d*\(([^()]*)\)")
_NOTHING = re.compile(r"null|none|n/a|\bna\b", re.IGNORECASE)
_INNER = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_CLOSING = {"[": "]", "(": ")", "{": "}"}
_BRACKETS_AS_SPACES = str.maketrans("[](){}", "      ")
_MOST_NUMBERS = 4 * MAX_POINTS  # in a list of tuples
_PIECE = 1 << 20  # characters


@dataclass(frozen=True)
class Damage:
    """Why a list cannot be used, to follow "its list"."""

    reason: str


def looks_like_list(cell: str) -> bool:
    """Judged by its start alone."""
    return bool(_START.match(cell) or _SHORTENED_START.match(cell, 0, 400))


def parse_list(cell: str) -> Array | Damage:
    """The numbers, with NaN for a gap. A list of equally long lists, such as (V, I) pairs, has a row for each."""
    if _SHORTENED.search(cell) if "..." in cell else "…" in cell:
        return Damage("was shortened with '...' when it was written, and has lost points")
    text = _plain(cell)
    if not text:
        return Damage("is empty")
    inner_count = 0
    if text[0] in _CLOSING or text[-1] in _CLOSING.values():
        if any(text.count(opening) != text.count(closing) for opening, closing in _CLOSING.items()):
            return Damage("is cut off")
        inner_count = sum(map(text.count, _CLOSING))
        if inner_count == 1:
            text, inner_count = text[1:-1], 0
    numbers = _nested(text) if inner_count else _flat(text)
    if numbers is None:
        return Damage("holds something that is no number, or pairs that are incomplete")
    if numbers.size == 0:
        return Damage("is empty")
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def _plain(cell: str) -> str:
    """Without what Python, numpy or R print round a list and its numbers."""
    text = cell.strip().replace("−", "-").replace('"', "").replace("'", "")
    if "(" in text:
        if wrapped := _WRAPPER.fullmatch(text):
            text = _KEYWORD.sub("", wrapped[1])
        text = _SCALAR.sub(r"\1", text)
    if "n" in text or "N" in text:
        text = _NOTHING.sub("nan", text)
    return text.strip()


def _nested(text: str) -> Array | None:
    first = _INNER.search(text)
    row = _flat(first[1]) if first else None
    if row is None or row.size == 0:
        return None
    count = 0
    commas = first[1].count(",") if first else 0
    for count, inner in enumerate(_INNER.finditer(text), 1):
        _check_count(count * row.size)
        if inner[1].count(",") != commas:
            return None
    between = re.sub(r"(?<=[\])}])[\s,;]+", " ", text)
    flat = between.translate(_BRACKETS_AS_SPACES)
    has_decimal_commas = commas and ";" in text[: first.end() if first else 0]
    numbers = _numbers(flat.replace(",", "." if has_decimal_commas else " ").replace(";", " "), None)
    if numbers is None or numbers.size != count * row.size:
        return None
    table = numbers.reshape(count, row.size)
    return table.ravel() if 1 in table.shape else table


def _flat(text: str) -> Array | None:
    """Commas separate, unless something else does: then they are decimal marks, or else join pairs."""
    text = text.strip().rstrip(",;|").rstrip()
    separator = next((mark for mark in ";|" if mark in text), None)
    if "," not in text:
        return _numbers(text, separator)
    if separator is None:
        if "." not in text and ", " in text and re.search(r"\d,\d", text):
            return _numbers(text.replace(", ", ";").replace(",", "."), ";")
        if not re.search(r"\d\s+[-+\d]", text[:2000]):
            return _numbers(text, ",")
    if "." not in text:
        return _numbers(text.replace(",", "."), separator)
    numbers = _numbers(text.replace(",", separator or " "), separator)
    if numbers is None or numbers.size != 2 * text.count(","):
        return None
    return numbers.reshape(-1, 2)


def _numbers(text: str, separator: str | None) -> Array | None:
    """A piece at a time, as the words of a long list take many times the memory of its numbers."""
    if "_" in text:
        return None
    pieces = []
    count = start = 0
    while start < len(text):
        end = text.find(separator or " ", start + _PIECE)
        end = len(text) if end < 0 else end
        words = text[start:end].split(separator)
        count += len(words)
        _check_count(count)
        try:
            pieces.append(np.array(words, dtype=float))
        except ValueError:
            try:
                pieces.append(np.array([word.strip() or "nan" for word in words], dtype=float))
            except ValueError:
                return None
        start = end + 1
    return np.concatenate(pieces) if pieces else np.empty(0)


def _check_count(numbers: int) -> None:
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"It has a list of over {_MOST_NUMBERS:,} numbers; the limit is {MAX_POINTS:,} points."
        )
