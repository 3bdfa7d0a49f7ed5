"""Imports other programs' files, after showing how each is read."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt6.QtGui import QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QFileDialog, QWidget

from fitting.errors import InputError
from fitting.progress import Progress
from labapp.exchange.importing import checked_against, store
from labapp.exchange.many.outcomes import FileImport, left_out
from labapp.gui.dialogs.base import Dialog
from labapp.gui.forms import Form
from labapp.gui.imports.fields import GAPS, in_window_words
from labapp.gui.imports.file_list import FileList
from labapp.gui.imports.overrides import OverridesPanel, reading_among
from labapp.gui.imports.preview import FilePreview
from labapp.gui.imports.rows import Choice, Row, RowReader
from labapp.gui.keeper import RunKeeper
from labapp.gui.widgets import button, choose_files, column, dropped_files, panel, row, scrolling
from labapp.presentation.numbers import counted


class ImportDialog(Dialog):
    """Lists the files of some `paths`, and adds the ticked ones to a run.

    Attributes
    ----------
    stated
        The form whose values fill the gaps of every file.
    closing_message
        The counts, once it is accepted.
    """

    def __init__(self, parent: QWidget, keeper: RunKeeper, run: Path, paths: list[Path]) -> None:
        super().__init__(parent, f"Import into {run.name}")
        self._keeper = keeper
        self._run = run
        self._paths = list(paths)
        self._reader = RowReader(run)
        self._choices: dict[Path, Choice] = {}
        self._rows: list[Row] = []
        self._selected: Path | None = None
        self._is_storing = False
        self.closing_message = ""
        self.files = FileList()
        self.stated = Form(GAPS)
        self.preview = FilePreview()
        self.own = OverridesPanel(
            self.apply_to_like, lambda text, warns: self.message.tell(text, is_warning=warns)
        )
        self.import_button = self.action(
            "Import", self.store, f"Adds the new curves of the ticked files to {run}."
        )
        self.stop_button = button("Stop", self.stop, "Stops reading, or importing.")
        self._lay_out()
        self.setAcceptDrops(True)
        self.files.currentCellChanged.connect(self._select)
        self.files.ticked.connect(self._tick)
        self.stated.edited.connect(self.refresh)
        self.own.edited.connect(self.refresh)
        self.preview.shown.connect(self.own.show_own_values)
        self.job.busy_changed.connect(self._show_busy)
        self.refresh()

    def _lay_out(self) -> None:
        modes = QFileDialog.FileMode
        adding = row(
            button("Add files…", lambda: self._choose("Add files", modes.ExistingFiles)),
            button("Add a folder…", lambda: self._choose("Add a folder", modes.Directory)),
            None,
            button("Tick all", lambda: self.tick_all(is_ticked=True)),
            button("None", lambda: self.tick_all(is_ticked=False)),
        )
        gaps = panel(column(self.stated), "For every file that does not say")
        left = panel(column(self.files, adding, gaps, grow=self.files))
        left.setFixedWidth(420)
        right = scrolling(column(self.own))
        right.setFixedWidth(350)
        self._body = panel(row(left, self.preview, right, grow=self.preview))
        self.lay_out(column(self._body), self.stop_button, self.import_button)
        self.resize(1340, 680)

    def add(self, paths: list[Path]) -> None:
        """More files or folders."""
        if not self._is_storing:
            self._paths += paths
            self.refresh()

    def refresh(self) -> None:
        """Read whatever has changed, in the background."""
        try:
            read = self._reading()
        except InputError as error:
            self.job.cancel()
            self.message.warn(str(error))
            return

        def work(progress: Progress) -> list[Row]:
            rows = read(lambda fraction: progress(0.8 * fraction))
            items = checked_against(
                self._keeper.current_path(self._run),
                [one.item for one in rows],
                self._keeper.snapshot,
                lambda fraction: progress(0.8 + 0.2 * fraction),
            )
            return [replace(one, item=item) for one, item in zip(rows, items, strict=True)]

        self.job.submit(work, self._show_rows)

    def _reading(self) -> Callable[[Progress], list[Row]]:
        """Takes what the forms hold now, for the job's thread to read the files with."""
        if self._selected:
            self._change(self._selected, overrides=self.own.overrides(), again=self.own.again.isChecked())
        paths, choices, gaps = list(self._paths), dict(self._choices), self.stated.values()

        def read(progress: Progress) -> list[Row]:
            try:
                return self._reader.rows(paths, choices, gaps, progress)
            except InputError as error:
                raise InputError(in_window_words(str(error))) from error

        return read

    def apply_to_like(self) -> None:
        reading = self.own.reading.values()
        for other in self._others_like_selected():
            overrides = self._choice(other.path).overrides
            values = {key: overrides[key] for key in overrides.keys() - reading_among(overrides).keys()}
            self._change(other.path, overrides=values | reading)
        self.refresh()

    def tick_all(self, *, is_ticked: bool) -> None:
        for one in self._rows:
            self._change(one.path, is_ticked=is_ticked)
        self.refresh()

    def store(self) -> None:
        read = self._reading()

        def work(progress: Progress) -> tuple[list[FileImport], int]:
            items = [one.item for one in read(lambda _: progress(0))]
            wanted = [item for item in items if item.is_wanted]
            run_path = self._keeper.current_path(self._run)
            if not any(
                one.adds_something for one in checked_against(run_path, wanted, self._keeper.snapshot)
            ):
                raise InputError("There is nothing new to import in the ticked files.")
            self._run.parent.mkdir(parents=True, exist_ok=True)
            with self._keeper.writing(self._run) as run:
                return store(run, wanted, progress), len(items) - len(wanted)

        self._is_storing = True
        self._body.setEnabled(False)  # a new reading would cancel the import
        self.job.submit(work, lambda found: self._finish(*found), must_finish=True)

    def stop(self) -> None:
        was_storing = self._is_storing
        self.job.cancel()
        if was_storing:
            self.message.warn("Stopped. The curves added so far stay in the run, and “Import” adds the rest.")
        else:
            self.message.warn("Stopped, so the list may be out of date. Any change reads on.")

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and dropped_files(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        self.add(dropped_files(event) if event else [])

    def _choose(self, title: str, mode: QFileDialog.FileMode) -> None:
        choose_files(self, title, self._paths[-1].parent, "All files (*)", self.add, mode)

    def _choice(self, path: Path) -> Choice:
        return self._choices.get(path, Choice())

    def _change(self, path: Path, **changes: Any) -> None:
        self._choices[path] = replace(self._choice(path), **changes)

    def _tick(self, place: int, is_ticked: bool) -> None:
        self._change(self._rows[place].path, is_ticked=is_ticked)
        self.refresh()

    def _selected_row(self) -> Row | None:
        return next((one for one in self._rows if one.path == self._selected), None)

    def _others_like_selected(self) -> list[Row]:
        chosen = self._selected_row()
        return [one for one in self._rows if chosen and one is not chosen and one.layout == chosen.layout]

    def _select(self, place: int) -> None:
        path = self._rows[place].path if 0 <= place < len(self._rows) else None
        if path != self._selected:
            self._selected = path
            self.own.show_choice(self._choice(path) if path else Choice())
        chosen = self._selected_row()
        self.preview.show_row(chosen)
        self.own.show_report(chosen.item.report if chosen else None, len(self._others_like_selected()))

    def _show_rows(self, rows: list[Row]) -> None:
        self._rows = rows
        self.files.show_items([one.item for one in rows])
        place = next((place for place, one in enumerate(rows) if one.path == self._selected), 0)
        was_blocked = self.files.blockSignals(True)
        if place != self.files.currentRow():
            self.files.setCurrentCell(place, 0)
        self.files.blockSignals(was_blocked)
        self._select(place)
        ticked = [one.item.report for one in rows if one.item.is_wanted]
        if rows:
            self.message.say(f"To import: {_counts(ticked, len(rows) - len(ticked))}")
        else:
            self.message.warn("There are no files there. Add some, or drop them here.")

    def _show_busy(self, busy: bool) -> None:
        self.stop_button.setEnabled(busy)
        if not busy:
            self._is_storing = False
            self._body.setEnabled(True)

    def _finish(self, reports: list[FileImport], unticked: int) -> None:
        self.closing_message = f"Imported {_counts(reports, unticked)}"
        self.accept()

    def _discard(self) -> None:
        self.preview.job.close()
        super()._discard()


def _counts(reports: list[FileImport], unticked: int) -> str:
    adding = [report for report in reports if report.new]
    warned = sum(bool(report.warnings) for report in adding)
    curves = counted(sum(len(report.new) for report in adding), "curve")
    sentences = [
        f"{curves} from {counted(len(adding), 'file')}" + (f", {warned} with warnings." if warned else "."),
        left_out(reports),
        f"Not ticked: {counted(unticked, 'file')}." if unticked else "",
    ]
    return " ".join(filter(None, sentences))
