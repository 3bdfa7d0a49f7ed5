"""What multimeters and scanners offer to the sensors wired to them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

from drivers.errors import SetupError
from drivers.instrument import Identity, Instrument, number
from drivers.transport.visa import VisaLink

_TIME_PER_NPLC = 0.05  # s to allow for each power-line cycle of integration


@dataclass(frozen=True)
class Input:
    """One signal for a meter to measure.

    Attributes
    ----------
    function : str
        DC voltage, resistance on two wires ("RES") or four ("FRES"), or a thermocouple's temperature.
    range : float
        The fixed range; not used for a thermocouple. [V or Ω]
    nplc : float
        Integration time. [power-line cycles]
    channel : int or None
        Set on a scanner only.
    thermocouple : str
        The thermocouple's type, such as "K"; otherwise empty.
    cold_junction : float or None
        A fixed temperature of its cold junction, or None for the one that the instrument measures. [°C]
    """

    function: Literal["VOLT:DC", "RES", "FRES", "TEMP"]
    range: float = 0.0
    nplc: float = 1.0
    channel: int | None = None
    thermocouple: str = ""
    cold_junction: float | None = None

    @property
    def conf_argument(self) -> str:
        """What follows the function in a Keysight CONF command."""
        return f"TC,{self.thermocouple}" if self.thermocouple else number(self.range)


class Meter(Instrument, ABC):
    """A multimeter or scanner, which reads passive sensors.

    A driver sets `MODELS` and implements `configure`. It overrides `measure` if READ? does not serve, and extends
    `connect` to refuse what its model cannot measure. `read` configures the meter before the first reading and
    again after any failure, and holds a lock, so that sensors on several threads can share one meter.
    """

    MODELS: ClassVar[tuple[str, ...]]
    """The model fields of `*IDN?`."""

    HAS_CHANNELS: ClassVar = False
    """True for a scanner, which takes several inputs. Any other meter takes exactly one."""

    def __init__(self, link: VisaLink, identity: Identity) -> None:
        super().__init__(link, identity)
        self.inputs: list[Input] = []
        self.keeps_relays = False
        """Whether some of its relays connect a device or work a shutter, so that no reading may move them."""
        self._configured = False

    def connect(self, signal: Input) -> None:
        """Add `signal` to `inputs`, sending nothing. Raises `SetupError` if the meter cannot take it."""
        if self.takes_channel(signal) and signal.channel is None:
            raise SetupError(f"{self} is a scanner: give each of its sensors a channel, such as 101.")
        if not self.takes_channel(signal) and signal.channel is not None:
            raise SetupError(f"{self} has no channels: remove the sensor's channel setting.")
        if any(other.channel == signal.channel for other in self.inputs):
            raise SetupError(f"{self} has two sensors on one input.")
        if any((other.channel is None) != (signal.channel is None) for other in self.inputs):
            raise SetupError(
                f"{self} reads its front terminals or its card: give each of its sensors a channel."
            )
        self.inputs.append(signal)
        self._configured = False

    def takes_channel(self, signal: Input) -> bool:
        """Whether `signal` is read through a channel. A meter with an optional scanner card overrides this."""
        return self.HAS_CHANNELS

    def read(self, signal: Input) -> float:
        """One reading [V, Ω or °C]; NaN on overload or an open sensor."""
        with self.lock:
            was_configured = self._configured
            self._configured = False  # stays so if anything below raises
            if not was_configured:
                self.configure()
            value = self.measure(signal)
            self._configured = True
            return value

    def doubt_settings(self) -> None:
        """A reading was absurd, as after a power cut that reset the meter: configure it again."""
        self._configured = False

    def reset(self) -> None:
        """For `configure`. *RST opens every relay, so it is left out if the instrument `keeps_relays`."""
        self.send("*CLS" if self.keeps_relays else "*RST;*CLS")

    @abstractmethod
    def configure(self) -> None:
        """Reset the instrument, and set the function, range and integration time of all `inputs`.

        Afterwards a reading must be one bare number, with temperatures in °C.
        """

    def measure(self, signal: Input) -> float:
        """Trigger and fetch one reading [V, Ω or °C] of a configured input; NaN on overload."""
        return self.ask_number("READ?", extra_time=signal.nplc * _TIME_PER_NPLC)
