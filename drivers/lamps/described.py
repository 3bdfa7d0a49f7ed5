"""A shutter or lamp that is described by its commands."""

from collections.abc import Sequence
from dataclasses import dataclass

from drivers.instrument import Instrument
from drivers.lamps.base import Shutter
from drivers.moving import insist, turn_on
from drivers.templates import Console, Dialect


@dataclass(frozen=True, kw_only=True)
class ShutterCommands:
    """Either `on` and `off`, or a `toggle` with a `state`, which answers `on_reply` or `off_reply`.

    `setup` is sent before the light is turned on.
    """

    on: str | None = None
    off: str | None = None
    toggle: str | None = None
    state: str | None = None
    on_reply: str = "1"
    off_reply: str = "0"
    setup: Sequence[str] = ()


class DescribedShutter(Shutter):
    def __init__(self, instrument: Instrument, commands: ShutterCommands, dialect: Dialect) -> None:
        super().__init__(instrument)
        self._commands = commands
        self._console = Console(instrument, dialect)

    def set_light(self, on: bool) -> None:
        def move() -> str | None:
            self._send(on)
            if self._commands.state is None:  # nothing would show that the first was lost
                self._send(on)
            elif self.is_lit() is not on:
                return f"{self} still reports the light {'off' if on else 'on'}."
            return None

        insist(move)

    def is_lit(self) -> bool | None:
        commands = self._commands
        if commands.state is None:
            return None
        with turn_on(self.instrument):
            return self._console.ask_either(commands.state, None, commands.on_reply, commands.off_reply)

    def _send(self, on: bool) -> None:
        """A toggle is sent only on a fresh reading of the state, as the last one may have worked unanswered."""
        commands = self._commands
        with turn_on(self.instrument):
            for command in commands.setup if on else ():
                self._console.tell(command)
        if commands.toggle and self.is_lit() is on:
            return
        with turn_on(self.instrument):
            self._console.tell(commands.toggle or (commands.on if on else commands.off) or "")
