"""The fit on real measurements, against optima that others found."""

import csv
import json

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


@pytest.mark.exhaustive
def test_sandia_curves_reach_the_optimum_and_are_not_called_stepped():
    lines = public_data("sandia_mitsubishi/PVsyst_demo.csv").read_text().splitlines()[2:]
    best = two_columns("sandia_mitsubishi/best_rmse.csv")[1]
    fits = [
        labapp.fit_curve(*(line.split(",") for line in lines[3 * k + 1 : 3 * k + 3]))
        for k in range(best.size)
    ]
    assert np.mean([fit.rmse < 1.001 * rmse for fit, rmse in zip(fits, best, strict=True)]) >= 0.999
    assert np.mean(["stepped" in fit.flags for fit in fits]) < 0.01


@pytest.mark.parametrize(
    ("name", "stepped"), [("step1", False), ("step2", True), ("step3", True), ("4K", False), ("5M_1", False)]
)
def test_steps_in_measured_curves(name, stepped):
    assert ("stepped" in labapp.fit_curve(*two_columns(f"cwru_ddiv/IV_{name}.csv")).flags) == stepped


@pytest.mark.parametrize(("case", "limit"), [("case3a", 0.10), ("case3b", 0.03)])
def test_ivcurves_score(case, limit):
    truth = np.loadtxt(public_data(f"ivcurves/{case}.csv"), delimiter=",", skiprows=1)[1:6]
    listed = json.loads(public_data(f"ivcurves/{case}.json").read_text())["IV Curves"]
    fit = labapp.fit_pooled(
        [(c["Voltages"], c["Currents"]) for c in listed], cells=72, temperature=25, weighted=True
    )
    assert np.abs(np.array([*fit.parameters.as_tuple()[:4], fit.ideality]) / truth - 1).sum() < limit
