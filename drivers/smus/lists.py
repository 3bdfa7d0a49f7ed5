"""Whole lists on an SMU's own clock, which can be aborted at any time."""

import math
import time
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

from drivers.errors import InstrumentError, LinkError
from drivers.smus.base import VALUES_PER_POINT, BatchingSmu, in_batches
from drivers.smus.timed import Integration, TimedSmu
from drivers.source import Reading

_LIST_LENGTH = 2500
_POLL_INTERVAL = 0.02  # s
_CHARACTERS_PER_POINT = 56
_CHARACTERS_PER_LIST = 200  # of the messages that set one up, start it and see it end
_EVEN = 1e-6  # of a step

# A trial list has to be long against the 1 ms in which a 2400 counts its time stamps.
_TRIAL_TIME = 0.12  # s
_UNSTAMPED_TRIAL_TIME = 0.5  # s; timed by the computer, it has to be long against the link's delays
_MOST_TRIAL_POINTS = 25
_TRIAL_DELAY = 0.01  # s

_BRIEF = 0.3  # s for which a Stop may be kept waiting
_LONGEST_HOLD = 5.0  # s for which a list may hold its readings back
_LONGEST_SERIAL_HOLD = 15.0  # s; on a serial port, a pause between two lists would last for seconds
_SALVAGE_PATIENCE = 0.5  # s
_EARLY_SHARE = 0.1  # of a list's duration: how early its end is asked for, if the computer has to time it
_CLOCK_TOLERANCE = 1.1  # how much faster than the computer's an instrument's clock may run
_STAMP_RESOLUTION = 0.002  # s
_TIMED_QUERIES = 3


@dataclass
class RunningList:
    """A list of `count` points with a `delay` [s] at each. `started` and `ended` are by `time.perf_counter`."""

    count: int
    delay: float
    started: float
    fetched: int = 0
    ended: float | None = None
    has_switched_off: bool = False


