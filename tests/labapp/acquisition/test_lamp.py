"""The spectral mismatch in a curve's irradiance, and setting a solar simulator with a reference cell."""

import io
import json
import math
import threading
from pathlib import Path

import numpy as np
import pytest
from support import bench_file, mostly_exhaustive, quick_bench, simulated_source, wait_until

import labapp
from drivers.errors import SetupError
from drivers.sim.server import Fault
from labapp import events
from labapp.acquisition.lamp.lighting import Lighting
from labapp.acquisition.watchdog import StalledError
from labapp.analysis.error_terms import terms_of
from labapp.analysis.fit import analyse_pooled
from labapp.core.paths import user_settings
from labapp.settings.lamp import LampSetting, ReferenceCell

TRUE = 985.0  # W/m², of the bench sim-lamp
QUICK = {"points": 25}


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr("labapp.acquisition.lamp.setting.READING_INTERVAL", 0.0)


@pytest.fixture
def bench():
    with labapp.open_bench(quick_bench("sim-lamp")) as opened:
        yield opened


def on_reading(bench, number, act):
    """Calls `act` at that reading of the reference cell, and returns the list of all readings."""
    readings = []

    def listen(event):
        if isinstance(event, events.LampRead):
            readings.append(event)
            if len(readings) == number:
                act()

    bench.subscribe(listen)
    return readings


def age_the_setting(hours):
    (path,) = (user_settings() / "lamps").iterdir()
    stored = json.loads(path.read_text())
    path.write_text(json.dumps(stored | {"time": stored["time"] - 3600 * hours}))


def spreads(curve):
    return {term.name: term.spread for term in terms_of(curve, labapp.analyse(curve))}


@pytest.mark.exhaustive
def test_m_counts_once_wherever_the_curve_goes():
    settings = quick_bench("sim-smu", spectral_mismatch=1.03)
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        own, typed = bench.sweep(into=run, **QUICK), bench.sweep(into=run, spectral_mismatch=0.96, **QUICK)
        assert labapp.analyse(bench.sweep(dark=True, **QUICK)).spectral_mismatch is None
    assert own.irradiance.mean() == pytest.approx(940, rel=2e-3)
    assert labapp.analyse(typed).irradiance == pytest.approx(0.96 * typed.irradiance.mean())
    effective = pytest.approx(1.03 * own.irradiance.mean())
    for name in ("out.json", "out.h5"):
        labapp.export("run.h5", name)
    for name in ("run.h5", "out.json", "out.h5"):
        fit = labapp.analyse(labapp.read_curves(name)[0])
        assert (fit.irradiance, fit.spectral_mismatch) == (effective, 1.03)
    assert list(labapp.to_dataframe("run.h5")["spectral_mismatch"].unique()) == [1.03, 0.96]
    assert analyse_pooled([own, own]).irradiance == effective
    stated = labapp.analyse(own, irradiance=900)
    assert (stated.irradiance, stated.spectral_mismatch) == (900, None)
    (corrected,) = labapp.correct([own])
    assert labapp.analyse(corrected.curve).irradiance == 1000
    assert corrected.fit.isc == pytest.approx(0.97 * 0.142 / 1.03, rel=5e-3)


@pytest.mark.exhaustive
def test_m_can_be_given_afterwards(cli):
    cli("sweep", "-b", bench_file("sim-smu"), "-o", "run.h5", "--points", 25)
    (before,) = labapp.read_curves("run.h5")
    for factor in (1.05, 1.02):
        assert cli("annotate", "run.h5", "--spectral-mismatch", factor).status == 0
    (after,) = labapp.read_curves("run.h5")
    assert np.array_equal(after.irradiance, before.irradiance)
    with labapp.open_run("run.h5").snapshot() as snapshot:
        stored = snapshot.table("fits")["irradiance"][-1]
    assert stored == pytest.approx(1.02 * before.irradiance.mean())
    assert "with M = 1.0200" in cli("fit", "run.h5").out
    old, new = spreads(before), spreads(after)
    assert new.pop("Spectrum") < old.pop("Spectrum") / 2
    assert new == pytest.approx(old, rel=0.05)
    labapp.apply_mismatch("run.h5", 1.02, uncertainty=0.4)
    assert spreads(*labapp.read_curves("run.h5"))["Spectrum"] == pytest.approx(0.002)
    labapp.apply_mismatch("run.h5", None)
    assert labapp.analyse(*labapp.read_curves("run.h5")).spectral_mismatch is None
    assert "factor near 1" in cli("annotate", "run.h5", "--spectral-mismatch", 102).err


@pytest.mark.parametrize("reading", [math.nan, 0.0, 300.0, 1200.0])
@pytest.mark.parametrize("mismatch", [0.6, 1.5])
@pytest.mark.parametrize("level", [100.0, 2000.0])
@pytest.mark.parametrize("sensor", [None, 1000.0])
def test_no_forecast_becomes_less_cautious(reading, mismatch, level, sensor):
    cell = ReferenceCell(isc=0.1)
    setting = LampSetting(
        time=0,
        irradiance=level,
        current=0.1,
        scatter=0,
        reference_cell=cell,
        valid_for=4,
        sensor_reading=sensor,
    )
    without = 1000 if math.isnan(reading) else reading
    assert Lighting(mismatch).forecast(reading) == pytest.approx(max(1, mismatch) * without)
    assert Lighting(mismatch, setting).forecast(reading) >= without


