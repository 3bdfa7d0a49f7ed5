"""Certificates in the set-up dialog, and correcting a calibration in the window."""

import datetime
from pathlib import Path

import pytest

from labapp.core.paths import user_settings
from labapp.settings.bench import load_bench

BENCH = """[source]
model = "2400"
[sensors.irradiance]
kind = "thermopile"
sensitivity = 9.0
accuracy_class = "B"
certificate = { number = "P-1", date = 2020-01-15, interval_months = 12 }
[sensors.temperature]
kind = "pt100"
certificate = { number = "T-1" }
[uncertainty]
other.Wind = { acts_on = "temperature", kelvin = 1.0 }
"""


def test_certificates_are_edited_and_do_not_pass_to_another_sensor(user):
    folder = user_settings() / "benches"
    folder.mkdir(parents=True)
    (folder / "own.toml").write_text(BENCH)
    window = user.open()
    window.measure.choose_bench("own", "SW255")
    dialog = window.measure.set_up_bench()
    page = dialog.calibration
    page.certificates["irradiance"].set("uncertainty_percent", "1,2")
    page.own_terms.set("area_percent", 0.2)
    dialog.sensors["temperature"].set("kind", "pt1000")
    page.accuracy.set("voltage_percent", 0.05)
    user.click(dialog.save_button)
    assert "all four" in dialog.message.text()
    page.accuracy.fill({})
    user.click(dialog.save_button)

    saved = load_bench("own")
    light = saved.sensors["irradiance"]
    assert (light.accuracy_class, light.certificate.uncertainty_percent) == ("B", 1.2)
    assert light.certificate.last_day == datetime.date(2021, 1, 15)
    assert saved.sensors["temperature"].certificate is None
    assert (saved.uncertainty.area_percent, list(saved.uncertainty.other)) == (0.2, ["Wind"])


@pytest.mark.exhaustive
def test_the_shown_curve_and_the_list_follow_a_recalibration(user):
    window = user.open(Path("run.h5"))
    user.use_bench()
    window.measure.sweep.set("points", 20)
    user.measure()
    user.view(window.browse)
    user.wait(lambda: window.document.overview.count)
    before = window.document.shown.fit.irradiance
    dialog = window.open_task("RecalibrateDialog")
    dialog.form.set("gain", 1.02)
    user.click(dialog.run_button)
    user.wait(lambda: "amended" in window.document.shown.fit.flags)
    assert "+2.00 %" in dialog.message.text()
    user.wait(lambda: "amended" in window.document.overview.columns["flags"][0])
    assert window.document.overview.columns["irradiance"][0] == pytest.approx(1.02 * before)
