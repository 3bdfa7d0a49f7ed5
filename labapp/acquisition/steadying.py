"""Chooses the voltages by which a steady state is found. Like `tracking`, it knows no instrument and no clock.

The result is worked out from the stored readings, by `labapp.analysis.steady_state`, with the same test of drift.
"""

import math
from dataclasses import dataclass

import numpy as np

from labapp.acquisition.tracking import Observation, Procedure, Tracker
from labapp.analysis.steady_state import Criterion, Level, judge_level

_LOOKS = 20  # at the drift, in each window or in the time so far
_QUICK_DWELL = 1 / 24  # of the window
_SHORTEST_PROBE = 1 / 6  # of the window
_NEAR_ENOUGH = 0.2  # d ln P / d ln V: even before its move, a good cell is within 0.1 % of Pmp
_MOST_EXTRA_LEVELS = 12


@dataclass(frozen=True)
class _Rest:
    """The `level` that a rest ended at, how long it `lasted` [s], and how long its readings drifted [s]."""

    level: Level
    lasted: float
    drifted: float


def stabilise(tracker: Tracker, criterion: Criterion) -> Procedure[None]:
    """Track, with rests at the best voltage in which the drift is judged.

    It ends when a rest has settled at a voltage that was found by a probe slow enough for this cell. How slow the
    cell is shows in the probe, and in how long its rests drift.
    """
    yield from tracker.approach(_QUICK_DWELL * criterion.window)
    patience = 2 * criterion.window
    dwell = _SHORTEST_PROBE * criterion.window
    probe = None
    while True:
        rest = yield from _rest(tracker.centre, criterion, patience)
        is_found = probe is not None and abs(probe.slope) <= _NEAR_ENOUGH and not probe.is_hasty
        if rest.level.is_settled and is_found and dwell >= rest.drifted / 4:
            return
        dwell = max(2 * dwell if probe and probe.is_hasty else dwell, rest.drifted / 2)
        probe = yield from tracker.probe(dwell)
        patience += rest.lasted + 4 * dwell


def step_through(
    tracker: Tracker, criterion: Criterion, points: int, spacing: float, timeout: float
) -> Procedure[None]:
    """Rest at `points` voltages about Vmp, `spacing` times Voc apart, and at more until the best is well inside.

    The best is then visited again, which tells the cell's fading from the slope of P(V).
    A level that does not settle is left after its share of the `timeout` [s], so that there is still a result.
    """
    yield from tracker.approach(_QUICK_DWELL * criterion.window)
    reach = tracker.reach

    def voltage_of(place: int) -> float:
        return tracker.centre + place * spacing * reach.voc

    def can_set(place: int) -> bool:
        return reach.lowest <= voltage_of(place) <= reach.highest

    # Downwards, since the cell comes from open circuit.
    waiting = list(filter(can_set, range(points // 2, points // 2 - points, -1)))
    flank = min((points - 1) // 2, 2)
    outputs: dict[int, float] = {}
    time_left = timeout
    while waiting:
        patience = max(2 * time_left / (len(waiting) + 4), criterion.window)
        place = waiting.pop(0)
        rest = yield from _rest(voltage_of(place), criterion, patience)
        time_left -= rest.lasted
        outputs[place] = rest.level.power_at(1.0)
        best = max(outputs, key=outputs.__getitem__)
        if not waiting and len(outputs) < points + _MOST_EXTRA_LEVELS:
            around = sorted(range(best - flank, best + flank + 1), key=lambda other: abs(other - best))
            waiting = [other for other in around if other not in outputs and can_set(other)][:1]
    if outputs and best != place:
        yield from _rest(voltage_of(best), criterion, max(time_left / 2, criterion.window))


def _rest(voltage: float, criterion: Criterion, patience: float) -> Procedure[_Rest]:
    """Stay at `voltage` until the power has settled, or for `patience` [s]."""
    seen: list[Observation] = []
    next_look = criterion.window
    while True:
        seen.append((yield voltage))
        lasted = seen[-1].time - seen[0].time
        if lasted < next_look:
            continue
        next_look = lasted + max(criterion.window, lasted) / _LOOKS
        time, voltages, power, irradiance = np.array(seen).T
        level = judge_level(time, voltages, power, irradiance, criterion)
        if level.is_settled:
            return _Rest(level, lasted, level.since - seen[0].time)
        if lasted >= patience and not math.isnan(level.drift):
            is_only_noisy = abs(level.drift) < level.drift_margin
            return _Rest(level, lasted, 0.0 if is_only_noisy else lasted)
