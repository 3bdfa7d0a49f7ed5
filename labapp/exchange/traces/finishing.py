"""Turns traces into curves: settles their units, signs, sweeps, names and conditions."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fitting.arrays import Array
from fitting.curvefit.points import INVALID_MAGNITUDE, MAX_POINTS, generator_signs, valid_readings
from fitting.curvefit.splitting import split_sweeps
from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.exchange.traces.conditions import area_of, irradiance_of, scan_rate_of, temperature_of
from labapp.exchange.traces.naming import names_of, with_named_directions
from labapp.exchange.traces.scales import current_unit_of, voltage_unit_of
from labapp.exchange.traces.statements import Said
from labapp.exchange.traces.timing import timing
from labapp.exchange.traces.trace import Given, Remarks, Series, Trace
from labapp.exchange.traces.units import Unit


def curves_of(traces: Sequence[Trace], options: Given, remarks: Remarks) -> list[Curve]:
    """Finish the traces of one file or sheet.

    Parameters
    ----------
    traces : sequence of Trace
        As a layout found them.
    options : ReadOptions
        The units and the area that the user gave.
    remarks : Remarks
        Gains what was read and assumed.

    Returns
    -------
    list of Curve
        One for each sweep, in V and A or A/cm², with generated current positive. Each name is "" or what tells the
        curve from the others. `naming.on_their_substrate` completes them.

    Raises
    ------
    OpenQuestion
        If a unit is missing and none is plausible enough to assume.
    """
    said = [Said(trace.statements, trace.voltage.values.size) for trace in traces]
    is_only_device = len({one.texts.get("device") for one in said}) == 1
    curves = [
        curve
        for trace, own in zip(traces, said, strict=True)
        for curve in _sweeps(trace, own, options, is_only_device, remarks)
    ]
    if any(trace.ours and "direction" in trace.ours for trace in traces):
        return curves
    return with_named_directions(curves, remarks.read, remarks.assumed)


def _sweeps(
    trace: Trace, said: Said, given: Given, is_only_device: bool, remarks: Remarks
) -> Iterator[Curve]:
    remarks.assumed += trace.assumed
    area = given.area or area_of(said, remarks)
    voltage_unit = voltage_unit_of(trace.voltage, given, remarks)
    current_unit = current_unit_of(trace.current, given, said, area, remarks)
    remarks.read.append(
        f"Voltage is {trace.voltage.called} in {voltage_unit.text}; "
        f"current is {trace.current.called} in {current_unit.text}."
    )
    voltages, currents = _scaled(trace.voltage, voltage_unit), _scaled(trace.current, current_unit)
    is_ours = trace.ours is not None
    sweeps = [slice(None)] if is_ours else split_sweeps(voltages)
    directions = [_direction(voltages[sweep]) for sweep in sweeps]
    conditions = {
        "irradiance": irradiance_of(said, voltages.size, remarks),
        "temperature": temperature_of(said, voltages.size, remarks),
    }
    common: dict[str, Any] = {"area": area, "scan_rate": scan_rate_of(said, remarks)}
    common |= names_of(said.texts, "" if is_ours else trace.name, is_only_device)
    if current_unit.quantity == "density" and area:
        currents *= area
    elif current_unit.quantity == "density":
        common["is_density"] = True
        remarks.assumed.append(
            "No area is stated, so the current stays a density, in A/cm². Give --area to convert it."
        )

    for sweep, direction, sweep_name in zip(sweeps, directions, _sweep_names(directions), strict=True):
        voltage, current = voltages[sweep], currents[sweep]
        if voltage.size > MAX_POINTS:
            raise InputError(f"It has a curve of {voltage.size:,} points; the limit is {MAX_POINTS:,}.")
        signs = (1, 1) if is_ours else _signs(voltage, current, remarks)
        voltage, current = voltage * signs[0], current * signs[1]
        fields = common | {key: values[sweep] for key, values in conditions.items() if values is not None}
        fields["direction"] = direction if signs[0] > 0 else _direction(voltage)
        fields["name"] = (
            f"{trace.name} {fields['direction'] if sweep_name == direction != '' else sweep_name}".strip()
        )
        for stated in said.numbers.get("time", ()):
            if isinstance(stated.value, np.ndarray):
                fields |= timing(stated.meaning, stated.value[sweep], voltage)
        yield Curve(voltage, current, **(fields | dict(trace.ours or {})))


def _scaled(series: Series, unit: Unit) -> Array:
    with np.errstate(over="ignore"):
        return np.where(np.abs(series.values) < INVALID_MAGNITUDE, series.values * unit.scale, np.nan)


def _signs(voltage: Array, current: Array, remarks: Remarks) -> tuple[int, int]:
    valid = valid_readings(voltage, current)
    with np.errstate(all="ignore"):
        signs = generator_signs(voltage[valid], current[valid])
    if signs != (1, 1):
        turned = " and ".join(
            name for name, sign in zip(("voltage", "current"), signs, strict=True) if sign < 0
        )
        remarks.read.append(f"The sign of the {turned} is turned, so that generated current is positive.")
    return signs


def _direction(voltage: Array) -> str:
    """The way that most steps go, so that a stray first or last row does not decide it."""
    voltage = voltage[np.isfinite(voltage)]
    if voltage.size < 2:
        return ""
    steps = np.diff(voltage)
    balance = np.sign(steps).sum()
    if abs(balance) < np.count_nonzero(steps) / 2:  # in no clear order
        balance = voltage[-1] - voltage[0]
    return "forward" if balance > 0 else "reverse"


def _sweep_names(directions: list[str]) -> list[str]:
    """Nothing for a single sweep, the directions for one there and back, and else numbers."""
    if len(directions) == 1:
        return [""]
    if len(directions) == 2 and directions[0] != directions[1]:
        return directions
    return [str(number) for number in range(1, len(directions) + 1)]
