"""Starts the simulated instruments that a bench file describes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

from drivers.sim import probes
from drivers.sim.bench import SimulatedBench
from drivers.sim.device import Device, Specimen
from drivers.sim.pixel import Pixel, PixelTraits, scattered_pixels
from drivers.sim.rig import Rig
from drivers.sim.sky import RearView, Sky
from drivers.switches.channels import relays_of
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.settings.bench import BenchSettings, Simulation
from labapp.settings.sensor import METER_KINDS, MODBUS_KINDS, REAR, SensorSettings

__all__ = ["SimulatedBench", "start_simulator"]


def start_simulator(settings: BenchSettings, module: Datasheet | None) -> SimulatedBench:
    """Serve the bench's instruments on loopback, with a specimen of `module` wired to them.

    With `[simulation.pixels]`, pixels take its place. With neither, a pixel stands in until a module is named.
    """
    chosen = settings.simulation
    if chosen is None:
        raise InputError(f"Bench '{settings.name}' has no [simulation] table, so it cannot be simulated.")
    if settings.source.model is None:
        raise InputError(f"Simulated bench '{settings.name}' must name the model of its [source].")
    sky = Sky(
        irradiance=chosen.irradiance,
        temperature=chosen.temperature,
        ramp=chosen.ramp,
        clouds=chosen.clouds,
        cloud_period=chosen.cloud_period,
        warming=chosen.warming,
        rear_irradiance=chosen.rear_irradiance,
    )
    specimen = Specimen(
        chosen.photocurrent_factor,
        chosen.series_factor,
        chosen.shunt_factor,
        chosen.capacitance,
        tuple(chosen.shade),
        chosen.reversed_polarity,
        chosen.open_sense_lead,
        shorted=chosen.shorted,
        disconnected=chosen.disconnected,
        lead_resistance=chosen.lead_resistance,
    )
    device = Device(module, specimen, sky) if module and not chosen.pixels else _pixel(chosen, specimen, sky)
    behind_switch = None
    if settings.switch:
        behind_switch = _pixels_on(settings.switch.relays, chosen, sky) if isinstance(device, Pixel) else {}
    simulator = SimulatedBench(Rig(device, chosen.noise, chosen.delays, chosen.seed), behind_switch)
    try:
        simulator.add_source(settings.source.model, settings.source.channel)
        _add_stand(simulator, settings, module)
        _add_sensors(simulator, settings.sensors, sky)
    except BaseException:
        simulator.close()
        raise
    return simulator


def _traits(chosen: Simulation) -> PixelTraits:
    return PixelTraits(
        **chosen.pixels.model_dump(exclude={"seed"}, exclude_none=True) if chosen.pixels else {}
    )


def _pixel(chosen: Simulation, specimen: Specimen, sky: Sky) -> Pixel:
    return Pixel(_traits(chosen), sky, specimen, stands_in=chosen.pixels is None)


def _pixels_on(relays: Sequence[str], chosen: Simulation, sky: Sky) -> dict[str, Device]:
    """The twelve of `scattered_pixels`, over again if there are more relays. All are wired the same way round."""
    placed = scattered_pixels(_traits(chosen), chosen.pixels.seed if chosen.pixels else 0)
    pixels: dict[str, Device] = {}
    for relay, one in zip(relays, cycle(placed)):
        specimen = replace(
            one.specimen,
            capacitance=chosen.capacitance,
            reversed_polarity=chosen.reversed_polarity,
            open_sense_lead=chosen.open_sense_lead,
            lead_resistance=chosen.lead_resistance,
        )
        pixels[relay] = Pixel(one.traits, sky, specimen, stands_in=chosen.pixels is None)
    return pixels


def _add_stand(simulator: SimulatedBench, settings: BenchSettings, module: Datasheet | None) -> None:
    """Each channel without a device gets a specimen of `module`, until a device names its own datasheet."""
    for role, chosen in (("switch", settings.switch), ("shutter", settings.shutter)):
        if chosen and chosen.commands and not chosen.model:
            raise InputError(
                f"A {role} that is known only by its commands cannot be simulated. Name a model."
            )
    if settings.switch:
        simulator.add_switch(settings.switch.model or "34970A", settings.switch.relays)
        if module and not simulator.stand.devices:
            for relay in settings.switch.relays:
                simulator.stand.mount(module, relay)
    shutter = settings.shutter
    if shutter and shutter.channel:
        simulator.add_shutter(shutter.model or "34970A", relays_of(shutter.channel)[0])
    elif shutter:
        simulator.add_shutter(shutter.model or "SC10")


def _add_sensors(simulator: SimulatedBench, sensors: Mapping[str, SensorSettings], sky: Sky) -> None:
    on_modbus = []
    units: dict[int, tuple[str, float]] = {}
    for name, sensor in sensors.items():
        if sensor.kind in METER_KINDS:
            probe = _probe(sensor, RearView(sky) if name == REAR else sky)
            simulator.add_probe(name, probe, sensor.model or "34461A", sensor.channel)
        elif sensor.kind in MODBUS_KINDS:
            on_modbus.append(name)
            units.setdefault(
                sensor.unit, (sensor.kind, sensor.lag)
            )  # the first sensor of a unit describes it
        elif sensor.kind != "fixed":
            raise InputError(f"The simulator has no {sensor.kind} sensor for [sensors.{name}].")
    if on_modbus:
        simulator.add_modbus_line(on_modbus, units)
    if simulator.modbus and REAR in on_modbus:
        simulator.modbus.facing_rear.add(sensors[REAR].unit)


def _probe(sensor: SensorSettings, sky: Sky) -> probes.Probe:
    if sensor.kind == "thermopile":
        return probes.thermopile(sky, sensor.microvolts, sensor.lag)
    if sensor.kind == "reference-cell":
        return probes.reference_cell(sky, sensor.microvolts, sensor.temperature_coefficient or 0.0)
    temperature = probes.mounted(sky, sensor.back_of_module or 0.0)
    if sensor.type:
        return probes.thermocouple(temperature, sensor.type)
    if sensor.resistance and sensor.beta:
        return probes.thermistor(temperature, sensor.resistance, sensor.beta)
    return probes.platinum(temperature, float(sensor.kind.removeprefix("pt")))
