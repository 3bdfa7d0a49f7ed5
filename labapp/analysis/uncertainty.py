"""Gives the results of a curve their uncertainty: as measured, as corrected, and at STC."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.comparison import Comparison
from fitting.comparison.rating import series_spread_of
from fitting.curvefit.result import Fit, Flag
from fitting.metrology.at_stc import stc_effects
from fitting.metrology.budget import Effect, Uncertainty, known_results
from fitting.metrology.corrected import Origin, corrected_effects
from fitting.metrology.measured import as_measured, own_noise
from fitting.metrology.terms import Input, Term, from_limit
from fitting.metrology.translation import COEFFICIENTS, LENGTH
from fitting.sensor_check.rear import at_effective_irradiance
from fitting.translation.iec60891 import Coefficients
from labapp.analysis.error_terms import terms_of
from labapp.analysis.fit import analyse
from labapp.core.curve import Curve
from labapp.core.json_values import plain

_HYSTERESIS = "Hysteresis"
_AREA_OF_DENSITY = Term(
    "Area behind the current density",
    Input.CURRENT_GAIN,
    from_limit(0.015),  # as for a cell's mask
    "rectangular",
    assumed=True,
    advice="Give the area.",
)


def uncertainty(curve: Curve, fit: Fit | None = None) -> Uncertainty | None:
    """Give a curve's Isc, Voc, Pmp, FF and efficiency with their uncertainty, and the budget behind it.

    It needs no datasheet. For the results at STC, see `compare`.

    Parameters
    ----------
    curve : Curve
        A measured, stored, imported or corrected curve. What was recorded with it gives the errors of its bench.
    fit : Fit, optional
        A fit of the curve. By default, `analyse` makes one.

    Returns
    -------
    Uncertainty or None
        At the curve's own conditions. None if it has no key points, as in the dark; or if it was corrected and
        the correction's error is unknown, as when procedure 3 extrapolates.

    References
    ----------
    - JCGM 100:2008, "Evaluation of measurement data: guide to the expression of uncertainty in measurement".
    """
    fit = fit or analyse(curve)
    if fit.status == "dark" or not known_results(fit):
        return None
    current = curve.current_as_fitted(fit.area)
    if "correction" not in curve.setup:
        return _with_voc_hysteresis(as_measured(fit, current, _terms(curve, fit)), curve, fit)
    origin = _origin(curve, fit)
    if origin is None:
        return None
    effects = corrected_effects(fit, origin, curve.module, _terms(curve, fit))
    return Uncertainty(known_results(fit), (*effects, *own_noise(fit, current)))


def fit_record(fit: Fit, found: Uncertainty | None) -> dict[str, Any]:
    """A fit as `--json` prints it, with the keys that a rating at STC has for its uncertainty."""
    keys = {name: getattr(found, name, None) for name in ("uncertainty_percent", "budget")}
    return dict(plain(fit) | plain(keys))


def with_uncertainty(comparison: Comparison, curve: Curve) -> Comparison:
    """A comparison of `curve` with `curve.module`, with the budgets as measured and at STC."""
    fit, rating, sheet = comparison.fit, comparison.stc, curve.module
    measured = uncertainty(curve, fit)
    if measured is None or rating is None or sheet is None:
        return replace(comparison, uncertainty=measured)
    lit = at_effective_irradiance(fit, sheet)
    effects: list[Effect] = stc_effects(lit, sheet, _terms(curve, fit), series_spread_of(fit))
    effects += [one for one in measured.effects if one.name in (COEFFICIENTS, LENGTH)]  # of a correction
    return replace(comparison, uncertainty=measured, stc=rating.with_budget(effects, fit))


def _terms(curve: Curve, fit: Fit) -> list[Term]:
    """The bench's, and those that the fit itself shows."""
    origin = _origin(curve, fit)
    terms = list(terms_of(*_before_correction(curve, fit, origin)) if origin else terms_of(curve, fit))
    if fit.is_density:
        terms.append(_AREA_OF_DENSITY)
    if fit.hysteresis_index:  # the steady power lies somewhere between the two directions'
        spread = from_limit(fit.hysteresis_index)
        terms.append(Term(_HYSTERESIS, Input.FILL_FACTOR, spread, "rectangular", advice="Sweep more slowly."))
    return terms


def _with_voc_hysteresis(found: Uncertainty, curve: Curve, fit: Fit) -> Uncertainty:
    """A slow cell's steady Voc, too, lies somewhere between the two directions'."""
    if Flag.HYSTERESIS not in fit.flags or curve.partner is None or not fit.voc:
        return found
    other = analyse(curve.partner).voc
    if not other:
        return found
    spread = from_limit(abs(other / fit.voc - 1))
    effects = [
        replace(one, shift=one.shift._replace(voc=math.copysign(spread, one.shift.pmp)))
        if one.name == _HYSTERESIS
        else one
        for one in found.effects
    ]
    return replace(found, effects=tuple(effects))


def _origin(curve: Curve, fit: Fit) -> Origin | None:
    """None for a measured curve, and for a corrected one whose error cannot be told."""
    record = curve.setup.get("correction")
    if not (record and fit.pmp and fit.model and fit.irradiance) or fit.temperature is None:
        return None
    if not record.get("measured_irradiance") or record.get("is_extrapolated_blend"):
        return None
    coefficients = Coefficients(**record["coefficients"]) if record["coefficients"] else None
    return Origin(
        record["measured_irradiance"], record["measured_temperature"], record["procedure"], coefficients
    )


def _before_correction(curve: Curve, fit: Fit, origin: Origin) -> tuple[Curve, Fit]:
    """With the conditions, and about the currents, that the instruments read."""
    assert fit.irradiance is not None
    dimming = origin.irradiance / fit.irradiance
    record = curve.setup["correction"]
    sensed = {name: np.resize(span, curve.points) for name, span in record.get("sensed", {}).items() if span}
    as_read = replace(
        curve,
        current=curve.current * dimming,
        irradiance=sensed.get("irradiance"),
        temperature=sensed.get("temperature"),
        rear_irradiance=record.get("rear_irradiance"),
    )
    return as_read, replace(fit, irradiance=origin.irradiance, temperature=origin.temperature)
