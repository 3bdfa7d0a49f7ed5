"""Tracking and both steady-state methods: on slow cells with a stand-in clock, and through the drivers."""

import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from slow_cells import SlowCell, drive, hold_of, passing_clouds, perturb_and_observe, settle, tracking_loss
from support import mostly_exhaustive, quick_bench, simulated_source

import labapp
from drivers.sim.device import Specimen
from drivers.sim.pixel import Pixel, PixelTraits
from labapp import events
from labapp.acquisition.plans.steps.steady import SteadyStep
from labapp.acquisition.steadying import step_through
from labapp.acquisition.tracking import Tracker
from labapp.analysis.scans import Scan
from labapp.analysis.steady_state import Criterion, steady_state
from labapp.core.json_values import plain
from labapp.presentation.holds import steady_headline, steady_remarks

METHODS = ["tracking", "asymptotic"]
CELLS = [
    {"taus": (20.0,), "strength": 0.8, "kind": "collection"},
    {"taus": (0.5,), "strength": -0.5},
    {"taus": (2.0, 40.0), "strength": 1.0},
    {"taus": (50.0,), "strength": -0.5},
    {"taus": (5.0,), "fading": 0.05},
]


@pytest.mark.parametrize("traits", CELLS[:2])
def test_a_slow_cell_misleads_perturb_and_observe_but_not_the_tracker(traits):
    tau = traits["taus"][0]
    cell = SlowCell(**traits, noise=2e-4)
    assert (
        tracking_loss(cell, perturb_and_observe(0.8 * cell.voc, 0.005 * cell.voc), 40 * tau, tau / 10) > 0.5
    )
    cell = SlowCell(**traits, noise=2e-4)
    assert tracking_loss(cell, Tracker(cell.reach, None, 0.005).track(), 40 * tau, tau / 10) < 0.15


@pytest.mark.parametrize("start", [None, 0.6])
def test_the_tracker_follows_moving_clouds_at_one_reading_a_second(start):
    cell, twin = (
        SlowCell((1e-3,), 0.0, noise=1e-3, light=passing_clouds(period=40, depth=0.6)) for _ in "12"
    )
    textbook = tracking_loss(twin, perturb_and_observe(start or 0.88, 0.0055), 300, 1.0)
    assert tracking_loss(cell, Tracker(cell.reach, start, 0.005).track(), 300, 1.0) < min(textbook, 1.0)


def test_the_tracker_finds_the_maximum_again_after_a_night():
    cell = SlowCell((1e-3,), 0.0, noise=1e-4, light=lambda time: 0.0 if 600 < time < 1200 else 1.0)
    assert tracking_loss(cell, Tracker(cell.reach, None, 0.005).track(), 2400, 1.0) < 0.2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("traits", mostly_exhaustive(CELLS, quick=1))
def test_both_methods_find_the_truth_where_a_fast_scan_does_not(method, traits):
    cell = SlowCell(**traits, noise=3e-4)
    vmp, scanned = cell.scan(min(cell.taus))
    assert abs(scanned / cell.true_pmp() - 1) > 0.03
    result = settle(cell, vmp, method=method)
    assert result.settled and not result.flags
    assert result.pmp == pytest.approx(cell.true_pmp(result.time), rel=0.002)


@pytest.mark.parametrize("method", METHODS)
def test_a_cell_that_keeps_fading_is_said_not_to_have_settled(method):
    result = settle(SlowCell((1.0,), fading=0.5), method=method, timeout=600)
    assert not result.settled and result.flags[0] == "not_settled"
    assert steady_headline(result).startswith("NOT SETTLED")


@pytest.mark.parametrize(("highest", "is_inside"), [(1.3, True), (0.9, False)])
def test_the_asymptotic_method_extends_its_range_as_far_as_it_may(highest, is_inside):
    class Misplaced(Tracker):
        def approach(self, dwell):
            yield self.centre

    cell = SlowCell((0.5,))
    tracker = Misplaced(cell.reach._replace(highest=highest), 0.85, 0.01)
    *readings, _ = drive(cell, step_through(tracker, Criterion(0.1, 30), 5, 0.012, 3600), 3600, 1.0)
    result = steady_state(hold_of(*readings, settings=SteadyStep(method="asymptotic", points=5).model_dump()))
    assert result.settled == is_inside != ("maximum_outside" in result.flags)
    assert (result.pmp == pytest.approx(cell.true_pmp(), rel=1e-3)) == is_inside


