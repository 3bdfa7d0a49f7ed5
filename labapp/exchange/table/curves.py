"""Puts the curves of a grid together, and says what was read and what was assumed."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fitting.arrays import Array, Indices, Mask
from fitting.curvefit.conditions import without_placeholders
from fitting.curvefit.points import INVALID_MAGNITUDE, MAX_POINTS, generator_signs, valid_readings
from fitting.curvefit.splitting import split_sweeps
from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.core.curve_names import direction_named
from labapp.exchange.table.corrections import corrections_among, setup_of
from labapp.exchange.table.facts import Fact, find_facts, in_standard_units
from labapp.exchange.table.grid import EMPTY, NUMBER, TEXT, Grid
from labapp.exchange.table.naming import NAMING_HEADER, names_in_row, with_named_directions, with_names
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.pairing import Pair, find_pairs, first_choices, label
from labapp.exchange.table.sections import Section, find_sections
from labapp.exchange.table.timing import timing
from labapp.exchange.traces.units import Unit

_AREA_PREFERENCE = ("illuminated", "aperture", "exposed", "mask", "active")
_MOST_ROWS_TO_TURN = 500
_LARGEST_AREA = 1e12  # as written
_POSSIBLE_TEMPERATURES = (-273, 1000)  # °C
_OUR_COLUMNS = {"curve", "setpoint (V)", "status", "current density (A/cm2)"}


class NoCurves(InputError):
    """There is no table of numbers at all."""


def curves_in(grid: Grid, options: ReadOptions, read: list[str], assumed: list[str]) -> list[Curve]:
    """Each curve's name is "" or what tells it from the others. Adds remarks to `read` and `assumed`."""
    sections = find_sections(grid)
    if not any(section.is_recognised for section in sections) and 2 <= len(grid.lines) <= _MOST_ROWS_TO_TURN:
        turned = grid.transposed() if grid.values.shape[1] > 4 else grid
        if any(section.columns("voltage") for section in find_sections(turned)):
            grid, sections = turned, find_sections(turned)
            read.append("The points run along the rows.")
    if not sections:
        raise NoCurves("It holds no rows with two numbers, a voltage and a current.")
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
    readers = [_SectionReader(grid, section, options, facts, read, assumed) for section in sections]
    curves = [curve for reader in readers for curve in reader.curves()]
    if any(reader.states_directions for reader in readers):
        return curves
    return with_named_directions(curves, read, assumed)


def _direction(voltage: Array) -> str:
    """The way that most steps go, so that a stray first or last row does not decide it."""
    steps = np.diff(voltage)
    balance = np.sign(steps).sum()
    if abs(balance) < np.count_nonzero(steps) / 2:  # in no clear order
        balance = voltage[-1] - voltage[0]
    return "forward" if balance > 0 else "reverse"


def _sweep_names(sweeps: list[Curve]) -> list[str]:
    """Nothing for a single sweep, the directions for one there and back, and else numbers."""
    if len(sweeps) == 1:
        return [""]
    if len(sweeps) == 2 and sweeps[0].direction != sweeps[1].direction:
        return [sweep.direction for sweep in sweeps]
    return [str(number) for number in range(1, len(sweeps) + 1)]


def _preference(fact: Fact) -> int:
    """Lowest for the kind of area that the light falls on."""
    for rank, word in enumerate(_AREA_PREFERENCE):
        if word in fact.label:
            return rank
    return len(_AREA_PREFERENCE)


