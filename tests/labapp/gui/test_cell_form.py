"""A cell is measured in the window with no datasheet, no sensor and no file."""

from pathlib import Path

import pytest
from PyQt6.QtWidgets import QApplication

import labapp

NO_SENSORS = {"irradiance": None, "temperature": None}


@pytest.mark.exhaustive
def test_a_cell_is_described_and_measured(user):
    window = user.open(Path("run.h5"))
    user.use_bench("sim-smu", module=None, sensors=NO_SENSORS, simulation={"reversed_polarity": True})
    measure = window.measure
    user.click(window.controls.start)
    assert "fill in the cell's highest voltage" in measure._banner.text()

    measure.cell.fill({"max_voltage": 1.2, "current_limit": 20, "polarity": "inverted"})
    measure.sweep.fill({"points": 20})
    user.click(window.controls.start)
    user.settle()
    assert "no efficiency without the area and the irradiance" in measure.live.verdict.text()

    measure.cell.set("irradiance", 1000)
    measure.sample.set("area", 0.16)
    measure.sweep.fill({"points": 20, "pre_bias": 1.1, "pre_bias_time": 0.01, "stop_current": 2})
    user.click(window.controls.start)
    user.settle()
    assert "Efficiency" in measure.live.summary.text()
    _, curve = labapp.open_run("run.h5")
    assert curve.setup["wiring"] == {"max_voltage": 1.2, "current_limit": 0.02, "polarity": "inverted"}
    assert curve.setup["sweep"]["stop_current"] == pytest.approx(0.002)


@pytest.mark.exhaustive
def test_a_device_is_chosen_from_the_benchs_list(user):
    window = user.open(Path("run.h5"))
    user.use_bench("sim-pixels")
    window.measure.cell.set("device", "B3")
    window.measure.sweep.set("points", 10)
    user.click(window.controls.start)
    user.settle()
    (curve,) = labapp.open_run("run.h5")
    assert (curve.device, curve.area) == ("B3", 0.16)


@pytest.mark.exhaustive
def test_a_cells_fields_are_remembered_and_the_batch_has_the_same_lamp(user):
    window = user.open()
    user.use_bench("sim-smu", module=None, sensors=NO_SENSORS)
    for key, value in {"max_voltage": "1,2", "current_limit": 20, "irradiance": 980}.items():
        window.measure.cell.set(key, value)
    assert window.measure.batch.form.values()["irradiance"] == 980
    window.measure.batch.form.set("irradiance", 990)
    window.close()
    assert user.open().measure.cell.keys() == {
        "max_voltage": 1.2,
        "current_limit": 0.02,
        "polarity": "normal",
        "irradiance": 990,
    }


def test_nothing_is_offered_that_a_listed_pixel_overrules_or_its_bench_lacks(user):
    measure = user.open().measure
    assert measure.live.charts["irradiance"].isVisible() and measure.sample.inputs["area"].isVisible()
    measure.choose_bench("sim-pixels")
    assert not any(chart.isVisible() for chart in measure.live.charts.values())
    assert not measure.sample.inputs["area"].isVisible()
    assert measure.sweep.inputs["max_voltage"].placeholderText() == "1.2, the device's"

    # A slip in the chosen device's row does not hand the next sweep to another.
    measure.cell.set("device", "B3")
    rows = measure.devices.rows
    measure.devices.set_rows([row | {"area": "x"} if row["name"] == "B3" else row for row in rows])
    user.measure()
    assert "B3" in measure._banner.text() and not measure.live.fit
    measure.devices.set_rows(rows)
    assert measure.cell.device.name == "B3"


@pytest.mark.exhaustive
def test_with_every_field_of_a_cell_and_a_warning_the_window_fits_a_small_screen(user):
    window = user.open()
    user.use_bench("sim-smu", module=None, sensors=NO_SENSORS)
    window.measure.devices.set_rows([{"name": "a"}])
    window.banner.warn("A warning.")
    QApplication.processEvents()
    assert window.minimumSizeHint().height() <= 700
