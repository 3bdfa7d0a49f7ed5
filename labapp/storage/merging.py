"""Merges a run with copies of it and stretches of logged rows, so that each row is kept once."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fitting.errors import InputError
from labapp.storage.changes import SensorLog
from labapp.storage.logged_rows import LoggedRows
from labapp.storage.snapshot import Snapshot, Table
from labapp.storage.writer import Writer

Row = dict[str, Any]
_SAVE_EVERY = 200_000  # points


@dataclass
class _Survivor:
    """The fullest version of one curve. Its `points` are read from its `source` unless they are given."""

    source: Snapshot
    row: Row
    points: Table | None = None
    is_added: bool = False
    number: int = 0  # in the new run

    @property
    def fullness(self) -> tuple[int, bool]:
        return self.row["count"], self.row["outcome"] != "unfinished"


def _first_row(source: Snapshot, table: str) -> int:
    return source.first_row(table) if isinstance(source, LoggedRows) else 0


def _note_endings(kept: Sequence[Table], rows: Table) -> None:
    """A hold's last reading may have been saved in one source before the hold ended, and in another after."""
    for last in np.flatnonzero(rows["ending"]):
        for earlier in kept:
            earlier["ending"][earlier["time"] == rows["time"][last]] = rows["ending"][last]


class Merger:
    """What cannot be read is left out, with a sentence in `problems`."""

    def __init__(self, run: Snapshot | None, others: Sequence[Snapshot], problems: list[str]) -> None:
        self._run = run
        self._sources: list[Snapshot] = [*([run] if run else []), *others]
        self._problems = problems
        self._survivors: dict[str, _Survivor] = {}
        self._keys: dict[tuple[Snapshot, int], str] = {}  # by source and curve number
        self._fits: dict[tuple[int, str], tuple[_Survivor, Snapshot, Row]] = {}  # in the order stored
        self._setup_rows: dict[str, int] = {}
        for source in self._sources:
            self._gather_curves(source)
        for source in self._sources:
            self._gather_fits(source)
        self._note_missing_curves()

    @property
    def added_curves(self) -> int:
        return sum(survivor.is_added for survivor in self._survivors.values())

    def complete_curve(self, points: Table) -> bool:
        """Take the points of a rescued curve, if they continue one of the curves here."""
        for survivor in self._survivors.values():
            if survivor.row["time"] == points["time"][0] and survivor.row["count"] < len(points["time"]):
                survivor.points = points
                survivor.row["count"] = len(points["time"])
                survivor.is_added = True
                return True
        return False

    def write(self, writer: Writer) -> None:
        self._write_curves(writer)
        self._write_fits(writer)
        self._write_annotations(writer)
        self._write_steps(writer)
        for table in ("holds", "events"):
            self._write_log(writer, table, [(source, table) for source in self._sources])
        sensors: dict[str, list[tuple[Snapshot, str]]] = {}
        for source in self._sources:
            with self._noting(f"the sensor logs of {source.path.name}"):
                for name in source.sensor_names:
                    table = f"sensors/{name}"
                    log = SensorLog(
                        source.units(table, "value"),
                        source.units(table, "raw"),
                        source.sensor_description(name),
                    )
                    sensors.setdefault(writer.sensor_table(name, log), []).append((source, table))
        for table, parts in sensors.items():
            self._write_log(writer, table, parts)

    @contextmanager
    def _noting(self, what: str) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError, KeyError, IndexError, RuntimeError, TypeError, ValueError):
            self._problems.append(f"Left out, as it cannot be read: {what}.")

    def _table(self, source: Snapshot, table: str) -> tuple[list[int], Table]:
        """The rows that `source` has, and the index of each."""
        first = _first_row(source, table)
        with self._noting(f"the table '{table}' of {source.path.name}"):
            found = self._readable_part(source, table, first)
            rows = np.arange(min(map(len, found.values())))
            if isinstance(source, LoggedRows) and not source.is_logged(table).all():
                rows = rows[source.is_logged(table)]
                self._problems.append(f"{source.path.name} is damaged, and lacks some rows of '{table}'.")
            return (first + rows).tolist(), {name: column[rows] for name, column in found.items()}
        return [], {}

    def _readable_part(self, source: Snapshot, table: str, first: int) -> Table:
        """From row `first` up to any damage, such as the end of a file that is cut short."""
        with suppress(InputError):
            return source.table(table, slice(first, None))
        readable, unreadable = first, source.length(table)
        while unreadable - readable > 1:
            middle = (readable + unreadable) // 2
            try:
                source.table(table, slice(first, middle))
            except InputError:
                unreadable = middle
            else:
                readable = middle
        self._problems.append(
            f"Left out, as they cannot be read: rows {readable + 1} to {source.length(table)} of '{table}' in "
            f"{source.path.name}."
        )
        return source.table(table, slice(first, readable))

    def _rows(self, source: Snapshot, table: str) -> Iterator[tuple[int, Row]]:
        indices, columns = self._table(source, table)
        for index, *values in zip(indices, *(column.tolist() for column in columns.values()), strict=True):
            yield index, dict(zip(columns, values, strict=True))

    def _points(self, source: Snapshot, row: Row) -> Table:
        points = source.table("points", slice(row["start"], row["start"] + row["count"]))
        if any(len(column) != row["count"] for column in points.values()):
            raise IndexError("some of the points are missing")
        return points

    def _gather_curves(self, source: Snapshot) -> None:
        for index, row in self._rows(source, "curves"):
            number = index + 1
            with self._noting(f"curve {number} of {source.path.name}"):
                points = self._points(source, row)
                # Copies of a run give a curve the same number, but two writers may each have used that number.
                key = repr(
                    (number, row["time"], points["voltage"][:1].tolist(), points["current"][:1].tolist())
                )
                found = _Survivor(source, row, is_added=source is not self._run)
                if key not in self._survivors or found.fullness > self._survivors[key].fullness:
                    self._survivors[key] = found
                self._keys[source, number] = key

    def _note_missing_curves(self) -> None:
        numbers = sorted({number for _, number in self._keys})
        gaps = [(before + 1, after - 1) for before, after in pairwise([0, *numbers]) if after > before + 1]
        if gaps:
            listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in gaps)
            self._problems.append(
                f"Curves {listed} were not found, so those after them have lower numbers now."
            )

    def _survivor(self, source: Snapshot, number: int) -> _Survivor | None:
        """The curve that `source` calls `number`. A stretch of logged rows may mean one from before it began."""
        if (source, number) in self._keys:
            return self._survivors[self._keys[source, number]]
        if number > _first_row(source, "curves"):
            return None
        created = source.attributes.get("created")
        keys = {
            self._keys[other, number]
            for other in self._sources
            if (other, number) in self._keys and other.attributes.get("created") == created
        }
        return self._survivors[keys.pop()] if len(keys) == 1 else None

    def _gather_fits(self, source: Snapshot) -> None:
        for index, row in self._rows(source, "fits"):
            survivor = self._survivor(source, row["curve"])
            if survivor is not None:
                self._fits.setdefault((id(survivor), repr((index, row))), (survivor, source, row))

    def _setup(self, writer: Writer, source: Snapshot, index: int) -> int:
        """The row, in the new run, of a setup of `source`."""
        document = {}
        with self._noting(f"setup {index} of {source.path.name}"):
            document = source.setup(index)
        text = json.dumps(document)
        if text not in self._setup_rows:
            self._setup_rows[text] = writer.append_row("setups", {"json": text})
        return self._setup_rows[text]

    def _write_curves(self, writer: Writer) -> None:
        unsaved = 0
        for survivor in self._in_order():
            points = survivor.points or self._points(survivor.source, survivor.row)
            with writer.lock:
                setup = self._setup(writer, survivor.source, survivor.row["setup"])
                place = {"setup": setup, "start": writer.append("points", points)}
                survivor.number = writer.append_row("curves", survivor.row | place) + 1
            unsaved += survivor.row["count"]
            if unsaved > _SAVE_EVERY:
                writer.commit()
                unsaved = 0

    def _write_fits(self, writer: Writer) -> None:
        for survivor, source, fit in self._fits.values():
            with writer.lock:
                setup = self._setup(writer, source, fit["setup"])
                writer.append_row("fits", fit | {"curve": survivor.number, "setup": setup})

    def _in_order(self) -> list[_Survivor]:
        """By their old numbers, which they keep unless some are missing or two share one."""
        numbers = {key: number for (_, number), key in self._keys.items()}
        return [self._survivors[key] for key in sorted(self._survivors, key=numbers.__getitem__)]

    def _write_annotations(self, writer: Writer) -> None:
        notes: dict[tuple[float, int, str], str] = {}
        for source in self._sources:
            for _, row in self._rows(source, "annotations"):
                for number in range(row["first"], row["last"] + 1):
                    survivor = self._survivor(source, number)
                    if survivor is not None:
                        notes[row["time"], survivor.number, row["key"]] = row["json"]
        for (when, number, key), text in sorted(notes.items()):
            row = {"time": when, "first": number, "last": number, "key": key, "json": text}
            writer.append_row("annotations", row)

    def _write_steps(self, writer: Writer) -> None:
        steps = {}
        for source in self._sources:
            for _, row in self._rows(source, "steps"):
                before = self._survivor(source, row["next_curve"] - 1)
                place = {
                    "setup": self._setup(writer, source, row["setup"]),
                    "next_curve": before.number + 1 if before else 1,
                }
                steps[row["time"], row["position"]] = row | place
        for row in sorted(steps.values(), key=lambda step: step["time"]):
            writer.append_row("steps", row)

    def _setups_of_holds(self, writer: Writer, source: Snapshot, rows: Table) -> np.ndarray:
        """The column "setup", as the new run numbers them. The readings of an older run have none."""
        setups = np.zeros_like(rows["setup"])
        has_one = np.isfinite(rows["started"])
        indices, places = np.unique(rows["setup"][has_one], return_inverse=True)
        setups[has_one] = np.array([self._setup(writer, source, index) for index in indices.tolist()])[places]
        return setups

    def _write_log(self, writer: Writer, target: str, parts: Sequence[tuple[Snapshot, str]]) -> None:
        """In order of time. A row is known by its time: one that an earlier source has is not taken again."""
        kept: list[Table] = []
        times = np.empty(0)
        for source, table in parts:
            _, rows = self._table(source, table)
            if rows and target == "holds":
                rows["setup"] = self._setups_of_holds(writer, source, rows)
                _note_endings(kept, rows)
            if rows:
                is_new = ~np.isin(rows["time"], times)
                kept.append({name: column[is_new] for name, column in rows.items()})
                times = np.concatenate([times, kept[-1]["time"]])
        if times.size:
            order = np.argsort(times, kind="stable")
            writer.append(
                target, {name: np.concatenate([rows[name] for rows in kept])[order] for name in kept[0]}
            )
            writer.commit()