class ListingSmu(TimedSmu, BatchingSmu):
    """An SMU that runs whole lists. A driver derives from `HoldingSmu` or `PolledSmu`."""

    _running: RunningList | None = None
    _point_overhead: float | None = None  # s that a list's point was seen to take beyond its delay

    @property
    def has_lists(self) -> bool:
        return True

    @abstractmethod
    def start_list(self, voltages: Sequence[float], delay: float) -> None:
        """Load `voltages` [V] with a `delay` [s] before each reading, and start. Wait for nothing after that.

        The voltages are those on the terminals: they are `turned` already.
        """

    @abstractmethod
    def _follow(self, running: RunningList, is_last: bool) -> Iterator[list[Reading]]:
        """Its readings as they can be had, and an empty list every so often meanwhile."""

    @abstractmethod
    def _fetch_aborted(self, running: RunningList) -> Iterator[list[Reading]]:
        """The readings of an aborted list that have not been fetched."""

    def list_length(self, voltages: Sequence[float], time_per_point: float) -> int:
        """How many of `voltages` go into one list, at `time_per_point` [s]."""
        return _LIST_LENGTH

    def pause_between_lists(self, length: int) -> float:
        """About how long [s] the link takes to fetch a list of `length` points and start the next."""
        return self.time_on_the_wire(length * _CHARACTERS_PER_POINT + _CHARACTERS_PER_LIST)

    def set_integration(self, integration: Integration) -> None:
        self._point_overhead = None
        self._running = None
        super().set_integration(integration)

    def run_list(self, voltages: Sequence[float], delay: float) -> Iterator[list[Reading]]:
        """In as few lists as `list_length` allows. To leave early, switch off, and see `aborted_readings`."""
        batches = in_batches(voltages, self.list_length(voltages, self._time_per_point(delay)))
        for place, batch in enumerate(batches, 1):
            yield from self._run(batch, delay, is_last=place == len(batches))

    def run_batch(self, voltages: Sequence[float], delay: float) -> list[Reading]:
        return [reading for readings in self._run(voltages, delay, is_last=False) for reading in readings]

    def _run(self, voltages: Sequence[float], delay: float, *, is_last: bool) -> Iterator[list[Reading]]:
        self._running = None
        self.start_list([self.turned(voltage) for voltage in voltages], delay)
        self._running = RunningList(len(voltages), delay, time.perf_counter())
        yield from self._follow(self._running, is_last)
        self._running = None

    def time_list(self, voltage: float) -> float:
        """Run a short list that stays at `voltage` [V], and return what a point takes beyond its delay [s]."""
        return self._time_trial(voltage, _TRIAL_TIME)

    def return_to_steps(self) -> None:
        """After a trial list, with the output off: take single readings again, and keep what the trial showed."""
        integration, overhead = self.integration, self._point_overhead
        self.configure()
        self.set_integration(integration)
        self._point_overhead = overhead

    def _time_trial(self, voltage: float, duration: float) -> float:
        delay = _TRIAL_DELAY
        intervals = max(round(duration / (delay + self.reading_time)), 1)
        count = min(1 + intervals, _MOST_TRIAL_POINTS)
        self._point_overhead = -delay  # so that its readings are asked for at once
        try:
            readings = self.run_batch([voltage] * count, delay)
        finally:
            self._point_overhead = None
            if self._running is not None:  # it failed, and its readings must not pass for the sweep's
                self._running.fetched = count
        self._point_overhead = (readings[-1].instant - readings[0].instant) / (count - 1) - delay
        return self._point_overhead

    def _time_per_point(self, delay: float) -> float:
        overhead = self.reading_time if self._point_overhead is None else self._point_overhead
        return max(delay + overhead, 0.0)

    def aborted_readings(self) -> list[Reading]:
        """After `switch_off` has ended a list early: its further readings, as far as they can be had."""
        running = self._running
        self._running = None
        readings: list[Reading] = []
        if running is not None and running.fetched < running.count:
            with suppress(InstrumentError):
                for batch in self._fetch_aborted(running):
                    readings += batch
        return readings

    def _readings(
        self, running: RunningList, values: Sequence[float], origin: float
    ) -> Iterator[list[Reading]]:
        """Hand over the points in `values`. Those before a trip come first, and then its error.

        `origin` is the time stamp [s] of the list's first point.
        """
        now = time.perf_counter()
        clock_offset = running.started + running.delay - origin
        running.fetched += len(values) // VALUES_PER_POINT
        readings = []
        try:
            for voltage, current, stamp, word in in_batches(values, VALUES_PER_POINT):
                readings.append(self.reading(voltage, current, word, min(now, clock_offset + stamp)))
        except InstrumentError:
            self.switch_off()
            self._running = None
            yield readings
            raise
        yield readings


