"""Pairs arrays of voltages with arrays of currents, and takes matrices apart into curves."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.arrays import Array
from labapp.exchange.arrays.roles import Candidate
from labapp.exchange.arrays.tree import Node
from labapp.exchange.binary.plain import shape_text
from labapp.exchange.table.headings import read_heading
from labapp.exchange.traces.evidence import LIKELY, likeness
from labapp.exchange.traces.trace import Remarks

_MOST_OFFERED = 50  # voltages that one group offers to the currents below it
_HOLDING = re.compile(r"mppt|(?<![a-z])(tracking|dwell|hold)(?![a-z])", re.IGNORECASE)
_SAMPLE = 5  # curves that stand for a matrix


class Undecided(Exception):
    """The arrays do not pair up in one way. The text says why."""


@dataclass(frozen=True, eq=False)
class Pair:
    """Two arrays that hold one curve, or one for each row or column."""

    voltage: Candidate
    current: Candidate

    @cached_property
    def arrays(self) -> tuple[Array, Array]:
        """In one shape, whose last axis runs along a curve."""
        voltage, current = self.voltage.node.array, self.current.node.array
        if voltage.ndim == current.ndim:
            current = current if current.shape == voltage.shape else current.T
            axis = _axis_of_sweep(voltage)
            return np.moveaxis(voltage, axis, -1), np.moveaxis(current, axis, -1)
        line, matrix = sorted((voltage, current), key=np.ndim)
        ways = []
        for axis in np.flatnonzero(np.array(matrix.shape) == line.size).tolist():
            turned = np.moveaxis(matrix, axis, -1)
            spread = np.broadcast_to(line, turned.shape)
            ways.append((spread, turned) if line is voltage else (turned, spread))
        return ways[0] if len(ways) == 1 else max(ways, key=lambda way: _likeness(*way))

    @cached_property
    def likeness(self) -> float:
        return _likeness(*self.arrays)

    @property
    def is_sweep(self) -> bool:
        """False for a log at one working point, or of tracking. A dead device's sweep is one too."""
        if _HOLDING.search((self.current.node.parent or self.current.node).name):
            return False
        return any(_sweeps(voltage) for voltage, _ in _some_curves(*self.arrays)) or self.likeness >= LIKELY


