"""A simulated Keithley 2400, 2401, 2420 or 2440."""

from typing import Any, ClassVar

from drivers.sim.scpi import (
    NOT_A_NUMBER,
    OVERFLOW,
    Refusal,
    ScpiInstrument,
    choice,
    command,
    numeric,
    only,
    out_of_range,
    short_form,
    switch,
    to_number,
)
from drivers.sim.smu import Measurement, SimulatedSmu

_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_FUNCTIONS = ("VOLTage[:DC]", "CURRent[:DC]", "RESistance")
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


class Keithley2400(SimulatedSmu, ScpiInstrument):
    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {model},SIMULATED,C34   Sep 21 2016 15:30:00/A02  /K/J"
    CORNERS: ClassVar = {
        "2400": ((21, 1.05), (210, 0.105)),
        "2401": ((21, 1.05),),
        "2420": ((21, 3.15), (63, 1.05)),
        "2440": ((10.5, 5.25), (42, 1.05)),
    }
    SETTINGS: ClassVar = {
        ":OUTPut#[:STATe]": switch("output_on", False),
        ":OUTPut#:SMODe": choice("off_state", "NORMal", "HIMPedance", "ZERO", "GUARd"),
        ":ROUTe:TERMinals": choice("terminals", "FRONt", "REAR"),
        ":SYSTem:RSENse": switch("four_wire", False),
        ":SOURce#:FUNCtion[:MODE]": choice("function", "VOLTage", "CURRent"),
        ":SOURce#:VOLTage:MODE": choice("voltage_mode", "FIXed", "LIST"),
        f":SOURce#:VOLTage{_LEVEL}": numeric("voltage_level", 0),
        f":SOURce#:CURRent{_LEVEL}": numeric("current_level", 0),
        ":SOURce#:VOLTage:RANGe": numeric("voltage_range", 10),
        ":SOURce#:VOLTage:RANGe:AUTO": switch("voltage_autorange", True),
        ":SOURce#:DELay": numeric("delay", 0.001, 0, 9999.999),
        "[:SENSe#]:CURRent[:DC]:PROTection[:LEVel]": numeric("current_limit", 105e-6, 1e-9),
        "[:SENSe#]:VOLTage[:DC]:PROTection[:LEVel]": numeric("voltage_limit", 21, 2e-4),
        "[:SENSe#]:CURRent[:DC]:RANGe[:UPPer]": numeric("current_range", 105e-6, 0),
        "[:SENSe#]:CURRent[:DC]:RANGe:AUTO": switch("current_autorange", True),
        "[:SENSe#]:CURRent[:DC]:NPLCycles": numeric("nplc", 1, 0.01, 10),
        "[:SENSe#]:VOLTage[:DC]:NPLCycles": numeric("nplc", 1, 0.01, 10),
        "[:SENSe#]:FUNCtion:CONCurrent": switch("concurrent", True),
        ":TRIGger[:SEQuence#]:COUNt": numeric("trigger_count", 1, 1, 2500),
    }
    voltage_mode: str
    voltage_autorange: bool
    current_range: float
    concurrent: bool
    delay: float
    trigger_count: float

    def reset(self) -> None:
        super().reset()
        self.elements = {"VOLT", "CURR", "RES", "TIME", "STAT"}
        self.measured = {"CURR"}
        self.voltage_list: list[float] = []

    def check(self, attribute: str, value: Any) -> Any:
        self.within_envelope(attribute, value)
        if attribute in ("four_wire", "terminals"):
            self.output_on = False
        elif attribute == "voltage_range":
            self.voltage_autorange = False
        elif (
            attribute == "voltage_level"
            and not self.voltage_autorange
            and abs(value) > 1.05 * self.voltage_range
        ):
            raise out_of_range()
        elif attribute == "current_range":
            if _current_range(value) > _current_range(self.current_limit):
                raise Refusal(824, "Cannot exceed compliance range")
            self.current_autorange = False
        return value

    def effective_current_limit(self) -> float:
        limit = super().effective_current_limit()
        return limit if self.current_autorange else min(limit, _current_range(self.current_range))

    @command("[:SENSe#]:FUNCtion[:ON]")
    def _enable_functions(self, arguments: list[str]) -> None:
        functions = {short_form(word, *_FUNCTIONS) for word in arguments}
        self.measured = (
            self.measured | functions if self.concurrent else {short_form(only(arguments), *_FUNCTIONS)}
        )

    @command(":FORMat:ELEMents[:SENSe#]")
    def _choose_elements(self, arguments: list[str]) -> None:
        self.elements = {short_form(word, *_ELEMENTS) for word in arguments}

    @command(":SOURce#:LIST:VOLTage")
    def _start_list(self, arguments: list[str]) -> None:
        self.voltage_list = []
        self._extend_list(arguments)

    @command(":SOURce#:LIST:VOLTage:APPend")
    def _extend_list(self, arguments: list[str]) -> None:
        if len(arguments) > 100 or len(self.voltage_list) + len(arguments) > 2500:
            raise Refusal(-223, "Too much data")
        self.voltage_list += [self.check("voltage_level", to_number(word)) for word in arguments]

    @command(":SOURce#:LIST:VOLTage:POINts?")
    def _list_length(self, _: list[str]) -> str:
        return str(len(self.voltage_list))

    @command(":ABORt")
    def _abort(self, _: list[str]) -> None:
        """Readings block the parser, so nothing is ever left to abort."""

    @command(":MEASure:CURRent[:DC]?")
    def _measure_current(self, arguments: list[str]) -> str:
        self.output_on = True
        self.measured |= {"CURR"}
        return self._read(arguments)

    @command(":READ?")
    def _read(self, _: list[str]) -> str:
        if not self.output_on:
            raise Refusal(803, "Output disabled")
        listed = self.voltage_list if self.function == "VOLT" and self.voltage_mode == "LIST" else []
        fields = []
        for count in range(int(self.trigger_count)):
            self.rig.take(self.delay)
            fields += self._fields(self.measure(listed[count % len(listed)] if listed else None))
        return ",".join(f"{field:+.6E}" for field in fields)

    def _fields(self, taken: Measurement) -> list[float]:
        def shown(function: str, value: float) -> float:
            if function in self.measured:
                return OVERFLOW if taken.overflow else value
            return taken.level if self.function == function else NOT_A_NUMBER

        by_range = self.effective_current_limit() < self.current_limit and self.function == "VOLT"
        status = taken.overflow | taken.limited << (16 if by_range else 3) | self.tripped << 4
        values = {
            "VOLT": shown("VOLT", taken.voltage),
            "CURR": shown("CURR", taken.current),
            "RES": NOT_A_NUMBER,
            "TIME": self.uptime(taken.instant),
            "STAT": status | 1 << (14 if self.function == "VOLT" else 15),
        }
        return [value for element, value in values.items() if element in self.elements]


def _current_range(amperes: float) -> float:
    """The full scale of the range that holds `amperes`."""
    return next((scale for decade in range(-6, 1) if abs(amperes) <= (scale := 1.05 * 10.0**decade)), 5.25)
