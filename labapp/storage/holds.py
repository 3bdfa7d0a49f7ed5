"""Holds as rows of the table "holds", and back.

A row is one reading. Its "started" tells which hold it is of, and its "setup" points to the document that describes
the hold. The last row's "ending" says how the hold ended. So any stretch of rows that survives a crash still names
its device, and holds can be merged by time alone.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from fitting.arrays import Array
from labapp.core.amendments import amended, split_annotations
from labapp.core.curve import POINT_FIELDS, Curve
from labapp.core.hold import Hold, HoldOutcome
from labapp.core.specimen import Specimen
from labapp.storage.layout import TABLES
from labapp.storage.rows import curve_fields, setup_document

ENDINGS: tuple[HoldOutcome, ...] = get_args(HoldOutcome)
"""The outcomes, in the order of their codes in the column "ending"."""
RowNumbers = NDArray[np.intp]

_OWN = "hold"  # the key of a setup document for what a curve has in columns
NAMES = ("device", "substrate", "group")
_CORRECTED = (*NAMES, "sample", "operator", "notes", "area")
_PAUSE = 5.0  # usual intervals between readings, beyond which an older run's hold is taken to have ended
_SHORTEST_PAUSE = 2.0  # s


def hold_document(hold: Hold) -> dict[str, Any]:
    """What is the same for all its readings, and often for many holds."""
    own = {name: getattr(hold, name) for name in NAMES} | {"settings": dict(hold.settings)}
    return setup_document(hold.as_curve()) | {_OWN: own}


def hold_rows(hold: Hold, setup: int) -> dict[str, np.ndarray]:
    """Every column of a whole hold, whose document is the row `setup` of the setups."""
    readings = hold.as_curve()
    ending = np.zeros(hold.points, np.int8)
    ending[-1:] = ENDINGS.index(hold.outcome)
    columns = {}
    for name in POINT_FIELDS:
        values = getattr(readings, name)
        columns[name] = TABLES["points"][name].blanks(hold.points) if values is None else values
    return columns | {
        "at": np.full(hold.points, hold.at, object),
        "started": np.full(hold.points, hold.started),
        "ending": ending,
        "setup": np.full(hold.points, setup),
    }


def hold_of_rows(
    rows: Mapping[str, np.ndarray],
    number: int,
    at: str,
    document: Mapping[str, Any],
    annotations: Mapping[str, Any],
) -> Hold:
    """The inverse of `hold_rows` and `hold_document`, corrected by the `annotations` of a curve."""
    own = document.get(_OWN, {})
    attributes, changes = split_annotations(annotations)
    fields = curve_fields({key: value for key, value in document.items() if key != _OWN})
    fields |= {name: own.get(name, "") for name in NAMES}
    fields |= {name: attributes[name] for name in _CORRECTED if name in attributes}
    fields |= {name: rows[name] for name in POINT_FIELDS}
    outcome: HoldOutcome = "unknown" if math.isnan(rows["started"][0]) else ENDINGS[rows["ending"][-1]]
    return Hold.of(amended(Curve(number=number, **fields), changes), at, outcome, own.get("settings"))


def recorded_specimen(document: Mapping[str, Any], names: Sequence[str] | None = None) -> Specimen:
    """Before any correction: that of a hold's setup, or of a curve's setup and its `NAMES`."""
    device, substrate, group = names or [document.get(_OWN, {}).get(name, "") for name in NAMES]
    module = (document.get("module") or {}).get("name", "")
    return Specimen(device, substrate, group, document.get("sample") or "", module)


def device_of(document: Mapping[str, Any]) -> str:
    """The name of the device that a hold's document describes."""
    return str(document.get(_OWN, {}).get("device", ""))


def rows_by_start(started: Array, time: Array, device: RowNumbers) -> list[RowNumbers]:
    """The rows of each hold that has a "started". One that was imported twice counts once.

    `device` is a number for each row's device, since several benches may have begun at the same instant.
    """
    rows = np.flatnonzero(np.isfinite(started))
    if not rows.size:
        return []
    rows = rows[np.lexsort((time[rows], device[rows], started[rows]))]
    begins_hold = np.append(True, (np.diff(started[rows]) != 0) | (np.diff(device[rows]) != 0))
    is_kept = begins_hold | np.append(True, np.diff(time[rows]) != 0)
    return np.split(rows[is_kept], np.flatnonzero(begins_hold[is_kept])[1:])


def rows_by_level(rows: RowNumbers, at: np.ndarray, time: Array, curve_times: Array) -> list[RowNumbers]:
    """Split an older run's `rows` where the level changes, a curve was taken, or the readings pause."""
    curves_before = np.searchsorted(np.sort(curve_times), time)
    is_cut = (at[1:] != at[:-1]) | (np.diff(curves_before) != 0) | (np.diff(time) < 0)
    holds: list[RowNumbers] = []
    for places in np.split(np.arange(rows.size), np.flatnonzero(is_cut) + 1):
        intervals = np.diff(time[places])
        longest = max(_PAUSE * float(np.median(intervals)), _SHORTEST_PAUSE) if intervals.size else 0.0
        holds += np.split(rows[places], np.flatnonzero(intervals > longest) + 1)
    return holds
