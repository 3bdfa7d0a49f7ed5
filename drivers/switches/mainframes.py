"""Relay cards in the Keysight 34970A family and the Keithley 2700 family."""

import re
from collections.abc import Iterator, Sequence

from drivers.errors import SetupError
from drivers.instrument import Instrument
from drivers.meters.base import Meter
from drivers.switches.base import Switch
from drivers.switches.channels import relays_of

_RELAYS_PER_COMMAND = 20  # keeps a message short, for RS-232 without flow control
_CHANNEL_LIST = re.compile(r"\(@(?P<channels>(\d{3}([,:] ?\d{3})*)?)\)")


class _RelayCards(Switch):
    """A relay is named by its slot and two digits. Sensors must be on other cards.

    A 34970A gives a whole card over to a scan. On a Keithley, a sensor's channel ties its card to the meter.
    """

    def __init__(self, instrument: Instrument, relays: Sequence[str]) -> None:
        super().__init__(instrument, relays)
        for relay in relays:
            if not re.fullmatch(r"[1-5]\d\d", relay):
                raise SetupError(
                    f"{self} names a relay by its slot and two digits, such as 101, not {relay}."
                )
        slots = {relay[0] for relay in relays}
        for signal in instrument.inputs if isinstance(instrument, Meter) else ():
            if signal.channel is not None and str(signal.channel)[0] in slots:
                raise SetupError(
                    f"{self} cannot switch on the card that has the sensor at channel {signal.channel}: reading "
                    "it would move that card's relays. Put the sensors on another card."
                )

    def _send_to(self, header: str, relays: Sequence[str]) -> None:
        self.instrument.send(*(f"{header} (@{','.join(some)})" for some in _in_batches(relays)))


def _in_batches(relays: Sequence[str]) -> Iterator[Sequence[str]]:
    for first in range(0, len(relays), _RELAYS_PER_COMMAND):
        yield relays[first : first + _RELAYS_PER_COMMAND]


class Keysight34970ASwitch(_RelayCards):
    """For cards such as the 34901A, 34903A and 34904A."""

    MODELS = ("34970A", "34972A", "DAQ970A")

    def send_close(self, relays: Sequence[str]) -> None:
        self._send_to("ROUT:CLOS", relays)

    def send_open(self) -> None:
        self._send_to("ROUT:OPEN", self.relays)

    def ask_closed(self) -> set[str]:
        closed: set[str] = set()
        for some in _in_batches(self.relays):
            query = f"ROUT:CLOS? (@{','.join(some)})"
            states = self.instrument.ask_numbers(query, len(some))
            if not set(states) <= {0, 1}:
                raise self.instrument.garbled(query, str(states))
            closed.update(relay for relay, state in zip(some, states, strict=True) if state)
        return closed


class Keithley2700Switch(_RelayCards):
    """By multiple-channel operation, as a plain ROUT:CLOS would connect the meter too.

    References
    ----------
    - Keithley Model 2750 User's Manual, 2750-900-01, "Close/Open Switching Module Channels", pages 2-6 and 2-20.
    """

    MODELS = ("2700", "2701", "2750", "DAQ6510")

    def send_close(self, relays: Sequence[str]) -> None:
        self._send_to(":ROUT:MULT:CLOS", relays)

    def send_open(self) -> None:
        self._send_to(":ROUT:MULT:OPEN", self.relays)

    def ask_closed(self) -> set[str]:
        query = ":ROUT:MULT:CLOS?"
        reply = self.instrument.link.query(query)
        listed = _CHANNEL_LIST.fullmatch(reply)
        if listed is None:
            raise self.instrument.garbled(query, reply)
        try:
            return set(relays_of(listed["channels"])) if listed["channels"] else set()
        except ValueError:
            raise self.instrument.garbled(query, reply) from None
