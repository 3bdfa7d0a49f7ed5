"""T95 and T80 on known decays: exp(-t/tau) falls to 80 % at 0.22314·tau, and to 95 % at 0.05129·tau."""

from dataclasses import replace

import numpy as np
import pytest
from slow_cells import hold_of
from support import true_curve

import labapp
from fitting.over_time.decay import trend_of
from labapp.presentation.stability import stability_sentence

HOUR, DAY = 3600.0, 86_400.0
TAU = 100 * HOUR
T80, T95 = 0.22314 * TAU, 0.05129 * TAU
START = 1.8e9


def noise(size, share, seed=0):
    return 1 + np.random.default_rng(seed).normal(0, share, size)


def time_to(share, time, values):
    trend = trend_of(time, values)
    return trend.time_to(share * trend.at(0))


def tracked(time, power, *, keys=None, **about):
    with labapp.open_run("run.h5", "a") as run:
        run.add_hold(hold_of(START + time, 1.0, power, **about))
    return labapp.stability("run.h5", **keys or {})


@pytest.mark.parametrize(("points", "scatter"), [(4, 0), (12, 0.001), (50, 0.002), (2000, 0.01)])
def test_t80_is_within_two_percent(points, scatter):
    time = np.linspace(0, 0.35 * TAU, points)
    for seed in range(3):
        assert time_to(0.8, time, np.exp(-time / TAU) * noise(points, scatter, seed)) == pytest.approx(
            T80, rel=0.02
        )


def test_a_decay_of_another_shape_is_not_taken_for_an_exponential():
    time = np.linspace(0, 100, 3000)
    linear, knee = 1 - time / 200, 1 - (time / 120) ** 4
    assert time_to(0.8, time, linear * noise(3000, 0.005)) == pytest.approx(40, rel=0.02)
    assert time_to(0.8, time, knee * noise(3000, 0.005)) == pytest.approx(120 * 0.2**0.25, rel=0.02)


@pytest.mark.parametrize("place", [0, 1, 7, -2, -1])
@pytest.mark.parametrize("factor", [0.0, 0.7, 1.4])
def test_a_single_outlier_triggers_nothing(place, factor):
    time = np.arange(15.0)
    values = noise(15, 0.002)
    values[place] *= factor
    assert time_to(0.95, time, values) is None


@pytest.mark.exhaustive
def test_noise_triggers_nothing():
    time = np.arange(500.0)
    assert all(time_to(0.95, time, noise(500, 0.03, seed)) is None for seed in range(5))


def test_a_level_that_was_not_reached_is_not_extrapolated(cli):
    time = np.arange(0, 0.2 * TAU, 60)
    (found,) = tracked(time, 0.003 * np.exp(-time / TAU), device="A1")
    assert (found.name, found.source, found.t80, found.flags) == (
        "A1",
        "tracking",
        None,
        ("light_not_logged",),
    )
    assert (found.t95, found.initial) == pytest.approx((T95, 0.003), rel=1e-3)
    assert cli("stability", "run.h5", "--json").json()[0]["t80"] is None
    printed = cli("stability", "run.h5", "-o", "plot.svg").out
    assert "not reached" in printed and "3.000 mW at the start" in printed
    assert cli("stability", "run.h5", "-o", "plot.svg").status == 2
    assert "no device, substrate" in cli("stability", "run.h5", "--only", "A2").err.lower()


def test_days_and_nights_outdoors_do_not_count_as_decay():
    time = np.arange(0, 7 * DAY, 120)
    sun = np.maximum(np.cos(2 * np.pi * time / DAY), 0) * (1 - 0.4 * (np.sin(time / 700) > 0.6))
    power = sun**1.05 * np.exp(-time / (5 * TAU)) * noise(time.size, 0.003)
    (found,) = tracked(time, power, irradiance=1000 * sun)
    assert (found.t95, found.t80) == pytest.approx((5 * T95, 5 * T80), rel=0.02)
    assert "light_varied" in found.flags


def test_a_fading_lamp_that_is_logged_is_not_the_cells_decay():
    time = np.arange(0, TAU, 600)
    lamp = 1 - 0.3 * time / TAU
    (found,) = tracked(time, lamp, irradiance=1000 * lamp)
    assert found.t95 is None and found.final == pytest.approx(1)


