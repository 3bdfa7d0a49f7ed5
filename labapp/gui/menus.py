"""The menus and their shortcuts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar, QTabWidget

from labapp.gui.widgets import present

Command = Callable[[], object]

_ONLY_AT_REST = ("Start", "New run", "Open run", "Set up a bench", "Find or enter a module", "Set the lamp")


@dataclass(frozen=True, kw_only=True)
class Commands:
    """What each entry of the menus does. The window supplies them, so the menus need not know it."""

    new_run: Command
    open_run: Command
    recent_runs: Callable[[], list[Path]]
    open_files: Callable[[list[Path]], object]
    recover: Command
    import_curves: Command
    import_folder: Command
    export: Command
    report: Command
    figure: Command
    quit: Command
    copy: Command
    start: Command
    stop: Command
    set_up_bench: Command
    find_module: Command
    set_lamp: Command
    find_mismatch: Command
    correct: Command
    characterise: Command
    recalibrate: Command
    fit_the_rest: Command
    previous_curve: Command
    next_curve: Command
    set_dark_theme: Callable[[bool], object]
    about: Command


class Menus:
    """Fills a menu bar. `actions` has each entry by its text, without & and …."""

    def __init__(self, bar: QMenuBar, views: QTabWidget, commands: Commands) -> None:
        self._commands = commands
        self.actions: dict[str, QAction] = {}
        self._fill_file_menu(present(bar.addMenu("&File")))
        self._add(present(bar.addMenu("&Edit")), "&Copy table or plot", commands.copy, "Ctrl+C")
        self._fill_measure_menu(present(bar.addMenu("&Measure")))
        self._fill_analyse_menu(present(bar.addMenu("&Analyse")))
        self._fill_view_menu(present(bar.addMenu("&View")), views)
        self._add(present(bar.addMenu("&Help")), "&About labapp", commands.about)
        self.set_measuring(False)

    def set_measuring(self, is_measuring: bool) -> None:
        """Enable the entries that apply. At rest Stop is disabled, which leaves Esc to close dialogs."""
        self.actions["Stop"].setEnabled(is_measuring)
        for name in _ONLY_AT_REST:
            self.actions[name].setEnabled(not is_measuring)

    def _fill_file_menu(self, menu: QMenu) -> None:
        self._add(menu, "&New run…", self._commands.new_run, "Ctrl+N")
        self._add(menu, "&Open run…", self._commands.open_run, "Ctrl+O")
        self.recent = present(menu.addMenu("Open &recent"))
        self.recent.aboutToShow.connect(self._list_recent)
        self._add(menu, "Re&cover…", self._commands.recover)
        menu.addSeparator()
        self._add(menu, "&Import…", self._commands.import_curves, "Ctrl+I")
        self._add(menu, "Import a fol&der…", self._commands.import_folder)
        self._add(menu, "&Export…", self._commands.export, "Ctrl+E")
        self._add(menu, "Re&port…", self._commands.report, "Ctrl+P")
        self._add(menu, "&Figure for a paper…", self._commands.figure)
        menu.addSeparator()
        self._add(menu, "&Quit", self._commands.quit, "Ctrl+Q")

    def _fill_measure_menu(self, menu: QMenu) -> None:
        self._add(menu, "&Start", self._commands.start, "F5")
        stop = self._add(menu, "S&top", self._commands.stop, "Esc")
        stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)  # also while a dialog has the focus
        menu.addSeparator()
        self._add(menu, "Set up a &bench…", self._commands.set_up_bench, "Ctrl+B")
        self._add(menu, "Find or enter a &module…", self._commands.find_module, "Ctrl+M")
        self._add(menu, "Set the &lamp…", self._commands.set_lamp, "Ctrl+L")
        self._add(menu, "S&pectral mismatch…", self._commands.find_mismatch)

    def _fill_analyse_menu(self, menu: QMenu) -> None:
        self._add(menu, "&Correct to other conditions…", self._commands.correct)
        self._add(menu, "C&haracterise…", self._commands.characterise)
        self._add(menu, "&Recalibrate…", self._commands.recalibrate)
        self._add(menu, "&Fit the curves that have no fit", self._commands.fit_the_rest)

    def _fill_view_menu(self, menu: QMenu, views: QTabWidget) -> None:
        for index in range(views.count()):
            self._add(menu, views.tabText(index), partial(views.setCurrentIndex, index), f"Ctrl+{index + 1}")
        menu.addSeparator()
        self._add(menu, "&Previous curve", self._commands.previous_curve, "Ctrl+PgUp")
        self._add(menu, "&Next curve", self._commands.next_curve, "Ctrl+PgDown")
        menu.addSeparator()
        dark_theme = self._add(menu, "&Dark theme", self._change_theme, "Ctrl+D")
        dark_theme.setCheckable(True)

    def _add(self, menu: QMenu, text: str, command: Command, shortcut: str = "") -> QAction:
        action = present(menu.addAction(text))
        action.setShortcut(QKeySequence(shortcut))
        action.triggered.connect(lambda: command())  # without Qt's "checked" argument
        self.actions[text.replace("&", "").rstrip("…")] = action
        return action

    def _change_theme(self) -> None:
        self._commands.set_dark_theme(self.actions["Dark theme"].isChecked())

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._commands.recent_runs():
            action = present(self.recent.addAction(str(path).replace("&", "&&")))  # one & marks a shortcut
            action.triggered.connect(partial(self._commands.open_files, [path]))
        if self.recent.isEmpty():
            present(self.recent.addAction("None yet")).setEnabled(False)
