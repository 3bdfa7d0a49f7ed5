"""One tree of named arrays, numbers and texts, whichever way a file nests them."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fitting.arrays import Array
from labapp.exchange.binary.plain import ADDRESS, OWN, UNREAD, Budget
from labapp.exchange.table.lists import Damage, looks_like_list, parse_list
from labapp.exchange.table.numbers import EITHER, find_decimal, parse_number, unit_after

_MOST_NODES = 500_000
_MOST_FIELDS = 1000  # of a list of records
_LONGEST_NAME = 200
_SAMPLE = 200  # items that tell whether a list is of numbers
_VALUE_KEYS = ("value", "values", "data", "magnitude", "val", "array")
_INDEX = re.compile(r"-?\d{1,18}(\.\d*)?(e-?\d+)?|\d{4}-\d\d-\d\dT[\d:.Z+-]+")
_LONGEST_TEXT = 1_000_000  # characters of JSON within a text
TITLE_KEYS = ("name", "label", "title", "long_name", "quantity", "key", "id")


@dataclass(eq=False, slots=True)
class Node:
    """A group, or a value. The children of a value are its attributes.

    Attributes
    ----------
    name
        Its key; in a list, its number from 1.
    label
        What else the file calls it, as in ``{"label": "Voltage", "data": [...]}``.
    position
        Its index, if its parent is a list.
    unit
        As the file states it for this very value.
    units
        What the file says here or further up of the units of other things, by their names and kinds.
    unread
        Why it was not read.
    address
        The same for all links to one dataset.
    """

    name: str
    parent: "Node | None" = None
    value: Array | float | str | list[str] | None = None
    children: list["Node"] = field(default_factory=list)
    label: str = ""
    position: int | None = None
    unit: str = ""
    units: Mapping[str, str] | None = None
    unread: str = ""
    address: int | None = None

    @property
    def is_array(self) -> bool:
        return isinstance(self.value, np.ndarray)

    @property
    def array(self) -> Array:
        assert isinstance(self.value, np.ndarray)
        return self.value

    @property
    def is_item(self) -> bool:
        """Whether it has only a number for a name."""
        return self.position is not None and self.name.isdigit()

    @property
    def path(self) -> str:
        return "/".join(node.name for node in self.lineage()[-2::-1])

    def lineage(self) -> list["Node"]:
        """Itself, its parent, and so on up to the root."""
        nodes = [self]
        while parent := nodes[-1].parent:
            nodes.append(parent)
        return nodes

    def walk(self) -> Iterator["Node"]:
        """Itself and all below it, in the file's order."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.children)

    def text(self, *keys: str) -> str:
        """That of the first of these children that has one."""
        texts = {child.name.lower(): child.value for child in self.children if isinstance(child.value, str)}
        return next((texts[key] for key in keys if texts.get(key)), "")


def tree_of(content: Any) -> Node:
    """From dictionaries, lists, arrays, numbers and texts. A list of records becomes an array for each field."""
    builder = _Builder()
    root = Node("")
    builder.fill(root, content, 0)
    if root.value is not None:  # so that it has a path
        root = Node("")
        builder.fill(root, {"data": content}, 0)
    return root


