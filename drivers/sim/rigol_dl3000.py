"""A simulated Rigol DL3021 or DL3031."""

from typing import Any, ClassVar

from drivers.sim.load import LOAD_SETTINGS, Rating, SimulatedLoad
from drivers.sim.scpi import numeric, switch


class RigolDL3000(SimulatedLoad):
    IDENTITY = "RIGOL TECHNOLOGIES,{model},SIMULATED,00.01.05.00.01"
    RATINGS: ClassVar = {"DL3021": Rating(150, 40, 200, 1 / 40), "DL3031": Rating(150, 60, 350, 1.3 / 60)}
    SETTINGS: ClassVar = LOAD_SETTINGS | {
        "[:SOURce]:SENSe": switch("four_wire", False),
        "[:SOURce]:VOLTage:RANGe": numeric("voltage_range", 150, 0),
        "[:SOURce]:VOLTage:ILIMt": numeric("current_limit", 40, 0),
        "[:SOURce]:CURRent:RANGe": numeric("current_range", 40, 0, 60),
        "[:SOURce]:CURRent:VON": numeric("start_voltage", 0.5, 0, 150),
    }

    def check(self, attribute: str, value: Any) -> Any:
        value = super().check(attribute, value)
        return (15 if value <= 15 else 150) if attribute == "voltage_range" else value

    def show(self, attribute: str) -> str:
        return f"C{self.function[0]}" if attribute == "function" else super().show(attribute)
