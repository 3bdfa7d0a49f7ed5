"""Tells whether noisy readings have stopped drifting."""

import math
from dataclasses import dataclass

import numpy as np

from fitting.arrays import Array

FEWEST_READINGS = 12
"""No fewer can show that they have settled."""
_SECONDS_PER_MINUTE = 60.0
_COVERAGE = 3.0  # standard errors; wide, as the test is made again and again until it passes
_LEAST_SHARE = 1 / 3  # of the time at a level: the longer a cell has taken, the slower it may yet turn
_WIDENING = 1.4
_BLOCKS = 12


@dataclass(frozen=True)
class Drift:
    """What the last readings at one level show.

    Attributes
    ----------
    is_settled : bool
        Whether they show that the drift is under the limit.
    rate : float
        The drift of their mean; NaN with too few readings. [%/min]
    margin : float
        What their noise leaves open of `rate`: three standard errors. [%/min]
    first : int
        The index of the first reading that was judged.
    """

    is_settled: bool
    rate: float
    margin: float
    first: int


def judge_drift(time: Array, values: Array, limit: float, window: float) -> Drift:
    """Test whether the latest readings drift by less than a limit.

    Parameters
    ----------
    time : ndarray
        Rising. [s]
    values : ndarray
        Finite readings at one level, such as powers.
    limit : float
        The most drift that counts as settled. [%/min]
    window : float
        The shortest stretch to judge. [s]

    Returns
    -------
    Drift

    Notes
    -----
    With s the slope of a stretch, u its standard error, and s1 and s2 the slopes of its halves, it has settled if::

        |s| + 3·u < limit,   |s1| < limit,   |s2| < limit

    and, where s2 − s1 is more than noise, the slope that it leads to one stretch later is under the limit too.
    The first keeps noise from passing by chance, and the others keep a turning point from passing. The stretch is
    the last `window` or the last third of the readings, whichever is longer. It is widened while noise leaves the
    answer open, so noisy readings pass later rather than never.
    """
    held = float(time[-1] - time[0]) if time.size else 0.0
    if time.size < FEWEST_READINGS or held <= 0:
        return Drift(False, math.nan, math.nan, 0)
    length = max(window, _LEAST_SHARE * held)
    while True:
        first = int(np.searchsorted(time, time[-1] - length, "right")) - 1
        first = min(max(first, 0), time.size - FEWEST_READINGS)
        drift, is_decided = _judge_stretch(time, values, first, limit)
        if held < window:
            return Drift(False, drift.rate, drift.margin, first)
        if is_decided or first == 0:
            return drift
        length = _WIDENING * max(length, float(time[-1] - time[first]))


def _judge_stretch(time: Array, values: Array, first: int, limit: float) -> tuple[Drift, bool]:
    """The drift from reading `first` on, and whether a longer stretch would be of no help."""
    mean = float(values[first:].mean())
    minutes = (time[first:] - time[first:].mean()) / _SECONDS_PER_MINUTE
    half = minutes.size // 2
    if mean == 0 or not (np.ptp(minutes[:half]) and np.ptp(minutes[half:])):
        return Drift(False, math.nan, math.nan, first), False
    percent = 100 * (values[first:] / abs(mean) - mean / abs(mean))
    noise = _noise(minutes, percent)
    rate, error = _slope(minutes, percent, noise)
    earlier, earlier_error = _slope(minutes[:half], percent[:half], noise)
    later, later_error = _slope(minutes[half:], percent[half:], noise)
    bend = later - earlier
    is_bent = abs(bend) > _COVERAGE * math.hypot(earlier_error, later_error)
    is_turning = is_bent and abs(later + 2 * bend) >= limit
    margin = _COVERAGE * error
    is_settled = max(abs(rate) + margin, abs(earlier), abs(later)) < limit and not is_turning
    is_drifting = abs(rate) - margin > limit or abs(later) - _COVERAGE * later_error > limit
    return Drift(is_settled, rate, margin, first), is_settled or is_drifting or is_turning


def _slope(minutes: Array, percent: Array, noise: float) -> tuple[float, float]:
    """That of a least-squares line, and its standard error."""
    centred = minutes - minutes.mean()
    spread = float(centred @ centred)
    return float(centred @ percent) / spread, noise / math.sqrt(spread)


def _noise(minutes: Array, percent: Array) -> float:
    """The scatter of one reading about a parabola; more, if neighbours err together, as under a flickering lamp."""
    scaled = minutes / np.ptp(minutes)
    residuals = percent - np.polyval(np.polyfit(scaled, percent, 2), scaled)
    starts = np.arange(_BLOCKS) * residuals.size // _BLOCKS
    block_sums = np.add.reduceat(residuals, starts)
    of_readings = float(residuals @ residuals) / (residuals.size - 3)
    of_blocks = float(block_sums @ block_sums) * _BLOCKS / residuals.size / (_BLOCKS - 3)
    return math.sqrt(max(of_readings, of_blocks))
