"""The course of one sweep."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from drivers.errors import SetupError
from drivers.smus.lists import HoldingSmu, ListingSmu
from drivers.source import Reading
from drivers.status import PointStatus
from labapp.acquisition.conditioning import has_reached, pre_bias, voltage_at_stop
from labapp.acquisition.listed import ISC_MARGIN, Backlog, highest_list_current, listed_points
from labapp.acquisition.output import Output
from labapp.acquisition.pacing import Mode, Timing, fit_list, fit_steps, needs_list, undisturbed_for
from labapp.acquisition.spacing import knee_spaced
from labapp.acquisition.timekeeping import SleptError
from labapp.settings.sweep import SweepSettings, SweepShape

log = logging.getLogger("labapp")
_REVERSE_BIAS = 0.01  # of Voc, so that an SMU brackets Isc
_STEEP_FROM = 0.9  # of Voc
_STEEP_CURRENT = 0.55  # of Isc: about what a typical curve gives there
_WORST_LOWEST_VOLTAGE = 0.25  # of Voc: a load that gets no nearer to 0 V misses too much of the curve

Points = Iterator[tuple[float, Reading]]
"""Each setpoint [V], NaN if there is none, with its reading."""
Note = Callable[[Mapping[str, Any]], None]
"""Takes facts about a sweep's course, for its record."""


def sweep_points(
    output: Output,
    settings: SweepSettings,
    settling_time: float,
    note: Note = lambda _: None,
    backlog: Backlog | None = None,
) -> Points:
    """Each setpoint [V] with its reading, until the end or a stop. With no light, only the open-circuit one.

    Before the first point, `note` is told how the points will be taken. If the loop is left early,
    `backlog` has the rest of a list.
    """
    check_possible(output.source.FOUR_QUADRANT, settings)
    if output.stop.requested:  # perhaps before the device was connected, or its light steady
        return
    for point in _all_points(output, settings, settling_time, note, backlog or Backlog()):
        if output.has_slept():
            raise SleptError(
                "The computer slept during the sweep, or its clock was set ahead, so the curve is incomplete."
            )
        yield point


def _all_points(
    output: Output,
    settings: SweepSettings,
    settling_time: float,
    note: Note,
    backlog: Backlog,
) -> Points:
    if not settings.dark:
        open_circuit = output.find_voc()
        if open_circuit.status & PointStatus.UNREGULATED and output.stop.requested:
            return  # Voc was still being waited for
        if output.voc == 0:
            output.explain_darkness()
            yield math.nan, open_circuit
            return
    yield from _scan(output, settings, settling_time, note, backlog)


def _scan(
    output: Output, settings: SweepSettings, settling_time: float, note: Note, backlog: Backlog
) -> Points:
    """All that follows the Voc probe. Whatever disturbs the device comes before the pre-bias."""
    low, high = sweep_ends(output, settings)
    note(_narrowed_ends(settings, low, high))
    if isinstance(settings.pre_bias, float):
        output.require_in_range(settings.pre_bias)
    ceiling = math.inf
    if settings.stop_current and _must_know_its_end(output, settings, high - low):
        ceiling = voltage_at_stop(output, high, settings.stop_current, settling_time)
        note({"stop_voltage": ceiling} if ceiling < high else {})
    voltages = setpoints(output, settings, ceiling)
    if settings.current_steps:
        yield from _with_current_steps(output, voltages, settling_time)
        return
    if output.stop.requested:
        return
    mode, wait = _switch_on_paced(output, voltages, settings, settling_time)
    if isinstance(output.source, ListingSmu):
        integration = output.source.integration
        note(asdict(Timing(mode, integration.nplc, integration.auto_zero)))
    if settings.pre_bias_time:
        _pre_bias(output, settings, mode, note)
        planned, voltages = voltages, setpoints(output, settings, ceiling)  # a soak moves Voc
        if mode == "list" and settings.scan_rate:
            longer = abs(voltages[1] - voltages[0]) - abs(planned[1] - planned[0])
            wait = max(wait + longer / settings.scan_rate, 0.0)
    if mode == "list":
        yield from _until_stop_current(
            output, settings, listed_points(output, voltages, wait, backlog), backlog
        )
        return
    points = _until_stop_current(
        output, settings, _stepped(output, voltages, settings.scan_rate, wait), backlog
    )
    if settings.scan_rate and output.source.FOUR_QUADRANT:
        with undisturbed_for(abs(voltages[-1] - voltages[0]) / settings.scan_rate):
            yield from points
    else:
        yield from points


