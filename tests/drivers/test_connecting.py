"""From an address to a sweep, over each kind of link. Everything is on loopback or a pseudo-terminal."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.util import find_spec

import pytest
import pyvisa
from sources import SMUS, assert_on_the_true_curve, bench_for
from support import bench_file, posix_only

import labapp
from drivers import catalogue
from drivers.errors import LinkError, SetupError
from drivers.instrument import Identity
from drivers.sim.lan import HislipServer, Vxi11Server
from drivers.sim.prologix import PrologixAdapter, PrologixServer
from drivers.sim.server import Fault, Responder
from drivers.source import Ranges, Source
from drivers.transport import address as addresses
from drivers.transport import connecting, prologix, resources
from drivers.transport.address import Route, canonical, routes_to
from drivers.transport.connecting import connect
from drivers.transport.visa import LinkSettings
from labapp.acquisition.simulation import start_simulator


class Lab:
    """A simulated SMU, to be served over any link and opened as a real one."""

    def __init__(self, stack, model):
        self.stack = stack
        self.model = model
        self.simulator = self.keep(start_simulator(bench_for(model), labapp.load_module("Si-cell-4cm2")))
        self.server = self.simulator.servers["source"]
        self.instrument = self.server.instrument

    def keep(self, thing):
        return self.stack.enter_context(closing(thing))

    def serve(self, link):
        """The address. `server` is then the instrument's side of that link."""
        if link in ("vxi11", "hislip"):
            self.server = self.keep({"vxi11": Vxi11Server, "hislip": HislipServer}[link](self.instrument))
            return self.server.address
        if link == "serial":
            return self.serial_port()
        adapter = self.keep(PrologixAdapter({24: self.server}))
        if link == "prologix-ethernet":
            return f"prologix:127.0.0.1:{self.keep(PrologixServer(adapter)).port}:24"
        from drivers.sim.serial_line import Terminal

        class UsbAdapter(Terminal):
            def receive(self, data):
                self.send(adapter.exchange(data))

        return f"prologix:{self.keep(UsbAdapter()).port}:24"

    def serial_port(self, **line):
        from drivers.sim.serial_line import SerialLine

        return self.keep(SerialLine(self.server, **line)).port

    def open(self, address, **source):
        settings = bench_for(self.model, {"address": address, **source})
        return labapp.open_bench(settings.model_copy(update={"simulation": None}))

    def check_sweep(self, address, mode="list", **source):
        with self.open(address, **source) as bench:
            curve = bench.sweep(points=8, mode=mode)
        assert (curve.points, curve.complete) == (8, True)
        assert_on_the_true_curve(self, curve)
        assert self.instrument.high_impedance
        assert not self.instrument.errors


@pytest.fixture
def lab_with():
    with ExitStack() as stack:
        yield lambda model: Lab(stack, model)


@pytest.fixture
def lab(lab_with):
    return lab_with("2400")


OTHER_LINKS = [
    "hislip",
    "prologix-ethernet",
    pytest.param("serial", marks=posix_only),
    pytest.param("prologix-usb", marks=posix_only),
]


@pytest.mark.parametrize("model", SMUS)
@pytest.mark.exhaustive
def test_each_smu_family_over_vxi11(lab_with, model):
    lab = lab_with(model)
    lab.check_sweep(lab.serve("vxi11"))


@pytest.mark.parametrize("link", OTHER_LINKS)
def test_a_2400_over_every_other_link(lab, link):
    lab.check_sweep(lab.serve(link))


@posix_only
@pytest.mark.exhaustive
def test_a_2400_at_the_true_pace_of_9600_baud(lab):
    lab.simulator.rig.delays = 1.0
    lab.check_sweep(lab.serial_port(), mode="step")


def test_hislip_does_not_spoil_json(lab, cli):
    source = {"model": "2400", "address": lab.serve("hislip")}
    path = bench_file("sim-smu", simulation=None, sensors=None, source=source)
    assert "MODEL 2400" in str(cli("bench", "test", path, "--json").json())


