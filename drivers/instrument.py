"""What all SCPI-style instruments share: checked commands and strictly parsed replies."""

import math
import re
import threading
from dataclasses import dataclass

from drivers.errors import InstrumentError, LinkError, SetupError
from drivers.transport.visa import VisaLink

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_ERROR_ENTRY = re.compile(r'([+-]?\d+)\s*(?:,\s*(?:"([ -~]*)"|([ !#-~]*)))?')
_OVERFLOW = 9e37
_MOST_ERRORS = 40


@dataclass(frozen=True)
class Identity:
    """A reply to `*IDN?`. `model` is in upper case, without the word "model"."""

    text: str
    model: str

    @classmethod
    def parse(cls, reply: str) -> "Identity":
        fields = [*reply.split(","), ""]
        return cls(reply, fields[1].upper().replace("MODEL", "").strip())


def number(value: float) -> str:
    """`value` as it goes into a command."""
    if not math.isfinite(value):
        raise SetupError(f"{value} cannot be sent to an instrument.")
    return f"{value:.7g}"


def on_off(state: bool) -> str:
    return "ON" if state else "OFF"


class Instrument:
    """An instrument on a link that it is handed."""

    def __init__(self, link: VisaLink, identity: Identity) -> None:
        self.link = link
        self.identity = identity
        self.error_query: str | None = ":SYST:ERR?"
        self.lock = threading.Lock()  # for sensors that share the instrument

    def __str__(self) -> str:
        return f"The {self.identity.model} at {self.link.address}"

    def send(self, *commands: str) -> None:
        """Send each command, and raise if the instrument objects to it."""
        for command in commands:
            self.link.write(command)
            if errors := self.pending_errors():
                raise InstrumentError(f"{self} refused {command[:80]}: {'; '.join(errors)}.")

    def ask_numbers(self, query: str, count: int, extra_time: float = 0.0) -> list[float]:
        """Exactly `count` numbers, with NaN for an overflow."""
        reply = self.link.query(query, extra_time)
        fields = [field.strip() for field in reply.replace("\t", ",").split(",")]
        if len(fields) != count or not all(map(_NUMBER.fullmatch, fields)):
            raise self.garbled(query, reply)
        return [value if abs(value := float(field)) < _OVERFLOW else math.nan for field in fields]

    def ask_number(self, query: str, extra_time: float = 0.0) -> float:
        return self.ask_numbers(query, 1, extra_time)[0]

    def ask_integer(self, query: str) -> int:
        value = self.ask_number(query)
        if not value.is_integer():
            raise self.garbled(query, str(value))
        return int(value)

    def ask_state(self, query: str) -> bool:
        reply = self.link.query(query)
        if reply.upper() not in ("0", "1", "OFF", "ON", "FALSE", "TRUE"):
            raise self.garbled(query, reply)
        return reply.upper() in ("1", "ON", "TRUE")

    def confirm(self, header: str, value: float, resolution: float = 0.0) -> None:
        """Read a setting back, and raise if the instrument holds another value."""
        held = self.ask_number(f"{header}?")
        if not abs(held - value) <= 1e-3 * abs(value) + resolution:
            raise InstrumentError(f"{self} did not take {header} {number(value)}: it holds {held:g}.")

    def pending_errors(self) -> list[str]:
        """Empty the instrument's error queue, and return what was in it."""
        errors: list[str] = []
        while len(errors) < _MOST_ERRORS and (error := self.next_error()) is not None:
            errors.append(error)
        return errors

    def next_error(self) -> str | None:
        if self.error_query is None:
            return None
        reply = self.link.query(self.error_query)
        if not (entry := _ERROR_ENTRY.fullmatch(reply)):
            raise self.garbled(self.error_query, reply)
        return f"{entry[2] or entry[3]} (error {int(entry[1])})" if int(entry[1]) else None

    def garbled(self, query: str, reply: str) -> LinkError:
        self.link.distrust()
        return LinkError(f"{self} answered {query[:60]} with {reply[:60]!r}, which makes no sense.")
