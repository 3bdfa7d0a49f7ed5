"""Devices behind a switch and under a shutter, judged by the simulated stand's own record."""

import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from stands import (
    assert_at_rest,
    assert_came_to_rest_in_order,
    assert_filed_rightly,
    assert_never_harmed,
    devices_on,
    open_stand,
    stand_settings,
)
from support import ROOT, mostly_exhaustive, posix_only, quick_bench, simulated_source, wait_until

import labapp
from drivers.errors import LinkError, SetupError, StillSinksError
from drivers.sim.server import Fault
from drivers.sim.stand import SHUTTER
from labapp.acquisition.events import ContactChecked, HoldMeasured, PointMeasured


def on_event(bench, kind, act, number=1):
    seen = []

    def listen(event):
        if isinstance(event, kind):
            seen.append(event)
            if len(seen) == number:
                act()

    bench.subscribe(listen)


def switch_of(bench):
    return bench.simulator.servers["switch"].instrument


@pytest.mark.parametrize(
    "instruments",
    mostly_exhaustive(
        [
            ("34970A", "SC10"),
            ("2700", "LSS-7120"),
            ("numato", {"model": "numato", "channel": 7}),
            ("DAQ6510", {"model": "DAQ6510", "channel": 120}),
        ],
        quick=2,
    ),
    ids=str,
)
def test_each_device_is_measured_alone_and_filed_under_its_name(instruments):
    with open_stand(*instruments) as bench:
        stand = bench.simulator.stand
        for device in devices_on(bench):
            with bench.connected(device):
                curve = bench.sweep(points=4)
                assert stand.readings[-1][1] == (device.channel,)
            assert stand.closed == []
            assert_filed_rightly(bench, curve)
        assert {"switch", "shutter"} <= set(curve.setup["instruments"])
        assert [move.made for move in stand.moves if move.relay == SHUTTER] == [True]
    assert_came_to_rest_in_order(bench)


@pytest.mark.exhaustive
def test_an_outdoor_stand_has_each_datasheet_on_its_own_channel():
    with open_stand(shutter=None, model="DL3021") as bench:
        for channel, module in (("101", "KC200GT"), ("102,103", "SP70")):
            with bench.connected(labapp.Device(name=module, module=module, channel=channel)):
                curve = bench.sweep(points=4)
            assert curve.current.max() == pytest.approx(0.86 * labapp.load_module(module).isc, rel=0.05)
        assert_never_harmed(bench.simulator.stand)


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (None, "needs a channel"),
        ("104", "not among the switch's channels"),
        ("101);OUTP ON", "does not name relays"),
        ("101\n", "does not name relays"),
    ],
)
def test_a_channel_that_is_not_the_switchs_is_refused_and_nothing_is_sent(channel, cause):
    with open_stand() as bench:
        sent = bench.simulator.servers["switch"].count
        device = labapp.Device(name="a", channel=channel)
        with pytest.raises(labapp.InputError, match=cause), bench.connected(device):
            pass
        assert bench.simulator.servers["switch"].count == sent
        assert bench.device is None


def test_an_output_switched_on_at_the_panel_goes_off_before_a_relay_moves():
    with open_stand() as bench:
        simulated_source(bench).output_on = True
        with bench.connected(devices_on(bench)[0]):
            simulated_source(bench).output_on = True
        assert len(bench.simulator.stand.moves) == 2
        assert_never_harmed(bench.simulator.stand)


def test_no_relay_moves_while_the_output_may_be_on_but_the_light_goes_off():
    with open_stand() as bench:
        on_event(bench, PointMeasured, lambda: bench.simulator.servers["source"].inject(Fault.DEAD_LINK))
        with (
            pytest.raises(labapp.OutputMayBeOnError, match="No relay was moved"),
            bench.connected(devices_on(bench)[0]),
        ):
            bench.sweep(points=4)
        stand = bench.simulator.stand
        assert (stand.closed, stand.is_lit) == (["101"], False)
        bench.simulator.servers["source"].revive()
    assert_at_rest(bench)
    assert_never_harmed(stand)


@pytest.mark.exhaustive
def test_no_relay_opens_under_a_load_that_reports_off_and_still_sinks():
    with open_stand(shutter=None, model="DL3021") as bench:
        simulated_source(bench).sticks_on = True
        with (
            pytest.raises(StillSinksError, match="No relay was moved"),
            bench.connected(devices_on(bench)[0]),
        ):
            bench.sweep(points=4)
        assert bench.simulator.stand.closed == ["101"]


