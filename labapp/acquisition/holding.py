"""Holds a device at a fixed point, or at its maximum power.

The source goes on holding while the computer sleeps, so that time counts towards the duration. A reading during
which it slept is left out: its voltage and its current may be from either side of the gap.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from drivers.source import Reading
from drivers.status import PointStatus
from labapp.acquisition.clock import uptime
from labapp.acquisition.output import Output
from labapp.acquisition.sweep import Points
from labapp.acquisition.tracking import Observation, Procedure, Reach, Tracker

_NIGHT_CHECK = 60.0  # s between looks for daylight; each cycles an SMU's relay


@dataclass(frozen=True)
class HoldTiming:
    """For how long to hold, how often to read, and how long to wait between setting and reading. All in seconds."""

    duration: float
    interval: float
    settling_time: float


def hold_points(output: Output, at: str | float, timing: HoldTiming) -> Points:
    """Each setpoint [V] with its reading. `at` is "voc", "isc" or a voltage [V].

    A load's "isc" is as near to 0 V as it gets, and a load waits for light before it switches on.
    """
    end = uptime() + timing.duration
    is_smu = output.source.FOUR_QUADRANT
    if isinstance(at, float):
        output.require_in_range(at)
    if at == "voc":
        output.find_voc()
        for _ in _ticks(output, end, timing.interval):
            open_circuit = output.measure_open_circuit()
            if not output.has_slept():
                yield math.nan, open_circuit
        return
    voltage = at if isinstance(at, float) else 0.0
    if is_smu:
        output.find_voc()  # for its checks; an SMU can bias a dark device too
    else:
        is_lit = _wait_for_light(output, end)
        if not is_lit:
            return
        voltage = max(voltage, output.lowest_voltage)
    output.switch_on()
    for _ in _ticks(output, end, timing.interval):
        reading = output.measure_at(voltage, timing.settling_time)
        if reading is not None and not output.has_slept():
            yield voltage, reading


def track_points(output: Output, start: float | None, step: float, timing: HoldTiming) -> Points:
    """Track from `start` [V] or else a typical Vmp, looking `step` times Voc to each side."""
    end = uptime() + timing.duration
    is_lit = _wait_for_light(output, end)
    if is_lit:
        yield from follow(output, Tracker(reach_of(output), start, step).track(), end, timing, _observation)


def reach_of(output: Output) -> Reach:
    """Where a tracker may go, once Voc is measured."""
    return Reach(output.voc, output.lowest_voltage, output.highest_voltage)


def follow(
    output: Output,
    procedure: Procedure[None],
    end: float,
    timing: HoldTiming,
    observe: Callable[[Reading], Observation],
) -> Points:
    """Switch on, and set what `procedure` asks for, until it ends or until the `uptime` instant `end`.

    `observe` is called once a reading has been yielded. The procedure is not told of a reading that is no number.
    """
    voltage = next(procedure)
    output.switch_on()
    for _ in _ticks(output, end, timing.interval):
        reading = output.measure_at(voltage, timing.settling_time)
        if reading is None:
            return
        if output.has_slept():
            continue
        yield voltage, reading
        if math.isfinite(reading.voltage * reading.current) and not reading.status & PointStatus.OVERFLOW:
            try:
                voltage = procedure.send(observe(reading))
            except StopIteration:
                return


def _observation(reading: Reading) -> Observation:
    return Observation(reading.instant, reading.voltage, reading.voltage * reading.current)


def _ticks(output: Output, end: float, interval: float) -> Iterator[None]:
    """At once, and then every `interval` [s] until the `uptime` instant `end`."""
    due = uptime()
    while not output.stop.requested:
        if output.has_slept():  # between readings, which spoils none
            output.recover_from_sleep()
            due = uptime()
        yield
        due = max(due + interval, uptime())
        stopped = output.wait_until(min(due, end))
        if stopped or max(due, uptime()) >= end:
            return


def _wait_for_light(output: Output, end: float) -> bool:
    """Whether the device showed a Voc before the `uptime` instant `end`."""
    for _ in _ticks(output, end, _NIGHT_CHECK):
        output.find_voc()
        if output.voc:
            return True
    return False
