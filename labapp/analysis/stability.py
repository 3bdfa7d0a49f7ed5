"""Normalised power against time for each device of a run, with T95 and T80."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np

from fitting.arrays import Array, Mask
from fitting.constants import STC_TEMPERATURE
from fitting.curvefit.conditions import DARK_IRRADIANCE
from fitting.datasheet import Datasheet
from fitting.errors import InputError, suggestion
from fitting.over_time.decay import Trend, trend_of
from labapp.analysis.failures import Failures
from labapp.analysis.scans import Scan, scans_by_specimen
from labapp.analysis.steady_state import seeks_steady_state, steady_state
from labapp.core.hold import TRACKED, Hold
from labapp.core.selection import Selection
from labapp.core.specimen import Specimen, names_of
from labapp.storage.snapshot import Snapshot

Reference = Literal["initial", "peak"]
REFERENCES = ("initial", "peak")
_FEWEST = 3  # readings of a series
_START_UP = 60.0  # s of a hold, in which the tracker finds the maximum and the cell forgets its last bias
_START_UP_READINGS = 20
_MOST_START_UP = 0.2  # of the whole series
_MOST_START_UP_READINGS = 0.05  # likewise
_EARLY_MISS = 0.015  # of the power: what a tracker may still miss in its first minute
_WEAK_LIGHT = 0.4  # of the strong light of the series
_NIGHT = 0.1  # of the typical power, where no light is logged
_STRONG = 90  # percentile
_LIGHT_STEP = 0.05  # in ln G, between two readings that show how the efficiency follows the light
_FEWEST_STEPS = 5
_LIGHT_EXPONENTS = (-0.1, 0.15)  # of the efficiency; from a hot module's to a shunted cell's
_VARIED_LIGHT = 0.2
_VARIED_TEMPERATURE = 5.0  # K
_NOTABLE = 0.02  # of the initial value: a rise, a burn-in or a recovery
_BURN_IN_SHARE = 0.1  # of the time
_BURN_IN_RATE = 3.0  # times the later one
WELL_KNOWN = 0.02  # of T80
_GAP = 5.0  # usual intervals


class StabilityFlag(StrEnum):
    """What bears on a stability's times."""

    LOST = "lost"
    UNCERTAIN = "uncertain"
    ROSE = "rose"
    BURN_IN = "burn_in"
    WITHIN_BURN_IN = "within_burn_in"
    RECOVERED = "recovered"
    IN_A_GAP = "in_a_gap"
    FIRST_LEFT_OUT = "first_left_out"
    LAST_LEFT_OUT = "last_left_out"
    LIGHT_NOT_LOGGED = "light_not_logged"
    LIGHT_VARIED = "light_varied"
    TEMPERATURE_VARIED = "temperature_varied"
    NOT_SETTLED = "not_settled"


