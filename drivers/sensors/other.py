"""Sensors that need no driver of their own: a typed-in value, and a SCPI instrument described by its commands."""

import math
from collections.abc import Sequence

from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.sensors.base import Sample


class TypedValue:
    """Stands in where a lab has no sensor. Its log has no raw readings."""

    raw_unit = "1"
    identity = "typed in, not measured"

    def __init__(self, value: float) -> None:
        self._value = value

    def read(self) -> Sample:
        return Sample(self._value, math.nan)


class DescribedSensor:
    """The value is `scale` times the number that answers `query`, plus `offset`."""

    raw_unit = "1"

    def __init__(
        self, instrument: Instrument, setup: Sequence[str], query: str, scale: float, offset: float
    ) -> None:
        self._instrument = instrument
        self._setup = setup
        self._query = query
        self._scale = scale
        self._offset = offset
        self._configured = False
        self.identity = instrument.identity.text

    def read(self) -> Sample:
        with self._instrument.lock:
            configured, self._configured = self._configured, False
            if not configured:
                self._instrument.send(*self._setup)
            raw = self._instrument.ask_number(self._query)
            self._configured = True
        if math.isnan(raw):
            raise InstrumentError(f"{self._instrument} reads overload. Is the sensor connected?")
        return Sample(self._scale * raw + self._offset, raw)
