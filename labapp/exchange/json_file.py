"""Curves with their fits and comparisons as one JSON document, and back."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fitting.errors import InputError
from labapp.curve import POINT_FIELDS, Curve
from labapp.records import plain, to_json
from labapp.storage.layout import TABLES
from labapp.storage.rows import curve_fields, setup_document
from labapp.version import SOFTWARE

if TYPE_CHECKING:
    from labapp.exchange.entries import Entry

FORMAT = "labapp curves"
FORMAT_VERSION = 1
_OWN_FIELDS = ("name", "outcome", "direction", "dark", "hysteresis_index")


def write_json(path: Path, entries: Iterable["Entry"], methods: Sequence[str]) -> None:
    """One curve to a line."""
    units = {name: column.units for name, column in TABLES["points"].items()}
    head = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "software": SOFTWARE,
        "units": units,
    }
    with path.open("w", encoding="utf-8") as file:
        file.write(to_json(head).removesuffix("}") + ', "curves": [')
        for entry in entries:
            curve, comparison = entry.curve, entry.comparison(methods)
            record = {name: getattr(curve, name) for name in (*_OWN_FIELDS, *POINT_FIELDS)}
            record |= {"source": entry.source, "setup": setup_document(curve), "fit": entry.fit}
            record["extractions"] = (
                [plain(one) | {"point_errors": None} for one in comparison.extractions] if comparison else []
            )
            file.write(f"{',' * (entry.number > 1)}\n{to_json(record)}")
        file.write("\n]}\n")


def curves_of_json(text: str) -> list[Curve]:
    try:
        document = json.loads(text)
        if document["format"] != FORMAT or document["format_version"] > FORMAT_VERSION:
            raise InputError("It is JSON, but not a format of curves that this labapp reads.")
        return [
            Curve(
                number=number,
                **{name: record[name] for name in _OWN_FIELDS},
                **{
                    name: np.array(record[name], np.uint8 if name == "status" else float)
                    for name in POINT_FIELDS
                    if record[name] is not None
                },  # type: ignore[arg-type]
                **curve_fields(record["setup"]),
            )
            for number, record in enumerate(document["curves"], 1)
        ]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"It is damaged JSON ({error}).") from error
