"""The sample, device, substrate, group and direction that a file gives a curve, in statements or in its name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from labapp.core.curve import Curve
from labapp.core.curve_names import device_named, direction_named
from labapp.core.pairs import BOTH_WAYS
from labapp.core.specimen import substrate_of_file
from labapp.exchange.traces.draft import Draft
from labapp.exchange.traces.sweeps import Sweep
from labapp.exchange.traces.trace import Remarks

_YES, _NO = ("1", "true", "yes", "on"), ("0", "false", "no", "off")
_DARK = re.compile(r"(?<![a-z])[ij]?(dark|dunkel)(?![a-z])")
_LIT = re.compile(r"light|illum")
_SYMBOL = re.compile(r"^[IJ](?=[a-z]{2})")  # as in "Jrev"
_THE_FILE = "\0"  # stands for the substrate until `on_their_substrate` is told the file's name


def names_of(stated: Mapping[str, str], name: str, is_only_device: bool) -> dict[str, str]:
    """The attributes of a `Curve` from the `stated` texts, by the vocabulary's keys, and else from the trace's `name`.

    A file's only device is its sample too, so that several files can be of one device.
    """
    module = stated.get("module", "")
    if module.isdigit():  # its place on a rack
        module = "" if "device" in stated else f"Module {module}"
    sample = stated.get("sample") or module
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


def is_called_dark(draft: Draft) -> bool:
    """Whether a statement, its name or its current's label says that there was no light."""
    texts = draft.said.texts
    if texts.get("dark", "").lower() in _YES or texts.get("light", "").lower() in _NO:
        return True
    words = f"{texts.get('light', '')} {draft.trace.name} {draft.trace.current.label}".lower()
    return bool(_DARK.search(words)) and not _LIT.search(words)


def directions_of(drafts: Sequence[Draft], remarks: Remarks) -> dict[Sweep, str]:
    """Each sweep's direction, or "".

    Rows are often sorted, so a direction that the file names outranks their order. Only where named scans run both
    ways does the order decide, as laboratories differ on which way is forward. The order of a voltage that several
    currents share says nothing of any one of them, unless it goes there and back.
    """
    directions = {sweep: sweep.direction for draft in drafts for sweep in draft.sweeps}
    singles = [draft for draft in drafts if len(draft.sweeps) == 1 and draft.trace.ours is None]
    named = {draft: _named_direction(draft) for draft in singles}
    orders = {
        draft.sweeps[0].direction for draft, name in named.items() if name and not draft.trace.shares_voltage
    }
    for draft, name in named.items():
        (sweep,) = draft.sweeps
        if draft.trace.shares_voltage:
            directions[sweep] = name
            if not name:
                draft.remarks.read.append(
                    "It shares its voltages with other curves, so its direction is unknown."
                )
        elif name and sweep.direction not in (name, ""):
            if BOTH_WAYS.issubset(orders):
                draft.remarks.assumed.append(
                    f"A scan that the file calls {name} is taken as {sweep.direction}, by the order of its points. "
                    "Forward runs towards Voc."
                )
            else:
                directions[sweep] = name
                remarks.read.append(
                    "All rows are in one order, so the directions are those that the file names."
                )
    return directions


def _named_direction(draft: Draft) -> str:
    trace = draft.trace
    stated = _direction_stated(draft.said.texts.get("direction", ""))
    return stated or direction_named(trace.name) or direction_named(_SYMBOL.sub("", trace.current.label))


def _direction_stated(text: str) -> str:
    """A statement of the direction can be terser than a name."""
    plain = text.lower().strip(". ")
    if plain in ("f", "up", "vorwärts") or re.fullmatch(r"([ij]?sc)\W*(to)?\W*([uv]?oc)", plain):
        return "forward"
    if plain in ("r", "down", "rückwärts") or re.fullmatch(r"([uv]?oc)\W*(to)?\W*([ij]?sc)", plain):
        return "reverse"
    return direction_named(text)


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
