"""A cell with no datasheet and no sensor: its range and limit, its polarity, its light, and its scans."""

import math
import signal
import threading
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from support import bench_file, mostly_exhaustive, posix_only, quick_bench, simulated_source

import labapp
from drivers.errors import SetupError
from drivers.sim.device import Specimen
from drivers.sim.pixel import Pixel, PixelTraits, scattered_pixels
from labapp.acquisition.events import OutputChanged, PointMeasured
from labapp.analysis.error_terms import terms_of

SMUS = ["2400", "2450", "2602B", "B2901A"]
STEADY = PixelTraits(hysteresis=0.0, lifetime=math.inf)
TRUTH = STEADY.parameters().key_points()
CELL = {"area": 0.16, "max_voltage": 1.2, "current_limit": 0.02}
NO_SENSORS = {"irradiance": None, "temperature": None}


@contextmanager
def pixel_bench(model="2400", traits=STEADY, *, inverted=False, light=1000.0, sensors=NO_SENSORS, **changes):
    """Its usual module is a silicon cell, which is not what is on it."""
    settings = quick_bench(
        "sim-smu", source={"model": model}, sensors=sensors, simulation={"irradiance": light}, **changes
    )
    with labapp.open_bench(settings) as bench:
        bench.simulator.rig.device = Pixel(traits, bench.simulator.sky, Specimen(reversed_polarity=inverted))
        yield bench


@contextmanager
def session_on(bench, **keys):
    with labapp.open_run("run.h5", "a") as run:
        yield labapp.Session(bench, run, **CELL | keys)


def held():
    with labapp.open_run("run.h5").snapshot() as snapshot:
        return snapshot.holds()


def levels(bench):
    return [move.level for move in simulated_source(bench).moves]


@pytest.mark.exhaustive
def test_a_device_with_its_own_range_does_not_inherit_the_benchs_module():
    with pixel_bench() as bench:
        with bench.connected(labapp.Device(name="A1", min_voltage=-0.1, **CELL)):
            curve = bench.sweep(points=40, irradiance=1000)
        with pytest.raises(SetupError, match="Is it the module that was named"):
            bench.sweep()
    fit = labapp.analyse(curve)
    assert curve.module is None and (curve.setpoint[0], curve.setpoint[-1]) == pytest.approx((1.2, -0.1))
    assert fit.efficiency == pytest.approx(TRUTH.pmp / 0.016, rel=2e-3)
    assert fit.verdict == "Good fit; a scan in one direction cannot show hysteresis."
    assert "irradiance_stated" in fit.flags


def test_a_lone_scan_is_doubted_if_voc_moved():
    with pixel_bench() as bench, session_on(bench) as session:
        reverse, forward = session.sweep(direction="reverse-forward", points=30)
    assert "one_direction" not in reverse.fit.flags + forward.fit.flags
    lone = replace(reverse.curve, partner=None)
    assert "voc_moved" not in labapp.analyse(lone).flags
    drifted = labapp.analyse(replace(lone, steady_voc=0.99 * lone.steady_voc))
    assert "sweep both ways, or seek its steady state" in drifted.verdict


def test_the_simulator_needs_no_module_and_takes_one_later():
    with labapp.open_bench(quick_bench("sim-smu", module=None)) as bench:
        with pytest.raises(SetupError, match="the cell's highest voltage and its current limit"):
            bench.sweep()
        assert labapp.analyse(bench.sweep(points=20, **CELL)).jsc == pytest.approx(0.94 * 0.023, rel=0.01)
        assert labapp.analyse(bench.sweep("Si-cell-4cm2", points=20)).voc < 0.7


def test_sim_pixels_has_its_pixels_on_their_channels():
    settings = quick_bench(
        "sim-pixels",
        simulation={"pixels": {"hysteresis": 0.0}},
        switch={"settling_time": 0.0},
        shutter={"settling_time": 0.0},
    )
    devices = {device.name: device for device in settings.listed_devices()}
    placed = scattered_pixels(STEADY)
    assert [(one.name, one.substrate, one.group) for one in placed] == [
        (one.name, one.substrate, one.group) for one in devices.values()
    ]
    with labapp.open_bench(settings) as bench:
        for name, fault in (("A4", "leads connected"), ("B2", "shorted")):
            with bench.connected(devices[name]), pytest.raises(SetupError, match=fault):
                bench.sweep()
        with bench.connected(devices["B6"]):
            fit = labapp.analyse(bench.sweep(points=40))
    assert fit.efficiency == pytest.approx(placed[-1].traits.parameters().key_points().pmp / 0.016, rel=2e-3)


