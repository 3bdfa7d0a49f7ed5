"""What lists say of each hold of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from labapp.analysis.scans import scans_by_specimen
from labapp.analysis.steady_state import SteadyState, seeks_steady_state, steady_state
from labapp.core.hold import Hold
from labapp.storage.snapshot import Snapshot


@dataclass(frozen=True, kw_only=True)
class ListedHold:
    """A hold without its arrays. `time` [s since 1970] is its start, and `method` that of a "steady" step, or "".

    `voltage` [V], `current` [A], `power` [W], `efficiency`, `irradiance` [W/m²] and `temperature` [°C] are those of
    its last reading, or NaN. The rest is as in the `Hold`.
    """

    number: int | None
    at: str
    method: str
    device: str
    substrate: str
    group: str
    sample: str
    area: float | None
    time: float
    duration: float
    points: int
    outcome: str
    voltage: float
    current: float
    power: float
    efficiency: float
    irradiance: float
    temperature: float
    simulated: bool
    steady_state: SteadyState | None


def listed(hold: Hold, result: SteadyState | None = None) -> ListedHold:
    """`result` is its steady state, if it sought one."""
    last_values = ("voltage", "current", "power", "efficiency", "irradiance", "temperature")
    return ListedHold(
        number=hold.number,
        at=hold.at,
        method=hold.method,
        device=hold.device,
        substrate=hold.substrate,
        group=hold.group,
        sample=hold.sample,
        area=hold.area,
        time=hold.started,
        duration=hold.duration,
        points=hold.points,
        outcome=hold.outcome,
        simulated=hold.is_simulated,
        steady_state=result,
        **{name: float(getattr(hold, name)[-1]) for name in last_values},
    )


def holds_with_results(
    snapshot: Snapshot, numbers: Sequence[int] | None = None
) -> Iterator[tuple[Hold, ListedHold]]:
    """Those with these `numbers`, by default all, one at a time."""
    scans = cache(lambda: scans_by_specimen(snapshot))
    for hold in snapshot.each_hold(numbers):
        result = steady_state(hold, scans().get(hold.specimen, ())) if seeks_steady_state(hold) else None
        yield hold, listed(hold, result)


def list_holds(snapshot: Snapshot, known: Sequence[ListedHold] = ()) -> list[ListedHold]:
    """All of a run's. Those `known` from an earlier look at it are read again only if they may have changed."""
    kept = {one.number: one for one in known if one.outcome != "unfinished" and not one.method}
    numbers = range(1, snapshot.hold_count + 1)
    fresh = holds_with_results(snapshot, [number for number in numbers if number not in kept])
    kept |= {one.number: one for _, one in fresh}
    return [kept[number] for number in numbers]
