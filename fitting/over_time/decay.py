"""Follows a slowly changing output through its noise, and finds when it fell to a share of its initial value."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fitting.arrays import Array, Mask
from fitting.expectation.band import NORMAL_95

_MOST_BINS = 200  # of the full size; those at the start are smaller, so that a burn-in shows
_BIN_GROWTH = 0.05
_FLOOR = 1e-3  # of the typical value: a dead device's, whose logarithm is needed
_SIGMA_PER_MAD = 1.4826
_NOISE_NEIGHBOURS = 61
_LEAST_NOISE = 1e-7
_OUTLIER = 5.0  # times the noise
_LEAST_OUTLIER = 0.01
_COVERAGE = 3.0  # standard errors
_WIDENING = 1.6
_STEPS_BACK = 2
_SLIGHT_BEND = 1.5  # standard errors; about two of the parabola's own term
_BIAS = 0.5  # of the change from one width to a wider one
_SUDDEN = 0.8  # of a slope: its change from one interval to the next
_FEW = 15  # points, among which one step spoils the estimate of the noise
_STEP = 5.0  # times what any other interval departs from the usual slope
_LEAST_STEP = 0.05
_LASTING = 0.1  # of the points so far


@dataclass(frozen=True, eq=False)
class Trend:
    """Readings, and the line through them.

    Attributes
    ----------
    time, values : ndarray
        The readings; where they are many, the medians of neighbours.
    line_time, line : ndarray
        The smoothed values, from time 0 on, without the outliers.
    error : ndarray
        The line's standard error, as a share of it.
    first_left_out, last_left_out : bool
        Whether that reading stands apart from the rest. It may be an outlier, or the only sign of a quick change.
    """

    time: Array
    values: Array
    line_time: Array
    line: Array
    error: Array
    first_left_out: bool
    last_left_out: bool

    def at(self, time: float) -> float:
        """The line's value at a `time` within it."""
        return float(np.exp(np.interp(time, self.line_time, np.log(self.line))))

    def time_to(self, level: float, after: float = 0.0) -> float | None:
        """When the line first fell to `level` and stayed below for a while. None if it did not, by its end."""
        is_below = self.line <= level
        for place in np.flatnonzero(is_below & (self.line_time > after)).tolist():
            following = is_below[place : place + max(int(_LASTING * place), 3)]
            if place and following[:2].all() and following.mean() > 0.5:
                pair = [place, place - 1]
                return max(
                    float(np.interp(np.log(level), np.log(self.line[pair]), self.line_time[pair])), after
                )
        return None

    def unconfirmed_time_to(self, share: float, since: float, *, from_first: bool) -> float | None:
        """By when the value fell to `share` of that at `since`, if an end reading that is left out is true. [s]

        With `from_first`, such a first reading would be the value to refer to.
        """
        initial = self.at(since)
        if from_first and self.first_left_out:
            initial = max(initial, float(self.values[0]))
            is_below = (self.line <= share * initial) & (self.line_time > self.time[0])
            if initial > self.at(since) and is_below.any():
                return float(self.line_time[is_below][0])
        return float(self.time[-1]) if self.last_left_out and self.values[-1] <= share * initial else None

    def uncertainty_of(self, when: float, since: float = 0.0, bias: float = 0.0) -> float:
        """How far off [s] the time `when` may be, at which the line fell to a share of its value at `since`.

        It is about a 95 % bound: the errors of the line at both times, over its slope about `when`, and what a
        bend between the readings on either side could add. `bias` is a further share by which the readings
        themselves may be off. It is infinite if the line never falls clearly below that level.
        """
        time, logs = self.line_time, np.log(self.line)
        doubt = math.hypot(*NORMAL_95 * np.interp([since, when], time, self.error), bias)
        level = float(np.interp(when, time, logs))
        if self.first_left_out and not since:
            doubt = max(doubt, abs(float(np.log(max(self.values[0] / self.line[0], _FLOOR)))))
        earliest, latest = (self.time_to(float(np.exp(level + side * doubt)), since) for side in (1, -1))
        if latest is None:
            return math.inf
        by_noise = max(when - (when if earliest is None else earliest), latest - when)
        return float(np.hypot(by_noise, self._doubt_between_readings(when)))

    def _doubt_between_readings(self, when: float) -> float:
        """A fall that is much quicker than the one before may have come at any time between two readings. [s]"""
        time, logs = self.line_time, np.log(self.line)
        place = int(np.clip(np.searchsorted(time, when), 1, time.size - 1))
        slopes = np.diff(logs) / np.diff(time)
        own, beside = slopes[place - 1], slopes[max(place - 2, 0) : place + 1]
        bend = float(np.abs(beside - own).max() / max(abs(own), np.finfo(float).tiny))
        if bend >= _SUDDEN:
            return float(max(when - time[place - 1], time[place] - when))
        return float(bend * (when - time[place - 1]) * (time[place] - when) / (time[place] - time[place - 1]))