@dataclass(frozen=True, eq=False, kw_only=True)
class Stability:
    """One device's power over time, from one kind of measurement.

    Attributes
    ----------
    name : str
        What tables call the device.
    device, substrate, group, sample : str
        As in its curves and holds.
    source : str
        "tracking", "steady states", "reverse scans", "forward scans", or such as "hold at 0.9 V".
        Scans in A/cm² are such as "reverse scans per area".
    started : float
        The first reading's time, from which all other times count. Nights and pauses count too. [s since 1970]
    duration : float
        To the last reading that counts. [s]
    reference : {"initial", "peak", "burn-in"}
        Which value of the smoothed power is 100 %: that at the start, the highest, or that at the end of burn-in.
    reference_time, initial : float
        When that was, and the power then. [s, W]
    is_density : bool
        Whether `initial` is in W/cm² instead, as from curves in A/cm² with no area.
    irradiance : float or None
        The one that all powers are scaled to. [W/m²]
    t95, t80 : float or None
        When the smoothed power first fell to 95 % and to 80 %. None if not reached, or not before the device
        was lost: nothing is extrapolated. [s]
    t95_uncertainty, t80_uncertainty : float or None
        What the readings' noise and spacing leave open, at about 95 %. Infinite if the power never fell
        clearly below the level. [s]
    t95_unconfirmed, t80_unconfirmed : float or None
        For a level that is not reached: by when it was, if a first or last reading that is left out is true. [s]
    lost_at : float or None
        When the device was first found dead, or was refused, if it has given no power since. [s]
    final, peak : float
        The last and the highest smoothed power, over `initial`.
    flags : tuple of str
        "lost", "uncertain" (T80, by over 2 %), "rose", "burn_in", "recovered", "in_a_gap", "first_left_out",
        "last_left_out", "light_not_logged", "light_varied", "temperature_varied", and "not_settled" if any of
        its steady states did not. "within_burn_in" if it ended before the burn-in did, and so refers to its start.
    simulated : bool
        Whether it came from the simulator.
    time, power : ndarray
        The readings over `initial`; where they are many, the medians of neighbours. [s, unitless]
    line_time, line : ndarray
        The smoothed power likewise.
    """

    name: str
    device: str
    substrate: str
    group: str
    sample: str
    source: str
    started: float
    duration: float
    reference: str
    reference_time: float
    initial: float
    irradiance: float | None
    t95: float | None
    t80: float | None
    t95_uncertainty: float | None = None
    t80_uncertainty: float | None = None
    t95_unconfirmed: float | None = None
    t80_unconfirmed: float | None = None
    is_density: bool = False
    lost_at: float | None = None
    final: float
    peak: float
    flags: tuple[str, ...]
    simulated: bool
    time: Array = field(repr=False)
    power: Array = field(repr=False)
    line_time: Array = field(repr=False)
    line: Array = field(repr=False)


class _Readings(NamedTuple):
    """Times [s], powers [W], irradiances [W/m²] and temperatures [°C]: those of a hold, or one of a scan."""

    time: Array
    power: Array
    irradiance: Array
    temperature: Array


@dataclass
class _Series:
    module: Datasheet | None
    is_density: bool = False
    parts: list[_Readings] = field(default_factory=list)
    flags: set[StabilityFlag] = field(default_factory=set)
    lost: float | None = None  # s since 1970


def stabilities_of(
    snapshot: Snapshot,
    reference: Reference = "initial",
    burn_in: float = 0.0,
    only: str | Sequence[str] | None = None,
) -> list[Stability]:
    """One for each device and kind of measurement with three readings or more, or lost. See `labapp.stability`."""
    if reference not in REFERENCES:
        raise InputError(f"There is no reference '{reference}'. {suggestion(str(reference), REFERENCES)}")
    if not (isinstance(burn_in, Real) and 0 <= burn_in < math.inf):
        raise InputError(f"The burn-in is a time of 0 s or more, not {burn_in!r}.")
    if burn_in and reference == "peak":
        raise InputError("Refer either to the peak or to the end of burn-in.")
    series = _gathered(snapshot)
    specimens = list(dict.fromkeys(specimen for specimen, _ in series))
    names = dict(zip(specimens, names_of(specimens), strict=True))
    if only is not None:
        selection = Selection(only=only)
        selection.require_names_met({name for one in specimens for name in selection.names_met_by(one)})
        series = {key: one for key, one in series.items() if selection.names_met_by(key[0])}
    found = [
        _stability(names[specimen], specimen, source, one, reference, burn_in)
        for (specimen, source), one in series.items()
    ]
    order = {name: place for place, name in enumerate(names.values())}
    return sorted(filter(None, found), key=lambda one: (order[one.name], one.source))


def _gathered(snapshot: Snapshot) -> dict[tuple[Specimen, str], _Series]:
    series: dict[tuple[Specimen, str], _Series] = {}
    all_scans = scans_by_specimen(snapshot, densities=True)
    for specimen, scans in all_scans.items():
        for scan in scans:
            if not scan.in_unsteady_light:
                curve = scan.outline
                key = specimen, f"{curve.direction} scans{' per area' if curve.is_density else ''}".strip()
                series.setdefault(key, _Series(curve.module, curve.is_density)).parts.append(_of_scan(scan))
    for hold in snapshot.each_hold():
        for source, readings, flags in _of_hold(hold):
            one = series.setdefault((hold.specimen, source), _Series(hold.module))
            one.parts.append(readings)
            one.flags |= flags
    _note_losses(series, Failures(snapshot, (scan.outline for scans in all_scans.values() for scan in scans)))
    return series


