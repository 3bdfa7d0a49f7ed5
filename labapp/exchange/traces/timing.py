"""What a table's column of times says of a sweep: when it was, or at least how fast."""

from typing import Any

import numpy as np

from fitting.arrays import Array
from labapp.exchange.traces.vocabulary import Meaning

_EARLIEST_TIMESTAMP = 1e9  # s since 1970; a smaller time counts from some other origin
_SPREADSHEET_DAYS = (25_000, 75_000)  # the years 1968 to 2105, as a spreadsheet writes a date
_END_SHARE = 0.05  # of the voltage span at either end, where a sweep may have waited


def timing(meaning: Meaning, values: Array, voltage: Array) -> dict[str, Any]:
    """The `time` or the `scan_rate` of a `Curve`, or neither, from a column's `values` at each `voltage` [V].

    A column with no unit is taken to be in seconds, and gives only the rate.
    """
    if meaning.unit:
        seconds = values * meaning.unit.scale
        if seconds[0] > _EARLIEST_TIMESTAMP:
            return {"time": seconds}
    elif meaning.has_odd_unit or _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1]:
        return {}
    else:
        seconds = values
    rate = _scan_rate(voltage, seconds)
    return {} if rate is None else {"scan_rate": rate}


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
