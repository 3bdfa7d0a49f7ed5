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
_CONVERSIONS_PER_READING = 3  # with auto-zero
_LINE_FREQUENCY = 50  # Hz, the slower of the two
_READING_OVERHEAD = 0.001  # s
VALUES_PER_POINT = 4  # voltage, current, time and status
_SERIAL_BITS_PER_POINT = 600  # 60 characters of 10 bits


class Smu(Source):
    """A source-measure unit. Beyond what `Source` asks for, a driver implements `status_of`."""

    FOUR_QUADRANT = True
    SETTLING_TIME = 0.01
    VALUES_PER_COMMAND: ClassVar = 100

    @property
    def reading_time(self) -> float:
        """At most [s]: three conversions with auto-zero, on 50 Hz mains."""
        return _CONVERSIONS_PER_READING * self.options.nplc / _LINE_FREQUENCY + _READING_OVERHEAD

    @abstractmethod
    def status_of(self, word: int) -> PointStatus:
        """Decode a reading's status word. Raises if a protection has tripped."""

    def reading(self, voltage: float, current: float, word: float, instant: float | None = None) -> Reading:
        """A `Reading` from the voltage [V], current [A] and status word as the SMU sent them."""
        status = PointStatus.OVERFLOW if math.isnan(word) else self.status_of(int(word))
        return Reading.of(self.turned(voltage), -self.turned(current), status, instant)

    def ask_batch(
        self, query: str, count: int, delay: float, started: float | None = None, origin: float | None = None
    ) -> list[Reading]:
        """Ask for points of a list, each as voltage, current, time stamp and status word.

        Parameters
        ----------
        query : str
            What makes the instrument send them.
        count : int
            How many points it will send.
        delay : float
            The wait between each step and its reading. [s]
        started : float, optional
            When the list started, by `time.perf_counter`. By default now. [s]
        origin : float, optional
            The instrument's time stamp of the list's first point. By default the first in this reply. [s]
        """
        if started is None:
            started = time.perf_counter()
        time_per_point = delay + self.reading_time
        if self.link.is_serial:
            time_per_point += _SERIAL_BITS_PER_POINT / self.link.settings.baud_rate
        values = self.ask_numbers(query, VALUES_PER_POINT * count, extra_time=count * time_per_point)
        now = time.perf_counter()
        if origin is None:
            _, _, origin, _ = values[:VALUES_PER_POINT]
        clock_offset = started + delay - origin
        readings = []
        for voltage, current, stamp, word in in_batches(values, VALUES_PER_POINT):
            readings.append(self.reading(voltage, current, word, min(now, clock_offset + stamp)))
        return readings


class BatchingSmu(Smu):
    """An SMU that answers nothing while it runs a list. A driver implements `run_batch`."""

    def run_list(self, voltages: Sequence[float], delay: float) -> Iterator[list[Reading]]:
        """In short lists: an instrument that is busy with one takes no Stop, and hands over no points."""
        points_in_time = int(_BATCH_TIME / (delay + self.reading_time))
        size = min(max(points_in_time, 1), self.VALUES_PER_COMMAND)
        for batch in in_batches(voltages, size):
            yield self.run_batch(batch, delay)

    @abstractmethod
    def run_batch(self, voltages: Sequence[float], delay: float) -> list[Reading]:
        """Run one list of at most `VALUES_PER_COMMAND` voltages to its end, leaving the output on."""


def in_batches(values: Sequence[float], size: int) -> list[Sequence[float]]:
    """`values` in slices of `size`, of which the last may be shorter."""
    return [values[first : first + size] for first in range(0, len(values), size)]


def listed(voltages: Sequence[float]) -> str:
    """`voltages` as they go into a command."""
    return ",".join(map(number, voltages))
