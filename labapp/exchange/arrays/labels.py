"""Gives arrays and numbers the column names, labels and units that the file states somewhere else."""

import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from labapp.exchange.arrays.tree import Node, distinct
from labapp.exchange.table.headings import read_heading
from labapp.exchange.traces.units import parse_unit
from labapp.exchange.traces.vocabulary import meaning_of

_UNIT_KEY = re.compile(r"(?:(?:column|col|data|variable|channel)s?)?(?:(.*?)units?|units?(?:of)?(.*))")
_LABEL_KEY = re.compile(r"(.+?)(?:label|name|title)")
_FACTOR_KEY = re.compile(r"(.+?)(?:scal(?:e|ing)(?:factor)?|factor|multiplier|gain)")
_COLUMN_KEY = re.compile(
    r"(?:column|col|field|channel|variable|var|data)?(?:names|labels|headers?|headings)"
    r"|columns|cols|fields|channels|variables|keys|block\d+items"
)
_SEVERAL = "several units"  # which is no known one, so the user is asked
_MOST_COLUMNS = 10_000
# pvlib's and PV_LIB's `ivcurves` are defined in these.
_IVCURVES_UNITS = {"v": "V", "i": "A", "ee": "W/m2", "tc": "°C"}


@lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def add_labels(node: Node, units: Mapping[str, str], headings: tuple[list[str], ...] = ()) -> None:
    """For the node and all below it. The nearest of the `units` and the `headings` of columns counts."""
    if node.children:
        notes = [
            *node.children,
            *(note for child in node.children if _is_block(child) for note in child.children),
        ]
        if stated := _stated_units(node, notes):
            units = {**units, **stated}
        headings = (*(names for note in notes if (names := _column_names(note))), *headings)[:8]
        _label_children(node)
    node.units = units
    if node.is_array and node.array.ndim > 1:
        _name_columns(node, headings)
    elif headings and not any(
        child.children or (child.is_array and child.array.ndim > 1) for child in node.children
    ):
        _name_numbered(node, headings)
    _take_own_unit(node)
    for child in node.children:
        add_labels(child, units, headings)


def unit_of(node: Node, kind: str = "") -> str:
    """What the file says of its unit outside its name. `kind` is a quantity that its name does not show."""
    units = node.units or {}
    names = (node.name, node.label, *([node.parent.name] if kind and node.parent else []))
    keys = (*map(squeezed, filter(None, names)), _kind(node.label or node.name) or _kind_key(kind))
    return node.unit or next((units[key] for key in keys if key in units), "")


def _kind_key(quantity: str) -> str:
    return f"<{quantity}>" if quantity else ""


@lru_cache(maxsize=4096)
def _kind(name: str) -> str:
    """So that the unit of "current" is found for "I" too."""
    quantity = read_heading(name).quantity
    if quantity in ("voltage", "current", "density"):
        return _kind_key(quantity)
    meaning = meaning_of(name)
    return _kind_key(meaning.key if meaning else "")


def _is_block(node: Node) -> bool:
    """A group of settings, such as "metadata"."""
    return node.value is None and not node.is_item and not any(child.is_array for child in node.children)


def _texts(node: Node) -> list[str]:
    """A list of texts, which may also be written with commas or as a list of records."""
    if isinstance(node.value, str):
        return [part.strip() for part in re.split(r"[,;\t]", node.value)]
    return node.value if isinstance(node.value, list) else []


def _column_names(note: Node) -> list[str]:
    if not _COLUMN_KEY.fullmatch(squeezed(note.name)):
        return []
    fields = {squeezed(child.name).removesuffix("s"): _texts(child) for child in note.children}
    names = _texts(note) or fields.get("name") or fields.get("label") or []
    beside = [child for child in (note.parent or note).children[:100] if _unit_subject(child.name) == ""]
    units = fields.get("unit") or (_texts(beside[0]) if beside else [])
    if len(units) == len(names):
        return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    return names


@lru_cache(maxsize=4096)
def _unit_subject(name: str) -> str | None:
    """What a key such as "voltage_unit" gives the unit of; "" for "units", and None for any other key."""
    found = _UNIT_KEY.fullmatch(squeezed(name))
    return (found[1] or found[2] or "") if found else None


