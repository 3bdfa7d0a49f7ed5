"""Simulated passive sensors: the signal that each puts on a meter's input."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from drivers.sensors.temperature import platinum_resistance
from drivers.sim.sky import Sky

ROOM_TEMPERATURE = 23.0  # °C at the meters' terminals
_LEAD_RESISTANCE = 0.4  # Ω; a two-wire reading includes it
_NIGHT_OFFSET = -1.5  # W/m²; a thermopile radiates to a dark sky


@dataclass(frozen=True)
class Probe:
    """`signal` gives volts, ohms or °C, as `function` says, at a `time.perf_counter` instant."""

    function: str
    signal: Callable[[float], float]

    def seen_as(self, function: str, instant: float) -> float | None:
        """What a meter set to `function` reads; None for an overload."""
        if function == self.function:
            return self.signal(instant)
        if (function, self.function) == ("RES", "FRES"):
            return self.signal(instant) + _LEAD_RESISTANCE
        return 0.0 if function == "VOLT" else None


def thermopile(sky: Sky, sensitivity: float, response_time: float) -> Probe:
    """`sensitivity` is in µV per W/m²; `response_time` [s] is to 95 %."""

    def volts(instant: float) -> float:
        return (sky.lagging_irradiance(instant, response_time / 3) or _NIGHT_OFFSET) * sensitivity * 1e-6

    return Probe("VOLT", volts)


def reference_cell(sky: Sky, sensitivity: float, coefficient: float) -> Probe:
    """As hot as the device. `sensitivity` is in µV per W/m² at 25 °C, and `coefficient` in %/K."""

    def volts(instant: float) -> float:
        gain = 1 + coefficient / 100 * (sky.temperature_at(instant) - 25)
        return sky.irradiance_at(instant) * gain * sensitivity * 1e-6

    return Probe("VOLT", volts)


def mounted(sky: Sky, difference: float) -> Callable[[float], float]:
    """The temperature [°C] on the device's back, which is `difference` kelvin cooler at 1000 W/m²."""
    return lambda instant: sky.temperature_at(instant) - difference * sky.irradiance_at(instant) / 1000


def platinum(temperature: Callable[[float], float], nominal: float) -> Probe:
    return Probe("FRES", lambda instant: platinum_resistance(temperature(instant), nominal))


def thermistor(temperature: Callable[[float], float], nominal: float, beta: float) -> Probe:
    return Probe(
        "FRES", lambda instant: nominal * math.exp(beta / (temperature(instant) + 273.15) - beta / 298.15)
    )


def thermocouple(temperature: Callable[[float], float], letter: str) -> Probe:
    return Probe(f"TEMP{letter}", temperature)
