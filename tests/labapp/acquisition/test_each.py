"""Plans and sessions that go through a list of devices."""

import itertools
import json
import threading
from dataclasses import replace
from pathlib import Path

import h5py
import pytest
from support import bench_file, mostly_exhaustive, quick_bench

import labapp
from drivers.sim.server import Fault
from labapp import Device, events
from labapp.acquisition.plans import runner
from labapp.analysis.contacts import contacts_of, devices_of

SWITCH = {
    "model": "34970A",
    "address": "",
    "channels": "101:104",
    "settling_time": 0.0,
    "check_isolation": False,
}
SWEEP = {"do": "sweep", "points": 25}
CONTACT = {"do": "contact"}
# The specimens are alike, so the smaller the stated area, the higher the efficiency.
CELLS = [
    Device(name="a", group="x", channel="101", area=4.4),
    Device(name="b", group="x", channel="102", area=4.2),
    Device(name="c", group="y", channel="103", area=4.0),
    Device(name="d", group="y", channel="104", area=4.8),
]


def each(*steps, **keys):
    return {"do": "each", "steps": list(steps), **keys}


def stand(name="sim-smu", **changes):
    return quick_bench(name, switch=SWITCH, **changes)


def run_steps(*steps, bench=None, faults=None, stop_at=None, listen=None, devices=CELLS, **options):
    """Returns the events. `faults` has a fault of the simulator's for a channel."""
    seen = []
    stop = threading.Event()

    def note(event):
        seen.append(event)
        if stop_at and stop_at(event):
            stop.set()
        if listen:
            listen(event, opened)

    with labapp.open_bench(bench or stand()) as opened, labapp.open_run("run.h5", "a") as run:
        wiring = opened.simulator.stand
        for channel, fault in (faults or {}).items():
            setattr(wiring.devices[channel].specimen, fault, True)
        opened.subscribe(note)
        try:
            labapp.run_plan({"steps": list(steps)}, run, bench=opened, devices=devices, stop=stop, **options)
        finally:
            assert not (wiring.closed or wiring.moves_under_load or wiring.overlaps)
    return seen


def measured():
    return "".join(curve.device for curve in labapp.open_run("run.h5") if curve.complete)


def of_kind(seen, kind):
    return [event for event in seen if isinstance(event, kind)]


def test_dead_devices_are_marked_and_left_out_and_the_best_go_on():
    seen = run_steps(
        each(CONTACT),
        each(SWEEP),
        each(SWEEP, best=1),
        faults={"101": "disconnected", "103": "shorted"},
    )
    assert measured() == "bd" + "b"
    with labapp.open_run("run.h5").snapshot() as snapshot:
        found = {name: (one.verdict, one.group) for name, one in contacts_of(snapshot).items()}
        assert devices_of(snapshot) == CELLS
    assert found == {"a": ("open", "x"), "b": ("good", "x"), "c": ("shorted", "y"), "d": ("good", "y")}
    places = [(event.device.name, event.number, event.count) for event in of_kind(seen, events.DeviceStarted)]
    assert places[4:] == [("b", 2, 4), ("d", 4, 4), ("b", 1, 1)]
    assert [event.outcome for event in of_kind(seen, events.DeviceFinished)][:3] == [
        "open",
        "done",
        "shorted",
    ]

    run_steps(each(SWEEP, devices=["a"]))  # remounted, so the old verdict does not hold
    assert measured()[3:] == "a"


@pytest.mark.exhaustive
def test_the_best_are_chosen_overall_in_groups_and_from_sound_curves_only():
    too_good = replace(CELLS[3], area=0.4)  # over 100 %
    with labapp.open_bench(stand()) as bench, labapp.open_run("run.h5", "a") as run:
        session = labapp.Session(bench, run)
        for device in session.each([*CELLS[:3], too_good]):
            assert bench.simulator.stand.connected == (device.channel,)
            session.sweep(points=25)

        def chosen(*names, **keys):
            return "".join(device.name for device in session.each(*names, **keys))

        assert chosen(best=9) == "cba"
        assert chosen(best=1, per_group=True) == "cb"
        assert chosen(best=1, groups=("x",)) == "b"
        assert chosen(["D", "a"]) == "da"
        for _ in session.each():
            break
        assert bench.device is None and not bench.simulator.stand.closed


@pytest.mark.parametrize("fault", mostly_exhaustive(["reversed_polarity", "shorted", "disconnected"]))
def test_a_device_that_fails_costs_only_itself_even_the_first(fault):
    with pytest.raises(labapp.InstrumentError, match=r"devices had to be given up: a\."):
        run_steps(each(SWEEP, SWEEP), faults={"101": fault}, devices=CELLS[:2])
    assert measured() == "bb"


