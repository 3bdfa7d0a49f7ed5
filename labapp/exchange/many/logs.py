"""Which holds, sensor readings and events of a run are new to another, and copying those."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fitting.arrays import Mask
from labapp.core.hold import Hold
from labapp.core.json_values import to_json
from labapp.storage.run import Run
from labapp.storage.snapshot import Snapshot

_LOG_ROWS = 200_000  # copied at a time
_HoldKey = tuple[float, str]  # its start, and its first reading


@dataclass
class NewLogs:
    """`rows` marks the new ones in each table of events or sensor readings, and `holds` has the new holds' numbers."""

    rows: dict[str, Mask] = field(default_factory=dict)
    holds: list[int] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.holds) or any(mask.any() for mask in self.rows.values())


class KnownLogs:
    """Those of a `run`, if there is one, and of the sources that `note` is told of. It reads only when asked."""

    def __init__(self, run: Snapshot | None) -> None:
        self._unread = run
        self._readings: dict[str, np.ndarray] = {}  # by the sensor's description
        self._events: set[tuple[str, ...]] = set()
        self._holds: dict[_HoldKey, Hold] = {}

    def note(self, source: Snapshot) -> None:
        for _, description, readings in _sensor_readings(source):
            self._readings[description] = np.append(self._readings.get(description, []), readings)
        self._events.update(_events(source))
        for hold in source.each_hold():
            self._holds[_key(hold)] = hold

    def new_in(self, source: Snapshot) -> NewLogs:
        """A hold that has grown since is new: its readings count once when the run is read."""
        if self._unread is not None:
            self.note(self._unread)
            self._unread = None
        rows = {"events": np.array([event not in self._events for event in _events(source)], bool)}
        for table, description, readings in _sensor_readings(source):
            rows[table] = ~np.isin(readings, self._readings.get(description, []))
        holds = [
            number
            for number, hold in enumerate(source.each_hold(), 1)
            if (known := self.known_as(hold)) is None or known.points < hold.points
        ]
        return NewLogs(rows, holds)

    def known_as(self, hold: Hold) -> Hold | None:
        return self._holds.get(_key(hold))


def _key(hold: Hold) -> _HoldKey:
    """Not its device's name, which may have been corrected since in either run."""
    return hold.started, f"{hold.voltage[0]!r} {hold.current[0]!r}"


def _events(source: Snapshot) -> list[tuple[str, ...]]:
    return [tuple(map(str, row)) for row in zip(*source.table("events").values(), strict=True)]


def _sensor_readings(source: Snapshot) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each sensor's table and description, and its times and values as complex numbers, which numpy can look up."""
    for name in source.sensor_names:
        table = f"sensors/{name}"
        columns = source.table(table, columns=["time", "value"])
        description = to_json(json.loads(source.sensor_description(name)))
        yield table, description, columns["time"] + 1j * np.nan_to_num(columns["value"])


def copy_logs(source: Snapshot, run: Run, new: NewLogs) -> None:
    """The new events and sensor readings."""
    for table, is_new in new.rows.items():
        target = table
        if table != "events":
            name = table.removeprefix("sensors/")
            units = source.units(table, "value"), source.units(table, "raw")
            target = run.sensor_log(name, *units, json.loads(source.sensor_description(name)))
        for start in range(0, is_new.size, _LOG_ROWS):
            wanted = is_new[start : start + _LOG_ROWS]
            if wanted.any():
                rows = source.table(table, slice(start, start + wanted.size))
                run.add_rows(target, {column: values[wanted] for column, values in rows.items()})
                run.save()