def test_a_logged_change_of_light_is_neither_drift_nor_a_gap():
    time = 5000 + np.arange(100.0)
    light = 1000 * (1 + 1e-4 * (time - 5000))
    hold = hold_of(time, 1.0, light / 1000, light, settings=SteadyStep().model_dump())

    def scan(number, direction, pmp, irradiance, when):
        outline = replace(hold.as_curve(), number=number, direction=direction, time=np.full(100, when))
        return Scan(outline, pmp, irradiance, math.nan, False)

    scans = [
        scan(1, "forward", 0.5, 1000, 4000.0),
        scan(2, "forward", 0.95, 950, 4900.0),
        scan(3, "reverse", 1.02, 1000, 4901.0),
        scan(4, "reverse", 0.5, 500, 4902.0),
    ]
    result = steady_state(hold, scans)
    assert result.settled and result.flags == ("scan_gap",)
    assert [(gap.curve, round(gap.gap_percent, 6)) for gap in result.scans] == [(2, 0), (3, 2)]
    assert "over 1 %" in steady_remarks(result)[-1]
    assert not steady_state(hold, scans[:2]).flags


@pytest.fixture
def bench():
    settings = quick_bench(
        "sim-smu", sensors={"irradiance": None, "temperature": None}, simulation={"noise": 0.0}
    )
    with labapp.open_bench(settings) as opened:
        yield opened


def on_pixel(bench, run, stop=None, **traits):
    pixel = Pixel(PixelTraits(lifetime=math.inf, **traits), bench.simulator.sky, Specimen())
    bench.simulator.rig.device = pixel
    keys = {"area": 0.16, "max_voltage": 1.2, "current_limit": 0.02, "irradiance": 940}
    return pixel, labapp.Session(bench, run, stop=stop, **keys)


@pytest.mark.parametrize("method", mostly_exhaustive(METHODS[::-1]))
@pytest.mark.exhaustive
def test_a_pixels_steady_state_is_read_back_from_the_run_exactly(bench, method):
    with labapp.open_run("run.h5", "a") as run:
        pixel, session = on_pixel(bench, run, ionic_time=0.02)
        with bench.connected(labapp.Device(name="other")):
            session.sweep(points=20)
        with bench.connected(labapp.Device(name="A1", group="control")):
            session.sweep(points=20, direction="both")
            result = session.steady(method, window=0.05, drift=200, points=3, timeout=60)
    assert result.settled and (result.hold, result.device, result.group) == (1, "A1", "control")
    assert result.efficiency == pytest.approx(pixel.steady().pmp / (940 * 0.16e-4), rel=0.005)
    assert [(gap.curve, gap.direction) for gap in result.scans] == [(2, "forward"), (3, "reverse")]
    assert simulated_source(bench).high_impedance
    labapp.export("run.h5", "set.h5")
    assert plain(labapp.steady_states("run.h5")) == plain(labapp.steady_states("set.h5")) == [plain(result)]


@pytest.mark.exhaustive
def test_a_timeout_a_stop_and_darkness_give_no_settled_result(bench):
    stop = threading.Event()
    with labapp.open_run("run.h5", "a") as run:
        _, session = on_pixel(bench, run, stop)
        timed_out = session.steady(timeout=0.3, interval=0)
        bench.simulator.sky.irradiance = 0.0
        assert session.steady() is None
        bench.simulator.sky.irradiance = 940.0
        bench.subscribe(lambda event: isinstance(event, events.HoldMeasured) and stop.set())
        stopped = session.steady("asymptotic")
    assert [(one.settled, one.outcome) for one in (timed_out, stopped)] == [
        (False, "timeout"),
        (False, "stopped"),
    ]
    assert "irradiance_stated" in stopped.flags
    assert steady_remarks(stopped)[0] == "It was stopped, and there are too few readings to tell the drift."


@pytest.mark.parametrize("timeout", [None, 1])
@pytest.mark.parametrize("method", ["tracking", "asymptotic"])
def test_how_long_it_takes_is_told_with_the_method(method, timeout):
    assert method in SteadyStep(method=method, timeout=timeout).outlook
