"""Settles the units of a trace's voltage and current."""

import numpy as np

from fitting.errors import InputError
from labapp.exchange.traces.statements import Said
from labapp.exchange.traces.trace import Given, OpenQuestion, Remarks, Series
from labapp.exchange.traces.units import Unit, parse_unit

_LARGEST = {"voltage": 2000.0, "current": 100.0}  # V and A; more means that the unit is another
_LARGEST_DENSITY = 0.2  # A/cm²
_NEAR_ISC = (0.05, 20)  # a typical current over the stated Isc, if the two share a unit


def _given(text: str, option: str, quantities: tuple[str, ...], examples: str) -> Unit:
    unit = parse_unit(text)
    if unit is None or unit.quantity not in quantities:
        raise InputError(f"{option} takes a unit such as {examples}, not '{text}'.")
    return unit


def _typical(series: Series) -> float:
    values = np.abs(series.values)
    known = values[values < 1e30]  # instruments mark an overflow with a huge number
    return float(np.median(known)) if known.size else 0.0


def voltage_unit_of(series: Series, given: Given, remarks: Remarks) -> Unit:
    if given.voltage_unit:
        return _given(given.voltage_unit, "--voltage-unit", ("voltage",), "V or mV")
    if series.unit and series.unit.quantity == "voltage":
        return series.unit
    if series.odd_unit or _typical(series) > _LARGEST["voltage"]:
        raise OpenQuestion(
            f"The file gives no known unit for the voltage in {series.called}. Give --voltage-unit, such as mV.",
            ("voltage_unit",),
            ("mV", "V"),
        )
    remarks.assumed.append(
        f"The file does not state the unit of {series.called}; V is assumed. If that is wrong, give --voltage-unit."
    )
    return Unit("voltage", 1.0, text="V")


def current_unit_of(series: Series, given: Given, said: Said, area: float | None, remarks: Remarks) -> Unit:
    name = series.called
    if given.current_unit:
        return _given(given.current_unit, "--current-unit", ("current", "density"), "A, mA or mA/cm2")
    if series.unit and series.unit.quantity in ("current", "density"):
        return series.unit
    typical = _typical(series)
    stated = None if series.odd_unit else said.number("jsc" if series.is_density else "isc")
    if (
        stated
        and stated.unit
        and (not stated.value or _NEAR_ISC[0] < typical / abs(stated.typical) < _NEAR_ISC[1])
    ):
        remarks.assumed.append(
            f"The file does not state the unit of {name}; that of its results, {stated.unit.text}, is "
            "assumed. If that is wrong, give --current-unit."
        )
        return stated.unit
    too_large = typical > _LARGEST["current"] or (area is not None and typical / area > _LARGEST_DENSITY)
    if series.is_density or series.odd_unit or too_large:
        stated_as = (
            f"gives an unknown unit, '{series.odd_unit}'," if series.odd_unit else "does not state a unit"
        )
        likely = "mA/cm2" if series.is_density else "mA"
        raise OpenQuestion(
            f"The file {stated_as} for {name}. Give --current-unit, such as {likely}.",
            ("current_unit",),
            (likely,),
        )
    remarks.assumed.append(
        f"The file does not state the unit of {name}; A is assumed. If that is wrong, give --current-unit."
    )
    return Unit("current", 1.0, text="A")
