"""Keysight B2900 series source-measure units."""

import time
from collections.abc import Sequence
from typing import ClassVar

from drivers.instrument import number, on_off
from drivers.smus.base import RELAY_TIME, listed
from drivers.smus.guarded import GuardedSmu
from drivers.smus.lists import HoldingSmu
from drivers.source import Envelope, Ranges, Reading
from drivers.status import PointStatus

# Bits of a reading's status word.
_TRIPS = {8: "over-voltage", 16: "over-current", 32: "over-temperature"}
_COMPLIANCE = 2 | 4
_OVER_RANGE = 8192

_CORNERS = ((6, 3.03), (21, 1.515), (210, 0.105))


class KeysightB2900(GuardedSmu, HoldingSmu):
    CAN_INVERT = True
    MODELS: ClassVar = {
        "B2901A": Envelope(_CORNERS),
        "B2901B": Envelope(_CORNERS),
        "B2901BL": Envelope(((21, 1.515),)),
        "B2902A": Envelope(_CORNERS, channels=2),
        "B2902B": Envelope(_CORNERS, channels=2),
        "B2910BL": Envelope(((21, 1.515), (210, 0.105))),
        "B2911A": Envelope(_CORNERS),
        "B2912A": Envelope(_CORNERS, channels=2),
    }
    HAS_AUTO_ZERO = False

    def send_to_channel(self, *commands: str) -> None:
        """Send commands in which # stands for the channel's number."""
        self.send(*map(self._on_channel, commands))

    def _on_channel(self, command: str) -> str:
        return command.replace("#", str(self.options.channel))

    def reset(self) -> None:
        self.send_to_channel("*RST;*CLS;:OUTP#:OFF:MODE HIZ")

    def configure(self) -> None:
        self.send_to_channel(
            ":OUTP#:OFF:MODE HIZ",
            ":OUTP#:ON:AUTO 0",  # or a measurement would switch the output on
            f":SENS#:REM {on_off(self.options.four_wire)}",
            ':SENS#:FUNC:ON "VOLT"',
            ':SENS#:FUNC:ON "CURR"',
        )
        self.restore_integration()
        self.send_to_channel(
            ":FORM:ELEM:SENS VOLT,CURR,TIME,STAT",
            ":SOUR#:FUNC:TRIG:CONT ON",  # stay at a list's last value
            ":TRIG#:ALL:SOUR AINT",
            ":TRIG#:ALL:COUN 1",
            ":TRIG#:ACQ:DEL 0",
        )

    def send_nplc(self, nplc: float) -> None:
        self.send_to_channel(f":SENS#:CURR:NPLC {number(nplc)}")

    def set_sensing(self, four_wire: bool) -> None:
        self.send_to_channel(f":SENS#:REM {on_off(four_wire)}")

    def limit_current(self, current: float, auto: bool = False) -> None:
        self.send_to_channel(f":SENS#:CURR:PROT {number(current)}", f":SENS#:CURR:RANG:AUTO {on_off(auto)}")
        if not auto:
            self.send_to_channel(f":SENS#:CURR:RANG {number(current)}")

    def force_current(self, current: float, voltage_limit: float) -> Reading:
        self.send_to_channel(
            ":SOUR#:FUNC:MODE CURR",
            ":SOUR#:CURR 0",
            f":SENS#:VOLT:PROT {number(voltage_limit)}",
        )
        if current:
            self.send_to_channel(f":SOUR#:CURR {number(self.turned(current))}")
        self.send_to_channel(":OUTP# ON")
        time.sleep(RELAY_TIME)
        return self.read()

    def switch_on(self, voltage: float, ranges: Ranges) -> None:
        self.send_to_channel(
            ":SOUR#:FUNC:MODE VOLT",
            ":SOUR#:VOLT:MODE FIX",
            f":SOUR#:VOLT:RANG:AUTO OFF;:SOUR#:VOLT:RANG {number(ranges.voltage)}",
        )
        self.limit_current(ranges.current, ranges.auto)
        self.send_to_channel(f":SOUR#:VOLT {number(self.turned(voltage))}", ":OUTP# ON")
        time.sleep(RELAY_TIME)

    def set_voltage(self, voltage: float) -> None:
        self.send_to_channel(f":SOUR#:VOLT {number(self.turned(voltage))}")

    def read(self) -> Reading:
        voltage, current, _, word = self.ask_numbers(self._on_channel(":MEAS? (@#)"), 4, self.reading_time)
        self.require_on()
        return self.reading(voltage, current, word)

    def start_list(self, voltages: Sequence[float], delay: float) -> None:
        self.send_to_channel(
            f":SOUR#:VOLT:MODE LIST;:TRIG#:ACQ:DEL {number(delay)}",
            f":SOUR#:LIST:VOLT {listed(voltages)};:TRIG#:ALL:COUN {len(voltages)}",
        )
        self.link.write(self._on_channel(":INIT (@#)"))

    @property
    def fetch_query(self) -> str:
        return self._on_channel(":FETC:ARR? (@#)")

    def send_off(self) -> None:
        self.link.write(self._on_channel(":ABOR (@#);:OUTP# OFF"))

    def is_on(self) -> bool:
        return self.ask_state(self._on_channel(":OUTP#?"))

    def status_of(self, word: int) -> PointStatus:
        self.check_trips(word, _TRIPS)
        return PointStatus.of(compliance=word & _COMPLIANCE, overflow=word & _OVER_RANGE)
