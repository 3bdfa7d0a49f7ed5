"""The two-diode fit, against curves solved by bisection and against published optima."""

import numpy as np
import pytest
from known_two_diodes import (
    MODULE_2,
    NAMES,
    PUBLISHED,
    dark_curve,
    lit_curve,
    random_device,
    thermal,
    true_current,
    true_pmp,
)
from support import mostly_exhaustive, true_curve, two_columns

from fitting.curvefit.fit import fit_curve, fit_pooled
from fitting.errors import InputError

TWO = {"cells": 60, "temperature": 25.0, "model": "two-diode"}
KEY_POINTS = ("isc", "voc", "imp", "vmp", "pmp", "ff")


@pytest.mark.parametrize("case", mostly_exhaustive(PUBLISHED))
@pytest.mark.exhaustive
def test_published_optima_are_reached_within_their_bounds(case):
    name, keywords, best_implicit, best_true = PUBLISHED[case]
    voltage, current = two_columns(f"benchmarks/{name}.csv")
    implicit, true = (fit_curve(voltage, current, implicit=form, **keywords) for form in (True, False))
    assert 1e3 * implicit.rmse_implicit == pytest.approx(best_implicit, rel=2e-6)
    error = true_current(true.parameters.as_tuple(), voltage) - current
    assert 1e3 * np.sqrt(np.mean(error**2)) == pytest.approx(best_true, rel=2e-6)
    for fit in (implicit, true):
        for parameter, (low, high) in keywords.get("bounds", {}).items():
            assert low <= getattr(fit.parameters, parameter) <= high
    if case == "RTC France":
        assert "parameter_at_bound" in true.flags


@pytest.mark.parametrize("options", [{}, {"implicit": True}, {"weighted": True}, {"voltage_range": (10, 37)}])
def test_a_lit_curve_gives_its_parameters_and_keeps_its_key_points(options):
    curve = lit_curve(noise=1e-6)
    fit, single = fit_curve(*curve, **TWO, **options), fit_curve(*curve, 60, 25.0)
    assert fit.parameters.as_tuple() == pytest.approx(MODULE_2, rel=1e-3)
    assert (fit.model_name, fit.ideality, fit.ideality_2) == ("two-diode", pytest.approx(1), pytest.approx(2))
    assert fit.model.pmp == pytest.approx(true_pmp(MODULE_2), rel=1e-5)
    assert fit.verdict == "Good fit; the data justify the second diode."
    assert fit.correlations.shape == (7, 7)
    assert [getattr(fit, name) for name in KEY_POINTS] == [getattr(single, name) for name in KEY_POINTS]
    assert fit.single_diode == fit_curve(*curve, 60, 25.0, **options)


def test_a_dark_curve_is_not_taken_for_its_second_diode_with_less_series_resistance():
    """That is a local optimum, and the nearest to the single diode."""
    fit = fit_curve(*dark_curve(noise=3e-3), **TWO)
    assert fit.parameters.as_tuple() == pytest.approx((0, *MODULE_2[1:]), rel=0.03)


def test_a_dark_curve_gives_free_idealities():
    truth = (9.0, 1e-9, 0.3, 4000.0, 1.1 * thermal(60), 1e-4, 2.6 * thermal(60))
    fit = fit_curve(*dark_curve(truth, noise=1e-5), **TWO, free_ideality=True)
    assert fit.status == "dark"
    assert fit.parameters.as_tuple() == pytest.approx((0, *truth[1:]), rel=2e-3)
    assert (fit.ideality, fit.ideality_2) == pytest.approx((1.1, 2.6), rel=1e-3)


@pytest.mark.parametrize("known", mostly_exhaustive([{}, {"cells": 60}, {"cells": 1, "temperature": 25}]))
def test_without_cells_or_temperature_only_the_ratio_is_assumed(known):
    fit = fit_curve(*lit_curve(noise=1e-6), model="two-diode", **known)
    assert fit.parameters.as_tuple() == pytest.approx(MODULE_2, rel=5e-3)
    assert fit.intervals["nNsVth_2"] == pytest.approx(2 * np.array(fit.intervals["nNsVth"]))
    assert "thermal_voltage_fitted" in fit.flags
    assert ("implausible_ideality" in fit.flags) == (known.get("cells") == 1)


@pytest.mark.parametrize("name", ["nNsVth", "nNsVth_2"])
def test_one_held_nnsvth_stands_for_the_cells_and_the_temperature(name):
    fit = fit_curve(*lit_curve(), model="two-diode", hold={name: MODULE_2[NAMES.index(name)]})
    assert fit.parameters.as_tuple() == pytest.approx(MODULE_2, rel=1e-5)
    assert "thermal_voltage_fitted" not in fit.flags


