"""Judges whether a sweep was slow enough, by its partner in the other direction or by the steady Voc."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drivers.status import PointStatus
from fitting.arrays import Mask
from fitting.curvefit.charging import Charging, charging_at_voc
from fitting.curvefit.conditions import STEADY_IRRADIANCE
from fitting.curvefit.points import valid_readings
from fitting.curvefit.result import Fit, Flag
from fitting.curvefit.sweep_rate import QUICK, rough_voc, span_time
from labapp.core.curve import Curve

_NOTABLE_HYSTERESIS = 0.02
_NOTABLE_VOC_SHIFT = 0.005
_NOTABLE_CHARGING = 0.005  # of Isc: a sweep that surely has more is too fast
_HARMLESS_CHARGING = 0.01  # of Isc: else, one that surely has less is slow enough
_NOTABLE_DISCHARGE = 0.01  # of Isc
_NEAR_SHORT_CIRCUIT = 0.05  # of Voc
_LEVEL_POINTS = 5
_SLOW = 2.0  # s for a span of Voc; beyond this a shift of Voc is more likely drift than charging


def with_sweep_rate_judged(fit: Fit, curve: Curve) -> Fit:
    """With `fast_sweep` set or cleared by what the curve records beyond its points' times."""
    if fit.vmp is None or "correction" in curve.setup:
        return fit
    voltage, _ = fit.device_points(curve.voltage, curve.current)
    seconds = span_time(fit, voltage, curve.time)
    if seconds is None and curve.scan_rate:
        seconds = rough_voc(fit) / curve.scan_rate
    if seconds is None:
        return fit

    is_fast = seconds < QUICK
    # Changing light moves Voc too, so then the steady reading can clear a sweep but not accuse a slow one.
    longest = QUICK if Flag.UNSTEADY_IRRADIANCE in fit.flags else _SLOW
    charging = _charging(fit, curve, seconds) if seconds < longest else None
    if charging is not None and charging.least > _NOTABLE_CHARGING:
        is_fast = True
    elif charging is not None and charging.most < _HARMLESS_CHARGING:
        is_fast = False
    return fit.flagged(Flag.FAST_SWEEP) if is_fast else fit.unflagged(Flag.FAST_SWEEP)


def _charging(fit: Fit, curve: Curve, seconds: float) -> Charging | None:
    if not curve.steady_voc:
        return None
    is_sound = valid_readings(curve.voltage, curve.current)
    if curve.status is not None:
        is_sound &= curve.status == 0
        is_sound[1:] &= curve.status[:-1] == 0  # after a current limit, the voltage jumps to catch up
    is_sound[0] = False
    voltage, current = fit.device_points(curve.voltage[is_sound], curve.current[is_sound])
    return charging_at_voc(fit, voltage, current, abs(curve.steady_voc), seconds)


def discharging(curve: Curve) -> Mask:
    """Marks the first sound reading of a quick sweep, if it holds the charge from the jump from Voc to 0 V.

    A large capacitance first holds the instrument at its current limit, while the setpoints run on.
    """
    marks = np.zeros(curve.points, bool)
    if curve.points < _LEVEL_POINTS:
        return marks
    first = 0 if curve.status is None else int(((curve.status & PointStatus.COMPLIANCE) == 0).argmax())
    if not curve.steady_voc or curve.time is None or curve.points < first + _LEVEL_POINTS:
        return marks
    voltage = curve.voltage[first : first + _LEVEL_POINTS] / curve.steady_voc
    current = curve.current[first : first + _LEVEL_POINTS]
    # Further into reverse bias, a bypass diode gives the same picture.
    is_level_part = abs(voltage[0]) < _NEAR_SHORT_CIRCUIT and voltage[-1] < 0.5
    is_after_limit = first > 0 and curve.voltage[0] / curve.steady_voc > voltage[0] > -_NEAR_SHORT_CIRCUIT
    if (is_level_part or is_after_limit) and voltage[0] < voltage[-1] and np.ptp(curve.time) <= _SLOW:
        marks[first] = current[0] - current[1] > _NOTABLE_DISCHARGE * abs(current[1]) + 3 * np.ptp(
            current[1:]
        )
    return marks


def recorded_index(curve: Curve) -> float | None:
    """The hysteresis index that was stored with either curve of the pair."""
    if curve.hysteresis_index is None and curve.partner is not None:
        return curve.partner.hysteresis_index
    return curve.hysteresis_index


def measured_index(curve: Curve, pmp_of: Callable[[Curve], float | None]) -> float | None:
    """(Pmp reverse - Pmp forward) / Pmp reverse. None without a partner, or if either has no Pmp."""
    if curve.partner is None:
        return None
    powers = {one.direction: pmp_of(one) for one in (curve, curve.partner)}
    forward, reverse = powers["forward"], powers["reverse"]
    if not forward or not reverse:
        return None
    return (reverse - forward) / reverse


def with_hysteresis(fit: Fit, curve: Curve, index: float | None) -> Fit:
    """With its pair's `index`. A gap is a warning, and a pair that agrees was slow enough."""
    if index is None:
        return _with_lone_scan_judged(fit, curve)
    fit = replace(fit, hysteresis_index=index, message="")
    if abs(index) <= _NOTABLE_HYSTERESIS:
        return fit.unflagged(Flag.FAST_SWEEP)
    light_ratio = _forward_over_reverse_irradiance(curve)
    is_the_light = abs(1 - (1 - index) / light_ratio) <= _NOTABLE_HYSTERESIS
    if is_the_light and abs(light_ratio - 1) > STEADY_IRRADIANCE:
        return fit.flagged(Flag.PAIR_IN_OTHER_LIGHT)
    return fit.unflagged(Flag.FAST_SWEEP).flagged(Flag.HYSTERESIS)


def _with_lone_scan_judged(fit: Fit, curve: Curve) -> Fit:
    """A cell that was measured by its own range may be of any kind, so nothing says that it follows a scan."""
    is_unknown_cell = curve.module is None and "max_voltage" in curve.setup.get("wiring", {})
    if not (is_unknown_cell and fit.voc and fit.pmp) or "correction" in curve.setup:
        return fit
    shift = abs(fit.voc / curve.steady_voc - 1) if curve.steady_voc else 0.0
    fit = fit.flagged(Flag.ONE_DIRECTION)
    if shift > _NOTABLE_VOC_SHIFT and Flag.VOC_EXTRAPOLATED not in fit.flags:
        return fit.flagged(Flag.VOC_MOVED)
    return fit


def _forward_over_reverse_irradiance(curve: Curve) -> float:
    """1 if either is unknown."""
    means = {}
    for one in (curve, curve.partner):
        if one is None or one.irradiance is None or not (one.irradiance > 0).any():
            return 1.0
        means[one.direction] = float(np.mean(one.irradiance, where=one.irradiance > 0))
    return means["forward"] / means["reverse"]
