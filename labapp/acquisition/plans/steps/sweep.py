"""The "sweep" step: measure, fit and store a curve, or one in each direction."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from drivers.source import Source
from fitting.curvefit.result import Flag
from fitting.errors import InputError
from labapp.acquisition.conditioning import SEARCH_READINGS
from labapp.acquisition.events import CurveFitted
from labapp.acquisition.listed import is_too_near_power_limit
from labapp.acquisition.pacing import interval_reached, usual_point_time
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.steps.base import Step
from labapp.acquisition.plans.times import Seconds
from labapp.acquisition.sweep import check_possible
from labapp.acquisition.timekeeping import SleptError
from labapp.analysis.fit import SCAN_RATE_TOLERANCE, analyse
from labapp.core.curve import Curve
from labapp.core.pairs import can_pair, with_partner
from labapp.errors import StorageError
from labapp.settings.bench import BenchSettings
from labapp.settings.cell import tightest
from labapp.settings.sweep import Direction, Directions, SweepSettings, SweepShape
from labapp.storage.run import Run

_SWEEP_OVERHEAD = 0.2  # s
_MOST_SLEEPS = 3  # in a row, after which the error stands
_COURSES: dict[str, tuple[Direction, ...]] = {
    "reverse": ("reverse",),
    "forward": ("forward",),
    "both": ("forward", "reverse"),
    "forward-reverse": ("forward", "reverse"),
    "reverse-forward": ("reverse", "forward"),
}


class SweepingStep(Step, SweepShape):
    """What the steps that take curves have in common: the keys of a sweep's shape, and one sweep's course."""

    pre_bias_time: Annotated[Seconds, Field(gt=0)] | None = None

    uses_source: ClassVar[bool] = True

    @property
    def voltages_asked(self) -> Sequence[float]:
        return [one for one in (self.min_voltage, self.max_voltage, self.pre_bias) if isinstance(one, float)]

    def check(self, bench: BenchSettings, source: Source) -> None:
        check_possible(source.FOUR_QUADRANT, self)

    def forecast_curves(self, curves: int, pace: Pace) -> Forecast:
        """For that many sweeps of this shape."""
        settling_time = pace.settling_time if self.settling_time is None else self.settling_time
        if self.scan_rate:
            time_per_point = self._interval_reached(self.scan_rate, pace)
        else:
            mode = "step" if self._cannot_list(pace) else self.mode
            time_per_point = settling_time + usual_point_time(pace.source, mode)
        seconds = self.points * time_per_point + _SWEEP_OVERHEAD + (self.pre_bias_time or 0.0)
        if self.stop_current:
            seconds += SEARCH_READINGS * (settling_time + usual_point_time(pace.source, "step"))
        return Forecast(seconds=curves * seconds, curves=curves)

    def remarks(self, pace: Pace) -> Sequence[str]:
        if not self.scan_rate or self._voltage_step(pace) <= 0:
            return ()
        reached = self._voltage_step(pace) / self._interval_reached(self.scan_rate, pace)
        if reached >= (1 - SCAN_RATE_TOLERANCE) * self.scan_rate:
            return ()
        return (
            f"A sweep asks for {self.scan_rate:g} V/s, but {self.points} points will reach about {reached:.2g} V/s. "
            f"{self._advice(pace)}",
        )

    def _voltage_step(self, pace: Pace) -> float:
        cell = pace.cell
        highest = tightest(self.max_voltage, cell.max_voltage)
        if highest is None:
            highest = pace.voc
        lowest = cell.min_voltage if self.min_voltage is None else self.min_voltage
        if cell.min_voltage is not None:
            lowest = max(lowest or 0.0, min(cell.min_voltage, 0.0))
        return (highest - (lowest or 0.0)) / (self.points - 1)

    def _interval_reached(self, scan_rate: float, pace: Pace) -> float:
        asked = max(self._voltage_step(pace), 0.0) / scan_rate
        mode = "step" if self._cannot_list(pace) else self.fixed_mode
        return interval_reached(pace.source, mode, asked, self.points)

    def _cannot_list(self, pace: Pace) -> bool:
        furthest = max([pace.voc, *map(abs, self.voltages_asked)])
        return is_too_near_power_limit(pace.isc, furthest, pace.power_limit)

    def _advice(self, pace: Pace) -> str:
        source = pace.source
        if not source.FOUR_QUADRANT:
            return "A load's readings are slow: take fewer points."
        if self.fixed_mode != "step" and self._cannot_list(pace):
            return (
                f"At STC the device is too near the power limit of {pace.power_limit:.4g} W for a list. "
                "Take fewer points."
            )
        fixed = []
        if not source.options.may_shorten_nplc:
            fixed.append("the source's nplc")
        if source.options.auto_zero:
            fixed.append("the source's auto_zero")
        if self.fixed_mode:
            fixed.append("the mode")
        if not fixed:
            return "Take fewer points."
        return f"Take fewer points, or leave {' and '.join(fixed)} unset."

    def take_curves(self, context: StepContext, directions: Sequence[Direction]) -> list[CurveFitted]:
        """Measure, fit, store and publish a curve in each direction. A stop may leave some out.

        If the computer sleeps during one, it starts over, so that a pair is of the same conditions.
        """
        for _ in range(_MOST_SLEEPS):
            try:
                return self._take_curves_once(context, directions)
            except SleptError as error:
                if context.bench.was_signalled:
                    raise
                context.notify("retry", f"{error} It is kept, and measured again.")
        return self._take_curves_once(context, directions)

    def _take_curves_once(self, context: StepContext, directions: Sequence[Direction]) -> list[CurveFitted]:
        shape = self.model_dump(include=set(SweepShape.model_fields), exclude_unset=True)
        sample = context.about_sample.model_dump()
        gap = context.bench.clock.latest_gap()
        order = "-".join(directions) if len(directions) > 1 else None
        results: list[CurveFitted] = []
        for direction in directions:
            chosen = SweepSettings.parse({**shape, **sample, "direction": direction})
            curve = context.bench.take_curve(
                chosen, context.cell, context.module, context.run, context.stop, order
            )
            if curve.number is None:  # stopped before its first point
                break
            earlier = None
            settings: Mapping[str, Any] = {}
            if len(directions) == 1:
                earlier, settings = _stored_partner(context.run, curve.number)
            elif results and context.bench.clock.latest_gap() is gap:  # the computer did not sleep in between
                earlier = results[0].curve
            result = _fitted_and_stored(context.run, curve, earlier, settings)
            if results and result.partner_fit:
                first = with_partner(results[0].curve, result.curve)
                results[0] = CurveFitted(first, result.partner_fit)
            if direction != directions[-1]:
                result = replace(result, awaits_partner=True)
            context.latest_vmp = result.fit.vmp
            results.append(result)
            context.bench.publish(result)
        return results


def _stored_partner(run: Run, number: int) -> tuple[Curve | None, Mapping[str, Any]]:
    """The curve before this one, if readers of the run will take the two for a pair, and its fit's settings."""
    if number == 1 or not run.may_have_turned:
        return None, {}
    try:
        with run.snapshot() as snapshot:
            (curve,) = snapshot.curves([number])
            return curve.partner, snapshot.fit_settings(number - 1)
    except (InputError, StorageError, OSError):  # the run's writer reports its own trouble
        return None, {}


