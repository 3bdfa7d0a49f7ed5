"""A simulated perovskite-like pixel: it answers slowly to its bias, and fades in the light."""

import math
import random
import threading
import time
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from drivers.sim.device import Device, Specimen
from drivers.sim.sky import Sky
from fitting.constants import STC_IRRADIANCE
from fitting.datasheet import Datasheet
from fitting.models.protocol import KeyPoints
from fitting.models.single_diode import DiodeParameters

_N_VTH = 0.04  # V: an ideality factor of 1.56 at 25 °C
_HALF_SHIFT_LAG = (
    0.06  # V between the bias and the ions' state, at which half of the largest shift is reached
)

CONTROL = "control"
TREATED = "treated"
TREATMENT_GAIN = 0.06
"""The true difference of `scattered_pixels`: the treated pixels' mean steady Pmp over the controls', less 1."""
OPEN_PIXEL = "A4"
SHORTED_PIXEL = "B2"
_PIXELS_ON_A_SUBSTRATE = 6
_SCATTER = 0.008  # of Pmp: one standard deviation within a group
_CONTROL_CELL = {"jsc": 22.6, "voc": 1.115}
_TREATED_CELL = {"jsc": 23.2, "voc": 1.15}


@dataclass(frozen=True)
class PixelTraits:
    """What one pixel is like when new, at 1000 W/m² and in steady state.

    Attributes
    ----------
    area : float
        [cm²]
    jsc : float
        The photocurrent's density. [mA/cm²]
    voc : float
        [V]
    series, shunt : float
        The two resistances, times the area. [Ω·cm²]
    ionic_time : float
        The time constant with which the ions follow the bias. [s]
    hysteresis : float
        The most by which lagging ions shift the diode's voltage; 0 for no hysteresis. [V]
    lifetime : float
        The time at 1000 W/m² in which the output falls to 1/e; infinite for no fading. [s]
    """

    area: float = 0.16
    jsc: float = 23.0
    voc: float = 1.14
    series: float = 3.0
    shunt: float = 4000.0
    ionic_time: float = 0.4
    hysteresis: float = 0.065
    lifetime: float = 360_000.0

    def parameters(self, irradiance: float = STC_IRRADIANCE) -> DiodeParameters:
        """The new pixel's steady single-diode parameters at an `irradiance` [W/m²]."""
        photocurrent = self.jsc * self.area / 1000
        shunt = self.shunt / self.area
        return DiodeParameters(
            photocurrent=photocurrent * irradiance / STC_IRRADIANCE,
            saturation_current=(photocurrent - self.voc / shunt) / math.expm1(self.voc / _N_VTH),
            resistance_series=self.series / self.area,
            resistance_shunt=shunt,
            nNsVth=_N_VTH,
        )


@dataclass(frozen=True)
class _History:
    """The ions' `state` [V] and the `dose` [s at 1000 W/m²] at an `instant`, and what has acted since then."""

    instant: float
    state: float
    dose: float
    bias: float | None
    current_limit: float
    irradiance: float
    target: float


