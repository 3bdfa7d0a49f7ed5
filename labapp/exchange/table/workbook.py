"""The sheets of an xlsx or xls workbook, as grids."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from fitting.errors import InputError
from labapp.exchange.binary.isolation import load_isolated
from labapp.exchange.table.grid import Chunk, Grid, build_grid, grid_of_text
from labapp.exchange.table.numbers import EITHER
from labapp.exchange.table.options import ReadOptions

ZIP_MARK = b"PK\x03\x04"  # how an xlsx file starts
# An xls file is an Office container, or in the oldest versions a bare sheet, as some instruments still write.
_XLS_MARKS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")
WORKBOOK_MARKS = (ZIP_MARK, *_XLS_MARKS)
_CHUNK_ROWS = 2000


def sheets_of(data: bytes, options: ReadOptions, limit: int) -> Iterator[tuple[str, Grid]]:
    """The name and grid of the chosen sheet, or of each. `limit` is on the unpacked bytes."""
    if data.startswith(ZIP_MARK):
        yield from _xlsx_sheets(data, options, limit)
        return
    sheets = [_Sheet(*sheet) for sheet in load_isolated("xls", data)]
    for sheet in _chosen(sheets, options.sheet):
        yield sheet.title, _grid(sheet.rows, options)


def unpacked_size(data: bytes) -> int:
    """The bytes that an xlsx file says it unpacks to."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return sum(member.file_size for member in archive.infolist())


class _Sheet(NamedTuple):
    title: str
    rows: list[list[str]]


def _grid(rows: Iterable[Sequence[Any]], options: ReadOptions) -> Grid:
    grid = build_grid(_chunks(rows), "", options.decimal or EITHER)
    if grid.values.shape[1] == 1:  # a text file pasted into one column
        return grid_of_text("\n".join(grid.cells(row)[0] for row in range(len(grid.lines))), options.decimal)
    return grid


def _xlsx_sheets(data: bytes, options: ReadOptions, limit: int) -> Iterator[tuple[str, Grid]]:
    import openpyxl

    try:
        if unpacked_size(data) > limit:
            raise InputError(f"It unpacks to over the limit of {limit / 1e6:g} MB.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in _chosen(workbook.worksheets, options.sheet):
                sheet.reset_dimensions()  # what a file says of its own size is often wrong
                yield sheet.title, _grid(sheet.iter_rows(values_only=True), options)
    except InputError:
        raise
    except Exception as error:  # a damaged archive or sheet can raise anything
        raise InputError(
            f"It is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def _chosen(sheets: list[Any], choice: str | int | None) -> list[Any]:
    if choice is None:
        return sheets
    found = [sheet for sheet in sheets if sheet.title.lower() == str(choice).lower()]
    if not found:
        found = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(choice)]
    if not found:
        raise InputError(f"It has no sheet '{choice}', only: {', '.join(sheet.title for sheet in sheets)}.")
    return found


def _chunks(rows: Iterable[Sequence[Any]]) -> Iterator[Chunk]:
    filled = ((number, row) for number, row in enumerate(rows, 1) if row)
    while batch := list(islice(filled, _CHUNK_ROWS)):
        yield [number for number, _ in batch], [_as_text(row) for _, row in batch]


def _as_text(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row]
