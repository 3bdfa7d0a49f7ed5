"""What SCPI electronic loads share. A load only sinks, so its current is already generated current."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from drivers.errors import InstrumentError
from drivers.instrument import number
from drivers.source import PointStatus, Ranges, Reading, Source


class Load(Source):
    FOUR_QUADRANT = False
    SETTLING_TIME = 0.3  # loads refresh their readings only a few times a second

    INPUT: ClassVar = ":SOUR:INP:STAT"
    TRIPS: ClassVar[Mapping[int, str]] = {}
    """Protections by their bit in the questionable-status register."""
    UNREGULATED_BIT: ClassVar = 10

    @abstractmethod
    def select_constant_voltage(self, ranges: Ranges) -> None:
        """Go to CV mode, and select the ranges."""

    def open_circuit_voltage(self, ranges: Ranges) -> Reading:
        self.select_constant_voltage(ranges)
        return Reading.of(self.ask_number(":MEAS:VOLT?"), 0.0, PointStatus.OK)

    def switch_on(self, voltage: float, ranges: Ranges) -> None:
        self.select_constant_voltage(ranges)
        self.set_voltage(voltage)
        self.send(f"{self.INPUT} ON")

    def set_voltage(self, voltage: float) -> None:
        self.send(f":SOUR:VOLT {number(voltage)}")

    def read(self) -> Reading:
        voltage, current = self.ask_number(":MEAS:VOLT?"), self.ask_number(":MEAS:CURR?")
        # Last, so that a trip between the two readings is caught.
        return Reading.of(voltage, current, self.regulation())

    def regulation(self) -> PointStatus:
        """Whether the load is at its setpoint. Raises if a protection has tripped."""
        word = self.ask_integer(":STAT:QUES:COND?")
        if tripped := [name for bit, name in self.TRIPS.items() if word >> bit & 1]:
            raise InstrumentError(f"{self} tripped its protection ({', '.join(tripped)}).")
        return PointStatus.UNREGULATED if word >> self.UNREGULATED_BIT & 1 else PointStatus.OK

    def send_off(self) -> None:
        self.link.write(f"{self.INPUT} OFF")

    def is_on(self) -> bool:
        return self.ask_state(f"{self.INPUT}?")
