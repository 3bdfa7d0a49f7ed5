"""What journals ask about a solar cell's measurement, answered from what its run recorded."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from fitting.curvefit.points import valid_readings
from labapp.analysis.summarise.devices import Scan
from labapp.analysis.summarise.doubts import is_irradiance_typed_in, listed
from labapp.analysis.summarise.summary import HYSTERESIS, Summary
from labapp.core.light import lamp_setting_of
from labapp.presentation.holds import METHOD_NAMES, steady_value
from labapp.presentation.numbers import (
    counted,
    format_duration,
    format_si,
    format_value,
    without_negative_zero,
)
from labapp.presentation.stability import stability_sentence
from labapp.presentation.summary import headline
from labapp.presentation.tables import Rows
from labapp.report.events import NOT_RECORDED, format_time

HEADING = "What journals ask for"
NOTE = "These are of the scans that count. Add what is not recorded from your own notes."
_MOST_ANSWERS = 4
_JUST_BEFORE = 60.0  # s from the end of a hold to the scan that it prepares for


def checklist_rows(summary: Summary) -> Rows:
    """Each question and its answer."""
    scans = summary.scans
    return [
        ["Area", _span(scans, lambda scan: scan.fit.area, "{:g} cm²".format)],
        ["Mask, and how the area was found", NOT_RECORDED],
        ["Scan directions", _tally(scans, lambda scan: scan.curve.direction)],
        ["Order of the scans", _tally(scans, _order)],
        ["Voltage range", _voltage_range(scans)],
        [
            "Scan rate",
            _span(scans, lambda scan: scan.curve.scan_rate, lambda rate: f"{rate:.2g} V/s"),
        ],
        ["Dwell at each point", _span(scans, _dwell, lambda seconds: format_si(seconds, "s", 2))],
        ["Preconditioning: bias", _tally(scans, _pre_bias)],
        ["Preconditioning: soaking", _soaking(summary)],
        ["Stabilised output", _stabilised(summary)],
        ["Hysteresis index", _span(scans, lambda scan: scan.fit.hysteresis_index, _shown_as(HYSTERESIS))],
        ["Irradiance", _span(scans, lambda scan: scan.fit.irradiance, _shown_as("irradiance"))],
        ["Calibration of the light", _tally(scans, _calibration)],
        ["Spectral mismatch factor", _span(scans, lambda scan: scan.fit.spectral_mismatch, "{:.4f}".format)],
        ["Lamp and its class", NOT_RECORDED],
        ["Temperature", _span(scans, lambda scan: scan.fit.temperature, _shown_as("temperature"))],
        ["Atmosphere", NOT_RECORDED],
        ["Number of cells", headline(summary)],
        ["Stability", _stability(summary)],
        ["Jsc from the EQE", NOT_RECORDED],
        ["Independent certification", NOT_RECORDED],
    ]


def _shown_as(name: str) -> Callable[[float], str]:
    return lambda value: format_value(name, value)


def _span(
    scans: Sequence[Scan], value_of: Callable[[Scan], float | None], show: Callable[[float], str]
) -> str:
    """From the lowest to the highest, and for how many it is unknown."""
    known = [value for scan in scans if (value := value_of(scan)) is not None]
    if not known:
        return NOT_RECORDED
    span = " to ".join(dict.fromkeys(map(show, (min(known), max(known)))))
    lacking = len(scans) - len(known)
    return f"{span}; {NOT_RECORDED} for {counted(lacking, 'scan')}" if lacking else span


def _tally(scans: Iterable[Scan], answer_of: Callable[[Scan], str]) -> str:
    """The answer, or if the scans differ, each with its count. "" stands for unknown."""
    answers = Counter(answer_of(scan) or NOT_RECORDED for scan in scans)
    if len(answers) <= 1:
        return next(iter(answers), NOT_RECORDED)
    return listed(
        (f"{answer} ({counted(count, 'scan')})" for answer, count in answers.items()), _MOST_ANSWERS
    )


def _order(scan: Scan) -> str:
    curve, partner = scan.curve, scan.curve.partner
    if partner is None:
        return "single scans" if "sweep" in curve.setup else ""
    if np.isnan(curve.started - partner.started):
        return ""
    first, second = sorted((curve, partner), key=lambda one: one.started)
    return f"{first.direction}, then {second.direction}"


def _voltage_range(scans: Sequence[Scan]) -> str:
    voltages = [scan.fit.device_points(scan.curve.voltage, scan.curve.current)[0] for scan in scans]
    if not voltages:
        return NOT_RECORDED
    valid = np.concatenate(voltages)
    valid = valid[valid_readings(valid, valid)]
    return f"{without_negative_zero(valid.min(), 2):.2f} to {valid.max():.2f} V"


def _dwell(scan: Scan) -> float | None:
    """The usual time from one point to the next [s]."""
    steps = np.empty(0) if scan.curve.time is None else np.abs(np.diff(scan.curve.time))
    steps = steps[steps > 0]
    return float(np.median(steps)) if steps.size else None


def _pre_bias(scan: Scan) -> str:
    sweep = scan.curve.setup.get("sweep")
    if sweep is None:
        return ""
    if not sweep.get("pre_bias_time"):
        return "none"
    level = sweep.get("pre_bias")
    where = "Voc" if level in (None, "voc") else f"{level:g} V"
    return f"{format_duration(sweep['pre_bias_time'])} at {where} before the scan"


def _soaking(summary: Summary) -> str:
    """The hold that ended just before each scan. Time that a cell spent lit but unconnected is not known."""
    holds = {id(scan): device.holds for device in summary.devices for scan in device.scans.values()}

    def hold_before(scan: Scan) -> str:
        before = [hold for hold in holds[id(scan)] if 0 <= scan.curve.started - hold.end <= _JUST_BEFORE]
        return f"{before[-1].name} for {format_duration(round(before[-1].duration))}" if before else ""

    return _tally(summary.scans, hold_before)


def _calibration(scan: Scan) -> str:
    if is_irradiance_typed_in(scan):
        return "none: the irradiance was typed in"
    if setting := lamp_setting_of(scan.curve):
        return f"set with a reference cell on {format_time(setting['time'])}"
    sensor = scan.curve.setup.get("bench", {}).get("sensors", {}).get("irradiance")
    return f"read by a sensor ({sensor['kind'].replace('-', ' ')})" if sensor else ""


def _stabilised(summary: Summary) -> str:
    """The best device's first."""
    best = summary.best
    devices = sorted(summary.devices, key=lambda device: device is not best)
    results = [
        f"{device.name} {steady_value(result)} {METHOD_NAMES[result.method]}, over {format_duration(result.duration)}"
        for device in devices
        for result in device.steady.values()
    ]
    return _first_few(results)


def _first_few(results: Sequence[str]) -> str:
    rest = len(results) - _MOST_ANSWERS
    return "; ".join(results[:_MOST_ANSWERS]) + (f"; and {rest:,} more" if rest > 0 else "") or NOT_RECORDED


def _stability(summary: Summary) -> str:
    """The longest tests first. Where no T80 was sought, only how long the tracking lasted."""
    found = [one for device in summary.devices for one in device.stability]
    if found:
        found.sort(key=lambda one: -one.duration)
        return _first_few([stability_sentence(one) for one in found])
    durations = [
        sum(hold.duration for hold in device.holds if hold.is_tracking) for device in summary.devices
    ]
    durations = [duration for duration in durations if duration]
    if not durations:
        return NOT_RECORDED
    return f"{counted(len(durations), 'device')} tracked at maximum power, for up to {format_duration(max(durations))}"