class HoldingSmu(ListingSmu):
    """An SMU that hands over a list's readings only at its end. A driver sets `fetch_query`.

    A query that is sent during a list waits for its end, and the abort command would wait behind it. So nothing is
    sent until the list is due to end.
    """

    _latest_stamp = -math.inf  # s, on the instrument's clock
    _latest_voltages: Sequence[float] = ()  # V, of the last list that was fetched
    _has_useful_stamps = True

    STAMPS_RUN_ON: ClassVar[bool] = False
    """Whether time stamps go on rising from one list to the next."""

    @property
    @abstractmethod
    def fetch_query(self) -> str:
        """Asks for the last list's points, each as voltage, current, time stamp and status word."""

    def list_length(self, voltages: Sequence[float], time_per_point: float) -> int:
        length = _LIST_LENGTH
        if time_per_point * length > _LONGEST_HOLD:
            length = max(int(_LONGEST_HOLD / time_per_point), 1)
        if not self.link.is_serial:
            return length
        if len(voltages) <= _LIST_LENGTH and len(voltages) * time_per_point <= _LONGEST_SERIAL_HOLD:
            return len(voltages)
        # A transfer cannot be interrupted, and between two lists the output is on.
        return min(length, max(int(_BRIEF / self.time_on_the_wire(_CHARACTERS_PER_POINT)), 1))

    def time_list(self, voltage: float) -> float:
        overhead = super().time_list(voltage)
        if self._has_useful_stamps:
            return overhead
        return self._time_trial(voltage, _UNSTAMPED_TRIAL_TIME)

    def run_list(self, voltages: Sequence[float], delay: float) -> Iterator[list[Reading]]:
        if self._point_overhead is None and len(voltages) * self._time_per_point(delay) > _BRIEF:
            self.time_list(voltages[0])
            yield []
        yield from super().run_list(voltages, delay)

    def _follow(self, running: RunningList, is_last: bool) -> Iterator[list[Reading]]:
        duration = running.count * self._time_per_point(running.delay)
        due = running.started + (duration if duration > _BRIEF else 0.0)
        if not self._has_useful_stamps:
            due -= min(_EARLY_SHARE * duration, _BRIEF)
        while time.perf_counter() < due:
            yield []
            time.sleep(min(max(due - time.perf_counter(), 0.0), _POLL_INTERVAL))
        self._await_end(running)
        transfer_time = self.time_on_the_wire(running.count * _CHARACTERS_PER_POINT)
        if is_last and transfer_time > _BRIEF:
            self.end_output()
            running.has_switched_off = True
        values = self.ask_numbers(self.fetch_query, VALUES_PER_POINT * running.count, transfer_time)
        yield from self._hand_over(running, values)

    def _await_end(self, running: RunningList) -> None:
        """Raise unless the list has run with the output on. If it was refused, the readings are an older one's."""
        reply = self.link.query("*OPC?", running.count * (running.delay + self.reading_time))
        running.ended = time.perf_counter()
        if reply.lstrip("+") != "1":
            raise self.garbled("*OPC?", reply)
        errors = self.pending_errors()
        if errors:
            self._running = None
            raise InstrumentError(f"{self} refused its list: {'; '.join(errors)}.")
        if not self.is_on():
            self._running = None
            raise self.switched_off()

    def end_output(self) -> None:
        """Switch off after the last list, so that the device is not held through a long transfer."""
        self.switch_off()

    def require_on(self) -> None:
        """After `end_output`, off is no fault: the output was seen to be on at the list's end."""
        if self._running is None or not self._running.has_switched_off:
            super().require_on()

    def _hand_over(self, running: RunningList, values: Sequence[float]) -> Iterator[list[Reading]]:
        """If the time stamps cannot be right, the points are spread evenly over the time that the list took."""
        stamps = values[2::VALUES_PER_POINT]
        self._latest_stamp = stamps[-1]
        self._latest_voltages = values[::VALUES_PER_POINT]
        if len(stamps) > 1:
            self._has_useful_stamps = _are_plausible(stamps, running)
        if self._has_useful_stamps:
            return self._readings(running, values, origin=stamps[0])
        interval = self._interval_seen(running)
        restamped = list(values)
        restamped[2::VALUES_PER_POINT] = [place * interval for place in range(len(stamps))]
        return self._readings(running, restamped, origin=0.0)

    def _interval_seen(self, running: RunningList) -> float:
        """The time [s] between a list's points, by the computer's clock. For an aborted list, by the trial's."""
        if running.ended is None:
            return self._time_per_point(running.delay)
        duration = running.ended - running.started
        link_time = min(self._time_query() for _ in range(_TIMED_QUERIES))
        return (duration - min(link_time, duration / 2)) / running.count

    def _time_query(self) -> float:
        """How long [s] the idle instrument takes to say that it has finished."""
        started = time.perf_counter()
        self.link.query("*OPC?")
        return time.perf_counter() - started

    def _fetch_aborted(self, running: RunningList) -> Iterator[list[Reading]]:
        """An instrument with nothing to give may stay silent, or send the list before."""
        if time.perf_counter() - running.started < self._time_per_point(running.delay):
            return
        patience = _SALVAGE_PATIENCE + self.time_on_the_wire(running.count * _CHARACTERS_PER_POINT)
        try:
            values = self.ask_numbers(self.fetch_query, None, patience - self.link.settings.timeout)
        except LinkError:
            self.link.device_clear()
            self.pending_errors()  # its complaint must not be taken for the next measurement's
            return
        count, remainder = divmod(len(values), VALUES_PER_POINT)
        if remainder or count > running.count:
            return
        if self._is_new(values):
            yield from self._hand_over(running, values)

    def _is_new(self, values: Sequence[float]) -> bool:
        """Whether these are not the points of the list before."""
        if not self._has_useful_stamps:
            return values[::VALUES_PER_POINT] != self._latest_voltages
        return not self.STAMPS_RUN_ON or values[2] > self._latest_stamp


