"""Switch and shutter drivers: what they send, and how they share an instrument."""

import socket
from contextlib import closing
from types import SimpleNamespace

import pytest
from stands import assert_filed_rightly, assert_never_harmed, devices_on, open_stand, stand_settings
from support import mostly_exhaustive, posix_only, wait_until

import labapp
from drivers.errors import SetupError
from drivers.lamps.base import RelayShutter
from drivers.sim.server import Fault, Listener
from drivers.sim.stand import SHUTTER
from drivers.switches.channels import relays_of
from drivers.templates import fill_in
from labapp.acquisition.checkup import check_bench, instruments_of
from labapp.acquisition.events import PointMeasured
from labapp.settings.bench import BenchSettings


@pytest.mark.parametrize(
    ("template", "channel", "binary", "sent"),
    [
        ("A0 {channel} 01 {sum}", "1", True, b"\xa0\x01\x01\xa2"),  # as printed on an LCUS board
        ("A0 {channel} 00 {sum}", "2", True, b"\xa0\x02\x00\xa2"),
        ("0xFF {channel} 0F {sum} {xor}", "16", True, b"\xff\x10\x0f\x1e\xfe"),
        ("R{channel:02d}", "7", False, b"R07"),
        ("R{channel:02X}", "11", False, b"R0B"),
        (":CLOS (@{channel})", "1!2", False, b":CLOS (@1!2)"),
        ('{"relay": {channel}}', "3", False, b'{"relay": 3}'),
    ],
)
def test_a_template_is_filled_in(template, channel, binary, sent):
    assert fill_in(template, channel, binary=binary) == sent


def test_relays_are_listed_or_given_as_a_range():
    assert relays_of("08:10, 1!2+A") == ("08", "09", "10", "1!2", "A")


GOOD = {"close": "ON {channel}", "open": "OFF {channel}"}
PROMPT_IN_REPLY = GOOD | {"state": "{channel}?", "closed_reply": "->ON", "prompt": ">"}
UNEQUAL_BYTES = {
    "format": "bytes",
    "close": "A0 {channel} 01",
    "open": "A0 {channel} 00",
    "state": "A1 {channel}",
    "closed_reply": "01 01",
    "open_reply": "00",
}


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"switch": {}}, "switch.channels is missing"),
        ({"switch": {"channels": "1;*RST"}}, "does not name relays"),
        ({"switch": {"channels": "9:1"}}, "rising range"),
        ({"switch": {"channels": "1", "commands": GOOD | {"close": "ON"}}}, "must hold {channel}"),
        ({"switch": {"channels": "1", "commands": {"close": "ON {channel}"}}}, "a command that opens"),
        ({"switch": {"channels": "1", "commands": GOOD | {"state": "{channel.__class__}"}}}, "cannot hold"),
        ({"switch": {"channels": "1", "commands": GOOD | {"open_all": "A\nB"}}}, "one line"),
        ({"switch": {"channels": "0:3", "commands": GOOD | {"state": "WHICH?"}}}, "0 is a relay"),
        ({"switch": {"channels": "300", "model": "lcus"}}, "one byte"),
        ({"switch": {"channels": "1", "model": "lcus", "baud_rate": "auto"}}, "must be a number"),
        ({"switch": {"channels": "1", "commands": UNEQUAL_BYTES}}, "equally many bytes"),
        ({"switch": {"channels": "1", "commands": PROMPT_IN_REPLY}}, "prompt '>' must not occur"),
        ({"shutter": {}}, "give one of"),
        ({"shutter": {"commands": {"toggle": "ens"}}}, "needs a state"),
        ({"shutter": {"commands": {"on": "ens", "off": "ens"}}}, "give toggle and state"),
        (
            {"switch": {"channels": "1:4", "address": "COM5"}, "shutter": {"channel": 4, "address": "com5"}},
            "among those of the switch",
        ),
    ],
)
def test_a_mistake_in_the_bench_file_is_named(tables, cause):
    with pytest.raises(labapp.InputError, match=cause):
        BenchSettings.parse({"source": {}} | tables)


def scanning(model, slot=2):
    scanner = {"model": model, "interval": 0.05}
    table = stand_settings(model, None).model_dump(exclude_unset=True)
    table["sensors"] = {
        "irradiance": scanner | {"kind": "thermopile", "sensitivity": 10.0, "channel": 100 * slot + 11},
        "temperature": scanner | {"kind": "pt100", "channel": 100 * slot + 2},
    }
    return BenchSettings.parse(table)


@pytest.mark.parametrize("model", mostly_exhaustive(["34970A", "2700", "DAQ6510", "34972A", "2750"], quick=2))
def test_a_mainframe_reads_sensors_and_switches_without_either_disturbing_the_other(model):
    with labapp.open_bench(scanning(model)) as bench:
        servers = bench.simulator.servers
        assert servers["switch"] is servers["temperature"]
        events = []
        bench.subscribe(events.append)

        def have_the_meter_set_up_again(event):
            if isinstance(event, PointMeasured):
                bench.stand.router.switch.instrument.doubt_settings()
                for logger in bench.loggers.values():
                    logger.read_afresh()

        bench.subscribe(have_the_meter_set_up_again)
        for device in devices_on(bench)[:2]:
            with bench.connected(device):
                curve = bench.sweep(points=2)
            assert curve.temperature == pytest.approx(44, abs=0.2)
            assert curve.irradiance == pytest.approx(860, abs=2)
        assert [move.made for move in bench.simulator.stand.moves] == [True, False] * 2
        assert_never_harmed(bench.simulator.stand)
        assert not [event for event in events if isinstance(event, labapp.events.Notice)]


