"""A device's power in steady state, worked out from a hold's readings, and set beside its scans.

Nothing here is stored: the same readings and settings always give the same result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial

from fitting.arrays import Array
from fitting.curvefit.conditions import DARK_IRRADIANCE
from fitting.curvefit.per_area import efficiency
from fitting.over_time.drift import judge_drift
from labapp.analysis.scans import Scan, scans_by_specimen
from labapp.core.hold import Hold
from labapp.core.light import has_stale_lamp_setting, stated_irradiance_of
from labapp.storage.holds import RowNumbers
from labapp.storage.snapshot import Snapshot

Method = Literal["tracking", "asymptotic"]
LARGEST_GAP = 1.0
"""By more than this [%], a scan's Pmp disagrees with the steady state."""
_OLDEST_SCAN = 3600.0  # s from the hold
_MOST_LIGHT_CHANGE = 0.15  # beyond which Pmp is not proportional to the light, to within `LARGEST_GAP`
_FEWEST_FOR_A_CUBIC = 6  # levels
_MOST_SCATTER = 0.003  # of Pmp, of the levels about their fit


class SteadyFlag(StrEnum):
    """What is doubtful about a steady state."""

    NOT_SETTLED = "not_settled"
    MAXIMUM_OUTSIDE = "maximum_outside"
    LEVELS_SCATTER = "levels_scatter"
    SOURCE_LIMITED = "source_limited"
    LAMP_SETTING_STALE = "lamp_setting_stale"
    IRRADIANCE_STATED = "irradiance_stated"
    SCAN_GAP = "scan_gap"


@dataclass(frozen=True)
class Criterion:
    """Settled means a `drift` [%/min] under this, over at least a `window` [s]."""

    drift: float
    window: float


@dataclass(frozen=True)
class Level:
    """The last readings at one voltage.

    Attributes
    ----------
    voltage, power : float
        Their means. [V, W]
    irradiance : float
        Their mean, or NaN. [W/m²]
    drift, drift_margin : float
        Of the power, allowing for the irradiance; and what noise leaves open of that. [%/min]
    is_settled : bool
        Whether the two together are under the limit.
    since, until : float
        The times of the first and last of them. [s since 1970]
    """

    voltage: float
    power: float
    irradiance: float
    drift: float
    drift_margin: float
    is_settled: bool
    since: float
    until: float

    @property
    def time(self) -> float:
        """Their middle [s since 1970]."""
        return (self.since + self.until) / 2

    def power_at(self, irradiance: float) -> float:
        """In proportion to another `irradiance` [W/m²]; as it is, if either is unknown. [W]"""
        ratio = irradiance / self.irradiance
        return self.power if math.isnan(ratio) else self.power * ratio


@dataclass(frozen=True)
class ScanGap:
    """A scan's Pmp beside a steady state.

    Attributes
    ----------
    curve : int
        Its number in the run.
    direction : str
        "forward" or "reverse".
    pmp : float
        As scanned. [W]
    light_factor : float
        The steady state's irradiance over the scan's; 1 if either is unknown.
    gap_percent : float
        How far Pmp times that factor is above the steady state's. [%]
    started : float
        The time of its first point. [s since 1970]
    """

    curve: int
    direction: str
    pmp: float
    light_factor: float
    gap_percent: float
    started: float

    @property
    def is_large(self) -> bool:
        """Whether the gap is over 1 %."""
        return abs(self.gap_percent) > LARGEST_GAP


@dataclass(frozen=True, kw_only=True)
class SteadyState:
    """What a "steady" step found. Unless it is `settled`, the values are only the last that were seen.

    Attributes
    ----------
    hold : int or None
        The number of the hold that has the readings.
    method : {"tracking", "asymptotic"}
        How it was sought.
    device, substrate, group, sample : str
        As in the hold.
    settled : bool
        Whether the method ran to its end, with every drift under the limit and the maximum among its voltages.
    outcome : str
        The hold's.
    pmp, vmp, imp : float
        The maximum power point. [W, V, A]
    efficiency : float or None
        As a fraction; None without an area or an irradiance.
    irradiance, area : float or None
        The effective irradiance, and the device's area. [W/m², cm²]
    drift, drift_margin, drift_limit : float
        The drift at the end, or the largest of the fitted levels'; what noise leaves open of it; its limit. [%/min]
    time : float
        When the device gave this power. [s since 1970]
    duration : float
        Of the whole hold. [s]
    levels : tuple of Level
        The voltages that were held until settled, in order: one, if by tracking. The asymptotic method ends with the
        best again, and its fit allows for the change since the first visit.
    scans : tuple of ScanGap
        For each direction, the device's last scan before the hold, or else its first after. It must be within an
        hour of the hold, and within 15 % of its light.
    flags : tuple of str
        "not_settled", "maximum_outside", "levels_scatter", "source_limited", "lamp_setting_stale",
        "irradiance_stated", and "scan_gap" if a scan is over 1 % away.
    simulated : bool
        Whether it came from the simulator.
    """

    hold: int | None
    method: Method
    device: str
    substrate: str
    group: str
    sample: str
    settled: bool
    outcome: str
    pmp: float
    vmp: float
    imp: float
    efficiency: float | None
    irradiance: float | None
    area: float | None
    drift: float
    drift_margin: float
    drift_limit: float
    time: float
    duration: float
    levels: tuple[Level, ...]
    scans: tuple[ScanGap, ...] = ()
    flags: tuple[str, ...]
    simulated: bool


