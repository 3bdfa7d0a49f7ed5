"""Rounds on a fixed grid of times, which neither drifts nor follows changes of the system clock."""

import math
import time
from collections.abc import Iterator

from labapp.acquisition.stopping import Stop
from labapp.settings.plan import Schedule

_WALL_CLOCK_CHECK = 1.0  # s


class Rounds:
    """Iterate for the number of each round, from 0. A slot that has passed is skipped, never made up for.

    To take up rounds that began earlier, give when they `started` [s since 1970] and the `first` to do now.
    """

    def __init__(self, schedule: Schedule, stop: Stop, started: float | None = None, first: int = 0) -> None:
        now = time.time()
        self.started = now if started is None else started
        self._schedule = schedule
        self._stop = stop
        self._first = first
        self._origin = time.monotonic() - max(now - self.started, 0.0)
        self._end_time = schedule.end_time(self.started)
        self._slot = 0

    @property
    def time_left(self) -> float:
        """Seconds until `duration` or `until` ends the rounds."""
        duration = math.inf if self._schedule.duration is None else self._schedule.duration
        return min(self._origin + duration - time.monotonic(), self._end_time - time.time())

    @property
    def time_to_next(self) -> float:
        """Seconds until the next round is due, or the rounds end."""
        return min(self._origin + (self._slot + 1) * self._schedule.every - time.monotonic(), self.time_left)

    def __iter__(self) -> Iterator[int]:
        every, number = self._schedule.every, self._first
        while number < (self._schedule.count or math.inf):
            if every:
                elapsed = (time.monotonic() - self._origin) / every
                # A round that runs a little into the next slot does not cost that slot.
                self._slot = (
                    math.floor(elapsed)
                    if number == self._first
                    else max(self._slot + 1, math.ceil(elapsed - 0.5))
                )
                while (wait := self._origin + self._slot * every - time.monotonic()) > 0:
                    if wait >= self.time_left or self._stop.wait(min(wait, _WALL_CLOCK_CHECK)):
                        return
            if self.time_left <= 0 or self._stop.requested:
                return
            yield number
            number += 1
