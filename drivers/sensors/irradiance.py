"""Irradiance sensors that are read as a voltage. Slightly negative night values are kept."""

from drivers.meters.base import Input
from drivers.sensors.base import Transducer

_BRIGHTEST = 1600.0  # W/m², at the edge of a cloud


def proportional(sensitivity: float) -> Transducer:
    """A thermopile pyranometer, or a reference cell across its shunt, of `sensitivity` [µV per W/m²]."""
    largest = sensitivity * 1e-6 * _BRIGHTEST
    full_scale = next((volts for volts in (0.1, 1.0) if largest <= 1.2 * volts), 10.0)
    return Transducer(Input("VOLT:DC", full_scale), "V", lambda volts: volts * 1e6 / sensitivity)
