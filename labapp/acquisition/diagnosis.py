"""What readings say about the device: night, a short, missing or reversed leads, or another module than was named."""

import math
from dataclasses import dataclass, replace

from drivers.errors import DeviceError, SetupError
from drivers.loads.settling import DEADLINE
from drivers.source import Ranges, Reading, Source
from drivers.status import PointStatus
from fitting.curvefit.conditions import DARK_IRRADIANCE
from labapp.acquisition.safety import Demand, check_demand
from labapp.acquisition.stopping import Stop
from labapp.settings.bench import Limits

_NO_VOLTAGE = 0.02  # of the expected Voc
_NO_VOLTAGE_OF_UNKNOWN_DEVICE = 0.05  # V at most, as a limit in the bench file may be far above its Voc
_FLOATING_VOLTAGE = 0.3  # of the expected Voc: what a dark device may show
_CLEARLY_POSITIVE = 0.25  # of Voc: a setpoint at which some voltage must show
_DEAD_VOLTAGE = 0.1 * _NO_VOLTAGE  # of Voc: what an open sense lead or a short circuit shows
_DAYLIGHT = 20.0  # W/m² in which any working device shows a voltage
_DARK_PROBES = (0.1, 0.5, 0.8, 1.0)  # of the expected Voc, at which a dark device takes about its Isc
_LEAST_DARK_CURRENT = 1e-3  # of the expected Isc


def turning_advice(source: Source) -> str:
    """What to do about a device that reads a negative Voc."""
    if source.is_inverted:
        return "Its polarity is set to inverted: set it to normal."
    if source.CAN_INVERT:
        return "Swap the leads, or set its polarity to inverted."
    return "Swap the leads: this source cannot use the polarity setting."


@dataclass(frozen=True)
class Diagnosis:
    """Holds readings against the device that is expected. It never switches the output."""

    source: Source
    demand: Demand
    ranges: Ranges
    limits: Limits

    @property
    def least_voc(self) -> float:
        """Below this [V], the device shows no voltage."""
        least = _NO_VOLTAGE * self.demand.voc
        if self.demand.from_datasheet:
            return least
        return min(least, _NO_VOLTAGE_OF_UNKNOWN_DEVICE)

    @property
    def _range_advice(self) -> str:
        if self.demand.from_datasheet:
            return "Is it the module that was named?"
        return "Is it the device that was meant? If so, raise its highest voltage."

    def is_night(self, voc: float, irradiance: float) -> bool:
        """Whether the sensor's `irradiance` [W/m²] and the device's `voc` [V] agree that it is dark."""
        shows_voltage = voc > _FLOATING_VOLTAGE * self.demand.voc
        return irradiance <= DARK_IRRADIANCE and not shows_voltage

    def check_voc(self, reading: Reading, irradiance: float) -> None:
        """Refuse a `reading` at open circuit that the expected device cannot give at `irradiance` [W/m²]."""
        voc = reading.voltage
        expected = self.demand.voc
        if reading.status & PointStatus.UNREGULATED and abs(voc) >= self.least_voc:
            raise DeviceError(
                f"{self.source} gave no steady Voc within {DEADLINE:g} s; it last read {voc:.4g} V. "
                "Is a lead loose, the light flickering, or its reading frozen?"
            )
        if voc < -self.least_voc:
            raise SetupError(
                f"The device reads {voc:.4g} V: its polarity is reversed. {turning_advice(self.source)}"
            )
        if reading.status & PointStatus.OVERFLOW:
            raise DeviceError(f"{self.source} reads an overflow instead of the device's Voc.")
        if voc > self.ranges.voltage or reading.status & PointStatus.COMPLIANCE:
            raise SetupError(
                f"The device's Voc is over {self.ranges.voltage:.4g} V, where {expected:.4g} V was expected. "
                f"{self._range_advice}"
            )
        if voc < self.least_voc and irradiance > _DAYLIGHT:
            raise SetupError(
                f"The device reads {voc:.2g} V at {irradiance:.0f} W/m², where {expected:.4g} V was expected. "
                "Is a sense lead open, or the device disconnected or covered?"
            )
        if voc > expected:  # so far only the expected Voc has been held against the limits
            growth = voc / expected if self.demand.from_datasheet else 1.0
            measured = replace(self.demand, voc=voc, pmp=self.demand.pmp * growth)
            check_demand(measured, self.source, self.limits)

    def check_voltage_shows(self, setpoint: float, reading: Reading, voc: float) -> None:
        """Refuse a `reading` of no voltage at a `setpoint` [V] well up towards `voc` [V]."""
        missed = reading.status & (PointStatus.COMPLIANCE | PointStatus.UNREGULATED)
        if missed and abs(setpoint) > _CLEARLY_POSITIVE * voc and abs(reading.voltage) < _DEAD_VOLTAGE * voc:
            raise DeviceError(
                f"{self.source} was set to {setpoint:.4g} V but sees none. "
                "Is a sense lead open, the device shorted, or the light out?"
            )

    def confirms_dark_device(self, stop: Stop, highest: float = math.inf) -> bool:
        """Drive a device that shows no voltage forwards, with an SMU that is on, to see whether it is a diode.

        Raises for a short or missing leads. False if it takes no current and no datasheet says that it should.
        It goes no higher than `highest` [V].
        """
        for share in _DARK_PROBES:
            voltage = min(share * self.demand.voc, highest)
            self.source.set_voltage(voltage)
            stop.wait(self.source.SETTLING_TIME)
            reading = self.source.read()
            shows_no_voltage = abs(reading.voltage) < _NO_VOLTAGE * self.demand.voc
            if reading.status & PointStatus.COMPLIANCE and shows_no_voltage:
                raise SetupError(
                    f"The device is shorted: it takes {abs(reading.current):.3g} A at no voltage."
                )
            if stop.requested or -reading.current > _LEAST_DARK_CURRENT * self.demand.isc:
                return True
        if self.demand.from_datasheet and highest >= self.demand.voc:
            raise SetupError(
                f"The device shows no voltage, and takes no current at {voltage:.3g} V. Are its leads connected?"
            )
        return False  # the bench's limits may be far from this device's values
