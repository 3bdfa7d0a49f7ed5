"""The "grid" step: collect a curve at each irradiance and temperature of a matrix, as they come about."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fitting.curvefit.result import Fit, Flag
from fitting.matrix import GRID, IRRADIANCE_TOLERANCE, TEMPERATURE_TOLERANCE, Condition, condition_met
from labapp.acquisition.events import CurveFitted
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.steadiness import steady_moments
from labapp.acquisition.plans.steps.sweep import SweepingStep
from labapp.acquisition.plans.times import Seconds
from labapp.settings.cell import Cell
from labapp.settings.sensor import CONDITIONS

_SPOILING_FLAGS = (Flag.UNSTEADY_IRRADIANCE, Flag.UNSTEADY_TEMPERATURE)
# The curve says that it was not taken at the conditions that the sensors read.
_CONTRADICTING_FLAGS = (Flag.MODULE_MISMATCH, Flag.IRRADIANCE_MISMATCH, Flag.TEMPERATURE_MISMATCH)


class GridStep(SweepingStep):
    """Takes a curve at each missing condition when it is met. `conditions` default to IEC 61853-1's."""

    do: Literal["grid"] = "grid"
    conditions: list[Annotated[list[float], Field(strict=False)]] | None = None
    irradiance_tolerance: float = Field(default=IRRADIANCE_TOLERANCE, gt=0, lt=1)
    temperature_tolerance: float = Field(default=TEMPERATURE_TOLERANCE, gt=0)
    steady_for: Seconds = 5.0
    timeout: Seconds | None = None
    trust_sensors: bool = False

    waits_for_conditions: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check_conditions(self) -> Self:
        for pair in self.conditions or []:
            if len(pair) != 2 or pair[0] <= 0:
                raise ValueError(
                    "conditions are pairs of irradiance and temperature, as in [[1000, 25], [200, 25]]"
                )
        return self

    @property
    def sensors_needed(self) -> Sequence[str]:
        return CONDITIONS

    @property
    def _refused_flags(self) -> tuple[Flag, ...]:
        return _SPOILING_FLAGS if self.trust_sensors else _SPOILING_FLAGS + _CONTRADICTING_FLAGS

    def forecast(self, pace: Pace) -> Forecast:
        return self.forecast_curves(len(self.conditions or GRID), pace)

    def run(self, context: StepContext, turn: Turn) -> bool:
        self.collect(context, turn.rest_of_timeout(self.timeout))
        return True

    def collect(self, context: StepContext, timeout: float | None) -> list[Condition]:
        """Measure until the grid is complete, or until `timeout` [s]. Returns the conditions still missing."""
        context.require_sensors(*self.sensors_needed)
        missing = self._missing_from_run(context)
        context.notify("grid", _describe_missing(missing))
        if not missing:
            return missing
        for spans in steady_moments(context, self.steady_for, timeout):
            lighting = context.bench.lighting(context.about_sample.spectral_mismatch)
            if (
                self._nearest(lighting.effective(spans["irradiance"].low), spans["temperature"].low, missing)
                is None
            ):
                continue
            for result in self.take_curves(context, ["reverse"]):
                met = self._condition_met_by(result, missing)
                if met is None:
                    self._tell_of_contradiction(context, result.fit)
                    context.pause(self.steady_for)
                else:
                    missing.remove(met)
                    context.notify("grid", _describe_missing(missing))
            if not missing:
                break
        return missing

    def _tell_of_contradiction(self, context: StepContext, fit: Fit) -> None:
        if not self.trust_sensors and any(flag in fit.flags for flag in _CONTRADICTING_FLAGS):
            context.notify(
                "grid",
                f"This curve does not count. {fit.verdict} "
                "If the sensors are right, give the step trust_sensors = true.",
            )

    def _missing_from_run(self, context: StepContext) -> list[Condition]:
        wanted = list(GRID)
        if self.conditions is not None:
            wanted = [(irradiance, temperature) for irradiance, temperature in self.conditions]
        measured = {
            self._nearest(irradiance, temperature, wanted)
            for irradiance, temperature in _conditions_of_sound_curves(context, self._refused_flags)
        }
        return [condition for condition in wanted if condition not in measured]

    def _nearest(self, irradiance: float, temperature: float, among: list[Condition]) -> Condition | None:
        """None if none is within the tolerances."""
        return condition_met(
            irradiance, temperature, among, self.irradiance_tolerance, self.temperature_tolerance
        )

    def _condition_met_by(self, result: CurveFitted, missing: list[Condition]) -> Condition | None:
        """None if the curve is not sound, or its conditions turned out to be none of the `missing`."""
        fit = result.fit
        is_spoiled = any(flag in fit.flags for flag in self._refused_flags)
        if fit.status != "ok" or not result.curve.complete or is_spoiled:
            return None
        temperature = math.nan if fit.temperature is None else fit.temperature
        return self._nearest(fit.irradiance or math.nan, temperature, missing)


def _conditions_of_sound_curves(context: StepContext, refused_flags: Sequence[Flag]) -> list[Condition]:
    """Of the run's complete, well-fitted curves of this module, sample and device that have none of these flags."""
    device = context.bench.device
    sheet = context.bench.sheet_for(context.module, Cell.of(device).within(context.cell))
    module_name = sheet.name if sheet else None
    our_setups = set()
    with context.run.snapshot() as snapshot:
        curves = snapshot.table("curves")
        fits = snapshot.latest_fits()
        for index in set(curves["setup"].tolist()):
            setup = snapshot.setup(index)
            module = setup.get("module") or {}
            if module.get("name") == module_name and setup.get("sample", "") == context.about_sample.sample:
                our_setups.add(index)
    conditions = []
    for row, index in enumerate(curves["setup"]):
        if index not in our_setups or curves["outcome"][row] != "complete" or fits["status"][row] != "ok":
            continue
        is_of_device = curves["device"][row] == (device.name if device else "")
        if is_of_device and not any(flag in fits["flags"][row] for flag in refused_flags):
            conditions.append((fits["irradiance"][row], fits["temperature"][row]))
    return conditions


def _describe_missing(missing: list[Condition]) -> str:
    if not missing:
        return "The grid is complete."
    by_temperature: dict[float, list[str]] = {}
    for irradiance, temperature in missing:
        by_temperature.setdefault(temperature, []).append(f"{irradiance:g}")
    rows = [
        f"{temperature:g} °C at {', '.join(irradiances)} W/m²"
        for temperature, irradiances in by_temperature.items()
    ]
    return f"{len(missing)} missing: {'; '.join(rows)}."
