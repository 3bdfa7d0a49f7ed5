"""Decides, before any output goes on, whether the bench can take the device."""

import math
from dataclasses import dataclass, replace

from drivers.errors import SetupError
from drivers.source import Ranges, Source
from fitting.constants import STC_IRRADIANCE, STC_TEMPERATURE
from fitting.datasheet import Datasheet
from fitting.sensor_check.rear import counted_irradiance
from labapp.settings.bench import Limits
from labapp.settings.cell import Cell, tightest

_VOLTAGE_HEADROOM = 1.25
_CURRENT_HEADROOM = 1.25
_TYPICAL_VOC_COEFFICIENT = -0.0035  # 1/K
_TYPICAL_FILL_FACTOR = 0.8
_LEAST_VOC_SHARE = 0.3  # of the datasheet's Voc, however high the temperature reads


@dataclass(frozen=True)
class Demand:
    """What the device is expected to give.

    Attributes
    ----------
    voc, isc, pmp : float
        At the present irradiance and temperature. [V, A, W]
    full_sun_isc : float
        Isc at 1000 W/m², or at the present irradiance if that is higher. The current range is chosen for it, so
        that it still holds when a cloud has passed. [A]
    from_datasheet : bool
        False if the bench's limits, or a cell's own, stand in for a datasheet.
    """

    voc: float
    isc: float
    pmp: float
    full_sun_isc: float
    from_datasheet: bool = True


def expected_demand(
    module: Datasheet | None,
    limits: Limits,
    irradiance: float,
    temperature: float,
    rear_irradiance: float = 0.0,
) -> Demand:
    """Estimate the voltage, current and power that the source will have to take.

    Parameters
    ----------
    module : Datasheet or None
        The device's ratings at STC. With None, `limits` stand in for them.
    limits : Limits
        The user's limits for the bench.
    irradiance : float
        NaN is taken as 1000, and a negative value as 0. [W/m²]
    temperature : float
        Cell temperature. NaN is taken as 25. [°C]
    rear_irradiance : float, default 0
        It adds to G as far as the datasheet's bifaciality says. NaN is taken as 0. [W/m²]

    Returns
    -------
    Demand

    Raises
    ------
    SetupError
        If there is neither a datasheet nor both a voltage and a current limit.

    Notes
    -----
    With G the irradiance, T the temperature, and the datasheet's coefficients α [A/K] and β [V/K]::

        Isc = (Isc_stc + α·(T − 25))·G/1000
        Voc = Voc_stc + β·(T − 25),  but at least 0.3·Voc_stc
        Pmp = Pmp_stc·(Isc/Isc_stc)·(Voc/Voc_stc)

    A missing α counts as 0, and a missing β as −0.35 %/K. The fill factor is held constant, and Voc does not
    follow the irradiance, so it is overestimated in weak light. This is a guard for the instrument, not a
    prediction to judge the device by.

    References
    ----------
    - IEC 60891, procedure 1: the terms in α and β are after it.
    """
    if module is None:
        return _demand_from_limits(limits)
    front = STC_IRRADIANCE if math.isnan(irradiance) else max(irradiance, 0.0)
    suns = counted_irradiance(module, front, rear_irradiance) / STC_IRRADIANCE
    temperature_rise = 0.0 if math.isnan(temperature) else temperature - STC_TEMPERATURE
    alpha_isc = 0.0 if module.alpha_isc is None else module.alpha_isc
    beta_voc = _TYPICAL_VOC_COEFFICIENT * module.voc if module.beta_voc is None else module.beta_voc

    voc = max(module.voc + beta_voc * temperature_rise, _LEAST_VOC_SHARE * module.voc)
    one_sun_isc = module.isc + alpha_isc * temperature_rise
    pmp = module.pmp * suns * (one_sun_isc / module.isc) * (voc / module.voc)
    return Demand(voc=voc, isc=one_sun_isc * suns, pmp=pmp, full_sun_isc=one_sun_isc * max(suns, 1.0))


def _demand_from_limits(limits: Limits) -> Demand:
    if limits.voltage is None or limits.current is None:
        raise SetupError(
            "Name the module, or give the cell's highest voltage and its current limit, with the measurement "
            "or under [limits] in the bench file: no output goes on without knowing what to expect."
        )
    power = limits.power or _TYPICAL_FILL_FACTOR * limits.voltage * limits.current
    return Demand(
        voc=limits.voltage, isc=limits.current, pmp=power, full_sun_isc=limits.current, from_datasheet=False
    )