def test_holds_and_bounds_are_kept_and_only_shared_ones_reach_the_single_diode():
    hold = {"resistance_series": 0.31, "saturation_current": 5.2e-11}
    fit = fit_curve(*lit_curve(noise=1e-3), **TWO, hold=hold, bounds={"resistance_shunt": (0, 300)})
    assert fit.parameters.as_tuple()[1:4] == (5.2e-11, 0.31, pytest.approx(300))
    assert fit.intervals["resistance_series"] == (0.31, 0.31)
    assert "parameter_at_bound" in fit.flags
    assert fit.single_diode.parameters.resistance_series == 0.31
    assert fit.single_diode.parameters.saturation_current > 1e-9


def test_drift_and_outliers_are_handled_as_with_one_diode():
    voltage, _ = lit_curve()
    light = np.linspace(0.98, 1.02, voltage.size)
    current = true_current((9.0 * light, *MODULE_2[1:]), voltage)
    current += np.random.default_rng(0).normal(0, 1e-4, voltage.size)
    current[40:42] += 0.05
    fit = fit_curve(voltage, current, irradiance=1000 * light, robust=True, **TWO)
    assert fit.parameters.as_tuple() == pytest.approx(MODULE_2, rel=5e-3)
    assert "drift_corrected" in fit.flags
    assert not fit.used[40:42].any()


def test_pooled_sweeps_narrow_the_intervals():
    curves = [lit_curve(noise=1e-3, seed=seed) for seed in range(4)]
    one, pooled = fit_curve(*curves[0], **TWO), fit_pooled(curves, **TWO)
    widths = [np.ptp(fit.intervals["saturation_current_2"]) for fit in (one, pooled)]
    assert widths[1] / widths[0] == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("free", mostly_exhaustive([False, True]))
def test_a_single_diode_does_not_justify_a_second(free):
    fit = fit_curve(*true_curve((9.0, 2e-10, 0.3, 400.0, thermal(60)), noise=1e-3), **TWO, free_ideality=free)
    assert fit.second_diode_p > 0.05
    assert fit.verdict == "Good fit; the data do not justify a second diode, so use the single-diode model."
    low, high = fit.intervals["pmp"]
    assert 0 < high - low < 0.005 * fit.pmp


@pytest.mark.exhaustive
def test_the_flat_part_alone_shows_no_diode():
    fit = fit_curve(*true_curve(end=0.4, noise=1e-4), **TWO)
    assert (fit.model_name, fit.parameters, fit.second_diode_p) == ("two-diode", None, None)


@pytest.mark.exhaustive
def test_intervals_cover_the_truth_and_single_diodes_are_left_alone():
    random = np.random.default_rng(3)
    hits, preferred = [], []
    for seed in range(150):
        truth, *known = random_device(random)
        fit = fit_curve(*lit_curve(truth, noise=1e-3, seed=seed), *known, model="two-diode")
        values = dict(zip(NAMES, truth, strict=True)) | {"pmp": true_pmp(truth)}
        hits += [low <= values[name] <= high for name, (low, high) in fit.intervals.items() if low < high]
        truth, *known = random_device(random, (random.uniform(1, 1.3), 2), second_share=(0, 0))
        fit = fit_curve(*lit_curve(truth, noise=1e-3, seed=seed), *known, model="two-diode")
        preferred.append("second_diode_justified" in fit.flags)
    assert 0.92 <= np.mean(hits) <= 0.98
    assert np.mean(preferred) < 0.06


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"model": "two_diodes"}, "Did you mean 'two-diode'"),
        ({"model": "single-diode", "hold": {"nNsVth_2": 3}}, "choose the model 'two-diode'"),
        ({"bounds": {"series": (0, 1)}}, "no parameter 'series' to bound"),
        ({"bounds": {"resistance_series": (1, 0)}}, "from low to high"),
        ({"bounds": {"resistance_series": 1}}, "two numbers"),
        ({"bounds": {"resistance_series": (0, 1)}, "hold": {"resistance_series": 2}}, "outside its bounds"),
        ({"bounds": {"nNsVth": (2, 3)}}, "Free the idealities"),
        ({"hold": {"nNsVth_2": 0}}, "no device has that value"),
        ({"hold": {"saturation_current": 0, "saturation_current_2": 0}}, "leaves no diode"),
    ],
)
def test_bad_options_name_their_cause(keywords, message):
    with pytest.raises(InputError, match=message):
        fit_curve(*lit_curve(), **TWO | keywords)
