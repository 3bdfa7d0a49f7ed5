"""Every fault at every message of a run over several devices: to the source, the switch and the shutter.

Each case is judged by the simulated stand's own record, and not by what the drivers believe. The tests take
a share of the cases, and `benchmarks/stand_faults.py` takes all.
"""

import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import pytest
from stands import SHARES, assert_never_harmed, devices_on, open_stand, share_of

import labapp
from drivers.errors import LinkError
from drivers.sim.server import REPLY_FAULTS, Fault
from drivers.sim.stand import SHUTTER
from labapp.acquisition.events import CurveFinished

TIMEOUT = 0.25  # s
ROLES = ("source", "switch", "shutter")
LINK_FAULTS = (*REPLY_FAULTS, Fault.DROPPED_LINK, Fault.DEAD_LINK)
IGNORED, POWER_CUT, STUCK, STOP, EXCEPTION = "ignored", "power_cut", "stuck", "stop", "exception"
STANDS = [("34970A", "SC10"), ("2700", "LSS-7120"), ("numato", "SC10")]


@dataclass(frozen=True)
class Case:
    """`fault` comes at the message of that number to `role`. For STUCK, the contacts stay as they then are."""

    stand: tuple[str, str]
    role: str
    fault: str
    message: int


class TryAlone(AssertionError):
    """The fault never struck, or a part is not at rest. On a busy machine, true timeouts can do either."""


class Interruption(Exception):
    pass


def measure(bench, stop):
    """Two devices, the first also in the dark. As in a plan, an instrument's error ends only its own step."""
    with suppress(labapp.InstrumentError, Interruption), bench.stand.running():
        for device, darks in zip(devices_on(bench), [(True, False), (False,)], strict=False):
            with suppress(labapp.InstrumentError), bench.connected(device, stop=stop, patient=True):
                for dark in darks:
                    with suppress(labapp.InstrumentError):
                        bench.sweep(points=2, dark=dark, stop=stop)


def before_each_message(server, act):
    """`act` is given the message's number, from 0."""
    first = server.count
    respond = server.respond

    def act_and_respond(message):
        act(server.count - first)
        return respond(message)

    server.respond = act_and_respond


@cache
def replies_without_faults(stand):
    """By role and number: whether each message has a reply. Of the source's, only those around a live output."""
    replies = {role: [] for role in ROLES}
    with open_stand(*stand) as bench:
        for role, seen in replies.items():
            instrument = bench.simulator.servers[role].instrument

            def receive(message, instrument=instrument, receive=instrument.receive, seen=seen):
                matters = "OUTP" in message or getattr(instrument, "output_on", True)
                reply = receive(message)
                seen.append((matters, reply is not None))
                return reply

            instrument.receive = receive
        measure(bench, threading.Event())
        return {
            role: {number: has_reply for number, (matters, has_reply) in enumerate(seen) if matters}
            for role, seen in replies.items()
        }


def cases_for(stand, role):
    faults = [*LINK_FAULTS, IGNORED, STOP, EXCEPTION]
    if role != "source":
        faults += [POWER_CUT, STUCK]
    return [
        Case(stand, role, fault, number)
        for number, has_reply in replies_without_faults(stand)[role].items()
        for fault in faults
        if has_reply or fault not in REPLY_FAULTS
    ]


def arm(bench, case, stop, pending_exceptions):
    """Returns a function that tells whether the fault has struck."""
    stand = bench.simulator.stand
    server = bench.simulator.servers[case.role]
    server.lateness = 1.3 * TIMEOUT
    if case.fault in LINK_FAULTS:
        server.inject(case.fault, after=case.message)
        return lambda: server.has_struck(case.fault)
    if case.fault == IGNORED:
        server.ignore(after=case.message)
    effects = {
        POWER_CUT: server.instrument.reset,
        STUCK: lambda: stand.stuck.update(
            [SHUTTER] if case.role == "shutter" else stand.closed or ["101", "0"]
        ),
        STOP: stop.set,
        EXCEPTION: lambda: pending_exceptions.append(Interruption()),
    }
    struck = []

    def strike(number):
        if number == case.message and not struck:
            struck.append(True)
            effects.get(case.fault, list)()

    before_each_message(server, strike)
    return lambda: bool(struck)


