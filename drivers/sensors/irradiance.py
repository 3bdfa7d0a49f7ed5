"""Irradiance sensors that are read as a voltage."""

from drivers.meters.base import Input
from drivers.sensors.base import Transducer


def thermopile(sensitivity: float, nplc: float = 1.0, channel: int | None = None) -> Transducer:
    """A pyranometer of `sensitivity` [µV per W/m²]. Slightly negative night values are kept."""
    return Transducer(Input("VOLT:DC", 0.1, nplc, channel), "V", lambda volts: volts * 1e6 / sensitivity)
