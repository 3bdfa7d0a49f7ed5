"""The main window: it holds the views together, and opens files."""

import logging
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import cast

from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QMainWindow,
    QSizePolicy,
    QTableView,
    QTabWidget,
)

from fitting.errors import InputError
from labapp.acquisition.events import CurveFitted
from labapp.gui.closing import Closing
from labapp.gui.control_bar import ControlBar
from labapp.gui.destinations import is_run_of_a_day, run_of_the_day, run_to_measure_into
from labapp.gui.document import Document, Shown
from labapp.gui.jobs import Job
from labapp.gui.keeper import RunKeeper
from labapp.gui.menus import Commands, Menus
from labapp.gui.notice_bar import NoticeBar
from labapp.gui.notices import Mailbox
from labapp.gui.plots import Plot
from labapp.gui.preferences import Preferences
from labapp.gui.recovering import Recovering
from labapp.gui.station import Idle, SavingTo, Station
from labapp.gui.tables import copy_table
from labapp.gui.theme import apply_theme, is_dark
from labapp.gui.views.browse import BrowseView
from labapp.gui.views.compare import CompareView
from labapp.gui.views.fit import FitView
from labapp.gui.views.measure import MeasureView
from labapp.gui.views.summary import SummaryView
from labapp.gui.widgets import Banner, PlainLabel, choose_files, column, dropped_files, panel, present
from labapp.settings.bench import DEFAULT_BENCH
from labapp.storage.layout import is_run
from labapp.storage.leftovers import has_leftovers
from labapp.version import SOFTWARE

_ABOUT = f"{SOFTWARE}. No driver has been tried on hardware: keep the instrument's own switch within reach."
_WIDTH = 1500  # pixels, at the first start
_HEIGHT = 900
_TITLE_BAR_HEIGHT = 40


