"""What a bench tells its subscribers. Times are seconds since 1970, UTC."""

from collections.abc import Callable
from dataclasses import dataclass

from labapp.curve import Curve


@dataclass(frozen=True)
class OutputChanged:
    """`on` stays true if the output could not be confirmed off."""

    on: bool


@dataclass(frozen=True)
class CurveStarted:
    """Comes just before a curve's first point. `curve` has no points yet."""

    curve: Curve


@dataclass(frozen=True)
class PointMeasured:
    """`irradiance` and `temperature` are the latest readings; the finished curve has interpolated ones."""

    time: float
    setpoint: float
    voltage: float
    current: float
    status: int
    irradiance: float
    temperature: float


@dataclass(frozen=True)
class CurveFinished:
    """The output is off, and the curve is safe on disk if it has a `number`."""

    curve: Curve


@dataclass(frozen=True)
class SensorRead:
    """Sent from the sensor's own thread. `value` is NaN if the reading failed."""

    name: str
    time: float
    value: float
    raw: float


@dataclass(frozen=True)
class Notice:
    """Something that goes into the run's event log."""

    kind: str
    text: str


Event = OutputChanged | CurveStarted | PointMeasured | CurveFinished | SensorRead | Notice
Listener = Callable[[Event], None]
