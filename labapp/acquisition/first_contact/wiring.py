"""The first steps of the check, which draw no power: is a lit device there, the right way round, and sensed?"""

from collections.abc import Sequence
from dataclasses import replace

from drivers.errors import SetupError
from drivers.loads.described import DescribedLoad
from drivers.loads.settling import DEADLINE
from drivers.smus.guarded import GuardedSmu
from drivers.source import Ranges, Reading
from drivers.status import PointStatus
from labapp.acquisition.diagnosis import turning_advice
from labapp.acquisition.first_contact import series
from labapp.acquisition.first_contact.probe import Probe
from labapp.acquisition.first_contact.results import DEVICE, OFF, POLARITY, SENSE_LEADS
from labapp.acquisition.output import Output
from labapp.presentation.numbers import format_si

_LEAST_VOLTAGE = 0.05  # V that any lit cell shows
_TOUCH_SAFE_VOLTAGE = 20.0  # V
_TEST_CURRENT = 1e-3  # A, through a device that shows no voltage
_TEST_VOLTAGE = 2.0  # V at most, at that current
_SHORT_CIRCUIT = 1.0  # Ω, with the leads
_FRESH_CHANGES = 3  # of a load's digits: the first may straddle a change of setting
_CURRENT_OFFSET = 2e-3  # of a load's rated current: the most that it may show with nothing flowing
_AGREEMENT = 0.1  # of the voltage, between two wires and four; leaves room for changing light
_SENSE_ADVICE = "Take both sense leads to the device's terminals, plus to plus, or set four_wire = false."


def find_device(probe: Probe) -> Reading:
    """Tell the results for the device and its polarity, and on a load for the sense leads too.

    Returns the reading at open circuit, whose current is the instrument's offset.
    """
    probe.begin(DEVICE)
    source = probe.bench.source
    if isinstance(source, GuardedSmu):
        return _find_with_smu(probe, source)
    if source.FOUR_QUADRANT:
        return _find_as_expected(probe)
    return _find_with_load(probe)


def prove_smu_sense_leads(probe: Probe, output: Output) -> None:
    """Measure Voc, with which a `GuardedSmu` proves its sense leads, and tell the result."""
    probe.begin(SENSE_LEADS if output.source.options.four_wire else DEVICE)
    output.find_voc()
    probe.require_going()
    if not output.source.options.four_wire:
        _tell_of_two_wires(probe)
    elif isinstance(output.source, GuardedSmu):
        text = f"They see {format_si(output.voc, 'V')}, as the force leads do."
        probe.findings.tell(SENSE_LEADS, "passed", text)
    else:
        _tell_of_no_proof(probe)


def _find_with_smu(probe: Probe, smu: GuardedSmu) -> Reading:
    with probe.output(min(_TOUCH_SAFE_VOLTAGE, probe.highest_voltage), _TEST_CURRENT) as output:
        output.expect_on()
        voltage = _screen(probe, smu, output.ranges)
        probe.require_going()
        if abs(voltage) < _LEAST_VOLTAGE:
            raise probe.findings.fatal(DEVICE, _explain_no_voltage(smu, output.ranges))
    _judge_voltage(probe, voltage)
    return Reading.of(voltage, 0.0, PointStatus.OK)


def _screen(probe: Probe, smu: GuardedSmu, ranges: Ranges) -> float:
    """The voltage [V] on the force terminals, on the lowest range that holds it."""
    higher = {min(volts, probe.highest_voltage) for volts, _ in smu.envelope.corners}
    *lower, highest = sorted({ranges.voltage} | {volts for volts in higher if volts > ranges.voltage})
    for voltage in lower:
        try:
            return smu.screen(replace(ranges, voltage=voltage))
        except SetupError:  # the device is above this range
            probe.require_going()
    return smu.screen(replace(ranges, voltage=highest))


def _explain_no_voltage(smu: GuardedSmu, ranges: Ranges) -> str:
    """Drive a small current through the device, on two wires, as the sense leads are not proved."""
    smu.set_sensing(four_wire=False)
    limit = min(_TEST_VOLTAGE, ranges.voltage)
    reading = smu.force_current(ranges.current, limit)
    current = format_si(ranges.current, "A", 2)
    if reading.status:
        return (
            f"It shows no voltage, and takes less than {current} at {limit:g} V: it is disconnected, or a module "
            "in the dark. Check the force leads, the choice of front or rear terminals, and the light."
        )
    seen = f"It gives no voltage of its own, and shows {format_si(reading.voltage, 'V', 2)} at {current}"
    if abs(reading.voltage) < _SHORT_CIRCUIT * ranges.current:
        return f"{seen}: it is shorted. Look for leads or probes that touch."
    return f"{seen}: it is connected, but dark. Put it in the light."