def trend_of(time: Array, values: Array) -> Trend:
    """Smooth readings as much as they allow.

    Parameters
    ----------
    time : ndarray
        Rising, from 0 or later. [s]
    values : ndarray
        Finite, and mostly above 0.

    Returns
    -------
    Trend

    Notes
    -----
    About each reading, a parabola is fitted to ln(value) over more and more neighbours, for as long as the
    results agree to within three standard errors. So an exponential decay is fitted as a whole, a burn-in or a
    sudden failure is followed closely, and readings without noise are only interpolated.
    """
    time, values, counts = _binned(time, values)
    points = _Points(time, np.log(np.maximum(values, _FLOOR * np.abs(values).max())), counts)
    if time.size == 1:
        return Trend(time, values, time, values, points.noise(), False, False)
    kept = ~_outliers(points)
    line_time, line, error = _smoothed(points.among(kept))
    return Trend(time, values, line_time, np.exp(line), error, not kept[0], not kept[-1])


class _Points(NamedTuple):
    """Times, the logarithms of the values, and how many readings each is the median of."""

    time: Array
    logs: Array
    counts: Array

    def among(self, chosen: Mask | slice) -> "_Points":
        return _Points(*(column[chosen] for column in self))

    def noise(self) -> Array:
        """That of each point, from the third differences about it, in which a slope and a bend cancel."""
        time, logs, counts = self
        if time.size < 4:
            return np.full(time.size, _LEAST_NOISE)
        logs = _without_a_step(time, logs)
        fours = sliding_window_view(time, 4)
        apart = fours[:, :, None] - fours[:, None, :]
        factors = 1 / (apart + np.eye(4)).prod(axis=2)  # of a divided difference
        differences = (factors * sliding_window_view(logs, 4)).sum(axis=1)
        sizes = np.abs(differences) / np.sqrt((factors**2 / sliding_window_view(counts, 4)).sum(axis=1))
        neighbours = sliding_window_view(sizes, min(sizes.size, _NOISE_NEIGHBOURS))
        typical = _SIGMA_PER_MAD * np.median(neighbours, axis=1)
        typical *= 1 + 1 / np.sqrt(neighbours.shape[1])  # too little noise misleads more than too much
        missing = time.size - typical.size
        of_a_reading = np.pad(typical, (missing // 2, missing - missing // 2), mode="edge")
        return np.asarray(np.maximum(of_a_reading / np.sqrt(counts), _LEAST_NOISE))


def _without_a_step(time: Array, logs: Array) -> Array:
    """`logs` without a sudden change, over one interval or two, that dwarfs all others. That is no noise."""
    if not 4 <= time.size <= _FEW:
        return logs
    intervals, changes = np.diff(time), np.diff(logs)
    departures = changes - np.median(changes / intervals) * intervals
    order = np.argsort(-np.abs(departures))
    first, second = order[:2]
    is_spread = order.size >= 5 and abs(first - second) == 1 and departures[first] * departures[second] > 0
    for count in (2, 1) if is_spread else (1,):
        step, rest = order[:count], order[count:]
        if np.abs(departures[step]).min() > max(_STEP * np.abs(departures[rest]).max(), _LEAST_STEP):
            departures[rest] = 0.0
            return np.asarray(logs - np.append(0.0, np.cumsum(departures)))
    return logs


def _binned(time: Array, values: Array) -> tuple[Array, Array, Array]:
    """Medians of an odd number of neighbours each, at rising times, and those numbers."""
    largest = time.size // _MOST_BINS
    edges = [0]
    while edges[-1] < time.size:
        edges.append(edges[-1] + (min(int(_BIN_GROWTH * edges[-1]), largest) | 1))
    bins = np.split(np.column_stack([time, values]), edges[1:-1])
    time, values = np.array([np.median(rows, axis=0) for rows in bins]).T
    counts = np.array([len(rows) for rows in bins], float)
    is_later = np.append(True, np.diff(time) > 0)
    return time[is_later], values[is_later], counts[is_later]


def _outliers(points: _Points) -> Mask:
    """Single points that lie well outside both neighbours, or at either end well off the others' course."""
    size = points.time.size
    is_outlier = np.zeros(size, bool)
    if size < 4:
        return is_outlier
    before, own, after = points.logs[:-2], points.logs[1:-1], points.logs[2:]
    outside = np.pad(np.maximum(own - np.maximum(before, after), np.minimum(before, after) - own), 1)
    noise = points.noise()
    for place in np.flatnonzero(outside > _LEAST_OUTLIER).tolist():
        if size < _NOISE_NEIGHBOURS:  # among few points, an outlier would pass for their noise
            noise[place] = points.among(np.arange(size) != place).noise()[place]
        is_worst = outside[place] >= outside[place - 1 : place + 2].max()
        is_outlier[place] = is_worst and outside[place] > _OUTLIER * noise[place]
    is_outlier[0] = _stands_apart(points.among(~is_outlier))
    is_outlier[-1] = _stands_apart(points.among(~is_outlier).among(slice(None, None, -1)))
    return is_outlier


def _stands_apart(points: _Points) -> bool:
    """Whether the first point is off the line through the next two, by more than noise or a bend explains."""
    time, logs, _ = points
    if time.size < 4:
        return False
    reach = (time[1] - time[0]) / (time[2] - time[1])
    expected_change = (logs[1] - logs[2]) * reach
    miss = logs[0] - logs[1] - expected_change
    noise = points.among(slice(1, None)).noise()[0] * np.sqrt(1 + (1 + reach) ** 2 + reach**2)
    # A point level with the next one, just before a step, misses by the whole expected change.
    bend = abs(expected_change) * (3 if miss * expected_change > 0 else 1.25)
    # Beside a step, too few points are left to tell a slight outlier from noise.
    has_step = not np.array_equal(_without_a_step(time[1:], logs[1:]), logs[1:])
    return bool(abs(miss) > max(_COVERAGE * noise, bend, _LEAST_STEP if has_step else _LEAST_OUTLIER))


def _smoothed(points: _Points) -> tuple[Array, Array, Array]:
    """The times, values and standard errors of the line: at each point, and at time 0."""
    time, noise = points.time, points.noise()
    logs = _without_a_step(time, points.logs)  # no parabola follows one, so it is put back at the end
    if logs[1] != points.logs[1]:  # in the first interval it is a burn-in, whose tail goes on
        logs = points.logs
    places = np.arange(time.size)
    targets, best, error = time, logs.copy(), noise
    distances = np.abs(places - places[:, None])
    if time[0] > 0:  # a parabola is followed back only a third as far as it reaches on
        fewest = max(int(np.searchsorted(time, 4 * time[0])), 2)
        start, start_error, _ = _fitted(time[None] / time[-1], logs, (places <= fewest)[None] / noise**2)
        targets, best, error = np.append(0.0, time), np.append(start, logs), np.append(start_error, noise)
        distances = np.vstack([np.maximum(places - fewest, 0), distances])
    offsets = (time - targets[:, None]) / time[-1]
    low, high = best - _COVERAGE * error, best + _COVERAGE * error
    earlier = [(best.copy(), error)] * _STEPS_BACK
    doubt = error.copy()
    reach = 2
    while True:
        weights = (distances <= reach) / noise**2
        value, error, straight = _fitted(offsets, logs, weights)
        low, high = np.maximum(low, value - _COVERAGE * error), np.minimum(high, value + _COVERAGE * error)
        agrees = low <= high
        # The last width that agreed is already too wide, unless no wider one disagrees.
        narrower, its_error = earlier[-_STEPS_BACK]
        best[agrees] = narrower[agrees]
        # How far the wider line has moved away shows the bend that this one may miss too.
        doubt[agrees] = np.hypot(its_error, _BIAS * (value - narrower))[agrees]
        earlier.append((value, error))
        if reach >= time.size:
            is_exponential = (np.abs(value - straight) < _SLIGHT_BEND * error).all()
            best[agrees] = (straight if is_exponential else value)[agrees]
            doubt[agrees] = np.hypot(error, _BIAS * (best - narrower))[agrees]
            return targets, best + np.interp(targets, time, points.logs - logs), doubt
        reach = max(reach + 1, int(_WIDENING * reach))


def _fitted(offsets: Array, logs: Array, weights: Array) -> tuple[Array, Array, Array]:
    """For each row, at offset 0: the weighted least-squares parabola, its standard error, and the straight line.

    They are built up from orthogonal terms, which stays exact however close the points are.
    """
    total = weights.sum(axis=1, keepdims=True)
    shares = weights / total

    def mean(values: Array) -> Array:
        return np.asarray((shares * values).sum(axis=1, keepdims=True))

    middle = mean(offsets)
    centred = offsets - middle
    squares = centred * centred
    spread = mean(squares)
    level = mean(logs)
    straight = level - middle * mean(centred * (logs - level)) / spread
    value, variance = straight, 1 + middle**2 / spread
    if logs.size > 2:
        skew = mean(squares * centred) / spread
        bend, bend_at_zero = squares - skew * centred - spread, middle**2 + skew * middle - spread
        norm = mean(bend * bend)
        value = straight + bend_at_zero * mean(bend * (logs - level)) / norm
        variance = variance + bend_at_zero**2 / norm
    return value[:, 0], np.sqrt(variance / total)[:, 0], straight[:, 0]
