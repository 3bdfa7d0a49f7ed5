"""The simulated PV device."""

import math
import time
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from drivers.sim.sky import Sky
from fitting.constants import STC_IRRADIANCE
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from fitting.extraction import extract
from fitting.models.single_diode import DiodeParameters
from fitting.translation import translate

_BYPASS_VOLTAGE = 0.5  # V across a conducting bypass diode
_BYPASS_RESISTANCE = 0.02  # Ω
_SILICON_ISC_COEFFICIENT = 5e-4  # 1/K
_SILICON_VOC_COEFFICIENT = -3.3e-3  # 1/K
_LOWEST_VOLTAGE = -1e6  # V; keeps a cell without a bypass diode finite


@dataclass
class Specimen:
    """How the device differs from its datasheet.

    Attributes
    ----------
    photocurrent_factor, series_factor, shunt_factor : float
        They scale the photocurrent and the two resistances that are extracted from the datasheet.
    capacitance : float
        Across the terminals. [F]
    shade : tuple of float
        The share of the light that each substring loses, from 0 to 1. Each has a bypass diode.
    reversed_polarity : bool
        Whether the leads are swapped.
    open_sense_lead : bool
        Whether a sense lead has come off.
    shorted, disconnected : bool
        Whether the instrument sees a short circuit, or nothing, in place of the device.
    lead_resistance : float
        Of both force leads together. Only two-wire readings include it. [Ω]
    """

    photocurrent_factor: float = 0.97
    series_factor: float = 1.25
    shunt_factor: float = 0.7
    capacitance: float = 0.0
    shade: tuple[float, ...] = ()
    reversed_polarity: bool = False
    open_sense_lead: bool = False
    shorted: bool = False
    disconnected: bool = False
    lead_resistance: float = 0.0


@dataclass(frozen=True)
class _State:
    """The parameters at one irradiance and temperature, kept because translating them is slow."""

    irradiance: float
    temperature: float
    parameters: DiodeParameters


