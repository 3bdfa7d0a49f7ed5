"""Reads the cells of an old Excel workbook."""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import xlrd

from fitting.errors import InputError

_MOST_CELLS = 5_000_000
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")  # such a file has the container of an xls one
_PROTECTED = "It is protected by a password. Save a copy without one."


def load(data: bytes) -> list[tuple[str, list[list[str]]]]:
    """Each sheet's name and rows. A formula gives its last result."""
    return [(sheet.name, rows) for sheet, rows in each_sheet(data)]


def each_sheet(data: bytes, *, with_merges: bool = False) -> Iterator[tuple[Any, list[list[str]]]]:
    """xlrd's sheet, and its rows as text."""
    try:
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            on_demand=True,
            ragged_rows=True,
            formatting_info=with_merges,
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error) or _ENCRYPTED_XLSX in data:
            raise InputError(_PROTECTED) from error
        if "find workbook" in str(error):
            raise InputError("It is an Office document, but no workbook.") from error
        raise
    cells = 0
    for number in range(book.nsheets):
        sheet = book.sheet_by_index(number)
        cells += sum(map(sheet.row_len, range(sheet.nrows)))
        if cells > _MOST_CELLS:
            raise InputError(f"It has over the limit of {_MOST_CELLS:,} cells.")
        yield sheet, [[_text(cell, book.datemode) for cell in row] for row in sheet.get_rows()]
        book.unload_sheet(number)


def _text(cell: Any, date_mode: int) -> str:
    """As the same cell of an xlsx workbook reads."""
    if cell.ctype == xlrd.XL_CELL_DATE:
        with suppress(OverflowError, ValueError):
            moment = xlrd.xldate_as_datetime(cell.value, date_mode)
            return str(moment.time() if 0 <= cell.value < 1 else moment)
    if cell.ctype == xlrd.XL_CELL_ERROR:  # its value is a code, and no reading
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    return str(cell.value).removesuffix(".0") if cell.ctype == xlrd.XL_CELL_NUMBER else str(cell.value)
