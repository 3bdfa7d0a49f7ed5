"""A trace's sweeps in the generator convention, still in the file's own units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.arrays import Array
from fitting.curvefit import shape
from fitting.curvefit.points import INVALID_MAGNITUDE, MAX_POINTS, generator_signs, valid_readings
from fitting.curvefit.splitting import split_sweeps
from fitting.errors import InputError
from labapp.exchange.traces.trace import Trace

_LEAST_LIGHT = 0.01  # Isc over the largest current
_LEAST_STEP = 0.1  # of an even sweep's; less is drift or noise at one working point


@dataclass(frozen=True, eq=False)
class Sweep:
    """The `points` of a trace, multiplied by the `signs` of its voltage and current."""

    points: slice
    voltage: Array
    current: Array
    signs: tuple[int, int]

    @cached_property
    def direction(self) -> str:
        """The way that most steps go, so that a stray first or last row does not decide it."""
        voltage = self.voltage[np.isfinite(self.voltage)]
        if voltage.size < 2:
            return ""
        steps = np.diff(voltage)
        steps = steps[np.abs(steps) > _LEAST_STEP * np.ptp(voltage) / voltage.size]
        balance = np.sign(steps).sum()
        if abs(balance) < np.count_nonzero(steps) / 2:  # in no clear order
            balance = voltage[-1] - voltage[0]
        return "forward" if balance > 0 else "reverse"

    @cached_property
    def key_points(self) -> dict[str, float]:
        """Rough values of "isc", "voc", "pmp", "imp" and "vmp". None of them, if it generates nothing."""
        valid = valid_readings(self.voltage, self.current)
        order = self.voltage[valid].argsort(kind="stable")
        voltage, current = self.voltage[valid][order], self.current[valid][order]
        if voltage.size < 3:
            return {}
        with np.errstate(all="ignore"):
            isc = shape.rough_isc(voltage, current)
        power = np.where(voltage > 0, voltage * current, 0)
        peak = int(power.argmax())
        if not isc > _LEAST_LIGHT * np.abs(current).max() or not power[peak] > 0:
            return {}
        past = peak + int((current[peak:] <= 0).argmax())
        voc = (
            np.interp(0, current[[past, past - 1]], voltage[[past, past - 1]]) if past > peak else voltage[-1]
        )
        found = {"isc": isc, "voc": voc, "pmp": power[peak], "imp": current[peak], "vmp": voltage[peak]}
        return {key: float(value) for key, value in found.items()}


def sweeps_of(trace: Trace) -> list[Sweep]:
    """Our own table is neither split nor turned."""
    voltages, currents = (
        np.where(np.abs(series.values) < INVALID_MAGNITUDE, series.values, np.nan)
        for series in (trace.voltage, trace.current)
    )
    is_ours = trace.ours is not None
    sweeps = []
    for points in [slice(None)] if is_ours else split_sweeps(voltages):
        voltage, current = voltages[points], currents[points]
        if voltage.size > MAX_POINTS:
            raise InputError(f"It has a curve of {voltage.size:,} points; the limit is {MAX_POINTS:,}.")
        valid = valid_readings(voltage, current)
        with np.errstate(all="ignore"):
            signs = (1, 1) if is_ours else generator_signs(voltage[valid], current[valid])
        sweeps.append(Sweep(points, voltage * signs[0], current * signs[1], signs))
    return sweeps
