"""Reads a list of devices from a file or from pasted text, and saves one."""

import csv
import datetime
import io
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fitting.errors import InputError
from labapp.core.device import Device
from labapp.core.encodings import decode, inert_text, read_bytes
from labapp.core.keywords import setting_name
from labapp.exchange.atomic import drafts
from labapp.exchange.binary.isolation import load_isolated
from labapp.exchange.devices.cells import LABELS, UNITS, cell_text, heading, parse_cell, parse_rows
from labapp.exchange.devices.layout import (
    Line,
    Remark,
    Row,
    count_headings,
    device_rows,
    log,
    split_text,
    without_blanks,
)
from labapp.exchange.table.workbook import WORKBOOK_MARKS, ZIP_MARK, unpacked_size
from labapp.settings.devices import (
    MAX_DEVICES,
    DeviceDefaults,
    DeviceRow,
    WithDevices,
    problems_of,
    refuse,
    shared_values,
)
from labapp.settings.schema import beside, read_toml

_MAX_BYTES = 5_000_000
_MOST_COLUMNS = 200
_MOST_PROBLEMS = 4  # in one message


def load_devices(
    source: str | os.PathLike[str], *, defaults: Mapping[str, Any] | None = None
) -> list[Device]:
    """Read a list of devices, and check it.

    Parameters
    ----------
    source : str or path
        A CSV, TSV, xlsx or xls file with a row of headings, or a TOML file with `[[devices]]`. Text of several lines is
        read as such a table itself.
    defaults : dict, optional
        Values for what a row leaves blank, such as `{"area": 0.16, "max_voltage": 1.2}`. [cm², V, A]

    Returns
    -------
    list of Device
        In the order of the rows. A datasheet's file is looked for beside the list first.

    Raises
    ------
    InputError
        If a cell cannot be read, a name or a channel is used twice, or a datasheet is unknown. The message names
        the row and the cause.
    """
    shared = DeviceDefaults.parse(defaults or {}, "defaults")
    if isinstance(source, str) and "\n" in source.strip():
        return _devices_in(device_rows(split_text(source)), shared)
    path = Path(source).expanduser()
    if path.suffix.lower() == ".toml":
        return _devices_in_toml(path, shared)
    return _devices_in_file(path, rows_of_file(path), shared)


def load_device_rows(path: Path) -> list[DeviceRow]:
    """A file's list as a plan holds it: checked as by `load_devices`, but with its blanks still open to defaults."""
    if path.suffix.lower() == ".toml":
        listed = _list_in_toml(path)
        shared = shared_values(listed.device_defaults)
        return [DeviceRow.parse(shared | row.model_dump(exclude_none=True)) for row in listed.devices or ()]
    rows = rows_of_file(path)
    _devices_in_file(path, rows, DeviceDefaults())
    return [DeviceRow.parse({key: parse_cell(key, text) for key, text in cells.items()}) for _, cells in rows]


def _devices_in_file(path: Path, rows: Sequence[Row], defaults: DeviceDefaults) -> list[Device]:
    try:
        return _devices_in(rows, defaults)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _devices_in(rows: Sequence[Row], defaults: DeviceDefaults) -> list[Device]:
    if len(rows) > MAX_DEVICES:
        raise InputError(f"It has {len(rows):,} rows; the limit is {MAX_DEVICES:,}.")
    devices, problems = parse_rows([cells for _, cells in rows], defaults)
    if problems:
        sentences = [f"Row {rows[problem.index][0]}: {problem.text}" for problem in problems[:_MOST_PROBLEMS]]
        if len(problems) > _MOST_PROBLEMS:
            sentences.append(f"There are {len(problems) - _MOST_PROBLEMS} more.")
        raise InputError(" ".join(sentences))
    return devices


def _list_in_toml(path: Path) -> WithDevices:
    """A plan or a bench file serves too: its other keys are passed over."""
    table = {key: value for key, value in read_toml(path).items() if setting_name(key).startswith("device")}
    listed = WithDevices.parse(table, path).devices_beside(path)
    if not listed.devices:
        raise InputError(f"{path} has no [[devices]].")
    return listed


def _devices_in_toml(path: Path, defaults: DeviceDefaults) -> list[Device]:
    devices = _list_in_toml(path).listed_devices(defaults)
    try:
        refuse(problems_of(devices))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return devices


def rows_of_file(path: Path, remark: Remark = log.warning) -> list[Row]:
    """The cells of a table's file, not yet checked."""
    data = read_bytes(path, _MAX_BYTES)
    text = None if data.startswith(WORKBOOK_MARKS) else decode(data, path)[0]
    try:
        rows = device_rows(_lines_of_workbook(data) if text is None else split_text(text), remark)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for _, cells in rows:
        if cells.get("module"):
            cells["module"] = beside(path, cells["module"]) or ""
    return rows


def _lines_of_workbook(data: bytes) -> list[Line]:
    """Of the visible sheet with the most headings."""
    if data.startswith(ZIP_MARK):
        sheets = _xlsx_sheets(data)
    else:
        sheets = [_lines_of_old_sheet(*sheet) for sheet in load_isolated("xls_list", data)]
    return max(sheets, key=count_headings, default=[])


def _xlsx_sheets(data: bytes) -> list[list[Line]]:
    import openpyxl

    try:
        if unpacked_size(data) > 10 * _MAX_BYTES:
            raise InputError("It is too large for a list of devices.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            workbook = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
        return [_lines_of_sheet(sheet) for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # a damaged archive or sheet can raise anything
        raise InputError(f"It is not a readable workbook ({error}). Save it as xlsx or CSV.") from error


def _lines_of_sheet(sheet: Any) -> list[Line]:
    height, width = min(sheet.max_row, 2 * MAX_DEVICES), min(sheet.max_column, _MOST_COLUMNS)
    rows = [list(map(_text, row)) for row in sheet.iter_rows(1, height, 1, width, values_only=True)]
    return _lines_of_rows(
        rows, [(one.min_row, one.max_row, one.min_col) for one in sheet.merged_cells.ranges]
    )


def _lines_of_old_sheet(rows: list[list[str]], merges: Sequence[Sequence[int]]) -> list[Line]:
    width = min(max(map(len, rows), default=0), _MOST_COLUMNS)
    return _lines_of_rows([[*row, *[""] * width][:width] for row in rows[: 2 * MAX_DEVICES]], merges)


def _lines_of_rows(rows: list[list[str]], merges: Sequence[Sequence[int]]) -> list[Line]:
    """A value in cells that are merged downwards, as a group's often is, holds for each of their rows.

    Each of the `merges` is a first row, a last row and a column, from 1.
    """
    width = len(rows[0]) if rows else 0
    for top, bottom, column in merges:
        if column <= width:
            for row in rows[top:bottom]:
                row[column - 1] = rows[top - 1][column - 1]
    if width == 1:  # a text file that was opened into one column
        return split_text("\n".join(row[0] for row in rows))
    return without_blanks(list(enumerate(rows, 1)))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)


def save_devices(devices: Sequence[Device], path: Path, *, overwrite: bool = False) -> None:
    """As a CSV file that spreadsheets open, and that `load_devices` reads back."""
    with (
        drafts([path], overwrite=overwrite) as (draft,),
        draft.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(heading, LABELS))
        for device in devices:
            cells = {key: cell_text(key, getattr(device, key)) for key in LABELS}
            writer.writerow(text if key in UNITS else inert_text(text) for key, text in cells.items())
