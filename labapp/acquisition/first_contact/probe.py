"""What the steps of the first-contact check share: the output, a way to watch it, and a place for results."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from drivers.errors import InstrumentError
from drivers.source import Reading
from drivers.status import PointStatus
from labapp.acquisition.bench import Bench
from labapp.acquisition.clock import uptime
from labapp.acquisition.first_contact.results import CONNECTION, CheckResult, Verdict
from labapp.acquisition.output import Output
from labapp.acquisition.stopping import Stop

IsEnough = Callable[[Sequence[Reading]], bool]

_PAUSE = 0.001  # s between two readings
_LEAST_READINGS = 3  # before a wait is given up, however slow they are
_ROUNDING = 0.999  # keeps the product of a voltage and a current below the power that they came from


class Ended(Exception):
    """The check goes no further: it was stopped, or a failure has been told that makes it unsafe."""


class Findings:
    """Collects the results, and hands each to `listener` as it comes."""

    def __init__(self, listener: Callable[[CheckResult], None]) -> None:
        self.results: list[CheckResult] = []
        self.step = CONNECTION
        """The step under way, to which an instrument's error is put down."""
        self.output_may_be_on = False
        self._listener = listener

    def tell(self, name: str, verdict: Verdict, text: str) -> None:
        self.results.append(CheckResult(name, verdict, text))
        self._listener(self.results[-1])

    def fatal(self, name: str, text: str) -> Ended:
        """Tell of a failure, and return what to raise."""
        self.tell(name, "failed", text)
        return Ended()


@dataclass(frozen=True)
class Probe:
    """A bench that is in the check's sole use."""

    bench: Bench
    stop: Stop
    findings: Findings

    def begin(self, step: str) -> None:
        self.require_going()
        self.findings.step = step

    def require_going(self) -> None:
        if self.stop.requested:
            raise Ended

    @property
    def highest_voltage(self) -> float:
        """The most [V] that both the source and the bench's limits allow."""
        rated = max(volts for volts, _ in self.bench.source.envelope.corners)
        return min(rated, self.bench.settings.limits.voltage or math.inf)

    def output(self, voltage: float, current: float = math.inf) -> AbstractContextManager[Output]:
        """The output for a device of up to `voltage` [V], and no more `current` [A] than is allowed there.

        The bench's datasheet plays no part, as the device may be any other.
        """
        source = self.bench.source
        limits = self.bench.settings.limits
        power = min(source.envelope.power, limits.power or math.inf)
        current = min(
            current, source.current_ceiling(voltage), limits.current or math.inf, _ROUNDING * power / voltage
        )
        narrowed = limits.model_copy(
            update={"voltage": voltage, "current": current, "power": voltage * current}
        )
        return self.bench.output(None, self.stop, limits=narrowed)

    def watch(
        self,
        output: Output,
        is_enough: IsEnough,
        patience: float,
        before_each: Callable[[], None] = lambda: None,
    ) -> list[Reading]:
        """Read again and again within the limits, until the readings are enough or `patience` [s] has passed."""

        def read() -> Reading:
            before_each()
            return output.checked(math.nan, output.source.read())

        return _collect(output, read, is_enough, patience)

    def watch_idle(self, output: Output, is_enough: IsEnough, patience: float) -> list[Reading]:
        """As `watch`, on a load whose input is off. The caller judges any current, which may be an old reading."""
        load = output.source

        def read() -> Reading:
            idle = load.idle_reading()
            if idle is None:  # its driver offers no second look
                idle = load.open_circuit_voltage(output.ranges)
            return Reading.of(idle.voltage, load.idle_current(), idle.status)

        return _collect(output, read, is_enough, patience)


def _collect(
    output: Output, read: Callable[[], Reading], is_enough: IsEnough, patience: float
) -> list[Reading]:
    readings: list[Reading] = []
    deadline = uptime() + patience
    while True:
        readings.append(read())
        if readings[-1].status & PointStatus.OVERFLOW:
            raise InstrumentError(f"{output.source} reads an overflow. Check its leads and its range.")
        is_overdue = uptime() > deadline and len(readings) >= _LEAST_READINGS
        if is_enough(readings) or is_overdue:
            return readings
        if output.wait_until(uptime() + _PAUSE):
            raise Ended
