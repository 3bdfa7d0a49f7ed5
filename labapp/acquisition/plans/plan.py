"""The schema of a plan. A plan is data: nothing in it is evaluated."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from fitting.errors import InputError, suggestion
from labapp.acquisition.plans.steps.base import Step, Steps
from labapp.acquisition.plans.steps.each import EachStep
from labapp.acquisition.plans.times import Seconds
from labapp.core.device import Device
from labapp.core.keywords import setting_name
from labapp.core.paths import library_files
from labapp.exchange.devices.files import load_device_rows
from labapp.settings.bench import DEFAULT_BENCH, BenchSettings, load_bench
from labapp.settings.devices import WithDevices, device_named
from labapp.settings.schema import beside, find_file, read_toml
from labapp.settings.sweep import Subject

MAX_STEPS = 10_000_000


class Plan(Subject, WithDevices):
    """`retry_for` is how long a lost instrument is waited for before a step is given up."""

    bench: str = DEFAULT_BENCH
    module: str | None = None
    retry_for: Seconds = 600.0
    steps: Steps

    @model_validator(mode="after")
    def _check_that_it_ends(self) -> Self:
        for place, step, enclosing in walk(self.steps):
            has_next_round = enclosing is not None and enclosing.has_timed_rounds
            if step.fills_the_round and not has_next_round:
                raise ValueError(
                    f"{place} needs a duration, unless it fills the time in a repeat with `every`"
                )
            if step.changes_device and any(inner.step.changes_device for inner in walk(step.inner_steps)):
                raise ValueError(f"{place} holds another each, but one device is measured at a time")
        total = sum(step.steps_to_run() for step in self.steps)
        if total > MAX_STEPS:
            raise ValueError(f"it comes to {total:,} steps; the limit is {MAX_STEPS:,}")
        return self

    @property
    def goes_through_devices(self) -> bool:
        """Whether it has an `each`."""
        return any(placed.step.changes_device for placed in walk(self.steps))

    def devices_on(self, bench: BenchSettings) -> list[Device]:
        """Its own list, or else the bench's. The defaults beside that list come first, and then the other's."""
        if not self.goes_through_devices:
            return []
        if self.devices:
            return self.listed_devices(bench.device_defaults)
        return bench.listed_devices(self.device_defaults)

    def on_device(self, name: str, devices: Sequence[Device] | None = None) -> Self:
        """For just that one of `devices`, or of its usual list. A plan with no `each` is run on it whole."""
        steps = self.steps
        if not self.goes_through_devices:
            steps = [EachStep.parse({"steps": steps})]
        plan = self.model_copy(update={"steps": steps})
        listed = devices or plan.devices_on(load_bench(self.bench))
        return plan.with_devices([device_named(name, listed)])

    def with_devices(self, devices: Sequence[Device] | None) -> Self:
        """With these in place of its own list, if they are given."""
        if devices is None:
            return self
        if not self.goes_through_devices:
            raise InputError('This plan does not go through a list of devices: it has no step do = "each".')
        if not devices:
            raise InputError("The list of devices is empty.")
        return self.model_copy(update={"devices": WithDevices.parse({"devices": devices}).devices})


class PlacedStep(NamedTuple):
    """A step, its `place` in the file such as "steps[2].steps[1]", and the step that holds it."""

    place: str
    step: Step
    enclosing: Step | None


def walk(steps: Sequence[Step], enclosing: Step | None = None, place: str = "") -> Iterator[PlacedStep]:
    """Each step once, in the order of the file."""
    for number, step in enumerate(steps, 1):
        here = f"{place}steps[{number}]"
        yield PlacedStep(here, step, enclosing)
        yield from walk(step.inner_steps, step, f"{here}.")


PlanLike = Plan | Mapping[str, Any] | str | os.PathLike[str]


def load_plan(plan: PlanLike) -> Plan:
    """Read a plan, and check its keys and values.

    Parameters
    ----------
    plan : str, path, dict or Plan
        A TOML file, the name of a shipped or saved plan, or a dictionary of the same form as the file.

    Returns
    -------
    Plan
        A bench, a module or a list of devices that a plan's file names is looked for beside that file.

    Raises
    ------
    InputError
        If there is no such plan, or it has a mistake. The message names the file and the key.
    """
    if isinstance(plan, Plan):
        return plan
    if isinstance(plan, Mapping):
        return Plan.parse(_with_devices_read(plan, None))
    path = find_file("plans", plan)
    if path is None:
        raise InputError(f"There is no plan '{plan}'. {suggestion(str(plan), library_files('plans'))}")
    loaded = Plan.parse(_with_devices_read(read_toml(path), path), path).devices_beside(path)
    return loaded.model_copy(
        update={"bench": beside(path, loaded.bench), "module": beside(path, loaded.module)}
    )


def _with_devices_read(table: Mapping[str, Any], path: Path | None) -> dict[str, Any]:
    """With the rows of the file that `devices` names, if it names one. `path` is the plan's own."""
    read = dict(table)
    for key, value in table.items():
        if setting_name(key) == "devices" and isinstance(value, str | os.PathLike):
            name = os.fspath(value)
            try:
                read[key] = load_device_rows(Path((path and beside(path, name)) or name).expanduser())
            except InputError as error:
                raise InputError(f"{f'{path}: ' if path else ''}devices: {error}") from None
    return read
