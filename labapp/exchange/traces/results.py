"""The results that a file states, made ready to be checked against a fit."""

import math
from collections.abc import Sequence
from typing import Any

from labapp.exchange.traces.draft import Draft, closest, misfit
from labapp.exchange.traces.statements import Stated
from labapp.exchange.traces.sweeps import Sweep
from labapp.exchange.traces.units import CM2_PER_M2, Unit, known_unit

_CHECKED = {"isc": "isc", "jsc": "isc", "voc": "voc", "pmp": "pmp"}
_UNITS = {
    "isc": ("A", "mA", "uA", "mA/cm2", "A/cm2"),
    "voc": ("V", "mV"),
    "pmp": ("W", "mW", "uW", "mW/cm2", "W/cm2"),
}
_SAME_UNIT = 0.35  # the most `misfit` at which a result with no unit is taken to be in one


def claims_of(
    draft: Draft, voltage_unit: Unit, current_unit: Unit, area: float | None, irradiance: float | None
) -> list[dict[str, Any]]:
    """As `labapp.core.stated` describes them. `area` [cm²] and `irradiance` [W/m²] are the file's own."""
    stated_results = list(draft.results(*_CHECKED, "efficiency"))
    if not stated_results or not draft.key_points:
        return []
    is_per_area = current_unit.quantity == "density"
    factors = {
        "isc": current_unit.scale,
        "voc": voltage_unit.scale,
        "pmp": current_unit.scale * voltage_unit.scale,
    }

    def scale_of(unit: Unit) -> float:
        """To the units of the curve's own points. NaN if that needs an area, and there is none."""
        scale = unit.scale / CM2_PER_M2 if unit.quantity == "irradiance" else unit.scale
        if unit.quantity == "voltage" or (unit.quantity in ("density", "irradiance")) == is_per_area:
            return scale
        return scale / (area or math.nan) if is_per_area else scale * (area or math.nan)

    def claim(stated: Stated, key: str, scales: dict[str, float]) -> dict[str, Any] | None:
        ours, value = draft.key_points[key] * factors[key], abs(stated.typical)
        unit = closest(((misfit(ours, value * scale), unit) for unit, scale in scales.items()), _SAME_UNIT)
        unit = next(iter(scales)) if stated.unit else unit
        if not 0 < scales.get(unit, 0) < math.inf:
            return None
        rough = {"name": stated.meaning.name, "value": value, "unit": unit}
        return rough | {"key": key, "scale": scales[unit], "per_area": is_per_area and key != "voc"}

    claims: dict[str, dict[str, Any]] = {}
    for stated in stated_results:
        key = _CHECKED.get(stated.meaning.key, "pmp")
        if stated.meaning.key != "efficiency":
            units = [stated.unit] if stated.unit else [known_unit(name) for name in _UNITS[key]]
            found = claim(stated, key, {unit.text: scale_of(unit) for unit in units})
        elif irradiance and key not in claims:  # programs differ on what else enters an efficiency
            whole = irradiance * scale_of(known_unit("W/m2"))
            found = claim(stated, key, {"%": whole / 100, "of 1": whole})
        else:
            continue
        if found:
            claims[stated.meaning.key] = found | {"rough": factors[key]}
    return list(claims.values())


def owners_of(
    drafts: Sequence[Draft], claims: Sequence[list[dict[str, Any]]]
) -> dict[Sweep, list[dict[str, Any]]]:
    """The claims of each sweep. Results that are stated once for several are taken to be of the one that fits best."""
    best: dict[tuple[float, ...], tuple[float, Sweep, list[dict[str, Any]]]] = {}
    for draft, own in zip(drafts, claims, strict=True):
        written = tuple(stated.typical for stated in draft.results(*_CHECKED, "efficiency")) if own else ()
        for sweep in draft.sweeps if own else ():
            gap = max(
                misfit(sweep.key_points.get(one["key"], 0.0) * one["rough"], one["value"] * one["scale"])
                for one in own
            )
            if written not in best or gap < best[written][0]:
                best[written] = gap, sweep, own
    return {
        sweep: [{key: value for key, value in one.items() if key != "rough"} for one in own]
        for _, sweep, own in best.values()
    }