@posix_only
@pytest.mark.parametrize("ending", [b"\r", b"\n", b"\r\n", b"\n\r"])
def test_the_line_ending_is_found(lab, ending):
    link, identity = connect(lab.serial_port(terminator=ending), LinkSettings(terminator=None))
    with closing(link):
        assert "MODEL 2400" in identity
        assert [link.query("*OPC?"), link.query(":OUTP?")] == ["1", "0"]
        link.close()
        assert link.query("*OPC?") == "1"


@posix_only
@pytest.mark.exhaustive
def test_the_baud_rate_is_found_on_request_only(lab):
    port = lab.serial_port(baud_rate=19200)
    with pytest.raises(LinkError, match=r'(?s)At 9600 baud.*null-modem.*baud_rate = "auto"'):
        lab.open(port, timeout=0.1)
    with lab.open(port, baud_rate="auto", timeout=1.0) as bench:
        assert bench.source.link.settings.baud_rate == 19200


@posix_only
def test_a_failure_lists_each_speed_and_word_length(lab, monkeypatch):
    """A pseudo-terminal has no parity, so the port is opened without."""
    open_resource = resources.open_resource
    monkeypatch.setattr(
        resources,
        "open_resource",
        lambda name, line: open_resource(name, replace(line, parity="none", data_bits=8)),
    )
    with pytest.raises(LinkError) as failure:
        connect(lab.serial_port(), LinkSettings(0.01, None, parity="even"), baud_rates=[4800, 2400])
    tried = [line.partition(":")[0].strip() for line in str(failure.value).splitlines()[1:-1]]
    assert tried == [
        f"At {rate} baud, {bits} data bits, parity even" for rate in (4800, 2400) for bits in (7, 8)
    ]


@posix_only
def test_a_load_on_rs232_is_found_with_seven_data_bits_and_parity(monkeypatch):
    """A pseudo-terminal has no parity, so only the settings that are asked for can be checked."""
    open_resource = resources.open_resource
    monkeypatch.setattr(
        resources,
        "open_resource",
        lambda name, line: open_resource(name, replace(line, parity="none", data_bits=8)),
    )
    with ExitStack() as stack:
        lab = Lab(stack, "IT8812")
        with lab.open(lab.serial_port(terminator=b"\n"), parity="even") as bench:
            assert bench.source.link.settings.data_bits == 7


@posix_only
def test_a_rigol_on_rs232_ends_its_lines_in_cr_lf():
    with ExitStack() as stack:
        lab = Lab(stack, "DL3021")
        lab.simulator.device.mount(labapp.load_module(bench_for("DL3021").module))
        lab.check_sweep(lab.serial_port(terminator=b"\r\n"), mode="step")


@posix_only
def test_a_silent_serial_port_hints_at_the_binary_protocol():
    with ExitStack() as stack:
        lab = Lab(stack, "IT8512A+")
        lab.instrument.speaks_frames = True
        with pytest.raises(LinkError, match=r"IT8500\+.*26-byte"):
            lab.open(lab.serial_port(terminator=b"\n"), timeout=0.05)


@pytest.mark.parametrize("rate", ["fast", 0, -1, True, 96.5])
def test_a_bad_baud_rate_is_refused(rate):
    with pytest.raises(labapp.InputError, match='whole number greater than 0, or "auto"'):
        bench_for("2400", {"baud_rate": rate})


@pytest.mark.parametrize("link", ["socket", "hislip", "vxi11"])
def test_a_host_and_port_are_enough(lab, link):
    if link != "socket":
        lab.serve(link)
    with lab.open(f"127.0.0.1:{lab.server.port}") as bench:
        assert bench.source.link.address == lab.server.address
        assert bench.source.link.settings.timeout == 5.0


@pytest.fixture
def closed_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield unused.getsockname()[1]


def test_a_host_alone_is_tried_at_the_usual_ports(lab, closed_port, monkeypatch):
    """The test's own ports stand in for the usual ones."""
    monkeypatch.setattr(addresses, "SOCKET_PORTS", (closed_port, lab.server.port))
    monkeypatch.setattr("pyvisa_py.protocols.rpc.PMAP_PORT", closed_port)
    monkeypatch.setattr(connecting, "routes_to", lambda address: routes_to(address)[:-1])  # not HiSLIP's port
    lab.check_sweep("127.0.0.1")


