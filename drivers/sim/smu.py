"""The analogue side of a simulated SMU, whatever language it speaks. Current is positive out of HI."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Any, ClassVar

from drivers.sim.rig import LINE_FREQUENCY, OperatingPoint, Rig
from drivers.sim.scpi import (
    NOT_A_NUMBER,
    OVERFLOW,
    Refusal,
    ScpiInstrument,
    SimulatedInstrument,
    command,
    out_of_range,
    short_form,
    to_number,
)

LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
_LIST_LENGTH = 2500
_OVER_RANGE = 1.05  # a range reaches this share of its name
_TWENTY_VOLT_RANGE = 20.0  # V
_OFFSET_CURRENT = 1e-7  # A: with nothing connected, it charges the terminals up to the voltage limit
_ZERO_LIFETIME = 5.0  # s; assumed, as the manuals say only that a zero expires
_MOVES_KEPT = 5000

# Standard deviations of a reading at 1 power-line cycle.
_VOLTAGE_NOISE_FLOOR = 10e-6  # V
_VOLTAGE_NOISE = 5e-6  # of the reading
_CURRENT_NOISE = 3e-5  # of the range


@dataclass(frozen=True)
class Measurement:
    """Readings [V, A], the setpoint, and the `time.perf_counter` instant."""

    voltage: float
    current: float
    level: float
    instant: float
    limited: bool
    overflow: bool
    tripped: bool
    output_on: bool


@dataclass(frozen=True)
class Move:
    """The source stepped to `level` [V] at an `instant` of `time.perf_counter`."""

    instant: float
    level: float


@dataclass
class _Sweep:
    """A running list: the levels still to come, the `delay` [s] at each, and when the first of them is set."""

    levels: deque[float]
    delay: float
    stepped_at: float


class SimulatedSmu(SimulatedInstrument):
    """A list runs by the clock. Its points are worked out when the next message comes: see `catch_up`."""

    CONVERSIONS: ClassVar[int] = 1
    """How many follow each other in a reading, without auto-zero."""
    CORNERS: ClassVar[dict[str, tuple[tuple[float, float], ...]]]
    """Each model's (V, A) corners, by rising voltage."""

    output_on: bool
    function: str  # VOLT or CURR
    voltage_level: float
    current_level: float
    voltage_range: float
    current_limit: float
    voltage_limit: float
    current_autorange: bool
    nplc: float
    four_wire: bool
    off_state: str
    voltage_autorange: bool
    voltage_mode: str  # FIX or LIST
    voltage_list: list[float]
    trigger_count: float
    delay: float

    buffer: list[Measurement]

    auto_zero = False
    zeros_taken = 0
    """How often a single zero was asked for."""
    protection = math.inf
    """The over-voltage protection's level, on a model that has one. [V]"""
    largest_sunk_current = 0.0
    """The most that the device has pushed into the instrument at any reading. [A]"""
    highest_device_voltage = 0.0
    """The largest magnitude on the force leads at any reading, whatever the sense leads saw. [V]"""

    def __init__(self, rig: Rig, model: str, channel: int = 1) -> None:
        self.moves: deque[Move] = deque(maxlen=_MOVES_KEPT)
        """The latest steps of the voltage source, by command or in a list."""
        self.largest_power = 0.0
        """The most that has flowed either way at any reading. [W]"""
        self.sweep: _Sweep | None = None
        self._cleared = threading.Event()
        self._cleared_at = math.inf
        self._zeroed_at = -math.inf
        super().__init__(rig, model, channel)

    def receive(self, message: str) -> str | None:
        reply = super().receive(message)
        if self.sweep is None:
            self._bias_device(self.voltage_level, time.perf_counter())
        return reply

    def _bias_device(self, level: float, instant: float) -> None:
        """Tell the device what holds it from `instant` on, as it may change between readings too."""
        if self.output_on and self.function == "VOLT":
            self.rig.device.apply_bias(level, self.effective_current_limit(), instant)
        else:
            self.rig.device.apply_bias(None, math.inf, instant)

    @property
    def high_impedance(self) -> bool:
        """Whether the device is left unloaded."""
        return not self.output_on and self.off_state in ("HIMP", "HIZ")

    def check(self, attribute: str, value: Any) -> Any:
        """The value that a setting takes, or a `Refusal`. Choosing a range ends automatic ranging."""
        highest_voltage, _ = self.CORNERS[self.model][-1]
        _, highest_current = self.CORNERS[self.model][0]
        if (
            attribute in ("voltage_level", "list_level", "voltage_range", "voltage_limit")
            and abs(value) > highest_voltage
        ):
            raise out_of_range()
        if attribute in ("current_level", "current_range", "current_limit") and abs(value) > highest_current:
            raise out_of_range()
        is_on_fixed_range = attribute in ("voltage_level", "list_level") and not self.voltage_autorange
        if is_on_fixed_range and abs(value) > _OVER_RANGE * self.voltage_range:
            raise out_of_range()
        if attribute == "voltage_level":
            self.moves.append(Move(time.perf_counter(), value))
        if attribute == "voltage_range":
            self.voltage_autorange = False
        if attribute == "current_range":
            self.current_autorange = False
        return value

    def reading_time(self, instant: float) -> float:
        """How long [s] a reading takes that starts then. Auto-zero adds two conversions if its zero has expired."""
        conversions = self.CONVERSIONS
        if self._is_zero_due(instant):
            conversions += 2
        return conversions * self.nplc / LINE_FREQUENCY

    def _is_zero_due(self, instant: float) -> bool:
        return self.auto_zero and instant - self._zeroed_at > _ZERO_LIFETIME

    def _start_reading(self, instant: float) -> float:
        """Returns its `reading_time`."""
        duration = self.reading_time(instant)
        if self._is_zero_due(instant):
            self._zeroed_at = instant
        return duration

    def zero_once(self) -> None:
        self.zeros_taken += 1
        self._zeroed_at = self.rig.take(2 * self.nplc / LINE_FREQUENCY)

    def effective_current_limit(self) -> float:
        """The voltage range caps the current."""
        voltage = max(self.voltage_range, abs(self.voltage_level))
        corner_current = next(amperes for volts, amperes in self.CORNERS[self.model] if volts >= voltage)
        return min(self.current_limit, corner_current)

    def measure(self, level: float | None = None, instant: float | None = None) -> Measurement:
        """Integrate now; or, given the `instant` of a list point, without waiting."""
        self.readings_taken += 1
        if instant is None:
            self._bias_device(self.voltage_level if level is None else level, time.perf_counter())
            instant = self.rig.take(self._start_reading(time.perf_counter()))
        if level is None:
            level = self.voltage_level if self.function == "VOLT" else self.current_level
        limit = self.effective_current_limit()
        point = self._operating_point(level, limit, instant)
        self._record(point)
        is_capped = self.function == "VOLT" and not point.limited and abs(point.voltage) >= self.protection
        if self._is_blind:
            point = OperatingPoint(0.0, point.current, point.limited and self.function == "VOLT")
        current_range = limit
        if self.current_autorange:  # a range that fits the reading, down to 1 µA
            current_range = min(limit, 1e-6 + 3 * abs(point.current))
        averaging = self.nplc**-0.5
        voltage_noise = (_VOLTAGE_NOISE_FLOOR + _VOLTAGE_NOISE * abs(point.voltage)) * averaging
        current_noise = _CURRENT_NOISE * current_range * averaging
        return Measurement(
            voltage=self.rig.noisy(point.voltage, voltage_noise),
            current=self.rig.noisy(-point.current, current_noise),
            level=level,
            instant=instant,
            limited=point.limited,
            overflow=self.overflowing or self._is_over_range(point.voltage),
            tripped=self.tripped or is_capped,
            output_on=self.output_on,
        )

    @property
    def _is_blind(self) -> bool:
        return self.four_wire and self.rig.device.specimen.open_sense_lead

    @property
    def _most_output(self) -> float:
        """How far [V] the output stage can go on the voltage range in use."""
        needed = self.voltage_range if self.function == "VOLT" else self.voltage_limit
        reaches = [volts for volts, _ in self.CORNERS[self.model]]
        return next(volts for volts in reaches if volts >= max(needed, _TWENTY_VOLT_RANGE))

    def _operating_point(self, level: float, limit: float, instant: float) -> OperatingPoint:
        """On the force leads. A current source holds its voltage limit with whatever current that takes."""
        if not self.output_on:
            return OperatingPoint(0.0, 0.0)
        if self.function == "CURR":
            ceiling = min(self._most_output if self._is_blind else self.voltage_limit, self.protection)
            if self.rig.device.specimen.disconnected:
                level += _OFFSET_CURRENT
            return self.rig.force_current(-level, -ceiling, ceiling, instant, self._leads)
        if self._is_blind:  # it sees 0 V however hard it drives
            level = math.copysign(self._most_output, level)
        level = min(max(level, -self.protection), self.protection)
        return self.rig.force_voltage(level, -limit, limit, instant, self._leads)

    @property
    def _leads(self) -> float:
        return self.rig.unsensed_resistance(self.four_wire)

    def _is_over_range(self, voltage: float) -> bool:
        """A voltage source measures on its source range, which a device can pull it beyond."""
        is_fixed = self.function == "VOLT" and not self.voltage_autorange
        return is_fixed and abs(voltage) > _OVER_RANGE * self._most_output

    def _record(self, point: OperatingPoint) -> None:
        self.highest_device_voltage = max(self.highest_device_voltage, abs(point.voltage))
        self.largest_power = max(self.largest_power, abs(point.voltage * point.current))
        if point.voltage * point.current >= 0:
            self.largest_sunk_current = max(self.largest_sunk_current, abs(point.current))

    def trigger_levels(self) -> list[float]:
        """The level for each trigger, stepping through the list if one is selected."""
        levels = [self.voltage_level if self.function == "VOLT" else self.current_level]
        if self.function == "VOLT" and self.voltage_mode == "LIST" and self.voltage_list:
            levels = self.voltage_list
        return repeated(levels, int(self.trigger_count))

    def start_sweep(self, levels: list[float], delay: float) -> None:
        """Its readings go into `buffer`."""
        self._cleared.clear()
        self._cleared_at = math.inf
        self.sweep = _Sweep(deque(levels), delay, time.perf_counter())
        self.catch_up()

    def catch_up(self) -> None:
        """Take the points of a running list that have fallen due."""
        until = min(time.perf_counter(), self._cleared_at)
        while self.sweep is not None and self._next_due(self.sweep) <= until:
            sweep = self.sweep
            level = sweep.levels.popleft()
            if self.function == "VOLT":
                self.moves.append(Move(sweep.stepped_at, level))
            self._bias_device(level, sweep.stepped_at)
            started = sweep.stepped_at + sweep.delay * self.rig.delays
            duration = self._start_reading(started) * self.rig.delays
            sweep.stepped_at = started + duration
            self.buffer.append(self.measure(level, started + duration / 2))
            if not sweep.levels or self.ends_sweep(self.buffer[-1]):
                self.sweep = None
                self.after_sweep()
                self._bias_device(self.voltage_level, sweep.stepped_at)
        if self._cleared.is_set():
            self.sweep = None

    def _next_due(self, sweep: _Sweep) -> float:
        started = sweep.stepped_at + sweep.delay * self.rig.delays
        return started + self.reading_time(started) * self.rig.delays

    def abort_by_clear(self) -> None:
        """End a running list now, though another thread may be waiting for it."""
        self._cleared_at = min(self._cleared_at, time.perf_counter())
        self._cleared.set()

    def ends_sweep(self, taken: Measurement) -> bool:
        """Whether this point is a list's last, though more are listed."""
        return False

    def after_sweep(self) -> None:
        """What the source does when a list has run to its end."""

    def wait_for_sweep(self) -> bool:
        """Let a running list end. False if a device clear ended it."""
        while self.sweep is not None:
            is_cleared = self._cleared.wait(max(self._next_due(self.sweep) - time.perf_counter(), 0.0))
            self.catch_up()
            if is_cleared:
                return False
        return True