def _some_curves(voltage: Array, current: Array) -> list[tuple[Array, Array]]:
    count = voltage.size // voltage.shape[-1]
    places = [np.unravel_index(k, voltage.shape[:-1]) for k in range(0, count, 1 + count // _SAMPLE)]
    return [(voltage[place], current[place]) for place in places]


def _likeness(voltage: Array, current: Array) -> float:
    """The mean of the better half, as some devices may be dead."""
    with np.errstate(all="ignore"):
        scores = sorted(likeness(*curve) for curve in _some_curves(voltage, current))
    return float(np.mean(scores[len(scores) // 2 :]))


def _sweeps(voltage: Array) -> bool:
    voltage = voltage[np.abs(voltage) < 1e30]
    steps = np.sign(np.diff(voltage))
    steps = steps[steps != 0]
    turns = np.count_nonzero(np.diff(steps))
    return bool(steps.size > 1 and turns < steps.size / 4 and np.ptp(voltage) > 0.1 * np.abs(voltage).max())


def _axis_of_sweep(voltage: Array) -> int:
    """The one along which the voltage covers most; of like ones, the longest."""
    if voltage.ndim == 1:
        return 0
    known = np.where(np.abs(voltage) < 1e30, voltage, np.nan)
    spans = [
        float(np.nan_to_num(np.fmax.reduce(known, axis) - np.fmin.reduce(known, axis)).mean())
        for axis in range(voltage.ndim)
    ]
    wide = [axis for axis, span in enumerate(spans) if span >= 0.8 * max(spans)]
    return max(wide, key=lambda axis: voltage.shape[axis])


def fit_together(one: Node, other: Node) -> bool:
    small, large = sorted((one.array.shape, other.array.shape), key=len)
    return small in (large, large[::-1]) or (len(small) == 1 and small[0] in large)


def pair_up(voltages: Sequence[Candidate], currents: Sequence[Candidate], problems: list[str]) -> list[Pair]:
    """Each current with the voltage of the same key, or else with the nearest. `problems` gains those with none."""
    by_key: dict[Hashable, list[Candidate]] = defaultdict(list)
    offered: dict[Node, list[Candidate]] = defaultdict(list)
    taken = {current.key for current in currents}
    for voltage in voltages:
        by_key[voltage.key].append(voltage)
        for group in voltage.node.lineage()[1:]:
            if len(offered[group]) < _MOST_OFFERED:
                offered[group].append(voltage)
            if voltage.key in taken or group.is_item:  # it is another curve's own
                break
    pairs = []
    for current in currents:
        own = by_key.get(current.key)
        choices = [own] if own else [offered.get(group, []) for group in current.node.lineage()[1:]]
        fitting = ([one for one in choice if fit_together(one.node, current.node)] for choice in choices)
        if nearest := next(filter(None, fitting), None):
            pairs.append(Pair(_best_voltage(nearest, current), current))
        elif own:
            problems.append(
                f"'{own[0].node.path}' has {shape_text(own[0].node.array.shape)}, "
                f"but '{current.node.path}' has {shape_text(current.node.array.shape)}."
            )
        else:
            problems.append(f"'{current.node.path}' has no voltage of its length.")
    return pairs


def _best_voltage(voltages: list[Candidate], current: Candidate) -> Candidate:
    """A measured one before a setpoint."""
    if len(voltages) == 1:
        return voltages[0]

    def rank(one: Candidate) -> tuple[bool, bool]:
        return one.heading.second_best, "meas" not in one.node.name.lower()

    first, *others = sorted(voltages, key=rank)
    for other in others:
        if rank(other) == rank(first) and not _are_proportional(first.node.array, other.node.array):
            raise Undecided(
                f"Both '{first.node.path}' and '{other.node.path}' could be the voltage of '{current.node.path}'."
            )
    return first


def _are_proportional(one: Array, other: Array) -> bool:
    """Whether they are the same readings in two units, as far as rounding lets one tell."""
    if one.shape != other.shape:
        return False
    known = (np.abs(one) < 1e30) & (np.abs(other) < 1e30)
    one, other = np.abs(one[known]), np.abs(other[known])
    return bool(np.allclose(one * other.sum(), other * one.sum(), 0, 0.01 * one.max(initial=0) * other.sum()))


def measured_sweeps(pairs: list[Pair], remarks: Remarks) -> list[Pair]:
    """Without the same readings twice, fitted curves beside measured ones, and logs beside sweeps."""
    same: dict[Hashable, list[Pair]] = defaultdict(list)
    for pair in pairs:
        same[pair.voltage.node, pair.current.key].append(pair)
    unlinked: dict[Hashable, Pair] = {}
    for pair in map(_best_current, same.values()):
        unlinked.setdefault(tuple(one.node.address or one.node for one in (pair.voltage, pair.current)), pair)
    pairs = list(unlinked.values())

    derived = {pair: place for pair in pairs if (place := _derived_in(pair.current))}
    measured = {group for pair in pairs if pair not in derived for group in pair.current.node.lineage()}
    kept = [pair for pair in pairs if derived.get(pair) not in measured]
    if len(kept) > 1:
        kept = [pair for pair in kept if pair.is_sweep] or kept
    if len(kept) < len(pairs):
        used = set(kept)
        left = [pair.current.node.path for pair in pairs if pair not in used]
        more = f" and {len(left) - 3} more" if len(left) > 3 else ""
        remarks.assumed.append(
            f"Not read, as no measured sweep: {', '.join(left[:3])}{more}. To read one, give --current-column."
        )
    return kept


def _derived_in(current: Candidate) -> Node | None:
    """If it is called fitted, averaged or the like: the group that would hold the measured one too."""
    group = current.node.parent
    if current.heading.second_best or group is None:
        return group
    return group.parent if read_heading(group.name).second_best else None


def _best_current(alike: list[Pair]) -> Pair:
    """Of a current and its density, the one with a unit, and else the current."""
    first, *others = sorted(
        alike,
        key=lambda one: (
            one.current.heading.second_best,
            not one.current.heading.unit,
            one.current.heading.quantity != "current",
        ),
    )
    for other in others:
        is_rival = other.current.heading.second_best == first.current.heading.second_best
        is_same_kind = other.current.heading.quantity == first.current.heading.quantity
        if (
            is_rival
            and is_same_kind
            and not _are_proportional(first.current.node.array, other.current.node.array)
        ):
            raise Undecided(
                f"Both '{first.current.node.path}' and '{other.current.node.path}' could be the current."
            )
    return first
