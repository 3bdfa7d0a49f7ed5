"""What a step is handed when it runs: the bench and the run that it works with, and its share of the time."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from fitting.errors import InputError
from labapp.acquisition.bench import Bench
from labapp.acquisition.clock import uptime
from labapp.acquisition.events import HoldFinished, Notice
from labapp.acquisition.hold_recorder import HoldRecorder
from labapp.acquisition.output import Output
from labapp.acquisition.plans.batch import Batch
from labapp.acquisition.plans.rounds import Rounds
from labapp.acquisition.stopping import Stop
from labapp.acquisition.sweep import Points
from labapp.core.device import Device
from labapp.core.hold import Hold, HoldOutcome
from labapp.errors import StorageError
from labapp.settings.cell import Cell
from labapp.settings.library import ModuleLike, load_module
from labapp.settings.sweep import Sample
from labapp.storage.run import Run

_SAVING_CHECK = 0.25  # s


class StepContext:
    """What all the steps of one plan, or of one `Session`, share. From here on the sensors log into `run`."""

    def __init__(
        self,
        bench: Bench,
        run: Run,
        module: ModuleLike | None,
        sample: Sample,
        stop: threading.Event | None,
        ask: Callable[[str], str] = input,
        cell: Cell | None = None,
    ) -> None:
        self.bench = bench
        self.run = run
        self.module = bench.module if module is None else load_module(module)
        self.about_sample = sample
        self.cell = cell or Cell()
        self.stop = stop or threading.Event()
        self.stopping = Stop(self.stop)
        self.ask_operator = ask
        self.batch = Batch(bench.clock.utc(), bench.settings.listed_devices())
        self._latest_vmps: dict[Device | None, float | None] = {}
        self._left_connected: Device | None = None
        bench.log_into(run)

    @property
    def latest_vmp(self) -> float | None:
        """Vmp [V] of the connected device's latest curve or steady state, where tracking starts."""
        return self._latest_vmps.get(self.bench.device)

    @latest_vmp.setter
    def latest_vmp(self, voltage: float | None) -> None:
        self._latest_vmps[self.bench.device] = voltage

    def recall_vmps(self) -> None:
        """For the batch's devices that have had no curve here, as after a resume: take the run's."""
        found = self.batch.standings(self.run)
        for device in self.batch.devices:
            if device.name in found:
                self._latest_vmps.setdefault(device, found[device.name].vmp)

    def notify(self, kind: str, text: str) -> None:
        """Tell the bench's subscribers something, and put it in the run's event log.

        Parameters
        ----------
        kind : str
            A word to find it by, such as "operator".
        text : str
            What happened, in a sentence.
        """
        self.bench.publish(Notice(kind, text))

    @contextmanager
    def connected(self, device: Device) -> Iterator[None]:
        """Measure this device within a `with` block, as in `Bench.connected`.

        With no switch, the operator is asked to connect it, unless it was the last one too.

        Parameters
        ----------
        device : Device
            Its name, group, area and datasheet go with all that is measured in the block.
        """
        ask = None if device == self._left_connected else self.ask_operator
        self._left_connected = None
        with self.bench.connected(device, ask=ask, stop=self.stop, patient=True):
            if not self.bench.stand.awaits_operator:
                self._left_connected = device
            yield

    def pause(self, seconds: float) -> bool:
        """Let time pass while the sensors log. True, early, on a stop. Raises if the run cannot be saved."""
        end = uptime() + seconds
        with self.bench.wakefulness.held():
            while True:
                self.run.require_saving()
                left = end - uptime()
                stopped = self.stopping.wait(min(left, _SAVING_CHECK))
                self.bench.timekeeper.catch_up()
                if stopped or left <= _SAVING_CHECK:
                    return stopped

    def paced(self, rounds: Rounds) -> Iterator[int]:
        """The number of each round when it is due, with the computer kept awake in between."""
        with self.bench.wakefulness.held():
            for number in rounds:
                self.bench.timekeeper.catch_up()
                yield number
            self.bench.timekeeper.catch_up()

    def require_sensors(self, *names: str) -> None:
        """Raise `InputError` unless the bench logs each of these sensors."""
        for name in names:
            if name not in self.bench.loggers:
                raise InputError(f"This step needs a [sensors.{name}] in the bench file.")

    def record_hold(
        self, at: str, take_points: Callable[[Output], Points], settings: Mapping[str, Any] | None = None
    ) -> Hold | None:
        """Store and publish what `take_points` reads from the output. The rest is as in `record_readings`."""

        def take_readings(output: Output, recorder: HoldRecorder) -> None:
            for setpoint, reading in take_points(output):
                recorder.add(setpoint, reading)

        return self.record_readings(at, take_readings, settings or {})

    def record_readings(
        self, at: str, take_readings: Callable[[Output, HoldRecorder], None], settings: Mapping[str, Any]
    ) -> Hold | None:
        """Make a hold `at` that level, with a step's `settings`. None if it has no reading.

        However it ends, the output is switched off first, and then the readings are saved.
        """
        bench = self.bench
        with bench.operating(self.module, self.run, self.stop, self.cell) as (sheet, stopping):
            lighting = bench.lighting(self.about_sample.spectral_mismatch, self.about_sample.irradiance)
            description = lighting.recorded_in(bench.blank_hold(sheet, self.about_sample))
            recorder = HoldRecorder(bench, self.run, description, at, settings)
            try:
                with bench.output(sheet, stopping, lighting=lighting) as output:
                    recorder.shows_light = lambda: output.voc > 0
                    if not stopping.requested:
                        take_readings(output, recorder)
            except BaseException as error:
                bench.report_error(error)
                with suppress(Exception):  # nothing may hide `error`
                    self._announce(recorder.finish("error"))
                self._save_after(error)
                raise
            ending: HoldOutcome = "timeout" if recorder.has_timed_out else "complete"
            hold = recorder.finish("stopped" if stopping.requested else ending)
            if hold is None and not (stopping.requested or output.voc):
                bench.report_no_voltage()
            self.run.save()
            bench.timekeeper.catch_up()
            self._announce(hold)
        return hold

    def _announce(self, hold: Hold | None) -> None:
        if hold is not None:
            self.bench.publish(HoldFinished(hold))

    def _save_after(self, error: BaseException) -> None:
        """A failure to save must not hide `error`, which may say that the output is on."""
        try:
            self.run.save()
        except StorageError as failure:
            if not isinstance(error, StorageError):
                error.add_note(str(failure))


