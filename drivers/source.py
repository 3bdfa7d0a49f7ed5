"""What every SMU and electronic load offers to a sweep. Generated current is positive."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from drivers.errors import InstrumentError, LinkError, OutputMayBeOnError, SetupError
from drivers.instrument import Identity, Instrument
from drivers.status import PointStatus
from drivers.transport.visa import VisaLink

_OFF_ATTEMPTS = 3
_PAUSE_BETWEEN_ATTEMPTS = 0.1  # s


@dataclass(frozen=True)
class Reading:
    """Measured voltage [V] and current [A], NaN on overflow, at a `time.perf_counter` instant."""

    voltage: float
    current: float
    status: PointStatus
    instant: float

    @classmethod
    def of(
        cls, voltage: float, current: float, status: PointStatus, instant: float | None = None
    ) -> "Reading":
        if math.isnan(voltage) or math.isnan(current):
            status |= PointStatus.OVERFLOW
        return cls(voltage, current, status, time.perf_counter() if instant is None else instant)


@dataclass(frozen=True)
class Envelope:
    """Corners (V, A) of the DC operating area, a power limit [W], and how near 0 V a load can get."""

    corners: tuple[tuple[float, float], ...]
    power: float = math.inf
    least_resistance: float = 0.0  # Ω
    least_voltage: float = 0.0  # V
    channels: int = 1


@dataclass(frozen=True)
class SourceOptions:
    """How the source is wired and how it integrates. `nplc` is in power-line cycles."""

    four_wire: bool = True
    nplc: float = 1.0
    rear_terminals: bool = False
    channel: int = 1


@dataclass(frozen=True)
class Ranges:
    """The most voltage [V] and current [A] to allow. `auto` lets an SMU range down for small currents."""

    voltage: float
    current: float
    auto: bool = False


class Source(Instrument, ABC):
    """Call `take_over` once. Then for each sweep: `configure`, `open_circuit_voltage`, `switch_off`, `switch_on`,
    the points, and `switch_off`.
    """

    MODELS: ClassVar[Mapping[str, Envelope]]
    """By the model field of `*IDN?`."""

    FOUR_QUADRANT: ClassVar[bool]
    """Whether it can reach 0 V and pass Voc. A load cannot."""

    SETTLING_TIME: ClassVar[float]
    """Default wait [s] between a step and its reading."""

    def __init__(
        self, link: VisaLink, identity: Identity, envelope: Envelope, options: SourceOptions
    ) -> None:
        super().__init__(link, identity)
        self.envelope = envelope
        self.options = options
        self.may_be_on = True
        """False only between a confirmed `switch_off` and the caller's next step that switches on."""
        if options.channel > envelope.channels:
            raise SetupError(f"{self} has no channel {options.channel}.")

    def take_over(self) -> list[str]:
        """Switch off before anything else, then reset. Returns the errors that the instrument was holding."""
        self.greet()
        self.switch_off()
        errors = self.pending_errors()
        self.reset()
        return errors

    @property
    def reading_time(self) -> float:
        """About how long [s] a reading takes."""
        return 0.01

    def greet(self) -> None:
        """Make sure that the instrument will understand, and answer only when asked."""

    def release(self) -> None:
        """Hand the instrument back to its front panel."""

    @abstractmethod
    def reset(self) -> None:
        """Go to a known state, with the output off and at high impedance."""

    @abstractmethod
    def configure(self) -> None:
        """Apply the options. Done before every sweep, as a power cut in between would undo them unnoticed."""

    @abstractmethod
    def open_circuit_voltage(self, ranges: Ranges) -> Reading:
        """Measure with no current drawn. An SMU's output is on meanwhile, so `switch_off` must follow."""

    @abstractmethod
    def switch_on(self, voltage: float, ranges: Ranges) -> None:
        """Select the ranges, and start regulating at `voltage` [V]."""

    @abstractmethod
    def set_voltage(self, voltage: float) -> None: ...

    @abstractmethod
    def read(self) -> Reading: ...

    @abstractmethod
    def send_off(self) -> None:
        """Write the commands that abort and switch off. Must not query."""

    @abstractmethod
    def is_on(self) -> bool: ...

    def run_list(self, voltages: Sequence[float], delay: float) -> Iterator[list[Reading]]:
        """Sweep on the instrument's own clock, yielding what has been measured several times a second."""
        raise SetupError(f"{self} cannot run list sweeps; sweep it point by point.")

    def switch_on_at_zero_current(self, ranges: Ranges) -> None:
        """Start regulating the current instead of the voltage; `set_current` [A] then steps it."""
        raise SetupError(f"{self} has no constant-current steps here; they are for electronic loads.")

    def set_current(self, current: float) -> None:
        raise NotImplementedError

    def idle_reading(self) -> Reading | None:
        """The device's voltage with the output off; None from an SMU, which cannot measure then."""
        return None

    def check_trips(self, word: int, trips: Mapping[int, str]) -> None:
        """Raise if a status `word` has any of the masks of `trips`."""
        if tripped := [name for mask, name in trips.items() if word & mask]:
            raise InstrumentError(f"{self} tripped its protection ({', '.join(tripped)}).")

    def require_on(self) -> None:
        """Readings taken with the output off look like data, so ask where no status word tells."""
        if not self.is_on():
            raise self.switched_off()

    def switched_off(self) -> InstrumentError:
        return InstrumentError(
            f"{self} switched itself off: it tripped its protection, or someone pressed a key."
        )

    def switch_off(self) -> None:
        """Switch off at once, then confirm it, reconnecting if need be."""
        for attempt in range(_OFF_ATTEMPTS):
            try:
                self.send_off()
                # Writing to a dead link succeeds, so only an answer proves anything.
                if not self.is_on():
                    self.may_be_on = False
                    return
                self.may_be_on, reason = True, "It still reports its output on."
            except InstrumentError as error:
                reason = str(error)
            self.link.close()
            self.link.distrust()
            time.sleep(attempt * _PAUSE_BETWEEN_ATTEMPTS)
            with suppress(InstrumentError):
                self.send_off()
            self.link.device_clear()  # a pending query may be blocking the commands
        if not self.may_be_on:
            raise LinkError(reason)
        raise OutputMayBeOnError(
            f"THE OUTPUT MAY STILL BE ON. {self} could not be switched off: do it at its front panel. {reason}"
        )

    def current_ceiling(self, voltage: float) -> float:
        """The most current [A] that the instrument can take on a range that holds `voltage` [V]."""
        return max((amperes for volts, amperes in self.envelope.corners if volts >= voltage), default=0.0)

    def check_fits(self, voltage: float, current: float, power: float) -> None:
        """Refuse a device whose Voc [V], Isc [A] or Pmp [W] lies outside the envelope."""
        highest = max(volts for volts, _ in self.envelope.corners)
        if voltage > highest:
            raise SetupError(f"{self} takes at most {highest:g} V, but the device may reach {voltage:.4g} V.")
        if current > (ceiling := self.current_ceiling(voltage)):
            raise SetupError(
                f"{self} takes at most {ceiling:g} A at {voltage:.4g} V, but the device may give {current:.4g} A."
            )
        if power > self.envelope.power:
            raise SetupError(
                f"{self} takes at most {self.envelope.power:g} W, but the device may give {power:.4g} W."
            )

    def lowest_voltage(self, current: float) -> float:
        """The lowest voltage [V] at which a load can still regulate `current` [A]."""
        return max(self.envelope.least_voltage, 1.1 * self.envelope.least_resistance * current)
