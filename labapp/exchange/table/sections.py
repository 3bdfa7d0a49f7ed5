"""Finds the parts of a grid that hold points, each under its own header."""

import re
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from fitting.arrays import Indices
from labapp.exchange.table.grid import NUMBER, TEXT, Grid
from labapp.exchange.table.headings import ELECTRICAL, Heading, read_heading
from labapp.exchange.table.numbers import WHITESPACE, unit_after
from labapp.exchange.traces.units import parse_unit

_HEADER_ROWS = 4
_PREAMBLE_ROWS = 400
_SHORTEST_RUN = 3
_SAMPLE_ROWS = 2000
_MOSTLY = 0.6  # of its rows hold numbers, in a column of numbers
_MAY_MIX_WORDS = frozenset({"name", "device", "pixel", "substrate", "group", "batch"})  # by heading
_NUMBERED_LABEL = re.compile(r"\W*(?:label|col|column|spalte)\s*_?(\d{1,3})\s*[:=]?\s*(.*)", re.IGNORECASE)


@dataclass
class Section:
    """`headings` has the columns that hold numbers or names. `titles` are what stands above the header."""

    headings: dict[int, Heading]
    runs: list[range]
    titles: dict[int, str] = field(default_factory=dict)

    @property
    def rows(self) -> Indices:
        return np.concatenate([np.arange(run.start, run.stop) for run in self.runs])

    def columns(self, *quantities: str) -> list[int]:
        return [column for column, heading in self.headings.items() if heading.quantity in quantities]

    @property
    def is_recognised(self) -> bool:
        return bool(self.columns(*ELECTRICAL))


def find_sections(grid: Grid) -> list[Section]:
    """Those with a header that names a voltage or a current; failing that, the largest table of numbers."""
    sections: list[Section] = []
    previous_end = 0
    for run in _numeric_runs(grid):
        between = range(previous_end, run.start)
        previous_end = run.stop
        section = _with_header(grid, run, between)
        last = sections[-1] if sections else None
        if not section.is_recognised and last and _continues(grid, last, run, between):
            last.runs.append(run)
        else:
            sections.append(section)
    sized = [section for section in sections if sum(map(len, section.runs)) >= 2]
    complete = [
        section for section in sized if section.columns("voltage") and section.columns("current", "density")
    ]
    partial = [section for section in sized if section.is_recognised and len(section.rows) >= _SHORTEST_RUN]
    if complete:
        return complete
    if partial:
        return partial
    return sorted(sized, key=lambda section: len(section.rows))[-1:]


def _numeric_runs(grid: Grid) -> list[range]:
    """Stretches of rows with two numbers or more, less rows that have words where their neighbours have numbers."""
    is_data = (grid.kinds == NUMBER).sum(axis=1) >= 2
    for start, stop in _stretches(is_data):
        kinds = grid.kinds[start:stop]
        numeric = (kinds == NUMBER).sum(axis=0) > _MOSTLY * (stop - start)
        if start - 1 in grid.texts:  # devices may be called 1, 2, 3 and "ref"
            for column, cell in enumerate(grid.cells(start - 1)[: numeric.size]):
                numeric[column] &= cell.lower() not in _MAY_MIX_WORDS
        worded = (kinds[:, numeric] == TEXT).any(axis=1)
        if worded.any() and not worded.all():  # a header with numbers in it, or results under the data
            clean = np.flatnonzero(~worded)
            is_data[start : start + clean[0]] = False
            is_data[start + clean[-1] + 1 : stop] = False
    return [range(start, stop) for start, stop in _stretches(is_data)]


def _stretches(mask: np.ndarray) -> list[list[int]]:
    """The start and stop of each stretch of True."""
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges


def _continues(grid: Grid, section: Section, run: range, between: range) -> bool:
    """Whether a run with no header of its own belongs under the one before."""
    before = grid.kinds[section.runs[-1][-1]] == NUMBER
    after = grid.kinds[run.start] == NUMBER
    wanted = section.columns(*ELECTRICAL) or np.flatnonzero(before).tolist()
    if after[wanted].sum() < min(2, len(wanted)) or (after & ~before).sum() > 1:
        return False
    gap = grid.kinds[between.start : between.stop]
    if ((gap[:, wanted] == NUMBER).any(axis=1) & (gap[:, wanted[0]] != TEXT)).all():  # only damaged points
        return True
    if len(between) == 1 and (gap[0, wanted] == NUMBER).any():
        return True
    return len(run) >= _SHORTEST_RUN and not (gap[-1, wanted] == TEXT).all()


