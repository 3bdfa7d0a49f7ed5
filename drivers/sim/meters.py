"""The simulated multimeters and scanners."""

import re
from dataclasses import dataclass
from typing import ClassVar

from drivers.sim.probes import ROOM_TEMPERATURE, Probe
from drivers.sim.rig import LINE_FREQUENCY, Rig
from drivers.sim.scpi import (
    OVERFLOW,
    Refusal,
    ScpiInstrument,
    Setting,
    choice,
    command,
    conflict,
    numeric,
    only,
    short_form,
    switch,
    to_number,
)

_FUNCTIONS = {"VOLTage[:DC]": "VOLT", "RESistance": "RES", "FRESistance": "FRES", "TEMPerature": "TEMP"}
_THERMOCOUPLES = ("J", "K", "T", "E", "N")
_KEYSIGHTS_WITH_THERMOCOUPLES = ("34465A", "34470A", "34970A", "34972A", "DAQ970A")
_OVER_RANGE = 1.2  # a meter reads up to this share of its range

# Standard deviations of a reading at 1 power-line cycle.
_TEMPERATURE_NOISE = 0.02  # K
_NOISE = 3e-6  # of the range


@dataclass
class InputSetup:
    """How one input is set up. `full_scale` is None when ranging automatically, `junction` when internal."""

    function: str = "VOLT"
    full_scale: float | None = None
    nplc: float = 10.0
    thermocouple: str = "J"
    junction: float | None = None


class SimulatedMeter(ScpiInstrument):
    def __init__(self, rig: Rig, model: str, channel: int = 1) -> None:
        self.probes: dict[int | None, Probe] = {}  # by channel; None is the front terminals
        super().__init__(rig, model, channel)

    def sample(self, setup: InputSetup, channel: int | None = None) -> str:
        self.readings_taken += 1
        instant = self.rig.take(setup.nplc / LINE_FREQUENCY)
        value = self._signal(setup, channel, instant)
        if value is None or self.overflowing:
            return f"{OVERFLOW:+.8E}"
        if setup.function == "TEMP" and setup.junction is not None:
            value += setup.junction - ROOM_TEMPERATURE
        sigma = _TEMPERATURE_NOISE if setup.function == "TEMP" else _NOISE * (setup.full_scale or abs(value))
        return f"{self.rig.noisy(value, sigma / setup.nplc**0.5):+.8E}"

    def _signal(self, setup: InputSetup, channel: int | None, instant: float) -> float | None:
        """The true value at an input [V, Ω or °C]; None if it is open or beyond the range."""
        probe = self.probes.get(channel)
        if probe is None:
            return None
        function = setup.function
        if function == "TEMP":
            function += setup.thermocouple
        value = probe.seen_as(function, instant)
        if value is not None and setup.full_scale and abs(value) > _OVER_RANGE * setup.full_scale:
            return None
        return value


