"""The holds of runs and exported datasets: what they show, and their export."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

from fitting.errors import InputError
from fitting.progress import Progress
from labapp.analysis.stability import Reference, Stability, stabilities_of
from labapp.analysis.steady_state import SteadyState, steady_states_of
from labapp.core.selection import Selection, parse_spans
from labapp.exchange.atomic import drafts
from labapp.exchange.entries import Sources, listed
from labapp.exchange.formats.hold_tables import HoldEntry, hold_entries
from labapp.exchange.formats.spreadsheets import write_holds_csv, write_holds_xlsx
from labapp.exchange.reading import Source, open_curves
from labapp.storage.snapshot import Snapshot


@contextmanager
def snapshot_of(source: Source) -> Iterator[Snapshot]:
    """Refuses another program's file, which has neither holds nor stored fits."""
    with open_curves(source) as file:
        if not isinstance(file, Snapshot):
            raise InputError(f"{file.path} is no run or HDF5 export. Import it into a run first.")
        yield file


def steady_states(source: Source) -> list[SteadyState]:
    """Work out the result of each "steady" step from its stored readings.

    Parameters
    ----------
    source : Run, str or path
        A run, or its HDF5 export.

    Returns
    -------
    list of SteadyState
        In the order measured, those that did not settle too.
    """
    with snapshot_of(source) as snapshot:
        return steady_states_of(snapshot)


def stability(
    source: Source,
    *,
    reference: Reference = "initial",
    burn_in: float = 0.0,
    only: str | Sequence[str] | None = None,
) -> list[Stability]:
    """Follow each device's power over time, and find T95 and T80.

    Tracking, steady states, holds at a voltage and each direction of scan are kept apart. A logged irradiance is
    divided out, and readings in under 40 % of the strong light are left out, as is the first minute of each hold.

    Parameters
    ----------
    source : Run, str or path
        A run, or its HDF5 export.
    reference : {"initial", "peak"}, default "initial"
        What is 100 %: the smoothed power at the start, or at its highest, as after light soaking.
    burn_in : float, default 0
        Take the smoothed power at this time as 100 %. T80 is then Ts80. Times still count from the start. [s]
    only : str or sequence of str, optional
        Names of devices, substrates, groups or samples, such as "b,c" or "A*".

    Returns
    -------
    list of Stability
        One for each device and kind of measurement that has power at three or more times, or was lost.

    Raises
    ------
    InputError
        If the file is no run, a keyword has an impossible value, or a name chooses nothing.
    """
    with snapshot_of(source) as snapshot:
        return stabilities_of(snapshot, reference, burn_in, only)


def export_holds(
    sources: Sources,
    output: str | os.PathLike[str],
    *,
    holds: str | int | Sequence[int] | None = None,
    only: str | Sequence[str] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[Path]:
    """Write the readings of holds, and a row for each hold with its result, whole or not at all.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, or their HDF5 exports.
    output : str or path
        A .xlsx has a sheet for each table, and more if the readings need them. A .csv has the readings, with
        NAME-summary.csv beside it.
    holds : str, int or sequence of int, optional
        The holds' numbers in each file, from 1, or text such as "1,4,10-20". By default, all.
    only : str or sequence of str, optional
        Names of devices, substrates, groups or samples, such as "b,c" or "A*".
    since, until : str or datetime, optional
        Only holds that began from this time on, and before that one. A time is local unless it names a zone.
    overwrite : bool
        Replace files that exist.
    progress : callable, optional
        Called with the fraction done. Returning True cancels.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If no hold is chosen, the ending is another, an output exists, or `progress` cancels.
    StorageError
        If an output cannot be written.
    """
    target = Path(output)
    if target.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"Holds alone are written as .csv or .xlsx, not as {target.name}.")
    selection = Selection(since=since, until=until, only=only)
    with ExitStack() as stack:
        runs = [stack.enter_context(snapshot_of(source)) for source in listed(sources)]
        numbers = _numbers(holds, max((run.hold_count for run in runs), default=0))
        is_csv = target.suffix.lower() == ".csv"
        return write_holds(
            runs, target, selection, numbers, is_csv=is_csv, overwrite=overwrite, progress=progress
        )


def _numbers(holds: str | int | Sequence[int] | None, count: int) -> Sequence[int] | None:
    if holds is None or holds == "all" or not count:
        return None
    if not isinstance(holds, str):
        return [holds] if isinstance(holds, int) else holds
    try:
        spans = parse_spans(holds, count)
    except InputError:
        raise InputError(
            f"Choose among holds 1 to {count}, as in 1,4,10-20, or all; not '{holds}'."
        ) from None
    return [number for first, last in spans for number in range(first, last + 1)]


def write_holds(
    runs: Sequence[Snapshot],
    target: Path,
    selection: Selection,
    numbers: Sequence[int] | None = None,
    *,
    is_csv: bool,
    overwrite: bool,
    progress: Progress | None,
) -> list[Path]:
    """As `export_holds`, from runs that are open."""
    total = sum(run.hold_count if numbers is None else len(numbers) for run in runs)
    met: set[str] = set()

    def chosen() -> Iterator[HoldEntry]:
        done = 0
        for done, entry in enumerate(hold_entries(runs, selection, numbers), 1):
            met.update(selection.names_met_by(entry.hold.specimen))
            yield entry
            if progress and progress(done / total):
                raise InputError("Cancelled.")
        if not done:
            raise InputError("No hold is among those chosen." if total else "There are no holds.")
        selection.require_names_met(met)

    targets = [target, target.with_name(f"{target.stem}-summary{target.suffix}")] if is_csv else [target]
    with drafts(targets, overwrite=overwrite) as paths:
        if is_csv:
            write_holds_csv(chosen(), *paths)
        else:
            write_holds_xlsx(chosen(), *paths)
    return targets
