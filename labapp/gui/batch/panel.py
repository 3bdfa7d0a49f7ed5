"""The form for a batch: it makes a plan of its fields and the list of devices, with no file."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QDialog, QWidget

from fitting.errors import InputError
from labapp.acquisition import events
from labapp.acquisition.plans.plan import Plan
from labapp.gui.batch.device_list import DeviceList
from labapp.gui.batch.progress import BatchProgress
from labapp.gui.batch.recipe import FIELDS, batch_steps, relevant_keys
from labapp.gui.cell_fields import lamp_hint
from labapp.gui.forms import Form
from labapp.gui.jobs import Job
from labapp.gui.station import Idle
from labapp.gui.widgets import Banner, PlainLabel, button, column, present, row, scrolling, tooltip
from labapp.presentation.numbers import counted
from labapp.presentation.sentences import forecast_sentence
from labapp.settings.bench import BenchSettings

_PLACE_IN_PLAN = re.compile(r"(?:steps\[\d+\]\.?)+(?:(?P<key>\w*): ?)?")
_ADVICE_FOR_TERMINAL = " `labapp info` lists the events."


def in_plain_words(text: str) -> str:
    """A message about a plan, for a user who has filled in a form and has never seen that plan."""
    text = _PLACE_IN_PLAN.sub(lambda found: "The batch" if found["key"] is None else "", text)
    return text.replace(_ADVICE_FOR_TERMINAL, "").replace(
        "other steps, so this plan", "other settings, so this batch"
    )


class BatchPanel(QWidget):
    """Its `progress` is a widget of its own, to be placed beside the plot."""

    def __init__(self, devices: DeviceList, bench_name: Callable[[], str]) -> None:
        super().__init__()
        self._devices = devices
        self._bench_name = bench_name
        self.is_running = False
        self._has_finished = False
        self.progress = BatchProgress()
        self.form = Form(FIELDS)
        for key in ("direction", "then"):  # so that the form fits beside a scroll bar
            self.form.inputs[key].setMinimumContentsLength(10)
        self.listed = PlainLabel()
        self.edit_button = button("Devices…", self.edit_devices, "Type, paste or open the list of devices.")
        self.resume = QCheckBox("Resume")
        self.resume.setToolTip(
            tooltip("Start goes on at the device that this batch had reached in this run.")
        )
        self.check_button = button("Check", self.check, "Tells how long it takes. Nothing is switched on.")
        self.message = Banner()
        self.checking = Job(self, lambda text: self.message.warn(in_plain_words(text)))
        fields = scrolling(column(self.form, None))
        self.setLayout(
            column(
                row(self.listed, self.edit_button, grow=self.listed),
                fields,
                row(self.resume, None, self.check_button),
                self.message,
                grow=fields,
            )
        )
        self.form.edited.connect(self._follow_change)
        devices.changed.connect(self._follow_change)
        self._follow_change()

    def restore(self, remembered: Mapping[str, Any]) -> None:
        """What its form's `as_typed` gave."""
        self.form.fill(remembered)
        self._follow_change()

    def edit_devices(self) -> QDialog:
        from labapp.gui.batch.device_dialog import DeviceDialog  # slow to import

        window = present(self.window())
        shown = [dialog for dialog in window.findChildren(DeviceDialog) if dialog.isVisible()]
        dialog = shown[0] if shown else DeviceDialog(window, self._devices)
        dialog.show()
        dialog.raise_()
        return dialog

    def plan(self, bench: BenchSettings, sample: Mapping[str, Any]) -> Plan:
        """Raises `InputError` for a mistake in the form or the list."""
        values = self.form.values()
        keys = {"bench": self._bench_name(), "devices": self._devices.devices(), **sample}
        if "irradiance" in values:
            keys["irradiance"] = values["irradiance"]
        try:
            plan = Plan.parse(keys | {"steps": batch_steps(values, bench)})
        except InputError as error:
            raise InputError(in_plain_words(str(error))) from None
        self._require_ranges(plan, bench)
        return plan

    def begin(self, plan: Plan) -> None:
        """Call this as it is started."""
        self.is_running = True
        self._has_finished = False
        self.message.say()
        self.progress.begin(plan.listed_devices(), keep=self.resume.isChecked())

    def check(self) -> None:
        from labapp.acquisition.plans.preflight import check_plan

        if self._devices.bench is None:
            return
        try:
            plan = self.plan(self._devices.bench, {})
        except InputError as error:
            self.message.warn(str(error))
            return

        def verdict(_: object) -> str:
            forecast = check_plan(plan)
            return " ".join([forecast_sentence(forecast.curves, forecast.seconds), *forecast.notes])

        self.checking.submit(verdict, self.message.say)

    def take(self, happenings: Sequence[object]) -> None:
        if not self.is_running:
            return
        self.progress.take(happenings)
        for event in happenings:
            if isinstance(event, events.Notice) and event.kind == "plan" and "finished" in event.text:
                self._has_finished = True
            elif isinstance(event, Idle):
                self._end()

    def lock(self, busy: bool) -> None:
        for control in (self.form, self.resume, self.check_button):
            control.setEnabled(not busy)

    def _end(self) -> None:
        self.is_running = False
        can_resume = self.progress.has_begun and not self._has_finished
        self.resume.setChecked(can_resume)
        if can_resume:
            self.message.say("Start goes on where it stopped. To begin anew, untick Resume.")
        elif self._has_finished:
            self.message.say("The batch is finished. Its results are in Summary.")

    def _require_ranges(self, plan: Plan, bench: BenchSettings) -> None:
        for device in plan.listed_devices():
            voltage = device.max_voltage or bench.limits.voltage
            has_usual_sheet = bench.module and not device.max_voltage
            if not (
                device.module
                or has_usual_sheet
                or (voltage and (device.current_limit or bench.limits.current))
            ):
                raise InputError(
                    f"{device.name} needs a datasheet, or a highest voltage and a current limit. "
                    "Press Devices… to fill them in."
                )

    def _follow_change(self) -> None:
        bench = self._devices.bench
        self.form.show_only(relevant_keys(self.form.as_typed(), bench))
        self.form.inputs["irradiance"].setPlaceholderText(lamp_hint(bench))
        devices, problems = self._devices.parse()
        self.listed.setText("The list has a mistake" if problems else counted(len(devices), "device"))
        if not self.is_running:
            self.resume.setChecked(False)
            self.message.say()
            self.progress.begin(devices, keep=True)
