"""What a trace's date and its columns of times say of a sweep: when it was, and how fast."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fitting.arrays import Array
from labapp.exchange.traces.statements import Stated

_EARLIEST_TIMESTAMP = 1e9  # s since 1970; a smaller time counts from some other origin
_SERIAL_DAYS = (
    (25_000, 75_000),
    (719_000, 769_000),
)  # the years 1968 to 2105, in a spreadsheet and in MATLAB
_END_SHARE = 0.05  # of the voltage span at either end, where a sweep may have waited


def timing(times: Iterable[Stated], points: slice, voltage: Array, start: float | None) -> dict[str, Any]:
    """The `time` and the `scan_rate` of a `Curve`, as far as they are known.

    The sweep has these `points` of its trace, at each `voltage` [V]. The trace began at `start` [s since 1970].
    A column with no unit is taken to be in seconds, and gives only the rate.
    """
    found: dict[str, Any] = {} if start is None else {"time": np.full(voltage.size, start)}
    for stated in times:
        if not isinstance(stated.value, np.ndarray):
            continue
        first = stated.value[0]
        if stated.unit:
            seconds = stated.value[points] * stated.unit.scale
            if seconds[0] > _EARLIEST_TIMESTAMP and (start is None or start == first * stated.unit.scale):
                return {"time": seconds}
        elif stated.meaning.has_odd_unit or any(low < first < high for low, high in _SERIAL_DAYS):
            continue
        else:
            seconds = stated.value[points]
        if rate := _scan_rate(voltage, seconds):
            found["scan_rate"] = rate
            if start is not None and stated.unit and np.isfinite(first):
                found["time"] = start + (seconds - first * stated.unit.scale)
    return found


def _scan_rate(voltage: Array, seconds: Array) -> float | None:
    """None unless the times run one way, which a column of dwell or integration times does not."""
    known = np.isfinite(voltage) & np.isfinite(seconds)
    voltage, seconds = voltage[known], seconds[known]
    if voltage.size < 2:
        return None
    with np.errstate(all="ignore"):
        steps = np.diff(seconds)
        margin = _END_SHARE * np.ptp(voltage)
        inner = (voltage > voltage.min() + margin) & (voltage < voltage.max() - margin)
        if not inner.any() or ((steps < 0).any() and (steps > 0).any()):
            return None
        rate = float(np.ptp(voltage[inner]) / np.ptp(seconds[inner]))
    return rate if 0 < rate < np.inf else None
