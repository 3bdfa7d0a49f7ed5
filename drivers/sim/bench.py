"""A whole simulated bench: instruments on loopback, wired to one device or to a stand of them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from drivers.errors import SetupError
from drivers.sim import loads, meters, switches
from drivers.sim.device import Device
from drivers.sim.keithley2400 import Keithley2400
from drivers.sim.keithley2450 import Keithley2450
from drivers.sim.keithley2600 import Keithley2600
from drivers.sim.keysight_b2900 import KeysightB2900
from drivers.sim.probes import Probe
from drivers.sim.rig import Rig
from drivers.sim.scpi import SimulatedInstrument
from drivers.sim.server import InstrumentServer
from drivers.sim.stand import Stand

if TYPE_CHECKING:
    from drivers.sim.modbus import ModbusServer

_SMUS = (Keithley2400, Keithley2450, Keithley2600, KeysightB2900)
_LOADS = (
    loads.RigolDL3000,
    loads.SiglentSDL1000X,
    loads.Itech8800,
    loads.Bk8600,
    loads.Keithley2380,
    loads.Itech8500Plus,
    loads.Bk8500B,
    loads.Chroma63200A,
)
SOURCES: dict[str, type[SimulatedInstrument]] = {
    **{model: family for family in _SMUS for model in family.CORNERS},
    **{model: family for family in _LOADS for model in family.RATINGS},
}
METERS: dict[str, type[meters.SimulatedMeter]] = {
    "34461A": meters.Keysight34461A,
    "34465A": meters.Keysight34461A,
    "2000": meters.Keithley2000,
    "DMM6500": meters.KeithleyDMM6500,
    "34970A": meters.Keysight34970A,
    "34972A": meters.Keysight34970A,
    "DAQ970A": meters.Keysight34970A,
    "34460A": meters.Keysight34461A,
    "34470A": meters.Keysight34461A,
    "34410A": meters.Agilent34410A,
    "34411A": meters.Agilent34410A,
    "34401A": meters.Hp34401A,
    "2100": meters.Keithley2100,
    "2110": meters.Keithley2110,
    "2700": meters.Keithley2700,
    "2701": meters.Keithley2700,
    "2750": meters.Keithley2700,
    "DMM7510": meters.KeithleyDMM7510,
    "DAQ6510": meters.KeithleyDAQ6510,
}

Model = TypeVar("Model", bound=SimulatedInstrument)


class SimulatedBench:
    """`servers` and `addresses` are by role: "source", "switch", "shutter", or a sensor's name.

    `devices` are those behind a switch, by channel; None if there is no switch. `stand` knows what befalls them.
    """

    def __init__(self, rig: Rig, devices: Mapping[str, Device] | None = None) -> None:
        self.rig = rig
        self.stand = Stand(rig, devices, self._is_output_on)
        self.sky = rig.sky
        self.servers: dict[str, InstrumentServer] = {}
        self.modbus: ModbusServer | None = None
        self.addresses: dict[str, str] = {}
        self._scanners: dict[str, tuple[meters.SimulatedMeter, InstrumentServer]] = {}
        self._relay_drivers: dict[str, tuple[switches.RelayDriver, InstrumentServer]] = {}

    @property
    def device(self) -> Device:
        """The one that the source sees."""
        return self.rig.device

    def add_switch(self, model: str, relays: Sequence[str]) -> None:
        """Before any probe, as a mainframe also serves as the bench's scanner of that model."""
        driver = self._add_relay_driver("switch", switches.SWITCHES, model)
        driver.wired |= {relay: partial(self.stand.drive_relay, relay) for relay in relays}

    def add_shutter(self, model: str, relay: str | None = None) -> None:
        """A controller or lamp or, given a `relay`, that of the bench's switch of that model. It starts dark."""
        table = switches.SHUTTERS if relay is None else switches.SWITCHES
        self._add_relay_driver("shutter", table, model).wired[relay or switches.LIGHT] = (
            self.stand.drive_shutter
        )
        self.stand.drive_shutter(lit=False)
        self.stand.moves.clear()

    def _add_relay_driver(
        self, role: str, table: Mapping[str, type[switches.RelayDriver]], model: str
    ) -> switches.RelayDriver:
        model = model.upper()
        if model not in self._relay_drivers:
            built = self._build(table, model)
            serve = switches.BoardServer if isinstance(built, switches.Board) else InstrumentServer
            self._relay_drivers[model] = built, serve(built)
        driver, server = self._relay_drivers[model]
        if isinstance(driver, meters.SimulatedMeter):
            self._scanners[model] = driver, server
        self._add(role, server)
        return driver

    def _is_output_on(self) -> bool:
        source = self.servers["source"].instrument if "source" in self.servers else None
        return bool(getattr(source, "output_on", False) or getattr(source, "is_stuck_on", False))

    def add_source(self, model: str, channel: int = 1) -> None:
        self._add("source", InstrumentServer(self._build(SOURCES, model, channel)))

    def add_probe(self, role: str, probe: Probe, model: str, channel: int | None = None) -> None:
        """Wire a sensor to a meter of its own or, given a `channel`, to the bench's scanner of that model."""
        model = model.upper()
        if channel is not None and model in self._scanners:
            meter, server = self._scanners[model]
        else:
            meter = self._build(METERS, model)
            server = InstrumentServer(meter)
        if channel is not None:
            self._scanners[model] = meter, server
        meter.probes[channel] = probe
        self._add(role, server)

    def add_modbus_line(self, roles: list[str], sensors: Mapping[int, tuple[str, float]]) -> None:
        """See `ModbusServer` for `sensors`."""
        from drivers.sim.modbus import ModbusServer

        self.modbus = ModbusServer(self.rig, sensors)
        self.addresses |= dict.fromkeys(roles, self.modbus.address)

    def close(self) -> None:
        for server in self.servers.values():
            server.close()
        if self.modbus:
            self.modbus.close()

    def _add(self, role: str, server: InstrumentServer) -> None:
        self.servers[role] = server
        self.addresses[role] = server.address

    def _build(self, table: Mapping[str, type[Model]], model: str, channel: int = 1) -> Model:
        if model.upper() not in table:
            raise SetupError(
                f"The simulator has no model '{model}' for this role. It has: {', '.join(table)}."
            )
        return table[model.upper()](self.rig, model.upper(), channel)
