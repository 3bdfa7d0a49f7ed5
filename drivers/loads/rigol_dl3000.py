"""Rigol DL3021 and DL3031 electronic loads."""

from typing import ClassVar

from drivers.instrument import number
from drivers.loads.base import Load
from drivers.source import Envelope, Ranges


class RigolDL3000(Load):
    MODELS: ClassVar = {
        "DL3021": Envelope(((150, 40),), power=200, least_resistance=1 / 40, least_voltage=0.05),
        "DL3031": Envelope(((150, 60),), power=350, least_resistance=1.3 / 60, least_voltage=0.05),
    }
    TRIPS: ClassVar = {1: "over-current", 3: "over-power", 12: "over-voltage", 13: "shutdown"}

    def reset(self) -> None:
        self.link.write("*RST")
        self.send("*CLS", f":SOUR:SENS {self.options.four_wire:d}", ":SOUR:CURR:VON 0")

    def select_constant_voltage(self, ranges: Ranges) -> None:
        self.send(
            ":SOUR:FUNC VOLT",
            f":SOUR:VOLT:RANG {15 if ranges.voltage <= 15 else 150}",
            f":SOUR:VOLT:ILIM {number(ranges.current)}",
        )
