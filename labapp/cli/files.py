"""`labapp import`, `formats` and `export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from fitting.errors import InputError
from labapp.cli import options as shared
from labapp.cli.groups import FORMAT, READING, SELECTION, with_groups

if TYPE_CHECKING:
    from labapp.exchange.many.outcomes import FileImport


@with_groups(READING)
def import_(
    files: shared.Files,
    output: shared.RunOutput,
    module: shared.Module = None,
    temperature: shared.Temperature = None,
    irradiance: shared.Irradiance = None,
    rear_irradiance: shared.RearIrradiance = None,
    sample: shared.Sample = None,
    operator: shared.Operator = None,
    notes: shared.Notes = None,
    again: Annotated[bool, Option("--again", help="Add a second copy of curves that the run has.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Write nothing; list what would happen.")] = False,
    json: shared.Json = False,
    **groups: shared.Group,
) -> None:
    """Add other programs' curve files, or folders of them, to a run."""
    from labapp.cli import terminal
    from labapp.core.json_values import plain
    from labapp.exchange.importing import import_files
    from labapp.exchange.many.outcomes import left_out
    from labapp.exchange.table.options import ReadOptions
    from labapp.presentation.numbers import counted

    with terminal.fraction_bar("importing") as progress:
        reports = import_files(
            files,
            output,
            reading=ReadOptions(**groups["reading"]),
            irradiance=irradiance,
            temperature=temperature,
            rear_irradiance=rear_irradiance,
            module=module or None,
            sample=sample,
            operator=operator,
            notes=notes,
            again=again,
            dry_run=dry_run,
            progress=progress,
        )
    for report in reports:
        _say_of_file(report, in_full=len(reports) == 1)
    if not json and (dry_run or len(reports) > 1):
        rows = [[one.name, one.outcome, str(one.count), str(len(one.new))] for one in reports]
        terminal.print_table(rows, ["File", "Outcome", "Curves", "New"])
    curves = counted(sum(len(report.new) for report in reports), "curve")
    terminal.say(f"{'Would add' if dry_run else 'Added'} {curves} to {output}. {left_out(reports)}".strip())
    if json:
        added = [number for report in reports for number in report.added]
        terminal.print_json({"run": output, "curves": added, "dry_run": dry_run, "files": plain(reports)})
    is_all_unread = all(report.outcome in ("needs an answer", "not curves") for report in reports)
    if is_all_unread or any(report.has_failed for report in reports):
        raise Exit(2)  # as for any bad input


def _say_of_file(report: "FileImport", *, in_full: bool) -> None:
    from labapp.cli import terminal

    sentences = [" ".join(report.remarks) if in_full else "", *report.warnings, report.message]
    if report.outcome == "already imported" and not (in_full or report.copy_of):
        return
    for sentence in filter(None, sentences):
        terminal.say(f"{report.name}: {sentence}")
    if report.outcome == "imported otherwise":
        terminal.say("An area, a sample, an operator or notes can also be corrected with: labapp annotate")


@with_groups(FORMAT)
def formats(
    save: Annotated[
        str | None, Option(metavar="NAME", help="Save the columns, units, sheet and decimal mark given.")
    ] = None,
    delete: Annotated[str | None, Option(metavar="NAME", help="Delete this format.")] = None,
    overwrite: shared.Overwrite = False,
    json: shared.Json = False,
    **groups: shared.Group,
) -> None:
    """List, save or delete the formats for --read-as."""
    from labapp.cli import terminal
    from labapp.exchange.named_formats import delete_format, save_format, saved_formats

    if save is not None and delete is not None:
        raise InputError("Give only one of --save and --delete.")
    if save is not None:
        terminal.say(f"Wrote {save_format(save, overwrite=overwrite, **groups['choices'])}.")
    elif any(value is not None for value in groups["choices"].values()):
        raise InputError("To save these choices, give --save and a name.")
    elif delete is not None:
        delete_format(delete)
        terminal.say(f"Deleted the format '{delete}'.")
    found = saved_formats()
    if json:
        terminal.print_json(found)
    elif found:
        terminal.print_table(
            [[name, _as_flags(one)] for name, one in found.items()], ["Format", "Stands for"]
        )
    elif delete is None:
        terminal.say("There are no formats yet. Save one: labapp formats --save NAME --current-unit mA")


def _as_flags(choices: shared.Group | str) -> str:
    if isinstance(choices, str):  # what is wrong with its file
        return choices
    return " ".join(f"--{key.replace('_', '-')} {value}" for key, value in choices.items())


@with_groups(SELECTION, READING)
def export(
    files: shared.Files,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="Ending in .h5, .csv, .xlsx, .json or .cir.")
    ],
    format: Annotated[
        str | None, Option(metavar="NAME", help="hdf5, csv, summary, xlsx, json, ivcurves or spice.")
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Compare with this method, or all.  [default: bracketed]"),
    ] = None,
    holds: Annotated[
        str | None, Option(metavar="LIST", help="Instead of curves, these holds: all, or such as 1,4-6.")
    ] = None,
    trust_sensors: shared.TrustSensors = False,
    overwrite: shared.Overwrite = False,
    json: shared.Json = False,
    **groups: shared.Group,
) -> None:
    """Export curves or holds, merging several files into one."""
    from fitting.extraction import DEFAULT_METHOD
    from labapp.cli import terminal
    from labapp.exchange import exporting
    from labapp.exchange.holds import export_holds
    from labapp.exchange.table.options import ReadOptions

    with terminal.fraction_bar("exporting") as progress:
        if holds is not None:
            choice = _choice_of_holds(groups["selection"], format=format, **groups["reading"])
            written = export_holds(
                files, output, holds=holds, overwrite=overwrite, progress=progress, **choice
            )
        else:
            written = exporting.export(
                files,
                output,
                format=format,
                overwrite=overwrite,
                methods=method or [DEFAULT_METHOD],
                trust_sensors=trust_sensors,
                reading=ReadOptions(**groups["reading"]),
                progress=progress,
                **groups["selection"],
            )
    terminal.say(f"Wrote {' and '.join(map(str, written))}.")
    if holds is None and output.suffix.lower() == ".csv" and any(map(_has_curves_and_holds, files)):
        terminal.say(
            "That has the curves. For the tracking and the holds, give --holds all and another name."
        )
    if json:
        terminal.print_json({"files": written})


def _choice_of_holds(selection: shared.Group, **for_curves: object) -> shared.Group:
    """Refuses the options that mean nothing for a hold."""
    choice = {key: selection[key] for key in ("only", "since", "until")}
    for key, value in (selection | for_curves).items():
        if value is not None and key not in choice:
            raise InputError(
                f"Holds are chosen by number, name or time, so leave out the {key.replace('_', ' ')}."
            )
    return choice


def _has_curves_and_holds(file: Path) -> bool:
    from labapp.exchange.kinds import kind_of
    from labapp.exchange.reading import open_snapshot

    if kind_of(file) != "ours":
        return False
    with open_snapshot(file) as snapshot:
        return bool(snapshot.count and snapshot.length("holds"))
