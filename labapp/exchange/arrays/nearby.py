"""What a file says near a pair of arrays, and which of its curves each value belongs to."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fitting.arrays import Array
from labapp.exchange.arrays.labels import unit_of
from labapp.exchange.arrays.pairing import Pair
from labapp.exchange.arrays.roles import rest_of, tokens_of
from labapp.exchange.arrays.tree import TITLE_KEYS, Node
from labapp.exchange.table.header import RESULTS
from labapp.exchange.table.headings import read_heading
from labapp.exchange.traces.vocabulary import meaning_of

Value = Array | list[str] | float | str
"""An array or a list has an entry for each point."""

TITLE = "name"
"""The label of what a file calls a curve."""
_MOST_PER_GROUP = 60  # values, and blocks
_SHARED = re.compile(
    r"param|setting|meta|config|info|condition|header|setup|result|attr|sample|device|common"
)
_OF_SOMETHING_ELSE = re.compile(
    r"(?<![a-z])(ref(erence)?(?![a-z])|monitor|calib|amb|instrument|smu|keithley|source ?meter|software|eqe|ipce|"
    r"spectr|mppt|track|stabili|fit|limit|default|previous|stc|noct|nominal|target|error|uncertaint|std|anneal|"
    r"deposit|process|layer)"
)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.Z+-]+")
_RATED = re.compile(r"module|datasheet|nameplate|rat(ed|ing)|spec|panel")
_QUALIFIERS = re.compile(
    r"name|id|label|mean|avg|average|measured|start|cell|module|device|active|aperture|mask|poa"
)


@dataclass
class _Contents:
    """What a group says. `owned` and `own_values` are for single curves, by name; `items` are those of a list.

    In a list of curves, `headers` has the block that precedes the curve at each position.
    Where it is a table that names curves, `rows` has the row of each name.
    """

    values: list[tuple[str, Node]] = field(default_factory=list)
    blocks: list[Node] = field(default_factory=list)
    owned: dict[str, Node] = field(default_factory=dict)
    own_values: dict[str, tuple[str, Node]] = field(default_factory=dict)
    headers: dict[int, Node] = field(default_factory=dict)
    items: list[Node] = field(default_factory=list)
    rows: dict[str, int] = field(default_factory=dict)


@dataclass
class _Whose:
    """The curve that values are sought for, as seen from one of the groups above it.

    `places` has its index for each length of a list or matrix that it is in, and `names` what it is called.
    """

    pair: Pair
    index: tuple[int, ...]
    places: dict[int, int] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    tokens: set[str] = field(default_factory=set)
    others_tokens: frozenset[str] = frozenset()
    is_beside_points: bool = True
    position: int = -1


class Nearby:
    """For the `pairs` that are read. The groups of `others` say nothing about them."""

    def __init__(self, pairs: Sequence[Pair], others: Sequence[Pair]) -> None:
        self._curves_in = Counter(node for pair in pairs for node in pair.current.node.lineage())
        self._taken = {
            node
            for pair in (*pairs, *others)
            for one in (pair.voltage, pair.current)
            for node in one.node.lineage()
        }
        self._taken -= {pair.current.node for pair in others} - set(self._curves_in)
        self._branches: dict[Node | None, list[Node]] = defaultdict(list)
        for node in self._curves_in:
            self._branches[node.parent].append(node)
        self._names = {name for node in self._curves_in if self._is_branch(node) for name in _names_of(node)}
        self._uses = Counter(pair.voltage.node for pair in pairs)
        self._contents: dict[Node, _Contents] = {}
        self._telling: dict[Node, frozenset[str]] = {}

    def _is_branch(self, node: Node) -> bool:
        """Whether it tells its curves from others."""
        return len(self._branches[node.parent]) > 1

    def shares_voltage(self, pair: Pair) -> bool:
        return self._uses[pair.voltage.node] > 1

    def name_of(self, pair: Pair) -> str:
        """From the names on its path that tell it from other curves."""
        parts = []
        for node in filter(self._is_branch, reversed(pair.current.node.lineage())):
            title = node.label if node.is_array else node.text(*TITLE_KEYS)
            name = title if title and node.is_item else node.name
            is_named_as_current = node.is_array and read_heading(name).quantity in ("current", "density")
            parts.append(rest_of(name) if is_named_as_current and len(name) > 1 else name)
        return " ".join(filter(None, parts))

    def values_for(self, pair: Pair, index: tuple[int, ...]) -> list[tuple[str, Value]]:
        """Labels and values for the curve at `index` in the pair's arrays, the nearest first."""
        whose = _Whose(pair, index)
        counts = pair.arrays[0].shape[:-1]
        if index:
            whose.places = {math.prod(counts): int(np.ravel_multi_index(index, counts))}
            whose.places |= {
                count: place for count, place in zip(counts, index, strict=True) if counts.count(count) == 1
            }
        found = list(self._said_in(pair.voltage.node, whose)) if pair.voltage.node.children else []
        above_voltage = pair.voltage.node.lineage()
        for group in pair.current.node.lineage():
            whose.others_tokens = self._telling_tokens(group)
            if group is pair.current.node:
                found[:0] = self._said_in(group, whose)
            else:
                found += self._said_in(group, whose)
            if (
                group in above_voltage
                and group.parent
                and self._curves_in[group.parent] > self._curves_in[group]
            ):
                whose.is_beside_points = False
            if _MOMENT.fullmatch(group.name):
                found.append(("time", group.name))
            if group.position is not None and group.parent:
                whose.position = group.position
                whose.places.setdefault(_length(group.parent), group.position)
            if self._is_branch(group):
                whose.names += _names_of(group)
                whose.tokens.update(_tokens(group))
        return found

    def _telling_tokens(self, group: Node) -> frozenset[str]:
        """The words that only some of its curves are named with, such as "forward" or "2"."""
        if group not in self._telling:
            named = [_tokens(branch) for branch in self._branches.get(group, ())] or [set()]
            self._telling[group] = frozenset(set.union(*named) - set.intersection(*named))
        return self._telling[group]

    def _said_in(self, group: Node, whose: _Whose) -> Iterator[tuple[str, Value]]:
        if not group.children:
            return
        contents = self._contents_of(group)
        row = next((contents.rows[name] for name in whose.names if name in contents.rows), None)
        for label, node in contents.values:
            if whose.others_tokens.intersection(_label_tokens(label)) - whose.tokens:
                continue
            if isinstance(node.value, np.ndarray | list) and len(node.value) == len(contents.rows):
                value = None if row is None else _entry(node.value, row)
            else:
                value = _share_of(node.value, whose)
            if value is not None:
                yield label, value
        for label, node in (contents.own_values[name] for name in whose.names if name in contents.own_values):
            if (value := _share_of(node.value, whose)) is not None:
                yield label, value
        own = [contents.owned[name] for name in whose.names if name in contents.owned]
        if len(contents.items) in whose.places and not own:
            own.append(contents.items[whose.places[len(contents.items)]])
        if whose.position in contents.headers:
            own.append(contents.headers[whose.position])
        for block in (*own, *contents.blocks):
            yield from self._said_in(block, whose)

    def _contents_of(self, group: Node) -> _Contents:
        if group in self._contents:
            return self._contents[group]
        contents = self._contents[group] = _Contents()
        is_block = group not in self._taken
        for child in group.children:
            if child in self._taken:
                continue
            if child.value is not None:
                if (
                    is_block and _plain(child.name) in self._names and meaning_of(group.name)
                ):  # "area": {"a": 1}
                    contents.own_values[_plain(child.name)] = (
                        _with_unit(group.name, child.unit or unit_of(group)),
                        child,
                    )
                elif label := _label(child, is_block):
                    contents.values.append((label, child))
                if is_block and isinstance(child.value, list) and not contents.rows:
                    self._note_rows(contents, child.value)
            elif child.children and not _OF_SOMETHING_ELSE.search(" ".join(tokens_of(child.name))):
                self._sort_block(child, contents, is_block)
        if len(contents.items) == 1:  # a header among the curves, or a list of one
            contents.blocks += contents.items
        elif not is_block and contents.items and contents.items[0].position == 0:
            contents.headers = self._headers(group, set(contents.items))
        if not is_block or len(contents.items) != len(group.children):
            contents.items = []
        stems = Counter(_stem(block.name) for block in contents.blocks)
        # Of "cell1" and "cell2", with no curve so named, neither is known to be meant.
        contents.blocks = [block for block in contents.blocks if stems[_stem(block.name)] == 1][
            :_MOST_PER_GROUP
        ]
        del contents.values[_MOST_PER_GROUP:]
        return contents

    def _headers(self, group: Node, blocks: set[Node]) -> dict[int, Node]:
        """Nothing unless blocks and curves take turns, so that each block opens what follows it."""
        headers: dict[int, Node] = {}
        latest = group.children[0]
        for position, (before, item) in enumerate(pairwise(group.children), 1):
            if item in blocks and (before in blocks or item is group.children[-1]):
                return {}
            latest = headers[position] = item if item in blocks else latest
        return headers

    def _note_rows(self, contents: _Contents, texts: list[str]) -> None:
        """A table of results that names the curves may be in another order than they are."""
        rows = {_plain(text): row for row, text in enumerate(texts)}
        if len(rows) == len(texts) and not self._names.isdisjoint(rows):
            contents.rows = rows

    def _sort_block(self, block: Node, contents: _Contents, is_in_block: bool) -> None:
        if not is_in_block and self._is_failed_curve(block):
            return
        names = self._names.intersection(_names_of(block)) if is_in_block else set()
        for name in names:
            contents.owned[name] = block
        if block.is_item and not names:
            contents.items.append(block)
        elif not names:
            contents.blocks.append(block)

    def _is_failed_curve(self, block: Node) -> bool:
        """Whether it is named or laid out like the curves beside it. What it says is then its own."""
        if (meaning := meaning_of(block.name)) and meaning.quantities and not meaning.needs_unit:
            return False
        keys = {child.name for child in block.children}
        for branch in self._branches.get(block.parent, [])[:3]:
            if branch.is_array:
                continue
            shared = len(keys & {child.name for child in branch.children[:200]}) / len(keys)
            if block.is_item:
                return shared > 0.5
            if _stem(block.name) == _stem(branch.name) or (
                shared > 0.5 and not _SHARED.search(block.name.lower())
            ):
                return True
        return False


