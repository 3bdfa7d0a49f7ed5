"""What the simulated multimeters share."""

from drivers.sim.probes import Probe
from drivers.sim.rig import LINE_FREQUENCY, Rig
from drivers.sim.scpi import OVERFLOW, ScpiInstrument


class SimulatedMeter(ScpiInstrument):
    def __init__(self, rig: Rig, model: str) -> None:
        self.probes: dict[int | None, Probe] = {}  # by channel; None is the front terminals
        super().__init__(rig, model)

    def sample(self, function: str, full_scale: float | None, nplc: float, channel: int | None = None) -> str:
        """One reading. `full_scale` is None when ranging automatically."""
        instant = self.rig.take(nplc / LINE_FREQUENCY)
        probe = self.probes.get(channel)
        value = probe.seen_as(function, instant) if probe else None
        if value is None or self.overflowing or (full_scale and abs(value) > 1.2 * full_scale):
            return f"{OVERFLOW:+.8E}"
        sigma = 0.02 if function == "TEMP" else 3e-6 * (full_scale or abs(value))
        return f"{self.rig.noisy(value, sigma / nplc**0.5):+.8E}"