@pytest.mark.exhaustive
def test_the_terminal_measures_a_cell_by_its_flags(cli):
    bench = bench_file("sim-smu", module=None, sensors=NO_SENSORS, simulation={"reversed_polarity": True})
    command = ["sweep", "-b", bench, "-o", "run.h5", "--points", 20, "--from", 1.3, "--to", -0.1]
    command += ["--current-limit", 0.02, "--polarity", "inverted"]
    assert "no efficiency without the area and the irradiance: use --area" in cli(*command).err
    command += ["--area", 0.16, "--irradiance", 1000, "--direction", "reverse-forward", "--json"]
    told = cli(*command, "--pre-bias", "voc", "--pre-bias-time", 0.01, "--stop-current", 0.004)
    assert "no efficiency" not in told.err and all(fit["efficiency"] > 0.15 for fit in told.json())
    _, reverse, forward = labapp.open_run("run.h5")
    assert (reverse.direction, forward.direction) == ("reverse", "forward")
    assert reverse.setup["sweep"]["stop_voltage"] < 1.3 and forward.setup["sweep"]["pre_bias"] == "voc"


@pytest.mark.exhaustive
def test_the_terminal_chooses_a_listed_device(cli):
    command = ["sweep", "-b", bench_file("sim-pixels"), "-o", "run.h5", "--points", 10]
    assert "Measuring A1, the first of 12 devices" in cli(*command).err
    cli(*command, "--device", "b3")
    assert [curve.device for curve in labapp.open_run("run.h5")] == ["A1", "B3"]
    assert "There is no device 'C1'" in cli(*command, "--device", "C1").err


def test_the_tighter_limit_wins():
    with pixel_bench(limits={"voltage": 1.18, "current": 0.005}) as bench:
        assert bench.sweep(points=10, **CELL).setpoint.max() == pytest.approx(1.18)
        assert simulated_source(bench).current_limit == 0.005
        with bench.connected(labapp.Device(name="A1", min_voltage=0, max_voltage=1.16, current_limit=0.004)):
            curve = bench.sweep(points=10, min_voltage=-0.5, **CELL)
        assert simulated_source(bench).current_limit == 0.004
    assert (curve.setpoint.min(), curve.setpoint.max()) == pytest.approx((0, 1.16))
    assert curve.setup["sweep"]["max_voltage"] == 1.16


def test_holds_and_tracking_keep_to_the_range():
    with pixel_bench() as bench, session_on(bench, min_voltage=-0.1, max_voltage=0.92) as session:
        for beyond in (1.0, -0.2):
            with pytest.raises(SetupError, match="its range ends at"):
                session.hold(beyond, 0.01)
        session.track(0.1, interval=0.002)
    assert max(hold.setpoint.max() for hold in held()) <= 0.92


def test_a_voc_far_beyond_the_range_is_refused():
    with pixel_bench() as bench, pytest.raises(SetupError, match="raise its highest voltage"):
        bench.sweep(max_voltage=0.7, current_limit=0.02)


@pytest.mark.parametrize("model", mostly_exhaustive(SMUS))
@pytest.mark.exhaustive
def test_an_inverted_cell_is_stored_like_any_other(model):
    with pixel_bench(model, inverted=True) as bench:
        with session_on(bench, polarity="inverted") as session:
            for mode in ("step", "list"):
                (result,) = session.sweep(points=25, mode=mode)
                assert result.fit.pmp == pytest.approx(TRUTH.pmp, rel=5e-3) and result.fit.signs == (1, 1)
                assert result.curve.voltage == pytest.approx(result.curve.setpoint, abs=1e-3)
            session.hold(0.5, 0.001)
            bench.simulator.sky.irradiance = 0.0
            (dark,) = session.sweep(points=10, dark=True)
        assert min(levels(bench)) == pytest.approx(-1.2) and max(levels(bench)) < 0.02
        assert not bench.source.is_inverted
    assert dark.curve.current[0] < -1e-3 and dark.curve.setup["wiring"]["polarity"] == "inverted"
    assert held()[0].current == pytest.approx(TRUTH.isc, rel=0.01)


@pytest.mark.parametrize(
    ("inverted", "polarity", "advice"),
    [(True, "normal", "set its polarity to inverted"), (False, "inverted", "set it to normal")],
)
def test_a_negative_voc_names_the_polarity_setting(inverted, polarity, advice):
    with pixel_bench(inverted=inverted) as bench, pytest.raises(SetupError, match=advice):
        bench.sweep(polarity=polarity, **CELL)


