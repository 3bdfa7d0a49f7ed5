"""The fit against pvlib's forward model, over the whole range of devices and of ways to hand over points."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import pvsystem
from support import true_curve, true_points

import labapp
from labapp.core.json_values import to_json


@st.composite
def devices(draw):
    """From nanoamps to tens of amps, and from 0.5 V cells to 1500 V strings."""
    light, voc = 10 ** draw(st.floats(-9, 1.5)), 10 ** draw(st.floats(-0.3, 3.18))
    steepness, ohms = draw(st.floats(10, 35)), voc / light
    series, shunt = ohms * 10 ** draw(st.floats(-2.5, -0.8)), ohms * 10 ** draw(st.floats(1, 3))
    return light, light * math.exp(-steepness), series, shunt, voc / steepness


spans = st.tuples(st.sampled_from([0, 0.05, -0.1, -1]), st.sampled_from([0.99, 1, 1.1, 1.5]))
seeds = st.integers(0, 2**32 - 1)


@given(devices(), spans)
@pytest.mark.exhaustive
def test_exact_points_give_the_true_parameters(truth, span):
    fit = labapp.fit_curve(*true_curve(truth, 120, *span))
    assert fit.status == "ok"
    assert fit.parameters.as_tuple() == pytest.approx(truth, rel=1e-4, abs=0)
    assert fit.pmp == pytest.approx(true_points(truth)["pmp"], rel=1.1e-3, abs=0)


@given(devices(), spans, seeds, st.sampled_from([1e-4, 1e-3, 1e-2]))
def test_noisy_points_fit_at_least_as_well_as_the_truth(truth, span, seed, noise):
    voltage, current = true_curve(truth, 120, *span, noise, seed)
    fit = labapp.fit_curve(voltage, current)
    assert fit.parameters.is_physical
    assert fit.rmse <= np.sqrt(np.mean((pvsystem.i_from_v(voltage, *truth) - current) ** 2))
    assert not {"stepped", "s_shaped", "poor_fit", "compliance", "reverse_conduction"} & set(fit.flags)


@given(devices(), seeds, st.sampled_from([1, -1]), st.sampled_from([1, -1]))
def test_order_signs_duplicates_and_gaps_change_nothing(truth, seed, voltage_sign, current_sign):
    voltage, current = true_curve(truth, 60, noise=1e-3, seed=seed)
    clean = labapp.fit_curve(voltage, current)
    order = np.random.default_rng(seed).permutation(123)
    messy = labapp.fit_curve(
        voltage_sign * np.concatenate([voltage, voltage, [np.nan, 0.1, 0.2]])[order],
        current_sign * np.concatenate([current, current, [0.0, np.inf, 9.91e37]])[order],
    )
    assert messy.parameters.as_tuple() == pytest.approx(clean.parameters.as_tuple(), rel=1e-3, abs=0)
    assert (messy.isc, messy.voc, messy.pmp) == pytest.approx(
        (clean.isc, clean.voc, clean.pmp), rel=1e-6, abs=0
    )
    assert messy.intervals["nNsVth"] == pytest.approx(clean.intervals["nNsVth"], rel=1e-3)
    assert (messy.signs, messy.used.sum()) == ((voltage_sign, current_sign), 120)
    assert "invalid_readings" in messy.flags


@given(
    st.lists(
        st.tuples(st.floats(), st.floats()) | st.tuples(st.floats(-2, 2), st.floats(-2, 2)), max_size=30
    ),
    st.sampled_from(
        [{}, {"robust": True}, {"weighted": True}, {"implicit": True}, {"dark": True}, {"dark": False}]
    ),
)
def test_any_numbers_give_a_result_and_never_an_exception(points, options):
    fit = labapp.fit_curve([v for v, _ in points], [i for _, i in points], **options)
    assert fit.message
    assert fit.parameters.is_physical if fit.parameters else fit.status != "ok"
    assert to_json(fit)


@given(seeds, st.sampled_from([20, 60, 300]), st.sampled_from([0, 0.5]))
def test_noise_at_dawn_gives_no_numbers(seed, size, offset):
    random = np.random.default_rng(seed)
    fit = labapp.fit_curve(np.linspace(0, 30, size), random.normal(offset * 1e-3, 1e-3, size))
    assert (fit.status, fit.parameters, fit.pmp) == ("failed", None, None)
