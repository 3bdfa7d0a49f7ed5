"""95 % intervals and correlations of fitted parameters.

The covariance is the sandwich (JJᵀ)⁻¹·JΣJᵀ·(JJᵀ)⁻¹ (White 1980). Σ is white noise, unless the residuals show
voltage noise or a correlation between neighbours; then it holds those, and the intervals widen.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv, dptsv
from scipy.special import stdtrit

from fitting.arrays import Array
from fitting.diode import PARAMETER_NAMES, KeyPoints
from fitting.noise import lag_correlation, variance_profile
from fitting.objective import DIODE, LIGHT, SERIES, SHUNT, STEEPNESS, Objective, Scales


@dataclass(frozen=True)
class Uncertainty:
    """`intervals` holds the five parameters and `pmp`; `correlations` is 5 × 5 (I0 by its logarithm)."""

    intervals: dict[str, tuple[float, float]]
    correlations: Array
    undetermined: list[str]


def covariance(
    residual: Array, jacobian: Array, slope: Array, held: Collection[int]
) -> tuple[Array, float] | None:
    """Covariance of the five scaled variables and its degrees of freedom; None if it is singular.

    `slope` is how strongly each residual responds to an error in voltage.
    """
    free = [place for place in range(5) if place not in held]
    full = np.zeros((5, 5))
    size = residual.size
    if not free:
        return full, size
    rows = jacobian[free] if held else jacobian
    _, influence, singular = dposv(rows @ rows.T, rows)
    if singular or size <= len(free):
        return None

    variance = variance_profile(residual, (slope * slope)[None])
    sigma = np.ones(size) if variance is None else np.sqrt(variance)
    correlation = lag_correlation(residual / sigma, len(free))

    def noise_times(vectors: Array) -> Array:
        return _correlate(vectors * sigma, correlation) * sigma

    spread = noise_times(influence)
    # Scale Σ so that it predicts the residuals' sum of squares; the fit itself absorbs part of the noise.
    total = float(sigma @ sigma)
    left_over = max(total - float((spread * rows).sum()), 0.02 * total)
    matrix = spread @ influence.T * (float(residual @ residual) / left_over)
    effective_size = total**2 / float((sigma**4).sum()) * (1 - correlation) / (1 + correlation)
    freedom = size - len(free) if variance is None and not correlation else max(effective_size, 3.0)
    if not held:
        return matrix, freedom
    full[np.ix_(free, free)] = matrix
    return full, freedom


def _correlate(rows: Array, correlation: float) -> Array:
    """Each row times the matrix ρ^|i-j|, through that matrix's tridiagonal inverse."""
    if not correlation:
        return rows
    diagonal = np.full(rows.shape[1], 1 + correlation**2)
    diagonal[0] = diagonal[-1] = 1
    solved = dptsv(diagonal, np.full(rows.shape[1] - 1, -correlation), rows.T)[2]
    return np.asarray(solved.T * (1 - correlation**2))


def uncertainty(
    x: Array, matrix: Array, freedom: float, scales: Scales, model: KeyPoints, held: Collection[int]
) -> Uncertainty:
    """Turn the covariance `matrix` of the scaled variables `x` into intervals in SI units."""
    change = np.eye(5)
    change[DIODE, STEEPNESS] = -scales.pivot  # from the diode current at the pivot to ln I0
    natural = change @ matrix @ change.T
    sigma = np.sqrt(np.abs(natural.diagonal()))
    factor = float(stdtrit(freedom, 0.975))
    centre = change @ x
    low, high = (centre - factor * sigma).tolist(), (centre + factor * sigma).tolist()

    amperes, volts, ohms = scales.current, scales.voltage, scales.voltage / scales.current
    bounds = (
        (max(low[LIGHT], 0.0) * amperes, high[LIGHT] * amperes),
        (_exp(low[DIODE]) * amperes, _exp(high[DIODE]) * amperes),
        (max(low[SERIES], 0.0) * ohms, high[SERIES] * ohms),
        (_divide(ohms, high[SHUNT]), _divide(ohms, low[SHUNT])),
        (_divide(volts, high[STEEPNESS]), _divide(volts, low[STEEPNESS])),
    )
    intervals = dict(zip(PARAMETER_NAMES, bounds, strict=True))
    if model.pmp > 0:
        # dP/dV is zero at the maximum, so Pmp moves only with the current there.
        at_maximum = Objective(np.array([model.vmp / volts]), np.zeros(1), scales.pivot)
        gradient = at_maximum.evaluate(x)[1][:, 0] * (amperes * model.vmp)
        half_width = factor * math.sqrt(abs(gradient @ matrix @ gradient))
        intervals["pmp"] = (max(model.pmp - half_width, 0.0), model.pmp + half_width)

    # 1/Rsh and 1/a fall as Rsh and a rise.
    signed = np.where(sigma > 0, sigma, np.inf) * (1, 1, 1, -1, -1)
    correlations = natural / signed / signed[:, None]
    correlations.flat[::6] = 1.0
    undetermined = [
        PARAMETER_NAMES[place]
        for place in (SERIES, SHUNT, STEEPNESS)
        if place not in held and low[place] <= 0
    ]
    return Uncertainty(intervals, correlations, undetermined)


def _exp(exponent: float) -> float:
    return math.exp(exponent) if exponent < 700 else math.inf


def _divide(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else math.inf
