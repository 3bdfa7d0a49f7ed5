"""Where a sweep puts its points."""

import numpy as np

from fitting.arrays import Array

_GRID = np.linspace(0, 1, 1001)
_STEEPNESS = 14.0  # Voc over the voltage in which a typical curve's current falls by a factor of e


def knee_spaced(low: float, high: float, voc: float, count: int) -> Array:
    """`count` rising voltages from `low` to `high` [V] for a curve with this `voc` [V].

    About 45 % are spread evenly in voltage, which covers the short-circuit end; 30 % evenly in a typical curve's
    current, which covers the open-circuit end; and 25 % lie around the knee.
    """
    share = (low + _GRID * (high - low)) / voc
    falling = _STEEPNESS * np.exp(_STEEPNESS * (np.minimum(share, 1) - 1)) * (share <= 1.02)
    knee = np.exp(-0.5 * ((share - 0.8) / 0.08) ** 2) / (0.08 * np.sqrt(2 * np.pi))
    density = 0.45 + 0.30 * falling + 0.25 * knee
    cumulative = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return np.asarray(
        low + (high - low) * np.interp(np.linspace(0, cumulative[-1], count), cumulative, _GRID)
    )
