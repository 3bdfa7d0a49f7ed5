"""`labapp fit`."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

from typer import Option

from fitting.errors import InputError
from labapp.analysis.workers import AllCores
from labapp.cli.groups import READING, with_groups
from labapp.cli.options import Cells, Curves, Files, Group, Irradiance, Json, Temperature
from labapp.errors import StorageError

if TYPE_CHECKING:
    from fitting.curvefit.result import Fit
    from labapp.core.curve import Curve
    from labapp.exchange.given import UserValues
    from labapp.exchange.reading import CurveFile
    from labapp.storage.run import Run

_LARGE_RUN = 200  # curves
_WORTH_WORKERS = 4_000_000  # bytes; about a second of fitting
_STATED = ("area", "irradiance", "temperature")  # the settings that a file may state too
_Source: TypeAlias = "Path | CurveFile"  # a file that was named, or an open one of a folder
_Fitted = tuple["Curve | None", "Fit"]  # a large file's curves are not kept, as its uncertainties take time


@with_groups(READING)
def fit(
    files: Files,
    cells: Cells = None,
    temperature: Temperature = None,
    irradiance: Irradiance = None,
    curves: Curves = None,
    hold: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Hold a parameter, as in resistance_series=0.3.")
    ] = None,
    voltage_range: Annotated[
        tuple[float, float] | None, Option("--range", metavar="LOW HIGH", help="Fit only these voltages.")
    ] = None,
    robust: Annotated[bool, Option("--robust", help="Use a robust loss and leave out outliers.")] = False,
    weighted: Annotated[
        bool, Option("--weighted", help="Weight points by the noise in the residuals.")
    ] = False,
    voltage_noise: Annotated[
        float | None, Option(metavar="V", help="Known voltage noise, for the weights.")
    ] = None,
    current_noise: Annotated[
        float | None, Option(metavar="A", help="Known current noise, for the weights.")
    ] = None,
    implicit: Annotated[
        bool, Option("--implicit", help="Minimise the residual that most papers report.")
    ] = False,
    dark: Annotated[
        bool, Option("--dark", help="Hold the photocurrent at 0 and fit on a log scale.")
    ] = False,
    no_drift: Annotated[bool, Option("--no-drift", help="Ignore irradiance drift within a sweep.")] = False,
    lead_resistance: Annotated[
        float | None,
        Option(metavar="OHMS", help="Take out two-wire leads of this resistance, both together."),
    ] = None,
    keep_all: Annotated[
        bool, Option("--keep-all", help="Leave out no point that merely looks wrong, such as a glitch.")
    ] = False,
    model: Annotated[
        str | None, Option(metavar="NAME", help="single-diode or two-diode.  [default: single-diode]")
    ] = None,
    free_ideality: Annotated[
        bool, Option("--free-ideality", help="Fit the two diodes' idealities; otherwise they are 1 and 2.")
    ] = False,
    bound: Annotated[
        list[str] | None,
        Option(metavar="NAME=LOW:HIGH", help="Bound a parameter, as in resistance_series=0:0.5."),
    ] = None,
    pool: Annotated[bool, Option("--pool", help="Make one fit to all the curves.")] = False,
    mean: Annotated[
        bool, Option("--mean", help="Give the mean of repeated sweeps, as measured and at STC.")
    ] = False,
    budget: Annotated[
        bool, Option("--budget", help="Add the uncertainty budget of Pmp, however many the curves.")
    ] = False,
    refit: Annotated[bool, Option("--refit", help="In a large run, do not reuse its stored fits.")] = False,
    store: Annotated[
        bool | None, Option("--store/--no-store", help="Keep the fits in the run.  [default: if large]")
    ] = None,
    json: Json = False,
    **groups: Group,
) -> None:
    """Fit one diode, or two, to every curve in the files."""
    settings = {  # arguments of `analyse`; None leaves one to the file or the default
        "cells": cells,
        "temperature": temperature,
        "irradiance": irradiance,
        "area": groups["reading"]["area"],
        "hold": dict(map(_parse_hold, hold)) if hold else None,
        "voltage_range": voltage_range,
        "robust": robust or None,
        "weighted": weighted or None,
        "voltage_noise": voltage_noise,
        "current_noise": current_noise,
        "implicit": implicit or None,
        "dark": dark or None,
        "lead_resistance": lead_resistance,
        "drift": False if no_drift else None,
        "keep_all": keep_all or None,
        "model": model,
        "free_ideality": free_ideality or None,
        "bounds": dict(map(_parse_bound, bound)) if bound else None,
    }
    reading = groups["reading"]
    if mean and pool:
        raise InputError("Give only one of --pool, which fits all the points together, and --mean.")
    fitted: list[_Fitted] = []
    with ExitStack() as stack:
        # Started before anything heavy is imported, so that the workers get ready meanwhile.
        is_heavy = not pool and any(file.is_file() and file.stat().st_size > _WORTH_WORKERS for file in files)
        workers = None
        if is_heavy:
            workers = stack.enter_context(AllCores())

        sources = _with_folders_opened(files, reading, stack)
        if pool:
            fitted.append(_fit_pooled(sources, curves, reading, settings))
        else:
            for source in sources:
                fitted += _fit_file(
                    source,
                    curves,
                    reading,
                    settings,
                    workers,
                    store=store,
                    refit=refit,
                    needs_curves=mean or budget,
                )
    if mean:
        _print_mean(fitted, json=json, budget=budget)
    else:
        _print_each(fitted, json=json, budget=budget)


def _print_each(fitted: list[_Fitted], *, json: bool, budget: bool) -> None:
    from labapp.analysis.uncertainty import fit_record, uncertainty
    from labapp.cli import budgets, results, terminal
    from labapp.core.encodings import printable

    if any(curve is None for curve, _ in fitted):
        terminal.say(f"From {_LARGE_RUN} curves on, a file's uncertainties are given only with --budget.")
    found = [(fit, uncertainty(curve, fit) if curve else None) for curve, fit in fitted]
    if json:
        with terminal.json_list() as add:
            for fit, one in found:
                add(fit_record(fit, one))
        return
    results.print_fits(found)
    for fit, one in found:
        if budget and one:
            budgets.print_budget(one, printable(f"of {fit.title}, as measured"))
            print()


def _print_mean(fitted: list[_Fitted], *, json: bool, budget: bool) -> None:
    from labapp.analysis.repeats import mean_of_sweeps
    from labapp.cli import budgets, terminal

    repeats = mean_of_sweeps([curve for curve, _ in fitted if curve], fits=[fit for _, fit in fitted])
    if json:
        terminal.print_json(repeats)
    else:
        budgets.print_repeats(repeats, in_full=budget)


def _with_folders_opened(files: list[Path], reading: Group, stack: ExitStack) -> list[_Source]:
    from labapp.exchange.many.opening import open_folder
    from labapp.exchange.table.options import ReadOptions

    sources: list[_Source] = []
    for file in files:
        sources += open_folder(file, ReadOptions(**reading), stack) if file.is_dir() else [file]
    return sources


def _path_of(source: _Source) -> Path:
    return source if isinstance(source, Path) else source.path


def _read(source: _Source, curves: str | None, reading: Group) -> list["Curve"]:
    from labapp.core.selection import Selection
    from labapp.exchange.reading import read_curves

    read = read_curves(source, **reading) if isinstance(source, Path) else list(source.curves())
    return Selection(curves).numbered(read)


def _fit_pooled(files: list[_Source], curves: str | None, reading: Group, settings: Group) -> _Fitted:
    from labapp.analysis.fit import analyse_pooled
    from labapp.exchange.given import UserValues, with_values

    pooled = []
    conditions = {key: settings[key] for key in ("irradiance", "temperature")}
    for file in files:
        given = UserValues(_path_of(file).name, conditions, fill_gaps=reading["fill_gaps"])
        for curve in _read(file, curves, reading):
            applying = given.for_curve(curve)
            pooled.append(with_values(curve, applying) if reading["fill_gaps"] else curve)
    if reading["fill_gaps"]:  # each curve has its own by now
        settings = settings | dict.fromkeys(_STATED)
    return pooled[0], analyse_pooled(pooled, **settings)


def _fit_file(
    source: _Source,
    curves: str | None,
    reading: Group,
    settings: Group,
    workers: Executor | None,
    *,
    store: bool | None,
    refit: bool,
    needs_curves: bool,
) -> Iterator[_Fitted]:
    """Fit the chosen curves of one file. A large run reuses and stores its fits, unless told otherwise."""
    from labapp.analysis.batch import fit_run
    from labapp.analysis.fit import analyse
    from labapp.cli import terminal
    from labapp.core.selection import Selection
    from labapp.exchange.given import UserValues
    from labapp.storage.layout import is_run
    from labapp.storage.run import open_run

    file = _path_of(source)
    given = UserValues(file.name, settings, fill_gaps=reading["fill_gaps"])
    if not is_run(file):
        read = _read(source, curves, reading)
        for curve in read:
            one = analyse(curve, **given.for_curve(curve))
            yield (curve if needs_curves or len(read) < _LARGE_RUN else None), one
        return
    run = open_run(file)
    numbers = Selection(curves).numbers(len(run))
    is_large = len(numbers) >= _LARGE_RUN
    if store or (store is None and is_large):
        try:
            run = open_run(file, "a")
        except (InputError, StorageError) as reason:
            if store:
                raise
            terminal.say(f"The fits are not stored. {reason}")
    with run, terminal.fraction_bar(f"fitting {file.name}") as progress:
        try:
            stretches: list[tuple[Group, Sequence[int]]] = [(settings, numbers)]
            if any(settings[key] is not None for key in _STATED):
                stretches = _stretches_alike(run, numbers, given)
            fits = chain.from_iterable(
                fit_run(run, workers, curves=some, progress=progress, refit=refit or not is_large, **theirs)
                for theirs, some in stretches
            )
            if is_large and not needs_curves:
                yield from ((None, fit) for fit in fits)
            else:
                finished = list(fits)
                with run.snapshot() as snapshot:
                    yield from zip(snapshot.curves(numbers), finished, strict=True)
        except KeyboardInterrupt:
            if run.writable:
                terminal.say("The fits so far are stored. Run the same command, without --refit, to go on.")
            raise


def _stretches_alike(
    run: "Run", numbers: Sequence[int], given: "UserValues"
) -> list[tuple[Group, Sequence[int]]]:
    """Each stretch of the run's curves to which the same settings apply, after those settings."""
    with run.snapshot() as snapshot:
        each = zip(map(given.for_curve, snapshot.curves(numbers)), numbers, strict=True)
        return [(theirs, [number for _, number in some]) for theirs, some in groupby(each, itemgetter(0))]


def _parse_hold(text: str) -> tuple[str, float]:
    """The name and the value in NAME=VALUE."""
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(
            f"--hold takes a name and a number in SI units, as in resistance_series=0.3, not '{text}'."
        ) from None


def _parse_bound(text: str) -> tuple[str, tuple[float, float]]:
    """The name and the two ends in NAME=LOW:HIGH."""
    name, _, ends = text.partition("=")
    low, _, high = ends.partition(":")
    try:
        return name.strip(), (float(low), float(high))
    except ValueError:
        raise InputError(
            f"--bound takes a name and two numbers in SI units, as in resistance_series=0:0.5, not '{text}'."
        ) from None
