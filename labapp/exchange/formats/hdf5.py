"""Writes the self-contained HDF5 dataset. Its dimension scales make it a netCDF-4 file too."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fitting.comparison import Comparison
from fitting.extraction import KEY_POINTS
from fitting.models.single_diode import PARAMETER_NAMES
from labapp.core.json_values import iso_time, to_json
from labapp.core.quantities import QUANTITIES
from labapp.exchange.dataset import FORMAT, FORMAT_VERSION, PER_CURVE_NAMES, PREFIXES
from labapp.exchange.entries import SUMMARY_COLUMNS, Entry
from labapp.exchange.formats.base import Contents
from labapp.storage.holds import hold_document, hold_rows
from labapp.storage.layout import TABLES, Column, storable
from labapp.storage.rows import CURVE_COLUMNS, curve_row, setup_document
from labapp.storage.snapshot import Snapshot
from labapp.version import SOFTWARE

_BATCH_CELLS = 100_000
_BATCH_CURVES = 512
_LOG_ROWS = 500_000
_LOG_MARGIN = 60  # s of the logs that are kept before and after the chosen curves
_CHUNK_CELLS = 8192  # of a variable with two dimensions
_NARROWEST_CHUNK = 16
_CHUNK_ROWS = 2048  # of a variable with one
_CACHE_BYTES = 1 << 18
_COMPRESSION = {"compression": "gzip", "compression_opts": 4, "shuffle": True}
_COMPARED = {name: QUANTITIES[name].stored_unit for name in (*PARAMETER_NAMES, "rmse")} | {
    "pmp_error_percent": "%"
}
_EXPECTED = {name: QUANTITIES[name].stored_unit for name in KEY_POINTS} | _COMPARED
_NOT_A_VARIABLE = "This is a netCDF dimension but not a netCDF variable."  # the netCDF-4 format's own marker

Variables = dict[str, tuple[Any, str]]
"""The values and the units of each variable, by name."""


class _Builder:
    """Variables that grow along their dimensions."""

    def __init__(self, file: h5py.File) -> None:
        self.file = file
        self.sizes: dict[str, int] = {}
        self._dimensions: dict[str, tuple[str, ...]] = {}

    def extend(self, dimension: str, variables: Variables, second: str = "") -> None:
        """Append each variable's (values, units) along `dimension`. Two-dimensional ones run along `second` too."""
        start = self.sizes.get(dimension, 0)
        for name, (given, units) in variables.items():
            values = np.asarray(given)
            if values.dtype.kind in "UO":
                values = np.array([storable(text) for text in given], dtype=h5py.string_dtype())
            dimensions = (dimension, second) if values.ndim == 2 else (dimension,)
            if name not in self.file:
                self._create(name, values, dimensions, units)
            self.sizes[dimension] = start + len(values)
            if values.ndim == 2:
                self.sizes[second] = max(self.sizes.get(second, 0), values.shape[1])
                self.file[name].resize([self.sizes[dimension], self.sizes[second]])
                self.file[name][start:, : values.shape[1]] = values
            else:
                self.file[name].resize([self.sizes[dimension]])
                self.file[name][start:] = values

    def _create(self, name: str, values: np.ndarray, dimensions: tuple[str, ...], units: str) -> None:
        chunks: tuple[int, ...] = (_CHUNK_ROWS,)
        if values.ndim == 2:
            width = min(max(values.shape[1], _NARROWEST_CHUNK), _CHUNK_CELLS)
            chunks = (_CHUNK_CELLS // width, width)
        is_text = values.dtype.kind == "O"
        options = {} if is_text else _COMPRESSION
        variable = self.file.create_dataset(
            name,
            (0,) * values.ndim,
            values.dtype,
            maxshape=(None,) * values.ndim,
            chunks=chunks,
            fillvalue=np.nan if values.dtype.kind == "f" else None,
            **options,
        )
        if units:
            variable.attrs["units"] = units
        self._dimensions[name] = dimensions

    def label_dimensions(self) -> None:
        for dimension, size in self.sizes.items():
            if dimension in self.file:
                self.file[dimension].make_scale(dimension)
            else:
                self.file.create_dataset(dimension, (size,), "f4", maxshape=(None,)).make_scale(
                    f"{_NOT_A_VARIABLE}{size:10}"
                )
        for name, dimensions in self._dimensions.items():
            self.file[name].resize([self.sizes[dimension] for dimension in dimensions])
            if name in self.sizes:  # it is a dimension's own scale
                continue
            for axis, dimension in enumerate(dimensions):
                self.file[name].dims[axis].attach_scale(self.file[dimension])


def write_dataset(contents: Contents, path: Path) -> None:
    """Unless the files are exported whole, their logs are cut to the time that the chosen curves span."""
    with h5py.File(path, "w", track_order=True, rdcc_nbytes=_CACHE_BYTES) as file:
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            created=iso_time(time.time()),
            software=SOFTWARE,
            sources=to_json(contents.source_names),
        )
        builder = _Builder(file)
        builder.extend("extraction", {"extraction": (list(contents.methods), "")})
        setup_indices: dict[str, int] = {}
        earliest, latest = np.inf, -np.inf
        for batch in _batches(contents.entries):
            _write_batch(builder, batch, setup_indices, contents.methods)
            for entry in batch:
                if entry.curve.time is not None and entry.curve.points:
                    earliest = np.fmin(earliest, entry.curve.time[0])
                    latest = np.fmax(latest, entry.curve.time[-1])
        period = None if contents.is_whole else (earliest - _LOG_MARGIN, latest + _LOG_MARGIN)
        _write_logs(builder, contents.runs, period)
        for run in contents.runs:
            _write_holds(builder, run, period, setup_indices)
        builder.label_dimensions()


