from pathlib import Path

import h5py
from PyQt6.QtCore import Qt

from labapp import wording
from labapp.gui.main_window import MainWindow


def test_start_draws_the_curve_and_puts_the_fit_in_table_and_file(qtbot):
    qtbot.addWidget(window := MainWindow(Path("run.h5")))
    window.show()
    qtbot.mouseClick(window.start, Qt.MouseButton.LeftButton)
    sizes = set()

    def finished():
        drawn, _ = window.plot.current_points.getData()
        sizes.add(0 if drawn is None else len(drawn))
        return not window.station.busy

    qtbot.waitUntil(finished, timeout=30_000)
    assert len(sizes) > 5
    assert max(sizes) == 100
    with h5py.File("run.h5") as file:
        assert window.table.rows()[0][3] == wording.shown(
            "resistance_series", file["fits/resistance_series"][0]
        )
    assert window.readings["temperature"].text() == "44.0 °C"
