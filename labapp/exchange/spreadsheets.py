"""Points and summaries as CSV or xlsx."""

import csv
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from labapp.exchange.entries import SUMMARY_UNITS, Entry
from labapp.text import printable

POINT_HEADER = [
    *("curve", "name", "voltage (V)", "current (A)", "current density (A/cm2)", "time (s)", "setpoint (V)"),
    *("status", "irradiance (W/m2)", "temperature (degC)"),
]
SUMMARY_HEADER = [
    name if units in ("", "1") or name == "time" else f"{name} ({units})"
    for name, units in SUMMARY_UNITS.items()
]
_SHEET_ROWS = 1_048_576


def _point_rows(entry: Entry, name: str) -> Iterator[tuple[Any, ...]]:
    """An invalid reading is NaN; what was never recorded is None."""
    curve, blank = entry.curve, [None] * entry.curve.points

    def listed(values: np.ndarray | None) -> list[Any]:
        return blank if values is None or np.isnan(values).all() else values.tolist()

    currents = (blank, curve.current.tolist()) if curve.is_density else (curve.current.tolist(), blank)
    status = [0] * curve.points if curve.status is None else curve.status.tolist()
    others = (
        listed(curve.time),
        listed(curve.setpoint),
        status,
        listed(curve.irradiance),
        listed(curve.temperature),
    )
    return zip(
        [entry.number] * curve.points,
        [name] * curve.points,
        curve.voltage.tolist(),
        *currents,
        *others,
        strict=True,
    )


def _summary_row(entry: Entry) -> list[Any]:
    return [
        None if isinstance(value, float) and math.isnan(value) else value
        for value in entry.dated_summary().values()
    ]


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text


def write_csv(points: Path | None, summary: Path, entries: Iterable[Entry]) -> None:
    # With a byte-order mark, without which Excel takes UTF-8 for its own code page.
    with (
        summary.open("w", encoding="utf-8-sig", newline="") as summary_file,
        (points or Path(os.devnull)).open("w", encoding="utf-8-sig", newline="") as points_file,
    ):
        summary_rows, point_rows = csv.writer(summary_file), csv.writer(points_file)
        summary_rows.writerow(SUMMARY_HEADER)
        point_rows.writerow(POINT_HEADER)
        for entry in entries:
            summary_rows.writerow(map(_inert, _summary_row(entry)))
            if points:
                point_rows.writerows(_point_rows(entry, _inert(entry.curve.name)))


def write_xlsx(path: Path, entries: Iterable[Entry]) -> None:
    """A summary sheet, then the points, on further sheets if one cannot hold them."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str | float):
            return value
        is_number = isinstance(value, float) and math.isfinite(value)
        made = WriteOnlyCell(sheet, repr(float(value)) if is_number else printable(str(value)))
        # Typed by hand: openpyxl would round a number to 16 digits, and take "=1+1" for a formula.
        made.data_type = "n" if is_number else "s"
        return made

    def new_sheet(title: str, header: list[str]) -> Any:
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.append(header)
        return sheet

    summary, points, room = (
        new_sheet("summary", SUMMARY_HEADER),
        new_sheet("points", POINT_HEADER),
        _SHEET_ROWS - 1,
    )
    try:
        for entry in entries:
            summary.append([cell(summary, value) for value in _summary_row(entry)])
            if entry.curve.points > room:
                points, room = new_sheet(f"points {len(workbook.sheetnames)}", POINT_HEADER), _SHEET_ROWS - 1
            room -= entry.curve.points
            for row in _point_rows(entry, entry.curve.name):
                points.append([cell(points, value) for value in row])
    finally:
        workbook.save(path)  # also after an error: this is what removes openpyxl's own scratch files
