"""Keithley Series 2600 SourceMeters, in TSP."""

import time
from collections.abc import Iterator, Sequence
from typing import ClassVar

from drivers.instrument import number
from drivers.smus.base import RELAY_TIME, listed
from drivers.smus.guarded import GuardedSmu
from drivers.smus.lists import PolledSmu, is_ramp
from drivers.source import Envelope, Ranges, Reading
from drivers.status import PointStatus

# Bits of a buffered reading's status.
_TRIPS = {0x02: "over-temperature"}
_COMPLIANCE = 0x40

_FORTY_WATT = ((6, 3.0), (40, 1.01))  # sinking over 3 A can damage it
_TWO_HUNDRED_VOLT = ((20, 1.5), (200, 0.1))  # likewise over 1.5 A
_WITHOUT_TRIGGER_MODEL = ("2635",)  # it came with the A models, as did `abort`


class Keithley2600(GuardedSmu, PolledSmu):
    # A channel sheds 56 W, of which its amplifier takes a share: the power limits are what is left to sink.
    CAN_INVERT = True
    MODELS: ClassVar = {
        "2601A": Envelope(_FORTY_WATT, power=23),
        "2602A": Envelope(_FORTY_WATT, power=23, channels=2),
        "2601B": Envelope(_FORTY_WATT, power=23),
        "2602B": Envelope(_FORTY_WATT, power=23, channels=2),
        "2604B": Envelope(_FORTY_WATT, power=23, channels=2),
        "2611B": Envelope(_TWO_HUNDRED_VOLT, power=18),
        "2612A": Envelope(_TWO_HUNDRED_VOLT, power=18, channels=2),
        "2612B": Envelope(_TWO_HUNDRED_VOLT, power=18, channels=2),
        "2614B": Envelope(_TWO_HUNDRED_VOLT, power=18, channels=2),
        "2635": Envelope(_TWO_HUNDRED_VOLT, power=18),
        "2635B": Envelope(_TWO_HUNDRED_VOLT, power=18),
        "2636B": Envelope(_TWO_HUNDRED_VOLT, power=18, channels=2),
        "2651A": Envelope(((10, 20.2), (20, 10.1), (40, 5.05)), power=200),
    }
    VALUES_PER_COMMAND = 50  # keeps a line under 1 KB
    CHARACTERS_PER_STEP = 240

    @property
    def smu(self) -> str:
        """The channel's name in TSP."""
        return "smub" if self.options.channel == 2 else "smua"

    @property
    def has_lists(self) -> bool:
        return self.identity.model not in _WITHOUT_TRIGGER_MODEL

    def greet(self) -> None:
        # Otherwise lines that nobody asked for would pass for replies.
        self.link.write("localnode.prompts=0 localnode.showerrors=0")

    def reset(self) -> None:
        smu = self.smu
        self.send(f"errorqueue.clear() {smu}.reset() {smu}.source.offmode={smu}.OUTPUT_HIGH_Z")

    def configure(self) -> None:
        smu = self.smu
        self.send(
            f"{smu}.source.offmode={smu}.OUTPUT_HIGH_Z",
            f"{smu}.sense={smu}.SENSE_{'REMOTE' if self.options.four_wire else 'LOCAL'}",
        )
        self.restore_integration()
        self.send(
            f"{smu}.measure.delay=0",
            "format.data=format.ASCII format.asciiprecision=8",
        )

    def send_nplc(self, nplc: float) -> None:
        self.send(f"{self.smu}.measure.nplc={number(nplc)}")

    def send_auto_zero(self, is_on: bool) -> None:
        self.send(f"{self.smu}.measure.autozero={self.smu}.AUTOZERO_{'AUTO' if is_on else 'ONCE'}")

    def set_sensing(self, four_wire: bool) -> None:
        self.send(f"{self.smu}.sense={self.smu}.SENSE_{'REMOTE' if four_wire else 'LOCAL'}")

    def limit_current(self, current: float, auto: bool = False) -> None:
        smu = self.smu
        limit = number(current)
        limits = f"{smu}.source.limiti={limit}"
        if self.has_lists:
            limits += f" {smu}.trigger.source.limiti={limit}"
        self.send(
            limits,
            f"{smu}.measure.autorangei={smu}.AUTORANGE_ON" if auto else f"{smu}.measure.rangei={limit}",
        )

    def force_current(self, current: float, voltage_limit: float) -> Reading:
        smu = self.smu
        self.send(
            f"{smu}.source.func={smu}.OUTPUT_DCAMPS",
            f"{smu}.source.leveli=0",
            f"{smu}.source.limitv={number(voltage_limit)}",
        )
        if current:
            self.send(f"{smu}.source.leveli={number(self.turned(current))}")
        self.send(f"{smu}.source.output={smu}.OUTPUT_ON")
        time.sleep(RELAY_TIME)
        return self.read()

    def switch_on(self, voltage: float, ranges: Ranges) -> None:
        smu = self.smu
        self.send(f"{smu}.source.func={smu}.OUTPUT_DCVOLTS", f"{smu}.source.rangev={number(ranges.voltage)}")
        self.limit_current(ranges.current, ranges.auto)
        self.send(
            f"{smu}.source.levelv={number(self.turned(voltage))}", f"{smu}.source.output={smu}.OUTPUT_ON"
        )
        time.sleep(RELAY_TIME)

    def set_voltage(self, voltage: float) -> None:
        self.send(f"{self.smu}.source.levelv={number(self.turned(voltage))}")

    def read(self) -> Reading:
        current, voltage = self.ask_numbers(f"print({self.smu}.measure.iv())", 2, self.reading_time)
        limited = self.ask_state(f"print({self.smu}.source.compliance)")
        self.require_on()
        return self.reading(voltage, current, _COMPLIANCE if limited else 0)

    def run_list(self, voltages: Sequence[float], delay: float) -> Iterator[list[Reading]]:
        if self.has_lists:
            yield from super().run_list(voltages, delay)
            return
        for voltage in voltages:
            self.set_voltage(voltage)
            time.sleep(delay)
            yield [self.read()]

    def list_length(self, voltages: Sequence[float], time_per_point: float) -> int:
        """A ramp is sent as its ends. Other voltages have to fit into one line."""
        if is_ramp(voltages):
            return super().list_length(voltages, time_per_point)
        return self.VALUES_PER_COMMAND

    def start_list(self, voltages: Sequence[float], delay: float) -> None:
        if is_ramp(voltages):
            levels = f"linearv({number(voltages[0])},{number(voltages[-1])},{len(voltages)})"
        else:
            levels = f"listv({{{listed(voltages)}}})"
        smu = self.smu
        currents = f"{smu}.nvbuffer1"
        voltages_read = f"{smu}.nvbuffer2"
        trigger = f"{smu}.trigger"
        self.send(
            f"{currents}.clear() {voltages_read}.clear() {currents}.collecttimestamps=1 "
            f"{smu}.measure.delay={number(delay)} "
            f"{trigger}.source.action={smu}.ENABLE {trigger}.measure.action={smu}.ENABLE "
            f"{trigger}.measure.iv({currents},{voltages_read}) "
            # Idle would return to the DC level after each point and after the list.
            f"{trigger}.endpulse.action={smu}.SOURCE_HOLD {trigger}.endsweep.action={smu}.SOURCE_HOLD",
            f"{trigger}.source.{levels} {trigger}.count={len(voltages)}",
            f"{trigger}.initiate()",
        )

    def is_sweeping(self) -> bool:
        return self.ask_integer("print(status.operation.sweeping.condition)") != 0

    def points_taken(self) -> int:
        return self.ask_integer(f"print({self.smu}.nvbuffer2.n)")

    def points_query(self, first: int, last: int) -> str:
        currents = f"{self.smu}.nvbuffer1"
        columns = (
            f"{self.smu}.nvbuffer2.readings,{currents}.readings,{currents}.timestamps,{currents}.statuses"
        )
        return f"printbuffer({first},{last},{columns})"

    def check_points(self) -> None:
        if not self.is_on():
            self._running = None
            raise self.switched_off()

    def end_list(self) -> None:
        self.send("waitcomplete()")

    def send_off(self) -> None:
        off = f"{self.smu}.source.output={self.smu}.OUTPUT_OFF"
        self.link.write(f"{self.smu}.abort() {off}" if self.has_lists else off)

    def is_on(self) -> bool:
        return self.ask_integer(f"print({self.smu}.source.output)") != 0

    def next_error(self) -> str | None:
        query = "print(errorqueue.next())"
        reply = self.link.query(query)
        code, *details = reply.split("\t")  # the text, the severity and the node
        try:
            if float(code) == 0 and len(details) >= 2:
                return None
            return f"{details[0]} (error {int(float(code))})"
        except (ValueError, IndexError, OverflowError):
            raise self.garbled(query, reply) from None

    def status_of(self, word: int) -> PointStatus:
        self.check_trips(word, _TRIPS)
        return PointStatus.of(compliance=word & _COMPLIANCE)
