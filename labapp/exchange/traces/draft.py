"""A trace on its way to becoming curves."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from labapp.exchange.traces.statements import Said, Stated
from labapp.exchange.traces.sweeps import sweeps_of
from labapp.exchange.traces.trace import Remarks, Trace

_LEAST_AREA = 0.005  # cm²; few devices are smaller
_PLACEHOLDERS = (0, -1, -99, -999, -9999)


class Draft:
    """What is known of a trace so far.

    Attributes
    ----------
    remarks : Remarks
        Those that concern this trace.
    unit_assumed : dict
        As a curve's setup has it: see `labapp.core.stated`.
    """

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.points = trace.voltage.values.size
        self.said = Said(trace.statements, self.points)
        self.sweeps = sweeps_of(trace)
        self.remarks = Remarks(assumed=list(trace.assumed))
        self.unit_assumed: dict[str, str | float] = {}

    @cached_property
    def key_points(self) -> dict[str, float]:
        """Those of its strongest sweep, in the file's units. None of them, if it generates nothing."""
        return max((sweep.key_points for sweep in self.sweeps), key=lambda found: found.get("pmp", 0))

    def results(self, *keys: str) -> Iterator[Stated]:
        """The best statement of each of these results, unless that is a placeholder."""
        for key in keys:
            if (stated := self.said.number(key)) and stated.value not in _PLACEHOLDERS:
                yield stated


def likely_area_units(area: float) -> tuple[str, ...]:
    """For an area with no unit, the likeliest first."""
    return ("m2", "cm2", "mm2") if area < _LEAST_AREA else ("cm2", "m2", "mm2")


def misfit(ours: float, stated: float) -> float:
    """The size of the logarithm of their ratio, whatever their signs. Infinite if either is 0 or unknown."""
    ratio = abs(ours / stated) if stated else math.nan
    return abs(math.log(ratio)) if 0 < ratio < math.inf else math.inf


def closest(misfits: Iterable[tuple[float, str]], tolerance: float = 0.15) -> str:
    """The name with the least misfit, or of equals the first; "" if none is within the `tolerance`."""
    least, name = min(misfits, key=lambda one: round(min(one[0], 1.0), 6), default=(math.inf, ""))
    return name if least < tolerance else ""


def typical_size(values: np.ndarray) -> float:
    """The median of the readings' sizes."""
    sizes = np.abs(values)
    known = sizes[sizes < 1e30]  # instruments mark an overflow with a huge number
    return float(np.median(known)) if known.size else 0.0
