"""The Measure view: what to measure, and on which bench."""

import time
from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QComboBox, QDialog, QLineEdit, QPlainTextEdit, QTabWidget, QWidget

from fitting.errors import InputError
from labapp.acquisition import events
from labapp.acquisition.plans.plan import Plan
from labapp.acquisition.plans.steps.sweep import SweepStep
from labapp.core.paths import library_files
from labapp.gui.batch.device_list import DeviceList
from labapp.gui.batch.panel import BatchPanel, in_plain_words
from labapp.gui.cell_fields import SCAN_FIELDS, in_amperes
from labapp.gui.dialogs.bench import BenchDialog
from labapp.gui.dialogs.module import ModuleDialog
from labapp.gui.forms import Field, Form, choices, with_unit
from labapp.gui.holds.form import HoldForm
from labapp.gui.marks import marked
from labapp.gui.notices import pointing_to_button
from labapp.gui.station import Asked, ChooseRun, Failed, Idle, Station
from labapp.gui.views.cell_form import CellForm
from labapp.gui.views.lamp_banner import LampBanner
from labapp.gui.views.live_panel import LivePanel
from labapp.gui.views.plan_panel import PlanPanel
from labapp.gui.widgets import Banner, button, column, combo_box, panel, row, scrolling, splitter
from labapp.presentation.holds import steady_headline
from labapp.presentation.numbers import axis_label
from labapp.settings.bench import BenchSettings, load_bench
from labapp.settings.library import load_module
from labapp.settings.sweep import Subject

_SWEEP = (
    Field("points", "Points", int, "100", default=100),
    Field(
        "direction",
        "Direction",
        {
            "reverse": "Voc to 0 V",
            "forward": "0 V to Voc",
            "both": "both ways, up first",
            "reverse-forward": "both ways, down first",
        },
        tip="Both ways shows hysteresis.",
    ),
    Field("spacing", "Spacing", {"knee": "dense at the knee", "linear": "even in voltage"}),
    Field("min_voltage", with_unit("Lowest", "voltage"), hint="short circuit"),
    Field("max_voltage", with_unit("Highest", "voltage"), hint="open circuit"),
    Field(
        "settling_time", "Settling (s)", hint="the bench's", tip="The wait at each point before it is read."
    ),
    Field(
        "scan_rate",
        "Scan rate (V/s)",
        hint="none",
        tip="Replaces the settling time, and spaces the points evenly.",
    ),
    Field(
        "mode",
        "Timing",
        {"": "automatic"} | choices("step", "list"),
        tip="A list runs on an SMU's own clock, and is faster. Automatic steps, unless the scan rate needs a list.",
    ),
    *SCAN_FIELDS,
    Field("dark", "Dark curve", bool, tip="Needs an SMU. Cover the device first."),
    Field("count", "Sweeps", int, "1", "More than one goes on through errors, as a plan does.", default=1),
    Field("every", "Every (s)", hint="at once"),
)
_SAMPLE = (
    Field("sample", "Sample", str),
    Field("operator", "Operator", str),
    Field("area", axis_label("area"), hint="the datasheet's"),
    Field(
        "spectral_mismatch",
        "Spectral M",
        hint="as set",
        tip="The spectral mismatch factor, which multiplies the irradiance.",
    ),
    Field("notes", "Notes", str),
)
_NO_MODULE = "(no datasheet)"
_QUIET_NOTICES = (
    "plan",
    "operator",
    "grid",
    "each",
    "retry",
    "instrument_back",
    "sensor_back",
    "lamp",
    "lamp_refused",
)
_MOST_LOG_LINES = 500
_LEAST_MODES_HEIGHT = 110  # pixels, so that a screen of 768 holds a cell's fields too


