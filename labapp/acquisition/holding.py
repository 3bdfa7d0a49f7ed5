"""Holds a device at a fixed point, or at its maximum power."""

import math
import time
from collections.abc import Iterator

from drivers.errors import SetupError
from labapp.acquisition.output import Output
from labapp.acquisition.sweep import Points

_NIGHT_CHECK = 60.0  # s between looks for daylight; each cycles an SMU's relay


def _ticks(output: Output, end: float, interval: float) -> Iterator[None]:
    """At once, and then every `interval` [s] until the `time.monotonic` instant `end`."""
    due = time.monotonic()
    while not output.stop.requested:
        yield
        due = max(due + interval, time.monotonic())
        if output.stop.wait(min(due, end) - time.monotonic()) or due >= end:
            return


def _await_light(output: Output, end: float) -> bool:
    for _ in _ticks(output, end, _NIGHT_CHECK):
        output.find_voc()
        if output.voc:
            return True
    return False


def hold_points(
    output: Output, at: str | float, duration: float, interval: float, settling_time: float
) -> Points:
    """`at` is "voc", "isc" or a voltage [V]. A load's "isc" is as near to 0 V as it gets."""
    end = time.monotonic() + duration
    is_smu = output.source.FOUR_QUADRANT
    if isinstance(at, float) and not (-output.ranges.voltage if is_smu else 0) <= at <= output.ranges.voltage:
        raise SetupError(
            f"{output.source} cannot hold this device at {at:g} V; its range ends at {output.ranges.voltage:.4g} V."
        )
    if at == "voc":
        output.find_voc()
        for _ in _ticks(output, end, interval):
            yield math.nan, output.measure_open_circuit()
        return
    if is_smu:
        output.find_voc()  # for its checks; an SMU can bias a dark device too
    elif not _await_light(output, end):
        return
    voltage = at if isinstance(at, float) else 0.0
    voltage = voltage if is_smu else max(voltage, output.lowest_voltage)
    output.switch_on()
    for _ in _ticks(output, end, interval):
        if reading := output.measure_at(voltage, settling_time):
            yield voltage, reading


def track_points(
    output: Output, start: float | None, step: float, duration: float, interval: float, settling_time: float
) -> Points:
    """Perturb and observe, from `start` [V] or else 0.8 Voc, in steps of `step` times Voc."""
    end = time.monotonic() + duration
    if not _await_light(output, end):
        return
    voltage = start if start and start < output.voc else 0.8 * output.voc
    change, last_power = step * output.voc, -math.inf
    output.switch_on()
    for _ in _ticks(output, end, interval):
        if not (reading := output.measure_at(voltage, settling_time)):
            return
        yield voltage, reading
        power = reading.voltage * reading.current
        if reading.current <= 0.01 * output.demand.isc and reading.voltage > 0.5 * output.voc:
            change = -abs(change)  # at or past Voc, where the power gives no direction
        elif power < last_power:
            change = -change
        last_power = power
        voltage = min(max(voltage + change, output.lowest_voltage), output.ranges.voltage)
