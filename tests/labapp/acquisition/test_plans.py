import datetime
import io
import runpy
import signal
import threading
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomlkit
from support import (
    ROOT,
    bench_file,
    mostly_exhaustive,
    posix_only,
    quick_bench,
    simulated_source,
    start_command,
    true_points,
)

import labapp
from drivers.sim.server import Fault
from labapp import events
from labapp.acquisition.plans import runner
from labapp.acquisition.plans.plan import load_plan
from labapp.acquisition.plans.rounds import Schedule

SWEEP = {"do": "sweep", "points": 12}


def repeat(*steps, **keys):
    return {"do": "repeat", "steps": list(steps), **keys}


def run_steps(*steps, bench=None, listen=None, plan=None, **options):
    """Returns the curves, and the bench."""
    with labapp.open_bench(bench or quick_bench()) as opened, labapp.open_run("run.h5", "a") as run:
        if listen:
            opened.subscribe(lambda event: listen(event, opened))
        try:
            labapp.run_plan({"steps": list(steps)} | (plan or {}), run, bench=opened, **options)
        finally:
            assert simulated_source(opened).high_impedance
    return labapp.read_curves("run.h5"), opened


def table(name):
    with labapp.open_run("run.h5").snapshot() as snapshot:
        return snapshot.table(name)


def plan_file(*steps, **keys):
    Path("plan.toml").write_text(tomlkit.dumps({"bench": str(bench_file()), "steps": list(steps)} | keys))
    return "plan.toml"


@pytest.mark.exhaustive
def test_both_directions_give_a_hysteresis_index():
    # A list is timed by the instrument, so a busy computer does not change the rate.
    bench = quick_bench("sim-smu", simulation={"capacitance": 3e-3, "delays": 1.0})
    step = {"do": "sweep", "direction": "both", "scan_rate": 2.0, "points": 30, "mode": "list"}
    (forward, reverse), _ = run_steps(step, bench=bench)
    powers = [labapp.analyse(curve).pmp for curve in (forward, reverse)]
    assert (forward.direction, reverse.direction) == ("forward", "reverse")
    assert reverse.hysteresis_index == pytest.approx(1 - powers[0] / powers[1])
    charging = 3e-3 * 2.0  # A, C·dV/dt each way, beside an Imp of 0.12 A
    assert reverse.hysteresis_index == pytest.approx(2 * charging / (0.12 + charging), rel=0.3)


@pytest.mark.exhaustive
def test_intervals_do_not_drift_and_survive_a_clock_change(monkeypatch):
    starts, real = [], time.time

    def listen(event, _):
        if isinstance(event, events.StepStarted):
            starts.append(time.monotonic())
            if len(starts) == 3:
                monkeypatch.setattr(time, "time", lambda: real() - 3600)

    curves, _ = run_steps(repeat(SWEEP, every=0.4, duration=2.3), listen=listen)
    assert np.array(starts) - starts[0] == pytest.approx(0.4 * np.arange(6), abs=0.15)
    assert "clock" in table("events")["kind"]
    assert np.isfinite(curves[-1].irradiance).all()


@pytest.mark.exhaustive
def test_until_a_time():
    end = datetime.datetime.now(datetime.UTC) + datetime.timedelta(seconds=1.5)
    curves, _ = run_steps(repeat(SWEEP, every=0.3, until=end))
    assert 0 < end.timestamp() - curves[-1].time[0] + 0.2 < 1


def test_a_time_of_day_is_the_next_one():
    evening = datetime.datetime(2030, 6, 21, 19).astimezone().timestamp()
    assert [Schedule.parse({"until": text}).length(evening) for text in ("19:30", "6:00")] == [
        1800,
        11 * 3600,
    ]


@pytest.mark.exhaustive
def test_waiting_for_steady_conditions():
    bench = quick_bench(simulation={"irradiance": 500.0}, sensors={"irradiance": {"response_time": 0.0}})
    changed = []

    def listen(event, opened):
        if isinstance(event, events.StepStarted) and event.step.do == "wait":
            threading.Timer(
                0.3, lambda: changed.append(time.time()) or setattr(opened.simulator.sky, "irradiance", 850)
            ).start()

    (curve,), _ = run_steps(
        {"do": "wait", "irradiance": [400, 900], "steady_for": 0.6}, SWEEP, bench=bench, listen=listen
    )
    assert curve.time[0] - changed[0] > 0.5


