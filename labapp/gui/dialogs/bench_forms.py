"""The fields of the bench set-up dialog, and which of them apply."""

from collections.abc import Mapping
from typing import Any, get_args

from labapp.gui.forms import Field, Form, choices, with_unit
from labapp.presentation.numbers import axis_label, unit_of
from labapp.settings import sensor

ADDRESS = Field(
    "address",
    "Address",
    {},
    "COM3, or an IP address",
    "A serial port, a host name or IP address, prologix:COM3:24, or a VISA address such as GPIB0::24::INSTR.",
    editable=True,
)
BAUD = Field("baud_rate", "Baud rate", int, "serial ports only; or auto", words=("auto",))
GENERAL = (
    Field("name", "Name", str, "of your bench"),
    Field(
        "module", "Usual module", str, "none", "A name in the library. The Measure view can choose another."
    ),
    Field(
        "spectral_mismatch",
        "Spectral mismatch M",
        hint="none",
        tip="It multiplies the irradiance of every curve.",
    ),
    Field(
        "irradiance",
        with_unit("Lamp", "irradiance"),
        hint="none; 1 sun is 1000",
        tip="As you state it, for the efficiency. A sensor or a setting of the lamp takes precedence.",
    ),
    Field(
        "simulated",
        "Simulate it",
        bool,
        tip="Stands in for these instruments, to try the set-up with no hardware.",
    ),
)
_LIMIT_LABELS = {
    "voltage": axis_label("voltage"),
    "current": axis_label("current"),
    "power": with_unit("Power", "pmp"),
    "temperature": axis_label("temperature"),
}
LIMITS = tuple(
    Field(
        key,
        label,
        hint="no limit of yours",
        tip="Nothing is switched on beyond it. A cell's own limits hold too, if they are tighter.",
    )
    for key, label in _LIMIT_LABELS.items()
)
_SOURCE_TIMING_AND_WIRING = (
    Field("settling_time", "Settling (s)", hint="the driver's"),
    Field(
        "update_interval",
        "New reading every (s)",
        hint="loads only; learnt",
        tip="How often a load renews its reading. The first-contact check measures it.",
    ),
    Field("nplc", "Integration (PLC)", hint="1", tip="In power-line cycles."),
    Field(
        "four_wire",
        "Four-wire sensing",
        bool,
        tip="Needs the sense leads connected at the device.",
        default=True,
    ),
    Field(
        "lead_resistance",
        "Lead resistance (Ω)",
        hint="two-wire only",
        tip="Both leads together. Fits take it out.",
    ),
)
RATING = (
    Field("voltage", with_unit("Rated voltage", "voltage"), hint="from its datasheet"),
    Field("current", with_unit("Rated current", "current"), hint="at that voltage"),
    Field("power", with_unit("Rated power", "pmp"), hint="that it may sink"),
)
_CALIBRATION = (
    Field("channel", "Scanner channel", int, "none"),
    Field("unit", "Modbus unit", int, "1"),
    Field("parity", "Parity", {"": "the sensor's default"} | choices("none", "even", "odd")),
    Field(
        "sensitivity",
        f"µV per {unit_of('irradiance')}",
        tip="The sensitivity on the calibration certificate.",
    ),
    Field("shunt", "Shunt (Ω)"),
    Field("calibration_current", with_unit("Current at STC", "current")),
    Field("temperature_coefficient", "Coefficient (%/K)", hint="none"),
    Field("type", "Type", choices("K", "J", "T", "E", "N")),
    Field("cold_junction", with_unit("Cold junction", "temperature"), hint="the meter's"),
    Field("resistance", "At 25 °C (Ω)"),
    Field("beta", "B (K)"),
    Field("value", "Value"),
    Field("query", "Query", str),
    Field("scale", "Scale", hint="1"),
    Field("offset", "Offset", hint="0"),
    Field("driver", "Driver", str),
    Field("response_time", "Response time (s)", hint="typical", tip="To 95 % of a step."),
    Field(
        "back_of_module",
        "Cell above back (K)",
        hint="none",
        tip="For a sensor on the back sheet: how much warmer the cells are at 1000 W/m², typically 3.",
    ),
    Field("interval", "Read every (s)", hint="0.5"),
)


def model_choices(drivers: Mapping[str, Any]) -> dict[str, str]:
    """Every model that one of the catalogue's drivers serves."""
    models = []
    for driver in drivers.values():
        models.extend(driver.MODELS)
    return choices(*models)


def source_form(models: dict[str, str]) -> Form:
    model = Field(
        "model", "Model", models, "whatever answers", "The driver follows from the model.", editable=True
    )
    return Form([model, ADDRESS, BAUD, *_SOURCE_TIMING_AND_WIRING])


def unlisted_form(drivers: Mapping[str, Any]) -> Form:
    """The driver and the rating of a source whose model no driver lists."""
    tip = "The driver of the listed models that this one is related to."
    return Form([Field("driver", "Driver", choices(*drivers), "by its model", tip, editable=True), *RATING])


def sensor_form(quantity: str, meters: dict[str, str]) -> Form:
    kind = Field("kind", "Kind", {"": "none"} | choices(*_sensor_kinds(quantity)))
    meter = Field("model", "Meter", meters, "whatever answers", editable=True)
    return Form([kind, meter, ADDRESS, BAUD, *_CALIBRATION])


def _sensor_kinds(quantity: str) -> list[str]:
    """The kinds of sensor that can measure the quantity."""
    only_measures = {
        kind: "irradiance" for kind in sensor.MODBUS_KINDS if kind != "si-rs485"
    }  # that gives both
    only_measures |= sensor.METER_KINDS
    return [kind for kind in get_args(sensor.Kind) if only_measures.get(kind, quantity) == quantity]


def relevant_keys(quantity: str, kind: str) -> set[str]:
    """The fields of a sensor's form that apply to its kind."""
    keys = {"kind", *sensor.REQUIRED.get(kind, ()), *sensor.OPTIONAL.get(kind, ())}
    if kind not in ("", "fixed"):
        keys |= {"address", "baud_rate", "interval"}
        keys.add("response_time" if quantity == "irradiance" else "back_of_module")
    if kind in sensor.METER_KINDS:
        keys |= {"model", "channel"}
    elif kind in sensor.MODBUS_KINDS:
        keys.add("parity")
    return keys


def merged(before: Mapping[str, Any], form: Form) -> dict[str, Any]:
    """The form's values, and those of `before` that it does not show."""
    not_shown = {key: value for key, value in before.items() if key not in form.shown_keys}
    return not_shown | form.values()
