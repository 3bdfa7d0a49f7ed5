"""Switching off is believed only when the instrument confirms it."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from sources import bench_for
from support import simulated_source, wait_until

import labapp
from drivers.sim.server import Fault
from drivers.source import Ranges
from labapp.acquisition import off_warning
from labapp.acquisition.events import Notice


@pytest.fixture
def live_bench():
    with labapp.open_bench(bench_for("DL3021")) as bench:
        bench.source.configure()
        bench.source.switch_on(20.0, Ranges(40, 10))
        yield bench


def ignore_off_commands(instrument, count, monkeypatch):
    answer = instrument.answer
    ignored = []

    def answer_stubbornly(message):
        if message.endswith("OFF") and len(ignored) < count:
            ignored.append(message)
            return None
        return answer(message)

    monkeypatch.setattr(instrument, "answer", answer_stubbornly)


def test_an_ignored_command_is_sent_again(live_bench, monkeypatch):
    ignore_off_commands(simulated_source(live_bench), 4, monkeypatch)
    live_bench.source.switch_off()
    assert not simulated_source(live_bench).output_on
    assert not live_bench.source.may_be_on


@pytest.mark.parametrize(
    "known_to_be_on", [True, False], ids=["switched on by us", "switched on at its panel"]
)
def test_an_output_that_stays_on_gives_the_loud_warning(live_bench, monkeypatch, known_to_be_on):
    live_bench.source.may_be_on = known_to_be_on
    with monkeypatch.context() as patch:
        ignore_off_commands(simulated_source(live_bench), 100, patch)
        with pytest.raises(labapp.OutputMayBeOnError, match="still reports its output on"):
            live_bench.source.switch_off()
    assert live_bench.source.may_be_on


@pytest.mark.patient
@pytest.mark.parametrize("stall", [1.0, pytest.param(10.0, marks=pytest.mark.exhaustive)])
def test_switching_off_warns_during_a_stall_and_outlasts_it(stall, caplog):
    with labapp.open_bench(bench_for("SDL1020X")) as bench, ThreadPoolExecutor() as pool:
        server = bench.simulator.servers["source"]
        bench.source.configure()
        bench.source.switch_on(20.0, Ranges(40, 10))
        bench.source.may_be_on = True
        bench.source.link.distrust()  # so it reconnects, and is turned away
        server.stall()
        try:
            switching_off = pool.submit(bench.source.switch_off)
            with pytest.raises(TimeoutError):
                switching_off.result(stall)
            wait_until(lambda: "THE OUTPUT MAY STILL BE ON" in caplog.text)
            assert server.instrument.output_on
        finally:
            server.revive()
        switching_off.result()
        assert not server.instrument.output_on
        wait_until(lambda: "now confirmed that its output is off" in caplog.text)


@pytest.mark.patient
def test_its_patience_ends_with_the_loud_error(live_bench):
    link = live_bench.source.link
    link.settings = replace(link.settings, timeout=0.1)
    live_bench.source.may_be_on = True
    live_bench.simulator.servers["source"].inject(Fault.DEAD_LINK)
    with pytest.raises(labapp.OutputMayBeOnError):
        live_bench.source.switch_off()


def test_the_siglent_closes_a_second_connection():
    with labapp.open_bench(bench_for("SDL1020X")) as bench:
        with socket.create_connection(("127.0.0.1", bench.simulator.servers["source"].port), 20) as second:
            assert second.recv(1) == b""
        assert not bench.source.is_on()


@pytest.mark.patient
@pytest.mark.parametrize("blocked", ["log", "disk"])
def test_a_stall_is_told_and_outlasted_whatever_else_is_blocked(blocked, monkeypatch):
    monkeypatch.setattr("drivers.source._WARNING_DELAY", 0.01)
    monkeypatch.setattr("labapp.acquisition.off_warning._STORING_PATIENCE", 0.01)
    told = {"log": [], "disk": []}
    freed = threading.Event()

    def tell(channel, text):
        if channel == blocked:
            freed.wait()
        told[channel].append(text)

    working = told["disk" if blocked == "log" else "log"]
    monkeypatch.setattr(off_warning.log, "warning", lambda _form, text, _time: tell("log", text))
    with labapp.open_bench(bench_for("SDL1020X")) as bench, labapp.open_run("r.h5", "a") as run:
        bench.log_into(run)
        monkeypatch.setattr(type(run), "add_event", lambda _run, _kind, text, _when, **_: tell("disk", text))
        bench.subscribe(lambda event: isinstance(event, Notice) and freed.wait())
        server = bench.simulator.servers["source"]
        bench.source.switch_on(20.0, Ranges(40, 10))
        bench.source.may_be_on = True
        server.stall()
        with ThreadPoolExecutor() as pool:
            try:
                switching_off = pool.submit(bench.source.switch_off)
                wait_until(lambda: any("MAY STILL BE ON" in text for text in working))
                assert bench.source.is_off_overdue
                server.revive()
                switching_off.result(20)
                assert not server.instrument.output_on
                assert not bench.source.is_off_overdue
            finally:
                server.revive()
                freed.set()
        wait_until(lambda: all(texts and "now confirmed" in texts[-1] for texts in told.values()))