class PolledSmu(ListingSmu):
    """An SMU that answers during a list, so that its readings are fetched as they are taken."""

    @abstractmethod
    def points_taken(self) -> int:
        """How many readings of the list are in the buffer."""

    @abstractmethod
    def is_sweeping(self) -> bool:
        """False if the list is known to have ended."""

    @abstractmethod
    def points_query(self, first: int, last: int) -> str:
        """Asks for these points, counted from 1: voltage, current, time since the first, and status word."""

    @abstractmethod
    def end_list(self) -> None:
        """Make sure that the next list finds the instrument idle."""

    def check_points(self) -> None:
        """Raise if the points just fetched may have been taken with the output off, and their status will not tell."""

    def _follow(self, running: RunningList, is_last: bool) -> Iterator[list[Reading]]:
        last_progress = running.started
        longest_wait = running.delay + self.reading_time + self.link.settings.timeout
        while running.fetched < running.count:
            is_sweeping = self.is_sweeping()
            values = self._fetch_new(running)
            if values:
                self.check_points()
                yield from self._readings(running, values, origin=0.0)
                last_progress = time.perf_counter()
                continue
            if not is_sweeping or time.perf_counter() - last_progress > longest_wait:
                raise InstrumentError(
                    f"{self} ended its sweep after {running.fetched} of {running.count} points."
                )
            yield []
            time.sleep(_POLL_INTERVAL)
        self.end_list()

    def _fetch_new(self, running: RunningList) -> list[float]:
        most = self.VALUES_PER_COMMAND
        if self.link.is_serial:
            most = min(most, max(int(_BRIEF / self.time_on_the_wire(_CHARACTERS_PER_POINT)), 1))
        count = min(min(self.points_taken(), running.count) - running.fetched, most)
        if count <= 0:
            return []
        query = self.points_query(running.fetched + 1, running.fetched + count)
        transfer_time = self.time_on_the_wire(count * _CHARACTERS_PER_POINT)
        return self.ask_numbers(query, VALUES_PER_POINT * count, transfer_time)

    def _fetch_aborted(self, running: RunningList) -> Iterator[list[Reading]]:
        values = self._fetch_new(running)
        while values:
            yield from self._readings(running, values, origin=0.0)
            values = self._fetch_new(running)


def _are_plausible(stamps: Sequence[float], running: RunningList) -> bool:
    """Whether time `stamps` [s] rise, and span about as long as their points can have taken."""
    steps = [after - before for before, after in pairwise(stamps)]
    if not all(step >= 0 for step in steps):  # also if one is NaN
        return False
    if min(steps) == 0 and max(steps) > _STAMP_RESOLUTION:  # a coarse clock
        return False
    elapsed = (running.ended or time.perf_counter()) - running.started
    shortest = len(steps) * min(running.delay, elapsed / running.count) / 2
    return shortest < sum(steps) <= _CLOCK_TOLERANCE * elapsed + _BRIEF


def is_ramp(voltages: Sequence[float]) -> bool:
    """Whether `voltages` are more than two in even steps, so that their ends and number describe them."""
    if len(voltages) <= 2 or voltages[0] == voltages[-1]:
        return False
    step = (voltages[-1] - voltages[0]) / (len(voltages) - 1)
    return all(abs(after - before - step) <= _EVEN * abs(step) for before, after in pairwise(voltages))
