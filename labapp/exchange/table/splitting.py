"""Splits a column of voltages into sweeps."""

import numpy as np

from fitting.arrays import Array

_RETREAT = 0.15  # of the whole range: what a turn must go back by
_JUMP = 0.5  # of the whole range, in one step: a new sweep starts
_SHORTEST = 5  # points


def split_sweeps(voltage: Array) -> list[slice]:
    """One slice for each sweep. A turning point belongs to both of its sweeps. Points in no order stay together."""
    whole = [slice(0, voltage.size)]
    known = np.flatnonzero(np.abs(voltage) < 1e30)
    if known.size < 2 * _SHORTEST or (span := float(np.ptp(voltage[known]))) == 0:
        return whole
    volts = voltage[known]
    turns = _turns(volts, _RETREAT * span)
    if len(turns) * _SHORTEST > 2 * volts.size or not turns:
        return whole
    steps = np.abs(np.diff(volts))
    if np.median(steps) > _RETREAT * span * 1.7:
        return whole

    sweeps: list[slice] = []
    start = 0
    for turn in turns:
        if turn - start < _SHORTEST - 1 or volts.size - turn < _SHORTEST:
            continue
        following = turn + 1 if steps[turn] > _JUMP * span or steps[turn] < 0.25 * steps[turn - 1] else turn
        sweeps.append(slice(int(known[start]) if sweeps else 0, int(known[turn]) + 1))
        start = following
    return [*sweeps, slice(int(known[start]) if sweeps else 0, voltage.size)]


def _turns(voltage: Array, retreat: float) -> list[int]:
    """The extremes from which the voltage goes back by more than `retreat`."""
    direction = np.sign(np.diff(voltage))
    candidates = [*(np.flatnonzero(direction[1:] != direction[:-1]) + 1).tolist(), voltage.size - 1]
    turns, sense, extreme, first = [], 0, 0, float(voltage[0])
    level = first
    for index, value in zip(candidates, voltage[candidates].tolist(), strict=True):
        if sense == 0:
            if abs(value - first) > retreat:
                sense, extreme, level = (1 if value > first else -1), index, value
        elif sense * (value - level) > 0:
            extreme, level = index, value
        elif sense * (level - value) > retreat:
            turns.append(extreme)
            sense, extreme, level = -sense, index, value
    return turns
