"""What the simulated instruments share: one device under one sky, noise, and time."""

import random
import time
from dataclasses import dataclass

from drivers.sim.device import Device

LINE_FREQUENCY = 50.0  # Hz


@dataclass(frozen=True)
class OperatingPoint:
    """True voltage [V] and generated current [A], and whether a limit set them instead of the setpoint."""

    voltage: float
    current: float
    limited: bool = False


class Rig:
    """`noise` and `delays` scale every instrument's own; 0 switches them off."""

    def __init__(
        self, device: Device, noise: float = 1.0, delays: float = 1.0, seed: int | None = None
    ) -> None:
        self.device = device
        self.sky = device.sky
        self.noise = noise
        self.delays = delays
        self._random = random.Random(seed)
        self._last = (0.0, 0.0)  # voltage and instant of the latest operating point

    def take(self, seconds: float) -> float:
        """Spend an integration time, and return the instant in its middle."""
        duration = seconds * self.delays
        if duration > 0:
            time.sleep(duration)
        return time.perf_counter() - duration / 2

    def noisy(self, value: float, sigma: float) -> float:
        return value + self._random.gauss(0, sigma * self.noise)

    def open_circuit(self, instant: float) -> OperatingPoint:
        return self._visit(OperatingPoint(self.device.voltage(0.0, instant), 0.0), instant)

    def force_voltage(self, voltage: float, lowest: float, highest: float, instant: float) -> OperatingPoint:
        """Regulate `voltage` [V] while the generated current stays from `lowest` to `highest` [A]."""
        before, then = self._last
        charging = self.device.specimen.capacitance * (voltage - before) / max(instant - then, 1e-4)
        current = self.device.current(voltage, instant) - charging
        if lowest <= current <= highest:
            return self._visit(OperatingPoint(voltage, current), instant)
        current = min(max(current, lowest), highest)
        return self._visit(
            OperatingPoint(self.device.voltage(current, instant), current, limited=True), instant
        )

    def force_current(self, current: float, lowest: float, highest: float, instant: float) -> OperatingPoint:
        """Draw `current` [A] while the voltage stays from `lowest` to `highest` [V]."""
        voltage = self.device.voltage(current, instant)
        if lowest <= voltage <= highest:
            return self._visit(OperatingPoint(voltage, current), instant)
        voltage = min(max(voltage, lowest), highest)
        return self._visit(
            OperatingPoint(voltage, self.device.current(voltage, instant), limited=True), instant
        )

    def _visit(self, point: OperatingPoint, instant: float) -> OperatingPoint:
        self._last = (point.voltage, instant)
        return point
