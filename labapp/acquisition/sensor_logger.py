"""Reads one sensor on a thread of its own for as long as the bench is open."""

import logging
import math
import threading
import time

from drivers.errors import InstrumentError
from drivers.sensors.base import Sample, Sensor
from labapp.acquisition.clock import Clock
from labapp.acquisition.events import Event, Listener, Notice, SensorRead
from labapp.settings.sensor import SensorSettings

log = logging.getLogger("labapp")
_LONGEST_BACK_OFF = 30.0  # s between attempts on a sensor that keeps failing
_GRACE = 1.0  # s that a reading may be overdue before it counts as stale


class SensorLogger:
    def __init__(
        self, name: str, sensor: Sensor, settings: SensorSettings, clock: Clock, publish: Listener
    ) -> None:
        self.name = name
        self.sensor = sensor
        self.settings = settings
        self.latest = SensorRead(name, -math.inf, math.nan, math.nan)
        self.problem: str | None = None
        self._clock = clock
        self._publish = publish
        self._duration = 0.0  # of the last good reading
        self._wake = threading.Event()
        self._changed = threading.Condition()
        self._closing = False
        self._thread = threading.Thread(target=self._log, name=f"sensor {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._wake.set()

    def join(self) -> None:
        self._thread.join(4 * self.settings.timeout)

    @property
    def shelf_life(self) -> float:
        """How long [s] a reading stands for the present."""
        return self.settings.interval + 2 * self._duration + _GRACE

    def value_at(self, when: float) -> float:
        """The latest value, or NaN if it is stale by then."""
        latest = self.latest
        return latest.value if when - latest.time <= self.shelf_life else math.nan

    def hurry(self) -> None:
        """Take the next reading now."""
        if self.problem is None:
            self._wake.set()

    def wait_for_reading(self, after: float, patience: float | None = None) -> None:
        """Wait, not for long, until there is a reading from `after` on or the sensor has failed."""
        with self._changed:
            self._changed.wait_for(
                lambda: self.latest.time >= after or self.problem is not None,
                2 * self._duration + _GRACE if patience is None else patience,
            )

    def _log(self) -> None:
        failures = 0
        while not self._closing:
            self._wake.clear()
            started = time.perf_counter()
            try:
                sample, problem, failures = self.sensor.read(), None, 0
                self._duration = time.perf_counter() - started
                instant = started + self._duration / 2
            except Exception as error:  # a third-party driver may raise anything
                problem = str(error) if isinstance(error, InstrumentError) else repr(error)
                sample, instant, failures = Sample(math.nan, math.nan), started, failures + 1
            self._report(SensorRead(self.name, self._clock.utc(instant), sample.value, sample.raw), problem)
            back_off = min(0.1 * 2 ** min(failures, 10), _LONGEST_BACK_OFF) if failures > 1 else 0.0
            if not self._closing:
                self._wake.wait(max(self.settings.interval, back_off) - (time.perf_counter() - started))

    def _report(self, reading: SensorRead, problem: str | None) -> None:
        events: list[Event] = [reading]
        if problem is not None and self.problem is None:
            events.append(Notice("sensor_lost", f"The {self.name} sensor gives no readings. {problem}"))
        elif problem is None and self.problem is not None:
            events.append(Notice("sensor_back", f"The {self.name} sensor reads again."))
        for event in events:
            try:
                self._publish(event)
            except Exception:
                log.exception("A subscriber failed on a sensor reading; logging goes on.")
        with self._changed:
            self.latest, self.problem = reading, problem
            self._changed.notify_all()