@dataclass(frozen=True)
class Turn:
    """One try at a step of a plan.

    Attributes
    ----------
    repeats : tuple of Rounds
        The repeats around the step, outermost first.
    run_round : callable
        For a step that holds steps: runs them once, as that round of those `Rounds`.
    run_devices : callable
        For a step that holds steps: runs them on each device. It calls its argument to choose those, unless the
        step is resumed.
    spent : float
        Time that the step has used already, in earlier tries or before a crash. [s]
    first_round : int
        For a step that holds steps: the round to begin with. Above 0 only when it is resumed.
    rounds_started : float or None
        When the rounds of such a resumed step began. [s since 1970]
    """

    repeats: tuple[Rounds, ...]
    run_round: Callable[[int, Rounds], None]
    run_devices: Callable[[Callable[[], list[Device]]], None]
    spent: float = 0.0
    first_round: int = 0
    rounds_started: float | None = None

    @property
    def time_left(self) -> float:
        """Seconds until one of the repeats around the step ends; infinite if no clock ends them."""
        return min((repeat.time_left for repeat in self.repeats), default=math.inf)

    def rest_of_duration(self, duration: float | None) -> float:
        """What is left [s] of a step's `duration`. With none, the time until the next round."""
        if duration is None:
            return max(self.repeats[-1].time_to_next, 0.0)
        return max(duration - self.spent, 0.0)

    def rest_of_timeout(self, timeout: float | None) -> float | None:
        """What is left [s] of a step's `timeout`, within the repeats around it. None for no limit."""
        rest = self.time_left
        if timeout is not None:
            rest = min(rest, timeout - self.spent)
        if rest == math.inf:
            return None
        return max(rest, 0.0)