def _find_as_expected(probe: Probe) -> Reading:
    """An SMU that cannot screen a device needs the bench's datasheet or limits, for its voltage limit."""
    with probe.bench.output(probe.bench.module, probe.stop) as output:
        reading = output.measure_open_circuit()
    if abs(reading.voltage) < _LEAST_VOLTAGE:
        raise probe.findings.fatal(DEVICE, _no_voltage(reading, may_be_sense_lead=True))
    if reading.status:
        raise probe.findings.fatal(
            DEVICE, "The voltage is beyond what the bench expects. Check the leads, and the module's name."
        )
    _judge_voltage(probe, reading.voltage)
    return reading


def _find_with_load(probe: Probe) -> Reading:
    load = probe.bench.source
    can_compare = load.options.four_wire and not isinstance(load, DescribedLoad)
    at_terminals = _read_on_two_wires(probe) if can_compare else None
    sensed = _read_afresh(probe)
    reading = sensed if at_terminals is None else at_terminals
    if reading.current > _CURRENT_OFFSET * max(amperes for _, amperes in load.envelope.corners):
        probe.findings.output_may_be_on = True
        raise probe.findings.fatal(
            OFF,
            f"{load} reports its input off, but draws {format_si(reading.current, 'A')}. "
            "Cover the device, disconnect it, and have the load looked at.",
        )
    if abs(reading.voltage) < _LEAST_VOLTAGE:
        raise probe.findings.fatal(DEVICE, _no_voltage(reading, isinstance(load, DescribedLoad)))
    _judge_voltage(probe, reading.voltage)
    if at_terminals is not None:
        _compare_sensing(probe, at_terminals.voltage, sensed.voltage)
    elif load.options.four_wire:
        _tell_of_no_proof(probe)
    else:
        _tell_of_two_wires(probe)
    return sensed


def _read_on_two_wires(probe: Probe) -> Reading:
    load = probe.bench.source
    options = load.options
    load.options = replace(options, four_wire=False)
    try:
        return _read_afresh(probe)
    finally:
        load.options = options


def _read_afresh(probe: Probe) -> Reading:
    """With the load's input off, and late enough to have been taken with its present settings."""

    def is_fresh(readings: Sequence[Reading]) -> bool:
        return len(series.changes(readings)) >= _FRESH_CHANGES

    with probe.output(probe.highest_voltage) as output:
        output.source.open_circuit_voltage(output.ranges)  # selects the ranges
        return probe.watch_idle(output, is_fresh, DEADLINE)[-1]


def _no_voltage(reading: Reading, may_be_sense_lead: bool) -> str:
    causes = "dark, shorted or disconnected"
    if may_be_sense_lead:
        causes += ", or a sense lead is open"
    if reading.voltage <= 0:
        causes += " (some loads also show a reversed device as 0 V)"
    return (
        f"It shows no voltage ({format_si(reading.voltage, 'V', 2)}): it is {causes}. This instrument cannot "
        "tell which. Check the light, and the voltage at the leads with a multimeter."
    )


def _judge_voltage(probe: Probe, voltage: float) -> None:
    findings = probe.findings
    shown = format_si(abs(voltage), "V")
    if abs(voltage) > probe.highest_voltage:
        raise findings.fatal(
            DEVICE,
            f"It shows {shown}, but this bench takes {probe.highest_voltage:g} V. Use a smaller device.",
        )
    findings.tell(DEVICE, "passed", f"It is lit, and shows {shown}.")
    source = probe.bench.source
    terminal = "HI" if source.FOUR_QUADRANT else "the + input"
    expected, found = ("minus", "plus") if source.is_inverted else ("plus", "minus")
    if voltage < 0:
        where = " This check takes it from the bench's first device, or its [device_defaults]."
        raise findings.fatal(
            POLARITY,
            f"It is reversed: its {found} is on {terminal}. {turning_advice(source)}"
            f"{where if source.CAN_INVERT else ''}",
        )
    findings.tell(POLARITY, "passed", f"The device's {expected} is on {terminal}.")


def _compare_sensing(probe: Probe, at_terminals: float, sensed: float) -> None:
    seen = (
        f"The load reads {format_si(sensed, 'V')} with remote sensing, "
        f"and {format_si(at_terminals, 'V')} on its power terminals."
    )
    if abs(sensed - at_terminals) > _AGREEMENT * at_terminals:
        raise probe.findings.fatal(SENSE_LEADS, f"{seen} A sense lead is open or swapped. {_SENSE_ADVICE}")
    probe.findings.tell(
        SENSE_LEADS,
        "passed",
        f"{seen} To be sure that this model shows an open sense lead, pull one and check again.",
    )


def _tell_of_two_wires(probe: Probe) -> None:
    probe.findings.tell(
        SENSE_LEADS,
        "could not tell",
        "The bench is two-wire (four_wire = false), so it uses none. The leads' resistance will count as the "
        "device's; connect sense leads if that matters.",
    )


def _tell_of_no_proof(probe: Probe) -> None:
    probe.findings.tell(
        SENSE_LEADS,
        "could not tell",
        "They cannot be proved on this instrument, as labapp cannot switch its sensing. Pull a sense lead with "
        "the output off: if remote sensing is on, the voltage that it reads should change.",
    )
