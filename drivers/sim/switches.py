"""The simulated switches and shutters. Like the real ones, they report what they drive, and not what moved."""

import re
import socket
from collections.abc import Callable, Iterable
from typing import ClassVar

from drivers.sim import meters
from drivers.sim.rig import Rig
from drivers.sim.scpi import (
    Refusal,
    ScpiInstrument,
    SimulatedInstrument,
    command,
    only,
    out_of_range,
    short_form,
)
from drivers.sim.server import InstrumentServer
from drivers.switches.channels import relays_of

LIGHT = "light"
"""The one relay of a shutter's controller, or of a lamp."""


class RelayDriver(SimulatedInstrument):
    """`wired` has what each relay works. `reset` is also what a power cut does: it lets them all go."""

    def __init__(self, rig: Rig, model: str, channel: int = 1) -> None:
        self.driven: set[str] = set()
        self.wired: dict[str, Callable[[bool], None]] = {}
        super().__init__(rig, model, channel)

    def drive(self, relays: Iterable[str], closed: bool) -> None:
        for relay in list(relays):
            if closed:
                self.driven.add(relay)
            else:
                self.driven.discard(relay)
            if relay in self.wired:
                self.wired[relay](closed)


class _Mainframe(RelayDriver, ScpiInstrument):
    def reset(self) -> None:
        super().reset()
        self.drive(self.driven, closed=False)


class Keysight34970ACards(_Mainframe, meters.Keysight34970A):
    """A card with a channel in the scan list belongs to the scan, which opens all its relays."""

    def _relays(self, arguments: list[str]) -> list[str]:
        return [str(channel) for channel in self.channels(arguments)]

    def _scanned(self, relays: Iterable[str]) -> list[str]:
        slots = {str(channel)[0] for channel in self.scan}
        return [relay for relay in relays if relay[0] in slots]

    def sample(self, setup: meters.InputSetup, channel: int | None = None) -> str:
        self.drive(self._scanned(self.driven), closed=False)
        return super().sample(setup, channel)

    @command(":ROUTe:CLOSe")
    def _close(self, arguments: list[str]) -> None:
        relays = self._relays(arguments)
        if self._scanned(relays):
            raise Refusal(301, "Module currently committed to scan")
        self.drive(relays, closed=True)

    @command(":ROUTe:OPEN")
    def _open(self, arguments: list[str]) -> None:
        self.drive(self._relays(arguments), closed=False)

    @command(":ROUTe:CLOSe?")
    def _are_closed(self, arguments: list[str]) -> str:
        return ",".join(f"{relay in self.driven:d}" for relay in self._relays(arguments))


class _KeithleyCards(_Mainframe):
    """The meter's own channel is listed among the closed ones, with its card's backplane relay."""

    closed: int | None

    def _relays(self, arguments: list[str]) -> tuple[str, ...]:
        listed = re.fullmatch(r"\(@([1-5]\d\d([,:][1-5]\d\d)*)\)", only(arguments))
        if listed is None:
            raise out_of_range()
        return relays_of(listed[1])

    @command(":ROUTe:MULTiple:CLOSe")
    def _close_several(self, arguments: list[str]) -> None:
        self.drive(self._relays(arguments), closed=True)

    @command(":ROUTe:MULTiple:OPEN")
    def _open_several(self, arguments: list[str]) -> None:
        self.drive(self._relays(arguments), closed=False)

    @command(":ROUTe:MULTiple:CLOSe?")
    def _list_closed(self, _: list[str]) -> str:
        meters_own = {str(self.closed), f"{self.closed // 100}25"} if self.closed else set()
        return f"(@{','.join(sorted(self.driven | meters_own))})"

    @command(":ROUTe:OPEN:ALL")
    def _open_all(self, _: list[str]) -> None:
        self.closed = None
        self.drive(self.driven, closed=False)


class Keithley2700Cards(_KeithleyCards, meters.Keithley2700):
    pass


class KeithleyDAQ6510Cards(_KeithleyCards, meters.KeithleyDAQ6510):
    pass


class Board(RelayDriver):
    """Knows no SCPI. A reply is sent as it stands."""

    def reset(self) -> None:
        self.drive(self.driven, closed=False)

    def split(self, received: bytes) -> tuple[list[str], bytes]:
        """The whole messages among the bytes `received`, and the rest. Only CR ends one."""
        *lines, rest = received.split(b"\r")
        return [line.decode("ascii", "replace") for line in lines], rest


class Numato(Board):
    """It echoes, prompts, counts from 0, and passes over what it does not know in silence."""

    def answer(self, message: str) -> str | None:
        reply = ""
        match message.split(" "):
            case ["relay", "on" | "off" as state, relay]:
                self.drive([relay], closed=state == "on")
            case ["relay", "read", relay]:
                reply = "on\n\r" if relay in self.driven else "off\n\r"
            case ["reset"] | ["relay", "writeall", "00"]:
                self.reset()
        return f"{message}\n\r{reply}>"


class Lcus(Board):
    """Four bytes make a command: A0, the relay from 1, its state, and their sum. It never answers."""

    def split(self, received: bytes) -> tuple[list[str], bytes]:
        whole = len(received) - len(received) % 4
        return [received[first : first + 4].hex() for first in range(0, whole, 4)], received[whole:]

    def answer(self, message: str) -> str | None:
        start, relay, state, checksum = bytes.fromhex(message)
        if start == 0xA0 and state in (0, 1) and checksum == (start + relay + state) % 256:
            self.drive([str(relay)], closed=state == 1)
        return None


class ThorlabsSC10(Board):
    """`ens` toggles."""

    def answer(self, message: str) -> str | None:
        reply = ""
        if message == "ens":
            self.drive([LIGHT], closed=LIGHT not in self.driven)
        elif message == "ens?":
            reply = f"{LIGHT in self.driven:d}\r"
        elif message != "mode=1":
            reply = "Command error CMD_NOT_DEFINED\r"
        return f"{message}\r{reply}> "


class OrielLss7120(_Mainframe):
    IDENTITY: ClassVar = "Newport Corporation,{model},SIMULATED,1.0"

    @command(":OUTPut")
    def _switch(self, arguments: list[str]) -> None:
        self.drive([LIGHT], closed=short_form(only(arguments), "ON", "OFF") == "ON")

    @command(":OUTPut?")
    def _is_on(self, _: list[str]) -> str:
        return "ON" if LIGHT in self.driven else "OFF"


class BoardServer(InstrumentServer):
    """A board's serial port, as a serial-to-Ethernet adapter would serve it."""

    instrument: Board

    def _converse(self, connection: socket.socket) -> None:
        pending = b""
        while received := connection.recv(4096):
            messages, pending = self.instrument.split(pending + received)
            for message in messages:
                connection.sendall(self.respond(message).removesuffix(b"\n"))


SWITCHES: dict[str, type[RelayDriver]] = {
    **dict.fromkeys(("34970A", "34972A", "DAQ970A"), Keysight34970ACards),
    **dict.fromkeys(("2700", "2701", "2750"), Keithley2700Cards),
    "DAQ6510": KeithleyDAQ6510Cards,
    "NUMATO": Numato,
    "LCUS": Lcus,
}
SHUTTERS: dict[str, type[RelayDriver]] = {"SC10": ThorlabsSC10, "LSS-7120": OrielLss7120}
