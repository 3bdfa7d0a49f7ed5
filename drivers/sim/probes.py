"""Simulated passive sensors: the signal that each puts on a meter's input."""

from collections.abc import Callable
from dataclasses import dataclass

from drivers.sensors.temperature import platinum_resistance
from drivers.sim.sky import Sky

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


def platinum(sky: Sky, nominal: float) -> Probe:
    return Probe("FRES", lambda instant: platinum_resistance(sky.temperature_at(instant), nominal))
