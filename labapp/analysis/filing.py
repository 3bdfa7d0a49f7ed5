"""Files a run's curves under other devices, substrates and groups."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from fitting.errors import InputError
from labapp.core.selection import Selection
from labapp.storage.run import Run
from labapp.storage.snapshot import Snapshot

_MOST_NAMED = 4


def chosen_numbers(snapshot: Snapshot, selection: Selection) -> list[int]:
    """The numbers of the curves that the selection's `curves` and `only` choose."""
    numbers = selection.numbers(snapshot.count)
    if selection.only is None:
        return list(numbers)
    met: set[str] = set()
    curves = zip(numbers, snapshot.curves(numbers), strict=True)
    chosen = [number for number, curve in curves if selection.has_name(curve, met)]
    selection.require_names_met(met)
    return chosen


def require_no_merging(snapshot: Snapshot, numbers: Sequence[int], new_name: str) -> None:
    """Raise `InputError` if these curves are of several devices, which one `new_name` would make repeats of one."""
    names = sorted({curve.device for curve in snapshot.curves(numbers)} - {""})
    if len(names) > 1:
        raise InputError(
            f"That would rename {len(names)} devices ({', '.join(names[:_MOST_NAMED])}) to '{new_name}'. "
            "To choose a device, give --only. To merge devices, list their curves with --curves."
        )


def annotate_curves(run: Run, numbers: Sequence[int], **values: Any) -> None:
    """As `Run.annotate`, for any curves. Neighbours share a row of the annotations."""
    for _, neighbours in groupby(enumerate(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0]):
        span = [number for _, number in neighbours]
        run.annotate(span[0], span[-1], **values)
