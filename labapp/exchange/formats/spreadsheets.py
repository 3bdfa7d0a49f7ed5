"""Points, summaries and holds as CSV or xlsx."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from labapp.core.encodings import inert_text, printable
from labapp.core.quantities import NUMBER, POINTS, QUANTITIES, kept_in
from labapp.exchange.entries import SUMMARY_COLUMNS, Entry
from labapp.exchange.formats.base import Contents
from labapp.exchange.formats.hold_tables import HOLD_HEADER, READING_HEADER, HoldEntry, hold_row, reading_rows
from labapp.exchange.formats.rated_columns import RATED_HEADER, rated_cells
from labapp.exchange.table.corrections import CORRECTION_HEADER, correction_cells
from labapp.exchange.table.own_table import AREA_HEADING, NAMING_HEADER

_POINT_COLUMNS = kept_in(POINTS)
_FURTHER_COLUMNS = [
    quantity for name, quantity in _POINT_COLUMNS.items() if name not in ("voltage", "current")
]
POINT_HEADER = [
    "curve",
    "name",
    _POINT_COLUMNS["voltage"].heading,
    _POINT_COLUMNS["current"].heading,
    f"current density ({QUANTITIES['jsc'].stored_unit})",
    *(quantity.heading for quantity in _FURTHER_COLUMNS),
    "simulated",
    *CORRECTION_HEADER,
    *NAMING_HEADER,
    AREA_HEADING,
]
# The summary's time is written as a date, which needs no unit.
_STORED_HEADER = [name if name == "time" else quantity.heading for name, quantity in SUMMARY_COLUMNS.items()]
SUMMARY_HEADER = [*_STORED_HEADER, *RATED_HEADER, "time_zone"]
_DATE_FORMAT = 'yyyy-mm-dd hh:mm:ss "UTC"'
_DATE_WIDTH = 24  # characters; a narrower cell shows only ###
_SHEET_ROWS = 1_048_576  # the most that Excel takes


def _point_rows(entry: Entry, as_text: Callable[[str], str]) -> Iterator[tuple[Any, ...]]:
    """Under `POINT_HEADER`. An invalid reading is NaN; what was never recorded is None."""
    curve = entry.curve
    name = as_text(curve.name)
    empty = [None] * curve.points
    columns: list[list[Any]] = [[entry.number] * curve.points, [name] * curve.points, curve.voltage.tolist()]
    if curve.is_density:
        columns += [empty, curve.current.tolist()]
    else:
        columns += [curve.current.tolist(), empty]
    for quantity in _FURTHER_COLUMNS:
        values = getattr(curve, quantity.name)
        if values is not None and not np.isnan(values).all():
            columns.append(values.tolist())
        elif quantity.stored_type == NUMBER:
            columns.append(empty)
        else:
            columns.append([quantity.blank] * curve.points)
    area = None if curve.is_density else entry.fit.area or curve.area
    constants = [entry.simulated, *correction_cells(curve, entry.fit.lead_resistance)]
    constants += [as_text(getattr(curve, attribute)) or None for attribute in NAMING_HEADER]
    columns += [[value] * curve.points for value in (*constants, area)]
    return zip(*columns, strict=True)


def _numbered(contents: Contents) -> Iterator[Entry]:
    """The curves of one file keep their numbers. Those of several are counted through, as their numbers recur."""
    for entry in contents.entries:
        yield replace(entry, number=entry.number_in_file) if len(contents.source_names) == 1 else entry


def _summary_row(entry: Entry) -> list[Any]:
    """Under `SUMMARY_HEADER`, with the time as ISO 8601 text."""
    stored = entry.dated_summary()
    values = [*stored.values(), *rated_cells(entry), "UTC" if stored["time"] else ""]
    return [None if isinstance(value, float) and math.isnan(value) else value for value in values]


def inert(value: Any) -> Any:
    return inert_text(value) if isinstance(value, str) else value


@contextmanager
def csv_writer(path: Path, header: list[str]) -> Iterator[Any]:
    # With a byte-order mark, without which Excel takes UTF-8 for its own code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        yield writer


def write_summary(contents: Contents, path: Path) -> None:
    """A CSV file with a row for each curve."""
    with csv_writer(path, SUMMARY_HEADER) as summary:
        for entry in _numbered(contents):
            summary.writerow(map(inert, _summary_row(entry)))


def write_csv(contents: Contents, points_path: Path, summary_path: Path) -> None:
    """A CSV file with a row for each point, and the summary in another."""
    with (
        csv_writer(summary_path, SUMMARY_HEADER) as summary,
        csv_writer(points_path, POINT_HEADER) as points,
    ):
        for entry in _numbered(contents):
            summary.writerow(map(inert, _summary_row(entry)))
            points.writerows(_point_rows(entry, inert))


def xlsx_cell(sheet: Any, value: Any) -> Any:
    """For a write-only sheet. A number keeps all its digits, and text stays text."""
    from openpyxl.cell import WriteOnlyCell

    if not isinstance(value, str | float):
        return value
    is_number = isinstance(value, float) and math.isfinite(value)
    made = WriteOnlyCell(sheet, repr(float(value)) if is_number else printable(str(value)))
    # Typed by hand: openpyxl would round a number to 16 digits, and take "=1+1" for a formula.
    made.data_type = "n" if is_number else "s"
    return made


def write_xlsx(contents: Contents, path: Path) -> None:
    """A summary sheet, then the points, then any holds and their readings."""
    with _workbook(path) as workbook:
        summary = _Sheets(workbook, "summary", SUMMARY_HEADER)
        points = _Sheets(workbook, "points", POINT_HEADER)
        for entry in _numbered(contents):
            summary.add(_summary_row(entry), entry.curve.started)
            points.make_room(entry.curve.points)
            for row in _point_rows(entry, str):
                points.add(row)
        _add_holds(workbook, contents.holds)


def write_holds_csv(holds: Iterable[HoldEntry], readings_path: Path, summary_path: Path) -> None:
    """A CSV file with a row for each reading, and another with a row for each hold."""
    with (
        csv_writer(summary_path, HOLD_HEADER) as summary,
        csv_writer(readings_path, READING_HEADER) as readings,
    ):
        for entry in holds:
            summary.writerow(map(inert, hold_row(entry)))
            readings.writerows(reading_rows(entry, inert))


def write_holds_xlsx(holds: Iterable[HoldEntry], path: Path) -> None:
    with _workbook(path) as workbook:
        _add_holds(workbook, holds)


def _add_holds(workbook: Any, holds: Iterable[HoldEntry]) -> None:
    sheets = None
    for entry in holds:
        sheets = sheets or (
            _Sheets(workbook, "holds", HOLD_HEADER),
            _Sheets(workbook, "readings", READING_HEADER),
        )
        summary, readings = sheets
        summary.add(hold_row(entry), entry.hold.started)
        readings.make_room(entry.hold.points)
        for row in reading_rows(entry, str):
            readings.add(row)


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    try:
        yield workbook
    finally:
        workbook.save(path)  # also after an error: this is what removes openpyxl's own scratch files


class _Sheets:
    """A table of a workbook, which goes on in a further sheet when one is full."""

    def __init__(self, workbook: Any, title: str, header: list[str]) -> None:
        self._workbook = workbook
        self._title = title
        self._header = header
        self._count = 0
        self._begin()

    def make_room(self, rows: int) -> None:
        """Keep so many rows together, if one sheet can hold them."""
        if self._rows_left < rows < _SHEET_ROWS:
            self._begin()

    def add(self, row: Sequence[Any], time: float | None = None) -> None:
        """A `time` [s since 1970] goes into the column "time", as a date."""
        if not self._rows_left:
            self._begin()
        cells = [xlsx_cell(self._sheet, value) for value in row]
        if time is not None:
            cells[self._header.index("time")] = self._date_cell(time)
        self._sheet.append(cells)
        self._rows_left -= 1

    def _begin(self) -> None:
        from openpyxl.utils import get_column_letter

        self._count += 1
        self._sheet = self._workbook.create_sheet(
            f"{self._title} {self._count}" if self._count > 1 else self._title
        )
        self._sheet.freeze_panes = "A2"
        for place, heading in enumerate(self._header, 1):
            width = _DATE_WIDTH if heading == "time" else max(len(heading) + 2, 12)
            self._sheet.column_dimensions[get_column_letter(place)].width = width
        self._sheet.append(self._header)
        self._rows_left: int = _SHEET_ROWS - 1

    def _date_cell(self, seconds: float) -> Any:
        from openpyxl.cell import WriteOnlyCell

        if not math.isfinite(seconds):
            return None
        date = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)  # xlsx has no zones
        made = WriteOnlyCell(self._sheet, date)
        made.number_format = _DATE_FORMAT
        return made
