"""Finds the parts of a grid that hold points, each under its own header."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitting.arrays import Indices, Mask
from labapp.exchange.table.grid import EMPTY, NUMBER, TEXT, Grid
from labapp.exchange.table.header import Header, header_of, is_header_of_numbers, label_meaning, names_results
from labapp.exchange.table.headings import ELECTRICAL, Heading, read_heading
from labapp.exchange.traces.evidence import LIKELY, likeness

_SHORTEST_RUN = 3
_SHORTEST_CURVE = 8
_MOST_STATEMENTS = 60  # rows of them, one under another
_MOSTLY = 0.6  # of its rows hold numbers, in a column of numbers
_MOST_LABELLED = 2000  # rows among the points that are looked at for a label
_MAY_MIX_WORDS = frozenset({"name", "device", "pixel", "substrate", "group", "batch"})  # by heading


@dataclass
class Section:
    """The `runs` of rows with points under one header."""

    header: Header
    runs: list[range]

    @property
    def headings(self) -> dict[int, Heading]:
        """Of the columns that hold numbers or names."""
        return self.header.headings

    @property
    def rows(self) -> Indices:
        return np.concatenate([np.arange(run.start, run.stop) for run in self.runs])

    @property
    def size(self) -> int:
        return sum(map(len, self.runs))

    def columns(self, *quantities: str) -> list[int]:
        return [column for column, heading in self.headings.items() if heading.quantity in quantities]

    def without(self, columns: list[int]) -> "Section":
        left_out = set(columns)
        headings = {column: one for column, one in self.headings.items() if column not in left_out}
        return Section(replace(self.header, headings=headings), self.runs)

    def count(self, grid: Grid, kind: int) -> NDArray[Any]:
        """For each of the grid's columns, its cells of that `kind`."""
        counts = [np.count_nonzero(grid.kinds[run.start : run.stop] == kind, axis=0) for run in self.runs]
        return np.asarray(np.sum(counts, axis=0))

    @property
    def is_recognised(self) -> bool:
        return bool(self.columns(*ELECTRICAL))

    @property
    def is_complete(self) -> bool:
        return bool(self.columns("voltage") and self.columns("current", "density"))

    @cached_property
    def holds_results(self) -> bool:
        """Whether it has a row for each curve, under such headings as Voc and FF."""
        return not self.columns("voltage") and names_results(one.text for one in self.headings.values())


def find_sections(grid: Grid, assumed: list[str]) -> list[Section]:
    """Those with a header that names a voltage or a current; failing that, the largest table of numbers.

    Adds to `assumed` where another looks like a curve too.
    """
    sections: list[Section] = []
    previous_end = 0
    for run in _numeric_runs(grid):
        between = range(previous_end, run.start)
        previous_end = run.stop
        section = Section(header_of(grid, run, between), [run])
        last = sections[-1] if sections else None
        if (
            not (section.is_recognised or section.holds_results)
            and last
            and _continues(grid, last, run, between)
        ):
            last.runs.append(run)
        else:
            sections.append(section)
    sized = [section for section in sections if section.size >= 2]
    sized = [section for section in sized if not section.holds_results] or sized
    complete = [section for section in sized if section.is_complete]
    partial = [section for section in sized if section.is_recognised and section.size >= _SHORTEST_RUN]
    chosen = complete or partial or sorted(sized, key=lambda section: section.size)[-1:]
    taken = {section.runs[0] for section in chosen}
    for section in sized:
        if section.runs[0] not in taken and _looks_like_a_curve(grid, section):
            assumed.append(
                f"The {section.size} rows from line {grid.lines[section.runs[0].start]} may be a further curve, "
                "but no header names their voltage and current, so they are not used."
            )
    return chosen


def _looks_like_a_curve(grid: Grid, section: Section) -> bool:
    """By its first two columns of numbers."""
    if section.size < _SHORTEST_CURVE or section.holds_results:
        return False
    first, second = np.flatnonzero(grid.kinds[section.runs[0].start] == NUMBER)[:2]
    return likeness(grid.values[section.rows, first], grid.values[section.rows, second]) >= LIKELY


