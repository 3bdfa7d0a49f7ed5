"""The layout with several rows to a curve: its voltages, its currents, and perhaps more."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fitting.arrays import Array
from fitting.curvefit.points import INVALID_MAGNITUDE
from fitting.errors import InputError
from labapp.exchange.table.grid import EMPTY, NUMBER, TEXT, Grid
from labapp.exchange.table.headings import ELECTRICAL, read_heading
from labapp.exchange.table.lists import Damage, looks_like_list, parse_list
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.rows import beside
from labapp.exchange.table.rows.between import statements_between
from labapp.exchange.table.rows.records import (
    Field,
    Record,
    Skipped,
    check_count,
    finished,
    lead_as_voltage,
    spread,
    traces_of,
)
from labapp.exchange.traces.evidence import LIKELY, likeness
from labapp.exchange.traces.trace import Remarks, Statement, Trace

_FEWEST_POINTS = 8
_LONGEST_PERIOD = 6  # rows of readings to a curve
_MOST_TURNED = 400  # rows of a table that is read by turning it
_PROBED = 24  # rows, at each of a few places
_MOST_LEADING = 12  # cells before the readings
_UNLIKE = 0.1  # the mean difference of two rows that are scaled to 1
_CLEAR = 0.02  # as a `lead_as_voltage`


@dataclass(frozen=True, eq=False)
class _Row:
    """A row of readings. `lead` has the cells before them, and `label` is the one that names their quantity."""

    row: int
    values: Array
    lead: Sequence[str] = ()
    label: str = ""

    @property
    def quantity(self) -> str:
        return read_heading(self.label).quantity


def traces_in_stacked_rows(grid: Grid, options: ReadOptions, remarks: Remarks) -> list[Trace]:
    """No traces unless rows of voltages and rows of currents take turns."""
    count = len(grid.lines)
    starts = {0, count // 4, count // 2, 3 * count // 4}
    probes = [_rows(grid, range(start, min(start + _PROBED, count))) for start in sorted(starts)]
    is_labelled = any(_are_labelled(rows) for rows in probes)
    if not is_labelled and not any(map(_take_turns, probes)):
        return []
    check_count(count // (_LONGEST_PERIOD + 1))
    rows = _rows(grid, range(count))
    groups = _labelled_groups(rows) if is_labelled else _groups_by_shape(rows)
    if not groups or (
        is_labelled and len(groups) == 1 and grid.values.shape[1] > _FEWEST_POINTS and _is_plain(groups[0])
    ):
        return []  # a table of columns turned on its side, which is read as one
    check_count(len(groups))
    skipped = Skipped()
    used = {one.row for group in groups for one in group}
    usual = float(np.median([group[0].values.size for group in groups]))
    for one in rows:
        if one.row not in used and one.values.size > usual / 2:
            skipped.add(int(grid.lines[one.row]), "no row of the same length makes a curve with it")
    headings = beside.header_above(grid, groups[0][0].row, [0, 1])[0] if is_labelled else []
    groups = _without_common_start(grid, groups)
    spans = [range(group[0].row, group[-1].row + 1) for group in groups]
    between = statements_between(grid, spans, [[one.values for one in group] for group in groups], remarks)
    by_labels: dict[tuple[str, ...], list[Record]] = {}
    for group, statements in zip(groups, between.statements, strict=True):
        own = _in_lead(grid, group[0], headings)
        record = Record(int(grid.lines[group[0].row]), [one.values for one in group], [*own, *statements])
        by_labels.setdefault(between.labels or tuple(one.label for one in group), []).append(record)
    traces = []
    for labels, records in by_labels.items():
        fields = [Field(label, f"row {k} of each curve", str(k)) for k, label in enumerate(labels, 1)]
        found = traces_of(fields, records, options, remarks, skipped)
        traces += (
            found
            if len(by_labels) == 1
            else [replace(one, name=one.name or one.current.label) for one in found]
        )
    return finished(traces, skipped, remarks, "Each curve's voltages and currents have a row each.")


def _rows(grid: Grid, rows: range) -> list[_Row]:
    return [found for row in rows if (found := _row(grid, row))]


def _row(grid: Grid, row: int) -> _Row | None:
    """None for a row with few numbers. Blanks or zeros may pad it to the width of the others."""
    kinds = grid.kinds[row]
    texts = np.flatnonzero(kinds[:_MOST_LEADING] == TEXT)
    start = int(texts[-1]) + 1 if texts.size else 0
    if (kinds == NUMBER).sum() < _FEWEST_POINTS:
        cells = grid.cells(row) if texts.size else []
        lists = [column for column, cell in enumerate(cells) if looks_like_list(cell)]
        if len(lists) != 1:
            return None
        values, lead = parse_list(cells[lists[0]]), cells[: lists[0]]
        if isinstance(values, Damage) or values.ndim > 1:
            return None
    else:
        if texts.size and (kinds[: texts[0]] == NUMBER).sum() > 3:
            start = 0  # a word among the readings is a gap
        values = grid.values[row, start : np.flatnonzero(kinds != EMPTY)[-1] + 1].copy()
        lead = grid.cells(row)[:start] if start else []
    if np.count_nonzero(np.abs(values) > 0) < _FEWEST_POINTS:
        return None
    named = [cell for cell in lead if read_heading(cell).quantity not in ("", "id")]
    electrical = [cell for cell in named if read_heading(cell).quantity in ELECTRICAL]
    label = (electrical or named or [""])[0]
    if len(electrical) == 2 and read_heading(electrical[1]).unit:  # the unit has a cell of its own
        label = f"{label} ({electrical[1].strip('()[]')})"
    return _Row(row, values, lead, label)


def _are_labelled(rows: Sequence[_Row]) -> bool:
    quantities = Counter(one.quantity for one in rows)
    currents = quantities["current"] + quantities["density"]
    return bool(quantities["voltage"] and currents and quantities["voltage"] + currents > len(rows) / 3)


def _is_plain(group: Sequence[_Row]) -> bool:
    return all(len(one.lead) == 1 for one in group) and len(group) < _MOST_TURNED


def _labelled_groups(rows: Sequence[_Row]) -> list[list[_Row]]:
    """Each starts where the kind of row that came first comes again."""
    rows = [one for one in rows if one.label]
    if sum(one.quantity == "voltage" for one in rows) == 1:  # it serves for all
        return [list(rows)]
    groups: list[list[_Row]] = []
    for one in rows:
        if one.quantity == rows[0].quantity or one.label in [
            other.label for other in groups[-1][-_LONGEST_PERIOD:]
        ]:
            groups.append([])
        groups[-1].append(one)
    return [group for group in groups if _are_labelled(group)]


def _likeness(first: _Row, second: _Row) -> float:
    """In whichever order."""
    if first.values.size != second.values.size or second.row != first.row + 1:
        return 0.0
    one, other = _readings(first, second)
    return max(likeness(one, other), likeness(other, one))


def _readings(first: _Row, second: _Row) -> tuple[Array, Array]:
    """Of two equally long rows: without the first cell, which may be a curve's number, and without padding."""
    end = max(np.trim_zeros(one.values, "b").size for one in (first, second))
    return first.values[1:end], second.values[1:end]


