"""Tells an open or a shorted cell from its curve, for files that have no contact check."""

from typing import Literal

import numpy as np

from fitting.curvefit.flags import MISFIT_FLAGS, Flag
from fitting.curvefit.points import valid_readings
from fitting.curvefit.result import Fit
from labapp.core.curve import Curve

Fault = Literal["open", "shorted"]
_FEATURELESS = frozenset({Flag.NO_SIGNAL, Flag.NO_DIODE, Flag.DEAD})
_LEAST_SPAN = 0.3  # V; over less, a sound diode may carry no current either
_OPEN_DENSITY = 1e-5  # A/cm²: a two-thousandth of a cell's photocurrent
_SHORT_VOLTAGE = 0.25  # V, at which no sound junction carries the next
_SHORT_DENSITY = 5e-3  # A/cm², forward
_LINE_FILL_FACTORS = (0.24, 0.26)  # a resistor's is 1/4


def fault_of(curve: Curve, fit: Fit) -> Fault | None:
    """The fault that a curve shows, if it was to be a lit one. A cell of unknown area is taken as 1 cm².

    An open cell carries next to no current. A shorted one gives a resistor's line, or a large forward current
    at a small voltage.
    """
    valid = valid_readings(curve.voltage, curve.current)
    if curve.dark or not valid.any():
        return None
    voltage, current = fit.device_points(curve.voltage[valid], curve.current_as_fitted(fit.area)[valid])
    density = current / (fit.area or 1.0)
    if np.abs(density).max() < _OPEN_DENSITY:
        is_open = np.ptp(voltage) >= _LEAST_SPAN and not _FEATURELESS.isdisjoint(fit.flags)
        return "open" if is_open else None
    is_line = _LINE_FILL_FACTORS[0] < (fit.ff or 0) < _LINE_FILL_FACTORS[1] and MISFIT_FLAGS.isdisjoint(
        fit.flags
    )
    conducts_early = ((voltage > 0) & (voltage < _SHORT_VOLTAGE) & (density < -_SHORT_DENSITY)).any()
    has_no_power = fit.status != "ok"
    return "shorted" if Flag.DEAD in fit.flags or is_line or (conducts_early and has_no_power) else None
