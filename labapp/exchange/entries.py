"""Goes through chosen curves of several files, each with its fit."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fitting.comparison import Comparison
from fitting.curvefit.basis import single_diode_keywords
from fitting.curvefit.result import Fit
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from fitting.progress import Progress
from labapp.analysis.comparison import compare
from labapp.analysis.fit import analyse
from labapp.analysis.fit_memory import FitMemory
from labapp.core.curve import Curve
from labapp.core.json_values import iso_time
from labapp.core.quantities import SUMMARY, kept_in
from labapp.core.selection import Selection
from labapp.exchange.given import UserValues, with_values
from labapp.exchange.many.folders import is_folder
from labapp.exchange.many.opening import open_folder
from labapp.exchange.reading import CurveFile, Source, fills_gaps, open_curves
from labapp.exchange.table.options import ReadOptions
from labapp.storage.rows import fit_row, stored_value
from labapp.storage.run import Run

Sources = Source | Sequence[Source]

SUMMARY_COLUMNS = kept_in(SUMMARY)


@dataclass(frozen=True)
class Entry:
    """`number` counts the chosen curves from 1; `settings` gave the `fit`; `trust_sensors` is as for `compare`.

    `file_place` counts the files from 0, as two may have one name.
    """

    number: int
    source: str
    curve: Curve
    fit: Fit
    settings: dict[str, Any]
    trust_sensors: bool = False
    file_place: int = 0

    @property
    def file_name(self) -> str:
        return self.source.rpartition("#")[0]

    @property
    def number_in_file(self) -> int:
        return int(self.source.rpartition("#")[2])

    @property
    def simulated(self) -> str:
        """As the column of that name has it."""
        return "yes" if self.curve.is_simulated else "no"

    def comparison(self, methods: Sequence[str]) -> Comparison | None:
        """None without a datasheet or conditions."""
        try:
            return compare(self.curve, fit=self.fit, methods=methods, trust_sensors=self.trust_sensors)
        except InputError:
            return None

    def summary(self) -> dict[str, Any]:
        """A value for each of `SUMMARY_COLUMNS`, blank where unknown."""
        curve = self.curve
        row = fit_row(self.fit) | {
            "curve": self.number,
            "source": self.source,
            "module": curve.module.name if curve.module else "",
            "time": curve.started,
            "simulated": self.simulated,
        }
        for name in SUMMARY_COLUMNS.keys() - row.keys():
            owner = curve if hasattr(curve, name) else self.fit
            row[name] = getattr(owner, name)
        return {name: stored_value(quantity, row[name]) for name, quantity in SUMMARY_COLUMNS.items()}

    def dated_summary(self) -> dict[str, Any]:
        """With the time as ISO 8601 text."""
        row = self.summary()
        row["time"] = iso_time(row["time"]) or ""
        return row


def listed(sources: Sources) -> Sequence[Source]:
    return [sources] if isinstance(sources, Run | str | os.PathLike) else sources


@contextmanager
def open_all(sources: Sources, options: ReadOptions | None = None) -> Iterator[list[CurveFile]]:
    """A folder stands for those of its files that can be read."""
    with ExitStack() as stack:
        files: list[CurveFile] = []
        for source in listed(sources):
            if not isinstance(source, Run) and is_folder(source):
                files += open_folder(Path(source), options, stack)
            else:
                files.append(stack.enter_context(open_curves(source, options)))
        yield files


def entries_of(
    files: Sequence[CurveFile],
    selection: Selection,
    progress: Progress | None = None,
    *,
    single_diode: bool = False,
    module: Datasheet | None = None,
    rear_irradiance: float | None = None,
    trust_sensors: bool = False,
    memory: FitMemory | None = None,
    **fit_settings: Any,
) -> Iterator[Entry]:
    """Each curve is fitted as it last was, except for the keywords of `analyse` given. Raises if none is chosen.

    With `single_diode`, a curve that last had two diodes gets one, and is chosen by that fit's verdict.
    `module` and `rear_irradiance` [W/m²] replace each curve's own. A `memory` spares fitting one file again.
    In a file that was opened with `fill_gaps`, these and the conditions go only to curves that lack them.
    """
    numbers_by_file = [selection.numbers(file.count) for file in files]
    total = sum(map(len, numbers_by_file))
    seen = 0
    chosen = 0
    names_met: set[str] = set()
    for place, (file, numbers) in enumerate(zip(files, numbers_by_file, strict=True)):
        given = UserValues(file.path.name, fit_settings, fill_gaps=fills_gaps(file))
        of_device = {"module": module, "rear_irradiance": rear_irradiance}
        described = UserValues(file.path.name, of_device, fill_gaps=fills_gaps(file))
        for number, curve in zip(numbers, file.curves(numbers), strict=True):
            if selection.has_name(curve, names_met) and selection.has_time(curve):
                settings = file.fit_settings(number)
                settings = settings | given.for_curve(curve, settings)
                if single_diode:
                    settings = single_diode_keywords(settings)
                stated = with_values(curve, described.for_curve(curve))
                fit = (memory.analyse if memory else analyse)(stated, **settings)
                if selection.accepts(fit):
                    chosen += 1
                    source = f"{file.path.name}#{number}"
                    yield Entry(chosen, source, stated, fit, settings, trust_sensors, place)
            seen += 1
            if progress and progress(seen / total):
                raise InputError("Cancelled.")
    selection.require_names_met(names_met)
    if not chosen:
        if total == 1:
            raise InputError("The only curve is not among those chosen.")
        raise InputError(
            f"None of the {total} curves is among those chosen." if total else "There are no curves."
        )
