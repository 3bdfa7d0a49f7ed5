"""Where in a table a trace stands, and what it is called there."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from fitting.arrays import Indices
from labapp.core.curve_names import direction_named
from labapp.exchange.table.grid import EMPTY, NUMBER, Grid
from labapp.exchange.table.pairing import Pair
from labapp.exchange.table.sections import Section
from labapp.exchange.traces.trace import Series, Statement

_TOKEN = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+|\d+")


@dataclass(eq=False)
class Slot:
    """The `rows` of a `pair` of columns that make a trace. `name` is as written; binding adds the `statements`."""

    pair: Pair
    rows: Indices
    name: str = ""
    statements: list[Statement] = field(default_factory=list)


def rows_with_points(grid: Grid, rows: Indices, pair: Pair) -> Indices:
    """Those where neither column is empty, and one has a number."""
    voltage, current = grid.kinds[:, pair.voltage][rows], grid.kinds[:, pair.current][rows]
    has_point = (voltage != EMPTY) & (current != EMPTY) & ((voltage == NUMBER) | (current == NUMBER))
    return rows if has_point.all() else rows[has_point]


def series_of(grid: Grid, section: Section, rows: Indices, column: int) -> Series:
    heading = section.headings[column]
    return Series(
        grid.values[:, column][rows],
        heading.text,
        f"column {column + 1}",
        heading.unit,
        heading.odd_unit,
        is_density="density" in (heading.quantity, heading.perhaps),
    )


def tokens_of(name: str) -> Counter[str]:
    """Its words and numbers, with one spelling for each direction."""
    return Counter(
        token.lstrip("0") or "0" if token.isdigit() else direction_named(token) or token.lower()
        for token in _TOKEN.findall(name)
    )


def shared_by(tokens: Sequence[Counter[str]]) -> Counter[str]:
    shared = tokens[0].copy()
    for one in tokens:
        if not shared:
            break
        shared &= one
    return shared


def _has_numbers_of(whole: Counter[str], part: Counter[str]) -> bool:
    """Whether the numbers that both have come in the same order: pixel 2-1 is not pixel 1-2."""
    in_whole = [token for token in whole if token.isdigit() and token in part]
    return in_whole == [token for token in part if token.isdigit() and token in whole]


class NameIndex:
    """Finds the slots that a name in a table of results stands for: "b" for "b_rev" and "b_for"."""

    def __init__(self, slots: Sequence[Slot]) -> None:
        tokens = [tokens_of(slot.name) for slot in slots]
        self._tokens = tokens
        self._shared = shared_by(tokens)
        self._exact: dict[tuple[str, ...], set[int]] = {}
        self._having: dict[str, set[int]] = {}
        for place, own in enumerate(tokens):
            if own:
                self._exact.setdefault(tuple(own.elements()), set()).add(place)
            for token in own - self._shared:
                self._having.setdefault(token, set()).add(place)
        self._answers: dict[tuple[str, ...], dict[int, int]] = {}

    def match(self, names: tuple[str, ...]) -> dict[int, int]:
        """For the place of each slot that is named, that of its name. Empty unless each has at most one."""
        if names not in self._answers:
            self._answers[names] = self._match(names)
        return self._answers[names]

    def _match(self, names: tuple[str, ...]) -> dict[int, int]:
        tokens = [tokens_of(name) for name in names]
        # Such as the ending of a file's name.
        idle = (
            {token for token in shared_by(tokens) if token not in self._having} if len(names) > 1 else set()
        )
        found: dict[int, int] = {}
        for which, own in enumerate(tokens):
            places = self._exact.get(tuple(own.elements()))
            if places is None:
                holders = [
                    self._having.get(token, set()) for token in own - self._shared if token not in idle
                ]
                places = set.intersection(*sorted(holders, key=len)) if holders else set()
                places = {place for place in places if _has_numbers_of(self._tokens[place], own)}
            if any(place in found for place in places):
                return {}
            found |= dict.fromkeys(places, which)
        return found
