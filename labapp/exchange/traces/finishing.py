"""Turns traces into curves: settles their units, signs, sweeps, names and conditions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitting.arrays import Array
from labapp.core.curve import Curve
from labapp.core.pairs import with_distant_pairs_marked
from labapp.core.stated import STATED, UNIT_ASSUMED
from labapp.exchange.traces import conditions
from labapp.exchange.traces.dates import starts_of
from labapp.exchange.traces.draft import Draft
from labapp.exchange.traces.naming import directions_of, is_called_dark, names_of
from labapp.exchange.traces.results import claims_of, owners_of
from labapp.exchange.traces.scales import current_units_of, voltage_units_of
from labapp.exchange.traces.sweeps import Sweep
from labapp.exchange.traces.timing import timing
from labapp.exchange.traces.trace import Given, Remarks, Trace
from labapp.exchange.traces.units import CM2_PER_M2, Unit


@dataclass(frozen=True)
class _Settled:
    """`fields` are attributes of each of a trace's curves, and `at_points` those with a value for each point."""

    voltage_scale: float
    current_scale: float
    fields: dict[str, Any]
    at_points: dict[str, Array]
    claims: list[dict[str, Any]]


def curves_of(traces: Sequence[Trace], options: Given, remarks: Remarks) -> list[Curve]:
    """Finish the traces of one file or sheet.

    Parameters
    ----------
    traces : sequence of Trace
        As a layout found them.
    options : ReadOptions
        The units and the area that the user gave.
    remarks : Remarks
        Gains what concerns them all. What concerns one curve is in its setup, for `remarking.remarked`.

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
    drafts = [Draft(trace) for trace in traces if trace.voltage.values.size]
    starts = starts_of(drafts)
    voltage_units = voltage_units_of(drafts, options)
    current_units = current_units_of(drafts, voltage_units, options)
    in_watts = conditions.labels_in_watts(drafts)
    is_only_device = len({draft.said.texts.get("device") for draft in drafts}) == 1
    settled = [
        _settled(draft, voltage_unit, current_unit, options, in_watts, is_only_device)
        for draft, voltage_unit, current_unit in zip(drafts, voltage_units, current_units, strict=True)
    ]
    claims = owners_of(drafts, [one.claims for one in settled])
    directions = directions_of(drafts, remarks)
    curves = [
        curve
        for draft, own, start in zip(drafts, settled, starts, strict=True)
        for curve in _curves(draft, own, options, start, directions, claims)
    ]
    return with_distant_pairs_marked(curves)


def _settled(
    draft: Draft,
    voltage_unit: Unit,
    current_unit: Unit,
    given: Given,
    in_watts: set[str],
    is_only_device: bool,
) -> _Settled:
    trace, is_density = draft.trace, current_unit.quantity == "density"
    draft.remarks.read.insert(
        0,
        f"Voltage is {trace.voltage.called} in {voltage_unit.text}; "
        f"current is {trace.current.called} in {current_unit.text}.",
    )
    # The file's own area is needed even if another is given: its results rest on it.
    before = len(draft.remarks.read), len(draft.remarks.assumed)
    own_area = conditions.area_of(draft, voltage_unit, current_unit)
    is_area_known = "area" not in draft.unit_assumed
    if given.area:
        del draft.remarks.read[before[0] :], draft.remarks.assumed[before[1] :]
        draft.unit_assumed.pop("area", None)
    area = given.area or own_area
    if is_density and not area:
        draft.remarks.assumed.append(
            "No area is stated, so the current stays a density, in A/cm². Give --area to convert it."
        )

    is_dark = trace.ours is None and is_called_dark(draft) and not draft.key_points
    irradiance = None
    if not is_dark and draft.said.numbers.keys() & {"irradiance", "power"}:
        power_density = _power_density(
            draft, voltage_unit.scale * current_unit.scale, 1.0 if is_density else area
        )
        irradiance = conditions.irradiance_of(draft, power_density, in_watts)
    at_points = {"irradiance": irradiance, "temperature": conditions.temperature_of(draft)}
    fields: dict[str, Any] = {
        "area": area,
        "is_density": is_density and not area,
        "dark": is_dark,
        "scan_rate": conditions.scan_rate_of(draft),
        **names_of(draft.said.texts, trace.name if trace.ours is None else "", is_only_device),
    }
    known_light = None
    if (
        irradiance is not None
        and "efficiency" in draft.said.numbers
        and "irradiance" not in draft.unit_assumed
    ):
        known_light = float(np.nanmean(irradiance))
    return _Settled(
        voltage_unit.scale,
        current_unit.scale * (area if is_density and area else 1.0),
        fields,
        {name: values for name, values in at_points.items() if values is not None},
        claims_of(draft, voltage_unit, current_unit, own_area if is_area_known else None, known_light),
    )


def _power_density(draft: Draft, scale: float, area: float | None) -> float | None:
    """At the maximum power point [W/m²]. It is not worked out where the irradiance needs no such evidence."""
    stated = draft.said.numbers.get("irradiance")
    if not area or (stated and stated[0].unit and stated[0].typical >= 0) or not draft.key_points:
        return None
    return draft.key_points["pmp"] * scale / area * CM2_PER_M2


def _curves(
    draft: Draft,
    settled: _Settled,
    given: Given,
    start: float | None,
    directions: dict[Sweep, str],
    claims: dict[Sweep, list[dict[str, Any]]],
) -> Iterator[Curve]:
    ours = dict(draft.trace.ours or {})
    own_setup = dict(ours.pop("setup", {}))
    if given.current_unit:
        own_setup.pop(UNIT_ASSUMED, None)
    for sweep, sweep_name in zip(draft.sweeps, _sweep_names(draft.sweeps), strict=True):
        with np.errstate(over="ignore"):
            voltage, current = sweep.voltage * settled.voltage_scale, sweep.current * settled.current_scale
        remarks = {"read": [*draft.remarks.read, *_on_signs(sweep)], "assumed": list(draft.remarks.assumed)}
        doubts = {UNIT_ASSUMED: draft.unit_assumed, STATED: claims.get(sweep)}
        fields: dict[str, Any] = settled.fields | {
            name: values[sweep.points] for name, values in settled.at_points.items()
        }
        fields |= timing(draft.said.numbers.get("time", ()), sweep.points, voltage, start)
        fields["name"] = f"{draft.trace.name} {sweep_name}".strip()
        fields["direction"] = directions[sweep]
        fields["setup"] = (
            {"import": remarks} | {key: value for key, value in doubts.items() if value} | own_setup
        )
        yield Curve(voltage, current, **(fields | ours))


def _on_signs(sweep: Sweep) -> list[str]:
    turned = " and ".join(
        name for name, sign in zip(("voltage", "current"), sweep.signs, strict=True) if sign < 0
    )
    return [f"The sign of the {turned} is turned, so that generated current is positive."] if turned else []


def _sweep_names(sweeps: list[Sweep]) -> list[str]:
    """Nothing for a single sweep, the directions for one there and back, and else numbers."""
    if len(sweeps) == 1:
        return [""]
    if len(sweeps) == 2 and sweeps[0].direction != sweeps[1].direction:
        return [sweep.direction for sweep in sweeps]
    return [str(number) for number in range(1, len(sweeps) + 1)]
