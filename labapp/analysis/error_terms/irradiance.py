"""Errors of the irradiance: its sensor and meter, and how the light on the device differs from that on the sensor."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from drivers.sensors.classes import PYRANOMETER_CLASSES
from fitting.constants import STC_IRRADIANCE, STC_TEMPERATURE
from fitting.curvefit.result import Fit
from fitting.metrology.terms import Input, Term, from_certificate, from_limit
from labapp.analysis.calibration import REFERENCE_CELL, certificate_of, day_measured, recorded_settings
from labapp.analysis.error_terms.lamp import corrected_spectrum, setting_terms
from labapp.analysis.error_terms.making import (
    METER_ADVICE,
    meter_range,
    stated_meter_limit,
    stated_or,
    was_read,
    within,
)
from labapp.core.curve import Curve
from labapp.core.light import lamp_setting_of, mismatch_of, stated_irradiance_of
from labapp.settings.calibration import BenchUncertainty
from labapp.settings.sensor import PYRANOMETERS

_ON = Input.IRRADIANCE
_CALIBRATION = 0.02  # expanded, k = 2
# Limits, as shares of the irradiance.
_TYPED_IN = 0.05
_SPECTRUM = 0.02
_NON_UNIFORMITY = 0.0075
_ALIGNMENT = 0.005
_UNKNOWN_RESPONSE = 0.015
_UNKNOWN_YEARLY_DRIFT = 0.008
_CELL_RESPONSE = 0.005
_CELL_YEARLY_DRIFT = 0.005
_REAR = 0.15  # of the rear's irradiance, which is far from uniform
_CELL_COEFFICIENT = 0.0005  # 1/K, of a reference cell that is not compensated
_CLASS_OF_MODEL = {"sr05": "C", "sr05-pv": "C"}
_USUAL_CLASS = "A"
_DAYS_IN_YEAR = 365.25
_DIMMEST = 1.0  # W/m²; below it, an error relative to the irradiance means nothing


def irradiance_terms(curve: Curve, fit: Fit, own: BenchUncertainty) -> list[Term]:
    if fit.irradiance is None:
        return []
    irradiance = max(fit.irradiance, _DIMMEST)
    margin = 0.005 * irradiance
    is_as_read = was_read(
        curve, "irradiance", fit.irradiance, margin, margin + (curve.rear_irradiance or 0.0)
    )
    sensor = recorded_settings(curve).get("irradiance", {}) if is_as_read else {}
    if is_as_read and lamp_setting_of(curve):
        terms = [*_reference_cell_terms(curve, own), *setting_terms(curve)]
    elif is_as_read and stated_irradiance_of(curve):
        advice = "Set the lamp with a calibrated reference cell."
        terms = [within(_TYPED_IN, "Irradiance: stated", _ON, advice)]
    elif sensor.get("kind") == "fixed":
        terms = [_typed_in(sensor)]
    else:
        terms = [
            _calibration(sensor),
            _drift(curve, sensor, own),
            _response(sensor, irradiance, fit.temperature, own),
            *_meter_terms(curve, sensor, irradiance),
        ]
    spectrum, *geometry = _light_terms(own)
    if is_as_read and mismatch_of(curve):
        spectrum = corrected_spectrum(curve, own)
    return [*terms, spectrum, *geometry, *_rear_terms(curve, irradiance)]


def _reference_cell_terms(curve: Curve, own: BenchUncertainty) -> list[Term]:
    """Those of the cell that set the lamp. It takes the place of any sensor, whose calibration drops out."""
    setting = lamp_setting_of(curve)
    cell = recorded_settings(curve)[REFERENCE_CELL]
    terms = [
        _calibration(cell),
        _drift(curve, cell, own),
        _response(cell, setting["irradiance"], setting.get("temperature"), own),
    ]
    return [replace(term, name=term.name.replace("Irradiance sensor", "Reference cell")) for term in terms]


def _light_terms(own: BenchUncertainty) -> list[Term]:
    spectrum = "Correct for the spectral mismatch, or use a reference cell of the device's own technology."
    uniformity = "Map the light over the device, and state non_uniformity_percent in the bench file."
    alignment = "Mount the sensor in the device's plane, and state alignment_percent in the bench file."
    return [
        stated_or(_SPECTRUM, own.spectrum_percent, "Spectrum", _ON, spectrum),
        stated_or(_NON_UNIFORMITY, own.non_uniformity_percent, "Non-uniformity", _ON, uniformity),
        stated_or(_ALIGNMENT, own.alignment_percent, "Alignment", _ON, alignment),
    ]


def _certified(sensor: Mapping[str, Any]) -> float | None:
    """The relative standard uncertainty on its certificate."""
    certificate = certificate_of(sensor)
    if certificate.uncertainty_percent is None:
        return None
    return from_certificate(certificate.uncertainty_percent / 100, certificate.coverage_factor)


def _typed_in(sensor: Mapping[str, Any]) -> Term:
    name = "Irradiance: typed in"
    advice = "Measure the irradiance during the sweep, with a calibrated reference cell."
    spread = _certified(sensor)
    return Term(name, _ON, spread, advice=advice) if spread else within(_TYPED_IN, name, _ON, advice)


def _calibration(sensor: Mapping[str, Any]) -> Term:
    name = "Irradiance sensor: calibration"
    if spread := _certified(sensor):
        return Term(
            name, _ON, spread, advice="Have the sensor calibrated more closely, or use a reference cell."
        )
    advice = "State the uncertainty on the sensor's certificate in the bench file."
    return Term(name, _ON, from_certificate(_CALIBRATION), assumed=True, advice=advice)


def _pyranometer_class(sensor: Mapping[str, Any]) -> str | None:
    """The stated class or else the likely one; None for any other kind of sensor."""
    kind = sensor.get("kind", "")
    likely = _CLASS_OF_MODEL.get(kind, _USUAL_CLASS) if kind in PYRANOMETERS else None
    stated: str | None = sensor.get("accuracy_class")
    return stated or likely


def _is_cell(sensor: Mapping[str, Any]) -> bool:
    return sensor.get("kind") in ("reference-cell", "si-rs485")


def _drift(curve: Curve, sensor: Mapping[str, Any], own: BenchUncertainty) -> Term:
    """A year's, or that of the time between calibration and measurement if it is longer."""
    name = "Irradiance sensor: drift"
    advice = "Calibrate the sensor yearly, and state sensor_drift_percent from its past certificates."
    calibrated, measured = certificate_of(sensor).date, day_measured(curve)
    years = max(abs((measured - calibrated).days) / _DAYS_IN_YEAR, 1.0) if calibrated and measured else 1.0
    if own.sensor_drift_percent is not None:
        return Term(name, _ON, from_certificate(years * own.sensor_drift_percent / 100), advice=advice)
    if grade := _pyranometer_class(sensor):
        limit = years * PYRANOMETER_CLASSES[grade].yearly_drift / 100
        return within(limit, name, _ON, advice, assumed=not ("accuracy_class" in sensor and calibrated))
    return within(
        years * (_CELL_YEARLY_DRIFT if _is_cell(sensor) else _UNKNOWN_YEARLY_DRIFT), name, _ON, advice
    )


