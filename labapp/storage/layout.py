"""The run file's tables. A table is a group of one-dimensional datasets of equal length."""

import io
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py

from fitting.diode import PARAMETER_NAMES
from fitting.errors import InputError
from labapp.records import iso_time
from labapp.storage.journal import has_journal
from labapp.version import SOFTWARE

FORMAT = "labapp run"
FORMAT_VERSION = 1
TIME_UNITS = "seconds since 1970-01-01T00:00:00Z"
TEXT = "text"


@dataclass(frozen=True)
class Column:
    units: str
    dtype: str = "f8"


_TIME = Column(TIME_UNITS)
_COUNT = Column("1", "i8")
_TEXT = Column("", TEXT)
_CONDITIONS = {"irradiance": Column("W/m2"), "temperature": Column("degC")}
_PARAMETER_UNITS = dict(zip(PARAMETER_NAMES, ("A", "A", "ohm", "ohm", "V"), strict=True))
KEY_POINT_UNITS = {"isc": "A", "voc": "V", "imp": "A", "vmp": "V", "pmp": "W", "ff": "1"}
INTERVAL_UNITS = _PARAMETER_UNITS | {"pmp": "W"}

_POINT = {
    "time": _TIME,
    "setpoint": Column("V"),
    "voltage": Column("V"),
    "current": Column("A"),
    "status": Column("1", "u1"),
    **_CONDITIONS,
}
TABLES: dict[str, dict[str, Column]] = {
    "points": _POINT,
    "holds": _POINT | {"at": _TEXT},
    "curves": {
        "name": _TEXT,
        "start": _COUNT,
        "count": _COUNT,
        "time": _TIME,
        "outcome": _TEXT,
        "direction": _TEXT,
        "dark": Column("1", "u1"),
        "setup": _COUNT,
    },
    "fits": {
        "curve": _COUNT,
        "setup": _COUNT,
        "status": _TEXT,
        "flags": _TEXT,
        **{name: Column(units) for name, units in (KEY_POINT_UNITS | _PARAMETER_UNITS).items()},
        **{
            f"{name}_{end}": Column(units)
            for name, units in INTERVAL_UNITS.items()
            for end in ("low", "high")
        },
        **_CONDITIONS,
        "ideality": Column("1"),
        "rmse": Column("A"),
        "rmse_implicit": Column("A"),
        "area": Column("cm2"),
        "cells": Column("1"),
        "voltage_sign": Column("1", "i1"),
        "current_sign": Column("1", "i1"),
    },
    "events": {"time": _TIME, "kind": _TEXT, "text": _TEXT},
    "annotations": {"time": _TIME, "first": _COUNT, "last": _COUNT, "key": _TEXT, "json": _TEXT},
    "steps": {"time": _TIME, "setup": _COUNT, "position": _TEXT, "next_curve": _COUNT},
    "setups": {"json": _TEXT},
}
_LONG_CHUNK, _SHORT_CHUNK = 1024, 128  # rows


def sensor_columns(units: str, raw_units: str) -> dict[str, Column]:
    return {"time": _TIME, "value": Column(units), "raw": Column(raw_units)}


def create_table(file: h5py.File, name: str, columns: Mapping[str, Column]) -> h5py.Group:
    group = file.create_group(name)
    chunk = _LONG_CHUNK if name == "points" or name.startswith("sensors/") else _SHORT_CHUNK
    for title, column in columns.items():
        dtype = h5py.string_dtype() if column.dtype == TEXT else column.dtype
        dataset = group.create_dataset(title, (0,), dtype, maxshape=(None,), chunks=(chunk,))
        dataset.attrs["units"] = column.units
    return group


def empty_run() -> bytes:
    """A whole run file with no curves yet."""
    image = io.BytesIO()
    # The earliest superblock has no "open for writing" mark for a crash to leave set.
    with h5py.File(image, "w", libver="earliest") as file:
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            created=iso_time(time.time()),
            software=SOFTWARE,
        )
        for name, columns in TABLES.items():
            create_table(file, name, columns)
        file.create_group("sensors")
        file["points/status"].attrs["bits"] = "1 compliance, 2 overflow, 4 unregulated"
    return image.getvalue()


def open_hdf5(source: io.RawIOBase, path: Path, mode: str = "r") -> h5py.File:
    """Open `source` as a run, or say why it is none."""
    try:
        file = h5py.File(source, mode, libver="earliest", rdcc_nbytes=1 << 16)
    except OSError as error:
        problem = (
            "is cut short (an unfinished copy?)"
            if "truncated" in str(error)
            else "is not an HDF5 file, or is damaged"
        )
        raise InputError(f"{path} {problem}. It was left untouched.") from error
    try:
        kind, version = file.attrs.get("format"), file.attrs.get("format_version", 0)
        if not isinstance(kind, str) or kind != FORMAT:
            raise InputError(f"{path} is an HDF5 file, but not a labapp run. It was left untouched.")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has run format {version}, and this labapp reads up to {FORMAT_VERSION}. "
                "Upgrade labapp; the file was left untouched."
            )
        if missing := [name for name in (*TABLES, "sensors") if name not in file]:
            raise InputError(f"{path} is damaged: it lacks '{missing[0]}'. It was left untouched.")
    except BaseException:
        file.close()
        raise
    return file


def is_run(path: Path) -> bool:
    if has_journal(path):
        return True
    try:
        with h5py.File(path, locking=False) as file:
            return str(file.attrs.get("format")) == FORMAT
    except OSError:
        return False


def storable(text: str) -> bytes:
    """HDF5 strings cannot hold NUL, nor UTF-8 a lone surrogate."""
    return text.replace("\0", "\ufffd").encode("utf-8", "replace")
