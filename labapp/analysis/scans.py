"""The maximum power of each of a run's lit curves, read without their points."""

import math
from dataclasses import dataclass

from fitting.curvefit.result import Flag
from labapp.analysis.fit import analyse
from labapp.core.curve import Curve
from labapp.core.specimen import Specimen, specimen_of
from labapp.storage.snapshot import Snapshot


@dataclass(frozen=True)
class Scan:
    """A curve's description, with its `pmp` [W], effective `irradiance` [W/m²] and `temperature` [°C] or NaN."""

    outline: Curve
    pmp: float
    irradiance: float
    temperature: float
    in_unsteady_light: bool


def scans_by_specimen(snapshot: Snapshot, *, densities: bool = False) -> dict[Specimen, list[Scan]]:
    """The complete, lit curves that have a Pmp and a time, in the order taken.

    The values are those of the newest stored fit. A curve that has none is fitted now. Curves in A/cm² count
    only with `densities`; their `pmp` is in W/cm².
    """
    fits = snapshot.latest_fits()
    found: dict[Specimen, list[Scan]] = {}
    for row, outline in enumerate(snapshot.outlines()):
        if outline.dark or not outline.complete or math.isnan(outline.started):
            continue
        if outline.is_density and not densities:
            continue
        names = ("pmp", "irradiance", "temperature")
        if fits["status"][row]:
            values, flags = [fits[name][row] for name in names], fits["flags"][row].split()
        else:
            fit = analyse(next(snapshot.curves([row + 1])))
            values, flags = [getattr(fit, name) for name in names], fit.flags
        pmp, irradiance, temperature = (math.nan if value is None else float(value) for value in values)
        if pmp > 0:
            scan = Scan(outline, pmp, irradiance, temperature, Flag.UNSTEADY_IRRADIANCE in flags)
            found.setdefault(specimen_of(outline), []).append(scan)
    return {one: sorted(scans, key=lambda scan: scan.outline.started) for one, scans in found.items()}
