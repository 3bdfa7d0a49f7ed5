"""Divides the rows under one header into those of each curve, by the columns that name or date them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fitting.arrays import Array, Indices
from fitting.curvefit.splitting import split_sweeps
from labapp.exchange.table.grid import EMPTY, TEXT, Grid
from labapp.exchange.table.headings import ELECTRICAL
from labapp.exchange.table.pairing import Pair
from labapp.exchange.table.sections import Section
from labapp.exchange.traces.vocabulary import meaning_of

_FEWEST_POINTS = 4  # of a group, on average
_MOST_SUMMING_ROWS = 2
_ROUNDING = 2e-3  # of a column's range, in a total or a mean
_AT_EACH_POINT = ("irradiance", "temperature", "time", "power", "current")
_IDLE_SPACE = re.compile(r"(?<!\d) | (?!\d)")  # any but one between digits


@dataclass(frozen=True)
class Group:
    """`named_at` has, by column, the row with its name: its first, or an earlier one if repeats are left blank."""

    name: str
    rows: Indices
    named_at: dict[int, int]


def plain_name(text: str) -> str:
    """Without invisible characters, and with single ordinary spaces."""
    if not text.isascii():
        text = "".join(one for one in unicodedata.normalize("NFC", text) if unicodedata.category(one) != "Cf")
    return " ".join(text.split())


def without_totals(grid: Grid, rows: Indices, pair: Pair, assumed: list[str]) -> Indices:
    """Less any last rows that are the sum or the mean of those above, however they are labelled."""
    for count in range(_MOST_SUMMING_ROWS, 0, -1):
        if rows.size < count + _FEWEST_POINTS:
            continue
        before, last, first_below = grid.values[rows[-count - 2 :][:3], pair.voltage].tolist()
        if not abs(first_below - last) > 1.5 * abs(last - before):
            continue
        columns = [grid.values[rows, column] for column in (pair.voltage, pair.current)]
        if all(
            _sums_up([one[:-count] for one in columns], [one[-back] for one in columns])
            for back in range(1, count + 1)
        ):
            note_left_out(grid, rows[-count:], "sums up the rows above", assumed)
            return rows[:-count]
    return rows


def _sums_up(columns: list[Array], values: list[float]) -> bool:
    known = [one[np.abs(one) < 1e30] for one in columns]
    return all(one.size for one in known) and any(
        all(
            abs(value - summary(one)) <= _ROUNDING * max(np.ptp(one), abs(value))
            for one, value in zip(known, values, strict=True)
        )
        for summary in (np.sum, np.mean)
    )


def note_left_out(grid: Grid, rows: Indices, why: str, remarks: list[str]) -> None:
    row = int(rows[0])
    more = f", nor {rows.size - 1} more like it" if rows.size > 1 else ""
    cells = " ".join(filter(None, grid.cells(row)))[:60]
    remarks.append(f"Line {grid.lines[row]} {why}, so it is not used{more}: {cells}")


def groups_in(
    grid: Grid, section: Section, rows: Indices, pair: Pair, breaks: Sequence[int], assumed: list[str]
) -> Iterator[Group]:
    """By the columns that name curves, and then at those sweeps where something else that is stated changes.

    `breaks` are the rows that have statements above them.
    """
    naming: dict[int, Indices] = {}
    sources: dict[int, Indices] = {}
    for column in section.columns("id"):
        codes, sources[column] = _codes(grid, rows, column)
        if _names_curves(codes, grid.values[rows[:5000], pair.voltage]):
            naming[column] = codes
    markers = _marking_columns(grid, section, naming)
    for places in _parts(grid, rows, list(naming.values()), assumed):
        named_at = {column: int(rows[source[places[0]]]) for column, source in sources.items()}
        name = " ".join(cell_at(grid.cells(named_at[column]), column).removeprefix("'") for column in naming)
        own = without_totals(grid, rows[places], pair, assumed) if naming else rows
        for part_name, part in _cut_at_sweeps(grid, section, own, pair, markers, breaks):
            yield Group(f"{name} {part_name}".strip(), part, named_at)


def cell_at(cells: list[str], column: int) -> str:
    return plain_name("".join(cells[column : column + 1]))


def _codes(grid: Grid, rows: Indices, column: int) -> tuple[Indices, Indices]:
    """For each row, a number for its name and the place where that stands. An empty cell repeats the one before."""
    kinds = grid.kinds[rows, column]
    has_text = (kinds == TEXT).any()
    values = grid.column(column, rows) if has_text else np.nan_to_num(grid.values[rows, column])
    source = np.maximum.accumulate(np.where(kinds != EMPTY, np.arange(rows.size), 0))
    values = values[source]
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    if has_text:
        written = values[starts].tolist()
        numbers: dict[str, int] = {}
        code_of = {
            one: numbers.setdefault(_IDLE_SPACE.sub("", plain_name(one)), len(numbers))
            for one in dict.fromkeys(written)
        }
        codes = np.fromiter(map(code_of.__getitem__, written), int, starts.size)
    else:
        codes = np.unique(values[starts], return_inverse=True)[1]
    return np.repeat(codes, np.diff(starts, append=rows.size)), source


def _names_curves(codes: Indices, voltage: Array) -> bool:
    """Not a constant, and not a count of the points. The rows of several curves may take turns."""
    changes = np.count_nonzero(np.diff(codes))
    if changes <= codes.size / _FEWEST_POINTS:
        return bool(changes)
    known = np.isfinite(voltage)
    own = voltage[known & (codes[: voltage.size] == codes[0])]
    return own.size >= _FEWEST_POINTS and bool(np.ptp(own) > np.ptp(voltage[known]) / 2)


def _parts(grid: Grid, rows: Indices, naming: list[Indices], assumed: list[str]) -> list[Indices]:
    """The places of the rows of each name. A row or two under a name of their own, such as "Total", are no curve."""
    places = np.arange(rows.size)
    if not naming:
        return [places]
    codes = naming[0]
    for further in naming[1:]:
        codes = np.unique(codes * (further.max() + 1) + further, return_inverse=True)[1]
    counts = np.bincount(codes)
    if np.count_nonzero(np.diff(codes)) > rows.size / _FEWEST_POINTS:  # they take turns
        first_seen = np.unique(codes, return_index=True)[1]
        places = np.argsort(first_seen[np.searchsorted(np.flatnonzero(counts), codes)], kind="stable")
    starts = np.flatnonzero(np.diff(codes[places], prepend=-1))
    lengths = np.diff(starts, append=places.size)
    if lengths.max() > 2 * _FEWEST_POINTS:
        is_stray = np.repeat(lengths <= _MOST_SUMMING_ROWS, lengths)
        # Not the start of a curve that a stray row has cut off.
        for offset in (-2, 2):
            is_cut_off = (np.roll(codes[places[starts]], offset) == codes[places[starts]]) & (
                np.roll(lengths, offset) > _MOST_SUMMING_ROWS
            )
            is_stray &= ~np.repeat(is_cut_off, lengths)
        if is_stray.any():
            note_left_out(grid, rows[places[is_stray]], "is under a name that has no curve", assumed)
            places = places[~is_stray]
    return np.split(places, np.flatnonzero(np.diff(codes[places])) + 1)


def _marking_columns(grid: Grid, section: Section, naming: dict[int, Indices]) -> list[int]:
    """Those of texts, and of what holds for a whole curve, such as its area."""
    texts = section.count(grid, TEXT)
    return [
        column
        for column, heading in section.headings.items()
        if column not in naming
        and heading.quantity not in (*ELECTRICAL, "id")
        and (
            texts[column] > section.size / 2
            or (
                (meaning := meaning_of(heading.text)) and (texts[column] or meaning.key not in _AT_EACH_POINT)
            )
        )
    ]


def _cut_at_sweeps(
    grid: Grid, section: Section, rows: Indices, pair: Pair, markers: list[int], breaks: Sequence[int]
) -> list[tuple[str, Indices]]:
    """Each part with its name: a text that it alone has throughout, or else its number."""
    if not markers and not breaks:
        return [("", rows)]
    voltage = grid.values[rows, pair.voltage]
    sweeps = split_sweeps(voltage)
    if len(sweeps) == 1:
        return [("", rows)]
    starts, stops = np.array([(one.start, one.stop) for one in sweeps]).T
    starts[1:] = np.maximum(starts[1:], stops[:-1])  # a turning point that two share is stated with the first
    is_cut = np.isin(rows[starts], breaks)
    names = [""] * len(sweeps)
    for column in markers:
        first, last = (grid.column(column, rows[places]) for places in (starts, stops - 1))
        differs = np.append(False, (first[1:] != first[:-1]) & (first[1:] != ""))
        meaning = meaning_of(section.headings[column].text)
        if ((first == last) | (last == "")).all():
            is_cut |= differs
            if differs.any() and not names[0] and not (meaning and meaning.quantities):
                names = list(map(plain_name, first.tolist()))
        elif meaning and meaning.key == "time" and len(sweeps) > 2:
            is_cut |= differs
    cuts = [0, *(np.flatnonzero(is_cut[1:]) + 1).tolist(), len(sweeps)]
    if len(cuts) == 2:
        return [("", rows)]
    return [
        (names[first] or str(number), rows[starts[first] : stops[end - 1]])
        for number, (first, end) in enumerate(pairwise(cuts), 1)
    ]
