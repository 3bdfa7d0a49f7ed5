"""The layout with curves in columns: under one header or several, side by side or one after another."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fitting.arrays import Indices, Mask
from labapp.core.curve_names import direction_named
from labapp.exchange.table.corrections import corrections_among, setup_of
from labapp.exchange.table.facts import Fact, find_facts
from labapp.exchange.table.grid import EMPTY, NUMBER, TEXT, Grid
from labapp.exchange.table.naming import NAMING_HEADER
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.pairing import find_pairs, first_choices
from labapp.exchange.table.sections import Section, find_sections
from labapp.exchange.traces.trace import Remarks, Series, Statement, Trace

_MOST_ROWS_TO_TURN = 500
_OUR_COLUMNS = {"curve", "setpoint (V)", "status", "current density (A/cm2)"}


def traces_in_columns(grid: Grid, options: ReadOptions, remarks: Remarks) -> list[Trace]:
    """Each trace's name is "" or what tells it from the others."""
    sections = find_sections(grid)
    if not any(section.is_recognised for section in sections) and 2 <= len(grid.lines) <= _MOST_ROWS_TO_TURN:
        turned = grid.transposed() if grid.values.shape[1] > 4 else grid
        if any(section.columns("voltage") for section in find_sections(turned)):
            grid, sections = turned, find_sections(turned)
            remarks.read.append("The points run along the rows.")
    if not sections:
        return []
    is_point = np.zeros(len(grid.lines), dtype=bool)
    for section in sections:
        is_point[section.rows] = True
    in_use = {
        column
        for section in sections
        for column, heading in section.headings.items()
        if heading.quantity not in ("", "other")
    }
    facts = find_facts(grid, is_point, in_use)
    readers = [_SectionReader(grid, section, options, facts, remarks) for section in sections]
    return [trace for reader in readers for trace in reader.traces()]


