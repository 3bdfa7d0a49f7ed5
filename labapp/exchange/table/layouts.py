"""The ways in which curves can lie in a table, and the choice among their readings of one."""

from collections.abc import Callable

from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.exchange.table.curves import traces_in_columns
from labapp.exchange.table.grid import Grid
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.rows.listed import lone_list_column, traces_in_lists
from labapp.exchange.table.rows.stacked import traces_in_stacked_rows
from labapp.exchange.table.rows.wide import traces_in_wide_rows
from labapp.exchange.traces.evidence import LIKELY, likeness_of_all
from labapp.exchange.traces.finishing import curves_of
from labapp.exchange.traces.trace import Remarks, Trace

Layout = Callable[[Grid, ReadOptions, Remarks], list[Trace]]
"""Gives no traces for a table of another layout, and raises an `InputError` for one of its own that it cannot read."""

ROW_LAYOUTS: tuple[Layout, ...] = (traces_in_lists, traces_in_wide_rows, traces_in_stacked_rows)
"""Each weighs the evidence itself, and has the last word: read down its columns, such a table gives only junk."""

LAYOUTS: tuple[Layout, ...] = (traces_in_columns,)
"""The most particular first: of equal readings, and of several errors, the first counts."""


class NoCurves(InputError):
    """There is no table of numbers at all."""


def curves_in(grid: Grid, options: ReadOptions, read: list[str], assumed: list[str]) -> list[Curve]:
    """Each curve's name is "" or what tells it from the others. Adds remarks to `read` and `assumed`."""
    remarks = Remarks(read, assumed)
    return curves_of(best_reading(grid, options, remarks), options, remarks)


def best_reading(grid: Grid, options: ReadOptions, remarks: Remarks) -> list[Trace]:
    """The traces of the layout that the evidence favours. Only that layout's remarks are kept."""
    for layout in ROW_LAYOUTS:
        if traces := layout(grid, options, remarks):
            return traces
    readings: list[tuple[list[Trace], Remarks]] = []
    errors: list[InputError] = []
    for layout in LAYOUTS:
        own = Remarks()
        try:
            if traces := layout(grid, options, own):
                readings.append((traces, own))
        except InputError as error:
            errors.append(error)
    if errors:  # a reading must then be better than the other layout's question
        readings = [(traces, own) for traces, own in readings if _is_credible(traces)]
    if not readings:
        raise errors[0] if errors else _no_curves(grid)
    traces, own = readings[0] if len(readings) == 1 else max(readings, key=lambda one: _weight(one[0]))
    remarks.read += own.read
    remarks.assumed += own.assumed
    return traces


def _no_curves(grid: Grid) -> NoCurves:
    column = lone_list_column(grid)
    if column is None:
        return NoCurves("It holds no rows with two numbers, a voltage and a current.")
    return NoCurves(
        f"A curve in a row needs a list of voltages and a list of currents, but only column {column + 1} holds "
        "lists. Export it again with both."
    )


def _is_credible(traces: list[Trace]) -> bool:
    """Dead devices give no I-V curves, so stated units count too."""
    return (
        all(trace.voltage.unit and trace.current.unit for trace in traces)
        or likeness_of_all(traces) >= LIKELY
    )


def _weight(traces: list[Trace]) -> tuple[bool, float]:
    """First that they look like I-V curves; then how many of the table's numbers they explain."""
    likeness = likeness_of_all(traces)
    return likeness >= LIKELY, likeness * sum(trace.voltage.values.size for trace in traces)
