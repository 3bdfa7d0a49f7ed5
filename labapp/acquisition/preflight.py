"""Checks a plan against its bench, and estimates how long it takes, with nothing switched on or reset."""

import math
import time
from contextlib import ExitStack
from dataclasses import dataclass

from drivers.errors import SetupError
from drivers.source import Source
from fitting.errors import InputError
from fitting.matrix import GRID
from labapp.acquisition.instruments import Instruments
from labapp.acquisition.safety import check_demand, choose_ranges, expected_demand
from labapp.acquisition.sweep import check_possible
from labapp.settings.bench import BenchSettings, load_bench
from labapp.settings.library import load_module
from labapp.settings.plan import (
    MEASURING_KINDS,
    GridStep,
    HoldStep,
    Plan,
    PlanLike,
    RepeatStep,
    Step,
    SweepStep,
    WaitStep,
    load_plan,
    walk,
)
from labapp.settings.sensor import CONDITIONS
from labapp.settings.sweep import SweepShape

_SWEEP_OVERHEAD = 0.2  # s


@dataclass(frozen=True)
class Forecast:
    """`seconds` and `curves` leave out any waiting for conditions or for the operator, which `notes` mention."""

    seconds: float
    curves: int
    notes: tuple[str, ...] = ()


def check_plan(plan: PlanLike) -> Forecast:
    """Raises if the plan cannot run. The source is asked for its identity only if the bench names no model."""
    loaded = load_plan(plan)
    bench = load_bench(loaded.bench)
    name = loaded.module or bench.module
    sheet = load_module(name) if name else None
    with ExitStack() as stack:
        source = Instruments(bench, {}, stack).describe_source()
    check_steps(loaded, bench, source)

    notes = []
    steps = [step for _, step, _ in walk(loaded.steps)]
    if any(step.do in MEASURING_KINDS for step in steps):
        in_the_dark = expected_demand(sheet, bench.limits, 0.0, math.nan)
        check_demand(in_the_dark, source, bench.limits)
        try:
            check_demand(expected_demand(sheet, bench.limits, math.nan, math.nan), source, bench.limits)
        except SetupError as refusal:
            if "irradiance" not in bench.sensors:
                raise
            notes.append(f"At STC a sweep would be refused. {refusal}")
        _check_voltages(loaded, choose_ranges(in_the_dark, source, bench.limits).voltage)
    if any(step.do in ("wait", "grid") for step in steps):
        notes.append("Waiting for conditions comes on top, and may leave out curves.")
    if any(step.do == "ask" for step in steps):
        notes.append("It needs an operator.")
    settling_time = source.SETTLING_TIME if bench.source.settling_time is None else bench.source.settling_time
    seconds, curves = _forecast(
        loaded.steps, settling_time, source.reading_time, sheet.voc if sheet else bench.limits.voltage or 0.0
    )
    return Forecast(seconds, curves, tuple(notes))


def check_steps(plan: Plan, bench: BenchSettings, source: Source) -> None:
    """Refuse a step that this bench has not the instruments for."""
    for place, step, _ in walk(plan.steps):
        if isinstance(step, SweepShape):
            try:
                check_possible(source.FOUR_QUADRANT, step)
            except SetupError as error:
                raise InputError(f"{place}: {error}") from None
        for name in CONDITIONS:
            needed = isinstance(step, GridStep) or (isinstance(step, WaitStep) and getattr(step, name))
            if needed and name not in bench.sensors:
                raise InputError(f"{place} needs a [sensors.{name}] in bench '{bench.name}'.")


def _check_voltages(plan: Plan, limit: float) -> None:
    for place, step, _ in walk(plan.steps):
        levels = (
            [step.min_voltage, step.max_voltage]
            if isinstance(step, SweepShape)
            else [step.at]
            if isinstance(step, HoldStep)
            else []
        )
        for level in levels:
            if isinstance(level, float) and abs(level) > limit:
                raise InputError(f"{place} asks for {level:g} V; this device's range is ±{limit:.4g} V.")


def _forecast(steps: list[Step], settling_time: float, reading_time: float, voc: float) -> tuple[float, int]:
    seconds, curves = 0.0, 0
    for step in steps:
        if isinstance(step, RepeatStep):
            busy, each = _forecast(step.steps, settling_time, reading_time, voc)
            period = step.every * max(math.ceil(busy / step.every - 0.5), 1) if step.every else busy
            period = max(period, busy, 1e-3)
            length = step.length(time.time())
            rounds = int(
                min(step.count or math.inf, math.ceil(length / period) if length < math.inf else math.inf)
            )
            fills = any(
                getattr(inner, "duration", 0) is None and inner.do != "repeat" for inner in step.steps
            )
            seconds += max(rounds - 1, 0) * period + (period if fills else busy) * bool(rounds)
            curves += rounds * each
        elif isinstance(step, SweepStep | GridStep):
            count = (
                len(step.conditions or GRID)
                if isinstance(step, GridStep)
                else 2
                if step.direction == "both"
                else 1
            )
            wait = settling_time if step.settling_time is None else step.settling_time
            span = (voc if step.max_voltage is None else step.max_voltage) - (step.min_voltage or 0.0)
            one = (
                max(span / step.scan_rate, step.points * reading_time)
                if step.scan_rate
                else step.points * (wait + reading_time)
            )
            seconds, curves = seconds + count * (one + _SWEEP_OVERHEAD), curves + count
        else:
            seconds += getattr(step, "duration", None) or getattr(step, "steady_for", 0.0)
    return seconds, curves
