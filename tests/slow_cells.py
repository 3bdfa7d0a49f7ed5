"""Slow cells on a stand-in clock, which share no code with the simulator, and their true maximum power."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from labapp.acquisition.plans.steps.steady import SteadyStep
from labapp.acquisition.tracking import Observation, Reach
from labapp.analysis.steady_state import steady_state
from labapp.core.curve import Curve
from labapp.core.hold import Hold


@dataclass
class SlowCell:
    """A diode with no series resistance, and states u that follow the voltage with the time constants `taus` [s].

    Their mean lag V − u, times `strength`, shifts the diode's voltage if the `kind` is "shift", and scales the
    photocurrent if it is "collection". With a strength above 0, a reverse scan gives more than the steady state.
    Voc is about 1.1 V and Isc 1 A. `noise` is a fraction of Isc, `fading` is in %/min, and `light` is in suns.
    """

    taus: tuple = (10.0,)
    strength: float = 0.6
    kind: str = "shift"
    slope: float = 0.04
    leak: float = 0.02
    noise: float = 0.0
    fading: float = 0.0
    light: object = lambda time: 1.0
    seed: int = 0
    time: float = field(default=0.0, init=False)

    def __post_init__(self):
        self.voc = brentq(self._current, 0, 2)
        self.states = [self.voc] * len(self.taus)
        self.chance = np.random.default_rng(self.seed)

    def _current(self, voltage, lag=0.0, time=0.0):
        effect = self.strength * 0.1 * math.tanh(lag / 0.1)
        shift, collection = (effect, 1.0) if self.kind == "shift" else (0.0, 1 - effect)
        diode = math.exp((voltage + shift - 1.1) / self.slope)
        fade = math.exp(-self.fading / 6000 * time)
        return fade * (self.light(time) * collection - diode - self.leak * voltage)

    def read(self, voltage, seconds):
        """Stay at `voltage` [V] for `seconds`, and then read the current [A]."""
        self.time += seconds
        self.states = [
            voltage + (state - voltage) * math.exp(-seconds / tau)
            for state, tau in zip(self.states, self.taus, strict=True)
        ]
        lag = voltage - sum(self.states) / len(self.states)
        return self._current(voltage, lag, self.time) + self.noise * self.chance.standard_normal()

    def steady_power(self, voltage, time):
        return voltage * self._current(voltage, 0.0, time)

    def true_pmp(self, time=0.0):
        return -minimize_scalar(lambda v: -self.steady_power(v, time), bounds=(0, 1.2), method="bounded").fun

    def scan(self, seconds):
        """The Vmp and Pmp of a reverse scan that takes so long."""
        voltages = np.linspace(self.voc, 0, 100)
        powers = [voltage * self.read(voltage, seconds / 100) for voltage in voltages]
        return voltages[np.argmax(powers)], max(powers)

    @property
    def reach(self):
        return Reach(self.voc, 0.0, 1.3)


def drive(cell, procedure, duration, interval):
    """The times, voltages and currents of a procedure on a cell, and whether it ended within `duration`."""
    rows = []
    end = cell.time + duration
    voltage = next(procedure)
    try:
        while cell.time < end:
            current = cell.read(voltage, interval)
            rows.append((cell.time, voltage, current))
            voltage = procedure.send(Observation(cell.time, voltage, voltage * current))
    except StopIteration:
        return *np.array(rows).T, True
    return *np.array(rows).T, False


def tracking_loss(cell, procedure, duration, interval):
    """The share [%] of the energy that a tracker misses, over the last third of `duration` [s]."""
    time, voltage, current, _ = drive(cell, procedure, duration, interval)
    last = slice(2 * time.size // 3, None, 1 + 2 * (time.size // 300))
    return 100 * (1 - (voltage * current)[last].sum() / sum(map(cell.true_pmp, time[last])))


def passing_clouds(period, depth):
    """The light [suns] at each time, as clouds of uneven length take up to `depth` of it every `period` [s]."""

    def light(time):
        phase = 2 * math.pi * time / period
        return 1 - depth * min(max(math.sin(phase) + 0.6 * math.sin(0.37 * phase + 1), 0), 1)

    return light


def perturb_and_observe(voltage, change):
    """The textbook tracker, to compare with."""
    last = -math.inf
    while True:
        power = (yield voltage).power
        if power < last:
            change = -change
        last = power
        voltage += change


def hold_of(
    time, voltage, current, irradiance=math.nan, at="mpp", outcome="complete", settings=None, **about
):
    time = np.asarray(time, float)

    def column(values):
        return np.broadcast_to(np.asarray(values, float), time.shape).copy()

    readings = Curve(
        column(voltage),
        column(current),
        time=time,
        setpoint=column(voltage),
        status=np.zeros(time.size, np.uint8),
        irradiance=column(irradiance),
        temperature=column(about.pop("temperature", math.nan)),
        **about,
    )
    return Hold.of(readings, at, outcome, settings)


def settle(cell, start=None, **keys):
    """What a "steady" step with these keys finds."""
    step = SteadyStep.parse(keys)
    *readings, has_ended = drive(cell, step.procedure(cell.reach, start), step.longest, step.window / 100)
    outcome = "complete" if has_ended else "timeout"
    return steady_state(hold_of(*readings, outcome=outcome, settings=step.model_dump()))
