"""What the residuals say about the noise of a measurement."""

import math

import numpy as np

from fitting.arrays import Array, regress

_SIGNIFICANT = 3.0  # standard errors by which a pattern must stand out before it is believed


def variance_profile(residual: Array, sources: Array) -> Array | None:
    """Each point's noise variance, as a constant plus a share of each row of `sources`.

    A row is the squared sensitivity of the residual to one kind of noise: (dI/dV)² for voltage noise, I² for
    noise in proportion to the current. Returns None if one variance for all points explains the residuals.
    """
    squared = residual * residual
    mean = float(squared.sum()) / squared.size
    if mean < 1e-28:
        return None
    basis = np.ones((len(sources) + 1, squared.size))
    basis[1:] = sources / (sources.max(axis=1, keepdims=True) + 1e-300)

    variance = None
    for _ in range(3):  # reweighted, as a squared residual scatters in proportion to its variance
        shares = (
            _non_negative(basis, squared)
            if variance is None
            else _non_negative(basis / variance, squared / variance)
        )
        variance = shares @ basis + 1e-4 * mean
    assert variance is not None
    # Twice the log-likelihood ratio against one variance for all.
    evidence = squared.size * (math.log(mean) + 1) - float((np.log(variance) + squared / variance).sum())
    return variance if evidence > _SIGNIFICANT**2 else None


def _non_negative(basis: Array, values: Array) -> Array:
    """Least-squares coefficients, dropping rows of `basis` until none is negative."""
    shares = np.zeros(len(basis))
    rows = list(range(len(basis)))
    while rows:
        solved = regress(basis[rows], values)
        if solved is not None and solved.min() >= 0:
            shares[rows] = solved
            break
        del rows[-1 if solved is None else int(solved.argmin())]
    return shares


def lag_correlation(residual: Array, fitted: int) -> float:
    """Correlation of each point's noise with the next point's; 0 unless the residuals show one.

    Fitting `fitted` smooth terms takes the slow part out of the noise, so the residuals' own correlation
    is too low by about fitted·(1 + ρ)/n (Kendall 1954 gives the case of a mean). That is added back.
    """
    size, power = residual.size, float(residual @ residual)
    if power <= 0:
        return 0.0
    seen = float(residual[1:] @ residual[:-1]) / power
    if seen + fitted / size < 2 / math.sqrt(size):
        return 0.0
    bias = (fitted + 1) / size
    return min((seen + bias) / (1 - bias) if bias < 1 else 1.0, 1 - 2 / size)