def _note_losses(series: dict[tuple[Specimen, str], _Series], failures: Failures) -> None:
    """A device is lost at its first failure after the last power that any of its series shows."""
    last_alive: dict[Specimen, float] = {}
    for (specimen, _), one in series.items():
        time, power, _, _ = np.concatenate([np.array(part) for part in one.parts], axis=1)
        latest = float(time[_has_power(power)].max(initial=-math.inf))
        last_alive[specimen] = max(latest, last_alive.get(specimen, -math.inf))
    for (specimen, _), one in series.items():
        one.lost = failures.first_after(specimen, last_alive[specimen])


def _has_power(power: Array) -> Mask:
    return np.asarray(power > _NIGHT * np.percentile(power, _STRONG))


def _of_scan(scan: Scan) -> _Readings:
    return _Readings(*np.array([[scan.outline.started], [scan.pmp], [scan.irradiance], [scan.temperature]]))


def _of_hold(hold: Hold) -> Iterator[tuple[str, _Readings, set[StabilityFlag]]]:
    """Nothing for a hold that gives no power by its nature."""
    if seeks_steady_state(hold):
        found = steady_state(hold)
        if found.outcome in ("complete", "timeout"):
            values = [found.time, found.pmp, found.irradiance or math.nan, hold.temperature[-1]]
            doubts = set() if found.settled else {StabilityFlag.NOT_SETTLED}
            yield "steady states", _Readings(*np.array(values)[:, None]), doubts
    elif hold.at not in ("voc", "isc") and hold.is_valid.any():
        columns = (hold.time, hold.power, hold.irradiance, hold.temperature)
        source = "tracking" if hold.at == TRACKED else f"hold at {hold.at} V"
        yield source, _Readings(*(column[hold.is_valid] for column in columns)), set()


def _without_start_ups(parts: list[_Readings], readings: int) -> _Readings:
    """All in order of time, but for the first moments of each hold, and that many of its `readings`."""
    span = max(part.time[-1] for part in parts) - min(part.time[0] for part in parts)
    kept = []
    for part in parts:
        since = part.time - part.time[0]
        searching = since[min(readings, since.size - 1)]
        if len(parts) >= _FEWEST and since[-1] < 2 * max(_START_UP, searching):
            # It is nearly all start-up, so only its end compares with the others'.
            kept.append(np.median(np.array(part)[:, since >= 2 * since[-1] / 3], axis=1, keepdims=True))
        else:
            start_up = max(
                min(_START_UP, _MOST_START_UP * span), min(searching, _MOST_START_UP_READINGS * span)
            )
            kept.append(np.array(part)[:, since >= min(start_up, since[-1] / 2)])
    joined = np.concatenate(kept, axis=1)
    return _Readings(*joined[:, np.argsort(joined[0], kind="stable")])


def _in_like_light(readings: _Readings) -> tuple[Mask, Array, float | None, set[StabilityFlag]]:
    """Which readings count, their powers at one irradiance, that irradiance, and the doubts."""
    _, power, irradiance, _ = readings
    is_lit = irradiance > DARK_IRRADIANCE
    if np.isfinite(irradiance).mean() < 0.5 or not is_lit.any():
        is_lit[:] = False
    if not is_lit.any() or np.nanmax(irradiance) == np.nanmin(irradiance):
        # With nothing to tell the light by, it was night if the power came back.
        has_power = _has_power(power)
        counts = has_power | (np.cumsum(has_power[::-1])[::-1] == 0)
        stated = float(irradiance[is_lit][0]) if is_lit.any() else None
        return counts, power[counts], stated, {StabilityFlag.LIGHT_NOT_LOGGED}
    counts = irradiance >= _WEAK_LIGHT * np.percentile(irradiance[is_lit], _STRONG)
    light = irradiance[counts]
    typical = float(np.median(light))
    scaled = power[counts] * typical / light
    low, high = np.percentile(light, [5, 95])
    if high - low <= _VARIED_LIGHT * typical:
        return counts, scaled, typical, set()
    return (
        counts,
        scaled * (typical / light) ** _light_exponent(light, scaled),
        typical,
        {StabilityFlag.LIGHT_VARIED},
    )


