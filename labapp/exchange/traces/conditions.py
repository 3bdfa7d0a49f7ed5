"""The area, irradiance and temperature that a file states for a trace, in standard units."""

from collections.abc import Iterator, Sequence

import numpy as np

from fitting.arrays import Array
from fitting.constants import STC_IRRADIANCE
from fitting.curvefit.conditions import without_placeholders
from labapp.exchange.traces.draft import Draft, closest, likely_area_units, misfit
from labapp.exchange.traces.statements import Stated
from labapp.exchange.traces.units import CM2_PER_M2, LARGEST_DENSITY, Unit, known_unit

_IRRADIANCES = ("W/m2", "mW/cm2", "suns")
_LARGEST_AREA = 1e12  # as written
_HIGHEST_EFFICIENCY = 0.5
_SURELY_WATTS = (150, 1600)  # in any other unit, this would be concentrated light
_MOST_SUNS = 1.6  # up to here, a number may be in suns, or in W/m² with a thousands mark
_POSSIBLE_TEMPERATURES = (-273, 1000)  # °C
_NO_TEMPERATURE = (-99, -99.9, -99.99, -127, 999, 999.9)  # what loggers write for a missing probe
# A temperature with no unit is taken to be in the one whose range it lies in.
_USUAL_TEMPERATURES = {"°C": (-60, 100), "K": (200, 400)}
_PROBES_AGREE = 2.0  # K


def area_of(draft: Draft, voltage_unit: Unit, current_unit: Unit) -> float | None:
    """The kind of area that the light falls on is preferred. [cm²]"""
    stated = next(
        (one for one in draft.said.numbers.get("area", ()) if 0 < one.typical < _LARGEST_AREA), None
    )
    if stated is None:
        _note_unread(draft, "area")
        return None
    if stated.unit:
        return float(_converted(draft, stated, stated.unit))
    sizes = {name: stated.typical * known_unit(name).scale for name in likely_area_units(stated.typical)}
    for implied in _implied_areas(draft, voltage_unit, current_unit):
        if name := closest((misfit(size, implied), name) for name, size in sizes.items()):
            return float(_converted(draft, stated, known_unit(name), ", in the unit that its results show"))
    isc = draft.key_points.get("isc", 0.0) * current_unit.scale if current_unit.quantity == "current" else 0.0
    name = next((name for name, size in sizes.items() if isc <= LARGEST_DENSITY * size), next(iter(sizes)))
    draft.unit_assumed["area"] = sizes[name]
    return float(_converted(draft, stated, _assumed(draft, stated, name)))


def _implied_areas(draft: Draft, voltage_unit: Unit, current_unit: Unit) -> Iterator[float]:
    """From a current and its density, or a power and its efficiency. [cm²]"""
    if not draft.key_points:
        return
    currents = {
        one.unit.quantity: abs(one.typical) * one.unit.scale
        for one in draft.results("isc", "jsc")
        if one.unit
    }
    currents[current_unit.quantity] = draft.key_points["isc"] * current_unit.scale
    if len(currents) == 2:
        yield currents["current"] / currents["density"]
    if current_unit.quantity == "current":
        power = draft.key_points["pmp"] * voltage_unit.scale * current_unit.scale
        light = next((one for one in draft.said.numbers.get("irradiance", ()) if one.typical > 0), None)
        irradiance = (
            light.typical * light.unit.scale if light and light.unit else 0 if light else STC_IRRADIANCE
        )
        for stated in draft.results("efficiency") if irradiance else ():
            yield power / (stated.shares[0] * irradiance) * CM2_PER_M2


def labels_in_watts(drafts: Sequence[Draft]) -> set[str]:
    """The irradiances with no unit whose highest value in the whole file can only be in W/m²."""
    highest: dict[str, float] = {}
    for draft in drafts:
        for stated in draft.said.numbers.get("irradiance", ()):
            if not stated.unit:
                highest[stated.meaning.name] = max(highest.get(stated.meaning.name, 0.0), stated.typical)
    return {name for name, value in highest.items() if _SURELY_WATTS[0] < value <= _SURELY_WATTS[1]}


def irradiance_of(draft: Draft, power_density: float | None, in_watts: set[str]) -> Array | None:
    """At each point. `power_density` is the device's at its maximum, and `in_watts` is `labels_in_watts`. [W/m²]"""
    for stated in draft.said.numbers.get("irradiance", ()):
        written = np.full(draft.points, stated.value)
        measured = without_placeholders(written)
        shown_unit = (stated.unit or known_unit("W/m2")).text.replace("2", "²").replace("^", "")
        if (is_placeholder := np.isnan(measured) & ~np.isnan(written)).any():
            draft.remarks.assumed.append(
                f"An irradiance of {written[is_placeholder][0]:g} {shown_unit} "
                "stands for none, or the sensor is dead, so it is not used. Give --irradiance."
            )
            if np.isnan(measured).all():
                continue
        if unit := stated.unit or _irradiance_unit(draft, stated, power_density, in_watts):
            values = np.where(np.isnan(measured), np.nan, _converted(draft, stated, unit))
            if "irradiance" in draft.unit_assumed:
                draft.unit_assumed["irradiance"] = float(np.nanmax(values))
            return values
    # "Power density" is the lamp's only if no device could give as much.
    lamp = draft.said.number("power")
    if lamp and lamp.unit and lamp.unit.quantity == "irradiance":
        most = power_density or _HIGHEST_EFFICIENCY**2 * STC_IRRADIANCE
        if most < _HIGHEST_EFFICIENCY * lamp.typical * lamp.unit.scale:
            return np.full(draft.points, _converted(draft, lamp, lamp.unit))
    _note_unread(draft, "irradiance")
    return None