def _fitted_and_stored(
    run: Run, curve: Curve, earlier: Curve | None, settings: Mapping[str, Any]
) -> CurveFitted:
    """If `curve` makes a pair with the `earlier` one, that is fitted again too, with its `settings`."""
    number = curve.number
    assert number is not None
    if earlier is not None and can_pair(earlier, curve):
        curve = with_partner(curve, earlier)
    fit = analyse(curve)
    run.add_fit(number, fit)
    if earlier is None or earlier.number is None or fit.hysteresis_index is None:
        return CurveFitted(curve, fit)

    run.annotate(number, hysteresis_index=fit.hysteresis_index)
    curve = replace(curve, hysteresis_index=fit.hysteresis_index)
    partner_fit = analyse(with_partner(earlier, curve), **settings)
    run.add_fit(earlier.number, partner_fit, settings)
    return CurveFitted(curve, fit, fit.hysteresis_index, partner_fit=partner_fit)


class SweepStep(SweepingStep):
    """With "both", a forward sweep and then a reverse one; "reverse-forward" is the other order.

    `retries` repeats one spoiled by unsteady light.
    """

    do: Literal["sweep"] = "sweep"
    direction: Directions = "reverse"
    retries: int = Field(default=0, ge=0, le=100)

    starts_over_on_resume: ClassVar[bool] = True

    @property
    def directions(self) -> Sequence[Direction]:
        return _COURSES[self.direction]

    def forecast(self, pace: Pace) -> Forecast:
        return self.forecast_curves(len(self.directions), pace)

    def is_done_after(self, curves: int) -> bool:
        return curves >= len(self.directions)

    def run(self, context: StepContext, turn: Turn) -> bool:
        self.sweep(context)
        return True

    def sweep(self, context: StepContext) -> list[CurveFitted]:
        """Returns every curve taken, spoiled ones too."""
        taken: list[CurveFitted] = []
        for attempt in range(self.retries + 1):
            results = self.take_curves(context, self.directions)
            taken += results
            spoiled = any(Flag.UNSTEADY_IRRADIANCE in result.fit.flags for result in results)
            if not spoiled or attempt == self.retries or context.stop.is_set():
                break
            context.notify(
                "retry",
                f"The light changed during curve {results[-1].curve.number}; it is kept, and measured again.",
            )
        return taken
