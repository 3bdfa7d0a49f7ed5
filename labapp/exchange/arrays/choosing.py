"""Where names do not pair the arrays: choosing them by their paths or by their shape, and listing them."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from labapp.core.encodings import printable
from labapp.exchange.arrays.labels import unit_of
from labapp.exchange.arrays.pairing import Pair, Undecided, fit_together, pair_up
from labapp.exchange.arrays.roles import Candidate, candidates_in, heading_of
from labapp.exchange.arrays.tree import Node
from labapp.exchange.binary.plain import shape_text
from labapp.exchange.table.headings import ELECTRICAL, split_unit
from labapp.exchange.traces.evidence import LIKELY
from labapp.exchange.traces.trace import OpenQuestion, Remarks
from labapp.exchange.traces.vocabulary import meaning_of

_MOST_COLUMNS = 200_000  # of all matrices
_MOST_TRIED = 8  # arrays of one group that are tried against each other
_MOST_GROUPS_TRIED = 50
_MOST_LISTED = 20
_SAMPLE = 5  # of the groups that a wildcard stands for
_CLEAR_LEAD = 0.15  # in likeness


class Catalogue:
    """A file's arrays, and the columns of its matrices, by their paths."""

    def __init__(self, root: Node) -> None:
        self._root = root
        self.arrays = list(candidates_in(root))
        self._has_tried_all = True
        self._repeated: dict[Node, set[Node]] = {}

    @cached_property
    def _columns(self) -> list[Candidate]:
        """Along the shorter of a matrix's last two axes."""
        columns: list[Candidate] = []
        for matrix in (one.node for one in self.arrays if one.node.array.ndim > 1):
            shape = matrix.array.shape
            axis = -1 if shape[-1] <= shape[-2] else -2
            if len(columns) + shape[axis] > _MOST_COLUMNS:
                continue
            units = next(
                (one.value for one in matrix.children if one.name.lower() in ("unit", "units")), None
            )
            units = units.split(",") if isinstance(units, str) else units
            for place, values in enumerate(np.moveaxis(matrix.array, axis, 0)):
                node = Node(str(place + 1), matrix, values, units=matrix.units)
                if isinstance(units, list) and len(units) == shape[axis]:
                    node.unit = units[place].strip()
                columns.append(Candidate(node, heading_of(node), matrix))
        return columns

    def pattern_of(self, node: Node) -> str:
        """Its path, with * for each group that has others like it."""
        return "/".join("*" if self._is_repeated(one) else one.name for one in node.lineage()[-2::-1])

    def _patterns_of(self, voltage: Candidate, current: Candidate) -> tuple[str, str]:
        """Two items of one list keep their numbers."""
        first, second = self.pattern_of(voltage.node), self.pattern_of(current.node)
        if first != second:
            return first, second
        return first.removesuffix("*") + voltage.node.name, second.removesuffix("*") + current.node.name

    def _is_repeated(self, node: Node) -> bool:
        parent = node.parent
        if parent is None or node.is_item:
            return node.is_item
        if parent not in self._repeated:
            contents = {
                child: frozenset(one.name for one in child.children if one.is_array or one.children)
                for child in parent.children
            }
            counts = Counter(contents.values())
            self._repeated[parent] = {
                child for child, names in contents.items() if names and counts[names] > 1
            }
        return node in self._repeated[parent]

    def chosen(self, choice: str | int, role: str) -> list[Candidate]:
        """Those whose paths are, or end in, the `choice`. It may list several, with commas."""
        text = str(choice)
        found = self._matching(text)
        for part in [] if found else text.split(","):
            if not (matches := self._matching(part)):
                raise Undecided(f"It has no array '{part.strip()}' for the {role}.")
            found += matches
        return found

    def _matching(self, choice: str) -> list[Candidate]:
        pieces = [re.escape(piece) for piece in re.split(r"\*+", choice.strip(' "/'))]
        body = "([^/]*)".join(pieces)
        for start in ("()", "(.*/)?"):
            pattern = re.compile(start + body, re.IGNORECASE)
            for arrays in (self.arrays, self._columns):
                found = []
                for one in arrays:
                    if match := next(filter(None, map(pattern.fullmatch, _paths_to(one.node))), None):
                        own = (one.node.name,) if one.node.is_item and match.string != one.node.path else ()
                        key = (*match.groups(), *own) if len(pieces) > 1 or own else one.node.parent
                        found.append(replace(one, key=key))
                if found:
                    return found
        return []

    def by_shape(self, remarks: Remarks) -> list[Pair]:
        """The pairs that look like I-V curves, if each group has just one way to make them."""
        pairs = self._beside_named(remarks)
        for ways in [] if pairs else self._ways:
            if len(ways) > 1 or not self._has_tried_all:
                raise Undecided("Several pairs of its arrays look like I-V curves.")
            pairs += ways[0]
            voltage, current = self._patterns_of(ways[0][0].voltage, ways[0][0].current)
            remarks.assumed.append(
                f"By their shape, '{voltage}' is taken as the voltage and '{current}' as the current. "
                "If that is wrong, give --voltage-column and --current-column."
            )
        return pairs

    def _beside_named(self, remarks: Remarks) -> list[Pair]:
        """Where only the voltage is named as such, the currents may be named for their devices."""
        voltages = [one for one in self.arrays if one.is_voltage]
        if any(one.is_current for one in self.arrays):
            return []
        tried = pair_up(voltages, [one for one in self.arrays if _is_nameless(one)], [])
        likely = {self.pattern_of(pair.current.node) for pair in tried if pair.likeness >= LIKELY}
        pairs = [pair for pair in tried if self.pattern_of(pair.current.node) in likely]
        if pairs:
            others = {self.pattern_of(pair.current.node) for pair in tried} - likely
            remarks.assumed.append(
                f"By their shape, these are taken as currents: {_some(likely)}. "
                + (f"These are not: {_some(others)}. " if others else "")
                + "If that is wrong, give --current-column."
            )
        return pairs

    @cached_property
    def _ways(self) -> list[list[list[Pair]]]:
        """For each kind of group that has any, the ways to pair its arrays into likely curves, the best first."""
        groups: dict[str, dict[Node, dict[str, Candidate]]] = defaultdict(lambda: defaultdict(dict))
        for one in (*self.arrays, *self._columns):
            parent = one.node.parent
            if parent and (_is_nameless(one) or one.heading.quantity in ELECTRICAL):
                groups[self.pattern_of(parent)][parent][one.node.name] = one
        found = []
        kinds = [alike for alike in groups.values() if any(len(group) > 1 for group in alike.values())]
        for alike in kinds[:_MOST_GROUPS_TRIED]:
            fullest = max(alike.values(), key=len)
            names = list(fullest)
            is_whole = len(kinds) <= _MOST_GROUPS_TRIED and len(names) <= _MOST_TRIED
            del names[_MOST_TRIED:]
            scored = [
                way for both in combinations(names, 2) for way in _likely_ways(list(alike.values()), *both)
            ]
            if scored:
                self._has_tried_all &= is_whole
                found.append([pairs for _, pairs in sorted(scored, key=lambda way: -way[0])])
        return found

    def question(self, reason: str) -> OpenQuestion:
        """With what the file holds, and how to choose among it."""
        held: dict[str, list[Node]] = defaultdict(list)
        for node in self._root.walk():
            if node.is_array or node.unread:
                held[self.pattern_of(node)].append(node)
        lines = [
            printable(f"  {path}: {_described(path, nodes)}")
            for path, nodes in list(held.items())[:_MOST_LISTED]
        ]
        if len(held) > _MOST_LISTED:
            lines.append(f"  and {len(held) - _MOST_LISTED:,} more")
        example = self._example()
        if example is None:
            listing = "\n".join([" It holds:", *lines]) if lines else ""
            return OpenQuestion(
                f"{reason}{listing}" if self.arrays else f"It has no arrays of numbers to read.{listing}"
            )
        voltage, current = self._patterns_of(*example)
        advice = (
            "Choose by path, with * for any name or number, as in: "
            f'--voltage-column "{voltage}" --current-column "{current}"'
        )
        paths = [voltage, *(path for path, nodes in held.items() if nodes[0].is_array)][:_MOST_LISTED]
        return OpenQuestion(
            "\n".join([f"{reason} It holds:", *lines, printable(advice)]),
            ("voltage_column", "current_column"),
            tuple(dict.fromkeys(paths)),
        )

    def _example(self) -> tuple[Candidate, Candidate] | None:
        """The likeliest pair; else any two that fit together."""
        if self._ways:
            best = self._ways[0][0][0]
            return best.voltage, best.current
        lines = [one for one in self.arrays if one.node.array.ndim == 1]
        some = sorted(
            [*lines, *self._columns][:200], key=lambda one: (not one.is_voltage, not one.is_current)
        )
        for one, other in combinations(some, 2):
            if fit_together(one.node, other.node) and self.pattern_of(one.node) != self.pattern_of(
                other.node
            ):
                return one, other
        return None


