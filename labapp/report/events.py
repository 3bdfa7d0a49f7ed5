"""Which of a run's logged events concern the curves of a report."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labapp.core.json_values import iso_time
from labapp.exchange.entries import Entry
from labapp.exchange.reading import CurveFile, snapshots_among

NOT_RECORDED = "not recorded"
_ROUTINE = ("plan", "grid", "operator", "timeout", "devices", "each", "contact", "refiled")
# These explain a gap in a series. Any other event between two curves may be of another instrument.
_OF_A_SERIES = (
    "sensor_lost",
    "sensor_back",
    "instrument_lost",
    "instrument_back",
    "step_given_up",
    "retry",
    "sleep",
    "clock",
    "note",
)
_CAUSE_LOGGED_WITHIN = 60.0  # s after the last point of a curve that was cut short


def format_time(seconds: float) -> str:
    """Seconds since 1970 as "2030-06-21 12:00:00 UTC"."""
    text = iso_time(seconds)
    if text is None:
        return NOT_RECORDED
    whole_seconds = text.partition(".")[0]
    return f"{whole_seconds.replace('T', ' ')} UTC"


@dataclass(frozen=True)
class _Span:
    """When a curve was measured [s since 1970], and on which instruments."""

    start: float
    end: float
    number: int
    is_complete: bool
    instruments: tuple[str, ...]


class EventFilter:
    """Notes when each chosen curve was measured, and then picks the events of those times."""

    def __init__(self, files: Sequence[CurveFile]) -> None:
        self._files = files
        self._spans: dict[str, list[_Span]] = defaultdict(list)

    def note(self, entry: Entry) -> Entry:
        curve = entry.curve
        if curve.time is not None and np.isfinite(curve.started):
            instruments = tuple(map(str, curve.setup.get("instruments", {}).values()))
            end = float(np.nanmax(curve.time))
            span = _Span(curve.started, end, entry.number_in_file, curve.complete, instruments)
            self._spans[entry.file_name].append(span)
        return entry

    def sentences(self) -> list[str]:
        """One for each distinct event, with its first time."""
        times: dict[str, list[float]] = defaultdict(list)
        for run in snapshots_among(self._files):
            spans = sorted(self._spans[run.path.name], key=lambda span: span.start)
            starts = np.array([span.start for span in spans])
            explained: set[_Span] = set()
            events = run.table("events")
            for when, kind, text in zip(events["time"], events["kind"], events["text"], strict=True):
                begun = int(np.searchsorted(starts, when, side="right"))
                if kind in _ROUTINE or not begun:
                    continue
                last = spans[begun - 1]
                is_cause = (
                    not last.is_complete and last not in explained and when <= last.end + _CAUSE_LOGGED_WITHIN
                )
                if is_cause and when > last.end:
                    explained.add(last)
                is_in_series = kind in _OF_A_SERIES and begun < len(spans) and _follows(last, spans[begun])
                if when <= last.end or is_cause or is_in_series:
                    times[text].append(when)
        return [
            f"{format_time(whens[0])}{f', and {len(whens) - 1:,} more times' if whens[1:] else ''}: {text}"
            for text, whens in times.items()
        ]


def _follows(earlier: _Span, later: _Span) -> bool:
    return later.number == earlier.number + 1 and later.instruments == earlier.instruments
