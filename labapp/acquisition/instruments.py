"""Opens the drivers that a bench file describes."""

from collections.abc import Mapping
from contextlib import ExitStack

from drivers import catalogue
from drivers.meters.base import Meter
from drivers.sensors import irradiance, temperature
from drivers.sensors.base import MeterSensor, Sensor, Transducer
from drivers.source import Source, SourceOptions
from drivers.transport.visa import LinkSettings, Traffic, VisaLink
from fitting.errors import InputError
from labapp.settings.bench import BenchSettings
from labapp.settings.sensor import Connection, SensorSettings

_TERMINATORS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n"}


class Instruments:
    """Opens each role of a bench on request. `addresses` replace the file's. `stack` closes the links."""

    def __init__(
        self,
        settings: BenchSettings,
        addresses: Mapping[str, str],
        stack: ExitStack,
        traffic: Traffic | None = None,
    ) -> None:
        self._settings = settings
        self._addresses = addresses
        self._stack = stack
        self._traffic = traffic
        self._meters: dict[str, Meter] = {}

    def source(self) -> Source:
        chosen = self._settings.source
        options = SourceOptions(chosen.four_wire, chosen.nplc, chosen.terminals == "rear", chosen.channel)
        return catalogue.open_source(
            self._link(self._address("source", chosen), chosen), options, chosen.model
        )

    def sensor(self, name: str) -> Sensor:
        chosen = self._settings.sensors[name]
        address = self._address(name, chosen)
        if address not in self._meters:
            self._meters[address] = catalogue.open_meter(self._link(address, chosen), chosen.model)
        return MeterSensor(self._meters[address], _transducer(chosen))

    def _address(self, role: str, connection: Connection) -> str:
        if not (address := self._addresses.get(role, connection.address).strip()):
            table = "source" if role == "source" else f"sensors.{role}"
            raise InputError(
                f"Bench '{self._settings.name}': [{table}] has no address. Fill in its VISA address, "
                "such as GPIB0::24::INSTR."
            )
        return address

    def _link(self, address: str, chosen: Connection) -> VisaLink:
        settings = LinkSettings(
            chosen.timeout,
            _TERMINATORS[chosen.terminator],
            chosen.baud_rate or 9600,
            chosen.parity or "none",
            chosen.flow_control,
            chosen.visa_library,
        )
        link = VisaLink(address, settings, self._traffic)
        self._stack.callback(link.close)
        return link


def _transducer(chosen: SensorSettings) -> Transducer:
    if chosen.kind == "thermopile":
        assert chosen.sensitivity is not None
        return irradiance.thermopile(chosen.sensitivity, chosen.nplc, chosen.channel)
    return temperature.platinum(float(chosen.kind.removeprefix("pt")), chosen.nplc, chosen.channel)