@pytest.mark.parametrize(("on_timeout", "count"), [("skip", 0), ("continue", 2)])
def test_a_wait_that_times_out(on_timeout, count):
    wait = {"do": "wait", "temperature": [20, 30], "timeout": 0.1, "on_timeout": on_timeout}
    assert len(run_steps(repeat(wait, SWEEP, count=2))[0]) == count
    assert list(table("events")["kind"]).count("timeout") == 2


@pytest.mark.parametrize("name", ["sim-load", "sim-smu"])
@pytest.mark.exhaustive
def test_holding_and_tracking(name):
    timing = {"duration": 0.15, "interval": 0.01}
    volts = 10.0 if name == "sim-load" else 0.2
    steps = [{"do": "hold", "at": at} | timing for at in ("Voc", "isc", volts)]
    _, bench = run_steps(*steps, {"do": "track", "duration": 0.6, "interval": 0.0}, bench=quick_bench(name))
    holds, truth = table("holds"), true_points(bench.simulator.device.parameters().as_tuple())
    assert holds["voltage"][holds["at"] == "voc"].mean() == pytest.approx(truth["voc"], rel=1e-3)
    assert holds["current"][holds["at"] == "isc"].mean() == pytest.approx(truth["isc"], rel=1e-3)
    assert holds["voltage"][holds["at"] == str(volts)].mean() == pytest.approx(volts, rel=1e-3)
    assert (holds["voltage"] * holds["current"])[-20:].mean() == pytest.approx(truth["pmp"], rel=2e-3)


@pytest.mark.exhaustive
def test_tracking_fills_the_time_between_sweeps():
    curves, _ = run_steps(repeat(SWEEP, {"do": "track", "interval": 0.02}, every=0.5, count=2))
    times = table("holds")["time"]
    assert curves[1].time[0] - curves[0].time[0] == pytest.approx(0.5, abs=0.15)
    assert ((times > curves[0].time[-1]) & (times < curves[1].time[0])).sum() > 5


@pytest.mark.exhaustive
def test_a_sweep_spoiled_by_a_cloud_is_repeated_and_both_are_kept():
    points = []

    def listen(event, opened):
        if isinstance(event, events.PointMeasured):
            points.append(event)
        if len(points) == 15:  # in mid-sweep, so that the sensor reads both lights whenever it looks
            opened.simulator.sky.irradiance = 600

    bench = quick_bench(source={"settling_time": 0.01}, sensors={"irradiance": {"response_time": 0.0}})
    curves, _ = run_steps({"do": "sweep", "points": 30, "retries": 3}, bench=bench, listen=listen)
    assert ["unsteady_irradiance" in labapp.analyse(curve).flags for curve in curves] == [True, False]


@pytest.mark.exhaustive
def test_the_grid_tells_what_is_missing_and_takes_what_is_met():
    told = []

    def listen(event, opened):
        if isinstance(event, events.Notice) and event.kind == "grid":
            told.append(event.text)
            opened.simulator.sky.irradiance, opened.simulator.sky.temperature = [
                (805, 51),
                (395, 24),
                (500, 40),
            ][min(len(told), 3) - 1]

    grid = {"do": "grid", "points": 20, "steady_for": 0.3, "timeout": 2.5}
    assert len(run_steps(grid, listen=listen)[0]) == 2
    assert [text[:10] for text in told] == ["22 missing", "21 missing", "20 missing"]
    assert "50 °C at 400, 600, 1000, 1100 W/m²" in told[-1]
    run_steps(grid | {"conditions": [[800, 50]]}, listen=listen)  # the run has that one already
    assert told[-1] == "The grid is complete."


def test_the_grid_counts_no_curve_that_contradicts_its_sensors():
    told = []

    def listen(event, opened):
        if isinstance(event, events.Notice) and event.kind == "grid":
            told.append(event.text)
            if "does not count" in event.text:
                opened.simulator.sky.temperature = 25

    fallen = {"kind": "fixed", "value": 25.0, "model": None, "address": None}
    bench = quick_bench(sensors={"temperature": fallen})
    grid = {"do": "grid", "conditions": [[860, 25]], "points": 20, "steady_for": 0.1, "timeout": 60}
    run_steps(SWEEP | {"points": 20}, grid | {"trust_sensors": True}, grid, bench=bench, listen=listen)
    trusting, doubting, refusal, *_, last = told
    assert trusting == last == "The grid is complete."
    assert doubting.startswith("1 missing")
    assert "does not count" in refusal and "Voc implies (44 °C)" in refusal


