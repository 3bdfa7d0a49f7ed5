"""A switch that is described by its commands instead of by a driver: a relay board, or an Arduino."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.instrument import Instrument
from drivers.switches.base import Switch
from drivers.templates import Console, Dialect, has_channel


@dataclass(frozen=True, kw_only=True)
class SwitchCommands:
    """Templates, in which `{channel}` stands for a relay. One of `open` and `open_all` is needed.

    A `state` with `{channel}` answers `closed_reply` or `open_reply`. One without lists the closed relays, or
    answers `open_reply` for none. `setup` is sent before the relays are opened.
    """

    close: str
    open: str | None = None
    open_all: str | None = None
    state: str | None = None
    closed_reply: str = "1"
    open_reply: str = "0"
    setup: Sequence[str] = ()


class DescribedSwitch(Switch):
    def __init__(
        self, instrument: Instrument, relays: Sequence[str], commands: SwitchCommands, dialect: Dialect
    ) -> None:
        super().__init__(instrument, relays)
        self._commands = commands
        self._console = Console(instrument, dialect)

    @property
    def reads_back(self) -> bool:
        return self._commands.state is not None

    def send_close(self, relays: Sequence[str]) -> None:
        for relay in relays:
            self._console.tell(self._commands.close, relay)

    def send_open(self) -> None:
        commands = self._commands
        for command in commands.setup:
            self._console.tell(command)
        if commands.open_all:
            self._console.tell(commands.open_all)
        elif commands.open:
            for relay in self.relays:
                self._console.tell(commands.open, relay)

    def ask_closed(self) -> set[str]:
        commands = self._commands
        query = commands.state or ""
        if has_channel(query):
            replies = commands.closed_reply, commands.open_reply
            return {relay for relay in self.relays if self._console.ask_either(query, relay, *replies)}
        reply = self._console.ask(query)
        if reply in ("", commands.open_reply.upper()):
            return set()
        by_name = {_bare(relay): relay for relay in self.relays}
        names = [_bare(name) for name in re.split(r"[,; ]+", reply.strip("(@)")) if name]
        if not all(
            name in by_name or name.isdecimal() for name in names
        ):  # a number may be a shutter's relay
            raise self.instrument.garbled(query, reply)
        return {by_name[name] for name in names if name in by_name}


def _bare(relay: str) -> str:
    return str(int(relay)) if relay.isdecimal() else relay.upper()
