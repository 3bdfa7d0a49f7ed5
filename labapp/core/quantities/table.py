"""The table of quantities: the one place that gives each its unit, label, explanation and stored type.

Run files, exports, tables, axes and tooltips all read it. To store something new, give `Curve` or `Fit` an
attribute and add one row of the same name here, with `since` one above the newest format version. Older runs then
gain the column when they are next opened for writing.
"""

from collections.abc import Collection
from dataclasses import replace

from labapp.core.quantities.row import (
    BITS,
    COUNT,
    CURVES,
    FITS,
    HOLDS,
    POINTS,
    SIGN,
    SUMMARY,
    TEXT,
    TIMESTAMP,
    YES_NO,
    Quantity,
)


def _text(name: str, explanation: str, kept_in: Collection[str]) -> Quantity:
    return Quantity(name, name.capitalize(), "", explanation, kept_in, TEXT)


def _interval_ends(*quantities: Quantity) -> list[Quantity]:
    """The rows NAME_low and NAME_high for each."""
    return [
        replace(
            quantity,
            name=f"{quantity.name}_{end}",
            label=f"{quantity.label}, {end}",
            explanation=f"The {end} end of the 95 % interval of the model's {quantity.label}.",
        )
        for quantity in quantities
        for end in ("low", "high")
    ]


_READING = (POINTS, HOLDS)
_RESULT = (FITS, SUMMARY)

# fmt: off
_PMP = Quantity("pmp", "Pmp", "W", "Maximum power, from the measured points.", _RESULT)
_PARAMETERS = (
    Quantity("photocurrent", "IL", "A",
             "Photocurrent: what the light generates. It follows irradiance, soiling and area.", _RESULT),
    Quantity("saturation_current", "I0", "A",
             "Saturation current of the diode. More recombination raises it and lowers Voc.", _RESULT, digits=3),
    Quantity("resistance_series", "Rs", "Ω",
             "Series resistance of contacts, ribbons and leads. It flattens the curve near Voc.", _RESULT),
    Quantity("resistance_shunt", "Rsh", "Ω",
             "Shunt resistance: leakage around the junction. A low one tilts the curve near Isc.", _RESULT),
    Quantity("nNsVth", "nNsVth", "V",
             "Ideality × cells in series × thermal voltage. It sets how round the knee is.", _RESULT),
)
_SECOND_DIODE = (
    Quantity("saturation_current_2", "I02", "A",
             "Saturation current of the second diode: recombination in the junction and at edges. It lowers FF.",
             _RESULT, digits=3, since=3),
    Quantity("nNsVth_2", "nNsVth2", "V",
             "Ideality × cells in series × thermal voltage, of the second diode.", _RESULT, since=3),
)

