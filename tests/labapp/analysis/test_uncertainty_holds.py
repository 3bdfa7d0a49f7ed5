"""The stated uncertainty against known truth, at a size that is quick. The benchmark has the full size."""

import erring_benches as erring
import numpy as np
import pytest

import labapp


@pytest.mark.parametrize(
    "bench", [erring.Outdoors, pytest.param(erring.Laboratory, marks=pytest.mark.exhaustive)]
)
@pytest.mark.exhaustive
def test_the_true_power_at_stc_is_as_far_off_as_stated(bench):
    (ratios,) = erring.coverage_trials(np.random.default_rng(0), bench, 80)
    power = ratios[:, erring.RESULTS.index("pmp")]
    assert np.mean(np.abs(power) <= 1) >= 0.9
    assert np.sqrt(np.mean(power**2)) == pytest.approx(0.5, rel=0.2)  # U is two standard uncertainties


@pytest.mark.exhaustive
@pytest.mark.parametrize("analyse", [labapp.uncertainty, erring.at_stc])
def test_first_order_agrees_with_monte_carlo(analyse):
    ratios = erring.first_order_over_monte_carlo(np.random.default_rng(0), erring.Outdoors, 400, analyse)
    assert ratios == pytest.approx(dict.fromkeys(erring.RESULTS, 1), abs=0.1)
