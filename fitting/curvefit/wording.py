"""Flags in words: one sentence on what matters most and what to do, and then the details."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from fitting.curvefit.flags import Flag

WARNING: Literal["warning"] = "warning"  # a reason for doubt; its sentence says what to do
NOTE: Literal["note"] = "note"  # only qualifies a good fit


@dataclass(frozen=True)
class Wording:
    """One row of the table.

    `sentence` is a single sentence that suits any model, lit or dark. It may name a phrase of `Figures` in braces.
    `left_out` is what a note adds to "Good fit, leaving out".
    `clause` is what a note adds to the end of a verdict that is no warning, in place of its sentence.
    """

    flag: Flag
    kind: Literal["warning", "note"]
    sentence: str
    left_out: str = ""
    clause: str = ""


# fmt: off
TABLE = (
    Wording(Flag.TOO_FEW_POINTS, WARNING,
        sentence="Too few points: measure at least ten, with three past the knee (a fit needs six)."),
    Wording(Flag.NO_SIGNAL, WARNING,
        sentence="The readings are only noise: check the light and the connections."),
    Wording(Flag.STATED_MISMATCH, WARNING,
        sentence="The results differ from those that the file states{disagreement}: check the units, the area "
        "and the columns."),
    Wording(Flag.LEADS_OVERSTATED, WARNING,
        sentence="Taking out {leads} removes more than the whole Rs, so Pmp is too high: check that value."),
    Wording(Flag.DEAD, WARNING,
        sentence="Dead: the curve is a resistor's line, so check for an open, shorted or shunted device."),
    Wording(Flag.NO_DIODE, WARNING,
        sentence="A straight line explains the points as well as a diode: sweep further, through the knee."),
    Wording(Flag.DARK, WARNING,
        sentence="Dark: the device generates no power, so check the light if you expected some."),
    Wording(Flag.DARK_UNCONFIRMED, WARNING,
        sentence="This bench cannot tell night from a shorted or disconnected device: check the leads."),
    Wording(Flag.NOT_DARK, WARNING,
        sentence="The device generates current, so this is fitted as a lit curve: cover it for a dark one."),
    Wording(Flag.STRAY_LIGHT, WARNING,
        sentence="The photocurrent is tiny beside the forward current, as from stray light: "
        "cover the device for a dark curve, or stop nearer to Voc for a lit one."),
    Wording(Flag.UNIT_ASSUMED, WARNING,
        sentence="The file leaves a unit open and one is assumed, so the results may be off by a large factor: "
        "check the unit, and give it when reading the file."),
    Wording(Flag.STEPPED, WARNING,
        sentence="The curve is stepped, so the model does not describe it: look for partial shade or a weak cell."),
    Wording(Flag.S_SHAPED, WARNING,
        sentence="The curve is S-shaped, so the model does not describe it: use only the key points, "
        "and look for a contact barrier."),
    Wording(Flag.INCOMPLETE, WARNING,
        sentence="The sweep did not run to its end: measure it again."),
    Wording(Flag.CUT_OFF, WARNING,
        sentence="The sweep is cut off before one end of the curve: sweep from 0 V to past Voc."),
    Wording(Flag.HYSTERESIS, WARNING,
        sentence="Forward and reverse Pmp differ by {hysteresis}: sweep more slowly, or track the maximum power."),
    Wording(Flag.FAST_SWEEP, WARNING,
        sentence="The sweep was so fast that capacitance may have shifted Pmp: sweep more slowly, or both ways."),
    Wording(Flag.VOC_MOVED, WARNING,
        sentence="Voc in the scan is over 0.5 % from that at rest, so the cell answers slowly or drifts: "
        "sweep both ways, or seek its steady state."),
    Wording(Flag.HELD_MISFIT, WARNING,
        sentence="The held values do not suit the data: release them, as a free fit is over twice as close."),
    Wording(Flag.TAIL_MISFIT, WARNING,
        sentence="Only the tail, past Voc or below 0 V, spoils the fit: fit the range {fit_range}."),
    Wording(Flag.POOR_FIT, WARNING,
        sentence="Poor fit: the model does not describe this curve, so check the residuals before using its values."),
    Wording(Flag.NOISY, WARNING,
        sentence="The readings are too noisy for the fit: check the light and the contacts, or integrate for longer."),
    Wording(Flag.MODULE_MISMATCH, WARNING,
        sentence="The curve does not suit the datasheet: check the module's name, the string's count and "
        "the bypass diodes, then the sensors, and look for degradation."),
    Wording(Flag.REAR_IRRADIANCE_UNKNOWN, WARNING,
        sentence="Isc is too high for the light on the front of this bifacial module: "
        "measure the rear irradiance or cover the rear, and check the front's sensor."),
    Wording(Flag.IRRADIANCE_MISMATCH, WARNING,
        sentence="The irradiance that Isc implies{from_isc} disagrees with the sensor: check the sensor and "
        "the module's name, and look for soiling, shade or degradation."),
    Wording(Flag.LIT_AT_NIGHT, WARNING,
        sentence="The device generates power, but its irradiance is given as 2 W/m² or less, so there is no "
        "efficiency: check the sensor, or the value and its unit."),
    Wording(Flag.TEMPERATURE_MISMATCH, WARNING,
        sentence="The temperature that Voc implies{from_voc} disagrees with the sensor: check that the probe is "
        "attached and not stuck, then the module's name and its bypass diodes, and look for degradation."),
    Wording(Flag.TARGET_MISSED, WARNING,
        sentence="These curves cannot reach both conditions: add a third, off their line."),
    Wording(Flag.LONG_EXTRAPOLATION, WARNING,
        sentence="The correction reaches far from what was measured: measure nearer to the target conditions."),
    Wording(Flag.LAMP_SETTING_STALE, WARNING,
        sentence="The irradiance rests on a stale setting of the lamp: measure the reference cell again."),
    Wording(Flag.UNSTEADY_IRRADIANCE, WARNING,
        sentence="The irradiance moved by more than ±1 % during the sweep: repeat it in steadier light."),
    Wording(Flag.UNSTEADY_TEMPERATURE, WARNING,
        sentence="The temperature moved by more than ±1 K during the sweep: let it settle, and repeat."),
    Wording(Flag.COMPLIANCE, WARNING,
        sentence="Points at the instrument's current limit are left out: raise the limit, or narrow the sweep."),
    Wording(Flag.UNSETTLED, WARNING,
        sentence="Points that did not settle at their setpoints are left out: allow a longer settling time."),
    Wording(Flag.INVALID_READINGS, WARNING,
        sentence="Invalid readings are left out: check the instrument's range, or the file's gaps."),
    Wording(Flag.PARTIAL_CONDITIONS, WARNING,
        sentence="The irradiance or temperature is known for only part of the curve: check the sensors."),
    Wording(Flag.IMPLAUSIBLE_EFFICIENCY, WARNING,
        sentence="The efficiency is over 50 %: check the area, in cm², and the irradiance."),
    Wording(Flag.SCAN_RATE_MISSED, WARNING,
        sentence="The scan rate reached is over 5 % from the one asked for: quote the real one, or use fewer points."),
    Wording(Flag.OUTLIERS, WARNING,
        sentence="Outliers are left out: check the contacts and the light if they recur."),
    Wording(Flag.REVERSE_CONDUCTION, WARNING,
        sentence="Bypass or breakdown current in reverse bias is left out: start nearer to 0 V to avoid it."),
    Wording(Flag.IMPLAUSIBLE_IDEALITY, WARNING,
        sentence="The ideality factor is implausible: check the number of cells in series."),
    Wording(Flag.NNSVTH_UNDETERMINED, WARNING,
        sentence="The data do not determine nNsVth or I0: measure more points between the knee and Voc."),
    Wording(Flag.CALIBRATION_OVERDUE, WARNING,
        sentence="An instrument's calibration was overdue: check it, and enter the new certificate in this run."),
    Wording(Flag.DARK_AS_DECLARED, NOTE,
        sentence="It is fitted as a dark curve."),
    Wording(Flag.TEMPERATURE_FROM_VOC, NOTE, clause="the temperature is from Voc, not measured",
        sentence="The temperature is from Voc, not measured."),
    Wording(Flag.ONE_DIRECTION, NOTE, clause="a scan in one direction cannot show hysteresis",
        sentence="A scan in one direction cannot show hysteresis."),
    Wording(Flag.AMENDED, NOTE, clause="its conditions or calibration were corrected afterwards",
        sentence="Its conditions or calibration were corrected afterwards."),
    Wording(Flag.SYSTEMATIC_MISFIT, NOTE,
        sentence="The residuals show some structure, so Rs, Rsh and the ideality are effective values."),
    Wording(Flag.SECOND_DIODE_JUSTIFIED, NOTE, clause="the data justify the second diode",
        sentence="The data justify the second diode."),
    Wording(Flag.SECOND_DIODE_UNJUSTIFIED, NOTE,
        clause="the data do not justify a second diode, so use the single-diode model",
        sentence="The data do not justify a second diode."),
    Wording(Flag.THERMAL_VOLTAGE_FITTED, NOTE,
        sentence="The cells in series or the temperature are unknown or do not suit the curve, "
        "so nNsVth is fitted and the second diode's is taken as twice that."),
    Wording(Flag.PARAMETER_AT_BOUND, NOTE,
        sentence="A parameter is on a bound, so the bound sets its value and the intervals are rough."),
    Wording(Flag.GLITCH, NOTE, left_out="a glitch",
        sentence="An isolated glitch is left out."),
    Wording(Flag.ZERO_ROW, NOTE, left_out="a reading of 0 V and 0 A",
        sentence="A reading of 0 V and 0 A is left out."),
    Wording(Flag.OPEN_CIRCUIT_TAIL, NOTE, left_out="the readings of no current past Voc",
        sentence="A load's readings of no current past Voc are left out."),
    Wording(Flag.DRIFT_CORRECTED, NOTE,
        sentence="The photocurrent follows the logged irradiance; results refer to its mean."),
    Wording(Flag.PAIR_IN_OTHER_LIGHT, NOTE,
        sentence="A change of light between the two directions explains their gap in Pmp."),
    Wording(Flag.LAMP_SETTING, NOTE,
        sentence="The irradiance rests on the lamp's setting with a reference cell."),
    Wording(Flag.IRRADIANCE_STATED, NOTE,
        sentence="The irradiance is as stated for the lamp, and was not measured."),
    Wording(Flag.TWO_WIRE, NOTE,
        sentence="With two-wire sensing Rs includes the leads, which lower Pmp: state their resistance to remove it."),
    Wording(Flag.LEADS_CORRECTED, NOTE,
        sentence="The voltages are corrected for {leads}."),
    Wording(Flag.RESISTANCE_SERIES_AT_BOUND, NOTE,
        sentence="Rs is too low to measure, and is given as zero."),
    Wording(Flag.RESISTANCE_SHUNT_AT_BOUND, NOTE,
        sentence="Rsh is too high to measure, and is given as infinite."),
    Wording(Flag.RESISTANCE_SERIES_UNDETERMINED, NOTE,
        sentence="The data give only an upper limit for Rs."),
    Wording(Flag.RESISTANCE_SHUNT_UNDETERMINED, NOTE,
        sentence="The data give only a lower limit for Rsh."),
    Wording(Flag.SATURATION_CURRENT_UNDETERMINED, NOTE,
        sentence="The data give no lower limit for a diode's saturation current."),
    Wording(Flag.DENSITY, NOTE,
        sentence="The area is unknown, so currents, powers and resistances are for 1 cm²."),
    Wording(Flag.ISC_EXTRAPOLATED, NOTE,
        sentence="Isc is extrapolated."),
    Wording(Flag.VOC_EXTRAPOLATED, NOTE,
        sentence="Voc is extrapolated."),
)
# fmt: on
_ROWS: dict[str, Wording] = {row.flag: row for row in TABLE}
_NOTES = frozenset(row.flag for row in TABLE if row.kind == NOTE)
_LOOSE_PARAMETERS = (
    Flag.NNSVTH_UNDETERMINED,
    Flag.RESISTANCE_SERIES_UNDETERMINED,
    Flag.RESISTANCE_SHUNT_UNDETERMINED,
)
# A cause, and the flags that follow from it. Their sentences would repeat it or give the wrong advice.
_CONSEQUENCES: dict[str, tuple[Flag, ...]] = {
    Flag.LEADS_OVERSTATED: (
        Flag.NO_DIODE,
        Flag.POOR_FIT,
        Flag.RESISTANCE_SERIES_AT_BOUND,
        *_LOOSE_PARAMETERS,
    ),
    Flag.DARK_AS_DECLARED: (Flag.DARK,),
    Flag.LAMP_SETTING_STALE: (Flag.LAMP_SETTING,),
    Flag.VOC_MOVED: (Flag.FAST_SWEEP, Flag.ONE_DIRECTION),
    Flag.COMPLIANCE: (Flag.CUT_OFF,),
    Flag.MODULE_MISMATCH: (Flag.IRRADIANCE_MISMATCH, Flag.TEMPERATURE_MISMATCH),
    Flag.REAR_IRRADIANCE_UNKNOWN: (Flag.IRRADIANCE_MISMATCH,),
    Flag.STEPPED: _LOOSE_PARAMETERS,
    Flag.S_SHAPED: _LOOSE_PARAMETERS,
    Flag.TAIL_MISFIT: (Flag.POOR_FIT, *_LOOSE_PARAMETERS),
}
_EFFECTIVE_VALUES = "Rs, Rsh and the ideality are effective values, as the residuals show some structure"


@dataclass(frozen=True)
class Figures:
    """The numbers that sentences quote, as `Fit` names them. A sentence does without one that is unknown."""

    suggested_range: tuple[float, float] | None = None
    hysteresis_index: float | None = None
    lead_resistance: float = 0.0
    implied_irradiance: float | None = None
    implied_temperature: float | None = None
    disagreement: str = ""

    def phrases(self) -> dict[str, str]:
        """What stands for each name in braces."""
        phrases = {"fit_range": "up to Voc", "hysteresis": "over 2 %", "leads": "the leads' resistance"}
        if self.suggested_range is not None:
            lowest, highest = self.suggested_range
            phrases["fit_range"] = f"from {lowest:.4g} to {highest:.4g} V"
        if self.hysteresis_index is not None:
            phrases["hysteresis"] = f"{100 * abs(self.hysteresis_index):.1f} %"
        if self.lead_resistance:
            phrases["leads"] = f"{self.lead_resistance:.4g} Ω of leads"
        phrases["from_isc"] = (
            "" if self.implied_irradiance is None else f" ({self.implied_irradiance:.0f} W/m²)"
        )
        phrases["from_voc"] = (
            "" if self.implied_temperature is None else f" ({self.implied_temperature:.0f} °C)"
        )
        phrases["disagreement"] = f" ({self.disagreement})" if self.disagreement else ""
        return phrases


_NO_FIGURES = Figures()


def has_warning(flags: Iterable[str]) -> bool:
    """Whether any flag is a reason to doubt the curve or its fit."""
    return not _NOTES.issuperset(_unexplained(list(flags)))


def _unexplained(flags: Sequence[str]) -> list[str]:
    """The flags that do not merely follow from another."""
    explained = {consequence for flag in flags for consequence in _CONSEQUENCES.get(flag, ())}
    return [flag for flag in flags if flag not in explained]


def verdict(flags: Sequence[str], figures: Figures = _NO_FIGURES) -> str:
    """The flags, given gravest first, in plain words. The first sentence is the verdict, and the rest is detail."""
    return _template(tuple(flags)).format_map(figures.phrases())


@lru_cache(maxsize=256)  # a batch of fits has few different sets of flags
def _template(flags: tuple[str, ...]) -> str:
    """The sentences for these flags, with the names of `Figures.phrases` in braces."""
    rows = [_ROWS[flag] for flag in _unexplained(flags) if flag in _ROWS]
    warnings = [row.sentence for row in rows if row.kind == WARNING]
    notes = [row for row in rows if row.kind == NOTE]
    unknown = [flag.replace("_", " ") for flag in flags if flag not in _ROWS]
    if unknown:
        warnings.append(f"A later version noted {_listed(unknown)}: update labapp to read more.")

    sentences = [*warnings, *(row.sentence for row in notes)] if warnings else _without_doubt(notes)
    return " ".join(sentences)


def _without_doubt(notes: Sequence[Wording]) -> list[str]:
    """The sentences for a fit with no warning. The first takes in as many of the `notes` as it can."""
    flags = {row.flag for row in notes}
    is_dark = Flag.DARK_AS_DECLARED in flags
    ending = "".join(f"; {row.clause}" for row in notes if row.clause) + "."
    rest = [
        row
        for row in notes
        if not row.clause and row.flag not in (Flag.DARK_AS_DECLARED, Flag.SYSTEMATIC_MISFIT)
    ]
    if Flag.SYSTEMATIC_MISFIT in flags:
        opening = f"{'The dark curve fits' if is_dark else 'Pmp is sound'}, but {_EFFECTIVE_VALUES}"
        return [opening + ending, *(row.sentence for row in rest)]
    opening = "Good fit of a dark curve" if is_dark else "Good fit"
    left_out = [row.left_out for row in rest if row.left_out]
    if left_out:
        opening += f", leaving out {_listed(left_out)}"
    return [opening + ending, *(row.sentence for row in rest if not row.left_out)]


def _listed(items: Sequence[str]) -> str:
    if len(items) == 1:
        return items[0]
    return f"{', '.join(items[:-1])} and {items[-1]}"
