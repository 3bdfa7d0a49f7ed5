"""The course of one sweep."""

import math
from collections.abc import Iterator

import numpy as np

from drivers.errors import SetupError
from drivers.source import Reading
from labapp.acquisition.output import Output
from labapp.acquisition.spacing import knee_spaced
from labapp.settings.sweep import SweepSettings

_REVERSE_BIAS = 0.01  # of Voc, so that an SMU brackets Isc


def sweep_points(
    output: Output, settings: SweepSettings, settling_time: float
) -> Iterator[tuple[float, Reading]]:
    """Each setpoint [V] with its reading, until the end or a stop. With no light, only the open-circuit one."""
    if settings.dark and not output.source.FOUR_QUADRANT:
        raise SetupError(
            f"{output.source} is a load: it cannot drive current into a dark device. Use an SMU."
        )
    if not settings.dark:
        open_circuit = output.find_voc()
        if output.voc == 0:
            yield math.nan, open_circuit
            return
    voltages = setpoints(output, settings)
    if output.stop.requested:
        return
    output.switch_on()
    for voltage in voltages:
        if (reading := output.measure_at(voltage, settling_time)) is None:
            return
        yield voltage, reading


def setpoints(output: Output, settings: SweepSettings) -> list[float]:
    """The voltages [V] of a sweep, in order."""
    source, limit = output.source, output.ranges.voltage
    voc = output.voc or output.demand.voc
    low = -_REVERSE_BIAS * voc if source.FOUR_QUADRANT else output.lowest_voltage
    high = output.past_voc or voc
    if not source.FOUR_QUADRANT and low > 0.25 * voc:
        raise SetupError(
            f"{source} cannot go below {low:.3g} V, and the device's Voc is only {voc:.3g} V. Use an SMU."
        )
    if settings.min_voltage is not None:
        if settings.min_voltage < 0 and not source.FOUR_QUADRANT:
            raise SetupError(f"{source} is a load: it cannot apply {settings.min_voltage:g} V.")
        low = settings.min_voltage if source.FOUR_QUADRANT else max(settings.min_voltage, low)
    if settings.max_voltage is not None:
        high = settings.max_voltage
    if low >= high:
        raise SetupError(f"The sweep would start at {low:.4g} V, which is not below its end, {high:.4g} V.")
    if max(high, -low) > limit:
        raise SetupError(
            f"The sweep would reach {max(high, low, key=abs):g} V; this device's range is ±{limit:.4g} V."
        )
    if settings.spacing == "linear" or settings.dark:
        rising = np.linspace(low, high, settings.points)
    else:
        rising = knee_spaced(low, high, voc, settings.points)
    voltages: list[float] = (rising if settings.direction == "forward" else rising[::-1]).tolist()
    return voltages
