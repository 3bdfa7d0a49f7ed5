"""Splits a column of voltages into sweeps."""

import numpy as np

from fitting.arrays import Array, Mask
from fitting.curvefit.points import NEAR_ZERO_VOLTS

_RETREAT = 0.15  # of the whole range: what a turn must go back by
_JUMP = 0.5  # of the whole range, in one step: a new sweep starts
_UNORDERED = (
    1.7 * _RETREAT
)  # of the whole range: a typical step beyond it means that the points have no order
_REPEAT = 0.25  # of the step before: a smaller one measures the turning point again
_SHORTEST = 5  # points
_SPIKE = 4  # typical steps


def split_sweeps(voltage: Array) -> list[slice]:
    """One slice for each sweep. A turning point belongs to both of its sweeps. Points in no order stay together."""
    whole = [slice(0, voltage.size)]
    known = np.flatnonzero(np.abs(voltage) < 1e30)
    if known.size < 2 * _SHORTEST:
        return whole
    steps = np.diff(voltage[known])
    if steps.min() >= 0 or steps.max() <= 0:
        return whole
    known = known[~_spikes(voltage[known])]
    volts = voltage[known]
    span = float(np.ptp(volts))
    if span == 0:
        return whole
    turns = _turns(volts, _RETREAT * span)
    if len(turns) * _SHORTEST > 2 * volts.size or not turns:
        return whole
    steps = np.abs(np.diff(volts))
    if np.median(steps) > _UNORDERED * span:
        return whole

    sweeps: list[slice] = []
    start = 0
    largest_from = np.maximum.accumulate(np.abs(volts[::-1]))[::-1]
    for turn in turns:
        if turn - start < _SHORTEST - 1 or volts.size - turn < _SHORTEST:
            continue
        if min(np.abs(volts[start:turn]).max(), largest_from[turn + 1]) < NEAR_ZERO_VOLTS * span:
            continue  # rows logged at 0 V before or after a sweep are no sweep of their own
        sweeps.append(slice(int(known[start]) if sweeps else 0, int(known[turn]) + 1))
        next_has_own_start = steps[turn] > _JUMP * span or steps[turn] < _REPEAT * steps[turn - 1]
        start = turn + 1 if next_has_own_start else turn
    return [*sweeps, slice(int(known[start]) if sweeps else 0, voltage.size)]


def _spikes(voltage: Array) -> Mask:
    """The single readings that jump far out of a sweep which then goes on as before."""
    steps = np.diff(voltage)
    before, out, back, after = steps[:-3], steps[1:-2], steps[2:-1], steps[3:]
    goes_on = (before * after > 0) & (before * (out + back) > 0)
    is_far = np.minimum(np.abs(out), np.abs(back)) > _SPIKE * np.median(np.abs(steps))
    return np.pad(goes_on & is_far & (out * back < 0), 2)


def _turns(voltage: Array, retreat: float) -> list[int]:
    """The extremes from which the voltage goes back by more than `retreat`."""
    direction = np.sign(np.diff(voltage))
    candidates = [*(np.flatnonzero(direction[1:] != direction[:-1]) + 1).tolist(), voltage.size - 1]
    turns = []
    sense = 0  # 1 while rising, -1 while falling, 0 until that is clear
    extreme_index = 0
    extreme = float(voltage[0])
    for index, value in zip(candidates, voltage[candidates].tolist(), strict=True):
        if sense == 0 and abs(value - extreme) > retreat:
            sense = 1 if value > extreme else -1
        elif sense * (extreme - value) > retreat:
            turns.append(extreme_index)
            sense = -sense
        if sense * (value - extreme) > 0:
            extreme_index = index
            extreme = value
    return turns
