"""Chooses the voltages that keep a device at its maximum power. It knows nothing of instruments or clocks.

Plain perturb and observe compares each power with the one before. A slow cell is still answering earlier moves then,
and a cloud changes the power more than any move does, so it walks away from the maximum. Here the voltage goes
high, low, high, low about a centre, which cancels a steady or steadily bending change of power. And the stay on each
side grows for as long as the light holds, and is followed to where it is heading, so that it is the cell's steady
answer that is compared.
"""

import math
import statistics
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

_TYPICAL_VMP = 0.8  # of Voc
_CURVATURE = 12.0  # c of a good cell, in P = Pmp·(1 − c·(ΔV/Vmp)²)
_LARGEST_MOVE = 4.0  # steps, so one for each reading at the quickest
_LONGEST_DWELL = 120.0  # s
_DISTURBED = 0.01  # of the power: a bend that no move explains
_JUMP = 0.1  # of the power: a cloud, which ends a long stay
_TOLERABLE_DOUBT = 0.3  # of a slope, at which a move is halved
_LEAST_TRUST = 0.15
_STREAK_WEIGHT = 0.25  # of the latest slope's sign, in their running mean
_LARGEST_RATIO = 0.85  # of a relaxation from one third of a stay to the next, that is followed to its end
_HASTY_RATIO = 0.75  # as for a stay about as long as the time constant
_SLIGHT_SLOPE = 0.03
_NOISE_PER_BEND = (
    1.2  # that of a change in high less low, over the median second difference, for single readings
)
_LEAST_GAIN, _MOST_GAIN = 0.7, 4.0
_STUCK = 0.25  # of the swing that was set
_MOST_APPROACHES = 60  # probes


class Observation(NamedTuple):
    """A reading: its `time` [s], `voltage` [V], `power` [W], and the `irradiance` [W/m²] or NaN."""

    time: float
    voltage: float
    power: float
    irradiance: float = math.nan


Result = TypeVar("Result")
Procedure = Generator[float, Observation, Result]
"""Yields each voltage [V] to set, and is sent what was read there."""


class Reach(NamedTuple):
    """The device's `voc`, and the `lowest` and `highest` voltage that may be set. All in V."""

    voc: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class Probe:
    """What one look to both sides found.

    Attributes
    ----------
    slope : float
        d ln P / d ln V, about.
    seconds : float
        How long it stayed on each side. [s]
    is_far : bool
        Whether the maximum is more than one move away.
    is_disturbed : bool
        Whether the light changed too much for a longer stay to be of use.
    is_hasty : bool
        Whether the cell was seen to need a longer stay.
    """

    slope: float
    seconds: float = 0.0
    is_far: bool = False
    is_disturbed: bool = False
    is_hasty: bool = False


class Tracker:
    """Starts at `start` [V], or else at a typical Vmp. `centre` [V] is its latest estimate of Vmp."""

    def __init__(self, reach: Reach, start: float | None, step: float) -> None:
        """`step` is how far it looks to each side, as a fraction of Voc."""
        self.reach = reach
        self._step = step * reach.voc
        self._gain = 1.0
        self._last_move = 0.0
        self._streak = 0.0
        self.centre = self._within_reach(
            start if start and 0 < start < reach.voc else _TYPICAL_VMP * reach.voc
        )

    def track(self) -> Procedure[None]:
        """Without end."""
        dwell = 0.0
        while True:
            probe = yield from self.probe(dwell)
            dwell = _next_dwell(dwell, probe)

    def approach(self, dwell: float) -> Procedure[None]:
        """Get near the maximum quickly, with stays of about `dwell` [s] at the most."""
        present = 0.0
        for _ in range(_MOST_APPROACHES):
            probe = yield from self.probe(present)
            present = _next_dwell(present, probe)
            if present > dwell:
                return

    def probe(self, dwell: float) -> Procedure[Probe]:
        """Stay on each side twice, for `dwell` [s] or one reading, and move the centre uphill."""
        stays: list[list[Observation]] = []
        for side in (1, -1, 1, -1):
            stay = yield from _stay(self._settable(self.centre + side * self._step), dwell)
            if stay is None:
                return Probe(math.nan, is_disturbed=True)
            stays.append(stay)
        ends = [_third(stay, 2) for stay in stays]
        seconds = (ends[-1].time - ends[0].time) / 3
        largest = _LARGEST_MOVE * self._step
        if way_back := self._way_back(ends):
            self.centre = self._within_reach(self.centre + way_back * largest)
            return Probe(math.nan, is_far=True, is_disturbed=True)
        power = statistics.fmean(abs(end.power) for end in ends)
        if power == 0:
            return Probe(math.nan, is_disturbed=True)

        typical_vmp = _TYPICAL_VMP * self.reach.voc
        per_slope = power * 2 * self._step / typical_vmp  # W between the sides, at a slope of 1
        difference, disagreement = _high_less_low(ends)
        is_disturbed = abs(disagreement) > _DISTURBED * power
        to_come, is_hasty = (0.0, False) if is_disturbed else _still_to_come(stays)
        slope = (difference + to_come) / per_slope
        doubt = abs(disagreement) / per_slope
        is_clear = abs(slope) > 2 * doubt
        self._adapt_gain(slope, is_clear=is_clear and not is_disturbed)
        self._streak += _STREAK_WEIGHT * (math.copysign(1, slope) - self._streak)
        trust = max(1 / (1 + (doubt / _TOLERABLE_DOUBT) ** 2), self._streak**2, _LEAST_TRUST)
        wanted = self._gain * slope * typical_vmp / (2 * _CURVATURE)  # Newton's step
        self._last_move = trust * min(max(wanted, -largest), largest)
        self.centre = self._within_reach(self.centre + self._last_move)
        is_hasty = is_hasty and abs(to_come) > _SLIGHT_SLOPE * per_slope
        return Probe(slope, seconds, is_clear and abs(wanted) > largest, is_disturbed, is_hasty)

    def _way_back(self, stays: list[Observation]) -> int:
        """-1 or 1 if the voltage is stuck below or above what is set, as a load's is past Voc; otherwise 0."""
        voltages = [stay.voltage for stay in stays]
        swing = (voltages[0] - voltages[1] + voltages[2] - voltages[3]) / 2
        miss = statistics.fmean(voltages) - self.centre
        if abs(swing) < _STUCK * 2 * self._step and abs(miss) > self._step / 2:
            return 1 if miss > 0 else -1
        return 0

    def _adapt_gain(self, slope: float, *, is_clear: bool) -> None:
        """A poor cell's maximum is flatter than is assumed, which shows as one move after another the same way."""
        if is_clear and slope * self._last_move > 0:
            self._gain = min(1.4 * self._gain, _MOST_GAIN)
        elif self._last_move:
            self._gain = max(0.5 * self._gain, _LEAST_GAIN)

    def _within_reach(self, centre: float) -> float:
        return min(max(centre, self.reach.lowest + self._step), self.reach.highest - self._step)

    def _settable(self, voltage: float) -> float:
        return min(max(voltage, self.reach.lowest), self.reach.highest)


