"""Reads one sensor on a thread of its own for as long as the bench is open."""

import logging
import math
import statistics
import threading
import time
from collections import deque
from collections.abc import Collection
from contextlib import ExitStack

from drivers.errors import InstrumentError
from drivers.sensors.corrections import CheckedSensor
from labapp.acquisition.clock import Clock, Gap
from labapp.acquisition.events import Event, Listener, Notice, SensorRead
from labapp.settings.sensor import SensorSettings

log = logging.getLogger("labapp")
_BACK_OFF_UNIT = 0.1  # s, doubled for each failure in a row
_LONGEST_BACK_OFF = 30.0  # s between attempts on a sensor that keeps failing
_GRACE = 1.0  # s that a reading may be overdue before it counts as stale
_DURATIONS_KEPT = 9  # good readings, whose median duration is the usual one
_HANGS_KEPT = 1000


class SensorLogger:
    """`latest` is the last reading, and `problem` says why it failed, if it did. Each is published too."""

    def __init__(
        self, name: str, sensor: CheckedSensor, settings: SensorSettings, clock: Clock, publish: Listener
    ) -> None:
        self.name = name
        self.sensor = sensor
        self.settings = settings
        self.latest = SensorRead(name, -math.inf, math.nan, math.nan)
        self.problem: str | None = None
        self._clock = clock
        self._publish = publish
        self._duration = 0.0  # s that the last good reading took
        self._durations: deque[float] = deque(maxlen=_DURATIONS_KEPT)
        self._usual_duration = 0.0  # s
        self._hangs: deque[tuple[float, float]] = deque(maxlen=_HANGS_KEPT)
        self._gap_before_latest = clock.latest_gap()
        self._publishing_since = math.inf
        self._has_told_of_hold_up = False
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
        if not self._is_held_up():
            self._thread.join(4 * self.settings.timeout)

    @property
    def shelf_life(self) -> float:
        """How long [s] a reading stands for the present."""
        return self.settings.interval + 2 * self._usual_duration + _GRACE

    @property
    def period(self) -> float:
        """The usual time [s] from one reading to the next."""
        return max(self.settings.interval, self._usual_duration)

    @property
    def hangs(self) -> list[tuple[float, float]]:
        """The start and end [s since 1970] of readings whose instant is not known: overlong, or after a failure."""
        with self._changed:
            return list(self._hangs)

    def value_at(self, when: float) -> float:
        """The latest value, or NaN if it is stale by then or the computer has slept since."""
        gap = self._gap_before_latest  # read first, as it is written last
        latest = self.latest
        if when - latest.time > self.shelf_life or gap is not self._clock.latest_gap():
            return math.nan
        return latest.value

    def expire(self) -> None:
        """After a gap: read again now, and correct no other sensor by the old value."""
        self.sensor.forget()
        self._wake.set()

    def hurry(self) -> None:
        """Take the next reading now."""
        if self.problem is None:
            self._wake.set()

    def read_afresh(self) -> None:
        """After a step in what it measures: wait, not for long, for a reading that began since."""
        for _ in range(2):  # the first may be under way already
            now = self._clock.utc()
            self.hurry()
            self.wait_for_reading(after=now)

    def wait_for_reading(self, after: float, patience: float | None = None) -> None:
        """Wait, not for long, until there is a reading from `after` on or the sensor has failed."""
        if self._is_held_up():
            self._tell_of_hold_up()
            return
        if patience is None:
            patience = 2 * self._duration + _GRACE
        with self._changed:
            self._changed.wait_for(lambda: self.latest.time >= after or self.problem is not None, patience)

    def _is_held_up(self) -> bool:
        """Whether a subscriber has kept the sensor's thread for so long that its reading is stale."""
        return time.perf_counter() - self._publishing_since > self.shelf_life

    def _tell_of_hold_up(self) -> None:
        if not self._has_told_of_hold_up:
            self._has_told_of_hold_up = True
            log.warning("A subscriber is holding up the %s sensor, so its readings have a gap.", self.name)

    def _log(self) -> None:
        failures = 0
        while not self._closing:
            self._wake.clear()
            gap = self._clock.latest_gap()
            started = time.perf_counter()
            reading, problem = self._read(started)
            if self._clock.latest_gap() is not gap:
                continue  # the computer slept meanwhile, so there is no telling when this was read
            if problem is None:
                failures = 0
                self._note_duration(started, time.perf_counter())
            else:
                failures += 1
            self._report(reading, problem, gap)
            if not self._closing:
                period = max(self.settings.interval, _back_off(failures))
                self._wake.wait(period - (time.perf_counter() - started))

    def _note_duration(self, started: float, ended: float) -> None:
        self._duration = ended - started
        is_overlong = bool(self._durations) and self._duration > 2 * self._usual_duration + _GRACE
        was_lost = self.problem is not None  # it may have come back only as this reading ended
        if is_overlong or was_lost:
            hang = self._clock.utc(started), self._clock.utc(ended)
            with self._changed:
                self._hangs.append(hang)
        self._durations.append(self._duration)
        self._usual_duration = statistics.median_low(self._durations)

    def _read(self, started: float) -> tuple[SensorRead, str | None]:
        """A reading that begins at the `time.perf_counter` instant `started`, and why it failed, if it did."""
        try:
            sample = self.sensor.read()
        except Exception as error:  # a third-party driver may raise anything
            problem = str(error) if isinstance(error, InstrumentError) else repr(error)
            return SensorRead(self.name, self._clock.utc(started), math.nan, math.nan), problem
        middle = self._clock.utc((started + time.perf_counter()) / 2)
        return SensorRead(self.name, middle, sample.value, sample.raw), None

    def _report(self, reading: SensorRead, problem: str | None, gap: Gap | None) -> None:
        events: list[Event] = [reading]
        if problem is not None and self.problem is None:
            events.append(Notice("sensor_lost", f"The {self.name} sensor gives no readings. {problem}"))
        elif problem is None and self.problem is not None:
            events.append(Notice("sensor_back", f"The {self.name} sensor reads again."))
        self._publishing_since = time.perf_counter()
        for event in events:
            try:
                self._publish(event)
            except Exception:
                log.exception("A subscriber failed on a sensor reading; logging goes on.")
        self._publishing_since = math.inf
        with self._changed:
            self.latest = reading
            self._gap_before_latest = gap
            self.problem = problem
            self._changed.notify_all()


def _back_off(failures: int) -> float:
    """The least time [s] until the next attempt, after so many failures in a row."""
    if failures <= 1:
        return 0.0
    doublings = min(failures, 10)  # past the longest back-off, and short of an overflow
    return min(_BACK_OFF_UNIT * 2.0**doublings, _LONGEST_BACK_OFF)


def start_logging(loggers: Collection[SensorLogger], stack: ExitStack) -> None:
    """Start the loggers, and wait for their first readings. Closing `stack` ends them."""
    for logger in loggers:
        logger.start()
        stack.callback(logger.join)
    for logger in loggers:  # the stack unwinds backwards, so all are told to close before any is waited for
        stack.callback(logger.close)
    for logger in loggers:
        logger.wait_for_reading(after=0.0, patience=2 * logger.settings.timeout)
