"""The menus and their shortcuts."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QApplication, QMenu, QTableView, QWidget

from labapp.gui.plots import Plot
from labapp.gui.tables import copy_table
from labapp.gui.widgets import present
from labapp.version import SOFTWARE

if TYPE_CHECKING:
    from labapp.gui.main_window import MainWindow

_ABOUT = f"{SOFTWARE}. No driver has been tried on hardware: keep the instrument's own switch within reach."


class Menus:
    """`actions` are by their text, without & and …."""

    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self.actions: dict[str, QAction] = {}
        bar, measure, document = present(window.menuBar()), window.measure, window.document
        file, edit, bench, analyse, view, about = (
            present(bar.addMenu(title))
            for title in ("&File", "&Edit", "&Measure", "&Analyse", "&View", "&Help")
        )

        self._add(file, "&New run…", window.choose_new_run, "Ctrl+N")
        self._add(file, "&Open run…", window.choose_run, "Ctrl+O")
        self.recent = present(file.addMenu("Open &recent"))
        self.recent.aboutToShow.connect(self._list_recent)
        file.addSeparator()
        self._add(file, "&Import…", window.choose_imports, "Ctrl+I")
        self._add(file, "&Export…", partial(window.open_task, "ExportDialog"), "Ctrl+E")
        self._add(file, "Re&port…", partial(window.open_task, "ReportDialog"), "Ctrl+P")
        file.addSeparator()
        self._add(file, "&Quit", window.close, "Ctrl+Q")
        self._add(edit, "&Copy table or plot", self._copy, "Ctrl+C")
        self._add(bench, "&Start", window.start, "F5")
        self._add(bench, "S&top", window.station.stop, "Esc").setShortcutContext(
            Qt.ShortcutContext.ApplicationShortcut
        )
        bench.addSeparator()
        self._add(bench, "Set up a &bench…", measure.set_up_bench, "Ctrl+B")
        self._add(bench, "Find or enter a &module…", measure.find_module, "Ctrl+M")
        self._add(analyse, "&Correct to other conditions…", partial(window.open_task, "CorrectDialog"))
        self._add(analyse, "C&haracterise…", partial(window.open_task, "CharacteriseDialog"))
        self._add(analyse, "&Fit the curves that have no fit", document.fit_the_rest)
        for place in range(window.views.count()):
            self._add(
                view,
                window.views.tabText(place),
                partial(window.views.setCurrentIndex, place),
                f"Ctrl+{place + 1}",
            )
        view.addSeparator()
        self._add(view, "&Previous curve", partial(document.step, -1), "Ctrl+PgUp")
        self._add(view, "&Next curve", partial(document.step, 1), "Ctrl+PgDown")
        view.addSeparator()
        self._add(
            view, "&Dark theme", lambda: window.set_theme(self.actions["Dark theme"].isChecked()), "Ctrl+D"
        ).setCheckable(True)
        self._add(about, "&About labapp", lambda: window.banner.say(_ABOUT))
        window.station.happened.connect(lambda _: self._follow_station())
        self._follow_station()

    def _add(self, menu: QMenu, text: str, act: Callable[[], object], keys: str = "") -> QAction:
        action = present(menu.addAction(text))
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: act())
        self.actions[text.replace("&", "").rstrip("…")] = action
        return action

    def _follow_station(self) -> None:
        """At rest, Esc is left to close dialogs."""
        station = self._window.station
        self.actions["Stop"].setEnabled(station.busy)
        for name in ("Start", "New run", "Open run", "Set up a bench", "Find or enter a module"):
            self.actions[name].setEnabled(not station.busy)

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._window.preferences.recent:
            present(self.recent.addAction(str(path).replace("&", "&&"))).triggered.connect(
                partial(self._window.open_files, [path])
            )
        if self.recent.isEmpty():
            present(self.recent.addAction("None yet")).setEnabled(False)

    def _copy(self) -> None:
        widget: QWidget | None = QApplication.focusWidget() or self._window.focusWidget()
        if isinstance(widget, QTableView):
            copy_table(widget)
        elif isinstance(widget, Plot):
            present(QApplication.clipboard()).setPixmap(widget.grab())
        else:
            self._window.banner.say("Click a table or a plot first, then copy it.")
