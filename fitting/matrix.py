"""The irradiance and temperature matrix of IEC 61853-1."""

from collections.abc import Iterable

Condition = tuple[float, float]
"""Irradiance [W/m²] and temperature [°C]."""

_ROWS = {
    15: (100, 200, 400, 600, 800, 1000),
    25: (100, 200, 400, 600, 800, 1000, 1100),
    50: (400, 600, 800, 1000, 1100),
    75: (600, 800, 1000, 1100),
}
GRID: tuple[Condition, ...] = tuple(
    (float(light), float(heat)) for heat, row in _ROWS.items() for light in row
)
IRRADIANCE_TOLERANCE = 0.04  # of the condition's
TEMPERATURE_TOLERANCE = 2.0  # K


def condition_met(
    irradiance: float,
    temperature: float,
    conditions: Iterable[Condition] = GRID,
    irradiance_tolerance: float = IRRADIANCE_TOLERANCE,
    temperature_tolerance: float = TEMPERATURE_TOLERANCE,
) -> Condition | None:
    """The nearest of the `conditions` that a measurement is within tolerance of."""
    near = [
        (light, heat)
        for light, heat in conditions
        if abs(irradiance / light - 1) <= irradiance_tolerance
        and abs(temperature - heat) <= temperature_tolerance
    ]
    return min(near, key=lambda one: abs(irradiance - one[0]) + 10 * abs(temperature - one[1]), default=None)
