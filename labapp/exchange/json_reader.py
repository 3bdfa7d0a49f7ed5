"""Reads the JSON export back."""

import json
import re
from inspect import signature
from typing import Any

import numpy as np

from fitting.errors import InputError
from labapp.analysis.fit import analyse
from labapp.core.curve import Curve
from labapp.storage.layout import TABLES
from labapp.storage.rows import CURVE_COLUMNS, curve_fields

FORMAT = "labapp curves"
FORMAT_VERSION = 1
_MARK = re.compile(rf'"format"\s*:\s*"{FORMAT}"')
CURVE_KEYS = (*CURVE_COLUMNS, "hysteresis_index")
"""The attributes of a `Curve` that its record has, besides its points and its setup."""


def read_export(text: str) -> tuple[list[Curve], list[dict[str, Any]]] | None:
    """The curves, and the settings of their fits; None for any other text. Layout and order of keys do not matter."""
    if not re.match(r"\s*\{", text) or not _MARK.search(text):
        return None
    try:
        document = json.loads(text)
        if document.get("format") != FORMAT:
            return None
        if document["format_version"] > FORMAT_VERSION:
            raise InputError("It is JSON, but not a format of curves that this labapp reads.")
        records = document["curves"]
        curves = [_curve(record, number) for number, record in enumerate(records, 1)]
        return curves, list(map(_fit_settings, records))
    except InputError:
        raise
    except (ValueError, KeyError, AttributeError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"It is damaged JSON ({error}).") from error


def _fit_settings(record: dict[str, Any]) -> dict[str, Any]:
    """An older export has none, but its fit names its model."""
    if "fit_settings" not in record:
        model = (record.get("fit") or {}).get("model_name")
        return {"model": model} if model == "two-diode" else {}
    settings = dict(record["fit_settings"])
    if unknown := settings.keys() - list(signature(analyse).parameters)[1:]:
        raise InputError(f"Its fit has a setting that this labapp does not know: '{min(unknown)[:40]}'.")
    return settings


def _curve(record: dict[str, Any], number: int) -> Curve:
    """A key that is newer than the first format may be absent."""
    fields = curve_fields(record["setup"])
    fields["hysteresis_index"] = record["hysteresis_index"]
    for name, quantity in CURVE_COLUMNS.items():
        if quantity.since == 1 or name in record:
            fields[name] = record[name]
    for name, column in TABLES["points"].items():
        values = record[name] if column.since == 1 else record.get(name)
        if values is not None:
            fields[name] = np.array(values, column.dtype)
    return Curve(number=number, **fields)
