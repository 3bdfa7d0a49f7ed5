"""Tells what kind a file is by its content, whatever its name."""

import re
import struct
from pathlib import Path
from typing import Literal

import h5py

from labapp.exchange import dataset
from labapp.exchange.table.workbook import WORKBOOK_MARKS
from labapp.storage import layout
from labapp.storage.journal import has_journal
from labapp.storage.leftovers import has_leftovers

Kind = Literal["ours", "hdf5", "matlab", "workbook", "pan", "text"]
"""A run or an exported dataset is "ours"; "hdf5" is another program's, which includes MATLAB's version 7.3."""

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_PLACES = (0, 512, 1024, 2048, 4096)  # a program may put a block of its own first
_HEAD = 8192  # bytes
_MATLAB_5 = (b"\x00\x01IM", b"\x01\x00MI")  # the end of its header of 128 bytes
_MATLAB_4_HEADER = 20  # bytes
_OUR_NAMES = (set(layout.TABLES), {"setup_json", "setup_index", "fit_status", "fit_settings"})


def kind_of(path: Path) -> Kind:
    """Anything else, or what cannot be opened, is "text"; the reader of text says what is wrong with it."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return "text"
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError:
        return "text"
    if head.startswith(_HDF5) and _is_ours(path):
        return "ours"
    if any(head.startswith(_HDF5, place) for place in _HDF5_PLACES) or head.startswith(b"MATLAB 7.3 MAT"):
        return "hdf5"
    if head[124:128] in _MATLAB_5 or _is_matlab_4(head):
        return "matlab"
    if head.startswith(WORKBOOK_MARKS):
        return "workbook"
    return "pan" if re.search(rb"(?i)PVObject_\s*=\s*pvModule", head[:400].replace(b"\0", b"")) else "text"


def _is_ours(path: Path) -> bool:
    """In doubt it is, so that what is left of a damaged run is never read as another program's arrays."""
    if has_journal(path) or has_leftovers(path):
        return True
    try:
        with h5py.File(path, locking=False) as file:
            if any(sum(file.id.links.exists(name.encode()) for name in names) > 2 for names in _OUR_NAMES):
                return True
            has_mark = "format" in file.attrs and "format_version" in file.attrs
            return has_mark and str(file.attrs["format"]) in (layout.FORMAT, dataset.FORMAT)
    except Exception:  # a damaged file can raise anything
        return True


def _is_matlab_4(head: bytes) -> bool:
    """It has no mark. It starts with a matrix's type, rows, columns, complex flag and length of name."""
    for order, machine in (("<", 0), (">", 1)) if len(head) > _MATLAB_4_HEADER else ():
        code, rows, columns, is_complex, length = struct.unpack_from(f"{order}5i", head)
        name = head[_MATLAB_4_HEADER : _MATLAB_4_HEADER + max(length, 0)]
        is_matrix = code // 100 == 10 * machine and min(rows, columns) >= 0 and is_complex in (0, 1)
        if is_matrix and re.fullmatch(rb"\w+\0", name):
            return True
    return False
