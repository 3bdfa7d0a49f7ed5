"""Corrections of one sensor by the reading of another, and the check that a value is possible."""

import math
import threading
from collections.abc import Callable

from drivers.errors import InstrumentError
from drivers.sensors.base import Sample, Sensor

_POSSIBLE = {"irradiance": (-100.0, 2e6), "temperature": (-273.15, 1000.0)}  # up to concentrators
_FIRST_READING_WAIT = 3.0  # s


def cell_temperature(back: float, irradiance: float, difference: float) -> float:
    """Cell from back-of-module temperature [°C], given their `difference` [K] at 1000 W/m² (King et al. 2004)."""
    return back + max(irradiance, 0.0) / 1000 * difference


def compensated_irradiance(reading: float, temperature: float, coefficient: float) -> float:
    """A reference cell's reading [W/m²] less its rise with `temperature` [°C], at `coefficient` [%/K] from 25 °C."""
    return reading / (1 + coefficient / 100 * (temperature - 25))


class CheckedSensor:
    """Refuses impossible values, and applies a correction once `correct_by` has set one.

    Corrections use the other sensor's uncorrected value, so two sensors may correct each other.
    """

    def __init__(self, sensor: Sensor, name: str, quantity: str) -> None:
        self._sensor = sensor
        self._name = name
        self._possible = _POSSIBLE[quantity]
        self._uncorrected = math.nan
        self._has_tried = threading.Event()
        self._correction: tuple[CheckedSensor, Callable[[float, float], float]] | None = None
        self.raw_unit = sensor.raw_unit
        self.identity = sensor.identity

    def correct_by(self, other: "CheckedSensor", correction: Callable[[float, float], float]) -> None:
        self._correction = other, correction

    def read_uncorrected(self) -> Sample:
        value = math.nan
        try:
            sample = self._sensor.read()
            if not self._possible[0] <= sample.value <= self._possible[1]:
                raise InstrumentError(
                    f"It reads {sample.value:.6g}, which is impossible. Check its wiring and calibration."
                )
            value = sample.value
            return sample
        finally:
            self._uncorrected = value
            self._has_tried.set()

    def read(self) -> Sample:
        sample = self.read_uncorrected()
        if self._correction is None:
            return sample
        other, correction = self._correction
        other._has_tried.wait(_FIRST_READING_WAIT)
        if math.isnan(beside := other._uncorrected):
            raise InstrumentError(f"Its correction needs the {other._name} sensor, which gives no readings.")
        return Sample(correction(sample.value, beside), sample.raw)
