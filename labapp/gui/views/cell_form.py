"""What a single cell needs in place of a datasheet and sensors, and the settings of its scan."""

from typing import Any

from fitting.errors import InputError
from labapp.core.device import Device
from labapp.gui.forms import Field, Form, with_unit
from labapp.settings.bench import BenchSettings

_AMPERES_PER_MILLIAMPERE = 1e-3
_OWN_RANGE = ("min_voltage", "max_voltage", "current_limit")
_CELL = (
    Field("device", "Device", {}, tip="One of the list of devices, which has its area, range and polarity."),
    Field(
        "min_voltage", with_unit("Lowest", "voltage"), hint="short circuit", tip="Nothing drives it lower."
    ),
    Field(
        "max_voltage",
        with_unit("Highest", "voltage"),
        hint="a little past Voc",
        tip="Where its sweeps end. Nothing drives it higher.",
    ),
    Field(
        "current_limit", "Current limit (mA)", hint="well over Isc", tip="The most that may flow either way."
    ),
    Field(
        "polarity",
        "Polarity",
        {"normal": "normal: plus on HI", "inverted": "inverted: minus on HI"},
        tip="An SMU measures an inverted cell without swapping its leads.",
    ),
    Field(
        "irradiance",
        with_unit("Lamp", "irradiance"),
        hint="1 sun is 1000",
        tip="The lamp's irradiance as you state it, for the efficiency. A setting of the lamp takes precedence.",
    ),
)
SCAN_FIELDS = (
    Field(
        "pre_bias_time",
        "Soak (s)",
        hint="none",
        tip="How long the device is held just before each scan, with no switch-off in between.",
    ),
    Field(
        "pre_bias",
        with_unit("Soak at", "voltage"),
        hint="open circuit",
        tip="The pre-bias.",
        words=("voc", "Voc"),
    ),
    Field(
        "stop_current",
        "Stop at (mA)",
        hint="none",
        tip="A scan goes no further past Voc than to where the device takes this current.",
    ),
)
"""For a form of a sweep's settings, whose values then go through `in_amperes`."""


def in_amperes(values: dict[str, Any]) -> dict[str, Any]:
    """A form's values, with the currents that are typed in mA as the engine takes them."""
    converted = dict(values)
    for key, label in (("current_limit", "The current limit"), ("stop_current", "The current to stop at")):
        if key in values:
            if not values[key] > 0:
                raise InputError(f"{label} must be above 0 mA.")
            converted[key] = values[key] * _AMPERES_PER_MILLIAMPERE
    return converted


class CellForm(Form):
    """Asks only for what the bench, its list of devices and the datasheet do not say."""

    def __init__(self) -> None:
        super().__init__(_CELL)
        self._bench: BenchSettings | None = None
        self._devices: list[Device] = []
        self._has_datasheet = True
        self.inputs["device"].activated.connect(self._show_relevant)
        self._show_relevant()

    def follow_bench(self, bench: BenchSettings | None, devices: list[Device]) -> None:
        """Offer these `devices`. One is chosen unasked only if the bench has a switch, or a list of its own."""
        is_other_bench = bench != self._bench
        self._bench = bench
        if devices != self._devices or is_other_bench:
            before = "" if is_other_bench else self.text("device")
            self._devices = devices
            choice = self.inputs["device"]
            choice.clear()
            for device in devices:
                choice.addItem(
                    f"{device.name} ({device.group})" if device.group else device.name, device.name
                )
            if bench and not bench.switch:
                choice.addItem("another", "")
            if any(device.name == before for device in devices):
                self.set("device", before)
            elif not (bench and bench.devices):
                self.set("device", "")
        usual = bench.lamp.irradiance if bench and bench.lamp else None
        self.inputs["irradiance"].setPlaceholderText(f"{usual:g}, the bench's" if usual else "1 sun is 1000")
        self._show_relevant()

    def follow_module(self, *, has_datasheet: bool) -> None:
        self._has_datasheet = has_datasheet
        self._show_relevant()

    @property
    def device(self) -> Device | None:
        """The one that is chosen from the list."""
        name = self.inputs["device"].currentData()
        return next((device for device in self._devices if device.name == name), None)

    @property
    def asks_for_range(self) -> bool:
        return "max_voltage" in self.shown_keys

    def keys(self) -> dict[str, Any]:
        """Its values as the keywords of a `Session`, or the keys of a plan."""
        values = in_amperes(self.values())
        values.pop("device", None)
        limits = self._bench.limits if self._bench else None
        if self.asks_for_range and limits and self.device is None:
            lacks_voltage = "max_voltage" not in values and limits.voltage is None
            if lacks_voltage or ("current_limit" not in values and limits.current is None):
                raise InputError(
                    "With no datasheet, fill in the cell's highest voltage and its current limit."
                )
        return values

    def _show_relevant(self) -> None:
        device = self.device
        shown = ["device"] if self._devices else []
        is_described = device is not None and bool(
            device.module or (device.max_voltage and device.current_limit)
        )
        if not (self._has_datasheet or is_described):
            shown += _OWN_RANGE
        if device is None:
            shown.append("polarity")
        if self._bench and "irradiance" not in self._bench.sensors:
            shown.append("irradiance")
        self.show_only(shown)
        self.edited.emit()
