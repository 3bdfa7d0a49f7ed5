"""`labapp sweep`, `run` and `sim`."""

import logging
import sys
import time
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from fitting.errors import InputError
from labapp.cli.options import (
    Area,
    Bench,
    Json,
    Module,
    Notes,
    Operator,
    RunOutput,
    Sample,
    SpectralMismatch,
    Transcript,
    file_argument,
)

if TYPE_CHECKING:
    from labapp.core.device import Device
    from labapp.settings.devices import WithDevices

log = logging.getLogger("labapp")
_MOST_AVERAGED = 1000  # sweeps, which are kept in memory for that
_Device = Annotated[str | None, Option(metavar="NAME", help="Measure this one of the list of devices.")]
_Devices = Annotated[
    Path | None,
    Option(metavar="FILE", help="The list of devices (CSV, xlsx, TOML), instead of the plan's or bench's."),
]


def sweep(
    context: Context,
    output: RunOutput,
    bench: Bench = "sim-load",
    module: Module = None,
    device: _Device = None,
    devices: _Devices = None,
    points: Annotated[int, Option(metavar="N", help="Points in each curve.")] = 100,
    repeat: Annotated[int, Option(min=1, metavar="N", help="How many sweeps.")] = 1,
    interval: Annotated[float, Option(min=0, metavar="S", help="Seconds from one start to the next.")] = 0.0,
    direction: Annotated[
        str,
        Option(metavar="WAY", help="reverse (from Voc), forward, both (forward first) or reverse-forward."),
    ] = "reverse",
    settling_time: Annotated[
        float | None, Option(metavar="S", help="Wait at each point, instead of the bench's.")
    ] = None,
    start: Annotated[float | None, Option("--from", metavar="V", help="The first voltage.")] = None,
    end: Annotated[float | None, Option("--to", metavar="V", help="The last voltage.")] = None,
    scan_rate: Annotated[float | None, Option(metavar="V/S", help="Sweep evenly at this rate.")] = None,
    on_instrument: Annotated[bool, Option("--list", help="Run the sweep on the SMU's own clock.")] = False,
    current_steps: Annotated[
        bool, Option("--current-steps", help="On a load, step the current near Voc.")
    ] = False,
    dark: Annotated[bool, Option("--dark", help="Sweep a dark device with an SMU.")] = False,
    pre_bias: Annotated[
        str | None, Option(metavar="V", help="Hold this voltage, or voc, just before each scan.")
    ] = None,
    pre_bias_time: Annotated[
        float | None, Option(metavar="S", help="For this long; by default at Voc.")
    ] = None,
    stop_current: Annotated[
        float | None, Option(metavar="A", help="Go no further past Voc than this current.")
    ] = None,
    current_limit: Annotated[
        float | None,
        Option(metavar="A", help="The most current. With --from and --to, a cell needs no datasheet."),
    ] = None,
    polarity: Annotated[
        str, Option(metavar="WAY", help="normal, or inverted: its minus is on the SMU's HI.")
    ] = "normal",
    irradiance: Annotated[
        float | None,
        Option(metavar="G", help="The lamp's irradiance in W/m², with no sensor; 1 sun is 1000."),
    ] = None,
    sample: Sample = None,
    operator: Operator = None,
    area: Area = None,
    notes: Notes = None,
    spectral_mismatch: SpectralMismatch = None,
    transcript: Transcript = None,
    json: Json = False,
) -> None:
    """Measure, fit and store curves."""
    from labapp.acquisition.plans.preflight import pace_of
    from labapp.acquisition.plans.rounds import Schedule
    from labapp.acquisition.plans.steps.sweep import SweepStep
    from labapp.acquisition.session import Session
    from labapp.cli.watching import measuring
    from labapp.settings.cell import Cell
    from labapp.settings.library import load_module
    from labapp.settings.sweep import STEP_UNLESS_TOO_SLOW
    from labapp.settings.sweep import Sample as SampleSettings

    sheet = load_module(module) if module else None
    step = SweepStep.parse(
        {
            "points": points,
            **_course(start, end, direction, is_named=_was_typed(context, "direction")),
            "scan_rate": scan_rate,
            "settling_time": settling_time,
            "dark": dark,
            "mode": "list" if on_instrument else STEP_UNLESS_TOO_SLOW,
            "current_steps": current_steps,
            "pre_bias": number_or_word(pre_bias),
            "pre_bias_time": pre_bias_time,
            "stop_current": stop_current,
            "current_limit": current_limit,
        }
    )
    cell = Cell.parse({"polarity": polarity})
    schedule = Schedule.parse({"count": repeat, "every": interval})
    sample_settings = SampleSettings.parse(
        {
            "sample": sample or "",
            "operator": operator or "",
            "area": area,
            "notes": notes or "",
            "spectral_mismatch": spectral_mismatch,
            "irradiance": irradiance,
        }
    )
    chosen = listed_device(bench, device, devices)
    with measuring(
        bench, output, transcript, json=json, in_full=repeat == 1, averaged=1 < repeat <= _MOST_AVERAGED
    ) as (
        opened,
        run,
    ):
        own = step.narrowing(Cell.of(chosen))
        for remark in step.remarks(
            pace_of(opened.sheet_for(sheet, own), opened.settings, opened.source, own)
        ):
            log.warning("%s", remark)
        session = Session(opened, run, sheet, **sample_settings.model_dump(), **cell.model_dump())
        with opened.connected(chosen) if chosen else nullcontext():
            for _ in session.repeat(**schedule.model_dump()):
                session.sweep(**step.model_dump(exclude_unset=True))


