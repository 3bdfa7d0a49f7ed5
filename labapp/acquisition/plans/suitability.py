"""Whether a step suits the device that it will measure, told with nothing switched on."""

from drivers.errors import SetupError
from drivers.source import Source
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.acquisition.plans.steps.base import Step
from labapp.acquisition.safety import (
    check_demand,
    check_own_limit,
    check_polarity,
    device_demand,
    device_ranges,
    voltage_span,
)
from labapp.settings.bench import BenchSettings
from labapp.settings.cell import Cell
from labapp.settings.library import load_module
from labapp.settings.sweep import SweepShape


def sheet_of(module: str | None, cell: Cell, bench: BenchSettings) -> Datasheet | None:
    """That of the `module` that is named, else the bench's, unless `cell` has a range of its own."""
    if not module and not cell.has_range:
        module = bench.module
    return load_module(module) if module else None


def check_step_on_device(
    place: str, step: Step, module: str | None, cell: Cell, bench: BenchSettings, source: Source
) -> list[str]:
    """Refuse a device that the bench cannot take, or a step at `place` that asks for a voltage beyond its range.

    Returns notes on a sweep that a limit will narrow, and on a device that fits only in weak light.
    """
    if isinstance(step, SweepShape):
        cell = step.narrowing(cell)
    sheet = sheet_of(module, cell, bench)
    limits = bench.limits
    check_polarity(cell, source)
    in_the_dark = device_demand(sheet, cell, limits, source, irradiance=0.0)
    check_demand(in_the_dark, source, limits)
    notes = []
    at_stc = device_demand(sheet, cell, limits, source)
    try:
        check_demand(at_stc, source, limits)
        if not (isinstance(step, SweepShape) and step.dark):
            check_own_limit(at_stc, cell)
    except SetupError as refusal:
        if "irradiance" not in bench.sensors:
            raise
        notes.append(f"At STC a sweep would be refused. {refusal}")
    span = voltage_span(cell, device_ranges(in_the_dark, cell, source, limits))
    return notes + _check_voltages(place, step, cell, *span)


def _check_voltages(place: str, step: Step, cell: Cell, lowest: float, highest: float) -> list[str]:
    notes = []
    extent = f"±{highest:.4g} V" if lowest == -highest else f"{lowest:.4g} to {highest:.4g} V"
    for voltage in step.voltages_asked:
        if lowest <= voltage <= highest:
            continue
        own_end = cell.max_voltage if voltage > highest else cell.min_voltage
        is_end_of_sweep = isinstance(step, SweepShape) and voltage != step.pre_bias
        if own_end is None or not is_end_of_sweep:
            raise InputError(f"{place} asks for {voltage:g} V; this device's range is {extent}.")
        notes.append(f"A sweep asks for {voltage:g} V, but will keep to the device's range, {extent}.")
    return notes