class _SectionReader:
    def __init__(
        self,
        grid: Grid,
        section: Section,
        options: ReadOptions,
        facts: list[Fact],
        read: list[str],
        assumed: list[str],
    ) -> None:
        self._grid = grid
        self._section = section
        self._options = options
        self._read = read
        self._assumed = assumed
        self._facts: dict[str, list[Fact]] = {}
        for fact in facts:
            self._facts.setdefault(fact.key, []).append(fact)
        self._rows = section.rows
        # The row above the points too, as a section lacks the heading of a column whose first rows are blank.
        self._header = grid.cells(int(self._rows[0]) - 1) if self._rows[0] else []
        texts = {*self._header, *(heading.text for heading in section.headings.values())}
        # Our own export: it needs neither splitting nor turning over, and its invalid readings are data.
        self._is_ours = len(texts & _OUR_COLUMNS) >= 3
        self.states_directions = self._is_ours and NAMING_HEADER[0] in texts
        area = options.area or self._stated("area", int(self._rows[0]), place=0, count=1, assumed=[])
        self._pairs = find_pairs(grid, section, options, facts, area, assumed)
        if self._is_ours and not options.current_column:
            known = [
                (column, section.headings[column].unit) for column in section.columns("current", "density")
            ]
            self._pairs = [
                replace(self._pairs[0], current=column, current_unit=unit) for column, unit in known if unit
            ]

    def curves(self) -> Iterator[Curve]:
        self._note_columns()
        self._note_skipped_rows()
        names = self._pair_names()
        for group_name, rows in self._groups():
            for place, pair in enumerate(self._pairs):
                kinds = self._grid.kinds[rows][:, [pair.voltage, pair.current]]
                own = rows[(kinds != EMPTY).all(axis=1) & (kinds == NUMBER).any(axis=1)]
                voltage = self._values(own, pair.voltage, pair.voltage_unit)
                sweeps = [slice(None)] if self._is_ours else split_sweeps(voltage)
                curves = [self._curve(own[sweep], pair, place) for sweep in sweeps if own.size]
                for curve, sweep_name in zip(curves, _sweep_names(curves), strict=True):
                    parts = (group_name, names[place], sweep_name)
                    named = self._named(curve, int(rows[0]), f"{group_name} {names[place]}")
                    yield replace(named, name=" ".join(part for part in parts if part))

    def _named(self, curve: Curve, row: int, label: str) -> Curve:
        """With the device that the `row` or the curve's `label` names."""
        cells = self._grid.cells(row)
        if not self._is_ours:
            columns = [column for column in self._section.columns("id") if column < len(cells)]
            in_row = names_in_row({self._section.headings[column].text: cells[column] for column in columns})
            return with_names(curve, in_row, label)
        mark = "'" if self._grid.separator else ""  # which keeps text in a CSV file from being run
        stated: dict[str, Any] = {
            heading: cell.removeprefix(mark)
            for heading, cell in zip(self._header, cells, strict=False)
            if heading in NAMING_HEADER and cell
        }
        stated["direction"] = direction_named(stated.get("direction", "")) or curve.direction
        return replace(curve, **stated)

    def _note_columns(self) -> None:
        first = self._pairs[0]
        voltage = f"{label(self._section, first.voltage)} in {first.voltage_unit.text}"
        described = [
            f"{label(self._section, pair.current)} in {pair.current_unit.text}" for pair in self._pairs[:2]
        ]
        currents = ", ".join(dict.fromkeys(described))
        if len(self._pairs) > 2:
            currents += " and more"
        self._read.append(f"Voltage is {voltage}; current is {currents}.")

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

    def _values(self, rows: Indices, column: int, unit: Unit) -> Array:
        values = self._grid.values[rows, column]
        with np.errstate(over="ignore"):
            return np.where(np.abs(values) < INVALID_MAGNITUDE, values * unit.scale + unit.offset, np.nan)

    def _curve(self, rows: Indices, pair: Pair, place: int) -> Curve:
        if rows.size > MAX_POINTS:
            raise InputError(f"It has a curve of {rows.size:,} points; the limit is {MAX_POINTS:,}.")
        voltage = self._values(rows, pair.voltage, pair.voltage_unit)
        current = self._values(rows, pair.current, pair.current_unit)
        valid = valid_readings(voltage, current)
        with np.errstate(all="ignore"):
            signs = (1, 1) if self._is_ours else generator_signs(voltage[valid], current[valid])
        if signs != (1, 1):
            turned = " and ".join(
                name for name, sign in zip(("voltage", "current"), signs, strict=True) if sign < 0
            )
            self._read.append(f"The sign of the {turned} is turned, so that generated current is positive.")
        voltage, current = voltage * signs[0], current * signs[1]

        fields: dict[str, Any] = {
            name: self._condition(name, rows, pair, place) for name in ("irradiance", "temperature")
        }
        fields["irradiance"] = self._measured_irradiance(fields["irradiance"])
        if stated_rate := self._stated("scan_rate", int(rows[0]), place, len(self._pairs), []):
            fields["scan_rate"] = abs(stated_rate)
        fields |= self._further_columns(rows, voltage)
        fields["setup"] = fields.get("setup", {}) | self._corrections(int(rows[0]))
        for key in ("sample", "operator"):
            if facts := self._applicable(key, int(rows[0])):
                fields[key] = facts[0].text
        if valid.sum() > 1:
            fields["direction"] = _direction(voltage[valid])
        area = self._options.area or self._stated(
            "area", int(rows[0]), place, len(self._pairs), self._assumed
        )
        curve = Curve(voltage, current, is_density=pair.current_unit.quantity == "density", **fields)
        if curve.is_density and not area:
            self._assumed.append(
                "No area is stated, so the current stays a density, in A/cm². Give --area to convert it."
            )
        return curve.with_area(area) if area else curve

    def _corrections(self, row: int) -> dict[str, Any]:
        """What our own export says is to be applied to the curve that starts at this row, as keys of its setup."""
        headings, values = self._section.headings, self._grid.values[row]
        found = corrections_among({one.text: float(values[column]) for column, one in headings.items()})
        if found:
            self._read.append(f"The analysis applies its {' and '.join(found)}.")
        return setup_of(found)

    def _measured_irradiance(self, stated: Array | None) -> Array | None:
        if stated is None:
            return None
        measured = without_placeholders(stated)
        placeholders = stated[np.isnan(measured) & ~np.isnan(stated)]
        if placeholders.size:
            self._assumed.append(
                f"An irradiance of {placeholders[0]:g} W/m² stands for none, or the sensor is dead, "
                "so it is not used. Give --irradiance."
            )
        return None if np.isnan(measured).all() else measured

    def _further_columns(self, rows: Indices, voltage: Array) -> dict[str, Any]:
        """Time, status, setpoint and the mark of a simulated curve, as our own files have them.

        Times that are no dates give the scan rate, with the `voltage` [V].
        """
        found: dict[str, Any] = {}
        has_our_time = any(heading.text == "time (s)" for heading in self._section.headings.values())
        for column, heading in self._section.headings.items():
            values = self._grid.values[rows, column]
            if heading.quantity == "time":
                found |= timing(heading, values, voltage)
            elif heading.text == "setpoint (V)":
                found["setpoint"] = values
            elif heading.text == "status" and has_our_time and np.isin(values, range(8)).all():
                found["status"] = values.astype(np.uint8)
            elif heading.text == "simulated" and self._grid.cells(int(rows[0]))[column : column + 1] == [
                "yes"
            ]:
                found["setup"] = {"simulated": True}
        return found

    def _condition(self, quantity: str, rows: Indices, pair: Pair, place: int) -> Array | None:
        """From a column, else from what the file states."""
        section = self._section
        columns = [
            column
            for column in section.columns(quantity)
            if np.isfinite(self._grid.values[rows, column]).any()
        ]
        columns = first_choices(section, columns)
        if columns:
            column = columns[place] if len(columns) == len(self._pairs) else columns[0]
            heading = section.headings[column]
            unit, remark = in_standard_units(
                quantity, float(np.nanmedian(self._grid.values[rows, column])), heading.unit, heading.text
            )
            if remark:
                self._assumed.append(remark)
            if unit:
                self._read.append(f"The {quantity} is {label(section, column)}.")
                return self._values(rows, column, unit)
        value = self._stated(quantity, int(rows[0]), place, len(self._pairs), self._assumed)
        return None if value is None else np.full(rows.size, value)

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

    def _stated(self, key: str, row: int, place: int, count: int, assumed: list[str]) -> float | None:
        """The value for curve `place` of `count` side by side."""
        facts = self._applicable(key, row)
        if not facts:
            return None
        fact = min(facts, key=_preference)
        if len(set(fact.values)) > 1 and count % len(fact.values):
            assumed.append(
                f"'{fact.label}' has {len(fact.values)} values for {count} curves, so it is not used. Give --{key}."
            )
            return None
        written = fact.values[place * len(fact.values) // count]
        unit, remark = in_standard_units(key, written, fact.unit, fact.label)
        if remark:
            assumed.append(remark)
        if unit is None or (key == "area" and not 0 < written < _LARGEST_AREA):
            return None
        value = written * unit.scale + unit.offset
        if key == "temperature" and not _POSSIBLE_TEMPERATURES[0] < value < _POSSIBLE_TEMPERATURES[1]:
            return None
        self._read.append(f"The {key.replace('_', ' ')} is {written:g} {unit.text}, from '{fact.label}'.")
        return value
