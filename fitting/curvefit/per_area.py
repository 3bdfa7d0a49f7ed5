"""Results that need the device's area."""

import numpy as np

from fitting.arrays import Array
from fitting.curvefit.conditions import DARK_IRRADIANCE

_M2_PER_CM2 = 1e-4


def current_density(current: float | None, area: float | None) -> float | None:
    """Current density, J = I/A.

    Parameters
    ----------
    current : float or None
        Current of the whole device [A].
    area : float or None
        Area of the device [cm²].

    Returns
    -------
    float or None
        Current density [A/cm²]; None if either argument is unknown.
    """
    if current is None or area is None:
        return None
    return current / area


def efficiency(pmp: float | None, irradiance: float | None, area: float | None) -> float | None:
    """Power conversion efficiency, η = Pmp/(G·A).

    Parameters
    ----------
    pmp : float or None
        Maximum power [W].
    irradiance : float or None
        Irradiance G on the device [W/m²].
    area : float or None
        Area A of the device [cm²].

    Returns
    -------
    float or None
        Efficiency as a fraction; None if an argument is unknown, or the irradiance is that of the night.
    """
    if pmp is None or area is None or irradiance is None:
        return None
    if irradiance > DARK_IRRADIANCE:
        return pmp / (irradiance * area * _M2_PER_CM2)
    return None


def efficiencies(power: Array, irradiance: Array, area: float | None) -> Array:
    """`efficiency` for each pair of `power` [W] and `irradiance` [W/m²], with NaN in place of None."""
    lit = np.where(irradiance > DARK_IRRADIANCE, irradiance, np.nan)
    return power / (lit * (area or np.nan) * _M2_PER_CM2)
