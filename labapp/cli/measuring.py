"""`labapp sweep` and `sim`."""

import time
from contextlib import closing, suppress
from typing import Annotated

from typer import Option

from labapp.cli.options import Bench, Json, Module, RunOutput, Transcript


def sweep(
    output: RunOutput,
    bench: Bench = "sim-load",
    module: Module = None,
    points: Annotated[int, Option(metavar="N", help="Points in each curve.")] = 100,
    repeat: Annotated[int, Option(min=1, metavar="N", help="How many sweeps.")] = 1,
    interval: Annotated[float, Option(min=0, metavar="S", help="Seconds from one start to the next.")] = 0.0,
    direction: Annotated[str, Option(metavar="WAY", help="reverse (from Voc) or forward.")] = "reverse",
    settling_time: Annotated[
        float | None, Option(metavar="S", help="Wait at each point, instead of the bench's.")
    ] = None,
    on_instrument: Annotated[bool, Option("--list", help="Run the sweep on the SMU's own clock.")] = False,
    current_steps: Annotated[
        bool, Option("--current-steps", help="On a load, step the current near Voc.")
    ] = False,
    dark: Annotated[bool, Option("--dark", help="Sweep a dark device with an SMU.")] = False,
    transcript: Transcript = None,
    json: Json = False,
) -> None:
    """Measure, fit and store curves."""
    from labapp.acquisition import checkup
    from labapp.acquisition.bench import open_bench
    from labapp.analysis import analyse
    from labapp.cli import results, terminal, watching
    from labapp.settings.library import load_module
    from labapp.settings.sweep import SweepSettings
    from labapp.storage.run import open_run

    sheet = load_module(module) if module else None
    chosen = {"points": points, "direction": direction, "settling_time": settling_time, "dark": dark}
    chosen |= {"mode": "list" if on_instrument else "step", "current_steps": current_steps}
    settings = SweepSettings.parse(chosen).model_dump()
    watching.end_signals_like_ctrl_c()
    fits = []
    with (
        checkup.transcript(transcript) as traffic,
        open_bench(bench, traffic=traffic) as opened,
        open_run(output, "a") as run,
        watching.watching(opened),
    ):
        started = time.monotonic()
        for count in range(repeat):
            time.sleep(max(started + count * interval - time.monotonic(), 0))
            curve = opened.sweep(sheet, into=run, **settings)
            fits.append(analyse(curve))
            run.add_fit(curve.number or 0, fits[-1])
    terminal.print_json(fits) if json else results.print_fits(fits)


def sim(bench: Bench = "sim-load", module: Module = None, json: Json = False) -> None:
    """Serve a simulated bench on loopback until stopped, for other programs to talk to."""
    from labapp.acquisition.simulation import start_simulator
    from labapp.cli import terminal, watching
    from labapp.records import to_json
    from labapp.settings.bench import load_bench
    from labapp.settings.library import load_module

    settings = load_bench(bench)
    name = module or settings.module
    watching.end_signals_like_ctrl_c()
    with (
        closing(start_simulator(settings, load_module(name) if name else None)) as simulator,
        suppress(KeyboardInterrupt),
    ):
        if json:
            print(to_json(simulator.addresses))
        else:
            terminal.print_table(simulator.addresses.items())
        print(end="", flush=True)
        terminal.say("Serving. Press Ctrl-C to stop.")
        while True:
            time.sleep(1)