def _stem(name: str) -> str:
    """The same for "pixel_1" and "pixel_2", and for "A" and "B"."""
    return " ".join(token for token in tokens_of(name) if len(token) > 1 and not token.isdigit())


def _length(group: Node) -> int:
    """Of a list. The columns of a matrix follow its attributes."""
    return (group.children[-1].position or 0) + 1


def _plain(name: str) -> str:
    return " ".join(tokens_of(name))


def _names_of(node: Node) -> list[str]:
    """Its key, and what it says that it is called."""
    names = [] if node.is_item else [node.name, rest_of(node.name) if node.is_array else ""]
    for child in node.children[:_MOST_PER_GROUP]:
        meaning = meaning_of(child.name) if isinstance(child.value, str) else None
        if isinstance(child.value, str) and (
            child.name.lower() in TITLE_KEYS or (meaning and meaning.key in ("pixel", "device", "sample"))
        ):
            names.append(child.value)
    return list(filter(None, map(_plain, names)))


def _tokens(branch: Node) -> set[str]:
    if branch.is_item:
        return set()
    return set(tokens_of(rest_of(branch.name) if branch.is_array else branch.name))


@lru_cache(maxsize=4096)
def _label_tokens(label: str) -> tuple[str, ...]:
    meaning = meaning_of(label)
    return tokens_of(meaning.name if meaning else label)


