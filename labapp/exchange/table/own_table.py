"""Reads labapp's own table of points. It is neither split nor turned over, and its invalid readings are data."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fitting.arrays import Indices
from labapp.core.curve_names import direction_named
from labapp.exchange.table.corrections import corrections_among, setup_of
from labapp.exchange.table.grid import EMPTY, NUMBER, Grid
from labapp.exchange.table.groups import note_left_out, without_totals
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.pairing import Pair, find_pairs
from labapp.exchange.table.sections import Section
from labapp.exchange.table.slots import rows_with_points, series_of
from labapp.exchange.traces.trace import Remarks, Statement, Trace
from labapp.exchange.traces.units import tidy

AREA_HEADING = "area (cm2)"
NAMING_HEADER = ("direction", "device", "substrate", "group")
"""The columns of our own table of points that name a curve. Each is an attribute of a `Curve`."""
_TELLING = {"curve", "setpoint (v)", "status", "current density (a/cm2)"}


def is_ours(grid: Grid, section: Section) -> bool:
    return len(_TELLING & _columns(grid, section).keys()) >= 3


def _columns(grid: Grid, section: Section) -> dict[str, int]:
    """By heading in lower case, also those that are empty."""
    rows = [[tidy(cell).lower() for cell in grid.cells(row)] for row in section.header.rows]
    header = max(rows, key=lambda cells: len(_TELLING.intersection(cells)), default=[])
    return {cell: column for column, cell in enumerate(header)}


def our_traces(grid: Grid, section: Section, options: ReadOptions, remarks: Remarks) -> Iterator[Trace]:
    """One for each number in the column "curve"."""
    columns = _columns(grid, section)
    pairs = find_pairs(grid, section, options, False, remarks)
    if not options.current_column:  # each curve has either currents or densities
        currents = [one for one in section.columns("current", "density") if section.headings[one].unit]
        pairs = [Pair(pairs[0].voltage, current) for current in currents] or pairs
    logged = [*section.columns("irradiance", "temperature", "time"), columns.get(AREA_HEADING)]
    for group in _curves(
        grid, without_totals(grid, section.rows, pairs[0], remarks.assumed), columns, remarks
    ):
        cells = grid.cells(int(group[0]))
        mark = "'" if grid.separator else ""  # which keeps text in a CSV file from being run
        texts = {
            name: cells[column].removeprefix(mark) for name, column in columns.items() if column < len(cells)
        }
        for pair in pairs:
            rows = rows_with_points(grid, group, pair)
            if rows.size:
                yield Trace(
                    series_of(grid, section, rows, pair.voltage),
                    series_of(grid, section, rows, pair.current),
                    name=texts.get("name", "").removeprefix("'"),
                    statements=tuple(
                        Statement(section.headings[column].text, grid.values[rows, column])
                        for column in logged
                        if column in section.headings
                    ),
                    ours=_attributes(grid, rows, columns, texts, remarks),
                )


def _curves(grid: Grid, rows: Indices, columns: dict[str, int], remarks: Remarks) -> list[Indices]:
    """The names do not part curves, as a spreadsheet's user may have retyped one."""
    column = columns.get("curve", columns.get("name"))
    if column is None:
        return [rows]
    kinds = grid.kinds[rows, column]
    is_numbered = kinds == NUMBER
    if "curve" not in columns or not is_numbered.any():
        keys = grid.column(column, rows)
    else:
        is_stray = ~is_numbered & ((kinds != EMPTY) | (is_numbered.mean() > 0.5))
        if is_stray.any():
            note_left_out(grid, rows[is_stray], "has no curve's number", remarks.assumed)
            rows, is_numbered = rows[~is_stray], is_numbered[~is_stray]
        numbered = np.maximum.accumulate(np.where(is_numbered, np.arange(rows.size), 0))
        keys = np.nan_to_num(grid.values[rows[numbered], column])
    return np.split(rows, np.flatnonzero(keys[1:] != keys[:-1]) + 1)


def _attributes(
    grid: Grid, rows: Indices, columns: dict[str, int], texts: dict[str, str], remarks: Remarks
) -> dict[str, Any]:
    """The names, setpoints, status and setup of the curve in these rows. `texts` are the cells of the first."""
    found: dict[str, Any] = {name: texts[name] for name in NAMING_HEADER if texts.get(name)}
    if "direction" in found:
        found["direction"] = direction_named(found["direction"])
    if "setpoint (v)" in columns and grid.kinds[rows, columns["setpoint (v)"]].any():
        found["setpoint"] = grid.values[rows, columns["setpoint (v)"]]
    if "status" in columns and "time (s)" in columns and grid.kinds[rows, columns["time (s)"]].any():
        status = grid.values[rows, columns["status"]]
        if np.isin(status, range(8)).all():
            found["status"] = status.astype(np.uint8)
    corrections = corrections_among({name: float(grid.values[rows[0], one]) for name, one in columns.items()})
    if corrections:
        remarks.read.append(f"The analysis applies its {' and '.join(corrections)}.")
    is_simulated = texts.get("simulated", "").lower() == "yes"
    found["setup"] = setup_of(corrections) | ({"simulated": True} if is_simulated else {})
    return found
