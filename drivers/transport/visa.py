"""A line-based link to one instrument through PyVISA."""

import select
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pyvisa.resources import MessageBasedResource

from drivers.errors import LinkError, SetupError
from drivers.transport import resources
from drivers.transport.custody import Custody
from drivers.transport.resources import LinkSettings

__all__ = ["ConnectionDroppedError", "LinkSettings", "Traffic", "VisaLink"]

Traffic = Callable[[str, str, str], None]
"""Called with the address, ">" (sent), "<" (received) or "!" (trouble), and the text."""

_QUIET_TIME = 0.2  # s of silence that show that no more replies are on their way


class ConnectionDroppedError(LinkError):
    """The instrument closed its socket instead of answering."""


class VisaLink:
    """Every wait has a deadline, and a late reply never answers a later query.

    It is for one thread at a time, but another may take it over: see `seized`.
    """

    def __init__(
        self, address: str, settings: LinkSettings | None = None, traffic: Traffic | None = None
    ) -> None:
        self.address = address
        self.settings = settings or LinkSettings()
        self.is_serial = resources.is_serial(address)
        self._is_socket = resources.is_socket(address)
        self.custody = Custody()
        self._traffic = traffic
        self.skips_blank_lines = False
        """Whether an empty line is the tail of the reply before, which came too late to be discarded."""
        self._is_seized = False
        self._unreported: list[tuple[str, str]] = []  # the traffic of a thread that seized the link
        self._resource: MessageBasedResource | None = None
        self._socket: socket.socket | None = None
        self._timeout = 0.0
        self._unanswered: str | None = None  # the query whose reply may still come
        self._has_asked = False  # whether the present connection has carried a query
        self._found_terminator: str | None = None

    @property
    def is_in_step(self) -> bool:
        """False while the instrument may still be busy with a query that was given up."""
        return self._unanswered is None

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    def open(self) -> None:
        """Connect now, instead of at the first message."""
        self._open()

    def write(self, message: str) -> None:
        """Send one message. Waits for no reply, whatever state the link is in."""
        if not message or not message.isascii() or "\n" in message or "\r" in message:
            raise SetupError(
                f"{message!r} is not one line of plain ASCII, so it cannot be sent to an instrument."
            )
        with self.custody.using():
            self._send(message, (message + self._ending).encode())

    def end_line(self) -> None:
        """Send only a line ending, so that what the instrument has received does not spoil the next message."""
        with self.custody.using():
            self._send("", self._ending.encode())

    @property
    def _ending(self) -> str:
        """What ends our messages. CR LF suits a serial instrument that waits for either."""
        terminator = self.settings.terminator or "\r\n"
        return terminator if self.is_serial else terminator[-1]

    def query(self, message: str, extra_time: float = 0.0) -> str:
        """Send a message and return its reply, allowing `extra_time` [s] beyond the timeout."""
        with self.custody.using():
            if self._unanswered is not None:
                self.identify()
            self._discard_input()
            self._unanswered = message
            self.write(message)
            self._await_reply(message, self.settings.timeout + extra_time)
            reply = self._read(message, self.settings.timeout + extra_time)
            if not reply and self.skips_blank_lines:
                reply = self._read(message, self.settings.timeout + extra_time)
            self._unanswered = None
            return reply

    def exchange_bytes(
        self, shown: str, data: bytes, is_whole: Callable[[bytes], bool] | None = None
    ) -> bytes:
        """For a board that knows no `*IDN?`: send `data` as it is, and read until the reply `is_whole`, if one is due.

        `shown` stands for it in messages and in the traffic.
        """
        with self.custody.using():
            if self._unanswered is not None:
                self._outwait_reply()
            self._discard_input()
            if is_whole is None:
                self._send(shown, data)
                return b""
            self._unanswered = shown
            self._send(shown, data)
            self._await_reply(shown, self.settings.timeout)
            deadline = time.monotonic() + self.settings.timeout
            reply = b""
            while not is_whole(reply):
                if time.monotonic() > deadline:
                    raise self._timeout_error(shown, self.settings.timeout)
                with self._explaining_failure_to_read(shown, self.settings.timeout):
                    reply += self._receive_some()
            self._unanswered = None
            self._report("<", ascii(reply.decode("latin-1"))[1:-1])
            return reply

    def _receive_some(self) -> bytes:
        if not (self.is_serial or self._is_socket):  # the bus marks the end of a message
            return self._receive(self.settings.timeout) + b"\n"
        self._set_timeout(self.settings.timeout)
        return self._open().read_bytes(1)

    def _outwait_reply(self) -> None:
        """Keep a late reply from answering the next query. A serial port stays open, as an Arduino would restart."""
        if self._is_socket:
            self.close()
        else:
            time.sleep(self.settings.timeout)
            self.device_clear()
        self._unanswered = None

    def identify(self) -> str:
        """The reply to `*IDN?`, skipping replies to earlier queries. Puts the link back in step."""
        with self.custody.using():
            return self._identify()

    @contextmanager
    def seized(self) -> Iterator[None]:
        """Take the link from a thread that is stuck, as `Custody.seize` does.

        The traffic callback may be what it is stuck in, so that hears of these messages only with the next one.
        """
        with self.custody.seize(), self.unobserved():
            yield

    @contextmanager
    def unobserved(self) -> Iterator[None]:
        """The traffic callback hears of these messages only with the next one, so it cannot hold them up."""
        was_seized = self._is_seized
        self._is_seized = True
        try:
            yield
        finally:
            self._is_seized = was_seized

    def _identify(self) -> str:
        earlier = self._unanswered
        self._unanswered = "*IDN?"
        # A new connection is kept: an instrument that serves one client would refuse the next for a while.
        if earlier is not None and self._is_socket and self._has_asked:
            self.close()
        self.write("*IDN?")
        self._await_reply("*IDN?", self.settings.timeout)
        deadline = time.monotonic() + 2 * self.settings.timeout
        reply = self._read("*IDN?", self.settings.timeout)
        while not _looks_like_identity(reply):
            if time.monotonic() > deadline:
                raise LinkError(f"{self.address} keeps sending {reply[:40]!r} instead of its identity.")
            reply = self._read("*IDN?", self.settings.timeout)
        if earlier == "*IDN?":  # that may have been the earlier reply
            with suppress(LinkError):
                while time.monotonic() < deadline:
                    self._read("*IDN?", _QUIET_TIME)
        self._unanswered = None
        return reply

    def distrust(self) -> None:
        """Note that a reply made no sense, so the rest of it may be on its way."""
        if self._unanswered is None:
            self._unanswered = ""

    def break_in(self) -> None:
        """On a serial port, send the ^C that makes a Keithley drop a pending reading."""
        if self.is_serial and self._unanswered is not None:
            with self.custody.using():
                self._send("^C", b"\x03")

    def device_clear(self) -> None:
        """Send a device clear on the buses that have one. On a closed socket it would never return."""
        if not self._is_socket and not self.is_serial:
            with self.custody.using(), suppress(Exception):
                self._clear()

    def close(self) -> None:
        """Close the connection. The next message opens a new one."""
        resource = self._resource
        self._resource = None
        self._has_asked = False
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def _open(self) -> MessageBasedResource:
        if self._resource is not None:
            return self._resource
        with self._explaining_failure_to_open():
            resource = resources.open_resource(self.address, self.settings)
        if self._found_terminator:
            resource.read_termination = self._found_terminator
        self._socket = resources.tuned_socket(resource, self.settings.timeout) if self._is_socket else None
        self._resource = resource
        self._timeout = 0.0
        self._set_timeout(self.settings.timeout)
        return resource

    @contextmanager
    def _explaining_failure_to_open(self) -> Iterator[None]:
        try:
            yield
        except SetupError:
            raise
        except Exception as error:  # the back ends raise anything, down to plain Exception
            raise self._link_error(f"Cannot open {self.address}: {str(error).rstrip('.')}.") from error

    def _clear(self) -> None:
        self._open().clear()

    def _transmit(self, data: bytes) -> None:
        self._open().write_raw(data)

    def _receive(self, timeout: float) -> bytes:
        self._set_timeout(timeout)
        needs_terminator = self.is_serial or self._is_socket
        if needs_terminator and not (self.settings.terminator or self._found_terminator):
            return self._receive_with_any_ending(timeout)
        return self._open().read_raw()

    def _receive_with_any_ending(self, timeout: float) -> bytes:
        """Read up to CR or LF. If this is an identity, later replies are taken to end alike.

        The second half of a CR LF then counts as white space before the next reply.
        """
        resource = self._open()
        deadline = time.monotonic() + timeout
        line = b""
        while time.monotonic() < deadline:
            byte = resource.read_bytes(1)
            if byte not in (b"\r", b"\n"):
                line += byte
                continue
            if _looks_like_identity(line.decode("ascii", "replace").strip()):
                self._found_terminator = byte.decode()
                resource.read_termination = self._found_terminator
            break
        return line

    def _set_timeout(self, seconds: float) -> None:
        if seconds != self._timeout:
            self._open().timeout = 1000 * seconds
            self._timeout = seconds

    def _send(self, message: str, data: bytes) -> None:
        self.open()
        self._report(">", message)
        self.open()  # the callback may have used the link, and closed it
        try:
            self._transmit(data)
        except Exception as error:
            self.close()
            raise self._link_error(
                f"Cannot send {message[:60]} to {self.address}: {error}. Check that it is on and connected."
            ) from error

    def _await_reply(self, message: str, timeout: float) -> None:
        """Notice at once that the peer has closed the socket. pyvisa-py would spin until its timeout."""
        self._has_asked = True
        if self._socket is None:
            return
        try:
            ready = select.select([self._socket], [], [], timeout)[0]
            closed = bool(ready) and not self._socket.recv(1, socket.MSG_PEEK)
        except OSError:
            closed = True
        if closed:
            self.close()
            text = f"{self.address} dropped the connection during {message[:60]}."
            self._report("!", text)
            raise ConnectionDroppedError(text)
        if not ready:
            raise self._timeout_error(message, timeout)

    def _timeout_error(self, message: str, timeout: float) -> LinkError:
        return self._link_error(f"{self.address} did not answer {message[:60]} within {timeout:.3g} s.")

    def _read(self, message: str, timeout: float) -> str:
        """The next line that is not blank. Some instruments end a reply twice."""
        deadline = time.monotonic() + timeout
        while True:
            reply = self._read_line(message, timeout)
            if reply:
                self._report("<", reply)
                return reply
            if time.monotonic() > deadline:
                raise self._timeout_error(message, timeout)

    def _read_line(self, message: str, timeout: float) -> str:
        with self._explaining_failure_to_read(message, timeout):
            reply = self._receive(timeout).decode("ascii", "replace")
        return reply.strip().partition("\n")[0].strip()  # a DL3021 can add a stray line

    @contextmanager
    def _explaining_failure_to_read(self, message: str, timeout: float) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if resources.is_timeout(error):
                raise self._timeout_error(message, timeout) from error
            self.close()
            raise self._link_error(
                f"The link to {self.address} failed during {message[:60]}: {error}."
            ) from error

    def _discard_input(self) -> None:
        if self._resource is not None and (self._is_socket or self.is_serial):
            resources.discard_input(self._resource, self.address)

    def _link_error(self, text: str) -> LinkError:
        self._report("!", text)
        return LinkError(text)

    def _report(self, direction: str, text: str) -> None:
        """Call the traffic callback. If the link is seized meanwhile, this raises, so that nothing more is sent."""
        if self._traffic is None:
            return
        self._unreported.append((direction, text))
        if self._is_seized:
            return
        messages = self._unreported
        self._unreported = []
        with self.custody.set_aside():
            for message in messages:
                self._traffic(self.address, *message)


def _looks_like_identity(reply: str) -> bool:
    return "," in reply and reply[:1].isalpha() and reply.isascii()
