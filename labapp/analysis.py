"""Fits and compares curves, using everything that was recorded with them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drivers.source import PointStatus
from fitting import compare as comparing
from fitting.errors import InputError
from fitting.fit import fit_curve
from fitting.result import Fit
from fitting.translation import DEFAULT_TRANSLATION
from labapp.curve import Curve
from labapp.settings.library import ModuleLike, load_module


def analyse(curve: Curve, **arguments: Any) -> Fit:
    """Fit a `Curve` with its conditions, flags and module. `arguments` are `fit_curve`'s, and take precedence."""
    status = np.zeros(curve.points, np.uint8) if curve.status is None else curve.status
    recorded: dict[str, Any] = {
        "name": curve.name,
        "cells": curve.module.cells_in_series if curve.module else None,
        "temperature": curve.temperature,
        "irradiance": curve.irradiance,
        "area": curve.area,
        "time": curve.time,
        "response_time": curve.response_time,
        "in_compliance": status & int(PointStatus.COMPLIANCE),
        "dark": curve.dark or None,
    }
    current = np.where(status & int(PointStatus.OVERFLOW), np.nan, curve.current)
    given = {name: value for name, value in arguments.items() if value is not None}
    return fit_curve(curve.voltage, current, **(recorded | given))


def compare(
    curve: Curve,
    module: ModuleLike | None = None,
    *,
    fit: Fit | None = None,
    methods: Sequence[str] = comparing.DEFAULT_METHODS,
    translations: Sequence[str] = (DEFAULT_TRANSLATION,),
    **arguments: Any,
) -> comparing.Comparison:
    """The curve's fit beside what the datasheet predicts for the curve's irradiance and temperature.

    `module` defaults to the one measured. Unless a `fit` is given, `arguments` go to `analyse`: give
    `irradiance` and `temperature` there if the curve has none.
    """
    sheet = curve.module if module is None else load_module(module)
    if sheet is None:
        raise InputError(
            f"{curve.name or 'The curve'} has no datasheet to be compared with. Name its module."
        )
    if fit is None:
        fit = analyse(curve, **arguments | {"cells": arguments.get("cells") or sheet.cells_in_series})
    return comparing.compare(curve.voltage, curve.current, fit, sheet, methods, translations)
