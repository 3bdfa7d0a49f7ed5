"""What a curve's own noise, and the misfit of its model, leave open."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fitting.arrays import Array, scatter
from fitting.curvefit.flags import UNDESCRIBED_FLAGS, Flag
from fitting.curvefit.result import Fit
from fitting.expectation.band import NORMAL_95
from fitting.metrology.budget import Effect, Shift
from fitting.models.protocol import KeyPoints
from fitting.models.single_diode import PARAMETER_NAMES, DiodeParameters

NOISE = "Noise and misfit of the curve"
_ADVICE = "Take more points, integrate for longer, or average repeated sweeps."
_STEP = 1e-3  # of each variable's standard uncertainty
_DIRECTIONS = np.array([1.0, 1.0, 1.0, -1.0, -1.0])  # 1/Rsh and 1/nNsVth fall as their parameters rise

Outcome = Callable[[DiodeParameters], KeyPoints]
"""The key points that fitted parameters lead to."""


def logarithms(points: KeyPoints) -> Array:
    """Of Isc, Voc and Pmp, in the order of a `Shift`."""
    return np.log([points.isc, points.voc, points.pmp])


def is_described(fit: Fit) -> bool:
    """Whether one diode describes the curve, so that the parameters' intervals mean something."""
    return (
        isinstance(fit.parameters, DiodeParameters)
        and fit.model is not None
        and fit.model.pmp > 0
        and "pmp" in fit.intervals
        and UNDESCRIBED_FLAGS.isdisjoint(fit.flags)
        and Flag.HYSTERESIS not in fit.flags  # the device changed during the scan
    )


def fit_noise(fit: Fit, outcome: Outcome = DiodeParameters.key_points) -> list[Effect]:
    """Carry a single-diode fit's intervals and correlations over to the results, and add its misfit.

    Parameters
    ----------
    fit : Fit
    outcome : callable, optional
        Gives the results from the parameters. By default they are the model's own key points.

    Returns
    -------
    list of Effect

    Notes
    -----
    With J the contributions of the five variables and R = L·Lᵀ their correlations, each row of Lᵀ·J is an
    independent error. The misfit is the model's key points less the measured ones. It counts as shared, and keeps
    its sign, so that only its random part falls in a mean of sweeps.
    """
    assert fit.model is not None
    misfit = [
        getattr(fit.model, name) / measured - 1 if (measured := getattr(fit, name)) else 0.0
        for name in ("isc", "voc", "pmp")
    ]
    effects = [Effect(NOISE, Shift(*misfit), advice=_ADVICE)]
    return effects + [
        Effect(NOISE, shift, advice=_ADVICE, is_shared=False) for shift in _shifts(fit, outcome)
    ]


def point_noise(fit: Fit, current: Array) -> list[Effect]:
    """For a curve that no model describes: each key point is as uncertain as one reading of `current` [A]."""
    noise = scatter(current) if current.size > 3 else 0.0
    shifts = []
    if fit.isc:
        shifts.append(Shift(isc=noise / fit.isc))
    if fit.imp:
        shifts.append(Shift(pmp=noise / fit.imp))
    if fit.voc and fit.vmp and fit.imp:  # the curve is at least as steep at Voc as its chord from the peak
        shifts.append(Shift(voc=noise / fit.imp * (1 - fit.vmp / fit.voc)))
    return [Effect(NOISE, shift, advice=_ADVICE, is_shared=False) for shift in shifts]


def _shifts(fit: Fit, outcome: Outcome) -> list[Shift]:
    parameters = fit.parameters
    assert isinstance(parameters, DiodeParameters) and fit.model is not None
    spreads = np.array([_spread(fit, name) for name in PARAMETER_NAMES])
    if fit.correlations is None or not np.isfinite(spreads + fit.correlations).all():
        low, high = fit.intervals.get("pmp", (0.0, 0.0))
        spread = (high - low) / (2 * NORMAL_95 * fit.model.pmp)
        return [Shift(isc=spread, pmp=spread)]

    centre = logarithms(outcome(parameters))
    contributions = np.zeros((len(PARAMETER_NAMES), centre.size))
    for place, name in enumerate(PARAMETER_NAMES):
        if spreads[place] > 0:  # stepped upwards only, as Rs and 1/Rsh may lie at zero
            stepped = _variable(name, getattr(parameters, name)) + _STEP * spreads[place]
            moved = replace(parameters, **{name: _parameter(name, stepped)})
            contributions[place] = _DIRECTIONS[place] * (logarithms(outcome(moved)) - centre) / _STEP
    variances, axes = np.linalg.eigh(fit.correlations)
    independent = (axes * np.sqrt(np.maximum(variances, 0.0))).T @ contributions
    return [Shift(*row) for row in independent.tolist()]


def _spread(fit: Fit, name: str) -> float:
    """The standard uncertainty of a parameter's variable, from the side of its interval that zero cannot cut off."""
    value = getattr(fit.parameters, name)
    ends = [_variable(name, end) for end in fit.intervals.get(name, (value, value))]
    return max(max(ends) - _variable(name, value), 0.0) / NORMAL_95


def _variable(name: str, parameter: float) -> float:
    """What the fit's errors are normal in: IL, ln I0, Rs, 1/Rsh or 1/nNsVth."""
    if name == "saturation_current":
        return math.log(parameter) if parameter > 0 else -math.inf
    if name in ("resistance_shunt", "nNsVth"):
        return 1 / parameter if parameter > 0 else math.inf
    return parameter


def _parameter(name: str, variable: float) -> float:
    return math.exp(variable) if name == "saturation_current" else _variable(name, variable)
