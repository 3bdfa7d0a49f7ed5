"""Starts Qt and the main window."""

import gc
import signal
import sys
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication
from pyqtgraph.util.garbage_collector import GarbageCollector

from labapp.acquisition.stopping import ENDING_SIGNALS
from labapp.gui.jobs import in_words
from labapp.gui.main_window import MainWindow

_SWITCH_INTERVAL = 0.001  # s; how long a busy thread may keep the window or the sweep waiting


def start(run: Path | None = None, *, demo: bool = False) -> tuple[QApplication, MainWindow]:
    """The window, shown. `demo` starts a simulated sweep."""
    application = QApplication(["labapp"])
    application.setStyle("Fusion")
    sys.setswitchinterval(_SWITCH_INTERVAL)
    window = MainWindow(run, demo=demo)
    # Qt objects must be freed on the window's thread, so only its timer collects garbage.
    window.collector = GarbageCollector(interval=0.2)  # type: ignore[attr-defined]
    gc.freeze()
    # By default PyQt aborts on an error in a slot, which would leave the output on.
    sys.excepthook = lambda _kind, error, _trace: window.banner.warn(in_words(error))
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda *_: QTimer.singleShot(0, lambda: window.close() or window.close()))
    window.show()
    if demo:
        window.start()
    return application, window


def run_window(run: Path | None = None, *, demo: bool = False) -> int:
    """Show the window until it is closed, and return the exit status."""
    application, window = start(run, demo=demo)
    try:
        return application.exec() or int(window.station.output == "unknown")
    finally:
        window.shut_down()
