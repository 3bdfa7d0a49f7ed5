"""Where a plan has got to, kept in the run's table of steps so that it can be resumed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from fitting.errors import InputError
from labapp.acquisition.plans.batch import Batch
from labapp.acquisition.plans.plan import Plan
from labapp.acquisition.plans.steps.base import Step
from labapp.core.device import Device
from labapp.core.json_values import plain
from labapp.storage.continuation import continuation_warning
from labapp.storage.run import Run

FINISHED = "[]"
"""The stored position of a plan that ran to its end."""

_CLOCK_SLACK = 2.0  # s by which a bench's time stamps may lag the system's clock


@dataclass(frozen=True)
class Round:
    """A repeat under way: its index among its steps, its round from 0, and when it `started` [s since 1970].

    An each under way has a round for each device, and keeps the names of those it has `chosen`.
    """

    step_index: int
    number: int
    started: float
    chosen: tuple[str, ...] | None = None


def stored_position(rounds: Sequence[Round], step_index: int) -> str:
    """JSON: [index, round, started] for each repeat under way, outermost first, and last [the step's index].

    An each has the names of its devices as a fourth item, if it does not take the whole list in order.
    """
    levels = [
        [level.step_index, level.number, level.started, *([level.chosen] if level.chosen else [])]
        for level in rounds
    ]
    return json.dumps([*levels, [step_index]], separators=(",", ":"))


@dataclass(frozen=True)
class Bookmark:
    """The step last begun.

    Attributes
    ----------
    rounds : tuple of Round
        The repeats around it, outermost first.
    step_index : int
        Its index among the steps of the innermost.
    time : float
        When it began. [s since 1970]
    curves : int
        The complete curves taken since.
    batch_started : float or None
        When the plan first began, if it has devices. [s since 1970]
    finished : bool
        The plan ran to its end, so the rest means nothing.
    """

    rounds: tuple[Round, ...] = ()
    step_index: int = 0
    time: float = 0.0
    curves: int = 0
    batch_started: float | None = None
    finished: bool = False

    @property
    def outermost_index(self) -> int:
        """The index of the outermost step on the way to the bookmarked one."""
        return self.rounds[0].step_index if self.rounds else self.step_index

    def is_at_end_of(self, steps: Sequence[Step]) -> bool:
        """Whether it is at the last of these, and that has all its curves."""
        return not self.rounds and self.step_index == len(steps) - 1 and steps[-1].is_done_after(self.curves)

    def preparation_among(self, steps: Sequence[Step]) -> int | None:
        """The index to go back to among a device's steps; None to resume at the bookmark.

        A soak or a hold is undone once the device is disconnected, so it is begun again. A repeat keeps its rounds.
        """
        if self.rounds:
            return None
        begun = steps[: self.step_index + 1]
        return next((index for index, step in enumerate(begun) if not step.starts_over_on_resume), None)

    def one_level_in(self) -> Self:
        """The same bookmark, as seen from inside the outermost repeat."""
        return replace(self, rounds=self.rounds[1:])


def plan_document(plan: Plan, batch: Batch) -> dict[str, Any]:
    """What is stored with each bookmark."""
    document: dict[str, Any] = plain(plan.model_dump(exclude={"devices", "device_defaults"}))
    if batch.devices:
        document["batch"] = {"devices": plain(batch.devices), "started": batch.started}
    return document


def find_bookmark(run: Run, plan: Plan, devices: Sequence[Device]) -> Bookmark | None:
    """None if no plan was begun in `run`. Raises `InputError` if the last one had other steps or devices."""
    if warning := continuation_warning(run.path):
        raise InputError(f"{warning} Resume the plan in that file.")
    with run.snapshot() as snapshot:
        last_row = snapshot.table("steps", slice(-1, None))
        last = {name: column[0] for name, column in last_row.items() if column.size}
        if not last:
            return None
        stored = snapshot.setup(last["setup"])["plan"]
        later = snapshot.table("curves", slice(last["next_curve"] - 1, None), ["outcome", "time"])
    if not _are_the_same(stored["steps"], plan.steps):
        raise InputError(f"{run.path} was last used with other steps, so this plan cannot be resumed in it.")
    batch = stored.get("batch", {})
    if change := _change_of_list(batch.get("devices", []), devices):
        raise InputError(
            f"{run.path} was last used with another list of devices: {change}. It cannot be resumed."
        )
    levels = json.loads(last["position"])
    if not levels:
        return Bookmark(finished=True)
    is_its_own = later["time"] >= last["time"] - _CLOCK_SLACK  # and not an old curve, imported meanwhile
    return Bookmark(
        rounds=tuple(
            Round(int(index), int(number), started, *map(tuple, chosen))
            for index, number, started, *chosen in levels[:-1]
        ),
        step_index=int(levels[-1][0]),
        time=last["time"],
        curves=int((is_its_own & (later["outcome"] == "complete")).sum()),
        batch_started=batch.get("started"),
    )


def _are_the_same(stored: Sequence[Mapping[str, Any]], steps: Sequence[Step]) -> bool:
    """A key that an earlier release did not have makes no difference while it is at its default."""
    if len(stored) != len(steps):
        return False
    for keys, step in zip(stored, steps, strict=True):
        now = plain(step.model_dump(exclude={"steps"}))
        compared = (keys.keys() | step.model_dump(exclude_defaults=True).keys()) - {"steps"}
        if any(keys.get(key) != now.get(key) for key in compared):
            return False
        if not _are_the_same(keys.get("steps", ()), step.inner_steps):
            return False
    return True


def _change_of_list(stored: Sequence[Mapping[str, Any]], devices: Sequence[Device]) -> str:
    """The first difference, in words. A datasheet's file may have been reached by another path."""
    if len(stored) != len(devices):
        return f"it had {len(stored)}, and this one has {len(devices)}"
    for before, now in zip(stored, plain(devices), strict=True):
        for key, value in before.items():
            is_same_file = key == "module" and Path(value or "").name == Path(now[key] or "").name
            if now.get(key) != value and not is_same_file:
                old, new = ("blank" if one in (None, "") else one for one in (value, now.get(key)))
                return f"the {key.replace('_', ' ')} of {before['name']} was {old}, and is now {new}"
    return ""
