"""Sorts many curves by device and into series, in one pass and without holding them all."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fitting.curvefit.basis import single_diode_of
from fitting.curvefit.flags import Flag
from fitting.curvefit.result import has_warning
from fitting.sensor_check.rear import at_effective_irradiance
from labapp.analysis.diagnostics import DiagnosticCurves
from labapp.analysis.soundness import has_trusted_conditions, is_sound
from labapp.core.curve import Curve
from labapp.core.light import LAMP
from labapp.core.specimen import specimen_of
from labapp.exchange.entries import Entry
from labapp.presentation.calibration import amendment_sentences, calibration_warnings

Table = dict[str, np.ndarray]

MOST_DISAGREEMENTS = 6
_NUMBERS = (
    "time",
    "irradiance",
    "temperature",
    "isc",
    "voc",
    "imp",
    "vmp",
    "pmp",
    "ff",
    "resistance_series",
    "resistance_shunt",
    "hysteresis_index",
    "spectral_mismatch",
)
_FURTHER = ("curve", "effective_irradiance", "irradiance_noise", "temperature_noise")
_MARKS = ("warned", "sound", "trusted", "forward")
MOST_KEPT = 200  # curves of one series


def has_result(entry: Entry) -> bool:
    return entry.curve.complete and entry.fit.status != "dark" and (entry.fit.pmp or 0) > 0


class Series:
    """Sweeps of one device that may be averaged: in one direction, on one bench, and corrected alike or not at all.

    `count` is of them all. `entries` has them all too, or of over `MOST_KEPT` an evenly spaced choice and the last.
    """

    def __init__(self) -> None:
        self.count = 0
        self._kept: list[Entry] = []
        self._stride = 1
        self._last: Entry | None = None

    def add(self, entry: Entry) -> None:
        self._last = entry
        if self.count % self._stride == 0:
            self._kept.append(entry)
        self.count += 1
        if len(self._kept) > MOST_KEPT:
            self._kept = self._kept[::2]
            self._stride *= 2

    @property
    def entries(self) -> list[Entry]:
        assert self._last is not None
        return self._kept if self._kept[-1] is self._last else [*self._kept, self._last]


@dataclass
class Device:
    """`flags` has the numbers of the curves with each warning. `without_result` has the dark and the failed."""

    example: Curve
    series: dict[object, Series] = field(default_factory=dict)
    without_result: Series = field(default_factory=Series)
    flags: dict[str, list[int]] = field(default_factory=dict)
    rows: list[list[float]] = field(default_factory=list)
    disagreements: dict[int, str] = field(default_factory=dict)  # with the file's own results, by curve

    @cached_property
    def table(self) -> Table:
        """The columns `_NUMBERS`, `_FURTHER` and `_MARKS`, with a row for each curve."""
        names = (*_NUMBERS, *_FURTHER, *_MARKS)
        table = dict(zip(names, np.array(self.rows, dtype=float).T, strict=True))
        return table | {name: table[name].astype(bool) for name in _MARKS}

    def add(self, entry: Entry) -> None:
        curve, fit = entry.curve, entry.fit
        summary = entry.summary()
        effective = at_effective_irradiance(fit, curve.module).irradiance
        noise = _scatter(curve.irradiance), _scatter(curve.temperature)
        further = entry.number, np.nan if effective is None else effective, *noise
        marks = (
            has_warning(fit.flags),
            is_sound(fit),
            has_trusted_conditions(fit),
            curve.direction == "forward",
        )
        self.rows.append([*(summary[name] for name in _NUMBERS), *further, *marks])
        for flag in fit.flags:
            is_meant = flag == Flag.DARK and Flag.DARK_AS_DECLARED in fit.flags
            if has_warning([flag]) and not is_meant:
                self.flags.setdefault(flag, []).append(entry.number)
        if fit.disagreement and len(self.disagreements) < MOST_DISAGREEMENTS:
            self.disagreements[entry.number] = fit.disagreement
        if not has_result(entry):
            self.without_result.add(entry)
            return
        target = (fit.irradiance, fit.temperature) if "correction" in curve.setup else None
        key = curve.direction, str(curve.setup.get("instruments")), _rounded(target)
        self.series.setdefault(key, Series()).add(entry)


def _rounded(conditions: tuple[float | None, float | None] | None) -> tuple[int, ...] | None:
    return None if conditions is None else tuple(round(value or 0) for value in conditions)


def _scatter(readings: np.ndarray | None) -> float:
    """The standard deviation of a sensor's readings during one sweep."""
    known = np.empty(0) if readings is None else readings[np.isfinite(readings)]
    return float(known.std()) if known.size else 0.0


@dataclass(frozen=True)
class Survey:
    """What one pass through the curves leaves.

    Attributes
    ----------
    statuses
        How many fits have each.
    examples
        One curve for each combination of device, set-up and state of calibration.
    diagnostic_curves
        Those that Rs and the pseudo-curve can rest on.
    """

    devices: list[Device]
    statuses: Counter[str]
    examples: list[Curve]
    diagnostic_curves: DiagnosticCurves

    def column(self, name: str) -> np.ndarray:
        """Of all the devices' tables together."""
        return np.concatenate([device.table[name] for device in self.devices])


def _identity(entry: Entry) -> tuple[object, ...]:
    """Equal for curves of one device. With another datasheet or area, it is listed as another."""
    curve = entry.curve
    return specimen_of(curve), curve.module, curve.area, curve.is_density


def survey_of(entries: Iterable[Entry], *, is_one_file: bool) -> Survey:
    """Each fit becomes a single diode's. The curves of one file keep their numbers; others are counted through."""
    devices: dict[object, Device] = {}
    statuses = Counter[str]()
    examples: dict[object, Curve] = {}
    diagnostic_curves = DiagnosticCurves()
    for given in entries:
        number = given.number_in_file if is_one_file else given.number
        entry = replace(given, number=number, fit=single_diode_of(given.fit))
        curve, identity = entry.curve, _identity(entry)
        devices.setdefault(identity, Device(curve)).add(entry)
        diagnostic_curves.add(curve, entry.fit)
        statuses[entry.fit.status] += 1
        setup = (
            [curve.setup.get(part) for part in ("instruments", "bench", LAMP)],
            "correction" in curve.setup,
        )
        remarks = bool(calibration_warnings(curve)), *amendment_sentences(curve)
        examples.setdefault((identity, str(setup), remarks), curve)
    return Survey(list(devices.values()), statuses, list(examples.values()), diagnostic_curves)
