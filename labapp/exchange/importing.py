"""Adds the curves of other files to a run."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from fitting.datasheet import Datasheet
from fitting.errors import InputError, suggestion
from fitting.progress import Progress
from labapp.analysis.fit import analyse
from labapp.core.keywords import only_given
from labapp.exchange.given import DESCRIBING, READING, held_remarks
from labapp.exchange.many.checking import checked
from labapp.exchange.many.folders import files_among, is_same_file
from labapp.exchange.many.logs import copy_logs
from labapp.exchange.many.outcomes import FileImport, Item, read_item
from labapp.exchange.many.sources import ImportSource
from labapp.exchange.reading import CurveFile, WithArea, snapshots_among
from labapp.exchange.table.options import ReadOptions
from labapp.settings.library import ModuleLike, load_module
from labapp.storage.run import Run, open_run
from labapp.storage.snapshot import Snapshot

log = logging.getLogger("labapp")
_SAVE_EVERY = 200  # curves
_SHARE_OF_READING = 0.3  # of an import's time
_Path = str | os.PathLike[str]


def import_files(
    paths: _Path | Sequence[_Path],
    run: Run | _Path,
    *,
    reading: ReadOptions | None = None,
    irradiance: float | None = None,
    temperature: float | None = None,
    rear_irradiance: float | None = None,
    module: ModuleLike | None = None,
    sample: str | None = None,
    operator: str | None = None,
    notes: str | None = None,
    overrides: Mapping[_Path, Mapping[str, Any]] | None = None,
    again: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[FileImport]:
    """Add to a run the curves of files and folders that it lacks, with their fits, and any holds, logs and events.

    A file that cannot be read raises nothing and does not block the rest, so look at each one's outcome.

    Parameters
    ----------
    paths : str, path or a list of them
        A folder stands for the files in it and its subfolders, but for hidden ones, locks, journals and the run.
    run : Run, str or path
        It is created if need be.
    reading : ReadOptions, optional
        How to read every file. With its `fill_gaps`, it and the values below go only where a file states none.
    irradiance, temperature, rear_irradiance : float, optional
        In place of the files', with a warning where those differ. [W/m², °C, W/m²]
    module, sample, operator, notes : optional
        Likewise. The module is as for `load_module`.
    overrides : dict, optional
        For single files, by path: keywords of `read_curves`, or those above. They replace what that file states.
    again : bool
        Add a second copy of curves that the run has.
    dry_run : bool
        Write nothing, and only tell what would happen.
    progress : callable, optional
        Called with the fraction done.

    Returns
    -------
    list of FileImport
        One for each file.

    Raises
    ------
    InputError
        If there is no file, a value is impossible, or the run cannot be opened.
    StorageError
        If the run cannot be written.
    """
    target = run.path if isinstance(run, Run) else Path(run).expanduser()
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = files_among(listed, target)
    if not files:
        raise InputError(f"There is no file to import in {', '.join(map(str, listed)) or 'an empty list'}.")
    conditions = {"irradiance": irradiance, "temperature": temperature, "rear_irradiance": rear_irradiance}
    details = {"module": module, "sample": sample, "operator": operator, "notes": notes}
    reading = reading or ReadOptions()
    common = usable_values({key: getattr(reading, key) for key in READING} | conditions | details)
    own = {
        os.path.realpath(Path(path).expanduser()): usable_values(one)
        for path, one in (overrides or {}).items()
    }
    if strays := own.keys() - {os.path.realpath(file.path) for file in files}:
        raise InputError(f"There are overrides for {min(strays)}, which is not among the files.")
    replacing, gaps = ({}, common) if reading.fill_gaps else (common, {})
    items = []
    for file in files:
        item = read_item(file, replacing | own.get(os.path.realpath(file.path), {}), gaps, target)
        items.append(replace(item, again=again))
        if progress:
            progress(_SHARE_OF_READING * len(items) / len(files))

    def while_storing(fraction: float) -> None:
        if progress:
            progress(_SHARE_OF_READING + (1 - _SHARE_OF_READING) * fraction)

    if isinstance(run, Run) and not dry_run:
        return store(run, items, while_storing)
    planned = checked_against(
        target, items, lambda _: (run if isinstance(run, Run) else open_run(run)).snapshot()
    )
    if dry_run or not any(item.adds_something for item in planned):
        return [item.report for item in planned]
    with open_run(target, "a") as opened:
        return store(opened, items, while_storing)


def usable_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """What the user gave, checked, with the choices of a format in place of its name and a module's datasheet."""
    known = dict.fromkeys([*READING, "read_as", *DESCRIBING])
    if unknown := values.keys() - known:
        raise InputError(
            f"There is no '{min(unknown)}' to give for a file. {suggestion(min(unknown), known)}"
        )
    options = ReadOptions(**{key: values[key] for key in (*READING, "read_as") if key in values})
    usable = only_given(**{key: values.get(key) for key in DESCRIBING} | asdict(options))
    if "module" in usable:
        usable["module"] = load_module(usable["module"])
    return usable