def _next_dwell(dwell: float, probe: Probe) -> float:
    if probe.is_disturbed:
        return dwell / 4 if dwell > probe.seconds / 2 > 0 else 0.0
    if probe.is_far and not probe.is_hasty:
        return dwell / 2 if dwell > probe.seconds / 2 else 0.0
    return min(1.5 * probe.seconds, _LONGEST_DWELL)


def _stay(voltage: float, dwell: float) -> Procedure[list[Observation] | None]:
    """The readings at `voltage`. None if the power jumps meanwhile, for longer than one reading."""
    seen = [(yield voltage)]
    while seen[-1].time - seen[0].time < dwell:
        seen.append((yield voltage))
        if len(seen) > 3 and min(_change(seen[1], one) for one in seen[-2:]) > _JUMP:
            return None
    return seen


def _third(stay: list[Observation], index: int) -> Observation:
    """The median of the first, second or last third of a stay, by its `index` from 0."""
    size = max(len(stay) // 3, 1)
    end = len(stay) - (2 - index) * size
    return Observation(*map(statistics.median, zip(*stay[end - size : end], strict=True)))


def _high_less_low(four: list[Observation]) -> tuple[float, float]:
    """The mean of what the first three and the last three say [W], and half of how far they differ [W]."""
    first = -_above_neighbours(*four[:3])
    second = _above_neighbours(*four[1:])
    return (first + second) / 2, (first - second) / 2


def _still_to_come(stays: list[list[Observation]]) -> tuple[float, bool]:
    """What longer stays would add to high less low [W], and whether they were too short to tell that well.

    A relaxation shrinks by one ratio from each third of a stay to the next, which gives its end (Aitken's method).
    """
    if min(map(len, stays)) < 3:
        return 0.0, False
    (early, early_doubt), (middle, _), (late, late_doubt) = (
        _high_less_low([_third(stay, index) for stay in stays]) for index in range(3)
    )
    bends = [
        abs(stay[place - 1].power - 2 * stay[place].power + stay[place + 1].power)
        for stay in stays
        for place in range(1, len(stay) - 1)
    ]
    noise = _NOISE_PER_BEND * statistics.median(bends) / math.sqrt(len(stays[0]) / 3)
    change = late - early
    if abs(change) <= max(3 * noise, abs(late_doubt - early_doubt)) or middle == early:
        return 0.0, False
    ratio = abs((late - middle) / (middle - early))
    kept = min(ratio, _LARGEST_RATIO) ** 2
    return change * kept / (1 - kept), ratio > _HASTY_RATIO


def _above_neighbours(before: Observation, middle: Observation, after: Observation) -> float:
    """The middle power less the line through the other two [W]."""
    span = after.time - before.time
    share = (middle.time - before.time) / span if span > 0 else 0.5
    return middle.power - before.power - share * (after.power - before.power)


def _change(earlier: Observation, later: Observation) -> float:
    """As a fraction of the larger power."""
    larger = max(abs(earlier.power), abs(later.power))
    return abs(later.power - earlier.power) / larger if larger else 0.0
