"""`labapp summary` and `figure`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from labapp.cli import options as shared
from labapp.cli.groups import READING, SELECTION, with_groups

if TYPE_CHECKING:
    from labapp.analysis.summarise.summary import Summary


@with_groups(SELECTION, READING)
def summary(
    files: shared.Files,
    by: Annotated[str, Option(metavar="WHAT", help="group, substrate, device, sample or file.")] = "group",
    scan: Annotated[
        str, Option(metavar="WHICH", help="Of a device's repeated scans, count the last, first or best.")
    ] = "last",
    control: Annotated[
        str | None, Option(metavar="GROUP", help="Compare the others with this group.")
    ] = None,
    irradiance: shared.Irradiance = None,
    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The table (.csv, .xlsx) or the box plots (.svg, .pdf, .png).",
        ),
    ] = None,
    overwrite: shared.Overwrite = False,
    json: shared.Json = False,
    **groups: shared.Group,
) -> None:
    """Statistics of a batch of cells, by group and direction."""
    from labapp.cli import terminal
    from labapp.exchange.summarising import summarise
    from labapp.exchange.table.options import ReadOptions

    with terminal.fraction_bar("fitting") as progress:
        found = summarise(
            files,
            by,
            scan=scan,
            control=control,
            stated_irradiance=irradiance,
            reading=ReadOptions(**groups["reading"]),
            progress=progress,
            **groups["selection"],
        )
    if output:
        _save(found, output, overwrite=overwrite)
    if json:
        for remark in found.remarks:
            terminal.say(remark)
        terminal.print_json(found.records())
    else:
        _print(found)


def _save(found: "Summary", outputs: list[Path], *, overwrite: bool) -> None:
    from labapp.cli import terminal
    from labapp.report.paper import require_summary_ending, save_summary

    for output in outputs:
        require_summary_ending(output)
    for output in outputs:
        terminal.say(f"Wrote {', '.join(map(str, save_summary(found, output, overwrite=overwrite)))}.")


def _print(found: "Summary") -> None:
    from labapp.cli import terminal
    from labapp.core.encodings import printable
    from labapp.presentation import summary as shown

    print(shown.headline(found) + (" [SIMULATED]" if found.simulated else ""))
    tables = (
        ("", shown.count_table(found)),
        ("", shown.statistics_table(found)),
        (shown.difference_heading(found), shown.difference_table(found)),
    )
    for heading, (header, rows) in tables:
        if rows:
            print("\n" + (f"{printable(heading)}:\n" if heading else ""), end="")
            terminal.print_table(rows, header)
    for heading, sentences in shown.notes_of(found).items():
        print(f"\n{printable(heading)}")
        for sentence in sentences:
            terminal.print_wrapped(sentence)


@with_groups(SELECTION, READING)
def figure(
    files: shared.Files,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="Ending in .svg, .pdf or .png.")],
    photocurrent: Annotated[str, Option(metavar="SIGN", help="Draw it positive or negative.")] = "positive",
    log_scale: Annotated[
        bool | None, Option("--log/--linear", help="The current's scale.  [default: log if all are dark]")
    ] = None,
    overwrite: shared.Overwrite = False,
    json: shared.Json = False,
    **groups: shared.Group,
) -> None:
    """Draw J-V curves for a paper."""
    from labapp.cli import terminal
    from labapp.exchange.table.options import ReadOptions
    from labapp.report.paper import write_figure

    with terminal.fraction_bar("drawing") as progress:
        written = write_figure(
            files,
            output,
            photocurrent=photocurrent,
            log_scale=log_scale,
            overwrite=overwrite,
            reading=ReadOptions(**groups["reading"]),
            progress=progress,
            **groups["selection"],
        )
    terminal.say(f"Wrote {written[0]}.")
    if json:
        terminal.print_json({"files": written})
