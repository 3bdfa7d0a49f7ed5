"""Runs the bench on a worker thread, and hands what happens there to the window."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from drivers.errors import InstrumentError, OutputMayBeOnError
from fitting.errors import InputError
from labapp.storage.errors import StorageError

if TYPE_CHECKING:
    from fitting.datasheet import Datasheet
    from fitting.result import Fit
    from labapp.acquisition.bench import Bench
    from labapp.curve import Curve
    from labapp.settings.bench import BenchSettings
    from labapp.storage.run import Run

log = logging.getLogger("labapp")
_DELIVERY_INTERVAL = 15  # ms


@dataclass(frozen=True)
class Fitted:
    curve: "Curve"
    fit: "Fit"


@dataclass(frozen=True)
class Failed:
    text: str
    output_may_be_on: bool = False


@dataclass(frozen=True)
class Idle:
    """The measurement is over, however it ended."""


def in_words(error: BaseException) -> str:
    text = " ".join([str(error), *getattr(error, "__notes__", ())])
    if isinstance(error, InputError | InstrumentError | StorageError | OSError):
        return text
    log.error("Unexpected error", exc_info=error)
    return f"labapp failed unexpectedly ({type(error).__name__}: {text})."


class Station(QObject):
    """`happened` carries a list of the bench's events and the three above, in order, many times a second."""

    happened = pyqtSignal(list, arguments=["events"])

    def __init__(self) -> None:
        super().__init__()
        self.bench: Bench | None = None
        self.busy = False
        self._worker = ThreadPoolExecutor(1, "station")
        self._stop = threading.Event()
        self._mail: deque[object] = deque()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._deliver)
        self._timer.start(_DELIVERY_INTERVAL)

    def connect_to(self, settings: "BenchSettings | None") -> None:
        """Open a bench so that its sensors show; None only closes the present one."""
        self._worker.submit(self._guarded, lambda: self._open(settings) if settings else self._disconnect())

    def sweep(
        self, bench: "BenchSettings", module: "Datasheet", path: Path, settings: dict[str, Any]
    ) -> None:
        def measure(opened: "Bench", run: "Run") -> None:
            from labapp.analysis import analyse

            curve = opened.sweep(module, into=run, stop=self._stop, **settings)
            if curve.number is not None:
                fit = analyse(curve)
                run.add_fit(curve.number, fit)
                run.save()
                self._mail.append(Fitted(curve, fit))

        self._start(bench, path, measure)

    def stop(self) -> None:
        self._stop.set()

    def close(self) -> None:
        """Stop, wait until the output is off and the data saved, and disconnect."""
        self.stop()
        if self._timer.isActive():
            self._timer.stop()
            self.connect_to(None)
            self._worker.shutdown()
            self._deliver()

    def _start(self, bench: "BenchSettings", path: Path, measure: Callable[["Bench", "Run"], None]) -> None:
        def job() -> None:
            from labapp.storage.run import open_run

            path.parent.mkdir(parents=True, exist_ok=True)
            opened = self._open(bench)
            with open_run(path, "a") as run:
                measure(opened, run)

        self.busy = True
        self._stop.clear()
        self._worker.submit(self._guarded, job).add_done_callback(lambda _: self._mail.append(Idle()))

    def _guarded(self, job: Callable[[], object]) -> None:
        try:
            job()
        except Exception as error:
            self._mail.append(Failed(in_words(error), isinstance(error, OutputMayBeOnError)))
            if isinstance(error, InstrumentError):  # the next Start connects afresh, which switches off first
                self._disconnect()

    def _open(self, settings: "BenchSettings") -> "Bench":
        from labapp.acquisition.bench import open_bench
        from labapp.acquisition.events import OutputChanged

        if self.bench is None or self.bench.settings != settings:
            self._disconnect()
            self.bench = open_bench(settings)
            self.bench.subscribe(self._mail.append)
            self._mail.append(OutputChanged(False))
        return self.bench

    def _disconnect(self) -> None:
        bench, self.bench = self.bench, None
        if bench is not None:
            bench.close()

    def _deliver(self) -> None:
        if events := [self._mail.popleft() for _ in range(len(self._mail))]:
            self.busy = self.busy and not any(isinstance(event, Idle) for event in events)
            self.happened.emit(events)
