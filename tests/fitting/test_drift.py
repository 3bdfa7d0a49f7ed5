"""The test of drift passes neither by chance nor at a turning point, and noise only delays it."""

import numpy as np
import pytest

from fitting.over_time.drift import judge_drift

LIMIT, WINDOW = 0.1, 30.0  # %/min, s


def first_pass(percent, noise=0.0, seed=0, seconds=900, flicker=1):
    """The time [s] at which it first passes, or None. `percent` takes minutes; `flicker` readings err together."""
    time = np.arange(0, seconds, 0.3)
    errors = np.repeat(np.random.default_rng(seed).normal(0, noise, time.size), flicker)[: time.size]
    values = 1 + (percent(time / 60) + errors) / 100
    for end in np.unique(np.geomspace(20, time.size, 60).astype(int)):
        if judge_drift(time[:end], values[:end], LIMIT, WINDOW).is_settled:
            return time[end - 1]
    return None


def test_the_rate_is_in_percent_per_minute():
    time = np.arange(0, 61.0)
    assert judge_drift(time, 2 * (1 - 0.005 * time / 60), LIMIT, WINDOW).rate == pytest.approx(-0.5, rel=0.01)


def test_steady_readings_pass_after_one_window():
    assert WINDOW <= first_pass(np.zeros_like) < 1.2 * WINDOW


@pytest.mark.parametrize("flicker", [1, 10])
def test_noise_lets_no_drift_pass_and_only_delays_steady_readings(flicker):
    for seed in range(5):
        assert first_pass(lambda minutes: 0.15 * minutes, 0.3, seed, flicker=flicker) is None
        assert first_pass(lambda minutes: 0.02 * minutes, 0.3, seed, flicker=flicker) > 2 * WINDOW


@pytest.mark.parametrize("turn", [0.25, 1, 3])
def test_a_turning_point_does_not_pass(turn):
    def rise_then_fall(minutes):
        return -0.5 * minutes - 0.5 * (turn / 2) * np.exp(2 - 2 * minutes / turn)

    assert first_pass(rise_then_fall, 0.01) is None


def test_a_few_readings_prove_nothing():
    assert not judge_drift(np.arange(5) * 60.0, np.ones(5), LIMIT, WINDOW).is_settled
