"""`labapp info`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from labapp.cli.options import Json

_RECENT_EVENTS = 10


def info(file: Annotated[Path, Argument(metavar="RUN.h5", help="A run file.")], json: Json = False) -> None:
    """List a run's curves, sensors and events."""
    from labapp.cli import terminal
    from labapp.storage.run import open_run
    from labapp.storage.summary import summarise_run
    from labapp.wording import shown

    summary = summarise_run(open_run(file))
    if json:
        terminal.print_json(summary)
        return
    count = len(summary["curves"])
    print(
        terminal.printable(
            f"{file}: {count} curve{'s' * (count != 1)}, created {summary['created']} by {summary['software']}"
        )
    )
    fields = ("irradiance", "temperature", "pmp")
    rows = [
        [str(c["number"]), c["name"], c["time"] or "", c["module"] or "", str(c["points"]), c["outcome"]]
        + [shown(name, c[name]) for name in fields]
        for c in summary["curves"]
    ]
    if rows:
        print()
        terminal.print_table(
            rows, ["No.", "Name", "Time", "Module", "Points", "Outcome", "Irradiance", "Temperature", "Pmp"]
        )
    if summary["sensors"]:
        print()
        terminal.print_table(
            ([s["name"], str(s["readings"]), s["identity"]] for s in summary["sensors"]),
            ["Sensor", "Readings", "Instrument"],
        )
    if events := summary["events"]:
        print(
            f"\nThe last {_RECENT_EVENTS} of {len(events)} events:"
            if len(events) > _RECENT_EVENTS
            else "\nEvents:"
        )
        terminal.print_table([event["time"], event["text"]] for event in events[-_RECENT_EVENTS:])
