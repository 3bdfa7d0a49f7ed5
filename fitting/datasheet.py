"""What a manufacturer states about a cell or module."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from fitting.errors import InputError

# Silicon's band gap [eV] as two sources take it; used where the datasheet gives none.
NASSAR_BANDGAP = 1.8e-19 / 1.602176634e-19
DESOTO_BANDGAP = 1.121


@dataclass(frozen=True)
class Datasheet:
    """Ratings at STC: currents [A], voltages [V], `alpha_isc` [A/K], `beta_voc` [V/K].

    `area` is in cm² and `bandgap` in eV. `nameplate` is the rated power [W] if not Imp·Vmp, and `tolerance` its
    low and high limits [%]. `inferred` names the fields that the source does not print. What is left out blocks
    only the calculations that need it.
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
    bandgap: float | None = None
    nameplate: float | None = None
    tolerance: tuple[float, float] | None = None
    inferred: tuple[str, ...] = ()
    notes: str = ""

    def __post_init__(self) -> None:
        for field in ("isc", "voc", "imp", "vmp"):
            _check_number(field, getattr(self, field), positive=True)
        for field in ("cells_in_series", "area", "bandgap", "nameplate", "alpha_isc", "beta_voc"):
            if (value := getattr(self, field)) is not None:
                _check_number(field, value, positive=field not in ("alpha_isc", "beta_voc"))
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

        self._check_coefficients()
        if self.nameplate is not None and abs(self.nameplate / self.pmp - 1) > 0.1:
            raise InputError(
                f"The nameplate pmp ({self.nameplate:g} W) is far from imp × vmp ({self.pmp:.4g} W)."
            )
        # Tuples, so that a datasheet can be a key.
        object.__setattr__(self, "inferred", tuple(self.inferred))
        if self.tolerance is not None:
            object.__setattr__(self, "tolerance", tuple(self.tolerance))
            if len(self.tolerance) != 2 or not self.tolerance[0] <= self.tolerance[1]:
                raise InputError(f"tolerance must be a low and a high percentage, not {self.tolerance}.")

    def _check_coefficients(self) -> None:
        for field, unit, share in self._relative_coefficients():
            if abs(share) > 1:
                raise InputError(
                    f"{field} ({getattr(self, field):g} {unit}) is {share:.3g} %/K, which no PV device has. "
                    f"Was a value in %/K or m{unit} given as {unit}?"
                )
        if self.beta_voc is not None and self.beta_voc >= 0:
            raise InputError(
                f"beta_voc must be negative, as Voc falls with temperature, not {self.beta_voc:g} V/K."
            )

    def _relative_coefficients(self) -> list[tuple[str, str, float]]:
        """Field, unit and value [%/K] of each coefficient that is given."""
        pairs = (("alpha_isc", "A/K", self.alpha_isc, self.isc), ("beta_voc", "V/K", self.beta_voc, self.voc))
        return [(field, unit, 100 * value / base) for field, unit, value, base in pairs if value is not None]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is possible, but more likely a slip."""
        usual = {"alpha_isc": (0.003, 0.15), "beta_voc": (0.1, 0.5)}  # magnitudes in %/K
        found = [
            f"{field} ({getattr(self, field):g} {unit}) is {share:.2g} %/K, which is unusual. Check its unit."
            for field, unit, share in self._relative_coefficients()
            if share and not usual[field][0] <= abs(share) <= usual[field][1]
        ]
        if (cells := self.cells_in_series) and not 0.42 <= self.voc / cells <= 3:
            halves = (
                f" {cells} half-cells are usually {cells // 2} in series."
                if self.voc < cells and cells > 1
                else ""
            )
            found.append(
                f"cells_in_series ({cells}) leaves {self.voc / cells:.3g} V for each cell, which is unusual.{halves}"
            )
        return tuple(found)

    def scaled(self, voltages: float, currents: float) -> "Datasheet":
        """With all voltages and all currents multiplied. The cell count stays."""
        factors = {
            **dict.fromkeys(("voc", "vmp", "beta_voc"), voltages),
            **dict.fromkeys(("isc", "imp", "alpha_isc"), currents),
            "nameplate": voltages * currents,
        }
        changes: dict[str, Any] = {
            name: value * factor for name, factor in factors.items() if (value := getattr(self, name))
        }
        return replace(self, **changes)

    def string(self, series: int = 1, parallel: int = 1) -> "Datasheet":
        """`parallel` strings of `series` such modules each."""
        if not all(count >= 1 and count % 1 == 0 for count in (series, parallel)):
            raise InputError(
                f"series and parallel must be whole numbers from 1, not {series} and {parallel}."
            )
        if series == parallel == 1:
            return self
        return replace(
            self.scaled(series, parallel),
            name=f"{self.name}:{series}s{parallel}p",
            cells_in_series=self.cells_in_series and self.cells_in_series * series,
            area=self.area and self.area * series * parallel,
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