TABLE = (
    # Which curve it is
    Quantity("curve", "Curve", "", "The curve's number, from 1.", _RESULT, COUNT),
    _text("name", "The curve's name.", (CURVES, SUMMARY)),
    _text("source", "The file that the curve came from, and its number there.", (SUMMARY,)),
    _text("sample", "What was measured.", (SUMMARY,)),
    _text("operator", "Who measured it.", (SUMMARY,)),
    _text("module", "The name of its datasheet.", (SUMMARY,)),
    _text("notes", "Anything else worth keeping.", (SUMMARY,)),
    Quantity("time", "Time", TIMESTAMP, "When it was measured.", (*_READING, CURVES, SUMMARY)),
    _text("direction", "Forward runs towards Voc, and reverse away from it.", (CURVES, SUMMARY)),
    _text("outcome", "Whether the sweep is complete, stopped, ended by an error, or unfinished.", (CURVES, SUMMARY)),
    Quantity("dark", "Dark", "", "Whether it was measured with no light.", (CURVES,), YES_NO),
    Quantity("points", "Points", "", "How many points the curve has.", (SUMMARY,), COUNT),

    # What the fit made of it
    _text("status", "Whether the fit is ok, is of a dark curve, or failed.", _RESULT),
    _text("flags", "The names of the fit's warnings and remarks.", _RESULT),
    _text("message", "The flags, in words.", (SUMMARY,)),
    _text("simulated", "Whether it came from the simulator.", (SUMMARY,)),

    # Readings
    Quantity("setpoint", "Setpoint", "V", "The voltage that the source was set to.", _READING),
    Quantity("voltage", "Voltage", "V", "The voltage measured at the device.", _READING),
    Quantity("current", "Current", "A", "The current measured. What the device generates is positive.", _READING),
    Quantity("status", "Status", "", "What the source said of a reading, as bits.", _READING, BITS),
    Quantity("irradiance", "Irradiance", "W/m²", "Irradiance in the plane of the device.",
             (*_READING, *_RESULT), shown_as="decimal"),
    Quantity("temperature", "Temperature", "°C", "Temperature of the cells.",
             (*_READING, *_RESULT), shown_as="decimal"),
    _text("at", "Where the device was held: voc, isc, mpp, near mpp or a voltage.", (HOLDS,)),
    Quantity("started", "Started", TIMESTAMP, "When the hold began, which tells it from the others.",
             (HOLDS,), since=4),
    Quantity("ending", "Ending", "",
             "On a hold's last reading: 1 complete, 2 stopped, 3 error, 4 timeout, 5 unknown. Otherwise 0.",
             (HOLDS,), SIGN, since=4),

    # Key points
    Quantity("isc", "Isc", "A", "Short-circuit current, at 0 V.", _RESULT),
    Quantity("voc", "Voc", "V", "Open-circuit voltage, at no current.", _RESULT),
    Quantity("imp", "Imp", "A", "Current at maximum power.", _RESULT),
    Quantity("vmp", "Vmp", "V", "Voltage at maximum power.", _RESULT),
    _PMP,
    Quantity("ff", "FF", "", "Fill factor: Pmp over Isc × Voc.", _RESULT, shown_as="percent"),
    Quantity("area", "Area", "cm²", "The area of the device.", _RESULT, shown_as="decimal"),
    Quantity("jsc", "Jsc", "A/cm²", "Isc for each cm² of area.", (SUMMARY,)),
    Quantity("efficiency", "Efficiency", "", "Pmp over the light that falls on the area.",
             (SUMMARY,), shown_as="percent"),
    Quantity("hysteresis_index", "Hysteresis", "", "(Pmp reverse - Pmp forward) / Pmp reverse.",
             _RESULT, shown_as="percent", since=3),

    # The model
    *_PARAMETERS,
    *_interval_ends(*_PARAMETERS, _PMP),
    Quantity("ideality", "n", "",
             "Ideality factor of one cell, usually 1 to 2. It needs the cell count and the temperature.", _RESULT),
    Quantity("rmse", "RMSE", "A", "Root mean square of model minus measured current.", _RESULT, digits=3),
    Quantity("rmse_implicit", "RMSE (implicit)", "A",
             "Root mean square of the diode equation's residual at the measured current.", (FITS,), digits=3),
    Quantity("mae", "MAE", "A", "Mean size of model minus measured current.", digits=3),
    Quantity("cells", "Cells", "", "Cells in series.", (FITS,)),
    Quantity("voltage_sign", "Voltage sign", "", "-1 if the fit turned the voltage round.", (FITS,), SIGN),
    Quantity("current_sign", "Current sign", "", "-1 if the fit turned the current round.", (FITS,), SIGN),

    # Added after the first format
    Quantity("scan_rate", "Scan rate", "V/s", "The rate reached, from the first setpoint to the last.",
             (CURVES, SUMMARY), since=2),
    Quantity("suggested_range_low", "Suggested range from", "V",
             "Start of a voltage range that the model fits well, where the whole curve's fit is poor.",
             (FITS,), since=3),
    Quantity("suggested_range_high", "Suggested range to", "V", "End of that range.", (FITS,), since=3),
    Quantity("model_name", "Model", "", "The model that was fitted: single-diode or two-diode.",
             _RESULT, TEXT, since=3),
    *_SECOND_DIODE,
    *_interval_ends(*_SECOND_DIODE),
    Quantity("ideality_2", "n2", "", "Ideality factor of the second diode in one cell, usually 2.", _RESULT, since=3),
    Quantity("second_diode_p", "Second diode, p", "",
             "The chance that noise alone would let a second diode improve the fit this much.",
             _RESULT, digits=2, since=3),
    Quantity("steady_voc", "Steady Voc", "V", "Voc, read at rest just before the sweep.", (CURVES, SUMMARY), since=3),
    Quantity("lead_resistance", "Lead resistance", "Ω", "The resistance of the leads that the fit took out.",
             _RESULT, since=3),
    Quantity("rear_irradiance", "Rear irradiance", "W/m²", "Mean irradiance on the rear of the device.",
             (CURVES, *_RESULT), shown_as="decimal", since=3),
    Quantity("spectral_mismatch", "M", "", "The spectral mismatch factor that the fit's irradiance includes.",
             _RESULT, since=3),
    Quantity("implied_irradiance", "G from Isc", "W/m²",
             "The irradiance at which a healthy specimen gives this Isc, as a check on the sensor.",
             _RESULT, shown_as="decimal", since=3),
    Quantity("implied_temperature", "T from Voc", "°C",
             "The cell temperature at which a healthy specimen gives this Voc, as a check on the sensor.",
             _RESULT, shown_as="decimal", since=3),
    Quantity("disagreement", "Disagreement", "", "The results that differ from those of the curve's file.",
             (FITS,), TEXT, since=4),
    Quantity("device", "Device", "", "The cell, pixel or module that was connected.",
             (CURVES, SUMMARY), TEXT, since=4),
    Quantity("substrate", "Substrate", "", "What the device shares with its neighbouring pixels.",
             (CURVES, SUMMARY), TEXT, since=4),
    Quantity("group", "Group", "", "The batch or recipe that statistics count the device in.",
             (CURVES, SUMMARY), TEXT, since=4),
)
# fmt: on
