import os
import socket
import threading
from contextlib import closing, contextmanager, suppress

import pytest
from sources import assert_on_the_true_curve, bench_for
from support import posix_only

import labapp
from drivers.errors import LinkError, SetupError
from drivers.sim.server import Fault, Responder
from drivers.transport.visa import LinkSettings, VisaLink
from labapp.acquisition.simulation import start_simulator


@pytest.fixture
def simulator():
    with closing(start_simulator(bench_for("2400"), labapp.load_module("Si-cell-4cm2"))) as started:
        yield started


@contextmanager
def on_a_pty(responder):
    """A serial address at which `responder` answers, with CR as its terminator."""
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)

    def serve():
        pending = b""
        with suppress(OSError):
            while data := os.read(ours, 4096):
                *lines, pending = (pending + data.replace(b"\x03", b"")).split(b"\r")
                for line in lines:
                    os.write(ours, responder.respond(line.decode()).replace(b"\n", b"\r"))

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield f"ASRL{os.ttyname(theirs)}::INSTR"
    finally:
        os.close(theirs)
        thread.join(5)
        os.close(ours)


def check_late_reply(link, responder, late_query):
    link.write(":SOUR:VOLT 0.25")
    link.query("*OPC?")
    responder.lateness = 0.45
    responder.inject(Fault.LATE_REPLY)
    with pytest.raises(LinkError, match="did not answer"):
        link.query(late_query)
    assert [link.query(":SOUR:VOLT?"), link.query(":OUTP?")] == ["+2.500000E-01", "0"]


@pytest.mark.parametrize("late_query", ["*OPC?", "*IDN?"])
def test_a_late_reply_never_answers_a_later_query(simulator, late_query):
    with closing(VisaLink(simulator.addresses["source"], LinkSettings(0.3))) as link:
        check_late_reply(link, simulator.servers["source"], late_query)


@posix_only
@pytest.mark.parametrize("late_query", ["*OPC?", "*IDN?"])
def test_nor_on_a_serial_port(simulator, late_query):
    responder = Responder(simulator.servers["source"].instrument)
    with on_a_pty(responder) as address, closing(VisaLink(address, LinkSettings(0.3, "\r"))) as link:
        check_late_reply(link, responder, late_query)


@posix_only
def test_a_sweep_over_a_serial_port(simulator):
    with on_a_pty(Responder(simulator.servers["source"].instrument)) as address:
        settings = bench_for("2400", {"address": address, "terminator": "CR"}).model_copy(
            update={"simulation": None}
        )
        with labapp.open_bench(settings) as bench:
            curve = bench.sweep(points=20, mode="list")
    bench.simulator = simulator
    assert curve.points == 20
    assert_on_the_true_curve(bench, curve)


def test_a_stray_line_after_a_reply_is_dropped(simulator):
    instrument = simulator.servers["source"].instrument
    instrument.answer = lambda message: f"{len(message)}\n0"
    with closing(VisaLink(simulator.addresses["source"])) as link:
        assert [link.query("A?"), link.query("BB?")] == ["2", "3"]


def test_writes_are_not_held_back_by_nagles_algorithm(simulator):
    with closing(VisaLink(simulator.addresses["source"], LinkSettings(visa_library="@py"))) as link:
        link.identify()
        assert link._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_a_refused_port_and_a_bad_address_are_sentences():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match="Check that it is on and connected"):
            VisaLink(f"TCPIP0::127.0.0.1::{unused.getsockname()[1]}::SOCKET").identify()
    with pytest.raises(LinkError, match="Cannot open nonsense"):
        VisaLink("nonsense").identify()


@pytest.mark.parametrize("message", ["", "A\n:OUTP ON", "VOLT 1 µ"])
def test_only_one_line_of_ascii_is_ever_sent(message):
    with pytest.raises(SetupError):
        VisaLink("nonsense").write(message)


def test_the_loud_warning_when_the_link_never_returns(cli):
    with labapp.open_bench(bench_for("DL3021")) as bench, labapp.open_run("run.h5", "a") as run:
        bench.simulator.servers["source"].inject(Fault.DEAD_LINK, after=50)
        with pytest.raises(labapp.OutputMayBeOnError, match="THE OUTPUT MAY STILL BE ON"):
            bench.sweep(into=run)
    summary = cli("info", "run.h5", "--json").json()
    assert (summary["curves"][0]["outcome"], summary["events"][-1]["kind"]) == ("error", "output_may_be_on")
