"""What earns "Good fit", and what is said in its place, over seeded random devices."""

import known_curves
import numpy as np
import pytest
from pvlib.pvsystem import i_from_v
from support import MODULE, true_curve

import labapp
from fitting.curvefit.result import MISFIT_FLAGS
from labapp.analysis.soundness import is_sound
from labapp.core.verdicts import verdict_word


def curves(make, count, **options):
    rng = np.random.default_rng(7)
    return [make(rng, **options) for _ in range(count)]


def count_flagged(points, *flags):
    return sum(not set(flags).isdisjoint(labapp.fit_curve(*curve).flags) for curve in points)


@pytest.mark.parametrize("kind", known_curves.NOISE_KINDS)
def test_noise_and_rounding_are_no_misfit(kind):
    fits = [labapp.fit_curve(*curve) for curve in curves(known_curves.single_diode, 50, kind=kind)]
    assert not any(MISFIT_FLAGS.intersection(fit.flags) for fit in fits)
    assert sum("systematic_misfit" in fit.flags for fit in fits) <= 1


@pytest.mark.parametrize("steps_in_isc", [25, 45, 90])
@pytest.mark.parametrize("points", [40, 100, 400])
def test_a_coarse_meter_is_not_shade(steps_in_isc, points):
    voltage, current = true_curve((*MODULE[:3], 60.0, MODULE[4]), points, end=1.01)
    step = MODULE[0] / steps_in_isc
    fit = labapp.fit_curve(voltage, np.round(current / step) * step)
    assert MISFIT_FLAGS.isdisjoint(fit.flags)


def test_a_second_diode_that_biases_rs_is_noted_and_the_curve_stays_good():
    biased = noted = 0
    for voltage, current, series in curves(known_curves.two_diodes, 80, levels=(1e-5, 2e-4)):
        fit = labapp.fit_curve(voltage, current, irradiance=1000, temperature=25)
        assert verdict_word(fit.status, fit.flags) == "good" and is_sound(fit)
        low, high = fit.intervals["resistance_series"]
        if not low <= series <= high:
            biased += 1
            noted += fit.verdict.startswith("Pmp is sound")
    assert biased >= 20
    assert noted >= 0.95 * biased


def test_a_second_diode_is_noted_in_the_dark():
    assert count_flagged(curves(known_curves.dark, 20, second_diode=True), "systematic_misfit") >= 19
    assert count_flagged(curves(known_curves.dark, 20), "systematic_misfit") == 0


@pytest.mark.exhaustive
def test_shade_is_stepped_wherever_the_steps_lie():
    assert count_flagged(curves(known_curves.shaded, 30), "stepped") == 30


@pytest.mark.parametrize("make", [known_curves.counter_diode, known_curves.fading_collection])
@pytest.mark.exhaustive
def test_a_barrier_is_s_shaped_whether_or_not_the_model_fits(make):
    fits = [labapp.fit_curve(*curve) for curve in curves(make, 15)]
    assert sum("s_shaped" in fit.flags for fit in fits) >= 14
    assert not any(verdict_word(fit.status, fit.flags) == "good" for fit in fits)


@pytest.mark.parametrize("cycles", [1, 1.5, 4])
def test_light_that_wavers_is_neither_shade_nor_a_barrier(cycles):
    voltage, current = true_curve(noise=2e-4)
    wavering = -0.04 * MODULE[0] * np.sin(2 * np.pi * cycles * voltage / voltage[-1])
    assert MISFIT_FLAGS.intersection(labapp.fit_curve(voltage, current + wavering).flags) == {"poor_fit"}


def test_a_separate_reading_of_voc_makes_no_s_shape():
    voltage, current = true_curve(points=40, end=0.999, noise=2e-4)
    fit = labapp.fit_curve(np.append(voltage, 1.03 * voltage[-1]), np.append(current, 0.0))
    assert not {"s_shaped", "stepped"}.intersection(fit.flags)


def test_a_tail_at_fault_is_named_with_a_range_that_fits():
    for voltage, current in curves(known_curves.long_tail, 12):
        fit = labapp.fit_curve(voltage, current)
        assert fit.flags[0] == "tail_misfit"
        assert "from {:.4g} to {:.4g} V".format(*fit.suggested_range) in fit.verdict
        assert fit.used[voltage >= 0].all()
        narrowed = labapp.fit_curve(voltage, current, voltage_range=fit.suggested_range)
        assert verdict_word(narrowed.status, narrowed.flags) == "good"
        assert (narrowed.pmp, narrowed.suggested_range) == (fit.pmp, None)


def test_a_tail_that_bends_over_far_past_voc_is_no_s_shape():
    voltage, current = true_curve(points=150, end=1.5)
    beyond = np.minimum(current + MODULE[0], 0)
    fit = labapp.fit_curve(voltage, current + 0.008 * beyond**2)
    assert fit.flags[0] == "tail_misfit"


def test_a_long_tail_that_the_model_follows_is_good():
    fit = labapp.fit_curve(*true_curve(start=-0.3, end=1.8, noise=1e-3))
    assert (fit.verdict, fit.suggested_range) == ("Good fit.", None)


def test_no_range_is_offered_where_the_working_range_is_at_fault():
    voltage, current = true_curve(end=1.3)
    fit = labapp.fit_curve(voltage, current + 0.5 * np.sin(voltage / 3))
    assert MISFIT_FLAGS.intersection(fit.flags)
    assert fit.suggested_range is None


@pytest.mark.exhaustive
def test_no_good_fit_is_far_from_the_points_where_the_device_works():
    rng = np.random.default_rng(7)
    good = 0
    for _ in range(100):
        device = known_curves.random_device(rng)
        voltage = np.linspace(0, rng.uniform(1.02, 1.6), rng.choice([30, 100])) * device.voc
        ripple = np.sin(voltage / device.voc * rng.uniform(3, 30)) * 10 ** rng.uniform(-3, -1.3)
        noise = rng.normal(0, 10 ** rng.uniform(-3, -1.5), voltage.size)
        current = i_from_v(voltage, *device.parameters) + device.isc * (ripple + noise)
        fit = labapp.fit_curve(voltage, current)
        if verdict_word(fit.status, fit.flags) == "good":
            good += 1
            assert not known_curves.is_far_off(fit, voltage, current)
    assert 20 < good < 80
