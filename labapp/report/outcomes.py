"""The results that a report states: of one curve, or the mean of those that may be averaged."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev

import numpy as np

from fitting.comparison import DEFAULT_METHODS, Comparison
from fitting.comparison.rating import Rating
from fitting.constants import STC_IRRADIANCE, STC_TEMPERATURE
from fitting.curvefit.flags import MISFIT_FLAGS, Flag
from fitting.errors import InputError
from fitting.metrology.budget import Uncertainty
from fitting.metrology.conformity import casts_doubt
from fitting.sensor_check.fits import offer_of_trust
from labapp.analysis.comparison import compare
from labapp.analysis.repeats import Repeats, mean_of_sweeps
from labapp.analysis.uncertainty import uncertainty
from labapp.core.curve import Curve
from labapp.core.specimen import imported_from, specimen_of
from labapp.exchange.entries import Entry
from labapp.presentation.numbers import counted
from labapp.report.survey import Device, Series
from labapp.report.trends import has_drifted

# Sweeps that scatter by more [%, standard deviation of Pmp] are not repeats of one measurement.
_MOST_SCATTER = 3.0
_MOST_SCATTER_IF_UNNAMED = 1.0
_MOST_LISTED_SINGLY = 24
_LEAST_LIGHT = 0.7  # of the brightest sweep's or of STC, for a part in the mean
_KELVIN_PER_SUN = 50.0  # weighs temperature against light in the distance from STC
_MOST_NUMBERS = 8
_SWEEP_COUNT = re.compile(r"(#|\b(curve|sweep|scan|cycle)[ _]?)\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Outcome:
    """One result of a report.

    Attributes
    ----------
    entries
        The curves that it rests on.
    comparison
        Of the last of them. Its message says why there are no values at STC.
    measured, stc
        The results with their uncertainty, where known.
    rated
        What is judged against the nameplate.
    label
        What tells it from the report's others.
    basis
        Which curves it rests on, and why, in sentences.
    """

    entries: Sequence[Entry]
    comparison: Comparison
    measured: Uncertainty | None
    stc: Uncertainty | None
    rated: Rating | Repeats | None
    label: str = ""
    basis: str = ""

    @property
    def curve(self) -> Curve:
        return self.entries[-1].curve

    @property
    def is_density(self) -> bool:
        return self.entries[-1].fit.is_density

    @property
    def is_corrected(self) -> bool:
        return "correction" in self.curve.setup


def curve_numbers(numbers: Sequence[int]) -> str:
    """As in "curve 3", "curves 3, 7" or "40 curves"."""
    if len(numbers) > _MOST_NUMBERS:
        return counted(len(numbers), "curve")
    return f"{'curves' if numbers[1:] else 'curve'} {', '.join(map(str, numbers))}"


def outcome_of_curve(entry: Entry, *, with_methods: bool = False) -> Outcome:
    curve, fit = entry.curve, entry.fit
    if curve.module is None:
        comparison = Comparison(fit, message="There are no values at STC, as the device has no datasheet.")
    else:
        try:
            methods = DEFAULT_METHODS if with_methods else ()
            comparison = compare(curve, fit=fit, methods=methods, trust_sensors=entry.trust_sensors)
        except InputError as reason:
            comparison = Comparison(fit, message=str(reason))
    # How to override the check is advice for the operator, not for the customer.
    comparison = replace(
        comparison, message=comparison.message.replace(offer_of_trust(comparison.sensors), "")
    )
    rating = comparison.stc
    measured = comparison.uncertainty or uncertainty(curve, fit)
    return Outcome([entry], comparison, measured, rating.uncertainty if rating else None, rating)


def name_of(curve: Curve) -> str:
    """What a table calls its device."""
    specimen = specimen_of(curve)
    holder = specimen.substrate or specimen.sample
    is_told_already = not specimen.device or holder in specimen.device
    return specimen.name if is_told_already else f"{holder}/{specimen.name}"


def outcomes_of_device(device: Device) -> list[Outcome]:
    """One for each series, unless its sweeps turn out not to be repeats."""
    name = name_of(device.example)
    if not device.series:
        count = device.without_result.count
        basis = f"None of the {count:,} curves is lit, complete and has a maximum power." if count > 1 else ""
        entries = device.without_result.entries
        last = outcome_of_curve(entries[-1]).comparison
        return [Outcome(entries, last, None, None, None, name, basis)]
    firsts = [series.entries[0].curve for series in device.series.values()]
    benches = list(dict.fromkeys(str(curve.setup.get("instruments")) for curve in firsts))
    outcomes = []
    for series, first in zip(device.series.values(), firsts, strict=True):
        parts = [name]
        if len({curve.direction for curve in firsts}) > 1:
            parts.append(first.direction or "direction unknown")
        if len(benches) > 1:
            parts.append(f"bench {benches.index(str(first.setup.get('instruments'))) + 1}")
        if "correction" in first.setup:
            parts.append("corrected")
        outcomes += [
            replace(one, label=", ".join(filter(None, [*parts, one.label]))) for one in _of_series(series)
        ]
    return outcomes


def _of_series(series: Series) -> list[Outcome]:
    entries = series.entries
    if len(entries) == 1:
        return [replace(outcome_of_curve(entries[0]), basis=f"Curve {entries[0].number}.")]
    if series.count <= _MOST_LISTED_SINGLY and len({_name_in_file(entry.curve) for entry in entries}) > 1:
        return _singly(entries, "Its file names the curves differently, so they may be of several devices.")
    chosen, left_out = _worth_averaging(entries)
    nearest = min(chosen, key=_distance_from_stc)
    if len(chosen) == 1:
        return [replace(outcome_of_curve(nearest), basis=f"Curve {nearest.number}. {left_out}")]
    try:
        repeats = mean_of_sweeps(
            [entry.curve for entry in chosen],
            fits=[entry.fit for entry in chosen],
            trust_sensors=nearest.trust_sensors,
        )
    except InputError:  # their uncertainty is unknown
        repeats = Repeats(None)
    if repeats.measured is None and repeats.stc is None:
        basis = f"Curve {nearest.number}, the nearest to STC. These sweeps differ too much for a mean."
        return [replace(outcome_of_curve(nearest), basis=basis)]

    curve = chosen[0].curve
    is_named = (
        bool(curve.sample or curve.device) and "import" not in curve.setup
    )  # files name samples loosely
    scatter = _scatter_percent(repeats, chosen)
    if scatter > (_MOST_SCATTER if is_named else _MOST_SCATTER_IF_UNNAMED):
        return _not_averaged(series, chosen[-1], scatter, is_named=is_named)
    sentences = [f"Mean of {counted(len(chosen), 'sweep')}."]
    if series.count > len(entries):
        sentences.append(f"Of the {series.count:,} in all, {len(entries)} were taken, evenly spaced.")
    sentences += [left_out, repeats.message]
    powers = np.array([entry.fit.pmp for entry in chosen], dtype=float)
    if repeats.measured and has_drifted(powers):
        change = 100 * (powers[-1] / powers[0] - 1)
        sentences.append(f"Pmp as measured was not steady: {change:+.1f} % from the first sweep to the last.")
    if not curve.sample and not curve.device:
        sentences.append(
            "No sample name was recorded; as the sweeps agree, they are taken to be of one device."
        )
    last = outcome_of_curve(chosen[-1]).comparison
    comparison = replace(last, warnings=[*last.warnings, *repeats.flags])
    rated = repeats if repeats.stc else None
    return [
        Outcome(
            chosen, comparison, repeats.measured, repeats.stc, rated, "", " ".join(filter(None, sentences))
        )
    ]


def _worth_averaging(entries: list[Entry]) -> tuple[list[Entry], str]:
    """Without the dim sweeps, nor the doubtful unless most are; and a sentence on those left out."""
    brightest = min(max(entry.fit.irradiance or 0 for entry in entries), STC_IRRADIANCE)
    dim = [entry for entry in entries if (entry.fit.irradiance or 0) < _LEAST_LIGHT * brightest]
    bright = [entry for entry in entries if (entry.fit.irradiance or 0) >= _LEAST_LIGHT * brightest]
    doubtful = [entry.number for entry in bright if _is_doubtful(entry)]
    if 2 * len(doubtful) > len(bright):
        doubtful = []
    reasons = []
    if dim:
        numbers = curve_numbers([entry.number for entry in dim])
        reasons.append(f"{numbers}, not known to be at {_LEAST_LIGHT * brightest:.0f} W/m² or more")
    if doubtful:
        reasons.append(f"{curve_numbers(doubtful)}, with a warning")
    chosen = [entry for entry in bright if entry.number not in doubtful]
    return chosen, f"Left out: {'; '.join(reasons)}." if reasons else ""


def _is_doubtful(entry: Entry) -> bool:
    flags = entry.fit.flags
    return casts_doubt(flags) or not (MISFIT_FLAGS | {Flag.NOISY}).isdisjoint(flags)


def _distance_from_stc(entry: Entry) -> float:
    irradiance, temperature = entry.fit.irradiance or 0, entry.fit.temperature
    warming = 0 if temperature is None else temperature - STC_TEMPERATURE
    return abs(irradiance / STC_IRRADIANCE - 1) + abs(warming) / _KELVIN_PER_SUN


def _scatter_percent(repeats: Repeats, entries: Sequence[Entry]) -> float:
    """The standard deviation of Pmp, without what the light explains."""
    if repeats.stc and repeats.stc.count == len(entries):
        return repeats.stc.spread_percent["pmp"]
    if repeats.measured is None:
        return repeats.stc.spread_percent.get("pmp", 0.0) if repeats.stc else 0.0
    yields = [(entry.fit.pmp or 0) / (entry.fit.irradiance or 1) for entry in entries]
    return 100 * stdev(yields) / fmean(yields)


def _not_averaged(series: Series, last: Entry, scatter: float, *, is_named: bool) -> list[Outcome]:
    """A row for each sweep if they may be of several devices; else the latest state of the one."""
    reason = f"Pmp scatters by {scatter:.1f} % between the sweeps, so they are not averaged."
    if is_named or series.count > _MOST_LISTED_SINGLY:
        return [replace(outcome_of_curve(last), basis=f"Curve {last.number}, the latest to count. {reason}")]
    return _singly(series.entries, reason)


def _singly(entries: Sequence[Entry], reason: str) -> list[Outcome]:
    return [
        replace(
            outcome_of_curve(entry),
            label=_name_in_file(entry.curve) or f"curve {entry.number}",
            basis=f"Curve {entry.number}. {reason}",
        )
        for entry in entries
    ]


def _name_in_file(curve: Curve) -> str:
    """What another program's file calls it, such as a pixel's name, without any count of sweeps."""
    file = "" if curve.device else imported_from(curve)
    return _SWEEP_COUNT.sub("", curve.name.removeprefix(file)).strip(": ") if file else ""
