"""One sweep in one direction, as measured, stored or imported."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fitting.arrays import Array
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.core.quantities import POINTS, kept_in

Outcome = Literal["complete", "stopped", "error", "unfinished"]
POINT_FIELDS = tuple(kept_in(POINTS))
"""The attributes of a `Curve` that have a value for each point."""


def is_simulated_setup(setup: Mapping[str, Any]) -> bool:
    """Whether one of its instruments says that it is simulated, or the file that it was imported from does."""
    identities = setup.get("instruments", {}).values()
    return any("SIMULATED" in str(identity) for identity in identities) or bool(setup.get("simulated"))


@dataclass(frozen=True, eq=False)
class Curve:
    """One sweep in one direction, with its points in the order taken.

    Only `voltage` and `current` are required. In the other arrays NaN marks a gap, and None that nothing was
    recorded.

    Attributes
    ----------
    voltage, current
        The readings [V, A]. Generated current is positive.
    name
        What lists and plots call it.
    number
        Its place in its run or file, from 1.
    time
        Each point's time [s since 1970, UTC].
    setpoint
        The voltage that the source was set to at each point [V].
    status
        Each point's bits of `drivers.status.PointStatus`.
    irradiance, temperature
        The conditions at each point [W/m², °C].
    outcome
        "complete", "stopped", "error", or "unfinished": still being measured, or so when its program died.
    direction
        "forward" (towards Voc), "reverse", or "" if unknown.
    dark
        Whether it was measured with no light.
    module
        The device's datasheet.
    area
        The device's area [cm²].
    is_density
        Whether `current` is in A/cm², as in an imported file that gives no area.
    sample, operator, notes
        What the user said about it.
    hysteresis_index
        On the second curve of a pair: (Pmp reverse - Pmp forward) / Pmp reverse.
    response_time
        The time that the irradiance sensor takes to reach 95 % of a step [s].
    setup
        The bench, its instruments' identities and the sweep settings.
    scan_rate
        The rate reached, from the first setpoint to the last [V/s].
    steady_voc
        Voc, read at rest just before the sweep [V].
    partner
        The sweep in the other direction, if this one was read from a file that holds the two as a pair.
    rear_irradiance
        The mean irradiance on the device's rear during the sweep [W/m²].
    device, substrate, group
        The name of the `Device` that was connected, its substrate, and the group that statistics count it in.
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
    scan_rate: float | None = None
    steady_voc: float | None = None
    partner: "Curve | None" = field(default=None, repr=False)
    rear_irradiance: float | None = None
    device: str = ""
    substrate: str = ""
    group: str = ""

    @property
    def complete(self) -> bool:
        """Whether the sweep ran to its end."""
        return self.outcome == "complete"

    @property
    def points(self) -> int:
        """How many points it has."""
        return len(self.voltage)

    @property
    def started(self) -> float:
        """The first point's time [s since 1970, UTC]; NaN if unknown."""
        return float(self.time[0]) if self.time is not None and self.points else math.nan

    @property
    def remarks(self) -> list[str]:
        """For an imported curve, what was read and what was assumed."""
        return list(self.setup.get("import", {}).get("remarks", ()))

    @property
    def is_simulated(self) -> bool:
        """Whether it came from labapp's simulator, and not from a real device."""
        return is_simulated_setup(self.setup)

    def current_as_fitted(self, fitted_area: float | None) -> Array:
        """The current [A] that a fit with this area [cm²] describes. Without one, a density stays a density."""
        return self.with_area(fitted_area).current if fitted_area else self.current

    def with_rear_irradiance(self, rear_irradiance: float | None) -> "Curve":
        """With this irradiance on the rear [W/m²], for which its datasheet needs a bifaciality. None leaves it."""
        if rear_irradiance is None:
            return self
        if not (isinstance(rear_irradiance, Real) and 0 <= rear_irradiance < math.inf):
            raise InputError(
                f"rear_irradiance must be one number, of 0 W/m² or more, not {rear_irradiance!r}."
            )
        if rear_irradiance and self.module:
            self.module.require("bifaciality")
        return replace(self, rear_irradiance=float(rear_irradiance))

    def with_area(self, area: float) -> "Curve":
        """With this `area` [cm²], which turns a density into a current."""
        return replace(
            self,
            area=area,
            is_density=False,
            partner=None if self.partner is None else self.partner.with_area(area),
            current=self.current * area if self.is_density else self.current,
        )
