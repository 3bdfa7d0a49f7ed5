"""Writes curves with their fits and comparisons as one JSON document."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from labapp.core.curve import POINT_FIELDS
from labapp.core.json_values import plain, to_json
from labapp.exchange.entries import Entry
from labapp.exchange.formats.base import Contents
from labapp.exchange.json_reader import CURVE_KEYS, FORMAT, FORMAT_VERSION
from labapp.storage.layout import TABLES
from labapp.storage.rows import setup_document
from labapp.version import SOFTWARE


def write_json(contents: Contents, path: Path) -> None:
    """One curve to a line, so that the whole document is never in memory."""
    units = {name: column.units for name, column in TABLES["points"].items()}
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "software": SOFTWARE, "units": units}
    with path.open("w", encoding="utf-8") as file:
        file.write(to_json(head).removesuffix("}") + ', "curves": [')
        separator = "\n"
        for entry in contents.entries:
            file.write(separator + to_json(_record(entry, contents.methods)))
            separator = ",\n"
        holds = [plain(entry.listed) | {"source": entry.source} for entry in contents.holds]
        file.write(f'\n], "holds": {to_json(holds)}}}\n')


def _record(entry: Entry, methods: Sequence[str]) -> dict[str, Any]:
    record = {name: getattr(entry.curve, name) for name in (*CURVE_KEYS, *POINT_FIELDS)}
    record |= {
        "source": entry.source,
        "simulated": entry.curve.is_simulated,
        "setup": setup_document(entry.curve),
        "fit": entry.fit,
        "fit_settings": plain(entry.settings, infinite=True),
    }
    comparison = entry.comparison(methods)
    predictions = comparison.extractions if comparison else ()
    record["extractions"] = [plain(prediction) | {"point_errors": None} for prediction in predictions]
    for name in ("expected", "own_model"):
        curve = getattr(comparison, name, None)
        record[name] = plain(curve) | {"point_errors": None} if curve else None
    record["losses"] = comparison.losses if comparison else None
    record["warnings"] = comparison.warnings if comparison else []
    record["sensors"] = comparison.sensors if comparison else None
    return record