def device_demand(
    module: Datasheet | None,
    cell: Cell,
    limits: Limits,
    source: Source,
    irradiance: float = math.nan,
    temperature: float = math.nan,
    rear_irradiance: float = 0.0,
) -> Demand:
    """As `expected_demand`, except that a `cell`'s own range and limit stand in for a missing datasheet.

    They are ceilings and no forecast, so they are lowered to the bench's limits and to what an SMU can hold.
    """
    if module is not None or (cell.max_voltage is None and cell.current_limit is None):
        return expected_demand(module, limits, irradiance, temperature, rear_irradiance)
    voltage = tightest(cell.max_voltage, limits.voltage)
    current = tightest(cell.current_limit, limits.current)
    demand = _demand_from_limits(Limits(voltage=voltage, current=current))
    if source.FOUR_QUADRANT:
        current = min(demand.isc, source.current_ceiling(demand.voc) or math.inf)
        demand = _demand_from_limits(Limits(voltage=voltage, current=current))
    return replace(demand, pmp=min(demand.pmp, source.envelope.power, limits.power or math.inf))


def check_polarity(cell: Cell, source: Source) -> None:
    """Refuse an inverted device on a source that cannot turn its voltage round."""
    if cell.polarity == "inverted" and not source.CAN_INVERT:
        reason = "its driver cannot turn its voltage round" if source.FOUR_QUADRANT else "it is a load"
        raise SetupError(
            f"{source} cannot measure an inverted device, as {reason}. "
            "Swap the leads, and set the polarity to normal."
        )


def check_own_limit(demand: Demand, cell: Cell) -> None:
    """Refuse a lit device whose datasheet says that it gives more than its own current limit."""
    if cell.current_limit is not None and demand.isc > cell.current_limit:
        raise SetupError(
            f"The device's current limit is {cell.current_limit:g} A, but by its datasheet it may give "
            f"{demand.isc:.4g} A. For a cell with no datasheet, give its highest voltage too."
        )


def device_ranges(
    demand: Demand, cell: Cell, source: Source, limits: Limits, *, auto: bool = False
) -> Ranges:
    """As `choose_ranges`, within the `cell`'s current limit, and wide enough for its lowest voltage."""
    ranges = choose_ranges(demand, source, limits, auto=auto)
    corner_voltage, _ = source.envelope.corner_for(demand.voc)
    reverse_bias = min(-(cell.min_voltage or 0.0), corner_voltage, limits.voltage or math.inf)
    return replace(
        ranges,
        voltage=max(ranges.voltage, reverse_bias),
        current=min(ranges.current, cell.current_limit or math.inf),
    )


def voltage_span(cell: Cell, ranges: Ranges) -> tuple[float, float]:
    """The lowest and highest voltage [V] that the device may be driven to. It always takes in 0 V."""
    lowest = -math.inf if cell.min_voltage is None else min(cell.min_voltage, 0.0)
    return max(lowest, -ranges.voltage), min(cell.max_voltage or math.inf, ranges.voltage)


def check_demand(demand: Demand, source: Source, limits: Limits) -> None:
    """Refuse, naming both numbers, a device beyond the user's limits or the instrument's envelope."""
    for name, expected, limit, unit in (
        ("voltage", demand.voc, limits.voltage, "V"),
        ("current", demand.isc, limits.current, "A"),
        ("power", demand.pmp, limits.power, "W"),
    ):
        if limit is not None and expected > limit:
            raise SetupError(
                f"The bench's {name} limit is {limit:g} {unit}, but the device may give {expected:.4g} {unit}."
            )
    source.check_fits(demand.voc, demand.isc, demand.pmp)


def choose_ranges(demand: Demand, source: Source, limits: Limits, *, auto: bool = False) -> Ranges:
    """Ranges with some headroom, inside one corner of the envelope and the user's limits.

    `demand` must have passed `check_demand`. `auto` lets an SMU range down for small currents.
    """
    corner_voltage, corner_current = source.envelope.corner_for(demand.voc)
    return Ranges(
        voltage=min(_VOLTAGE_HEADROOM * demand.voc, corner_voltage, limits.voltage or math.inf),
        current=min(_CURRENT_HEADROOM * demand.full_sun_isc, corner_current, limits.current or math.inf),
        auto=auto,
    )