def _numeric_runs(grid: Grid) -> list[range]:
    """Stretches of rows with two numbers or more, less those that are headers or statements all the same."""
    is_data = np.count_nonzero(grid.kinds == NUMBER, axis=1) >= 2
    for start, stop in _stretches(is_data):
        kinds = grid.kinds[start:stop]
        if stop - start > _SHORTEST_RUN and is_header_of_numbers(grid, start):
            is_data[start] = False
        if not (kinds == TEXT).any():
            continue
        if _is_all_statements(grid, start, stop):
            is_data[start:stop] = False
            continue
        numeric = np.count_nonzero(kinds == NUMBER, axis=0) > _MOSTLY * (stop - start)
        if start - 1 in grid.texts:  # devices may be called 1, 2, 3 and "ref"
            for column, cell in enumerate(grid.cells(start - 1)[: numeric.size]):
                numeric[column] &= cell.lower() not in _MAY_MIX_WORDS
        worded = (kinds[:, numeric] == TEXT).any(axis=1)
        if worded.any() and not worded.all():  # a header with numbers in it, or results under the data
            clean = np.flatnonzero(~worded)
            is_data[start : start + clean[0]] = False
            is_data[start + clean[-1] + 1 : stop] = False
        is_data[_labelled_rows(grid, start, stop, numeric)] = False
    return [range(*part) for start, stop in _stretches(is_data) for part in _of_one_shape(grid, start, stop)]


def _is_all_statements(grid: Grid, start: int, stop: int) -> bool:
    """Whether each row starts with a text, and most of those are labels such as "Area" or "Voc"."""
    if stop - start > _MOST_STATEMENTS:
        return False
    firsts = np.argmax(grid.kinds[start:stop] != EMPTY, axis=1)
    if (grid.kinds[np.arange(start, stop), firsts] != TEXT).any():
        return False
    labels = {grid.cells(row)[column] for row, column in enumerate(firsts.tolist(), start)}
    known = [meaning for label in labels if (meaning := label_meaning(label)) and meaning.quantities]
    return 2 * len(known) > stop - start


def _labelled_rows(grid: Grid, start: int, stop: int, numeric: Mask) -> list[int]:
    """Those that head a voltage, or start with a label and have numbers in the `numeric` columns only."""
    kinds = grid.kinds[start:stop]
    is_rare = np.count_nonzero(kinds == TEXT, axis=0) < (1 - _MOSTLY) * (stop - start)
    labelled = []
    for place in np.flatnonzero((kinds[:, is_rare] == TEXT).any(axis=1))[:_MOST_LABELLED].tolist():
        cells = grid.cells(start + place)
        first = int(np.argmax(kinds[place] != EMPTY))
        meaning = label_meaning(cells[first]) if is_rare[first] else None
        is_statement = meaning and meaning.quantities and not (kinds[place, ~numeric] == NUMBER).any()
        worded = np.flatnonzero((kinds[place] == TEXT) & numeric).tolist()
        if is_statement or any(read_heading(cells[column]).quantity == "voltage" for column in worded):
            labelled.append(start + place)
    return labelled


def _of_one_shape(grid: Grid, start: int, stop: int) -> list[tuple[int, int]]:
    """Cut after the first blank line if the rows on its two sides are filled differently, as two tables are."""
    blanks = np.flatnonzero(np.diff(grid.lines[start:stop]) > 1)
    row = start + int(blanks[0]) + 1 if blanks.size else start
    if row > start and (grid.kinds[row] != grid.kinds[row - 1]).any():
        return [(start, row), (row, stop)]
    return [(start, stop)]


def _stretches(mask: np.ndarray) -> list[list[int]]:
    """The start and stop of each stretch of True."""
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges


def _continues(grid: Grid, section: Section, run: range, between: range) -> bool:
    """Whether a run with no header of its own belongs under the one before."""
    if section.holds_results:
        return False
    before = grid.kinds[section.runs[-1][-1]] == NUMBER
    after = grid.kinds[run.start] == NUMBER
    wanted = section.columns(*ELECTRICAL) if section.is_complete else np.flatnonzero(before).tolist()
    if after[wanted].sum() < min(2, len(wanted)) or (after & ~before).sum() > 1:
        return False
    gap = grid.kinds[between.start : between.stop]
    if ((gap[:, wanted] == NUMBER).any(axis=1) & (gap[:, wanted[0]] != TEXT)).all():  # only damaged points
        return True
    if len(between) == 1 and (gap[0, wanted] == NUMBER).any():
        return True
    return len(run) >= _SHORTEST_RUN and not (gap[-1, wanted] == TEXT).all()