def test_a_load_refuses_what_it_cannot_do():
    with labapp.open_bench(quick_bench()) as bench:
        for keys, reason in [
            ({"polarity": "inverted"}, "inverted device, as it is a load"),
            ({"stop_current": 1.0}, "cannot go past Voc"),
            ({"pre_bias": -1, "pre_bias_time": 1}, "pre-bias of -1 V"),
        ]:
            with pytest.raises(SetupError, match=reason):
                bench.sweep(**keys)
        assert simulated_source(bench).readings_taken == 0


@pytest.mark.parametrize("level", ["voc", 10.0])
def test_a_load_takes_a_range_a_limit_and_a_pre_bias(level):
    with labapp.open_bench(quick_bench()) as bench:
        curve = bench.sweep(points=30, max_voltage=35, current_limit=9, pre_bias=level, pre_bias_time=0.01)
    assert curve.module is None and labapp.analyse(curve).pmp == pytest.approx(147.5, rel=0.01)


@pytest.mark.exhaustive
def test_a_load_gives_up_at_a_current_limit_below_isc():
    with labapp.open_bench(quick_bench()) as bench:
        with pytest.raises(labapp.InstrumentError, match="gives more than the current limit of 5 A"):
            bench.sweep(points=10, max_voltage=35, current_limit=5)
        assert not simulated_source(bench).output_on


@pytest.mark.exhaustive
def test_a_stated_irradiance_has_its_own_uncertainty_and_reaches_holds_but_no_dark_curve():
    with pixel_bench(lamp={"irradiance": 990.0}) as bench:
        assert set(bench.sweep(points=5, **CELL).irradiance) == {990}
        with session_on(bench, irradiance=1000) as session:
            (lit,) = session.sweep(points=30)
            session.hold(0.5, 0.001)
            bench.simulator.sky.irradiance = 0.0
            darks = session.sweep(points=5, dark=True) + session.sweep(points=5)
            session.hold(0.5, 0.001)
    terms = {term.name: term for term in terms_of(lit.curve, lit.fit)}
    assert terms["Irradiance: stated"].assumed and not any("Irradiance sensor" in name for name in terms)
    assert [dark.fit.irradiance for dark in darks] == [None, None]
    in_the_light, in_the_dark = held()
    assert set(in_the_light.irradiance) == {1000}
    assert in_the_dark.irradiance is None or np.isnan(in_the_dark.irradiance).all()


def test_a_sensor_takes_precedence_over_a_stated_irradiance():
    with pixel_bench(light=900.0, sensors={}) as bench:
        said = []
        bench.subscribe(lambda event: said.append(getattr(event, "text", "")))
        fit = labapp.analyse(bench.sweep(points=20, irradiance=1000, **CELL))
    assert fit.irradiance == pytest.approx(900, rel=0.01) and "irradiance_stated" not in fit.flags
    assert "1000 W/m² is not used" in "".join(said)


def test_one_sun_is_not_taken_for_one_watt():
    with pixel_bench() as bench, pytest.raises(labapp.InputError, match="1 sun is 1000"):
        bench.sweep(irradiance=1, **CELL)


def test_a_lit_curve_at_no_irradiance_is_doubted():
    voltage = np.linspace(0, 1.15, 50)
    curve = labapp.Curve(voltage, STEADY.parameters().current(voltage), irradiance=np.zeros(50), area=0.16)
    assert "2 W/m² or less" in labapp.analyse(curve).verdict


@pytest.mark.parametrize(
    ("direction", "order"), [("both", ["forward", "reverse"]), ("reverse-forward", ["reverse", "forward"])]
)
def test_both_scan_orders(direction, order):
    with pixel_bench() as bench, session_on(bench) as session:
        results = session.sweep(direction=direction, points=20)
    assert [result.curve.direction for result in results] == order
    assert {result.curve.setup["sweep"]["order"] for result in results} == {"-".join(order)}
    assert results[1].hysteresis_index == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize("model", mostly_exhaustive(SMUS))
@pytest.mark.parametrize("pace", [{}, {"mode": "list"}, {"mode": "list", "scan_rate": 20}], ids=str)
def test_nothing_comes_between_the_pre_bias_and_the_scan(model, pace):
    with pixel_bench(model) as bench:
        pixel, biases = bench.simulator.rig.device, []
        pixel.apply_bias = lambda voltage, _, instant: biases.append((voltage, instant))
        curve = bench.sweep(points=5, spacing="linear", pre_bias=0.5, pre_bias_time=0.03, **pace, **CELL)
    changes = [now for before, now in zip([(0, 0), *biases], biases, strict=False) if now[0] != before[0]]
    start = [voltage for voltage, _ in changes].index(0.5)
    assert [voltage for voltage, _ in changes[start + 1 : start + 6]] == pytest.approx(curve.setpoint)
    assert changes[start + 1][1] - changes[start][1] > 0.02
    assert (curve.setup["sweep"]["pre_bias"], curve.setup["sweep"]["pre_bias_time"]) == (0.5, 0.03)


