"""Runs a plan unattended: it outlasts lost instruments, and can be taken up again after a crash."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from drivers.errors import (
    DeviceError,
    InstrumentError,
    LinkError,
    OutputMayBeOnError,
    SetupError,
    StillSinksError,
)
from labapp.acquisition.bench import Bench, open_bench
from labapp.acquisition.clock import uptime
from labapp.acquisition.events import DeviceFinished, DeviceStarted, StepStarted
from labapp.acquisition.plans.batch import Batch
from labapp.acquisition.plans.bookmark import (
    FINISHED,
    Bookmark,
    Round,
    find_bookmark,
    plan_document,
    stored_position,
)
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.plan import Plan, PlanLike, load_plan, walk
from labapp.acquisition.plans.preflight import check_steps
from labapp.acquisition.plans.rounds import Rounds
from labapp.acquisition.plans.steps.base import Step
from labapp.acquisition.plans.steps.each import turn_ended
from labapp.core.device import Device
from labapp.settings.cell import Cell
from labapp.settings.devices import device_named
from labapp.settings.sweep import Sample
from labapp.storage.run import Run

_FIRST_BACK_OFF = 1.0  # s
_LONGEST_BACK_OFF = 60.0  # s


def run_plan(
    plan: PlanLike,
    into: Run,
    *,
    bench: Bench | None = None,
    devices: Sequence[Device] | None = None,
    resume: bool = False,
    ask: Callable[[str], str] = input,
    stop: threading.Event | None = None,
) -> None:
    """Run a plan to its end, storing all that it measures.

    A step whose instrument is lost is tried again for the plan's `retry_for`, and then given up. To run your own
    code between steps, subscribe to the bench's `StepStarted` events.

    Parameters
    ----------
    plan : str, path, dict or Plan
        A TOML file, the name of a shipped or saved plan, or a dictionary of the same form as the file.
    into : Run
        A run that is open for writing.
    bench : Bench, optional
        An open bench. By default the plan's own is opened, and closed at the end.
    devices : list of Device, optional
        What its "each" steps go through, in place of the plan's or the bench's list.
    resume : bool, default False
        Continue where this plan last got to in the run.
    ask : callable, default input
        Puts the question of an "ask" step to the operator, and returns the answer. With no switch, it also asks for
        each device to be connected.
    stop : threading.Event, optional
        Setting it ends the plan early, with the output off. It can be resumed.

    Raises
    ------
    InputError
        If the plan has a mistake or does not suit the bench, or if the run to resume was used with other steps
        or devices.
    InstrumentError
        At once, if the set-up is refused before anything is measured, or a limit, a protection or the watchdog
        trips. At the plan's end, if steps or devices had to be given up.
    StorageError
        If the run cannot be written.
    """
    loaded = load_plan(plan).with_devices(devices)
    sample = Sample.parse(loaded.model_dump(include=set(Sample.model_fields)))
    with ExitStack() as stack:
        if bench is None:
            bench = stack.enter_context(open_bench(loaded.bench))
        context = StepContext(bench, into, loaded.module, sample, stop, ask, Cell.of(loaded))
        check_steps(loaded, bench.settings, bench.source)
        with bench.wakefulness.held(), bench.stand.running():
            _Runner(loaded, context).run(resume)


@dataclass(frozen=True)
class _Nesting:
    """What is around a list of steps, outermost first: the round of each repeat or each, and each repeat's clock.

    `repeat_rounds` leaves out the each. `device` is the one that it has connected, and `repeats_on_device`
    whether a repeat has been round on it already.
    """

    rounds: tuple[Round, ...] = ()
    repeats: tuple[Rounds, ...] = ()
    repeat_rounds: tuple[int, ...] = ()
    device: Device | None = None
    repeats_on_device: bool = False

    def inside(self, step_index: int, number: int, repeat: Rounds) -> "_Nesting":
        rounds = (*self.rounds, Round(step_index, number, repeat.started))
        numbers = (*self.repeat_rounds, number)
        return _Nesting(
            rounds, (*self.repeats, repeat), numbers, self.device, self.device is not None and number > 0
        )

    def on(self, device: Device, level: Round) -> "_Nesting":
        return replace(self, rounds=(*self.rounds, level), device=device)


class _DeviceLeftError(Exception):
    """Leaves out the rest of a device's steps, however deeply they are nested. Its text, if any, is why it failed."""


