"""What the simulated instruments share: one device under one sky, noise, and time."""

import random
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from drivers.sim.device import Device

LINE_FREQUENCY = 50.0  # Hz
_SHORTEST_STEP = 1e-4  # s; keeps the charging current finite
_BRACKET_MARGIN = 1e-6  # V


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
        self.witness: Callable[[float], None] | None = None
        """Called with the instant [s] of each of the source's readings."""
        self._random = random.Random(seed)
        self._last_voltage = 0.0
        self._last_instant = 0.0

    def take(self, seconds: float) -> float:
        """Spend an integration time, and return the instant in its middle."""
        duration = seconds * self.delays
        if duration > 0:
            time.sleep(duration)
        return time.perf_counter() - duration / 2

    def noisy(self, value: float, sigma: float) -> float:
        """`value` with Gaussian noise, of standard deviation `sigma` times the rig's `noise`."""
        return value + self._random.gauss(0, sigma * self.noise)

    def open_circuit(self, instant: float) -> OperatingPoint:
        return self._move_to(OperatingPoint(self.device.voltage(0.0, instant), 0.0), instant)

    def force_voltage(
        self, voltage: float, lowest: float, highest: float, instant: float, leads: float = 0.0
    ) -> OperatingPoint:
        """Regulate `voltage` [V] while the generated current stays from `lowest` to `highest` [A].

        Beyond those limits the current is held instead. The device's capacitance C takes C·ΔV/Δt of the current,
        with ΔV and Δt counted from the last operating point. Voltages are those sensed, which are lower
        than the device's by the drop in any `leads` [Ω].
        """
        step_time = max(instant - self._last_instant, _SHORTEST_STEP)
        capacitance = self.device.specimen.capacitance

        def current_at(reached: float) -> float:
            charging = capacitance * (reached - self._last_voltage) / step_time
            return self.device.current(reached, instant) - charging

        if leads:
            voltage = _behind_leads(voltage, leads, current_at)
        current = current_at(voltage)
        if lowest <= current <= highest:
            return self._move_to(OperatingPoint(voltage, current), instant, leads)
        limit = min(max(current, lowest), highest)
        is_slewing = (current_at(self._last_voltage) - limit) * (current - limit) < 0
        if capacitance > 0 and is_slewing:  # the limit carries the voltage only part of the way
            reached = brentq(lambda trial: current_at(trial) - limit, self._last_voltage, voltage)
        else:
            reached = self.device.voltage(limit, instant)
        return self._move_to(OperatingPoint(reached, limit, limited=True), instant, leads)

    def force_current(
        self, current: float, lowest: float, highest: float, instant: float, leads: float = 0.0
    ) -> OperatingPoint:
        """Draw `current` [A] while the voltage sensed through `leads` [Ω] stays from `lowest` to `highest` [V]."""
        voltage = self.device.voltage(current, instant)
        sensed = voltage - current * leads
        if lowest <= sensed <= highest:
            return self._move_to(OperatingPoint(voltage, current), instant, leads)
        voltage = min(max(sensed, lowest), highest)
        if leads:
            voltage = _behind_leads(voltage, leads, lambda trial: self.device.current(trial, instant))
        return self._move_to(
            OperatingPoint(voltage, self.device.current(voltage, instant), limited=True), instant, leads
        )

    def unsensed_resistance(self, four_wire: bool) -> float:
        """What lies between the device and where its voltage is sensed [Ω]."""
        return 0.0 if four_wire else self.device.specimen.lead_resistance

    def _move_to(self, point: OperatingPoint, instant: float, leads: float = 0.0) -> OperatingPoint:
        """Put the device at `point`, and return that as it is seen through `leads` [Ω]."""
        self._last_voltage = point.voltage
        self._last_instant = instant
        if self.witness:
            self.witness(instant)
        if leads:
            return replace(point, voltage=point.voltage - point.current * leads)
        return point


def _behind_leads(sensed: float, leads: float, current_at: Callable[[float], float]) -> float:
    """The device's voltage [V] when the far ends of `leads` [Ω] are held at `sensed` [V]."""
    # The current falls as the voltage rises, so the drop is less than that of the current at `sensed`.
    largest_drop = abs(current_at(sensed)) * leads + _BRACKET_MARGIN
    return float(
        brentq(
            lambda trial: trial - current_at(trial) * leads - sensed,
            sensed - largest_drop,
            sensed + largest_drop,
        )
    )
