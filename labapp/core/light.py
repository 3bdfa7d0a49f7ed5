"""What turns a curve's raw irradiance into the effective one: the spectral mismatch, and a lamp's setting.

`Curve.irradiance` stays as it was read. Both are kept in the curve's setup, and applied only here.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fitting.arrays import Array
from labapp.core.amendments import amendments_of
from labapp.core.curve import Curve
from labapp.core.stated import with_unit_settled

# Keys of a curve's setup.
SPECTRUM = "spectrum"  # "mismatch" is M, and "uncertainty" its own [%, k = 2]
LAMP = "lamp_setting"  # a `labapp.settings.lamp.LampSetting`
LAMP_GAIN = "lamp_gain"  # all that a spreadsheet keeps of that setting: see `lamp_gain_of`
STATED = "stated_irradiance"  # W/m²: the lamp's, on the user's word
_CLOCK_SLACK = 60.0  # s by which a setting may seem to be from the future
SECONDS_PER_HOUR = 3600.0


def mismatch_of(curve: Curve) -> float | None:
    """The curve's spectral mismatch factor M; None if it has none."""
    factor: float | None = curve.setup.get(SPECTRUM, {}).get("mismatch")
    return factor


def lamp_setting_of(curve: Curve) -> Mapping[str, Any]:
    """The setting of the solar simulator that gave the curve its irradiance; empty if none did."""
    setting: Mapping[str, Any] = curve.setup.get(LAMP, {})
    return setting


def stated_irradiance_of(curve: Curve) -> float | None:
    """The irradiance [W/m²] that was stated for the curve's lamp, if nothing measured it."""
    stated: float | None = curve.setup.get(STATED)
    return stated


def lamp_gain_of(curve: Curve) -> float | None:
    """If a sensor watches a lamp that was set: the set irradiance over what that sensor read then."""
    setting = lamp_setting_of(curve)
    if setting.get("sensor_reading"):
        return float(setting["irradiance"] / _recalibrated(curve, setting["sensor_reading"]))
    kept: float | None = curve.setup.get(LAMP_GAIN)
    return kept


def irradiance_factor(curve: Curve) -> float:
    """M times the lamp's gain: the effective irradiance over the reading."""
    return (mismatch_of(curve) or 1.0) * (lamp_gain_of(curve) or 1.0)


def effective_irradiance(curve: Curve) -> Array | None:
    """The irradiance that the device sees at each point [W/m²]: the reading times M and the lamp's gain."""
    if curve.irradiance is None or "correction" in curve.setup:  # a correction's target is effective already
        return curve.irradiance
    factor = irradiance_factor(curve)
    if factor == 1:
        return curve.irradiance
    effective = curve.irradiance.copy()
    effective[effective > 0] *= factor  # a mark for "not measured", such as -1, stays one
    return effective


def with_stated_irradiance(curve: Curve) -> Curve:
    """Without M and the lamp's setting, for an irradiance that the user stated, which is effective already."""
    curve = with_unit_settled(curve, "irradiance")
    return replace(
        curve,
        setup={key: kept for key, kept in curve.setup.items() if key not in (SPECTRUM, LAMP, LAMP_GAIN)},
    )


def _recalibrated(curve: Curve, reading: float) -> float:
    """A later correction of the irradiance sensor holds for its `reading` [W/m²] at the setting too."""
    for one in amendments_of(curve).values():
        if one.condition == "irradiance" and one.is_of_sensor:
            reading = one.gain * reading + one.offset
    return reading


def is_stale(age: float, valid_for: float) -> bool:
    """Whether a setting of this `age` [s] is past its `valid_for` [h], or the clock was turned back since."""
    return age > valid_for * SECONDS_PER_HOUR or age < -_CLOCK_SLACK


def lamp_setting_age(curve: Curve) -> float | None:
    """How long [s] before the curve its lamp was set; None if it was not, or the curve has no time."""
    setting = lamp_setting_of(curve)
    if not setting:
        return None
    if math.isnan(curve.started):
        kept: float | None = curve.setup.get("correction", {}).get("lamp_setting_age")
        return kept
    return float(curve.started - setting["time"])


def has_stale_lamp_setting(curve: Curve) -> bool:
    age = lamp_setting_age(curve)
    return age is not None and is_stale(age, lamp_setting_of(curve)["valid_for"])