def _light_exponent(light: Array, scaled: Array) -> float:
    """k in efficiency ∝ G^k, from changes of light that are too quick for the device to have aged."""
    stride = 1 + light.size // 1000
    has_power = scaled > 0
    of_light, of_power = (np.diff(np.log(values[has_power][::stride])) for values in (light, scaled))
    large = max(float(np.percentile(np.abs(of_light), 80)), _LIGHT_STEP) if of_light.size else 0.0
    ratios = [of_power[chosen] / of_light[chosen] for chosen in (of_light >= large, of_light <= -large)]
    if min(map(len, ratios)) < _FEWEST_STEPS:
        return 0.0
    # Ageing adds to the ratio as the light falls what it takes away as the light rises.
    return float(np.clip(np.mean([np.median(one) for one in ratios]), *_LIGHT_EXPONENTS))


def _at_like_temperature(power: Array, temperature: Array, module: Datasheet | None) -> tuple[Array, bool]:
    """The powers at the median temperature, by the datasheet's coefficient; and whether one is lacking."""
    known = temperature[np.isfinite(temperature)]
    if not known.size or np.ptp(np.percentile(known, [5, 95])) <= _VARIED_TEMPERATURE:
        return power, False
    if module is None or module.gamma_pmp is None:
        return power, True
    typical = float(np.median(known))
    rated = module.pmp + module.gamma_pmp * (np.nan_to_num(temperature, nan=typical) - STC_TEMPERATURE)
    return power * (module.pmp + module.gamma_pmp * (typical - STC_TEMPERATURE)) / rated, False


def _stability(
    name: str, specimen: Specimen, source: str, series: _Series, reference: str, burn_in: float
) -> Stability | None:
    """Between readings that are far apart, what is left out as the tracker's search may hide a burn-in."""
    course = partial(_course, name, specimen, source, series, reference, burn_in)
    found = course(_START_UP_READINGS)
    if found is None:
        return None
    first = min(series.parts, key=lambda part: part.time[0]).time
    has_long_search = first[:_START_UP_READINGS][-1] - first[0] > _START_UP
    if found.t95 and has_long_search and (whole := course(0)):
        found = replace(
            found,
            t95_uncertainty=_widened(found.t95, found.t95_uncertainty, whole.t95, whole.t95_uncertainty),
            t80_uncertainty=_widened(found.t80, found.t80_uncertainty, whole.t80, whole.t80_uncertainty),
        )
    flags = set(found.flags)
    if found.t80_unconfirmed or (found.t80_uncertainty or 0.0) > WELL_KNOWN * (found.t80 or 0.0):
        flags.add(StabilityFlag.UNCERTAIN)
    return replace(found, flags=tuple(str(flag) for flag in StabilityFlag if flag in flags))


def _widened(
    time: float | None, spread: float | None, other: float | None, its_spread: float | None
) -> float | None:
    """A `time`'s `spread`, out to an `other` that is clearly earlier. A search would make that later. All in s."""
    if time is None or spread is None or other is None or other >= time - spread:
        return spread
    return time - other + (its_spread or 0.0)


