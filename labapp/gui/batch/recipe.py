"""The fields of a batch's form, and the plan's steps that they stand for."""

from collections.abc import Mapping
from typing import Any

from fitting.errors import InputError
from labapp.gui.cell_fields import LAMP, SCAN_FIELDS, in_amperes
from labapp.gui.forms import Field
from labapp.settings.bench import BenchSettings

Table = dict[str, Any]
_SECONDS_PER_MINUTE = 60.0
_METHODS = {"tracking": ["tracking"], "asymptotic": ["asymptotic"], "both": ["tracking", "asymptotic"]}
FIELDS = (
    Field(
        "contact",
        "Check contacts",
        bool,
        tip="Open and shorted devices are marked, and left out.",
        default=True,
    ),
    LAMP,
    Field("soak", "Light soak (s)", hint="none", tip="At open circuit, before each device's scans."),
    Field(
        "direction",
        "Scans",
        {
            "reverse-forward": "down, then up",
            "both": "up, then down",
            "reverse": "Voc to 0 V",
            "forward": "0 V to Voc",
        },
        tip="Down is the reverse scan, from Voc; up is the forward one.",
    ),
    Field("points", "Points", int, "100", default=50),
    Field("scan_rate", "Scan rate (V/s)", hint="the bench's pace", default=0.2),
    *SCAN_FIELDS,
    Field("dark", "Dark curve too", bool, tip="With no shutter, you are asked to cover each device."),
    Field(
        "then",
        "Then",
        {
            "": "nothing more",
            "tracking": "stabilised power",
            "asymptotic": "asymptotic",
            "both": "both of those",
            "track": "track for a time",
        },
        tip="Stabilised power tracks until the drift ends. The asymptotic method holds several voltages near Vmp.",
    ),
    Field("best", "On the best", int, "all", "So many devices, by the efficiency of their scans.", default=1),
    Field("per_group", "Of each group", bool),
    Field("drift", "Drift (%/min)", hint="0.1", tip="The power counts as steady once it drifts by less."),
    Field("window", "Over (s)", hint="30", tip="The least time over which the drift is judged."),
    Field("duration", "Track for (s)", default=120),
    Field(
        "count",
        "Rounds",
        int,
        "1",
        "For stability: all of it is repeated, but for the contact check.",
        default=1,
    ),
    Field("every", "Every (min)", hint="at once"),
)


def relevant_keys(texts: Mapping[str, Any], bench: BenchSettings | None) -> list[str]:
    """Of `FIELDS`, given the text of each."""
    hidden = set()
    if bench is None or "irradiance" in bench.sensors:
        hidden.add("irradiance")
    if not texts["pre_bias_time"]:
        hidden.add("pre_bias")
    if not texts["then"]:
        hidden |= {"best", "per_group"}
    if texts["then"] not in _METHODS:
        hidden |= {"drift", "window"}
    if texts["then"] != "track":
        hidden.add("duration")
    if texts["count"] in ("", "1"):
        hidden.add("every")
    return [field.key for field in FIELDS if field.key not in hidden]


def batch_steps(values: Mapping[str, Any], bench: BenchSettings) -> list[Table]:
    """With no switch and one round, all that can be is done in one go, so that each device is connected once."""
    _check_numbers(values)
    count = values.get("count", 1)
    checks = [{"do": "contact"}] if values.get("contact") else []
    scans = _scans(in_amperes(values), bench)
    later = _later_steps(values)
    if later and "best" not in values:
        scans, later = scans + later, []
    if not bench.switch and count == 1:
        checks, scans = [], checks + scans
    one_round = [_each(scans)]
    if later:
        one_round.append(_each(later) | {"best": values["best"], "per_group": values["per_group"]})
    if count > 1:
        every = _SECONDS_PER_MINUTE * values.get("every", 0.0)
        one_round = [{"do": "repeat", "count": count, "every": every, "steps": one_round}]
    return [_each(checks), *one_round] if checks else one_round


def _check_numbers(values: Mapping[str, Any]) -> None:
    """Here, so that a message names the field as the form does."""
    for field in FIELDS:
        if field.kind in (int, float) and field.key in values and field.key != "pre_bias":
            value = values[field.key]
            may_be_zero = field.key in ("soak", "every")
            least = 1 if field.key == "points" else 0
            if not (least < value <= 1e6 or (may_be_zero and value == 0)):
                raise InputError(f"“{field.label}” must be above {least}, and at most a million.")
    if values.get("then") == "track" and "duration" not in values:
        raise InputError("Say for how long to track.")


def _each(steps: list[Table]) -> Table:
    return {"do": "each", "steps": steps}


def _given(values: Mapping[str, Any], *keys: str) -> Table:
    return {key: values[key] for key in keys if key in values}


def _scans(values: Mapping[str, Any], bench: BenchSettings) -> list[Table]:
    shape = {"do": "sweep", **_given(values, "points", "scan_rate", "stop_current")}
    steps = [{"do": "light", "duration": values["soak"]}] if values.get("soak") else []
    steps.append(shape | _given(values, "direction", "pre_bias_time", "pre_bias"))
    if values.get("dark"):
        if not bench.shutter:
            steps.append({"do": "light", "on": False})
        steps.append(shape | {"direction": "forward", "dark": True})
    return steps


def _later_steps(values: Mapping[str, Any]) -> list[Table]:
    if values.get("then") == "track":
        return [{"do": "track", "duration": values["duration"]}]
    methods = _METHODS.get(values.get("then", ""), [])
    return [{"do": "steady", "method": method, **_given(values, "drift", "window")} for method in methods]
