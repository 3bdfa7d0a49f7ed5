"""What every shutter or lamp offers, and the simplest: one that a relay works."""

from abc import ABC, abstractmethod

from drivers.errors import SetupError
from drivers.instrument import Instrument
from drivers.switches.base import Switch


class Shutter(ABC):
    """Whatever turns the light on the device on and off: a shutter, or the lamp itself."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument

    def __str__(self) -> str:
        return str(self.instrument)

    @abstractmethod
    def set_light(self, on: bool) -> None:
        """Move, and read that back where it can. Raises `SetupError` if it stays as it was."""

    @abstractmethod
    def is_lit(self) -> bool | None:
        """Ask the instrument whether the light is on; None if it cannot tell."""


class RelayShutter(Shutter):
    """The light is on while the relays of a `switch` are closed."""

    def __init__(self, switch: Switch) -> None:
        super().__init__(switch.instrument)
        self._switch = switch

    def set_light(self, on: bool) -> None:
        if on:
            self._switch.close(self._switch.relays)
        else:
            self._switch.open_all()

    def is_lit(self) -> bool | None:
        if not self._switch.reads_back:
            return None
        if self._switch.disagreement(self._switch.relays) is None:
            return True
        if self._switch.disagreement(()) is None:
            return False
        raise SetupError(f"{self} has only some of the light's relays closed, so it is neither on nor off.")