def test_an_alias_of_a_vendors_library_is_no_host_name(lab, monkeypatch):
    resource_info = pyvisa.ResourceManager.resource_info
    monkeypatch.setattr(
        pyvisa.ResourceManager,
        "resource_info",
        lambda manager, *_: resource_info(manager, lab.server.address),
    )
    assert resources.resolve_alias("Bench-SMU", "@py") == lab.server.address


def test_a_failure_says_what_was_tried_and_what_to_check(closed_port):
    with pytest.raises(LinkError, match=r"(?s)Tried:.*::SOCKET.*hislip0.*inst0.*LAN menu"):
        connect(f"127.0.0.1:{closed_port}", LinkSettings())


@posix_only
def test_a_missing_serial_port_is_tried_once(tmp_path):
    with pytest.raises(LinkError, match=r"^Cannot open .*\nCheck the port's name"):
        connect(str(tmp_path / "ttyUSB0"), LinkSettings(), baud_rates=connecting.BAUD_RATES)


@pytest.mark.skipif(bool(find_spec("gpib_ctypes") or find_spec("gpib")), reason="It would reach a real bus.")
def test_a_missing_gpib_library_is_named():
    with pytest.raises(SetupError, match=r"No GPIB library is installed.*gpib-ctypes") as failure:
        connect("GPIB0::24::INSTR", LinkSettings(visa_library="@py"))
    assert "cable" not in str(failure.value)


@pytest.mark.parametrize(
    ("address", "route"),
    [
        ("COM3", Route("ASRL3::INSTR")),
        (r"\\.\com12", Route("ASRL12::INSTR")),
        ("/dev/ttyUSB0", Route("ASRL/dev/ttyUSB0::INSTR")),
        ("compact-smu:5025", Route("TCPIP0::compact-smu::5025::SOCKET")),
        ("127.0.0.1:4880", Route("TCPIP0::127.0.0.1::hislip0::INSTR")),
        ("GPIB0::24::INSTR", Route("GPIB0::24::INSTR")),
        ("prologix:COM3:24", Route("ASRL3::INSTR", 24)),
        ("prologix:127.0.0.1:5", Route("TCPIP0::127.0.0.1::1234::SOCKET", 5)),
        ("PRLGX-ASRL::/dev/ttyUSB0::24::INSTR", Route("ASRL/dev/ttyUSB0::INSTR", 24)),
        ("PRLGX-TCPIP::127.0.0.1::4000::INTFC::24", Route("TCPIP0::127.0.0.1::4000::SOCKET", 24)),
    ],
)
def test_what_an_address_stands_for(address, route):
    assert routes_to(address) == [route]


@pytest.mark.parametrize(
    "address",
    ["24", "my smu", "127.0.0.1:70000", "prologix:COM3", "prologix:COM3:31", "PRLGX-ASRL::3::INTFC"],
)
def test_what_is_no_address(address):
    with pytest.raises(SetupError, match=address):
        routes_to(address)


def test_spellings_of_one_instrument_agree_and_those_of_others_differ():
    instruments = [
        ["COM3", "com3", "ASRL3::INSTR", "ASRL3", "ASRLCOM3::INSTR"],
        ["COM4"],
        ["127.0.0.1", "localhost:5025", "TCPIP::127.0.0.1::INSTR", "TCPIP0::localhost::hislip0::INSTR"],
        ["127.0.0.1:4001", "TCPIP::localhost::4001::SOCKET"],
        ["TCPIP::127.0.0.1::gpib0,5::INSTR"],
        ["GPIB::24", "gpib0::24::INSTR"],
        ["USB::0x05E6::0x2450::1::INSTR", "USB0::1510::9296::1::0::INSTR"],
        ["prologix:COM3:24", "PRLGX-ASRL::3::24::INSTR"],
        ["prologix:COM3:5"],
    ]
    names = [{canonical(spelling) for spelling in spellings} for spellings in instruments]
    assert [len(name) for name in names] == [1] * len(instruments)
    assert len(set.union(*names)) == len(instruments)