class MainWindow(QMainWindow):
    """Joins the station, the open run and the views, and decides which run a curve is saved to."""

    def __init__(self, run: Path | None = None, *, demo: bool = False) -> None:
        """With `demo`, the remembered bench and sweep are neither used nor changed."""
        super().__init__()
        self._demo = demo
        self._is_default_run = True  # until the user chooses one
        self.preferences = Preferences()
        self._mailbox = Mailbox(lambda text: self.station.remark(text))
        self.keeper = RunKeeper(self._mailbox.post)
        self.station: Station = Station(self.keeper)
        logging.getLogger("labapp").addHandler(self._mailbox)
        self.banner = Banner()
        self.notices = NoticeBar(self._mailbox)
        self.closing = Closing(self, self.station, self.banner, self._finish_writing)
        self.recovering = Recovering(self, self.keeper, self.station, self.banner)
        self.document = Document(self, Path(), self.keeper, self.banner.warn)
        self.controls = ControlBar(self.station, self.start)
        self.measure = MeasureView(self.station, self.banner)
        self.fit = FitView(self.document)
        self.compare = CompareView(self.document)
        self.compare.library_changed.connect(self.measure.follow_library)
        self.measure.library_changed.connect(self.compare.follow_library)
        self.browse = BrowseView(self.document)
        self.summary = SummaryView(self.document)
        self.views = QTabWidget()
        self.place = PlainLabel()  # says where measurements are saved
        self._lay_out()
        self.menus = Menus(present(self.menuBar()), self.views, self._menu_commands())
        self.setAcceptDrops(True)
        self._connect_signals()
        self._restore()
        if run is None:
            return
        if run.exists():
            self.open_files([run])
        else:
            self.open_run(run)

    def _lay_out(self) -> None:
        self.views.addTab(self.measure, "Measure")
        self.views.addTab(self.fit, "Fit")
        self.views.addTab(self.compare, "Compare")
        self.views.addTab(self.browse, "Browse")
        self.views.addTab(self.summary, "Summary")
        layout = column(self.controls, self.closing, self.banner, self.notices, self.views, grow=self.views)
        self.setCentralWidget(panel(layout))
        layout.setContentsMargins(8, 6, 8, 0)
        self.place.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        present(self.statusBar()).addWidget(self.place, 1)

    def _connect_signals(self) -> None:
        # Reading the run back would only slow a sweep that is being watched live.
        self.document.is_watched = lambda: not (self.station.busy and self.measure.isVisible())
        self.station.happened.connect(self._take)
        self.document.opened.connect(self._name_run)
        self.document.moved.connect(self._follow_move)
        self.document.whole.connect(lambda: self.notices.withdraw_journal_warning(self.document.path))
        self.notices.arrived.connect(self.measure.note)
        self.notices.arrived.connect(self.document.follow_move)
        self.notices.recovery_wanted.connect(self.recovering.start)
        self.recovering.recovered.connect(self.notices.withdraw_offer)
        self.recovering.recovered.connect(self.notices.withdraw_journal_warning)
        self.recovering.ready.connect(lambda run: self.open_files([run]))
        application = cast(QApplication, QApplication.instance())
        # Qt asks for direct connections, which these are. Windows may end the process once either has returned.
        application.commitDataRequest.connect(self.prepare_for_logoff)
        application.aboutToQuit.connect(self._end)
        self.measure.bench_changed.connect(self._change_bench)
        self.views.currentChanged.connect(self.document.look)
        self.browse.figure_wanted.connect(partial(self.open_task, "FigureDialog"))
        self.browse.curve_opened.connect(lambda: self.views.setCurrentWidget(self.fit))

    def _menu_commands(self) -> Commands:
        return Commands(
            new_run=self.choose_new_run,
            open_run=self.choose_run,
            recent_runs=lambda: self.preferences.recent,
            open_files=self.open_files,
            recover=lambda: self.recovering.choose(self._folder()),
            import_curves=self.choose_imports,
            import_folder=self.choose_import_folder,
            export=partial(self.open_task, "ExportDialog"),
            report=partial(self.open_task, "ReportDialog"),
            figure=partial(self.open_task, "FigureDialog"),
            quit=self.close,
            copy=self.copy_focused,
            start=self.start,
            stop=self.station.stop,
            set_up_bench=self.measure.set_up_bench,
            find_module=self.measure.find_module,
            set_lamp=self.measure.set_lamp,
            find_mismatch=self.measure.find_mismatch,
            correct=partial(self.open_task, "CorrectDialog"),
            characterise=partial(self.open_task, "CharacteriseDialog"),
            recalibrate=partial(self.open_task, "RecalibrateDialog"),
            fit_the_rest=self.document.fit_the_rest,
            previous_curve=partial(self.document.step, -1),
            next_curve=partial(self.document.step, 1),
            set_dark_theme=self.set_theme,
            about=partial(self.banner.say, _ABOUT),
        )

    def start(self) -> None:
        self.views.setCurrentWidget(self.measure)
        self.document.following = True
        chosen = None if self._is_default_run else self.document.path
        self.measure.start(partial(run_to_measure_into, self.keeper, chosen))

    def open_run(self, path: Path) -> None:
        """Show it, and save measurements there from now on."""
        if self.station.busy:
            self.banner.warn("A measurement is being saved to this run. Stop it before you open another.")
            return
        self._is_default_run = False
        self.banner.say()
        self.keeper.forget_move(path)
        self.notices.forget_dismissed()
        self.preferences.add_recent(path.absolute())
        self.document.open(path.absolute())

    def open_files(self, paths: list[Path]) -> QDialog | None:
        """A run is opened, a plan loaded, a PAN file put in the library, and anything else offered for import."""
        if modules := [path for path in paths if path.suffix.lower() == ".pan"]:
            view = self.compare if self.views.currentWidget() is self.compare else self.measure
            dialog = view.find_module()
            dialog.add_files(modules)
            others = [path for path in paths if path not in modules]
            return self.open_files(others) if others else dialog
        missing = [path for path in paths if not path.exists()]
        if len(paths) == 1 and _is_or_was_run(paths[0]):
            self.open_run(paths[0])
            self.views.setCurrentWidget(self.browse)
        elif missing:
            self.banner.warn(f"There is no file {missing[0]}.")
        elif paths[0].suffix.lower() == ".toml" and not self.station.busy:
            self.views.setCurrentWidget(self.measure)
            self.measure.modes.setCurrentWidget(self.measure.plans)
            self.measure.plans.open(paths[0])
        else:
            return self.import_files(paths)
        return None

    def import_files(self, paths: list[Path]) -> QDialog:
        from labapp.gui.dialogs.importing import ImportDialog

        run = self.document.path
        if self._is_default_run or is_run_of_a_day(run):
            run = self.keeper.current_path(run_of_the_day("-imported"))
        dialog = ImportDialog(self, self.keeper, run, paths)
        dialog.accepted.connect(
            lambda: self._show_import(self.keeper.current_path(run), dialog.closing_message)
        )
        dialog.show()
        return dialog

    def open_task(self, name: str) -> QDialog | None:
        """Show the dialog of that name: one of `TASK_DIALOGS`, "RecalibrateDialog" or "FigureDialog"."""
        from labapp.gui.dialogs.figures import FigureDialog
        from labapp.gui.dialogs.recalibrating import RecalibrateDialog
        from labapp.gui.dialogs.tasks import TASK_DIALOGS  # slow to import

        overview = self.document.overview
        if (
            name == "ExportDialog"
            and overview.has_holds
            and (self.browse.holds.isVisible() or not overview.count)
        ):
            return self.browse.holds.export()
        if self.document.shown is None and not overview.count:
            self.banner.say("There are no curves yet. Measure one, or open or import a file.")
            return None
        dialogs = {**TASK_DIALOGS, "RecalibrateDialog": RecalibrateDialog, "FigureDialog": FigureDialog}
        dialog = dialogs[name](self, self.document, self.browse.selected)
        dialog.show()
        return dialog

    def choose_run(self) -> None:
        choose_files(self, "Open a run", self._folder(), "Runs (*.h5);;All files (*)", self.open_files)

    def choose_new_run(self) -> None:
        def chosen(paths: list[Path]) -> None:
            path = paths[0]
            if path.suffix.lower() not in (".h5", ".hdf5"):
                path = Path(f"{path}.h5")
            self.open_run(path)

        choose_files(
            self, "Save measurements to", self._folder(), "Runs (*.h5)", chosen, QFileDialog.FileMode.AnyFile
        )

    def choose_imports(self) -> None:
        choose_files(
            self,
            "Import curves",
            self._folder(),
            "All files (*)",
            self.import_files,
            QFileDialog.FileMode.ExistingFiles,
        )

    def choose_import_folder(self) -> None:
        choose_files(
            self, "Import a folder", self._folder(), "", self.import_files, QFileDialog.FileMode.Directory
        )

    def copy_focused(self) -> None:
        """Put the table or plot that has the focus on the clipboard."""
        widget = QApplication.focusWidget() or self.focusWidget()
        if isinstance(widget, QTableView):
            copy_table(widget)
        elif isinstance(widget, Plot):
            present(QApplication.clipboard()).setPixmap(widget.grab())
        else:
            self.banner.say("Click a table or a plot first, then copy it.")

    def set_theme(self, dark: bool) -> None:
        apply_theme(dark)
        self.menus.actions["Dark theme"].setChecked(dark)
        for plot in self.findChildren(Plot):
            plot.restyle()
        for banner in self.findChildren(Banner):
            banner.restyle()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and dropped_files(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        paths = dropped_files(event) if event else []
        if paths:
            self.open_files(paths)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self.closing.may_close():
            self._end()
            super().closeEvent(event)
        else:
            present(event).ignore()

    def prepare_for_logoff(self) -> None:
        """Switch off and save, asking nothing. The window stays, as the logoff may yet be called off."""
        self.closing.settle()
        self._remember()

    def shut_down(self) -> None:
        """Switch off, save, and end every thread."""
        self.station.close()
        self._finish_writing()
        for job in self.findChildren(Job):
            job.close()
        for dialog in self.findChildren(QDialog):
            dialog.close()
        logging.getLogger("labapp").removeHandler(self._mailbox)

    def _end(self) -> None:
        self.shut_down()
        self._remember()

    def _finish_writing(self) -> bool:
        """Complete every write but a batch fit, which keeps its fits so far. Returns whether all were saved."""
        self.document.storing.cancel()
        self.document.storing.wait()
        self.keeper.finish_queue()
        for job in self.findChildren(Job):
            job.finish()
        self.document.follow_move()
        return not any(notice.is_failure for notice in self.notices.deliver())

    def _follow_move(self, old_path: Path) -> None:
        self.notices.withdraw_journal_warning(old_path)
        self.preferences.add_recent(self.document.path)
        self._name_run()

    def _show_import(self, run: Path, counts: str) -> None:
        self.preferences.add_recent(run)
        if self.station.busy:
            self.banner.say(f"{counts} The imported curves are in {run}.")
        else:
            self._is_default_run |= run != self.document.path
            self.document.open(run)
            self.views.setCurrentWidget(self.fit)
            self.banner.say(counts)

    def _folder(self) -> Path:
        return self.document.path.parent if self.document.path.parent.is_dir() else Path.cwd()

    def _take(self, events: list[object]) -> None:
        self.menus.set_measuring(self.station.busy)
        for event in events:
            if isinstance(event, SavingTo):
                self._show_destination(event.path)
        fitted = [event for event in events if isinstance(event, CurveFitted)]
        if fitted and self.document.following:
            self.document.show(Shown(fitted[-1].curve, fitted[-1].fit))
        if any(isinstance(event, Idle) for event in events):
            self.document.follow_move()
            self.preferences.add_recent(self.document.path)
            self.summary.invalidate()  # for holds and contact checks, which the run's overview does not count
        if self.station.bench and self._is_bench_simulated() != self.controls.expects_simulator:
            self._change_bench()  # its instruments have just said what they are

    def _show_destination(self, path: Path) -> None:
        self.document.follow_move()
        path = self.keeper.current_path(path)
        if path == self.document.path:
            return
        if not self._is_default_run:
            self._is_default_run = True
            self.banner.say(
                f"Simulated and real curves are kept apart, so these go into a run of their own, {path.name}, "
                f"and not into {self.document.path.name}."
            )
        self.document.open(path)

    def _is_bench_simulated(self) -> bool:
        """A bench file does not show that `labapp sim` serves its address. The connected instruments do."""
        settings = self.measure.bench_settings
        if settings is None:
            return False
        bench = self.station.bench
        if settings.simulation is None and bench and not bench.settings.simulation:
            return bench.settings.source == settings.source and bench.is_simulated
        return settings.simulation is not None

    def _change_bench(self) -> None:
        """Unless a run was chosen, show the day's run for this kind of bench."""
        is_simulated = self._is_bench_simulated()
        self.controls.expects_simulator = is_simulated
        self.controls.simulated.setVisible(is_simulated)
        if self._is_default_run and not self.station.busy:
            self.document.follow_move()
            path = self.keeper.current_path(run_of_the_day("-simulated" if is_simulated else ""))
            if path != self.document.path:
                self.document.open(path)

    def _name_run(self) -> None:
        self.setWindowTitle(f"{self.document.path.name} – labapp")
        if self._is_default_run and "-imported" in self.document.path.stem:
            self.place.setText(f"  Imported curves are saved to {self.document.path}")
        else:
            self.place.setText(f"  Every measurement is saved to {self.document.path}")

    def _restore(self) -> None:
        screen = present(QApplication.primaryScreen()).availableSize()
        self.resize(min(screen.width(), _WIDTH), min(screen.height() - _TITLE_BAR_HEIGHT, _HEIGHT))
        remembered = self.preferences
        remembered.restore_layout(self)
        self.set_theme(remembered.get("dark", is_dark()))
        if self._demo:
            self.measure.choose_bench(DEFAULT_BENCH)
            return
        self.measure.sweep.fill(remembered.get("sweep", {}))
        self.measure.devices.restore(remembered.get("devices", {}))
        self.measure.cell.fill(remembered.get("cell", {}))
        self.measure.batch.restore(remembered.get("batch", {}))
        self.measure.sample.fill({"operator": remembered.get("operator", "")})
        self.measure.choose_bench(remembered.get("bench", DEFAULT_BENCH), remembered.get("module", ""))

    def _remember(self) -> None:
        self.preferences.put("dark", is_dark())
        if not self._demo:
            self.preferences.put("bench", self.measure.bench.currentText())
            self.preferences.put("module", self.measure.module.currentText())
            self.preferences.put("operator", self.measure.sample.text("operator"))
            self.preferences.put("devices", self.measure.devices.typed)
            self.preferences.put("batch", self.measure.batch.form.as_typed())
            self.preferences.put("cell", self.measure.cell.remembered())
            with suppress(InputError):
                self.preferences.put("sweep", self.measure.sweep.values())
        self.preferences.save(self)


def _is_or_was_run(path: Path) -> bool:
    return (path.is_file() and is_run(path)) or has_leftovers(path)