def test_the_operator_is_asked(cli, monkeypatch):
    path = plan_file({"do": "ask", "message": "Which cell?"}, SWEEP)
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    assert "nobody can answer" in cli("run", path, "-o", "run.h5").err
    monkeypatch.setattr("sys.stdin", io.StringIO("B7\n"))
    assert len(cli("run", path, "-o", "run.h5", "--resume", "--json").json()) == 1
    assert "Which cell? B7" in table("events")["text"]


@pytest.mark.exhaustive
def test_a_lost_instrument_is_retried_with_back_off(monkeypatch):
    monkeypatch.setattr(runner, "_FIRST_BACK_OFF", 0.01)
    lost = []

    def listen(event, opened):
        server = opened.simulator.servers["source"]
        if isinstance(event, events.StepStarted) and event.rounds == (1,):
            server.inject(Fault.DEAD_LINK, after=40)
        elif isinstance(event, events.Notice) and event.kind == "instrument_lost":
            lost.append(event.text)
            if len(lost) == 3:
                server.instrument.reset()
                server.revive()

    curves, _ = run_steps(repeat(SWEEP, count=3), listen=listen)
    assert [curve.outcome for curve in curves] == ["complete", "error", "complete", "complete"]
    assert [text.split()[-2] for text in lost] == ["0.01", "0.02", "0.04"]
    assert all("MAY STILL BE ON" in text for text in lost)
    assert "instrument_back" in table("events")["kind"]


@pytest.mark.exhaustive
def test_a_step_is_given_up_and_the_plan_goes_on():
    def listen(event, opened):
        if isinstance(event, events.StepStarted):
            opened.simulator.servers["source"].dead = event.rounds == (1,)

    with pytest.raises(labapp.InstrumentError, match="1 of the plan's steps had to be given up"):
        run_steps(repeat(SWEEP, count=3), listen=listen, plan={"retry_for": 0.1})
    assert len(labapp.open_run("run.h5")) == 2


def test_over_temperature_stops_the_run():
    bench = quick_bench(limits={"temperature": 40})
    with pytest.raises(labapp.InstrumentError, match="over the bench's limit"):
        run_steps(repeat(SWEEP, count=3), bench=bench)


def test_night_goes_on_as_dark_curves():
    curves, _ = run_steps(
        repeat(SWEEP, {"do": "track", "duration": 0.05}, count=2),
        bench=quick_bench(simulation={"irradiance": 0.0}),
    )
    assert [labapp.analyse(curve).status for curve in curves] == ["dark", "dark"]


@posix_only
@pytest.mark.parametrize("ending", mostly_exhaustive(["SIGKILL", "SIGTERM"]))
@pytest.mark.exhaustive
def test_resume_neither_repeats_nor_skips(cli, ending):
    path = plan_file(
        SWEEP | {"name": "first"}, repeat(repeat(SWEEP, count=5), SWEEP | {"name": "after"}, count=4)
    )
    with start_command("run", path, "-o", "run.h5") as process:
        while process.stderr.readline() not in ("saved curve 9\n", ""):
            pass
        process.send_signal(getattr(signal, ending))
    assert "is resumed" in cli("run", path, "-o", "run.h5", "--resume").err
    names = [curve.name[0] for curve in labapp.read_curves("run.h5") if curve.complete]
    assert "".join(names) == "f" + "ccccca" * 4
    assert "already finished" in cli("run", path, "-o", "run.h5", "--resume").err
    assert "other steps" in cli("run", plan_file(SWEEP), "-o", "run.h5", "--resume").err


