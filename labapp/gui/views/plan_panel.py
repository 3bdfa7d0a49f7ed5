"""Loads, checks and follows a plan."""

from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QListWidget, QWidget

from fitting.errors import InputError
from labapp.acquisition.events import DeviceStarted, StepStarted
from labapp.acquisition.plans.plan import Plan, load_plan, walk
from labapp.acquisition.plans.steps.base import Step
from labapp.core.paths import library_files
from labapp.gui.jobs import Job
from labapp.gui.widgets import (
    Banner,
    PlainLabel,
    button,
    choose_files,
    column,
    combo_box,
    present,
    row,
    tooltip,
)
from labapp.presentation.sentences import forecast_sentence, step_sentence


class PlanPanel(QWidget):
    """Lets the user choose and check a plan, lists its steps, and marks the one under way."""

    def __init__(self) -> None:
        super().__init__()
        self.plan: Plan | None = None
        self.choice = combo_box({name: name for name in library_files("plans")})
        self.message = Banner()
        self.setup = PlainLabel(wrap=True)
        self.steps = QListWidget()
        self.steps.setWordWrap(True)
        self.resume = QCheckBox("Resume where this run left off")
        self.check_button = button(
            "Check", self.check, "Checks the plan against its bench. Nothing is switched on."
        )
        self._open = button("Open…", self._choose)
        self._steps: list[Step] = []
        self._on_device = ""
        self.checking = Job(self, self.message.warn)
        self.setLayout(
            column(
                row(self.choice, self._open, grow=self.choice),
                self.setup,
                self.steps,
                self.resume,
                self.check_button,
                self.message,
                grow=self.steps,
            )
        )
        self.choice.setToolTip(tooltip("Start runs this plan, on the bench and module that the plan names."))
        self.choice.activated.connect(lambda: self.load())

    def open(self, path: Path) -> None:
        self.choice.insertItem(0, path.name, str(path))
        self.choice.setCurrentIndex(0)
        self.load()

    def load(self) -> Plan | None:
        """Read the file afresh."""
        self.steps.clear()
        self.setup.clear()
        self._on_device = ""
        self.message.say()
        try:
            self.plan = load_plan(self.choice.currentData())
        except InputError as error:
            self.plan = None
            self.message.warn(str(error))
            return None
        self.setup.setText(
            f"On bench {Path(self.plan.bench).stem}, with {self.plan.module or 'its own module'}."
        )
        self._steps = [step for _, step, _ in walk(self.plan.steps)]
        for place, step, _ in walk(self.plan.steps):
            keys = step.model_dump(exclude_unset=True, exclude={"do", "steps"})
            indent = "    " * place.count(".")
            details = step_sentence(keys)
            self.steps.addItem(f"{indent}{step.do}: {details}" if details else f"{indent}{step.do}")
        return self.plan

    def check(self) -> None:
        from labapp.acquisition.plans.preflight import check_plan

        plan = self.load()
        if plan is None:
            return

        def verdict(_: object) -> str:
            forecast = check_plan(plan)
            duration = forecast_sentence(forecast.curves, forecast.seconds)
            return " ".join(["The plan can run.", duration, *forecast.notes])

        self.checking.submit(verdict, self.message.say)

    def follow_device(self, event: DeviceStarted | None) -> None:
        """None once a device's turn is over."""
        self._on_device = f" on {event.device.name}, {event.number} of {event.count}" if event else ""

    def follow(self, event: StepStarted) -> None:
        for index, step in enumerate(self._steps):
            if step is event.step:
                self.steps.setCurrentItem(present(self.steps.item(index)))
                rounds = "".join(f", round {number + 1}" for number in event.rounds)
                self.message.say(f"Now: {step.do}{self._on_device}{rounds}.")

    def lock(self, busy: bool) -> None:
        for control in (self.choice, self._open, self.resume, self.check_button):
            control.setEnabled(not busy)

    def _choose(self) -> None:
        choose_files(self, "Open a plan", Path.cwd(), "Plans (*.toml)", lambda paths: self.open(paths[0]))
