"""What a run holds, without reading its points."""

import json
import math
from typing import Any

from fitting.models.table import SINGLE_DIODE
from labapp.core.amendments import split_annotations
from labapp.core.curve import is_simulated_setup
from labapp.core.json_values import iso_time
from labapp.storage.snapshot import Snapshot


def summarise(snapshot: Snapshot) -> dict[str, Any]:
    events = snapshot.table("events")
    return {
        **{name: snapshot.attributes.get(name) for name in ("format_version", "created", "software")},
        "curves": _curves(snapshot),
        "hold_points": snapshot.length("holds"),
        "sensors": [_sensor(snapshot, name) for name in snapshot.sensor_names],
        "events": [
            {"time": iso_time(when), "kind": kind, "text": text}
            for when, kind, text in zip(events["time"], events["kind"], events["text"], strict=True)
        ],
    }


def _curves(snapshot: Snapshot) -> list[dict[str, Any]]:
    curves = snapshot.table("curves")
    fits = snapshot.latest_fits()
    corrections = snapshot.annotations(1, snapshot.count)
    listed: list[dict[str, Any]] = []
    for row in range(snapshot.count):
        setup = snapshot.setup(curves["setup"][row])
        datasheet = setup.get("module") or {}
        entry = {
            "number": row + 1,
            "name": curves["name"][row],
            "points": int(curves["count"][row]),
            "complete": curves["outcome"][row] == "complete",
            "outcome": curves["outcome"][row],
            "direction": curves["direction"][row],
            "time": iso_time(curves["time"][row]),
            "module": datasheet.get("name"),
            "status": fits["status"][row] or None,
            "model_name": _model_name(fits["status"][row], fits["model_name"][row]),
            "simulated": is_simulated_setup(setup),
        }
        entry |= {name: float(fits[name][row]) for name in ("irradiance", "temperature", "pmp")}
        entry |= {key: setup.get(key) for key in ("sample", "operator", "area", "notes")}
        entry |= {key: curves[key][row] for key in ("device", "substrate", "group")}
        attributes, changes = split_annotations(corrections.get(row + 1, {}))
        entry |= attributes
        texts = {subject: one["text"] for subject, one in setup.get("amendments", {}).items()}
        texts |= {subject: one and one.text for subject, one in changes.items()}
        if any(texts.values()):
            entry["amendments"] = [text for text in texts.values() if text]
        if math.isfinite(fits["hysteresis_index"][row]):
            entry["hysteresis_index"] = float(fits["hysteresis_index"][row])
        elif "hysteresis_index" in entry and listed and listed[-1]["direction"] != entry["direction"]:
            # An older run has the index only on the second curve of a pair.
            listed[-1].setdefault("hysteresis_index", entry["hysteresis_index"])
        listed.append(entry)
    return listed


def _model_name(status: str, stored: str) -> str | None:
    """None for a curve with no fit. Fits from before the second model name none."""
    if not status:
        return None
    return stored or SINGLE_DIODE


def _sensor(snapshot: Snapshot, name: str) -> dict[str, Any]:
    description = json.loads(snapshot.sensor_description(name))
    return {"name": name, "readings": snapshot.length(f"sensors/{name}"), "identity": "", **description}
