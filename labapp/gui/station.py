"""Runs the bench on a worker thread, and hands what happens there to the window."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from drivers.errors import InstrumentError, OutputMayBeOnError, StillSinksError
from fitting.errors import InputError
from labapp.acquisition.events import Notice, OutputChanged
from labapp.acquisition.plans.plan import Plan
from labapp.core.device import Device
from labapp.gui.jobs import in_words
from labapp.gui.keeper import RunKeeper
from labapp.settings.bench import BenchSettings
from labapp.storage.run import Run

if TYPE_CHECKING:
    from labapp.acquisition.bench import Bench
    from labapp.acquisition.session import Session

_DELIVERY_INTERVAL = 20  # ms; drawing more often would take time from the sweep
_STOP_CHECK_INTERVAL = 0.05  # s, while waiting for the operator's answer
OutputState = Literal["disconnected", "off", "on", "unknown"]
ChooseRun = Callable[[bool], Path]
"""Told whether the bench is simulated, it gives the run to measure into. It is called on the station's thread."""


@dataclass(frozen=True)
class Failed:
    """Work on the bench ended in an error, which `text` puts in words."""

    text: str


@dataclass(frozen=True)
class Asked:
    """A plan waits for `Station.answer`."""

    message: str


@dataclass(frozen=True)
class Idle:
    """The measurement is over, however it ended."""


@dataclass(frozen=True)
class SavingTo:
    """The bench is connected, and the measurement goes into the run at `path`."""

    path: Path


def _share_a_source(doubted: BenchSettings | None, settings: BenchSettings) -> bool:
    return doubted is not None and doubted.source.address == settings.source.address