def test_sensors_on_the_switchs_own_card_are_refused():
    with pytest.raises(SetupError, match="sensors on another card"):
        labapp.open_bench(scanning("34970A", slot=1))


def test_a_switch_known_only_by_its_commands_is_not_simulated_as_another():
    with pytest.raises(labapp.InputError, match="cannot be simulated"):
        open_stand(switch_keys={"model": None, "commands": GOOD})


def test_a_toggle_whose_answer_is_lost_is_not_sent_again():
    with open_stand(switch=None) as bench:
        bench.simulator.servers["shutter"].inject(Fault.GARBLED_REPLY, after=2)
        bench.set_light(True)
        assert bench.simulator.servers["shutter"].has_struck(Fault.GARBLED_REPLY)
        assert [(move.relay, move.made) for move in bench.simulator.stand.moves] == [(SHUTTER, True)]


def test_a_board_with_no_read_back_survives_a_power_cut_between_curves():
    sent = []

    def wait_for_the_board(address, direction, text):
        """Nothing else orders its messages and the source's, as the settling time is 0."""
        if text.startswith("A0"):
            sent.append(text)
        elif opened:
            wait_until(lambda: opened[0].count >= len(sent) and not opened[0]._lock.locked())

    opened = []
    with open_stand("lcus", None, traffic=wait_for_the_board) as bench:
        opened.append(bench.simulator.servers["switch"])
        with bench.connected(devices_on(bench)[1]):
            opened[0].instrument.reset()
            assert_filed_rightly(bench, bench.sweep(points=4))
        assert_never_harmed(bench.simulator.stand)
    assert sent[:3] == ["A0 01 00 A1", "A0 02 00 A2", "A0 03 00 A3"]


class Sketch:
    """An Arduino's program, for the manual's example."""

    def __init__(self):
        self.selected = 5
        self.lit = True
        self.refuses = False

    def reply(self, line):
        match line.split():
            case [b"SEL?"]:
                return b"%d\r\n" % self.selected
            case [b"SEL", number] if not self.refuses:
                self.selected = int(number)
            case [b"LIGHT", state]:
                self.lit = state == b"1"
            case _:
                return b"ERR\r\n"
        return b"OK\r\n"


class SketchOnASocket(Sketch, Listener):
    def __init__(self):
        Sketch.__init__(self)
        Listener.__init__(self, "sketch")
        self.address = f"127.0.0.1:{self.port}"

    def _converse(self, connection: socket.socket):
        for line in connection.makefile("rb"):
            connection.sendall(self.reply(line))


def sketch_on_a_serial_port():
    from drivers.sim.serial_line import Terminal

    class SketchOnAPort(Sketch, Terminal):
        def __init__(self):
            Sketch.__init__(self)
            self.pending = b""
            Terminal.__init__(self)
            self.address = self.port

        def receive(self, data):
            *lines, self.pending = (self.pending + data).split(b"\n")
            for line in lines:
                self.send(self.reply(line) if self.is_set_to(115200) else b"\xf8")

    return SketchOnAPort()


@pytest.mark.parametrize("start", [SketchOnASocket, pytest.param(sketch_on_a_serial_port, marks=posix_only)])
def test_an_arduino_is_switch_and_shutter_on_one_link(start):
    with closing(start()) as sketch:
        line = {"address": sketch.address, "baud_rate": 115200}
        ok = {"acknowledgement": "ok"}
        commands = {"close": "SEL {channel}", "open_all": "SEL 0", "state": "SEL?", "start_time": 0.01}
        settings = BenchSettings.parse(
            {
                "source": {},
                "switch": line | {"channels": "1:8", "commands": commands | ok},
                "shutter": line | {"commands": {"on": "LIGHT 1", "off": "LIGHT 0"} | ok},
            }
        )
        with instruments_of(settings, None) as instruments:
            switch, shutter = instruments.switch(), instruments.shutter()
            assert "relay 5 closed" in switch.disagreement(())
            switch.open_all()
            switch.close(["3"])
            shutter.set_light(False)
            assert (sketch.selected, sketch.lit) == (3, False)
            sketch.refuses = True
            with pytest.raises(labapp.InstrumentError, match="answered SEL 0 with 'ERR'"):
                switch.open_all()


def test_the_bench_test_reports_both_and_moves_no_relay_without_the_source():
    _, _, _, switch, shutter = check_bench(stand_settings("numato"))
    assert (switch.reading, shutter.reading) == ("all 3 relays open, read back", "light off, read back")
    with open_stand() as served:
        served.simulator.servers["switch"].instrument.drive(["101"], closed=True)
        table = {"source": {}, "switch": {"channels": "101", "address": served.simulator.addresses["switch"]}}
        source, switch = check_bench(BenchSettings.parse(table))
        assert (source.ok, switch.ok) == (False, False)
        assert "until the source is confirmed off" in switch.message
        assert served.simulator.stand.closed == ["101"]


@pytest.mark.exhaustive
def test_the_first_contact_check_goes_through_the_switch():
    assert labapp.check_first_contact(stand_settings(), consent=True, transcript="contact.txt").passed


def test_a_shutter_on_several_relays_is_not_dark_while_some_are_closed():
    switch = SimpleNamespace(instrument="The board", reads_back=True, relays=("1", "2"), closed={"1"})
    switch.disagreement = lambda wanted: None if switch.closed == set(wanted) else "It differs."
    shutter = RelayShutter(switch)
    with pytest.raises(SetupError, match="only some"):
        shutter.is_lit()
    for switch.closed, is_lit in (({"1", "2"}, True), (set(), False)):
        assert shutter.is_lit() is is_lit