@pytest.mark.parametrize("model", mostly_exhaustive(["2400", "DL3021"]))
def test_a_welded_relay_is_found_although_the_switch_reports_it_open(model):
    with open_stand(model=model) as bench:
        first, second, _ = devices_on(bench)
        with bench.connected(first):
            bench.sweep(points=4)
            bench.simulator.stand.stuck.add(first.channel)
        with pytest.raises(SetupError, match="still sees a device"), bench.connected(second):
            bench.sweep(points=4)
        assert bench.last_curve.device == first.name
        assert_never_harmed(bench.simulator.stand)


def test_a_relay_that_does_not_read_back_closed_measures_nothing():
    with open_stand() as bench:
        switch_of(bench).drive = lambda relays, closed: None
        with pytest.raises(SetupError, match="no relay closed, where relay 101 should be"):  # noqa: SIM117
            with bench.connected(devices_on(bench)[0]):
                bench.sweep(points=4)
        assert (bench.device, bench.last_curve) == (None, None)


def test_a_curve_during_which_the_mainframe_lost_power_is_not_complete():
    with open_stand() as bench, bench.connected(devices_on(bench)[1]):
        on_event(bench, PointMeasured, switch_of(bench).reset, number=2)
        with pytest.raises(LinkError, match="power cut"):
            bench.sweep(points=5)
        assert bench.last_curve.outcome == "error"
        assert_filed_rightly(bench, bench.sweep(points=4))
        switch_of(bench).reset()  # between two curves it does no harm
        assert_filed_rightly(bench, bench.sweep(points=4))


def test_a_hold_stores_no_reading_from_after_its_relay_dropped():
    with open_stand() as bench, labapp.open_run("run.h5", "a") as run:
        on_event(bench, HoldMeasured, switch_of(bench).reset, number=3)
        with pytest.raises(LinkError, match="power cut"), bench.connected(devices_on(bench)[0]):
            labapp.Session(bench, run).hold(0.3, "1 h", interval=0)
    (hold,) = labapp.open_run("run.h5").holds()
    assert (hold.outcome, len(hold.current)) == ("error", 3)


def test_what_a_crash_left_is_undone_on_connecting_with_the_source_off_first():
    with open_stand() as crashed:
        simulator = crashed.simulator
        switch_of(crashed).drive(["102"], closed=True)
        simulator.servers["shutter"].instrument.answer("ens")
        simulated_source(crashed).output_on = True
        table = crashed.settings.model_dump(exclude_unset=True, exclude={"simulation"})
        for role in ("source", "switch", "shutter"):
            table[role]["address"] = simulator.addresses[role]
        with labapp.open_bench(type(crashed.settings).parse(table)):
            assert_came_to_rest_in_order(crashed)


def raise_error():
    raise ZeroDivisionError


@pytest.mark.parametrize(
    ("ending", "raised"),
    [(raise_error, ZeroDivisionError), (lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt)],
    ids=["error", "Ctrl-C"],
)
def test_an_error_or_ctrl_c_ends_at_rest_while_the_bench_stays_open(ending, raised):
    with open_stand() as bench:
        on_event(bench, PointMeasured, ending)
        with pytest.raises(raised), bench.connected(devices_on(bench)[0]):
            bench.sweep(points=4)
        assert_came_to_rest_in_order(bench)


def test_a_stop_ends_at_rest():
    stop = threading.Event()
    with open_stand() as bench:
        on_event(bench, PointMeasured, stop.set)
        with bench.connected(devices_on(bench)[0], stop=stop):
            assert bench.sweep(points=4, stop=stop).outcome == "stopped"
        assert_came_to_rest_in_order(bench)


def test_the_watchdog_brings_everything_to_rest_while_the_measurement_is_stuck():
    with open_stand(limits={"watchdog": 0.3}) as bench:
        stand = bench.simulator.stand
        on_event(bench, PointMeasured, lambda: wait_until(lambda: not stand.is_lit))
        with pytest.raises(labapp.InstrumentError, match="watchdog"), bench.connected(devices_on(bench)[0]):
            bench.sweep(points=4)
        assert_came_to_rest_in_order(bench)


