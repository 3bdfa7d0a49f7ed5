"""What an imported curve's file left open or claims, as the curve's setup keeps it."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from labapp.core.curve import Curve

UNIT_ASSUMED = "unit_assumed"
"""The setup's key for the quantities whose unit is a guess.

"voltage" and "current" have the unit that was taken. "area" [cm²] and "irradiance" [W/m²] have the highest value that
it gave, so that the doubt ends when the value is replaced.
"""
STATED = "stated_results"
"""The setup's key for a list of the file's own results.

Each has its `name`, `value` and `unit` as written. value·`scale` is the `key` "isc", "voc" or "pmp" in A, V or W, and
for 1 cm² if `per_area`.
"""


def has_assumed_unit(curve: Curve, given: Collection[str] = ()) -> bool:
    """Whether a result rests on a guessed unit. `given` names the quantities that the user has replaced."""
    assumed = {name: value for name, value in curve.setup.get(UNIT_ASSUMED, {}).items() if name not in given}
    if assumed.get("area") != curve.area:
        assumed.pop("area", None)
    if (
        "irradiance" in assumed
        and "correction" not in curve.setup
        and not _peaks_at(curve, assumed["irradiance"])
    ):
        del assumed["irradiance"]
    return bool(assumed)


def with_unit_settled(curve: Curve, quantity: str) -> Curve:
    """Without the doubt about the unit of a `quantity` whose value the user has given."""
    assumed = curve.setup.get(UNIT_ASSUMED, {})
    if quantity not in assumed:
        return curve
    rest = {name: value for name, value in assumed.items() if name != quantity}
    return replace(curve, setup={**curve.setup, UNIT_ASSUMED: rest})


def _peaks_at(curve: Curve, irradiance: float) -> bool:
    """Loosely, as the curve may be one of several sweeps that were logged together."""
    if curve.irradiance is None or not curve.points:
        return False
    return bool(0.5 * irradiance <= np.fmax.reduce(curve.irradiance) <= 1.001 * irradiance)
