"""Finds the header of a run of points, and what it says of each column."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from labapp.exchange.table.grid import NUMBER, TEXT, Grid
from labapp.exchange.table.headings import ELECTRICAL, Heading, read_heading
from labapp.exchange.table.numbers import WHITESPACE, unit_after
from labapp.exchange.traces.units import parse_unit
from labapp.exchange.traces.vocabulary import Meaning, meaning_of

RESULTS = frozenset({"isc", "jsc", "voc", "pmp", "imp", "jmp", "vmp", "ff", "efficiency"})
_HEADER_ROWS = 4
_PREAMBLE_ROWS = 400
_MOST_BESIDE = 12  # cells
_NUMBERED_LABEL = re.compile(r"\W*(?:label|col|column|spalte)\s*_?(\d{1,3})\s*[:=]?\s*(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """`rows` are those of the grid that hold the headings and the `titles` above groups of columns.

    `far_titles` stand above the statements that stand above the headings, and may be of those alone.
    """

    headings: dict[int, Heading]
    titles: dict[int, str]
    rows: tuple[int, ...]
    far_titles: dict[int, str]


@dataclass(frozen=True)
class _Labels:
    cells: list[str]
    rows: tuple[int, ...] = ()


def label_meaning(cell: str) -> Meaning | None:
    """None also for what is as likely a name, such as "A" or "T" without a unit."""
    meaning = meaning_of(cell) if cell else None
    return None if meaning is None or (meaning.needs_unit and meaning.unit is None) else meaning


def names_results(labels: Iterable[str]) -> bool:
    """Whether two or more are such as Voc and FF."""
    return len({meaning.key for label in labels if (meaning := meaning_of(label))} & RESULTS) >= 2


def header_of(grid: Grid, run: range, between: range) -> Header:
    """For the points in `run`, from the rows `between` them and the points before."""
    kinds = grid.kinds[run.start : run.stop]
    numbers, texts = (np.count_nonzero(kinds == kind, axis=0).tolist() for kind in (NUMBER, TEXT))
    present = [column for column, count in enumerate(numbers) if count or texts[column]]
    width = present[-1] + 1
    worded = {row: header_cells(grid, row, width) for row in between[-_PREAMBLE_ROWS:] if row in grid.texts}
    above = {
        row: cells
        for row, cells in worded.items()
        if re.search(r"\w", "".join(cells))
        and not _is_statement(grid, row, cells, run)
        and not _is_damaged_point(grid, row, cells, run)
    }
    best = _best_labels(above, between, _numbered_labels(grid, between, width), present)
    if not best.cells and between and is_header_of_numbers(grid, run.start - 1):
        best = _Labels(grid.cells(run.start - 1), (run.start - 1,))
    padding = [""] * (width + 1)
    labels, first = best.cells + padding, grid.cells(run.start) + padding

    headings = {}
    for column in present:
        heading = read_heading(labels[column])
        unit_in_cell = parse_unit(unit_after(first[column]))
        if numbers[column] <= texts[column]:
            heading = Heading(heading.text, "id" if heading.quantity == "id" else "other")
        elif heading.quantity == "id" and _has_fractions(grid, run, column):
            heading = replace(heading, quantity="")  # readings under a sample's name
        elif unit_in_cell and not _is_result(heading):  # the grid holds these in V or A already
            heading = replace(heading, quantity=unit_in_cell.quantity, unit=replace(unit_in_cell, scale=1.0))
        elif (
            heading.unit is None
            and heading.quantity != "other"
            and _is_unit_column(labels[column + 1], first[column + 1])
        ):
            heading = replace(read_heading(f"({first[column + 1]})"), text=heading.text)
        headings[column] = heading
    title_row = best.rows[0] - 1 if best.rows else -1
    titles = {} if title_row not in above else _titles(grid, title_row, above[title_row])
    rows = (title_row, *best.rows) if titles else best.rows
    while title_row in worded and title_row not in above and _count_filled(worded[title_row]) > 1:
        title_row -= 1
    far_titles = {column: cell for column, cell in enumerate(above.get(title_row, [])) if cell}
    return Header(_read_together(headings), titles, rows, far_titles)


def is_header_of_numbers(grid: Grid, row: int) -> bool:
    """Whether it is empty over the first column of the next row, and far from the numbers in the others."""
    own, below = grid.values[row], grid.values[row + 1]
    columns = np.flatnonzero(grid.kinds[row + 1])
    if columns.size < 3 or grid.kinds[row, columns[0]] or (grid.kinds[row, columns[1:]] != NUMBER).any():
        return False
    with np.errstate(all="ignore"):
        return bool(np.mean(np.abs(own - below)[columns[1:]] > np.abs(below[columns[1:]]) / 2) > 0.6)


def _is_result(heading: Heading) -> bool:
    meaning = meaning_of(heading.text)
    return meaning is not None and meaning.key in RESULTS


def _has_fractions(grid: Grid, run: range, column: int) -> bool:
    return bool(np.nansum(grid.values[run.start : min(run.stop, run.start + 50), column] % 1))


def _is_damaged_point(grid: Grid, row: int, cells: list[str], run: range) -> bool:
    """Such as "about 0.1, 21.3" just above the points."""
    if row != run.start - 1 or not np.nansum(grid.values[row] % 1):
        return False
    return all(re.search(r"\d", cell) and not read_heading(cell).quantity for cell in cells if cell)


def _is_statement(grid: Grid, row: int, cells: list[str], run: range) -> bool:
    """Whether the row is a label with its values, such as "Area, 0.16" or "Sample, A, B" over readings."""
    filled = [column for column, cell in enumerate(cells[: grid.kinds.shape[1]]) if cell]
    if len(filled) < 2:
        return False
    label = cells[filled[0]]
    value = next((cells[column] for column in filled if cells[column] != label), label)
    quantities = {read_heading(cells[column]).quantity for column in filled[2:_MOST_BESIDE]}
    if "voltage" in quantities and not quantities.isdisjoint(("current", "density")):
        return False  # a header, with a list of labels beside it
    is_number = bool(re.match(r"[\[(]?[-+]?\.?\d", value))
    if read_heading(label).quantity == "voltage" and not label.endswith((":", "=")):
        return False
    if label.endswith((":", "=")):
        return not value.endswith(":")
    if len(filled) in (3, 4) and grid.kinds[row, filled[2]] == NUMBER:
        second = label_meaning(value)
        if second and second.key in ("area", "irradiance", "temperature"):
            return True  # "Chuck, Temperature, 44"
    meaning = label_meaning(label)
    if meaning is None or meaning.key in ("current", "power"):
        return False
    if meaning.quantities:
        return is_number
    is_a_name = label == cells[filled[1]] or any(map(str.isdigit, label)) or len(filled) == 2 == filled[1]
    is_heading = read_heading(value).quantity == "voltage"
    return not (is_a_name or is_heading) and _has_fractions(grid, run, filled[0])


def _best_labels(
    above: dict[int, list[str]], between: range, numbered: list[str], present: list[int]
) -> _Labels:
    """A header is one row, a row of names with the units in one of the next two, or the `numbered` labels.

    Results may stand between it and the points. It must then name both a voltage and a current.
    """
    width = present[-1] + 1

    def merit(labels: _Labels) -> tuple[int, int, int]:
        """First that it names both a voltage and a current; then how many, with units; then its length."""
        headings = [read_heading(labels.cells[column]) for column in present if column < len(labels.cells)]
        electrical = [heading for heading in headings if heading.quantity in ELECTRICAL]
        sides = {heading.quantity == "voltage" for heading in electrical}
        with_unit = [heading for heading in electrical if heading.unit]
        return len(sides), len(electrical) + len(with_unit), sum(map(len, labels.cells))

    near: list[_Labels] = [_Labels(numbered)]
    far: list[_Labels] = []
    for row, cells in above.items():
        if _count_filled(cells[:width]) < 2:
            continue
        candidates = near if row >= between.stop - _HEADER_ROWS else far
        for below in (row + 1, row + 2):
            if below in above and is_unit_row(above[below]):
                candidates.append(_Labels(with_units(cells, above[below]), (row, below)))
        candidates.append(_Labels(cells, (row,)))
        if row + 1 == between.stop - 1 and is_unit_row(above.get(row + 1, [])) and names_results(cells):
            with_their_units = _Labels(with_units(cells, above[row + 1]), (row, row + 1))
            if not merit(with_their_units)[0]:  # "V" and "mA" alone would pass for a curve's header
                return with_their_units
    best = max(reversed(near), key=merit)  # of equals, the nearest to the points
    if merit(best)[0] < 2:
        whole = [one for one in far if len(one.cells) >= width and merit(one)[0] == 2]
        best = max(reversed(whole), key=merit, default=best)
    if merit(best)[0] > 0:
        return best
    last = max(above, default=-1)
    if last in between[-_HEADER_ROWS:] and _count_filled(above[last]) >= 2:
        return _Labels(above[last], (last,))
    return _Labels([])


def _read_together(headings: dict[int, Heading]) -> dict[int, Heading]:
    """What only the header as a whole shows: "a" beside "b" is no unit, and "Vx" beside "Jx" is a voltage."""
    texts = {heading.text.lower() for heading in headings.values()}
    sides = {heading.quantity == "voltage" for heading in headings.values() if heading.quantity in ELECTRICAL}
    are_letters = {"a", "b"} <= texts
    endings = Counter(text[1:] for text in texts if re.fullmatch(r"[vuij][^\W\d_]+\d*", text))
    read = {}
    for column, heading in headings.items():
        text = heading.text.lower()
        is_twin = any(headings.get(other) == heading for other in (column - 1, column + 1))
        is_letter = are_letters and len(text) == 1 and not (text in "uv" and column == min(headings))
        if is_letter or (
            is_twin and len(sides) < 2 and (not heading.unit or len(text) == 1) and text not in "ij"
        ):
            read[column] = Heading(heading.text)
        elif (
            not heading.quantity
            and endings[text[1:]] > 1
            and not texts.isdisjoint({f"v{text[1:]}", f"u{text[1:]}"})
        ):
            read[column] = replace(heading, quantity=read_heading(text[0]).quantity)
        else:
            read[column] = heading
    return read


def _count_filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell)


def _is_unit_column(label: str, cell: str) -> bool:
    return label.lower() in ("", "unit", "units") and parse_unit(cell) is not None


def header_cells(grid: Grid, row: int, width: int) -> list[str]:
    """Where spaces separate, words such as "Current density (mA/cm2)" are put together again."""
    cells = grid.cells(row)
    if grid.separator != WHITESPACE:
        if width < 2:
            return cells
        if (filled := _count_filled(cells)) > 1:
            if filled >= width or not all(cells[:filled]):
                return cells
            # Spaces may stand for some of the separators.
            parts = [
                part for cell in cells[:filled] for part in re.split(r"(?<=[^#%\s])\s{2,}(?![\s(\[])", cell)
            ]
            return parts if len(parts) == width and read_heading(parts[0]).quantity in ELECTRICAL else cells
        # A header that was typed with another separator than the data's.
        retyped = (re.split(mark, cells[0]) for mark in (r"\s*[,;\t]\s*", r"\s{2,}"))
        return next((parts for parts in retyped if len(parts) == width), cells)
    if cells[0] in ("#", "%", "//"):
        cells = cells[1:]
    if len(cells) <= width:
        return cells
    glued: list[str] = []
    for cell in cells:
        if glued and _belong_together(glued[-1], cell):
            glued[-1] += f" {cell}"
        else:
            glued.append(cell)
    return glued if len(glued) == width else [" ".join(cells)]


def _belong_together(before: str, word: str) -> bool:
    has_open_bracket = len(re.findall(r"[(\[]", before)) > len(re.findall(r"[)\]]", before))
    if has_open_bracket or before.endswith(("/", " in")):
        return True
    return word.startswith(("(", "[", "/")) or word.lower() in ("in", "density") or word.isdigit()


def is_unit_row(cells: list[str]) -> bool:
    filled = [cell.strip("#()[] ") for cell in cells if cell.strip("#()[]- ")]
    return 2 * sum(parse_unit(cell) is not None for cell in filled) >= max(len(filled), 1)


def with_units(names: list[str], units: list[str]) -> list[str]:
    labels = []
    for name, cell in zip_longest(names, units, fillvalue=""):
        unit = cell.strip("#()[] ")
        labels.append(f"{name} ({unit})" if unit else name)
    return labels


def _numbered_labels(grid: Grid, between: range, width: int) -> list[str]:
    """Headings given one to a line, as in "Label2: Current [A]"."""
    labels = [""] * width
    for row in between[-_PREAMBLE_ROWS:]:
        found = _NUMBERED_LABEL.fullmatch(" ".join(grid.cells(row))[:200]) if row in grid.texts else None
        if found and 1 <= int(found[1]) <= width:
            labels[int(found[1]) - 1] = found[2].strip()
    return labels


def _states_a_quantity(cell: str) -> bool:
    """As "Area: 0.16" does."""
    label, *value = re.split(r"[:=]", cell, maxsplit=1)
    meaning = label_meaning(label) if value else None
    return meaning is not None and meaning.key in ("area", *RESULTS)


def _titles(grid: Grid, row: int, cells: list[str]) -> dict[int, str]:
    """Names above groups of columns, if there are several. Labels with their values are none."""
    titles = {column: cell for column, cell in enumerate(cells) if cell}
    if len(titles) < 2 or any(cell.endswith((":", "=")) for cell in cells):
        return {}
    if any(_states_a_quantity(cell) for cell in titles.values()):
        return {}
    first, second = list(titles)[:2]
    is_label = second == first + 1 and titles[first] != titles[second]
    has_number = second < grid.kinds.shape[1] and grid.kinds[row, second] == NUMBER
    label = titles[first]
    is_known = label_meaning(label) and not any(map(str.isdigit, label)) and not label_meaning(titles[second])
    return {} if is_label and grid.kinds[row, first] == TEXT and (has_number or is_known) else titles
