"""Shows a measurement in the terminal as it goes, and lets signals end it cleanly."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from labapp.acquisition.bench import Bench
from labapp.acquisition.events import CurveFinished, CurveStarted, Event, Notice, PointMeasured
from labapp.acquisition.stopping import ENDING_SIGNALS
from labapp.cli.terminal import progress_bar, say

_SHOWN_AS_ERRORS = ("error", "output_may_be_on")  # these end the command, which prints them


def end_signals_like_ctrl_c() -> None:
    for number in ENDING_SIGNALS:
        if signal.getsignal(number) is signal.SIG_DFL or number == signal.SIGINT:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def watching(bench: Bench) -> Iterator[None]:
    """A bar for each sweep, and a line for each saved curve and each notice."""
    if bench.settings.simulation:
        say(f"Bench {bench.settings.name} is SIMULATED.")
    with progress_bar() as progress:
        task = progress.add_task("", visible=False)

        def show(event: Event) -> None:
            if isinstance(event, PointMeasured):
                progress.advance(task)
            elif isinstance(event, CurveStarted):
                total = event.curve.setup["sweep"]["points"]
                progress.reset(task, total=total, description=event.curve.name, visible=True)
            elif isinstance(event, CurveFinished):
                progress.update(task, visible=False)
                curve = event.curve
                say(
                    f"saved curve {curve.number}"
                    if curve.complete
                    else f"kept the {curve.points} points of incomplete curve {curve.number}"
                )
            elif isinstance(event, Notice) and event.kind not in _SHOWN_AS_ERRORS:
                say(event.text)

        unsubscribe = bench.subscribe(show)
        try:
            yield
        finally:
            unsubscribe()