def test_a_soak_follows_voc_and_the_scan_starts_from_there():
    with pixel_bench() as bench:
        read, count = bench.source.read, iter(range(1000))

        def read_in_growing_light():
            bench.simulator.sky.irradiance = 1100.0 if next(count) else 1000.0
            return read()

        bench.source.read = read_in_growing_light
        curve = bench.sweep(points=5, pre_bias_time=0.3, **CELL)
    assert curve.setup["sweep"]["pre_bias"] == "voc"
    assert TRUTH.voc < curve.steady_voc < TRUTH.voc + 0.01


def test_a_stop_during_the_pre_bias_leaves_the_output_off():
    stop = threading.Event()
    with pixel_bench() as bench:
        set_voltage = bench.source.set_voltage
        bench.source.set_voltage = lambda voltage: (set_voltage(voltage), stop.set())
        curve = bench.sweep(pre_bias=1.2, pre_bias_time=3600, stop=stop, **CELL)
        assert curve.points == 0 and not simulated_source(bench).output_on


@pytest.mark.parametrize("dark", [False, True])
@pytest.mark.parametrize("mode", ["step", "list"])
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_a_scan_stops_at_a_current_past_voc(direction, mode, dark):
    with pixel_bench("2450", light=0.0 if dark else 1000.0) as bench:
        seen = []
        bench.subscribe(seen.append)
        keys = CELL | {"max_voltage": 1.8, "direction": direction, "mode": mode, "dark": dark}
        curve = bench.sweep(stop_current=0.005, points=60, spacing="linear", **keys)
        assert max(levels(bench)) < 1.4
    assert curve.complete and not curve.status.any() and curve.setup["sweep"]["stop_current"] == 0.005
    assert np.sum(curve.current < -0.005) == (direction == "forward" and mode == "step")
    assert curve.current.min() < -0.0047
    assert [e for e in seen if isinstance(e, OutputChanged | PointMeasured)][-1] == OutputChanged(False)


def test_the_check_of_a_plan_counts_the_pre_bias_and_the_cells_range():
    def plan(**step):
        steps = [{"do": "sweep", "direction": "reverse-forward", "scan_rate": 0.1, **step}]
        return {"bench": "sim-smu", **CELL, "min_voltage": -0.1, "steps": steps}

    assert labapp.check_plan(plan(pre_bias_time="1 min")).seconds == pytest.approx(2 * (60 + 13), rel=0.01)
    assert "will keep to the device's range" in labapp.check_plan(plan(max_voltage=1.4)).notes[0]
    with pytest.raises(labapp.InputError, match=r"asks for 1\.4 V"):
        labapp.check_plan(plan(pre_bias=1.4, pre_bias_time=1))
    with pytest.raises(labapp.InputError, match="how long the pre-bias lasts"):
        labapp.check_plan(plan(pre_bias=1.0))


@pytest.mark.parametrize("model", mostly_exhaustive(SMUS))
def test_an_inverted_cell_is_tracked_at_its_maximum(model):
    with pixel_bench(model, inverted=True) as bench, session_on(bench, polarity="inverted") as session:
        session.sweep(points=30)
        session.track(0.1, interval=0.005)
    (hold,) = held()
    assert (hold.voltage > 0).all() and np.median(hold.power) == pytest.approx(TRUTH.pmp, rel=0.01)


@posix_only
def test_ctrl_c_ends_the_wait_for_the_operator_to_uncover():
    answered = []

    def ask(request):
        if "Uncover" in request:
            signal.raise_signal(signal.SIGINT)
            answered.append(request)
        return ""

    with pixel_bench() as bench, session_on(bench) as session:
        seen = []
        bench.set_light(False, ask=ask)
        bench.subscribe(seen.append)
        for step in (session.sweep, session.contact):
            with pytest.raises(KeyboardInterrupt):
                step()
    assert not answered and OutputChanged(True) not in seen


@pytest.mark.exhaustive
def test_the_first_contact_check_knows_the_polarity_setting():
    def polarity_result(**changes):
        bench = quick_bench("sim-smu", simulation={"reversed_polarity": True}, **changes)
        report = labapp.check_first_contact(bench, consent=True)
        return next(one for one in report.results if one.name == "polarity")

    assert "set its polarity to inverted" in polarity_result().text
    assert polarity_result(device_defaults={"polarity": "inverted"}).text == "The device's minus is on HI."
