"""Checks a curve's sensors and datasheet against its fit."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fitting.curvefit.conditions import DARK_IRRADIANCE, LOWEST_READING
from fitting.curvefit.result import Fit, Flag
from fitting.errors import InputError
from fitting.sensor_check.fits import FROM_VOC, check_fit, with_check, with_temperature_from_voc
from labapp.core.curve import Curve


def asks_for_voc(temperature: object) -> bool:
    """Whether a `temperature` keyword asks for the one that Voc implies."""
    return isinstance(temperature, str) and temperature.lower() == FROM_VOC


def checked(fit: Fit, curve: Curve, irradiance: ArrayLike | None = None, *, from_voc: bool = False) -> Fit:
    """With the curve's rear irradiance and, if it has a datasheet, the implied conditions and their flags.

    `irradiance` [W/m²] is what the fit was given in place of the curve's. `from_voc` replaces the temperature.
    """
    if curve.rear_irradiance is not None:
        fit = replace(fit, rear_irradiance=curve.rear_irradiance)
    if (
        Flag.NOT_DARK in fit.flags and fit.irradiance == 0
    ):  # that is what was declared, and no sensor's reading
        fit = replace(fit, irradiance=None)
    sheet = curve.module
    if sheet is None:
        if from_voc:
            raise InputError("A temperature from Voc needs a datasheet. Name the curve's module.")
        is_night = fit.irradiance is not None and fit.irradiance <= DARK_IRRADIANCE
        return fit.flagged(Flag.LIT_AT_NIGHT) if is_night and fit.status == "ok" and fit.pmp else fit
    if fit.irradiance is None and fit.status == "ok":
        offset = _dead_sensors_offset(curve.irradiance if irradiance is None else irradiance)
        fit = replace(fit, irradiance=offset)
    if from_voc:
        fit = with_temperature_from_voc(fit, sheet)
    return with_check(fit, check_fit(fit, sheet))


def _dead_sensors_offset(irradiance: ArrayLike | None) -> float | None:
    """A fit takes one negative whole number for "not measured", but a dead digital sensor reads just that."""
    if irradiance is None:
        return None
    readings = np.atleast_1d(np.asarray(irradiance, float))
    is_offset = (readings >= LOWEST_READING) & (readings < 0)
    return float(readings.mean()) if readings.size and is_offset.all() else None
