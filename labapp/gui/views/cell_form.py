"""What a single cell needs in place of a datasheet and sensors."""

from typing import Any

from fitting.errors import InputError
from labapp.core.device import Device
from labapp.gui.cell_fields import LAMP, in_amperes, lamp_hint
from labapp.gui.forms import Field, Form, with_unit
from labapp.settings.bench import BenchSettings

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
    LAMP,
)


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
        """Offer these `devices`. One is chosen unasked only if the bench has a switch, or a list of its own.

        A chosen device that has left the list stays chosen, so that no other is measured in its place.
        """
        is_other_bench = bench != self._bench
        self._bench = bench
        if devices != self._devices or is_other_bench:
            before = "" if is_other_bench else self.inputs["device"].currentData()
            self._devices = devices
            choice = self.inputs["device"]
            choice.clear()
            for device in devices:
                choice.addItem(
                    f"{device.name} ({device.group})" if device.group else device.name, device.name
                )
            if bench and not bench.switch:
                choice.addItem("another", "")
            if before:
                if choice.findData(before) < 0:
                    choice.addItem(f"{before} (not in the list)", before)
                self.set("device", before)
            elif not (bench and bench.devices):
                self.set("device", "")
        self.inputs["irradiance"].setPlaceholderText(lamp_hint(bench))
        self._show_relevant()

    def remembered(self) -> dict[str, Any]:
        """For `fill`. The device is left out, as another may be connected by then."""
        return {key: text for key, text in self.as_typed().items() if key != "device"}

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
        name = values.pop("device", None)
        if name and self.device is None:
            raise InputError(
                f"{name} is no longer in the list of devices, or its row has a mistake. "
                "Choose another, or press Devices…"
            )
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
        shown = ["device"] if self._devices or self.inputs["device"].currentData() else []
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
