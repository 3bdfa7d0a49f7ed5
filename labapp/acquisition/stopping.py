"""Ends a measurement at a safe point: on Stop, Ctrl-C, a request to terminate, or the end of the session."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from labapp.core.host.ending import ENDING

_POLL = 0.02  # s
ENDING_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class _Interrupted(BaseException):
    """Ends a wait that a signal's handler would otherwise return to."""


class Stop:
    """Set by the caller's `event`, a signal or the process's end. Polled, as a signal handler must not take locks."""

    def __init__(self, event: threading.Event | None = None) -> None:
        self._event = event
        self.signal: int | None = None
        self._is_asking = False

    def take_signal(self, number: int, _: Any) -> None:
        """A signal's handler."""
        self.signal = number
        if self._is_asking:
            self._is_asking = False
            raise _Interrupted

    def answer_to(self, ask: Callable[[str], str], request: str) -> str | None:
        """Ask the operator. None if a stop comes first: a deferred signal does not wait for the answer."""
        answer = None
        with suppress(_Interrupted):
            try:
                self._is_asking = True
                if not self.requested:
                    answer = ask(request) or ""
            finally:
                self._is_asking = False
        return None if self.requested else answer

    @property
    def requested(self) -> bool:
        if self.signal is not None or ENDING.has_begun:
            return True
        return self._event is not None and self._event.is_set()

    def wait(self, seconds: float) -> bool:
        """Sleep; True, early, if a stop is requested."""
        deadline = time.perf_counter() + seconds
        while not self.requested:
            left = deadline - time.perf_counter()
            if left <= 0:
                return False
            time.sleep(min(left, _POLL))
        return True


@contextmanager
def deferring_signals(event: threading.Event | None) -> Iterator[Stop]:
    """Inside, a signal only requests a stop. It takes its usual course once the block has tidied up.

    On any thread, Windows too waits for the block before it ends the process.
    """
    with holding_signals(event) as stop, ENDING.postponed():
        yield stop


@contextmanager
def holding_signals(event: threading.Event | None = None) -> Iterator[Stop]:
    """As `deferring_signals`, for tidying up: it may begin when the process is already ending."""
    stop = Stop(event)
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.signal(number, stop.take_signal)
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    # Not after an error, which may be the warning that the output is still on.
    if stop.signal is not None:
        signal.raise_signal(stop.signal)


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Inside, a signal that would kill the program on the spot raises `SystemExit`, so that `with` blocks end."""

    def leave(number: int, _: Any) -> None:
        raise SystemExit(128 + number)

    def replace_handler(old: object, new: Any) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in ENDING_SIGNALS:
                if signal.getsignal(number) is old:
                    signal.signal(number, new)

    replace_handler(signal.SIG_DFL, leave)
    try:
        yield
    finally:
        replace_handler(leave, signal.SIG_DFL)
