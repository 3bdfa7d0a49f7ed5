"""What every SMU and electronic load offers to a sweep. Generated current is positive."""

import logging
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import ClassVar

from drivers.errors import InstrumentError, LinkError, OutputMayBeOnError, SetupError
from drivers.instrument import Identity, Instrument, names_of_set_bits
from drivers.options import SourceOptions as SourceOptions
from drivers.refresh import Refresh
from drivers.status import PointStatus
from drivers.transport.visa import VisaLink

_OFF_ATTEMPTS = 3
_PAUSE_BETWEEN_ATTEMPTS = 0.1  # s, and longer by as much each time
_LONGEST_PAUSE = 0.5  # s
_WARNING_DELAY = 1.0  # s; a load may take a quarter of this over one setting
_REGULATION_MARGIN = 1.1  # over the voltage across a load that is fully on


@dataclass(frozen=True)
class Reading:
    """One measured point. Drivers make it with `Reading.of`.

    Attributes
    ----------
    voltage : float
        As measured, never the setpoint; NaN on overflow. [V]
    current : float
        Positive when the device generates; NaN on overflow. [A]
    status : PointStatus
        What the instrument says about the point.
    instant : float
        When it was taken, on the clock of `time.perf_counter`. [s]
    """

    voltage: float
    current: float
    status: PointStatus
    instant: float

    @classmethod
    def of(
        cls, voltage: float, current: float, status: PointStatus, instant: float | None = None
    ) -> "Reading":
        """A reading taken at `instant`, by default now. A NaN adds the overflow flag to `status`."""
        if math.isnan(voltage) or math.isnan(current):
            status |= PointStatus.OVERFLOW
        if instant is None:
            instant = time.perf_counter()
        return cls(voltage, current, status, instant)


@dataclass(frozen=True)
class Envelope:
    """What one model can take without a pause. A device that lies outside it is refused.

    Attributes
    ----------
    corners : tuple of (float, float)
        The corners of the DC operating area: each is a voltage [V] and the most current [A] up to that voltage.
        A device has to fit within one corner.
    power : float
        The most that the instrument may sink. [W]
    least_resistance : float
        A load's resistance when it is fully on. [Ω]
    least_voltage : float
        The lowest voltage that a load regulates, however small the current. [V]
    channels : int
        How many outputs the model has.
    """

    corners: tuple[tuple[float, float], ...]
    power: float = math.inf
    least_resistance: float = 0.0
    least_voltage: float = 0.0
    channels: int = 1

    def corner_for(self, voltage: float) -> tuple[float, float]:
        """Of the corners (V, A) that hold `voltage` [V], the one with the most current.

        Raises
        ------
        ValueError
            If `voltage` is above every corner.
        """
        high_enough = [(volts, amperes) for volts, amperes in self.corners if volts >= voltage]
        if not high_enough:
            raise ValueError(f"No corner of the envelope holds {voltage:g} V.")
        return max(high_enough, key=lambda corner: corner[1])


@dataclass(frozen=True)
class Ranges:
    """The most that a measurement may reach. It lies within the envelope and the user's limits.

    Attributes
    ----------
    voltage : float
        The voltage range must hold it. It is also an SMU's voltage limit at open circuit. [V]
    current : float
        The current range must hold it. It is also the current limit, where the instrument has one. [A]
    auto : bool
        Whether an SMU may range down for small currents, as in a dark sweep.
    """

    voltage: float
    current: float
    auto: bool = False


