"""What a bench tells its subscribers; see `Bench.subscribe`.

A sweep gives, in order: `OutputChanged`, `CurveStarted`, a `PointMeasured` for each point, `OutputChanged` and
`CurveFinished`. An SMU's output also goes on and off once beforehand, to measure Voc. In a `Session` or a plan,
`CurveFitted` follows. Times are seconds since 1970, UTC.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from fitting.curvefit.result import Fit
from labapp.analysis.contacts import Contact
from labapp.analysis.steady_state import SteadyState
from labapp.core.curve import Curve
from labapp.core.device import Device
from labapp.core.hold import Hold


@dataclass(frozen=True)
class OutputChanged:
    """The output is about to go on, or is confirmed off.

    Attributes
    ----------
    on : bool
        No event with False follows if the output could not be confirmed off.
    """

    on: bool


@dataclass(frozen=True)
class CurveStarted:
    """Comes just before a curve's first point.

    Attributes
    ----------
    curve : Curve
        The description of the curve, with no points yet. It has a `number` if it goes into a run.
    """

    curve: Curve


@dataclass(frozen=True)
class _Point:
    time: float
    setpoint: float
    voltage: float
    current: float
    status: int
    irradiance: float
    temperature: float


@dataclass(frozen=True)
class PointMeasured(_Point):
    """A point of a curve.

    Attributes
    ----------
    time : float
        When it was read. [s since 1970]
    setpoint : float
        The voltage asked for; NaN at open circuit and in current steps. [V]
    voltage : float
        The voltage measured. [V]
    current : float
        The current measured; positive if the device generates it. [A]
    status : int
        The bits of `drivers.status.PointStatus`; 0 for a sound reading.
    irradiance : float
        The latest reading, or NaN. The finished curve has interpolated values instead. [W/m²]
    temperature : float
        Likewise. [°C]
    """


@dataclass(frozen=True)
class HoldMeasured(_Point):
    """A reading during a hold, or while tracking.

    Attributes
    ----------
    time, setpoint, voltage, current, status, irradiance, temperature
        As in `PointMeasured`.
    at : str
        What is held: "voc", "isc", "mpp", "near mpp", or a voltage such as "0.3". [V]
    efficiency : float
        The power over the effective light on the device's area; NaN if either is unknown. [unitless]
    """

    at: str
    efficiency: float = math.nan


@dataclass(frozen=True)
class HoldStarted:
    """Comes just before a hold's first reading.

    Attributes
    ----------
    hold : Hold
        The description of the hold, with no readings yet.
    """

    hold: Hold


@dataclass(frozen=True)
class HoldFinished:
    """A hold has ended, and the output is off unless a `Notice` "output_may_be_on" came just before.

    Attributes
    ----------
    hold : Hold
        With all its readings, but no `number`. Its `outcome` tells how it ended.
    """

    hold: Hold


@dataclass(frozen=True)
class SteadyStateFound:
    """Follows the `HoldFinished` of a "steady" step.

    Attributes
    ----------
    result : SteadyState
        See whether it is `settled`.
    """

    result: SteadyState


@dataclass(frozen=True)
class LampRead:
    """The reference cell was read, while a solar simulator is being set.

    Attributes
    ----------
    time : float
        When it was read. [s since 1970]
    suns : float
        The effective irradiance, with the spectral mismatch, over 1000 W/m². NaN if there is a `problem`.
    irradiance : float
        What the reference cell reads, without the spectral mismatch. [W/m²]
    current : float
        Its short-circuit current. [A]
    temperature : float
        Its temperature, or NaN. [°C]
    sensor_reading : float
        That of the bench's irradiance sensor, or NaN. [W/m²]
    problem : str
        Why the reading is of no use; "" for a sound one.
    """

    time: float
    suns: float
    irradiance: float
    current: float
    temperature: float
    sensor_reading: float
    problem: str


@dataclass(frozen=True)
class CurveFinished:
    """A sweep has ended, and the output is off unless a `Notice` "output_may_be_on" came just before.

    Attributes
    ----------
    curve : Curve
        With all its points. It is safe on disk if it has a `number`. Its `outcome` tells how the sweep ended.
    """

    curve: Curve


@dataclass(frozen=True)
class CurveFitted:
    """A curve of a `Session` or a plan has been fitted.

    Attributes
    ----------
    curve : Curve
        The curve as measured.
    fit : Fit
        Its fit, which is stored in the run too.
    hysteresis_index : float or None
        On the second curve of a pair: (Pmp reverse - Pmp forward) / Pmp reverse. [unitless]
    awaits_partner : bool
        Whether the sweep in the other direction is to follow, which may change this verdict.
    partner_fit : Fit or None
        On the second curve of a pair: the fit of the first, now that the pair is known. It is stored too.
    """

    curve: Curve
    fit: Fit
    hysteresis_index: float | None = None
    awaits_partner: bool = False
    partner_fit: Fit | None = None


class PlanStep(Protocol):
    """A step as its subscribers see it. The steps themselves, in `plans.steps`, are built on these events."""

    @property
    def do(self) -> str:
        """Its kind, such as "sweep"."""

    def model_dump(self) -> dict[str, Any]:
        """All its keys and their values. Each is an attribute too."""


@dataclass(frozen=True)
class StepStarted:
    """A plan's step is about to run, with the output off. A repeat or an each is not announced, only its steps.

    Attributes
    ----------
    step : PlanStep
        The step, as loaded from the plan.
    rounds : tuple of int
        The round of each repeat around it, from 0, outermost first.
    """

    step: PlanStep
    rounds: tuple[int, ...]


@dataclass(frozen=True)
class DeviceStarted:
    """An `each` turns to a device, and is about to connect it.

    Attributes
    ----------
    device : Device
        The one that is measured next.
    number, count : int
        Its place, from 1, among the `count` that were chosen. Dead ones keep their places.
    """

    device: Device
    number: int
    count: int


DeviceOutcome = Literal["done", "open", "shorted", "failed", "stopped"]


@dataclass(frozen=True)
class DeviceFinished:
    """A device's turn in an `each` is over, and it is disconnected.

    Attributes
    ----------
    device : Device
        The one that was measured.
    outcome : {"done", "open", "shorted", "failed", "stopped"}
        After "failed", the plan goes on with the next device.
    reason : str
        Why it failed, or what shows that it is dead.
    """

    device: Device
    outcome: DeviceOutcome
    reason: str = ""


@dataclass(frozen=True)
class ContactChecked:
    """A contact check has come to a verdict.

    Attributes
    ----------
    contact : Contact
        It is stored in the run too.
    """

    contact: Contact


@dataclass(frozen=True)
class SensorRead:
    """A sensor was read. This is sent from the sensor's own thread.

    Attributes
    ----------
    name : str
        The sensor's name in the bench file, such as "irradiance".
    time : float
        The middle of the reading. [s since 1970]
    value : float
        NaN if the reading failed. [W/m² or °C]
    raw : float
        What the instrument gave, before conversion, in the sensor's `raw_unit`.
    """

    name: str
    time: float
    value: float
    raw: float


@dataclass(frozen=True)
class Notice:
    """Something that goes into the run's event log.

    Attributes
    ----------
    kind : str
        A word to find it by, such as "sensor_lost", "retry" or "output_may_be_on".
    text : str
        What happened, in a sentence or two.
    details : dict, optional
        The same for programs, where there is more to it.
    """

    kind: str
    text: str
    details: dict[str, Any] | None = field(default=None, compare=False)


Event = (
    OutputChanged
    | CurveStarted
    | PointMeasured
    | CurveFinished
    | CurveFitted
    | HoldStarted
    | HoldMeasured
    | HoldFinished
    | SteadyStateFound
    | LampRead
    | StepStarted
    | DeviceStarted
    | DeviceFinished
    | ContactChecked
    | SensorRead
    | Notice
)
Listener = Callable[[Event], None]
