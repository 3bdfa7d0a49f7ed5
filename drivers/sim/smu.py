"""The analogue side of a simulated SMU, whatever language it speaks. Current is positive out of HI."""

import time
from dataclasses import dataclass
from typing import Any, ClassVar

from drivers.sim.rig import LINE_FREQUENCY, OperatingPoint
from drivers.sim.scpi import SimulatedInstrument, out_of_range


@dataclass(frozen=True)
class Measurement:
    """Readings [V, A], the setpoint, and the `time.perf_counter` instant."""

    voltage: float
    current: float
    level: float
    instant: float
    limited: bool
    overflow: bool


class SimulatedSmu(SimulatedInstrument):
    CORNERS: ClassVar[dict[str, tuple[tuple[float, float], ...]]]
    """Each model's (V, A) corners, by rising voltage."""

    output_on: bool
    function: str  # VOLT or CURR
    voltage_level: float
    current_level: float
    voltage_range: float
    current_limit: float
    voltage_limit: float
    current_autorange: bool
    nplc: float
    four_wire: bool
    off_state: str

    @property
    def high_impedance(self) -> bool:
        """Whether the device is left unloaded."""
        return not self.output_on and self.off_state in ("HIMP", "HIZ")

    def within_envelope(self, attribute: str, value: Any) -> Any:
        corners = self.CORNERS[self.model]
        if attribute in ("voltage_level", "voltage_range", "voltage_limit") and abs(value) > corners[-1][0]:
            raise out_of_range()
        if attribute in ("current_level", "current_range", "current_limit") and abs(value) > corners[0][1]:
            raise out_of_range()
        return value

    def effective_current_limit(self) -> float:
        """The voltage range caps the current."""
        span = max(self.voltage_range, abs(self.voltage_level))
        return min(
            self.current_limit, next(amps for volts, amps in self.CORNERS[self.model] if volts >= span)
        )

    def measure(self, level: float | None = None, instant: float | None = None) -> Measurement:
        """Integrate now; or, given the `instant` of a list point, without waiting."""
        if instant is None:
            instant = self.rig.take(self.nplc / LINE_FREQUENCY)
        if level is None:
            level = self.voltage_level if self.function == "VOLT" else self.current_level
        limit = self.effective_current_limit()
        if not self.output_on:
            point = OperatingPoint(0.0, 0.0)
        elif self.four_wire and self.rig.device.specimen.open_sense_lead:
            point = self._without_sense(level, limit, instant)
        elif self.function == "VOLT":
            point = self.rig.force_voltage(level, -limit, limit, instant)
        else:
            point = self.rig.force_current(-level, -self.voltage_limit, self.voltage_limit, instant)
        span = min(limit, 1e-6 + 3 * abs(point.current)) if self.current_autorange else limit
        averaging = self.nplc**-0.5
        return Measurement(
            self.rig.noisy(point.voltage, (10e-6 + 5e-6 * abs(point.voltage)) * averaging),
            self.rig.noisy(-point.current, 3e-5 * span * averaging),
            level,
            instant,
            point.limited,
            self.overflowing,
        )

    def _without_sense(self, level: float, limit: float, instant: float) -> OperatingPoint:
        """The sense input sees nothing, so a voltage source runs away into its current limit."""
        if self.function == "CURR":
            return OperatingPoint(0.0, -level)
        return OperatingPoint(0.0, -limit, limited=True)

    def uptime(self, instant: float | None = None) -> float:
        return (time.perf_counter() if instant is None else instant) - self.rig.sky.started
