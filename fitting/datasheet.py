"""What a manufacturer states about a cell or module."""

import math
from dataclasses import dataclass
from numbers import Real

from fitting.errors import InputError

SILICON_BANDGAP = 1.8e-19 / 1.602176634e-19  # eV; the value behind Nassar-eddine et al. (2016)


@dataclass(frozen=True)
class Datasheet:
    """Ratings at STC: currents [A], voltages [V], `alpha_isc` [A/K], `beta_voc` [V/K].

    `area` is in cm² and `bandgap` in eV. What is left out blocks only the calculations that need it.
    """

    isc: float
    voc: float
    imp: float
    vmp: float
    cells_in_series: int | None = None
    alpha_isc: float | None = None
    beta_voc: float | None = None
    name: str = ""
    area: float | None = None
    bandgap: float = SILICON_BANDGAP
    notes: str = ""

    def __post_init__(self) -> None:
        for field in ("isc", "voc", "imp", "vmp", "bandgap"):
            _check_number(field, getattr(self, field), positive=True)
        for field in ("cells_in_series", "area", "alpha_isc", "beta_voc"):
            if (value := getattr(self, field)) is not None:
                _check_number(field, value, positive=field in ("cells_in_series", "area"))
        if self.cells_in_series is not None and self.cells_in_series % 1:
            raise InputError(f"cells_in_series must be a whole number, not {self.cells_in_series}.")
        for field, limit_field, unit in (("imp", "isc", "A"), ("vmp", "voc", "V")):
            value, limit = getattr(self, field), getattr(self, limit_field)
            if value >= limit:
                raise InputError(
                    f"{field} ({value:g} {unit}) must be below {limit_field} ({limit:g} {unit}). "
                    "Are the two swapped?"
                )
            if value <= limit / 2:
                raise InputError(
                    f"{field} ({value:g} {unit}) must be over half of {limit_field} ({limit:g} {unit}): "
                    "no diode curve has its maximum power there."
                )

    @property
    def pmp(self) -> float:
        """Rated power [W]."""
        return self.imp * self.vmp

    def require(self, field: str) -> float:
        """The value of an optional field, or an error that names it."""
        value: float | None = getattr(self, field)
        if value is None:
            raise InputError(f"The datasheet gives no {field}, which this calculation needs.")
        return value

    def isc_at(self, warming: float) -> float:
        """Isc [A] at 1000 W/m², `warming` kelvin above 25 °C."""
        return self.isc + (self.require("alpha_isc") * warming if warming else 0.0)

    def voc_at(self, warming: float) -> float:
        """Voc [V] at 1000 W/m², `warming` kelvin above 25 °C."""
        return self.voc + (self.require("beta_voc") * warming if warming else 0.0)


def _check_number(field: str, value: object, *, positive: bool) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{field} must be a finite number, not {value!r}.")
    if positive and float(value) <= 0:
        raise InputError(f"{field} must be above zero, not {value}.")
