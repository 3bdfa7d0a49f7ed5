"""How much two series of numbers look like an I-V curve, whatever their units and signs."""

from collections.abc import Sequence

import numpy as np

from fitting.arrays import Array, median_of_three
from fitting.curvefit.points import valid_readings
from labapp.exchange.traces.trace import Trace

LIKELY = 0.5
"""From this `likeness` on, two series can be taken for an I-V curve."""
_MOST_POINTS = 400
_MOST_TRACES = 24
_STRETCHES = 16
_FEWEST_POINTS = 4
_ENOUGH_POINTS = 10


def likeness(voltage: Array, current: Array) -> float:
    """Score two series as the voltage and current of a lit or dark device.

    Parameters
    ----------
    voltage, current : array
        Equally long, in any unit, sign and order. They may hold gaps and several sweeps.

    Returns
    -------
    float
        From 0 to 1. A diode's curve gets over `LIKELY`. A straight line (a dead device, or an index against time), a
        power, a log at one working point and unrelated numbers get less. The right two series in the wrong order, or
        an index in place of the voltage, get less than the right ones, but may pass `LIKELY`.
    """
    if voltage.size > _MOST_POINTS:  # at random, since a fixed stride could fall in step with repeated sweeps
        chosen = np.sort(np.random.default_rng(0).integers(voltage.size, size=_MOST_POINTS))
        voltage, current = voltage[chosen], current[chosen]
    valid = valid_readings(voltage, current)
    voltage, current = voltage[valid], current[valid]
    if voltage.size < _FEWEST_POINTS:
        return 0.0
    is_count = voltage[0] in (0, 1) and bool((np.diff(voltage) == 1).all())
    order = voltage.argsort(kind="stable")
    voltage, current = voltage[order], current[order]
    if voltage.size >= 2 * _ENOUGH_POINTS:
        voltage, current = voltage[1:-1], median_of_three(current)
    span, height = float(voltage[-1] - voltage[0]), float(np.ptp(current))
    reach = float(max(-voltage[0], voltage[-1]))
    if min(span, height) < 1e-100:
        return 0.0
    x, y = (voltage - voltage[0]) / span, (current - current.min()) / height
    return (
        _shape(x, y)
        * _ramp(span / reach, 0.1, 0.5)  # a sweep covers most of the way from 0 V
        * _ramp(voltage.size, 0, _ENOUGH_POINTS)
        * (0.7 if is_count else 1.0)
    )


def likeness_of_all(traces: Sequence[Trace]) -> float:
    """The mean `likeness` of a spread of the traces."""
    sample = traces[:: 1 + len(traces) // _MOST_TRACES]
    return sum(likeness(one.voltage.values, one.current.values) for one in sample) / max(len(sample), 1)


def _shape(x: Array, y: Array) -> float:
    """For a curve scaled into the unit square, by rising `x`: whether it runs one way, smoothly, round a knee."""
    stretch = np.minimum(x * _STRETCHES, _STRETCHES - 1).astype(int)
    counts = np.bincount(stretch)
    filled = counts > 0
    mean_x, mean_y = (np.bincount(stretch, values)[filled] / counts[filled] for values in (x, y))
    steps = np.diff(mean_y)
    rise, fall = float(steps[steps > 0].sum()), float(-steps[steps < 0].sum())
    if not rise + fall:
        return 0.0
    backtracking = min(rise, fall) / max(rise, fall)
    scatter = float(np.median(np.abs(y - np.interp(x, mean_x, mean_y))))
    knee = float(np.abs(mean_y - np.interp(mean_x, mean_x[[0, -1]], mean_y[[0, -1]])).max())
    crowding = float(counts.max() / x.size)  # a current in place of the voltage piles up at Isc
    return (
        (1 - _ramp(backtracking, 0.03, 0.25))
        * (1 - _ramp(scatter, 0.08, 0.25))
        * (0.3 + 0.7 * _ramp(knee, 0.02, 0.15))
        * (1 - 0.4 * _ramp(crowding, 0.15, 0.6))
    )


def _ramp(value: float, low: float, high: float) -> float:
    """0 up to `low`, 1 from `high`, and straight between."""
    return min(max((value - low) / (high - low), 0.0), 1.0)