class MeasureView(QWidget):
    """Takes the bench, the module and a sweep or plan, starts it on the station, and logs what happens."""

    library_changed = pyqtSignal(str, arguments=["name"])

    bench_changed = pyqtSignal(arguments=[])

    def __init__(self, station: Station, banner: Banner) -> None:
        super().__init__()
        self._station = station
        self._banner = banner
        self.bench_settings: BenchSettings | None = None
        self.bench = combo_box()
        self.module = combo_box()
        self.cell = CellForm()
        self.sweep = Form(_SWEEP)
        self.sample = Form(_SAMPLE, in_a_row=True)
        self.devices = DeviceList()
        self.batch = BatchPanel(self.devices, self.bench.currentText)
        self.track = HoldForm()
        self.track_page = scrolling(column(self.track, None))
        self.plans = PlanPanel()
        self.live = LivePanel()
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setMinimumHeight(56)
        self.log.setMaximumBlockCount(_MOST_LOG_LINES)
        self.log.setPlaceholderText("Events appear here, and are stored in the run.")
        self.connect_button = button(
            "Connect", self._connect, "Switches the source off, and shows the sensors."
        )
        self.lamp = LampBanner()
        self.modes = QTabWidget()
        self.question = Banner()
        self.answer = QLineEdit()
        self.answer.setPlaceholderText("Your answer, if any")
        self._lay_out()
        self._connect_signals()

    def _lay_out(self) -> None:
        self._bench_panel = panel(
            column(
                row(self.bench, button("Set up…", self.set_up_bench), grow=self.bench),
                self.connect_button,
                self.lamp,
            ),
            "Bench",
        )
        self._module_panel = panel(
            column(
                row(self.module, button("Find…", self.find_module), grow=self.module),
                self.cell,
                row(
                    None,
                    button("Devices…", self.batch.edit_devices, "Type, paste or open a list of devices."),
                ),
            ),
            "Module",
        )
        self.modes.addTab(scrolling(column(self.sweep, None)), "Sweep")
        self.modes.addTab(self.track_page, "Track")
        self.modes.addTab(self.batch, "Batch")
        self.modes.addTab(self.plans, "Plan")
        self.modes.setMinimumHeight(_LEAST_MODES_HEIGHT)
        self._question_panel = panel(
            row(self.question, self.answer, button("Continue", self.reply), grow=self.question)
        )
        self._question_panel.hide()
        left = splitter(
            "measure-left",
            (panel(column(self._bench_panel, self._module_panel, self.modes, grow=self.modes)), 900),
            (self.log, 40),
            vertical=True,
        )
        left.setMinimumWidth(300)
        live = row(self.live, self.batch.progress, grow=self.live)
        parts = splitter(
            "measure",
            (left, 300),
            (panel(column(self._question_panel, self.sample, live, grow=live)), 1050),
        )
        parts.setStretchFactor(1, 1)
        self.setLayout(row(parts))

    def _connect_signals(self) -> None:
        self.answer.returnPressed.connect(self.reply)
        self.bench.activated.connect(lambda: self.choose_bench(self.bench.currentText()))
        self.module.activated.connect(lambda: self.choose_module(self.module.currentText()))
        self.cell.edited.connect(self._follow_cell)
        lamps = self.cell.inputs["irradiance"], self.batch.form.inputs["irradiance"]
        for one, other in (lamps, lamps[::-1]):  # there is only one lamp
            one.textChanged.connect(partial(_copy_text, other))
        self.devices.changed.connect(self._offer_devices)
        self.modes.currentChanged.connect(self._change_mode)
        self._station.happened.connect(self._take)

    @property
    def _is_plan_mode(self) -> bool:
        return self.modes.currentWidget() is self.plans

    @property
    def _is_batch_mode(self) -> bool:
        return self.modes.currentWidget() is self.batch

    def choose_bench(self, name: str, module: str | None = None) -> None:
        """A simulated bench is connected at once; a real one only on request."""
        _offer(self.bench, list(library_files("benches")), name)
        settings = self._use_bench(name)
        self._station.connect_to(settings if settings and settings.simulation else None)
        usual_module = settings.module if settings else None
        self.choose_module(module or usual_module or _NO_MODULE)

    def choose_module(self, name: str) -> None:
        _offer(self.module, [*library_files("modules"), _NO_MODULE], name)
        self.cell.follow_module(has_datasheet=name != _NO_MODULE)
        try:
            self.live.expect(None if name == _NO_MODULE else load_module(name))
        except InputError as error:
            self.live.expect(None)
            self._banner.warn(str(error))

    def follow_library(self, changed: str) -> None:
        """Take up a module that was added, edited or deleted. A measurement under way keeps its datasheet."""
        name = self.module.currentText()
        if name.partition(":")[0] == changed and changed not in library_files("modules"):
            name = _NO_MODULE
        if self._station.busy:
            _offer(self.module, [*library_files("modules"), _NO_MODULE], name)
        else:
            self.choose_module(name)

    def set_up_bench(self) -> BenchDialog:
        dialog = BenchDialog(self, self._station, self.bench.currentText())
        dialog.saved.connect(self._use_saved_bench)
        dialog.show()
        return dialog

    def find_module(self) -> ModuleDialog:
        dialog = ModuleDialog(self)
        dialog.library_changed.connect(self.follow_library)
        dialog.library_changed.connect(self.library_changed)
        dialog.chosen.connect(self._use_found_module)
        dialog.show()
        return dialog

    def set_lamp(self) -> QDialog | None:
        from labapp.gui.dialogs.lamp import LampDialog  # slow to import

        bench = self._use_bench(self.bench.currentText())
        if bench is None:
            return None
        dialog = LampDialog(self, self._station, bench)
        dialog.setting_changed.connect(self.lamp.refresh)
        dialog.show()
        return dialog

    def find_mismatch(self) -> QDialog:
        from labapp.gui.dialogs.mismatch import MismatchDialog  # slow to import

        dialog = MismatchDialog(self)
        dialog.chosen.connect(lambda factor: self.sample.set("spectral_mismatch", round(factor, 5)))
        dialog.show()
        return dialog

    def start(self, choose_run: ChooseRun) -> None:
        self._banner.say()
        try:
            if self._is_plan_mode:
                self._start_plan(choose_run)
            elif self._is_batch_mode:
                self._start_batch(choose_run)
            elif self.modes.currentWidget() is self.track_page:
                self._start_hold(choose_run)
            else:
                self._start_sweep(choose_run)
        except InputError as error:
            self._banner.warn(str(error))

    def reply(self) -> None:
        self._station.answer(self.answer.text())
        self.answer.clear()
        self._question_panel.hide()

    def _start_plan(self, choose_run: ChooseRun) -> None:
        plan = self.plans.load()
        if plan is None:
            return
        bench = self._use_bench(plan.bench)
        if bench is None:
            return
        _offer(self.bench, list(library_files("benches")), plan.bench)
        self.choose_module(plan.module or bench.module or _NO_MODULE)
        self._station.run_plan(bench, choose_run, plan, resume=self.plans.resume.isChecked())

    def _start_batch(self, choose_run: ChooseRun) -> None:
        bench = self._use_bench(self.bench.currentText())
        if bench is not None and not self._station.busy:
            plan = self.batch.plan(bench, self.sample.values())
            self.batch.begin(plan)
            self._station.run_plan(bench, choose_run, plan, resume=self.batch.resume.isChecked())

    def _chosen_bench(self) -> tuple[BenchSettings | None, str | None]:
        """The bench to measure on, if its file is sound, and the name of the device's datasheet."""
        module = None if self.module.currentText() == _NO_MODULE else self.module.currentText()
        bench = self._use_bench(self.bench.currentText())
        if bench is None:
            return None, None
        if module is None and not bench.simulation:
            bench = bench.model_copy(update={"module": None})
        if self.cell.device and module == bench.module:
            module = None  # the usual one, which a device with its own range does not get
        return bench, module

    def _start_hold(self, choose_run: ChooseRun) -> None:
        def scan_keys() -> dict[str, object]:
            keys = in_amperes(self.sweep.values())
            return {key: value for key, value in keys.items() if key not in ("count", "every")}

        measure = self.track.measurement(scan_keys)
        sample = self.sample.values() | self.cell.keys()
        Subject.parse(sample)
        bench, module = self._chosen_bench()
        if bench is not None:
            self._station.in_session(
                bench, choose_run, module, sample, measure, self.cell.device, is_long=True
            )

    def _start_sweep(self, choose_run: ChooseRun) -> None:
        step = in_amperes(self.sweep.values())
        sample = self.sample.values() | self.cell.keys()
        schedule = {"count": step.pop("count", 1), "every": step.pop("every", 0.0)}
        # Parsed only to raise any mistake here, before the bench is touched.
        SweepStep.parse(step)
        Subject.parse(sample)
        bench, module = self._chosen_bench()
        if bench is None:
            return
        if schedule["count"] == 1:
            self._station.sweep(bench, choose_run, module, sample, step, self.cell.device)
        else:
            steps = [{"do": "repeat", **schedule, "steps": [{"do": "sweep", **step}]}]
            self._station.run_plan(
                bench,
                choose_run,
                Plan.parse({"module": module, **sample, "steps": steps}),
                device=self.cell.device,
            )
            self.live.mean.begin()

    def _use_bench(self, name: str) -> BenchSettings | None:
        before = self.bench_settings
        try:
            self.bench_settings = load_bench(name)
        except InputError as error:
            self.bench_settings = None
            self._banner.warn(str(error))
        if self.bench_settings != before:
            for chart in self.live.charts.values():
                chart.forget()
        self.live.show_charts(self.bench_settings.sensors if self.bench_settings else ())
        self.lamp.follow(self.bench_settings)
        self.devices.follow(self.bench_settings)
        self.bench_changed.emit()
        self._update_controls()
        return self.bench_settings

    def _offer_devices(self) -> None:
        self.cell.follow_bench(self.bench_settings, self.devices.parse()[0])

    def _use_saved_bench(self, name: str) -> None:
        """The chosen module stays, unless the bench's usual one was changed."""
        if not self._station.busy:
            before = self.bench_settings
            usual = load_bench(name).module
            is_changed = usual is not None and (before is None or usual != before.module)
            self.choose_bench(name, usual if is_changed else self.module.currentText())

    def _use_found_module(self, name: str) -> None:
        if not self._station.busy:
            self.choose_module(name)

    def _connect(self) -> None:
        self._banner.say()
        self._station.connect_to(self._use_bench(self.bench.currentText()))

    def _follow_cell(self) -> None:
        """Its range is also that of its sweeps, so it is asked for once. A device's own area cannot be overruled."""
        device = self.cell.device
        measured = self.devices.parse()[0] if self._is_batch_mode else [device] if device else []
        has_own_area = bool(measured) and all(one.area for one in measured)
        self.sample.show_only([key for key in self.sample.fields if key != "area" or not has_own_area])
        area_hint = "for the efficiency" if self.cell.asks_for_range else "the datasheet's"
        has_some_areas = any(one.area for one in measured)
        self.sample.inputs["area"].setPlaceholderText("where not listed" if has_some_areas else area_hint)
        for key in ("min_voltage", "max_voltage"):
            end = getattr(device, key, None)
            hint = self.sweep.fields[key].hint if end is None else f"{end:g}, the device's"
            self.sweep.inputs[key].setPlaceholderText(hint)
        hidden = ("min_voltage", "max_voltage") if self.cell.asks_for_range else ()
        self.sweep.show_only([key for key in self.sweep.fields if key not in hidden])

    def _change_mode(self) -> None:
        if not self._station.busy and self._is_plan_mode:
            self.plans.load()
        self._follow_cell()
        self._update_controls()

    def _take(self, happenings: list[object]) -> None:
        self.live.take(happenings)
        is_of_batch = self.batch.is_running
        self.batch.take(happenings)
        for event in happenings:
            if isinstance(event, events.StepStarted):
                self.plans.follow(event)
            elif isinstance(event, events.DeviceStarted):
                self.plans.follow_device(event)
            elif isinstance(event, events.DeviceFinished):
                self.plans.follow_device(None)
            elif isinstance(event, events.ContactChecked):
                self.note(event.contact.sentence)
            elif isinstance(event, Asked):
                self.question.warn(event.message)
                self._question_panel.show()
            elif isinstance(event, Idle):
                self._question_panel.hide()
                self.live.abandon()
                self.live.mean.end()
                self.lamp.refresh()
            elif isinstance(event, events.CurveFinished):
                name = marked(f"curve {event.curve.number}", event.curve.is_simulated)
                ending = "." if event.curve.complete else ", incomplete."
                self.note(f"Saved {name}{ending}")
            elif isinstance(event, events.SteadyStateFound):
                self.note(steady_headline(event.result))
            elif isinstance(event, Failed) or (
                isinstance(event, events.Notice) and event.kind not in _QUIET_NOTICES
            ):
                self._warn(pointing_to_button(in_plain_words(event.text) if is_of_batch else event.text))
            elif isinstance(event, events.Notice):
                self.note(event.text)
                if event.kind == "plan" and self._is_plan_mode:
                    self.plans.message.say(event.text)
        self._update_controls()

    def _update_controls(self) -> None:
        busy = self._station.busy
        for control in (self._bench_panel, self.track, self.sweep):
            control.setEnabled(not busy)
        for control in (self._module_panel, self.sample):  # a plan has its own
            control.setEnabled(not busy and not self._is_plan_mode)
        self._module_panel.setVisible(not self._is_batch_mode)
        self.cell.setVisible(not self._is_plan_mode)
        self.batch.progress.setVisible(self._is_batch_mode or self.batch.is_running)
        self.batch.lock(busy)
        self.plans.lock(busy)
        self.connect_button.setVisible(
            self._station.bench is None
            and self.bench_settings is not None
            and not self.bench_settings.simulation
        )

    def _warn(self, text: str) -> None:
        if text != self._banner.text():  # a warning that repeats is logged once
            self.note(text)
        self._banner.warn(text)

    def note(self, text: str) -> None:
        """Add a line to the list of events."""
        self.log.appendPlainText(f"{time.strftime('%H:%M:%S')}  {text}")


def _copy_text(entry: QLineEdit, text: str) -> None:
    if entry.text() != text:  # setting the same would move its cursor
        entry.setText(text)


def _offer(combo: QComboBox, names: list[str], chosen: str) -> None:
    combo.clear()
    combo.addItems(names if chosen in names else [chosen, *names])
    combo.setCurrentText(chosen)
