"""Keithley 2400, 2401, 2420 and 2440 SourceMeters."""

import math
import time
from typing import ClassVar

from drivers.errors import InstrumentError
from drivers.instrument import number, on_off
from drivers.source import Envelope, PointStatus, Ranges, Reading, Source

_RELAY_TIME = 0.015  # s for the output relay to close
_OVERVOLTAGE = 1 << 4
_COMPLIANCE = 1 << 3 | 1 << 16  # the programmed limit, or the fixed range's
_OVER_RANGE = 1


class Keithley2400(Source):
    MODELS: ClassVar = {
        "2400": Envelope(((21, 1.05), (210, 0.105))),
        "2401": Envelope(((21, 1.05),)),
        "2420": Envelope(((21, 3.15), (63, 1.05))),
        "2440": Envelope(((10.5, 5.25), (42, 1.05))),
    }
    FOUR_QUADRANT = True
    SETTLING_TIME = 0.01

    def reset(self) -> None:
        # One message, as the off state after a reset loads the cell.
        self.send("*RST;*CLS;:OUTP:SMOD HIMP")
        self.send(
            f":ROUT:TERM {'REAR' if self.options.rear_terminals else 'FRON'}",
            f":SYST:RSEN {on_off(self.options.four_wire)}",
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT:DC","CURR:DC"',
            f":SENS:CURR:NPLC {number(self.options.nplc)}",
            ":FORM:ELEM VOLT,CURR,TIME,STAT",
        )

    def open_circuit_voltage(self, ranges: Ranges) -> Reading:
        self.send(
            ":SOUR:FUNC CURR",
            ":SOUR:CURR 0",
            f":SENS:VOLT:PROT {number(ranges.voltage)}",
            ":TRIG:COUN 1",
            ":SOUR:DEL 0",
            ":OUTP ON",
        )
        time.sleep(_RELAY_TIME)
        return self.read()

    def switch_on(self, voltage: float, ranges: Ranges) -> None:
        self.send(
            ":SOUR:FUNC VOLT",
            ":SOUR:VOLT:MODE FIX",
            f":SOUR:VOLT:RANG {number(ranges.voltage)}",
            f":SENS:CURR:PROT {number(ranges.current)}",  # before the range, which may not exceed it
            ":SENS:CURR:RANG:AUTO ON" if ranges.auto else f":SENS:CURR:RANG {number(ranges.current)}",
            f":SOUR:VOLT {number(voltage)}",
            ":OUTP ON",
        )
        time.sleep(_RELAY_TIME)

    def set_voltage(self, voltage: float) -> None:
        self.send(f":SOUR:VOLT {number(voltage)}")

    def read(self) -> Reading:
        voltage, current, _, word = self.ask_numbers(":READ?", 4, extra_time=self.options.nplc / 8)
        return self._reading(voltage, current, word)

    def send_off(self) -> None:
        self.link.break_in()
        self.link.write(":ABOR;:OUTP OFF")

    def is_on(self) -> bool:
        return self.ask_state(":OUTP?")

    def _reading(self, voltage: float, current: float, word: float, instant: float | None = None) -> Reading:
        bits = _OVER_RANGE if math.isnan(word) else int(word)
        if bits & _OVERVOLTAGE:
            raise InstrumentError(f"{self} hit its over-voltage protection.")
        status = PointStatus.COMPLIANCE if bits & _COMPLIANCE else PointStatus.OK
        if bits & _OVER_RANGE:
            status |= PointStatus.OVERFLOW
        return Reading.of(voltage, -current, status, instant)
