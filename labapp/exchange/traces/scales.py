"""Settles the units of voltage and current: as given, as stated, by the file's own results, or else by asking."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from fitting.constants import STC_IRRADIANCE
from fitting.errors import InputError
from labapp.exchange.traces.draft import Draft, closest, likely_area_units, misfit, typical_size
from labapp.exchange.traces.statements import Stated
from labapp.exchange.traces.trace import Given, OpenQuestion
from labapp.exchange.traces.units import (
    CM2_PER_M2,
    LARGEST_DENSITY,
    Unit,
    known_unit,
    multiplier_in,
    parse_unit,
    unit_with_factor,
)

_VOLTAGES = ("V", "mV")
# With how much less likely each is than the commonest, in decades of current.
_CURRENTS = {"A": 0.0, "mA": 0.0, "uA": 0.2, "nA": 0.4}
_DENSITIES = {"mA/cm2": 0.0, "A/cm2": 0.0, "A/m2": 0.4, "uA/cm2": 0.4}
_SURELY_VOLTS = 10.0  # no sweep ends below so many mV
_LIKELY_VOLTS = 150.0  # only a weak cell's curve ends below so many mV
_SQUAREST_WEAK_CELL = 0.62  # fill factor; an ideal diode with a Voc of 150 mV has 0.58 at 25 °C
_LEAST_MODULE_AMPERES = 0.01
_NEAR_VOC = 0.2  # of Isc
_MOST_VOLTS = 2000.0
_MOST_AMPERES = 100.0
_MOST_CELL_AMPERES = 20.0  # the largest wafers give 18.6 A
_MOST_CELL_VOLTS = 3.0
_NOT_SILICON = (0.8, 1.15)  # V: too much Voc for one wafer, and too little for two
_MOST_AMPERES_NOT_SILICON = 10.0
_USUAL_DENSITY = 0.025  # A/cm²
_USUAL_AREAS = (0.03, 450.0)  # cm² of one cell
_NEAR_ISC = (0.05, 20)  # a typical current over the stated Isc, if the two share a unit
_MEASURED_AS = {"isc": "isc", "jsc": "isc", "pmp": "pmp", "imp": "imp", "jmp": "imp"}


def voltage_units_of(drafts: Sequence[Draft], given: Given) -> list[Unit]:
    """A unit for each. One curve that cannot be in mV speaks for the file's shaded and dark ones."""
    shows_volts = cache(lambda: any(map(_is_too_square_for_millivolts, drafts)))
    return [_voltage_unit(draft, given, shows_volts) for draft in drafts]


def _is_too_square_for_millivolts(draft: Draft) -> bool:
    """A diode's knee is at least kT/q wide, which limits the fill factor at a low Voc.

    A density or a tiny current speaks of a small cell all the same.
    """
    series = draft.trace.current
    if series.is_density or (series.unit and series.unit.quantity == "density"):
        return False
    least_isc = _LEAST_MODULE_AMPERES / series.unit.scale if series.unit else 0.0
    return any(
        _SURELY_VOLTS < found["voc"] < _LIKELY_VOLTS
        and found["isc"] > least_isc
        and np.nanmin(sweep.current) < _NEAR_VOC * found["isc"]
        and found["pmp"] > _SQUAREST_WEAK_CELL * found["isc"] * found["voc"]
        for sweep in draft.sweeps
        if (found := sweep.key_points)
    )


def _voltage_unit(draft: Draft, given: Given, shows_volts: Callable[[], bool]) -> Unit:
    series = draft.trace.voltage
    if given.voltage_unit:
        return _given(given.voltage_unit, "--voltage-unit", ("voltage",), "V or mV")
    # "V" beside "I" is a name; beside "mA" it is a unit.
    is_only_named = series.label.lower() == "v" and not parse_unit(draft.trace.current.label)
    if series.unit and series.unit.quantity == "voltage" and not (is_only_named and series.unit.scale == 1):
        return series.unit
    for stated in draft.results("voc", "vmp"):
        if stated.unit and (ours := draft.key_points.get(stated.meaning.key)):
            volts = stated.typical * stated.unit.scale
            if name := closest((misfit(ours * known_unit(one).scale, volts), one) for one in _VOLTAGES):
                draft.remarks.read.append(
                    f"The unit of {series.called} is {name}, as '{stated.meaning.name}' shows."
                )
                return known_unit(name)
    reach = max(float(np.fmax.reduce(np.abs(sweep.voltage), initial=0.0)) for sweep in draft.sweeps)
    if series.odd_unit or (reach > _MOST_VOLTS and typical_size(series.values) > _MOST_VOLTS):
        choices = _VOLTAGES if reach < _LIKELY_VOLTS else _VOLTAGES[::-1]
        raise OpenQuestion(
            f"The file gives no known unit for the voltage in {series.called}. "
            f"Give --voltage-unit, such as {choices[0]}.{_on_multiplier(series.label, 'mV')}",
            ("voltage_unit",),
            choices,
        )
    if reach <= _SURELY_VOLTS or (reach < _LIKELY_VOLTS and shows_volts()):
        draft.remarks.read.append("The voltage has no unit, but is too small to be in mV.")
        return known_unit("V")
    return _assumed(draft, "voltage", known_unit("V"))