def checked_against(
    run: Path,
    items: Sequence[Item],
    look: Callable[[Path], AbstractContextManager[Snapshot]],
    progress: Progress | None = None,
) -> list[Item]:
    """The items with what is new in each, for a `run` that need not exist. `look` opens it to read."""
    if not (os.path.isfile(run) and run.stat().st_size):  # noqa: PTH113 - unlike Path.is_file, it never raises
        return checked(items, None, progress)
    with look(run) as snapshot:
        return checked(items, snapshot, progress)


def store(run: Run, items: Sequence[Item], progress: Progress | None = None) -> list[FileImport]:
    """Add what the run lacks, at this moment, of the wanted ones among some items that were just read."""
    with run.snapshot() as snapshot:
        planned = checked(items, snapshot)
    total = sum(len(item.report.new) for item in planned if item.is_wanted)
    done = 0

    def count_one() -> None:
        nonlocal done
        done += 1
        if done % _SAVE_EVERY == 0:
            run.save()
        if progress:
            progress(done / total)

    reports = [_store_file(run, item, count_one) if item.adds_something else item.report for item in planned]
    run.save()
    return reports


def _store_file(run: Run, item: Item, count_one: Callable[[], None]) -> FileImport:
    source = item.source
    assert source is not None
    numbers = []
    entries = source.with_fit_settings(item.report.new)
    while True:
        with held_remarks():  # the item has them already
            entry = next(entries, None)
        if entry is None:
            break
        curve, settings = entry
        fit = analyse(curve, **settings)
        stored = run.add_curve(curve, save=False)
        assert stored.number is not None
        run.add_fit(stored.number, fit, settings)
        numbers.append(stored.number)
        count_one()
    with source.opened() as file:
        for snapshot in snapshots_among([file]):
            copy_logs(snapshot, run, item.logs)
            with held_remarks():
                holds = list(source.restated(snapshot.each_hold(item.logs.holds)))
            for hold in holds:
                run.add_hold(hold)
    return replace(item.report, added=tuple(numbers))


def import_into(
    run: Run,
    files: Sequence[CurveFile],
    progress: Progress | None = None,
    *,
    irradiance: float | None = None,
    temperature: float | None = None,
    rear_irradiance: float | None = None,
    module: Datasheet | None = None,
    sample: str | None = None,
    operator: str | None = None,
    notes: str | None = None,
) -> list[int]:
    """As `import_files`, for files that are open. Returns the new curves' numbers in the run, and logs the rest.

    The numbers have gaps if another thread adds curves meanwhile.
    """
    if any(is_same_file(file.path, run.path) for file in files):
        raise InputError(f"{run.path} cannot be imported into itself.")
    values = only_given(irradiance=irradiance, temperature=temperature, rear_irradiance=rear_irradiance)
    values |= only_given(module=module, sample=sample, operator=operator, notes=notes)
    items = []
    for file in files:
        replacing = dict(values)
        gaps: dict[str, Any] = {}
        if isinstance(file, WithArea):
            (gaps if file.fill_gaps else replacing).update(only_given(area=file.area))
            file = file.file
        source = ImportSource(file.path, str(file.path), file.count, file, replacing, gaps)
        items.append(Item(FileImport(file.path, source.name, count=file.count), source))
    reports = store(run, items, progress)
    for report in reports:
        for sentence in filter(None, [*report.warnings, report.message]):
            log.warning("%s: %s", report.path.name, sentence)
    return [number for report in reports for number in report.added]