def test_limits_count_a_high_m_and_no_low_one():
    with labapp.open_bench(quick_bench("sim-lamp", limits={"current": 0.16})) as bench:
        with pytest.raises(SetupError, match="current limit"):
            bench.sweep(spectral_mismatch=1.2)
        with pytest.raises(SetupError, match="current limit"):
            bench.set_lamp(0.17, spectral_mismatch=1.2)


def test_a_grid_goes_by_the_effective_irradiance():
    settings = quick_bench("sim-smu", spectral_mismatch=1.06)
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        grid = {"conditions": [[1000, 31]], "steady_for": 0, "timeout": 10}
        assert labapp.Session(bench, run).grid(**grid, **QUICK) == []


def test_the_suns_follow_the_lamp_until_accepted(bench):
    accept = threading.Event()
    readings = on_reading(bench, 3, lambda: setattr(bench.simulator.device.sky, "irradiance", 950.0))
    on_reading(bench, 6, accept.set)
    setting = bench.set_lamp(spectral_mismatch=1.04, accept=accept)
    assert simulated_source(bench).high_impedance
    assert [readings[0].suns, readings[-1].suns] == pytest.approx([1.04 * 0.985, 1.04 * 0.95], rel=3e-3)
    assert setting == bench.lamp_setting
    curve = bench.sweep(**QUICK)
    assert curve.irradiance == pytest.approx(950, rel=3e-3)
    fit = labapp.analyse(curve)
    assert fit.irradiance == pytest.approx(1000 * setting.suns)
    assert "lamp_setting" in fit.flags
    assert labapp.analyse(bench.sweep(spectral_mismatch=1.0, **QUICK)).irradiance == pytest.approx(
        950, rel=3e-3
    )
    assert np.isnan(bench.sweep(dark=True, **QUICK).irradiance).all()
    bench.simulator.device.sky.irradiance = 0.0  # the shutter is closed
    assert np.isnan(bench.sweep(**QUICK).irradiance).all()


def test_the_cells_temperature_is_taken_out(bench):
    bench.simulator.device.sky.temperature = 45.0
    with labapp.open_run("run.h5", "a") as run:
        setting = labapp.Session(bench, run).set_lamp({"temperature_coefficient": 0.05}, temperature=45)
        with run.snapshot() as snapshot:
            assert "lamp" in snapshot.table("events")["kind"]
    assert setting.irradiance == pytest.approx(TRUE, rel=3e-3)
    assert setting.reference_cell.certificate.uncertainty_percent == 1
    assert bench.set_lamp(0.1).reference_cell.certificate is None  # another cell


@pytest.mark.exhaustive
def test_the_setting_lasts_across_commands_until_cleared(cli, monkeypatch):
    file = bench_file("sim-lamp")
    sweep = ("sweep", "-b", file, "-o", "run.h5", "--points", 25, "--json")
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    assert "nobody pressed Enter" in cli("lamp", "set", "-b", file).err
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    outcome = cli(
        "lamp", "set", "-b", file, "--uncertainty", 0.8, "--calibrated", "2020-01-31", "--certificate", 7
    )
    assert "% too dim" in outcome.err and "was set to 0.98" in outcome.out
    fresh = cli(*sweep)
    assert fresh.json()[0]["irradiance"] == pytest.approx(TRUE, rel=3e-3)
    assert " s ago" in fresh.err
    age_the_setting(5)
    assert "5 h ago" in cli("lamp", "show", "-b", file).out
    stale = cli(*sweep)
    assert "stale" in stale.err and "lamp_setting_stale" in stale.json()[0]["flags"]
    assert cli("lamp", "show", "-b", "sim-smu", "--json").json() is None
    cli("lamp", "clear", "-b", file)
    assert cli(*sweep).json()[0]["irradiance"] is None

    young, old, _ = labapp.read_curves("run.h5")
    assert "lamp_setting_stale" not in labapp.analyse(young).flags
    assert spreads(young)["Reference cell: calibration"] == pytest.approx(0.004)
    assert spreads(old)["Lamp: drift"] > 3 * spreads(young)["Lamp: drift"] > 0
    (corrected,) = labapp.correct([old])
    assert spreads(corrected.curve)["Lamp: drift"] == spreads(old)["Lamp: drift"]
    assert "lamp_setting_stale" in corrected.fit.flags


