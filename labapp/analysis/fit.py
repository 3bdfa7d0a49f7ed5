"""Fits curves, using everything that was recorded with them."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drivers.status import PointStatus
from fitting.arrays import Mask
from fitting.curvefit.basis import with_single_diode
from fitting.curvefit.fit import fit_curve
from fitting.curvefit.points import as_series
from fitting.curvefit.result import Fit, Flag
from fitting.errors import InputError
from labapp.analysis.calibration import overdue_certificates
from labapp.analysis.light import with_light_noted
from labapp.analysis.sensors import asks_for_voc, checked
from labapp.analysis.stated import with_stated_checked, with_units_doubted
from labapp.analysis.transients import (
    discharging,
    measured_index,
    recorded_index,
    with_hysteresis,
    with_sweep_rate_judged,
)
from labapp.core.amendments import is_amended
from labapp.core.curve import Curve
from labapp.core.light import effective_irradiance

_OVERFLOW = int(PointStatus.OVERFLOW)
_UNREGULATED = int(PointStatus.UNREGULATED)
_NO_CURRENT = 0.005  # of a curve's largest
SCAN_RATE_TOLERANCE = 0.05
_COMPLIANCE = int(PointStatus.COMPLIANCE)
_POOLED_ARRAYS = ("voltage", "current", "in_compliance", "irradiance", "temperature", "time")


@with_single_diode
def analyse(
    curve: Curve,
    *,
    voltage: ArrayLike | None = None,
    current: ArrayLike | None = None,
    cells: int | None = None,
    temperature: ArrayLike | None = None,
    irradiance: ArrayLike | None = None,
    area: float | None = None,
    time: ArrayLike | None = None,
    response_time: float | None = None,
    in_compliance: ArrayLike | None = None,
    leave_out: ArrayLike | None = None,
    sweep: ArrayLike | None = None,
    name: str | None = None,
    hold: Mapping[str, float] | None = None,
    voltage_range: tuple[float, float] | None = None,
    robust: bool | None = None,
    weighted: bool | None = None,
    voltage_noise: float | None = None,
    current_noise: float | None = None,
    implicit: bool | None = None,
    dark: bool | None = None,
    drift: bool | None = None,
    keep_all: bool | None = None,
    lead_resistance: float | None = None,
    model: str | None = None,
    free_ideality: bool | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> Fit:
    """Fit one diode, or two, to a curve, with the conditions, flags and module that were recorded with it.

    The keywords are those of `fit_curve`. One that is given replaces what the curve says; None leaves it unset.

    Parameters
    ----------
    curve : Curve
        A measured, stored or imported curve.
    voltage, current : array-like, optional
        Readings to fit in place of the curve's own. [V, A]
    cells : int, optional
        Cells in series, for the ideality factor. By default, those of the curve's module.
    temperature : float, array-like or "voc", optional
        Cell temperature: one value, or one for each point. "voc" takes the one that Voc and the curve's
        datasheet imply, and flags the fit `temperature_from_voc`. [°C]
    irradiance : float or array-like, optional
        Irradiance in the device's plane: one value, or one for each point. It is taken as effective: the
        curve's spectral mismatch is not applied to it. [W/m²]
    area : float, optional
        The device's area, for Jsc and the efficiency. It turns a current density into a current. [cm²]
    time : array-like, optional
        Each point's time. [s]
    response_time : float, optional
        The time that the irradiance sensor takes to reach 95 % of a step. [s]
    in_compliance : array-like of bool, optional
        True for points that the instrument limited. They are not fitted.
    leave_out : array-like of bool, optional
        True for any other points that are not to be fitted.
    sweep : array-like of int, optional
        For points pooled from repeated sweeps, the number of each point's sweep.
    name : str, optional
        The result's name.
    hold : dict, optional
        Parameters kept at given values, by name, such as ``{"resistance_series": 0.3}``. [A, Ω, V]
    voltage_range : (float, float), optional
        The lowest and highest voltage to fit. Key points still come from the whole curve. [V]
    robust : bool, optional
        Use a Cauchy loss, and leave out the outliers that it reveals. Off by default.
    weighted : bool, optional
        Weight each point by its voltage and current noise together. Off by default.
    voltage_noise, current_noise : float, optional
        The noise of a reading; either implies `weighted`. By default, estimated from the residuals. [V, A]
    implicit : bool, optional
        Minimise the equation's residual at the measured current, as most papers do. Off by default.
    dark : bool, optional
        True holds the photocurrent at 0 and fits the current's logarithm. By default, the curve decides.
    drift : bool, optional
        Let the photocurrent follow the irradiance of each point, where that is known. On by default.
    keep_all : bool, optional
        Leave out nothing that merely looks wrong, such as a glitch, a 0,0 row or a level current limit.
    lead_resistance : float, optional
        Resistance of the leads between the device and where its voltage was measured [Ω]. It is taken out.
    model : str, optional
        "single-diode", or "two-diode", which adds `saturation_current_2` and `nNsVth_2`.
    free_ideality : bool, optional
        Fit the two diodes' ideality factors, in place of holding them at 1 and 2.
    bounds : mapping of str to (float, float), optional
        The lowest and highest value of parameters, by name [A, Ω or V].

    Returns
    -------
    Fit
        Key points, parameters, intervals and flags. If the curve cannot be fitted, `status` and `message` say why.

    Raises
    ------
    InputError
        If a keyword has an impossible value.
    """
    given = _decoded(given_fit_settings(locals()))
    curve = _with_given_area(curve, area)
    fit = with_units_doubted(_fit_of([curve], _recorded(curve) | given), [curve], given)
    if "irradiance" not in given:
        fit = with_light_noted(fit, [curve])
    if "voltage" in given or "current" in given:  # what was recorded is about other points
        return fit
    fit = with_stated_checked(fit, curve)
    if "time" not in given:
        fit = with_sweep_rate_judged(fit, curve)
    return with_hysteresis(fit, curve, _hysteresis_index(curve, fit, given))


def _hysteresis_index(curve: Curve, fit: Fit, given: Mapping[str, Any]) -> float | None:
    """It belongs to the pair, so of the `given` settings that led to `fit` only the leads move it."""
    leads = {name: value for name, value in given.items() if name == "lead_resistance"}
    recorded = recorded_index(curve)
    if curve.partner is None or (recorded is not None and not leads):
        return recorded

    def pmp_of(one: Curve) -> float | None:
        if one is curve and len(given) == len(leads):
            return fit.pmp
        return _fit_of([one], _recorded(one) | leads).pmp

    return measured_index(curve, pmp_of)


FIT_SETTINGS = tuple(inspect.signature(analyse).parameters)[1:]
"""The names of `analyse`'s keywords, which `analyse_pooled`, `compare` and `fit_run` take too."""


