"""The open run, and the one curve of it that the Fit and Compare views show."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from fitting.curvefit.result import Fit
from fitting.errors import InputError
from labapp.analysis.fit import analyse
from labapp.analysis.trends import fill_in_single_diodes
from labapp.core.curve import Curve
from labapp.core.verdicts import NOT_FITTED
from labapp.gui.jobs import Job
from labapp.gui.keeper import RunKeeper
from labapp.storage.journal import journal_path
from labapp.storage.overview import Overview

_LOOK_INTERVAL = 700  # ms
_MENDING_INTERVAL = 3.0  # s between attempts to bring into the run what waits in its journal


@dataclass(frozen=True)
class Shown:
    """A curve with its fit. `settings` are the arguments of `analyse` that gave that fit."""

    curve: Curve
    fit: Fit
    settings: Mapping[str, Any] = field(default_factory=dict)


class Document(QObject):
    """Keeps the views up to date with the open run, reading and writing it in the background.

    While `following`, each new curve becomes the shown one, whoever writes the run. `moved` says that its
    writer has gone on in a new file, and `whole` that the run has been read and has no journal. `grew` tells of
    new curves, fits or annotations, and `was_read` of any change to the file.
    """

    opened = pyqtSignal(arguments=[])
    moved = pyqtSignal(Path, arguments=["old_path"])
    whole = pyqtSignal(arguments=[])
    grew = pyqtSignal(arguments=[])
    was_read = pyqtSignal(arguments=[])
    curve_changed = pyqtSignal(arguments=[])

    def __init__(self, parent: QObject, path: Path, keeper: RunKeeper, warn: Callable[[str], object]) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.path = path
        self.keeper = keeper
        self.overview = Overview()
        self.shown: Shown | None = None
        self.following = True
        self.is_watched: Callable[[], bool] = lambda: True
        # The time and size of the run and of its journal, as last read.
        self._file_stamps: list[tuple[int, int]] = []
        self._read_again_at = math.inf
        self.reading = Job(self, warn)
        self.fitting = Job(self, warn)
        self.storing = Job(self, warn)
        self._keeping = Job(self, warn)
        self._searching = Job(self, warn)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look_if_watched)
        self._timer.start(_LOOK_INTERVAL)

    def open(self, path: Path) -> None:
        self.reading.cancel()
        self.path = path
        self.overview = Overview()
        self.following = True
        self._file_stamps = []
        self.show(None)
        self.opened.emit()
        self.grew.emit()
        self.look()
        self._searching.submit(lambda _: self.keeper.look_for_leftovers(path), lambda _: None)

    def follow_move(self) -> None:
        """Go on with the new file, if the run's writer has. It holds the same curves, so the shown one stays."""
        path = self.keeper.current_path(self.path)
        if path != self.path:
            self.reading.cancel()
            old_path = self.path
            self.path = path
            self._file_stamps = []
            self.moved.emit(old_path)

    def look(self) -> None:
        """Read what the run has gained, if its files have changed."""
        self.follow_move()
        path = self.path
        try:
            real = path.resolve()
            files = [file.stat() for file in (real, journal_path(real)) if file.exists()]
        except OSError:  # a journal comes and goes
            return
        stamps = [(file.st_mtime_ns, file.st_size) for file in files]
        is_due = stamps != self._file_stamps or time.monotonic() > self._read_again_at
        if not files or not is_due or self.reading.busy:
            return
        known = self.overview if self._file_stamps else Overview()
        self._file_stamps = stamps
        self._read_again_at = math.inf

        def read(_: object) -> Overview:
            try:
                with self.keeper.snapshot(path) as snapshot:
                    overview = known.extended(snapshot)
                fill_in_single_diodes(overview, lambda: self.keeper.snapshot(path))
                return overview
            except InputError:
                if self.keeper.is_writing(path) or self.keeper.current_path(path) != path:
                    return known  # it was taken from under its writer, which says so and moves on
                raise

        self.reading.submit(read, self._take)

    def _look_if_watched(self) -> None:
        self.follow_move()
        if self.is_watched():
            self.look()

    def _take(self, overview: Overview) -> None:
        if journal_path(self.path.resolve()).exists():  # a viewer may hold it up, and then be closed
            self._read_again_at = time.monotonic() + _MENDING_INTERVAL
        else:
            self.whole.emit()
        self.was_read.emit()
        if overview is self.overview:
            return
        self.overview = overview
        self.grew.emit()
        if self.following and overview.count and self._is_shown_outdated():
            self._load(overview.count)

    def _is_shown_outdated(self) -> bool:
        """Whether the run has a later curve than the shown one, or may have more points of it."""
        if self.shown is None:
            return True
        curve = self.shown.curve
        return (curve.number or 0) < self.overview.count or curve.outcome == "unfinished"

    def show(self, shown: Shown | None) -> None:
        self.fitting.cancel()
        self.shown = shown
        self.curve_changed.emit()

    def show_number(self, number: int) -> None:
        if 1 <= number <= self.overview.count:
            self.following = number == self.overview.count
            self._load(number)

    def reload(self) -> None:
        """Read the run and the shown curve again, after what the run says about its curves has changed."""
        self.look()
        if self.shown and self.shown.curve.number:
            self._load(self.shown.curve.number)

    def step(self, by: int) -> None:
        if self.shown and self.shown.curve.number:
            self.show_number(self.shown.curve.number + by)

    def _load(self, number: int) -> None:
        path = self.path

        def load(_: object) -> Shown:
            with self.keeper.snapshot(path) as snapshot:
                (curve,) = snapshot.curves([number])
                settings = snapshot.fit_settings(number)
            return Shown(curve, analyse(curve, **settings), settings)

        self.fitting.submit(load, self.show)

    def refit(self, settings: Mapping[str, Any]) -> None:
        """Fit the shown curve again, with these arguments of `analyse`."""
        if self.shown is None:
            return
        curve = self.shown.curve
        self.following = False
        self.fitting.submit(lambda _: Shown(curve, analyse(curve, **settings), settings), self.show)

    def keep_fit(self, done: Callable[[], object]) -> None:
        """Add the shown fit to the run. Earlier ones stay in the file."""
        shown = self.shown
        assert shown and shown.curve.number
        stored = self.keeper.keep_fit(self.path, shown.curve.number, shown.fit, shown.settings)

        def tell(is_stored: bool) -> None:
            if is_stored:
                done()

        self._keeping.submit(lambda _: stored.result(), tell)

    def fit_the_rest(self) -> None:
        """Store a fit for each curve that has none."""
        path = self.path
        if NOT_FITTED in self.overview.columns["verdict"]:
            self.storing.submit(
                lambda progress: self.keeper.fit_the_rest(path, progress), lambda _: self.look()
            )
