"""Light and heat on the simulated device."""

import math
import time
from dataclasses import dataclass, field


@dataclass
class Sky:
    """Irradiance [W/m²] and cell temperature [°C]. Fields may be changed while the simulator runs.

    `ramp` is the irradiance's relative change per second. `clouds` is the share of the light that the
    thickest cloud takes; they pass about every `cloud_period` seconds. `warming` is in K/s.
    """

    irradiance: float = 1000.0
    temperature: float = 25.0
    ramp: float = 0.0
    clouds: float = 0.0
    cloud_period: float = 20.0
    warming: float = 0.0
    started: float = field(default_factory=time.perf_counter)

    def irradiance_at(self, instant: float) -> float:
        """At a `time.perf_counter` instant."""
        elapsed = instant - self.started
        phase = 2 * math.pi * elapsed / self.cloud_period
        # Two incommensurate waves: clear spells and clouds of uneven length.
        cover = min(max(-math.sin(phase) - 0.5 * math.sin(0.618 * phase), 0.0), 1.0)
        return max(self.irradiance * (1 + self.ramp * elapsed) * (1 - self.clouds * cover), 0.0)

    def temperature_at(self, instant: float) -> float:
        return self.temperature + self.warming * (instant - self.started)

    def lagging_irradiance(self, instant: float, time_constant: float) -> float:
        """What a first-order sensor with `time_constant` [s] shows."""
        if time_constant <= 0:
            return self.irradiance_at(instant)
        # Equal shares of the exponential memory, each sampled at its mean age.
        return sum(self.irradiance_at(instant - age * time_constant) for age in _AGES) / len(_AGES)


def _mean_ages(count: int) -> list[float]:
    tails = [(share := 1 - k / count) * (1 - math.log(share)) for k in range(count)] + [0.0]
    return [count * (tails[k] - tails[k + 1]) for k in range(count)]


_AGES = _mean_ages(40)
