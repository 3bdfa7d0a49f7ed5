"""Time stamps that are UTC, yet never jump within a sweep."""

import time


class Clock:
    def __init__(self) -> None:
        self._offset = time.time() - time.perf_counter()

    def utc(self, instant: float | None = None) -> float:
        """Seconds since 1970 at a `time.perf_counter` instant, by default now."""
        return self._offset + (time.perf_counter() if instant is None else instant)

    def follow_system(self) -> float:
        """Between sweeps: catch up with a system clock that has moved by a second. Returns the step [s]."""
        step = time.time() - self.utc()
        if abs(step) < 1.0:
            return 0.0
        self._offset += step
        return step