def test_a_traffic_callback_that_raises_does_not_keep_anything_from_rest():
    armed = []
    with open_stand(traffic=lambda *_: armed and raise_error()) as bench:
        on_event(bench, PointMeasured, lambda: armed.append(True))
        with pytest.raises(ZeroDivisionError), bench.connected(devices_on(bench)[0]):
            bench.sweep(points=4)
        armed.clear()
        assert_came_to_rest_in_order(bench)


def test_a_lost_switch_does_not_keep_the_shutter_open():
    with open_stand() as bench:
        with pytest.raises(LinkError, match="A relay may still be closed"):  # noqa: SIM117
            with bench.connected(devices_on(bench)[0]):
                bench.sweep(points=4)
                bench.simulator.servers["switch"].inject(Fault.DEAD_LINK)
        assert not bench.simulator.stand.is_lit


SOAKING_SCRIPT = """
import atexit, signal, sys
sys.path.insert(0, {tests!r})
from stands import assert_came_to_rest_in_order, devices_on, open_stand
atexit.register(lambda: print(assert_came_to_rest_in_order(bench) or "at rest"))
bench = open_stand()
with bench.connected(devices_on(bench)[0]):
    bench.set_light(True)
    {ending}
"""


@posix_only
@pytest.mark.exhaustive
@pytest.mark.parametrize(("ending", "status"), [("signal.raise_signal(signal.SIGTERM)", 143), ("pass", 0)])
def test_a_script_that_is_terminated_or_never_closes_its_bench_ends_at_rest(ending, status):
    script = SOAKING_SCRIPT.format(tests=str(ROOT / "tests"), ending=ending)
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stdout.strip()) == (status, "at rest"), ended.stderr


def test_the_light_stays_on_through_a_plans_lit_steps_and_is_off_for_its_dark_ones():
    steps = [
        {"do": "light", "duration": 0.01},
        {"do": "sweep", "points": 4, "direction": "both"},
        {"do": "hold", "at": "isc", "duration": 0},
        {"do": "sweep", "points": 4, "dark": True},
        {"do": "track", "duration": 0},
    ]
    with open_stand(switch=None) as bench, labapp.open_run("run.h5", "a") as run:
        labapp.run_plan({"steps": steps}, run, bench=bench)
        assert [move.made for move in bench.simulator.stand.moves] == [True, False, True, False]
    *lit, dark = labapp.open_run("run.h5")
    assert min(curve.current.max() for curve in lit) > 0.1
    assert dark.current.max() < 1e-4


def test_a_stop_during_a_lamps_warm_up_measures_nothing_and_turns_it_off():
    stop = threading.Event()
    with open_stand(None, {"model": "LSS-7120", "warm_up": 600}) as bench:
        on_event(bench, labapp.events.Notice, stop.set)
        assert bench.sweep(points=4, stop=stop).points == 0
        assert [move.made for move in bench.simulator.stand.moves] == [True, False]


def test_a_curve_during_which_the_shutter_fell_shut_is_not_complete():
    with open_stand(switch=None) as bench:
        on_event(bench, PointMeasured, bench.simulator.servers["shutter"].instrument.reset, number=2)
        with pytest.raises(LinkError, match="reports the light off"):
            bench.sweep(points=4)
        assert bench.last_curve.outcome == "error"


SLOW_THERMOPILE = {"irradiance": {"kind": "thermopile", "sensitivity": 10.0, "response_time": 0.2}}


@pytest.mark.parametrize("sensors", mostly_exhaustive([{}, SLOW_THERMOPILE]), ids=["fixed", "thermopile"])
def test_a_dark_curve_is_stored_at_no_irradiance_and_the_next_at_the_lamps(sensors):
    table = stand_settings(switch=None).model_dump(exclude_unset=True)
    table["sensors"] |= sensors
    settings = type(quick_bench()).parse(table)
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        shown = []
        bench.subscribe(lambda event: isinstance(event, PointMeasured) and shown.append(event.irradiance))
        for dark in (False, True, False):
            bench.sweep(points=4, dark=dark, into=run)
    first, dark, last = labapp.open_run("run.h5")
    assert dark.irradiance.tolist() == shown[4:8] == [0, 0, 0, 0]
    assert np.concatenate([first.irradiance, last.irradiance]) == pytest.approx(860, rel=0.005)


