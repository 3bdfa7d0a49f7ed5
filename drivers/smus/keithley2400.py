"""Keithley Series 2400 SourceMeters: 2400 to 2440, the 2430 in its DC mode."""

import math
import time
from collections.abc import Sequence
from typing import ClassVar

from drivers.instrument import number, on_off
from drivers.smus.base import RELAY_TIME, in_batches, listed
from drivers.smus.guarded import GuardedSmu
from drivers.smus.lists import HoldingSmu, is_ramp
from drivers.source import Envelope, Ranges, Reading
from drivers.status import PointStatus

# Bits of a reading's status word.
_OVER_RANGE = 1
_TRIPS = {1 << 4: "over-voltage"}
_COMPLIANCE = 1 << 3 | 1 << 16  # the programmed limit, or the fixed range's

_LOWEST_RANGE = 1e-6  # A
_LATEST_FINE_STAMP = 1000.0  # s; later time stamps lose their milliseconds, as they have seven digits
_VALUES_PER_SERIAL_COMMAND = 16  # a short line, as the port may have no flow control
_LONGEST_SERIAL_LIST = 100  # points, or a second at 9600 baud; a longer ramp is sent by its ends


class Keithley2400(GuardedSmu, HoldingSmu):
    # The power limits are for sinking without a pause, which heats these instruments more than sourcing.
    CAN_INVERT = True
    MODELS: ClassVar = {
        "2400": Envelope(((21, 1.05), (210, 0.105)), power=12),
        "2400-C": Envelope(((21, 1.05), (210, 0.105)), power=12),
        "2400-LV": Envelope(((21, 1.05),), power=12),
        "2401": Envelope(((21, 1.05),), power=12),
        "2410": Envelope(((21, 1.05), (1100, 0.021)), power=12),
        "2420": Envelope(((21, 3.15), (63, 1.05)), power=40),
        # By the manual's equation for overheating, these two sink 1.89 A at 20 V in a room at 30 °C.
        "2425": Envelope(((21, 3.15), (105, 1.05)), power=37),
        "2430": Envelope(((21, 3.15), (105, 1.05)), power=37),
        "2440": Envelope(((10.5, 5.25), (42, 1.05)), power=32),
    }

    PROTECTION_STEPS: ClassVar = {
        "2400": (20, 40, 60, 80, 100, 120, 160),
        "2400-C": (20, 40, 60, 80, 100, 120, 160),
        "2400-LV": (20,),
        "2401": (20,),
        "2410": (20, 40, 100, 200, 300, 400, 500),
        "2420": (6, 12, 18, 24, 30, 36, 48),
        "2425": (10, 20, 30, 40, 50, 60, 80),
        "2430": (10, 20, 30, 40, 50, 60, 80),
        "2440": (4, 8, 12, 16, 20, 24, 32),
    }

    CONVERSIONS = 2
    ZEROES_EACH_READING = True
    STAMPS_RUN_ON = True

    def reset(self) -> None:
        self.send("*RST;*CLS;:OUTP:SMOD HIMP")  # one message, as the off state after a reset loads the cell

    def configure(self) -> None:
        self.send(
            ":OUTP:SMOD HIMP",
            f":ROUT:TERM {'REAR' if self.options.rear_terminals else 'FRON'}",
            f":SYST:RSEN {on_off(self.options.four_wire)}",
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT:DC","CURR:DC"',
        )
        self.restore_integration()
        self.send(
            ":FORM:ELEM VOLT,CURR,TIME,STAT",
            ":TRIG:COUN 1",
            ":SOUR:DEL 0",
        )

    def send_nplc(self, nplc: float) -> None:
        self.send(f":SENS:CURR:NPLC {number(nplc)}")  # it holds for every function

    def send_auto_zero(self, is_on: bool) -> None:
        self.send(f":SYST:AZER:STAT {on_off(is_on)}")
        if not is_on:
            self.send(":SYST:AZER:STAT ONCE")

    def set_sensing(self, four_wire: bool) -> None:
        self.send(f":SYST:RSEN {on_off(four_wire)}")

    def limit_current(self, current: float, auto: bool = False) -> None:
        # The limit may not be under 0.1 % of the range, and the range may not exceed the limit's.
        self.send(
            f":SENS:CURR:RANG {number(_LOWEST_RANGE)};:SENS:CURR:PROT {number(current)}",
            ":SENS:CURR:RANG:AUTO ON" if auto else f":SENS:CURR:RANG {number(current)}",
        )

    def _protect(self, voltage: float, current: float) -> None:
        """Cap the output. It powers up with no cap, and takes a level between two steps for the lower."""
        step = self.protection_step(voltage, current)
        self.send(f":SOUR:VOLT:PROT {'MAX' if step is None else step}")

    def force_current(self, current: float, voltage_limit: float) -> Reading:
        self._protect(voltage_limit, current)
        self.send(":SOUR:FUNC CURR", ":SOUR:CURR 0", f":SENS:VOLT:PROT {number(voltage_limit)}")
        if current:
            self.send(f":SOUR:CURR {number(self.turned(current))}")
        self.send(":OUTP ON")
        time.sleep(RELAY_TIME)
        return self.read()

    def switch_on(self, voltage: float, ranges: Ranges) -> None:
        self._protect(ranges.voltage, ranges.current)
        self.send(":SOUR:FUNC VOLT", ":SOUR:VOLT:MODE FIX", f":SOUR:VOLT:RANG {number(ranges.voltage)}")
        self.limit_current(ranges.current, ranges.auto)
        self.send(f":SOUR:VOLT {number(self.turned(voltage))}", ":OUTP ON")
        time.sleep(RELAY_TIME)

    def set_voltage(self, voltage: float) -> None:
        self.send(f":SOUR:VOLT {number(self.turned(voltage))}")

    def read(self) -> Reading:
        voltage, current, self._latest_stamp, word = self.ask_numbers(":READ?", 4, self.reading_time)
        return self.reading(voltage, current, word)

    def start_list(self, voltages: Sequence[float], delay: float) -> None:
        if self._latest_stamp > _LATEST_FINE_STAMP:
            self.send(":SYST:TIME:RES")
            self._latest_stamp = -math.inf
        if self.link.is_serial and len(voltages) > _LONGEST_SERIAL_LIST and is_ramp(voltages):
            mode = "SWE"
            self._load_ramp(voltages)
        else:
            mode = "LIST"
            self._load_list(voltages)
        self.send(
            f":SOUR:VOLT {number(voltages[0])};:SOUR:VOLT:MODE {mode};"
            f":SOUR:DEL {number(delay)};:TRIG:COUN {len(voltages)}"
        )
        self.link.write(":INIT")

    def _load_ramp(self, voltages: Sequence[float]) -> None:
        self.send(
            f":SOUR:VOLT:STAR {number(voltages[0])};:SOUR:VOLT:STOP {number(voltages[-1])};"
            f":SOUR:SWE:POIN {len(voltages)}"
        )

    def _load_list(self, voltages: Sequence[float]) -> None:
        size = _VALUES_PER_SERIAL_COMMAND if self.link.is_serial else self.VALUES_PER_COMMAND
        first, *others = in_batches(voltages, size)
        self.send(f":SOUR:LIST:VOLT {listed(first)}")
        for batch in others:
            self.send(f":SOUR:LIST:VOLT:APP {listed(batch)}")

    @property
    def fetch_query(self) -> str:
        return ":FETC?"

    def end_output(self) -> None:
        self.send(":OUTP OFF")  # with no ^C, as the readings are still wanted

    def send_off(self) -> None:
        if self._running is not None and self.link.is_serial:
            self.link.distrust()  # so that a ^C goes first
        self.link.break_in()
        self.link.write(":ABOR;:OUTP OFF")

    def is_on(self) -> bool:
        return self.ask_state(":OUTP?")

    def status_of(self, word: int) -> PointStatus:
        self.check_trips(word, _TRIPS)
        return PointStatus.of(compliance=word & _COMPLIANCE, overflow=word & _OVER_RANGE)
