"""What every switch offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

from drivers.instrument import Instrument
from drivers.moving import insist, turn_on


class Switch(ABC):
    """Some relays of an instrument. The others are left alone, so it may also scan sensors or work a shutter.

    A driver implements `send_close`, `send_open` and `ask_closed`. The caller sees to it that the source is off.

    Parameters
    ----------
    instrument : Instrument
        The mainframe or board. Its lock is held for each move.
    relays : sequence of str
        All that lead to a device.
    """

    MODELS: ClassVar[tuple[str, ...]] = ()
    """The model fields of `*IDN?`."""

    def __init__(self, instrument: Instrument, relays: Sequence[str]) -> None:
        self.instrument = instrument
        self.relays = tuple(relays)
        self.first_commands: tuple[str, ...] = ()
        """Sent once, with the first `open_all`: those that may move relays, such as a reset."""

    def __str__(self) -> str:
        return str(self.instrument)

    @property
    def reads_back(self) -> bool:
        """Whether it tells which relays are closed."""
        return True

    def open_all(self) -> None:
        """Open all of `relays`, and read that back. Raises `SetupError` if one stays closed."""

        def send() -> None:
            self.instrument.send(*self.first_commands)
            self.first_commands = ()
            self.send_open()

        self._move((), send)

    def close(self, relays: Sequence[str]) -> None:
        """Close these after `open_all`, and read that back. Raises `SetupError` unless just these are closed."""
        self._move(relays, lambda: self.send_close(relays))

    def disagreement(self, closed: Sequence[str]) -> str | None:
        """A sentence on how the relays differ from just these being `closed`; None if not, or if it cannot tell."""
        if not self.reads_back:
            return None
        with turn_on(self.instrument):
            found = self.ask_closed() & set(self.relays)
        if found == set(closed):
            return None
        return f"{self} reports {_in_words(sorted(found))} closed, where {_in_words(closed)} should be."

    def _move(self, closed: Sequence[str], send: Callable[[], None]) -> None:
        def move() -> str | None:
            with turn_on(self.instrument):
                self.instrument.pending_errors()  # a sensor's, which would pass for ours
                send()
                if not self.reads_back:  # nothing would show that the first was lost
                    send()
            return self.disagreement(closed)

        insist(move)

    @abstractmethod
    def send_close(self, relays: Sequence[str]) -> None:
        """Close these, and move no other."""

    @abstractmethod
    def send_open(self) -> None:
        """Open all of `relays`."""

    @abstractmethod
    def ask_closed(self) -> set[str]:
        """Ask the instrument which relays are closed. Never answer from memory."""


def _in_words(relays: Sequence[str]) -> str:
    if not relays:
        return "no relay"
    return f"relay {relays[0]}" if len(relays) == 1 else f"relays {', '.join(relays)}"