class _KeysightMeter(SimulatedMeter):
    """CONF chooses a function and resets its settings. A scanner's commands end in a channel list."""

    NO_ERROR = '+0,"No error"'

    def reset(self) -> None:
        super().reset()
        self.inputs: dict[int | None, InputSetup] = {}

    def channels(self, arguments: list[str]) -> list[int | None]:
        """The channels that a command is for, taken off its `arguments`."""
        return [None]

    def _setups(self, arguments: list[str]) -> list[InputSetup]:
        return [self.inputs.setdefault(channel, InputSetup()) for channel in self.channels(arguments)]

    def configure(self, function: str, arguments: list[str]) -> None:
        for channel in self.channels(arguments):
            setup = InputSetup(function)
            self.inputs[channel] = setup
            if function == "TEMP":
                if (
                    self.model not in _KEYSIGHTS_WITH_THERMOCOUPLES
                    or len(arguments) != 2
                    or short_form(arguments[0], "TCouple") != "TC"
                ):
                    raise Refusal(-224, "Illegal parameter value")
                setup.thermocouple = short_form(arguments[1], *_THERMOCOUPLES)
            elif arguments:
                setup.full_scale = to_number(arguments[0], 0, 1e8)

    @command(":CONFigure[:VOLTage]:DC")
    def _configure_voltage(self, arguments: list[str]) -> None:
        self.configure("VOLT", arguments)

    @command(":CONFigure:RESistance")
    def _configure_two_wire(self, arguments: list[str]) -> None:
        self.configure("RES", arguments)

    @command(":CONFigure:FRESistance")
    def _configure_four_wire(self, arguments: list[str]) -> None:
        self.configure("FRES", arguments)

    @command(":CONFigure:TEMPerature")
    def _configure_temperature(self, arguments: list[str]) -> None:
        self.configure("TEMP", arguments)

    @command("[:SENSe]:VOLTage[:DC]:NPLCycles")
    @command("[:SENSe]:RESistance:NPLCycles")
    @command("[:SENSe]:FRESistance:NPLCycles")
    @command("[:SENSe]:TEMPerature:NPLCycles")
    def _set_integration(self, arguments: list[str]) -> None:
        for setup in self._setups(arguments):
            setup.nplc = to_number("".join(arguments), 0.02, 100)

    @command("[:SENSe]:TEMPerature:TRANsducer:TCouple:RJUNction:TYPE")
    def _choose_junction(self, arguments: list[str]) -> None:
        for setup in self._setups(arguments):
            setup.junction = 0.0 if short_form("".join(arguments), "INTernal", "FIXed") == "FIX" else None

    @command("[:SENSe]:TEMPerature:TRANsducer:TCouple:RJUNction")
    def _fix_junction(self, arguments: list[str]) -> None:
        for setup in self._setups(arguments):
            if setup.junction is not None:
                setup.junction = to_number("".join(arguments), -20, 80)


class Keysight34461A(_KeysightMeter):
    IDENTITY = "Keysight Technologies,{model},SIMULATED,A.03.00-02.40-03.00-00.52-02-01"
    SETTINGS: ClassVar = {
        "[:SENSe]:VOLTage[:DC]:ZERO:AUTO": switch("autozero", True),
        "[:SENSe]:VOLTage[:DC]:IMPedance:AUTO": switch("high_input_impedance", False),
        ":UNIT:TEMPerature": choice("unit", "C"),
    }

    @command(":READ?")
    def _read(self, _: list[str]) -> str:
        return self.sample(self.inputs.get(None, InputSetup()))


class Agilent34410A(Keysight34461A):
    IDENTITY = "Agilent Technologies,{model},SIMULATED,2.43-2.40-0.09-46-09"


class Hp34401A(_KeysightMeter):
    """Set `on_rs232` for one on a serial port, where it takes readings only in remote mode."""

    IDENTITY = "HEWLETT-PACKARD,{model},SIMULATED,11-5-2"
    SETTINGS: ClassVar = {
        "[:SENSe]:ZERO:AUTO": switch("autozero", True),
        ":INPut:IMPedance:AUTO": switch("high_input_impedance", False),
    }
    on_rs232 = False
    _is_remote = False

    @command(":SYSTem:REMote")
    def _go_remote(self, _: list[str]) -> None:
        if not self.on_rs232:
            raise Refusal(514, "Command allowed only with RS-232")
        self._is_remote = True

    @command(":READ?")
    def _read(self, _: list[str]) -> str:
        if self.on_rs232 and not self._is_remote:
            raise Refusal(550, "Command not allowed in local")
        return self.sample(self.inputs.get(None, InputSetup()))


class Keithley2100(Hp34401A):
    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {model},SIMULATED,01.08-01-01"


