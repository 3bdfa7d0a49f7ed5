"""Starts the simulated instruments that a bench file describes."""

from drivers.sim import probes
from drivers.sim.bench import SimulatedBench
from drivers.sim.device import Device, Specimen
from drivers.sim.rig import Rig
from drivers.sim.sky import Sky
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.settings.bench import BenchSettings
from labapp.settings.sensor import METER_KINDS, MODBUS_KINDS, SensorSettings

__all__ = ["SimulatedBench", "start_simulator"]


def start_simulator(settings: BenchSettings, module: Datasheet | None) -> SimulatedBench:
    """Serve the bench's instruments on loopback, with a specimen of `module` wired to them."""
    chosen = settings.simulation
    if chosen is None:
        raise InputError(f"Bench '{settings.name}' has no [simulation] table, so it cannot be simulated.")
    if module is None or settings.source.model is None:
        raise InputError(
            f"Simulated bench '{settings.name}' must name its module, and the model of its [source]."
        )
    sky = Sky(
        chosen.irradiance, chosen.temperature, chosen.ramp, chosen.clouds, chosen.cloud_period, chosen.warming
    )
    specimen = Specimen(
        chosen.photocurrent_factor,
        chosen.series_factor,
        chosen.shunt_factor,
        chosen.capacitance,
        tuple(chosen.shade),
        chosen.reversed_polarity,
        chosen.open_sense_lead,
    )
    simulator = SimulatedBench(Rig(Device(module, specimen, sky), chosen.noise, chosen.delays, chosen.seed))
    try:
        simulator.add_source(settings.source.model, settings.source.channel)
        for name, sensor in settings.sensors.items():
            if sensor.kind in METER_KINDS:
                simulator.add_probe(name, _probe(sensor, sky), sensor.model or "34461A", sensor.channel)
            elif sensor.kind not in (*MODBUS_KINDS, "fixed"):
                raise InputError(f"The simulator has no {sensor.kind} sensor for [sensors.{name}].")
        if on_line := {
            name: sensor for name, sensor in settings.sensors.items() if sensor.kind in MODBUS_KINDS
        }:
            units = {sensor.unit: (sensor.kind, sensor.lag) for sensor in reversed(on_line.values())}
            simulator.add_modbus_line(list(on_line), units)
    except BaseException:
        simulator.close()
        raise
    return simulator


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
