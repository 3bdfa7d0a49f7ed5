"""A current density with no area must never pass for a current."""

from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader
from support import true_curve

import labapp
from labapp.analysis.fit import analyse_pooled

AREA = 1e4  # cm²


@pytest.fixture
def density():
    voltage, current = true_curve()
    conditions = {"irradiance": np.full(100, 1000.0), "temperature": np.full(100, 25.0)}
    return labapp.Curve(voltage, current / AREA, is_density=True, **conditions)


@pytest.fixture
def run(density):
    with labapp.open_run("run.h5", "a") as opened:
        for gain in (1.0, 1.001, 0.999):
            curve = opened.add_curve(replace(density, current=gain * density.current))
            opened.add_fit(curve.number, labapp.analyse(curve))
    return "run.h5"


@pytest.mark.parametrize("area", [None, AREA])
def test_pooled_densities_take_the_area_as_one_curve_does(density, area):
    alone, pooled = labapp.analyse(density, area=area), analyse_pooled([density, density], area=area)
    assert (pooled.area, pooled.is_density) == (area, area is None)
    for name in ("isc", "jsc", "efficiency"):
        assert getattr(pooled, name) == pytest.approx(getattr(alone, name), rel=1e-4)


def test_info_lists_a_power_density(cli, run):
    assert cli("info", run).out.count("mW/cm²") == 3


def test_the_mean_of_corrected_densities_is_a_density(cli, run):
    assert "mW/cm², standard deviation" in cli("correct", run).out


@pytest.mark.exhaustive
def test_a_run_report_spans_power_densities(run):
    (path,) = labapp.write_report(run, "report.pdf")
    assert "mW/cm² to " in PdfReader(path).pages[0].extract_text()