def _paths_to(node: Node) -> list[str]:
    """As listed; without its unit; by its label; and, for a list of arrays, the list's own."""
    path = node.path
    start = path.removesuffix(node.name)
    paths = [path, start + split_unit(node.name)[0], start + (node.label or node.name)]
    return [*paths, start.removesuffix("/")] if node.is_item else paths


def _is_nameless(one: Candidate) -> bool:
    meaning = meaning_of(one.node.label or one.node.name)
    return one.heading.quantity in ("", "id") and (not meaning or (meaning.needs_unit and not meaning.unit))


def _likely_ways(
    groups: list[dict[str, Candidate]], first: str, second: str
) -> list[tuple[float, list[Pair]]]:
    """The order of the two that looks like I-V curves, with its likeness. Both, if neither leads."""
    ways = []
    for voltage, current in ((first, second), (second, first)):
        pairs = [
            Pair(group[voltage], group[current])
            for group in groups
            if {voltage, current} <= group.keys() and fit_together(group[voltage].node, group[current].node)
        ]
        if pairs and not pairs[0].voltage.is_current and not pairs[0].current.is_voltage:
            score = max(pair.likeness for pair in pairs[:: 1 + len(pairs) // _SAMPLE])
            ways.append((score, pairs))
    best = max((score for score, _ in ways), default=0)
    ways = [way for way in ways if way[0] >= max(LIKELY, best - _CLEAR_LEAD)]
    is_usual_order = (first.lower(), second.lower()) in (("1", "2"), ("0", "1"), ("x", "y"))
    return ways[:1] if is_usual_order else ways


def _described(path: str, nodes: list[Node]) -> str:
    node = nodes[0]
    if not node.is_array:
        return f"not read: {node.unread}"
    parts = [shape_text(node.array.shape)]
    if unit := unit_of(node):
        parts.append(f"in {unit[:40]}")
    known = node.array[np.isfinite(node.array)]
    if node.array.ndim > 1:
        parts.append(f"with the columns {path}/1 to {path}/{min(node.array.shape[-2:])}")
    elif known.size:
        parts.append(f"from {known.min():.4g} to {known.max():.4g}")
    if len(nodes) > 1:
        parts.append(f"{len(nodes):,} times")
    return ", ".join(parts)


def _some(paths: set[str]) -> str:
    return ", ".join(sorted(paths)[:6]) + (" and more" if len(paths) > 6 else "")
