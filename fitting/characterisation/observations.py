"""Key points measured at many conditions."""

from dataclasses import dataclass

import numpy as np

from fitting.arrays import Array, Indices, Mask
from fitting.errors import InputError

FIELDS = ("irradiance", "temperature", "isc", "voc", "imp", "vmp")


@dataclass(frozen=True)
class Observations:
    """One value for each measurement [W/m², °C, A, V, A, V]."""

    irradiance: Array
    temperature: Array
    isc: Array
    voc: Array
    imp: Array
    vmp: Array

    def __post_init__(self) -> None:
        problems = {
            "a value is missing": ~np.isfinite(np.array(list(vars(self).values()))).all(axis=0),
            "the irradiance is not above zero": self.irradiance <= 0,
            "the temperature is not one in °C": np.abs(self.temperature) > 200,
            "imp is not between 0 and isc": (self.imp <= 0) | (self.imp >= self.isc),
            "vmp is not between 0 and voc": (self.vmp <= 0) | (self.vmp >= self.voc),
        }
        for problem, rows in problems.items():
            if rows.any():
                raise InputError(f"In measurement {rows.argmax() + 1}, {problem}.")

    def __len__(self) -> int:
        return self.isc.size

    @property
    def pmp(self) -> Array:
        return self.imp * self.vmp

    @property
    def key_points(self) -> Array:
        return np.array([self.isc, self.voc, self.imp, self.vmp, self.pmp])

    def select(self, rows: Mask | Indices | slice) -> "Observations":
        return Observations(*(values[rows] for values in vars(self).values()))
