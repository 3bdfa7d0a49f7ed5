"""A cell is measured in the window with no datasheet, no sensor and no file."""

from pathlib import Path

import pytest

import labapp

NO_SENSORS = {"irradiance": None, "temperature": None}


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


def test_a_device_is_chosen_from_the_benchs_list(user):
    window = user.open(Path("run.h5"))
    user.use_bench("sim-pixels")
    window.measure.cell.set("device", "B3")
    window.measure.sweep.set("points", 10)
    user.click(window.controls.start)
    user.settle()
    (curve,) = labapp.open_run("run.h5")
    assert (curve.device, curve.area) == ("B3", 0.16)
