"""The "steady" step: find the power that the device gives once it has settled."""

from collections.abc import Sequence
from dataclasses import replace
from inspect import GEN_CLOSED, getgeneratorstate
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from labapp.acquisition.clock import uptime
from labapp.acquisition.events import SteadyStateFound
from labapp.acquisition.hold_recorder import HoldRecorder
from labapp.acquisition.holding import HoldTiming, follow, reach_of
from labapp.acquisition.output import Output
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.steps.base import Step
from labapp.acquisition.plans.times import Seconds
from labapp.acquisition.steadying import stabilise, step_through
from labapp.acquisition.tracking import Procedure, Reach, Tracker
from labapp.analysis.steady_state import Criterion, Method, SteadyState, seeks_steady_state, steady_states_of
from labapp.core.hold import STEPPED, TRACKED
from labapp.presentation.holds import METHOD_NAMES
from labapp.presentation.numbers import format_duration

_READINGS_IN_A_WINDOW = 100
_TIMEOUTS = {"tracking": 60, "asymptotic": 120}  # windows
_PROBE_STEP = 0.01  # of Voc
_APPROACH = 0.5  # windows


class SteadyStep(Step):
    """Goes on until the power drifts by less than `drift` [%/min] over a `window`, or until the `timeout`.

    The asymptotic method does so at `points` voltages, `spacing` times Voc apart.
    """

    do: Literal["steady"] = "steady"
    method: Method = "tracking"
    drift: float = Field(default=0.1, gt=0)
    window: Annotated[Seconds, Field(gt=0)] = 30.0
    timeout: Annotated[Seconds, Field(gt=0)] | None = None
    interval: Seconds | None = None
    points: int = Field(default=7, ge=3, le=30)
    spacing: float = Field(default=0.012, gt=0, le=0.05)

    uses_source: ClassVar[bool] = True
    starts_over_on_resume: ClassVar[bool] = True

    @property
    def longest(self) -> float:
        """The timeout [s], given or not."""
        return self.timeout or _TIMEOUTS[self.method] * self.window

    @property
    def shortest(self) -> float:
        """About how long [s] it takes with a device that is steady from the start."""
        return (_APPROACH + (self.points + 1 if self.method == "asymptotic" else 3)) * self.window

    def forecast(self, pace: Pace) -> Forecast:
        return Forecast(seconds=min(self.shortest, self.longest), curves=0)

    @property
    def outlook(self) -> str:
        """How long it takes, in a sentence."""
        shortest, longest = format_duration(self.shortest), format_duration(self.longest)
        sought = f"A steady state {METHOD_NAMES[self.method]}"
        if self.longest < self.shortest:
            return f"{sought} needs about {shortest}, so it is unlikely to settle within {longest}."
        return f"{sought} takes from {shortest} to {longest}, by how slow the cell is."

    def remarks(self, pace: Pace) -> Sequence[str]:
        return [self.outlook]

    def run(self, context: StepContext, turn: Turn) -> bool:
        self.settle(context)
        return True

    def procedure(self, reach: Reach, start: float | None) -> Procedure[None]:
        """The voltages to set, from `start` [V] or a typical Vmp on."""
        tracker = Tracker(reach, start, _PROBE_STEP)
        criterion = Criterion(self.drift, self.window)
        if self.method == "asymptotic":
            return step_through(tracker, criterion, self.points, self.spacing, self.longest)
        return stabilise(tracker, criterion)

    def settle(self, context: StepContext) -> SteadyState | None:
        """Measure, store and publish. None if the device is dark, or a stop came before the first reading."""
        interval = self.window / _READINGS_IN_A_WINDOW if self.interval is None else self.interval
        timing = HoldTiming(self.longest, interval, context.bench.settling_time())

        def take_readings(output: Output, recorder: HoldRecorder) -> None:
            output.find_voc()
            if not output.voc:
                if not output.stop.requested:
                    output.explain_darkness()
                    context.notify("no_light", "The device shows no voltage, so no steady state is sought.")
                return
            procedure = self.procedure(reach_of(output), context.latest_vmp)
            end = uptime() + timing.duration
            for setpoint, reading in follow(output, procedure, end, timing, lambda _: recorder.latest):
                recorder.add(setpoint, reading)
            recorder.has_timed_out = getgeneratorstate(procedure) != GEN_CLOSED

        at = STEPPED if self.method == "asymptotic" else TRACKED
        hold = context.record_readings(at, take_readings, self.model_dump())
        if hold is None or not seeks_steady_state(hold):
            return None
        with context.run.snapshot() as snapshot:
            hold = replace(hold, number=snapshot.hold_number(hold.started))
            (found,) = steady_states_of(snapshot, [hold])
        if found.settled:
            context.latest_vmp = found.vmp
        context.bench.publish(SteadyStateFound(found))
        return found