class _Builder:
    def __init__(self) -> None:
        self._budget = Budget(_MOST_NODES)

    def fill(self, node: Node, content: Any, level: int) -> None:
        self._budget.count_objects(1, level)
        if isinstance(content, dict):
            self._fill_group(node, content, level)
        elif isinstance(content, list):
            self._fill_list(node, content, level)
        elif isinstance(content, np.ndarray):
            if content.size:
                node.value = np.squeeze(content) if content.size > 1 else float(content.item())
        elif isinstance(content, bool):
            node.value = str(content).lower()
        elif isinstance(content, int | float):
            node.value = float(content)
        elif isinstance(content, str):
            inner = _within(content)
            if inner is None:
                node.value = content.strip()
            else:
                self.fill(node, inner, level + 1)

    def _add(self, parent: Node, name: str, content: Any, level: int, position: int | None = None) -> None:
        child = Node(name[:_LONGEST_NAME].strip(), parent, position=position)
        self.fill(child, content, level + 1)
        parent.children.append(child)

    def _fill_group(self, node: Node, entries: dict[str, Any], level: int) -> None:
        if (
            isinstance(entries.get("schema"), dict) and "fields" in entries["schema"]
        ):  # pandas' orient "table"
            entries = {key: value for key, value in entries.items() if key != "schema"}
        if records := _indexed_records(entries):
            self._fill_list(node, records, level)
            return
        node.unread = str(entries.get(UNREAD, ""))
        node.address = entries[ADDRESS] if isinstance(entries.get(ADDRESS), int) else None
        if OWN in entries:
            self.fill(node, entries[OWN], level)
        if isinstance(entries.get("attrs"), dict):  # as xarray writes a variable
            entries = entries["attrs"] | {key: value for key, value in entries.items() if key != "attrs"}
        names = _in_natural_order([key for key in entries if not key.startswith("\0")])
        is_list = len(names) > 1 and names in (
            [str(k + first) for k in range(len(names))] for first in (0, 1)
        )
        if is_list and len(names) == len(entries) and all(map(_is_scalar, entries.values())):
            self._fill_list(node, [entries[name] for name in names], level)
            return
        for position, name in enumerate(names):
            self._add(node, name, entries[name], level, position if is_list else None)
        if node.parent and OWN not in entries:
            _unwrap(node)
        if node.value is not None:
            node.label = node.text(*TITLE_KEYS)
        if node.is_array:
            _unpack(node)

    def _fill_list(self, node: Node, items: list[Any], level: int) -> None:
        if not items:
            return
        if all(map(_is_scalar, items)):
            if len(items) == 1:
                self.fill(node, items[0], level + 1)
            else:
                node.value, node.unit = _vector(items)
        elif (matrix := _matrix(items)) is not None:
            self.fill(node, matrix, level)
        elif columns := _columns_of_rows(items) or _columns_of_records(items):
            for name, column in columns.items():
                self._add(node, name, column, level)
            if node.parent:
                _unwrap(node)
        else:
            for position, item in enumerate(items):
                self._add(node, str(position + 1), item, level, position)


def _within(text: str) -> Any:
    """An attribute may hold all the settings as JSON, and a text may hold a whole array. None for plain text."""
    if text.startswith(("{", "[")) and len(text) <= _LONGEST_TEXT:
        with suppress(ValueError, RecursionError):
            return json.loads(text, parse_int=float)
    if not looks_like_list(text):
        return None
    numbers = parse_list(text)
    return {UNREAD: f"its list {numbers.reason}"} if isinstance(numbers, Damage) else numbers


def _in_natural_order(names: list[str]) -> list[str]:
    """Names that were sorted as text get "scan2" before "scan10". Any other order is kept."""
    if names != sorted(names):
        return names
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def _unwrap(node: Node) -> None:
    """Makes a value with attributes of ``{"value": 0.16, "unit": "cm2"}``."""
    holders = [
        child for child in node.children if child.name.lower() in _VALUE_KEYS and child.value is not None
    ]
    if len(holders) == 1 and not any(
        child is not holders[0] and (child.is_array or any(one.is_array for one in child.children))
        for child in node.children
    ):
        (holder,) = holders
        node.value, node.unit = holder.value, holder.unit
        node.children.remove(holder)
        for attribute in holder.children:
            attribute.parent = node
            node.children.append(attribute)


def _unpack(node: Node) -> None:
    """By netCDF's convention for gaps, and for readings that are stored as whole numbers."""
    stated = {child.name: child.value for child in node.children if isinstance(child.value, float)}
    for key in stated.keys() & {"_FillValue", "missing_value"}:
        node.value = np.where(node.array == stated[key], np.nan, node.array)
    if stated.keys() & {"scale_factor", "add_offset"}:
        with np.errstate(all="ignore"):
            node.value = node.array * stated.get("scale_factor", 1.0) + stated.get("add_offset", 0.0)
        node.children = [child for child in node.children if child.name not in ("scale_factor", "add_offset")]


def _is_scalar(item: Any) -> bool:
    if isinstance(item, str):
        return not looks_like_list(item)
    return not isinstance(item, dict | list | np.ndarray)


