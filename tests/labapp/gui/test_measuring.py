import signal
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from PyQt6.QtCore import Qt
from support import posix_only, simulated_source, wait_until

import labapp
from drivers.errors import LinkError
from drivers.sim.server import Fault
from labapp.presentation.numbers import format_value


def drawn(plot, label="measured"):
    return sum(trace.x.size for trace in plot.traces if trace.label.startswith(label))


@pytest.fixture
def sweeping(user):
    """A window in the middle of a long sweep, and its bench."""
    window = user.open(Path("run.h5"))
    bench = user.use_bench(source={"settling_time": 0.02, "timeout": 0.3})
    window.measure.sweep.set("points", 2000)
    user.click(window.controls.start)
    user.wait(lambda: drawn(window.measure.live.current_plot) >= 10)
    assert simulated_source(bench).output_on
    assert "OUTPUT ON" in window.controls.output.text()
    return window, bench


def test_one_click_gives_a_fitted_compared_and_saved_curve(user):
    window = user.open()
    live, sizes, rows = window.measure.live, set(), set()
    user.wait(lambda: drawn(live.current_plot, "expected at 860 W/m², 44 °C"))
    assert window.controls.simulated.isVisible()
    user.click(window.controls.start)

    def is_finished():
        sizes.add(drawn(live.current_plot))
        rows.update(row[0] for row in live.table.rows())
        return not window.station.busy

    user.wait(is_finished)
    user.settle()
    assert len(sizes) > 5
    assert max(sizes) == 100
    assert "fit so far" in rows
    assert str(window.document.path) in window.place.text()
    with h5py.File(window.document.path) as file:
        assert live.table.rows()[1][3] == format_value("resistance_series", file["fits/resistance_series"][0])
    assert live.table.rows()[0][0] == "expected if healthy"
    assert drawn(live.current_plot, "its 95 % band")
    assert all(words in live.expectation.text() for words in ("outside the band", "is taken as"))
    assert window.controls.readings["temperature"].text() == "44.0 °C"
    assert window.controls.output.text() == "Output off"


@pytest.mark.parametrize("way", ["button", "Esc", "Esc in a dialog", "closing"])
def test_stopping_switches_off_and_keeps_the_points(user, qtbot, sweeping, way):
    window, bench = sweeping
    if way == "button":
        user.click(window.controls.stop)
    elif way == "closing":
        assert window.close()
    else:
        target = window if way == "Esc" else window.measure.find_module()
        target.activateWindow()
        user.wait(target.isActiveWindow)
        qtbot.keyClick(target, Qt.Key.Key_Escape)
    user.settle()
    assert not simulated_source(bench).output_on
    (curve,) = labapp.open_run("run.h5")
    assert curve.outcome == "stopped"
    assert 10 <= curve.points < 2000


@pytest.mark.exhaustive
def test_a_fault_is_told_in_place_and_the_next_start_works(user, sweeping):
    window, bench = sweeping
    bench.simulator.servers["source"].inject(Fault.PROTECTION_TRIP)
    user.settle()
    assert not simulated_source(bench).output_on
    assert window.banner.isVisible()
    assert "DL3021" in window.banner.text()
    assert "ON" not in window.controls.output.text()
    window.measure.sweep.set("points", 20)
    user.measure()
    assert [curve.outcome for curve in labapp.open_run("run.h5")] == ["error", "complete"]
    assert not window.banner.isVisible()


@pytest.mark.patient
def test_the_lamp_warns_while_switching_off_waits_out_a_stall(user, sweeping, monkeypatch):
    window, bench = sweeping
    monkeypatch.setattr("drivers.source._WARNING_DELAY", 0.05)
    monkeypatch.setattr(bench.source, "OFF_PATIENCE", 100.0)
    server = bench.simulator.servers["source"]
    server.stall()
    try:
        user.wait(lambda: "OUTPUT MAY BE ON" in window.controls.output.text())
        user.wait(lambda: any("Still trying" in row.message.text() for row in window.notices.rows))
        assert window.station.busy
    finally:
        server.revive()
    user.settle()
    assert not simulated_source(bench).output_on
    assert "ON" not in window.controls.output.text()


@pytest.mark.parametrize("way", ["stop", "confirm"])
def test_an_output_that_may_be_on_is_shown_until_it_is_known_off(user, sweeping, monkeypatch, way):
    window, bench = sweeping

    def unreachable(_):
        raise LinkError("No answer.")

    with monkeypatch.context() as patch:
        patch.setattr("labapp.acquisition.bench.open_bench", unreachable)
        bench.simulator.servers["source"].inject(Fault.DEAD_LINK)
        user.settle()
        assert "MAY BE ON: test" in window.controls.output.text()
        assert not window.close()
        assert "at the instrument" in window.banner.text()
        user.click(window.controls.stop)
        user.wait(lambda: "front panel. No answer." in window.banner.text())
        assert "MAY BE ON" in window.controls.output.text()
    user.click(getattr(window.controls, way))
    user.wait(lambda: window.controls.output.text() == ("Output off" if way == "stop" else "Not connected"))