class Keithley2110(_KeysightMeter):
    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {model},SIMULATED,02.03-03-20"
    SETTINGS: ClassVar = {
        "[:SENSe]:FUNCtion": choice("function", "VOLTage[:DC]", "TCOuple"),
        "[:SENSe]:TCOuple:TYPE": choice("thermocouple", *_THERMOCOUPLES),
        "[:SENSe]:TCOuple:RJUNction:RSELect": choice("junction_kind", "SIMulated", "REAL"),
        "[:SENSe]:TCOuple:RJUNction:SIMulated": numeric("junction", 23, 0, 65),
        ":UNIT": choice("unit", "Cel"),
    }
    function: str
    thermocouple: str
    junction_kind: str
    junction: float

    @command(":READ?")
    def _read(self, _: list[str]) -> str:
        if self.function != "TCO":
            return self.sample(self.inputs.get(None, InputSetup()))
        junction = self.junction if self.junction_kind == "SIM" else None
        return self.sample(InputSetup("TEMP", None, 1.0, self.thermocouple, junction))


class Keysight34970A(_KeysightMeter):
    IDENTITY = "HEWLETT-PACKARD,{model},SIMULATED,13-2-2"

    def reset(self) -> None:
        super().reset()
        self.scan: list[int | None] = []

    def channels(self, arguments: list[str]) -> list[int | None]:
        if not arguments or not re.fullmatch(r"\(@[1-3]\d\d([,:][1-3]\d\d)*\)", arguments[-1]):
            raise Refusal(112, "Channel list: channel number out of range")
        channels: list[int] = []
        for span in arguments.pop().removeprefix("(@").removesuffix(")").split(","):
            ends = span.split(":")  # 101, or 101:104
            channels.extend(range(int(ends[0]), int(ends[-1]) + 1))
        return [*sorted(channels)]

    def configure(self, function: str, arguments: list[str]) -> None:
        self.scan = self.channels(list(arguments))
        super().configure(function, arguments)

    @command(":ROUTe:SCAN")
    def _set_scan(self, arguments: list[str]) -> None:
        self.scan = self.channels(arguments)

    @command(":READ?")
    def _read(self, _: list[str]) -> str:
        if not self.scan:
            raise conflict()
        return ",".join(self.sample(self.inputs.get(channel, InputSetup()), channel) for channel in self.scan)


def _keithley_settings() -> dict[str, Setting]:
    settings = {
        "[:SENSe#]:FUNCtion[:ON]": choice("function", *_FUNCTIONS),
        "[:SENSe#]:TEMPerature:TCouple:TYPE": choice("thermocouple", *_THERMOCOUPLES),
        "[:SENSe#]:TEMPerature:TCouple:RJUNction:RSELect": choice("junction_kind", "SIMulated"),
        "[:SENSe#]:TEMPerature:TCouple:RJUNction:SIMulated": numeric("junction", 23, 0, 65),
    }
    for header, name in _FUNCTIONS.items():
        settings[f"[:SENSe#]:{header}:NPLCycles"] = numeric(f"nplc_{name}", 1, 0.01, 10)
        if name != "TEMP":
            settings[f"[:SENSe#]:{header}:RANGe[:UPPer]"] = numeric(f"range_{name}", 0, 0, 1e8)
    return settings


class _KeithleyMeter(SimulatedMeter):
    """Each function keeps its own settings. There is no CONF."""

    function: str
    thermocouple: str
    junction_kind: str
    junction: float

    def reset(self) -> None:
        super().reset()
        self.closed: int | None = None  # the channel of a scanner card

    def present_setup(self) -> InputSetup:
        full_scale = getattr(self, f"range_{self.function}", None)
        nplc = getattr(self, f"nplc_{self.function}")
        junction = self.junction if self.junction_kind == "SIM" else None
        return InputSetup(self.function, full_scale or None, nplc, self.thermocouple, junction)

    @command(":READ?")
    def _read(self, _: list[str]) -> str:
        return self.sample(self.present_setup(), self.closed)


def _card_channel(channel_list: str) -> int:
    match = re.fullmatch(r"\(@([12]\d\d)\)", channel_list)
    if match is None:
        raise Refusal(-222, "Parameter data out of range")
    return int(match[1])


