"""Starts the simulated instruments that a bench file describes."""

from drivers.sim import probes
from drivers.sim.bench import SimulatedBench
from drivers.sim.device import Device, Specimen
from drivers.sim.rig import Rig
from drivers.sim.sky import Sky
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.settings.bench import BenchSettings
from labapp.settings.sensor import SensorSettings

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
    )
    simulator = SimulatedBench(Rig(Device(module, specimen, sky), chosen.noise, chosen.delays, chosen.seed))
    try:
        simulator.add_source(settings.source.model)
        for name, sensor in settings.sensors.items():
            simulator.add_probe(name, _probe(sensor, sky), sensor.model or "34461A", sensor.channel)
    except BaseException:
        simulator.close()
        raise
    return simulator


def _probe(sensor: SensorSettings, sky: Sky) -> probes.Probe:
    if sensor.kind == "thermopile":
        assert sensor.sensitivity is not None
        return probes.thermopile(sky, sensor.sensitivity, sensor.lag)
    return probes.platinum(sky, float(sensor.kind.removeprefix("pt")))