def test_dark_spells_with_no_sensor_are_nights_but_a_death_is_not():
    time = np.arange(0, 4 * DAY, 300)
    is_lit = time % DAY < DAY / 2
    (found,) = tracked(time, is_lit * (time < 3.25 * DAY))
    assert found.t80 == pytest.approx(3.25 * DAY, rel=0.01)


def test_a_rise_is_flagged_and_the_peak_can_be_the_reference():
    time = np.arange(0, 0.6 * TAU, 60)
    power = np.minimum(0.9 + 0.1 * time / (5 * HOUR), np.exp(-(time - 5 * HOUR) / TAU))
    (initial,) = tracked(time, power)
    (peak,) = labapp.stability("run.h5", reference="peak")
    assert "rose" in initial.flags and "rose" not in peak.flags
    assert initial.t80 == pytest.approx(5 * HOUR - TAU * np.log(0.72), rel=0.01)
    assert peak.t80 == pytest.approx(5 * HOUR + T80, rel=0.01)


def test_a_burn_in_is_flagged_and_its_end_can_be_the_reference():
    time = np.arange(0, 0.5 * TAU, 10)
    power = (0.9 + 0.1 * np.exp(-time / (0.5 * HOUR))) * np.exp(-time / TAU) * noise(time.size, 0.001)
    (initial,) = tracked(time, power)
    (later,) = labapp.stability("run.h5", burn_in=5 * HOUR)
    assert "burn_in" in initial.flags and initial.t80 == pytest.approx(TAU * np.log(0.9 / 0.8), rel=0.02)
    assert later.reference == "burn-in" and later.t80 == pytest.approx(5 * HOUR + T80, rel=0.01)


def test_devices_directions_and_tracking_are_kept_apart():
    voltage, current = true_curve(points=30)
    with labapp.open_run("run.h5", "a") as run:
        for when in np.linspace(0, 0.3 * TAU, 4):
            for device, direction, tau in (
                ("A1", "reverse", TAU),
                ("A1", "forward", TAU / 2),
                ("B1", "reverse", 1e9),
            ):
                curve = labapp.Curve(voltage, current * np.exp(-when / tau), time=np.full(30, START + when))
                run.add_curve(replace(curve, device=device, direction=direction))
            time = when + np.arange(0, 600, 5)
            start_up = 1 - 0.3 * np.exp(-(time - when) / 8)
            run.add_hold(hold_of(START + time, 1.0, start_up * np.exp(-time / (1.2 * TAU)), device="A1"))
    found = {(one.name, one.source): one.t80 for one in labapp.stability("run.h5")}
    assert found == {
        ("A1", "forward scans"): pytest.approx(T80 / 2, rel=0.01),
        ("A1", "reverse scans"): pytest.approx(T80, rel=0.01),
        ("A1", "tracking"): pytest.approx(1.2 * T80, rel=0.01),
        ("B1", "reverse scans"): None,
    }


def test_short_turns_at_tracking_are_compared_by_their_ends():
    since = np.arange(0, 75.0)
    with labapp.open_run("run.h5", "a") as run:
        for when in np.linspace(0, 0.3 * TAU, 12):
            run.add_hold(
                hold_of(START + when + since, 1.0, (1 - 0.2 * np.exp(-since / 25)) * np.exp(-when / TAU))
            )
    (found,) = labapp.stability("run.h5")
    assert found.t80 == pytest.approx(T80, rel=0.01) and "rose" not in found.flags


@pytest.mark.parametrize(("shares", "is_lost"), [((1, 1, 1, 0, 0), True), ((1, 1, 0, 1, 1), False)])
def test_scans_with_no_power_are_a_loss_unless_it_comes_back(shares, is_lost):
    voltage, current = true_curve(points=30)
    with labapp.open_run("run.h5", "a") as run:
        for hour, share in enumerate(shares):
            flowing = current if share else -voltage
            run.add_curve(labapp.Curve(voltage, flowing, time=np.full(30, START + hour * HOUR), device="A1"))
    (found,) = labapp.stability("run.h5")
    assert (found.lost_at, "lost" in found.flags) == (3 * HOUR if is_lost else None, is_lost)


def test_a_t80_that_the_readings_leave_open_says_so(cli):
    time = np.linspace(0, 0.4 * TAU, 50)
    burnt_in = (0.9 + 0.1 * np.exp(-time / (4 * HOUR))) * np.exp(-time / TAU)
    (found,) = tracked(time, burnt_in * noise(50, 0.005))
    assert "uncertain" in found.flags
    assert abs(found.t80 - np.interp(-0.8, -burnt_in, time)) < found.t80_uncertainty < found.t80
    assert "±" in cli("stability", "run.h5").out


