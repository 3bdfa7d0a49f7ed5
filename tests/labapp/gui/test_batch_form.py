"""A day's work on a list of devices, with no file written."""

from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication
from slow_cells import hold_of

import labapp
from labapp.acquisition.plans.steps.steady import SteadyStep
from labapp.analysis.steady_state import steady_state
from labapp.gui.batch.device_table import KEYS
from labapp.gui.batch.progress import BatchProgress

QUICK_SCANS = {"points": 20, "scan_rate": "", "direction": "reverse"}


def paste(dialog, text, row=0, key="name"):
    QApplication.clipboard().setText(text)
    dialog.table.setCurrentCell(row, KEYS.index(key))
    dialog.buttons["Paste"].click()


def open_batch(window, **fields):
    window.measure.modes.setCurrentWidget(window.measure.batch)
    for key, value in (QUICK_SCANS | fields).items():
        window.measure.batch.form.set(key, value)
    return window.measure.batch


def states(batch):
    return {name: state for name, state, *_ in batch.progress.table.rows()}


@pytest.mark.exhaustive
def test_a_list_is_pasted_mended_generated_saved_and_remembered(user, qtbot):
    window = user.open()
    dialog = window.measure.batch.edit_devices()
    table = dialog.table
    paste(dialog, "Pixel\tBatch\tArea (mm²)\tCompliance (A)\na\tx\t16\t0,02\nb\t\tbig\t0,02\n")
    bad = table.item(1, KEYS.index("area"))
    assert "Row 2: The area takes a number" in dialog.message.text()
    assert "big" in bad.toolTip() and bad.background().style() != Qt.BrushStyle.NoBrush

    for key in ("area", "group"):
        table.setCurrentCell(0, KEYS.index(key))
        user.click(dialog.buttons["Fill down"])
    paste(dialog, "1,2\n1,3\n", key="max_voltage")
    table.setCurrentCell(2, 0)
    qtbot.keyClicks(table, "A")
    qtbot.keyClick(table.findChild(type(window.measure.answer)), Qt.Key.Key_Return)
    user.wait(lambda: "Two devices are named A" in dialog.message.text())
    user.click(dialog.buttons["Undo"])
    dialog.generator.fill({"substrates": 2, "pixels": 1, "area": "0.09"})
    user.click(dialog.add)
    expected = [
        labapp.Device(name="a", group="x", area=0.16, max_voltage=1.2, current_limit=0.02),
        labapp.Device(name="b", group="x", area=0.16, max_voltage=1.3, current_limit=0.02),
        labapp.Device(name="S1-1", substrate="S1", area=0.09, max_voltage=1.2, current_limit=0.02),
        labapp.Device(name="S2-1", substrate="S2", area=0.09, max_voltage=1.2, current_limit=0.02),
    ]
    assert window.measure.devices.devices() == expected
    assert window.measure.cell.device is None  # a list does not take over the next sweep

    dialog.save_file(Path("list"))
    user.click(dialog.buttons["Clear"])
    dialog.open_file(Path("list.csv"))
    window.close()
    assert user.open().measure.devices.devices() == expected


@pytest.mark.exhaustive
def test_with_no_switch_the_operator_is_asked_and_a_stopped_batch_is_resumed(user):
    window = user.open()
    user.use_bench("sim-smu")
    batch = open_batch(window, dark=False)
    user.measure()
    assert "list of devices is empty" in window.banner.text()
    paste(batch.edit_devices(), "a\nb\n")

    def wait_for_request(name):
        user.wait(
            lambda: (
                window.measure.question.isVisible() and f"Connect {name}" in window.measure.question.text()
            )
        )

    user.click(window.controls.start)
    wait_for_request("a")
    window.measure.reply()
    wait_for_request("b")
    assert batch.progress.now.text() == "Measuring b, 2 of 2"
    user.click(window.controls.stop)
    user.settle()
    assert states(batch) == {"a": "done", "b": "stopped"} and batch.resume.isChecked()

    user.click(window.controls.start)
    wait_for_request("b")
    window.measure.reply()
    user.settle()
    assert states(batch) == {"a": "done", "b": "done"} and not batch.resume.isChecked()
    assert [curve.device for curve in labapp.open_run(window.document.path)] == ["a", "b"]

    window.measure.modes.setCurrentIndex(0)
    window.measure.cell.set("device", "a")
    window.measure.sweep.set("points", 10)
    user.measure()
    assert labapp.open_run(window.document.path).curve(3).device == "a"