def given_fit_settings(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `FIT_SETTINGS` that are not None among a function's `arguments`: its `locals()` on entry."""
    return {name: arguments[name] for name in FIT_SETTINGS if arguments[name] is not None}


@with_single_diode
def analyse_pooled(
    curves: Sequence[Curve],
    *,
    voltage: ArrayLike | None = None,
    current: ArrayLike | None = None,
    cells: int | None = None,
    temperature: ArrayLike | None = None,
    irradiance: ArrayLike | None = None,
    area: float | None = None,
    time: ArrayLike | None = None,
    response_time: float | None = None,
    in_compliance: ArrayLike | None = None,
    leave_out: ArrayLike | None = None,
    sweep: ArrayLike | None = None,
    name: str | None = None,
    hold: Mapping[str, float] | None = None,
    voltage_range: tuple[float, float] | None = None,
    robust: bool | None = None,
    weighted: bool | None = None,
    voltage_noise: float | None = None,
    current_noise: float | None = None,
    implicit: bool | None = None,
    dark: bool | None = None,
    drift: bool | None = None,
    keep_all: bool | None = None,
    lead_resistance: float | None = None,
    model: str | None = None,
    free_ideality: bool | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> Fit:
    """Fit one model to repeated sweeps of one device under the same conditions.

    Parameters
    ----------
    curves : sequence of Curve
        The sweeps. The first gives the module and the area.
    voltage, current, cells, temperature, irradiance, area, time, response_time, in_compliance, leave_out : optional
        As for `analyse`. An array covers the points of all the curves, in order. `drift` is off by default.
    sweep, name, hold, voltage_range, robust, weighted, voltage_noise, current_noise, implicit, dark, drift : optional
        Likewise.
    keep_all, lead_resistance, model, free_ideality, bounds : optional
        Likewise.

    Returns
    -------
    Fit
        One result for all the points.

    Raises
    ------
    InputError
        If there are no curves, or currents are mixed with densities and no `area` is given.
    """
    given = _decoded(given_fit_settings(locals()))
    if not curves:
        raise InputError("There are no curves to pool.")
    curves = [_with_given_area(curve, area) for curve in curves]
    if len({curve.is_density for curve in curves}) > 1:
        raise InputError("Currents and current densities cannot be pooled. Give the area.")
    fit = _fit_of(curves, _recorded_together(curves, are_leads_given="lead_resistance" in given) | given)
    fit = with_units_doubted(fit, curves, given)
    if "irradiance" not in given:
        fit = with_light_noted(fit, curves)
    if given.keys() & {"voltage", "current", "time"}:
        return fit
    # Each sweep has its own evidence on whether it was too fast, or differs from what its file states.
    doubts = {Flag.FAST_SWEEP, Flag.HYSTERESIS, Flag.STATED_MISMATCH}
    fit = fit.unflagged(Flag.FAST_SWEEP)
    for curve in curves:
        for flag in doubts.intersection(analyse(curve).flags):
            fit = fit.flagged(flag)
    return fit


def _with_given_area(curve: Curve, area: float | None) -> Curve:
    if curve.is_density and area is not None:
        return curve.with_area(area)
    return curve


def _fit_of(curves: Sequence[Curve], keywords: dict[str, Any]) -> Fit:
    """`keywords` are for `fit_curve`, and cover the points of all the `curves`."""
    unsettled = np.concatenate([_unsettled(curve) for curve in curves])
    discharges = np.concatenate([discharging(curve) for curve in curves]) & (not keywords.get("keep_all"))
    leave_out = unsettled | discharges
    if leave_out.any():
        if "leave_out" in keywords:
            leave_out |= as_series("leave_out", keywords["leave_out"], leave_out.size) != 0
        keywords["leave_out"] = leave_out
    from_voc = asks_for_voc(keywords.get("temperature"))
    if from_voc:
        keywords["temperature"] = None
    fit = _marked(fit_curve(**keywords), curves)
    fit = checked(fit, _with_mean_rear_irradiance(curves), keywords.get("irradiance"), from_voc=from_voc)
    if unsettled.any():
        fit = fit.flagged(Flag.UNSETTLED)
    if discharges.any():
        fit = fit.flagged(Flag.GLITCH)
    return fit


def _with_mean_rear_irradiance(curves: Sequence[Curve]) -> Curve:
    """The first curve, standing for them all."""
    known = [curve.rear_irradiance for curve in curves if curve.rear_irradiance is not None]
    return replace(curves[0], rear_irradiance=sum(known) / len(known)) if known else curves[0]


def _unsettled(curve: Curve) -> Mask:
    """The points that missed their setpoints, except those of a load set past Voc, which are sound readings of it."""
    if curve.status is None:
        return np.zeros(curve.points, bool)
    missed: Mask = (curve.status & _UNREGULATED) != 0
    if curve.setpoint is None or not missed.any():
        return missed
    largest = np.max(np.abs(curve.current), where=np.isfinite(curve.current), initial=0.0)
    is_open_circuit = np.abs(curve.current) <= _NO_CURRENT * largest
    is_set_lower = curve.setpoint < curve.voltage  # false for a point with no voltage setpoint
    missed &= is_set_lower | ~is_open_circuit
    return missed


def _misses_scan_rate(curve: Curve) -> bool:
    asked = curve.setup.get("sweep", {}).get("scan_rate")
    return bool(asked and curve.scan_rate and abs(curve.scan_rate / asked - 1) > SCAN_RATE_TOLERANCE)


def _source_setup(curve: Curve) -> Mapping[str, Any]:
    """The settings of the source that read these points. Nothing for a corrected curve, whose points are computed."""
    if "correction" in curve.setup:
        return {}
    recorded = curve.setup.get("bench", curve.setup)  # a spreadsheet keeps no bench, only the source's leads
    settings: Mapping[str, Any] = recorded.get("source", {})
    return settings


def _is_two_wire(curve: Curve) -> bool:
    return not _source_setup(curve).get("four_wire", True)


def _marked(fit: Fit, curves: Sequence[Curve]) -> Fit:
    """With what is known of its curves that their points do not tell."""
    if curves[0].is_density:  # which is fitted as 1 cm², and that is not the device's area
        fit = replace(fit.flagged(Flag.DENSITY), area=None)
    if not all(curve.complete for curve in curves):
        fit = fit.flagged(Flag.INCOMPLETE)
    if any(_misses_scan_rate(curve) for curve in curves):
        fit = fit.flagged(Flag.SCAN_RATE_MISSED)
    if any(curve.setup.get("dark_unconfirmed") for curve in curves):
        fit = fit.flagged(Flag.DARK_UNCONFIRMED)
    if not fit.lead_resistance and fit.parameters is not None and any(map(_is_two_wire, curves)):
        fit = fit.flagged(Flag.TWO_WIRE)
    if any(map(overdue_certificates, curves)):
        fit = fit.flagged(Flag.CALIBRATION_OVERDUE)
    if any(map(is_amended, curves)):
        fit = fit.flagged(Flag.AMENDED)
    if any(curve.is_simulated for curve in curves):
        fit = replace(fit, simulated=True)
    return fit


def _recorded(curve: Curve) -> dict[str, Any]:
    """What the curve says, as keywords of `fit_curve`."""
    in_compliance: ArrayLike
    if curve.status is None:
        current = curve.current
        in_compliance = np.zeros(curve.points, np.uint8)
    else:
        current = np.where(curve.status & _OVERFLOW, np.nan, curve.current)
        in_compliance = curve.status & _COMPLIANCE
    return {
        "voltage": curve.voltage,
        "current": current,
        "name": curve.name,
        "cells": curve.module.cells_in_series if curve.module else None,
        "temperature": curve.temperature,
        "irradiance": effective_irradiance(curve),
        "area": 1.0 if curve.is_density else curve.area,
        "time": curve.time,
        "response_time": curve.response_time,
        "in_compliance": in_compliance,
        "lead_resistance": _source_setup(curve).get("lead_resistance") or 0.0,
        "dark": True if curve.dark else None,
    }


def _recorded_together(curves: Sequence[Curve], *, are_leads_given: bool) -> dict[str, Any]:
    """Likewise for several curves, end to end. An array that any of them lacks is left out."""
    recorded = [_recorded(curve) for curve in curves]
    if len({keywords["lead_resistance"] for keywords in recorded}) > 1 and not are_leads_given:
        raise InputError("The curves were measured with different lead resistances. Fit them one by one.")
    pooled = recorded[0] | {"name": f"{len(curves)} curves pooled", "drift": False}
    for name in _POOLED_ARRAYS:
        arrays = [keywords[name] for keywords in recorded]
        is_lacking = any(array is None for array in arrays)
        pooled[name] = None if is_lacking else np.concatenate(arrays)
    pooled["sweep"] = np.repeat(np.arange(len(curves)), [curve.points for curve in curves])
    return pooled


def _decoded(settings: dict[str, Any]) -> dict[str, Any]:
    """With infinities as numbers: settings that were stored in a run hold them as text."""
    given = dict(settings)
    if "hold" in given:
        given["hold"] = {name: math.inf if value == "inf" else value for name, value in given["hold"].items()}
    if "voltage_range" in given:
        given["voltage_range"] = tuple(map(float, given["voltage_range"]))
    if "bounds" in given:
        given["bounds"] = {name: tuple(map(float, ends)) for name, ends in given["bounds"].items()}
    return given