def test_another_spelling_does_not_get_past_the_claim(lab):
    with lab.open(lab.server.address), pytest.raises(labapp.InputError, match="in use by another labapp"):
        lab.open(f"localhost:{lab.server.port}")


@pytest.mark.parametrize(
    "link",
    [
        "vxi11",
        "hislip",
        "prologix-ethernet",
        pytest.param("serial", marks=[posix_only, pytest.mark.exhaustive]),
    ],
)
def test_an_instrument_left_busy_is_cleared_and_switched_off_first(lab, link):
    address = lab.serve(link)
    lab.instrument.answer(":OUTP ON")
    lab.server.busy = True
    with lab.open(address, timeout=2.0):
        assert not lab.instrument.output_on
    assert [message for message in lab.server.messages if message][:2] == ["*IDN?", ":ABOR;:OUTP OFF"]


def test_a_hung_reading_is_cleared_before_the_first_off_command(lab):
    with lab.open(lab.serve("vxi11")) as bench:
        source = bench.source
        source.configure()
        source.switch_on(0.3, Ranges(1, 0.2))
        lab.server.busy = True
        with pytest.raises(LinkError, match="did not answer"):
            source.link.query(":READ?", extra_time=-4.95)
        traffic = []
        source.link._traffic = lambda _, direction, text: traffic.append(direction)
        source.switch_off()
        assert not lab.instrument.output_on
        assert "!" not in traffic


def test_the_prologix_is_asked_again_for_a_slow_reply(lab, monkeypatch):
    monkeypatch.setattr(prologix, "_LONGEST_READ", 0.01)
    link, _ = connect(lab.serve("prologix-ethernet"), LinkSettings())
    with closing(link):
        lab.server.lateness = 0.1
        lab.server.inject(Fault.LATE_REPLY)
        assert link.query(":SOUR:VOLT +2.5e+0;:SOUR:VOLT?") == "+2.500000E+00"
    assert lab.server.messages[-1] == ":SOUR:VOLT +2.5e+0;:SOUR:VOLT?"


def test_two_instruments_share_a_prologix(lab_with):
    lab = lab_with("2400")
    bus = {24: lab.server, 18: Responder(lab_with("2450").instrument)}
    port = lab.keep(PrologixServer(lab.keep(PrologixAdapter(bus)))).port

    def models_at(gpib_address):
        link, _ = connect(f"prologix:127.0.0.1:{port}:{gpib_address}", LinkSettings())
        lab.keep(link)
        return {Identity.parse(link.query("*IDN?")).model for _ in range(20)}

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(models_at, bus)) == [{"2400"}, {"2450"}]
    with pytest.raises(LinkError, match="set to GPIB, at address 7"):
        connect(f"prologix:127.0.0.1:{port}:7", LinkSettings(0.05))


@pytest.mark.parametrize(
    ("identity", "driver"),
    [
        ("ITECH Ltd., IT8839H, 1, 1.39-1.42", "itech-8800"),
        ("B&K Precision, 8625, 1, 1.0", "itech-8800"),
        ("Keithley Instruments Inc., Model 2657A, 1, 3.2.2", "keithley-2600"),
        ("KEITHLEY INSTRUMENTS INC.,MODEL 2440-X,1,C34", "keithley-2400"),
        ("Keysight Technologies,B2962A,1,5.0", "keysight-b2900"),
    ],
)
def test_an_unlisted_relative_is_offered_its_familys_driver(identity, driver):
    with pytest.raises(SetupError, match=f'driver = "{driver}".*rating = '):
        catalogue.find_driver(catalogue.SOURCES, Source, Identity.parse(identity), None)


def test_another_makers_model_of_that_name_is_no_relative():
    assert catalogue.family_driver(Identity.parse("Other Maker,2400,1,1")) is None


def test_a_connection_that_is_turned_away_is_made_again(lab):
    """An instrument that serves one client may not yet have seen the last one leave."""
    lab.server.inject(Fault.DROPPED_LINK)
    lab.check_sweep(lab.server.address)
    assert lab.server.has_struck(Fault.DROPPED_LINK)
