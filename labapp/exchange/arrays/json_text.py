"""Parses JSON, and JSON Lines, within limits."""

import json
import re
from collections import Counter
from typing import Any

from fitting.errors import InputError
from labapp.exchange.binary.plain import TOO_DEEP
from labapp.exchange.traces.trace import Remarks

_MOST_VALUES = 5_000_000
_MOST_CONTAINERS = 1_000_000
_MAY_START = re.compile(r"\s*[\[{]")
_STARTS = re.compile(r"""[\s\[]*+\{\s*["'/]|\s*\[\s*\[\s*[-\d"\[]""")
_BETWEEN = re.compile(r"(?:[\s,\x1e]++|(?://|#|```)[^\n]*+)*+")  # also comment lines, and a code fence


def starts_as_json(text: str) -> bool:
    """Whether it opens an object, or a list of lists, as no table does."""
    return bool(_STARTS.match(text, _next_start(text, 0)))


def parse_json(text: str, remarks: Remarks) -> Any:
    """Its content; a list if it has several documents. None for other text, such as a table under "[Header]"."""
    is_surely_json = starts_as_json(text)
    if not is_surely_json and not _MAY_START.match(text):
        return None
    if text.count(",") > _MOST_VALUES or text.count("[") + text.count("{") > _MOST_CONTAINERS:
        if not is_surely_json and not re.match(r'\s*\[\s*[-\d"{]', text):
            return None
        raise InputError(
            f"It holds over the limit of {_MOST_VALUES:,} values, or {_MOST_CONTAINERS:,} lists and objects."
        )
    own = Remarks()
    decoder = json.JSONDecoder(
        object_pairs_hook=lambda pairs: _entries(pairs, own), parse_int=float, strict=False
    )
    documents: list[Any] = []
    place = 0
    try:
        while (place := _next_start(text, place)) < len(text):
            if len(documents) == 1 and text[place] not in "[{" and text.count("\n", place) > 2:
                return None  # a line of JSON heads a table
            document, place = decoder.raw_decode(text, place)
            documents.append(document)
    except json.JSONDecodeError as error:
        if not is_surely_json:
            return None
        raise InputError(
            f"It is damaged JSON, or cut short: {error.msg.removesuffix(' at').lower()} in line {error.lineno}, "
            f"column {error.colno}."
        ) from error
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    remarks.assumed += own.assumed
    if comment := re.search(r"(?m)^(?://|#).{0,60}", text):
        remarks.assumed.append(f"Its comments are not read, such as: {comment[0]}")
    if "\ufffd" in text:
        remarks.assumed.append("Some of its letters are damaged, so check its names and units.")
    return documents[0] if len(documents) == 1 else documents


def _next_start(text: str, place: int) -> int:
    between = _BETWEEN.match(text, place)
    return between.end() if between else place


def _entries(pairs: list[tuple[str, Any]], remarks: Remarks) -> dict[str, Any]:
    """A key that recurs with another value is numbered, so that neither is lost."""
    entries = dict(pairs)
    if len(entries) == len(pairs):
        return entries
    entries = {}
    counts: Counter[str] = Counter()
    for key, value in pairs:
        if key not in entries:
            entries[key] = value
        elif entries[key] != value:
            counts[key] += 1
            entries[f"{key} {counts[key] + 1}"] = value
    for key in counts:
        remarks.assumed.append(
            f"'{key[:60]}' is given twice in one place; the second is called '{key[:60]} 2'."
        )
    return entries
