"""Siglent SDL1020X and SDL1030X electronic loads. They ignore bad values in silence, so settings are read back."""

from typing import ClassVar

from drivers.instrument import number, on_off
from drivers.loads.base import Load, Mode
from drivers.source import Envelope, Ranges
from drivers.status import PointStatus

_ERROR_BITS = {4: "query error", 8: "device error", 16: "execution error", 32: "command error"}


class SiglentSDL1000X(Load):
    MODELS: ClassVar = {
        f"{model}{edition}": Envelope(((150, 30),), power, least_resistance=0.03, least_voltage=0.05)
        for model, power in (("SDL1020X", 200), ("SDL1030X", 300))
        for edition in ("", "-E")
    }

    def configure(self) -> None:
        self.send(f":SYST:SENS {on_off(self.options.four_wire)}", ":VOLT:LEV:ON 0")

    def select(self, mode: Mode, ranges: Ranges) -> None:
        self.send(f":SOUR:FUNC {mode}")
        # Each mode has its own pair of ranges.
        for header, value in (
            (f":{mode}:VRANG", 36 if ranges.voltage <= 36 else 150),
            (f":{mode}:IRANG", 5 if ranges.current <= 5 else 30),
        ):
            self.send(f"{header} {value}")
            self.confirm(header, value)

    def set_level(self, mode: Mode, level: float) -> None:
        self.link.write(f"{self.ROOT}:{mode} {number(level)}")
        self.confirm(f"{self.ROOT}:{mode}", level, resolution=0.002)

    def regulation(self) -> PointStatus:
        self.require_on()  # it has no status register; a trip only switches the input off
        return PointStatus.OK

    def pending_errors(self) -> list[str]:
        word = self.ask_integer("*ESR?")
        return [name for mask, name in _ERROR_BITS.items() if word & mask]
