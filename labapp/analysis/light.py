"""Notes in a fit what its effective irradiance rests on."""

from collections.abc import Sequence
from dataclasses import replace

from fitting.curvefit.result import Fit, Flag
from labapp.core.curve import Curve
from labapp.core.light import has_stale_lamp_setting, lamp_setting_of, mismatch_of, stated_irradiance_of


def with_light_noted(fit: Fit, curves: Sequence[Curve]) -> Fit:
    """For a fit that took its irradiance from these `curves`. Of several, M is their mean."""
    if fit.irradiance is None:
        return fit
    factors = [mismatch_of(curve) for curve in curves]
    if any(factors):
        fit = replace(fit, spectral_mismatch=sum(factor or 1.0 for factor in factors) / len(factors))
    if any(map(lamp_setting_of, curves)):
        fit = fit.flagged(Flag.LAMP_SETTING)
    if any(map(stated_irradiance_of, curves)):
        fit = fit.flagged(Flag.IRRADIANCE_STATED)
    if any(map(has_stale_lamp_setting, curves)):
        fit = fit.flagged(Flag.LAMP_SETTING_STALE)
    return fit
