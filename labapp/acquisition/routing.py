"""Which device the source is connected to. This is the only place where a relay is moved."""

import time
from collections.abc import Callable

from drivers.errors import InstrumentError, LinkError, SetupError, StillSinksError
from drivers.source import Source
from drivers.switches.base import Switch
from drivers.switches.channels import relays_of
from fitting.errors import InputError
from labapp.acquisition.isolation import confirm_idle
from labapp.core.device import Device
from labapp.settings.bench import BenchSettings


class RouteLostError(LinkError):
    """The relays or the shutter are not as they were set, so what was just measured is not to be trusted."""


def relays_for(device: Device, bench: BenchSettings) -> tuple[str, ...]:
    """Those that connect `device`; none on a bench without a switch. Raises `InputError` if it has no such."""
    switch = bench.switch
    if switch is None:
        return ()
    if device.channel is None or not str(device.channel).strip():
        raise InputError(
            f"{device.name} needs a channel, as the bench has a switch: one of {switch.channels}."
        )
    try:
        relays = relays_of(str(device.channel))
    except ValueError as error:
        raise InputError(f"{device.name}: {error}.") from None
    for relay in relays:
        if relay not in switch.relays:
            raise InputError(f"{device.name}: {relay} is not among the switch's channels, {switch.channels}.")
    return relays


class Router:
    """Moves a switch's relays: only with the output confirmed off, and all open before any closes.

    `settling_time` [s] follows each move.
    """

    def __init__(self, source: Source, switch: Switch, settling_time: float) -> None:
        self.switch = switch
        self.closed: tuple[str, ...] | None = None
        """The relays that were closed; None while that is in doubt."""
        self.stuck_load: StillSinksError | None = None
        """Once a load has sunk while it reported its input off, its word counts no more."""
        self._source = source
        self._settling_time = settling_time

    def open_all(self) -> None:
        """Also if they are taken to be open."""
        self._move((), self.switch.open_all)

    def close(self, relays: tuple[str, ...]) -> None:
        """After `open_all`, or to repeat a command that cannot be read back."""
        assert self.closed in ((), relays)
        self._move(relays, lambda: self.switch.close(relays))

    def doubt(self) -> str | None:
        """A sentence on how the switch's own account differs from `closed`; None if it does not."""
        expected = self.closed
        if expected is None:
            return f"The state of the relays is not known. {self.switch} has to open them first."
        self.closed = None  # stays so if it does not answer
        difference = self.switch.disagreement(expected)
        if difference is None:
            self.closed = expected
        return difference

    def _move(self, closed: tuple[str, ...], move: Callable[[], None]) -> None:
        try:
            if self.stuck_load:
                raise self.stuck_load
            confirm_idle(self._source)
        except InstrumentError as error:
            if isinstance(error, StillSinksError):
                self.stuck_load = error
            raise type(error)(f"{error} No relay was moved, as the output is not confirmed off.") from error
        self.closed = None
        self._source.refresh.is_outdated = True
        try:
            move()
        except (LinkError, SetupError):
            raise
        except InstrumentError as refusal:
            raise SetupError(str(refusal)) from refusal
        time.sleep(self._settling_time)
        self.closed = closed
