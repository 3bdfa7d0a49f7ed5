"""Keithley 2450, 2460, 2461 and 2470 SourceMeters, in their SCPI language."""

import time
from collections.abc import Sequence
from typing import ClassVar

from drivers.errors import SetupError
from drivers.instrument import number, on_off
from drivers.smus.base import RELAY_TIME, in_batches, listed
from drivers.smus.guarded import GuardedSmu
from drivers.smus.lists import PolledSmu
from drivers.source import Envelope, Ranges, Reading
from drivers.status import PointStatus

# Bits of a reading's source status.
_TRIPS = {4: "over-voltage", 16: "over-temperature"}
_COMPLIANCE = 32
_OUTPUT_ON = 128

_SHORTEST_DELAY = 50e-6  # s; a list takes this or more, or else 0
_SLOW_RANGES = 105e-9  # A; up to here a range takes 50 to 150 ms to settle
_DECADE_RANGES = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)  # A; all but the highest
_LEAST_LIMIT_OF_2470 = 0.106  # of a fixed range
_HIGH_CURRENT = Envelope(((7.35, 7.35), (10.5, 5.25), (21, 4.2), (105, 1.05)), power=100)


class Keithley2450(GuardedSmu, PolledSmu):
    CAN_INVERT = True
    MODELS: ClassVar = {
        "2450": Envelope(((21, 1.05), (210, 0.105))),
        "2460": _HIGH_CURRENT,
        "2461": _HIGH_CURRENT,
        "2470": Envelope(((21, 1.05), (210, 0.105)), power=20),  # its 1 kV range is not used
    }

    PROTECTION_STEPS: ClassVar = {
        "2450": (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180),
        "2460": (2, 5, 10, 20, 40, 60, 80),
        "2461": (2, 5, 10, 20, 40, 60, 80),
        "2470": (20, 40, 100, 200, 300, 400, 500),
    }

    CONVERSIONS = 2  # the source is read back first

    def greet(self) -> None:
        self.link.write(":ABOR;:OUTP OFF")  # the question can wait
        language = self.link.query("*LANG?")
        if language != "SCPI":
            self.link.write("smu.source.output=smu.OFF")
            raise SetupError(f"{self} speaks {language}. Set its command set to SCPI, and restart it.")

    def reset(self) -> None:
        self.send("*RST;*CLS;:OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP")

    def configure(self) -> None:
        self.send(f":ROUT:TERM {'REAR' if self.options.rear_terminals else 'FRON'}")
        for function in ("VOLT", "CURR"):  # each function has its own settings
            self.send(
                f":OUTP:{function}:SMOD HIMP",
                f":SENS:{function}:RSEN {on_off(self.options.four_wire)}",
            )
        self.restore_integration()
        self.send(":SOUR:VOLT:READ:BACK ON", ":SOUR:VOLT:DEL 0")

    def send_nplc(self, nplc: float) -> None:
        self.send(f":SENS:VOLT:NPLC {number(nplc)}", f":SENS:CURR:NPLC {number(nplc)}")

    def send_auto_zero(self, is_on: bool) -> None:
        self.send(f":SENS:VOLT:AZER {on_off(is_on)}", f":SENS:CURR:AZER {on_off(is_on)}")
        if not is_on:
            self.send(":SENS:AZER:ONCE")

    def set_sensing(self, four_wire: bool) -> None:
        self.send(f":SENS:VOLT:RSEN {on_off(four_wire)};:SENS:CURR:RSEN {on_off(four_wire)}")

    def limit_current(self, current: float, auto: bool = False) -> None:
        if not auto:
            current = self._limit_for_fixed_range(current)
        self.send(
            ':SENS:FUNC "CURR"',  # first, as choosing it can change the source function
            ":SOUR:FUNC VOLT",
            ":SENS:CURR:RANG:AUTO ON" if auto else f":SENS:CURR:RANG {number(current)}",
            f":SOUR:VOLT:ILIM {number(current)}",  # after the range, which can lower it
        )
        self.confirm(":SOUR:VOLT:ILIM", current)

    def _limit_for_fixed_range(self, current: float) -> float:
        """A limit [A] just above one range is too small for a 2470's next, so it is lowered to that range."""
        if self.identity.model == "2470":
            for full_scale in _DECADE_RANGES:
                if full_scale < current <= _LEAST_LIMIT_OF_2470 * 10 * full_scale:
                    return full_scale
        return current

    def _protect(self, voltage: float, current: float) -> None:
        """Cap the output, whichever function is sourced."""
        step = self.protection_step(voltage, current)
        self.send(":SOUR:VOLT:PROT NONE" if step is None else f":SOUR:VOLT:PROT PROT{step}")

    def force_current(self, current: float, voltage_limit: float) -> Reading:
        self._protect(voltage_limit, current)
        # The measure function first, as choosing it can change the source function.
        self.send(
            ':SENS:FUNC "VOLT"',
            ":SOUR:FUNC CURR",
            ":SOUR:CURR 0",
            f":SOUR:CURR:VLIM {number(voltage_limit)}",
        )
        if current:
            self.send(f":SOUR:CURR {number(self.turned(current))}")
        self.send(":OUTP ON")
        time.sleep(RELAY_TIME)
        voltage, word = self.ask_numbers(':READ? "defbuffer1",READ,SOURSTAT', 2, self.reading_time)
        return self.reading(voltage, self.turned(current), word)

    def switch_on(self, voltage: float, ranges: Ranges) -> None:
        self._protect(ranges.voltage, ranges.current)
        self.send(f":SOUR:VOLT:RANG {number(ranges.voltage)}")
        self.limit_current(ranges.current, ranges.auto)
        if ranges.auto or ranges.current <= _SLOW_RANGES:
            self.send(":SOUR:VOLT:DEL:AUTO ON")  # `configure` has set a delay, which turns this off
        self.send(f":SOUR:VOLT {number(self.turned(voltage))}", ":OUTP ON")
        time.sleep(RELAY_TIME)

    def set_voltage(self, voltage: float) -> None:
        self.send(f":SOUR:VOLT {number(self.turned(voltage))}")

    def read(self) -> Reading:
        voltage, current, word = self.ask_numbers(
            ':READ? "defbuffer1",SOUR,READ,SOURSTAT', 3, self.reading_time
        )
        return self.reading(voltage, current, word)

    def start_list(self, voltages: Sequence[float], delay: float) -> None:
        if delay:
            delay = max(delay, _SHORTEST_DELAY)
        first, *others = in_batches(voltages, self.VALUES_PER_COMMAND)
        self.send(":TRAC:CLE", f":SOUR:LIST:VOLT {listed(first)}")
        for batch in others:
            self.send(f":SOUR:LIST:VOLT:APP {listed(batch)}")
        # From the first value, once, and not ending at a point in compliance.
        self.send(f":SOUR:SWE:VOLT:LIST 1,{number(delay)},1,OFF", ":INIT")

    def is_sweeping(self) -> bool:
        return self.link.query(":TRIG:STAT?").partition(";")[0] in ("RUNNING", "WAITING", "BUILDING")

    def points_taken(self) -> int:
        return self.ask_integer(":TRAC:ACT?")

    def points_query(self, first: int, last: int) -> str:
        return f':TRAC:DATA? {first},{last},"defbuffer1",SOUR,READ,REL,SOURSTAT'

    def end_list(self) -> None:
        self.send(":ABOR")

    def send_off(self) -> None:
        self.link.write(":ABOR;:OUTP OFF")

    def is_on(self) -> bool:
        return self.ask_state(":OUTP?")

    def status_of(self, word: int) -> PointStatus:
        self.check_trips(word, _TRIPS)
        if not word & _OUTPUT_ON:
            raise self.switched_off()
        return PointStatus.of(compliance=word & _COMPLIANCE)