def repeated(levels: list[float], count: int) -> list[float]:
    """`count` of `levels`, starting over at their end."""
    return [levels[place % len(levels)] for place in range(count)]


def ramp(first: float, last: float, count: int) -> list[float]:
    return [first + (last - first) * place / (count - 1) for place in range(count)]


class ScpiSmu(SimulatedSmu, ScpiInstrument):
    """Source lists, and readings as a flat list of the chosen `elements` in a fixed order."""

    VALUES_PER_COMMAND: ClassVar = 100

    def reset(self) -> None:
        super().reset()
        self.voltage_list = []
        self.buffer = []
        self.sweep = None
        self.elements: set[str] = set()
        self.functions = {"VOLT", "CURR"}  # those that are measured

    @command(":SOURce#:LIST:VOLTage")
    def _start_list(self, arguments: list[str]) -> None:
        self.voltage_list = []
        self._extend_list(arguments)

    @command(":SOURce#:LIST:VOLTage:APPend")
    def _extend_list(self, arguments: list[str]) -> None:
        if len(arguments) > self.VALUES_PER_COMMAND or len(self.voltage_list) + len(arguments) > _LIST_LENGTH:
            raise Refusal(-223, "Too much data")
        self.voltage_list += [self.check("list_level", to_number(word)) for word in arguments]

    @command(":SOURce#:LIST:VOLTage:POINts?")
    def _list_length(self, _: list[str]) -> str:
        return str(len(self.voltage_list))

    def choose_elements(self, arguments: list[str]) -> None:
        self.elements = {short_form(word, *_ELEMENTS) for word in arguments}

    def time_stamp(self, taken: Measurement) -> float:
        return taken.instant - self.rig.sky.started

    def status_word(self, taken: Measurement) -> int:
        raise NotImplementedError

    def show_readings(self, readings: list[Measurement]) -> str:
        return ",".join(f"{field:+.6E}" for taken in readings for field in self._fields(taken))

    def _fields(self, taken: Measurement) -> list[float]:
        def shown(function: str, value: float) -> float:
            if function in self.functions:
                return OVERFLOW if taken.overflow else value
            return taken.level if self.function == function else NOT_A_NUMBER

        values = {
            "VOLT": shown("VOLT", taken.voltage),
            "CURR": shown("CURR", taken.current),
            "RES": NOT_A_NUMBER,
            "TIME": self.time_stamp(taken),
            "STAT": self.status_word(taken),
            "SOUR": taken.level,
        }
        return [value for element, value in values.items() if element in self.elements]
