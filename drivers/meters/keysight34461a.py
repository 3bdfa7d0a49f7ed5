"""Keysight Truevolt multimeters."""

from drivers.instrument import number
from drivers.meters.base import Meter


class Keysight34461A(Meter):
    MODELS = ("34461A", "34465A")

    def configure(self) -> None:
        (signal,) = self.inputs
        self.send("*RST;*CLS")
        # CONF resets the settings that follow it.
        self.send(
            f"CONF:{signal.function} {number(signal.range)}", f"{signal.function}:NPLC {number(signal.nplc)}"
        )
        if signal.function == "VOLT:DC":
            self.send("VOLT:DC:ZERO:AUTO ON", "VOLT:DC:IMP:AUTO ON")