def _course(
    name: str,
    specimen: Specimen,
    source: str,
    series: _Series,
    reference: str,
    burn_in: float,
    searching: int,
) -> Stability | None:
    """Without the first `searching` readings of each hold."""
    readings = _without_start_ups(series.parts, searching)
    counts, power, irradiance, flags = _in_like_light(readings)
    time = readings.time[counts]
    if (
        np.unique(time).size < (_FEWEST if series.lost is None else 1)
        or not np.percentile(power[: max(power.size // 10, _FEWEST)], _STRONG) > 0
    ):
        return None
    power, is_uncorrected = _at_like_temperature(power, readings.temperature[counts], series.module)
    started = float(min(part.time[0] for part in series.parts) if counts[0] else time[0])
    trend = trend_of(time - started, power)
    if burn_in >= trend.line_time[-1]:
        flags.add(StabilityFlag.WITHIN_BURN_IN)
        burn_in = 0.0  # it did not outlast that, and must not vanish from among those that did
    reference_time = float(trend.line_time[trend.line.argmax()]) if reference == "peak" else float(burn_in)
    initial = trend.at(reference_time)
    times = {share: trend.time_to(share * initial, reference_time) for share in (0.95, 0.8)}
    is_early = source == "tracking" and max(time[0] - started, reference_time) < _START_UP
    missed = _EARLY_MISS if is_early else 0.0
    spreads = {
        share: trend.uncertainty_of(when, reference_time, missed) for share, when in times.items() if when
    }
    unconfirmed = {
        share: trend.unconfirmed_time_to(share, reference_time, from_first=not burn_in)
        for share, when in times.items()
        if when is None
    }
    flags |= series.flags | _flags_of_course(trend, initial, reference_time, times)
    if series.lost is not None:
        flags.add(StabilityFlag.LOST)
    if is_uncorrected:
        flags.add(StabilityFlag.TEMPERATURE_VARIED)
    return Stability(
        name=name,
        device=specimen.device,
        substrate=specimen.substrate,
        group=specimen.group,
        sample=specimen.sample,
        source=source,
        started=started,
        duration=float(time[-1] - started),
        reference="burn-in" if burn_in else reference,
        reference_time=reference_time,
        initial=initial,
        irradiance=irradiance,
        t95=times[0.95],
        t80=times[0.8],
        t95_uncertainty=spreads.get(0.95),
        t80_uncertainty=spreads.get(0.8),
        t95_unconfirmed=unconfirmed.get(0.95),
        t80_unconfirmed=unconfirmed.get(0.8),
        is_density=series.is_density,
        lost_at=None if series.lost is None else series.lost - started,
        final=float(trend.line[-1] / initial),
        peak=float(trend.line.max() / initial),
        flags=tuple(flags),
        simulated=specimen.is_simulated,
        time=trend.time,
        power=trend.values / initial,
        line_time=trend.line_time,
        line=trend.line / initial,
    )


def _flags_of_course(
    trend: Trend, initial: float, since: float, times: dict[float, float | None]
) -> set[StabilityFlag]:
    """`times` [s] are those at which the power fell to each share of `initial`, its value at the time `since`."""
    end = float(trend.line_time[-1])
    line = trend.line / initial
    early_end = since + _BURN_IN_SHARE * (end - since)
    early_loss = math.log(initial / trend.at(early_end))
    later_loss = math.log(trend.at(early_end) / trend.at(end))
    reached = {share: when for share, when in times.items() if when is not None}
    intervals = np.diff(trend.time)
    crossed_in = [intervals[np.searchsorted(trend.time[1:-1], when)] for when in reached.values()]
    holds = {
        StabilityFlag.ROSE: line[trend.line_time >= since].max() > 1 + _NOTABLE,
        StabilityFlag.BURN_IN: early_loss > max(_NOTABLE, _BURN_IN_RATE * later_loss * _BURN_IN_SHARE),
        StabilityFlag.RECOVERED: any(
            line[trend.line_time >= when].max() > share + _NOTABLE for share, when in reached.items()
        ),
        StabilityFlag.IN_A_GAP: any(interval > _GAP * np.median(intervals) for interval in crossed_in),
        StabilityFlag.FIRST_LEFT_OUT: trend.first_left_out,
        StabilityFlag.LAST_LEFT_OUT: trend.last_left_out,
    }
    return {flag for flag, is_so in holds.items() if is_so}
