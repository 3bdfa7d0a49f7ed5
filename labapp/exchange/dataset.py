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
from labapp.curve import POINT_FIELDS
from labapp.storage.journal import has_journal
from labapp.storage.layout import TABLES, sensor_columns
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
_ONLY_IN_RUNS = ("start", "rmse_implicit", "cells", "voltage_sign", "current_sign")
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
        if str(file.attrs.get("format")) != FORMAT:
            yield None
        elif file.attrs.get("format_version", 0) > FORMAT_VERSION:
            raise InputError(f"{path} has a newer dataset format than this labapp reads. Upgrade labapp.")
        else:
            yield DatasetSnapshot(file, path)


class DatasetSnapshot(Snapshot):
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
        if table in _RENAMED:
            return self.file[_RENAMED[table].get(name) or PER_CURVE_NAMES.get(name, name)]
        prefix = {"setups": "setup", **PREFIXES}.get(table) or table.replace("sensors/", "log_")
        if (variable := self.file.get(f"{prefix}_{name}")) is not None:
            return variable
        return np.empty(0, object if TABLES[table][name].dtype == "text" else TABLES[table][name].dtype)

    def column_names(self, table: str) -> Sequence[str]:
        names = TABLES.get(table) or sensor_columns("", "")
        return [name for name in names if name not in _ONLY_IN_RUNS]

    def fit_settings(self, number: int) -> dict[str, Any]:
        settings: dict[str, Any] = json.loads(self._fit_settings[number - 1])
        return settings

    @cached_property
    def _fit_settings(self) -> Any:
        return self.file["fit_settings"][:]

    def annotations(self, first: int, last: int) -> dict[int, dict[str, Any]]:
        indices = self.file["hysteresis_index"][first - 1 : last]
        return {
            first + row: {"hysteresis_index": float(indices[row])}
            for row in np.flatnonzero(np.isfinite(indices)).tolist()
        }

    def points_of(self, rows: Table, first: int) -> list[dict[str, np.ndarray]]:
        counts = rows["count"]
        span = max(
            int(
                (np.maximum.accumulate(counts) * np.arange(1, counts.size + 1)).searchsorted(
                    self.BLOCK_POINTS, "right"
                )
            ),
            1,
        )
        blocks = {
            name: self.file[name][first - 1 : first - 1 + span, : counts[:span].max()]
            for name in POINT_FIELDS
        }
        return [
            {name: block[row, : counts[row]].copy() for name, block in blocks.items()} for row in range(span)
        ]