def listed_device(bench: str, name: str | None, file: Path | None) -> "Device | None":
    """The one of that `name` on the list in `file`, or on the bench's. If one is needed, by default the first."""
    from labapp.acquisition.plans.wiring import check_devices
    from labapp.cli.terminal import say
    from labapp.settings.bench import load_bench
    from labapp.settings.devices import device_named

    settings = load_bench(bench)
    devices = _devices_in(file, settings) if file else settings.listed_devices()
    if name is not None and not devices:
        raise InputError(
            f"Bench '{settings.name}' lists no devices. Give a list with --devices, or name a cell with --sample."
        )
    if name is None and not (file or (settings.switch and devices)):
        return None
    chosen = devices[0] if name is None else device_named(name, devices)
    check_devices([chosen], settings)
    if name is None:
        say(
            f"Measuring {chosen.name}, the first of {len(devices)} devices. "
            "Choose another with --device, or measure them all with a plan, such as: labapp run pixels"
        )
    return chosen


def _devices_in(file: Path, *holders: "WithDevices") -> "list[Device]":
    """With blanks filled from the defaults of the first of `holders` that has one."""
    from labapp.exchange.devices.files import load_devices
    from labapp.settings.devices import shared_values

    return load_devices(file, defaults=shared_values(*(holder.device_defaults for holder in holders)))


def number_or_word(text: str | None) -> float | str | None:
    with suppress(ValueError):
        return None if text is None else float(text)
    return text


def _was_typed(context: Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name != "DEFAULT"


def _course(start: float | None, end: float | None, direction: str, *, is_named: bool) -> dict[str, object]:
    """A sweep's direction and ends [V]. Two ends give the direction, unless that `is_named`."""
    if start is not None and end is not None:
        if start == end:
            raise InputError(f"--from and --to are both {start:g} V.")
        if not is_named:
            direction = "forward" if start < end else "reverse"
        elif direction == ("reverse" if start < end else "forward"):
            raise InputError(f"A sweep from {start:g} V to {end:g} V is not a {direction} one.")
        low, high = min(start, end), max(start, end)
        return {"direction": direction, "min_voltage": low, "max_voltage": high}
    if direction.startswith("reverse"):
        return {"direction": direction, "min_voltage": end, "max_voltage": start}
    return {"direction": direction, "min_voltage": start, "max_voltage": end}


def run(
    plan: Annotated[
        str, file_argument("PLAN.toml", "A file, or a name: one-curve, outdoor-day, pixels, stability.")
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="RUN.h5", help="Appended to if it exists.")
    ] = None,
    bench: Annotated[
        str | None, Option("--bench", "-b", metavar="BENCH", help="Instead of the plan's.")
    ] = None,
    module: Module = None,
    devices: _Devices = None,
    device: _Device = None,
    check: Annotated[bool, Option("--check", help="Only check the plan and estimate its duration.")] = False,
    resume: Annotated[
        bool, Option("--resume", help="Continue where this plan last got to in the run.")
    ] = False,
    transcript: Transcript = None,
    json: Json = False,
) -> None:
    """Run a plan."""
    from labapp.acquisition.plans.plan import load_plan
    from labapp.acquisition.plans.preflight import check_plan
    from labapp.acquisition.plans.runner import run_plan
    from labapp.cli import printing, terminal
    from labapp.cli.watching import measuring
    from labapp.presentation.sentences import forecast_sentence
    from labapp.settings.bench import load_bench

    loaded = load_plan(plan)
    loaded = loaded.model_copy(update={"bench": bench or loaded.bench, "module": module or loaded.module})
    listed = _devices_in(devices, loaded, load_bench(loaded.bench)) if devices else None
    try:
        loaded = loaded.with_devices(listed) if device is None else loaded.on_device(device, listed)
        forecast = check_plan(loaded)
    except InputError as error:
        raise InputError(f"{plan}: {error}") from error
    sentence = " ".join([forecast_sentence(forecast.curves, forecast.seconds), *forecast.notes])
    if check:
        if json:
            terminal.print_json(forecast)
        else:
            print(f"The plan is sound. {sentence}")
        return
    if output is None:
        raise InputError("Name the run file, as in: -o run.h5")
    with printing.in_background():
        terminal.say(sentence)
        with measuring(loaded.bench, output, transcript, json=json, curves=forecast.curves) as (opened, into):
            run_plan(loaded, into, bench=opened, resume=resume, ask=_ask_operator)
        if loaded.goes_through_devices:
            name = f'"{into.path}"' if " " in str(into.path) else into.path
            terminal.say(f"For the results by group, run: labapp summary {name} --by group")


def _ask_operator(message: str) -> str:
    from labapp.cli import printing, terminal

    with printing.in_background() as printer:
        terminal.say(f"{message} (Press Enter to go on.)")
        printer.wait_until_printed()
    line = sys.stdin.readline() if sys.stdin else ""
    if not line:
        raise InputError(
            "The plan asks the operator, but nobody can answer here. Run it in a terminal, with --resume."
        )
    return line.strip()


def sim(bench: Bench = "sim-load", module: Module = None, json: Json = False) -> None:
    """Serve a simulated bench to other programs."""
    from labapp.acquisition.simulation import start_simulator
    from labapp.cli import terminal, watching
    from labapp.core.json_values import to_json
    from labapp.settings.bench import load_bench
    from labapp.settings.library import load_module

    settings = load_bench(bench)
    module = module or settings.module
    watching.end_signals_like_ctrl_c()
    sheet = load_module(module) if module else None
    with closing(start_simulator(settings, sheet)) as simulator, suppress(KeyboardInterrupt):
        if json:
            print(to_json(simulator.addresses))
        else:
            terminal.print_table(simulator.addresses.items())
        sys.stdout.flush()
        terminal.say("Serving on loopback. Press Ctrl-C to stop.")
        while True:
            time.sleep(1)