def _stated_units(group: Node, notes: list[Node]) -> dict[str, str]:
    """By squeezed name, and by kind. What the group itself says outranks its blocks."""
    by_name: dict[str, str] = {}
    by_kind: dict[str, str] = {}
    if {child.name.lower() for child in group.children} >= _IVCURVES_UNITS.keys():
        by_name |= _IVCURVES_UNITS
    for note in reversed(notes):
        subject = _unit_subject(note.name)
        if subject is None:
            continue
        named = {child.name: child.value for child in note.children if isinstance(child.value, str)}
        if subject:
            named = {subject: _common_unit(note, subject)}
        elif note.parent is group or (group.value is None and len(_texts(note)) > 1):
            for text in _texts(note)[:100]:
                if unit := parse_unit(text):
                    kinds = ("density", "current") if unit.quantity == "density" else (unit.quantity,)
                    for key in map(_kind_key, kinds):
                        by_kind[key] = text if by_kind.get(key, text) == text else _SEVERAL
        for name, text in named.items():
            by_name[squeezed(name)] = by_kind[_kind(name)] = text
    for subject, factor in _stated_factors(
        notes
    ).items():  # an unknown unit: it may be applied already, or not
        stated = by_name.get(subject) or by_kind.get(_kind(subject), "")
        keys = [subject, _kind(subject), *(name for name in by_name if _kind(name) == _kind(subject))]
        by_name |= dict.fromkeys(keys, f"{stated} times {factor:g}".strip())
    return {key: text for key, text in (by_kind | by_name).items() if key and text}


def _stated_factors(notes: list[Node]) -> dict[str, float]:
    """From keys such as "current_scale_factor", by the name of the voltage or current that they are for."""
    readings = [_kind_key(quantity) for quantity in ("voltage", "current", "density")]
    factors = {}
    for note in notes:
        if isinstance(note.value, float) and abs(note.value) != 1:
            found = _FACTOR_KEY.fullmatch(squeezed(note.name))
            if found and _kind(found[1]) in readings:
                factors[found[1]] = note.value
    return factors


def _common_unit(note: Node, subject: str) -> str:
    """Where an instrument changed its range, each point has its own unit. They are brought to the first."""
    if isinstance(note.value, str):
        return note.value
    texts = _texts(note)
    first = next(filter(None, texts), "")
    if set(texts) <= {first, ""}:
        return first
    group = note.parent or note
    target = next((child for child in group.children if squeezed(child.name) == subject), group)
    base, units = parse_unit(first), [parse_unit(text) for text in texts]
    if not base or not target.is_array or target.array.shape != (len(texts),):
        return _SEVERAL
    factors = [
        unit.scale / base.scale
        if unit and (unit.quantity, unit.offset) == (base.quantity, base.offset)
        else np.nan
        for unit in units
    ]
    with np.errstate(all="ignore"):
        target.value = target.array * factors
    note.value = first
    return first


def _take_own_unit(node: Node) -> None:
    if node.value is None:
        return
    for note in node.children:
        if _unit_subject(note.name) == "" and not node.unit:
            node.unit = _common_unit(note, "\0")


def _label_children(group: Node) -> None:
    """From keys such as "x_label"."""
    labels = {
        found[1]: child.value
        for child in group.children
        if isinstance(child.value, str) and (found := _LABEL_KEY.fullmatch(squeezed(child.name)))
    }
    if (only_column := group.text("columns")) and "," not in only_column:
        labels["data"] = only_column
    for child in group.children if labels else ():
        if child.is_array:
            child.label = child.label or labels.get(squeezed(child.name), "")


def _name_columns(matrix: Node, headings: tuple[list[str], ...]) -> None:
    """Makes a group of a matrix that has as many columns, or else rows, as some headings."""
    shape = matrix.array.shape
    if found := re.fullmatch(r"(block\d+)_values", matrix.name):  # pandas' own HDF5
        siblings = (matrix.parent or matrix).children
        headings = tuple(_texts(one) for one in siblings if one.name == f"{found[1]}_items")
    for names in headings:
        axes = [axis for axis, size in enumerate(shape) if size == len(names) <= _MOST_COLUMNS]
        if axes:
            columns = np.moveaxis(matrix.array, axes[-1], 0)
            matrix.value = None
            matrix.children += [
                Node(name, matrix, column, position=position)
                for position, (name, column) in enumerate(zip(distinct(names), columns, strict=True))
            ]
            return


def _name_numbered(group: Node, headings: tuple[list[str], ...]) -> None:
    """For columns that are apart already, or the cells of a row that holds whole arrays."""
    columns = group.children
    if columns and [child.name for child in columns] == [str(k + 1) for k in range(len(columns))]:
        names = next((names for names in headings if len(names) == len(columns)), [])
        for column, name in zip(columns, distinct(names), strict=False):
            column.name = name
