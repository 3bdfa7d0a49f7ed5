"""The schema of a bench's switch and shutter, and the commands of the boards that are known by name."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from drivers.switches.channels import relays_of
from drivers.templates import Dialect, fill_in, has_channel
from labapp.settings.schema import Settings
from labapp.settings.source import Command, Connection

_ENDINGS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n", "none": ""}


def _as_text(value: object) -> object:
    if isinstance(value, list) and all(type(one) in (int, str) for one in value):
        return ",".join(map(str, value))
    return str(value) if type(value) is int else value


def _naming_relays(text: str) -> str:
    relays_of(text)
    return text


Relays = Annotated[str, BeforeValidator(_as_text), AfterValidator(_naming_relays)]


class _Templates(Settings):
    """See `drivers.templates.Dialect`."""

    format: Literal["text", "bytes"] = "text"
    terminator: Literal["LF", "CR", "CRLF", "none"] = "LF"
    echo: bool = False
    prompt: Command | None = None
    acknowledgement: Command | None = None
    pause: float = Field(default=Dialect.pause, ge=0, le=5)
    start_time: float = Field(default=0.0, ge=0, le=30)
    setup: list[Command] = Field(default_factory=list)
    state: Command | None = None

    @property
    def dialect(self) -> Dialect:
        return Dialect(
            binary=self.format == "bytes",
            ending=_ENDINGS[self.terminator],
            echo=self.echo,
            prompt=self.prompt or "",
            acknowledgement=self.acknowledgement or "",
            pause=self.pause,
            start_time=self.start_time,
        )

    def _check_templates(self, channel: str | None, *templates: str | None) -> None:
        for template in templates:
            fill_in(template or "", channel, binary=self.format == "bytes")

    def _check_replies(self, channel: str | None, yes: str, no: str) -> None:
        if self.format == "bytes" and self.prompt:
            raise ValueError("a prompt is for commands in text")
        if self.state:
            self._check_templates(channel, self.state, yes, no)
            if self.format == "bytes" and len(yes.split()) != len(no.split()):
                raise ValueError("the two replies to state must have equally many bytes")
            if self.prompt and self.prompt.strip() and self.prompt.strip() in f"{yes}\n{no}":
                raise ValueError(f"the prompt {self.prompt!r} must not occur in a reply, as it ends one")
        if yes.upper() == no.upper():
            raise ValueError(f"the two replies to state must differ, but both are {yes!r}")


class SwitchTemplates(_Templates):
    """See `drivers.switches.described.SwitchCommands`."""

    close: Command
    open: Command | None = None
    open_all: Command | None = None
    closed_reply: Command = "1"
    open_reply: Command = "0"

    def check_with(self, relays: tuple[str, ...]) -> None:
        """Raise `ValueError` unless every command can be made for each of these."""
        if not has_channel(self.close) or (self.open and not has_channel(self.open)):
            raise ValueError("close and open must hold {channel} where the relay goes")
        if not (self.open or self.open_all) or self.open == self.close:
            raise ValueError("give a command that opens: open for one relay, or open_all")
        if self.state and not has_channel(self.state):
            if self.format == "bytes":
                raise ValueError("a state in bytes must hold {channel}")
            if self.open_reply in relays:
                raise ValueError(
                    f"{self.open_reply} is a relay: give the open_reply that says none is closed"
                )
        self._check_templates(None, self.open_all, *self.setup)
        self._check_templates(None if self.open_all or self.setup else relays[0], self.acknowledgement)
        for relay in relays:
            self._check_templates(relay, self.close, self.open)
            self._check_replies(relay, self.closed_reply, self.open_reply)


class ShutterTemplates(_Templates):
    """See `drivers.lamps.described.ShutterCommands`."""

    on: Command | None = None
    off: Command | None = None
    toggle: Command | None = None
    on_reply: Command = "1"
    off_reply: Command = "0"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.toggle and (self.on or self.off or not self.state):
            raise ValueError("a toggle takes the place of on and off, and needs a state to ask first")
        if not self.toggle and not (self.on and self.off and self.on != self.off):
            raise ValueError("give two commands, on and off; for one that does both, give toggle and state")
        self._check_templates(None, self.on, self.off, self.toggle, self.acknowledgement, *self.setup)
        self._check_replies(None, self.on_reply, self.off_reply)
        return self


RELAY_BOARDS: dict[str, dict[str, Any]] = {
    "NUMATO": {
        "close": "relay on {channel}",
        "open": "relay off {channel}",
        "state": "relay read {channel}",
        "closed_reply": "on",
        "open_reply": "off",
        "terminator": "CR",
        "echo": True,
        "prompt": ">",
    },
    "LCUS": {"format": "bytes", "close": "A0 {channel} 01 {sum}", "open": "A0 {channel} 00 {sum}"},
}
SHUTTERS: dict[str, dict[str, Any]] = {
    "SC10": {
        "setup": ["mode=1"],
        "toggle": "ens",
        "state": "ens?",
        "terminator": "CR",
        "echo": True,
        "prompt": ">",
    },
    "LSS-7120": {"on": "OUTP ON", "off": "OUTP OFF", "state": "OUTP?", "on_reply": "ON", "off_reply": "OFF"},
}


class _Moving(Connection):
    """`settling_time` [s] is the wait after each move."""

    timeout: float = Field(default=2.0, gt=0, le=600)
    settling_time: float = Field(default=0.05, ge=0, le=600)

    @property
    def known_as(self) -> str:
        """`model`, as the tables of boards and shutters spell it."""
        return (self.model or "").strip().upper()

    @property
    def board(self) -> SwitchTemplates | None:
        """The commands of the relay board that `model` names, if it names one."""
        table = RELAY_BOARDS.get(self.known_as)
        return SwitchTemplates.model_validate(table) if table else None

    def _check_line(self, commands: _Templates | None) -> None:
        if commands and self.baud_rate == "auto":
            raise ValueError('baud_rate must be a number, as "auto" needs an instrument that answers *IDN?')
        if commands and "terminator" in self.model_fields_set:
            raise ValueError(
                "give the terminator among its commands; a model that is known by name needs none"
            )


class SwitchSettings(_Moving):
    """`channels` are all the relays that lead to a device, such as "101:112". No other is ever moved.

    A mainframe is recognised. Any other switch needs a `model` of `RELAY_BOARDS`, or `commands`.
    With `check_isolation`, the source looks for a device while all relays are open, which finds a welded one.
    """

    channels: Relays
    commands: SwitchTemplates | None = None
    check_isolation: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_line(self.templates)
        if self.templates:
            self.templates.check_with(self.relays)
        return self

    @property
    def relays(self) -> tuple[str, ...]:
        return relays_of(self.channels)

    @property
    def templates(self) -> SwitchTemplates | None:
        """None for a mainframe."""
        return self.commands or self.board


class ShutterSettings(_Moving):
    """A `model` of `SHUTTERS`, or `commands`, or the `channel` of a board or mainframe whose relay works it.

    `warm_up` [s] is how long a lamp needs after it is turned on.
    """

    settling_time: float = Field(default=0.2, ge=0, le=600)
    warm_up: float = Field(default=0.0, ge=0, le=86_400)
    channel: Relays | None = None
    commands: ShutterTemplates | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.channel is None) == (self.templates is None):
            raise ValueError(
                f"give one of: a model ({', '.join(SHUTTERS)}), its commands, or the channel of the relay "
                "that works it"
            )
        self._check_line(self.templates or self.board)
        if self.channel and self.board:
            self.board.check_with(relays_of(self.channel))
        return self

    def check_beside(self, switch: SwitchSettings) -> None:
        """Raise `ValueError` if the two are one instrument, and share a relay."""
        address = self.address.strip().lower()
        if address != switch.address.strip().lower() or not (address or self.known_as == switch.known_as):
            return
        if self.channel and set(relays_of(self.channel)) & set(switch.relays):
            raise ValueError(f"the shutter's channel, {self.channel}, is among those of the switch")

    @property
    def templates(self) -> ShutterTemplates | None:
        """None if a relay works it."""
        table = SHUTTERS.get(self.known_as)
        return self.commands or (ShutterTemplates.model_validate(table) if table else None)
