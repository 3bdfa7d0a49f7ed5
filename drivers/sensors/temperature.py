"""Temperature sensors that are read by a meter."""

import math

from drivers.meters.base import Input
from drivers.sensors.base import Transducer

_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12  # IEC 60751


def platinum_resistance(temperature: float, nominal: float = 100.0) -> float:
    """Resistance [Ω] at `temperature` [°C] of a sensor that has `nominal` Ω at 0 °C, after IEC 60751."""
    cold = _C * (temperature - 100) * temperature**3 if temperature < 0 else 0.0
    return nominal * (1 + _A * temperature + _B * temperature**2 + cold)


def platinum_temperature(resistance: float, nominal: float = 100.0) -> float:
    """The inverse of `platinum_resistance`; NaN outside -200 to 850 °C."""
    if not platinum_resistance(-200, nominal) <= resistance <= platinum_resistance(850, nominal):
        return math.nan
    temperature = (-_A + math.sqrt(_A**2 - 4 * _B * (1 - resistance / nominal))) / (2 * _B)
    for _ in range(8 if temperature < 0 else 0):
        excess = platinum_resistance(temperature, nominal) - resistance
        temperature -= excess / (nominal * (_A + 2 * _B * temperature))
    return temperature


def platinum(nominal: float, nplc: float = 1.0, channel: int | None = None) -> Transducer:
    """A Pt100 or Pt1000 on four wires."""
    signal = Input("FRES", 10 * nominal, nplc, channel)
    return Transducer(signal, "ohm", lambda ohms: platinum_temperature(ohms, nominal))
