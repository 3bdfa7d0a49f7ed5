"""The layout with one curve to a row and a column for each reading: V1 to Vn and I1 to In."""

import re

import numpy as np

from fitting.arrays import Array
from labapp.exchange.table.grid import EMPTY, NUMBER, TEXT, Grid
from labapp.exchange.table.headings import read_heading
from labapp.exchange.table.lists import Damage
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.rows import beside
from labapp.exchange.table.rows.records import (
    Field,
    Record,
    Skipped,
    check_count,
    finished,
    spread,
    traces_of,
)
from labapp.exchange.traces.evidence import LIKELY, likeness
from labapp.exchange.traces.trace import Remarks, Trace

_FEWEST_POINTS = 5
_NUMBERED = re.compile(
    r"(\D{1,60}?)[\s_.#-]*(?:\[(\d{1,6})\]|\((\d{1,6})\)|(\d{1,6}))(\W.{0,30}|_\D.{0,30})?"
)


def traces_in_wide_rows(grid: Grid, options: ReadOptions, remarks: Remarks) -> list[Trace]:
    """No traces unless the sweeps run along the rows: curves side by side in columns have such headings too."""
    if grid.values.shape[1] < 2 * _FEWEST_POINTS:
        return []
    for top in grid.texts.rows[: beside.PREAMBLE_ROWS].tolist():
        if (grid.kinds[top] == TEXT).sum() >= 2 * _FEWEST_POINTS and (families := _families(grid.cells(top))):
            break
    else:
        return []
    header = grid.cells(top)
    columns = [column for family in families.values() for column in family]
    below = np.arange(top + 1, len(grid.lines))
    has_numbers = (grid.kinds[top + 1 :, columns] == NUMBER).any(axis=1)
    rows = below[has_numbers].tolist()
    if not rows or not _run_along_rows(grid, rows, families):
        return []
    check_count(len(rows))
    skipped = Skipped()
    units = grid.cells(top + 1) if not has_numbers[0] else []
    header = beside.header_above(grid, top + 2, columns)[0] if any(units[columns[0] :]) else header
    for row in below[~has_numbers].tolist():
        if row > top + 1 and grid.cells(row) != grid.cells(top):
            skipped.add(int(grid.lines[row]), "there are no readings")
    fields = [
        Field(_label(header[family[0]]), f"columns {family[0] + 1} to {family[-1] + 1}", str(family[0] + 1))
        for family in families.values()
    ]
    scalars = sorted(set(range(len(header))) - set(columns))
    shared = beside.for_all(beside.in_rows(grid, range(top)), [header[column] for column in scalars])
    records = []
    for row in rows:
        cells = grid.cells(row)
        own = [(column, cells[column]) for column in scalars if column < len(cells)]
        series = [_readings(grid, row, family) for family in families.values()]
        statements = [*beside.under_headings(header, own, grid.decimal), *shared]
        records.append(Record(int(grid.lines[row]), series, statements))
    traces = traces_of(fields, records, options, remarks, skipped)
    return finished(traces, skipped, remarks, "Each row holds a curve, with a column for each reading.")


def _label(heading: str) -> str:
    """Without its number."""
    found = _NUMBERED.fullmatch(heading)
    return f"{found[1]}{found[5] or ''}" if found else heading


def _families(header: list[str]) -> dict[str, list[int]]:
    """Columns whose headings differ only in a number, in its order. None unless there are two such families."""
    numbered: dict[str, list[tuple[int, int]]] = {}
    for column, heading in enumerate(header):
        if found := _NUMBERED.fullmatch(heading):
            numbered.setdefault(_label(heading), []).append((int(found[2] or found[3] or found[4]), column))
    longest = max(map(len, numbered.values()), default=0)
    families = {
        label: [column for _, column in sorted(members)]
        for label, members in numbered.items()
        if len(members) == longest >= _FEWEST_POINTS
    }
    return families if len(families) > 1 else {}


def _run_along_rows(grid: Grid, rows: list[int], families: dict[str, list[int]]) -> bool:
    by_quantity = {read_heading(label).quantity: family for label, family in reversed(families.items())}
    first, second, *_ = families.values()
    voltages = by_quantity.get("voltage", first)
    currents = (
        by_quantity.get("current") or by_quantity.get("density") or (second if voltages is first else first)
    )
    along = [likeness(grid.values[row, voltages], grid.values[row, currents]) for row in spread(rows)]
    down = [
        likeness(grid.values[rows, voltage], grid.values[rows, current])
        for voltage, current in spread(list(zip(voltages, currents, strict=True)))
    ]
    return bool(max(along) >= LIKELY / 2 and np.mean(along) > np.mean(down))


def _readings(grid: Grid, row: int, columns: list[int]) -> Array | Damage:
    filled = np.flatnonzero(grid.kinds[row, columns] != EMPTY)
    return grid.values[row, columns[: filled[-1] + 1]] if filled.size else Damage("is empty")