@pytest.mark.exhaustive
def test_a_tripped_protection_still_ends_the_plan():
    def trip(event, bench):
        if isinstance(event, events.CurveStarted):
            bench.simulator.servers["source"].inject(Fault.PROTECTION_TRIP, after=2)

    with pytest.raises(labapp.InstrumentError, match="protection"):
        run_steps(each(SWEEP), listen=trip)
    assert measured() == ""


@pytest.mark.exhaustive
def test_a_lost_switch_is_tried_again(monkeypatch):
    monkeypatch.setattr(runner, "_FIRST_BACK_OFF", 0.01)

    def lose_and_find(event, bench):
        server = bench.simulator.servers["switch"]
        if isinstance(event, events.DeviceStarted) and event.number == 2:
            server.dead = True
        elif isinstance(event, events.Notice) and "Trying again" in event.text:
            server.revive()

    bench = quick_bench("sim-smu", switch=SWITCH | {"timeout": 0.1})
    seen = run_steps(each(SWEEP), bench=bench, listen=lose_and_find, devices=CELLS[:2])
    assert measured() == "ab"
    assert "instrument_back" in [event.kind for event in of_kind(seen, events.Notice)]


def nth(kind, number):
    """For `stop_at`: the event of that kind and number, from 1."""
    counter = itertools.count(1)
    return lambda event: isinstance(event, kind) and next(counter) == number


@pytest.mark.parametrize(
    "stop",
    mostly_exhaustive(
        [
            (events.CurveFitted, 4),
            (events.DeviceFinished, 4),
            (events.CurveStarted, 2),
            (events.CurveFitted, 5),
        ]
    ),
    ids=lambda stop: f"{stop[0].__name__}-{stop[1]}",
)
@pytest.mark.exhaustive
def test_resuming_keeps_the_place_the_dead_and_the_best(stop):
    # The best are then measured so coarsely that they would no longer be chosen.
    steps = each(CONTACT), each(SWEEP), each(SWEEP | {"max_voltage": 0.2}, best=2)
    run_steps(*steps, faults={"101": "shorted"}, stop_at=nth(*stop))
    with pytest.raises(labapp.InputError, match=r"the area of d was 4\.8, and is now 5"):
        run_steps(*steps, devices=[*CELLS[:3], replace(CELLS[3], area=5.0)], resume=True)
    run_steps(*steps, faults={"101": "shorted"}, resume=True)
    assert measured() == "bcd" + "cb"


@pytest.mark.exhaustive
def test_a_resumed_device_is_soaked_again():
    steps = [each({"do": "hold", "at": "voc", "duration": 0}, SWEEP)]
    run_steps(*steps, devices=CELLS[:2], stop_at=nth(events.CurveStarted, 2))
    seen = run_steps(*steps, devices=CELLS[:2], resume=True)
    assert [event.step.do for event in of_kind(seen, events.StepStarted)] == ["hold", "sweep"]
    assert measured() == "ab"


def test_a_plan_that_an_earlier_release_began_is_resumed():
    steps = [{"do": "repeat", "count": 2, "steps": [SWEEP]}]
    run_steps(*steps, bench=quick_bench(), devices=None, stop_at=nth(events.CurveFitted, 1))
    with h5py.File("run.h5", "a") as file:
        for row, text in enumerate(file["setups/json"].asstr()[:]):
            document = json.loads(text)
            if "plan" in document:
                sweep = document["plan"]["steps"][0]["steps"][0]
                del sweep["retries"], sweep["pre_bias"]
                file["setups/json"][row] = json.dumps(document)
    with pytest.raises(labapp.InputError, match="other steps"):
        run_steps(
            {**steps[0], "steps": [SWEEP | {"retries": 1}]}, bench=quick_bench(), devices=None, resume=True
        )
    run_steps(*steps, bench=quick_bench(), devices=None, resume=True)
    assert len(labapp.open_run("run.h5")) == 2


@pytest.mark.exhaustive
def test_with_no_switch_the_operator_connects_each_device():
    asked = []
    run_steps(each(CONTACT, SWEEP), bench=quick_bench("sim-smu"), devices=CELLS[:2], ask=asked.append)
    assert [message.split(".")[0] for message in asked] == ["Connect a", "Connect b"]
    assert measured() == "ab"


MODULES = [
    Device(name="east", channel="101", module="KC200GT"),
    Device(name="west", channel="102", module="SP70"),
]


