"""A measured curve beside what its datasheet predicts for the same conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fitting.arrays import Array, root_mean_square
from fitting.datasheet import Datasheet
from fitting.diode import DiodeParameters
from fitting.errors import InputError
from fitting.extraction import KEY_POINTS, Extraction, extract, find_method
from fitting.result import Fit
from fitting.translation import DEFAULT_TRANSLATION, find_translation, translate

DEFAULT_METHODS = ("bracketed", "lambertw")


@dataclass(frozen=True)
class Prediction(Extraction):
    """An extraction moved to the curve's conditions: `parameters` and `ideality` hold there.

    Errors are prediction minus measurement, over the points that the fit used. `rmse` and `mae` are in A,
    `nrmse_percent` is of Isc, and `point_errors` [A] has NaN for the points left out.
    """

    translation: str = DEFAULT_TRANSLATION
    parameters_stc: DiodeParameters | None = None
    rmse: float | None = None
    nrmse_percent: float | None = None
    mae: float | None = None
    isc_error_percent: float | None = None
    voc_error_percent: float | None = None
    imp_error_percent: float | None = None
    vmp_error_percent: float | None = None
    pmp_error_percent: float | None = None
    point_errors: Array | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Comparison:
    """`extractions` are ranked by RMSE, failures last. `message` says why there are none, if so."""

    fit: Fit
    extractions: tuple[Prediction, ...] = ()
    message: str = ""


def compare(
    voltage: ArrayLike,
    current: ArrayLike,
    fit: Fit,
    sheet: Datasheet,
    methods: Sequence[str] = DEFAULT_METHODS,
    translations: Sequence[str] = (DEFAULT_TRANSLATION,),
) -> Comparison:
    """Set `fit`, made from `voltage` [V] and `current` [A], beside each method with each translation."""
    methods = [find_method(name) for name in methods]
    translations = [find_translation(name) for name in translations]
    if fit.status != "ok" or fit.used is None:
        return Comparison(fit, message=f"Nothing to compare. {fit.message}")
    if fit.irradiance is None or fit.temperature is None:
        unknown = [name for name in ("irradiance", "temperature") if getattr(fit, name) is None]
        raise InputError(f"The comparison needs the curve's {' and '.join(unknown)}; STC is never assumed.")
    volts = np.where(fit.used, np.asarray(voltage, dtype=float) * fit.signs[0], np.nan)
    amperes = np.asarray(current, dtype=float) * fit.signs[1]

    predictions = []
    for method in methods:
        extraction = extract(sheet, method)
        predictions += [_predict(extraction, model, sheet, fit, volts, amperes) for model in translations]
    predictions.sort(key=lambda prediction: np.inf if prediction.rmse is None else prediction.rmse)
    return Comparison(fit, tuple(predictions))


def _predict(
    extraction: Extraction, translation: str, sheet: Datasheet, fit: Fit, voltage: Array, current: Array
) -> Prediction:
    assert fit.irradiance is not None and fit.temperature is not None
    stc = extraction.parameters
    unmoved = Prediction(**vars(extraction), translation=translation, parameters_stc=stc)
    if stc is None:
        return unmoved
    try:
        moved = translate(stc, sheet, fit.irradiance, fit.temperature, translation, method=extraction.method)
    except InputError as reason:
        return replace(unmoved, converged=False, parameters=None, ideality=None, message=str(reason))

    errors = moved.current(voltage) - current
    known = errors[np.isfinite(errors)]
    rmse = root_mean_square(known)
    predicted = moved.key_points()
    key_errors = {
        f"{name}_error_percent": 100 * (getattr(predicted, name) / measured - 1)
        for name in KEY_POINTS
        if (measured := getattr(fit, name))
    }
    cells = sheet.cells_in_series
    return replace(
        unmoved,
        parameters=moved,
        ideality=moved.ideality(cells, fit.temperature) if cells else None,
        rmse=rmse,
        nrmse_percent=100 * rmse / fit.isc if fit.isc else None,
        mae=float(np.abs(known).mean()),
        point_errors=errors,
        **key_errors,
    )
