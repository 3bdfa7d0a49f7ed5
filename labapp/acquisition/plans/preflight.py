"""Checks a plan against its bench, and estimates how long it takes, with nothing switched on or reset."""

import math
from contextlib import ExitStack

from drivers.errors import SetupError
from drivers.source import Source
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.acquisition.instruments import Instruments
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.plan import Plan, PlanLike, load_plan, walk
from labapp.acquisition.plans.steps.base import forecast_steps
from labapp.acquisition.plans.suitability import check_step_on_device, sheet_of
from labapp.presentation.calibration import bench_warnings
from labapp.settings.bench import BenchSettings, load_bench
from labapp.settings.cell import Cell, tightest


def check_plan(plan: PlanLike) -> Forecast:
    """Check that a plan can run on its bench, and estimate what it takes.

    Nothing is switched on or reset. The source is asked for its identity only if the bench names no model.

    Parameters
    ----------
    plan : str, path, dict or Plan
        A TOML file, the name of a shipped or saved plan, or a dictionary of the same form as the file.

    Returns
    -------
    Forecast
        The time [s] and the number of curves, with notes on what they leave out.

    Raises
    ------
    InputError
        If the plan has a mistake, or a step needs a sensor, a kind of source or a voltage that the bench lacks.
    InstrumentError
        If the device is beyond the limits of the bench or its source, or the source cannot be identified.
    """
    loaded = load_plan(plan)
    bench = load_bench(loaded.bench)
    cell = Cell.of(loaded)
    sheet = sheet_of(loaded.module, cell, bench)
    with ExitStack() as stack:
        source = Instruments(bench, {}, stack).describe_source()
    check_steps(loaded, bench, source)

    notes = bench_warnings(bench)
    steps = [placed.step for placed in walk(loaded.steps)]
    notes += _check_device(loaded, bench, source)
    if any(step.waits_for_conditions for step in steps):
        notes.append("Waiting for conditions comes on top, and may leave out curves.")
    if any(step.needs_operator for step in steps):
        notes.append("It needs an operator.")
    pace = pace_of(sheet, bench, source, cell)
    notes += dict.fromkeys(remark for step in steps for remark in step.remarks(pace))
    total = forecast_steps(loaded.steps, pace)
    return Forecast(total.seconds, total.curves, tuple(notes))


def check_steps(plan: Plan, bench: BenchSettings, source: Source) -> None:
    """Refuse a step that this bench has not the instruments for."""
    for place, step, _ in walk(plan.steps):
        try:
            step.check(bench, source)
        except SetupError as error:
            raise InputError(f"{place}: {error}") from None
        for name in step.sensors_needed:
            if name not in bench.sensors:
                raise InputError(f"{place} needs a [sensors.{name}] in bench '{bench.name}'.")


def _check_device(plan: Plan, bench: BenchSettings, source: Source) -> list[str]:
    """Refuse a device that the bench cannot take. Returns a note if it can, but only in weak light."""
    notes = []
    for place, step, _ in walk(plan.steps):
        if step.uses_source:
            notes += check_step_on_device(place, step, plan.module, Cell.of(plan), bench, source)
    return list(dict.fromkeys(notes))


def pace_of(sheet: Datasheet | None, bench: BenchSettings, source: Source, cell: Cell | None = None) -> Pace:
    cell = cell or Cell()
    settling_time = bench.source.settling_time
    if settling_time is None:
        settling_time = source.SETTLING_TIME
    voc = sheet.voc if sheet else tightest(cell.max_voltage, bench.limits.voltage)
    isc = sheet.isc if sheet else tightest(cell.current_limit, bench.limits.current)
    power_limit = min(source.envelope.power, bench.limits.power or math.inf)
    return Pace(settling_time, source, voc or 0.0, isc or 0.0, power_limit, cell)
