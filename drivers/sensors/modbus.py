"""Irradiance sensors with a Modbus interface. Each also gives its own temperature."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass

from drivers.errors import InstrumentError
from drivers.sensors.base import Sample
from drivers.transport.modbus import ModbusBus


@dataclass(frozen=True)
class Field:
    """Registers read in one request: the big-endian `struct` format of their bytes, and how to convert those."""

    start: int
    layout: str
    convert: Callable[..., Sample]


@dataclass(frozen=True)
class Model:
    """A register map, and the factory serial settings."""

    title: str
    function: int
    irradiance: Field
    temperature: Field
    baud_rate: int = 19200
    parity: str = "even"


def _scaled(start: int, layout: str, factor: float) -> Field:
    return Field(start, layout, lambda raw: Sample(raw * factor, raw))


def _smp_irradiance(status: int, scale: int, raw: int) -> Sample:
    """Auto-ranging can change the scale, so it is read with every value."""
    if status or not -1 <= scale <= 2:
        raise InstrumentError(
            f"The SMP reports status {status:#x} and scale {scale}, so its reading is not valid."
        )
    return Sample(raw / 10.0**scale, raw)


def _hukseflux(title: str, origin: int) -> Model:
    return Model(title, 3, _scaled(origin + 2, "i", 0.01), _scaled(origin + 6, "h", 0.01))


MODELS = {
    "smp": Model("Kipp & Zonen SMP", 4, Field(3, "Hhh", _smp_irradiance), _scaled(8, "h", 0.1)),
    "sr05": _hukseflux("Hukseflux SR05", 0),
    "sr05-pv": _hukseflux("Hukseflux SR05-D1A3-PV", 0x1000),
    "sr30": _hukseflux("Hukseflux SR30", 0),
    "ms-80s": Model("EKO MS-80S", 3, _scaled(2, "f", 1.0), _scaled(8, "f", 1.0)),
    "si-rs485": Model("IMT Si-RS485TC", 4, _scaled(0, "H", 0.1), _scaled(7, "h", 0.1), 9600, "none"),
}


def decode(field: Field, registers: list[int]) -> Sample:
    return field.convert(*struct.unpack(f">{field.layout}", struct.pack(f">{len(registers)}H", *registers)))


class ModbusSensor:
    raw_unit = "1"

    def __init__(self, bus: ModbusBus, model: Model, unit: int, quantity: str) -> None:
        self._bus = bus
        self._function = model.function
        self._unit = unit
        self._field = model.irradiance if quantity == "irradiance" else model.temperature
        self.identity = f"{model.title}, Modbus unit {unit}"

    def read(self) -> Sample:
        count = struct.calcsize(f">{self._field.layout}") // 2
        sample = decode(self._field, self._bus.read(self._unit, self._function, self._field.start, count))
        if not math.isfinite(sample.value):
            raise InstrumentError(f"The {self.identity} gives no number.")
        return sample
