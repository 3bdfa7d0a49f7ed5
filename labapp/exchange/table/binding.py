"""Gives each value that a table states to the traces that it belongs to.

A value is bound by its name, else by the column it stands over, else by a count that fits. A result is also known
by the current at 0 V that goes with it. What cannot be bound is not used, and a remark says so.
"""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fitting.arrays import Array
from labapp.core.curve_names import without_scan_words
from labapp.exchange.table.facts import Entry, Fact
from labapp.exchange.table.grid import Grid
from labapp.exchange.table.header import RESULTS
from labapp.exchange.table.slots import NameIndex, Slot, shared_by, tokens_of
from labapp.exchange.traces.trace import Remarks, Statement

CONDITIONS = ("area", "irradiance", "temperature")
_OF_ONE_CURVE = RESULTS | {"power", "current"}
_SAME_ISC = 0.005  # relative
_LIT = 0.01  # of the largest current at 0 V among the traces

Binding = dict[int, int]
"""For the place of a slot, that of its entry."""


class Binder:
    """For the `slots` that some facts apply to."""

    def __init__(self, grid: Grid, slots: Sequence[Slot], remarks: Remarks) -> None:
        self._grid = grid
        self._slots = slots
        self._remarks = remarks
        self._by_isc: dict[int, Binding] = {}  # by the number of results

    def bind(self, facts: Sequence[Fact]) -> None:
        """Add to the slots' statements."""
        kinds: dict[Hashable, list[Fact]] = {}
        for fact in facts:
            meaning = fact.meaning
            kinds.setdefault((meaning.key, meaning.rank, meaning.unit), []).append(fact)
        merged = [fact for alike in kinds.values() for fact in self._merged(alike)]
        if len(self._slots) > 1:
            for fact in merged:
                if fact.meaning.key in ("isc", "jsc") and not self._by_isc.get(len(fact.entries)):
                    self._by_isc[len(fact.entries)] = self._by_current(fact.entries)
        for fact in merged:
            binding = self._binding(fact)
            self._note_gaps(fact, binding)
            for place, which in binding.items():
                slot, entry = self._slots[place], fact.entries[which]
                value = self._grid.values[slot.rows, entry.column] if entry.value is None else entry.value
                slot.statements.append(Statement(entry.label, value))

    def _merged(self, alike: list[Fact]) -> list[Fact]:
        """Facts of one kind as one, where they are a value for each curve: "Area" twice, or "Area a" and "Area b"."""
        if len(alike) == 1 or len(self._slots) == 1:
            return alike
        first = alike[0]
        labels = [fact.entries[0].label for fact in alike]
        entries = [entry for fact in alike for entry in fact.entries]
        if len(set(labels)) == 1:
            if len({fact.row for fact in alike}) == 1:
                if not first.meaning.quantities:  # a remark may follow the last name
                    entries = [one for fact in alike for one in fact.entries[: len(first.entries)]]
                return [replace(first, entries=tuple(entries))]
            if len({fact.column for fact in alike}) == 1 and len(entries) == len(alike):
                return [replace(first, entries=tuple(replace(one, column=None) for one in entries))]
            return alike
        if len(entries) > len(alike):
            return alike
        tokens = [tokens_of(label) for label in labels]
        shared = shared_by(tokens)
        own = [list((one - shared).elements()) for one in tokens]
        names = tuple(" ".join(one) for one in own)
        are_columns = entries[0].value is None
        are_numbered = all(len(token) == 1 or token.isdigit() for one in own for token in one)
        # Probes are numbered too, and all of them may be of every curve.
        may_be_probes = first.meaning.key in ("irradiance", "temperature", "time")
        fits = are_columns and len(entries) in (len(self._pairs), len(self._blocks))
        if self._index.match(names) or (are_numbered and (fits or not may_be_probes)):
            named = [
                replace(one, name=name, column=one.column if are_columns else None)
                for one, name in zip(entries, names, strict=True)
            ]
            return [replace(first, entries=tuple(named))]
        if first.meaning.key in _OF_ONE_CURVE and are_columns:
            return [replace(first, entries=tuple(entries))]
        return alike

    def _binding(self, fact: Fact) -> Binding:
        entries, slots = fact.entries, self._slots
        is_of_one = fact.meaning.key in (_OF_ONE_CURVE if entries[0].value is None else RESULTS)
        to_all = dict.fromkeys(range(len(slots)), 0)
        are_equal = len(entries) == 1 or (
            entries[0].value is not None and len({one.value for one in entries}) == 1
        )
        if len(slots) == 1 and are_equal:
            return to_all
        if all(one.name for one in entries) and (
            named := self._index.match(tuple(one.name for one in entries))
        ):
            return named
        if len(entries) == 1:
            if entries[0].value is None:
                return {} if is_of_one and len(self._pairs) > 1 else to_all
            if alone := self._over_one_block(fact):
                return alone
            if not is_of_one:
                return to_all
        return (
            self._by_column(fact)
            or self._by_count(fact, is_of_one)
            or (self._by_isc.get(len(entries), {}) or self._of_the_lit(len(entries)) if is_of_one else {})
            or (to_all if (are_equal and not is_of_one) or _is_one_name(fact, len(slots)) else {})
        )

    def _over_one_block(self, fact: Fact) -> Binding:
        """A lone value over a later group of columns, or far from its label, is of those columns alone."""
        column = fact.entries[0].column
        if column is None or column not in self._owners or not self._owners[column].isdisjoint([0]):
            return {}
        is_far = column > fact.column + 2
        starts_block = (
            len(self._blocks) > 1 and fact.column in self._blocks and fact.meaning.key in CONDITIONS
        )
        return dict.fromkeys(self._owners[column], 0) if is_far or starts_block else {}

    def _by_column(self, fact: Fact) -> Binding:
        """Values in a row next to their label may be a mere list, so they count only if they cover every trace."""
        columns = [one.column for one in fact.entries if one.column is not None]
        if len(columns) < max(len(fact.entries), 2):
            return {}
        is_list = columns == list(range(fact.column + 1, fact.column + 1 + len(columns)))
        by_block = len(columns) <= len(self._blocks) and fact.meaning.key not in _OF_ONE_CURVE and not is_list
        by_block &= len(self._blocks) < len(self._pairs) and len(columns) == len(self._blocks)
        found: Binding = {}
        for which, column in enumerate(columns):
            owners = self._owners.get(column)
            if not owners:
                if fact.entries[which].value is None or is_list:
                    return {}
                continue
            if by_block:
                owners = self._blocks[self._slots[next(iter(owners))].pair.voltage]
            for place in owners:
                other = fact.entries[found.setdefault(place, which)]
                if found[place] != which and (
                    other.value is None or other.value != fact.entries[which].value
                ):
                    return {}
        return found if len(found) == len(self._slots) or not is_list else {}

    def _by_count(self, fact: Fact, is_of_one: bool) -> Binding:
        """In order: one for each trace or pair of columns, or for each device or group of columns."""
        for keys in self._groupings[: 2 if is_of_one else None]:
            order = {key: which for which, key in enumerate(dict.fromkeys(keys))}
            if len(order) == len(fact.entries) > 1:
                if fact.meaning.key in CONDITIONS and len({one.value for one in fact.entries}) > 1:
                    self._remarks.assumed.append(
                        f"The {len(order)} values of '{fact.entries[0].label}' are given to the curves in their "
                        "order, as no name or column tells whose they are."
                    )
                return {place: order[key] for place, key in enumerate(keys)}
        return {}

    def _of_the_lit(self, count: int) -> Binding:
        """Results are not stated for dark curves."""
        lit = np.flatnonzero(self._at_zero > _LIT * self._at_zero.max()).tolist()
        return {place: which for which, place in enumerate(lit)} if len(lit) == count else {}

    def _by_current(self, entries: Sequence[Entry]) -> Binding:
        """Each stated Isc must have the digits of one trace's current at 0 V, whatever their units."""
        lit = np.flatnonzero(self._at_zero > _LIT * self._at_zero.max())
        stated = np.abs([_number(one.value) for one in entries])
        if lit.size < len(entries) or not (np.isfinite(stated) & (stated > 0)).all():
            return {}
        digits = np.log10(self._at_zero[lit]) % 1
        order = digits.argsort(kind="stable")
        wanted = np.log10(stated) % 1
        above = np.searchsorted(digits[order], wanted)
        near = order[np.stack([above - 1, above % order.size])]
        distance = np.abs((digits[near] - wanted + 0.5) % 1 - 0.5)
        nearest = lit[near[distance.argmin(axis=0), np.arange(wanted.size)]].tolist()
        if distance.min(axis=0).max() > math.log10(1 + _SAME_ISC) or len(set(nearest)) < len(nearest):
            return {}
        return {place: which for which, place in enumerate(nearest)}

    def _note_gaps(self, fact: Fact, binding: Binding) -> None:
        key, count = fact.meaning.key, len(self._slots)
        if all(isinstance(one.value, float) and math.isnan(one.value) for one in fact.entries):
            return
        label = fact.entries[0].label
        curves = f"{count} curve{'s' if count > 1 else ''}"
        if binding:
            if key in CONDITIONS and len(binding) < count:
                self._remarks.read.append(f"'{label}' is stated for {len(binding)} of {curves}.")
        elif key in CONDITIONS:
            self._remarks.assumed.append(
                f"'{label}' has {len(fact.entries)} values for {curves}, so it is not used. Give --{key}."
            )
        elif key in RESULTS:
            self._remarks.read.append("Some of its results cannot be matched to a curve, and are not used.")

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self._slots)

    @cached_property
    def _pairs(self) -> Counter[int]:
        return Counter(slot.pair.current for slot in self._slots)

    @cached_property
    def _blocks(self) -> dict[int, set[int]]:
        """The places of the slots that share each column of voltages."""
        blocks: dict[int, set[int]] = {}
        for place, slot in enumerate(self._slots):
            blocks.setdefault(slot.pair.voltage, set()).add(place)
        return blocks

    @cached_property
    def _owners(self) -> dict[int, set[int]]:
        """For each column, the places of the slots that a value in it is of.

        A column that is in no pair goes with the pair on its left, unless the first pair too has columns before it.
        """
        owners: dict[int, set[int]] = {}
        for place, slot in enumerate(self._slots):
            owners.setdefault(slot.pair.current, set()).add(place)
        if len(self._blocks) > 1:
            owners |= self._blocks
        used = sorted({*owners, *self._blocks})
        width = self._grid.kinds.shape[1]
        for left, right in zip(used, [*used[1:], width], strict=True):
            leading = min(used[0], right - left - 1) if right in self._blocks else 0
            for column in range(left + 1, right):
                if owner := owners.get(right if column >= right - leading else left):
                    owners[column] = owner
        if len(self._blocks) > 1:
            owners |= dict.fromkeys(range(used[0]), owners[used[0]])
        return owners

    @cached_property
    def _groupings(self) -> list[Sequence[Hashable]]:
        slots = self._slots
        devices = [without_scan_words(slot.name) for slot in slots]
        return [
            range(len(slots)),
            [slot.pair for slot in slots],
            devices,
            [re.split(r"[\W_]", device)[0] for device in devices],
            [slot.pair.voltage for slot in slots],
            list(_scans_there_and_back(self._grid, slots)),
        ]

    @cached_property
    def _at_zero(self) -> Array:
        """The size of each slot's current at 0 V, as written."""
        sizes = []
        for slot in self._slots:
            voltage, current = (
                self._grid.values[slot.rows, one] for one in (slot.pair.voltage, slot.pair.current)
            )
            known = (np.abs(voltage) < 1e30) & (np.abs(current) < 1e30)
            order = voltage[known].argsort()
            sizes.append(
                abs(np.interp(0, voltage[known][order], current[known][order])) if order.size else 0.0
            )
        return np.array(sizes)


def _is_one_name(fact: Fact, curves: int) -> bool:
    """Whether a label's further texts are remarks, as in "Sample:, X1, annealed"."""
    first = fact.entries[0]
    is_in_row = not fact.meaning.quantities and first.column is not None
    return is_in_row and curves == 1 and first.label.endswith((":", "="))


def _scans_there_and_back(grid: Grid, slots: Sequence[Slot]) -> Iterator[int]:
    """A count that goes up with each slot, but not for one that runs back over the one before."""
    count, open_way = 0, None
    for slot in slots:
        first, last = grid.values[slot.rows[[0, -1]], slot.pair.voltage].tolist()
        if open_way is not None and open_way != (last > first):
            open_way = None
        else:
            count, open_way = count + 1, last > first
        yield count


def _number(value: str | float | None) -> float:
    """A value with a unit starts with its number."""
    return math.nan if value is None else float(value.split()[0]) if isinstance(value, str) else value
