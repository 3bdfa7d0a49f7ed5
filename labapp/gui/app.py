"""Starts Qt and the main window."""

import signal
from pathlib import Path

import pyqtgraph as pg
from PyQt6.QtWidgets import QApplication

from labapp.acquisition.stopping import ENDING_SIGNALS
from labapp.gui.main_window import MainWindow


def run_window(run: Path | None = None, *, demo: bool = False) -> int:
    """Show the window until it is closed, and return the exit status. `demo` starts a simulated sweep."""
    application = QApplication(["labapp"])
    pg.setConfigOptions(background="w", foreground="k", antialias=True)
    window = MainWindow(run)
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda *_: window.close())
    window.show()
    if demo:
        window.start_sweep()
    try:
        return application.exec()
    finally:
        window.station.close()
