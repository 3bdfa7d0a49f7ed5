"""Reads the datasheet and the model in a PVsyst PAN file."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from fitting.constants import CODATA, STC_IRRADIANCE, STC_TEMPERATURE
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from fitting.own_models import PvsystModel
from fitting.plausibility import CM2_PER_M2
from labapp.core.encodings import decode, read_bytes
from labapp.settings.module import datasheet_from
from labapp.settings.printed import BANDGAPS, known_technology
from labapp.settings.schema import MAX_TOML_BYTES

_RATINGS = {"Isc": "isc", "Voc": "voc", "Imp": "imp", "Vmp": "vmp"}
_LOW_LIGHT = 200  # W/m²

# What PVsyst takes where the file is silent.
_MODEL_BANDGAPS = {"cdte": 1.5, "cigs": 1.03, "a-si": 1.7}  # eV
_SILICON_BANDGAP = 1.12  # eV
_BUILT_IN_VOLTAGE = 0.9  # V, of one junction
_SHUNT_EXPONENT = 5.5
_DARK_SHUNT_RATIO = 4
_FILM_DARK_SHUNT_RATIO = 12  # of CdTe and amorphous silicon

_WARM = 45.0  # °C; a model's coefficients are its slopes from 25 °C to here
_IDEALITY_SLOPE_RANGE = (-0.01, 0.01)  # 1/K
_MODEL_TOLERANCE = 0.05  # of Pmp at STC


class _Entries:
    """The `key=value` lines of a PAN file, whatever their case, spaces and indentation."""

    def __init__(self, text: str) -> None:
        self._values: dict[str, list[str]] = {}
        for line in text.splitlines():
            key, _, value = line.partition("=")
            self._values.setdefault(" ".join(key.lower().split()), []).append(value.strip())

    def __contains__(self, key: str) -> bool:
        return key.lower() in self._values

    def text(self, key: str) -> str:
        return self._values.get(key.lower(), [""])[0]

    def number(self, key: str) -> float | None:
        """None if it is missing or blank."""
        values = list(dict.fromkeys(self._values.get(key.lower(), [""])))
        if len(values) > 1:
            raise InputError(f"{key} is given twice: {values[0]} and {values[1]}.")
        if not values[0]:
            return None
        with suppress(ValueError):
            number = float(values[0].replace(",", ".").replace("−", "-"))
            if math.isfinite(number):
                return number
        raise InputError(f"{key} should be a number, not '{values[0][:40]}'.")

    def operating_points(self) -> list[list[float]]:
        """For each: irradiance, temperature, change of efficiency in %, Voc, Isc, Imp and Vmp."""
        points = []
        for key, lines in self._values.items():
            for line in lines if key.startswith("point_") else ():
                flag, *numbers = re.split(r"\s*[,;]\s*", line)
                # Decimal commas would make more fields, which cannot be told apart.
                if flag.lower() in ("true", "false") and len(numbers) in (7, 8):
                    with suppress(ValueError):
                        points.append([float(number) for number in numbers[:7]])
        return points


def read_pan(path: Path) -> Datasheet:
    """The datasheet in a text PAN file, with the file's PVsyst model as its `own_model`."""
    data = read_bytes(path, MAX_TOML_BYTES)
    is_module = b"pvmodule" in data.replace(b"\0", b"").lower()
    entries = _Entries(decode(data, path)[0] if is_module else "")
    if entries.text("PVObject_").lower() != "pvmodule":
        raise InputError(
            f"{path} is not a text PAN file of a module. PVsyst 6.40 and later can save it as one."
        )
    try:
        sheet = _with_model(datasheet_from({"name": path.stem} | _table(entries)), entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "End of PVObject pvModule" not in entries:
        sheet = _warned(sheet, "The PAN file ends early, so values may be missing or cut short.")
    return sheet


def _warned(sheet: Datasheet, warning: str) -> Datasheet:
    return replace(sheet, source_warnings=(*sheet.source_warnings, warning))


def _table(entries: _Entries) -> dict[str, Any]:
    """As a module file would have it. PVsyst writes 0 for a value that was not entered."""
    number = entries.number
    if number("GRef") not in (None, 0, STC_IRRADIANCE) or number("TRef") not in (None, STC_TEMPERATURE):
        raise InputError("It is not stated at 1000 W/m² and 25 °C (GRef, TRef).")
    technology = known_technology(entries.text("Technol").lower().removeprefix("mt"))
    cells = number("NCelS")
    table: dict[str, Any] = {ours: number(theirs) for theirs, ours in _RATINGS.items()} | {
        "name": entries.text("Model") or None,
        "pmp": number("PNom") or None,
        "cells_in_series": int(cells) if cells and cells.is_integer() else cells or None,
        "technology": technology,
        "bandgap": BANDGAPS.get(technology or ""),
        "bifaciality": number("BifacialityFactor") or None,
    }
    if number("muISC"):
        table["alpha_isc"] = f"{number('muISC')} mA/K"
    if number("muVocSpec"):
        table["beta_voc"] = f"{number('muVocSpec')} mV/K"
    if number("muPmpReq"):
        table["gamma_pmp"] = f"{number('muPmpReq')} %/K"
    if number("PNomTolUp") or number("PNomTolLow"):
        table["tolerance"] = [number("PNomTolLow") or 0, number("PNomTolUp") or 0]
    width, height = number("Width") or number("LargApp"), number("Height") or number("LongApp")  # m
    if width and height:
        table["area"] = CM2_PER_M2 * width * height
    table["low_light_efficiency"] = _low_light_efficiency(entries, (table["imp"] or 0) * (table["vmp"] or 0))
    return {key: value for key, value in table.items() if value is not None}


def _low_light_efficiency(entries: _Entries, pmp: float) -> float | None:
    if change := entries.number("RelEffic200"):
        return 1 + change / 100
    for irradiance, temperature, change, _voc, _isc, imp, vmp in entries.operating_points():
        if (irradiance, temperature) == (_LOW_LIGHT, STC_TEMPERATURE):
            if change:
                return 1 + change / 100
            if imp and vmp and pmp:
                return imp * vmp / pmp * STC_IRRADIANCE / _LOW_LIGHT
    return None


def _with_model(sheet: Datasheet, entries: _Entries) -> Datasheet:
    """Add the file's model, and from it the coefficients that the file does not state."""
    try:
        model = _model(sheet, entries)
        if model is None:
            return sheet
        sheet = replace(sheet, own_model=model)
        if not entries.number("muGamma") and sheet.gamma_pmp is None:
            return sheet  # nothing in the file has set how the model follows the temperature
        for field, key_point in (("beta_voc", "voc"), ("gamma_pmp", "pmp")):
            # Pmp follows the current too, so its slope is unknown without that of Isc.
            if getattr(sheet, field) is None and (key_point == "voc" or sheet.alpha_isc is not None):
                inferred: dict[str, Any] = {field: _slope(model, key_point)}
                sheet = replace(sheet, inferred=(*sheet.inferred, field), **inferred)
    except (ValueError, ArithmeticError):
        return _warned(
            replace(sheet, own_model=None),
            "The PAN file's model (RSerie, RShunt, Gamma) does not fit its ratings, and is not used.",
        )
    return sheet


def _model(sheet: Datasheet, entries: _Entries) -> PvsystModel | None:
    """None if the file has none. Raises a `ValueError` if no curve near the ratings comes of it."""
    number = entries.number
    series, shunt, ideality, cells = (
        number("RSerie"),
        number("RShunt"),
        number("Gamma"),
        sheet.cells_in_series,
    )
    if series is None or not shunt or not ideality or cells is None:
        return None
    d2mutau = number("D2MuTau") or 0.0
    # An amorphous cell may be a stack of two or three junctions.
    junctions = 1 if sheet.technology == "cdte" else math.ceil(sheet.voc / cells / _BUILT_IN_VOLTAGE)
    dark_ratio = _FILM_DARK_SHUNT_RATIO if sheet.technology in ("cdte", "a-si") else _DARK_SHUNT_RATIO
    model = PvsystModel(
        photocurrent=sheet.isc,  # `through` sets these two
        saturation_current=sheet.isc,
        resistance_series=series,
        resistance_shunt=shunt,
        nNsVth=ideality * cells * CODATA.thermal_voltage(),
        alpha_isc=sheet.alpha_isc or 0.0,
        dark_shunt=number("Rp_0") or dark_ratio * shunt,
        shunt_exponent=number("Rp_Exp") or _SHUNT_EXPONENT,
        ideality=ideality,
        ideality_slope=number("muGamma") or 0.0,
        bandgap=_MODEL_BANDGAPS.get(sheet.technology or "", _SILICON_BANDGAP),
        d2mutau=d2mutau,
        NsVbi=cells * junctions * _BUILT_IN_VOLTAGE if d2mutau else 0.0,
    ).through(sheet.isc, sheet.voc)
    pmp = model.at(STC_IRRADIANCE, STC_TEMPERATURE).key_points().pmp
    if not abs(pmp / sheet.pmp - 1) <= _MODEL_TOLERANCE:
        raise ValueError
    if number("muGamma") is None and sheet.gamma_pmp is not None:
        return _meeting(model, sheet.gamma_pmp)
    return model


def _meeting(model: PvsystModel, gamma_pmp: float) -> PvsystModel:
    """The model with the slope of its ideality that gives this Pmp coefficient [W/K]."""
    from scipy.optimize import brentq

    def miss(slope: float) -> float:
        return _slope(replace(model, ideality_slope=slope), "pmp") - gamma_pmp

    return replace(model, ideality_slope=brentq(miss, *_IDEALITY_SLOPE_RANGE))


def _slope(model: PvsystModel, key_point: str) -> float:
    """How a key point changes per kelvin at 1000 W/m²."""
    cool, warm = (
        getattr(model.at(STC_IRRADIANCE, temperature).key_points(), key_point)
        for temperature in (STC_TEMPERATURE, _WARM)
    )
    return float(warm - cool) / (_WARM - STC_TEMPERATURE)