def _narrowed_ends(settings: SweepShape, low: float, high: float) -> dict[str, float]:
    """Those of the ends [V] that were asked for which a limit has moved inwards, by their keys."""
    narrowed = {}
    if settings.max_voltage is not None and high < settings.max_voltage:
        log.warning("The sweep ends at %g V, not %g V: a limit is tighter.", high, settings.max_voltage)
        narrowed["max_voltage"] = high
    if settings.min_voltage is not None and settings.min_voltage < min(low, 0.0):
        log.warning("The sweep ends at %g V, not %g V: a limit is tighter.", low, settings.min_voltage)
        narrowed["min_voltage"] = low
    return narrowed


def _must_know_its_end(output: Output, settings: SweepSettings, span: float) -> bool:
    """Whether a scan of `span` [V] cannot just stop at a current: it starts there, or its readings come late."""
    if settings.direction == "reverse" or settings.mode == "list":
        return True
    source = output.source
    if not (settings.scan_rate and settings.fixed_mode is None and isinstance(source, ListingSmu)):
        return False
    return needs_list(source, span / (settings.points - 1) / settings.scan_rate, source.step_link_time)


def _until_stop_current(output: Output, settings: SweepSettings, points: Points, backlog: Backlog) -> Points:
    """A forward scan ends with the first point at its `stop_current`, or before it if the source limited that."""
    stop_current = settings.stop_current if settings.direction == "forward" else None
    for setpoint, reading in points:
        if not has_reached(reading, stop_current):
            yield setpoint, reading
            continue
        backlog.setpoints = []
        if not reading.status & PointStatus.COMPLIANCE:
            yield setpoint, reading
        output.switch_off()
        return


def _pre_bias(output: Output, settings: SweepSettings, mode: Mode, note: Note) -> None:
    """The output is on and paced, and it stays on into the scan."""
    source = output.source
    if mode == "list" and isinstance(source, ListingSmu) and source.has_lists:
        if isinstance(source, HoldingSmu) and not settings.scan_rate:
            source.time_list(output.voc)  # or else the list would do so after the pre-bias
        output.switch_off()
        source.return_to_steps()
        output.switch_on()
    level = "voc" if settings.pre_bias is None else settings.pre_bias
    if not pre_bias(output, level, settings.pre_bias_time or 0.0):
        log.warning("The current limit kept the device from reaching its pre-bias.")
        note({"pre_bias_limited": True})


def check_possible(is_smu: bool, settings: SweepShape) -> None:
    """Refuse settings that this kind of source cannot follow."""
    if is_smu and settings.current_steps:
        raise SetupError("current_steps is for electronic loads; an SMU has no trouble with the steep end.")
    if not is_smu and settings.dark:
        raise SetupError("A load cannot drive current into a dark device. Use an SMU.")
    if not is_smu and settings.mode == "list":
        raise SetupError("A load's lists return no readings. Sweep it point by point.")
    if not is_smu and (settings.min_voltage or 0) < 0:
        raise SetupError(f"A load cannot apply {settings.min_voltage:g} V. Use an SMU.")
    if not is_smu and isinstance(settings.pre_bias, float) and settings.pre_bias < 0:
        raise SetupError(f"A load cannot apply a pre-bias of {settings.pre_bias:g} V. Use an SMU.")
    if not is_smu and settings.stop_current:
        raise SetupError("A load cannot go past Voc, so it has no current to stop at there. Use an SMU.")


def _switch_on_paced(
    output: Output, voltages: list[float], settings: SweepSettings, settling_time: float
) -> tuple[Mode, float]:
    """Switch on where no current flows, and fit the readings to the scan rate, if there is one.

    Returns the mode, and the wait [s] before each reading of a list, or before the first of the steps.
    """
    source = output.source
    biases = [settings.pre_bias] if isinstance(settings.pre_bias, float) else []
    list_current = _list_current(output, [*voltages, *biases], is_asked_for=settings.mode == "list")
    mode: Mode = "step" if list_current is None else settings.mode
    if not settings.scan_rate:
        _switch_on(output, list_current if mode == "list" else None)
        return mode, settling_time
    interval = abs(voltages[1] - voltages[0]) / settings.scan_rate
    if not isinstance(source, ListingSmu):
        _switch_on(output, list_current if mode == "list" else None)
        return mode, max(interval - source.reading_time, 0.0) if mode == "list" else settling_time

    may_list = list_current is not None and settings.fixed_mode is None
    if mode == "step" and not (may_list and needs_list(source, interval, source.step_link_time)):
        output.switch_on()
        link_time = fit_steps(source, interval, output.voc)
        if not (may_list and needs_list(source, interval, link_time)):
            return "step", max(settling_time, interval - link_time - source.reading_time)
        output.switch_off()
    _switch_on(output, list_current)
    return "list", fit_list(source, interval, output.voc)


