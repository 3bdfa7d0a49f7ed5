"""The schema of a solar simulator's reference cell, and of the setting that was made with it."""

import time
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from fitting.constants import STC_IRRADIANCE
from fitting.curvefit.conditions import DARK_IRRADIANCE
from fitting.metrology.spectral import MISMATCH_RANGE
from labapp.core.light import is_stale
from labapp.settings.calibration import Certificate
from labapp.settings.schema import Settings


def _possible_mismatch(factor: float) -> float:
    low, high = MISMATCH_RANGE
    if not low < factor < high:
        raise ValueError(f"M is a factor near 1, between {low:g} and {high:g}, not {factor:g}")
    return factor


MismatchFactor = Annotated[float, AfterValidator(_possible_mismatch)]


def _possible_irradiance(irradiance: float) -> float:
    if irradiance <= DARK_IRRADIANCE:
        raise ValueError(
            f"the irradiance is in W/m², where 1 sun is 1000, and must be over {DARK_IRRADIANCE:g}, "
            f"not {irradiance:g}"
        )
    return irradiance


StatedIrradiance = Annotated[float, AfterValidator(_possible_irradiance)]


class ReferenceCell(Settings):
    """`isc` [A] is its calibrated value at STC. `voc` [V] only chooses the voltage range, and suits silicon.

    `temperature_coefficient` is that of its Isc [%/K].
    """

    isc: float = Field(gt=0)
    voc: float = Field(default=0.65, gt=0)
    temperature_coefficient: float | None = Field(default=None, ge=-0.5, le=0.5)
    certificate: Certificate | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.certificate:
            self.certificate.check_suits("irradiance")
        return self


class LampSettings(Settings):
    """A setting is stale after `valid_for` [h]. `drift` [%/h] is the most that the lamp changes by.

    `irradiance` [W/m²] is what the lamp is taken to give, if neither a sensor nor a setting tells.
    """

    irradiance: StatedIrradiance | None = None
    reference_cell: ReferenceCell | None = None
    valid_for: float = Field(default=4.0, gt=0)
    drift: float | None = Field(default=None, ge=0, le=50)


class LampSetting(Settings):
    """What a reference cell read of a solar simulator, when that was accepted.

    Attributes
    ----------
    time : float
        When it was accepted. [s since 1970]
    irradiance : float
        1000·Isc/Isc,cal with Isc at 25 °C, and without the spectral mismatch. [W/m²]
    current : float
        The mean of the cell's readings. [A]
    scatter : float
        The standard uncertainty of that mean. [fraction]
    reference_cell : ReferenceCell
        Its calibration.
    temperature : float or None
        The cell's, if known. [°C]
    spectral_mismatch : float or None
        The M that was given with it. It holds for the curves that name none.
    sensor_reading : float or None
        What the bench's irradiance sensor read meanwhile. [W/m²]
    sensor : dict or None
        What turned that sensor's signal into the reading.
    valid_for : float
        The age at which it is stale. [h]
    drift : float or None
        The most that the lamp changes by. [%/h]
    """

    time: float
    irradiance: float = Field(gt=0)
    current: float
    scatter: float = Field(ge=0)
    reference_cell: ReferenceCell
    temperature: float | None = None
    spectral_mismatch: MismatchFactor | None = None
    sensor_reading: float | None = Field(default=None, gt=0)
    sensor: dict[str, Any] | None = None
    valid_for: float = Field(gt=0)
    drift: float | None = Field(default=None, ge=0, le=50)

    @property
    def suns(self) -> float:
        """The effective irradiance, with its own M, over 1000 W/m²."""
        return (self.spectral_mismatch or 1.0) * self.irradiance / STC_IRRADIANCE

    @property
    def age(self) -> float:
        """The time since it was accepted [s]."""
        return time.time() - self.time

    @property
    def is_stale(self) -> bool:
        """Whether it is older than `valid_for`."""
        return is_stale(self.age, self.valid_for)
