"""Describes a group's values, and the difference between two groups."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Statistics:
    """Of one quantity, with one value for each device, in that quantity's unit. None stands for unknown.

    Attributes
    ----------
    n : int
        How many devices have a value.
    mean, std : float or None
        The mean, and the sample's standard deviation (over n - 1).
    minimum, q1, median, q3, maximum : float or None
        The quartiles are interpolated linearly, as by a spreadsheet's QUARTILE.INC.
    best : float or None
        The highest; of the hysteresis, the nearest to zero.
    """

    n: int = 0
    mean: float | None = None
    std: float | None = None
    minimum: float | None = None
    q1: float | None = None
    median: float | None = None
    q3: float | None = None
    maximum: float | None = None
    best: float | None = None


@dataclass(frozen=True)
class Difference:
    """One group's mean less another's, in the quantity's unit.

    Attributes
    ----------
    value : float
        The difference.
    low, high : float or None
        Its 95 % interval. None unless each group has two values.
    """

    value: float
    low: float | None = None
    high: float | None = None


def describe(values: Sequence[float], merit: Callable[[float], float] = float) -> Statistics:
    """The statistics of `values`. The best is the one of highest `merit`."""
    if not values:
        return Statistics()
    minimum, q1, median, q3, maximum = np.percentile(values, [0, 25, 50, 75, 100]).tolist()
    std = float(np.std(values, ddof=1)) if len(values) > 1 else None
    best = max(values, key=merit)
    return Statistics(len(values), float(np.mean(values)), std, minimum, q1, median, q3, maximum, best)


def welch_difference(values: Sequence[float], control: Sequence[float]) -> Difference | None:
    """The difference of two means, with Welch's interval, which does not assume equal scatter.

    Parameters
    ----------
    values, control : sequence of float
        Independent values of the two groups, in any one unit.

    Returns
    -------
    Difference or None
        The mean of `values` less that of `control`; None if either is empty.

    Notes
    -----
    With u = s²/n for each group, the interval is d ± t·√(u₁ + u₂). Student's t has the Welch-Satterthwaite
    degrees of freedom, (u₁ + u₂)² / (u₁²/(n₁ - 1) + u₂²/(n₂ - 1)).
    """
    if not values or not control:
        return None
    difference = float(np.mean(values) - np.mean(control))
    if min(len(values), len(control)) < 2:
        return Difference(difference)
    variances = [float(np.var(group, ddof=1)) / len(group) for group in (values, control)]
    total = sum(variances)
    if total == 0:  # copies of one curve say nothing about the scatter
        return Difference(difference)
    shares = [variance / total for variance in variances]
    freedom = 1 / (shares[0] ** 2 / (len(values) - 1) + shares[1] ** 2 / (len(control) - 1))
    half_width = float(stdtrit(freedom, (1 + _CONFIDENCE) / 2)) * math.sqrt(total)
    return Difference(difference, difference - half_width, difference + half_width)
