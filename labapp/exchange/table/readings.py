"""What the numbers in a section's columns show, where its headings do not tell."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from fitting.arrays import Array
from labapp.exchange.table.grid import Grid
from labapp.exchange.table.sections import Section
from labapp.exchange.traces.evidence import LIKELY, likeness

_MOST_ROWS = 5000
_MOST_TRIED = 24  # pairs of a proposal
_BREAK_EVEN = 0.4  # the likeness at which a further pair makes a proposal neither better nor worse
_CLEARLY = 0.25  # more likeness
_EVEN_STEP = 0.2  # of the usual step
_SAME_SWEEP = 0.15  # of its range, by which a measured voltage may miss its control value
_STEADY = 0.1  # of its size, by which a light monitor may vary over a sweep
_SPREAD_ROWS = 24


class Readings:
    """The first rows of a section."""

    def __init__(self, grid: Grid, section: Section) -> None:
        values = grid.values[section.rows[:_MOST_ROWS]].T
        self._values = np.where(np.abs(values) < 1e30, values, np.nan)
        self._likeness: dict[tuple[int, int], float] = {}

    def _known(self, column: int) -> Array:
        values: Array = self._values[column]
        return values[~np.isnan(values)]

    def likeness(self, voltage: int, current: int) -> float:
        if (voltage, current) not in self._likeness:
            self._likeness[voltage, current] = likeness(self._values[voltage], self._values[current])
        return self._likeness[voltage, current]

    def is_curve(self, voltage: int, current: int) -> bool:
        return self.likeness(voltage, current) >= LIKELY

    def is_idle(self, column: int) -> bool:
        """Whether it is constant, or counts the points."""
        known = self._known(column)
        steps = np.diff(known)
        return not steps.any() or (known[0] in (0, 1) and np.mean(steps == 1) > 0.8)

    def is_steady(self, column: int) -> bool:
        known = self._known(column)
        return bool(known.size and np.ptp(known) <= _STEADY * np.abs(known).max())

    def unevenness(self, column: int) -> float:
        """How far most of its steps are from the usual one, relative to that."""
        steps = np.sort(np.abs(np.diff(self._known(column))))
        usual = steps[steps.size // 2] if steps.size else 0
        return float(np.sort(np.abs(steps - usual))[steps.size * 7 // 10] / usual) if usual else np.inf

    def is_ramp(self, column: int) -> bool:
        return self.unevenness(column) < _EVEN_STEP

    def is_same_sweep(self, one: int, other: int, scale: float) -> bool:
        """Whether most readings of `one`, times `scale`, are close to those of the `other`."""
        apart = np.abs(self._values[one] * scale - self._values[other])
        apart = apart[~np.isnan(apart)]
        return bool(apart.size and np.median(apart) <= _SAME_SWEEP * np.ptp(self._known(other)))

    def is_multiple(self, column: int, *factors: int) -> bool:
        """Whether it is the product of the columns `factors`, in some unit and sign."""
        spread = self._values[[column, *factors], :: 1 + self._values.shape[1] // _SPREAD_ROWS]
        with np.errstate(all="ignore"):
            ratio = np.abs(spread[0] / spread[1:].prod(axis=0))
        ratio = np.sort(ratio[np.isfinite(ratio) & (ratio > 0)])
        return ratio.size >= 4 and bool(ratio[ratio.size * 9 // 10 - 1] < 1.01 * ratio[ratio.size // 10])

    def is_power(self, column: int, voltage: int, currents: Sequence[int]) -> bool:
        """Whether it is the `voltage` times one of the `currents` near it, which are sorted."""
        place = bisect_left(currents, column)
        near = {*currents[max(place - 2, 0) : place + 2], currents[place - len(currents) // 2]} - {column}
        return any(self.is_multiple(column, voltage, other) for other in near)

    def likely_voltages(self, columns: list[int]) -> list[int]:
        """Of the ways to take some `columns` as voltages and the rest as currents, the one with most curves."""
        active = [column for column in columns if not self.is_idle(column)]
        if len(columns) == 2 or len(active) == 2:
            first, second = columns if len(columns) == 2 else active
            is_turned = self.likeness(second, first) > self.likeness(first, second) + _CLEARLY
            if len(columns) == 2 or self.is_curve(*((second, first) if is_turned else (first, second))):
                return [second if is_turned else first]
        if not active:
            return []
        ramps = [column for column in active if self.is_ramp(column)]
        is_even = len(active) % 2 == 0
        if is_even and set(active[::2]) <= set(ramps) and self.is_curve(*active[:2]):
            return active[::2]
        present = set(columns)
        proposals = [
            ramps,
            [column for column in columns if column - 1 not in present],
            active[:1],
            *([active[::2], active[1::2]] if is_even else []),
            *([active[::3]] if len(active) % 3 == 0 else []),
        ]
        return max(filter(None, proposals), key=lambda voltages: self._merit(voltages, active))

    def _merit(self, voltages: list[int], columns: list[int]) -> float:
        currents = sorted(set(columns) - set(voltages))
        tried = currents[:_MOST_TRIED]
        gains = [
            self.likeness(voltage, current) - _BREAK_EVEN
            for current in tried
            if not self.is_power(current, voltage := voltage_for(current, voltages, currents[0]), currents)
        ]
        return sum(gains) * len(currents) / max(len(tried), 1)


def voltage_for(current: int, voltages: Sequence[int], first_current: int) -> int:
    """The nearest of the sorted `voltages` to its left, or to its right in a table that starts with a current."""
    place = bisect_left(voltages, current)
    return voltages[min(place, len(voltages) - 1) if first_current < voltages[0] else max(place - 1, 0)]