def test_with_no_switch_the_operator_connects_each_device_with_the_output_off():
    asked = []
    with open_stand(None, None) as bench, labapp.open_run("run.h5", "a") as run:
        session = labapp.Session(bench, run)
        session.ask_operator = lambda text: asked.append((text, simulated_source(bench).output_on)) or ""
        for name in "aab":
            simulated_source(bench).output_on = True
            with session.connected(labapp.Device(name=name)):
                session.sweep(points=4)
    assert asked == [(f"Connect {name}. The output is off.", False) for name in "ab"]


def test_a_stop_in_place_of_the_operators_answer_measures_nothing_under_that_name():
    with (
        open_stand(None, None, simulation={"irradiance": 0.0}) as bench,
        labapp.open_run("run.h5", "a") as run,
    ):
        session = labapp.Session(bench, run)
        session.ask_operator = lambda _: session.stop.set() or "Not answered."
        with session.connected(labapp.Device(name="a")):
            assert session.sweep(points=4) == []
            session.hold("voc", 0)
        assert simulated_source(bench).readings_taken == 0


def test_with_no_shutter_the_operator_covers_the_device_and_uncovers_it_for_the_next_curve():
    asked = []
    with open_stand(None, None) as bench, labapp.open_run("run.h5", "a") as run:
        with pytest.raises(labapp.InputError, match=r"no \[shutter\]"):
            bench.set_light(False)
        session = labapp.Session(bench, run)
        session.ask_operator = lambda text: asked.append(text.split()[0]) or ""
        session.light(True)
        session.light(False, duration=0.01)
        session.sweep(points=4)
    assert asked == ["Cover", "Uncover"]


def test_a_dark_curve_under_a_blade_that_sticks_open_is_flagged():
    with open_stand(switch=None) as bench, labapp.open_run("run.h5", "a") as run:
        bench.set_light(True)
        bench.simulator.stand.stuck.add(SHUTTER)
        (taken,) = labapp.Session(bench, run).sweep(points=30, dark=True)
    assert "not_dark" in taken.fit.flags
    assert (taken.fit.irradiance, taken.fit.efficiency) == (None, None)
    assert "irradiance_mismatch" not in taken.fit.flags


@pytest.mark.exhaustive
def test_a_plan_takes_a_power_cut_neither_for_a_dead_device_nor_for_a_good_curve():
    steps = [{"do": "each", "steps": [{"do": "contact"}, {"do": "sweep", "points": 4}]}]
    with open_stand(switch_keys={"check_isolation": False}) as bench, labapp.open_run("run.h5", "a") as run:
        on_event(bench, labapp.events.OutputChanged, switch_of(bench).reset)
        on_event(bench, PointMeasured, switch_of(bench).reset, number=6)
        verdicts = []
        bench.subscribe(
            lambda event: isinstance(event, ContactChecked) and verdicts.append(event.contact.verdict)
        )
        labapp.run_plan({"devices": devices_on(bench), "steps": steps}, run, bench=bench)
        assert_at_rest(bench)
    assert verdicts == ["good"] * 3
    curves = list(labapp.open_run("run.h5"))
    assert [curve.outcome for curve in curves] == ["complete", "error", "complete", "complete"]
    for curve in curves:
        if curve.complete:
            assert_filed_rightly(bench, curve)


@pytest.mark.exhaustive
def test_a_slow_loads_voc_is_not_the_one_from_before_the_relay_moved():
    switch = {"model": "34970A", "address": "", "channels": "101:102", "check_isolation": False}
    sensors = {"irradiance": None, "temperature": None}
    settings = quick_bench(
        source={"model": "DL3031"}, switch=switch, sensors=sensors, simulation={"delays": 1.0}
    )
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        session = labapp.Session(bench, run)
        for channel, module in (("101", "KC200GT"), ("102", "SP70")):
            with bench.connected(labapp.Device(name=module, module=module, channel=channel)):
                shown = float(session.contact().evidence.split()[2])
                true_voc = bench.simulator.device.parameters().key_points().voc
                simulated_source(bench)._readout.frozen_until = time.perf_counter() + 1.0
                bench.source.refresh.lags = False  # as if it had not been caught yet
            assert shown == pytest.approx(true_voc, rel=0.01)
