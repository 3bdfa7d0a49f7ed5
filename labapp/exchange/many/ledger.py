"""Finds, among the curves of a run and of files already gone through, those that a file holds again.

Nothing is stored for this, so it works on any run. Of a run's curves, only those with the same number of points
and no other time are read, and only those of the same shape are compared.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from fitting.arrays import Array
from labapp.core.curve import Curve
from labapp.exchange.many.likeness import Likeness, checksums_of, likeness, name_one_file
from labapp.exchange.reading import CurveFile
from labapp.storage.snapshot import Snapshot

_CURVES_AT_A_TIME = 500
_SAME_SHAPE = 1e-11  # relative


def shapes_of(currents: Array) -> Array:
    """A number for each row, which no factor changes, and which two different curves all but never share."""
    sizes = np.abs(np.nan_to_num(currents, posinf=0, neginf=0))
    weights = 2 + np.sin(np.arange(sizes.shape[1]) ** 2.0)
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(sizes @ weights / sizes.sum(axis=1)))


class Mark(NamedTuple):
    """What a curve is looked up by."""

    points: int
    started: float
    shape: float


class Place(NamedTuple):
    """A curve's `number` in the `file` of that name, or in the run if that is ""."""

    file: str
    number: int


@dataclass
class Matches:
    """What is known of one file's curves. `found` and `twins` go by their numbers in that file."""

    marks: list[Mark] = field(default_factory=list)
    found: dict[int, tuple[Place, Likeness]] = field(default_factory=dict)
    twins: dict[int, tuple[Place, Likeness]] = field(default_factory=dict)


class _AsRecorded(Snapshot):
    """Before any annotation, so that correcting a curve in the run does not hide where it came from."""

    def annotations(self, first: int, last: int) -> dict[int, dict[str, Any]]:
        return {}


