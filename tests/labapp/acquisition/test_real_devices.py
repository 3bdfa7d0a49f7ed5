"""Devices that are not what the sensors or the settings say, and readings that are not what was asked for."""

from dataclasses import replace

import numpy as np
import pytest
from sources import TYPED_IN
from support import MODULE, bench_file, quick_bench, simulated_source, true_curve, true_points

import labapp
from drivers.status import PointStatus

LARGE = labapp.Datasheet(13.85, 49.5, 12.97, 41.65, 72, 5.3e-3, -0.14, name="540 W")
NO_SENSORS = {"irradiance": None, "temperature": None}


def watch_power(bench):
    """The powers [W] that the simulated device really gave."""
    rig, powers = bench.simulator.rig, []
    force_voltage = rig.force_voltage

    def forced(*arguments):
        point = force_voltage(*arguments)
        powers.append(point.voltage * point.current)
        return point

    rig.force_voltage = forced
    return powers


@pytest.mark.parametrize(
    "measure",
    [
        lambda session: session.sweep(),
        lambda session: session.sweep(direction="forward"),
        lambda session: session.sweep(points=6, spacing="linear"),
        lambda session: session.sweep(points=6, spacing="linear", direction="forward"),
        lambda session: session.track("1 h", interval=0),
        lambda session: session.hold(35.0, "1 h"),
    ],
)
def test_a_shaded_pyranometer_does_not_let_a_large_module_overload_the_load(measure):
    sensors = {"irradiance": TYPED_IN | {"value": 49.0}}
    with labapp.open_bench(quick_bench(sensors=sensors)) as bench, labapp.open_run("run.h5", "a") as run:
        powers = watch_power(bench)
        with pytest.raises(labapp.InstrumentError, match=r"already gives 19\d.* at most 200 W.*shaded"):
            measure(labapp.Session(bench, run, LARGE))
        assert max(powers) < 200
        assert simulated_source(bench).high_impedance and not simulated_source(bench).tripped


@pytest.mark.parametrize("direction", ["forward", "reverse"])
@pytest.mark.parametrize("points", [4, 50])
def test_a_module_just_within_the_rating_is_swept_whole(points, direction):
    settings = quick_bench(simulation={"irradiance": 980.0, "temperature": 25.0})
    with labapp.open_bench(settings) as bench:
        assert 180 < bench.simulator.device.parameters().key_points().pmp < 190
        curve = bench.sweep(points=points, direction=direction)
    assert (curve.complete, curve.points) == (True, points)


@pytest.mark.parametrize(("fault", "words"), [("shorted", "shorted"), ("disconnected", "leads")])
def test_an_smu_names_a_short_and_missing_leads_with_no_sensor(fault, words):
    settings = quick_bench(
        "sim-smu", sensors=NO_SENSORS, source={"four_wire": False}, simulation={fault: True}
    )
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        with pytest.raises(labapp.InstrumentError, match=words):
            bench.sweep(into=run)
        assert len(run) == 0 and simulated_source(bench).high_impedance


def test_an_smu_tells_night_from_those():
    with labapp.open_bench(
        quick_bench("sim-smu", sensors=NO_SENSORS, simulation={"irradiance": 0.0})
    ) as bench:
        curve = bench.sweep()
    fit = labapp.analyse(curve)
    assert (curve.complete, fit.status, "dark_unconfirmed" in fit.flags) == (True, "dark", False)


@pytest.mark.parametrize("cause", [{"irradiance": 0.0}, {"shorted": True}, {"disconnected": True}])
def test_a_load_says_that_it_cannot_tell_them_apart(cause):
    settings = quick_bench(module="ELDORA-40", sensors=NO_SENSORS, simulation=cause)
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        bench.sweep(into=run)
    fit = labapp.analyse(run.curve(1))
    assert "dark_unconfirmed" in fit.flags and "shorted" in fit.message


def test_points_that_never_settled_are_left_out_of_the_fit_and_the_key_points():
    voltage, current = true_curve(noise=1e-4)
    status = np.zeros(100, np.uint8)
    status[[80, 81, 99]] = PointStatus.UNREGULATED
    setpoint = voltage + np.arange(100) // 99 * 0.2  # the last is past Voc, which a load cannot reach
    current[80:82] = current[0]
    curve = labapp.Curve(voltage, current, setpoint=setpoint, status=status)
    fit = labapp.analyse(curve, leave_out=np.arange(100) == 10)
    assert np.flatnonzero(~fit.used).tolist() == [10, 80, 81]
    assert "unsettled" in fit.flags
    assert fit.pmp == pytest.approx(true_points()["pmp"], rel=1e-3)
    assert fit.parameters.resistance_series == pytest.approx(MODULE[2], rel=0.02)
    status[80:82] = 0
    assert "unsettled" not in labapp.analyse(replace(curve, status=status)).flags


@pytest.mark.exhaustive
def test_the_rate_reached_is_stored_and_a_miss_is_flagged_and_forecast(cli):
    bench = bench_file("sim-smu", simulation={"delays": 1.0}, source={"nplc": 1.0})
    arguments = ["sweep", "-b", bench, "-o", "run.h5", "--from", 0.6, "--to", -0.1, "--points", 8, "--json"]
    (fit,) = cli(*arguments, "--scan-rate", 100).json()
    curve = labapp.open_run("run.h5").curve(1)
    assert (curve.setpoint[0], curve.setpoint[-1], curve.direction) == (0.6, -0.1, "reverse")
    assert curve.scan_rate == pytest.approx(0.7 / (curve.time[-1] - curve.time[0]))
    assert curve.scan_rate < 10 and "scan_rate_missed" in fit["flags"]
    assert labapp.to_dataframe("run.h5").scan_rate[1] == curve.scan_rate

    def notes(rate):
        steps = [{"do": "sweep", "scan_rate": rate, "points": 8}]
        return " ".join(labapp.check_plan({"bench": str(bench), "steps": steps}).notes)

    assert "100 V/s" in notes(100.0) and "V/s" not in notes(0.1)


@pytest.mark.parametrize(
    ("reached", "is_flagged"), [(0.94, True), (0.96, False), (1.04, False), (1.06, True)]
)
def test_a_miss_is_one_of_over_five_percent(reached, is_flagged):
    curve = labapp.Curve(*true_curve(), scan_rate=reached, setup={"sweep": {"scan_rate": 1.0}})
    assert ("scan_rate_missed" in labapp.analyse(curve).flags) == is_flagged


def test_from_and_to_give_the_direction_unless_that_is_named(cli):
    arguments = [
        "sweep",
        "-b",
        bench_file("sim-smu"),
        "-o",
        "run.h5",
        "--points",
        8,
        "--from",
        0,
        "--to",
        0.5,
    ]
    assert cli(*arguments).status == cli(*arguments, "--direction", "both").status == 0
    assert [curve.direction for curve in labapp.open_run("run.h5")] == ["forward", "forward", "reverse"]