def test_a_t80_that_is_well_determined_is_not_doubted():
    time = np.linspace(0, 0.4 * TAU, 2000)
    (found,) = tracked(time, np.exp(-time / TAU) * noise(2000, 0.002))
    assert "uncertain" not in found.flags and 0 < found.t80_uncertainty < 0.01 * T80


def test_the_start_up_of_a_short_test_is_no_burn_in():
    time = np.arange(0, 14, 0.05)
    (found,) = tracked(time, (1 + 0.1 * np.exp(-time / 0.4)) * np.exp(-time / 40) * noise(time.size, 3e-4))
    assert found.t80 == pytest.approx(0.22314 * 40, rel=0.02)
    assert "uncertain" in found.flags  # a tracker may not have found the maximum so soon


def scanned(shares, device="A1", **about):
    """Hourly scans."""
    voltage, current = true_curve(points=30)
    with labapp.open_run("run.h5", "a") as run:
        for hour, share in enumerate(shares):
            time = np.full(30, START + hour * HOUR)
            run.add_curve(labapp.Curve(voltage, current * share, time=time, device=device, **about))


@pytest.mark.parametrize("size", range(5, 10))
@pytest.mark.parametrize("scatter", [0, 0.003])
def test_a_sudden_failure_among_few_readings_is_not_noise(size, scatter):
    time = np.arange(float(size))
    for first_low in range(2, size - 1):
        trend = trend_of(time, np.where(time < first_low, 1, 0.5) * noise(size, scatter, first_low))
        assert trend.at(0) == pytest.approx(1, abs=0.01)
        assert first_low - 1 < trend.time_to(0.8 * trend.at(0)) < first_low


def test_a_failure_over_two_intervals_is_not_noise():
    assert 2 < time_to(0.8, np.arange(7.0), np.array([1, 1, 1, 0.7, 0.5, 0.5, 0.5])) < 3


@pytest.mark.parametrize(
    ("shares", "hours"), [([1, 0.99, 0.98, 0.97, 0.96, 0.5], 5), ([1, 0.7, 0.69, 0.68, 0.67, 0.66], 1)]
)
def test_a_level_that_only_a_left_out_reading_passes_is_not_called_unreached(cli, shares, hours):
    scanned(shares)
    (found,) = labapp.stability("run.h5")
    assert (found.t80, found.t80_unconfirmed) == (None, hours * HOUR) and "uncertain" in found.flags
    for text in (cli("stability", "run.h5").out, stability_sentence(found)):
        assert "perhaps by" in text and "not reached" not in text


def test_a_plateau_at_the_level_leaves_t80_without_an_upper_bound(cli):
    time = np.arange(40) * HOUR
    (found,) = tracked(time, np.maximum(1 - time / (50 * HOUR), 0.795) * noise(40, 0.01))
    assert found.t80_uncertainty == np.inf and "uncertain" in found.flags
    assert "or later" in cli("stability", "run.h5").out
    assert cli("stability", "run.h5", "--json").json()[0]["t80_uncertainty"] is None


def test_a_series_that_ends_within_the_burn_in_is_shown_from_its_start():
    scanned([1, 0.99, 0.98])
    (found,) = labapp.stability("run.h5", burn_in=10 * HOUR)
    assert found.reference == "initial" and "within_burn_in" in found.flags


def test_a_device_read_in_densities_can_be_lost():
    voltage, _ = true_curve(points=30)
    scanned([0.004] * 3, is_density=True)
    with labapp.open_run("run.h5", "a") as run:
        time = np.full(30, START + 3 * HOUR)
        run.add_curve(labapp.Curve(voltage, -voltage / 1000, time=time, device="A1", is_density=True))
    assert labapp.stability("run.h5")[0].lost_at == 3 * HOUR


def test_current_densities_need_no_area_and_are_kept_apart_from_currents(cli):
    shares = np.exp(-np.arange(4) / 10)
    scanned(0.004 * shares, is_density=True)
    scanned(shares)
    found = labapp.stability("run.h5")
    assert [one.is_density for one in found] == [False, True]
    assert [one.t80 for one in found] == pytest.approx([2.2314 * HOUR] * 2, rel=0.01)
    assert "W/cm² at the start" in cli("stability", "run.h5").out
