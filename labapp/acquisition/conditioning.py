"""What is done to a device just before a scan: finding where its current limit lies, and a pre-bias."""

import math

from drivers.source import Reading
from drivers.status import PointStatus
from labapp.acquisition.clock import uptime
from labapp.acquisition.output import Output

# All of these are shares of Voc.
_E_FOLD = 0.025  # the least in which a diode's current grows by a factor of e
_SMALLEST_CLIMB = 0.01
_LARGEST_CLIMB = 0.2
_SMALLEST_NUDGE = 1e-4
_LARGEST_NUDGE = 5e-3

_BISECTIONS = 4
_SOAK_INTERVAL = 0.05  # s between the readings that watch a pre-bias
SEARCH_READINGS = 12
"""About how many readings `voltage_at_stop` takes."""


def has_reached(reading: Reading, stop_current: float | None) -> bool:
    """Whether the device takes `stop_current` [A] past Voc, or all that the source's limit lets it."""
    if stop_current is None or not (reading.current < 0 < reading.voltage):
        return False
    return -reading.current >= stop_current or bool(reading.status & PointStatus.COMPLIANCE)


def voltage_at_stop(output: Output, highest: float, stop_current: float, settling_time: float) -> float:
    """Climb from Voc, or from 0 V in the dark, until the device takes `stop_current` [A]. The output ends off.

    Returns
    -------
    float
        The highest voltage, up to `highest`, at which it was seen to take less. [V]
    """
    below = output.voc
    if below >= highest or output.stop.requested:
        return highest
    scale = output.voc or output.demand.voc
    photocurrent = output.demand.isc if output.voc else 0.0
    above: float | None = None
    taken = 0.0
    bisections = 0
    output.switch_on()
    while below < highest and bisections < _BISECTIONS:
        if above is None:
            growth = (stop_current + photocurrent) / max(taken + photocurrent, 1e-12 * stop_current)
            climb = min(max(_E_FOLD * math.log(growth), _SMALLEST_CLIMB), _LARGEST_CLIMB)
            voltage = min(below + climb * scale, highest)
        else:
            voltage = (below + above) / 2
            bisections += 1
        reading = output.measure_at(voltage, settling_time)
        if reading is None:
            return highest
        if has_reached(reading, stop_current) or math.isnan(reading.current):
            above = voltage
        else:
            below, taken = voltage, abs(reading.current)
    output.switch_off()
    return below


def pre_bias(output: Output, level: float | str, duration: float) -> bool:
    """Hold the device at `level` [V] or at "voc" for `duration` [s]. The output is on, and stays on.

    At "voc" an SMU follows the voltage at which no current flows, and `output.voc` ends as that. A source that
    changed from forcing 0 A to forcing a voltage would have to switch off in between.

    Returns
    -------
    bool
        Whether the device was at that level in the end, and not held back by the current limit.
    """
    is_smu = output.source.FOUR_QUADRANT
    follows_voc = level == "voc" and is_smu and output.voc > 0
    if isinstance(level, str):
        voltage = output.voc if is_smu else output.past_voc
    else:
        voltage = level if is_smu else max(level, output.lowest_voltage)
    end = math.inf
    nudge = _SMALLEST_NUDGE * output.voc
    while True:
        reading = output.measure_at(voltage, 0.0)
        end = min(end, uptime() + duration)  # it counts from the first reading at the level
        if reading is None or uptime() >= end:
            break
        if follows_voc:
            nudge = _next_nudge(nudge, reading.current, output.voc)
            voltage = min(max(voltage + nudge, 0.0), max(output.highest_voltage, output.voc))
        output.wait_until(min(uptime() + _SOAK_INTERVAL, end))
    if follows_voc and voltage > 0:
        output.voc = voltage
    return reading is None or not reading.status & PointStatus.COMPLIANCE


def _next_nudge(last: float, current: float, voc: float) -> float:
    """The next move [V] towards no `current` [A]: longer than the `last` if it goes the same way, else shorter."""
    size = abs(last) * (1.5 if current * last > 0 else 0.5)
    return math.copysign(min(max(size, _SMALLEST_NUDGE * voc), _LARGEST_NUDGE * voc), current)
