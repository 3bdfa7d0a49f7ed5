"""Curves and fits as table rows and setup documents, and back."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from fitting.conditions import per_area
from fitting.datasheet import Datasheet
from fitting.diode import PARAMETER_NAMES, DiodeParameters
from fitting.result import Fit, verdict
from labapp.curve import Curve
from labapp.storage.layout import INTERVAL_UNITS, KEY_POINT_UNITS, TABLES

_OWN_KEYS = ("module", "area", "is_density", "sample", "operator", "notes", "response_time")


def setup_document(curve: Curve) -> dict[str, Any]:
    """What is the same for many curves, and so is stored once."""
    return {**curve.setup, **{key: getattr(curve, key) for key in _OWN_KEYS}}


def curve_fields(document: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `setup_document`: arguments for `Curve`."""
    own = {key: document[key] for key in _OWN_KEYS if document.get(key) is not None}
    if "module" in own:
        known = {field.name for field in fields(Datasheet)}
        own["module"] = Datasheet(**{key: value for key, value in own["module"].items() if key in known})
    return own | {"setup": {key: value for key, value in document.items() if key not in _OWN_KEYS}}


def fit_row(fit: Fit) -> dict[str, Any]:
    """The columns of the fits table that come from `fit`, with NaN for what is unknown."""
    row: dict[str, Any] = {name: getattr(fit, name) for name in TABLES["fits"] if hasattr(fit, name)}
    row["flags"] = " ".join(fit.flags)
    row["voltage_sign"], row["current_sign"] = fit.signs
    for name in PARAMETER_NAMES:
        row[name] = getattr(fit.parameters, name, None)
    for name in INTERVAL_UNITS:
        row[f"{name}_low"], row[f"{name}_high"] = fit.intervals.get(name, (None, None))
    return {name: math.nan if value is None else value for name, value in row.items()}


def fit_of_row(row: Mapping[str, Any], curve: Curve) -> Fit:
    """The inverse of `fit_row`, for a fit of `curve`; without correlations or the mask of used points."""
    names = (*KEY_POINT_UNITS, "irradiance", "temperature", "ideality", "rmse", "rmse_implicit", "area")
    values: dict[str, Any] = {name: float(row[name]) for name in names if not math.isnan(row[name])}
    if not math.isnan(row["photocurrent"]):
        parameters = values["parameters"] = DiodeParameters(*(float(row[name]) for name in PARAMETER_NAMES))
        values["model"] = parameters.key_points() if row["status"] == "ok" else None
    values |= per_area(values, 1.0 if curve.is_density else values.get("area"))
    intervals = {name: (float(row[f"{name}_low"]), float(row[f"{name}_high"])) for name in INTERVAL_UNITS}
    flags = tuple(row["flags"].split())
    return Fit(
        curve.name,
        curve.points,
        row["status"],
        flags,
        verdict(flags),
        intervals={name: ends for name, ends in intervals.items() if not math.isnan(ends[0])},
        cells=None if math.isnan(row["cells"]) else int(row["cells"]),
        signs=(int(row["voltage_sign"]), int(row["current_sign"])),
        **values,
    )
