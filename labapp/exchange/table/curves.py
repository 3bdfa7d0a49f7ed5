"""The layout with curves in columns: under one header or several, side by side or one after another."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from labapp.exchange.table.binding import Binder
from labapp.exchange.table.facts import NAMES, Entry, Fact, find_facts
from labapp.exchange.table.grid import NUMBER, TEXT, Grid
from labapp.exchange.table.groups import Group, cell_at, groups_in, without_totals
from labapp.exchange.table.headings import ELECTRICAL, read_heading
from labapp.exchange.table.naming import pair_names
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.own_table import is_ours, our_traces
from labapp.exchange.table.pairing import Pair, find_pairs
from labapp.exchange.table.scopes import Block, hand_out
from labapp.exchange.table.sections import Section, find_sections
from labapp.exchange.table.slots import Slot, rows_with_points, series_of
from labapp.exchange.traces.trace import Remarks, Statement, Trace
from labapp.exchange.traces.vocabulary import meaning_of

_MOST_ROWS_TO_TURN = 500
_MOST_ROWS_BESIDE = 200  # that are searched for labels
_FULL = 0.9  # of its rows are filled, in a column that goes with the points


def traces_in_columns(grid: Grid, options: ReadOptions, remarks: Remarks) -> list[Trace]:
    """Each trace's name is "" or what tells it from the others."""
    sections = find_sections(grid, remarks.assumed)
    if not any(section.is_recognised for section in sections) and _may_run_along_rows(grid):
        turned = grid.transposed()
        turned_sections = find_sections(turned, [])
        if any(section.columns("voltage") for section in turned_sections):
            grid, sections = turned, turned_sections
            remarks.read.append("The points run along the rows.")
    if not sections:
        return []
    if all(is_ours(grid, section) for section in sections):
        return [trace for section in sections for trace in our_traces(grid, section, options, remarks)]

    readers = [_SectionReader(grid, section, remarks) for section in sections]
    is_point = np.zeros(len(grid.lines), dtype=bool)
    for section in sections:
        for run in section.runs:
            is_point[run.start : run.stop] = True
    facts = find_facts(grid, is_point, {row: taken for one in readers for row, taken in one.rows_to_search()})
    states_jsc = any(fact.meaning.key == "jsc" for fact in facts)
    stating = sorted({fact.row for fact in facts if not is_point[fact.row]})
    blocks = [block for reader in readers for block in reader.blocks(options, states_jsc, stating)]
    _name_by_titles(grid, blocks, sections, set(stating))
    slots = hand_out(grid, facts, blocks, remarks)
    reader_at = [section.runs[0].start for section in sections]
    return [
        readers[bisect_right(reader_at, slot.rows[0]) - 1].trace(slot, name)
        for slot, name in zip(slots, _distinct_names(slots), strict=True)
    ]


def _may_run_along_rows(grid: Grid) -> bool:
    if not 2 <= len(grid.lines) <= _MOST_ROWS_TO_TURN or grid.values.shape[1] <= 4:
        return False
    labels = np.argwhere(grid.kinds[:, :4] == TEXT).tolist()
    return any(read_heading(grid.cells(row)[column]).quantity == "voltage" for row, column in labels)


def _name_by_titles(grid: Grid, blocks: list[Block], sections: list[Section], stating: set[int]) -> None:
    """Blocks that each stand under a line of their own, such as "Pixel 2 reverse", are called by it."""
    if not 1 < len(blocks) == len(sections):
        return
    titles = []
    for block in blocks:
        row = block.rows.start - 1
        while row in stating:
            row -= 1
        if row < 0 or np.count_nonzero(grid.kinds[row]) != 1 or row not in grid.texts:
            return
        titles.append("".join(grid.cells(row)).strip("#*=-[]: "))
    if len(set(titles)) == len(titles):
        for block, title in zip(blocks, titles, strict=True):
            for slot in block.slots:
                slot.name = f"{title} {slot.name}".strip()


