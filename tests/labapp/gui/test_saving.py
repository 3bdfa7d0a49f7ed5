"""The window among other writers, viewers, damaged runs and simulators; and how it closes."""

import errno
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomlkit
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFileDialog
from support import bench_table, posix_only, quick_bench, simulated_source, true_curve, wait_until

import labapp
from labapp.acquisition.simulation import start_simulator
from labapp.gui import keeper
from labapp.gui.destinations import run_of_the_day
from labapp.storage import disk

RUN = Path("run.h5")
CURVE = labapp.Curve(
    *true_curve(points=20, noise=1e-4),
    irradiance=np.full(20, 900.0),
    temperature=np.full(20, 30.0),
    setup={"instruments": {"source": "SIMULATED"}},
)
exhaustive = pytest.mark.exhaustive


def store(count, path=RUN):
    with labapp.open_run(path, "a") as run:
        for _ in range(count):
            run.add_curve(CURVE, save=False)
    return path


def ready(user, run=RUN, points=10, **bench):
    window = user.open(run)
    user.use_bench(**bench)
    window.measure.sweep.set("points", points)
    return window


def notices(window):
    window.notices.deliver()
    return [shown.message.text() for shown in window.notices.rows if shown.isVisible()]


def newest_settings(path=RUN):
    """For each curve; None if it has no fit."""
    with labapp.open_run(path).snapshot() as snapshot:
        return [None if setup < 0 else snapshot.setup(setup)["fit"] for setup in snapshot.fit_setups]


def keep_robust_fit(user, window, number):
    window.document.show_number(number)
    user.wait(lambda: not window.document.fitting.busy)
    window.document.refit({"robust": True})
    user.wait(lambda: not window.document.fitting.busy)
    window.views.setCurrentWidget(window.fit)
    user.click(window.fit.keep)


def start_long_sweep(user, window, count=1):
    window.measure.sweep.fill({"points": 2000, "settling_time": 0.02, "count": count})
    user.click(window.controls.start)
    user.wait(lambda: window.measure.live.summary.text().startswith("Measuring"))
    return simulated_source(window.station.bench)


def start_import(user, window):
    dialog = window.import_files([store(2, Path("other.h5"))])
    user.wait(dialog.import_button.isEnabled)
    user.click(dialog.own.again)  # the run has the same curves
    user.wait(dialog.import_button.isEnabled)
    user.click(dialog.import_button)


@pytest.fixture
def batch_gate(monkeypatch):
    """A batch fit waits at its first curve until this is set."""
    gate = threading.Event()

    def analyse(curve):
        assert gate.wait(60)
        return labapp.analyse(curve)

    monkeypatch.setattr(keeper, "analyse", analyse)
    yield gate
    gate.set()


@pytest.mark.parametrize("is_batch_first", [True, pytest.param(False, marks=exhaustive)])
@exhaustive
def test_a_batch_a_sweep_kept_fits_and_an_import_share_the_run(user, batch_gate, is_batch_first):
    window = ready(user, store(3))
    fit_the_rest = window.menus.actions["Fit the curves that have no fit"].trigger
    if is_batch_first:
        fit_the_rest()
        user.wait(lambda: window.keeper.is_writing(RUN))
    start_long_sweep(user, window)
    if not is_batch_first:
        fit_the_rest()
    for number in (1, 2):
        keep_robust_fit(user, window, number)
    start_import(user, window)
    window.keeper.finish_queue()
    assert newest_settings() == [{"robust": True}, {"robust": True}, None, None]
    batch_gate.set()
    user.click(window.controls.stop)
    user.settle()
    assert newest_settings() == [{"robust": True}, {"robust": True}, {}, {}, {}, {}]
    assert "another program" not in window.banner.text() and not notices(window)
    labapp.open_run(RUN, "a").close()


@exhaustive
def test_corrections_are_stored_in_a_run_that_a_batch_is_fitting(user, batch_gate):
    window = user.open(store(2, Path("stc.h5")))
    window.document.fit_the_rest()
    window.open_files([store(1)])
    user.wait(lambda: window.document.shown)
    dialog = window.open_task("CorrectDialog")
    assert dialog.form.inputs["scope"].currentText() == "the whole run [SIMULATED]"
    dialog.form.set("temperature", 30)
    dialog.form.set("output", "stc.h5")
    user.click(dialog.run_button)
    user.wait(lambda: not dialog.job.busy)
    assert "Stored in" in dialog.message.text()
    batch_gate.set()
    user.settle()
    assert newest_settings("stc.h5") == [{}, {}, {}]


@exhaustive
def test_closing_loses_no_queued_write(user):
    window = ready(user, store(2))
    source = start_long_sweep(user, window)
    start_import(user, window)  # which waits for the sweep
    keep_robust_fit(user, window, 1)
    assert window.close()
    assert not source.output_on
    assert newest_settings() == [{"robust": True}, None, {}, {}, {}]


