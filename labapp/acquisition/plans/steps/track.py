"""The "track" step: keep the device at its maximum power point."""

from functools import partial
from typing import ClassVar, Literal

from pydantic import Field

from labapp.acquisition.holding import HoldTiming, track_points
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.steps.base import Step
from labapp.acquisition.plans.times import Seconds
from labapp.core.hold import TRACKED


class TrackStep(Step):
    """Reads every `interval`, and looks `step` times Voc to each side of the maximum.

    With no `duration`, until the next round of the enclosing repeat.
    """

    do: Literal["track"] = "track"
    duration: Seconds | None = None
    interval: Seconds = 1.0
    step: float = Field(default=0.005, gt=0, le=0.1)

    uses_source: ClassVar[bool] = True

    @property
    def fills_the_round(self) -> bool:
        return self.duration is None

    def forecast(self, pace: Pace) -> Forecast:
        return Forecast(seconds=self.duration or 0.0, curves=0)

    def run(self, context: StepContext, turn: Turn) -> bool:
        self.track(context, turn.rest_of_duration(self.duration))
        return True

    def track(self, context: StepContext, duration: float) -> None:
        """Track for `duration` [s], from the latest curve's Vmp, storing each reading."""
        timing = HoldTiming(duration, self.interval, context.bench.settling_time())
        take_points = partial(track_points, start=context.latest_vmp, step=self.step, timing=timing)
        context.record_hold(TRACKED, take_points, self.model_dump())
