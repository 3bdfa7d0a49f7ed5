"""A simulated Keysight 34461A or 34465A."""

from typing import ClassVar

from drivers.sim.meter import SimulatedMeter
from drivers.sim.scpi import command, numeric, switch, to_number


class Keysight34461A(SimulatedMeter):
    IDENTITY = "Keysight Technologies,{model},SIMULATED,A.03.00-02.40-03.00-00.52-02-01"
    NO_ERROR = '+0,"No error"'
    SETTINGS: ClassVar = {
        **{
            f"[:SENSe]:{function}:NPLCycles": numeric("nplc", 10, 0.02, 100)
            for function in ("VOLTage[:DC]", "RESistance", "FRESistance", "TEMPerature")
        },
        "[:SENSe]:VOLTage[:DC]:ZERO:AUTO": switch("autozero", True),
        "[:SENSe]:VOLTage[:DC]:IMPedance:AUTO": switch("high_input_impedance", False),
    }
    nplc: float

    def reset(self) -> None:
        self._configure("VOLT", [], 1000)

    def _configure(self, function: str, arguments: list[str], largest: float) -> None:
        super().reset()
        self.function = function
        self.full_scale = to_number(arguments[0], 0, largest) if arguments else None

    @command(":CONFigure[:VOLTage]:DC")
    def _configure_voltage(self, arguments: list[str]) -> None:
        self._configure("VOLT", arguments, 1000)

    @command(":CONFigure:RESistance")
    def _configure_two_wire(self, arguments: list[str]) -> None:
        self._configure("RES", arguments, 1e8)

    @command(":CONFigure:FRESistance")
    def _configure_four_wire(self, arguments: list[str]) -> None:
        self._configure("FRES", arguments, 1e8)

    @command(":READ?")
    def _read(self, _: list[str]) -> str:
        return self.sample(self.function, self.full_scale, self.nplc)