@pytest.mark.exhaustive
def test_a_stand_of_modules_is_measured_in_rounds_each_with_its_own_datasheet():
    track = {"do": "track", "duration": 0}
    steps = {"do": "repeat", "count": 2, "steps": [each(CONTACT, SWEEP), each(track)]}
    seen = run_steps(steps, bench=stand("sim-load"), devices=MODULES)
    curves = list(labapp.open_run("run.h5"))
    assert [(curve.device, curve.module.name) for curve in curves] == 2 * [
        ("east", "KC200GT"),
        ("west", "SP70"),
    ]
    for curve, hold in zip(curves, labapp.open_run("run.h5").holds(), strict=True):
        fit = labapp.analyse(curve)
        assert fit.voc == pytest.approx(curve.module.voc, rel=0.12)
        assert (hold.device, hold.voltage[0]) == (curve.device, pytest.approx(fit.vmp, rel=0.02))
    assert {event.rounds for event in of_kind(seen, events.StepStarted)} == {(0,), (1,)}


@pytest.mark.exhaustive
def test_a_grid_is_counted_for_each_device():
    grid = {
        "do": "grid",
        "conditions": [[860, 44]],
        "steady_for": 0,
        "timeout": 20,
        "points": 30,
        "trust_sensors": True,
    }
    twins = [replace(module, module="KC200GT") for module in MODULES]
    run_steps(each(grid), each(grid), bench=stand("sim-load"), devices=twins)
    assert measured() == "east" + "west"


def test_each_module_is_checked_against_the_bench():
    plan = {"bench": str(bench_file(switch=SWITCH, limits={"voltage": 25.0})), "steps": [each(SWEEP)]}
    assert labapp.check_plan(plan, devices=MODULES[1:]).curves == 1
    with pytest.raises(labapp.InstrumentError, match="east: The bench's voltage limit is 25 V"):
        labapp.check_plan(plan, devices=MODULES)


def test_the_forecast_counts_the_devices_and_the_best():
    plan = {"bench": str(bench_file("sim-smu", switch=SWITCH))}
    hold = {"do": "hold", "at": "voc", "duration": 100}
    steps = [each(SWEEP | {"direction": "both"}), each(hold, best=1, per_group=True)]
    forecast = labapp.check_plan(plan | {"steps": steps}, devices=CELLS)
    one_device = labapp.check_plan(plan | {"steps": steps[:1]}, devices=CELLS[:1])
    assert (forecast.curves, forecast.seconds) == (8, pytest.approx(4 * one_device.seconds + 200))


@pytest.mark.parametrize(
    ("steps", "devices", "cause"),
    [
        ([each(SWEEP)], None, "neither it nor bench"),
        ([SWEEP], CELLS, "does not go through a list"),
        ([SWEEP], None, "measures no device"),
        ([each(each(SWEEP))], CELLS, "holds another each"),
        ([each(SWEEP, groups=["z"])], CELLS, "No device is in the group 'z'"),
        ([each(SWEEP, devices=["e"])], CELLS, "no device 'e'"),
        ([each(SWEEP, per_group=True)], CELLS, "per_group needs best"),
        ([each(SWEEP)], [CELLS[0], Device(name="e")], "e needs a channel"),
        ([each(SWEEP)], [Device(name="e", channel="105")], "105 is not among the switch's channels"),
        ([each(SWEEP)], [CELLS[0], Device(name="e", channel="101")], "both on channel 101"),
        ([each(SWEEP)], [Device(name="e", channel="101", module="KC2OO")], "e: There is no module"),
    ],
)
def test_a_mistake_is_refused_beforehand(steps, devices, cause):
    with pytest.raises(labapp.InputError, match=cause):
        labapp.check_plan(
            {"bench": str(bench_file("sim-smu", switch=SWITCH)), "steps": steps}, devices=devices
        )


@pytest.mark.exhaustive
def test_the_commands_take_a_list_from_a_file(cli):
    bench = bench_file("sim-smu", switch=SWITCH)
    Path("list.csv").write_text(
        "Pixel;Batch;Channel;Area (mm²)\np1;x;101;400\np2;y;102;420\n", encoding="utf-8"
    )
    Path("plan.toml").write_text('[[steps]]\ndo = "each"\n[[steps.steps]]\ndo = "sweep"\npoints = 25')
    batch = cli("run", "plan.toml", "-b", bench, "--devices", "list.csv", "-o", "run.h5")
    assert [line.split()[1:4] for line in batch.out.splitlines()] == [
        ["p1", "x", "reverse"],
        ["p2", "y", "reverse"],
    ]
    assert "labapp summary run.h5" in batch.err.splitlines()[-1]
    sweep = ("sweep", "-b", bench, "--devices", "list.csv", "-o", "run.h5", "--points", 25)
    assert "no device 'p3'" in cli(*sweep, "--device", "p3").err
    assert cli(*sweep, "--device", "P2").status == 0
    assert measured() == "p1p2p2"
