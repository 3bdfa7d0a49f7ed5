"""Reads a run as it stood at one moment."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fitting.errors import InputError
from labapp.core.amendments import amended, split_annotations
from labapp.core.curve import POINT_FIELDS, Curve, is_simulated_setup
from labapp.core.hold import Hold
from labapp.core.pairs import (
    BOTH_WAYS,
    is_distant_pair,
    is_recorded_pair,
    partner_offset,
    partner_places,
    seem_a_pair,
    with_partner,
)
from labapp.core.specimen import Specimen
from labapp.core.stated import with_unit_settled
from labapp.storage.holds import (
    NAMES,
    RowNumbers,
    device_of,
    hold_of_rows,
    recorded_specimen,
    rows_by_level,
    rows_by_start,
)
from labapp.storage.layout import columns_of, measuring_column, sensor_names, version_of
from labapp.storage.rows import CURVE_COLUMNS, curve_fields, python_value

Table = dict[str, np.ndarray]
_BLOCK_CURVES = 1000


def _read(column: Any, rows: slice) -> Any:
    is_stored_text = isinstance(column, h5py.Dataset) and column.dtype.kind == "O" and column.size > 0
    return column.asstr(errors="replace")[rows] if is_stored_text else column[rows]


class Snapshot:
    """A run as it stood at one moment. Tables go by names such as "curves", "events" or "sensors/irradiance"."""

    BLOCK_POINTS = 200_000  # read at a time when going through many curves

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
        """The file's format, format version, time of creation and software."""
        return dict(self.file.attrs)

    @property
    def sensor_names(self) -> list[str]:
        """Each has a table "sensors/NAME"."""
        return sensor_names(self.file)

    def sensor_description(self, name: str) -> str:
        """Its identity and calibration, as JSON."""
        return str(self.file["sensors"][name].attrs["description"])

    @cached_property
    def _version(self) -> int:
        return version_of(self.file)

    def column(self, table: str, name: str) -> Any:
        """An h5py dataset; or an array of blanks, if the column is newer than the run."""
        column = columns_of(table).get(name)
        if column is not None and column.since > self._version:
            return column.blanks(self.length(table))
        return self.file[table][name]

    def column_names(self, table: str) -> Sequence[str]:
        return list(columns_of(table))

    def units(self, table: str, name: str) -> str:
        """As the `units` attribute spells them."""
        column = self.column(table, name)
        if isinstance(column, np.ndarray):
            return columns_of(table)[name].units
        return str(column.attrs.get("units", ""))

    def length(self, table: str) -> int:
        """The number of rows."""
        try:
            return len(self.column(table, measuring_column(table)))
        except (OSError, KeyError, RuntimeError) as error:
            raise self._damage(table, error) from error

    def _damage(self, table: str, error: Exception) -> InputError:
        return InputError(f"{self.path} is damaged: its table '{table}' cannot be read ({error}).")

    def table(self, name: str, rows: slice = slice(None), columns: Sequence[str] | None = None) -> Table:
        """An array for each of the `columns`, by default all."""
        try:
            return {
                title: _read(self.column(name, title), rows) for title in columns or self.column_names(name)
            }
        except (OSError, KeyError, RuntimeError) as error:
            raise self._damage(name, error) from error

    def event_details(self, kind: str) -> list[dict[str, Any]]:
        """The details of each event of this `kind` that has any, in the order stored."""
        events = self.table("events", columns=["kind", "details"])
        return [json.loads(text) for text in events["details"][events["kind"] == kind] if text]

    def setup(self, index: int) -> dict[str, Any]:
        """The document that a table's column "setup" points to."""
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
            yield from self._with_partners(block, first)

    def _with_partners(self, block: list[Curve], first: int) -> list[Curve]:
        """`block` starts at curve `first`. The partner of a curve at either end may lie outside it."""
        partners = self._partner_numbers(first, first + len(block) - 1)
        known = dict(enumerate(block, first))
        paired = []
        for number, curve in enumerate(block, first):
            other = partners.get(number, number + partner_offset(curve))
            if other == number or not 1 <= other <= self.count:
                paired.append(curve)
                continue
            partner = known[other] if other in known else self._block(other, 1)[0]
            is_pair = number in partners or is_distant_pair(curve, partner)
            paired.append(with_partner(curve, partner) if is_pair else curve)
        return paired

    def _partner_numbers(self, first: int, last: int) -> dict[int, int]:
        """The number of each partner of the curves `first` to `last`, found without reading points."""
        nearby = self.table("curves", slice(max(first - 2, 0), last + 1), ["direction"])["direction"]
        if not BOTH_WAYS.issubset(nearby):
            return {}
        # In a row of alternating curves, who pairs with whom depends on where the row starts.
        reach = 2
        while True:
            start = max(first - reach, 1)
            outlines = self._outlines(start, min(last + 2, self.count))
            leading = pairwise(outlines[: first - start + 1])
            if start == 1 or any(is_recorded_pair(*two) or not seem_a_pair(*two) for two in leading):
                return {start + place: start + other for place, other in partner_places(outlines).items()}
            reach *= 8

    def outlines(self) -> list[Curve]:
        """Every curve's description, without reading points: each has one blank point, at the time it started."""
        return self._outlines(1, self.count) if self.count else []

    def _outlines(self, first: int, last: int) -> list[Curve]:
        """These curves, each with one blank point at the time it started."""
        rows = self.table("curves", slice(first - 1, last))
        blank = np.full(1, np.nan)
        points = [{"voltage": blank, "current": blank, "time": np.full(1, time)} for time in rows["time"]]
        return self._assembled(rows, first, points)

    @property
    def hold_count(self) -> int:
        """The number of holds."""
        return len(self._hold_rows)

    def holds(self, numbers: Sequence[int] | None = None) -> list[Hold]:
        """The holds with these `numbers`, counted from 1; by default all.

        A hold takes the corrections of its device's last curve before it, or else of the first after it: a new
        name, group, area, calibration or M. The holds of a run from before format 4 are told apart by level and time.
        """
        return list(self.each_hold(numbers))

    def each_hold(self, numbers: Sequence[int] | None = None) -> Iterator[Hold]:
        """As `holds`, one at a time, for a run that may be large."""
        wanted = range(1, self.hold_count + 1) if numbers is None else numbers
        return (self._hold(int(number)) for number in wanted)

    def hold_number(self, started: float) -> int | None:
        """That of the hold whose first reading has this time [s since 1970]; None if there is none."""
        times = self.table("holds", columns=["time"])["time"]
        return next(
            (number for number, rows in enumerate(self._hold_rows, 1) if times[rows[0]] == started), None
        )

    @cached_property
    def _hold_rows(self) -> list[RowNumbers]:
        table = self.table("holds", columns=["started", "time", "setup"])
        holds = rows_by_start(table["started"], table["time"], self._hold_devices(table))
        older = np.flatnonzero(np.isnan(table["started"]))
        if older.size:
            at = self.table("holds", slice(older[-1] + 1), ["at"])["at"]
            holds += rows_by_level(older, at[older], table["time"][older], self._curve_times)
        return sorted(holds, key=lambda rows: rows[0])

    def _hold_devices(self, table: Table) -> RowNumbers:
        """A number for the device of each row. An older run's rows name none."""
        devices = np.zeros(table["setup"].size, np.intp)
        is_described = np.isfinite(table["started"])
        setups, places = np.unique(table["setup"][is_described], return_inverse=True)
        names = [device_of(self.setup(index)) for index in setups.tolist()]
        devices[is_described] = np.unique(names, return_inverse=True)[1][places]
        return devices

    def _hold(self, number: int) -> Hold:
        if not 1 <= number <= self.hold_count:
            raise InputError(f"{self.path} has no hold {number}: it has {self.hold_count}, counted from 1.")
        wanted = self._hold_rows[number - 1]
        first = int(wanted.min())
        numeric = [name for name in self.column_names("holds") if name != "at"]  # text is slow to read
        block = self.table("holds", slice(first, int(wanted.max()) + 1), numeric)
        rows = {name: column[wanted - first] for name, column in block.items()}
        at = self.table("holds", slice(first, first + 1), ["at"])["at"][0]
        if np.isnan(rows["started"][0]):
            document = self._setup_of_older_hold(rows["time"][0])
        else:
            document = self.setup(int(rows["setup"][0]))
        curve = self._curve_beside(recorded_specimen(document), rows["time"][0])
        annotations = self.annotations(curve, curve).get(curve, {}) if curve else {}
        return hold_of_rows(rows, number, at, document, annotations)

    def _setup_of_older_hold(self, started: float) -> dict[str, Any]:
        """It has none of its own. It gets a curve's, if all that name no device are of one sample."""
        specimens = [specimen for specimen in self._curves_by_specimen if not specimen.device]
        if len(specimens) == 1:
            curve = self._curve_beside(specimens[0], started)
            setup = self.table("curves", slice(curve - 1, curve), ["setup"])["setup"][0]
            return self.setup(int(setup))
        sensors = (self.sensor_description(name) for name in self.sensor_names)
        return {"simulated": bool(self.simulated().any()) or any("SIMULATED" in text for text in sensors)}

    def _curve_beside(self, specimen: Specimen, when: float) -> int:
        """The number of the last curve of `specimen` before `when`, else of its first; 0 if it has none."""
        numbers = np.array(self._curves_by_specimen.get(specimen, ()), int)
        if not numbers.size:
            return 0
        ages = when - self._curve_times[numbers - 1]
        return int(numbers[np.where(ages >= 0, ages, np.inf).argmin()])

    @cached_property
    def _curve_times(self) -> np.ndarray:
        return self.table("curves", columns=["time"])["time"]

    @cached_property
    def _curves_by_specimen(self) -> dict[Specimen, list[int]]:
        table = self.table("curves", columns=["setup", *NAMES])
        found = defaultdict(list)
        for number, (setup, *names) in enumerate(zip(*table.values(), strict=True), 1):
            found[recorded_specimen(self.setup(int(setup)), names)].append(number)
        return dict(found)

    def simulated(self, rows: slice = slice(None)) -> np.ndarray:
        """For each curve, or each of these `rows` of the curve table, whether it came from the simulator."""
        indices = self.table("curves", rows, ["setup"])["setup"]
        if not indices.size:
            return np.zeros(0, bool)
        first = int(indices.min())
        texts = self.table("setups", slice(first, int(indices.max()) + 1))["json"]
        # Most setups of real curves are told without being parsed.
        marks = ["simulated" in text.lower() and is_simulated_setup(json.loads(text)) for text in texts]
        return np.asarray(np.array(marks, bool)[indices - first])

    def latest_fits(self) -> Table:
        """The newest stored fit of each curve, in curve order. Status "", NaN and -1 mark a curve with none."""
        return {name: self._of_newest_fits(values) for name, values in self.table("fits").items()}

    def fit_settings(self, number: int) -> dict[str, Any]:
        """What the newest stored fit of a curve was given, beyond the curve itself."""
        index = self.fit_setups[number - 1]
        return {} if index < 0 else dict(self.setup(index)["fit"])

    @cached_property
    def fit_setups(self) -> list[int]:
        """For each curve, the setup of its newest fit; -1 if it has none."""
        setups = self.table("fits", columns=["setup"])["setup"]
        return list(self._of_newest_fits(setups).tolist())

    def _of_newest_fits(self, column: np.ndarray) -> np.ndarray:
        """A column of the fits table, with a row for each curve."""
        blank = {"O": "", "f": np.nan, "i": -1, "u": 0}[column.dtype.kind]
        with_blank_last = np.append(column, [blank])
        return np.asarray(with_blank_last[self._newest_fit_rows])

    @cached_property
    def _newest_fit_rows(self) -> np.ndarray:
        """-1 for a curve with no fit."""
        numbers = self.table("fits", columns=["curve"])["curve"]
        newest = np.full(self.count, -1)
        np.maximum.at(newest, numbers - 1, np.arange(numbers.size))
        return newest

    def annotations(self, first: int, last: int) -> dict[int, dict[str, Any]]:
        """The newest value of each key, for those of the curves `first` to `last` that have any."""
        notes = self._annotations
        found: defaultdict[int, dict[str, Any]] = defaultdict(dict)
        for row in np.flatnonzero((notes["first"] <= last) & (notes["last"] >= first)):
            value = json.loads(notes["json"][row])
            for number in range(max(first, notes["first"][row]), min(last, notes["last"][row]) + 1):
                found[number][notes["key"][row]] = value
        return dict(found)

    @cached_property
    def _annotations(self) -> Table:
        return self.table("annotations")

    def points_of(self, rows: Table, first: int) -> list[dict[str, np.ndarray]]:
        """The points of as many of these `rows` of the curve table, from curve `first`, as make a block."""
        origin = int(rows["start"][0])
        ends = rows["start"] + rows["count"] - origin
        span = max(int(ends.searchsorted(self.BLOCK_POINTS, "right")), 1)
        points = self.table("points", slice(origin, origin + int(ends[span - 1])))
        starts = (ends - rows["count"]).tolist()
        return [
            {name: points[name][start:end].copy() for name in POINT_FIELDS}
            for start, end in zip(starts, ends[:span].tolist(), strict=False)
        ]

    def _block(self, first: int, span: int) -> list[Curve]:
        rows = self.table("curves", slice(first - 1, first - 1 + span))
        return self._assembled(rows, first, self.points_of(rows, first))

    def _assembled(self, rows: Table, first: int, points: list[dict[str, np.ndarray]]) -> list[Curve]:
        shared = {
            index: curve_fields(self.setup(index)) for index in set(rows["setup"][: len(points)].tolist())
        }
        corrections = self.annotations(first, first + len(points) - 1)
        curves = []
        for row, its_points in enumerate(points):
            fields: dict[str, Any] = {
                name: python_value(quantity, rows[name][row]) for name, quantity in CURVE_COLUMNS.items()
            }
            attributes, changes = split_annotations(corrections.get(first + row, {}))
            fields |= its_points | shared[rows["setup"][row]] | attributes
            curve = amended(Curve(number=first + row, **fields), changes)
            if "area" in attributes:
                curve = with_unit_settled(curve, "area")
            curves.append(curve.with_area(curve.area) if curve.is_density and curve.area else curve)
        return curves