def _with_header(grid: Grid, run: range, between: range) -> Section:
    sample = grid.kinds[run.start : min(run.stop, run.start + _SAMPLE_ROWS)]
    present = np.flatnonzero(sample.any(axis=0) | grid.kinds[run.stop - 1].astype(bool)).tolist()
    width = present[-1] + 1
    above = [_header_cells(grid, row, width) for row in between[-_HEADER_ROWS:] if row in grid.texts]
    above = [cells for cells in above if any(re.search(r"\w", cell) for cell in cells)]
    labels, place = _best_header(above, _numbered_labels(grid, between, width), present)
    padding = [""] * (width + 1)
    labels = labels + padding
    first = grid.cells(run.start) + padding

    headings = {}
    for column in present:
        heading = read_heading(labels[column])
        kinds = sample[:, column]
        is_mostly_text = kinds.any() and (kinds == NUMBER).sum() <= (kinds == TEXT).sum()
        unit_in_cell = parse_unit(unit_after(first[column]))
        if is_mostly_text:
            heading = replace(heading, quantity="id" if heading.quantity == "id" else "other")
        elif heading.quantity == "id" and np.nansum(grid.values[run.start : run.start + 50, column] % 1):
            heading = replace(heading, quantity="")  # fractions: readings under a sample's name
        elif unit_in_cell is not None:  # the grid holds these in V or A already
            heading = replace(heading, quantity=unit_in_cell.quantity, unit=replace(unit_in_cell, scale=1.0))
        elif (
            heading.unit is None
            and heading.quantity != "other"
            and _is_unit_column(labels[column + 1], first[column + 1])
        ):
            heading = replace(read_heading(f"({first[column + 1]})"), text=heading.text)
        headings[column] = heading
    return Section(headings, [run], _titles(above[place - 1]) if place > 0 else {})


def _best_header(above: list[list[str]], numbered: list[str], present: list[int]) -> tuple[list[str], int]:
    """The headings, and their place among the rows `above` the points; -1 if that has no title above it.

    A header is one row, a row of names with the units in one of the next two, or the `numbered` labels.
    """
    width = present[-1] + 1
    candidates = [(numbered, -1)]
    for place, cells in enumerate(above):
        if _count_filled(cells[:width]) < 2:
            continue
        is_statement = cells[0].endswith((":", "=")) and not cells[1].endswith(":")
        if is_statement:
            continue
        for units in above[place + 1 : place + 3]:
            if _is_unit_row(units):
                candidates.append((_joined(cells, units), place))
        candidates.append((cells, place))

    def merit(candidate: tuple[list[str], int]) -> tuple[int, int, int]:
        """First that it names both a voltage and a current; then how many, with units; then its length."""
        labels, _ = candidate
        headings = [read_heading(labels[column]) for column in present if column < len(labels)]
        electrical = [heading for heading in headings if heading.quantity in ELECTRICAL]
        sides = {heading.quantity == "voltage" for heading in electrical}
        with_unit = [heading for heading in electrical if heading.unit]
        return len(sides), len(electrical) + len(with_unit), sum(map(len, labels))

    best = max(reversed(candidates), key=merit)  # of equals, the nearest to the points
    if merit(best)[0] > 0:
        return best
    if above and _count_filled(above[-1]) >= 2:
        return above[-1], -1
    return [], -1


def _count_filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell)


def _is_unit_column(label: str, cell: str) -> bool:
    return label.lower() in ("", "unit", "units") and parse_unit(cell) is not None


def _header_cells(grid: Grid, row: int, width: int) -> list[str]:
    """Where spaces separate, words such as "Current density (mA/cm2)" are put together again."""
    cells = grid.cells(row)
    if grid.separator != WHITESPACE:
        if _count_filled(cells) > 1 or width < 2:
            return cells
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


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell.strip("#()[] ") for cell in cells if cell.strip("#()[]- ")]
    return 2 * sum(parse_unit(cell) is not None for cell in filled) >= max(len(filled), 1)


def _joined(names: list[str], units: list[str]) -> list[str]:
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


def _titles(cells: list[str]) -> dict[int, str]:
    """Names above groups of columns, if there are several."""
    titles = {column: cell for column, cell in enumerate(cells) if cell}
    return titles if len(titles) > 1 and not any(cell.endswith((":", "=")) for cell in cells) else {}
