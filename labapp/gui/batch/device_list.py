"""The window's list of devices, as it is typed and remembered."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from fitting.errors import InputError
from labapp.acquisition.plans.wiring import channel_problems
from labapp.core.device import Device
from labapp.exchange.devices.cells import LABELS, UNITS, cell_text, parse_rows, with_unit
from labapp.settings.bench import BenchSettings
from labapp.settings.devices import Problem

Rows = list[dict[str, str]]
"""The text of each cell, by its key, in the units of `UNITS`."""


def rows_of(devices: Sequence[Device]) -> Rows:
    return [{key: cell_text(key, getattr(device, key)) for key in LABELS} for device in devices]


class DeviceList(QObject):
    """A bench with a list of its own shows that until it is edited. All other benches share one list."""

    changed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self.bench: BenchSettings | None = None
        self.typed: dict[str, Rows] = {}
        """What to remember: by the bench's name, or "" for the shared list."""

    def restore(self, remembered: dict[str, Any]) -> None:
        """Whatever is damaged is left out."""
        self.typed = {
            name: [{key: str(row.get(key, "")) for key in LABELS} for row in rows if isinstance(row, dict)]
            for name, rows in remembered.items()
            if isinstance(rows, list)
        }
        self.changed.emit()

    def follow(self, bench: BenchSettings | None) -> None:
        if bench != self.bench:
            self.bench = bench
            self.changed.emit()

    @property
    def usual_rows(self) -> Rows:
        """The bench's own list."""
        return rows_of(self.bench.listed_devices()) if self.bench else []

    @property
    def rows(self) -> Rows:
        return self.typed.get(self._key, self.usual_rows)

    def set_rows(self, rows: Rows) -> None:
        self.typed[self._key] = rows
        if rows == self.usual_rows:  # so that a change of the bench's file shows
            del self.typed[self._key]
        self.changed.emit()

    def parse(self) -> tuple[list[Device], list[Problem]]:
        """The devices of the sound rows, and the problems by their row from 0. Blank rows are passed over."""
        places = [place for place, cells in enumerate(self.rows) if any(cells.values())]
        rows = self.rows
        stated = [
            {key: with_unit(text, UNITS.get(key, "")) for key, text in rows[place].items()}
            for place in places
        ]
        bench = self.bench
        devices, problems = parse_rows(
            stated,
            bench.device_defaults if bench else None,
            further_problems=lambda sound: channel_problems(sound, bench) if bench else (),
        )
        return devices, [replace(problem, index=places[problem.index]) for problem in problems]

    def devices(self) -> list[Device]:
        """Raises `InputError` if the list is empty or has a mistake."""
        devices, problems = self.parse()
        if problems:
            raise InputError(f"Row {problems[0].index + 1} of the list of devices: {problems[0].text}")
        if not devices:
            raise InputError("The list of devices is empty. Press Devices… to type, paste or open one.")
        return devices

    @property
    def _key(self) -> str:
        return self.bench.name if self.bench and self.bench.devices else ""
