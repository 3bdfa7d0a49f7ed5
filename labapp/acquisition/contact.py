"""Tells an open or a shorted device from a live one, in the light or in the dark, with small currents."""

import math
from dataclasses import dataclass, replace

from drivers.errors import SetupError
from drivers.smus.guarded import GuardedSmu
from drivers.source import Reading
from fitting.constants import STC_IRRADIANCE
from labapp.acquisition.clock import uptime
from labapp.acquisition.output import Output
from labapp.analysis.contacts import Verdict
from labapp.presentation.numbers import format_si

_LEAST_VOC = 0.1  # of the expected Voc: a device that cannot hold so much is shorted
_CELL_VOLTAGE = 1.0  # V: stands in for an unknown Voc, as any one junction is still off at a tenth of it
_TYPICAL_JSC = 0.02  # A/cm²
_SHORT_CURRENT = 0.5  # of the usual Isc, at the test voltage; it leaves room for an electrode's resistance
_LIT = 0.2  # of one sun, or of the usual Isc: light in which a live device shows the test voltage
_FORWARD_LIMIT = 0.01  # of the usual Isc: the most that is driven through the diode
_LEAST_CURRENT = 1e-4  # of the usual Isc: any less is an open circuit's leakage
_FORWARD_STEPS = (0.25, 0.5, 0.75, 0.9, 1.0)  # of the highest voltage
_DAYLIGHT = 20.0  # W/m² in which any working device shows a voltage
_SETTLING_TIME = 0.05  # s, for charging currents to die away


@dataclass(frozen=True)
class Finding:
    """A `verdict`, or None if the readings cannot tell, and the `evidence` in words."""

    verdict: Verdict | None
    evidence: str


class _StoppedError(Exception):
    pass


def check_contact(output: Output, area: float | None, irradiance: float) -> Finding | None:
    """Check a device of that `area` [cm²], at the sensor's `irradiance` [W/m²] or NaN. None if it is stopped.

    Notes
    -----
    The test voltage is a tenth of the datasheet's Voc, or with no datasheet 0.1 V at most. The usual Isc is the
    datasheet's, or 20 mA/cm² within the current limit.

    1. A device that shows the test voltage by itself is lit and alive.
    2. One that takes over half its usual Isc between 0 V and the test voltage is shorted. For a cell that is under
       10 Ω·cm². So is one that takes 1 % of it, if the sensor or its own current shows that it is lit.
    3. One that passes under 0.01 % of its usual Isc, at 0 V and all the way up to its highest voltage, is open.

    An SMU does this on two wires, so that a loose sense lead cannot drive its output up. A load can only do step 1.
    """
    if output.stop.requested:  # perhaps while the operator's hands were still on the device
        return None
    demand = output.demand
    voc = demand.voc if demand.from_datasheet else min(demand.voc, _CELL_VOLTAGE)
    test_voltage = _LEAST_VOC * voc
    usual_isc = min(demand.full_sun_isc, output.ranges.current)
    if area and not demand.from_datasheet:
        usual_isc = min(usual_isc, _TYPICAL_JSC * area)
    if not output.source.FOUR_QUADRANT:
        return _on_a_load(output, test_voltage, irradiance)
    try:
        return _lit_and_alive(output, test_voltage) or _by_its_current(
            output, test_voltage, usual_isc, irradiance
        )
    except _StoppedError:
        return None


def _showing(voltage: float, test_voltage: float) -> Finding | None:
    if not abs(voltage) >= test_voltage:
        return None
    remark = ", so its polarity is the other way round" if voltage < 0 else ""
    return Finding("good", f"it shows {format_si(voltage, 'V', 3)}{remark}")


def _on_a_load(output: Output, test_voltage: float, irradiance: float) -> Finding | None:
    voltage = output.measure_open_circuit().voltage
    if output.stop.requested:
        return None
    if finding := _showing(voltage, test_voltage):
        return finding
    shown = f"it shows {format_si(voltage, 'V', 2)}"
    if irradiance > _DAYLIGHT and not math.isnan(voltage):
        return Finding("open", f"{shown} at {irradiance:.0f} W/m²; to a load, a short looks the same")
    return Finding(None, f"{shown}, and a load cannot tell a dark device from a dead one")


def _lit_and_alive(output: Output, test_voltage: float) -> Finding | None:
    if not isinstance(output.source, GuardedSmu):
        return None
    output.expect_on()
    voltage = output.source.screen(output.ranges)
    output.switch_off()
    return _showing(voltage, test_voltage)


def _by_its_current(output: Output, test_voltage: float, usual_isc: float, irradiance: float) -> Finding:
    _switch_on(output, usual_isc)
    at_zero = _read_at(output, 0.0)
    if finding := _showing(at_zero.voltage, test_voltage):  # it gives more than the limit
        return finding
    at_test = _read_at(output, test_voltage)
    output.switch_off()
    taken = at_zero.current - at_test.current
    rise = at_test.voltage - at_zero.voltage
    # Held at the limit both times, a lit short shows no slope, but its voltage stays low.
    is_pinned = bool(at_zero.status) and abs(at_test.voltage) < test_voltage / 2
    conducts = taken > _FORWARD_LIMIT * usual_isc
    is_lit = irradiance > _LIT * STC_IRRADIANCE or at_zero.current > _LIT * usual_isc
    is_lit_in_vain = is_lit and isinstance(output.source, GuardedSmu)  # which has looked for its voltage
    if is_pinned or (
        conducts and (is_lit_in_vain or taken * test_voltage > _SHORT_CURRENT * usual_isc * rise)
    ):
        resistance = abs(at_test.voltage / at_test.current) if is_pinned else max(rise, 0.0) / taken
        return Finding("shorted", f"it has only {format_si(resistance, 'Ω', 2)} near 0 V")

    _switch_on(output, _FORWARD_LIMIT * usual_isc)
    highest = min(output.demand.voc, output.highest_voltage)
    for share in (0.0, *_FORWARD_STEPS):
        reading = _read_at(output, share * highest)
        if abs(reading.current) > _LEAST_CURRENT * usual_isc:
            verb = "gives" if reading.current > 0 else "takes"
            return Finding("good", f"it {verb} {_in_words(reading)}")
    return Finding("open", f"it shows no voltage, and takes only {_in_words(reading)}")


def _switch_on(output: Output, current_limit: float) -> None:
    source = output.source
    output.expect_on()
    if isinstance(source, GuardedSmu):
        source.set_sensing(four_wire=False)  # the next measurement's `configure` puts it back
    source.switch_on(0.0, replace(output.ranges, current=current_limit))


def _read_at(output: Output, voltage: float) -> Reading:
    output.source.set_voltage(voltage)
    if output.wait_until(uptime() + _SETTLING_TIME):
        raise _StoppedError
    reading = output.checked(math.nan, output.source.read())
    if math.isnan(reading.voltage) or math.isnan(reading.current):
        raise SetupError(f"{output.source} reads an overflow, so the contact cannot be checked.")
    return reading


def _in_words(reading: Reading) -> str:
    return f"{format_si(abs(reading.current), 'A', 2)} at {reading.voltage:z.2f} V"