def current_units_of(drafts: Sequence[Draft], voltage_units: Sequence[Unit], given: Given) -> list[Unit]:
    """A unit for each. Series that lack one in the same way share it, so a lit curve settles that of a dark one."""
    if given.current_unit:
        unit = _given(given.current_unit, "--current-unit", ("current", "density"), "A, mA or mA/cm2")
        return [unit] * len(drafts)
    units: dict[Draft, Unit] = {}
    alike: dict[tuple[str, bool], list[_Unitless]] = {}
    for draft, voltage_unit in zip(drafts, voltage_units, strict=True):
        series = draft.trace.current
        if series.unit and series.unit.quantity in ("current", "density"):
            units[draft] = series.unit
        else:
            alike.setdefault((series.odd_unit, series.is_density), []).append(
                _Unitless(draft, voltage_unit, given)
            )
    for group in alike.values():
        units |= _shared_units(group)
    return [units[draft] for draft in drafts]


def _given(text: str, option: str, quantities: tuple[str, ...], examples: str) -> Unit:
    unit = parse_unit(text) or unit_with_factor(text)
    if unit is None or unit.quantity not in quantities:
        raise InputError(f"{option} takes a unit such as {examples}, not '{text}'.")
    return unit


def _on_multiplier(label: str, example: str) -> str:
    if not multiplier_in(label):
        return ""
    return f" Its multiplier could go either way: give what a reading of 1 stands for, as in '0.1 {example}'."


def _assumed(draft: Draft, quantity: str, unit: Unit, source: str = "") -> Unit:
    series = draft.trace.voltage if quantity == "voltage" else draft.trace.current
    draft.unit_assumed[quantity] = unit.text
    draft.remarks.assumed.append(
        f"The file does not state the unit of {series.called}; {source or unit.text} is assumed. "
        f"If that is wrong, give --{quantity}-unit."
    )
    return unit


