"""Numbers as people write them, and the separator and decimal mark of a text."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence

from fitting.errors import InputError
from labapp.exchange.traces.units import parse_unit

WHITESPACE = " "
EITHER = ".,"
"""As a decimal mark: the file uses both, and so has no thousands separators."""

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_WITH_UNIT = re.compile(r"([-+\d.,eE]*[\d.])\s?([munpkµμ]?[VA])")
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
        "overflow",
    }
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)['’ \u00a0\u202f](?=\d{3}(?!\d))")
_CLEAR_SHARE = 0.6  # of the most lines that any separator gives: enough for a tab, a semicolon or a bar
_LONGEST = 60  # characters of a number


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


def unit_after(cell: str) -> str:
    """The unit in a cell such as "12 mA"."""
    if len(cell) > _LONGEST:
        return ""
    found = _WITH_UNIT.fullmatch(cell.strip())
    return found[2] if found else ""


def split_lines(lines: Sequence[str], separator: str) -> list[list[str]]:
    if separator == WHITESPACE and not any('"' in line for line in lines):
        return [line.split() for line in lines]
    if separator == WHITESPACE:
        lines = [line.strip().replace("\t", " ") for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        if len(rows) == len(lines):
            return rows
        # A stray quote joined some lines, so each is read alone.
        return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    except csv.Error:
        return [line.split(separator) for line in lines]


def find_separator(lines: Sequence[str]) -> str:
    """The one that gives the most lines with two numbers."""
    counts = {}
    digits = {}
    for separator in ("\t", ";", "|", ",", WHITESPACE):
        counts[separator] = digits[separator] = 0
        for row in split_lines(lines, separator):
            numbers = [cell for cell in row if parse_number(cell) is not None]
            if len(numbers) >= 2:
                counts[separator] += 1
                digits[separator] += sum(character.isdigit() for character in "".join(numbers))
    # Commas and spaces also occur inside cells, so they can split what another separator keeps whole.
    unmistakable = max("\t;|", key=lambda separator: counts[separator])
    if counts[unmistakable] and counts[unmistakable] >= _CLEAR_SHARE * max(counts.values()):
        return unmistakable
    return "," if digits[","] >= digits[WHITESPACE] else WHITESPACE


def find_decimal(rows: Sequence[Sequence[str]], separator: str) -> str:
    """From the rows of a sample. "1,234" alone could be either, and is refused where nothing else tells."""
    certain = set()
    doubtful = {}  # an example of each mark
    for row in rows:
        cells = [
            cell.strip()
            for cell in row
            if parse_number(cell) is not None
            or _GROUPED[","].fullmatch(cell)
            or _GROUPED["."].fullmatch(cell)
        ]
        if len(cells) < 2:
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