def _irradiance_unit(
    draft: Draft, stated: Stated, power_density: float | None, in_watts: set[str]
) -> Unit | None:
    label = stated.meaning.name.lower()
    if "sun" in label and stated.typical < _SURELY_WATTS[0] / 10:
        return known_unit("suns")
    sizes = {name: stated.typical * known_unit(name).scale for name in _IRRADIANCES}
    for efficiency in draft.results("efficiency"):
        implied = (power_density or 0.0) / efficiency.shares[0]
        if name := closest((misfit(size, implied), name) for name, size in sizes.items()):
            return known_unit(name)
    if not stated.typical:
        return known_unit("W/m2")
    if stated.meaning.name in in_watts:
        if 1 <= stated.typical <= _MOST_SUNS:
            draft.unit_assumed["irradiance"] = 0.0
            draft.remarks.assumed.append(
                f"'{stated.meaning.name}' is taken as W/m² even where it is near 1. If that has a thousands "
                "mark or is in suns, give --irradiance."
            )
            return known_unit("W/m2")
        if "intens" in label or "illumin" in label:  # indoor light has such numbers in lux
            draft.unit_assumed["irradiance"] = 0.0
            return _assumed(draft, stated, "W/m2")
        draft.remarks.read.append(f"'{stated.meaning.name}' has no unit, but its size fits only W/m².")
        return known_unit("W/m2")
    if "intens" in label:  # which is as often in suns or mW/cm²
        return _left_out(draft, stated)
    if not power_density and stated.typical <= _MOST_SUNS:
        return _left_out(draft, stated)
    least = (power_density or 0.0) / _HIGHEST_EFFICIENCY
    draft.unit_assumed["irradiance"] = 0.0
    return _assumed(
        draft, stated, next((name for name, size in sizes.items() if size >= least), _IRRADIANCES[0])
    )


def temperature_of(draft: Draft) -> Array | None:
    """At each point, from the first probe that works. [°C]"""
    probes = [one for one in draft.said.numbers.get("temperature", ()) if _is_temperature(one)]
    for stated in probes:
        likely = [name for name, (low, high) in _USUAL_TEMPERATURES.items() if low <= stated.typical <= high]
        unit = stated.unit or (_assumed(draft, stated, likely[0]) if likely else _left_out(draft, stated))
        if unit:
            _note_other_probes(draft, stated, probes)
            values = np.full(draft.points, _converted(draft, stated, unit))
            values[(values <= _POSSIBLE_TEMPERATURES[0]) | (values >= _POSSIBLE_TEMPERATURES[1])] = np.nan
            if stated.meaning.is_of_coolant:
                draft.remarks.assumed.append(
                    f"'{stated.meaning.name}' is taken as the device's. If that is wrong, give --temperature."
                )
            return values
    _note_unread(draft, "temperature")
    return None


def _note_unread(draft: Draft, key: str) -> None:
    if label := draft.said.unread.get(key):
        draft.remarks.assumed.append(f"'{label}' has no known unit, so it is not used. Give --{key}.")


def _is_temperature(stated: Stated) -> bool:
    """False for a placeholder."""
    celsius = stated.typical * stated.unit.scale + stated.unit.offset if stated.unit else stated.typical
    return (
        stated.typical not in _NO_TEMPERATURE
        and _POSSIBLE_TEMPERATURES[0] < celsius < _POSSIBLE_TEMPERATURES[1]
    )


def _note_other_probes(draft: Draft, used: Stated, probes: list[Stated]) -> None:
    for other in probes:
        is_like = (other.meaning.rank, other.unit) == (used.meaning.rank, used.unit)
        if (
            is_like
            and other.meaning.name != used.meaning.name
            and abs(other.typical - used.typical) > _PROBES_AGREE
        ):
            draft.remarks.assumed.append(
                f"'{other.meaning.name}' differs by over {_PROBES_AGREE:g} K from '{used.meaning.name}', which is "
                "used. If that is wrong, give --temperature."
            )


def scan_rate_of(draft: Draft) -> float | None:
    """[V/s]"""
    for stated in draft.results("scan_rate"):
        if stated.unit:
            return abs(float(_converted(draft, stated, stated.unit)))
    return None


def _converted(draft: Draft, stated: Stated, unit: Unit, addition: str = "") -> float | Array:
    quantity, name = stated.meaning.key.replace("_", " ").replace("power", "irradiance"), stated.meaning.name
    if stated.is_column:
        draft.remarks.read.append(f"The {quantity} is the column '{name}', in {unit.text}.")
    else:
        draft.remarks.read.append(f"The {quantity} is {stated.value:g} {unit.text}, from '{name}'{addition}.")
    return stated.value * unit.scale + unit.offset


def _assumed(draft: Draft, stated: Stated, unit: str) -> Unit:
    draft.remarks.assumed.append(
        f"'{stated.meaning.name}' has no unit; {unit} is assumed. If that is wrong, give --{stated.meaning.key}."
    )
    return known_unit(unit)


def _left_out(draft: Draft, stated: Stated) -> Unit | None:
    draft.remarks.assumed.append(
        f"'{stated.meaning.name}' ({stated.typical:g}) has no unit and could be in several, so it is not used. "
        f"Give --{stated.meaning.key}."
    )
    return None
