"""The fit on real measurements, against optima that others found."""

import csv

import numpy as np
import pytest
from support import ROOT, public_data, two_columns

import labapp

CLASSICS = ["rtc_france", "photowatt_pwp201", "stm6_40_36", "sharp_nd_r250a5", "stp6_120_36"]


@pytest.mark.parametrize("name", CLASSICS)
def test_classic_curves_reach_the_best_known_rmse(name):
    with public_data("benchmarks/refit_here.csv").open() as file:
        best = {row["form"]: float(row["rmse_A"]) for row in csv.DictReader(file) if row["curve"] == name}
    voltage, current = two_columns(f"benchmarks/{name}.csv")
    assert labapp.fit_curve(voltage, current).rmse == pytest.approx(best["true_current"], rel=1e-5)
    assert labapp.fit_curve(voltage, current, implicit=True).rmse_implicit == pytest.approx(
        best["implicit"], rel=1e-5
    )


def test_shipped_pwp201_example():
    voltage, current = np.loadtxt(ROOT / "examples/pwp201.csv", delimiter=",", skiprows=2, encoding="utf-8").T
    fit = labapp.fit_curve(voltage, current)
    assert fit.points == 21
    assert fit.rmse == pytest.approx(0.001645, rel=5e-4)
    assert fit.parameters.as_tuple() == pytest.approx(
        (1.032968, 1.221523e-6, 1.380828, 655.7127, 1.232982), rel=1e-3
    )
