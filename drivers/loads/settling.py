"""Reads a load until its reading is fresh and settled, without being told how often it refreshes.

Most loads answer from a store that they refresh a few times a second, and give no sign of a reading's age. So the
readings themselves are watched. A refresh shows as a change in the digits. A reading has settled when a later
refresh agrees with it, in voltage and in current, and it is at the setpoint.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from drivers.errors import InstrumentError, StillSinksError
from drivers.source import Ranges, Reading, Source
from drivers.status import PointStatus

DEADLINE = 3.0
"""How long [s] a reading is waited for: twice the longest freeze that a DL3000 is known to have."""

_LONGEST_FREEZE = 2.0  # s, with the refresh that ends it
_LONGEST_LOOK = 1.0  # s that one look counts for, so that a stall does not use up the deadline
_USUAL_INTERVAL = 0.25  # s: a little over the refresh of most loads
_LONGEST_INTERVAL = 0.55  # s, assumed of a load whose interval is unknown
_MISS_PATIENCE = 0.25  # s, or `_MISS_INTERVALS` if that is longer, for a steady reading off its setpoint
_MISS_INTERVALS = 5
_WHOLE_INTERVALS = 1.5  # after a step begins: the refresh that straddles it is over
_OUTLASTING_INTERVALS = 1.25  # a reading that has stayed this long has been through a refresh
_SHORTEST_PAUSE = 0.001  # s between two looks
_LONGEST_PAUSE = 0.01  # s
_PAUSE_SHARE = 0.1  # of the time waited so far
_SAME_MISS = 0.1  # of the voltage tolerance
_CLEAR_CURRENT = 10  # times the current tolerance: too much for an offset of the reading
_NEAR = 0.02  # of the range: a steady reading this near its setpoint is off by calibration only


@dataclass(frozen=True)
class _Tolerance:
    """Differences within these are noise. [V, A]"""

    voltage: float
    current: float

    @classmethod
    def of(cls, source: Source, ranges: Ranges) -> "_Tolerance":
        """A share of what is being measured, or of the load's rating if that is more."""
        rated_voltage, rated_current = source.envelope.corners[0]
        return cls(
            max(1e-3 * ranges.voltage, 1e-4 * rated_voltage), max(2e-3 * ranges.current, 2e-4 * rated_current)
        )

    def agree(self, first: Reading, second: Reading) -> bool:
        return (
            abs(first.voltage - second.voltage) <= self.voltage
            and abs(first.current - second.current) <= self.current
        )


@dataclass(frozen=True)
class Setpoint:
    """A voltage [V] or else a current [A] to regulate, and when [s] it was sent, by `time.perf_counter`."""

    voltage: float = math.nan
    current: float = math.nan
    instant: float = 0.0


class _Watch:
    """The readings of one wait. Voltage and current are followed apart, as a refresh may fall between their queries."""

    def __init__(self, source: Source, tolerance: _Tolerance, first: Reading) -> None:
        self._refresh = source.refresh
        self._tolerance = tolerance
        self.started = self.changed_at = first.instant
        self.latest = first
        self.waited = 0.0  # s
        self._anchor = first  # where the readings have stayed, within the tolerance
        self._voltage_changes = self._current_changes = 0  # since the anchor
        self._voltage_changed_at: float | None = None
        self._has_repeated = False
        self.is_new = False
        """Whether the voltage changed with the latest reading."""

    def add(self, reading: Reading) -> None:
        self.is_new = reading.voltage != self.latest.voltage
        current_is_new = reading.current != self.latest.current
        has_stayed = self._tolerance.agree(reading, self._anchor)
        if self.is_new:
            if self._has_repeated:
                self._refresh.lags = True
                if self._voltage_changed_at is not None and self._tolerance.agree(reading, self.latest):
                    self._refresh.gaps.append(reading.instant - self._voltage_changed_at)
            self._voltage_changed_at = reading.instant
        self._has_repeated = not self.is_new
        if self.is_new or current_is_new:
            self.changed_at = reading.instant
        if has_stayed:
            self._voltage_changes += self.is_new
            self._current_changes += current_is_new
        else:
            self._anchor = reading
            self._voltage_changes = self._current_changes = 0
        self.waited += min(reading.instant - self.latest.instant, _LONGEST_LOOK)
        self.latest = reading

    @property
    def is_confirmed(self) -> bool:
        """Whether a later refresh has agreed. One change of each may still be a single refresh, caught halfway."""
        if self._voltage_changes and self._current_changes:
            return True
        return max(self._voltage_changes, self._current_changes) >= 2

    @property
    def unchanged_for(self) -> float:
        return self.latest.instant - self.changed_at

    @property
    def pause(self) -> float:
        """Before the next look [s]."""
        return min(max(_PAUSE_SHARE * self.waited, _SHORTEST_PAUSE), _LONGEST_PAUSE)


