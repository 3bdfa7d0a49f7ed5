"""Holds as rows of a spreadsheet: one table with a row for each hold, and one with a row for each reading."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from labapp.analysis.hold_list import ListedHold, holds_with_results
from labapp.core.hold import Hold
from labapp.core.json_values import iso_time
from labapp.core.quantities import QUANTITIES
from labapp.core.selection import Selection
from labapp.presentation.holds import hold_name, steady_remarks
from labapp.storage.snapshot import Snapshot

_NAMES = ("device", "substrate", "group", "sample")
_READ = ("setpoint", "voltage", "current")
_CONDITIONS = ("irradiance", "temperature")
_DIRECTIONS = ("forward", "reverse")
_BLOCK = 10_000  # readings that are turned into rows at a time


def _headings(*names: str) -> list[str]:
    return [QUANTITIES[name].heading for name in names]


READING_HEADER = [
    *("hold", *_NAMES, "at", "time (s)", "elapsed (s)"),
    *(*_headings(*_READ), "power (W)", "efficiency", *_headings(*_CONDITIONS), "status", "simulated"),
]
HOLD_HEADER = [
    *("hold", "source", *_NAMES, "what", "time", "duration (s)", "readings", "outcome", *_headings("area")),
    *("last_voltage (V)", "last_current (A)", "last_power (W)", "last_efficiency"),
    *("settled", "flags", *_headings("pmp", "vmp", "imp", "efficiency", "irradiance")),
    *("drift (%/min)", "drift_margin (%/min)", "drift_limit (%/min)"),
    *(f"{way}_{name}" for way in _DIRECTIONS for name in ("curve", "pmp (W)", "gap (%)")),
    *("message", "simulated"),
]


@dataclass(frozen=True)
class HoldEntry:
    """A chosen hold. Those of one file keep their `number`; those of several are counted through."""

    number: int
    source: str
    hold: Hold
    listed: ListedHold


def hold_entries(
    runs: Sequence[Snapshot], selection: Selection, numbers: Sequence[int] | None = None
) -> Iterator[HoldEntry]:
    """The holds with these `numbers` in each run, by default all, that have the selection's names and times."""
    count = 0
    for run in runs:
        for hold, listed in holds_with_results(run, numbers):
            readings = hold.as_curve()
            if selection.has_name(readings, set()) and selection.has_time(readings):
                count += 1
                number = hold.number if len(runs) == 1 and hold.number else count
                yield HoldEntry(number, f"{run.path.name}#{hold.number}", hold, listed)


def hold_row(entry: HoldEntry) -> list[Any]:
    """Under `HOLD_HEADER`. What is unknown, or does not apply, is None."""
    listed = entry.listed
    row: list[Any] = [entry.number, entry.source, *(getattr(listed, name) for name in _NAMES)]
    row += [hold_name(listed.at, listed.method), iso_time(listed.time), listed.duration, listed.points]
    row += [listed.outcome, listed.area, listed.voltage, listed.current, listed.power, listed.efficiency]
    if found := listed.steady_state:
        row += [_yes_or_no(found.settled), " ".join(found.flags)]
        row += [found.pmp, found.vmp, found.imp, found.efficiency, found.irradiance]
        row += [found.drift, found.drift_margin, found.drift_limit]
        gaps = {gap.direction: [gap.curve, gap.pmp, gap.gap_percent] for gap in found.scans}
        row += [value for way in _DIRECTIONS for value in gaps.get(way, [None] * 3)]
        row.append(" ".join(steady_remarks(found)))
    row += [None] * (len(HOLD_HEADER) - len(row) - 1)
    return _without_nan([*row, _yes_or_no(listed.simulated)])


def reading_rows(entry: HoldEntry, as_text: Callable[[str], str]) -> Iterator[list[Any]]:
    """Under `READING_HEADER`."""
    hold = entry.hold
    leading = [entry.number, *(as_text(getattr(hold, name)) or None for name in _NAMES), as_text(hold.at)]
    columns = [hold.time, hold.time - hold.started, *(getattr(hold, name) for name in _READ)]
    columns += [hold.power, hold.efficiency, *(getattr(hold, name) for name in _CONDITIONS), hold.status]
    simulated = _yes_or_no(hold.is_simulated)
    for start in range(0, hold.points, _BLOCK):
        for values in zip(*(column[start : start + _BLOCK].tolist() for column in columns), strict=True):
            yield [*leading, *_without_nan(values), simulated]


def _yes_or_no(is_so: bool) -> str:
    return "yes" if is_so else "no"


def _without_nan(values: Iterable[Any]) -> list[Any]:
    return [None if isinstance(value, float) and math.isnan(value) else value for value in values]
