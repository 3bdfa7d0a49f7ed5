"""Irradiance and temperature of the simulated device."""

import math
import time
from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import pairwise

TIME_CONSTANTS_TO_95_PERCENT = 3  # 1 − exp(−3) = 0.95


@dataclass
class Sky:
    """Irradiance and cell temperature over time. Fields may be changed while the simulator runs.

    Attributes
    ----------
    irradiance : float
        Under a clear sky, at the start. [W/m²]
    temperature : float
        Cell temperature at the start. [°C]
    ramp : float
        Relative change of the irradiance. [1/s]
    clouds : float
        The share of the light that the thickest cloud takes, from 0 to 1.
    cloud_period : float
        About how often a cloud passes. [s]
    warming : float
        Change of the temperature. [K/s]
    started : float
        The start, by `time.perf_counter`, which is the clock of every `instant` here. [s]
    rear_irradiance : float
        On the device's rear, under a clear sky at the start. It changes in step with the front's. [W/m²]
    shutter_moves : list of float
        When a shutter closed, opened, closed and so on. Device and sensors are under it. [s]
    """

    irradiance: float = 1000.0
    temperature: float = 25.0
    ramp: float = 0.0
    clouds: float = 0.0
    cloud_period: float = 20.0
    warming: float = 0.0
    started: float = field(default_factory=time.perf_counter)
    rear_irradiance: float = 0.0
    shutter_moves: list[float] = field(default_factory=list)

    def is_shut_at(self, instant: float) -> bool:
        return bisect_right(self.shutter_moves, instant) % 2 == 1

    def irradiance_at(self, instant: float) -> float:
        """Irradiance [W/m²] at an `instant` [s].

        Notes
        -----
        With t the time since the start, and φ = 2π·t/cloud_period::

            cover = −sin(φ) − 0.5·sin(0.618·φ),  kept from 0 to 1
            G = irradiance·(1 + ramp·t)·(1 − clouds·cover),  but at least 0

        The two waves never fall into step, which gives clear spells and clouds of uneven length. The pattern is
        made up for testing; it models no real weather.
        """
        if self.is_shut_at(instant):
            return 0.0
        elapsed = instant - self.started
        phase = 2 * math.pi * elapsed / self.cloud_period
        cover = min(max(-math.sin(phase) - 0.5 * math.sin(0.618 * phase), 0.0), 1.0)
        return max(self.irradiance * (1 + self.ramp * elapsed) * (1 - self.clouds * cover), 0.0)

    def rear_irradiance_at(self, instant: float) -> float:
        """Irradiance on the rear [W/m²] at an `instant` [s]."""
        if not (self.rear_irradiance and self.irradiance):
            return 0.0
        return self.rear_irradiance * self.irradiance_at(instant) / self.irradiance

    def temperature_at(self, instant: float) -> float:
        """Cell temperature [°C] at an `instant` [s]. It does not follow the clouds."""
        return self.temperature + self.warming * (instant - self.started)

    def lagging_irradiance(self, instant: float, time_constant: float) -> float:
        """The irradiance that a slow sensor shows.

        Parameters
        ----------
        instant : float
            By `time.perf_counter`. [s]
        time_constant : float
            Of the sensor's first-order response; 0 for none. [s]

        Returns
        -------
        float
            Irradiance. [W/m²]

        Notes
        -----
        With τ the time constant, and a an age in units of τ::

            G_shown(t) = ∫ G(t − a·τ)·exp(−a) da,  from 0 to ∞

        The integral is cut into 40 slices of equal weight, and each is sampled at its mean age. That is exact
        for a ramp.
        """
        if time_constant <= 0:
            return self.irradiance_at(instant)
        return sum(self.irradiance_at(instant - age * time_constant) for age in _AGES) / len(_AGES)


class RearView(Sky):
    """A sky as a sensor sees it that faces the way of the device's rear."""

    def __init__(self, sky: Sky) -> None:
        super().__init__()
        self._sky = sky

    def irradiance_at(self, instant: float) -> float:
        return self._sky.rear_irradiance_at(instant)

    def temperature_at(self, instant: float) -> float:
        return self._sky.temperature_at(instant)


def _mean_ages(count: int) -> list[float]:
    """The mean of a in each of `count` slices of equal area under exp(−a)."""
    # Beyond the age that leaves an area s, the integral of a·exp(−a) is s·(1 − ln s).
    tails = []
    for index in range(count):
        area_left = 1 - index / count
        tails.append(area_left * (1 - math.log(area_left)))
    tails.append(0.0)
    return [count * (tail - next_tail) for tail, next_tail in pairwise(tails)]


_AGES = _mean_ages(40)