class Ledger:
    """The curves of a `run`, if there is one, and those that `note` is told of."""

    def __init__(self, run: Snapshot | None = None) -> None:
        self._run = run
        empty = {
            "start": np.zeros(0, int),
            "count": np.zeros(0, int),
            "time": np.zeros(0),
            "setup": np.zeros(0, int),
        }
        self._rows = run.table("curves", columns=list(empty)) if run else empty
        self._shapes = np.full(self._rows["count"].size, np.nan)  # filled as they are needed
        self._files: dict[str, CurveFile] = {}
        self._noted: defaultdict[tuple[int, float], list[tuple[Place, Mark]]] = defaultdict(list)

    def note(self, name: str, file: CurveFile, matches: Matches) -> None:
        """The file's new curves count as known from now on."""
        self._files[name] = file
        for number, mark in enumerate(matches.marks, 1):
            if number not in matches.found:
                self._noted[mark.points, round(mark.shape, 7)].append((Place(name, number), mark))

    def look_up(self, curves: Iterator[Curve]) -> Matches:
        """Each known curve stands for at most one of them, as a file may hold equal curves.

        A dead device's plain readings make a copy only if another curve of the file is known too.
        """
        matches = Matches()
        taken: set[Place] = set()
        while some := list(islice(curves, _CURVES_AT_A_TIME)):
            marks = [Mark(one.points, one.started, float(shapes_of(one.current[None])[0])) for one in some]
            candidates = [
                [place for place in (*in_run, *self._among_noted(mark)) if place not in taken]
                for mark, in_run in zip(marks, self._in_run(marks), strict=True)
            ]
            versions = self._read({place for places in candidates for place in places})
            for number, (curve, places) in enumerate(
                zip(some, candidates, strict=True), len(matches.marks) + 1
            ):
                best = _most_alike(curve, [place for place in places if place not in taken], versions)
                if best and best[1].is_twin:
                    matches.twins[number] = best
                elif best:
                    matches.found[number] = best
                    taken.add(best[0])
            matches.marks += marks
        if all(alike.may_be_chance for _, alike in matches.found.values()):
            for number, (place, _) in matches.found.items():
                matches.twins[number] = place, Likeness(("any dead device could give them",), is_twin=True)
            matches.found.clear()
        return matches

    def _among_noted(self, mark: Mark) -> list[Place]:
        keys = {round(mark.shape * (1 + side * _SAME_SHAPE), 7) for side in (-1, 1)}
        return [
            place
            for key in keys
            for place, other in self._noted.get((mark.points, key), ())
            if other.started == mark.started or math.isnan(other.started + mark.started)
        ]

    def _in_run(self, marks: Sequence[Mark]) -> list[list[Place]]:
        counts, times = self._rows["count"], self._rows["time"]
        timeless = [mark.points for mark in marks if math.isnan(mark.started)]
        may_match = np.isin(counts, timeless) | np.isin(times, [mark.started for mark in marks])
        may_match |= np.isnan(times) & np.isin(counts, [mark.points for mark in marks])
        self._work_out_shapes(np.flatnonzero(may_match & np.isnan(self._shapes)))
        rows = np.flatnonzero(may_match)
        if len(marks) == 1:  # which spares a folder of small files from sorting a large run for each
            rows = rows[np.abs(self._shapes[rows] - marks[0].shape) <= marks[0].shape * _SAME_SHAPE]
        rows = rows[np.argsort(self._shapes[rows])]
        shapes = self._shapes[rows]
        found = []
        for mark in marks:
            low = shapes.searchsorted(mark.shape * (1 - _SAME_SHAPE))
            alike = np.sort(rows[low : shapes.searchsorted(mark.shape * (1 + _SAME_SHAPE), "right")])
            is_then = (times[alike] == mark.started) | np.isnan(times[alike] + mark.started)
            found.append(
                [Place("", row + 1) for row in alike[is_then & (counts[alike] == mark.points)].tolist()]
            )
        return found

    def _work_out_shapes(self, rows: np.ndarray) -> None:
        """Of these rows of the run's curve table. Neighbours are read together."""
        if self._run is None or not rows.size:
            return
        starts, counts = self._rows["start"], self._rows["count"]
        for block in np.split(rows, np.flatnonzero(np.diff(starts[rows] // Snapshot.BLOCK_POINTS)) + 1):
            origin = int(starts[block].min())
            span = slice(origin, int((starts[block] + counts[block]).max()))
            currents = self._run.table("points", span, ["current"])["current"]
            for count in np.unique(counts[block]):
                equal = block[counts[block] == count]
                self._shapes[equal] = shapes_of(currents[starts[equal, None] - origin + np.arange(count)])

    def _read(self, places: set[Place]) -> dict[Place, list[Curve]]:
        """Each curve as it is; one of the run also as it was recorded."""
        numbers = defaultdict(list)
        for place in sorted(places):
            numbers[place.file].append(place.number)
        versions = defaultdict(list)
        for name, wanted in numbers.items():
            for file in [self._files[name]] if name else self._run_versions:
                for number, curve in zip(wanted, file.curves(wanted), strict=True):
                    versions[Place(name, number)].append(curve)
        return versions

    @cached_property
    def _run_versions(self) -> list[CurveFile]:
        assert self._run is not None
        if not self._run.length("annotations"):
            return [self._run]
        return [self._run, _AsRecorded(self._run.file, self._run.path)]

    @cached_property
    def _origins(self) -> dict[int, dict[str, Any]]:
        """For each setup of an imported curve in the run, its "import"."""
        texts = self._run.table("setups")["json"] if self._run else ()
        used = np.unique(self._rows["setup"]).tolist()
        return {
            index: json.loads(texts[index]).get("import", {}) for index in used if '"import"' in texts[index]
        }

    def has_file_named(self, name: str) -> bool:
        return any(origin.get("file") == name for origin in self._origins.values())

    def last_from(self, name: str) -> Curve | None:
        """The run's last curve from a file of that name."""
        setups = [index for index, one in self._origins.items() if name_one_file(one.get("file", ""), name)]
        if self._run is None or not setups:
            return None
        return next(self._run.curves([int(np.flatnonzero(np.isin(self._rows["setup"], setups))[-1]) + 1]))

    def origin_of(self, number: int) -> dict[str, Any]:
        """The "import" of a curve in the run; empty if it was measured."""
        return self._origins.get(int(self._rows["setup"][number - 1]), {})

    def numbers_from(self, checksums: set[int]) -> list[int]:
        """Those of the run's curves that are from a file with one of these checksums."""
        setups = [index for index, origin in self._origins.items() if checksums & checksums_of(origin)]
        return list((np.flatnonzero(np.isin(self._rows["setup"], setups)) + 1).tolist()) if setups else []


def _most_alike(
    curve: Curve, places: Sequence[Place], versions: dict[Place, list[Curve]]
) -> tuple[Place, Likeness] | None:
    found = []
    for place in places:
        for version in versions[place]:
            if alike := likeness(curve, version):
                if not alike.differences and not alike.may_be_chance:
                    return place, alike
                found.append((place, alike))
    return min(found, key=lambda one: (one[1].is_twin, one[1].may_be_chance), default=None)
