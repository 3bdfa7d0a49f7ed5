"""`labapp info` and `annotate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fitting.errors import InputError
from labapp.cli.options import (
    Area,
    Curves,
    Json,
    Notes,
    Only,
    Operator,
    Sample,
    SpectralMismatch,
    file_argument,
)

if TYPE_CHECKING:
    from labapp.storage.snapshot import Snapshot

_RECENT_EVENTS = 10
_FILED_UNDER = ("device", "substrate", "group")


def info(
    file: Annotated[Path, file_argument("RUN.h5", "A run or an exported dataset.")],
    json: Json = False,
) -> None:
    """List a run's curves, holds, sensors and events."""
    from labapp.analysis.hold_list import list_holds
    from labapp.cli import terminal
    from labapp.cli.hold_results import hold_record, print_holds
    from labapp.core.encodings import printable
    from labapp.exchange.many.outcomes import spans
    from labapp.exchange.reading import open_snapshot
    from labapp.presentation.numbers import counted
    from labapp.storage.summary import summarise

    with open_snapshot(file) as snapshot:
        summary = summarise(snapshot)
        fit_flags = list(snapshot.latest_fits()["flags"])
        doubts = {} if json else _doubts_of_import(snapshot, fit_flags)
        holds = list_holds(snapshot)
    if json:
        terminal.print_json(summary | {"holds": list(map(hold_record, holds))})
        return
    count = len(summary["curves"])
    print(
        printable(f"{file}: {counted(count, 'curve')}, created {summary['created']} by {summary['software']}")
    )
    if summary["curves"]:
        print()
        _print_curves(summary["curves"], fit_flags)
    for sentence, numbers in doubts.items():
        print(f"\n{'Curves' if numbers[1:] else 'Curve'} {spans(numbers)}: {sentence}")
    _print_amendments(summary["curves"])
    if summary["hold_points"]:
        print(f"\n{counted(summary['hold_points'], 'reading')} while holding or tracking.")
        print_holds(holds)
    if summary["sensors"]:
        print()
        rows = [
            [sensor["name"], str(sensor["readings"]), sensor["identity"]] for sensor in summary["sensors"]
        ]
        terminal.print_table(rows, ["Sensor", "Readings", "Instrument"])
    events = summary["events"]
    if len(events) > _RECENT_EVENTS:
        print(f"\nThe last {_RECENT_EVENTS} of {len(events)} events:")
    elif events:
        print("\nEvents:")
    terminal.print_table([event["time"], event["text"]] for event in events[-_RECENT_EVENTS:])


def _doubts_of_import(snapshot: "Snapshot", fit_flags: list[str]) -> dict[str, list[int]]:
    """The numbers of the curves with each doubt. A stored fit may be older than a correction of its area."""
    from fitting.curvefit.result import Flag
    from fitting.curvefit.wording import verdict
    from labapp.core.stated import has_assumed_unit

    assumed, differing = (
        [number for number, flags in enumerate(fit_flags, 1) if flag in flags.split()]
        for flag in (Flag.UNIT_ASSUMED, Flag.STATED_MISMATCH)
    )
    curves = zip(assumed, snapshot.curves(assumed), strict=True)
    assumed = [number for number, curve in curves if has_assumed_unit(curve)]
    doubts = {Flag.UNIT_ASSUMED: assumed, Flag.STATED_MISMATCH: differing}
    return {verdict([flag]): numbers for flag, numbers in doubts.items() if numbers}


def _print_curves(curves: list[dict[str, Any]], fit_flags: list[str]) -> None:
    """A row for each of a summary's curves. Its fit's flags tell whether its power is for each cm²."""
    from fitting.curvefit.result import Flag
    from labapp.cli import terminal
    from labapp.presentation.numbers import LABELS, format_value

    filed_under = [key for key in _FILED_UNDER if any(curve[key] for curve in curves)]
    if filed_under:
        filed_under.append("direction")
    details = ("name", *filed_under, "time", "sample", "points", "outcome")
    quantities: tuple[str, ...] = ("irradiance", "temperature", "pmp")
    if any("hysteresis_index" in curve for curve in curves):
        quantities += ("hysteresis_index",)
    rows = []
    for curve, flags in zip(curves, fit_flags, strict=True):
        per_area = Flag.DENSITY in flags.split()
        rows.append(
            [
                str(curve["number"]),
                f"{curve['name']} [SIMULATED]" if curve["simulated"] else curve["name"],
                *(curve[key] for key in filed_under),
                curve["time"] or "",
                curve["sample"] or curve["module"] or "",
                str(curve["points"]),
                curve["outcome"],
                *(format_value(name, curve.get(name), per_area=per_area) for name in quantities),
            ]
        )
    header = ["No.", *(LABELS[name] for name in details + quantities)]
    if any(curve["model_name"] not in (None, "single-diode") for curve in curves):
        header.append(LABELS["model_name"])
        for row, curve in zip(rows, curves, strict=True):
            row.append(curve["model_name"] or "")
    terminal.print_table(rows, header)


