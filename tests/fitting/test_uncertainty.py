import math

import numpy as np
import pytest
from scipy.signal import lfilter
from support import MODULE, true_curve, true_points

import labapp
from fitting.models.single_diode import PARAMETER_NAMES


@pytest.mark.parametrize(
    ("voltage_noise", "correlation", "least"),
    [
        (0, 0, 0.92),
        pytest.param(0.03, 0, 0.92, marks=pytest.mark.exhaustive),
        pytest.param(0, 0.7, 0.9, marks=pytest.mark.exhaustive),
    ],
)
@pytest.mark.exhaustive
def test_intervals_hold_the_truth_95_times_in_100(voltage_noise, correlation, least):
    random, (voltage, current) = np.random.default_rng(0), true_curve()
    truth = dict(zip(PARAMETER_NAMES, MODULE, strict=True)) | {"pmp": true_points()["pmp"]}
    hits = []
    for _ in range(1000):
        noise = lfilter([1], [1, -correlation], random.normal(0, 0.009, 130))[30:]
        fit = labapp.fit_curve(voltage + random.normal(0, voltage_noise, 100), current + noise)
        hits.append([low <= truth[name] <= high for name, (low, high) in fit.intervals.items()])
    assert least <= np.mean(hits, axis=0).min()
    assert np.mean(hits, axis=0).max() <= 0.98


@pytest.mark.exhaustive
def test_correlations_are_those_of_repeated_fits():
    fits = [labapp.fit_curve(*true_curve(noise=5e-4, seed=seed)) for seed in range(500)]
    found = np.array([fit.parameters.as_tuple() for fit in fits])
    found[:, 1] = np.log(found[:, 1])
    assert np.median([fit.correlations for fit in fits], axis=0) == pytest.approx(
        np.corrcoef(found.T), abs=0.12
    )


def test_an_undetermined_shunt_has_a_one_sided_interval():
    fit = labapp.fit_curve(*true_curve((9.0, 2e-10, 0.3, 1e6, 1.55), noise=2e-3))
    low, high = fit.intervals["resistance_shunt"]
    assert (300 < low < 1e6, high) == (True, math.inf)
    assert "resistance_shunt_undetermined" in fit.flags
