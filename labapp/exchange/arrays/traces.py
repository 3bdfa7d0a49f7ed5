"""Finds the traces in what a JSON, HDF5 or MATLAB file holds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.arrays import Array, Indices
from fitting.curvefit.points import MAX_POINTS
from fitting.errors import InputError
from labapp.exchange.arrays.choosing import Catalogue
from labapp.exchange.arrays.labels import add_labels, unit_of
from labapp.exchange.arrays.nearby import TITLE, Nearby, Value
from labapp.exchange.arrays.pairing import Pair, Undecided, measured_sweeps, pair_up
from labapp.exchange.arrays.roles import Candidate, with_unit
from labapp.exchange.arrays.tree import Node, tree_of
from labapp.exchange.binary.plain import MOST_NUMBERS
from labapp.exchange.table.headings import ELECTRICAL, read_heading
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.traces.trace import MOST_CURVES, Remarks, Series, Statement, Trace
from labapp.exchange.traces.vocabulary import meaning_of

_NAMING = ("sample", "module", "substrate", "device", "pixel", "direction")
_OUR_IVCURVES = {"v", "i", "ee", "tc", "i_sc", "v_oc", "i_mp", "v_mp", "simulated"}


def traces_in(content: Any, options: ReadOptions, remarks: Remarks) -> list[Trace]:
    """Pair up a file's arrays: as the user chose, else by their names, else by their shape.

    Parameters
    ----------
    content : dict or list
        The file's plain values.
    options : ReadOptions
        Its `voltage_column` and `current_column` are paths, with * as a wildcard.
    remarks : Remarks
        Gains what was assumed or left out.

    Raises
    ------
    OpenQuestion
        If no arrays pair up, or they do in several ways. It lists them.
    """
    root = tree_of(content)
    add_labels(root, {})
    catalogue = Catalogue(root)
    try:
        pairs, others = _pairs(catalogue, options, remarks)
    except Undecided as reason:
        raise catalogue.question(str(reason)) from None
    _check_size(pairs)
    remarks.assumed += [f"'{node.path}' is not read: {node.unread}." for node in root.walk() if node.unread][
        :3
    ]
    nearby = Nearby(pairs, others)
    traces = [trace for pair in pairs for trace in _traces(pair, nearby, remarks)]
    if not traces:
        raise catalogue.question("Its voltages and currents have no point with both.")
    if isinstance(content, dict) and content.keys() == _OUR_IVCURVES:
        return _marked(traces, content["simulated"])
    return traces


def _pairs(catalogue: Catalogue, options: ReadOptions, remarks: Remarks) -> tuple[list[Pair], list[Pair]]:
    """Those to read, and those that are other measurements."""
    voltages = [one for one in catalogue.arrays if one.is_voltage]
    currents = [one for one in catalogue.arrays if one.is_current]
    if options.voltage_column is not None:
        voltages = catalogue.chosen(options.voltage_column, "voltage")
    if options.current_column is not None:
        currents = catalogue.chosen(options.current_column, "current")
    if options.voltage_column is not None:
        currents = _without(currents, voltages)
    else:
        voltages = _without(voltages, currents)
    problems: list[str] = []
    found = pair_up(voltages, currents, problems)
    is_chosen = options.voltage_column is not None or options.current_column is not None
    if not found and not is_chosen and (by_shape := catalogue.by_shape(remarks)):
        return by_shape, []
    if not found:
        unnamed = "Its names do not tell which arrays are voltage and current, nor does their shape."
        raise Undecided(problems[0] if problems and voltages else unnamed)
    if options.voltage_column is None or options.current_column is not None:
        remarks.assumed += [f"{problem} It is not read." for problem in problems[:3]]
    if options.current_column is not None:
        return found, []
    pairs = measured_sweeps(found, remarks)
    if not is_chosen:
        remarks.assumed += _lone_voltages(voltages, found)[:3]
    kept = set(pairs)
    return pairs, [pair for pair in found if pair not in kept]


def _without(arrays: list[Candidate], others: list[Candidate]) -> list[Candidate]:
    nodes = {one.node for one in others}
    return [one for one in arrays if one.node not in nodes]


def _lone_voltages(voltages: list[Candidate], pairs: list[Pair]) -> list[str]:
    """A remark for each curve that seems to have lost its current."""
    used = {pair.voltage.node for pair in pairs}
    names, groups = {node.name for node in used}, {node.parent for node in used}
    return [
        f"'{one.node.path}' has no current, so it is not read."
        for one in voltages
        if one.node.name in names and one.node.parent not in groups
    ]


def _check_size(pairs: list[Pair]) -> None:
    shapes = [pair.arrays[0].shape for pair in pairs]
    if (longest := max(shape[-1] for shape in shapes)) > MAX_POINTS:
        raise InputError(f"It has a curve of {longest:,} points; the limit is {MAX_POINTS:,}.")
    if (
        sum(math.prod(shape[:-1]) for shape in shapes) > MOST_CURVES
        or sum(map(math.prod, shapes)) > MOST_NUMBERS
    ):
        raise InputError(
            f"It has over the limit of {MOST_CURVES:,} curves, or {MOST_NUMBERS:,} points in all."
        )


def _traces(pair: Pair, nearby: Nearby, remarks: Remarks) -> Iterator[Trace]:
    voltages, currents = pair.arrays
    path_name = nearby.name_of(pair)
    is_shared = pair.voltage.node.array.ndim < voltages.ndim or nearby.shares_voltage(pair)
    for index in np.ndindex(voltages.shape[:-1]):
        voltage, current = voltages[index], currents[index]
        values = nearby.values_for(pair, index)
        rows = _filled_rows(voltage, current, is_padded=bool(index))
        if not rows.size:
            remarks.assumed.append(
                f"'{pair.current.node.path}' has a curve with no points, which is not read."
            )
            continue
        for part_name, part in _parts(rows, values):
            own = [(label, _at(value, part)) for label, value in values]
            yield Trace(
                _series(pair.voltage, voltage[part], "voltage"),
                _series(pair.current, current[part], "current"),
                _name(path_name, part_name, index, own),
                tuple(Statement(label, value) for label, value in own if label != TITLE),
                shares_voltage=is_shared,
            )


def _filled_rows(voltage: Array, current: Array, *, is_padded: bool) -> Indices:
    """From the first point to the last. The short curves of a matrix are padded with NaN, or with zeros."""
    is_point = ~np.isnan(voltage) & ~np.isnan(current)
    rows = np.flatnonzero(is_point)
    if is_padded and rows.size:
        last = np.flatnonzero(is_point & ((voltage != 0) | (current != 0)))
        rows = rows[rows <= last[-1]] if last.size else last
    return np.arange(rows[0], rows[-1] + 1) if rows.size else rows


def _parts(rows: Indices, values: list[tuple[str, Value]]) -> Iterator[tuple[str, Indices]]:
    """The rows of each curve, where a field beside the points names several."""
    fields = []
    for label, value in values:
        if isinstance(value, np.ndarray | list) and _names_curves(label):
            texts = _filled_down([_text(value[row]) for row in rows.tolist()])
            if 1 < len(set(texts)) <= rows.size / 4:  # not a constant, and not a count of the points
                fields.append(texts)
    if not fields:
        yield "", rows
        return
    names = np.array([" ".join(texts) for texts in zip(*fields, strict=True)])
    starts = np.flatnonzero(names[1:] != names[:-1]) + 1
    order = np.arange(rows.size)
    if starts.size > rows.size / 4:  # the devices take turns at each voltage
        order = names.argsort(kind="stable")
        starts = np.flatnonzero(names[order][1:] != names[order][:-1]) + 1
    for part in np.split(order, starts):
        yield str(names[part[0]]), rows[part]


def _names_curves(label: str) -> bool:
    meaning = meaning_of(label)
    return meaning.key in (*_NAMING, "light", "dark") if meaning else read_heading(label).quantity == "id"


def _text(value: Any) -> str:
    return value[:100] if isinstance(value, str) else "" if math.isnan(value) else f"{value:.15g}"


def _filled_down(texts: list[str]) -> list[str]:
    last = next(filter(None, texts), "")
    return [last := text or last for text in texts]


def _at(value: Value, rows: Indices) -> Array | float | str:
    """For these points. Of texts the first, or else the one that a header gave before the points."""
    if isinstance(value, list):
        return value[rows[0]] or next(filter(None, reversed(value[: rows[0]])), "")
    if not isinstance(value, np.ndarray):
        return value
    if np.isnan(value[rows]).all() and (before := value[: rows[0]][~np.isnan(value[: rows[0]])]).size:
        return float(before[-1])
    return value[rows]


def _name(path_name: str, part_name: str, index: tuple[int, ...], values: list[tuple[str, Any]]) -> str:
    """Numbers give way to what the file calls the curve, or to its device and direction."""
    title = next((value for label, value in values if label == TITLE and isinstance(value, str)), "")
    place = "-".join(str(number + 1) for number in index)
    if not part_name and not title and (path_name.isdigit() or (place and not path_name)):
        stated: dict[str, str] = {}
        for label, value in values:
            meaning = meaning_of(label)
            if meaning and not isinstance(value, np.ndarray):
                stated.setdefault(meaning.key, _text(value))
        return " ".join(stated[key] for key in ("device", "pixel", "direction") if stated.get(key))
    if path_name.isdigit() and title and not index:
        path_name = ""
    return " ".join(filter(None, (path_name, part_name or title or place)))[:200]


def _series(array: Candidate, values: Array, role: str) -> Series:
    heading = array.heading
    if heading.quantity not in ELECTRICAL:  # chosen by the user, or by its shape
        heading = with_unit(replace(heading, quantity=role), unit_of(array.node, role))
    return Series(
        values, _called(array.node), "", heading.unit, heading.odd_unit, heading.quantity == "density"
    )


def _called(node: Node) -> str:
    """The same for like arrays of all curves, so that a remark on them is made once."""
    name = node.label or ("*" if node.is_item else node.name)
    return (
        f"{_called(node.parent)}/{name}" if node.name.isdigit() and node.parent and node.parent.name else name
    )


def _marked(traces: list[Trace], simulated: Any) -> list[Trace]:
    """Our own `ivcurves` export says which curves are simulated."""
    marks = (
        simulated if isinstance(simulated, list) and len(simulated) == len(traces) else [False] * len(traces)
    )
    return [
        replace(trace, ours={"setup": {"simulated": True}}) if mark else trace
        for trace, mark in zip(traces, marks, strict=True)
    ]