class _Unitless:
    """A current with no known unit, and the evidence on it."""

    def __init__(self, draft: Draft, voltage_unit: Unit, given: Given) -> None:
        self.draft = draft
        self.series = draft.trace.current
        self._volt = voltage_unit.scale
        self._voc = draft.key_points.get("voc", 0.0) * self._volt
        self._candidates = _DENSITIES if self.series.is_density else _CURRENTS | _DENSITIES
        stated = next((one for one in draft.said.numbers.get("area", ()) if one.typical > 0), None)
        is_module = self._voc > _MOST_CELL_VOLTS  # whose area may as well be in m²
        # The file's results rest on the file's area, so the user's counts only where it has none.
        self._area = given.area
        if stated and (stated.unit or not is_module):
            self._area = (
                stated.typical * (stated.unit or known_unit(likely_area_units(stated.typical)[0])).scale
            )
        self._true_area = given.area or self._area

    def by_evidence(self) -> Unit | None:
        """The unit in which the points agree with a result or another column of the file."""
        for source, ours, stated, is_per_area in self._comparisons():
            misfits = [
                (misfit(ours * self._scale(known_unit(name), is_per_area), stated), name)
                for name in self._candidates
            ]
            if name := closest(misfits):
                self.draft.remarks.read.append(
                    f"The unit of {self.series.called} is {name}, as '{source}' shows."
                )
                return known_unit(name)
        return None

    def _scale(self, unit: Unit, is_per_area: bool) -> float:
        """From `unit` to A/cm² or to A. NaN if that needs an area, and there is none."""
        if (unit.quantity == "density") == is_per_area:
            return unit.scale
        area = self._area or math.nan
        return unit.scale / area if is_per_area else unit.scale * area

    def _comparisons(self) -> Iterator[tuple[str, float, float, bool]]:
        """A label, a number from the points, what the file makes of it [A or W], and whether that is per cm²."""
        draft = self.draft
        ours = dict(draft.key_points)
        if ours:
            ours["pmp"] *= self._volt
            for stated in draft.results(*_MEASURED_AS):
                if stated.unit:
                    yield _compared(
                        stated, stated.unit, ours[_MEASURED_AS[stated.meaning.key]], stated.typical
                    )
        for key in ("current", "power"):
            for stated in draft.said.numbers.get(key, ()):
                if stated.unit and isinstance(stated.value, np.ndarray):
                    with np.errstate(all="ignore"):
                        factor = draft.trace.voltage.values * self._volt if key == "power" else 1.0
                        ratio = typical_size(stated.value / (self.series.values * factor))
                    yield _compared(stated, stated.unit, 1.0, ratio)
        for stated in draft.results("efficiency") if ours else ():
            if irradiance := self._irradiance():
                for share in stated.shares:
                    yield stated.meaning.name, ours["pmp"], share * irradiance / CM2_PER_M2, True

    def _irradiance(self) -> float | None:
        """That of the stated efficiency: one sun, unless the file speaks of another. [W/m²]"""
        for stated in self.draft.said.numbers.get("irradiance", ()):
            if stated.typical > 0:
                if stated.unit:
                    return stated.typical * stated.unit.scale
                return STC_IRRADIANCE if stated.typical in (1, 100, 1000) else None
        return STC_IRRADIANCE

    def of_results(self) -> Unit | None:
        """The unit of a stated Isc or Jsc that is zero, as in the dark, or not far from the readings."""
        stated = self.draft.said.number("jsc" if self.series.is_density else "isc")
        if not stated or self.series.odd_unit:
            return None
        size = typical_size(self.series.values)
        is_near = not stated.value or _NEAR_ISC[0] < size / abs(stated.typical) < _NEAR_ISC[1]
        return stated.unit if is_near else None

    def can_be_amperes(self) -> bool:
        if self.series.is_density or self.series.odd_unit or "current" in self.draft.said.numbers:
            return False
        isc = self.draft.key_points.get("isc", 0.0)
        size = isc or typical_size(self.series.values)
        if size > _MOST_AMPERES or (self._true_area and size / self._true_area > LARGEST_DENSITY):
            return False
        if _NOT_SILICON[0] < self._voc < _NOT_SILICON[1]:
            return isc <= _MOST_AMPERES_NOT_SILICON
        return self._voc > _MOST_CELL_VOLTS or isc <= _MOST_CELL_AMPERES

    def question(self) -> OpenQuestion:
        series, isc = self.series, self.draft.key_points.get("isc")
        size = isc or typical_size(series.values) or 1.0
        oddness = {
            name: rarity + self._oddness(known_unit(name), size) for name, rarity in self._candidates.items()
        }
        first, *others = sorted(oddness, key=lambda name: oddness[name])
        others = [name for name in others if oddness[name] < oddness[first] + 1.5][:2]
        lack = f"gives an unknown unit, '{series.odd_unit}'," if series.odd_unit else "does not state a unit"
        message = f"The file {lack} for {series.called}. Give --current-unit, such as {first}."
        if isc:
            message += f" That would make its short-circuit current {isc:.4g} {first}, with a Voc of {self._voc:.3g} V."
        if others:
            message += f" It could also be {' or '.join(others)}."
        message += _on_multiplier(series.label, "mA")
        return OpenQuestion(message, ("current_unit",), (first, *others))

    def _oddness(self, unit: Unit, size: float) -> float:
        """How many decades a current of this `size` in this `unit` lies from that of a usual device."""
        usual = math.log10(size) + math.log10(unit.scale / _USUAL_DENSITY)
        is_module = self._voc > _MOST_CELL_VOLTS
        if unit.quantity == "density":
            return abs(usual) + (1.0 if is_module else 0.0)
        if self._true_area and not is_module:
            return abs(usual - math.log10(self._true_area))
        least, most = map(math.log10, _USUAL_AREAS)
        return 0.35 + max(
            least - usual, usual - most, 0.0
        )  # any area would do, so a fitting density says more


def _compared(stated: Stated, unit: Unit, ours: float, written: float) -> tuple[str, float, float, bool]:
    scale = unit.scale / CM2_PER_M2 if unit.quantity == "irradiance" else unit.scale
    return stated.meaning.name, ours, written * scale, unit.quantity in ("density", "irradiance")


def _shared_units(group: list[_Unitless]) -> dict[Draft, Unit]:
    units = {one.draft: unit for one in group if (unit := one.by_evidence())}
    rest = [one for one in group if one.draft not in units]
    if len(shown := set(units.values())) == 1:
        (common,) = shown
        for one in rest:
            one.draft.remarks.read.append(
                f"The unit of {one.series.called} is {common.text}, as for the other curves."
            )
        return units | {one.draft: common for one in rest}
    for one in rest:
        if unit := one.of_results():
            units[one.draft] = _assumed(one.draft, "current", unit, f"that of its results, {unit.text},")
    rest = [one for one in rest if one.draft not in units]
    if rest and (shown or not all(one.can_be_amperes() for one in rest)):
        raise max(rest, key=lambda one: one.draft.key_points.get("isc", 0.0)).question()
    return units | {one.draft: _assumed(one.draft, "current", known_unit("A")) for one in rest}
