"""The form that starts tracking, a steady state or a hold."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from fitting.errors import InputError
from labapp.acquisition.plans.steps.hold import HoldStep
from labapp.acquisition.plans.steps.steady import SteadyStep
from labapp.acquisition.plans.steps.sweep import SweepStep
from labapp.acquisition.plans.steps.track import TrackStep
from labapp.gui.forms import Field, Form, with_unit

if TYPE_CHECKING:
    from labapp.acquisition.session import Session

_SECONDS_PER_MINUTE = 60.0
_TASKS = {
    "track": "track the maximum",
    "tracking": "steady: by tracking",
    "asymptotic": "steady: asymptotic",
    "voc": "hold at Voc",
    "isc": "hold at Isc",
    "voltage": "hold a voltage",
}
_STEADY_DEFAULTS = SteadyStep.model_fields
_FIELDS = (
    Field(
        "task",
        "Task",
        _TASKS,
        tip="A steady state goes on until the power has settled. The asymptotic method waits for that at several "
        "voltages, and fits the maximum.",
    ),
    Field("at", with_unit("Voltage", "voltage")),
    Field("duration", "For (min)", default=5.0, tip="Stop ends it sooner, and keeps the readings."),
    Field(
        "drift",
        "Drift under (%/min)",
        default=_STEADY_DEFAULTS["drift"].default,
        tip="This counts as settled.",
    ),
    Field(
        "window",
        "Judged over (s)",
        default=_STEADY_DEFAULTS["window"].default,
        tip="At least. Noise and a slow cell lengthen it.",
    ),
    Field(
        "points",
        "Voltages",
        int,
        default=_STEADY_DEFAULTS["points"].default,
        tip="More are added if need be.",
    ),
    Field(
        "timeout", "Give up after (min)", hint="automatic", tip="The result then says that it did not settle."
    ),
    Field("interval", "Read every (s)", hint="automatic"),
    Field("scan", "Scan both ways first", bool, default=True, tip="With the settings on the Sweep page."),
)
_STEADY = ("drift", "window", "timeout", "interval", "scan")
_SHOWN = {
    "track": ("duration", "interval", "scan"),
    "tracking": _STEADY,
    "asymptotic": (*_STEADY, "points"),
    "voltage": ("at", "duration", "interval"),
}
_IN_MINUTES = ("duration", "timeout")


class HoldForm(Form):
    """Shows only the fields of the chosen task."""

    def __init__(self) -> None:
        super().__init__(_FIELDS)
        self.inputs["task"].currentIndexChanged.connect(self._follow_task)
        self._follow_task()

    def _follow_task(self) -> None:
        self.show_only(("task", *_SHOWN.get(self.text("task"), ("duration", "interval"))))

    def measurement(self, sweep: Callable[[], Mapping[str, Any]]) -> Callable[["Session"], None]:
        """What to do on the bench. `sweep` gives the keys of a sweep, in case it scans first.

        A mistake raises `InputError` now, under its field's label.
        """
        keys = self.values()
        scans = None
        if keys.pop("scan", False):
            scans = SweepStep.parse({**sweep(), "direction": "reverse-forward", "dark": False})
        step = self._step(keys)

        def measure(session: "Session") -> None:
            if scans:
                scans.sweep(session)
            if isinstance(step, SteadyStep):
                step.settle(session)
            elif isinstance(step, TrackStep):
                step.track(session, step.duration or 0.0)
            else:
                step.hold(session, step.duration or 0.0)

        return measure

    def _step(self, keys: dict[str, Any]) -> SteadyStep | TrackStep | HoldStep:
        task = keys.pop("task")
        for key in ("at", "duration"):
            if key in self.shown_keys and key not in keys:
                raise InputError(f"{self.fields[key].label} needs a number.")
        for key in keys.keys() & _IN_MINUTES:
            if not keys[key] > 0:
                raise InputError(f"{self.fields[key].label} must be above 0.")
            keys[key] *= _SECONDS_PER_MINUTE
        try:
            if task == "track":
                return TrackStep.parse(keys)
            if task in ("tracking", "asymptotic"):
                return SteadyStep.parse(keys | {"method": task})
            return HoldStep.parse({"at": task} | keys)
        except InputError as error:
            keys_named = rf"\b({'|'.join(self.fields)}):"
            raise InputError(
                re.sub(keys_named, lambda key: f"{self.fields[key[1]].label}:", str(error))
            ) from None
