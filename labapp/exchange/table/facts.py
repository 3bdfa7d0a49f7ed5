"""Area, irradiance, temperature and names that a file states above, beside or below its points."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from fitting.arrays import Mask
from labapp.exchange.table.grid import Grid
from labapp.exchange.table.headings import split_unit
from labapp.exchange.table.numbers import WHITESPACE, parse_number
from labapp.exchange.traces.trace import Statement
from labapp.exchange.traces.units import Unit, parse_unit, tidy

_KEYS = {
    "area": r"area|fläche|flaeche|surface",
    "irradiance": r"irradiance|intensity|insolation|einstrahlung|bestrahlung|illumination$|^poa$|^g$",
    "temperature": r"temp(erat\w*)?\b|^t_?(cell|mod\w*)?$",
    "scan_rate": r"(scan|sweep)[ _]?(rate|speed)",
    "isc": r"^[ij][_ ]?sc$",
    "sample": r"^(sample|cell|device|module|probe)([ _]?(name|id))?$",
    "operator": r"^(operator|user|bediener)$",
}
_ANY_KEY = re.compile(
    r"scan|sweep|"
    r"area|fl[aä]|surface|irrad|intens|insol|strahl|illum|poa|temp|sc\b|sample|cell|device|module|probe|operator|user|bediener|^\W*[gt]\b",
    re.IGNORECASE,
)
_UNWANTED = re.compile(
    r"coeff|koeff|amb|air\b|umgebung|ref|monitor|\bset|soll|factor|corr|\bend\b|specific", re.IGNORECASE
)
_VALUE = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*(.{0,20})")
_QUANTITIES = {"isc": ("current", "density")}
_MOST_ROWS_BESIDE = 200
_LONGEST = 300  # characters of a cell worth reading


@dataclass(frozen=True)
class Fact:
    """`values` are as written: several where the file gives one for each curve. `text` is for names."""

    key: str
    label: str
    row: int
    values: tuple[float, ...] = ()
    unit: Unit | None = None
    text: str = ""

    def statement(self, place: int, count: int) -> Statement:
        """For curve `place` of `count` side by side."""
        if self.text:
            return Statement(self.label, self.text)
        label = f"{self.label} ({self.unit.text})" if self.unit else self.label
        return Statement(label, self.values[place * len(self.values) // count])


def find_facts(grid: Grid, is_point: Mask, data_columns: Collection[int]) -> list[Fact]:
    """In the rows that hold no points, and beside the first that do, outside `data_columns`."""
    facts: list[Fact] = []
    last_beside = int(is_point.argmax()) + _MOST_ROWS_BESIDE
    for row in grid.texts:
        if row > last_beside and is_point[row]:
            continue
        cells = [tidy(cell[:_LONGEST]) for cell in grid.cells(row)]
        if is_point[row]:
            cells = ["" if column in data_columns else cell for column, cell in enumerate(cells)]
        if grid.separator == WHITESPACE:
            cells = [" ".join(cells)[:_LONGEST]]
        is_last = row + 1 >= len(grid.lines) or is_point[row + 1]
        facts += _in_row(row, cells, [] if is_last else grid.cells(row + 1), grid.decimal)
    return facts


def _in_row(row: int, cells: list[str], below: list[str], decimal: str) -> Iterator[Fact]:
    for column, cell in enumerate(cells):
        if not _ANY_KEY.search(cell):
            continue
        inline = _inline_pairs(cell)
        pairs = inline if inline else _neighbour_pairs(cells, column, below)
        for place, (label, values) in enumerate(pairs):
            fact = _fact(row, label, values, decimal)
            if fact and (not fact.text or place == 0):
                yield fact
                if label is cell:
                    break


def _neighbour_pairs(cells: list[str], column: int, below: list[str]) -> list[tuple[str, list[str]]]:
    """A label with each place where its value may stand: to its right, else to its left, else below it."""
    label = cells[column]
    right = cells[column + 1 :]
    if right and right[0] and parse_number(right[0].split(" ")[0]) is not None:
        return [(label, right)]
    left = [cells[column - 1]] if column > 0 and not any(right) else []
    return [(label, right), (label, left), (label, below[column : column + 1])]


def _inline_pairs(cell: str) -> list[tuple[str, list[str]]]:
    """From text such as "Area: 0.16 cm2; T = 25 C". Colons inside brackets do not count."""
    pairs = []
    for part in re.split(r";|,\s", cell):
        masked = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", lambda found: "_" * len(found[0]), part)
        mark = re.search(r"[:=]", masked) or re.search(r"\s(?=[-+]?\d)", masked)
        if not mark:
            continue
        value = part[mark.end() :].strip()
        if value:
            pairs.append((part[: mark.start()], [value]))
    return pairs


def _fact(row: int, label: str, cells: list[str], decimal: str) -> Fact | None:
    name, unit = split_unit(label.strip("#%*;. "))
    name = name.strip(" :=").lower()
    key = next((key for key, pattern in _KEYS.items() if re.search(pattern, name)), None)
    if key is None or _UNWANTED.search(name) or not cells or not cells[0]:
        return None
    if key in ("sample", "operator"):
        is_statement = label.rstrip().endswith((":", "=")) or not any(cells[1:])
        return Fact(key, name, row, text=cells[0]) if is_statement else None
    values, unit = _numbers_and_unit(cells, unit, decimal)
    if not values or (unit and unit.quantity not in _QUANTITIES.get(key, (key,))):
        return None
    is_bare_letter = len(name) == 1
    has_brackets = bool(re.search(r"[(\[]", label))  # which then hold a unit that we cannot read
    if unit is None and (is_bare_letter or has_brackets):
        return None
    return Fact(key, name, row, tuple(values), unit)


def _numbers_and_unit(cells: list[str], unit: Unit | None, decimal: str) -> tuple[list[float], Unit | None]:
    """The numbers that `cells` start with; none if their unit is unreadable. The label's `unit` comes first."""
    values: list[float] = []
    for cell in cells:
        found = _VALUE.fullmatch(cell)
        value = parse_number(found[1], decimal) if found else None
        if found is None or value is None:
            if values and unit is None:  # it may have a cell of its own
                unit = parse_unit(cell.strip("()[]"))
            break
        values.append(value)
        if found[2] and unit is None:
            unit = parse_unit(found[2].strip("()[]"))
            if unit is None:
                return [], None
    return values, unit
