"""Fitted models as SPICE subcircuits."""

import math
import re
from pathlib import Path

from fitting.constants import CODATA
from fitting.errors import InputError
from fitting.models.protocol import SHARED_PARAMETERS, Model
from labapp.exchange.entries import Entry
from labapp.exchange.formats.base import Contents
from labapp.presentation.numbers import format_value
from labapp.version import SOFTWARE

_SPICE_TEMPERATURE = 27.0  # °C
_SMALLEST_IS = 1e-27  # A; ngspice silently raises an IS below 1e-28, so the factor AREA carries the rest


def write_spice(contents: Contents, path: Path) -> None:
    """A subcircuit `pv_N plus minus` for each fitted curve, at that curve's conditions."""
    written = 0
    with path.open("w", encoding="ascii", errors="replace") as file:
        file.write(f"* Diode models fitted by {SOFTWARE}. Each ignores the circuit's temperature.\n")
        for entry in contents.entries:
            if entry.fit.parameters is not None:
                file.write(f"\n* {_description(entry)}\n")
                file.write(_subcircuit(f"pv_{entry.number}", entry.fit.parameters))
                written += 1
    if not written:
        raise InputError("None of the chosen curves has a fitted model.")


def _description(entry: Entry) -> str:
    """One line of printable ASCII, so that no name can end the comment and become a command."""
    parts = [entry.fit.title, entry.curve.device, entry.curve.sample]
    for name, value in (("irradiance", entry.fit.irradiance), ("temperature", entry.fit.temperature)):
        if value is not None:
            parts.append(format_value(name, value))
    parts.append(entry.fit.message)
    text = ", ".join(part for part in parts if part)
    return re.sub(r"[^ -~]", " ", text.replace("²", "2").replace("°", "deg"))


def _subcircuit(name: str, parameters: Model) -> str:
    if len(parameters.as_tuple()) != len(SHARED_PARAMETERS) + 2 * len(parameters.DIODES):
        raise InputError("A SPICE export holds only models made of diodes and resistors.")
    has_series_resistor = parameters.resistance_series > 0
    junction = "junction" if has_series_resistor else "plus"
    lines = [f".subckt {name} plus minus", f"Ilight minus {junction} DC {parameters.photocurrent:.9e}"]
    for number, diode in enumerate(parameters.DIODES, 1):
        suffix = str(number) if number > 1 else ""
        values = getattr(parameters, diode.saturation_current), getattr(parameters, diode.nNsVth)
        lines += _diode(f"Dcell{suffix}", f"{name}_diode{suffix}", junction, *values)
    if math.isfinite(parameters.resistance_shunt):
        lines.append(f"Rshunt {junction} minus {parameters.resistance_shunt:.9e}")
    if has_series_resistor:
        lines.append(f"Rseries junction plus {parameters.resistance_series:.9e}")
    lines.append(f".ends {name}")
    return "\n".join(lines) + "\n"


def _diode(element: str, model: str, anode: str, saturation_current: float, nNsVth: float) -> list[str]:
    """The lines of one diode and of its model; none if it carries no current.

    It is pinned to one temperature T, so its emission coefficient is N = nNsVth / (kT/q).
    """
    if saturation_current == 0:
        return []
    emission = nNsVth / CODATA.thermal_voltage(_SPICE_TEMPERATURE)
    instance = f"{element} {anode} minus {model} TEMP={_SPICE_TEMPERATURE:g}"
    if saturation_current < _SMALLEST_IS:
        instance += f" AREA={saturation_current / _SMALLEST_IS:.9e}"
        saturation_current = _SMALLEST_IS
    return [
        instance,
        f".model {model} D(IS={saturation_current:.9e} N={emission:.9e} TNOM={_SPICE_TEMPERATURE:g})",
    ]