class Station(QObject):
    """Owns the bench: connects, measures and stops on its own thread, and knows whether the output is on.

    `happened` carries a list of the bench's events and the four above, in order, many times a second. They
    wait in a queue without a bound or a lock, so a window that freezes holds up no measurement.
    """

    happened = pyqtSignal(list, arguments=["events"])

    def __init__(self, keeper: RunKeeper) -> None:
        super().__init__()
        self._keeper = keeper
        self._is_plan = False
        self.bench: Bench | None = None
        self.busy = False
        self.is_on = False
        self._is_off_overdue = False
        self._is_check_held_up = False  # the same, of the first-contact check's own connection
        self._unanswered: BenchSettings | None = None  # its source did not confirm that it is off
        self._reports_off_falsely: BenchSettings | None = None  # asking its source again proves nothing
        self._worker = ThreadPoolExecutor(1, "station")
        self._stop = threading.Event()
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._undelivered: deque[object] = deque()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._deliver)
        self._timer.start(_DELIVERY_INTERVAL)

    @property
    def unconfirmed(self) -> BenchSettings | None:
        """A bench whose output could not be confirmed off."""
        return self._unanswered or self._reports_off_falsely

    @property
    def output(self) -> OutputState:
        if self.unconfirmed or self._is_off_overdue or self._is_check_held_up:
            return "unknown"
        if self.is_on:
            return "on"
        return "off" if self.bench else "disconnected"

    @property
    def is_running_plan(self) -> bool:
        """Whether a plan, a series of sweeps or a hold is under way, and has not been told to stop."""
        return self.busy and self._is_plan and not self._stop.is_set()

    def remark(self, text: str) -> None:
        """Put a warning among the events, from any thread."""
        self._undelivered.append(Notice("warning", text))

    def connect_to(self, settings: BenchSettings | None) -> None:
        """Open a bench so that its sensors show; None only closes the present one."""
        if settings is None:
            self._worker.submit(self._guarded, self._disconnect)
        else:
            self._worker.submit(self._guarded, lambda: self._open(settings))

    def release_instruments(self) -> None:
        """Return once the instruments are free for someone else. For any thread but the window's."""
        self._worker.submit(self._guarded, self._disconnect).result()

    def sweep(
        self,
        bench: BenchSettings,
        choose_run: ChooseRun,
        module: str | None,
        sample: Mapping[str, Any],
        step: Mapping[str, Any],
        device: Device | None = None,
    ) -> None:
        self.in_session(bench, choose_run, module, sample, lambda session: session.sweep(**step), device)

    def in_session(
        self,
        bench: BenchSettings,
        choose_run: ChooseRun,
        module: str | None,
        sample: Mapping[str, Any],
        act: Callable[["Session"], object],
        device: Device | None = None,
        *,
        is_long: bool = False,
    ) -> None:
        """Have `act` measure. If that `is_long`, closing the window asks first, as during a plan."""

        def measure(opened: "Bench", run: Run) -> None:
            from labapp.acquisition.session import Session

            act(Session(opened, run, module, stop=self._stop, **sample))

        self._start(bench, choose_run, measure, is_plan=is_long, device=device)

    def run_plan(
        self,
        bench: BenchSettings,
        choose_run: ChooseRun,
        plan: Plan,
        *,
        resume: bool = False,
        device: Device | None = None,
    ) -> None:
        def measure(opened: "Bench", run: Run) -> None:
            from labapp.acquisition.plans.runner import run_plan

            run_plan(plan, run, bench=opened, resume=resume, ask=self._ask, stop=self._stop)

        self._start(bench, choose_run, measure, is_plan=True, device=device)

    def set_lamp(
        self,
        settings: BenchSettings,
        cell: Mapping[str, Any],
        keys: Mapping[str, Any],
        accept: threading.Event,
    ) -> None:
        """Read a reference cell until `accept` is set, or until a stop. `keys` are those of `Bench.set_lamp`."""

        def job() -> None:
            self._open(settings).set_lamp(cell, **keys, accept=accept, stop=self._stop)

        self._submit(job, is_plan=False)

    def check_first_contact(self, settings: BenchSettings, transcript: Path) -> None:
        """The user has consented. Its results and then its report come among the events."""

        def listen(event: object) -> None:
            if isinstance(event, Notice) and event.kind == "switch_off":
                self._is_check_held_up = self.is_on
            elif isinstance(event, OutputChanged):
                self._is_check_held_up = False
            self._post(event)

        def job() -> None:
            from labapp.acquisition.first_contact.check import check_first_contact

            self._disconnect()
            try:
                report = check_first_contact(
                    settings, consent=True, transcript=transcript, stop=self._stop, listener=listen
                )
            except OutputMayBeOnError as error:
                self._doubt(settings, error)
                raise
            finally:
                self.is_on = False
                self._is_check_held_up = False
            if report.output_may_be_on:
                self._reports_off_falsely = settings
                self._post(Failed(report.summary))
            elif report.passed:
                if _share_a_source(self._unanswered, settings):
                    self._unanswered = None
                if _share_a_source(self._reports_off_falsely, settings):
                    self._reports_off_falsely = None
            self._post(report)

        self._submit(job, is_plan=False)

    def answer(self, text: str) -> None:
        self._answers.put(text)

    def stop(self) -> None:
        """Also tries again to switch off an output that may be on."""
        self._stop.set()
        if self._unanswered and not self.busy:
            self._worker.submit(self._try_switching_off)

    def take_as_off(self) -> None:
        """The user has switched it off at the instrument. If two are in doubt, it is the one that is shown."""
        if self._unanswered:
            self._unanswered = None
        else:
            self._reports_off_falsely = None
        self.happened.emit([])

    def settle(self) -> None:
        """Stop, and wait until the output is off and the data saved."""
        if self._timer.isActive():
            self.stop()
            self._worker.submit(lambda: None).result()  # it queues behind all earlier work
            self._deliver()

    def close(self) -> None:
        if self._timer.isActive():
            self._stop.set()
            self._timer.stop()
            self.connect_to(None)
            self._worker.shutdown()

    def _try_switching_off(self) -> None:
        """Connecting switches off. Another bench that is in use meanwhile stays connected."""
        from labapp.acquisition.bench import open_bench

        settings = self._unanswered
        if settings:
            try:
                if self.bench is None or self.bench.settings.source == settings.source:
                    self._open(settings)
                else:
                    open_bench(settings).close()
            except Exception as error:
                self._undelivered.append(
                    Failed(f"Switch off the source of {settings.name} at its front panel. {in_words(error)}")
                )
            else:
                self._unanswered = None
                self._post(OutputChanged(False))

    def _ask(self, message: str) -> str:
        self._answers = queue.SimpleQueue()
        self._undelivered.append(Asked(message))
        while not self._stop.is_set():
            with suppress(queue.Empty):
                return self._answers.get(timeout=_STOP_CHECK_INTERVAL)
        return "Not answered."

    def _start(
        self,
        bench: BenchSettings,
        choose_run: ChooseRun,
        measure: Callable[["Bench", Run], None],
        *,
        is_plan: bool,
        device: Device | None = None,
    ) -> None:
        def job() -> None:
            opened = self._open(bench)
            path = self._keeper.current_path(choose_run(opened.is_simulated))
            self._undelivered.append(SavingTo(path))
            path.parent.mkdir(parents=True, exist_ok=True)
            connection = opened.connected(device) if device else nullcontext()
            with self._keeper.writing(path) as run, opened.stand.running(), connection:
                measure(opened, run)

        self._submit(job, is_plan=is_plan)

    def _submit(self, job: Callable[[], None], *, is_plan: bool) -> None:
        if not self.busy:
            self.busy = True
            self._is_plan = is_plan
            self._stop.clear()
            measuring = self._worker.submit(self._guarded, job)
            measuring.add_done_callback(lambda _: self._undelivered.append(Idle()))
            self.happened.emit([])

    def _guarded(self, job: Callable[[], object]) -> None:
        try:
            job()
        except Exception as error:
            if self.bench and (self.bench.source.may_be_on or isinstance(error, OutputMayBeOnError)):
                self._doubt(self.bench.settings, error)
            self._undelivered.append(Failed(in_words(error)))
            if isinstance(error, InstrumentError):  # the next Start connects afresh, which switches off first
                self._disconnect()

    def _doubt(self, settings: BenchSettings, error: Exception) -> None:
        if isinstance(error, StillSinksError):
            self._reports_off_falsely = settings
        else:
            self._unanswered = settings

    def _open(self, settings: BenchSettings) -> "Bench":
        from labapp.acquisition.bench import open_bench

        if _share_a_source(self._reports_off_falsely, settings):
            raise InputError(
                f"The load of {settings.name} drew current while it reported its input off. Cover the device "
                "and disconnect it, then press 'I have switched it off'. Or pass the first-contact check."
            )
        is_in_doubt = _share_a_source(self._unanswered, settings)
        if self.bench is None or self.bench.settings != settings or is_in_doubt:
            self._disconnect()
            try:
                self.bench = open_bench(settings)
            except OutputMayBeOnError:
                self._unanswered = settings
                raise
            self.bench.subscribe(self._post)
            if is_in_doubt:
                self._unanswered = None
            self._post(OutputChanged(False))
        return self.bench

    def _post(self, event: object) -> None:
        if isinstance(event, OutputChanged):
            self.is_on = event.on
        self._undelivered.append(event)

    def _disconnect(self) -> None:
        bench = self.bench
        self.bench = None
        if bench is not None:
            self._post(OutputChanged(False))
            bench.close()

    def _deliver(self) -> None:
        # Only those that are there now: the worker may be adding more.
        events = [self._undelivered.popleft() for _ in range(len(self._undelivered))]
        if any(isinstance(event, Idle) for event in events):
            self.busy = False
        # Asked of the source, as the worker that is switching it off can send no event.
        bench = self.bench
        was_overdue = self._is_off_overdue
        self._is_off_overdue = self.busy and bench is not None and bench.source.is_off_overdue
        if events or self._is_off_overdue != was_overdue:
            self.happened.emit(events)
