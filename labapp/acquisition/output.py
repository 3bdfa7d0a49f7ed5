"""The one place where an output goes on. Leaving the `with` block switches it off, whatever happened."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Self

from drivers.errors import DeviceError, InstrumentError, LinkError, SetupError
from drivers.loads.settling import Setpoint, Settler
from drivers.smus.wiring import WiringCheck
from drivers.source import Reading, Source
from drivers.status import PointStatus
from drivers.transport.custody import LinkTakenError
from fitting.constants import STC_IRRADIANCE
from fitting.datasheet import Datasheet
from labapp.acquisition.broadcast import Broadcast
from labapp.acquisition.clock import uptime
from labapp.acquisition.diagnosis import Diagnosis
from labapp.acquisition.events import Notice, OutputChanged
from labapp.acquisition.headroom import Headroom
from labapp.acquisition.safety import (
    check_demand,
    check_own_limit,
    check_polarity,
    device_demand,
    device_ranges,
    expected_demand,
    voltage_span,
)
from labapp.acquisition.stopping import Stop
from labapp.acquisition.timekeeping import Timekeeper
from labapp.acquisition.watchdog import Watchdog
from labapp.settings.bench import Limits
from labapp.settings.cell import Cell
from labapp.settings.sensor import REAR

_LONGEST_BLIND = 10.0  # s that the output stays on with a temperature limit and no reading
_LIMIT_GRACE = 1.02  # so that noise on an instrument's own limiting does not end the sweep
_SETPOINT_MISS = 0.03  # of Voc
_JUST_PAST_VOC = 1.005  # of Voc
_STRONG_SUN = 1300.0  # W/m², as at the edge of a cloud
_LOW_LIGHT = 0.5  # of STC's: a reading that may be a shaded sensor's
_MOST_PROBES = 30  # readings on the way to one setpoint
_MOST_PROBES_AT_LIMIT = 3  # in a row, with the source held at its current limit
_GAP_CHECK = 0.25  # s


class OverTemperatureError(InstrumentError):
    """The device is hotter than the bench's limit."""


