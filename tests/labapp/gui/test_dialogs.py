from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from support import true_curve, true_points

import labapp
from labapp.core.paths import user_settings
from labapp.gui.dialogs.importing import ImportDialog
from labapp.presentation.rating_tables import CORRECTION_HEADER
from labapp.settings.bench import load_bench


@pytest.mark.exhaustive
def test_a_bench_is_set_up_tested_and_used_without_a_file(user, monkeypatch):
    searches = []

    def find_instruments():
        searches.append(1)
        return ["ASRL7::INSTR"]

    monkeypatch.setattr("drivers.transport.discovery.find_instruments", find_instruments)
    window = user.open(Path("run.h5"))
    dialog = window.measure.set_up_bench()
    dialog.source.set("model", "2450")
    dialog.general.fill({"name": "lab 2", "module": "Si-cell-4cm2", "simulated": True})
    dialog.sensors["irradiance"].set("kind", "thermopile")
    user.click(dialog.test_button)
    assert "needs its sensitivity" in dialog.message.text()
    dialog.sensors["irradiance"].set("sensitivity", "12,5")
    user.click(dialog.test_button)
    user.settle()
    assert dialog.message.text() == "Every instrument answers."
    assert not searches
    user.click(dialog.search_button)
    user.settle()
    assert dialog.source.inputs["address"].itemText(0) == "ASRL7::INSTR"
    user.click(dialog.save_button)
    assert load_bench("lab 2").sensors["irradiance"].sensitivity == 12.5
    window.measure.sweep.set("points", 20)
    user.measure()
    assert "2450" in labapp.open_run("run.h5").curve(1).setup["instruments"]["source"]


def test_editing_a_bench_keeps_what_the_dialog_does_not_show(user):
    folder = user_settings() / "benches"
    folder.mkdir(parents=True)
    text = '[source]\nmodel = "2400"\nterminals = "rear"  # the fixture\n[sensors.air]\nkind = "pt100"\n'
    (folder / "own.toml").write_text(text)
    window = user.open()
    window.measure.choose_bench("own", "SW255")
    dialog = window.measure.set_up_bench()
    dialog.limits.set("current", 0.5)
    dialog.source.set("baud_rate", "auto")
    user.click(dialog.save_button)
    assert load_bench("own").source.baud_rate == "auto"
    assert 'terminals = "rear"  # the fixture' in (folder / "own.toml").read_text()
    assert (list(load_bench("own").sensors), load_bench("own").limits.current) == (["air"], 0.5)
    assert window.measure.module.currentText() == "SW255"
    user.wait(lambda: window.station.bench is None)
    assert not window.controls.simulated.isVisible()
    assert "simulated" not in window.document.path.name


def test_a_module_is_found_or_entered(user):
    window = user.open()
    dialog = window.measure.find_module()
    dialog.words.setText("canadian cs6k 275m")
    user.settle()
    dialog.names.setCurrentRow(0)
    user.click(dialog.use_button)
    assert "CS6K" in window.measure.module.currentText()

    dialog = window.measure.find_module()
    user.settle()
    for key, text in {
        "name": "ours",
        "isc": "8,2",
        "voc": 33,
        "imp": 9,
        "vmp": 26,
        "beta_voc": "-0.3 %/K",
    }.items():
        dialog.form.set(key, text)
    assert "imp" in dialog.message.text().lower()
    dialog.form.set("imp", 7.6)
    assert "197.6 W" in dialog.message.text()
    user.click(dialog.use_button)
    assert labapp.load_module(window.measure.module.currentText()).beta_voc == pytest.approx(-0.099)


@pytest.mark.exhaustive
def test_a_dropped_file_is_previewed_and_imported(user):
    voltage, current = true_curve()
    np.savetxt("other.csv", np.c_[voltage, 1e3 * current], delimiter=",", header="U (V),I", comments="")
    window = user.open()
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(Path("other.csv").absolute()))])
    window.dropEvent(
        QDropEvent(
            QPointF(),
            Qt.DropAction.CopyAction,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
    )
    dialog = window.findChild(ImportDialog)
    dialog.stated.set("current_unit", "mA")
    user.settle()
    assert dialog.preview.plot.traces[0].y == pytest.approx(current)
    user.click(dialog.import_button)
    user.wait(lambda: window.document.shown)
    assert window.document.shown.fit.pmp == pytest.approx(true_points()["pmp"], rel=1e-3)
    assert window.document.path.stem.endswith("imported")


@pytest.mark.exhaustive
def test_correct_characterise_export_and_report(user):
    window = user.open(Path("run.h5"))
    assert window.open_task("ExportDialog") is None
    sensors = {name: {"interval": 0.01, "response_time": 0.0} for name in ("irradiance", "temperature")}
    bench = user.use_bench(sensors=sensors)
    window.measure.sweep.set("points", 30)
    sky = bench.simulator.sky
    for irradiance, temperature in [(700, 25), (900, 25), (700, 50), (900, 50), (800, 40), (800, 30)]:
        sky.irradiance = irradiance
        sky.temperature = temperature
        user.wait(
            lambda: (
                abs(bench.condition("irradiance") - sky.irradiance)
                + abs(bench.condition("temperature") - sky.temperature)
                < 0.5
            )
        )
        user.measure()

    def run(name, /, **values):
        dialog = window.open_task(name)
        for key, value in values.items():
            dialog.form.set(key, value)
        user.click(dialog.run_button)
        user.settle()
        return dialog

    corrected = [
        float(row[CORRECTION_HEADER.index("Pmp")].split()[0])
        for row in run("CorrectDialog", output="stc.h5").table.rows()
    ]
    assert len(labapp.open_run("stc.h5")) == 6
    run("CharacteriseDialog", name="rated")
    assert corrected == pytest.approx([labapp.load_module("rated").pmp] * 6, rel=5e-3)
    run("ExportDialog", format="json")
    assert len(labapp.read_curves("run.json")) == 6
    assert "exists" in run("ExportDialog", format="json").message.text()
    assert "logo cannot be used" in run("ReportDialog", logo="absent.png").message.text()
    run("ReportDialog", laboratory="Lab One", customer="Roofs")
    again = window.open_task("ReportDialog").form
    assert (again.text("laboratory"), again.text("customer")) == ("Lab One", "")
    assert Path("run.pdf").read_bytes().startswith(b"%PDF")
