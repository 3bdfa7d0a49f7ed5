"""Opens the drivers that a bench file describes."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from drivers import catalogue
from drivers.errors import InstrumentError, SetupError
from drivers.instrument import Identity, Instrument
from drivers.loads.described import DescribedLoad, LoadCommands
from drivers.meters.base import Meter
from drivers.sensors import irradiance, temperature
from drivers.sensors.base import MeterSensor, Sensor, Transducer
from drivers.sensors.corrections import CheckedSensor, cell_temperature, compensated_irradiance
from drivers.sensors.other import DescribedSensor, TypedValue
from drivers.source import Envelope, Source, SourceOptions
from drivers.transport.visa import LinkSettings, Traffic, VisaLink
from fitting.errors import InputError
from labapp.acquisition.claim import claiming
from labapp.settings.bench import BenchSettings
from labapp.settings.sensor import METER_KINDS, MODBUS_KINDS, SensorSettings
from labapp.settings.source import Connection

if TYPE_CHECKING:
    from drivers.transport.modbus import ModbusBus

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
        self.held_errors: dict[str, list[str]] = {}
        """By role: what was in each instrument's error queue when it was opened."""
        self._settings = settings
        self._addresses = addresses
        self._stack = stack
        self._traffic = traffic
        self._shared: dict[str, Instrument] = {}
        self._buses: dict[str, ModbusBus] = {}

    def source(self) -> Source:
        """Switched off, and reset."""
        source = self._build_source(*self._connect("source", self._settings.source))
        self._stack.callback(_release, source)
        self.held_errors["source"] = source.take_over()
        return source

    def describe_source(self) -> Source:
        """Only for its limits and abilities. It is sent nothing but, if the bench names no model, `*IDN?`."""
        if model := self._settings.source.model:
            return self._build_source(
                VisaLink(self._settings.source.address or "this bench"), Identity(model, model.upper())
            )
        return self._build_source(*self._connect("source", self._settings.source))

    def _build_source(self, link: VisaLink, identity: Identity) -> Source:
        chosen = self._settings.source
        options = SourceOptions(chosen.four_wire, chosen.nplc, chosen.terminals == "rear", chosen.channel)
        envelope = None
        if rating := chosen.rating:
            corner = (rating.voltage, rating.current)
            envelope = Envelope(
                (corner,), rating.power, rating.min_voltage / rating.current, 0.1, chosen.channel
            )
        if chosen.commands and envelope:
            source: Source = DescribedLoad(
                link, identity, envelope, options, LoadCommands(**chosen.commands.model_dump())
            )
        else:
            driver = catalogue.find_driver(catalogue.SOURCES, Source, identity, chosen.driver)
            if (envelope := envelope or driver.MODELS.get(identity.model)) is None:
                raise SetupError(
                    f"The limits of a {identity.model} are not known. Give them under [source.rating]."
                )
            source = driver(link, identity, envelope, options)
        return source

    def sensors(self) -> dict[str, CheckedSensor]:
        """All of them, with their corrections wired up."""
        sensors = {name: self.sensor(name) for name in self._settings.sensors}
        for name, chosen in self._settings.sensors.items():
            if chosen.back_of_module:
                sensors[name].correct_by(
                    sensors["irradiance"], partial(cell_temperature, difference=chosen.back_of_module)
                )
            if coefficient := chosen.temperature_coefficient:
                sensors[name].correct_by(
                    sensors[chosen.temperature_sensor],
                    partial(compensated_irradiance, coefficient=coefficient),
                )
        return sensors

    def sensor(self, name: str) -> CheckedSensor:
        chosen = self._settings.sensors[name]
        quantity = self._settings.quantity(name)
        sensor: Sensor
        if chosen.kind in METER_KINDS:
            transducer = _transducer(chosen)
            signal = replace(transducer.signal, nplc=chosen.nplc, channel=chosen.channel)
            meter = self._instrument(name, chosen)
            if not isinstance(meter, Meter):
                raise InputError(f"[sensors.{name}] shares its address with a described sensor.")
            sensor = MeterSensor(meter, replace(transducer, signal=signal))
        elif chosen.kind in MODBUS_KINDS:
            sensor = self._modbus_sensor(name, chosen, quantity)
        elif chosen.value is not None:
            sensor = TypedValue(chosen.value)
        elif chosen.query is not None:
            sensor = DescribedSensor(
                self._instrument(name, chosen), chosen.setup, chosen.query, chosen.scale, chosen.offset
            )
        else:
            sensor = catalogue.added_driver(str(chosen.driver))(chosen.address, **chosen.options)
            self._stack.callback(getattr(sensor, "close", lambda: None))
        return CheckedSensor(sensor, name, quantity)

    def _instrument(self, name: str, chosen: SensorSettings) -> Instrument:
        if (address := self._address(name, chosen)) not in self._shared:
            link, identity = self._connect(name, chosen)
            if chosen.kind == "scpi":
                instrument = Instrument(link, identity)
                instrument.error_query = None  # not every instrument has a queue
            else:
                instrument = catalogue.find_driver(catalogue.METERS, Meter, identity, chosen.driver)(
                    link, identity
                )
            self.held_errors[name] = instrument.pending_errors()
            self._shared[address] = instrument
        return self._shared[address]

    def _modbus_sensor(self, name: str, chosen: SensorSettings, quantity: str) -> Sensor:
        from drivers.sensors.modbus import MODELS, ModbusSensor
        from drivers.transport.modbus import ModbusBus

        model, address = MODELS[chosen.kind], self._address(name, chosen)
        if address not in self._buses:  # the first sensor on a line sets its speed
            serial = chosen.baud_rate or model.baud_rate, chosen.parity or model.parity, chosen.stop_bits
            self._buses[address] = ModbusBus(address, *serial, chosen.timeout, self._traffic)
            self._stack.callback(self._buses[address].close)
        return ModbusSensor(self._buses[address], model, chosen.unit, quantity)

    def _address(self, role: str, connection: Connection) -> str:
        if not (address := self._addresses.get(role, connection.address).strip()):
            table = "source" if role == "source" else f"sensors.{role}"
            raise InputError(f"Bench '{self._settings.name}': [{table}] has no address. Fill it in.")
        return address

    def _connect(self, role: str, chosen: Connection) -> tuple[VisaLink, Identity]:
        settings = LinkSettings(
            chosen.timeout,
            _TERMINATORS[chosen.terminator],
            chosen.baud_rate or 9600,
            chosen.parity or "none",
            chosen.flow_control,
            chosen.visa_library,
        )
        if role == "source" and role not in self._addresses:
            self._stack.enter_context(claiming(self._address(role, chosen)))
        link = VisaLink(self._address(role, chosen), settings, self._traffic)
        self._stack.callback(link.close)
        identity = Identity.parse(link.identify())
        if chosen.model and not identity.model.startswith(chosen.model.strip().upper()):
            raise SetupError(
                f"The bench expects a {chosen.model} at {link.address}, but found '{identity.text}'."
            )
        return link, identity


def _release(source: Source) -> None:
    with suppress(InstrumentError):
        source.release()


def _transducer(chosen: SensorSettings) -> Transducer:
    if chosen.microvolts:
        return irradiance.proportional(chosen.microvolts)
    if chosen.type:
        return temperature.thermocouple(chosen.type, chosen.cold_junction)
    if chosen.resistance and chosen.beta:
        return temperature.thermistor(chosen.resistance, chosen.beta)
    return temperature.platinum(float(chosen.kind.removeprefix("pt")))
