"""Tests a bench without switching any output on, and records traffic for a bug report."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from drivers import catalogue
from drivers.errors import InstrumentError, SetupError
from drivers.instrument import Identity
from drivers.loads.settling import Settler
from drivers.source import Ranges, Source
from drivers.status import PointStatus
from drivers.switches.base import Switch
from drivers.transport.visa import Traffic
from fitting.errors import InputError
from labapp.acquisition.clock import uptime
from labapp.acquisition.instruments import Instruments
from labapp.acquisition.outbox import Outbox
from labapp.acquisition.routing import Router
from labapp.acquisition.simulation import start_simulator
from labapp.acquisition.stopping import Stop
from labapp.core.host.names import check_new_name
from labapp.presentation.calibration import bench_warnings
from labapp.presentation.numbers import format_si, format_value
from labapp.settings.bench import BenchSettings
from labapp.settings.library import load_module
from labapp.version import SOFTWARE

log = logging.getLogger("labapp")
_LONGEST_BACKLOG = 50_000_000  # characters of a transcript; more might fill the disk that the run is on
_UNCONFIRMED = "as far as can be told: it has no read-back"
_CLOSING_PATIENCE = 3.0  # s for which a stalled transcript may hold up the end


@dataclass(frozen=True)
class Finding:
    """`errors` were in the instrument's queue beforehand. `message` says what is wrong if not `ok`.

    `family_driver` is the driver to offer for a source that is an unlisted relative of its models.
    """

    role: str
    ok: bool = True
    identity: str = ""
    reading: str = ""
    errors: list[str] = field(default_factory=list)
    message: str = ""
    family_driver: str | None = None


def check_bench(settings: BenchSettings, traffic: Traffic | None = None) -> list[Finding]:
    """Identity, error queue and one reading of each instrument. One failure does not hide the rest."""
    for text in bench_warnings(settings):
        log.warning("%s", text)
    with instruments_of(settings, traffic) as instruments:
        roles = ("source", *settings.sensors, *settings.stand_roles)
        return [check_role(instruments, settings, role) for role in roles]


@contextmanager
def instruments_of(settings: BenchSettings, traffic: Traffic | None) -> Iterator[Instruments]:
    """A bench's instruments, to be opened one by one. Those of a simulated bench are started."""
    with ExitStack() as stack:
        addresses = {}
        if settings.simulation:
            module = load_module(settings.module) if settings.module else None
            simulator = start_simulator(settings, module)
            stack.callback(simulator.close)
            addresses = simulator.addresses
        yield Instruments(settings, addresses, stack, traffic)


def check_role(instruments: Instruments, settings: BenchSettings, role: str) -> Finding:
    """Open and read the "source", or the sensor of that name. A "switch" is opened, and a "shutter" closed."""
    identity = ""
    try:
        if role == "source":
            source = instruments.source()
            identity = source.identity.text
            reading = _idle_reading(source)
        elif role == "switch" and (switch := instruments.switch()):
            identity = switch.instrument.identity.text
            reading = _opened(switch, instruments.source_taken_over)
        elif role == "shutter" and (shutter := instruments.shutter()):
            identity = shutter.instrument.identity.text
            shutter.set_light(False)
            reading = f"light off, {_UNCONFIRMED if shutter.is_lit() is None else 'read back'}"
        else:
            sensor = instruments.sensor(role)
            identity = sensor.identity
            reading = format_value(settings.quantity(role), sensor.read_uncorrected().value)
        finding = Finding(role, identity=identity, reading=reading)
    except (InstrumentError, InputError) as error:
        finding = Finding(role, ok=False, identity=identity, message=str(error))
        if role == "source" and not identity and role in instruments.identities:
            answered = instruments.identities[role]
            finding = replace(
                finding, identity=answered.text, family_driver=_driver_to_offer(answered, settings)
            )
    return replace(finding, errors=instruments.held_errors.get(role, []))


def _driver_to_offer(identity: Identity, settings: BenchSettings) -> str | None:
    family = catalogue.family_driver(identity)
    if family not in catalogue.SOURCES or identity.model in catalogue.SOURCES[family].MODELS:
        return None
    chosen = settings.source
    is_settled = chosen.rating and (chosen.driver or chosen.commands)
    return None if is_settled else family


def _opened(switch: Switch, source: Source | None) -> str:
    if source is None:
        raise SetupError(f"{switch} was not tried: no relay is moved until the source is confirmed off.")
    Router(source, switch, settling_time=0.0).open_all()
    return f"all {len(switch.relays)} relays open, {'read back' if switch.reads_back else _UNCONFIRMED}"


def _idle_reading(source: Source) -> str:
    source.configure()
    if source.FOUR_QUADRANT:
        return "output off (an SMU reads only when on)"
    ranges = Ranges(*max(source.envelope.corners))
    idle = Settler(source, ranges, Stop().wait, guard=lambda _: None).open_circuit()
    if idle.status & PointStatus.UNREGULATED:
        return f"{format_si(idle.voltage, 'V')}, but not a steady open circuit; output reported off"
    return f"{format_si(idle.voltage, 'V')}, output off"


@contextmanager
def transcript(path: Path | None) -> Iterator[Traffic | None]:
    """Appends every message to and from the instruments to a text file, if a `path` is given.

    Another thread does the writing, as a full or stalled disk must not stand between us and switching off.
    """
    if path is None:
        yield None
        return
    check_new_name(path)
    outbox = Outbox(path.open("a", encoding="utf-8"))
    outbox.put(f"# {SOFTWARE}, {time.strftime('%Y-%m-%d %H:%M:%S %z')}; > sent, < received, ! trouble\n")
    lock = threading.Lock()
    started = uptime()
    left_out = 0

    def mark_what_was_left_out() -> None:
        nonlocal left_out
        if left_out:
            outbox.put(f"# {left_out} messages are left out here, as this file was not taking them\n")
            left_out = 0

    def record(address: str, direction: str, text: str) -> None:
        nonlocal left_out
        with lock:
            if outbox.backlog > _LONGEST_BACKLOG:
                left_out += 1
                return
            mark_what_was_left_out()
            outbox.put(f"{uptime() - started:10.4f} {address} {direction} {text}\n")

    try:
        yield record
    finally:
        mark_what_was_left_out()
        outbox.close()
        if not outbox.drain(_CLOSING_PATIENCE) or outbox.failures:
            log.warning("The transcript is incomplete: %s did not take all of it.", path)
