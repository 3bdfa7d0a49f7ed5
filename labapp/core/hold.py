"""A stretch of readings at one level, or while tracking."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from drivers.status import PointStatus
from fitting.arrays import Array, Mask
from fitting.curvefit import per_area
from fitting.datasheet import Datasheet
from labapp.core.curve import Curve, is_simulated_setup
from labapp.core.light import effective_irradiance
from labapp.core.specimen import Specimen, specimen_of

HoldOutcome = Literal["unfinished", "complete", "stopped", "error", "timeout", "unknown"]
TRACKED = "mpp"
"""`Hold.at` while tracking, and during a steady state by tracking."""
STEPPED = "near mpp"
"""`Hold.at` during the asymptotic method."""
_SHARED_WITH_CURVES = (
    *("time", "setpoint", "voltage", "current", "status", "temperature"),
    *("device", "substrate", "group", "sample", "operator", "notes", "area", "module", "setup"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Hold:
    """The readings of one "hold", "track" or "steady" step. In the arrays NaN marks a gap.

    Attributes
    ----------
    number
        Its place among the holds of its run, from 1. None while it is being measured.
    at
        What was held: "voc", "isc", a voltage such as "0.3" [V], "mpp", or "near mpp" for the asymptotic method.
    time
        Each reading's time [s since 1970, UTC].
    setpoint, voltage, current, status, temperature
        As in a `Curve`.
    irradiance
        The effective irradiance, with the spectral mismatch and the lamp's setting [W/m²].
    sensor_irradiance
        The irradiance without those two, as `Curve.irradiance` is [W/m²].
    outcome
        "complete", "stopped", "error", "timeout" for a steady state that was not reached, or "unfinished": still
        being measured, or so when its program died. "unknown" in a run from before format 4.
    settings
        The keys of the step that measured it.
    device, substrate, group, sample, operator, notes, area, module, setup
        As in a `Curve`. The area is in cm².
    """

    number: int | None = None
    at: str
    time: Array = field(repr=False)
    setpoint: Array = field(repr=False)
    voltage: Array = field(repr=False)
    current: Array = field(repr=False)
    status: NDArray[np.uint8] = field(repr=False)
    irradiance: Array = field(repr=False)
    sensor_irradiance: Array = field(repr=False)
    temperature: Array = field(repr=False)
    outcome: HoldOutcome = "complete"
    settings: Mapping[str, Any] = field(default_factory=dict)
    device: str = ""
    substrate: str = ""
    group: str = ""
    sample: str = ""
    operator: str = ""
    notes: str = ""
    area: float | None = None
    module: Datasheet | None = field(default=None, repr=False)
    setup: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls,
        readings: Curve,
        at: str,
        outcome: HoldOutcome = "complete",
        settings: Mapping[str, Any] | None = None,
    ) -> Self:
        """A hold with the points, the description and the light of `readings`, in which no array is None."""
        irradiance = effective_irradiance(readings)
        assert irradiance is not None and readings.irradiance is not None
        return cls(
            number=readings.number,
            at=at,
            irradiance=irradiance,
            sensor_irradiance=readings.irradiance,
            outcome=outcome,
            settings=settings or {},
            **{name: getattr(readings, name) for name in _SHARED_WITH_CURVES},
        )

    def as_curve(self) -> Curve:
        """The inverse of `of`, so that whatever corrects a curve can correct a hold."""
        shared = {name: getattr(self, name) for name in _SHARED_WITH_CURVES}
        return Curve(number=self.number, irradiance=self.sensor_irradiance, **shared)

    @property
    def method(self) -> str:
        """How it sought a steady state: "tracking" or "asymptotic". "" if it did not."""
        return str(self.settings.get("method", ""))

    @property
    def points(self) -> int:
        """How many readings it has."""
        return len(self.time)

    @property
    def started(self) -> float:
        """The first reading's time [s since 1970, UTC]; NaN without one."""
        return float(self.time[0]) if self.points else math.nan

    @property
    def duration(self) -> float:
        """From the first reading to the last [s]."""
        return float(self.time[-1] - self.time[0]) if self.points else 0.0

    @property
    def power(self) -> Array:
        """At each reading [W]."""
        return self.voltage * self.current

    @property
    def efficiency(self) -> Array:
        """At each reading, as a fraction. NaN without an area or an irradiance, and in the dark."""
        return per_area.efficiencies(self.power, self.irradiance, self.area)

    @property
    def is_valid(self) -> Mask:
        """Which readings are numbers, within the instrument's range."""
        return np.asarray(np.isfinite(self.power) & ((self.status & PointStatus.OVERFLOW) == 0))

    @property
    def is_simulated(self) -> bool:
        """Whether it came from labapp's simulator, and not from a real device."""
        return is_simulated_setup(self.setup)

    @property
    def specimen(self) -> Specimen:
        """Which physical device it is of. That device's curves have an equal one."""
        return specimen_of(self.as_curve())
