"""Keithley multimeters: the 2000 and 2700 series, and the DMM6500 and its relatives."""

from drivers.errors import SetupError
from drivers.instrument import Identity, number
from drivers.meters.base import Input, Meter
from drivers.transport.visa import VisaLink


class _KeithleyMeter(Meter):
    def connect(self, signal: Input) -> None:
        if signal.thermocouple and signal.cold_junction is None and not self.takes_channel(signal):
            raise SetupError(
                f"{self} has no cold junction at its terminals: give the sensor's cold_junction in °C."
            )
        super().connect(signal)

    def select(self, signal: Input) -> None:
        self.send(*_selection(signal))

    def fix_cold_junction(self, temperature: float) -> None:
        self.send(":SENS:TEMP:TC:RJUN:RSEL SIM", f":SENS:TEMP:TC:RJUN:SIM {number(temperature)}")


def _selection(signal: Input) -> list[str]:
    """The commands that set the function, the integration time, and the range or the type of thermocouple."""
    commands = [f':SENS:FUNC "{signal.function}"', f":SENS:{signal.function}:NPLC {number(signal.nplc)}"]
    if signal.thermocouple:
        commands.append(f":SENS:TEMP:TC:TYPE {signal.thermocouple}")
    else:
        commands.append(f":SENS:{signal.function}:RANG {number(signal.range)}")
    return commands


def _cold_junction(header: str, signal: Input) -> list[str]:
    """The commands under `header` that choose a scanner card's own cold junction, or a fixed one."""
    if signal.cold_junction is None:
        return [f"{header}:RSEL INT"]
    return [f"{header}:RSEL SIM", f"{header}:SIM {number(signal.cold_junction)}"]


class Keithley2000(_KeithleyMeter):
    MODELS = ("2000",)

    def configure(self) -> None:
        (signal,) = self.inputs
        self.send("*RST;*CLS", ":INIT:CONT OFF", ":FORM:ELEM READ")
        self.select(signal)
        if signal.cold_junction is not None:
            self.send(":UNIT:TEMP C")
            self.fix_cold_junction(signal.cold_junction)


class Keithley2700(_KeithleyMeter):
    """Reads its front terminals, or the channels of a card such as the 7700."""

    MODELS = ("2700", "2701", "2750")

    def __init__(self, link: VisaLink, identity: Identity) -> None:
        super().__init__(link, identity)
        self._selected: Input | None = None

    def takes_channel(self, signal: Input) -> bool:
        return signal.channel is not None

    def configure(self) -> None:
        self._selected = None
        self.reset()
        self.send(":INIT:CONT OFF", ":FORM:ELEM READ", ":UNIT:TEMP C")

    def measure(self, signal: Input) -> float:
        if signal != self._selected:
            self._switch_to(signal)
            self._selected = signal
        return super().measure(signal)

    def _switch_to(self, signal: Input) -> None:
        """Outside a scan, a channel is read with the present function, which also decides which relays close."""
        if signal.channel is not None and self.keeps_relays:
            # Closing a channel opens the one before. Every channel takes volts, but only half take four wires.
            self.send(':SENS:FUNC "VOLT:DC"', f":ROUT:CLOS (@{signal.channel})")
        elif signal.channel is not None:
            self.send(":ROUT:OPEN:ALL")
        self.select(signal)
        if signal.channel is not None:
            self.send(f":ROUT:CLOS (@{signal.channel})")
        if signal.thermocouple:
            self.send(":SENS:TEMP:TRAN TC", *_cold_junction(":SENS:TEMP:RJUN", signal))


class KeithleyDMM6500(_KeithleyMeter):
    MODELS = ("DMM6500", "DMM7510", "DAQ6510")

    def __init__(self, link: VisaLink, identity: Identity) -> None:
        super().__init__(link, identity)
        self._speaks_scpi = False

    def takes_channel(self, signal: Input) -> bool:
        return self.identity.model == "DAQ6510" and signal.channel is not None

    def pending_errors(self) -> list[str]:
        if not self._speaks_scpi:  # in TSP, the error query would get no answer
            self._require_scpi()
        return super().pending_errors()

    def configure(self) -> None:
        self._require_scpi()
        self.reset()
        for signal in self.inputs:
            channel_list = "" if signal.channel is None else f",(@{signal.channel})"
            self.send(*[command + channel_list for command in self._setup(signal)])

    def measure(self, signal: Input) -> float:
        if signal.channel is not None:  # this opens the channel before, and applies this one's settings
            self.send(f":ROUT:CLOS (@{signal.channel})")
        return super().measure(signal)

    def _setup(self, signal: Input) -> list[str]:
        commands = _selection(signal)
        if signal.function == "VOLT:DC":
            commands += [":SENS:VOLT:DC:AZER ON", ":SENS:VOLT:DC:INP AUTO"]
        elif signal.thermocouple:
            commands.insert(1, ":SENS:TEMP:TRAN TC")
            commands += _cold_junction(":SENS:TEMP:TC:RJUN", signal)
            if self.identity.model == "DMM7510":  # its cold junction is always a fixed one
                commands.remove(":SENS:TEMP:TC:RJUN:RSEL SIM")
        return commands

    def _require_scpi(self) -> None:
        language = self.link.query("*LANG?")
        self._speaks_scpi = language == "SCPI"
        if not self._speaks_scpi:
            raise SetupError(f"{self} speaks {language}. Set its command set to SCPI, and restart it.")
