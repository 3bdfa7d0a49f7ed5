"""Numbers as people write them, and the separator and decimal mark of a text."""

import math
import re
import unicodedata
from collections.abc import Sequence

from fitting.errors import InputError
from labapp.exchange.table.lists import KEYED_START, looks_like_list
from labapp.exchange.table.records import WHITESPACE, split_lines
from labapp.exchange.traces.units import parse_unit

__all__ = [
    "EITHER",
    "WHITESPACE",
    "find_decimal",
    "find_separator",
    "parse_duration",
    "parse_number",
    "split_lines",
    "unit_after",
]

EITHER = ".,"
"""As a decimal mark: the file uses both, and so has no thousands separators."""

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_WITH_UNIT = re.compile(r"([-+\d.,eE]*[\d.])\s?([munpkµμ]?[VA])")
_DURATION = re.compile(r"([-+\d.,eE]*[\d.])\s?([muµμ]?s(?:ec)?)")
_ACCOUNTANTS_MINUS = re.compile(r"\((\d*[.,]\d+)\)|([\d.,]*\d)-")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:[.,]\d*)?") for mark in ".,"}
_MISSING = frozenset(
    {
        "nan",
        "-nan",
        "+nan",
        "na",
        "n/a",
        "#n/a",
        "#nv",
        "#num!",
        "#value!",
        "#div/0!",
        "null",
        "inf",
        "-inf",
        "+inf",
        "infinity",
        "-infinity",
        "overflow",
    }
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)['’ \u00a0\u202f](?=\d{3}(?!\d))")
_CLEAR_SHARE = 0.6  # of the most lines that any separator gives: enough for a tab, a semicolon or a bar
_LONGEST = 60  # characters of a number
_LINE_START = 600  # characters that tell a line's separator
_ROW_START = 100  # cells that tell a row's decimal mark
_LISTED_SHARE = 0.25  # of the lines that any separator gives: enough for one that stands between lists
_QUOTED = re.compile(r'"((?:[^"]|""){1,100}+)(?:[^"]++|"")*+"')


def parse_number(cell: str, decimal: str = EITHER) -> float | None:
    """None for text; NaN for a marker of a missing reading. "12 mA" gives 0.012."""
    text = cell.strip().strip("\"'")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text[: 2 * _LONGEST]).replace("−", "-")
    if text.endswith((")", "-")) and (found := _ACCOUNTANTS_MINUS.fullmatch(text)):
        text = f"-{found[1] or found[2]}"
    if len(text) > _LONGEST or not text[-1:].isdigit():
        if text.lower() in _MISSING:
            return math.nan
        if len(text) > _LONGEST:
            return None
        found = _WITH_UNIT.fullmatch(text)
        unit = parse_unit(found[2]) if found else None
        if found and unit:
            value = parse_number(found[1], decimal)
            return None if value is None else value * unit.scale
        if not text.endswith("."):
            return None
    if "," not in text and decimal != "," and _PLAIN.fullmatch(text):
        return float(text)
    text = _SPACED_THOUSANDS.sub("", text)
    if "," in text and "." in text:
        decimal = max(EITHER, key=text.rfind)  # whichever comes last
    grouping = {".": ",", ",": "."}.get(decimal)
    if grouping and _GROUPED[grouping].fullmatch(text):
        text = text.replace(grouping, "")
    text = re.sub(r"[dD](?=[+-]\d)", "e", text.replace(",", "."))  # Fortran writes 1.5D-3
    return float(text) if _PLAIN.fullmatch(text) else None


def parse_duration(cell: str, decimal: str = EITHER) -> float | None:
    """The seconds in a cell such as "12 ms"."""
    found = _DURATION.fullmatch(cell.strip()) if len(cell) <= _LONGEST else None
    unit = parse_unit(found[2]) if found else None
    value = parse_number(found[1], decimal) if found else None
    return value * unit.scale if unit and value is not None else None


def unit_after(cell: str) -> str:
    """The unit in a cell such as "12 mA" or "12 ms"."""
    if len(cell) > _LONGEST:
        return ""
    found = _WITH_UNIT.fullmatch(cell.strip()) or _DURATION.fullmatch(cell.strip())
    return found[2] if found else ""


def find_separator(lines: Sequence[str]) -> str:
    """The one that stands between lists; else the one that gives the most lines with two numbers."""
    lines = [_QUOTED.sub(r'"\1"', line) for line in lines]  # so that what follows a long cell counts
    starts = [line[:_LINE_START] for line in lines]
    counts = {}
    digits = {}
    for separator in ("\t", ";", "|", ",", WHITESPACE):
        counts[separator] = digits[separator] = 0
        for row in split_lines(starts, separator):
            numbers = [cell for cell in row if parse_number(cell) is not None]
            if len(numbers) >= 2:
                counts[separator] += 1
                digits[separator] += sum(character.isdigit() for character in "".join(numbers))
    listed = {separator: _count_lines_of_lists(lines, separator) for separator in counts}
    between_lists = max(listed, key=listed.__getitem__)
    if listed[between_lists] > _LISTED_SHARE * max(counts.values()):
        return between_lists
    # Commas and spaces also occur inside cells, so they can split what another separator keeps whole.
    unmistakable = max("\t;|", key=lambda separator: counts[separator])
    if counts[unmistakable] and counts[unmistakable] >= _CLEAR_SHARE * max(counts.values()):
        return unmistakable
    return "," if digits[","] >= digits[WHITESPACE] else WHITESPACE


def _count_lines_of_lists(lines: Sequence[str], separator: str) -> int:
    """Those that have two lists, or one in quotes or brackets beside other cells."""
    lines = [line for line in lines if separator in line]
    try:
        rows = split_lines(lines, separator)
    except InputError:  # far too many cells
        return 0
    count = 0
    for line, row in zip(lines, rows, strict=True):
        lists = [cell for cell in row[:_ROW_START] if looks_like_list(cell) or KEYED_START.match(cell)]
        if separator == "," and "." not in line and len(row) != len(rows[0]):
            lists = [cell for cell in lists if f'"{cell}"' in line]  # the others lie between decimal commas
        has_quoted_list = len(row) > 1 and any(
            '"{}"'.format(cell.replace('"', '""')) in line for cell in lists
        )
        has_bare_lists = len(lists) > 1 and not any('"' in cell or "\t" in cell for cell in lists)
        count += has_quoted_list or has_bare_lists
    return count


def find_decimal(rows: Sequence[Sequence[str]], separator: str) -> str:
    """From the rows of a sample. "1,234" alone could be either, and is refused where nothing else tells."""
    certain = set()
    doubtful = {}  # an example of each mark
    for row in rows:
        cells = [
            cell.strip()
            for cell in row[:_ROW_START]
            if parse_number(cell) is not None
            or _GROUPED[","].fullmatch(cell)
            or _GROUPED["."].fullmatch(cell)
        ]
        if len(cells) < 2 and not any(map(looks_like_list, row[:_ROW_START])):
            continue
        for cell in cells:
            marks = [character for character in cell if character in EITHER]
            if len(marks) == 1 and _GROUPED[marks[0]].fullmatch(cell):
                doubtful[marks[0]] = cell
            elif marks and marks.count(marks[-1]) == 1:
                certain.add(marks[-1])
    if certain:
        return EITHER if len(certain) == 2 else certain.pop()
    if "," in doubtful and (separator != ";" or "." in doubtful):
        raise InputError(
            f"'{doubtful[',']}' could have a decimal comma or a thousands comma. Say which mark is "
            "decimal: --decimal , or --decimal ."
        )
    return "," if "," in doubtful else "."