@pytest.mark.exhaustive
def test_a_batch_of_pixels_with_everything_ticked(user):
    window = user.open()
    user.use_bench("sim-pixels", switch={"settling_time": 0.0}, shutter={"settling_time": 0.0})
    batch = open_batch(window, soak=0.01, dark=True, then="track", duration=0.1, count=2)
    dialog = batch.edit_devices()
    dialog.table.replace_rows([row for row in dialog.table.rows() if row["name"] in ("A1", "A4", "B1", "B2")])
    user.click(batch.check_button)
    user.settle()
    assert "16 curves" in batch.message.text()
    user.measure()
    assert states(batch) == {"A1": "done", "A4": "open", "B1": "done", "B2": "shorted"}
    run = labapp.open_run(window.document.path)
    one_round = [("A1", False), ("A1", True), ("B1", False), ("B1", True)]
    assert [(curve.device, curve.dark) for curve in run] == 2 * one_round
    assert [hold.device for hold in run.holds()] == ["B1", "B1"]
    assert not window.banner.text()


@pytest.mark.exhaustive
def test_a_plan_from_a_file_tells_which_device_it_is_on(user):
    window = user.open()
    Path("plan.toml").write_text(
        'bench = "sim-smu"\ndevices = [{name = "a"}]\n[[steps]]\ndo = "each"\nsteps = [{do = "log", duration = 60}]'
    )
    window.open_files([Path("plan.toml")])
    user.click(window.controls.start)
    user.wait(window.measure.question.isVisible)
    window.measure.reply()
    user.wait(lambda: window.measure.plans.message.text() == "Now: log on a, 1 of 1.")
    user.click(window.controls.stop)
    user.settle()
    assert window.measure.plans.message.text() == "The plan was stopped."


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"points": 1}, "“Points” must be above 1"), ({"dark": True}, "A load cannot drive")],
)
def test_a_mistake_in_the_form_is_told_in_its_own_words(user, fields, cause):
    window = user.open()
    paste(open_batch(window, **fields).edit_devices(), "a")
    user.measure()
    assert window.banner.text().startswith(cause)


@pytest.mark.exhaustive
def test_a_list_replaces_a_file_only_with_the_tick(user):
    dialog = user.open().measure.batch.edit_devices()
    Path("list.csv").write_text("Name\na\n")
    dialog.open_file(Path("list.csv"))
    paste(dialog, "b", row=1)
    dialog.save_file(Path("list.csv"))
    assert "Replace an existing file" in dialog.message.text() and len(labapp.load_devices("list.csv")) == 1
    user.click(dialog.overwrite)
    dialog.save_file(Path("list.csv"))
    assert len(labapp.load_devices("list.csv")) == 2 and not dialog.overwrite.isChecked()


def test_a_batch_takes_a_pre_bias_and_a_current_to_stop_at(user):
    window = user.open()
    window.measure.choose_bench("sim-pixels")
    batch = open_batch(window, contact=False, dark=True, pre_bias_time=2, pre_bias=0, stop_current=3)
    (each,) = batch.plan(window.measure.bench_settings, {}).steps
    assert [(step.pre_bias_time, step.pre_bias, step.stop_current) for step in each.steps] == [
        (2, 0, 0.003),
        (None, None, 0.003),
    ]


def test_columns_that_are_not_used_are_named_in_the_dialog(user, caplog):
    dialog = user.open().measure.batch.edit_devices()
    paste(dialog, "Name\tGroup\tColour\na\tx\tred\n")
    assert "1 device" in dialog.message.text() and "not used: Colour" in dialog.message.text()
    Path("list.csv").write_text("Name,Group,Shelf\na,x,3\n")
    dialog.open_file(Path("list.csv"))
    assert "not used: Shelf" in dialog.message.text() and "not used" not in caplog.text


@pytest.mark.exhaustive
def test_the_table_shows_each_devices_stabilised_result(qtbot):
    progress = BatchProgress()
    qtbot.addWidget(progress)
    progress.begin([labapp.Device(name=name) for name in "abc"])
    settings = SteadyStep().model_dump()
    time = 1e9 + np.arange(200.0)
    for name, current in (("a", np.full(200, 0.0032)), ("b", np.linspace(0.0032, 0.002, 200))):
        hold = hold_of(
            time, 1.0, current, 1000, device=name, area=0.16, settings=settings, outcome="complete"
        )
        progress.take([labapp.events.SteadyStateFound(steady_state(hold))])
    settled, drifting, unmeasured = (row[-1] for row in progress.table.rows())
    assert float(settled.removesuffix("%")) == 20 and drifting.endswith("?") and not unmeasured
