"""`labapp track`, `hold`, `steady` and `stability`."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from drivers.errors import InstrumentError
from labapp.cli import options as shared
from labapp.cli.groups import OptionGroup, with_groups
from labapp.cli.measuring import listed_device, number_or_word
from labapp.core.keywords import only_given

if TYPE_CHECKING:
    from labapp.acquisition.session import Session

_Duration = Annotated[str, Option(metavar="TIME", help='For how long: seconds, or such as "5 min".')]
_Interval = Annotated[float, Option(metavar="S", help="Seconds between readings.")]


def _option(name: str, kind: type, metavar: str, help: str) -> Any:
    return Annotated[kind | None, Option(f"--{name}", metavar=metavar, help=help)]


_SUBJECT = OptionGroup(
    "subject",
    {
        "module": shared.Module,
        "device": _option("device", str, "NAME", "One of the bench's list of devices."),
        "devices": _option("devices", Path, "FILE", "A list of devices, instead of the bench's."),
        "max_voltage": _option("max-voltage", float, "V", "With a current limit, a cell needs no datasheet."),
        "current_limit": _option("current-limit", float, "A", "The most current."),
        "polarity": _option("polarity", str, "WAY", "normal, or inverted: its minus is on the SMU's HI."),
        "irradiance": _option("irradiance", float, "G", "The lamp's irradiance in W/m², with no sensor."),
        "area": shared.Area,
        "sample": _option("sample", str, "TEXT", "The sample's name."),
        "operator": _option("operator", str, "TEXT", "Who measured it."),
        "notes": _option("notes", str, "TEXT", "Anything else worth keeping."),
        "spectral_mismatch": _option("spectral-mismatch", float, "M", "It multiplies the irradiance."),
        "transcript": _option("transcript", Path, "FILE", "Append all instrument traffic to this file."),
    },
)


@contextmanager
def _session(bench: str, output: Path, subject: shared.Group, json: bool) -> Iterator["Session"]:
    """With the device connected. Afterwards, the hold that was made is printed as `json`, if asked for."""
    from labapp.acquisition.session import Session
    from labapp.analysis.hold_list import holds_with_results
    from labapp.cli import terminal
    from labapp.cli.hold_results import hold_record
    from labapp.cli.watching import measuring
    from labapp.settings.library import load_module
    from labapp.settings.sweep import Subject

    keys = only_given(**subject)
    module, transcript = keys.pop("module", None), keys.pop("transcript", None)
    sheet = load_module(module) if module else None
    device = listed_device(bench, keys.pop("device", None), keys.pop("devices", None))
    Subject.parse(keys)  # so that a mistake is told before the bench is touched
    with measuring(bench, output, transcript, prints_results=not json) as (opened, run):
        with run.snapshot() as snapshot:
            earlier = snapshot.hold_count
        session = Session(opened, run, sheet, **keys)
        with opened.connected(device) if device else nullcontext():
            yield session
        with run.snapshot() as snapshot:
            if snapshot.hold_count == earlier:
                raise InstrumentError(
                    "Nothing was read, as the device showed no voltage. Is it lit and connected?"
                )
            ((_, made),) = holds_with_results(snapshot, [snapshot.hold_count])
    if json:
        terminal.print_json(hold_record(made))


@with_groups(_SUBJECT)
def track(
    output: shared.RunOutput,
    bench: shared.Bench = "sim-load",
    duration: _Duration = "1 min",
    interval: _Interval = 1.0,
    step: Annotated[float, Option(metavar="SHARE", help="How far to look to each side, of Voc.")] = 0.005,
    json: shared.Json = False,
    **groups: shared.Group,
) -> None:
    """Track the maximum power point."""
    from labapp.acquisition.plans.steps.track import TrackStep

    keys = TrackStep.parse({"duration": number_or_word(duration), "interval": interval, "step": step})
    with _session(bench, output, groups["subject"], json) as session:
        session.track(**keys.model_dump())


@with_groups(_SUBJECT)
def hold(
    output: shared.RunOutput,
    at: Annotated[str, Option(metavar="V", help="A voltage, or voc or isc.")],
    bench: shared.Bench = "sim-load",
    duration: _Duration = "1 min",
    interval: _Interval = 1.0,
    json: shared.Json = False,
    **groups: shared.Group,
) -> None:
    """Hold a voltage, open circuit or short circuit."""
    from labapp.acquisition.plans.steps.hold import HoldStep

    keys = HoldStep.parse(
        {"at": number_or_word(at), "duration": number_or_word(duration), "interval": interval}
    )
    with _session(bench, output, groups["subject"], json) as session:
        session.hold(**keys.model_dump())


@with_groups(_SUBJECT)
def steady(
    output: shared.RunOutput,
    bench: shared.Bench = "sim-load",
    method: Annotated[str, Option(metavar="NAME", help="tracking or asymptotic.")] = "tracking",
    drift: Annotated[float, Option(metavar="%/MIN", help="Less drift than this counts as settled.")] = 0.1,
    window: Annotated[
        str, Option(metavar="TIME", help="The shortest time to judge the drift over.")
    ] = "30 s",
    timeout: Annotated[
        str | None, Option(metavar="TIME", help="Give up after this.  [default: 60 windows; asymptotic 120]")
    ] = None,
    interval: Annotated[
        float | None, Option(metavar="S", help="Seconds between readings.  [default: window/100]")
    ] = None,
    points: Annotated[int, Option(metavar="N", help="The asymptotic method's voltages.")] = 7,
    spacing: Annotated[float, Option(metavar="SHARE", help="Between those voltages, of Voc.")] = 0.012,
    scan: Annotated[bool, Option(help="Scan both ways first, to set beside the result.")] = True,
    scan_rate: Annotated[float | None, Option(metavar="V/S", help="The rate of those scans.")] = None,
    json: shared.Json = False,
    **groups: shared.Group,
) -> None:
    """Find the maximum power in steady state."""
    from labapp.acquisition.plans.steps.steady import SteadyStep
    from labapp.acquisition.plans.steps.sweep import SweepStep
    from labapp.cli.terminal import say

    step = SteadyStep.parse(
        {
            "method": method,
            "drift": drift,
            "window": number_or_word(window),
            "timeout": number_or_word(timeout),
            "interval": interval,
            "points": points,
            "spacing": spacing,
        }
    )
    scans = SweepStep.parse({"direction": "reverse-forward", "scan_rate": scan_rate})
    with _session(bench, output, groups["subject"], json) as session:
        say(step.outlook)
        if scan:
            scans.sweep(session)
        step.settle(session)


def stability(
    file: Annotated[Path, shared.file_argument("RUN.h5", "A run or an exported dataset.")],
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FILE", help="The plot, as .svg, .pdf or .png; or its points, as .csv."
        ),
    ] = None,
    only: shared.Only = None,
    reference: Annotated[str, Option(metavar="WHICH", help="What is 100 %: initial or peak.")] = "initial",
    burn_in: Annotated[
        str | None, Option(metavar="TIME", help='Take the power at this time as 100 %, as in "10 h".')
    ] = None,
    overwrite: shared.Overwrite = False,
    json: shared.Json = False,
) -> None:
    """Give each device's power over time, with T95 and T80."""
    from fitting.errors import InputError
    from labapp.acquisition.plans.times import seconds_of
    from labapp.cli import terminal
    from labapp.exchange import holds
    from labapp.presentation.stability import HEADER, NOTHING_TO_SHOW, stability_notes, stability_rows

    which: Any = reference  # it is checked there
    found = holds.stability(
        file, reference=which, burn_in=seconds_of(number_or_word(burn_in) or 0.0), only=only
    )
    if not found:
        raise InputError(f"{file}: {NOTHING_TO_SHOW}")
    if output is not None:
        from labapp.report.stability_plot import save_stability

        save_stability(found, output, overwrite=overwrite)
        terminal.say(f"Wrote {output}.")
    if json:
        terminal.print_json(found)
        return
    terminal.print_table(stability_rows(found), HEADER)
    print()
    for note in stability_notes(found):
        terminal.print_wrapped(note)
