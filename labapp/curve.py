"""One sweep in one direction, as measured, stored or imported."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fitting.arrays import Array
from fitting.datasheet import Datasheet

Outcome = Literal["complete", "stopped", "error", "unfinished"]
POINT_FIELDS = ("time", "setpoint", "voltage", "current", "status", "irradiance", "temperature")


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in the order taken: `voltage` [V] and generated `current` [A].

    Where known, each point also has its `time` [s since 1970, UTC], `setpoint` [V], `status` (bits of
    `drivers.status.PointStatus`), `irradiance` [W/m²] and `temperature` [°C]; NaN marks a gap. `number` counts
    from 1 in its run. An "unfinished" curve is still being measured, or was when its program died. `area` is in
    cm², and `response_time` [s] is the irradiance sensor's. `setup` holds the bench, its instruments'
    identities and the sweep settings. An imported curve with no area may be `is_density`: in A/cm².
    """

    voltage: Array
    current: Array
    name: str = ""
    number: int | None = None
    time: Array | None = field(default=None, repr=False)
    setpoint: Array | None = field(default=None, repr=False)
    status: NDArray[np.uint8] | None = field(default=None, repr=False)
    irradiance: Array | None = field(default=None, repr=False)
    temperature: Array | None = field(default=None, repr=False)
    outcome: Outcome = "complete"
    direction: str = ""
    dark: bool = False
    module: Datasheet | None = None
    area: float | None = None
    is_density: bool = False
    sample: str = ""
    operator: str = ""
    notes: str = ""
    hysteresis_index: float | None = None
    response_time: float = 0.0
    setup: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def complete(self) -> bool:
        return self.outcome == "complete"

    @property
    def points(self) -> int:
        return len(self.voltage)

    @property
    def started(self) -> float:
        """The first point's time; NaN if unknown."""
        return float(self.time[0]) if self.time is not None and self.points else math.nan

    @property
    def remarks(self) -> list[str]:
        """For an imported curve, what was read and what was assumed."""
        return list(self.setup.get("import", {}).get("remarks", ()))

    @property
    def is_simulated(self) -> bool:
        """Whether its source says that it is labapp's simulator."""
        return "SIMULATED" in str(self.setup.get("instruments", {}).get("source", ""))

    def with_area(self, area: float) -> "Curve":
        """With this `area` [cm²], which turns a density into a current."""
        return replace(
            self,
            area=area,
            is_density=False,
            current=self.current * area if self.is_density else self.current,
        )
