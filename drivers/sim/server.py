"""Serves a simulated instrument on a loopback socket, with faults on demand."""

import select
import selectors
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from enum import StrEnum
from typing import ClassVar

from drivers.sim.scpi import SimulatedInstrument

LOOPBACK = "127.0.0.1"


class Fault(StrEnum):
    LATE_REPLY = "late_reply"
    GARBLED_REPLY = "garbled_reply"
    MISSING_REPLY = "missing_reply"
    DROPPED_LINK = "dropped_link"  # the message is lost; a new connection works
    DEAD_LINK = "dead_link"  # and no new one does, until `revive`
    OVERFLOW = "overflow"
    PROTECTION_TRIP = "protection_trip"


REPLY_FAULTS = (Fault.LATE_REPLY, Fault.GARBLED_REPLY, Fault.MISSING_REPLY)


class Hangup(Exception):
    """The link is to be closed."""


class Responder:
    """An instrument's side of any link: one message at a time, with a log and scheduled faults."""

    def __init__(self, instrument: SimulatedInstrument) -> None:
        self.instrument = instrument
        self.messages: deque[str] = deque(maxlen=10_000)
        self.count = 0
        self.dead = False
        self.busy = False  # as in a reading that never ends: messages are lost, until a device clear
        self.lateness = 1.0  # s by which a late reply is late
        self._faults: dict[int, Fault] = {}
        self._to_ignore: set[int] = set()
        self._struck: set[Fault] = set()
        self._lock = threading.Lock()
        self._awake = threading.Event()
        self._awake.set()

    def clear(self) -> None:
        """A device clear, on the links that have one."""
        self.busy = False
        self.instrument.device_clear()

    def stall(self) -> None:
        """Take up no message until `revive`. None is lost."""
        self._awake.clear()

    def inject(self, fault: Fault, after: int = 0) -> None:
        """Let `after` more messages pass, then apply `fault` to the next."""
        self._faults[self.count + after] = fault

    def ignore(self, after: int = 0) -> None:
        """Let `after` more messages pass, and lose the next without a sign."""
        self._to_ignore.add(self.count + after)

    def has_struck(self, fault: Fault) -> bool:
        """Whether an injected fault of this kind has had any effect.

        A lost link always has. A late, garbled or missing reply needs a message that has a reply, and an overflow
        one at which a reading is taken. A trip has to cut a live output, or be reported in a status word.
        """
        if fault is Fault.PROTECTION_TRIP:
            return self.instrument.trip_had_effect
        return fault in self._struck

    def revive(self) -> None:
        """End a `Fault.DEAD_LINK`, or a `stall`."""
        self.dead = False
        self._awake.set()

    def respond(self, message: str) -> bytes:
        """The bytes that go back for one message, if any. Raises `Hangup` if the link is lost."""
        self._awake.wait()
        with self._lock:
            if self.dead:
                raise Hangup
            if self.busy:
                return b""
            fault = self._faults.pop(self.count, None)
            self.count += 1
            if self.count - 1 in self._to_ignore:
                return b""
            if fault in (Fault.DROPPED_LINK, Fault.DEAD_LINK):
                self._struck.add(fault)
                self.dead = fault is Fault.DEAD_LINK
                raise Hangup
            self.messages.append(message)
            if fault is Fault.PROTECTION_TRIP:
                self.instrument.trip()
            reply = self._answer(message, overflow=fault is Fault.OVERFLOW)
            if reply is None:
                return b""
            if fault in REPLY_FAULTS:
                self._struck.add(fault)
            if fault is Fault.LATE_REPLY:
                time.sleep(self.lateness)  # busy, for every connection
        if fault is Fault.MISSING_REPLY:
            return b""
        data = reply.encode("ascii", "replace")
        if fault is Fault.GARBLED_REPLY:  # line noise, which also splits the reply in two
            middle = len(data) // 2
            data = data[:middle] + b"\xfe~\n" + data[middle + 1 :]
        return data + b"\n"

    def _answer(self, message: str, *, overflow: bool) -> str | None:
        instrument = self.instrument
        was_overflowing = instrument.overflowing
        readings_before = instrument.readings_taken
        instrument.overflowing = was_overflowing or overflow
        reply = instrument.receive(message)
        instrument.overflowing = was_overflowing
        if overflow and instrument.readings_taken > readings_before:
            self._struck.add(Fault.OVERFLOW)
        return reply


class Listener(ABC):
    """Listens on a loopback `port` from the moment it is made until `close`."""

    def __init__(self, name: str) -> None:
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port: int = self._listener.getsockname()[1]
        self._stop_sender, self._stop_receiver = socket.socketpair()  # closing one end wakes `_accept`
        self._connections: set[socket.socket] = set()
        self._thread = threading.Thread(target=self._accept, name=name, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop_sender.close()
        self._thread.join()
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with self._listener, self._stop_receiver, selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._stop_receiver, selectors.EVENT_READ)
            while True:
                ready = [key.fileobj for key, _ in selector.select()]
                if self._stop_receiver in ready:
                    return
                with suppress(OSError):
                    connection, _ = self._listener.accept()
                    earlier = list(self._connections)
                    self._connections.add(connection)
                    threading.Thread(target=self._serve, args=(connection, earlier), daemon=True).start()

    def _serve(self, connection: socket.socket, earlier: list[socket.socket]) -> None:
        with connection, suppress(Hangup, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._wait_for_turn(earlier)
            self._converse(connection)
        self._connections.discard(connection)

    def _wait_for_turn(self, earlier: list[socket.socket]) -> None:
        """What a client sent before it reconnected comes first. A socket that it closed stays readable."""
        for other in earlier:
            with suppress(OSError, ValueError):
                while select.select([other], [], [], 0)[0]:
                    time.sleep(0.001)

    @abstractmethod
    def _converse(self, connection: socket.socket) -> None:
        """Serve one client until it leaves, or raise `Hangup`."""


class InstrumentServer(Responder, Listener):
    """An instrument on a raw socket."""

    ADDRESS: ClassVar[str] = "TCPIP0::{host}::{port}::SOCKET"

    def __init__(self, instrument: SimulatedInstrument) -> None:
        Responder.__init__(self, instrument)
        Listener.__init__(self, f"simulated {instrument.model}")
        self.address = self.ADDRESS.format(host=LOOPBACK, port=self.port)

    def close(self) -> None:
        self._awake.set()
        super().close()

    def _wait_for_turn(self, earlier: list[socket.socket]) -> None:
        serves_one = self.instrument.SERVES_ONE_CLIENT
        if serves_one and earlier and not self._awake.is_set():  # stalled, it does not see a client leave
            raise Hangup
        super()._wait_for_turn(earlier)
        if serves_one and any(other.fileno() >= 0 for other in earlier):
            raise Hangup

    def _converse(self, connection: socket.socket) -> None:
        with connection.makefile("rb") as lines:
            for line in lines:
                reply = self.respond(line.decode("ascii", "replace").strip())
                if reply:
                    connection.sendall(reply)