def _list_current(output: Output, voltages: list[float], *, is_asked_for: bool) -> float | None:
    """The current limit [A] for a list; None if there can be none, or a safe limit would cut the curve short."""
    source = output.source
    if not source.FOUR_QUADRANT or (isinstance(source, ListingSmu) and not source.has_lists):
        return None
    current = highest_list_current(output, voltages)
    if current >= min(output.ranges.current, ISC_MARGIN * output.demand.isc):
        return current
    if is_asked_for:
        log.warning(
            "This sweep goes point by point: the device is too near the power limit of %.4g W for a list, "
            "whose readings come too late to stop it.",
            output.power_limit,
        )
    return None


def _switch_on(output: Output, current_limit: float | None) -> None:
    if current_limit is not None:
        output.ranges = replace(output.ranges, current=current_limit)
    output.switch_on()


def _stepped(output: Output, voltages: list[float], scan_rate: float | None, settling_time: float) -> Points:
    started = time.perf_counter() + settling_time
    for voltage in voltages:
        if scan_rate:  # by the clock, so that the time taken by readings does not slow the scan
            settling_time = started + abs(voltage - voltages[0]) / scan_rate - time.perf_counter()
        reading = output.measure_at(voltage, settling_time)
        if reading is None:
            return
        yield voltage, reading


def _stepped_in_voltage(output: Output, voltages: list[float], settling_time: float) -> Points:
    if output.stop.requested:
        return
    output.switch_on()
    yield from _stepped(output, voltages, None, settling_time)


def _with_current_steps(output: Output, voltages: list[float], settling_time: float) -> Points:
    """The points near Voc at even steps of current instead. They have no voltage setpoint."""
    gentle = [voltage for voltage in voltages if voltage < _STEEP_FROM * output.voc]
    currents = np.linspace(0, _STEEP_CURRENT * output.demand.isc, len(voltages) - len(gentle)).tolist()
    if voltages[0] > voltages[-1]:
        yield from _stepped_in_current(output, currents, settling_time)
        output.switch_off()  # the mode is changed with the input off
        yield from _stepped_in_voltage(output, gentle, settling_time)
    else:
        yield from _stepped_in_voltage(output, gentle, settling_time)
        output.switch_off()
        yield from _stepped_in_current(output, currents[::-1], settling_time)
    output.switch_off()


def _stepped_in_current(output: Output, currents: list[float], settling_time: float) -> Points:
    if output.stop.requested:
        return
    output.switch_on_at_zero_current()
    for current in currents:
        reading = output.measure_at_current(current, settling_time)
        if reading is None:
            return
        yield math.nan, reading


def sweep_ends(output: Output, settings: SweepSettings, ceiling: float = math.inf) -> tuple[float, float]:
    """The lowest and highest voltage [V] of a sweep: its own, else the device's, else those of the whole curve.

    A device's own range narrows them, and so does `ceiling` [V].
    """
    source = output.source
    cell = output.cell
    voc = output.voc or output.demand.voc  # a dark sweep has no measured one
    low = -_REVERSE_BIAS * voc if source.FOUR_QUADRANT else output.lowest_voltage
    high = output.past_voc if output.voc else voc
    if not source.FOUR_QUADRANT and low > _WORST_LOWEST_VOLTAGE * voc:
        raise SetupError(
            f"{source} cannot go below {low:.3g} V, and the device's Voc is only {voc:.3g} V. Use an SMU."
        )
    lowest = cell.min_voltage if settings.min_voltage is None else settings.min_voltage
    if lowest is not None:
        low = lowest if source.FOUR_QUADRANT else max(lowest, low)
    if settings.max_voltage is not None:
        high = settings.max_voltage
    elif source.FOUR_QUADRANT and (cell.has_range or settings.stop_current):
        high = output.highest_voltage
    if cell.has_range:
        high = min(high, output.highest_voltage)
    if cell.min_voltage is not None:
        low = max(low, output.span[0])
    high = min(high, ceiling)
    if low >= high:
        raise SetupError(f"The sweep would start at {low:.4g} V, which is not below its end, {high:.4g} V.")
    limit = output.ranges.voltage
    if max(high, -low) > limit:
        furthest = max(high, low, key=abs)
        raise SetupError(f"The sweep would reach {furthest:g} V; this device's range is ±{limit:.4g} V.")
    return low, high


def setpoints(output: Output, settings: SweepSettings, ceiling: float = math.inf) -> list[float]:
    """The voltages [V] of a sweep, in order, and none above `ceiling` [V]."""
    low, high = sweep_ends(output, settings, ceiling)
    if settings.spacing == "linear" or settings.dark or settings.scan_rate:
        rising = np.linspace(low, high, settings.points)
    else:
        rising = knee_spaced(low, high, output.voc, settings.points)
    voltages: list[float] = rising.tolist()
    if settings.direction == "reverse":
        voltages.reverse()
    return voltages
