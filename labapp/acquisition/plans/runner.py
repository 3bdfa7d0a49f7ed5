"""Runs a plan unattended: it outlasts lost instruments, and can be taken up again after a crash."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

from drivers.errors import InstrumentError, LinkError, OutputMayBeOnError, SetupError, StillSinksError
from labapp.acquisition.bench import Bench, open_bench
from labapp.acquisition.clock import uptime
from labapp.acquisition.events import StepStarted
from labapp.acquisition.plans.bookmark import FINISHED, Bookmark, Round, find_bookmark, stored_position
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.plan import Plan, PlanLike, load_plan
from labapp.acquisition.plans.preflight import check_steps
from labapp.acquisition.plans.rounds import Rounds
from labapp.acquisition.plans.steps.base import Step
from labapp.core.json_values import plain
from labapp.settings.cell import Cell
from labapp.settings.sweep import Sample
from labapp.storage.run import Run

_FIRST_BACK_OFF = 1.0  # s
_LONGEST_BACK_OFF = 60.0  # s


def run_plan(
    plan: PlanLike,
    into: Run,
    *,
    bench: Bench | None = None,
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
    resume : bool, default False
        Continue where this plan last got to in the run.
    ask : callable, default input
        Puts the question of an "ask" step to the operator, and returns the answer.
    stop : threading.Event, optional
        Setting it ends the plan early, with the output off. It can be resumed.

    Raises
    ------
    InputError
        If the plan has a mistake or does not suit the bench, or if the run to resume was used with other steps.
    InstrumentError
        At once, if the set-up is refused before anything is measured, or a limit, a protection or the watchdog
        trips. At the plan's end, if steps had to be given up.
    StorageError
        If the run cannot be written.
    """
    loaded = load_plan(plan)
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
    """The repeats around a list of steps, outermost first: the round that each is in, and its clock."""

    rounds: tuple[Round, ...] = ()
    repeats: tuple[Rounds, ...] = ()

    def inside(self, step_index: int, number: int, repeat: Rounds) -> "_Nesting":
        return _Nesting((*self.rounds, Round(step_index, number, repeat.started)), (*self.repeats, repeat))


class _Runner:
    def __init__(self, plan: Plan, context: StepContext) -> None:
        self._plan = plan
        self._context = context
        self._document = plain(plan.model_dump())
        self._has_measured = False
        self._steps_given_up = 0

    def run(self, resume: bool) -> None:
        context = self._context
        bookmark = find_bookmark(context.run, self._document) if resume else None
        if bookmark and bookmark.finished:
            context.notify("plan", "This plan had already finished.")
            return
        context.notify("plan", "The plan is resumed." if bookmark else "The plan starts.")
        self._run_steps(self._plan.steps, _Nesting(), bookmark)
        if context.bench.source.may_be_on:
            context.bench.source.switch_off()
        if context.stopping.requested:
            context.notify("plan", "The plan was stopped.")
            return
        context.run.add_step(self._document, FINISHED)
        context.notify("plan", "The plan is finished.")
        if self._steps_given_up:
            raise InstrumentError(
                f"{self._steps_given_up} of the plan's steps had to be given up. `labapp info` lists the events."
            )

    def _run_steps(self, steps: Sequence[Step], nesting: _Nesting, bookmark: Bookmark | None) -> None:
        """Run `steps` in order: from the first, or from the one that leads to `bookmark`."""
        first_index = bookmark.outermost_index if bookmark else 0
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
                return
            bookmark = None

    def _turn(self, step: Step, index: int, nesting: _Nesting, bookmark: Bookmark | None) -> Turn:
        def run_round(number: int, repeat: Rounds) -> None:
            inner_bookmark = None
            if bookmark and number == bookmark.rounds[0].number:
                inner_bookmark = bookmark.one_level_in()
            self._run_steps(step.inner_steps, nesting.inside(index, number, repeat), inner_bookmark)

        turn = Turn(nesting.repeats, run_round)
        if bookmark and bookmark.rounds:
            resumed = bookmark.rounds[0]
            return replace(turn, first_round=resumed.number, rounds_started=resumed.started)
        return turn

    def _run_single_step(
        self, step: Step, turn: Turn, index: int, nesting: _Nesting, bookmark: Bookmark | None
    ) -> bool:
        """Bookmark a step, announce it and run it. False leaves out the rest of the enclosing steps."""
        if bookmark and step.is_done_after(bookmark.curves):
            return True
        if bookmark is None or step.starts_over_on_resume:
            self._context.run.add_step(self._document, stored_position(nesting.rounds, index))
        self._context.bench.publish(StepStarted(step, tuple(level.number for level in nesting.rounds)))
        if bookmark:
            turn = replace(turn, spent=max(time.time() - bookmark.time, 0.0))
        return self._run_with_retries(step, turn)

    def _run_with_retries(self, step: Step, turn: Turn) -> bool:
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
                    self._give_up(step, error)
                    return True
                pause = min(back_off, patience)
                context.notify("instrument_lost", f"{error} Trying again in {pause:.2g} s.")
                stopped = context.stopping.wait(pause)
                if stopped:
                    return False
                back_off = min(2 * back_off, _LONGEST_BACK_OFF)
            except SetupError as error:
                # At the start it is a mistake in the set-up. Later it may be snow, or a burst of sun.
                if not self._has_measured or context.bench.was_signalled:
                    raise
                self._give_up(step, error)
                return True
            else:
                if give_up_at is not None:
                    context.notify("instrument_back", "The instrument answers again.")
                if step.uses_source:
                    self._has_measured = True
                return goes_on

    def _give_up(self, step: Step, error: InstrumentError) -> None:
        self._steps_given_up += 1
        self._context.notify("step_given_up", f"A {step.do} step is given up, and the plan goes on. {error}")
