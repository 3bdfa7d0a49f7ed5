"""The "light" step: turn the light on or off, and perhaps soak or rest the device in it."""

from typing import Literal

from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.steps.base import Step
from labapp.acquisition.plans.times import Seconds


class LightStep(Step):
    """Then waits for `duration` with the output off, so at open circuit. With no shutter, the operator is asked."""

    do: Literal["light"] = "light"
    on: bool = True
    duration: Seconds = 0.0

    def forecast(self, pace: Pace) -> Forecast:
        return Forecast(seconds=self.duration, curves=0)

    def run(self, context: StepContext, turn: Turn) -> bool:
        """An interrupted soak starts over, as the light was off meanwhile."""
        self.expose(context)
        return True

    def expose(self, context: StepContext) -> None:
        bench = context.bench
        with bench.stand.running(context.stopping):
            bench.set_light(self.on, ask=context.ask_operator, stop=context.stop)
            if self.duration and not context.pause(self.duration):
                bench.stand.require_light_unmoved()