@pytest.mark.exhaustive
def test_a_sensor_follows_the_lamp_from_its_setting():
    """Against the reference cell, which gives 97 % of its calibration here, the sensor reads high."""
    sensor = {"irradiance": {"response_time": 0.0, "interval": 0.02}}
    with labapp.open_bench(quick_bench("sim-smu", sensors=sensor, simulation={"temperature": 25.0})) as bench:
        bench.set_lamp(0.15)
        bench.simulator.device.sky.irradiance = 900.0
        wait_until(lambda: bench.condition("irradiance") < 903)
        curve = bench.sweep(**QUICK)
    assert curve.irradiance.mean() == pytest.approx(900, rel=3e-3)
    assert labapp.analyse(curve).irradiance == pytest.approx(0.97 * 900, rel=5e-3)
    assert "Irradiance sensor: calibration" not in spreads(curve)
    with labapp.open_run("run.h5", "a") as run:
        run.add_curve(curve)
        labapp.recalibrate(run, gain=1.1)
        assert labapp.analyse(run.curve(1)).irradiance == pytest.approx(labapp.analyse(curve).irradiance)
    with labapp.open_bench(quick_bench("sim-smu", sensors={"irradiance": {"sensitivity": 8.0}})) as bench:
        assert bench.lamp_setting is None


def test_a_damaged_setting_is_not_used(bench):
    bench.set_lamp()
    next(Path(user_settings(), "lamps").iterdir()).write_text("[1")
    notices = []
    bench.subscribe(notices.append)
    assert np.isnan(bench.sweep(**QUICK).irradiance).all()
    assert "cannot be read" in str(notices[0])


@pytest.mark.parametrize(
    ("simulation", "message"),
    [
        ({"irradiance": 0.0}, "no current"),
        ({"irradiance": 1600.0}, "over the range"),
        ({"reversed_polarity": True}, "reversed"),
        ({"disconnected": True}, "no current|Is"),
    ],
    ids=str,
)
def test_unsound_readings_set_nothing(simulation, message):
    with labapp.open_bench(quick_bench("sim-lamp", simulation=simulation)) as bench:
        with pytest.raises(labapp.InstrumentError, match=message):
            bench.set_lamp()
        assert simulated_source(bench).high_impedance and bench.lamp_setting is None


def test_moving_light_is_refused_and_the_readings_go_on(bench):
    accept, stop = threading.Event(), threading.Event()
    accept.set()
    on_reading(bench, 3, lambda: setattr(bench.simulator.device.sky, "irradiance", 900.0))
    on_reading(bench, 12, stop.set)
    assert bench.set_lamp(accept=accept, stop=stop) is None
    assert simulated_source(bench).high_impedance and bench.lamp_setting is None and not accept.is_set()


def test_a_load_is_refused():
    with labapp.open_bench(quick_bench("sim-load")) as bench, pytest.raises(SetupError, match="SMU"):
        bench.set_lamp(0.15)


@pytest.mark.parametrize(
    "fault",
    mostly_exhaustive(
        [Fault.DROPPED_LINK, Fault.GARBLED_REPLY, Fault.PROTECTION_TRIP, Fault.OVERFLOW, Fault.MISSING_REPLY],
        3,
    ),
)
@pytest.mark.parametrize("after", mostly_exhaustive([1, 0, 2]))
def test_a_fault_ends_with_the_output_off_and_no_wrong_setting(fault, after):
    with labapp.open_bench(quick_bench("sim-lamp", source={"timeout": 0.5})) as bench:
        on_reading(bench, 2, lambda: bench.simulator.servers["source"].inject(fault, after))
        try:
            assert bench.set_lamp().irradiance == pytest.approx(TRUE, rel=3e-3)
        except labapp.InstrumentError:
            assert bench.lamp_setting is None
        assert simulated_source(bench).high_impedance


def test_a_dead_link_warns_that_the_output_may_be_on(bench):
    server = bench.simulator.servers["source"]
    on_reading(bench, 2, lambda: server.inject(Fault.DEAD_LINK))
    with pytest.raises(labapp.OutputMayBeOnError):
        bench.set_lamp()
    server.revive()


@pytest.mark.exhaustive
def test_the_watchdog_switches_off_behind_a_stuck_display():
    with labapp.open_bench(quick_bench("sim-lamp", limits={"watchdog": 0.3})) as bench:
        on_reading(bench, 2, lambda: wait_until(lambda: simulated_source(bench).high_impedance))
        with pytest.raises(StalledError):
            bench.set_lamp()
        assert bench.lamp_setting is None


def test_a_cleared_lamp_is_forgotten_by_later_curves_and_kept_by_earlier_ones():
    settings = quick_bench("sim-lamp", shutter={"model": "SC10", "settling_time": 0.0})
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        setting = bench.set_lamp()
        assert [move.made for move in bench.simulator.stand.moves] == [True, False]
        bench.sweep(points=4, into=run)
        told = []
        bench.subscribe(lambda event: isinstance(event, labapp.events.Notice) and told.append(event.text))
        bench.clear_lamp()
        bench.clear_lamp()
        assert (bench.lamp_setting, told) == (None, ["The lamp's setting is cleared."])
        bench.sweep(points=4, into=run)
    with labapp.open_bench(settings) as bench:
        assert bench.lamp_setting is None
    before, after = labapp.open_run("run.h5")
    assert before.setup["lamp_setting"]["irradiance"] == setting.irradiance
    assert "lamp_setting" not in after.setup
