"""Tells by its name, label or unit whether an array is a voltage or a current."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from labapp.core.curve_names import direction_named
from labapp.exchange.arrays.labels import unit_of
from labapp.exchange.arrays.tree import Node
from labapp.exchange.table.headings import ELECTRICAL, Heading, read_heading, split_unit
from labapp.exchange.traces.units import parse_unit

_TOKEN = re.compile(r"[A-Z]?[a-zß-ÿ]+|[A-ZÀ-Þ]+(?![a-zß-ÿ])|[^\W\d_]+|\d+")
_NAMES_BOTH = re.compile(
    r"(?<![a-z])([ij][-_ ]?[vu](?<![ij][-_ ]u)|v[-_ ]?[ij])(?![a-z])|curr.*volt|volt.*curr", re.IGNORECASE
)
_FILLERS = frozenset({"meas", "measured", "data", "values", "array", "list", "points"})


@dataclass(frozen=True, eq=False)
class Candidate:
    """An array that may be a voltage or a current. It belongs with one of the other kind that has the same `key`."""

    node: Node
    heading: Heading
    key: Hashable = None

    @property
    def is_voltage(self) -> bool:
        return self.heading.quantity == "voltage"

    @property
    def is_current(self) -> bool:
        return self.heading.quantity in ("current", "density")


def candidates_in(root: Node) -> Iterator[Candidate]:
    """Every array. One with no telling name may be in a list or a group that has, as in "current/forward"."""
    for group in root.walk():
        arrays = [(child, heading_of(child)) for child in group.children if child.is_array]
        if not arrays:
            continue
        may_inherit = group.value is None and not any(heading.quantity in ELECTRICAL for _, heading in arrays)
        elder = group.parent if group.is_item and group.parent else group
        inherited = heading_of(elder) if may_inherit else Heading("")
        for node, heading in arrays:
            named = node
            if inherited.quantity in ELECTRICAL and heading.quantity in ("", "id"):
                named, heading = elder, with_unit(inherited, unit_of(node, inherited.quantity))
            key = tuple(
                rest_of(one.label or one.name) if one is named else one.name for one in node.lineage()
            )
            yield Candidate(node, heading, key[1:] if named.is_item and named is node else key)


def heading_of(node: Node) -> Heading:
    """What its name says, or else its label, with the unit that the file states anywhere."""
    unit = unit_of(node)
    headings = [_heading(name, unit) for name in (node.name, node.label) if name]
    telling = [heading for heading in headings if heading.quantity]
    return (
        max(telling, key=lambda one: (one.quantity == "other", bool(one.unit)))
        if telling
        else Heading(node.name)
    )


@lru_cache(maxsize=4096)
def _heading(name: str, unit: str) -> Heading:
    heading = read_heading(name)
    is_pixel = name.lower() == "a"  # and no ampere
    if is_pixel or (_NAMES_BOTH.search(name) and not _has_one_role(name)):
        heading = Heading(name)
    if not heading.quantity and parse_unit(unit):
        return replace(read_heading(f"{'x' if is_pixel else name} ({unit})"), text=name)
    return with_unit(heading, unit)


def _has_one_role(name: str) -> bool:
    """As "IV_voltage" has."""
    return read_heading(_NAMES_BOTH.sub(" ", name)).quantity in ELECTRICAL and not re.fullmatch(
        ".[-_ ]?.", name
    )


def with_unit(heading: Heading, text: str) -> Heading:
    """A unit in the name stands. A stated one that is not known here must not pass for none."""
    if heading.unit or heading.quantity not in ELECTRICAL or not text:
        return heading
    unit = parse_unit(text.strip("()[]"))
    if not unit:
        return replace(heading, odd_unit=text[:40])
    return replace(heading, unit=unit, quantity=unit.quantity if unit.quantity in ELECTRICAL else "other")


@lru_cache(maxsize=4096)
def tokens_of(name: str) -> tuple[str, ...]:
    """Its words and numbers in lower case, with one word for each direction."""
    return tuple(direction_named(token) or token.lower() for token in _TOKEN.findall(name))


@lru_cache(maxsize=4096)
def rest_of(name: str) -> str:
    """What is left of a voltage's or a current's name without the quantity and the unit: "dark" of "I_dark (mA)"."""
    tokens = _TOKEN.findall(split_unit(name)[0])
    if tokens and re.fullmatch(
        r"[VUIJ](light|dark|fwd?|for|rev|rv|forward|reverse)", tokens[0], re.IGNORECASE
    ):
        tokens[:1] = tokens[0][0], tokens[0][1:]
    rest = [
        token
        for token in tokens
        if token.lower() not in _FILLERS
        and (token.lower() == "a" or read_heading(token).quantity not in ELECTRICAL)
    ]
    return " ".join(rest)
