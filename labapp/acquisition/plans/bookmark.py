"""Where a plan has got to, kept in the run's table of steps so that it can be resumed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from fitting.errors import InputError
from labapp.storage.continuation import continuation_warning
from labapp.storage.run import Run

FINISHED = "[]"
"""The stored position of a plan that ran to its end."""

_CLOCK_SLACK = 2.0  # s by which a bench's time stamps may lag the system's clock


@dataclass(frozen=True)
class Round:
    """A repeat under way: its index among its steps, its round from 0, and when it `started` [s since 1970]."""

    step_index: int
    number: int
    started: float


def stored_position(rounds: Sequence[Round], step_index: int) -> str:
    """JSON: [index, round, started] for each repeat under way, outermost first, and last [the step's index]."""
    levels = [[level.step_index, level.number, level.started] for level in rounds]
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
    finished : bool
        The plan ran to its end, so the rest means nothing.
    """

    rounds: tuple[Round, ...] = ()
    step_index: int = 0
    time: float = 0.0
    curves: int = 0
    finished: bool = False

    @property
    def outermost_index(self) -> int:
        """The index of the outermost step on the way to the bookmarked one."""
        return self.rounds[0].step_index if self.rounds else self.step_index

    def one_level_in(self) -> Self:
        """The same bookmark, as seen from inside the outermost repeat."""
        return replace(self, rounds=self.rounds[1:])


def _stated(steps: Any) -> Any:
    """Without the keys that are unset, which the release that began the run may not have had."""
    if isinstance(steps, Mapping):
        return {key: _stated(value) for key, value in steps.items() if value is not None}
    return [_stated(step) for step in steps] if isinstance(steps, list) else steps


def find_bookmark(run: Run, plan_document: Mapping[str, Any]) -> Bookmark | None:
    """None if no plan was begun in `run`. Raises `InputError` if the last one had other steps."""
    if warning := continuation_warning(run.path):
        raise InputError(f"{warning} Resume the plan in that file.")
    with run.snapshot() as snapshot:
        last_row = snapshot.table("steps", slice(-1, None))
        last = {name: column[0] for name, column in last_row.items() if column.size}
        if not last:
            return None
        if _stated(snapshot.setup(last["setup"])["plan"]["steps"]) != _stated(plan_document["steps"]):
            raise InputError(
                f"{run.path} was last used with other steps, so this plan cannot be resumed in it."
            )
        later = snapshot.table("curves", slice(last["next_curve"] - 1, None), ["outcome", "time"])
    levels = json.loads(last["position"])
    if not levels:
        return Bookmark(finished=True)
    is_its_own = later["time"] >= last["time"] - _CLOCK_SLACK  # and not an old curve, imported meanwhile
    return Bookmark(
        rounds=tuple(Round(int(index), int(number), started) for index, number, started in levels[:-1]),
        step_index=int(levels[-1][0]),
        time=last["time"],
        curves=int((is_its_own & (later["outcome"] == "complete")).sum()),
    )