def test_check_estimates_without_touching_anything(cli):
    forecast = cli("run", "outdoor-day", "--check", "--json").json()
    assert (forecast["curves"], forecast["seconds"]) == pytest.approx((144, 143 * 300), rel=1e-3)
    assert "200 W" in forecast["notes"][0]
    assert "336 curves in about 7 days" in cli("run", "stability", "--check").out
    assert cli("run", "one-curve", "--check", "-b", bench_file(simulation=None), "-o", "run.h5").status == 0
    assert not Path("run.h5").exists()


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"do": "swep"}, "plan.toml: steps[1]: there is no step 'swep'. Did you mean 'sweep'?"),
        ({"points": 5}, "say what the step does"),
        (
            repeat({"do": "sweep", "pionts": 5}, count=2),
            "there is no setting 'pionts'. Did you mean 'points'?",
        ),
        (repeat(SWEEP), "say when the repeat ends"),
        (repeat(SWEEP, every="5 m", count=2), '"5 min"'),
        (repeat(SWEEP, count="__import__('os')"), "steps[1].count: should be a valid integer"),
        (repeat(repeat(SWEEP, count=10_000), count=10_000), "the limit is 10,000,000"),
        ({"do": "track"}, "steps[1] needs a duration"),
        ({"do": "sweep", "dark": True}, "plan.toml: steps[1]: A load cannot drive"),
        ({"do": "hold", "at": 90, "duration": 1}, "asks for 90 V"),
        ({"do": "wait", "irradiance": [900, 800]}, "[low, high]"),
    ],
)
def test_a_mistake_names_file_key_and_spelling(cli, step, message):
    result = cli("run", plan_file(step), "--check")
    assert (result.status, message in result.err) == (2, True), result.err


@pytest.mark.parametrize(("name", "least"), [("one-curve", 1), ("outdoor-day", 2), ("stability", 2)])
@pytest.mark.exhaustive
def test_the_shipped_plans_run(name, least):
    def hurried(step):
        quick = {"every": 0.4, "duration": 1.1, "steady_for": 0.1, "interval": 0.05, "scan_rate": 20.0}
        step |= {key: value for key, value in quick.items() if step.get(key)}
        return step | ({"steps": list(map(hurried, step["steps"]))} if "steps" in step else {})

    plan = load_plan(name)
    curves, _ = run_steps(*map(hurried, plan.model_dump()["steps"]), bench=quick_bench(plan.bench))
    assert sum(labapp.analyse(curve).status == "ok" for curve in curves) >= least


@pytest.mark.exhaustive
def test_the_example_script(capsys):
    runpy.run_path(str(ROOT / "examples/intensity_series.py"))
    assert [round(float(line.split()[0]), -1) for line in capsys.readouterr().out.splitlines()] == [
        1000,
        600,
        200,
    ]


def test_what_is_said_about_a_sample_can_be_corrected_without_touching_raw_data(cli):
    cli(
        "sweep",
        "-b",
        bench_file(),
        "-o",
        "run.h5",
        "--repeat",
        2,
        "--sample",
        "試料 α",
        "--operator",
        "Ωμέγα",
        "--area",
        14_000,
    )
    with h5py.File("run.h5") as file:
        before = file["points/current"][:], file["setups/json"][:]
    assert cli("annotate", "run.h5", "--curves", 2, "--sample", "[b]عينة", "--area", 7000).status == 0
    assert [(c.sample, c.operator, c.area) for c in labapp.read_curves("run.h5")] == [
        ("試料 α", "Ωμέγα", 14_000),
        ("[b]عينة", "Ωμέγα", 7000),
    ]
    assert "[b]عينة" in cli("info", "run.h5").out
    assert (
        cli("annotate", "run.h5", "--area", -1).status
        == cli("annotate", "run.h5", "--curves", 3, "--notes", "x").status
        == 2
    )
    with h5py.File("run.h5") as file:
        assert np.array_equal(file["points/current"][:], before[0])
        assert np.array_equal(file["setups/json"][:], before[1])


def test_a_curve_imported_during_a_step_does_not_pass_for_that_steps_own():
    plan = {"steps": [{"do": "sweep", "points": 20}]}
    stop = threading.Event()
    with labapp.open_bench(quick_bench()) as bench, labapp.open_run("run.h5", "a") as run:
        unsubscribe = bench.subscribe(lambda event: isinstance(event, events.StepStarted) and stop.set())
        labapp.run_plan(plan, run, bench=bench, stop=stop)
        unsubscribe()
        run.add_curve(labapp.Curve(np.arange(3.0), np.ones(3), time=np.arange(3.0) + 1.7e9))
        labapp.run_plan(plan, run, bench=bench, resume=True)
        assert [curve.points for curve in run] == [3, 20]
