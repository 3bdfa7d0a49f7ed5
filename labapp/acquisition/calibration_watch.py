"""Warns of a bench's certificates that are due. One may run out while the bench is open."""

import logging
from collections.abc import Callable

from labapp.acquisition.events import Notice
from labapp.presentation.calibration import bench_warnings
from labapp.settings.bench import BenchSettings

log = logging.getLogger("labapp")


class CalibrationWatch:
    """`record` stores a notice in the run."""

    def __init__(self, settings: BenchSettings, record: Callable[[Notice], None]) -> None:
        self._settings = settings
        self._record = record
        self._warnings: list[str] = []

    def warn(self) -> None:
        """Once for each certificate."""
        for text in bench_warnings(self._settings):
            if text not in self._warnings:
                self._warnings.append(text)
                log.warning("%s", text)
                self._record(Notice("calibration", text))

    def record_again(self) -> None:
        """Put the warnings so far into a run that is new to the bench."""
        for text in self._warnings:
            self._record(Notice("calibration", text))
