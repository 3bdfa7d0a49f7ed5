"""Points and summaries as CSV or xlsx."""

import csv
import math
from collections.abc import Callable, Iterator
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
from labapp.exchange.formats.rated_columns import RATED_HEADER, rated_cells
from labapp.exchange.table.corrections import CORRECTION_HEADER, correction_cells
from labapp.exchange.table.naming import NAMING_HEADER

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
]
# The summary's time is written as a date, which needs no unit.
_STORED_HEADER = [name if name == "time" else quantity.heading for name, quantity in SUMMARY_COLUMNS.items()]
SUMMARY_HEADER = [*_STORED_HEADER, *RATED_HEADER, "time_zone"]
_TIME_COLUMN = SUMMARY_HEADER.index("time")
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
    constants = [entry.simulated, *correction_cells(curve, entry.fit.lead_resistance)]
    constants += [as_text(getattr(curve, attribute)) or None for attribute in NAMING_HEADER]
    columns += [[value] * curve.points for value in constants]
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
    """A summary sheet, then the points, on further sheets if one cannot hold them."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)

    def date_cell(sheet: Any, seconds: float) -> Any:
        if not math.isfinite(seconds):
            return None
        made = WriteOnlyCell(
            sheet, datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
        )  # xlsx has no zones
        made.number_format = _DATE_FORMAT
        return made

    def new_sheet(title: str, header: list[str]) -> Any:
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        for place, heading in enumerate(header, 1):
            width = _DATE_WIDTH if heading == "time" else max(len(heading) + 2, 12)
            sheet.column_dimensions[get_column_letter(place)].width = width
        sheet.append(header)
        return sheet

    summary = new_sheet("summary", SUMMARY_HEADER)
    points = new_sheet("points", POINT_HEADER)
    rows_left = _SHEET_ROWS - 1
    try:
        for entry in _numbered(contents):
            cells = [xlsx_cell(summary, value) for value in _summary_row(entry)]
            cells[_TIME_COLUMN] = date_cell(summary, entry.curve.started)
            summary.append(cells)
            if entry.curve.points > rows_left:
                points = new_sheet(f"points {len(workbook.sheetnames)}", POINT_HEADER)
                rows_left = _SHEET_ROWS - 1
            rows_left -= entry.curve.points
            for row in _point_rows(entry, str):
                points.append([xlsx_cell(points, value) for value in row])
    finally:
        workbook.save(path)  # also after an error: this is what removes openpyxl's own scratch files
