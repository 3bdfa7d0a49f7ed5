"""The area, irradiance and temperature that a file states for a trace, in standard units."""

import numpy as np

from fitting.arrays import Array
from fitting.curvefit.conditions import without_placeholders
from labapp.exchange.traces.statements import Said, Stated
from labapp.exchange.traces.trace import Remarks
from labapp.exchange.traces.units import Unit, parse_unit

_LARGEST_AREA = 1e12  # as written
_POSSIBLE_TEMPERATURES = (-273, 1000)  # °C
_NO_TEMPERATURE = (-99, -99.9, -99.99, -127, 999, 999.9)  # what loggers write for a missing probe
# A temperature with no unit is taken to be in the one whose range it lies in.
_USUAL_TEMPERATURES = {"°C": (-60, 100), "K": (200, 400)}
_PROBES_AGREE = 2.0  # K


def area_of(said: Said, remarks: Remarks) -> float | None:
    """The kind of area that the light falls on is preferred. [cm²]"""
    for stated in said.numbers.get("area", ()):
        if 0 < stated.typical < _LARGEST_AREA:
            unit = stated.unit or _assumed_unit(stated, "cm2", remarks)
            return float(_converted(stated, unit, remarks)) if unit else None
    return None


def irradiance_of(said: Said, points: int, remarks: Remarks) -> Array | None:
    """At each point. [W/m²]"""
    for stated in said.numbers.get("irradiance", ()):
        written = np.full(points, stated.value)
        measured = without_placeholders(written)
        if (is_placeholder := np.isnan(measured) & ~np.isnan(written)).any():
            remarks.assumed.append(
                f"An irradiance of {written[is_placeholder][0]:g} {stated.unit.text if stated.unit else 'W/m²'} "
                "stands for none, or the sensor is dead, so it is not used. Give --irradiance."
            )
            if np.isnan(measured).all():
                continue
        name = stated.meaning.name.lower()
        likely = "suns" if "sun" in name else None if "intens" in name else "W/m2"
        if unit := stated.unit or _assumed_unit(stated, likely, remarks):
            return np.where(np.isnan(measured), np.nan, _converted(stated, unit, remarks))
    return None


def temperature_of(said: Said, points: int, remarks: Remarks) -> Array | None:
    """At each point, from the first probe that works. [°C]"""
    probes = [one for one in said.numbers.get("temperature", ()) if _is_temperature(one)]
    for stated in probes:
        typical = stated.typical
        likely = next(
            (unit for unit, (low, high) in _USUAL_TEMPERATURES.items() if low <= typical <= high), None
        )
        if unit := stated.unit or _assumed_unit(stated, likely, remarks):
            for other in probes:
                is_like = (
                    other.meaning.rank == stated.meaning.rank and other.meaning.name != stated.meaning.name
                )
                if is_like and other.unit == stated.unit and abs(other.typical - typical) > _PROBES_AGREE:
                    remarks.assumed.append(
                        f"'{other.meaning.name}' differs by over {_PROBES_AGREE:g} K from '{stated.meaning.name}', "
                        "which is used. If that is wrong, give --temperature."
                    )
            values = np.full(points, _converted(stated, unit, remarks))
            values[(values <= _POSSIBLE_TEMPERATURES[0]) | (values >= _POSSIBLE_TEMPERATURES[1])] = np.nan
            return values
    return None


def scan_rate_of(said: Said, remarks: Remarks) -> float | None:
    """[V/s]"""
    stated = said.number("scan_rate")
    if not stated or not stated.unit or not stated.value:
        return None
    return abs(float(_converted(stated, stated.unit, remarks)))


def _is_temperature(stated: Stated) -> bool:
    """False for a placeholder."""
    typical = stated.typical
    celsius = typical * stated.unit.scale + stated.unit.offset if stated.unit else typical
    return typical not in _NO_TEMPERATURE and _POSSIBLE_TEMPERATURES[0] < celsius < _POSSIBLE_TEMPERATURES[1]


def _converted(stated: Stated, unit: Unit, remarks: Remarks) -> float | Array:
    quantity, name = stated.meaning.key.replace("_", " "), stated.meaning.name
    if stated.is_column:
        remarks.read.append(f"The {quantity} is the column '{name}', in {unit.text}.")
    else:
        remarks.read.append(f"The {quantity} is {stated.value:g} {unit.text}, from '{name}'.")
    return stated.value * unit.scale + unit.offset


def _assumed_unit(stated: Stated, likely: str | None, remarks: Remarks) -> Unit | None:
    """The `likely` unit of a statement that has none, with a remark that it is assumed or that none can be."""
    name, option = stated.meaning.name, f"--{stated.meaning.key}"
    if likely is None:
        remarks.assumed.append(
            f"'{name}' ({stated.typical:g}) has no unit and could be in several, so it is not used. Give {option}."
        )
        return None
    if likely != "suns":  # which the label names
        remarks.assumed.append(f"'{name}' has no unit; {likely} is assumed. If that is wrong, give {option}.")
    return parse_unit(likely)