def _print_amendments(curves: list[dict[str, Any]]) -> None:
    """Each correction once, with the span of the curves that have it."""
    from labapp.core.encodings import printable
    from labapp.presentation.numbers import counted

    numbers: dict[str, list[int]] = {}
    for curve in curves:
        for text in curve.get("amendments", ()):
            numbers.setdefault(text, []).append(curve["number"])
    if numbers:
        print("\nCorrected afterwards:")
    for text, those in numbers.items():
        which = (
            f"{counted(len(those), 'curve')} from {those[0]} to {those[-1]}"
            if those[1:]
            else f"Curve {those[0]}"
        )
        print(printable(f"{which}: {text}"))


def annotate(
    file: Annotated[Path, file_argument("RUN.h5", "A run file.")],
    curves: Curves = None,
    only: Only = None,
    name: Annotated[str | None, Option(metavar="TEXT", help="The curve's name.")] = None,
    sample: Sample = None,
    device: Annotated[str | None, Option(metavar="TEXT", help="The device's new name.")] = None,
    substrate: Annotated[str | None, Option(metavar="TEXT", help="The substrate that it is on.")] = None,
    group: Annotated[
        str | None, Option(metavar="TEXT", help="The group that statistics count it in.")
    ] = None,
    operator: Operator = None,
    area: Area = None,
    notes: Notes = None,
    spectral_mismatch: SpectralMismatch = None,
    spectral_mismatch_uncertainty: Annotated[
        float | None, Option(metavar="%", help="Of M, with k = 2.")
    ] = None,
) -> None:
    """Correct what a run says about its samples and devices."""
    from labapp.analysis.filing import chosen_in, refile, require_no_merging
    from labapp.cli import terminal
    from labapp.core.keywords import only_given
    from labapp.presentation.numbers import counted
    from labapp.storage.run import open_run

    values = only_given(
        name=name,
        sample=sample,
        device=device,
        substrate=substrate,
        group=group,
        operator=operator,
        area=area,
        notes=notes,
    )
    if spectral_mismatch is None and spectral_mismatch_uncertainty is not None:
        raise InputError("Give --spectral-mismatch with its uncertainty.")
    if spectral_mismatch is None and not values:
        raise InputError(
            "Say what to change: --name, --sample, --device, --substrate, --group, --operator, --area, --notes "
            "or --spectral-mismatch."
        )
    with open_run(file).snapshot() as snapshot:
        numbers, checked = chosen_in(snapshot, curves, only)
        if device is not None and curves is None:
            require_no_merging(snapshot, numbers, device)
    if spectral_mismatch is not None:
        _apply_mismatch(file, spectral_mismatch, spectral_mismatch_uncertainty, numbers)
    if not values:
        return
    with open_run(file, "a") as run:
        refile(run, numbers, checked, **values)
    terminal.say(
        f"Set {', '.join(values)} of {counted(len(numbers), 'curve')}. The raw data and the earlier values are kept."
    )


def _apply_mismatch(file: Path, factor: float, uncertainty: float | None, curves: list[int]) -> None:
    from labapp.analysis.spectral_amendment import apply_mismatch
    from labapp.cli import terminal
    from labapp.presentation.numbers import counted

    changed = apply_mismatch(file, factor, uncertainty=uncertainty, curves=curves)
    if changed:
        terminal.say(
            f"Gave {counted(len(changed), 'curve')} M = {factor:g}. The readings are kept as they were."
        )
    else:
        terminal.say("No curve changed: each has this M already, is dark, or has no irradiance.")
