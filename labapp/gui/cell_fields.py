"""The fields about a cell's light and scans that the forms of a sweep and of a batch share."""

from collections.abc import Mapping
from typing import Any

from fitting.errors import InputError
from labapp.gui.forms import Field, with_unit
from labapp.settings.bench import BenchSettings

_AMPERES_PER_MILLIAMPERE = 1e-3
LAMP = Field(
    "irradiance",
    with_unit("Lamp", "irradiance"),
    hint="1 sun is 1000",
    tip="The lamp's irradiance as you state it, for the efficiency. A setting of the lamp takes precedence.",
)
SCAN_FIELDS = (
    Field(
        "pre_bias_time",
        "Pre-bias (s)",
        hint="none",
        tip="How long the device is held just before each scan, with no switch-off in between.",
    ),
    Field(
        "pre_bias",
        with_unit("Pre-bias at", "voltage"),
        hint="open circuit",
        words=("voc", "Voc"),
    ),
    Field(
        "stop_current",
        "Stop at (mA)",
        hint="none",
        tip="A scan goes no further past Voc than to where the device takes this current.",
    ),
)
"""For a form of a sweep's settings, whose values then go through `in_amperes`."""


def in_amperes(values: Mapping[str, Any]) -> dict[str, Any]:
    """A form's values, with the currents that are typed in mA as the engine takes them."""
    converted = dict(values)
    for key, label in (("current_limit", "The current limit"), ("stop_current", "The current to stop at")):
        if key in values:
            if not values[key] > 0:
                raise InputError(f"{label} must be above 0 mA.")
            converted[key] = values[key] * _AMPERES_PER_MILLIAMPERE
    return converted


def lamp_hint(bench: BenchSettings | None) -> str:
    """What a blank `LAMP` field means on this bench."""
    usual = bench.lamp.irradiance if bench and bench.lamp else None
    return f"{usual:g}, the bench's" if usual else LAMP.hint