def _distinct_names(slots: list[Slot]) -> list[str]:
    """Where the written names recur, with the names that are stated for each, and then with its column."""
    names = [slot.name for slot in slots]
    if len(set(names)) == len(names) and (all(names) or len(names) == 1):
        return names
    stated = [
        {
            meaning.key: one.value
            for one in reversed(slot.statements)
            if isinstance(one.value, str) and (meaning := meaning_of(one.label))
        }
        for slot in slots
    ]
    telling = [key for key in (*NAMES, "direction") if len({own.get(key) for own in stated}) > 1]
    names = [
        " ".join(filter(None, [*(own.get(key) for key in telling), name]))
        for own, name in zip(stated, names, strict=True)
    ]
    columns: dict[str, set[int]] = {}
    for name, slot in zip(names, slots, strict=True):
        columns.setdefault(name, set()).add(slot.pair.current)
    is_wide = len({slot.pair.current for slot in slots}) > 1
    return [
        f"{name} column {slot.pair.current + 1}".strip()
        if len(columns[name]) > 1 or (is_wide and not name)
        else name
        for name, slot in zip(names, slots, strict=True)
    ]


class _SectionReader:
    def __init__(self, grid: Grid, section: Section, remarks: Remarks) -> None:
        self._grid = grid
        self._section = section
        self._remarks = remarks
        self._pairs: list[Pair] = []
        self._uses: Counter[int] = Counter()
        self._rows = section.rows
        self._numbers, self._texts = section.count(grid, NUMBER), section.count(grid, TEXT)
        self._beside = self._columns_beside()

    def _columns_beside(self) -> list[int]:
        """Those of a list or a table that stands beside the first points, and has nothing to do with their rows."""
        section, filled = self._section, self._numbers + self._texts
        short = [
            column
            for column, heading in section.headings.items()
            if filled[column] < _FULL * section.size and heading.quantity not in ELECTRICAL
        ]
        at_top = np.count_nonzero(self._grid.kinds[self._rows[:_MOST_ROWS_BESIDE]][:, short], axis=0)
        is_wide = len(section.columns("current", "density")) != 1
        beside = []
        for column, count in zip(short, at_top.tolist(), strict=True):
            is_block = self._grid.kinds[self._rows[:count], column].all()
            is_labelled = (
                meaning_of(section.headings[column].text) or section.headings[column].quantity == "id"
            )
            is_table = (
                is_block and (is_wide or section.headings[column].quantity in ("", "other")) and count > 1
            )
            if count == filled[column] and (
                not is_labelled or (is_table and not self._repeats(column, count))
            ):
                beside.append(column)
        return beside

    def _repeats(self, column: int, count: int) -> bool:
        """Whether it is filled down the rows of a first curve, rather than with a value for each curve."""
        curves = max(len(self._section.columns("current", "density", "")), 4)
        return count > curves and len(set(self._grid.column(column, self._rows[:count]))) == 1

    def rows_to_search(self) -> Iterator[tuple[int, frozenset[int]]]:
        """The rows of the header and of what stands beside the points, each with the columns to pass over."""
        taken = frozenset(self._section.headings) - frozenset(self._beside)
        rows = self._rows[:_MOST_ROWS_BESIDE]
        has_any = self._grid.kinds[rows][:, self._beside].any(axis=1)
        for row in self._section.header.rows:
            yield row, taken
        for row in rows[has_any].tolist():
            yield row, taken

    def blocks(self, options: ReadOptions, states_jsc: bool, stating: list[int]) -> list[Block]:
        """`stating` are the rows outside the points that have facts."""
        grid, section, remarks = self._grid, self._section, self._remarks
        self._pairs = pairs = find_pairs(grid, section, options, states_jsc, remarks)
        self._uses = Counter(pair.voltage for pair in pairs)
        runs = section.runs
        self._note_skipped_rows(
            stating[bisect_left(stating, runs[0].start - 1) : bisect_right(stating, runs[-1].stop)]
        )
        breaks = [
            run.start
            for before, run in pairwise(runs)
            if bisect_left(stating, before.stop) < bisect_left(stating, run.start)
        ]
        rows = without_totals(grid, self._rows, pairs[0], remarks.assumed)
        names = pair_names(section, pairs)
        worded = self._worded_columns()
        first_row = min(section.header.rows, default=runs[0].start)
        blocks = [Block(range(first_row, first_row), [])]
        starts = set(breaks)
        for group in groups_in(grid, section.without(self._beside), rows, pairs[0], breaks, remarks.assumed):
            if int(group.rows[0]) in starts:
                blocks.append(Block(range(int(group.rows[0]), int(group.rows[0])), []))
            block = blocks[-1]
            block.rows = range(block.rows.start, max(block.rows.stop, int(group.rows[-1]) + 1))
            block.slots += self._slots(group, names, worded)
        slots = [slot for block in blocks for slot in block.slots]
        if slots:
            Binder(grid, slots, remarks).bind(list(self._logged()))
        return [block for block in blocks if block.slots]

    def _worded_columns(self) -> list[int]:
        """Those with a name, a date or the like in each curve's rows."""
        beside = set(self._beside)
        return [
            column
            for column, heading in self._section.headings.items()
            if column not in beside
            and (meaning := meaning_of(heading.text))
            and (
                heading.quantity == "id"
                or self._texts[column] >= self._numbers[column]
                or not meaning.quantities
            )
            and heading.quantity not in (*ELECTRICAL, "")
        ]

    def _slots(self, group: Group, names: list[str], worded: list[int]) -> Iterator[Slot]:
        """Of several columns with one heading, each pair takes the one at its own place."""
        cells: dict[str, list[str]] = {}
        first = self._grid.cells(int(group.rows[0])) if worded else []
        for column in worded:
            row = group.named_at.get(column, group.rows[0])
            text = cell_at(first if row == group.rows[0] else self._grid.cells(int(row)), column)
            cells.setdefault(self._section.headings[column].text, []).append(text)
        for place, (pair, name) in enumerate(zip(self._pairs, names, strict=True)):
            rows = rows_with_points(self._grid, group.rows, pair)
            if rows.size:
                statements = [
                    Statement(label, texts[place if len(texts) > 1 else 0])
                    for label, texts in cells.items()
                    if len(texts) in (1, len(names))
                ]
                yield Slot(pair, rows, f"{group.name} {name}".strip(), statements)

    def _logged(self) -> Iterator[Fact]:
        """The columns of conditions, times and the like that have a number for each point."""
        passed_over = {*self._beside, *self._uses, *(pair.current for pair in self._pairs)}
        headings = sorted(self._section.headings.items(), key=lambda one: one[1].second_best)
        for column, heading in headings:
            meaning = None if column in passed_over else meaning_of(heading.text)
            if not meaning or (heading.second_best and meaning.key in ("current", "power")):
                continue
            if meaning.quantities and self._numbers[column] > self._texts[column]:
                yield Fact(meaning, -1, -1, (Entry(heading.text, None, column),))

    def trace(self, slot: Slot, name: str) -> Trace:
        return Trace(
            series_of(self._grid, self._section, slot.rows, slot.pair.voltage),
            series_of(self._grid, self._section, slot.rows, slot.pair.current),
            name=name,
            statements=tuple(slot.statements),
            shares_voltage=self._uses[slot.pair.voltage] > 1,
        )

    def _note_skipped_rows(self, stating: list[int]) -> None:
        grid, runs = self._grid, self._section.runs
        columns = [column for pair in self._pairs for column in (pair.voltage, pair.current)]
        inside = np.arange(max(runs[0].start - 1, 0), min(runs[-1].stop + 1, len(grid.lines)))
        kinds = grid.kinds[inside[0] : inside[-1] + 1, columns]
        has_number = kinds == NUMBER
        if has_number[1:-1].all():
            inside, kinds, has_number = inside[[0, -1]], kinds[[0, -1]], has_number[[0, -1]]
        is_whole = (has_number[:, ::2] & has_number[:, 1::2]).any(axis=1) & ~(kinds == TEXT).any(axis=1)
        is_damaged = has_number.any(axis=1) & ~is_whole
        is_damaged |= (has_number[:, 1::2] & ~has_number[:, ::2]).any(axis=1)
        starts_with_names = self._texts[0] > self._section.size / 2
        for end in (0, -1):  # just outside the points, "Area, 4" is a statement and no damaged point
            if not runs[0].start <= inside[end] < runs[-1].stop and not starts_with_names:
                is_damaged[end] &= not re.fullmatch(r"\D+|.*[:=]", grid.cells(int(inside[end]))[0])
        damaged = np.setdiff1d(inside[is_damaged], [*stating, *self._section.header.rows])
        if damaged.size:
            first = int(damaged[0])
            self._remarks.assumed.append(
                f"{damaged.size} of its rows lack a number and are not used; the first is line {grid.lines[first]}: "
                f"{' '.join(grid.cells(first))[:60]}"
            )
