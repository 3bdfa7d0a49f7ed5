"""A run: one HDF5 file of curves, sensor logs, fits and events."""

import atexit
import logging
import math
import os
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

import h5py
import numpy as np

from fitting.curvefit.points import as_series
from fitting.curvefit.result import Fit
from fitting.errors import InputError
from labapp.core.amendments import ANNOTATION_PREFIX, Changes
from labapp.core.curve import Curve
from labapp.core.hold import Hold, HoldOutcome
from labapp.core.host.names import check_new_name
from labapp.core.json_values import to_json
from labapp.core.keywords import keywords_like_settings, only_given
from labapp.core.quantities import QUANTITIES, TEXT
from labapp.errors import StorageError
from labapp.storage import access
from labapp.storage.changes import SensorLog
from labapp.storage.claim import mend
from labapp.storage.continuation import continuation_warning
from labapp.storage.holds import ENDINGS, hold_document, hold_rows
from labapp.storage.layout import TABLES
from labapp.storage.leftovers import has_leftovers, set_aside_files
from labapp.storage.rows import curve_row, fit_row, setup_document
from labapp.storage.snapshot import Snapshot
from labapp.storage.writer import Writer
from labapp.version import FIT_REVISION, SOFTWARE

log = logging.getLogger("labapp")
_REMEMBERED_SETUPS = 64
Refit = tuple[Fit, Mapping[str, Any]]
"""A fit, and the settings that gave it."""


@dataclass(frozen=True)
class _CurveInProgress:
    row: int
    first_point: int
    thread: threading.Thread


def open_run(path: str | os.PathLike[str], mode: Literal["r", "a"] = "r") -> "Run":
    """Open a run file. Nothing in it is ever overwritten.

    A run that a crash left unfinished is mended. Any number of readers may follow one writer.

    Parameters
    ----------
    path
        The HDF5 file.
    mode
        "r" to read. "a" to append, creating the file if need be; use that in a `with` block.

    Returns
    -------
    Run
        Iterate over it for its curves.

    Raises
    ------
    InputError
        If the file is no run, is of a newer format, or already has a writer. It is left untouched.
    StorageError
        If it cannot be written.
    """
    if mode not in ("r", "a"):
        raise InputError(f"A run opens with mode 'r' (read) or 'a' (create or append), not {mode!r}.")
    return Run(Path(path).expanduser(), writable=mode == "a")