class Keithley2000(_KeithleyMeter):
    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {model},SIMULATED,A20  /A02"
    SETTINGS: ClassVar = _keithley_settings() | {
        ":INITiate:CONTinuous": switch("continuous", False),
        ":FORMat:ELEMents": choice("element", "READing"),
        ":UNIT:TEMPerature": choice("unit", "C"),
    }


class Keithley2700(_KeithleyMeter):
    """A closed channel is read with the present function. Until told otherwise, a reading has units and extras."""

    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {model},SIMULATED,B09  /A02"
    SETTINGS: ClassVar = Keithley2000.SETTINGS | {
        ":FORMat:ELEMents": Setting("element", "ALL", lambda word: short_form(word, "READing")),
        "[:SENSe#]:TEMPerature:TRANsducer": choice("transducer", "TCouple", "THERmistor", "FRTD"),
        "[:SENSe#]:TEMPerature:RJUNction:RSELect": choice("junction_kind", "SIMulated", "INTernal"),
        "[:SENSe#]:TEMPerature:RJUNction:SIMulated": numeric("junction", 23, 0, 65),
    }
    element: str

    @command(":ROUTe:CLOSe")
    def _close(self, arguments: list[str]) -> None:
        self.closed = _card_channel(only(arguments))

    @command(":ROUTe:OPEN:ALL")
    def _open_all(self, _: list[str]) -> None:
        self.closed = None

    @command(":READ?")
    def _read(self, _: list[str]) -> str:
        reading = self.sample(self.present_setup(), self.closed)
        if self.element == "READ":
            return reading
        return f"{reading}VDC,+0.000SECS,+{self.readings_taken}RDNG#"


class KeithleyDMM6500(_KeithleyMeter):
    """Set `command_set` to "TSP" for one that answers only the common commands."""

    IDENTITY = "KEITHLEY INSTRUMENTS,MODEL {model},SIMULATED,1.7.3c"
    NO_ERROR = '0,"No error;0,0,0"'
    SETTINGS: ClassVar = _keithley_settings() | {
        "[:SENSe#]:VOLTage[:DC]:AZERo[:STATe]": switch("autozero", True),
        "[:SENSe#]:VOLTage[:DC]:INPutimpedance": choice("impedance", "MOHM10", "AUTO"),
        "[:SENSe#]:TEMPerature:TRANsducer": choice("transducer", "TCouple", "THERmistor", "FRTD"),
    }
    command_set = "SCPI"

    def answer(self, message: str) -> str | None:
        if self.command_set != "SCPI" and not message.startswith("*"):
            self.queue(Refusal(-285, "TSP Syntax error"))
            return None
        return super().answer(message)

    @command("*LANG?")
    def _language(self, _: list[str]) -> str:
        return self.command_set


class KeithleyDMM7510(KeithleyDMM6500):
    LACKS = ("[:SENSe#]:TEMPerature:TCouple:RJUNction:RSELect",)


class KeithleyDAQ6510(KeithleyDMM6500):
    """A setting that ends in a channel list belongs to that channel, and applies while it is closed."""

    SETTINGS: ClassVar = KeithleyDMM6500.SETTINGS | {
        "[:SENSe#]:TEMPerature:TCouple:RJUNction:RSELect": choice("junction_kind", "SIMulated", "INTernal"),
    }

    def reset(self) -> None:
        super().reset()
        self._channels: dict[int, KeithleyDAQ6510] = {}  # each holds one channel's settings

    def answer(self, message: str) -> str | None:
        setting = re.fullmatch(r"(.+),\s*\(@([12]\d\d)\)", message.strip())
        if setting is None or self.command_set != "SCPI":
            return super().answer(message)
        channel = self._channels.setdefault(int(setting[2]), KeithleyDAQ6510(self.rig, self.model))
        channel.errors = self.errors
        return channel.answer(setting[1])

    def present_setup(self) -> InputSetup:
        if self.closed in self._channels:
            return self._channels[self.closed].present_setup()
        return super().present_setup()

    @command(":ROUTe:CLOSe")
    def _close(self, arguments: list[str]) -> None:
        self.closed = _card_channel(only(arguments))
