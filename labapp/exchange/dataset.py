"""Reads an exported HDF5 dataset back, as if it were a run."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fitting.errors import InputError
from labapp.core.quantities import FITS, SUMMARY, kept_in
from labapp.storage.journal import has_journal
from labapp.storage.layout import TABLES, columns_of
from labapp.storage.snapshot import Snapshot, Table

FORMAT = "labapp dataset"
FORMAT_VERSION = 1
PER_CURVE_NAMES = {
    "time": "start_time",
    "status": "fit_status",
    "irradiance": "mean_irradiance",
    "temperature": "mean_temperature",
}
"""Summary fields whose own names the per-point variables have."""
PREFIXES = {"events": "event", "holds": "hold"}
_ONLY_IN_RUNS = {"start", *(kept_in(FITS).keys() - kept_in(SUMMARY).keys())}
_RENAMED = {"curves": {"count": "points", "setup": "setup_index"}, "fits": {"setup": "setup_index"}}


@contextmanager
def open_dataset(path: Path) -> Iterator["DatasetSnapshot | None"]:
    """None if the file is anything else."""
    try:
        file = None if has_journal(path) else h5py.File(path, locking=False)
    except OSError:
        file = None
    if file is None:
        yield None
        return
    with file:
        if not _is_dataset(file):
            yield None
        elif file.attrs.get("format_version", 0) > FORMAT_VERSION:
            raise InputError(f"{path} has a newer dataset format than this labapp reads. Upgrade labapp.")
        else:
            yield DatasetSnapshot(file, path)


def _is_dataset(file: h5py.File) -> bool:
    try:
        return str(file.attrs.get("format")) == FORMAT
    except (OSError, KeyError, RuntimeError):  # damaged, as opening it as a run then says
        return False


def _variable_name(table: str, column: str) -> str:
    """What a dataset calls a column of a run."""
    if table in _RENAMED:
        return (PER_CURVE_NAMES | _RENAMED[table]).get(column, column)
    if table == "setups":
        return f"setup_{column}"
    if table in PREFIXES:
        return f"{PREFIXES[table]}_{column}"
    return f"log_{table.removeprefix('sensors/')}_{column}"


class DatasetSnapshot(Snapshot):
    """A dataset, under the names of a run's tables and columns."""

    @property
    def sensor_names(self) -> list[str]:
        return [
            name.removeprefix("log_").removesuffix("_value")
            for name in self.file
            if name.startswith("log_") and name.endswith("_value")
        ]

    def sensor_description(self, name: str) -> str:
        return str(self.file[f"log_{name}_value"].attrs["description"])

    def column(self, table: str, name: str) -> Any:
        variable = _variable_name(table, name)
        if variable in self.file:
            return self.file[variable]
        column = columns_of(table)[name]
        if column.since > 1:  # the dataset is older than the column
            return column.blanks(self.length(table))
        if table in _RENAMED and "curve" in self.file:
            raise KeyError(variable)
        return column.blanks(0)  # an empty log is not written

    def column_names(self, table: str) -> Sequence[str]:
        return [name for name in columns_of(table) if name not in _ONLY_IN_RUNS]

    def length(self, table: str) -> int:
        if table in _RENAMED:
            return len(self.file.get("curve", ()))
        return super().length(table)

    def fit_settings(self, number: int) -> dict[str, Any]:
        settings: dict[str, Any] = json.loads(self._fit_settings[number - 1])
        return settings

    @cached_property
    def _fit_settings(self) -> Any:
        return self.file["fit_settings"][:]

    def annotations(self, first: int, last: int) -> dict[int, dict[str, Any]]:
        if not self.count:
            return {}
        # Both curves of a pair have its index here, but as a `Curve` only the second does.
        with_next = self.file["hysteresis_index"][first - 1 : last + 1]
        is_first_of_pair = np.append(with_next[:-1] == with_next[1:], False)
        indices = np.where(is_first_of_pair, np.nan, with_next)[: last - first + 1]
        return {
            first + row: {"hysteresis_index": float(indices[row])}
            for row in np.flatnonzero(np.isfinite(indices)).tolist()
        }

    def points_of(self, rows: Table, first: int) -> list[dict[str, np.ndarray]]:
        counts = rows["count"]
        # Curves are padded to the longest, so that is what reading the first 1, 2, 3 ... of them costs.
        block_sizes = np.maximum.accumulate(counts) * np.arange(1, counts.size + 1)
        span = max(int(block_sizes.searchsorted(self.BLOCK_POINTS, "right")), 1)
        width = counts[:span].max()
        blocks = {}
        for name, column in TABLES["points"].items():
            if column.since > 1 and name not in self.file:
                blocks[name] = np.full((span, width), column.blank, column.dtype)
            else:
                blocks[name] = self.file[name][first - 1 : first - 1 + span, :width]
        return [
            {name: block[row, : counts[row]].copy() for name, block in blocks.items()} for row in range(span)
        ]
