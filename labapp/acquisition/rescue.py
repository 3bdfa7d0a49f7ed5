"""Saves a curve somewhere else when its run file cannot take it."""

import tempfile
import time
from pathlib import Path

import numpy as np

from labapp.curve import Curve
from labapp.places import user_runs

_COLUMNS = {
    "voltage": "voltage (V)",
    "current": "current (A)",
    "time": "time (s)",
    "status": "status",
    "irradiance": "irradiance (W/m2)",
    "temperature": "temperature (degC)",
}


def rescue(curve: Curve) -> Path | None:
    """The CSV file that now holds the points; None if no folder would take it."""
    table = np.column_stack([getattr(curve, name) for name in _COLUMNS])
    for folder in (user_runs(), Path(tempfile.gettempdir())):
        path = folder / f"labapp-rescued-{time.time_ns()}.csv"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            np.savetxt(path, table, "%.17g", ",", header=",".join(_COLUMNS.values()), comments="")
        except OSError:
            continue
        return path
    return None
