"""Reads a run as it stood at one moment."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fitting.errors import InputError
from labapp.curve import POINT_FIELDS, Curve
from labapp.storage.layout import TABLES
from labapp.storage.rows import curve_fields

Table = dict[str, np.ndarray]
_BLOCK_POINTS = 200_000  # read at a time when going through many curves
_BLOCK_CURVES = 1000


class Snapshot:
    def __init__(self, file: h5py.File, path: Path) -> None:
        self.path = path
        self.file = file
        self._setups: dict[int, dict[str, Any]] = {}

    @cached_property
    def count(self) -> int:
        """The number of curves."""
        return self.length("curves")

    @property
    def attributes(self) -> dict[str, Any]:
        return dict(self.file.attrs)

    @property
    def sensor_names(self) -> list[str]:
        return list(self.file["sensors"])

    def length(self, table: str) -> int:
        return len(next(iter(self.file[table].values())))

    def table(self, name: str, rows: slice = slice(None), columns: Sequence[str] | None = None) -> Table:
        """Columns of a table, such as "curves", "events" or "sensors/irradiance"."""
        try:
            datasets = {
                title: self.file[name][title] for title in columns or TABLES.get(name) or self.file[name]
            }
            return {
                title: dataset.asstr(errors="replace")[rows] if dataset.dtype.kind == "O" else dataset[rows]
                for title, dataset in datasets.items()
            }
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(
                f"{self.path} is damaged: its table '{name}' cannot be read ({error})."
            ) from error

    def setup(self, index: int) -> dict[str, Any]:
        if index not in self._setups:
            self._setups[index] = json.loads(self.table("setups", slice(index, index + 1))["json"][0])
        return self._setups[index]

    def curves(self, numbers: Sequence[int] | None = None) -> Iterator[Curve]:
        """The curves with these `numbers`, counted from 1; by default all. Neighbours are read together."""
        wanted = range(1, self.count + 1) if numbers is None else numbers
        place = 0
        while place < len(wanted):
            first = int(wanted[place])
            if not 1 <= first <= self.count:
                raise InputError(f"{self.path} has no curve {first}: it holds {self.count}, counted from 1.")
            span = 1
            longest = min(_BLOCK_CURVES, len(wanted) - place, self.count - first + 1)
            while span < longest and wanted[place + span] == first + span:
                span += 1
            block = self._block(first, span)
            place += len(block)
            yield from block

    def latest_fits(self) -> Table:
        """The newest stored fit of each curve, in curve order. Status "" and NaN mark a curve with none."""
        fits = self.table("fits")
        newest = np.full(self.count, -1)
        np.maximum.at(newest, fits["curve"] - 1, np.arange(fits["curve"].size))
        blanks = {"O": "", "f": np.nan, "i": -1}
        return {name: np.append(values, [blanks[values.dtype.kind]])[newest] for name, values in fits.items()}

    def _block(self, first: int, span: int) -> list[Curve]:
        rows = self.table("curves", slice(first - 1, first - 1 + span))
        origin = int(rows["start"][0])
        ends = rows["start"] + rows["count"] - origin
        span = max(int(ends.searchsorted(_BLOCK_POINTS, "right")), 1)
        points: dict[str, Any] = self.table("points", slice(origin, origin + int(ends[span - 1])))
        shared = {index: curve_fields(self.setup(index)) for index in set(rows["setup"][:span].tolist())}
        corrections = self.annotations(first, first + span - 1)
        return [
            Curve(
                number=first + row,
                outcome=rows["outcome"][row],
                direction=rows["direction"][row],
                dark=bool(rows["dark"][row]),
                **{
                    name: points[name][ends[row] - rows["count"][row] : ends[row]].copy()
                    for name in POINT_FIELDS
                },
                **{
                    "name": rows["name"][row],
                    **shared[rows["setup"][row]],
                    **corrections.get(first + row, {}),
                },
            )
            for row in range(span)
        ]

    def annotations(self, first: int, last: int) -> dict[int, dict[str, Any]]:
        """The newest value of each key, for those of the curves `first` to `last` that have any."""
        notes, found = self._annotations, defaultdict[int, dict[str, Any]](dict)
        for row in np.flatnonzero((notes["first"] <= last) & (notes["last"] >= first)):
            value = json.loads(notes["json"][row])
            for number in range(max(first, notes["first"][row]), min(last, notes["last"][row]) + 1):
                found[number][notes["key"][row]] = value
        return dict(found)

    @cached_property
    def _annotations(self) -> Table:
        return self.table("annotations")
