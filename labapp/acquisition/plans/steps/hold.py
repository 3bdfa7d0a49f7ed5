"""The "hold" step: keep the device at open circuit, at short circuit or at a voltage."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from labapp.acquisition.holding import HoldTiming, hold_points
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.steps.base import Step
from labapp.acquisition.plans.times import Seconds


def _as_level(value: Any) -> str | float:
    if isinstance(value, str) and value.lower() in ("voc", "isc"):
        return value.lower()
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f'hold at "voc", "isc" or a number of volts, not {value!r}')
    return float(value)


class HoldStep(Step):
    """Reads every `interval`. With no `duration`, until the next round of the enclosing repeat."""

    do: Literal["hold"] = "hold"
    at: Annotated[Any, BeforeValidator(_as_level)]
    duration: Seconds | None = None
    interval: Seconds = 1.0

    uses_source: ClassVar[bool] = True

    @property
    def voltages_asked(self) -> Sequence[float]:
        return [self.at] if isinstance(self.at, float) else []

    @property
    def fills_the_round(self) -> bool:
        return self.duration is None

    def forecast(self, pace: Pace) -> Forecast:
        return Forecast(seconds=self.duration or 0.0, curves=0)

    def run(self, context: StepContext, turn: Turn) -> bool:
        self.hold(context, turn.rest_of_duration(self.duration))
        return True

    def hold(self, context: StepContext, duration: float) -> None:
        """Hold for `duration` [s], storing each reading."""
        timing = HoldTiming(duration, self.interval, context.bench.settling_time())
        context.record_hold(str(self.at), partial(hold_points, at=self.at, timing=timing), self.model_dump())
