"""What the SMUs share. On their terminals a lit cell's current is negative; the drivers negate it."""

import math
import time
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from drivers.instrument import number
from drivers.source import Reading, Source
from drivers.status import PointStatus

RELAY_TIME = 0.015  # s for the output relay to close
_BATCH_TIME = 0.15  # s


class Smu(Source):
    FOUR_QUADRANT = True
    SETTLING_TIME = 0.01
    VALUES_PER_COMMAND: ClassVar = 100

    @property
    def reading_time(self) -> float:
        """At most [s]: three conversions with auto-zero, on 50 Hz mains."""
        return 3 * self.options.nplc / 50 + 0.001

    @abstractmethod
    def status_of(self, word: int) -> PointStatus:
        """Decode a reading's status word. Raises if a protection has tripped."""

    def reading(self, voltage: float, current: float, word: float, instant: float | None = None) -> Reading:
        status = PointStatus.OVERFLOW if math.isnan(word) else self.status_of(int(word))
        return Reading.of(voltage, -current, status, instant)

    def ask_batch(
        self, query: str, count: int, delay: float, started: float | None = None, origin: float | None = None
    ) -> list[Reading]:
        """The reply to `query`: voltage, current, time and status for each of `count` points.

        The list's first point came `delay` [s] after the instant `started` (now), at the time `origin` (its own).
        """
        started = time.perf_counter() if started is None else started
        transfer = 60 * 10 / self.link.settings.baud_rate if self.link.is_serial else 0.0  # s a point
        values = self.ask_numbers(query, 4 * count, extra_time=count * (delay + self.reading_time + transfer))
        now, offset = time.perf_counter(), started + delay - (values[2] if origin is None else origin)
        return [
            self.reading(values[k], values[k + 1], values[k + 3], min(now, offset + values[k + 2]))
            for k in range(0, len(values), 4)
        ]


class BatchingSmu(Smu):
    def run_list(self, voltages: Sequence[float], delay: float) -> Iterator[list[Reading]]:
        """In short lists: an instrument that is busy with one takes no Stop, and hands over no points."""
        size = min(max(int(_BATCH_TIME / (delay + self.reading_time)), 1), self.VALUES_PER_COMMAND)
        for first in range(0, len(voltages), size):
            yield self.run_batch(voltages[first : first + size], delay)

    @abstractmethod
    def run_batch(self, voltages: Sequence[float], delay: float) -> list[Reading]:
        """Run one list of at most `VALUES_PER_COMMAND` voltages to its end, leaving the output on."""


def listed(voltages: Sequence[float]) -> str:
    return ",".join(map(number, voltages))