class Pixel(Device):
    """A small cell with mobile ions and no datasheet. It starts settled at open circuit.

    Of a `specimen`, only the faults, the capacitance and the leads count. The temperature has no effect.

    Notes
    -----
    The ions' state u follows the voltage V across the pixel, and their lag shifts the diode's voltage by s::

        du/dt = (V − u)/ionic_time
        s = hysteresis·(V − u)/(0.06 V + |V − u|)
        I = exp(−dose/lifetime)·(IL − I0·exp(s/a)·(exp((V + I·Rs)/a) − 1) − (V + I·Rs)/Rsh)

    So a pixel that comes from a higher voltage gives more than in steady state, and one from a lower voltage less.
    At open circuit in the dark the ions stay as they are, so that what a scan gives does not depend on when a
    shutter opened. In steady state it is a single diode. The dose is ∫ G/1000 dt. It scales the whole curve, as a
    loss of area would, so that Pmp falls exactly exponentially: T80 = 0.22314·lifetime. The model is made up for
    testing.
    """

    def __init__(
        self, traits: PixelTraits, sky: Sky, specimen: Specimen | None = None, *, stands_in: bool = False
    ) -> None:
        self.stands_in = stands_in
        self.traits = traits
        self.sky = sky
        self.specimen = specimen or Specimen()
        self.sheet = None
        self._lock = threading.Lock()
        now = time.perf_counter()
        irradiance = sky.irradiance_at(now)
        voc = float(traits.parameters(irradiance).voltage(0.0))
        self._history = _History(now, voc, 0.0, None, math.inf, irradiance, voc)

    def mount(self, sheet: Datasheet) -> None:
        """A pixel stays what it is, whichever datasheet it is measured against."""

    def apply_bias(self, voltage: float | None, current_limit: float, instant: float) -> None:
        self._advance(instant, (None if voltage is None else self._polarity * voltage, current_limit))

    def note_light(self, instant: float) -> None:
        self._advance(instant)

    def parameters(self, instant: float | None = None) -> DiodeParameters:
        """The true parameters in steady state, at an `instant` [s] of `time.perf_counter`; by default now."""
        if instant is None:
            instant = time.perf_counter()
        new = self.traits.parameters(self.sky.irradiance_at(instant))
        left = max(math.exp(-self._dose_at(instant) / self.traits.lifetime), 1e-12)
        return DiodeParameters(
            photocurrent=new.photocurrent * left,
            saturation_current=new.saturation_current * left,
            resistance_series=new.resistance_series / left,
            resistance_shunt=new.resistance_shunt / left,
            nNsVth=new.nNsVth,
        )

    def steady(self, instant: float | None = None) -> KeyPoints:
        """The truth: the key points that an endlessly slow scan would give, were the fading to stop then."""
        return self.parameters(instant).key_points()

    def current(self, voltage: float, instant: float) -> float:
        if self._fault_resistance is not None:
            return super().current(voltage, instant)
        self._advance(instant)
        own_voltage = self._polarity * voltage
        lagging = _shifted(self.parameters(instant), self._shift(own_voltage, instant))
        return self._polarity * float(lagging.current(own_voltage))

    def voltage(self, current: float, instant: float) -> float:
        if self._fault_resistance is not None:
            return super().voltage(current, instant)
        self._advance(instant)
        steady = self.parameters(instant)

        def voltage_at(shift: float) -> float:
            return float(_shifted(steady, shift).voltage(self._polarity * current))

        most = self.traits.hysteresis + 1e-6
        shift = brentq(lambda trial: self._shift(voltage_at(trial), instant) - trial, -most, most)
        return self._polarity * voltage_at(shift)

    def _shift(self, voltage: float, instant: float) -> float:
        lag = voltage - self._state_at(instant)
        return self.traits.hysteresis * lag / (_HALF_SHIFT_LAG + abs(lag))

    def _state_at(self, instant: float) -> float:
        past = self._history
        left = math.exp(-max(instant - past.instant, 0.0) / self.traits.ionic_time)
        return past.target + (past.state - past.target) * left

    def _dose_at(self, instant: float) -> float:
        past = self._history
        return max(past.dose + past.irradiance / STC_IRRADIANCE * (instant - past.instant), 0.0)

    def _advance(self, instant: float, source: tuple[float | None, float] | None = None) -> None:
        """Bring the history up to `instant`. From then on the present light acts, and any new bias and limit."""
        with self._lock:
            past = self._history
            instant = max(instant, past.instant)
            bias, limit = source or (past.bias, past.current_limit)
            irradiance = self.sky.irradiance_at(instant)
            if (bias, limit, irradiance) == (past.bias, past.current_limit, past.irradiance):
                return
            state, dose = self._state_at(instant), self._dose_at(instant)
            is_idle = bias is None and not irradiance
            target = state if is_idle else _voltage_reached(self.parameters(instant), bias, limit)
            self._history = _History(instant, state, dose, bias, limit, irradiance, target)


def _shifted(steady: DiodeParameters, shift: float) -> DiodeParameters:
    return replace(steady, saturation_current=steady.saturation_current * math.exp(shift / steady.nNsVth))


def _voltage_reached(steady: DiodeParameters, bias: float | None, current_limit: float) -> float:
    """Where a source at `bias` [V], or none, leaves the pixel [V]."""
    if bias is None:
        return float(steady.voltage(0.0))
    current = float(steady.current(bias))
    if abs(current) <= current_limit:
        return bias
    return float(steady.voltage(math.copysign(current_limit, current)))


@dataclass(frozen=True)
class PlacedPixel:
    """One of `scattered_pixels`: its name such as "A1", its substrate and group, and what it is like."""

    name: str
    substrate: str
    group: str
    traits: PixelTraits
    specimen: Specimen


def scattered_pixels(like: PixelTraits, seed: int | None = 0) -> list[PlacedPixel]:
    """Twelve pixels: A1 to A6, the controls, and B1 to B6, which are treated. A4 is open, and B2 shorted.

    Parameters
    ----------
    like : PixelTraits
        Their area, resistances, hysteresis and time constants.
    seed : int or None, default 0
        Of their scatter.

    Returns
    -------
    list of PlacedPixel
        The working treated ones' mean steady Pmp is `TREATMENT_GAIN` above the controls', whatever the seed.
    """
    chance = random.Random(seed)
    controls = _substrate("A", CONTROL, replace(like, **_CONTROL_CELL), chance)
    treated = _substrate("B", TREATED, replace(like, **_TREATED_CELL), chance)

    def with_jsc_times(factor: float) -> list[PlacedPixel]:
        return [replace(one, traits=replace(one.traits, jsc=one.traits.jsc * factor)) for one in treated]

    aim = (1 + TREATMENT_GAIN) * _mean_pmp(controls)
    return controls + with_jsc_times(brentq(lambda factor: _mean_pmp(with_jsc_times(factor)) - aim, 0.5, 2))


def _substrate(substrate: str, group: str, like: PixelTraits, chance: random.Random) -> list[PlacedPixel]:
    pixels = []
    for number in range(1, _PIXELS_ON_A_SUBSTRATE + 1):
        name = f"{substrate}{number}"
        traits = replace(
            like,
            jsc=like.jsc * chance.gauss(1, 0.7 * _SCATTER),
            voc=like.voc * chance.gauss(1, 0.5 * _SCATTER),
            series=like.series * chance.lognormvariate(0, 8 * _SCATTER),
        )
        specimen = Specimen(disconnected=name == OPEN_PIXEL, shorted=name == SHORTED_PIXEL)
        pixels.append(PlacedPixel(name, substrate, group, traits, specimen))
    return pixels


def _mean_pmp(pixels: list[PlacedPixel]) -> float:
    working = [one for one in pixels if not (one.specimen.shorted or one.specimen.disconnected)]
    return sum(one.traits.parameters().key_points().pmp for one in working) / len(working)
