"""The schema of a bench file: its instruments, sensors and limits."""

import os
import re
from difflib import get_close_matches
from typing import Self

from pydantic import Field, model_validator

from fitting.errors import InputError, suggestion
from labapp.core.paths import library_files
from labapp.settings.calibration import BenchUncertainty
from labapp.settings.devices import WithDevices
from labapp.settings.lamp import LampSettings, MismatchFactor
from labapp.settings.schema import Settings, beside, find_file, read_toml
from labapp.settings.sensor import CONDITIONS, REAR, SensorSettings
from labapp.settings.source import SourceSettings
from labapp.settings.switching import ShutterSettings, SwitchSettings

DEFAULT_BENCH = "sim-load"


class Limits(Settings):
    """The most that the user allows [V, A, W, °C], besides what the instrument can take.

    `watchdog` is the longest [s] that a measurement may stand still with the output on.
    """

    voltage: float | None = Field(default=None, gt=0)
    current: float | None = Field(default=None, gt=0)
    power: float | None = Field(default=None, gt=0)
    temperature: float | None = None
    watchdog: float = Field(default=5.0, ge=0.1, le=86_400)


class SimulatedPixels(Settings):
    """Puts pixels on a simulated bench in place of a module. See `drivers.sim.pixel.PixelTraits` for the keys.

    Behind a switch they are those of `scattered_pixels`, with this `seed`, on its channels in order.
    """

    area: float | None = Field(default=None, ge=1e-4, le=1e3)
    ionic_time: float | None = Field(default=None, gt=0)
    hysteresis: float | None = Field(default=None, ge=0, le=0.5)
    lifetime: float | None = Field(default=None, gt=0)
    seed: int = 0


class Simulation(Settings):
    """Makes the bench a simulated one. See `drivers.sim` for the meaning of each field."""

    irradiance: float = Field(default=1000.0, ge=0)
    rear_irradiance: float = Field(default=0.0, ge=0)
    temperature: float = Field(default=25.0, ge=-100, le=150)
    ramp: float = 0.0
    clouds: float = Field(default=0.0, ge=0, le=1)
    cloud_period: float = Field(default=20.0, gt=0)
    warming: float = 0.0
    photocurrent_factor: float = Field(default=0.97, gt=0)
    series_factor: float = Field(default=1.25, ge=0)
    shunt_factor: float = Field(default=0.7, gt=0)
    capacitance: float = Field(default=0.0, ge=0)
    lead_resistance: float = Field(default=0.0, ge=0)
    shade: list[float] = Field(default_factory=list, max_length=100)
    reversed_polarity: bool = False
    open_sense_lead: bool = False
    shorted: bool = False
    disconnected: bool = False
    noise: float = Field(default=1.0, ge=0)
    delays: float = Field(default=1.0, ge=0)
    seed: int | None = None
    pixels: SimulatedPixels | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(0 <= lost <= 1 for lost in self.shade):
            raise ValueError("shade lists the share of light that each substring loses, from 0 to 1")
        return self


class BenchSettings(WithDevices):
    """`module` is measured when no other is named, and `devices` are its usual list."""

    name: str = ""
    module: str | None = None
    source: SourceSettings
    sensors: dict[str, SensorSettings] = Field(default_factory=dict)
    switch: SwitchSettings | None = None
    shutter: ShutterSettings | None = None
    limits: Limits = Field(default_factory=Limits)
    simulation: Simulation | None = None
    uncertainty: BenchUncertainty | None = None
    spectral_mismatch: MismatchFactor | None = None
    lamp: LampSettings | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, sensor in self.sensors.items():
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name == "source":
                raise ValueError(
                    f"sensors.{name}: name a sensor with lower-case letters, digits and _, but not 'source'"
                )
            quantity = sensor.quantity(name)
            if quantity is None:
                raise ValueError(f"sensors.{name}: say what it measures, irradiance or temperature")
            if name in CONDITIONS and quantity != name:
                raise ValueError(f"sensors.{name}: this {sensor.kind} measures {quantity}, not {name}")
            if name == REAR and quantity != "irradiance":
                raise ValueError(f"sensors.{name}: this {sensor.kind} measures {quantity}, not irradiance")
            self._check_corrections(name, sensor)
            try:
                sensor.check_uncertainty(quantity)
            except ValueError as error:
                raise ValueError(f"sensors.{name}: {error}") from None
            absent = [wanted for wanted in CONDITIONS if wanted not in self.sensors]
            meant = get_close_matches(name, absent, cutoff=0.8)
            if meant and name not in (*CONDITIONS, REAR):
                raise ValueError(f"sensors.{name} would only be logged. Did you mean '{meant[0]}'?")
        measures_irradiance = any(self.quantity(name) == "irradiance" for name in self.sensors)
        if measures_irradiance and "irradiance" not in self.sensors:
            raise ValueError("name the irradiance sensor in the device's plane [sensors.irradiance]")
        return self

    @model_validator(mode="after")
    def _check_stand(self) -> Self:
        for role in self.stand_roles:
            if role in self.sensors:
                raise ValueError(f"sensors.{role}: that name is taken by the bench's [{role}]")
        if self.switch and self.shutter:
            self.shutter.check_beside(self.switch)
        return self

    @property
    def stand_roles(self) -> list[str]:
        """Those of "switch" and "shutter" that it has."""
        return [role for role, chosen in (("switch", self.switch), ("shutter", self.shutter)) if chosen]

    def _check_corrections(self, name: str, sensor: SensorSettings) -> None:
        if sensor.back_of_module and (
            "irradiance" not in self.sensors or sensor.quantity(name) != "temperature"
        ):
            raise ValueError(
                f"sensors.{name}: back_of_module is for a temperature sensor, beside a [sensors.irradiance]"
            )
        other = sensor.temperature_sensor
        if sensor.temperature_coefficient and (
            other not in self.sensors or self.sensors[other].quantity(other) != "temperature"
        ):
            raise ValueError(
                f"sensors.{name}: temperature_coefficient needs a temperature sensor named '{other}'"
            )

    def quantity(self, sensor: str) -> str:
        """What a sensor measures: "irradiance" or "temperature"."""
        return str(self.sensors[sensor].quantity(sensor))


BenchLike = BenchSettings | str | os.PathLike[str]


def load_bench(bench: BenchLike) -> BenchSettings:
    """Read and check a bench's settings. No instrument is contacted.

    Parameters
    ----------
    bench : str, path or BenchSettings
        A TOML file, or the name of a shipped or saved bench, such as "sim-load". Settings are returned as they are.

    Returns
    -------
    BenchSettings
        Its `name` defaults to the file's. A module file that it names is looked for beside it first.

    Raises
    ------
    InputError
        If there is no such bench, or a setting is wrong. The message names the file and the key.
    """
    if isinstance(bench, BenchSettings):
        return bench
    path = find_file("benches", bench)
    if path is None:
        raise InputError(f"There is no bench '{bench}'. {suggestion(str(bench), library_files('benches'))}")
    settings = BenchSettings.parse(read_toml(path), path).devices_beside(path)
    return settings.model_copy(
        update={"name": settings.name or path.stem, "module": beside(path, settings.module)}
    )