def _vector(items: list[Any]) -> tuple[Array | list[str], str]:
    """Numbers, with NaN for a gap, and their unit if they are written with one; or else texts."""
    kinds = set(map(type, items))
    if kinds <= {float, int, type(None)}:
        return np.array(items, float), ""
    sample = [item for item in items[:: 1 + len(items) // _SAMPLE] if item not in (None, "")]
    numeric = [item for item in sample if isinstance(item, str) and parse_number(item) is not None]
    words = sum(isinstance(item, str) for item in sample) - len(numeric)
    if bool in kinds or 2 * words > len(sample) or any(re.fullmatch(r"0\d+", text) for text in numeric):
        return [_as_text(item) for item in items], ""
    decimal = find_decimal([numeric], "\t") if any("," in text for text in numeric) else EITHER
    numbers = [parse_number(item, decimal) if isinstance(item, str) else item for item in items]
    return np.array(numbers, float), unit_after(numeric[0])[-1:] if numeric else ""


def _as_text(item: Any) -> str:
    if isinstance(item, float):
        return "" if math.isnan(item) else f"{item:.15g}"
    return "" if item is None else str(item).lower() if isinstance(item, bool) else str(item).strip()


def _matrix(items: list[Any]) -> Array | None:
    """Of lists or arrays of numbers that are equally long."""
    leaf: Any = items
    while isinstance(leaf, list) and leaf:
        leaf = leaf[0]
    if isinstance(leaf, dict | str | bool):
        return None
    try:
        return np.array(items, float)
    except (ValueError, TypeError, OverflowError):
        return None


def _columns_of_rows(rows: list[Any]) -> dict[str, list[Any]]:
    """Of rows that have text among their cells or lack some: under the first row, if that has headings."""
    rows = [row.tolist() if isinstance(row, np.ndarray) and row.size < 50 else row for row in rows]
    rows = [row for row in rows if row is not None]
    if not all(isinstance(row, list) and all(map(_is_scalar, row)) for row in rows):
        return {}
    width = max(map(len, rows))
    is_heading = [isinstance(cell, str) and parse_number(cell) is None for cell in rows[0]]
    if len(rows) < width and not all(is_heading):  # each is an array
        named = {
            row[0]: row[1:]
            for row in rows
            if row and isinstance(row[0], str) and parse_number(row[0]) is None
        }
        return named if len(named) == len(rows) else {}
    if width > _MOST_FIELDS or 10 * sum(len(row) == width for row in rows) < 9 * len(rows):
        return {}
    names = [str(number) for number in range(1, width + 1)]
    if len(rows[0]) == width and all(is_heading):
        names, rows = distinct(rows[0]), rows[1:]
    rows = [row if len(row) == width else [None] * width for row in rows]  # which cell it lacks is unknown
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=False))


def distinct(names: list[str]) -> list[str]:
    """With a number after each that recurs."""
    counts: dict[str, int] = {}
    numbered = []
    for name in names:
        counts[name] = counts.get(name, 0) + 1
        numbered.append(name if counts[name] == 1 else f"{name} {counts[name]}")
    return numbered


def _is_flat(record: Any, level: int = 0) -> bool:
    """Whether it has single values only, such as one point."""
    if not isinstance(record, dict) or level > 3 or UNREAD in record or OWN in record:
        return False
    return all(_is_scalar(value) or _is_flat(value, level + 1) for value in record.values())


def _columns_of_records(records: list[Any]) -> dict[str, list[Any]]:
    present = [record for record in records if record is not None]
    if len(present) < 2 or not all(map(_is_flat, present)):
        return {}
    keys = dict.fromkeys(key for record in present for key in record if not key.startswith("\0"))
    lowered = {key.lower() for key in keys}
    are_named_values = not lowered.isdisjoint(_VALUE_KEYS) and not lowered.isdisjoint(TITLE_KEYS)
    is_sparse = len(keys) * len(records) > max(20 * sum(map(len, present)), 1_000_000)
    if are_named_values or is_sparse:
        return {}
    return {key: [record.get(key) if record else None for record in records] for key in keys}


def _indexed_records(entries: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows of a table that is keyed by its index, as pandas writes one by "index" or by "columns"."""
    if _is_index(entries) and all(map(_is_flat, entries.values())):
        rows = entries
    elif entries and all(
        isinstance(one, dict) and _is_index(one) and _is_flat(one) for one in entries.values()
    ):
        rows = {}
        for name, column in entries.items():
            for key, value in column.items():
                rows.setdefault(key, {})[name] = value
    else:
        return []
    keys = sorted(rows, key=int) if all(key.isdigit() for key in rows) else list(rows)
    if keys == sorted(keys) and not any(
        "T" in key for key in keys
    ):  # sorted as text, which is no sweep's order
        keys.sort(key=float)
    return [{"index": key, **rows[key]} for key in keys]


def _is_index(entries: dict[str, Any]) -> bool:
    return len(entries) > 3 and all(map(_INDEX.fullmatch, entries))
