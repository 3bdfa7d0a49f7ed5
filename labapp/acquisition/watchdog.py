"""Switches the output off, from a thread of its own, if the thread that measures is stuck."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.errors import InstrumentError
from drivers.source import Source
from labapp.acquisition.events import Notice
from labapp.core.host.ending import ENDING

log = logging.getLogger("labapp")
_LOOKS_PER_PATIENCE = 10
_LONGEST_LOOK = 0.25  # s
_PATIENCE_AT_THE_END = 1.5  # s, of the five that Windows allows a process when it shuts down
_REPORT_PATIENCE = 1.0  # s for the warning to get out, which may be stuck as the measurement was


class StalledError(InstrumentError):
    """The measurement stood still with the output on, so the watchdog switched it off."""


class Watchdog:
    """Watches one measurement, from `start` to `stop`.

    Progress is a use of the source's link, or a call of `note_progress`. Time inside `excused`, inside a transfer
    or with the output off does not count against `patience` [s]. `record` stores a notice in the run. It must call
    no subscriber, as one of those is the likely cause.
    """

    def __init__(self, source: Source, patience: float, record: Callable[[Notice], None]) -> None:
        self.tripped_at = math.inf
        """When it took the link, by `time.perf_counter`. No later reading is to be trusted. [s]"""
        self.after_trip: Callable[[], None] = lambda: None
        """Called once the output is confirmed off, while the link is still taken. It must not raise."""
        self._source = source
        self._custody = source.link.custody
        self._patience = patience
        self._record = record
        self._progress = 0
        self._is_excused = False
        self._deciding = threading.Lock()  # so that a trip comes wholly before `stop`, or not at all
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    @property
    def has_tripped(self) -> bool:
        return self.tripped_at < math.inf

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """On return, the link is the caller's again."""
        with self._deciding:
            self._stopped.set()
        if self.has_tripped:
            self._custody.give_back()
            self._thread.join(_REPORT_PATIENCE)

    def note_progress(self) -> None:
        self._progress += 1

    @contextmanager
    def excused(self) -> Iterator[None]:
        """Around a wait that is meant."""
        self._is_excused = True
        try:
            yield
        finally:
            self.note_progress()
            self._is_excused = False

    def error(self) -> StalledError:
        """What a measurement ends with once the watchdog has tripped."""
        return StalledError(
            f"{self._cause()}, so the watchdog switched the output off and ended it. Did a subscriber or a traffic "
            "callback block? If it needs that long, raise `watchdog` under [limits] in the bench file."
        )

    def _cause(self) -> str:
        return f"The measurement made no progress for {self._patience:g} s with the output on"

    def _watch(self) -> None:
        has_warned = False
        while self._wait_for_stall():
            with self._deciding:
                if self._stopped.is_set():
                    return
                failure = self._switch_off()
            if failure is None:
                self._report("watchdog", f"WATCHDOG: {self._cause()}. The output is now off.")
                return
            if not has_warned:
                has_warned = True
                self._report("output_may_be_on", f"WATCHDOG: {self._cause()}. {failure}")

    def _wait_for_stall(self) -> bool:
        """False if it is stopped first. Looks are counted, not timed, so a computer's sleep is no stall."""
        look = min(self._patience / _LOOKS_PER_PATIENCE, _LONGEST_LOOK)
        still_for = 0.0
        last_count = -1
        while not self._stopped.wait(look):
            may_rest = self._is_excused or self._custody.is_in_use or not self._source.may_be_on
            count = self._progress + self._custody.uses
            if may_rest or count != last_count:
                still_for = 0.0
            else:
                still_for += look
            if ENDING.has_begun:
                self._patience = min(self._patience, _PATIENCE_AT_THE_END)
            if (
                still_for >= self._patience + self._source.reading_time
            ):  # a driver may sleep through a reading
                return True
            last_count = count
        return False

    def _switch_off(self) -> str | None:
        """None once the output is confirmed off; else what went wrong."""
        with self._source.link.seized():
            self.tripped_at = min(self.tripped_at, time.perf_counter())
            try:
                self._source.switch_off()
            except InstrumentError as error:
                return str(error)
            except Exception as error:  # a third-party driver may raise anything
                return f"THE OUTPUT MAY STILL BE ON. {self._source} could not be switched off: {error!r}."
            self.after_trip()
        return None

    def _report(self, kind: str, text: str) -> None:
        self._record(Notice(kind, text))  # first, as a log handler may block
        log.error("%s", text)