@exhaustive
def test_a_fit_that_is_refused_keeps_the_window_open_once(user):
    window = user.open(store(1))
    with labapp.open_run(RUN, "a"):
        keep_robust_fit(user, window, 1)
        assert not window.close()
    assert "curve 1 was not stored" in notices(window)[0]
    assert window.close()


@exhaustive
def test_with_a_viewer_open_sweep_follows_sweep_and_the_journal_is_told_of_once(user):
    window = ready(user, store(1))
    with h5py.File(RUN):
        for _ in range(3):
            user.measure()
        (notice,) = notices(window)
        assert "Keep the three together" in notice
        assert window.measure.log.toPlainText().count("Keep the three together") == 1
        shutil.copy(RUN, "copy.h5")
    user.wait(lambda: not notices(window))
    with h5py.File(RUN) as file:
        assert len(file["curves/start"]) == 4

    window.open_files([Path("copy.h5")])
    user.wait(lambda: "copy.h5 lacks its newest data" in "".join(notices(window)))
    user.click(window.notices.rows[0].dismiss)
    window.document.show_number(1)
    user.settle()
    assert not notices(window)


@posix_only
@pytest.mark.parametrize("run", [None, pytest.param(RUN, marks=exhaustive)])
@exhaustive
def test_the_window_follows_its_writer_to_a_new_file(user, run):
    window = ready(user, run)
    start_long_sweep(user, window)
    old = window.document.path
    old.unlink()
    new = old.with_stem(f"{old.stem}-continued")
    user.wait(lambda: new.name in window.place.text())
    (notice,) = notices(window)
    assert "deleted or moved" in notice and str(new) in notice
    user.click(window.controls.stop)
    user.settle()
    window.measure.sweep.fill({"points": 10, "settling_time": 0})
    user.measure()
    assert [curve.outcome for curve in labapp.open_run(new)] == ["stopped", "complete"]
    assert window.document.path == new and not old.exists() and not window.banner.isVisible()


@exhaustive
def test_a_synced_folder_is_told_of_once(user):
    Path("OneDrive").mkdir()
    window = ready(user, Path("OneDrive/run.h5"))
    for _ in range(2):
        user.measure()
    (notice,) = notices(window)
    assert "synced by OneDrive" in notice


def strand_rows():
    """Leaves a run of one curve, and beside it the rows of two more."""
    with h5py.File(store(1)):
        store(2)


def change_the_run():
    """Also where the waiting rows belong, since a change elsewhere in the file need not be in their way."""
    with h5py.File(RUN, "r+") as file:
        file["points/voltage"][:] += 1e-6
        file["mine"] = np.arange(5000)


@pytest.mark.parametrize(
    ("harm", "curves"),
    [
        (change_the_run, 3),
        pytest.param(RUN.unlink, 2, marks=exhaustive),
        pytest.param(lambda: RUN.write_bytes(b"rubbish"), 2, marks=exhaustive),
    ],
)
@exhaustive
def test_recovery_is_offered_on_opening_and_opens_the_new_run(user, monkeypatch, harm, curves):
    monkeypatch.setattr("labapp.storage.committer._CLOSING_PATIENCE", 0.0)
    strand_rows()
    harm()
    window = user.open(RUN)
    (notice,) = notices(window)
    assert "“Recover…”" in notice and "labapp recover" not in notice + window.banner.text()
    user.click(window.notices.rows[0].recover)
    assert QApplication.activeModalWidget() is None
    user.wait(lambda: window.document.overview.count == curves)
    assert window.document.path.name == "run-recovered.h5"
    assert f"Recovered {curves} curves" in window.banner.text()
    assert not notices(window)


@exhaustive
def test_the_file_menu_recovers_from_a_row_log(user):
    strand_rows()
    RUN.unlink()
    window = user.open()
    window.menus.actions["Recover"].trigger()
    dialog = window.findChild(QFileDialog)
    assert not dialog.isModal()
    dialog.filesSelected.emit([str(Path("run.h5.rows").absolute())])
    user.wait(lambda: "Recovered 2 curves" in window.banner.text())


@exhaustive
def test_a_run_that_could_not_be_saved_is_offered_for_recovery(user, monkeypatch):
    window = ready(user)
    source = start_long_sweep(user, window)
    real_sync = disk.sync

    def sync(file):
        if "run.h5" in str(file.name):
            raise OSError(errno.ENOSPC, "No space left on device")
        real_sync(file)

    with monkeypatch.context() as patch:
        patch.setattr(disk, "sync", sync)
        user.click(window.controls.stop)
        user.settle()
    assert not source.output_on
    assert "No space left" in window.banner.text() and "labapp recover" not in window.banner.text()
    (notice,) = notices(window)
    assert "could not be saved" in notice
    user.click(window.notices.rows[0].recover)
    user.wait(lambda: "Recovered 1 curve" in window.banner.text())


