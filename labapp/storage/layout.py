"""The run file's tables. A table is a group of one-dimensional datasets of equal length."""

import io
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import DTypeLike

from fitting.errors import InputError
from labapp.core.json_values import iso_time
from labapp.core.quantities import (
    COUNT,
    CURVES,
    FITS,
    HOLDS,
    NUMBER,
    POINTS,
    QUANTITIES,
    TEXT,
    YES_NO,
    Quantity,
    kept_in,
)
from labapp.storage.journal import has_journal
from labapp.version import SOFTWARE

FORMAT = "labapp run"
_LONG_CHUNK = 1024  # rows, for points and sensor readings
_SHORT_CHUNK = 128


@dataclass(frozen=True)
class Column:
    """`blank` stands for an unknown value. `since` is the format version that first had the column."""

    units: str
    stored_type: str = NUMBER
    blank: float | str = np.nan
    since: int = 1

    @classmethod
    def of(cls, quantity: Quantity) -> "Column":
        return cls(quantity.stored_unit, quantity.stored_type, quantity.blank, quantity.since)

    @property
    def dtype(self) -> DTypeLike:
        if self.stored_type == TEXT:
            text: DTypeLike = h5py.string_dtype()
            return text
        return "u1" if self.stored_type == YES_NO else self.stored_type

    def blanks(self, rows: int) -> np.ndarray:
        return np.full(rows, self.blank, self.dtype)


def _columns_of(table: str) -> dict[str, Column]:
    return {name: Column.of(quantity) for name, quantity in kept_in(table).items()}


# The columns that are named here tie the tables together. All others come from the table of quantities.
_TIME = Column.of(QUANTITIES["time"])
_INDEX = Column("1", COUNT, 0)
_TEXT = Column("", TEXT, "")
TABLES: dict[str, dict[str, Column]] = {
    "points": _columns_of(POINTS),
    "holds": {**_columns_of(HOLDS), "setup": replace(_INDEX, since=4)},
    "curves": {"start": _INDEX, "count": _INDEX, "setup": _INDEX, **_columns_of(CURVES)},
    "fits": {"setup": _INDEX, **_columns_of(FITS)},
    "events": {"time": _TIME, "kind": _TEXT, "text": _TEXT, "details": Column("", TEXT, "", since=4)},
    "annotations": {"time": _TIME, "first": _INDEX, "last": _INDEX, "key": _TEXT, "json": _TEXT},
    "steps": {"time": _TIME, "setup": _INDEX, "position": _TEXT, "next_curve": _INDEX},
    "setups": {"json": _TEXT},
}
FORMAT_VERSION = max(column.since for columns in TABLES.values() for column in columns.values())


def sensor_columns(units: str, raw_units: str) -> dict[str, Column]:
    return {"time": _TIME, "value": Column(units), "raw": Column(raw_units)}


def columns_of(table: str) -> dict[str, Column]:
    """The columns of one of `TABLES`, or else of a sensor's log. A log's units are only in the file."""
    return TABLES.get(table) or sensor_columns("", "")


def measuring_column(table: str) -> str:
    """A column that every format version has, and so tells how long the table is."""
    return next(name for name, column in columns_of(table).items() if column.since == 1)


def table_length(file: h5py.File, table: str) -> int:
    return len(file[table][measuring_column(table)])


def sensor_names(file: h5py.File) -> list[str]:
    """The sensor logs. Anything else that a user has put among them is passed over."""
    return [
        name
        for name, item in file["sensors"].items()
        if isinstance(item, h5py.Group)
        and "description" in item.attrs
        and {"time", "value", "raw"} <= set(item)
    ]


def require_growable(file: h5py.File, tables: Iterable[str], path: Path) -> None:
    """Refuse to add rows to a table that another program has left out of shape."""
    for table in tables:
        group = file[table]
        lengths = set()
        for name in columns_of(table):
            column = group.get(name)
            if not isinstance(column, h5py.Dataset) or column.maxshape != (None,):
                raise InputError(_out_of_shape(path, f"'{table}/{name}' is missing or cannot grow"))
            lengths.add(len(column))
        if len(lengths) > 1:
            raise InputError(_out_of_shape(path, f"the columns of '{table}' are not equally long"))


def _out_of_shape(path: Path, fault: str) -> str:
    return (
        f"Nothing can be added to {path}: {fault}. It was left untouched. Choose another file, or make a sound "
        f"copy with `labapp recover {path}`."
    )


def version_of(file: h5py.File) -> int:
    return int(file.attrs.get("format_version", 1))


def create_column(group: h5py.Group, name: str, column: Column, rows: int = 0) -> None:
    """A dataset that can grow. Its first `rows` read as blank, and take no space."""
    is_long = group.name == "/points" or group.name.startswith("/sensors/")
    dataset = group.create_dataset(
        name,
        (rows,),
        column.dtype,
        maxshape=(None,),
        chunks=(_LONG_CHUNK if is_long else _SHORT_CHUNK,),
        fillvalue=column.blank if column.stored_type == NUMBER else None,
    )
    dataset.attrs["units"] = column.units


def create_table(file: h5py.File, table: str, columns: Mapping[str, Column]) -> h5py.Group:
    group = file.create_group(table)
    for name, column in columns.items():
        create_column(group, name, column)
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
    """Open `source` as a run, or say why it is none. `path` is for the message."""
    try:
        file = h5py.File(source, mode, libver="earliest", rdcc_nbytes=1 << 16)
    except (OSError, OverflowError) as error:  # the second, from an address beyond any file
        if "truncated" in str(error):
            raise InputError(f"{path} is cut short (an unfinished copy?). It was left untouched.") from error
        raise InputError(f"{path} is not an HDF5 file, or is damaged. It was left untouched.") from error
    try:
        _require_run(file, path)
    except (OSError, KeyError, RuntimeError, OverflowError) as error:
        file.close()
        raise InputError(f"{path} is damaged. It was left untouched.") from error
    except BaseException:
        file.close()
        raise
    return file


def _require_run(file: h5py.File, path: Path) -> None:
    kind = file.attrs.get("format")
    if not isinstance(kind, str) or kind != FORMAT:
        raise InputError(f"{path} is an HDF5 file, but not a labapp run. It was left untouched.")
    if version_of(file) > FORMAT_VERSION:
        raise InputError(
            f"{path} has run format {version_of(file)}, and this labapp reads up to {FORMAT_VERSION}. "
            "Upgrade labapp; the file was left untouched."
        )
    for name in (*TABLES, "sensors"):
        if name not in file:
            raise InputError(f"{path} is damaged: it lacks '{name}'. It was left untouched.")


def is_run(path: Path) -> bool:
    if has_journal(path):
        return True
    try:
        with h5py.File(path, locking=False) as file:
            return str(file.attrs.get("format")) == FORMAT
    except (OSError, KeyError, RuntimeError):
        return False


def storable(text: str) -> bytes:
    """HDF5 strings cannot hold NUL, nor UTF-8 a lone surrogate."""
    return text.replace("\0", "\ufffd").encode("utf-8", "replace")
