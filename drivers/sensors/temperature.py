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


def platinum(nominal: float) -> Transducer:
    """A Pt100 or Pt1000 on four wires."""
    return Transducer(Input("FRES", 10 * nominal), "ohm", lambda ohms: platinum_temperature(ohms, nominal))


def thermistor(nominal: float, beta: float) -> Transducer:
    """An NTC of `nominal` Ω at 25 °C, on two wires: 1/T = 1/298.15 K + ln(R/nominal)/`beta` [K]."""

    def celsius(ohms: float) -> float:
        return (
            1 / (1 / 298.15 + math.log(ohms / nominal) / beta) - 273.15 if ohms > nominal / 200 else math.nan
        )

    return Transducer(Input("RES", 10 ** math.ceil(math.log10(20 * nominal))), "ohm", celsius)


def thermocouple(letter: str, cold_junction: float | None) -> Transducer:
    """Converted by the meter. An error in a fixed `cold_junction` [°C] goes straight into the reading."""
    return Transducer(Input("TEMP", thermocouple=letter, cold_junction=cold_junction), "degC", float)
