"""What every sensor offers to the logger."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from drivers.errors import InstrumentError
from drivers.meters.base import Input, Meter


@dataclass(frozen=True)
class Sample:
    """Irradiance [W/m²] or temperature [°C], and the raw reading behind it."""

    value: float
    raw: float


class Sensor(Protocol):
    @property
    def raw_unit(self) -> str: ...

    @property
    def identity(self) -> str: ...

    def read(self) -> Sample:
        """A fresh reading. Raises `InstrumentError` if there is none."""


@dataclass(frozen=True)
class Transducer:
    """A passive sensor: what a meter is to measure, and how to convert that. NaN marks an absurd reading."""

    signal: Input
    raw_unit: str
    convert: Callable[[float], float]


class MeterSensor:
    """A transducer wired to a meter."""

    def __init__(self, meter: Meter, transducer: Transducer) -> None:
        meter.connect(transducer.signal)
        self._meter = meter
        self._transducer = transducer
        self.raw_unit = transducer.raw_unit
        self.identity = meter.identity.text

    def read(self) -> Sample:
        raw = self._meter.read(self._transducer.signal)
        if math.isnan(raw):
            raise InstrumentError(f"{self._meter} reads overload. Is the sensor connected?")
        value = self._transducer.convert(raw)
        if math.isnan(value):
            self._meter.doubt_settings()
            raise InstrumentError(
                f"{self._meter} reads {raw:.6g} {self.raw_unit}, which this sensor cannot give."
            )
        return Sample(value, raw)