def steady_states_of(snapshot: Snapshot, holds: Sequence[Hold] | None = None) -> list[SteadyState]:
    """The result of each "steady" step among `holds`, by default all of the run's, beside the run's scans."""
    wanted = list(filter(seeks_steady_state, snapshot.each_hold() if holds is None else holds))
    scans = scans_by_specimen(snapshot) if wanted else {}
    return [steady_state(hold, scans.get(hold.specimen, ())) for hold in wanted]


def seeks_steady_state(hold: Hold) -> bool:
    """Whether a "steady" step measured it, and got a valid reading."""
    return bool(hold.method and hold.is_valid.any())


def steady_state(hold: Hold, scans: Sequence[Scan] = ()) -> SteadyState:
    """The result of a hold that `seeks_steady_state`. `scans` are its device's, in the order taken."""
    criterion = Criterion(hold.settings["drift"], hold.settings["window"])
    rests = _rests(hold, criterion.window)
    power = hold.power
    levels = [
        judge_level(hold.time[rows], hold.voltage[rows], power[rows], hold.irradiance[rows], criterion)
        for rows in rests
    ]
    peak, fitted = levels[-1], levels[-1:]
    flags: list[SteadyFlag] = []
    if hold.settings["method"] == "asymptotic":
        setpoints = [float(hold.setpoint[rows[-1]]) for rows in rests]
        first_visit = setpoints.index(setpoints[-1])
        if first_visit == len(levels) - 1:
            peak, fitted, flags = _fitted_peak(levels, hold.settings["points"])
        else:
            peak, fitted, flags = _fitted_peak(_unfaded(levels, first_visit), hold.settings["points"])
            peak = replace(peak, since=levels[first_visit].since, until=levels[first_visit].until)
            fitted.append(levels[-1])
    settled = (
        hold.outcome == "complete"
        and all(level.is_settled for level in fitted)
        and SteadyFlag.MAXIMUM_OUTSIDE not in flags
    )
    if not settled:
        flags.insert(0, SteadyFlag.NOT_SETTLED)
    if any(_is_limited(hold, level) for level in fitted):
        flags.append(SteadyFlag.SOURCE_LIMITED)
    if has_stale_lamp_setting(hold.as_curve()):
        flags.append(SteadyFlag.LAMP_SETTING_STALE)
    if stated_irradiance_of(hold.as_curve()) is not None:
        flags.append(SteadyFlag.IRRADIANCE_STATED)
    gaps = _scan_gaps(hold, peak, scans)
    if any(gap.is_large for gap in gaps):
        flags.append(SteadyFlag.SCAN_GAP)
    worst = max(fitted, key=lambda level: abs(level.drift) + level.drift_margin)
    irradiance = None if math.isnan(peak.irradiance) else peak.irradiance
    return SteadyState(
        hold=hold.number,
        method=hold.settings["method"],
        device=hold.device,
        substrate=hold.substrate,
        group=hold.group,
        sample=hold.sample,
        settled=settled,
        outcome=hold.outcome,
        pmp=peak.power,
        vmp=peak.voltage,
        imp=peak.power / peak.voltage if peak.voltage else math.nan,
        efficiency=efficiency(peak.power, irradiance, hold.area),
        irradiance=irradiance,
        area=hold.area,
        drift=worst.drift,
        drift_margin=worst.drift_margin,
        drift_limit=criterion.drift,
        time=peak.time,
        duration=hold.duration,
        levels=tuple(levels),
        scans=gaps,
        flags=tuple(map(str, flags)),
        simulated=hold.is_simulated,
    )


