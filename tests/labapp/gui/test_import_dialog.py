import threading
from pathlib import Path

import pytest
from cell_files import PMP, cell_file, stating
from PyQt6.QtCore import Qt

import labapp
from labapp.exchange.many.outcomes import read_item


def test_typed_values_fill_gaps_and_leave_what_other_files_state(user):
    window = user.open(Path("run.h5"))
    dialog = window.import_files([cell_file("bare.csv"), cell_file("full.csv", 1, above=stating())])
    dialog.stated.set("irradiance", 625)
    user.settle()
    user.click(dialog.import_button)
    user.wait(lambda: window.document.shown)
    bare, full = map(labapp.analyse, labapp.open_run("run.h5"))
    assert (bare.irradiance, full.irradiance) == (625, 1000)
    assert full.efficiency == pytest.approx(PMP / 0.1, rel=1e-3)


@pytest.mark.exhaustive
def test_a_folder_is_walked_through_answered_and_imported_once(user):
    cell_file("data/a_full.csv", above=stating())
    for seed in (1, 2):
        cell_file(f"data/b_odd{seed}.csv", seed, heading="Voltage (V),Current", scale=1e6)
    cell_file("data/c_density.csv", 3, heading="Voltage (V),J (A/cm2)")
    Path("data/notes.txt").write_text("The lamp was changed on Monday.")
    window = user.open(Path("run.h5"))
    dialog = window.open_files([Path("data")])
    own, preview = dialog.own, dialog.preview

    def select(place):
        user.settle()
        dialog.files.setCurrentCell(place, 0)
        user.settle()

    select(3)
    outcomes = ["Read", "Needs an answer", "Needs an answer", "Read, 1 warning", "Not curves"]
    assert [row[1] for row in dialog.files.rows()] == outcomes
    assert preview.plot.getAxis("left").labelText == "Current density"
    assert "“Area”" in preview.warnings.text() and preview.text.toPlainText().startswith("Voltage (V),J")
    dialog.files.item(3, 0).setCheckState(Qt.CheckState.Unchecked)

    select(1)
    assert (
        own.question.isVisible()
        and "“Current unit”" in own.question.text()
        and "--" not in own.question.text()
    )
    assert own.reading.inputs["current_unit"].itemText(1) == dialog._rows[1].item.report.choices[0]
    own.reading.set("current_unit", "uA")
    user.click(own.like_button)
    own.formats.setEditText("Our tester")
    user.click(own.save_button)
    assert labapp.saved_formats() == {"Our tester": {"current_unit": "uA"}}

    select(0)
    assert own.overrides() == {} and own.values.inputs["area"].placeholderText() == "1 cm²"
    assert not own.formats.currentText()  # this file is not read by it
    own.values.set("area", 2)
    user.settle()
    assert preview.warnings.text() == "The area given, 2 cm², replaces the file's 1 cm²."
    user.click(dialog.import_button)
    user.wait(lambda: window.document.shown)
    assert window.banner.text().startswith(
        "Imported 3 curves from 3 files, 1 with warnings. Left out: 1 file"
    )
    fits = [labapp.analyse(curve) for curve in labapp.open_run("run.h5")]
    assert [fit.area for fit in fits] == [2, None, None]
    assert [fit.pmp for fit in fits] == pytest.approx([PMP] * 3, rel=1e-3)

    dialog = window.import_files([Path("data/b_odd2.csv")])
    select(0)
    dialog.own.use_format("Our tester")
    user.settle()
    assert dialog.files.rows() == [["b_odd2.csv", "Already imported", "0 of 1"]]
    user.click(dialog.import_button)
    user.settle()
    assert "nothing new" in dialog.message.text()
    user.click(dialog.own.again)
    user.settle()
    assert dialog.message.text() == "To import: 1 curve from 1 file."


def test_reading_runs_in_the_background_and_can_be_stopped(user, monkeypatch):
    gate, read = threading.Event(), []

    def slowly(file, *rest):
        read.append(threading.current_thread())
        gate.wait(30)
        return read_item(file, *rest)

    monkeypatch.setattr("labapp.gui.imports.rows.read_item", slowly)
    dialog = user.open(Path("run.h5")).import_files([cell_file(f"{seed}.csv", seed) for seed in range(3)])
    user.wait(lambda: read)
    user.click(dialog.stop_button)
    gate.set()
    dialog.job.wait()
    assert len(read) == 1 and read[0] is not threading.main_thread()
    dialog.refresh()
    user.settle()
    assert len(read) == dialog.files.rowCount() == 3
