"""What the rows between curves say of them, where each curve takes several rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fitting.arrays import Array
from fitting.curvefit.points import INVALID_MAGNITUDE
from labapp.exchange.table.grid import NUMBER, TEXT, Grid
from labapp.exchange.table.rows import beside
from labapp.exchange.table.rows.records import spread
from labapp.exchange.traces.trace import Remarks, Statement

# The row before each curve's voltages and currents in Sandia's files, such as PVsyst_demo.csv in pvlib.
_SANDIA = ("Isc (A)", "Imp (A)", "Vmp (V)", "Voc (V)", "POA (W/m2)", "Tcell (°C)", "Ee (W/m2)")
_SANDIA_SERIES = ("Voltage (V)", "Current (A)")
_AGREES = 0.05  # of Isc or Voc
_MOST_NUMBERS = 40  # in a row of results


@dataclass(frozen=True)
class Between:
    """The `statements` for each curve, and the `labels` of its rows if the layout is a published one."""

    statements: list[list[Statement]]
    labels: tuple[str, ...] = ()


def statements_between(
    grid: Grid, spans: Sequence[range], series: Sequence[Sequence[Array]], remarks: Remarks
) -> Between:
    """For curves with these `series`, in the rows of `spans`. Numbers with no label count only by evidence."""
    edges = [range(0), *spans, range(len(grid.lines), len(grid.lines))]
    gaps = [
        range(max(one.stop, other.start - beside.PREAMBLE_ROWS), other.start)
        for one, other in pairwise(edges)
    ]
    before = [_last_numbers(grid, gap) for gap in gaps[:-1]]
    if _is_sandias(before, series):
        remarks.read.append(
            "The row above each curve starts with its Isc, Imp, Vmp and Voc, so this is Sandia's layout, in which "
            "irradiance and cell temperature follow."
        )
        return Between([_labelled(_SANDIA, numbers) for numbers in before], _SANDIA_SERIES)

    said = [_in_gap(grid, gap) for gap in gaps]
    inner = {one.label for statements in said[1:-1] for one in statements}
    above, below = (bool(inner & {one.label for one in said[end]}) for end in (0, -1))
    if len(spans) == 1:
        own = [said[0] + said[1]]
    elif below and not above:
        own = said[1:]
    else:
        own = [[one for one in said[0] if one.label in inner], *said[1:-1]]
    shared = beside.for_all(said[0], inner)
    if not inner and any(
        0 < _numbers(grid, row).size <= _MOST_NUMBERS for gap in gaps[1:] or gaps for row in gap
    ):
        remarks.assumed.append(
            "Nothing says what the numbers between its curves are, so they are not used. "
            "Give --irradiance and --temperature if they are needed."
        )
    return Between([[*statements, *shared] for statements in own])


def _numbers(grid: Grid, row: int) -> Array:
    """Those of a row with no text, less any padding."""
    if (grid.kinds[row] == TEXT).any():
        return np.empty(0)
    filled = np.flatnonzero(np.abs(grid.values[row]) > 0)
    return grid.values[row, : filled[-1] + 1 if filled.size else 0]


def _last_numbers(grid: Grid, gap: range) -> Array:
    found = (_numbers(grid, row) for row in reversed(gap))
    return next((numbers for numbers in found if numbers.size), np.empty(0))


def _labelled(labels: Sequence[str], numbers: Array) -> list[Statement]:
    return list(map(Statement, labels, numbers.tolist())) if numbers.size == len(labels) else []


def _in_gap(grid: Grid, gap: range) -> list[Statement]:
    """Labels with their values beside them, or in the row below."""
    statements = []
    for row in gap:
        is_header = row + 1 in gap and not (grid.kinds[row] == NUMBER).any() and _numbers(grid, row + 1).size
        if is_header:
            statements += _labelled([cell for cell in grid.cells(row) if cell], _numbers(grid, row + 1))
        else:
            statements += beside.in_rows(grid, [row])
    return statements


def _is_sandias(before: Sequence[Array], series: Sequence[Sequence[Array]]) -> bool:
    sample = spread(list(zip(before, series, strict=True)))
    return sum(_agrees(numbers, rows) for numbers, rows in sample) > len(sample) / 2


def _agrees(numbers: Array, rows: Sequence[Array]) -> bool:
    """Whether the first four numbers are the curve's key points, and the others can be its conditions."""
    if numbers.size != len(_SANDIA) or len(rows) != 2 or rows[0].size != rows[1].size:
        return False
    isc, imp, vmp, voc, poa, temperature, effective = numbers.tolist()
    known = (np.abs(rows[0]) < INVALID_MAGNITUDE) & (np.abs(rows[1]) < INVALID_MAGNITUDE)
    voltage, current = rows[0][known], rows[1][known]
    if not (
        voltage.size and isc > 0 and voc > 0 and -60 < temperature < 120 and 0.5 * poa < effective < 2 * poa
    ):
        return False
    peak = (voltage * current).argmax()
    currents = np.array([current[np.abs(voltage).argmin()] - isc, current[peak] - imp]) / isc
    voltages = np.array([voltage[np.abs(current).argmin()] - voc, voltage[peak] - vmp]) / voc
    return bool(np.abs([currents, voltages]).max() < _AGREES)
