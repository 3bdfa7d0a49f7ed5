"""The result of a fit."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fitting.arrays import Array, Mask
from fitting.curvefit.flags import MISFIT_FLAGS, Flag, in_order
from fitting.curvefit.leads import at_device
from fitting.curvefit.wording import Figures, has_warning, verdict
from fitting.models.protocol import KeyPoints, Model
from fitting.models.table import SINGLE_DIODE

__all__ = ["MISFIT_FLAGS", "Fit", "Flag", "Status", "has_warning", "in_order", "verdict"]

Status = Literal["ok", "dark", "failed"]
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) ")


@dataclass(frozen=True)
class Fit:
    """A curve's key points, model parameters and verdict.

    None stands for unknown. Everything is in the generator convention: generated current is positive.

    Attributes
    ----------
    name : str
        The curve's name.
    points : int
        The number of readings given, used or not.
    status : {"ok", "dark", "failed"}
        "ok" means that there are parameters, not that they mean much: read the flags. "dark" means that the
        device generates no power.
    flags : tuple of str
        What is notable about the curve or its fit, gravest first. Each is the value of a `Flag`.
    message : str
        The flags in plain words: the verdict, and then the details. Given as "", it is worded from the flags.
    verdict : str
        One sentence on what matters most and what to do: the first of `message`.
    details : tuple of str
        The other sentences of `message`, warnings first.
    isc : float or None
        Short-circuit current [A]. Like the next five, it comes from the data, not from the model.
    voc : float or None
        Open-circuit voltage [V].
    imp : float or None
        Current at the maximum power point [A].
    vmp : float or None
        Voltage at the maximum power point [V].
    pmp : float or None
        Maximum power [W].
    ff : float or None
        Fill factor, Pmp/(Isc·Voc), as a fraction.
    irradiance : float or None
        Mean irradiance during the sweep [W/m²].
    temperature : float or None
        Mean cell temperature during the sweep [°C].
    parameters : DiodeParameters or TwoDiodeParameters or None
        The parameters of the model that was fitted.
    intervals : dict of str to (float, float)
        95 % intervals of the parameters and of the model's `pmp`, in their units. They cover this
        curve's noise and misfit, not the calibration of the instruments.
    ideality : float or None
        Ideality factor of one cell, given `cells` and `temperature`. Of two diodes, the first's.
    rmse : float or None
        Root-mean-square error of the model's current over the `used` points [A], whatever was minimised.
    rmse_implicit : float or None
        The same for the equation's residual at the measured current [A], if that was minimised.
    model : KeyPoints or None
        The key points of `parameters`; None for a dark curve.
    cells : int or None
        Cells in series.
    area : float or None
        Area of the device [cm²].
    jsc : float or None
        Short-circuit current density [A/cm²].
    efficiency : float or None
        Pmp over the power of the incident light, as a fraction.
    signs : (int, int)
        The factors, 1 or -1, that bring the given voltage and current into the generator convention.
    correlations : array or None
        Correlations of the parameters, in their order, with I0 by its logarithm.
    used : array of bool or None
        For each reading given, whether it entered the fit.
    model_name : str
        The model that was fitted: "single-diode" or "two-diode".
    ideality_2 : float or None
        As `ideality`, for the second diode.
    second_diode_p : float or None
        The chance that noise alone would let two diodes beat one by this much. Under 0.05, the data justify them.
    single_diode : Fit or None
        With another model, the single-diode fit of the same curve. Comparisons, corrections and trends use it.
    simulated : bool
        Whether the curve came from labapp's simulator. Only `analyse` knows that.
    suggested_range : (float, float) or None
        With the flag `tail_misfit`: a `voltage_range` [V] over which the model fits well.
    hysteresis_index : float or None
        On both curves of a pair: (Pmp reverse - Pmp forward) / Pmp reverse. Only `analyse` knows that.
    lead_resistance : float
        The resistance of the leads that was taken out [Ω]. All results refer to `device_points`.
    rear_irradiance : float or None
        Mean irradiance on the rear [W/m²]. Only `analyse` knows that, and the next two, which need a datasheet.
    implied_irradiance : float or None
        The irradiance at which a healthy specimen gives this Isc [W/m²].
    implied_temperature : float or None
        The cell temperature at which a healthy specimen with this Isc gives this Voc [°C].
    spectral_mismatch : float or None
        The factor M that `irradiance` includes. Only `analyse` knows that.
    disagreement : str
        With the flag `stated_mismatch`: each result that differs from the file's own, with both numbers.
    """

    name: str
    points: int
    status: Status
    flags: tuple[str, ...]
    message: str
    verdict: str = field(init=False, repr=False)
    details: tuple[str, ...] = field(init=False, repr=False)
    isc: float | None = None
    voc: float | None = None
    imp: float | None = None
    vmp: float | None = None
    pmp: float | None = None
    ff: float | None = None
    irradiance: float | None = None
    temperature: float | None = None
    parameters: Model | None = None
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    ideality: float | None = None
    rmse: float | None = None
    rmse_implicit: float | None = None
    model: KeyPoints | None = None
    cells: int | None = None
    area: float | None = None
    jsc: float | None = None
    efficiency: float | None = None
    signs: tuple[int, int] = (1, 1)
    correlations: Array | None = field(default=None, repr=False, compare=False)
    used: Mask | None = field(default=None, repr=False, compare=False)
    simulated: bool = False
    suggested_range: tuple[float, float] | None = None
    hysteresis_index: float | None = None
    lead_resistance: float = 0.0
    model_name: str = SINGLE_DIODE
    ideality_2: float | None = None
    second_diode_p: float | None = None
    single_diode: "Fit | None" = field(default=None, repr=False, compare=False)
    rear_irradiance: float | None = None
    implied_irradiance: float | None = None
    implied_temperature: float | None = None
    spectral_mismatch: float | None = None
    disagreement: str = ""

    def __post_init__(self) -> None:
        if not self.message:
            figures = Figures(
                self.suggested_range,
                self.hysteresis_index,
                self.lead_resistance,
                self.implied_irradiance,
                self.implied_temperature,
                self.disagreement,
            )
            object.__setattr__(self, "message", verdict(self.flags, figures))
        first, *others = _BETWEEN_SENTENCES.split(self.message)
        object.__setattr__(self, "verdict", first)
        object.__setattr__(self, "details", tuple(others))

    @property
    def is_density(self) -> bool:
        """Whether the area is unknown, so that currents, powers and resistances are those of 1 cm²."""
        return Flag.DENSITY in self.flags

    @property
    def title(self) -> str:
        """Its name as lists show it, with a mark if it is simulated."""
        return f"{self.name} [SIMULATED]" if self.simulated else self.name

    def flagged(self, flag: Flag) -> "Fit":
        """Add a flag, from knowledge that the points alone do not hold.

        Parameters
        ----------
        flag : Flag
            The flag to add. It may be there already.

        Returns
        -------
        Fit
            A copy with that flag, and a `message` to match.
        """
        present = {Flag(name) for name in self.flags}
        flags = in_order(present | {flag})
        return replace(self, flags=flags, message="")

    def unflagged(self, flag: Flag) -> "Fit":
        """A copy without that flag, and with a `message` to match."""
        if flag not in self.flags:
            return self
        return replace(self, flags=tuple(name for name in self.flags if name != flag), message="")

    def device_points(self, voltage: ArrayLike, current: ArrayLike) -> tuple[Array, Array]:
        """Turn readings into the points that this fit describes.

        Parameters
        ----------
        voltage, current : array_like
            The readings as they were given to the fit [V, A].

        Returns
        -------
        voltage, current : array
            In the generator convention, with the voltage at the device: V + I·`lead_resistance` [V, A].
        """
        return at_device(
            np.asarray(voltage, float), np.asarray(current, float), self.signs, self.lead_resistance
        )
