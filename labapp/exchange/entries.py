"""Goes through chosen curves of several files, each with its fit."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from fitting.compare import Comparison
from fitting.diode import PARAMETER_NAMES
from fitting.errors import InputError
from fitting.result import Fit
from labapp.analysis import analyse, compare
from labapp.curve import Curve
from labapp.exchange.reading import CurveFile, open_curves
from labapp.exchange.table.options import ReadOptions
from labapp.records import iso_time
from labapp.selection import Selection
from labapp.storage.layout import INTERVAL_UNITS, KEY_POINT_UNITS, TIME_UNITS
from labapp.storage.rows import fit_row
from labapp.storage.run import Run

Source = Run | str | os.PathLike[str]
Sources = Source | Sequence[Source]
Progress = Callable[[float], object]

SUMMARY_UNITS = {
    **dict.fromkeys(("curve", "name", "source", "sample", "operator", "module", "notes"), ""),
    "time": TIME_UNITS,
    **dict.fromkeys(("direction", "outcome", "points", "status", "flags", "message", "simulated"), ""),
    "irradiance": "W/m2",
    "temperature": "degC",
    **KEY_POINT_UNITS,
    "area": "cm2",
    "jsc": "A/cm2",
    "efficiency": "1",
    "hysteresis_index": "1",
    **{name: INTERVAL_UNITS[name] for name in PARAMETER_NAMES},
    **{f"{name}_{end}": units for name, units in INTERVAL_UNITS.items() for end in ("low", "high")},
    "ideality": "1",
    "rmse": "A",
}


@dataclass(frozen=True)
class Entry:
    """`number` counts the chosen curves from 1; `settings` gave the `fit`."""

    number: int
    source: str
    curve: Curve
    fit: Fit
    settings: dict[str, Any]

    def comparison(self, methods: Sequence[str]) -> Comparison | None:
        """None without a datasheet or conditions."""
        try:
            return compare(self.curve, fit=self.fit, methods=methods)
        except InputError:
            return None

    def summary(self) -> dict[str, Any]:
        """A value for each of `SUMMARY_UNITS`, NaN where unknown."""
        curve, fit = self.curve, self.fit
        row = fit_row(fit) | {
            name: getattr(curve, name)
            for name in (
                "name",
                "sample",
                "operator",
                "notes",
                "direction",
                "outcome",
                "points",
                "hysteresis_index",
            )
        }
        row |= {name: getattr(fit, name) for name in ("message", "area", "jsc", "efficiency")}
        row |= {
            "curve": self.number,
            "source": self.source,
            "module": curve.module.name if curve.module else "",
            "time": curve.started,
            "simulated": "yes" if curve.is_simulated else "no",
        }
        return {name: float("nan") if row[name] is None else row[name] for name in SUMMARY_UNITS}

    def dated_summary(self) -> dict[str, Any]:
        return (row := self.summary()) | {"time": iso_time(row["time"]) or ""}


def listed(sources: Sources) -> Sequence[Source]:
    return [sources] if isinstance(sources, Run | str | os.PathLike) else sources


@contextmanager
def open_all(sources: Sources, options: ReadOptions | None = None) -> Iterator[list[CurveFile]]:
    with ExitStack() as stack:
        yield [
            stack.enter_context(one.snapshot() if isinstance(one, Run) else open_curves(one, options))
            for one in listed(sources)
        ]


def entries_of(
    files: Sequence[CurveFile], selection: Selection, progress: Progress | None = None, **arguments: Any
) -> Iterator[Entry]:
    """Each curve is fitted as it last was, except as `arguments` say. Raises if none is chosen."""
    numbers = [selection.numbers(file.count) for file in files]
    total, seen, chosen = sum(map(len, numbers)), 0, 0
    given = {name: value for name, value in arguments.items() if value is not None}
    for file, its_numbers in zip(files, numbers, strict=True):
        for number, curve in zip(its_numbers, file.curves(its_numbers), strict=True):
            if selection.has_time(curve):
                curve = curve.with_area(given["area"]) if "area" in given else curve
                settings = file.fit_settings(number) | given
                if selection.accepts(fit := analyse(curve, **settings)):
                    chosen += 1
                    yield Entry(chosen, f"{file.path.name}#{number}", curve, fit, settings)
            seen += 1
            if progress and progress(seen / total):
                raise InputError("Cancelled.")
    if not chosen:
        raise InputError(
            f"None of the {total} curves is among those chosen." if total else "There are no curves."
        )