def _batches(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    """Lists that are small enough to hold with every curve padded to the longest."""
    batch: list[Entry] = []
    longest = 0
    for entry in entries:
        longest = max(longest, entry.curve.points)
        if batch and (longest * (len(batch) + 1) > _BATCH_CELLS or len(batch) == _BATCH_CURVES):
            yield batch
            batch = []
            longest = entry.curve.points
        batch.append(entry)
    if batch:
        yield batch


def _setup_index(builder: _Builder, document: dict[str, Any], setup_indices: dict[str, int]) -> int:
    """`setup_indices` has the place of each setup that is written already, by its JSON."""
    setup = to_json(document)
    if setup not in setup_indices:
        setup_indices[setup] = len(setup_indices)
        builder.extend("setup", {"setup_json": ([setup], "")})
    return setup_indices[setup]


def _write_holds(
    builder: _Builder, run: Snapshot, period: tuple[float, float] | None, setup_indices: dict[str, int]
) -> None:
    """Each hold that reaches into `period`, whole, since a part would give another result."""
    prefix = PREFIXES["holds"]
    for hold in run.each_hold():
        if period is None or (hold.time[-1] >= period[0] and hold.started <= period[1]):
            rows = hold_rows(hold, _setup_index(builder, hold_document(hold), setup_indices))
            variables = {
                f"{prefix}_{name}": (values, run.units("holds", name)) for name, values in rows.items()
            }
            builder.extend(prefix, variables)


def _write_batch(
    builder: _Builder, batch: list[Entry], setup_indices: dict[str, int], methods: Sequence[str]
) -> None:
    indices = [_setup_index(builder, setup_document(entry.curve), setup_indices) for entry in batch]
    first_row = builder.sizes.get("curve", 0)
    builder.extend("curve", _summaries(batch) | {"setup_index": (indices, "1")} | _points(batch), "point")
    builder.sizes["curve"] = first_row  # the predictions belong to the same rows
    comparisons = [entry.comparison(methods) for entry in batch]
    builder.extend("curve", _expectations(comparisons) | _predictions(comparisons, methods), "extraction")


def _summaries(batch: list[Entry]) -> Variables:
    """Along the dimension "curve"."""
    rows = [curve_row(entry.curve) | entry.summary() for entry in batch]
    variables: Variables = {}
    for name, quantity in (SUMMARY_COLUMNS | CURVE_COLUMNS).items():
        values = np.array([row[name] for row in rows], Column.of(quantity).dtype)
        variables[PER_CURVE_NAMES.get(name, name)] = values, quantity.stored_unit
    variables["fit_settings"] = [to_json(entry.settings, infinite=True) for entry in batch], ""
    return variables


def _points(batch: list[Entry]) -> Variables:
    """Along "curve" and "point"."""
    width = max(1, *(entry.curve.points for entry in batch))
    variables: Variables = {}
    for name, column in TABLES["points"].items():
        block = np.full((len(batch), width), column.blank, column.dtype)
        for row, entry in zip(block, batch, strict=True):
            values = getattr(entry.curve, name)
            if values is not None:
                row[: len(values)] = values
        variables[name] = block, column.units
    return variables


def _expectations(comparisons: list[Comparison | None]) -> Variables:
    """The expected curve, its band and its assumptions, along "curve"."""
    units = _EXPECTED | dict.fromkeys(("pmp_low", "pmp_high"), _EXPECTED["pmp"])
    columns = {name: np.full(len(comparisons), np.nan) for name in units}
    assumptions = [""] * len(comparisons)
    for row, comparison in enumerate(comparisons):
        if comparison is None or comparison.expected is None:
            continue
        expected = comparison.expected
        low, high = expected.pmp_interval
        values = vars(expected) | asdict(expected.parameters) | {"pmp_low": low, "pmp_high": high}
        for name, column in columns.items():
            column[row] = values[name]  # None becomes NaN
        assumptions[row] = " ".join(expected.assumptions)
    variables: Variables = {f"expected_{name}": (column, units[name]) for name, column in columns.items()}
    return variables | {"expected_assumptions": (assumptions, "")}


def _predictions(comparisons: list[Comparison | None], methods: Sequence[str]) -> Variables:
    """What each method predicts, along "curve" and "extraction"."""
    blocks = {name: np.full((len(comparisons), len(methods)), np.nan) for name in _COMPARED}
    for row, comparison in enumerate(comparisons):
        if comparison is None:
            continue
        for prediction in comparison.extractions:
            if not prediction.converged:
                continue
            for name, block in blocks.items():
                owner = prediction.parameters if name in PARAMETER_NAMES else prediction
                value = getattr(owner, name)
                if value is not None:
                    block[row, methods.index(prediction.method)] = value
    return {f"datasheet_{name}": (block, _COMPARED[name]) for name, block in blocks.items()}


def _write_logs(builder: _Builder, runs: Sequence[Snapshot], period: tuple[float, float] | None) -> None:
    # One log for each sensor and calibration, however many runs used it.
    prefixes: dict[tuple[str, str], str] = {}
    for run in runs:
        _write_log(builder, run, "events", PREFIXES["events"], period)
        for sensor in run.sensor_names:
            key = sensor, run.sensor_description(sensor)
            if key not in prefixes:
                namesakes = sum(other == sensor for other, _ in prefixes)
                prefixes[key] = f"log_{sensor}_run{namesakes + 1}" if namesakes else f"log_{sensor}"
            _write_log(builder, run, f"sensors/{sensor}", prefixes[key], period)
    for (_, description), prefix in prefixes.items():
        if prefix in builder.sizes:
            builder.file[f"{prefix}_value"].attrs["description"] = description


def _write_log(
    builder: _Builder, run: Snapshot, table: str, prefix: str, period: tuple[float, float] | None
) -> None:
    """Append the rows of one table that lie within `period`, or all."""
    for start in range(0, run.length(table), _LOG_ROWS):
        columns = run.table(table, slice(start, start + _LOG_ROWS))
        if period is not None:
            inside = (columns["time"] >= period[0]) & (columns["time"] <= period[1])
            columns = {name: values[inside] for name, values in columns.items()}
        if columns["time"].size:
            variables = {
                f"{prefix}_{name}": (values, run.units(table, name)) for name, values in columns.items()
            }
            builder.extend(prefix, variables)