def _response(
    sensor: Mapping[str, Any], irradiance: float, temperature: float | None, own: BenchUncertainty
) -> Term:
    """Offsets, direction, linearity, tilt and temperature: what differs from the conditions of its calibration."""
    name = "Irradiance sensor: response"
    grade = _pyranometer_class(sensor)
    if grade and own.sensor_response_percent is None:
        limits = PYRANOMETER_CLASSES[grade]
        limit = math.hypot(math.hypot(*limits.offsets) / irradiance, math.hypot(*limits.shares) / 100)
        assumed = "accuracy_class" not in sensor
        advice = "Measure in strong light that falls squarely on the sensor, or use a reference cell."
        if assumed:
            advice = f"State the pyranometer's accuracy_class in the bench file: class {grade} is assumed."
        return Term(name, _ON, from_limit(limit), assumed=assumed, advice=advice)
    limit = _CELL_RESPONSE if _is_cell(sensor) else _UNKNOWN_RESPONSE
    advice = "State sensor_response_percent in the bench file, from the sensor's data sheet."
    if sensor.get("kind") == "reference-cell" and not sensor.get("temperature_coefficient"):
        warming = 0.0 if temperature is None else temperature - STC_TEMPERATURE
        limit = math.hypot(limit, math.sqrt(3) * _CELL_COEFFICIENT * warming)  # a bias counts in full
        advice = "Give the reference cell's temperature_coefficient, or keep it at 25 °C."
    return stated_or(limit, own.sensor_response_percent, name, _ON, advice)


def _meter_terms(curve: Curve, sensor: Mapping[str, Any], irradiance: float) -> list[Term]:
    name = "Irradiance sensor: meter"
    if "accuracy" in sensor:
        limit = stated_meter_limit(sensor, irradiance) / irradiance
        return [within(limit, name, _ON, METER_ADVICE, assumed=False)]
    at_stc = sensor.get("shunt", 0.0) * sensor.get("calibration_current", 0.0)  # V
    voltage = (sensor.get("sensitivity", 0.0) * 1e-6 or at_stc / STC_IRRADIANCE) * irradiance
    if not voltage:
        return []
    accuracy = meter_range(curve, "irradiance", "V", usual_range=max(voltage, 0.1))
    return [within(accuracy.limit(voltage) / voltage, name, _ON, METER_ADVICE, assumed=accuracy.assumed)]


def _rear_terms(curve: Curve, irradiance: float) -> list[Term]:
    if not (curve.rear_irradiance and curve.module and curve.module.bifaciality):
        return []
    counted = curve.module.bifaciality * abs(curve.rear_irradiance)
    advice = "Cover the module's rear, so that only the front's light counts."
    return [within(_REAR * counted / (irradiance + counted), "Rear irradiance", _ON, advice)]