@pytest.mark.parametrize(
    "way",
    [
        "Esc",
        *(pytest.param(way, marks=exhaustive) for way in ("Stop", "confirm", "signal", "logoff", "quit")),
    ],
)
@exhaustive
def test_closing_during_a_series_asks_first(user, qtbot, qapp, way):
    window = ready(user)
    source = start_long_sweep(user, window, count=5)
    assert not window.close()
    user.click(window.closing.decline)
    assert not window.closing.isVisible()
    assert not window.close() and not window.close()
    assert window.closing.isVisible() and source.output_on
    ways = {
        "Esc": lambda: qtbot.keyClick(window.closing.decline, Qt.Key.Key_Escape),
        "Stop": window.controls.stop.click,
        "confirm": window.closing.confirm.click,
        "signal": window.closing.close_unasked,
        "logoff": window.prepare_for_logoff,
        "quit": qapp.aboutToQuit.emit,
    }
    ways[way]()
    if way in ("Esc", "Stop"):  # the others return only once it is off and saved
        user.settle()
        assert not window.closing.isVisible()
    assert not source.output_on
    with h5py.File(RUN, "r+") as file:
        assert file["curves/outcome"].asstr()[:].tolist() == ["stopped"]
    assert window.isVisible() == (way not in ("confirm", "signal"))


@exhaustive
def test_curves_from_a_separate_simulator_are_marked_and_kept_out_of_the_days_real_run(user):
    window = user.open()
    with closing(start_simulator(quick_bench(), labapp.load_module("KC200GT"))) as simulator:
        table = bench_table(simulation=None, source={"address": simulator.addresses["source"]})
        for name, sensor in table["sensors"].items():
            sensor["address"] = simulator.addresses[name]
        Path("own.toml").write_text(tomlkit.dumps(table))
        window.measure.choose_bench("own.toml")
        assert window.document.path == run_of_the_day("")
        window.measure.sweep.set("points", 10)
        user.measure()
        assert window.controls.simulated.isVisible()
        user.measure()
        window.station.close()
    assert not run_of_the_day("").exists()
    assert window.document.path == run_of_the_day("-simulated")
    assert window.measure.live.summary.text().startswith("curve 2 [SIMULATED]:")
    assert "Saved curve 2 [SIMULATED]." in window.measure.log.toPlainText()


@exhaustive
def test_browse_marks_the_simulated_curves(user):
    with labapp.open_run(store(1), "a") as run:
        run.add_curve(labapp.Curve(CURVE.voltage, CURVE.current))
    view = user.open(RUN).browse
    column = view.table.horizontalHeader().logicalIndex(1)
    view.table.sortByColumn(column, Qt.SortOrder.DescendingOrder)
    assert [view.model.index(row, column).data() for row in (0, 1)] == ["SIMULATED", None]
    assert not view.table.isColumnHidden(column) and "1 of them SIMULATED" in view.count.text()
    view.table.selectAll()
    user.settle()
    assert [trace.label for trace in view.overlay.traces] == ["curve 1 [SIMULATED]", "curve 2"]


SERIES_ON_A_FROZEN_TERMINAL = """
import logging, threading
from pathlib import Path
from labapp.gui import app

frozen = logging.Handler()
frozen.emit = lambda record: threading.Event().wait()
logging.getLogger().addHandler(frozen)
application, window = app.start(Path("run.h5"))
window.measure.sweep.fill({"points": 2000, "count": 5})
window.start()
raise SystemExit(application.exec())
"""


@posix_only
@exhaustive
def test_a_frozen_terminal_holds_up_no_warning_and_a_signal_ends_a_series_unasked():
    with subprocess.Popen([sys.executable, "-c", SERIES_ON_A_FROZEN_TERMINAL]) as program:
        try:
            wait_until(lambda: RUN.exists() and len(labapp.open_run(RUN)), 40)
            RUN.unlink()
            wait_until(Path("run-continued.h5").exists)
            program.send_signal(signal.SIGTERM)
            assert program.wait(20) == 0
        finally:
            program.kill()
    assert [curve.outcome for curve in labapp.open_run("run-continued.h5")] == ["stopped"]


@exhaustive
def test_a_frozen_window_stops_no_limit_check(user):
    window = ready(user, limits={"temperature": 60})
    source = start_long_sweep(user, window)
    # From here on the window's thread handles no event.
    window.station.bench.simulator.sky.temperature = 90
    wait_until(lambda: not source.output_on and not window.keeper.is_writing(RUN))
    assert labapp.open_run(RUN).curve(1).outcome == "error"
    assert window.station.busy