class Settler:
    """Takes the readings of one measurement on a load.

    `wait` lets so many seconds pass, and returns True if the measurement is to stop. `guard` is shown every reading
    under load that is passed over, and raises if a limit is broken.
    """

    def __init__(
        self, source: Source, ranges: Ranges, wait: Callable[[float], bool], guard: Callable[[Reading], None]
    ) -> None:
        self._source = source
        self._refresh = source.refresh
        self._ranges = ranges
        self._wait = wait
        self._guard = guard
        self._tolerance = _Tolerance.of(source, ranges)
        self._previous: Reading | None = None
        self._previous_setpoint = Setpoint()
        self._has_sunk = False

    def open_circuit(self) -> Reading:
        """The device's Voc, with the input off. It is UNREGULATED if it never steadied, or a stop came first.

        Raises
        ------
        StillSinksError
            If the load goes on reading a current.
        """
        first = self._source.idle_reading() if self._previous else None
        if first is None:
            first = self._source.open_circuit_voltage(self._ranges)
        watch = _Watch(self._source, self._tolerance, self._with_current(first))
        looks = 1
        while not watch.latest.status & PointStatus.OVERFLOW:
            if looks > 1 and self._is_open_circuit(watch):
                break
            if watch.waited > DEADLINE:
                self._require_no_current(watch.latest)
            if watch.waited > DEADLINE or (looks > 1 and self._wait(watch.pause)):
                return replace(watch.latest, current=0.0, status=PointStatus.UNREGULATED)
            idle = self._source.idle_reading()
            if idle is None:  # its driver offers no second look
                break
            watch.add(self._with_current(idle))
            looks += 1
        self._refresh.is_quiet = not watch.is_confirmed and watch.unchanged_for > _LONGEST_INTERVAL
        self._refresh.is_outdated = False
        self._previous = watch.latest
        self._previous_setpoint = Setpoint()
        self._has_sunk = False
        return replace(watch.latest, current=0.0)

    def _with_current(self, idle: Reading) -> Reading:
        """A current with the input off gives away a reading from before."""
        return Reading.of(idle.voltage, self._source.idle_current(), idle.status)

    def _require_no_current(self, idle: Reading) -> None:
        is_reversed = idle.voltage < -self._tolerance.voltage  # a load then conducts as a diode
        if is_reversed or idle.current <= _CLEAR_CURRENT * self._tolerance.current:
            return
        with suppress(InstrumentError):
            self._source.set_voltage(self._ranges.voltage)  # above Voc, where it sinks nothing
        raise StillSinksError(
            f"THE OUTPUT MAY STILL BE ON. {self._source} reports its input off, but reads {idle.current:.3g} A at "
            f"{idle.voltage:.4g} V. It still sinks, or its reading is frozen. Cover the device and disconnect it, "
            "and check its polarity."
        )

    def _is_open_circuit(self, watch: _Watch) -> bool:
        reading = watch.latest
        if abs(reading.current) > self._tolerance.current:
            is_an_offset = abs(reading.current) < _NEAR * self._ranges.current
            return is_an_offset and (watch.is_confirmed or watch.unchanged_for > _LONGEST_FREEZE)
        if watch.is_confirmed:
            return True
        shows_nothing = abs(reading.voltage) <= self._tolerance.voltage
        may_be_old = self._refresh.lags or self._refresh.is_outdated
        if may_be_old or shows_nothing or reading.voltage == self._refresh.last_loaded_voltage:
            has_changed_mode = self._previous is None
            return watch.unchanged_for > (_LONGEST_FREEZE if has_changed_mode else _LONGEST_INTERVAL)
        return watch.changed_at == watch.started or watch.unchanged_for > _LONGEST_INTERVAL

    def read(self, setpoint: Setpoint) -> Reading | None:
        """The reading at a `setpoint` that has been sent; UNREGULATED if it never settled. None on a stop.

        Raises
        ------
        InstrumentError
            If the load draws no current at all from a device that is well above the setpoint.
        """
        watch = _Watch(self._source, self._tolerance, self._source.read())
        is_first_look = True
        while True:
            reading = watch.latest
            if reading.status & PointStatus.OVERFLOW:
                return reading
            self._note_current(reading)
            if self._is_settled(watch, setpoint, is_first_look):
                if self._is_past_voc(
                    reading, setpoint
                ):  # a true open circuit, though the load calls it a miss
                    reading = replace(reading, status=reading.status & ~PointStatus.UNREGULATED)
                break
            self._guard(reading)
            if not self._is_near(reading, setpoint):
                self._source.require_on()
            if self._is_hopeless(watch, setpoint):
                self._require_sinking(reading, setpoint)
                reading = replace(reading, status=reading.status | PointStatus.UNREGULATED)
                break
            if self._wait(watch.pause):
                return None
            watch.add(self._source.read())
            is_first_look = False
        self._previous = reading
        self._previous_setpoint = setpoint
        return reading

    def _note_current(self, reading: Reading) -> None:
        if reading.current > self._tolerance.current:
            self._has_sunk = True
            self._refresh.last_loaded_voltage = reading.voltage

    def _is_settled(self, watch: _Watch, setpoint: Setpoint, is_first_look: bool) -> bool:
        reading = watch.latest
        if not self._is_near(reading, setpoint):
            return False
        is_step = self._is_step(setpoint)
        if watch.is_confirmed:
            if not is_step:  # nothing but noise can have changed the digits
                self._refresh.is_quiet = False
            return True
        interval = self._refresh.interval
        if not self._refresh.lags:
            # Until a load is caught lagging, a reading that is right where it should be is believed.
            has_followed = self._has_moved(reading) or not is_step or self._is_past_voc(reading, setpoint)
            if is_first_look and has_followed and self._is_exact(reading, setpoint):
                return True
        elif interval is not None and watch.is_new and is_step:
            is_whole = reading.instant - setpoint.instant > _WHOLE_INTERVALS * interval
            if is_whole and self._has_moved(reading) and self._is_exact(reading, setpoint):
                return True
        return watch.unchanged_for > self._patience(reading, setpoint)

    def _patience(self, reading: Reading, setpoint: Setpoint) -> float:
        """For how long [s] a `reading` must stand still to be believed, as a load with no noise never confirms."""
        interval = self._refresh.interval
        one_refresh = max(_USUAL_INTERVAL, _OUTLASTING_INTERVALS * (interval or 0.0))
        slowest_refresh = max(_LONGEST_INTERVAL, one_refresh)
        is_step = self._is_step(setpoint)
        is_in_place = self._is_exact(reading, setpoint) or self._misses_as_before(reading, setpoint)
        if is_step and self._has_moved(reading):
            if is_in_place:
                return one_refresh
            return slowest_refresh if interval is None else _LONGEST_FREEZE
        # On the flat part of a curve, the current may stay the same to its last digit.
        has_new_voltage = self._previous is not None and reading.voltage != self._previous.voltage
        is_credible = is_in_place and (self._refresh.is_quiet or (is_step and has_new_voltage))
        if interval is not None and not is_credible:
            return math.inf  # it is frozen
        is_rightly_idle = self._refresh.is_quiet and self._is_past_voc(reading, setpoint)
        if is_step and not self._has_sunk and not is_rightly_idle:
            return _LONGEST_FREEZE
        return slowest_refresh

    def _misses_as_before(self, reading: Reading, setpoint: Setpoint) -> bool:
        """Whether the voltage is as far off its setpoint as at the last point, which is the load's calibration."""
        if self._previous is None or self._previous.status:
            return False
        miss_before = self._previous.voltage - self._previous_setpoint.voltage
        miss = reading.voltage - setpoint.voltage
        return abs(miss - miss_before) <= _SAME_MISS * self._tolerance.voltage

    def _is_step(self, setpoint: Setpoint) -> bool:
        before = self._previous_setpoint
        return setpoint.voltage != before.voltage and setpoint.current != before.current

    def _has_moved(self, reading: Reading) -> bool:
        """Both must: on the flat part of a curve, the current from before looks right."""
        before = self._previous
        return before is None or (reading.voltage != before.voltage and reading.current != before.current)

    def _is_past_voc(self, reading: Reading, setpoint: Setpoint) -> bool:
        """Where nothing flows, and rightly so."""
        asks_for_nothing = setpoint.voltage >= reading.voltage or setpoint.current == 0
        has_voltage = reading.voltage > self._tolerance.voltage
        return asks_for_nothing and has_voltage and abs(reading.current) <= self._tolerance.current

    def _is_near(self, reading: Reading, setpoint: Setpoint) -> bool:
        if self._is_past_voc(reading, setpoint):
            return True
        if math.isnan(setpoint.voltage):
            return abs(reading.current - setpoint.current) <= _NEAR * self._ranges.current
        return abs(reading.voltage - setpoint.voltage) <= _NEAR * self._ranges.voltage

    def _is_exact(self, reading: Reading, setpoint: Setpoint) -> bool:
        """At the setpoint, so nearly that no share of the state before can be averaged into it."""
        if self._is_past_voc(reading, setpoint):
            return True
        if math.isnan(setpoint.voltage):
            return abs(reading.current - setpoint.current) <= self._tolerance.current
        miss = abs(reading.voltage - setpoint.voltage)
        if miss > self._tolerance.voltage:
            return False
        if self._previous is None or not self._is_step(setpoint):
            return True
        step = max(abs(reading.voltage - self._previous.voltage), self._tolerance.voltage)
        return miss / step * abs(reading.current - self._previous.current) <= self._tolerance.current

    def _is_hopeless(self, watch: _Watch, setpoint: Setpoint) -> bool:
        if watch.waited > DEADLINE:
            return True
        if self._may_be_starting(watch.latest, setpoint):
            return False
        patience = max(_MISS_PATIENCE, _MISS_INTERVALS * (self._refresh.interval or 0.0))
        return watch.is_confirmed and watch.waited > patience

    def _may_be_starting(self, reading: Reading, setpoint: Setpoint) -> bool:
        """Whether current is due, and none has flowed yet. A load may take most of a second to begin."""
        is_due = reading.voltage > setpoint.voltage or setpoint.current > 0
        return is_due and not self._has_sunk and reading.voltage > self._tolerance.voltage

    def _require_sinking(self, reading: Reading, setpoint: Setpoint) -> None:
        if math.isnan(setpoint.voltage):
            asked = f"{setpoint.current:.4g} A"
            is_far_off = setpoint.current > _NEAR * self._ranges.current
        else:
            asked = f"{setpoint.voltage:.4g} V"
            is_far_off = reading.voltage - setpoint.voltage > _NEAR * self._ranges.voltage
        if is_far_off and self._may_be_starting(reading, setpoint):
            raise InstrumentError(
                f"{self._source} accepts its setpoints but sinks nothing: set to {asked}, it "
                f"reads {reading.voltage:.4g} V and no current. Check its power leads, and power-cycle it: a "
                "Rigol DL3000 can stay like this after its list, wave, battery, OCP or OPP mode."
            )