def _take_turns(rows: Sequence[_Row]) -> bool:
    """Whether neighbours make curves. In a table of columns, a row is instead most like the one next to it."""
    if len(rows) > _LONGEST_PERIOD:
        shapes = np.array([_shape(one.values) for one in rows])
        distances = np.abs(shapes[:, None] - shapes).mean(axis=2)
        to_next = np.median(distances.diagonal(1))
        to_others = np.where(np.abs(np.subtract(*np.indices(distances.shape))) > 1, distances, np.inf)
        if to_next < max(_UNLIKE, 2 * np.median(to_others.min(axis=1))):
            return False
    curves = sum(_likeness(*pair) >= LIKELY for pair in pairwise(rows))
    return curves > 0 and curves >= len(rows) // _LONGEST_PERIOD


def _shape(values: Array) -> Array:
    """A few of the readings, scaled to at most 1."""
    known = np.trim_zeros(values[np.abs(values) < INVALID_MAGNITUDE], "b")
    if not known.size:
        return np.zeros(_FEWEST_POINTS)
    return np.asarray(known[np.linspace(0, known.size - 1, _FEWEST_POINTS).astype(int)] / np.abs(known).max())


def _groups_by_shape(rows: Sequence[_Row]) -> list[list[_Row]]:
    """Each curve is checked, so that one lost row does not pair all later currents with the wrong voltages."""
    rows = [
        one for place, one in enumerate(rows) if _has_equal_neighbour(rows, place) or _is_long(rows, place)
    ]
    scores = [_likeness(*pair) for pair in pairwise(rows)]
    anchors = list(_anchors(rows, scores))
    if not anchors:
        return []
    gaps = Counter(np.diff(anchors).tolist())
    period = max(sorted(gaps), key=gaps.__getitem__, default=len(rows))
    if period > _LONGEST_PERIOD:
        period = 2
    is_unbroken = rows[-1].row - rows[0].row == len(rows) - 1 and min(scores) >= LIKELY
    if is_unbroken and len(rows) % 2 and lead_as_voltage(*_readings(rows[0], rows[1])) < 0 and period == 2:
        raise InputError(
            "Its rows of currents and voltages take turns, but it starts and ends with currents, so which belong "
            "together is not clear. Delete the row that has no partner."
        )
    offset = min(anchors[0] % period, period - 2)
    starts = [anchor - offset for anchor in anchors]
    for start, stop in pairwise([starts[0] % period - period, *starts, len(rows)]):
        if (stop - start) % period == 0:  # what lies between is in step, such as the sweeps of a night
            starts += range(start + period, stop, period)
    groups = []
    end = 0
    for start in sorted(starts):
        group = list(rows[start : start + period])
        if start >= end and len(group) == period and len({one.values.size for one in group}) == 1:
            groups.append(group)
            end = start + period
    return groups


