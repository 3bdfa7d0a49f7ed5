"""What multimeters and scanners offer to the sensors wired to them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

from drivers.errors import SetupError
from drivers.instrument import Identity, Instrument, number
from drivers.transport.visa import VisaLink


@dataclass(frozen=True)
class Input:
    """One signal: DC volts or ohms on a fixed `range`, or a thermocouple. `channel` is set on a scanner only."""

    function: Literal["VOLT:DC", "RES", "FRES", "TEMP"]
    range: float = 0.0
    nplc: float = 1.0
    channel: int | None = None
    thermocouple: str = ""
    cold_junction: float | None = None  # °C; None for the instrument's own

    @property
    def conf_argument(self) -> str:
        """What follows the function in a Keysight CONF command."""
        return f"TC,{self.thermocouple}" if self.thermocouple else number(self.range)


class Meter(Instrument, ABC):
    """Configures itself before its first reading, and again after any failure. Safe to share among threads."""

    MODELS: ClassVar[tuple[str, ...]]
    """The model fields of `*IDN?`."""

    HAS_CHANNELS: ClassVar = False

    def __init__(self, link: VisaLink, identity: Identity) -> None:
        super().__init__(link, identity)
        self.inputs: list[Input] = []
        self._configured = False

    def connect(self, signal: Input) -> None:
        if self.HAS_CHANNELS and signal.channel is None:
            raise SetupError(f"{self} is a scanner: give each of its sensors a channel, such as 101.")
        if not self.HAS_CHANNELS and signal.channel is not None:
            raise SetupError(f"{self} has no channels: remove the sensor's channel setting.")
        if any(other.channel == signal.channel for other in self.inputs):
            raise SetupError(f"{self} has two sensors on one input.")
        self.inputs.append(signal)
        self._configured = False

    def read(self, signal: Input) -> float:
        """One reading [V, Ω or °C]; NaN on overload or an open sensor."""
        with self.lock:
            configured, self._configured = self._configured, False
            if not configured:
                self.configure()
            value = self.measure(signal)
            self._configured = True
            return value

    def doubt_settings(self) -> None:
        """A reading was absurd, as after a power cut that reset the meter: configure it again."""
        self._configured = False

    @abstractmethod
    def configure(self) -> None:
        """Reset the instrument and set up all `inputs`."""

    def measure(self, signal: Input) -> float:
        return self.ask_number("READ?", extra_time=signal.nplc / 20)
