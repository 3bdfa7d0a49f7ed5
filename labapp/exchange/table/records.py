"""Splits text into records and cells, whose quotes and brackets may run over several lines."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from fitting.errors import InputError

WHITESPACE = " "
MOST_COLUMNS = 100_000
LONG_LINE = 100_000
"""Characters. The csv module refuses cells that are not much longer."""

_BEFORE_CELL = r",;\t| \n\ufeff"
# Text up to a quote that opens a cell and is not closed on its line. The quote in 6" opens none.
_CLOSED_ON_THEIR_LINES = re.compile(rf'(?:[^"]++|(?<=[^{_BEFORE_CELL}])"|"(?:[^"\n]++|"")*+"(?![\[({{]))*+')
_QUOTED_CELL = re.compile(r'"((?:[^"]++|"")*+)"(?=[,;\t| \n]|\Z)')
_OPENS_LIST = re.compile(r"\s*(?:[\w.]*\()?[\[({][\s\[({]*(?:[-+.\d]|nan|np\.)")
_CUT_OFF_LIST = re.compile(r'"[^"\n]*+(?:\n[-+\d.,;eEna \t\[\]()]++(?=\n|\Z))*+')
_ONLY_NUMBERS = re.compile(r"[-+\d.,;eEna\s]+")
_ROW_OF_NUMBERS = re.compile(r"(?:^|[,;\t| ])[-+]?[\d.]+(?:[eE][-+]?\d+)?[,;\t| ]+[-+]?[\d.].*", re.MULTILINE)
_ROWS_OF_A_TABLE = 3

_IN_LIST = r"[-+\d.,;\s()eE]++|nan|NaN|null|None|inf|np\.float"
_BARE_LIST_START = re.compile(r'\[(?<!["\w]\[)(?<![:=] \[)[\s\[(]*(?:[-+.\d]|np\.)')
_QUOTED_OR_BARE_LIST = re.compile(
    rf'(?<![^{_BEFORE_CELL}])(?:"(?:[^"]++|"")*+"|(?<![:=] )((?:array\()?'
    rf"\[(?:{_IN_LIST}|\[(?:{_IN_LIST})*+\])*+\]\)?)(?=[,;\t| \n]|\Z))"
)
_FIVE_NUMBERS = re.compile(r"(?:[^,;\s]++[,;\s]++){4}\S")


def one_line_each(text: str) -> str:
    """The text with each record on one line, and with quotes round each list in square brackets.

    A line break inside a cell becomes a space. Blank lines after the record make up for them, so that every
    record keeps its line number.
    """
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "[" in text and _BARE_LIST_START.search(text):
        text = _QUOTED_OR_BARE_LIST.sub(_in_quotes, text)
    return "".join(_unwrapped(text)) if '"' in text else text


def _in_quotes(found: re.Match[str]) -> str:
    return f'"{found[1]}"' if found[1] and _FIVE_NUMBERS.match(found[1]) else found[0]


def _unwrapped(text: str) -> Iterator[str]:
    done = position = 0
    owed = 0  # line breaks
    while True:
        closed = _CLOSED_ON_THEIR_LINES.match(text, position)
        start = closed.end() if closed else len(text)
        line_end = text.find("\n", done, start) if owed else -1
        if line_end >= 0:
            yield text[done:line_end] + "\n" * owed
            done, owed = line_end, 0
        if start >= len(text):
            yield text[done:]
            return
        position = start + 1
        found = _QUOTED_CELL.match(text, start)
        if found and _is_one_cell(found):
            cell = found[0]
        elif _OPENS_LIST.match(text, position) and (found := _CUT_OFF_LIST.match(text, start)):
            cell = found[0] + '"'
        else:
            continue  # a stray quote
        yield text[done:start]
        yield cell.replace("\n", " ")
        owed += cell.count("\n")
        done = position = found.end()


def _is_one_cell(quoted: re.Match[str]) -> bool:
    """Whether two quotes hold a cell, rather than being strays or ditto marks with rows of a table between."""
    content, text = quoted[1], quoted.string
    if _OPENS_LIST.match(content):
        return True
    if content.startswith((",", ";", "\t", "|")):
        return False
    if _ONLY_NUMBERS.fullmatch(content):
        around = text[quoted.start() - 1 : quoted.start()] + text[quoted.end() : quoted.end() + 1]
        return bool(around.strip("\n"))  # it has cells beside it
    return len(list(islice(_ROW_OF_NUMBERS.finditer(content), _ROWS_OF_A_TABLE))) < _ROWS_OF_A_TABLE


def split_lines(lines: Sequence[str], separator: str) -> list[list[str]]:
    """The cells of each line, without their quotes."""
    if max(map(len, lines), default=0) > LONG_LINE:
        return [
            _split_long(line, separator) if len(line) > LONG_LINE else split_lines([line], separator)[0]
            for line in lines
        ]
    if separator == WHITESPACE:
        if not any('"' in line for line in lines):
            return [line.split() for line in lines]
        lines = [line.strip().replace("\t", " ") for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        if len(rows) == len(lines):
            return rows
    except csv.Error:
        pass
    # A stray quote joined some lines, so each is read alone.
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]


def _split_long(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        pattern = r'(?:"((?:[^"]++|"")*+)"?|(?=\S))(\S*+)'
    else:
        mark = re.escape(separator)
        pattern = rf'(?:^|{mark}) *+(?:"((?:[^"]++|"")*+)"?)?([^{mark}]*+)'
        if line.startswith(separator):
            line = f" {line}"  # an empty first cell is a match too
    found = islice(re.finditer(pattern, line), MOST_COLUMNS + 1)
    cells = [(cell[1] or "").replace('""', '"') + cell[2] for cell in found]
    if len(cells) > MOST_COLUMNS:
        raise InputError(f"It is no table: one row has over {MOST_COLUMNS:,} cells.")
    return cells
