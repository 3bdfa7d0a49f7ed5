"""Opens the drivers that a bench file describes."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from drivers import catalogue
from drivers.errors import InstrumentError, SetupError
from drivers.instrument import Identity, Instrument
from drivers.lamps.base import RelayShutter, Shutter
from drivers.lamps.described import DescribedShutter, ShutterCommands
from drivers.loads.described import DescribedLoad, LoadCommands
from drivers.meters.base import Meter
from drivers.sensors import irradiance, temperature
from drivers.sensors.base import MeterSensor, Sensor, Transducer
from drivers.sensors.corrections import CheckedSensor, cell_temperature, compensated_irradiance
from drivers.sensors.other import DescribedSensor, TypedValue
from drivers.source import Envelope, Source, SourceOptions
from drivers.switches.base import Switch
from drivers.switches.channels import relays_of
from drivers.switches.described import DescribedSwitch, SwitchCommands
from drivers.transport.address import canonical
from drivers.transport.connecting import BAUD_RATES, connect, unopened_link
from drivers.transport.visa import LinkSettings, Traffic, VisaLink
from fitting.errors import InputError
from labapp.acquisition.claim import claiming
from labapp.settings.bench import BenchSettings
from labapp.settings.sensor import METER_KINDS, MODBUS_KINDS, SensorSettings
from labapp.settings.source import Connection, SourceSettings
from labapp.settings.switching import SwitchTemplates

if TYPE_CHECKING:
    from drivers.transport.modbus import ModbusBus

log = logging.getLogger("labapp")
_TERMINATORS = {"auto": None, "LF": "\n", "CR": "\r", "CRLF": "\r\n"}
_LEAST_VOLTAGE_OF_RATED_LOAD = 0.1  # V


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
        self.identities: dict[str, Identity] = {}
        """By role: what answered, even if no driver was found for it."""
        self.source_taken_over: Source | None = None
        """The source, once it has been confirmed off."""
        self._settings = settings
        self._addresses = addresses
        self._stack = stack
        self._traffic = traffic
        self._shared: dict[str, Instrument] = {}
        self._claimed: set[str] = set()
        self._buses: dict[str, ModbusBus] = {}

    def source(self) -> Source:
        """Switched off, and reset."""
        link, identity = self._connect("source", self._settings.source)
        source = self._build_source(link, identity)
        source.warn = log.warning
        if self._settings.source.update_interval:
            source.refresh.lags = True
            source.refresh.gaps.append(self._settings.source.update_interval)
        self._stack.callback(_release, source)
        self.held_errors["source"] = source.take_over()
        self.source_taken_over = source
        return source

    def describe_source(self) -> Source:
        """Only for its limits and abilities. It is sent nothing but, if the bench names no model, `*IDN?`."""
        chosen = self._settings.source
        if chosen.model:
            address = chosen.address.strip()
            link = unopened_link(address, _link_settings(chosen)) if address else VisaLink("this bench")
            identity = Identity(chosen.model, chosen.model.upper())
        else:
            link, identity = self._connect("source", chosen)
        return self._build_source(link, identity)

    def _build_source(self, link: VisaLink, identity: Identity) -> Source:
        chosen = self._settings.source
        options = SourceOptions(
            four_wire=chosen.four_wire,
            nplc=chosen.nplc,
            rear_terminals=chosen.terminals == "rear",
            channel=chosen.channel,
            may_shorten_nplc="nplc" not in chosen.model_fields_set,
            auto_zero=chosen.auto_zero,
        )
        envelope = _rated_envelope(chosen)
        if chosen.commands and envelope:
            commands = LoadCommands(**chosen.commands.model_dump())
            return DescribedLoad(link, identity, envelope, options, commands)
        driver = catalogue.find_driver(catalogue.SOURCES, Source, identity, chosen.driver)
        if envelope is None:
            envelope = driver.MODELS.get(identity.model)
        if envelope is None:
            raise SetupError(f"The limits of a {identity.model} are not known. {catalogue.RATING_REQUEST}")
        return driver(link, identity, envelope, options)

    def sensors(self) -> dict[str, CheckedSensor]:
        """All of them, with their corrections wired up."""
        sensors = {name: self.sensor(name) for name in self._settings.sensors}
        for name, chosen in self._settings.sensors.items():
            if chosen.back_of_module:
                sensors[name].correct_by(
                    sensors["irradiance"], partial(cell_temperature, difference=chosen.back_of_module)
                )
            if chosen.temperature_coefficient:
                sensors[name].correct_by(
                    sensors[chosen.temperature_sensor],
                    partial(compensated_irradiance, coefficient=chosen.temperature_coefficient),
                )
        return sensors

    def sensor(self, name: str) -> CheckedSensor:
        """One of them, without the corrections that need another."""
        chosen = self._settings.sensors[name]
        quantity = self._settings.quantity(name)
        sensor: Sensor
        if chosen.kind in METER_KINDS:
            transducer = transducer_of(chosen)
            signal = replace(transducer.signal, nplc=chosen.nplc, channel=chosen.channel)
            meter = self._instrument(name, chosen, is_meter=True)
            if not isinstance(meter, Meter):
                raise InputError(f"[sensors.{name}] shares its address with a described sensor.")
            sensor = MeterSensor(meter, replace(transducer, signal=signal))
        elif chosen.kind in MODBUS_KINDS:
            sensor = self._modbus_sensor(name, chosen, quantity)
        elif chosen.value is not None:
            sensor = TypedValue(chosen.value)
        elif chosen.query is not None:
            sensor = DescribedSensor(
                self._instrument(name, chosen, is_meter=False),
                chosen.setup,
                chosen.query,
                chosen.scale,
                chosen.offset,
            )
        else:
            sensor = catalogue.added_driver(str(chosen.driver))(chosen.address, **chosen.options)
            if hasattr(sensor, "close"):
                self._stack.callback(sensor.close)
        return CheckedSensor(sensor, name, quantity, shelf_life=2 * (chosen.interval + chosen.timeout))

    def _instrument(self, name: str, chosen: Connection, *, is_meter: bool) -> Instrument:
        """Roles at one address, such as the channels of a scanner, share one instrument."""
        address = canonical(self._address(name, chosen))
        if address not in self._shared:
            link, identity = self._connect(name, chosen)
            if is_meter:
                driver = catalogue.find_driver(catalogue.METERS, Meter, identity, chosen.driver)
                instrument: Instrument = driver(link, identity)
            else:
                instrument = _without_error_queue(link, identity)
            if isinstance(instrument, Meter):
                instrument.keeps_relays = address in self._stand_addresses()
            self.held_errors[name] = instrument.pending_errors()
            self._shared[address] = instrument
        return self._shared[address]

    def switch(self) -> Switch | None:
        """After the sensors that share its instrument. No relay is moved."""
        chosen = self._settings.switch
        if chosen is None:
            return None
        switch = self._relays("switch", chosen, chosen.relays, chosen.templates)
        if isinstance(switch.instrument, Meter) and switch.instrument.inputs:
            switch.first_commands = ("*RST;*CLS",)  # which the sensors go without
        return switch

    def shutter(self) -> Shutter | None:
        """After the sensors that share its instrument. It is not moved."""
        chosen = self._settings.shutter
        if chosen is None:
            return None
        templates = chosen.templates
        if templates is None:
            return RelayShutter(
                self._relays("shutter", chosen, relays_of(chosen.channel or ""), chosen.board)
            )
        commands = ShutterCommands(**templates.model_dump(include=set(ShutterCommands.__annotations__)))
        return DescribedShutter(self._board("shutter", chosen), commands, templates.dialect)

    def _relays(
        self, role: str, chosen: Connection, relays: Sequence[str], templates: SwitchTemplates | None
    ) -> Switch:
        if templates:
            commands = SwitchCommands(**templates.model_dump(include=set(SwitchCommands.__annotations__)))
            return DescribedSwitch(self._board(role, chosen), relays, commands, templates.dialect)
        address = self._claim(role, chosen)
        if address not in self._shared:
            link, identity = self._connect(role, chosen)
            meter = catalogue.listed_driver(catalogue.METERS, identity)
            self._shared[address] = (meter or Instrument)(link, identity)
        mainframe = self._shared[address]
        driver = catalogue.find_driver(catalogue.SWITCHES, Switch, mainframe.identity, chosen.driver)
        with mainframe.lock:
            self.held_errors[role] = mainframe.pending_errors()
        return driver(mainframe, relays)

    def _board(self, role: str, chosen: Connection) -> Instrument:
        """An instrument that is not asked who it is. It is first contacted by its first command."""
        address = self._claim(role, chosen)
        if address not in self._shared:
            link = unopened_link(self._address(role, chosen), _link_settings(chosen), self._traffic)
            self._stack.callback(link.close)
            name = chosen.model or role
            self._shared[address] = _without_error_queue(link, Identity(f"{name}, by its commands", name))
        return self._shared[address]

    def _claim(self, role: str, chosen: Connection) -> str:
        """The canonical address, kept from other programs: their source knows nothing of our output."""
        address = canonical(self._address(role, chosen))
        if role not in self._addresses and address not in self._claimed:
            self._stack.enter_context(claiming(self._address(role, chosen)))
            self._claimed.add(address)
        return address

    def _stand_addresses(self) -> set[str]:
        roles = {"switch": self._settings.switch, "shutter": self._settings.shutter}
        addresses = [self._addresses.get(role, chosen.address) for role, chosen in roles.items() if chosen]
        return {canonical(address.strip()) for address in addresses if address.strip()}

    def _modbus_sensor(self, name: str, chosen: SensorSettings, quantity: str) -> Sensor:
        from drivers.sensors.modbus import MODELS, ModbusSensor
        from drivers.transport.modbus import ModbusBus

        if chosen.baud_rate == "auto":
            raise InputError(f'[sensors.{name}] is on Modbus, where baud_rate must be a number, not "auto".')
        model = MODELS[chosen.kind]
        address = self._address(name, chosen)
        if address not in self._buses:  # the first sensor on a line sets its speed
            baud_rate = chosen.baud_rate or model.baud_rate
            parity = chosen.parity or model.parity
            self._buses[address] = ModbusBus(
                address, baud_rate, parity, chosen.stop_bits, chosen.timeout, self._traffic
            )
            self._stack.callback(self._buses[address].close)
        return ModbusSensor(self._buses[address], model, chosen.unit, quantity)

    def _address(self, role: str, connection: Connection) -> str:
        address = self._addresses.get(role, connection.address).strip()
        if not address:
            table = f"sensors.{role}" if isinstance(connection, SensorSettings) else role
            raise InputError(f"Bench '{self._settings.name}': [{table}] has no address. Fill it in.")
        return address

    def _connect(self, role: str, chosen: Connection) -> tuple[VisaLink, Identity]:
        if role == "source" and role not in self._addresses:
            self._stack.enter_context(claiming(self._address(role, chosen)))
        baud_rates = BAUD_RATES if chosen.baud_rate == "auto" else ()
        link, reply = connect(self._address(role, chosen), _link_settings(chosen), self._traffic, baud_rates)
        self._stack.callback(link.close)
        identity = Identity.parse(reply)
        self.identities[role] = identity
        if chosen.model and not identity.model.startswith(chosen.model.strip().upper()):
            raise SetupError(
                f"The bench expects a {chosen.model} at {link.address}, but found '{identity.text}'."
            )
        return link, identity


def _without_error_queue(link: VisaLink, identity: Identity) -> Instrument:
    instrument = Instrument(link, identity)
    instrument.error_query = None
    return instrument


def _link_settings(chosen: Connection) -> LinkSettings:
    terminator = chosen.terminator if "terminator" in chosen.model_fields_set else "auto"
    return LinkSettings(
        chosen.timeout,
        _TERMINATORS[terminator],
        chosen.baud_rate if isinstance(chosen.baud_rate, int) else LinkSettings.baud_rate,
        chosen.parity or "none",
        chosen.flow_control,
        chosen.visa_library,
    )


def _rated_envelope(chosen: SourceSettings) -> Envelope | None:
    """What the bench file's [source.rating] says, if it has one."""
    rating = chosen.rating
    if rating is None:
        return None
    return Envelope(
        corners=((rating.voltage, rating.current),),
        power=rating.power,
        least_resistance=rating.min_voltage / rating.current,
        least_voltage=_LEAST_VOLTAGE_OF_RATED_LOAD,
        channels=chosen.channel,
    )


def _release(source: Source) -> None:
    with suppress(InstrumentError):
        source.release()


def transducer_of(chosen: SensorSettings) -> Transducer:
    """For a sensor of one of `METER_KINDS`."""
    if chosen.microvolts:
        return irradiance.proportional(chosen.microvolts)
    if chosen.type:
        return temperature.thermocouple(chosen.type, chosen.cold_junction)
    if chosen.resistance and chosen.beta:
        return temperature.thermistor(chosen.resistance, chosen.beta)
    return temperature.platinum(float(chosen.kind.removeprefix("pt")))
