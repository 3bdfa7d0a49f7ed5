"""A link to a GPIB instrument behind a Prologix adapter, on a serial port or on Ethernet.

pyvisa-py's own session for it asks for a reply only once, and loops for ever on a closed socket.
"""

import re
import threading
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache

from pyvisa.resources import MessageBasedResource

from drivers.transport import resources
from drivers.transport.address import Route
from drivers.transport.resources import LinkSettings
from drivers.transport.visa import Traffic, VisaLink

# Be the controller; read only when told to; end a message with LF and EOI; add nothing to a reply.
_SETUP = b"++mode 1\n++auto 0\n++eos 2\n++eoi 1\n++eot_enable 0\n"
_BAUD_RATE = 115200  # a Prologix ignores it, and look-alikes expect it
_LONGEST_READ = 3.0  # s; the most that ++read_tmo_ms takes
_TRANSIT_TIME = 0.2  # s for a byte to get here from the adapter
_SPECIAL = re.compile(rb"[+\x1b]")  # the adapter drops these, unless ESC comes first


class _Adapter:
    """The one connection that all instruments on an adapter's bus share. Hold `lock` to use it."""

    def __init__(self, name: str) -> None:
        self.lock = threading.Lock()
        self.users: set[VisaLink] = set()
        self._name = name
        self._resource: MessageBasedResource | None = None
        self._selected: int | None = None

    def select(self, gpib_address: int, settings: LinkSettings) -> MessageBasedResource:
        if self._resource is None:
            own = LinkSettings(settings.timeout, baud_rate=_BAUD_RATE, visa_library=settings.visa_library)
            self._resource = resources.open_resource(self._name, own)
            resources.tuned_socket(self._resource, settings.timeout)
            self._resource.write_raw(_SETUP)
        if gpib_address != self._selected:
            self._resource.write_raw(b"++addr %d\n" % gpib_address)
            self._selected = gpib_address
        return self._resource

    def close(self) -> None:
        if self._resource is not None:
            with suppress(Exception):
                self._resource.close()
        self._resource = None
        self._selected = None


@cache
def _adapter(name: str) -> _Adapter:
    return _Adapter(name)


class PrologixLink(VisaLink):
    """Several may share an adapter, each from its own thread: an instrument keeps its reply until it is read."""

    def __init__(
        self, address: str, route: Route, settings: LinkSettings, traffic: Traffic | None = None
    ) -> None:
        super().__init__(address, replace(settings, terminator="\n"), traffic)
        self.is_serial = False
        self._is_socket = False
        self._route = route
        self._adapter = _adapter(route.resource)

    @property
    def is_open(self) -> bool:
        return self in self._adapter.users

    def close(self) -> None:
        with self._adapter.lock:
            if self in self._adapter.users:
                self._adapter.users.remove(self)
                self._adapter.close()  # the others open it again

    def open(self) -> None:
        with self._explaining_failure_to_open(), self._adapter.lock:
            self._selected()

    def _selected(self) -> MessageBasedResource:
        self._adapter.users.add(self)
        try:
            return self._adapter.select(self._route.gpib_address or 0, self.settings)
        except Exception:
            self._adapter.close()
            raise

    def _transmit(self, data: bytes) -> None:
        with self._adapter.lock:
            self._selected().write_raw(_SPECIAL.sub(b"\x1b\\g<0>", data))

    def _clear(self) -> None:
        with self._adapter.lock:
            self._selected().write_raw(b"++clr\n")

    def _receive(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while True:
            wait = min(max(deadline - time.monotonic(), _TRANSIT_TIME), _LONGEST_READ)
            try:
                return self._ask_for_reply(wait)
            except Exception as error:
                if not resources.is_timeout(error) or time.monotonic() >= deadline:
                    raise
            time.sleep(0.001)  # lets another instrument's thread have the adapter

    def _ask_for_reply(self, wait: float) -> bytes:
        with self._adapter.lock:
            resource = self._selected()
            resources.discard_input(resource, self._route.resource)
            resource.write_raw(b"++read_tmo_ms %d\n++read eoi\n" % round(1000 * wait))
            resource.timeout = 1000 * (wait + _TRANSIT_TIME)
            first = resource.read_bytes(1)
            if first == b"\n":
                return first
            resource.timeout = 1000 * self.settings.timeout  # a reply that has begun is read to its end
            return first + resource.read_raw()
