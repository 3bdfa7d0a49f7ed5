"""The device, substrate, group and direction that a file gives a curve, in columns or in the curve's name."""

from collections.abc import Mapping
from dataclasses import replace

from labapp.core.curve import Curve
from labapp.core.curve_names import device_named, direction_named
from labapp.core.pairs import BOTH_WAYS
from labapp.core.specimen import substrate_of_file
from labapp.exchange.table.headings import words_of

NAMING_HEADER = ("direction", "device", "substrate", "group")
"""The last columns of our own table of points. Each is an attribute of a `Curve`."""
_THE_FILE = "\0"  # stands for the substrate until `on_their_substrate` is told the file's name
_ATTRIBUTES = {
    "device": "device",
    "cell": "device",
    "substrate": "substrate",
    "group": "group",
    "batch": "group",
}


def names_in_row(cells: Mapping[str, str]) -> dict[str, str]:
    """The attributes of a `Curve` among the `cells` of the columns that name curves, which go by their headings."""
    by_word = {words[0]: text for heading, text in cells.items() if text and (words := words_of(heading))}
    found = {_ATTRIBUTES[word]: text for word, text in by_word.items() if word in _ATTRIBUTES}
    holder = by_word.get("sample")
    if "pixel" in by_word:  # which is part of whatever else the row names
        found["device"] = by_word["pixel"]
        holder = by_word.get("device") or by_word.get("cell") or holder
    if holder and "device" in found:
        found.setdefault("substrate", holder)
    return found


def with_names(curve: Curve, in_row: Mapping[str, str], label: str) -> Curve:
    """With what its row's columns say, and else the `label` that the file gives it."""
    device = in_row.get("device") or device_named(label)
    substrate = in_row.get("substrate") or (_THE_FILE if device else "")
    return replace(curve, device=device, substrate=substrate, group=in_row.get("group", ""))


def with_named_directions(curves: list[Curve], read: list[str], assumed: list[str]) -> list[Curve]:
    """Where scans that are named for both directions all run one way, the rows are sorted, so the names decide.

    Otherwise the order of the points does, as laboratories differ on which way is forward.
    """
    named = [direction_named(curve.name) for curve in curves]
    claims = [(curve, name) for curve, name in zip(curves, named, strict=True) if name and curve.direction]
    contrary = [curve for curve, name in claims if curve.direction != name]
    if not contrary:
        return curves
    if len({curve.direction for curve, _ in claims}) == 1 and BOTH_WAYS.issubset(named):
        read.append("All rows are in one order, so the directions are taken from the curves' names.")
        return [
            replace(curve, direction=name or curve.direction)
            for curve, name in zip(curves, named, strict=True)
        ]
    assumed.append(
        f"'{contrary[0].name}' is taken as a {contrary[0].direction} scan, by the order of its points. "
        "Forward runs towards Voc."
    )
    return curves


def on_their_substrate(curves: list[Curve], file: str, read: list[str]) -> list[Curve]:
    """Devices such as "Pixel 1" recur in every file, so one that names no substrate stands for one."""
    if len({curve.device for curve in curves if curve.substrate == _THE_FILE}) > 1:
        read.append("Its devices are taken to share a substrate.")
    return [
        replace(curve, substrate=curve.sample or substrate_of_file(file))
        if curve.substrate == _THE_FILE
        else curve
        for curve in curves
    ]
