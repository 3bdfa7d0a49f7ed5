import signal
import threading

import h5py
import numpy as np
import pytest
from support import quick_bench, simulated_source, true_points, wait_until

import labapp
from drivers.sim.server import Fault
from labapp.acquisition.events import CurveFinished, OutputChanged, PointMeasured

BENCHES = pytest.mark.parametrize("name", ["sim-load", "sim-smu"])


def after_points(bench, count, action):
    seen = []

    def listen(event):
        if isinstance(event, PointMeasured):
            seen.append(event)
            if len(seen) == count:
                action()

    bench.subscribe(listen)


@BENCHES
def test_fit_recovers_the_simulated_device(name):
    with labapp.open_bench(quick_bench(name)) as bench:
        fit = labapp.analyse(bench.sweep())
        truth = bench.simulator.device.parameters()
    assert fit.pmp == pytest.approx(true_points(truth.as_tuple())["pmp"], rel=0.003)
    assert fit.parameters.resistance_series == pytest.approx(truth.resistance_series, rel=0.05)
    assert fit.irradiance == pytest.approx(bench.settings.simulation.irradiance, abs=0.5)
    assert fit.temperature == pytest.approx(bench.settings.simulation.temperature, abs=0.05)


def test_another_module_puts_a_specimen_of_it_on_the_bench():
    sheet = labapp.Datasheet(isc=2.4, voc=21.8, imp=2.2, vmp=17.2)
    with labapp.open_bench(quick_bench(simulation={"irradiance": 1000.0, "temperature": 25.0})) as bench:
        fit = labapp.analyse(bench.sweep(sheet))
    assert (fit.isc, fit.voc) == pytest.approx((0.97 * 2.4, 21.8), rel=0.01)


@BENCHES
def test_points_cover_the_knee_and_both_ends(name):
    with labapp.open_bench(quick_bench(name)) as bench:
        curve = bench.sweep()
    fit = labapp.analyse(curve)
    assert (curve.voltage < 0.25 * fit.voc).sum() >= 10
    assert (abs(curve.voltage - fit.vmp) < 0.1 * fit.voc).sum() >= 25
    assert (curve.current < 0.4 * fit.isc).sum() >= 10
    assert curve.voltage.min() < 0.02 * fit.voc
    assert curve.current.min() < 0.002 * fit.isc


def test_each_point_has_the_conditions_of_its_instant():
    settings = quick_bench(
        source={"settling_time": 0.01},
        simulation={"ramp": 0.05, "warming": 2.0, "irradiance": 500.0},
        sensors={"irradiance": {"response_time": 0.0}},
    )
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        bench.sweep(points=50, into=run)
        elapsed = (curve := run.curve(1)).time - bench.clock.utc(bench.simulator.sky.started)
    assert curve.irradiance == pytest.approx(500 * (1 + 0.05 * elapsed), abs=1.0)
    assert curve.temperature == pytest.approx(44 + 2 * elapsed, abs=0.1)


def test_sensors_are_logged_between_sweeps_too():
    with labapp.open_bench(quick_bench()) as bench, labapp.open_run("run.h5", "a") as run:
        end = bench.sweep(points=5, into=run).time[-1]
        wait_until(lambda: bench.loggers["irradiance"].latest.time > end + 0.3)
    with h5py.File("run.h5") as file:
        log = file["sensors/irradiance"]
        assert (log["time"][:] > end).sum() >= 2
        assert log["raw"][:] == pytest.approx(860 * 9.14e-6, rel=1e-3)


@BENCHES
@pytest.mark.parametrize("ending", ["done", "stop", "ctrl-c", "subscriber", "instrument"])
def test_however_it_ends_the_output_is_off_first_and_the_points_are_kept(name, ending):
    stop, off_when_saved = threading.Event(), []
    with labapp.open_bench(quick_bench(name)) as bench, labapp.open_run("run.h5", "a") as run:
        action, error, outcome = {
            "done": (lambda: None, None, "complete"),
            "stop": (stop.set, None, "stopped"),
            "ctrl-c": (lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt, "stopped"),
            "subscriber": (lambda: 1 / 0, ZeroDivisionError, "error"),
            "instrument": (
                lambda: bench.simulator.servers["source"].inject(Fault.PROTECTION_TRIP),
                labapp.InstrumentError,
                "error",
            ),
        }[ending]
        after_points(bench, 7, action)
        bench.subscribe(
            lambda e: (
                isinstance(e, CurveFinished) and off_when_saved.append(simulated_source(bench).high_impedance)
            )
        )
        if error:
            with pytest.raises(error):
                bench.sweep(points=20, into=run, stop=stop)
        else:
            bench.sweep(points=20, into=run, stop=stop)
    assert off_when_saved == [True]
    (stored,) = labapp.read_curves("run.h5")
    assert (stored.outcome, stored.points) == (outcome, 20 if ending == "done" else 7)
    assert np.array_equal(stored.current, bench.last_curve.current)


def test_subscribers_are_told_before_the_output_goes_on_and_after_it_is_off():
    seen = []
    with labapp.open_bench(quick_bench()) as bench:
        bench.subscribe(
            lambda e: isinstance(e, OutputChanged) and seen.append((e.on, simulated_source(bench).output_on))
        )
        bench.sweep(points=5)
    assert seen == [(True, False), (False, False)]


def test_a_closed_bench_refuses():
    with labapp.open_bench(quick_bench()) as bench:
        pass
    with pytest.raises(labapp.InputError, match="closed"):
        bench.sweep()