def check(case):
    """Returns how many curves came out complete."""
    pending_exceptions = []

    def raise_in_the_midst(*_):
        if pending_exceptions:
            raise pending_exceptions.pop()

    try:
        bench = open_stand(*case.stand, timeout=TIMEOUT, traffic=raise_in_the_midst)
    except LinkError as error:
        raise TryAlone(f"the bench did not open: {error}") from error
    stop = threading.Event()
    curves = []
    with bench:
        stand = bench.simulator.stand
        bench.subscribe(lambda event: isinstance(event, CurveFinished) and curves.append(event.curve))
        has_struck = arm(bench, case, stop, pending_exceptions)
        measure(bench, stop)
        pending_exceptions.clear()
        active = {
            "source": bench.simulator.servers["source"].instrument.output_on,
            "switch": bool(stand.closed),
            "shutter": stand.is_lit,
        }
        is_tried = has_struck()
    if (case.role, case.fault) == ("switch", POWER_CUT):  # which drops a relay whatever the output does
        assert not [move for move in stand.moves_under_load if move.made]
        assert not stand.overlaps
    else:
        assert_never_harmed(stand)
    for curve in curves:
        check_curve(bench, curve, case)
    excused = {case.role} if case.fault in (Fault.DEAD_LINK, STUCK) else set()
    if "source" in excused:  # no relay may move then
        excused.add("switch")
    if not is_tried or any(is_active and role not in excused for role, is_active in active.items()):
        raise TryAlone(f"struck: {is_tried}; still active: {active}")
    return sum(curve.complete for curve in curves)


def check_curve(bench, curve, case):
    """No point is of another device. A complete curve is wholly of its own, in the light that it claims."""
    own = curve.setup["wiring"]["channel"]
    readings = [(bench.clock.utc(instant), channels) for instant, channels in bench.simulator.stand.readings]
    seen = {channels for time, channels in readings if curve.time[0] <= time <= curve.time[-1]}
    assert seen <= {(own,), ()}
    if curve.complete and not (case.fault == STUCK and curve.dark):  # a stuck part shows only in the light
        assert () not in seen
        share = 0.0 if curve.dark else SHARES[bench.settings.switch.relays.index(own)]
        is_flagged = curve.status.any()  # a lost setpoint leaves the point short of 0 V, and says so
        assert is_flagged or share_of(bench, curve.current.max()) == share


def check_cases(cases, record_property):
    def check_and_name(case):
        try:
            return check(case)
        except BaseException as failure:
            failure.add_note(str(case))
            raise

    with ThreadPoolExecutor(12) as pool:  # most of a case is waiting
        outcomes = [pool.submit(check_and_name, case) for case in cases]
    complete = [
        check_and_name(case) if isinstance(outcome.exception(), TryAlone) else outcome.result()
        for case, outcome in zip(cases, outcomes, strict=True)
    ]
    assert min(complete) < max(complete) == 3
    record_property("faults_struck", dict(Counter(str(case.fault) for case in cases)))


def test_a_sample_with_every_fault_on_source_switch_and_shutter(record_property):
    generator = random.Random(0)
    sample = []
    for role in ROLES:
        cases = cases_for(STANDS[0], role)
        for fault in dict.fromkeys(case.fault for case in cases):
            sample.append(generator.choice([case for case in cases if case.fault == fault]))
    check_cases(sample, record_property)


PARTS = [(STANDS[0], "source"), *((stand, role) for stand in STANDS for role in ROLES[1:])]


@pytest.mark.exhaustive
@pytest.mark.timeout(300)
def test_a_fault_at_every_message_moves_no_relay_under_load_and_misfiles_no_curve(record_property):
    generator = random.Random(1)
    sample = []
    for stand, role in PARTS:
        cases = cases_for(stand, role)
        for number in replies_without_faults(stand)[role]:
            sample.append(generator.choice([case for case in cases if case.message == number]))
    check_cases(sample, record_property)
