"""Which devices of a run are the best so far."""

import math
from dataclasses import dataclass

from fitting.curvefit.flags import Flag
from fitting.curvefit.per_area import efficiency
from labapp.storage.snapshot import Snapshot

# With one of these, a curve's power may be far from the device's.
_SPOILING_FLAGS = frozenset(
    {
        Flag.INCOMPLETE,
        Flag.CUT_OFF,
        Flag.NOISY,
        Flag.IMPLAUSIBLE_EFFICIENCY,
        Flag.IRRADIANCE_MISMATCH,
    }
)


@dataclass(frozen=True)
class Standing:
    """A device's best recent scan: its `pmp` [W], `vmp` [V], `area` [cm²] and `efficiency`. NaN is unknown."""

    pmp: float
    vmp: float
    area: float
    efficiency: float


def standings(snapshot: Snapshot, since: float = -math.inf) -> dict[str, Standing]:
    """By device: the better of its latest sound scans in each direction, of those begun `since` [s since 1970]."""
    curves = snapshot.table("curves", columns=["device", "direction", "outcome", "time"])
    fits = snapshot.latest_fits()
    corrections = snapshot.annotations(1, snapshot.count)
    latest_rows: dict[tuple[str, str], int] = {}
    for row, recorded in enumerate(curves["device"]):
        device = corrections.get(row + 1, {}).get("device", recorded)
        is_whole = curves["outcome"][row] == "complete" and not curves["time"][row] < since
        if device and is_whole and _is_sound(fits["status"][row], fits["flags"][row], fits["pmp"][row]):
            latest_rows[device, curves["direction"][row]] = row
    best: dict[str, Standing] = {}
    numbers = sorted(row + 1 for row in latest_rows.values())
    for number, curve in zip(numbers, snapshot.curves(numbers), strict=True):
        pmp, vmp, irradiance = (float(fits[name][number - 1]) for name in ("pmp", "vmp", "irradiance"))
        share = efficiency(pmp, irradiance, curve.area)
        standing = Standing(pmp, vmp, curve.area or math.nan, share or math.nan)
        device = curve.device
        best[device] = max(best.get(device, standing), standing, key=lambda scan: scan.pmp)
    return best


def _is_sound(status: str, flag_words: str, pmp: float) -> bool:
    flags = set(flag_words.split())
    has_drifted = Flag.UNSTEADY_IRRADIANCE in flags and Flag.DRIFT_CORRECTED not in flags
    return status == "ok" and pmp > 0 and not has_drifted and flags.isdisjoint(_SPOILING_FLAGS)


def best_first(found: dict[str, Standing]) -> list[str]:
    """The names by efficiency. If one has none, by Pmp for each cm²; and if one has no area, by Pmp."""
    if all(standing.efficiency > 0 for standing in found.values()):
        scores = {name: standing.efficiency for name, standing in found.items()}
    elif all(standing.area > 0 for standing in found.values()):
        scores = {name: standing.pmp / standing.area for name, standing in found.items()}
    else:
        scores = {name: standing.pmp for name, standing in found.items()}
    return sorted(scores, key=scores.__getitem__, reverse=True)