def _label(node: Node, is_in_block: bool) -> str:
    """With its unit, if it says anything of use; else ""."""
    name = node.label if node.label and (node.is_item or not meaning_of(node.name)) else node.name
    if not is_in_block and name.lower().removesuffix("s") in ("name", "label", "title"):
        return TITLE if isinstance(node.value, list) else ""
    if is_in_block and node.parent:
        name = _name_in_block(name, node.parent.name)
    name = _with_unit(name, unit_of(node))
    is_count = (
        not is_in_block and isinstance(node.value, np.ndarray | list) and read_heading(name).quantity == "id"
    )
    return name if meaning_of(name) or is_count else ""


def _with_unit(name: str, unit: str) -> str:
    """Unless the name has its own, or is that of a text."""
    meaning = meaning_of(name)
    is_complete = meaning and (meaning.unit or not meaning.quantities)
    return f"{name} ({unit[:40]})" if name and unit and not is_complete else name


@lru_cache(maxsize=4096)
def _name_in_block(name: str, block: str) -> str:
    """As in ``"sample": {"name": …}`` or ``"temperature": {"module": …}``. "" if the block makes it another's."""
    of_block, own = meaning_of(block), meaning_of(name)
    if of_block and _QUALIFIERS.fullmatch(name.lower()):
        is_naming = name.lower() in ("name", "id", "label")
        if is_naming != bool(of_block.quantities):
            return f"{block} {name}" if is_naming or not own else f"{name} {block}"
    if own is None:
        return name
    is_rating = own.key in RESULTS and _RATED.search(block.lower())
    is_air = re.search("weather|meteo", block.lower()) and own.name.lower() in ("temperature", "temp", "t")
    is_anothers = (
        own.key in ("area", "temperature") and len(block) > 1 and not meaning_of(f"{block}__/{name}")
    )
    return "" if is_rating or is_air or is_anothers else name


def _entry(values: Array | list[str], place: int) -> Value:
    entry = values[place]
    return entry if isinstance(entry, str) else float(entry) if np.ndim(entry) == 0 else ""


def _share_of(value: Value | None, whose: _Whose) -> Value | None:
    """The part of a value that is this curve's: all of it, its entry, or a number for each of its points."""
    if not isinstance(value, np.ndarray | list):
        return value
    shape = whose.pair.arrays[0].shape
    if isinstance(value, np.ndarray) and value.ndim > 1:
        for turned in (value, value.T):
            if turned.shape in (shape, shape[:-1]):
                share = turned[whose.index]
                return share if share.ndim else float(share)
            if turned.shape[1:] == shape and len(turned) in whose.places:
                return np.asarray(turned[whose.places[len(turned)]][whose.index])
        return None
    if len(value) in whose.places:
        return _entry(value, whose.places[len(value)])
    if len(value) == shape[-1] and whose.is_beside_points:
        return value
    return None
