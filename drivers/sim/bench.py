"""A whole simulated bench: instruments on loopback, wired to one device."""

from collections.abc import Mapping
from typing import TypeVar

from drivers.errors import SetupError
from drivers.sim.keithley2400 import Keithley2400
from drivers.sim.keysight34461a import Keysight34461A
from drivers.sim.meter import SimulatedMeter
from drivers.sim.probes import Probe
from drivers.sim.rig import Rig
from drivers.sim.rigol_dl3000 import RigolDL3000
from drivers.sim.scpi import SimulatedInstrument
from drivers.sim.server import InstrumentServer

SOURCES: dict[str, type[SimulatedInstrument]] = {
    **dict.fromkeys(Keithley2400.CORNERS, Keithley2400),
    **dict.fromkeys(RigolDL3000.RATINGS, RigolDL3000),
}
METERS: dict[str, type[SimulatedMeter]] = {"34461A": Keysight34461A, "34465A": Keysight34461A}

Model = TypeVar("Model", bound=SimulatedInstrument)


class SimulatedBench:
    """`servers` and `addresses` are by role: "source", or a sensor's name."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.device = rig.device
        self.sky = rig.sky
        self.servers: dict[str, InstrumentServer] = {}
        self.addresses: dict[str, str] = {}
        self._scanners: dict[str, tuple[SimulatedMeter, InstrumentServer]] = {}

    def add_source(self, model: str) -> None:
        self._add("source", InstrumentServer(self._build(SOURCES, model)))

    def add_probe(self, role: str, probe: Probe, model: str, channel: int | None = None) -> None:
        """Wire a sensor to a meter of its own or, given a `channel`, to the bench's scanner of that model."""
        if channel is not None and model in self._scanners:
            meter, server = self._scanners[model]
        else:
            meter = self._build(METERS, model)
            server = InstrumentServer(meter)
        if channel is not None:
            self._scanners[model] = meter, server
        meter.probes[channel] = probe
        self._add(role, server)

    def close(self) -> None:
        for server in self.servers.values():
            server.close()

    def _add(self, role: str, server: InstrumentServer) -> None:
        self.servers[role] = server
        self.addresses[role] = server.address

    def _build(self, table: Mapping[str, type[Model]], model: str) -> Model:
        if model.upper() not in table:
            raise SetupError(
                f"The simulator has no model '{model}' for this role. It has: {', '.join(table)}."
            )
        return table[model.upper()](self.rig, model.upper())
