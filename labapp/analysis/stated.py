"""Checks a fit against what the curve's file states, and passes on the doubts of its reader."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.curvefit.points import valid_readings
from fitting.curvefit.result import Fit, Flag
from labapp.core.curve import Curve
from labapp.core.stated import STATED, has_assumed_unit

AGREEMENT = 0.02
"""How far a stated result may lie from ours, beyond its rounding and the spacing of the points."""
_MOST_ROUNDING = 0.05


def with_units_doubted(fit: Fit, curves: Sequence[Curve], given: Collection[str]) -> Fit:
    """Flagged `unit_assumed` if it rests on a guessed unit. `given` names the settings that the user gave."""
    return fit.flagged(Flag.UNIT_ASSUMED) if any(has_assumed_unit(curve, given) for curve in curves) else fit


def with_stated_checked(fit: Fit, curve: Curve) -> Fit:
    """Flagged `stated_mismatch`, with both numbers, where its Isc, Voc or Pmp is not what the file states."""
    claims = curve.setup.get(STATED)
    if not claims or "correction" in curve.setup or fit.lead_resistance or fit.pmp is None:
        return fit
    sampled = _sampled(fit, curve)
    phrases = []
    for claim in claims:
        ours = getattr(fit, claim["key"])
        scale = claim["scale"] * ((curve.area or 1.0) if claim["per_area"] else 1.0)
        if ours and not _agrees(claim, [value / scale for value in (ours, *sampled[claim["key"]])]):
            unit = claim["unit"]
            name = claim["name"].replace(". ", " ")  # which would end the sentence
            phrases.append(f"{name} is {ours / scale:.4g} {unit} here and {claim['value']:.4g} {unit} there")
    if not phrases:
        return fit
    return replace(fit, disagreement="; ".join(phrases)).flagged(Flag.STATED_MISMATCH)


def _sampled(fit: Fit, curve: Curve) -> dict[str, list[float]]:
    """What a program that only picks among the readings could give for each key point."""
    voltage, current = fit.device_points(curve.voltage, curve.current)
    valid = valid_readings(voltage, current)
    voltage, current = voltage[valid], current[valid]
    peak = np.where(voltage > 0, voltage * current, 0).argmax()
    before, past = voltage[current > 0], voltage[(current <= 0) & (voltage > voltage[peak])]
    return {
        "isc": [current[np.abs(voltage).argmin()]],
        "voc": [*np.sort(before)[-1:], *np.sort(past)[:1]],
        "pmp": [voltage[peak] * current[peak]],
    }


def _agrees(claim: Mapping[str, Any], ours: list[float]) -> bool:
    value: float = claim["value"]
    digits = f"{value:.9e}".partition("e")[0].rstrip("0")
    rounding = 0.5 * 10.0 ** (2 - len(digits)) / float(digits)
    margin = max(AGREEMENT, min(rounding, _MOST_ROUNDING))
    return min(ours) * (1 - margin) <= value <= max(ours) * (1 + margin)
