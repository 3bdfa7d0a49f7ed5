"""The names of what can be notable about a curve or its fit. `wording` has a sentence for each."""

from collections.abc import Iterable
from enum import StrEnum


class Flag(StrEnum):
    """What is notable about a curve or its fit, gravest first. Each is equal to its lower-case name."""

    TOO_FEW_POINTS = "too_few_points"
    NO_SIGNAL = "no_signal"
    STATED_MISMATCH = "stated_mismatch"
    LEADS_OVERSTATED = "leads_overstated"
    DEAD = "dead"
    NO_DIODE = "no_diode"
    DARK = "dark"
    DARK_UNCONFIRMED = "dark_unconfirmed"
    NOT_DARK = "not_dark"
    STRAY_LIGHT = "stray_light"
    UNIT_ASSUMED = "unit_assumed"
    STEPPED = "stepped"
    S_SHAPED = "s_shaped"
    INCOMPLETE = "incomplete"
    CUT_OFF = "cut_off"
    HYSTERESIS = "hysteresis"
    FAST_SWEEP = "fast_sweep"
    VOC_MOVED = "voc_moved"
    HELD_MISFIT = "held_misfit"
    TAIL_MISFIT = "tail_misfit"
    POOR_FIT = "poor_fit"
    NOISY = "noisy"
    MODULE_MISMATCH = "module_mismatch"
    REAR_IRRADIANCE_UNKNOWN = "rear_irradiance_unknown"
    IRRADIANCE_MISMATCH = "irradiance_mismatch"
    LIT_AT_NIGHT = "lit_at_night"
    TEMPERATURE_MISMATCH = "temperature_mismatch"
    TARGET_MISSED = "target_missed"
    LONG_EXTRAPOLATION = "long_extrapolation"
    LAMP_SETTING_STALE = "lamp_setting_stale"
    UNSTEADY_IRRADIANCE = "unsteady_irradiance"
    UNSTEADY_TEMPERATURE = "unsteady_temperature"
    COMPLIANCE = "compliance"
    UNSETTLED = "unsettled"
    INVALID_READINGS = "invalid_readings"
    PARTIAL_CONDITIONS = "partial_conditions"
    IMPLAUSIBLE_EFFICIENCY = "implausible_efficiency"
    SCAN_RATE_MISSED = "scan_rate_missed"
    OUTLIERS = "outliers"
    REVERSE_CONDUCTION = "reverse_conduction"
    IMPLAUSIBLE_IDEALITY = "implausible_ideality"
    NNSVTH_UNDETERMINED = "nnsvth_undetermined"
    CALIBRATION_OVERDUE = "calibration_overdue"
    DARK_AS_DECLARED = "dark_as_declared"
    TEMPERATURE_FROM_VOC = "temperature_from_voc"
    ONE_DIRECTION = "one_direction"
    AMENDED = "amended"
    SYSTEMATIC_MISFIT = "systematic_misfit"
    SECOND_DIODE_JUSTIFIED = "second_diode_justified"
    SECOND_DIODE_UNJUSTIFIED = "second_diode_unjustified"
    THERMAL_VOLTAGE_FITTED = "thermal_voltage_fitted"
    PARAMETER_AT_BOUND = "parameter_at_bound"
    GLITCH = "glitch"
    ZERO_ROW = "zero_row"
    OPEN_CIRCUIT_TAIL = "open_circuit_tail"
    DRIFT_CORRECTED = "drift_corrected"
    PAIR_IN_OTHER_LIGHT = "pair_in_other_light"
    LAMP_SETTING = "lamp_setting"
    IRRADIANCE_STATED = "irradiance_stated"
    TWO_WIRE = "two_wire"
    LEADS_CORRECTED = "leads_corrected"
    RESISTANCE_SERIES_AT_BOUND = "resistance_series_at_bound"
    RESISTANCE_SHUNT_AT_BOUND = "resistance_shunt_at_bound"
    RESISTANCE_SERIES_UNDETERMINED = "resistance_series_undetermined"
    RESISTANCE_SHUNT_UNDETERMINED = "resistance_shunt_undetermined"
    SATURATION_CURRENT_UNDETERMINED = "saturation_current_undetermined"
    DENSITY = "density"
    ISC_EXTRAPOLATED = "isc_extrapolated"
    VOC_EXTRAPOLATED = "voc_extrapolated"


MISFIT_FLAGS = frozenset({Flag.STEPPED, Flag.S_SHAPED, Flag.POOR_FIT, Flag.HELD_MISFIT})
UNDESCRIBED_FLAGS = MISFIT_FLAGS | {Flag.NOISY, Flag.NNSVTH_UNDETERMINED}  # the parameters then mean little
MISMATCH_FLAGS = frozenset(
    {Flag.MODULE_MISMATCH, Flag.REAR_IRRADIANCE_UNKNOWN, Flag.IRRADIANCE_MISMATCH, Flag.TEMPERATURE_MISMATCH}
)
"""The curve, its sensors and its datasheet disagree."""
_RANK = {flag: rank for rank, flag in enumerate(Flag)}


def in_order(flags: Iterable[Flag]) -> tuple[str, ...]:
    """The flags' names, gravest first: by how much they matter to Pmp."""
    return tuple(flag.value for flag in sorted(flags, key=lambda flag: _RANK[flag]))