def test_an_overflow_leaves_the_axes_alone(user, sweeping):
    window, bench = sweeping
    plot, source = window.measure.live.current_plot, bench.simulator.servers["source"]
    for _ in range(4):
        source.inject(Fault.OVERFLOW)
        before = drawn(plot)
        user.wait(lambda before=before: drawn(plot) > before + 2)
    user.click(window.controls.stop)
    user.settle()
    assert (labapp.open_run("run.h5").curve(1).status & 2).any()
    (left, right), (low, high) = plot.viewRange()
    assert -5 < left < right < 40 and -2 < low < high < 10


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("points", "many", "Points takes a whole number"),
        ("points", "1", "points"),
        ("every", "1,000", "1000 or 1.000"),
    ],
)
@pytest.mark.exhaustive
def test_a_mistake_starts_nothing(user, key, text, words):
    window = user.open(Path("run.h5"))
    window.measure.sweep.set(key, text)
    user.measure()
    assert words in window.banner.text()
    assert not Path("run.h5").exists()


@pytest.mark.exhaustive
def test_a_plan_is_checked_run_and_followed(user):
    window = user.open(Path("run.h5"))
    user.use_bench()
    Path("plan.toml").write_text(
        'bench = "test"\nsteps = [{do = "ask", message = "<b>Ready?"},'
        ' {do = "repeat", count = 2, steps = [{do = "sweep", points = 20}]}]'
    )
    window.open_files([Path("plan.toml")])
    measure = window.measure
    user.click(measure.plans.check_button)
    user.settle()
    assert "2 curves" in measure.plans.message.text()
    user.click(window.controls.start)
    user.wait(measure.question.isVisible)
    assert (measure.question.text(), measure.plans.steps.currentRow()) == ("<b>Ready?", 0)
    measure.answer.setText("yes")
    measure.reply()
    user.settle()
    assert (measure.plans.steps.currentRow(), len(labapp.open_run("run.h5"))) == (2, 2)
    assert "Ready? yes" in measure.log.toPlainText()


@pytest.mark.exhaustive
def test_settings_and_recent_runs_are_remembered(user):
    window = user.open(Path("run.h5"))
    window.measure.choose_bench("sim-smu")
    window.measure.sweep.set("points", 37)
    window.menus.actions["Dark theme"].trigger()
    dark = window.menus.actions["Dark theme"].isChecked()
    window.close()
    again = user.open()
    assert (again.measure.bench.currentText(), again.measure.module.currentText()) == (
        "sim-smu",
        "Si-cell-4cm2",
    )
    assert again.measure.sweep.text("points") == "37"
    assert again.menus.actions["Dark theme"].isChecked() == dark
    assert again.preferences.recent == [Path("run.h5").absolute()]


@posix_only
@pytest.mark.exhaustive
def test_a_signal_ends_the_program_in_good_order():
    script = (
        "from labapp.gui import app; from pathlib import Path; application, window = app.start(Path('run.h5'));"
        "window.measure.sweep.set('points', 2000); window.start(); raise SystemExit(application.exec())"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as program:
        try:
            wait_until(lambda: Path("run.h5").exists() and len(labapp.open_run("run.h5")), 40)
            program.send_signal(signal.SIGTERM)
            assert program.wait(20) == 0
        finally:
            program.kill()
    assert labapp.open_run("run.h5").curve(1).outcome == "stopped"


def test_a_source_that_will_not_switch_off_on_connecting_is_shown(user, monkeypatch):
    def stuck(_):
        raise labapp.OutputMayBeOnError("It still reports its output on.")

    window = user.open()
    user.wait(lambda: window.station.bench)
    monkeypatch.setattr("labapp.acquisition.bench.open_bench", stuck)
    window.measure.choose_bench("sim-smu")
    user.wait(window.banner.isVisible)
    assert "MAY BE ON: sim-smu" in window.controls.output.text()


@pytest.mark.exhaustive
def test_repeated_sweeps_end_with_their_mean(user):
    window = user.open(Path("run.h5"))
    user.use_bench()
    measure = window.measure
    measure.sweep.set("points", 20)
    measure.sweep.set("count", 2)
    user.measure()
    repeats = labapp.mean_of_sweeps(labapp.read_curves("run.h5"))
    text = measure.live.mean.text()
    assert text.startswith("Mean of 2 sweeps")
    assert f"{repeats.stc.values['pmp']:.1f} ±" in text
    measure.sweep.set("count", 1)
    user.measure()
    assert not measure.live.mean.isVisible()
