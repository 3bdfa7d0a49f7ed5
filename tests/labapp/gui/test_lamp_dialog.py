"""Setting the lamp, and finding the spectral mismatch, in the window."""

from pathlib import Path

import pytest
from support import simulated_source


@pytest.mark.exhaustive
def test_the_lamp_is_set_and_the_next_curve_has_it(user, monkeypatch):
    monkeypatch.setattr("labapp.acquisition.lamp.setting.READING_INTERVAL", 0.02)
    window = user.open()
    bench = user.use_bench("sim-lamp")
    dialog = window.measure.set_lamp()
    user.click(dialog.start_button)
    user.wait(lambda: dialog.figure.text().startswith("0.98"))
    assert window.station.output == "on"
    user.click(dialog.accept_button)
    user.settle()
    assert "was set to 0.98" in window.measure.lamp.text()

    user.click(dialog.start_button)
    user.wait(lambda: dialog.figure.text().startswith("0.98"))
    dialog.close()
    user.settle()
    assert simulated_source(bench).high_impedance

    Path("lamp.csv").write_text("nm,irradiance\n300,1\n1200,1.3\n")
    Path("eqe.csv").write_text("nm,EQE\n350,0\n400,0.9\n1000,0.9\n1050,0\n")
    Path("cell.csv").write_text("nm,EQE\n350,0\n400,0.9\n1020,0.9\n1070,0\n")
    finder = window.measure.find_mismatch()
    for form, name in zip(finder.forms, ("lamp.csv", "eqe.csv", "cell.csv"), strict=True):
        form.set("file", name)
    user.click(finder.compute_button)
    user.settle()
    factor = finder.found.spectral_mismatch
    assert 0.95 < factor < 0.99  # the lamp is rich in infrared, which only the reference sees
    user.click(finder.use_button)
    window.measure.sweep.set("points", 25)
    user.measure()
    assert window.measure.live.fit.irradiance == pytest.approx(985 * factor, rel=3e-3)
    assert f"M = {factor:.3f}"[:-1] in window.measure.live.verdict.text()
