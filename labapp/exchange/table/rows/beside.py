"""What stands above and beside curves in rows: headers, and labels with their values."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from labapp.exchange.table.grid import NUMBER, Grid
from labapp.exchange.table.header import RESULTS
from labapp.exchange.table.numbers import parse_number, unit_after
from labapp.exchange.traces.trace import Statement
from labapp.exchange.traces.units import parse_unit
from labapp.exchange.traces.vocabulary import meaning_of, qualified

_MOMENT = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}[T ]\d\d?:\d\d.{0,20}")
_LABELLED = re.compile(r"([^\W\d][^:=;]{0,80}?)\s*[:=]\s*([^;=]+?)\s*(?=;|,\s|$|\s\S+\s*=)")
_NAMING = re.compile(r"((curve|sweep|trace|scan|file|measurement)[ _]?)?(name|id|label)|curve", re.IGNORECASE)
_LONGEST = 300  # characters of a cell worth reading
_MOST_CELLS = 40  # of a row of labels and values
PREAMBLE_ROWS = 400


def key_of(statement: Statement) -> str:
    meaning = meaning_of(statement.label)
    return meaning.key if meaning else ""


def is_result(statement: Statement) -> bool:
    return key_of(statement) in RESULTS


def header_above(grid: Grid, row: int, columns: Sequence[int]) -> tuple[list[str], int]:
    """The headings over `row` that reach across `columns`, with any units under them, and their row."""
    units: list[str] = []
    for above in range(row - 1, max(row - PREAMBLE_ROWS, -1), -1):
        if above not in grid.texts or (grid.kinds[above] == NUMBER).sum() > 1:
            continue
        cells = [cell[:_LONGEST] for cell in grid.cells(above)]
        if grid.separator == " " and cells[0] == "#":
            del cells[0]
        if not all(cell and not cell[0].isdigit() for cell in _at(cells, columns)) and len(cells) != max(
            columns
        ):
            continue
        if (
            not units
            and above
            and _are_units(_at(cells, columns))
            and not _is_narrow(grid, above - 1, columns)
        ):
            units = [cell.strip("()[]- ") for cell in cells]
            continue
        joined = zip_longest(cells, units, fillvalue="")
        return [f"{name} ({unit})" if parse_unit(unit) else name for name, unit in joined], above
    return [], row


def _at(cells: Sequence[str], columns: Sequence[int]) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in columns]


def _are_units(cells: Sequence[str]) -> bool:
    return all(parse_unit(cell.strip("()[] ")) for cell in cells)


def _is_narrow(grid: Grid, row: int, columns: Sequence[int]) -> bool:
    return not all(_at(grid.cells(row), columns))


def under_headings(
    headings: Sequence[str], cells: Iterable[tuple[int, str]], decimal: str
) -> list[Statement]:
    """A statement for each filled cell, given with its column. A date needs no heading."""
    statements = []
    for column, cell in cells:
        label = headings[column] if column < len(headings) else ""
        if not cell or len(cell) > _LONGEST:
            continue
        if not meaning_of(label) and _MOMENT.fullmatch(cell):
            label = "timestamp"
        if label:
            statements.append(_statement(label, cell, decimal))
    return statements


def name_among(statements: Iterable[Statement]) -> str:
    values = [one.value for one in statements if _NAMING.fullmatch(one.label)]
    return " ".join(value if isinstance(value, str) else f"{value:.15g}" for value in values)


def in_rows(grid: Grid, rows: Iterable[int]) -> list[Statement]:
    """From "Area: 4 cm2", and from a label with its value in the next cell."""
    return [one for row in rows if row in grid.texts for one in _in_row(grid, row)]


def _in_row(grid: Grid, row: int) -> Iterator[Statement]:
    cells = [cell[:_LONGEST] for cell in grid.cells(row)[:_MOST_CELLS]]
    if grid.separator == " ":
        cells = [" ".join(cells)]
    for column, (cell, value, after) in enumerate(zip_longest(cells, cells[1:], cells[2:], fillvalue="")):
        if _MOMENT.fullmatch(cell):
            yield Statement("timestamp", cell)
        elif inline := _LABELLED.findall(cell):
            yield from (_statement(label, text, grid.decimal) for label, text in inline if meaning_of(label))
        elif value and meaning_of(cell) and not meaning_of(value):
            has_unit = parse_number(value) is not None and parse_unit(after) and not meaning_of(after)
            follows_a_value = column > 1 and meaning_of(cells[column - 2])
            label = qualified(cell, cells[column - 1]) if column and not follows_a_value else cell
            yield _statement(f"{label} ({after})" if has_unit else label, value, grid.decimal)


def _statement(label: str, cell: str, decimal: str) -> Statement:
    """A name such as 007 stays text."""
    meaning = meaning_of(label)
    is_name = not meaning.quantities if meaning else _NAMING.fullmatch(label)
    number = None if is_name or unit_after(cell) else parse_number(cell, decimal)
    return Statement(label, cell if number is None else number)


def for_all(preamble: Iterable[Statement], labels_of_each: Iterable[str]) -> tuple[Statement, ...]:
    """What the top of a file says of every curve: neither results, nor what each curve states for itself."""
    taken = {meaning.key for label in labels_of_each if (meaning := meaning_of(label))} - {"time"}
    return tuple(one for one in preamble if not is_result(one) and key_of(one) not in taken)
