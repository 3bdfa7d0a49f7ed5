"""Checks a plan against its bench, and estimates how long it takes, with nothing switched on or reset."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

from drivers.errors import SetupError
from drivers.source import Source
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.acquisition.instruments import Instruments
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.plan import Plan, PlanLike, load_plan, walk
from labapp.acquisition.plans.steps.base import Step, forecast_steps
from labapp.acquisition.plans.suitability import check_step_on_device, sheet_of
from labapp.acquisition.plans.wiring import check_devices
from labapp.core.device import Device
from labapp.presentation.calibration import bench_warnings
from labapp.settings.bench import BenchSettings, load_bench
from labapp.settings.cell import Cell, tightest

_MOVES_FOR_A_DEVICE = 3  # all open, one closed, all open


def check_plan(plan: PlanLike, *, devices: Sequence[Device] | None = None) -> Forecast:
    """Check that a plan can run on its bench, and estimate what it takes.

    Nothing is switched on or reset. The source is asked for its identity only if the bench names no model.

    Parameters
    ----------
    plan : str, path, dict or Plan
        A TOML file, the name of a shipped or saved plan, or a dictionary of the same form as the file.
    devices : list of Device, optional
        What its "each" steps go through, in place of the plan's or the bench's list.

    Returns
    -------
    Forecast
        The time [s] and the number of curves, with notes on what they leave out.

    Raises
    ------
    InputError
        If the plan or its list has a mistake, or a step needs a sensor, a kind of source or a voltage that the
        bench lacks.
    InstrumentError
        If a device is beyond the limits of the bench or its source, or the source cannot be identified.
    """
    loaded = load_plan(plan).with_devices(devices)
    bench = load_bench(loaded.bench)
    with ExitStack() as stack:
        source = Instruments(bench, {}, stack).describe_source()
    check_steps(loaded, bench, source)
    return forecast_plan(loaded, bench, source)


def forecast_plan(plan: Plan, bench: BenchSettings, source: Source) -> Forecast:
    """After `check_steps`. Refuses a device that the bench cannot take. Nothing is sent to `source`."""
    listed = plan.devices_on(bench)
    pace = replace(
        _pace_on(None, plan, bench, source),
        of_devices={device: _pace_on(device, plan, bench, source) for device in listed},
        switching_time=_MOVES_FOR_A_DEVICE * bench.switch.settling_time if bench.switch else 0.0,
    )
    notes = bench_warnings(bench)
    remarks: list[str] = []
    for place, step, device in _steps_on_devices(plan.steps, listed):
        if step.uses_source:
            notes += _check_device(place, step, device, plan, bench, source)
        remarks += step.remarks(pace.of_devices[device] if device else pace)
    steps = [placed.step for placed in walk(plan.steps)]
    if any(step.waits_for_conditions for step in steps):
        notes.append("Waiting for conditions comes on top, and may leave out curves.")
    if any(step.needs_operator for step in steps):
        notes.append("It needs an operator.")
    if listed and not bench.switch:
        notes.append("The bench has no switch, so the operator connects each device.")
    total = forecast_steps(plan.steps, pace)
    return Forecast(total.seconds, total.curves, tuple(dict.fromkeys(notes + remarks)))


def check_steps(plan: Plan, bench: BenchSettings, source: Source) -> None:
    """Refuse a mistake in the list of devices, and a step that this bench has not the instruments for."""
    listed = plan.devices_on(bench)
    if plan.goes_through_devices and not listed:
        raise InputError(
            f"The plan goes through a list of devices, but neither it nor bench '{bench.name}' has one. "
            "Give it as [[devices]], or as a file with --devices."
        )
    check_devices(listed, bench)
    for place, step, _ in walk(plan.steps):
        try:
            step.check(bench, source)
            step.devices_among(listed)
        except (SetupError, InputError) as error:
            raise InputError(f"{place}: {error}") from None
        for name in step.sensors_needed:
            if name not in bench.sensors:
                raise InputError(f"{place} needs a [sensors.{name}] in bench '{bench.name}'.")


def _steps_on_devices(
    steps: Sequence[Step], listed: Sequence[Device]
) -> Iterator[tuple[str, Step, Device | None]]:
    """Each step and its place, once for each device that it may run on. None stands for no device of the list."""
    around: dict[int, Sequence[Device | None]] = {}  # by the `id` of a step
    for place, step, enclosing in walk(steps):
        devices = around[id(enclosing)] if enclosing else [None]
        around[id(step)] = step.devices_among(listed) or devices
        yield from ((place, step, device) for device in devices)


def _check_device(
    place: str, step: Step, device: Device | None, plan: Plan, bench: BenchSettings, source: Source
) -> list[str]:
    """As `check_step_on_device`, with the device's own datasheet and limits."""
    if device is None:
        if bench.switch:
            raise InputError(
                f"{place} measures no device, as the switch of bench '{bench.name}' stays open. "
                'Put it in a step do = "each", or name one with --device.'
            )
        return check_step_on_device(place, step, plan.module, Cell.of(plan), bench, source)
    try:
        cell = Cell.of(device).within(Cell.of(plan))
        return check_step_on_device(place, step, device.module or plan.module, cell, bench, source)
    except (SetupError, InputError) as error:
        raise type(error)(f"{device.name}: {error}") from None


def _pace_on(device: Device | None, plan: Plan, bench: BenchSettings, source: Source) -> Pace:
    cell = Cell.of(device).within(Cell.of(plan))
    module = (device.module if device else None) or plan.module
    return pace_of(sheet_of(module, cell, bench), bench, source, cell)


def pace_of(sheet: Datasheet | None, bench: BenchSettings, source: Source, cell: Cell | None = None) -> Pace:
    cell = cell or Cell()
    settling_time = bench.source.settling_time
    if settling_time is None:
        settling_time = source.SETTLING_TIME
    voc = sheet.voc if sheet else tightest(cell.max_voltage, bench.limits.voltage)
    isc = sheet.isc if sheet else tightest(cell.current_limit, bench.limits.current)
    power_limit = min(source.envelope.power, bench.limits.power or math.inf)
    return Pace(settling_time, source, voc or 0.0, isc or 0.0, power_limit, cell)
