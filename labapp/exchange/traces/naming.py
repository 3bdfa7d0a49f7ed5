"""The sample, device, substrate, group and direction that a file gives a curve, in statements or in its name."""

from collections.abc import Mapping
from dataclasses import replace

from labapp.core.curve import Curve
from labapp.core.curve_names import device_named, direction_named
from labapp.core.pairs import BOTH_WAYS
from labapp.core.specimen import substrate_of_file

_THE_FILE = "\0"  # stands for the substrate until `on_their_substrate` is told the file's name


def names_of(stated: Mapping[str, str], name: str, is_only_device: bool) -> dict[str, str]:
    """The attributes of a `Curve` from the `stated` texts, by the vocabulary's keys, and else from the trace's `name`.

    A file's only device is its sample too, so that several files can be of one device.
    """
    sample = stated.get("sample") or stated.get("module", "")
    device, holder = stated.get("device", ""), sample
    if is_only_device and not sample:
        sample = device
    if "pixel" in stated:  # which is part of whatever else is named
        device, holder = stated["pixel"], device or holder
    device = device or device_named(name)
    return {
        "sample": sample,
        "device": device,
        "substrate": stated.get("substrate") or ((holder or _THE_FILE) if device else ""),
        "group": stated.get("group", ""),
        "operator": stated.get("operator", ""),
    }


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
