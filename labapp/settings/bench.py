"""The schema of a bench file: its instruments, sensors and limits."""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from fitting.errors import InputError, suggestion
from labapp.places import library_files
from labapp.settings.schema import Settings, find_file, read_toml
from labapp.settings.sensor import Connection, SensorSettings

DEFAULT_BENCH = "sim-load"
CONDITIONS = ("irradiance", "temperature")
"""The sensors with these names give each point its conditions. Others are only logged."""


class SourceSettings(Connection):
    """The SMU or load. `settling_time` [s] defaults to the driver's own."""

    four_wire: bool = True
    nplc: float = Field(default=1.0, gt=0)
    terminals: Literal["front", "rear"] = "front"
    channel: int = Field(default=1, ge=1, le=2)
    settling_time: float | None = Field(default=None, ge=0)


class Limits(Settings):
    """The most that the user allows [V, A, W, °C], besides what the instrument can take."""

    voltage: float | None = Field(default=None, gt=0)
    current: float | None = Field(default=None, gt=0)
    power: float | None = Field(default=None, gt=0)
    temperature: float | None = None


class Simulation(Settings):
    """Makes the bench a simulated one. See `drivers.sim` for the meaning of each field."""

    irradiance: float = Field(default=1000.0, ge=0)
    temperature: float = Field(default=25.0, ge=-100, le=150)
    ramp: float = 0.0
    clouds: float = Field(default=0.0, ge=0, le=1)
    cloud_period: float = Field(default=20.0, gt=0)
    warming: float = 0.0
    photocurrent_factor: float = Field(default=0.97, gt=0)
    series_factor: float = Field(default=1.25, ge=0)
    shunt_factor: float = Field(default=0.7, gt=0)
    capacitance: float = Field(default=0.0, ge=0)
    shade: list[float] = Field(default_factory=list, max_length=100)
    noise: float = Field(default=1.0, ge=0)
    delays: float = Field(default=1.0, ge=0)
    seed: int | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(0 <= lost <= 1 for lost in self.shade):
            raise ValueError("shade lists the share of light that each substring loses, from 0 to 1")
        return self


class BenchSettings(Settings):
    """`module` is measured when no other is named."""

    name: str = ""
    module: str | None = None
    source: SourceSettings
    sensors: dict[str, SensorSettings] = Field(default_factory=dict)
    limits: Limits = Field(default_factory=Limits)
    simulation: Simulation | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, sensor in self.sensors.items():
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name == "source":
                raise ValueError(
                    f"sensors.{name}: name a sensor with lower-case letters, digits and _, but not 'source'"
                )
            if name in CONDITIONS and sensor.quantity not in (name, None):
                raise ValueError(f"sensors.{name}: a {sensor.kind} measures {sensor.quantity}, not {name}")
            absent = [wanted for wanted in CONDITIONS if wanted not in self.sensors]
            if name not in CONDITIONS and (meant := get_close_matches(name, absent, cutoff=0.8)):
                raise ValueError(f"sensors.{name} would only be logged. Did you mean '{meant[0]}'?")
        if "irradiance" not in self.sensors and any(
            s.quantity == "irradiance" for s in self.sensors.values()
        ):
            raise ValueError("name the irradiance sensor in the device's plane [sensors.irradiance]")
        return self


BenchLike = BenchSettings | str | os.PathLike[str]


def load_bench(bench: BenchLike) -> BenchSettings:
    """The settings in a TOML file, or of a shipped or saved bench by name."""
    if isinstance(bench, BenchSettings):
        return bench
    path = find_file("benches", bench)
    if path is None:
        raise InputError(f"There is no bench '{bench}'. {suggestion(str(bench), library_files('benches'))}")
    settings = BenchSettings.parse(read_toml(path), path)
    return settings.model_copy(
        update={"name": settings.name or path.stem, "module": beside(path, settings.module)}
    )


def beside(path: Path, name: str | None) -> str | None:
    """A file that `path` refers to is looked for in the same folder first."""
    return str(path.parent / name) if name and os.path.isfile(path.parent / name) else name  # noqa: PTH113