class _Runner:
    def __init__(self, plan: Plan, context: StepContext) -> None:
        self._plan = plan
        self._context = context
        self._document: dict[str, Any] = {}
        self._has_measured = False
        self._steps_given_up = 0
        self._devices_given_up: list[str] = []

    def run(self, resume: bool) -> None:
        context = self._context
        devices = self._plan.devices_on(context.bench.settings)
        bookmark = find_bookmark(context.run, self._plan, devices) if resume else None
        if bookmark and bookmark.finished:
            context.notify("plan", "This plan had already finished.")
            return
        context.notify("plan", "The plan is resumed." if bookmark else "The plan starts.")
        if bookmark and bookmark.batch_started is not None:
            context.batch = Batch.resumed(context.run, bookmark.batch_started, devices)
            context.recall_vmps()
        else:
            context.batch.take_up(devices, context.run)
        self._document = plan_document(self._plan, context.batch)
        self._run_steps(self._plan.steps, _Nesting(), bookmark)
        if context.bench.source.may_be_on:
            context.bench.source.switch_off()
        if context.stopping.requested:
            context.notify("plan", "The plan was stopped.")
            return
        context.run.add_step(self._document, FINISHED)
        context.notify("plan", "The plan is finished.")
        self._tell_what_was_given_up()

    def _tell_what_was_given_up(self) -> None:
        sentences = []
        if self._devices_given_up:
            names = ", ".join(dict.fromkeys(self._devices_given_up))
            sentences.append(f"These devices had to be given up: {names}.")
        if self._steps_given_up:
            sentences.append(f"{self._steps_given_up} of the plan's steps had to be given up.")
        if sentences:
            raise InstrumentError(f"{' '.join(sentences)} `labapp info` lists the events.")

    def _run_steps(
        self, steps: Sequence[Step], nesting: _Nesting, bookmark: Bookmark | None, first_index: int = 0
    ) -> None:
        """Run `steps` in order: from `first_index`, or from the one that leads to `bookmark`."""
        if bookmark:
            first_index = bookmark.outermost_index
        for index in range(first_index, len(steps)):
            if self._context.stopping.requested:
                return
            step = steps[index]
            turn = self._turn(step, index, nesting, bookmark)
            if step.inner_steps:  # they are bookmarked and tried again one by one
                goes_on = step.run(self._context, turn)
            else:
                goes_on = self._run_single_step(step, turn, index, nesting, bookmark)
            if not goes_on:
                if step.judges_contact and nesting.device:
                    raise _DeviceLeftError
                return
            bookmark = None

    def _turn(self, step: Step, index: int, nesting: _Nesting, bookmark: Bookmark | None) -> Turn:
        def run_round(number: int, repeat: Rounds) -> None:
            inner_bookmark = None
            if bookmark and number == bookmark.rounds[0].number:
                inner_bookmark = bookmark.one_level_in()
            self._run_steps(step.inner_steps, nesting.inside(index, number, repeat), inner_bookmark)

        turn = Turn(nesting.repeats, run_round, partial(self._run_devices, step, index, nesting, bookmark))
        if bookmark and bookmark.rounds:
            resumed = bookmark.rounds[0]
            return replace(turn, first_round=resumed.number, rounds_started=resumed.started)
        return turn

    def _run_devices(
        self,
        step: Step,
        index: int,
        nesting: _Nesting,
        bookmark: Bookmark | None,
        choose: Callable[[], list[Device]],
    ) -> None:
        """A bookmark follows each device, so that one that is done is not taken up again."""
        batch = self._context.batch
        if bookmark:
            level = bookmark.rounds[0]
            bookmark = bookmark.one_level_in()
        else:
            devices = choose()
            if not devices:
                return
            names = None if devices == batch.devices else tuple(device.name for device in devices)
            level = Round(index, 0, time.time(), names)
            self._mark((*nesting.rounds, level), 0)
        devices = [device_named(name, batch.devices) for name in level.chosen or ()] or batch.devices
        checks_again = any(placed.step.judges_contact for placed in walk(step.inner_steps))
        for number in range(level.number, len(devices)):
            if self._context.stopping.requested:
                return
            device = devices[number]
            is_done = bookmark is not None and bookmark.is_at_end_of(step.inner_steps)
            if not is_done and (checks_again or not batch.death_of(device)):
                self._context.bench.publish(DeviceStarted(device, number + 1, len(devices)))
                inside = nesting.on(device, replace(level, number=number))
                finished = self._run_device(device, step.inner_steps, inside, bookmark)
                if not self._context.stopping.requested or finished.outcome == "failed":
                    self._mark((*nesting.rounds, replace(level, number=number + 1)), 0)
                self._context.bench.publish(finished)
            bookmark = None

    def _run_device(
        self, device: Device, steps: Sequence[Step], nesting: _Nesting, bookmark: Bookmark | None
    ) -> DeviceFinished:
        context = self._context
        first_index = bookmark.preparation_among(steps) if bookmark else None
        failure = ""
        try:
            with context.connected(device):
                try:
                    self._run_steps(
                        steps, nesting, bookmark if first_index is None else None, first_index or 0
                    )
                except _DeviceLeftError as left:
                    failure = str(left)
        except (SetupError, DeviceError) as error:
            if context.bench.was_signalled:
                raise
            failure = str(error)
        if not failure:
            return turn_ended(context, device)
        self._devices_given_up.append(device.name)
        context.notify("device_given_up", f"{device.name} is given up. {failure}")
        return DeviceFinished(device, "failed", failure)

    def _mark(self, rounds: Sequence[Round], step_index: int) -> None:
        self._context.run.add_step(self._document, stored_position(rounds, step_index))

    def _run_single_step(
        self, step: Step, turn: Turn, index: int, nesting: _Nesting, bookmark: Bookmark | None
    ) -> bool:
        """Bookmark a step, announce it and run it. False leaves out the rest of the enclosing steps."""
        if bookmark and step.is_done_after(bookmark.curves):
            return True
        if bookmark is None or step.starts_over_on_resume:
            self._mark(nesting.rounds, index)
        self._context.bench.publish(StepStarted(step, nesting.repeat_rounds))
        if bookmark:
            turn = replace(turn, spent=max(time.time() - bookmark.time, 0.0))
        return self._run_with_retries(step, turn, nesting)

    def _run_with_retries(self, step: Step, turn: Turn, nesting: _Nesting) -> bool:
        context = self._context
        began = uptime() - turn.spent
        give_up_at: float | None = None
        back_off = _FIRST_BACK_OFF
        while True:
            try:
                goes_on = step.run(context, replace(turn, spent=uptime() - began))
            except StillSinksError:  # connecting again would not switch it off
                raise
            except (LinkError, OutputMayBeOnError) as error:
                if context.bench.was_signalled:
                    raise
                if give_up_at is None:
                    give_up_at = time.monotonic() + self._plan.retry_for
                patience = min(give_up_at - time.monotonic(), turn.time_left)
                if patience <= 0:
                    self._give_up(step, error, nesting)
                    return True
                pause = min(back_off, patience)
                context.notify("instrument_lost", f"{error} Trying again in {pause:.2g} s.")
                stopped = context.stopping.wait(pause)
                if stopped:
                    return False
                back_off = min(2 * back_off, _LONGEST_BACK_OFF)
            except SetupError as error:
                # At the start it is a mistake in the set-up. Later it may be snow, or a burst of sun.
                if not (self._has_measured or nesting.device) or context.bench.was_signalled:
                    raise
                self._give_up(step, error, nesting)
                return True
            else:
                if give_up_at is not None:
                    context.notify("instrument_back", "The instrument answers again.")
                if step.uses_source:
                    self._has_measured = True
                return goes_on

    def _give_up(self, step: Step, error: InstrumentError, nesting: _Nesting) -> None:
        """A device goes with its step, as its later steps may rest on this one. Not so in a later round on it."""
        if nesting.device and not nesting.repeats_on_device:
            raise _DeviceLeftError(str(error))
        self._steps_given_up += 1
        self._context.notify("step_given_up", f"A {step.do} step is given up, and the plan goes on. {error}")
