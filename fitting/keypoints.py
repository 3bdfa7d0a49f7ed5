"""Isc, Voc and the maximum power point of measured points, after ASTM E1036.

The standard's lines and polynomial need closely spaced points. Across a wide gap the curve is instead drawn
through the measured points in the shape of the fitted model.
"""

from dataclasses import dataclass

import numpy as np

from fitting.arrays import Array, fit_line, regress
from fitting.diode import DiodeParameters

_POWERS = np.arange(5.0)[:, None]
_FINE = np.linspace(-1, 1, 401)
_FINE_BASIS = _FINE**_POWERS


@dataclass(frozen=True)
class MeasuredKeyPoints:
    """Key points [A, V, W]; None where the sweep stops too far short of one."""

    isc: float | None = None
    voc: float | None = None
    imp: float | None = None
    vmp: float | None = None
    pmp: float | None = None
    isc_extrapolated: bool = False
    voc_extrapolated: bool = False

    @property
    def ff(self) -> float | None:
        return self.pmp / (self.isc * self.voc) if self.pmp and self.isc and self.voc else None


def key_points(voltage: Array, current: Array, guide: DiodeParameters | None = None) -> MeasuredKeyPoints:
    """Key points of a light curve sorted by voltage. `guide` is a model that fits it well, if any does."""
    top = float(current.max())
    if top <= 0 or voltage[-1] <= 0:
        return MeasuredKeyPoints()
    nearest_isc = int(np.abs(voltage).argmin())
    magnitude = np.abs(current)
    nearest_voc = int(magnitude.argmin())
    rough_isc, rough_voc = float(current[nearest_isc]), float(voltage[nearest_voc])
    if rough_isc <= 0 or rough_voc <= 0:
        return MeasuredKeyPoints()

    isc_extrapolated = bool(voltage[0] > 0.005 * rough_voc)
    voc_extrapolated = bool(current.min() > 0.001 * rough_isc)

    if abs(voltage[nearest_isc]) <= 0.005 * rough_voc:
        isc: float | None = rough_isc
    elif voltage[0] > 0.5 * rough_voc:
        isc = None
    else:
        isc = _short_circuit_current(voltage, current, rough_voc)

    if magnitude[nearest_voc] <= 0.001 * rough_isc:
        voc: float | None = rough_voc
    elif current.min() > 0.3 * rough_isc:
        voc = None
    else:
        voc = _open_circuit_voltage(voltage, current, rough_isc, guide)

    maximum = _maximum_power(voltage, current, guide)
    vmp, pmp = maximum or (None, None)
    imp = pmp / vmp if pmp and vmp else None
    return MeasuredKeyPoints(
        isc, voc, imp, vmp, pmp, isc_extrapolated and isc is not None, voc_extrapolated and voc is not None
    )


def _short_circuit_current(voltage: Array, current: Array, rough_voc: float) -> float:
    distance = np.abs(voltage)
    # The three nearest points; more where the line must bridge a gap, and none from the knee.
    third = np.partition(distance, min(2, distance.size - 1))[min(2, distance.size - 1)]
    near = distance <= min(max(third, 3 * distance.min()), max(0.55 * rough_voc, distance.min()))
    return fit_line(voltage[near], current[near])[0]


def _open_circuit_voltage(
    voltage: Array, current: Array, rough_isc: float, guide: DiodeParameters | None
) -> float:
    near = np.abs(current).argsort(kind="stable")[:3]
    reach = abs(current[near[-1]])
    if guide is not None and (reach > 0.1 * rough_isc or current.min() > 0.01 * rough_isc):
        near = near[np.abs(current[near]) <= 2 * abs(current[near[0]])]
        modelled = guide.voltage(np.append(current[near], 0.0))
        return float(modelled[-1] + (voltage[near] - modelled[:-1]).mean())
    if reach > 0.1 * rough_isc:
        near = near[:2]
    return fit_line(current[near], voltage[near])[0]


def _maximum_power(
    voltage: Array, current: Array, guide: DiodeParameters | None
) -> tuple[float, float] | None:
    """Vmp and Pmp; None if the power is still rising at an end of the sweep."""
    power = np.where(voltage > 0, voltage * current, 0.0)
    best = int(power.argmax())
    if best in (0, power.size - 1):
        return None
    near = (
        (voltage >= 0.75 * voltage[best])
        & (voltage <= 1.15 * voltage[best])
        & (current >= 0.75 * current[best])
        & (current <= 1.15 * current[best])
    )
    window, window_power = voltage[near], power[near]
    if window.size >= 7 and window[0] < voltage[best] < window[-1]:
        middle, half = (window[0] + window[-1]) / 2, (window[-1] - window[0]) / 2
        basis = ((window - middle) / half) ** _POWERS
        quartic = regress(basis, window_power)
        if quartic is not None:
            fine = quartic @ _FINE_BASIS
            peak = int(fine.argmax())
            # Without a model to vouch for the shape, a step in the window could mislead the polynomial.
            plausible = guide is not None or abs(fine[peak] / power[best] - 1) < 0.01
            supported = np.abs(window - (middle + half * _FINE[peak])).min() < 0.25 * half
            if 0 < peak < _FINE.size - 1 and plausible and supported:
                return float(middle + half * _FINE[peak]), float(fine[peak])
    if guide is None:
        return float(voltage[best]), float(power[best])
    around = slice(best - 1, best + 2)
    between = np.linspace(voltage[best - 1], voltage[best + 1], 801)
    misfit = np.interp(between, voltage[around], current[around] - guide.current(voltage[around]))
    fine = between * (guide.current(between) + misfit)
    return float(between[fine.argmax()]), float(fine.max())
