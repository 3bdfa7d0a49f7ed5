"""Keysight 34970A, 34972A and DAQ970A scanners: several sensors on one instrument."""

from drivers.instrument import number
from drivers.meters.base import Input, Meter


class Keysight34970A(Meter):
    MODELS = ("34970A", "34972A", "DAQ970A")
    HAS_CHANNELS = True

    def configure(self) -> None:
        self.reset()  # after which a reading carries no channel, time or unit
        for signal in self.inputs:
            channel = f"(@{signal.channel})"
            self.send(
                f"CONF:{signal.function} {signal.conf_argument},{channel}",
                f"{signal.function}:NPLC {number(signal.nplc)},{channel}",
            )
            if signal.cold_junction is not None:
                self.send(
                    f"TEMP:TRAN:TC:RJUN:TYPE FIX,{channel}",
                    f"TEMP:TRAN:TC:RJUN {number(signal.cold_junction)},{channel}",
                )

    def measure(self, signal: Input) -> float:
        # A scan of one channel, so that each sensor keeps its own pace and time stamps.
        self.send(f"ROUT:SCAN (@{signal.channel})")
        return super().measure(signal)