def judge_level(time: Array, voltage: Array, power: Array, irradiance: Array, criterion: Criterion) -> Level:
    """What the readings at one voltage have come to. A change of a logged `irradiance` is not the cell's drift."""
    is_lit = irradiance > DARK_IRRADIANCE
    light = np.interp(time, time[is_lit], irradiance[is_lit]) if is_lit.any() else np.full(time.size, np.nan)
    drift = judge_drift(time, power / light if is_lit.any() else power, criterion.drift, criterion.window)
    last = slice(drift.first, None)
    return Level(
        voltage=float(voltage[last].mean()),
        power=float(power[last].mean()),
        irradiance=float(light[last].mean()),
        drift=drift.rate,
        drift_margin=drift.margin,
        is_settled=drift.is_settled,
        since=float(time[drift.first]),
        until=float(time[-1]),
    )


def _rests(hold: Hold, window: float) -> list[RowNumbers]:
    """The readings of each stay at one voltage that counts."""
    valid = np.flatnonzero(hold.is_valid)
    rests = np.split(valid, np.flatnonzero(np.diff(hold.setpoint[valid])) + 1)
    if hold.settings["method"] == "tracking":
        rests = rests[-1:]
    rests = [rows for rows in rests if np.ptp(hold.time[rows]) >= window]
    last_readings = valid[hold.time[valid] >= hold.time[valid[-1]] - window]  # of a hold that was cut short
    return rests or [last_readings]


def _is_limited(hold: Hold, level: Level) -> bool:
    """Whether the source flagged most of its readings."""
    return bool(np.median(hold.status[(hold.time >= level.since) & (hold.time <= level.until)]))


def _unfaded(levels: list[Level], first_visit: int) -> list[Level]:
    """All but the last, which repeats `first_visit`, as if read at that one's time by a cell that fades evenly."""
    earlier, again = levels[first_visit], levels[-1]
    if not (earlier.power > 0 and again.power > 0):
        return levels[:-1]
    rate = math.log(again.power_at(earlier.irradiance) / earlier.power) / (again.time - earlier.time)  # 1/s
    return [
        replace(level, power=level.power * math.exp(rate * (earlier.time - level.time)))
        for level in levels[:-1]
    ]


def _fitted_peak(levels: list[Level], points: int) -> tuple[Level, list[Level], list[SteadyFlag]]:
    """The maximum of P(V), the `points` levels nearest the best that it is fitted to, and what is wrong."""
    best = max(levels, key=lambda level: level.power_at(levels[0].irradiance))
    fitted = sorted(levels, key=lambda level: abs(level.voltage - best.voltage))[:points]
    voltage = np.array([level.voltage for level in fitted])
    power = np.array([level.power_at(best.irradiance) for level in fitted])
    if not voltage.min() < best.voltage < voltage.max():
        return best, fitted, [SteadyFlag.MAXIMUM_OUTSIDE]
    curve = Polynomial.fit(voltage, power, 3 if len(fitted) >= _FEWEST_FOR_A_CUBIC else 2)
    trials = np.linspace(voltage.min(), voltage.max(), 1001)
    top = int(curve(trials).argmax())
    if top in (0, trials.size - 1):
        return best, fitted, [SteadyFlag.MAXIMUM_OUTSIDE]
    peak = replace(best, voltage=float(trials[top]), power=float(curve(trials[top])))
    is_scattered = np.abs(power - curve(voltage)).max() > _MOST_SCATTER * abs(peak.power)
    return peak, fitted, [SteadyFlag.LEVELS_SCATTER] if is_scattered else []


def _scan_gaps(hold: Hold, peak: Level, scans: Sequence[Scan]) -> tuple[ScanGap, ...]:
    if not peak.power > 0:
        return ()
    before = [scan for scan in scans if 0 <= hold.started - scan.outline.started <= _OLDEST_SCAN]
    after = [scan for scan in scans if 0 < scan.outline.started - hold.time[-1] <= _OLDEST_SCAN]
    gaps: dict[str, ScanGap] = {}
    for scan in (*reversed(before), *after):
        factor = peak.irradiance / scan.irradiance if scan.irradiance else math.inf
        factor = 1.0 if math.isnan(factor) else factor
        if abs(factor - 1) <= _MOST_LIGHT_CHANGE and not scan.in_unsteady_light:
            direction = scan.outline.direction
            percent = 100 * (scan.pmp * factor / peak.power - 1)
            gaps.setdefault(
                direction,
                ScanGap(scan.outline.number or 0, direction, scan.pmp, factor, percent, scan.outline.started),
            )
    return tuple(gaps[direction] for direction in sorted(gaps))