def _has_equal_neighbour(rows: Sequence[_Row], place: int) -> bool:
    one = rows[place]
    neighbours = rows[max(place - 1, 0) : place + 2]
    return any(abs(other.row - one.row) == 1 and other.values.size == one.values.size for other in neighbours)


def _is_long(rows: Sequence[_Row], place: int) -> bool:
    return rows[place].values.size > max(one.values.size for one in rows[max(place - 1, 0) : place + 2]) / 2


def _anchors(rows: Sequence[_Row], scores: list[float]) -> Iterator[int]:
    """The places of the rows that make a curve with the next, in the same order as the first two that do."""
    order = 0.0
    free = 0
    for place, score in enumerate(scores):
        if place < free or score < LIKELY:
            continue
        is_contested = place + 1 < len(scores) and scores[place + 1] >= LIKELY
        if is_contested or not order:
            lead = lead_as_voltage(*_readings(rows[place], rows[place + 1]))
            order = order or float(np.sign(lead))
            if lead * order < -_CLEAR:
                continue
        yield place
        free = place + 2


def _without_common_start(grid: Grid, groups: list[list[_Row]]) -> list[list[_Row]]:
    """Numbers that start all the rows of a curve alike, such as its number, or only one of them, are no readings."""
    sample = spread(groups)
    count = 0
    while count < min(_MOST_LEADING, min(one.values.size for group in sample for one in group) - 2):
        cells = [[one.values[count] for one in group] for group in sample]
        are_alike = all(len(set(column)) == 1 or np.isnan(column).any() for column in cells)
        if not are_alike or not any(np.nan_to_num(column).any() for column in cells):
            break
        count += 1
    return [
        [
            replace(
                one, values=one.values[count:], lead=[*one.lead, *(f"{x:.15g}" for x in one.values[:count])]
            )
            for one in group
        ]
        for group in groups
    ]


def _in_lead(grid: Grid, first: _Row, headings: Sequence[str]) -> list[Statement]:
    """From the cells before a curve's first readings. With no heading, a word there is its name."""
    cells = [
        (column, cell)
        for column, cell in enumerate(first.lead)
        if read_heading(cell).quantity not in ELECTRICAL
    ]
    if not headings:
        headings = ["name" if cell[:1].isalpha() and cell != first.label else "" for cell in first.lead]
    return beside.under_headings(headings, cells, grid.decimal)