class _SectionReader:
    def __init__(
        self, grid: Grid, section: Section, options: ReadOptions, facts: list[Fact], remarks: Remarks
    ) -> None:
        self._grid = grid
        self._section = section
        self._read = remarks.read
        self._assumed = remarks.assumed
        self._facts: dict[str, list[Fact]] = {}
        for fact in facts:
            self._facts.setdefault(fact.key, []).append(fact)
        self._rows = section.rows
        # The row above the points too, as a section lacks the heading of a column whose first rows are blank.
        self._header = grid.cells(int(self._rows[0]) - 1) if self._rows[0] else []
        texts = {*self._header, *(heading.text for heading in section.headings.values())}
        # Our own export: it needs neither splitting nor turning over, and its invalid readings are data.
        self._is_ours = len(texts & _OUR_COLUMNS) >= 3
        self._pairs = find_pairs(grid, section, options, facts, remarks.assumed)
        if self._is_ours and not options.current_column:
            known = [
                column for column in section.columns("current", "density") if section.headings[column].unit
            ]
            self._pairs = [replace(self._pairs[0], current=column) for column in known]

    def traces(self) -> Iterator[Trace]:
        self._note_skipped_rows()
        names = self._pair_names()
        uses = Counter(pair.voltage for pair in self._pairs)
        for group_name, rows in self._groups():
            first = int(rows[0])
            named = self._names_in_row(first)
            facts = [fact for key in self._facts for fact in self._applicable(key, first)]
            beside = self._columns_beside(rows)
            for place, pair in enumerate(self._pairs):
                kinds = self._grid.kinds[np.ix_(rows, [pair.voltage, pair.current])]
                own = rows[(kinds != EMPTY).all(axis=1) & (kinds == NUMBER).any(axis=1)]
                if not own.size:
                    continue
                in_columns = [self._statement(own, columns, place) for columns in beside]
                yield Trace(
                    self._series(own, pair.voltage),
                    self._series(own, pair.current),
                    name=f"{group_name} {names[place]}".strip(),
                    statements=(*named, *in_columns, *self._stated(facts, place)),
                    shares_voltage=uses[pair.voltage] > 1 and not self._is_ours,
                    ours=self._ours(own) if self._is_ours else None,
                )

    def _series(self, rows: Indices, column: int) -> Series:
        heading = self._section.headings[column]
        return Series(
            self._grid.values[rows, column],
            heading.text,
            f"column {column + 1}",
            heading.unit,
            heading.odd_unit,
            is_density=heading.quantity == "density",
        )

    def _names_in_row(self, row: int) -> list[Statement]:
        if self._is_ours:
            return []
        cells, section = self._grid.cells(row), self._section
        columns = [column for column in section.columns("id") if column < len(cells)]
        return [Statement(section.headings[column].text, cells[column]) for column in columns]

    def _columns_beside(self, rows: Indices) -> list[list[int]]:
        """For each of the conditions and the time, the columns that have it."""
        section, values = self._section, self._grid.values
        found = [
            first_choices(
                section, [one for one in section.columns(quantity) if np.isfinite(values[rows, one]).any()]
            )
            for quantity in ("irradiance", "temperature")
        ]
        return [columns for columns in found if columns] + [[column] for column in section.columns("time")]

    def _statement(self, rows: Indices, columns: list[int], place: int) -> Statement:
        column = columns[place] if len(columns) == len(self._pairs) else columns[0]
        return Statement(self._section.headings[column].text, self._grid.values[rows, column])

    def _stated(self, facts: list[Fact], place: int) -> Iterator[Statement]:
        count = len(self._pairs)
        for fact in facts:
            if not count % max(len(fact.values), 1) or len(set(fact.values)) == 1:
                yield fact.statement(place, count)
            elif not place and fact.key in ("area", "irradiance", "temperature"):
                self._assumed.append(
                    f"'{fact.label}' has {len(fact.values)} values for {count} curves, so it is not used. "
                    f"Give --{fact.key}."
                )

    def _ours(self, rows: Indices) -> dict[str, Any]:
        """The names, setpoints, status and setup that our own table has for the curve in these rows."""
        grid, headings = self._grid, self._section.headings
        cells = dict(zip(self._header, grid.cells(int(rows[0])), strict=False))
        mark = "'" if grid.separator else ""  # which keeps text in a CSV file from being run
        found: dict[str, Any] = {
            name: cells[name].removeprefix(mark) for name in NAMING_HEADER if cells.get(name)
        }
        if "direction" in found:
            found["direction"] = direction_named(found["direction"])
        columns = {heading.text: column for column, heading in headings.items()}
        if "setpoint (V)" in columns:
            found["setpoint"] = grid.values[rows, columns["setpoint (V)"]]
        if "status" in columns and "time (s)" in columns:
            status = grid.values[rows, columns["status"]]
            if np.isin(status, range(8)).all():
                found["status"] = status.astype(np.uint8)
        corrections = corrections_among(
            {text: float(grid.values[rows[0], one]) for text, one in columns.items()}
        )
        if corrections:
            self._read.append(f"The analysis applies its {' and '.join(corrections)}.")
        found["setup"] = setup_of(corrections) | (
            {"simulated": True} if cells.get("simulated") == "yes" else {}
        )
        return found

    def _note_skipped_rows(self) -> None:
        grid, runs = self._grid, self._section.runs
        columns = [column for pair in self._pairs for column in (pair.voltage, pair.current)]
        inside = np.arange(max(runs[0].start - 1, 0), min(runs[-1].stop + 1, len(grid.lines)))
        kinds = grid.kinds[inside][:, columns]
        has_number = kinds == NUMBER
        is_whole = (has_number[:, ::2] & has_number[:, 1::2]).any(axis=1) & ~(kinds == TEXT).any(axis=1)
        is_damaged = has_number.any(axis=1) & ~is_whole
        for end in (0, -1):  # just outside the points, "Area, 4" is a statement and no damaged point
            if not runs[0].start <= inside[end] < runs[-1].stop:
                is_damaged[end] &= not re.fullmatch(r"\D+|.*[:=]", grid.cells(int(inside[end]))[0])
        damaged = inside[is_damaged]
        if damaged.size and not self._is_ours:
            first = int(damaged[0])
            self._assumed.append(
                f"{damaged.size} of its rows lack a number and are not used; the first is line {grid.lines[first]}: "
                f"{' '.join(grid.cells(first))[:60]}"
            )

    def _groups(self) -> Iterator[tuple[str, Indices]]:
        """The rows of each value of the columns that name curves."""
        rows, grid = self._rows, self._grid
        changes = np.zeros(rows.size - 1, dtype=bool)
        naming = []
        for column in self._section.columns("id"):
            if self._is_ours and self._section.headings[column].text in NAMING_HEADER:
                continue  # the curve's number changes with them
            differs = self._changes_in(column)
            names_curves = 0 < differs.sum() <= rows.size / 4  # not a constant, and not a count of the points
            if self._is_ours or names_curves:
                changes |= differs
                naming.append(column)
        if self._is_ours:
            naming = [column for column in naming if self._section.headings[column].text == "name"]
        for start, stop in pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), rows.size]):
            cells = grid.cells(int(rows[start]))
            name = " ".join(cells[column].removeprefix("'") for column in naming if column < len(cells))
            yield name, rows[start:stop]

    def _changes_in(self, column: int) -> Mask:
        """For each row but the first, whether its value differs from the one before. An empty cell repeats it."""
        rows, grid = self._rows, self._grid
        kinds = grid.kinds[rows, column]
        if (kinds == TEXT).any():
            values = np.array(["".join(grid.cells(row)[column : column + 1]) for row in rows.tolist()])
        else:
            values = np.nan_to_num(grid.values[rows, column])
        last_filled = np.maximum.accumulate(np.where(kinds != EMPTY, np.arange(rows.size), 0))
        values = values[last_filled]
        return np.asarray(values[1:] != values[:-1])

    def _pair_names(self) -> list[str]:
        """What tells the curves that stand side by side apart: titles above them, their headings, or columns."""
        section, pairs = self._section, self._pairs
        if len(pairs) == 1 or self._is_ours:
            return [""] * len(pairs)
        titles = [section.titles.get(pair.current) or section.titles.get(pair.voltage, "") for pair in pairs]
        if all(titles) and len(set(titles)) == len(pairs):
            return titles
        headings = [section.headings[pair.current] for pair in pairs]
        names = [
            one.text.rpartition(one.unit.text)[0].rstrip(" ([/_,") if one.unit else one.text
            for one in headings
        ]
        counts = Counter(names)
        return [
            name if name and counts[name] == 1 else f"column {pair.current + 1}"
            for name, pair in zip(names, pairs, strict=True)
        ]

    def _applicable(self, key: str, row: int) -> list[Fact]:
        """Those stated since the last points before `row`; else the latest before it; else the first after."""
        facts = self._facts.get(key, [])
        before = [fact for fact in facts if fact.row < row]
        if not before:
            return facts[:1]
        voltage_columns = self._section.columns("voltage")
        column = voltage_columns[0] if voltage_columns else 0
        points_between = np.flatnonzero(self._grid.kinds[before[0].row : before[-1].row, column] == NUMBER)
        if points_between.size <= 2:
            return before
        since = before[0].row + int(points_between[-1])
        return [fact for fact in before if fact.row >= since]