class Source(Instrument, ABC):
    """An SMU or electronic load: it holds the device at a voltage, and measures voltage and current.

    A driver sets `MODELS`, `FOUR_QUADRANT` and `SETTLING_TIME`, and implements the abstract methods. It sends
    settings with `send`, which raises if the instrument objects, and reads with `ask_numbers` and its relatives.
    It does not override `switch_off` or `check_fits`, which keep the bench safe.

    The bench calls `take_over` once. Then for each sweep it calls `switch_off`, `configure`,
    `open_circuit_voltage`, `switch_off`, `switch_on`, `set_voltage` and `read` for each point, and `switch_off`.

    Parameters
    ----------
    link : VisaLink
        The connection to the instrument.
    identity : Identity
        Its reply to `*IDN?`.
    envelope : Envelope
        Its model's entry in `MODELS`, or the rating in the bench file.
    options : SourceOptions
        Wiring and integration time.

    Raises
    ------
    SetupError
        If the model lacks the channel that `options` names.
    """

    MODELS: ClassVar[Mapping[str, Envelope]]
    """The envelope of each model, by the model field of `*IDN?` in upper case."""

    FOUR_QUADRANT: ClassVar[bool]
    """Whether it can reach 0 V and pass Voc. A load cannot."""

    SETTLING_TIME: ClassVar[float]
    """Default wait [s] between a step and its reading."""

    CAN_INVERT: ClassVar[bool] = False
    """Whether the driver passes all its levels and readings through `turned`, so that it obeys `is_inverted`."""

    OFF_PATIENCE: ClassVar[float] = 3.0
    """For how many of the link's timeouts `switch_off` keeps trying a silent instrument that may be on."""

    def __init__(
        self, link: VisaLink, identity: Identity, envelope: Envelope, options: SourceOptions
    ) -> None:
        super().__init__(link, identity)
        self.envelope = envelope
        self.options = options
        self.refresh = Refresh()
        """What a load has shown about the age of its readings."""
        self.may_be_on = True
        """False only between a confirmed `switch_off` and the caller's next step that switches on."""
        self.is_inverted = False
        """Whether the device's negative side is on HI. Levels and readings are then still in the device's terms."""
        self.warn: Callable[[str], None] = logging.getLogger(__name__).warning
        """Called, on another thread, when `switch_off` is held up, and when it then succeeds."""
        self._switching_off_since = math.inf  # by `time.monotonic`, until it is confirmed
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

    def turned(self, value: float) -> float:
        """A voltage or current of the device as it is on the terminals, or the other way round."""
        return 0.0 - value if self.is_inverted else value

    def greet(self) -> None:
        """Make sure that the instrument will understand, and answer only when asked.

        Optional. It comes before the first `switch_off`, so the output may be on: keep it short.
        """

    def release(self) -> None:
        """Hand the instrument back to its front panel. Optional; called when the bench closes."""

    @abstractmethod
    def reset(self) -> None:
        """Go to a known state, with the output off and at high impedance.

        If the instrument's own reset leaves an off state that loads the device, undo that in the same message.
        """

    @abstractmethod
    def configure(self) -> None:
        """Apply `options` and every setting that the readings rely on, leaving the output off.

        It is called before every sweep, as a power cut in between would undo the settings unnoticed.
        """

    @abstractmethod
    def open_circuit_voltage(self, ranges: Ranges) -> Reading:
        """Measure the voltage with no current drawn.

        A load measures with its input off. An SMU sources 0 A with `ranges.voltage` as its limit, and leaves its
        output on, so the caller's `switch_off` must follow.
        """

    @abstractmethod
    def switch_on(self, voltage: float, ranges: Ranges) -> None:
        """Select `ranges`, set the current limit and `voltage` [V], and only then switch the output on."""

    @abstractmethod
    def set_voltage(self, voltage: float) -> None:
        """Step to `voltage` [V], or raise `InstrumentError` if it is refused. The caller does the waiting."""

    @abstractmethod
    def read(self) -> Reading:
        """Take a fresh reading of voltage and current, with generated current positive.

        Compliance and overflow are flags on the reading, not errors.

        Raises
        ------
        InstrumentError
            If a protection has tripped (see `check_trips`) or the output is off (see `require_on`).
        """

    @abstractmethod
    def send_off(self) -> None:
        """Write the commands that abort a running list and switch the output off.

        It must work when replies do not: use `link.write`, and neither `send` nor any query.
        """

    @abstractmethod
    def is_on(self) -> bool:
        """Ask the instrument whether its output is on. Never answer from memory: this confirms `switch_off`."""

    def run_list(self, voltages: Sequence[float], delay: float) -> Iterator[list[Reading]]:
        """Sweep on the instrument's own clock, yielding what has been measured several times a second.

        Optional. It follows `switch_on`. The caller can stop only at a yield, so an empty one is worth making.

        Parameters
        ----------
        voltages : sequence of float
            The setpoints, in order. There may be more than the instrument takes at once. [V]
        delay : float
            The wait between each step and its reading. [s]

        Yields
        ------
        list of Reading
            The readings since the last yield.
        """
        raise SetupError(f"{self} cannot run list sweeps; sweep it point by point.")

    def switch_on_at_zero_current(self, ranges: Ranges) -> None:
        """Select `ranges`, and switch on regulating 0 A instead of a voltage. Optional, for loads."""
        raise SetupError(f"{self} has no constant-current steps here; they are for electronic loads.")

    def set_current(self, current: float) -> None:
        """Step to `current` [A]. Required of a driver that has `switch_on_at_zero_current`."""
        raise NotImplementedError

    def idle_reading(self) -> Reading | None:
        """The device's voltage with the output off; None from an SMU, which cannot measure then."""
        return None

    def idle_current(self) -> float:
        """The current [A] that a load shows with its input off. Optional; it gives away a stale `idle_reading`."""
        return 0.0

    def check_trips(self, word: int, trips: Mapping[int, str]) -> None:
        """Raise `InstrumentError` if a status `word` has a bit of `trips`, which names protections by mask."""
        tripped = names_of_set_bits(word, trips)
        if tripped:
            raise InstrumentError(f"{self} tripped its protection ({', '.join(tripped)}).")

    def require_on(self) -> None:
        """Raise `InstrumentError` if the output is off.

        Readings taken with the output off look like data, so call this after any whose status does not tell.
        """
        if not self.is_on():
            raise self.switched_off()

    def switched_off(self) -> InstrumentError:
        """The error to raise when the output is found off during a measurement."""
        return InstrumentError(
            f"{self} switched itself off: it tripped its protection, or someone pressed a key."
        )

    def switch_off(self) -> None:
        """Switch off at once, then confirm it, reconnecting if need be.

        An instrument that stalls is tried for `OFF_PATIENCE` timeouts: 15 s by default. `warn` is called after 1 s.

        Raises
        ------
        OutputMayBeOnError
            If no attempt was confirmed, and the output may be on.
        LinkError
            If no attempt was confirmed, but the output was known to be off before.
        """
        self._switching_off_since = min(self._switching_off_since, time.monotonic())
        with self._warning_if_held_up():
            reason = self._keep_switching_off()
        if not self.may_be_on:
            self._switching_off_since = math.inf
        if reason is None:
            return
        if not self.may_be_on:
            raise LinkError(reason)
        raise OutputMayBeOnError(
            f"THE OUTPUT MAY STILL BE ON. {self} could not be switched off: do it at its front panel. {reason}"
        )

    @property
    def is_off_overdue(self) -> bool:
        """Whether `switch_off` began over 1 s ago, and the output may still be on. For any thread."""
        return self.may_be_on and time.monotonic() - self._switching_off_since > _WARNING_DELAY

    def _keep_switching_off(self) -> str | None:
        """None once the output is confirmed off; else why the last attempt failed."""
        deadline = time.monotonic() + self.OFF_PATIENCE * self.link.settings.timeout
        attempts = 0
        refusals = 0
        while True:
            try:
                if not self.link.is_in_step:
                    self.link.device_clear()  # a pending query would block the commands
                self.send_off()
                # Writing to a dead link succeeds, so only an answer proves anything.
                self.may_be_on = self.is_on()
                if not self.may_be_on:
                    return None
                refusals += 1
                reason = "It still reports its output on."
            except InstrumentError as error:
                reason = str(error)
            self.link.close()
            self.link.distrust()
            time.sleep(min(attempts * _PAUSE_BETWEEN_ATTEMPTS, _LONGEST_PAUSE))
            with suppress(InstrumentError):
                self.send_off()
            attempts += 1
            is_worth_waiting = self.may_be_on and refusals < _OFF_ATTEMPTS and time.monotonic() < deadline
            if attempts >= _OFF_ATTEMPTS and not is_worth_waiting:
                return reason

    @contextmanager
    def _warning_if_held_up(self) -> Iterator[None]:
        """Warn from a thread of its own: this one may be waiting for a reply, and `warn` may block."""
        ended = threading.Event()

        def watch() -> None:
            if ended.wait(_WARNING_DELAY) or not self.may_be_on:
                return
            self.warn(f"THE OUTPUT MAY STILL BE ON. {self} has not confirmed that it is off. Still trying.")
            ended.wait()
            if not self.may_be_on:
                self.warn(f"{self} has now confirmed that its output is off.")

        watcher = threading.Thread(target=watch, name="switch-off warning", daemon=True)
        with suppress(RuntimeError):  # no thread starts while Python exits, and the output must still go off
            watcher.start()
        try:
            yield
        finally:
            ended.set()
            if watcher.is_alive():
                watcher.join(_WARNING_DELAY)

    def current_ceiling(self, voltage: float) -> float:
        """The most current [A] that the instrument can take on a range that holds `voltage` [V]."""
        try:
            _, amperes = self.envelope.corner_for(voltage)
        except ValueError:
            return 0.0
        return amperes

    def check_fits(self, voltage: float, current: float, power: float) -> None:
        """Refuse a device that lies outside the envelope. Nothing is sent to the instrument.

        Parameters
        ----------
        voltage : float
            The device's open-circuit voltage. [V]
        current : float
            Its short-circuit current. [A]
        power : float
            Its maximum power. [W]

        Raises
        ------
        SetupError
            With the instrument's limit and the device's value.
        """
        highest = max(volts for volts, _ in self.envelope.corners)
        if voltage > highest:
            raise SetupError(
                f"{self} takes at most {highest:g} V, but the device may reach {voltage:.4g} V. "
                "Check that the right module is named, or use an instrument with a higher rating."
            )
        advice = (
            "Use an instrument with a higher rating, or measure in less light: that takes an irradiance sensor "
            "on the bench, as 1000 W/m² is assumed without one."
        )
        ceiling = self.current_ceiling(voltage)
        if current > ceiling:
            raise SetupError(
                f"{self} takes at most {ceiling:g} A at {voltage:.4g} V, but the device may give {current:.4g} A. "
                f"{advice}"
            )
        if power > self.envelope.power:
            raise SetupError(
                f"{self} takes at most {self.envelope.power:g} W, but the device may give {power:.4g} W. {advice}"
            )

    def lowest_voltage(self, current: float) -> float:
        """The lowest voltage [V] at which a load can still regulate `current` [A]."""
        return max(self.envelope.least_voltage, _REGULATION_MARGIN * self.envelope.least_resistance * current)