class Run:
    """A run file, as `open_run` returns it. `len(run)` counts its curves, and iterating gives them in order.

    A reader always sees the newest saved curves, and holds nothing open between calls.
    """

    def __init__(self, path: Path, *, writable: bool) -> None:
        self._given_path = path
        self._first_real_path = path.resolve()  # the journal lies beside the file, not beside a link to it
        self._setups: dict[str, int] = {}
        self._in_progress: _CurveInProgress | None = None
        self._hold_place: dict[str, float] = {}  # the columns that tie a reading to the hold in progress
        self._last_hold_row: int | None = None
        self._writer: Writer | None = None
        self._last_writer: Writer | None = None
        self._simulated_marks: set[bool] = set()
        self._has_warned_of_mixing = False
        self._latest_directions: deque[str] = deque(maxlen=2)
        if writable:
            check_new_name(path)
            self._writer = self._last_writer = Writer(self._first_real_path)
            self._simulated_marks |= self._writer.simulated_marks
            self._curve_ended = threading.Condition(self._writer.lock)
            atexit.register(self.close)
        else:
            self._open_to_read()
        kept = set_aside_files(self._real_path)
        if kept:
            log.warning("%s", access.recovery_warning(path, kept))
        elif not writable and (warning := access.shortfall_warning(self._real_path)):
            log.warning("%s", warning)
        if warning := continuation_warning(path):
            log.warning("%s", warning)

    def _open_to_read(self) -> None:
        mend(self._real_path)
        try:
            len(self)  # refuses anything but a run
        except InputError as error:
            if has_leftovers(self._real_path):
                raise InputError(
                    f"{error} To gather what survives, run: labapp recover {self.path}"
                ) from error
            raise

    @property
    def path(self) -> Path:
        """The file. If another program deletes, replaces or changes it while it is written, this is the new one."""
        return self._given_path if self._real_path == self._first_real_path else self._real_path

    @property
    def _real_path(self) -> Path:
        return self._last_writer.path if self._last_writer else self._first_real_path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        try:
            self.close()
        except StorageError as failure:
            if not isinstance(error, Exception):
                raise
            # The first error goes on: it may say that the output is still on.
            if str(failure) not in " ".join([str(error), *getattr(error, "__notes__", ())]):
                error.add_note(str(failure))

    def close(self) -> None:
        """Save and stop writing. The run can still be read."""
        writer, self._writer = self._writer, None
        if writer is not None:
            atexit.unregister(self.close)
            writer.close()

    @property
    def writable(self) -> bool:
        """Whether it was opened to append, and is not yet closed."""
        return self._writer is not None

    @property
    def may_have_turned(self) -> bool:
        """False if the last two curves that were added are known to run the same way. It reads nothing."""
        directions = self._latest_directions
        return len(directions) < 2 or directions[0] != directions[1]

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        """The run as it is now, for several reads that must agree."""
        with ExitStack() as stack:
            yield Snapshot(self._freeze(stack), self.path)

    def _freeze(self, stack: ExitStack) -> h5py.File:
        writer = self._writer
        if writer is None:
            return stack.enter_context(access.frozen(self._real_path))
        while True:
            writer.commit()
            path = writer.path
            try:
                return stack.enter_context(access.frozen(path, writer.journal_content))
            except InputError:
                writer.commit()  # which moves to a new file, if this one has been taken away just now
                if writer.path == path:
                    raise

    def __len__(self) -> int:
        with self.snapshot() as snapshot:
            return snapshot.count

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Curve]:
        with self.snapshot() as snapshot:
            yield from snapshot.curves()

    def curve(self, number: int) -> Curve:
        """Curve `number`, counted from 1."""
        with self.snapshot() as snapshot:
            return next(snapshot.curves([number]))

    def holds(self) -> list[Hold]:
        """Every stretch of holding, tracking or seeking a steady state, as `Snapshot.holds` gives them."""
        with self.snapshot() as snapshot:
            return snapshot.holds()

    def save(self) -> None:
        """Return once everything added so far would survive a power cut."""
        self._writing().commit()

    def require_saving(self) -> None:
        """Raise `StorageError` if the last attempt to save failed. Unlike `save`, it does not wait."""
        failure = self._writing().failure
        if failure is not None:
            raise StorageError(str(failure)) from failure

    def add_curve(self, curve: Curve, *, save: bool = True) -> Curve:
        """Store a whole curve, and return it with its number. Without `save`, it is saved within a second.

        If another thread is measuring a curve into the run, this waits for that to end.
        """
        size = as_series("voltage", curve.voltage).size
        points = {}
        for name, column in TABLES["points"].items():
            values = getattr(curve, name)
            points[name] = column.blanks(size) if values is None else as_series(name, values, size).copy()
        with self._writing().lock:
            while self._in_progress and self._in_progress.thread is not threading.current_thread():
                self._curve_ended.wait()
            stored = self.begin_curve(curve, points["time"][0] if size else math.nan)
            self.add_points(points)
            self.end_curve(curve.outcome)
            if curve.hysteresis_index is not None and stored.number:
                self.annotate(stored.number, hysteresis_index=curve.hysteresis_index)
        if save:
            self.save()
        return stored

    def warn_if_mixing(self, *, simulated: bool) -> None:
        """Warn, once, if simulated curves are about to join real ones, or real curves simulated ones."""
        has_the_other_kind = (not simulated) in self._simulated_marks
        if self._has_warned_of_mixing or not has_the_other_kind:
            return
        self._has_warned_of_mixing = True
        if simulated:
            log.warning(
                "%s holds real curves, and SIMULATED ones are being added. They are marked as such. "
                "If you meant to measure, name your own bench.",
                self.path.name,
            )
        else:
            log.warning("%s holds SIMULATED curves, and real ones are being added.", self.path.name)

    def begin_curve(self, curve: Curve, started: float) -> Curve:
        """Start a curve like `curve`, with no points yet. It counts as unfinished until `end_curve`."""
        writer = self._writing()
        self.warn_if_mixing(simulated=curve.is_simulated)
        with writer.lock:
            self._simulated_marks.add(curve.is_simulated)
            if self._in_progress is not None:
                raise InputError(f"A curve is already being measured into {self.path}.")
            number, start = writer.lengths["curves"] + 1, writer.lengths["points"]
            numbered = replace(curve, name=str(curve.name) or f"curve {number}", number=number)
            setup = self._setup_index(setup_document(curve))
            place = {"start": start, "count": 0, "setup": setup, "time": started, "outcome": "unfinished"}
            writer.append_row("curves", curve_row(numbered) | place)
            self._latest_directions.append(curve.direction)
            self._in_progress = _CurveInProgress(number - 1, start, threading.current_thread())
        return numbered

    def add_points(self, points: Mapping[str, Any]) -> None:
        """Add to the curve in progress. `points` has a sequence for each of `POINT_FIELDS`."""
        writer = self._writing()
        assert self._in_progress is not None
        row, start = self._in_progress.row, self._in_progress.first_point
        with writer.lock:
            writer.append("points", points)
            writer.replace("curves", row, {"count": [writer.lengths["points"] - start]})

    def end_curve(
        self,
        outcome: str,
        conditions: Mapping[str, np.ndarray] | None = None,
        *,
        scan_rate: float | None = None,
        rear_irradiance: float | None = None,
    ) -> None:
        """Finish the curve. `conditions` replace its points' provisional irradiance and temperature."""
        writer = self._writing()
        assert self._in_progress is not None
        row, start = self._in_progress.row, self._in_progress.first_point
        with writer.lock:
            writer.replace("points", start, conditions or {})
            writer.replace("curves", row, {"outcome": [outcome]})
            for name, value in only_given(scan_rate=scan_rate, rear_irradiance=rear_irradiance).items():
                writer.replace("curves", row, {name: [value]})
            self._in_progress = None
            self._curve_ended.notify_all()

    def add_fit(self, number: int, fit: Fit, settings: Mapping[str, Any] | None = None) -> None:
        """Store a fit of curve `number`, with the settings that gave it. Earlier fits are kept."""
        writer = self._writing()
        if not 1 <= number <= writer.lengths["curves"]:
            raise InputError(f"{self.path} has no curve {number} to store a fit for.")
        setup = self._setup_index({"fit": settings or {}, "fit_revision": FIT_REVISION})
        writer.append_row("fits", {**fit_row(fit), "curve": number, "setup": setup})

    @keywords_like_settings
    def annotate(
        self,
        first: int = 1,
        last: int | None = None,
        *,
        name: str | None = None,
        sample: str | None = None,
        operator: str | None = None,
        notes: str | None = None,
        area: float | None = None,
        hysteresis_index: float | None = None,
        device: str | None = None,
        substrate: str | None = None,
        group: str | None = None,
    ) -> None:
        """Set or correct what the run says about some curves.

        What was recorded stays in the file; readers get the newest value.

        Parameters
        ----------
        first, last
            The curves' numbers, from 1. `last` defaults to `first`.
        name, sample, operator, notes, area, hysteresis_index, device, substrate, group
            New values for those attributes of each `Curve`; the area in cm². None leaves one as it is.
        """
        values = only_given(
            name=name,
            sample=sample,
            operator=operator,
            notes=notes,
            area=area,
            hysteresis_index=hysteresis_index,
            device=device,
            substrate=substrate,
            group=group,
        )
        writer = self._writing()
        last = first if last is None else last
        if not 1 <= first <= last <= writer.lengths["curves"]:
            raise InputError(
                f"{self.path} has curves 1 to {writer.lengths['curves']}, not {first} to {last}."
            )
        for key, value in values.items():
            is_possible = isinstance(value, str if QUANTITIES[key].stored_type == TEXT else int | float)
            if not is_possible or (key == "area" and not 0 < value < math.inf):
                raise InputError(f"{key} cannot be {value!r}.")
        for key, value in values.items():
            row = {"time": time.time(), "first": first, "last": last, "key": key, "json": to_json(value)}
            writer.append_row("annotations", row)

    def amend(self, changes: Mapping[int, Changes], refits: Mapping[int, Refit]) -> None:
        """Save amendments, and the fits that follow from them, in one commit. Both go by curve number.

        `labapp.analysis.amending.amend_run` makes them.
        """
        writer = self._writing()
        rows: list[dict[str, Any]] = []
        latest: dict[str, dict[str, Any]] = {}  # by subject; neighbours with the same amendment share a row
        now = time.time()
        for number in sorted(changes):
            for subject, amendment in changes[number].items():
                text = to_json(amendment)
                row = latest.get(subject)
                if row is None or (row["last"], row["json"]) != (number - 1, text):
                    row = {"time": now, "first": number, "key": ANNOTATION_PREFIX + subject, "json": text}
                    latest[subject] = row
                    rows.append(row)
                row["last"] = number
        with writer.lock:
            if not all(1 <= number <= writer.lengths["curves"] for number in (*changes, *refits)):
                raise InputError(f"{self.path} has only curves 1 to {writer.lengths['curves']}.")
            if self._in_progress and self._in_progress.row + 1 in changes:
                raise InputError(f"Curve {self._in_progress.row + 1} is still being measured.")
            for row in rows:
                writer.append_row("annotations", row)
            for number, (fit, settings) in refits.items():
                self.add_fit(number, fit, settings)
        self.save()

    def add_rows(self, table: str, rows: Mapping[str, np.ndarray]) -> None:
        """Copy in part of a sensor log, or of the events."""
        self._writing().append(table, rows)

    def add_hold(self, hold: Hold) -> None:
        """Store a whole hold. It is saved within a second."""
        self._writing().append("holds", hold_rows(hold, self._setup_index(hold_document(hold))))

    def begin_hold(self, hold: Hold, started: float) -> None:
        """Start a hold like `hold`, with no readings yet. It counts as unfinished until `end_hold`."""
        self._hold_place = {"started": started, "setup": self._setup_index(hold_document(hold))}
        self._last_hold_row = None

    def add_hold_point(self, point: Mapping[str, Any]) -> None:
        """Add a reading to the table "holds". Raises `StorageError`, keeping the reading, if saving has failed."""
        self._last_hold_row = self._writing().append_row("holds", {**point, **self._hold_place})
        self.require_saving()

    def end_hold(self, outcome: HoldOutcome) -> None:
        """Finish the hold in progress, if there is one."""
        if self._hold_place and self._last_hold_row is not None:
            self._writing().replace("holds", self._last_hold_row, {"ending": [ENDINGS.index(outcome)]})
        self._hold_place = {}

    def add_step(self, plan: Mapping[str, Any], position: str) -> None:
        """Note where a plan has got to, so that it can be resumed."""
        writer = self._writing()
        row = {"time": time.time(), "position": position, "next_curve": writer.lengths["curves"] + 1}
        writer.append_row("steps", row | {"setup": self._setup_index({"plan": plan})})

    def add_event(
        self, kind: str, text: str, when: float | None = None, *, details: Mapping[str, Any] | None = None
    ) -> None:
        """Add to the event log. `when` [s since 1970] defaults to now. `details` are kept as JSON, for programs."""
        row = {"time": time.time() if when is None else when, "kind": str(kind), "text": str(text)}
        if details is not None:
            row["details"] = to_json(details)
        self._writing().append_row("events", row)

    def sensor_log(self, name: str, units: str, raw_units: str, description: Mapping[str, Any]) -> str:
        """The table for a sensor's readings. Another sensor or calibration under this name gets a new one."""
        return self._writing().sensor_table(name, SensorLog(units, raw_units, to_json(description)))

    def add_reading(self, table: str, when: float, value: float, raw: float) -> None:
        """Add to a `sensor_log`. Ignored once the run is closed, as sensors are read until the bench is."""
        if writer := self._writer:
            writer.append(table, {"time": (when,), "value": (value,), "raw": (raw,)})

    def _writing(self) -> Writer:
        if self._writer is None:
            raise InputError(f"{self.path} is not open for writing. Open it with open_run(path, 'a').")
        return self._writer

    def _setup_index(self, document: Mapping[str, Any]) -> int:
        text = to_json({"software": SOFTWARE, **document}, infinite=True)
        writer = self._writing()
        with writer.lock:
            if text not in self._setups:
                if len(self._setups) >= _REMEMBERED_SETUPS:
                    self._setups.clear()
                self._setups[text] = writer.append_row("setups", {"json": text})
            return self._setups[text]