class Device:
    """A specimen of a datasheet under a sky. Generated current is positive.

    Notes
    -----
    In even light it follows the single-diode equation::

        I = IL − I0·(exp((V + I·Rs)/nNsVth) − 1) − (V + I·Rs)/Rsh

    Under shade it is N equal substrings in series. Substring k has the photocurrent IL_k = IL·(1 − shade_k), and
    gives 1/N of the voltage V_k that the equation has for that photocurrent, unless its bypass diode conducts::

        V = Σ max(V_k(I)/N, −0.5 V − 0.02 Ω·max(I − IL_k, 0)/N)

    A single cell has no bypass diode. The charging current of the capacitance is added by `Rig.force_voltage`.

    References
    ----------
    - `pvlib.pvsystem.singlediode` states the same equation, with the same parameters.
    """

    stands_in = False
    """Whether it is on the bench only until a datasheet is named."""

    def __init__(self, sheet: Datasheet, specimen: Specimen, sky: Sky) -> None:
        self.specimen = specimen
        self.sky = sky
        self._latest: _State | None = None
        self.sheet: Datasheet | None = None
        self.mount(sheet)

    def mount(self, sheet: Datasheet) -> None:
        """Put a specimen of another datasheet on the bench."""
        if sheet == self.sheet:
            return
        extraction = extract(sheet)
        if extraction.parameters is None:
            raise InputError(f"{sheet.name or 'This module'} cannot be simulated. {extraction.message}")
        # A real device has temperature coefficients even if its datasheet is silent: take silicon's.
        self._complete_sheet = replace(
            sheet,
            alpha_isc=_SILICON_ISC_COEFFICIENT * sheet.isc if sheet.alpha_isc is None else sheet.alpha_isc,
            beta_voc=_SILICON_VOC_COEFFICIENT * sheet.voc if sheet.beta_voc is None else sheet.beta_voc,
        )
        self._stc_parameters = extraction.parameters
        self.sheet = sheet
        self._latest = None

    def apply_bias(self, voltage: float | None, current_limit: float, instant: float) -> None:
        """From `instant` [s] a source holds `voltage` [V] within `current_limit` [A]; None for open circuit.

        Only a device with a memory takes note.
        """

    def note_light(self, instant: float) -> None:
        """The light has just changed by a step, at `instant` [s]. Only a device with a memory takes note."""

    def parameters(self, instant: float | None = None) -> DiodeParameters:
        """The true single-diode parameters, without shade.

        Parameters
        ----------
        instant : float, optional
            By `time.perf_counter`; by default now. [s]

        Returns
        -------
        DiodeParameters

        Notes
        -----
        The datasheet's parameters are translated to the cell temperature at 1000 W/m², and scaled by the
        specimen's factors. Only the photocurrent follows the irradiance G, with a bifacial module's rear::

            IL = IL(1000 W/m², T)·photocurrent_factor·G/1000
        """
        if instant is None:
            instant = time.perf_counter()
        irradiance = self.sky.irradiance_at(instant)
        if self._complete_sheet.bifaciality:
            irradiance = self._complete_sheet.effective_irradiance(
                irradiance, self.sky.rear_irradiance_at(instant)
            )
        temperature = self.sky.temperature_at(instant)
        state = self._latest  # read once, as another thread may replace it
        if state is None or (state.irradiance, state.temperature) != (irradiance, temperature):
            state = _State(irradiance, temperature, self._parameters_at(irradiance, temperature))
            self._latest = state
        return state.parameters

    def current(self, voltage: float, instant: float) -> float:
        """Steady current [A] at the instrument's terminals, held at `voltage` [V] at an `instant` [s]."""
        if self._fault_resistance is not None:
            return -voltage / self._fault_resistance
        device_voltage = self._polarity * voltage
        parameters = self.parameters(instant)
        current = float(parameters.current(device_voltage))
        if any(self.specimen.shade) or device_voltage < -_BYPASS_VOLTAGE:

            def voltage_error(trial_current: float) -> float:
                return self._string_voltage(parameters, trial_current) - device_voltage

            bound = abs(current) + parameters.photocurrent + abs(device_voltage) / _BYPASS_RESISTANCE + 1
            current = brentq(voltage_error, -bound, bound)
        return self._polarity * current

    def voltage(self, current: float, instant: float) -> float:
        """Steady voltage [V] at the instrument's terminals while `current` [A] is drawn at an `instant` [s]."""
        if self._fault_resistance is not None:
            return -current * self._fault_resistance
        return self._polarity * self._string_voltage(self.parameters(instant), self._polarity * current)

    @property
    def _fault_resistance(self) -> float | None:
        """What the instrument sees [Ω] in place of the device, if that is shorted or disconnected."""
        if self.specimen.shorted:
            return 0.005
        return 1e10 if self.specimen.disconnected else None

    @property
    def _polarity(self) -> int:
        return -1 if self.specimen.reversed_polarity else 1

    def _parameters_at(self, irradiance: float, temperature: float) -> DiodeParameters:
        rated = translate(self._stc_parameters, self._complete_sheet, STC_IRRADIANCE, temperature)
        return replace(
            rated,
            photocurrent=rated.photocurrent * self.specimen.photocurrent_factor * irradiance / STC_IRRADIANCE,
            resistance_series=rated.resistance_series * self.specimen.series_factor,
            resistance_shunt=rated.resistance_shunt * self.specimen.shunt_factor,
        )

    def _string_voltage(self, parameters: DiodeParameters, current: float) -> float:
        shade = self.specimen.shade or (0.0,)
        is_one_cell = self._complete_sheet.cells_in_series == 1
        bypass_threshold = -math.inf if is_one_cell else -_BYPASS_VOLTAGE
        total = 0.0
        for light_lost in shade:
            substring = replace(parameters, photocurrent=parameters.photocurrent * (1 - light_lost))
            cells_voltage = float(substring.voltage(current)) / len(shade)
            bypass_current = max(current - substring.photocurrent, 0)
            bypass_voltage = bypass_threshold - _BYPASS_RESISTANCE * bypass_current / len(shade)
            total += max(cells_voltage, bypass_voltage, _LOWEST_VOLTAGE)
        return total
