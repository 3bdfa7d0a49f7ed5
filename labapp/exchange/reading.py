"""Reads the curves in a file, whatever kind it is."""

import os
import re
from pathlib import Path

import numpy as np

from fitting.errors import InputError
from labapp.curve import Curve
from labapp.storage.run import open_run
from labapp.text import decode, read_bytes

MAX_FILE_BYTES = 200_000_000
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "n": 1e-9}


def is_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError:
        return False


def read_curves(path: str | os.PathLike[str]) -> list[Curve]:
    """The curves of a run file, or the one in a two-column CSV file of voltage and current."""
    path = Path(path)
    if is_hdf5(path):
        return list(open_run(path))
    text, _ = decode(read_bytes(path, MAX_FILE_BYTES), path)
    separator = next((mark for mark in "\t;," if mark in text), None)
    header, rows = ["voltage", "current"], []
    for number, line in enumerate(text.split("\n"), 1):
        cells = [cell.strip(' "') for cell in line.split(separator)]
        try:
            voltage, current = (float(cell.replace(",", ".")) for cell in cells)
            rows.append((voltage, current))
        except ValueError:
            if rows and any(cells):
                raise InputError(f"{path}, line {number}: expected a voltage and a current.") from None
            header = cells if len(cells) == 2 and all(cells) else header
    if not rows:
        raise InputError(f"{path} holds no rows of voltage and current.")
    order = [1, 0] if re.match(r"i\b|curr", header[0], re.IGNORECASE) else [0, 1]
    scales = [
        _PREFIXES[m[1]] if (m := re.search(r"[\W_]([muµn]?)[VA]\W*$", title)) else 1.0 for title in header
    ]
    voltages, currents = (np.array(rows) * scales).T[order]
    return [Curve(voltages, currents, path.name)]
