"""Commands that a bench file gives as templates. They are filled in by plain substitution, and never evaluated."""

import re
import time
from dataclasses import dataclass
from functools import reduce
from operator import xor

from drivers.errors import InstrumentError
from drivers.instrument import Instrument

_PLACEHOLDER = re.compile(r"\{\w[^{}\"]*\}")  # which leaves JSON's braces alone
_CHANNEL = re.compile(r"\{channel(?::0(?P<width>[1-9])(?P<base>[dxX]))?\}")
_BYTE = re.compile(r"(0x)?[0-9A-Fa-f]{2}")
_LINE_END = re.compile(r"[\r\n]")


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How a board takes commands and answers them.

    Attributes
    ----------
    binary : bool
        Whether a template lists bytes in hexadecimal, with `{channel}`, `{sum}` and `{xor}` for one byte each.
    ending : str
        What ends a command in text.
    echo : bool
        Whether it sends each command back.
    prompt : str
        What it sends when it is ready for the next command, if anything.
    acknowledgement : str
        What it answers to a command that is no query, if anything.
    pause : float
        The wait after a command that gets no answer at all. [s]
    start_time : float
        The wait after the port is opened, which restarts an Arduino. [s]
    """

    binary: bool = False
    ending: str = "\n"
    echo: bool = False
    prompt: str = ""
    acknowledgement: str = ""
    pause: float = 0.02
    start_time: float = 0.0


def has_channel(template: str) -> bool:
    """Whether `template` has a place for a relay's name."""
    return _CHANNEL.search(template) is not None


def fill_in(template: str, channel: str | None, *, binary: bool) -> bytes:
    """The command for one relay, without its ending. Raises `ValueError` if the two do not make one."""
    if binary:
        return _as_bytes(template, channel)

    def replacement(placeholder: re.Match[str]) -> str:
        known = _CHANNEL.fullmatch(placeholder[0])
        if known is None or channel is None:
            raise _no_place_for(placeholder[0], template)
        if known["base"] is None:
            return channel
        return format(_number(channel, template), f"0{known['width']}{known['base']}")

    return _PLACEHOLDER.sub(replacement, template).encode("ascii")


def _as_bytes(template: str, channel: str | None) -> bytes:
    data: list[int] = []
    for word in template.split():
        if _BYTE.fullmatch(word):
            data.append(int(word, 16))
        elif word == "{channel}" and channel is not None:
            data.append(_number(channel, template))
        elif word == "{sum}":
            data.append(sum(data) % 256)
        elif word == "{xor}":
            data.append(reduce(xor, data, 0))
        else:
            raise _no_place_for(word, template)
    if max(data, default=0) > 255:
        raise ValueError(f"relay {channel} does not fit into one byte of {template!r}")
    return bytes(data)


def _number(channel: str, template: str) -> int:
    if not channel.isdecimal():
        raise ValueError(f"{template!r} needs relays that are numbers, not {channel}")
    return int(channel)


def _no_place_for(word: str, template: str) -> ValueError:
    return ValueError(
        f"{template!r} cannot hold {word}. Only a command for one relay takes {{channel}}, or in text "
        "{channel:02d}; bytes are pairs of hexadecimal digits, {sum} and {xor}"
    )


class Console:
    """Sends templates to an instrument that need not know SCPI. The caller holds the instrument's lock."""

    def __init__(self, instrument: Instrument, dialect: Dialect) -> None:
        self._instrument = instrument
        self._link = instrument.link
        self._dialect = dialect

    def tell(self, template: str, channel: str | None = None) -> None:
        """Send a command, and raise unless it is acknowledged as the dialect says."""
        wanted = self._dialect.acknowledgement
        reply = self._exchange(template, channel, like=wanted or None)
        if reply != self._expected(wanted, channel):
            if not reply.isascii():
                raise self._instrument.garbled(template, reply)
            raise InstrumentError(f"{self._instrument} answered {template[:60]} with {reply[:60]!r}.")

    def ask(self, template: str) -> str:
        """The reply to a query in text."""
        return self._exchange(template, None, like="")

    def ask_either(self, template: str, channel: str | None, yes: str, no: str) -> bool:
        """Whether the reply to a query is `yes`. Any other than `yes` or `no` raises `LinkError`."""
        reply = self._exchange(template, channel, like=yes)
        if reply not in (self._expected(yes, channel), self._expected(no, channel)):
            raise self._instrument.garbled(template, reply)
        return reply == self._expected(yes, channel)

    def _expected(self, template: str, channel: str | None) -> str:
        return self._shown(fill_in(template, channel, binary=self._dialect.binary)).upper()

    def _shown(self, data: bytes) -> str:
        return data.hex(" ").upper() if self._dialect.binary else data.decode("ascii", "replace")

    def _exchange(self, template: str, channel: str | None, like: str | None) -> str:
        """The reply in upper case, without echo and prompt. `like` is a possible one; None if none is due."""
        dialect = self._dialect
        command = fill_in(template, channel, binary=dialect.binary)
        shown = self._shown(command)
        if dialect.start_time and not self._link.is_open:
            self._link.open()
            time.sleep(dialect.start_time)
        data = command if dialect.binary else command + dialect.ending.encode()
        if like is None and not (dialect.echo or dialect.prompt):
            self._link.exchange_bytes(shown, data)
            time.sleep(dialect.pause)
            return ""
        if dialect.binary:
            length = len(fill_in(like or "", channel, binary=True)) + (len(command) if dialect.echo else 0)
            received = self._link.exchange_bytes(shown, data, lambda so_far: len(so_far) >= length)
        else:
            lines = int(like is not None) + int(dialect.echo)
            received = self._link.exchange_bytes(shown, data, lambda so_far: self._is_whole(so_far, lines))
        reply = self._shown(received).strip().removesuffix(dialect.prompt.strip()).strip()
        if dialect.echo and not reply.startswith(shown):
            raise self._instrument.garbled(shown, reply)
        return reply.removeprefix(shown if dialect.echo else "").strip().upper()

    def _is_whole(self, received: bytes, lines: int) -> bool:
        text = received.decode("ascii", "replace")
        if self._dialect.prompt:
            return text.rstrip().endswith(self._dialect.prompt.strip())
        ended = _LINE_END.split(text)[:-1]
        return sum(1 for line in ended if line.strip()) >= lines
