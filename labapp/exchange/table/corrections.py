"""The columns of our own table of points that say what the analysis applies to its raw readings."""

import math
from collections.abc import Mapping
from typing import Any

from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.core.light import LAMP_GAIN, SPECTRUM, lamp_gain_of, mismatch_of
from labapp.core.stated import UNIT_ASSUMED, has_assumed_unit

_MISMATCH, _LAMP_GAIN, _LEADS = "spectral_mismatch", "lamp_gain", "lead_resistance (ohm)"
# Written where nothing applies.
_NEUTRAL = {_MISMATCH: 1.0, _LAMP_GAIN: 1.0, _LEADS: 0.0}
CORRECTION_HEADER = (*_NEUTRAL, UNIT_ASSUMED)  # the last is 1 or 0, and absent from older files


def correction_cells(curve: Curve, lead_resistance: float) -> list[float]:
    """Under `CORRECTION_HEADER`. `lead_resistance` is what the curve's fit took out. [Ω]"""
    doubt = int(has_assumed_unit(curve))
    if "correction" in curve.setup:  # its irradiance is effective already
        return [1.0, 1.0, lead_resistance, doubt]
    return [mismatch_of(curve) or 1.0, lamp_gain_of(curve) or 1.0, lead_resistance, doubt]


def corrections_among(cells: Mapping[str, float]) -> dict[str, float]:
    """Those of a row's numbers, by heading, that change something. None unless it has all three corrections."""
    if not _NEUTRAL.keys() <= cells.keys():
        return {}
    found = {
        heading: cells[heading]
        for heading, neutral in _NEUTRAL.items()
        if cells[heading] != neutral and not math.isnan(cells[heading])
    }
    for heading, value in found.items():
        if not 0 < value < math.inf:
            raise InputError(f"Its {heading} cannot be {value:g}.")
    return found | ({UNIT_ASSUMED: 1.0} if cells.get(UNIT_ASSUMED) == 1 else {})


def setup_of(corrections: Mapping[str, float]) -> dict[str, Any]:
    """The keys of a curve's setup that make the analysis apply these."""
    setup: dict[str, Any] = {}
    if _MISMATCH in corrections:
        setup[SPECTRUM] = {"mismatch": corrections[_MISMATCH]}
    if _LAMP_GAIN in corrections:
        setup[LAMP_GAIN] = corrections[_LAMP_GAIN]
    if _LEADS in corrections:
        setup["source"] = {"lead_resistance": corrections[_LEADS]}
    if UNIT_ASSUMED in corrections:
        setup[UNIT_ASSUMED] = {"current": ""}  # the table does not say which
    return setup