class Output:
    """The source's output during one measurement. Making one refuses a device that the bench cannot take.

    `condition` gives the present "irradiance", "rear_irradiance" [W/m²] or "temperature" [°C], NaN if unknown.
    `forecast` turns that irradiance into the one to guard against, which may be higher.
    `cell` has the device's own limits and polarity. Voltages and currents are in its terms, not the terminals'.
    """

    def __init__(
        self,
        source: Source,
        module: Datasheet | None,
        limits: Limits,
        condition: Callable[[str], float],
        stop: Stop,
        broadcast: Broadcast,
        timekeeper: Timekeeper,
        *,
        dark: bool = False,
        forecast: Callable[[float], float] = float,
        cell: Cell | None = None,
    ) -> None:
        self.cell = cell or Cell()
        self.source = source
        self.stop = stop
        self._limits = limits
        self._condition = condition
        self._publish = broadcast.publish
        self._timekeeper = timekeeper
        self._watchdog = Watchdog(source, limits.watchdog, broadcast.record)
        self._known_gap = timekeeper.clock.latest_gap()
        self._is_announced = False
        self._temperature_seen = -math.inf
        self._check_temperature()
        # A dark sweep drives about as much current as the sun, so it is judged at STC.
        irradiance = math.nan if dark else forecast(condition("irradiance"))
        rear = 0.0 if dark else condition(REAR)
        check_polarity(self.cell, source)
        self.demand = device_demand(
            module, self.cell, limits, source, irradiance, condition("temperature"), rear
        )
        check_demand(self.demand, source, limits)
        if not dark:
            check_own_limit(self.demand, self.cell)
        self.ranges = device_ranges(self.demand, self.cell, source, limits, auto=dark)
        self.span = voltage_span(self.cell, self.ranges)
        """The lowest and highest voltage [V] that the device may be driven to."""
        self._diagnosis = Diagnosis(source, self.demand, self.ranges, limits)
        self._wiring = WiringCheck(source, self.ranges, self._watchdog.note_progress)
        self._settler = Settler(source, self.ranges, self._pause, self._guard)
        self.voc = 0.0
        """The measured Voc [V]; 0 before `find_voc`, and in the dark."""
        self.is_dark_unconfirmed = False
        """Whether the device shows no voltage, and nothing tells night from a short or from missing leads."""
        self._headroom: Headroom | None = None
        self._module = module
        self._forecast = forecast

    def __enter__(self) -> Self:
        self.source.is_inverted = self.cell.polarity == "inverted"
        self._watchdog.start()
        try:
            self.source.switch_off()  # it may have been switched on at its panel, or left on over a dead link
            for error in self.source.pending_errors():
                self._publish(Notice("instrument", f"{self.source} was holding an error: {error}."))
            self.source.configure()
        except BaseException as error:
            self._watchdog.stop()
            if not isinstance(error, InstrumentError):  # with which the driver has tried already
                self._switch_off_unobserved()
            if self._watchdog.has_tripped:
                raise self._watchdog.error() from None
            raise
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        try:
            self.switch_off()
        except LinkTakenError:
            self._switch_off_unobserved()
        except InstrumentError:
            raise
        except BaseException:  # a traffic callback may have raised before the command went out
            self._switch_off_unobserved()
            raise
        finally:
            self._watchdog.stop()
        if self._watchdog.has_tripped and (error is None or isinstance(error, LinkTakenError)):
            raise self._watchdog.error() from None
        if isinstance(error, LinkError):  # a refused query looks like silence
            with suppress(InstrumentError):
                for reason in self.source.pending_errors():
                    error.add_note(f"It reports: {reason}.")

    def after_watchdog(self, act: Callable[[], None]) -> None:
        """Have the watchdog call `act` once it has switched off, as the thread that measures may never go on."""
        self._watchdog.after_trip = act

    def switch_off(self) -> None:
        if self.source.may_be_on:
            self.source.switch_off()
        self._announce_off()

    def _switch_off_unobserved(self) -> None:
        """With neither the watchdog nor a traffic callback in the way."""
        self._watchdog.stop()
        try:
            with self.source.link.seized():
                if self.source.may_be_on:
                    self.source.switch_off()
        finally:
            self.source.link.custody.give_back()
        self._announce_off()

    def wait_until(self, due: float) -> bool:
        """Let time pass until the `uptime` instant `due`. True, early, on a stop."""
        while True:
            self._require_untripped()
            self.recover_from_sleep()
            left = due - uptime()
            with self._watchdog.excused():
                stopped = self.stop.wait(min(left, _GAP_CHECK))
            if stopped or left <= _GAP_CHECK:
                return stopped

    def has_slept(self) -> bool:
        """Whether the computer has slept since this was last asked, or else since the measurement began."""
        gap = self._timekeeper.clock.latest_gap()
        is_new = gap is not self._known_gap
        self._known_gap = gap
        return is_new

    def recover_from_sleep(self) -> None:
        """Tell of any gap, and wait for the sensors to read again."""
        self._timekeeper.catch_up(self._watchdog.excused)

    def find_voc(self) -> Reading:
        """Measure Voc, and refuse a device that is wired wrongly or is not the one expected."""
        if self.source.FOUR_QUADRANT:
            self._announce()
        self._wiring.before_probe()
        reading = self._read_open_circuit()
        self._wiring.after_probe(reading)
        self.switch_off()
        if reading.status & PointStatus.UNREGULATED and self.stop.requested:
            return reading
        voc = reading.voltage
        irradiance = self._condition("irradiance")
        if self._diagnosis.is_night(voc, irradiance):
            return reading
        self._diagnosis.check_voc(reading, irradiance)
        self.voc = voc if voc >= self._diagnosis.least_voc else 0.0
        if self.voc:
            self._headroom = Headroom(self.source, self.voc, self._could_overload())
        return reading

    def _read_open_circuit(self) -> Reading:
        if self.source.FOUR_QUADRANT:
            return self.source.open_circuit_voltage(self.ranges)
        return self._settler.open_circuit()

    def explain_darkness(self) -> None:
        """After `find_voc` found no voltage: raise if that is for a short or missing leads, and not for night."""
        if not math.isnan(self._condition("irradiance")):
            return
        if not self.source.FOUR_QUADRANT:
            self.is_dark_unconfirmed = True
            return
        self.switch_on()
        if not self._diagnosis.confirms_dark_device(self.stop, self.highest_voltage):
            self.is_dark_unconfirmed = True
        self.switch_off()

    def _could_overload(self) -> bool:
        """Whether the device would pass a rating in the light that the sensor may be missing."""
        if self._module is None:
            return True
        seems_shaded = self.demand.isc < _LOW_LIGHT * self.demand.full_sun_isc
        irradiance = self._forecast(_STRONG_SUN if seems_shaded else STC_IRRADIANCE)
        most = expected_demand(
            self._module, self._limits, irradiance, self._condition("temperature"), self._condition(REAR)
        )
        return most.isc > self.source.current_ceiling(self.voc) or most.pmp > self.source.envelope.power

    def measure_open_circuit(self) -> Reading:
        """Leaves an SMU on at zero current, which spares its relay."""
        if self.source.FOUR_QUADRANT and not self.source.may_be_on:
            self._announce()
        reading = self._read_open_circuit()
        self._wiring.at_open_circuit(reading)
        return self.checked(math.nan, reading)

    def switch_on(self) -> None:
        """At the voltage where no current flows."""
        self._announce()
        self._wiring.before_sourcing()
        voltage = self.voc if self.source.FOUR_QUADRANT else self.past_voc
        self.source.switch_on(voltage, self.ranges)

    def expect_on(self) -> None:
        """Call this before a driver's own method that switches on. Leaving the block then switches off."""
        self._announce()

    def switch_on_at_zero_current(self) -> None:
        self._announce()
        self.source.switch_on_at_zero_current(self.ranges)

    @property
    def past_voc(self) -> float:
        """A voltage [V] just beyond Voc."""
        return min(_JUST_PAST_VOC * self.voc, max(self.highest_voltage, self.voc), self.ranges.voltage)

    @property
    def highest_voltage(self) -> float:
        """The most [V] that the device may be driven to. It may rest above that, at its own Voc."""
        return self.span[1]

    def require_in_range(self, voltage: float) -> None:
        """Refuse to hold the device at a `voltage` [V] that is beyond its range, or that a load cannot apply."""
        lowest, highest = self.span
        if not self.source.FOUR_QUADRANT:
            lowest = 0.0
        if not lowest <= voltage <= highest:
            end = highest if voltage > highest else lowest
            raise SetupError(
                f"{self.source} cannot hold this device at {voltage:g} V; its range ends at {end:.4g} V."
            )

    @property
    def lowest_voltage(self) -> float:
        """As near to short circuit [V] as the instrument gets."""
        return self.source.lowest_voltage(self.demand.isc)

    def measure_at(self, voltage: float, settling_time: float) -> Reading | None:
        """Set `voltage` [V], wait `settling_time` [s] and read. None if a stop was requested.

        If that step might overload the source, it is approached by readings on the way, which are not returned.
        """
        if self.stop.requested:
            return None
        probes_at_limit = 0
        for _ in range(_MOST_PROBES):
            step = self._headroom.safe_step_towards(voltage) if self._headroom else voltage
            setpoint = Setpoint(voltage=step, instant=time.perf_counter())
            self.source.set_voltage(step)
            reading = self._read_when_settled(setpoint, settling_time)
            if reading is None or step == voltage:
                return reading
            is_at_limit = _LIMIT_GRACE * abs(reading.current) >= self.ranges.current
            probes_at_limit = probes_at_limit + 1 if is_at_limit and reading.status else 0
            if probes_at_limit == _MOST_PROBES_AT_LIMIT:
                break
        text = f"{self.source} does not follow its setpoints on the way to {voltage:.4g} V."
        if is_at_limit:
            text += f" The device gives more than the current limit of {self.ranges.current:.4g} A."
        raise InstrumentError(text)

    def measure_at_current(self, current: float, settling_time: float) -> Reading | None:
        """As `measure_at`, for a `current` [A], after `switch_on_at_zero_current`."""
        if self.stop.requested:
            return None
        setpoint = Setpoint(current=current, instant=time.perf_counter())
        self.source.set_current(current)
        return self._read_when_settled(setpoint, settling_time)

    def _read_when_settled(self, setpoint: Setpoint, settling_time: float) -> Reading | None:
        if self._pause(settling_time):
            return None
        reading = self.source.read() if self.source.FOUR_QUADRANT else self._settler.read(setpoint)
        if reading is None:
            return None
        return self.checked(setpoint.voltage, reading)

    def _pause(self, seconds: float) -> bool:
        """True, early, on a stop."""
        self._require_untripped()
        with self._watchdog.excused():
            return self.stop.wait(seconds)

    def _guard(self, reading: Reading) -> None:
        """The limits hold while a reading settles, too."""
        self._check_temperature()
        _check_limit(reading.current, self._limits.current, "A")
        _check_limit(reading.current, self.cell.current_limit, "A", whose="its own")
        _check_limit(reading.voltage * reading.current, self._limits.power, "W")

    def checked(self, setpoint: float, reading: Reading) -> Reading:
        """`reading`, unless it shows that the measurement must end. `setpoint` [V] is NaN if there is none."""
        self._watchdog.note_progress()
        if reading.instant >= self._watchdog.tripped_at:
            raise self._watchdog.error()
        self._guard(reading)
        if self._headroom:
            self._headroom.note(reading)
        voc = self.voc or self.demand.voc
        if not reading.status and abs(reading.voltage - setpoint) > _SETPOINT_MISS * voc:
            self.source.require_on()
            reading = replace(reading, status=PointStatus.UNREGULATED)  # not every load reports it
        self._diagnosis.check_voltage_shows(setpoint, reading, voc)
        return reading

    def keep_watch(self) -> None:
        """While a list holds its readings back: raise if the measurement must end."""
        self._watchdog.note_progress()
        self._require_untripped()
        self._check_temperature()

    @property
    def power_limit(self) -> float:
        """The lower of the source's rating and the bench's limit [W]."""
        return min(self.source.envelope.power, self._limits.power or math.inf)

    def _announce(self) -> None:
        """Call this before any command that switches on, so that a failure within it still leads to off."""
        self._require_untripped()
        with self._watchdog.excused():  # the output is still off, so a subscriber may take its time
            self.source.may_be_on = True
            self._is_announced = True
            self._publish(OutputChanged(True))

    def _announce_off(self) -> None:
        if self._is_announced:
            self._is_announced = False
            self._publish(OutputChanged(False))

    def _require_untripped(self) -> None:
        if self._watchdog.has_tripped:
            raise self._watchdog.error()

    def _check_temperature(self) -> None:
        limit = self._limits.temperature
        if limit is None:
            return
        temperature = self._condition("temperature")
        if math.isnan(temperature):
            self.recover_from_sleep()
            temperature = self._condition("temperature")
        if not math.isnan(temperature):
            self._temperature_seen = time.monotonic()
        elif time.monotonic() - self._temperature_seen > _LONGEST_BLIND:
            raise SetupError(
                f"The bench has a limit of {limit:g} °C, but no temperature reading to keep it by."
            )
        if temperature > limit:
            raise OverTemperatureError(
                f"The device is at {temperature:.1f} °C, over the bench's limit of {limit:g} °C."
            )


def _check_limit(value: float, limit: float | None, unit: str, whose: str = "the bench's") -> None:
    """A limit holds in either direction: for what the device gives, and for what it is driven with."""
    if limit is not None and abs(value) > _LIMIT_GRACE * limit:
        raise DeviceError(f"The device gave {value:.4g} {unit}, over {whose} limit of {limit:g} {unit}.")
