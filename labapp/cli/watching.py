"""Shows a measurement in the terminal as it goes, and lets signals end it cleanly."""

import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from rich.progress import Progress

from fitting.curvefit.result import Fit
from fitting.sensor_check.fits import check_fit
from labapp.acquisition import checkup, events
from labapp.acquisition.bench import Bench, open_bench
from labapp.acquisition.stopping import ENDING_SIGNALS
from labapp.analysis.repeats import mean_of_sweeps
from labapp.analysis.uncertainty import fit_record, uncertainty
from labapp.cli import budgets, printing, results
from labapp.cli.hold_results import result_lines
from labapp.cli.terminal import json_list, progress_bar, say
from labapp.core.curve import Curve
from labapp.core.encodings import printable
from labapp.core.pairs import with_partner
from labapp.errors import InputError, StorageError
from labapp.presentation.batch import ScanLines
from labapp.presentation.efficiency import IN_PLAN_OR_TERMINAL, IN_TERMINAL, missing_efficiency
from labapp.presentation.numbers import counted, format_value
from labapp.storage.layout import TABLES
from labapp.storage.run import Run, open_run

_SHOWN_AS_ERRORS = ("error", "output_may_be_on")  # the command, or the plan's own notice, prints these


def end_signals_like_ctrl_c() -> None:
    """Make each signal that would kill the program raise KeyboardInterrupt, so that the output is switched off."""
    for number in ENDING_SIGNALS:
        if signal.getsignal(number) is signal.SIG_DFL or number == signal.SIGINT:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def measuring(
    bench: str,
    output: Path,
    transcript: Path | None = None,
    *,
    json: bool = False,
    in_full: bool = False,
    curves: int = 0,
    averaged: bool = False,
    prints_results: bool = True,
) -> Iterator[tuple[Bench, Run]]:
    """Open a bench and a run, with progress on stderr and each fit on stdout. `curves` is how many to expect.

    If `averaged`, the mean of the sweeps follows them, except in JSON. The results of holds are no part of the JSON.
    Nothing that is printed inside waits for the terminal; see `printing.in_background`.
    """
    end_signals_like_ctrl_c()
    with printing.in_background() as printer, ExitStack() as stack:
        opened, run = stack.enter_context(_opened(bench, output, transcript))

        @stack.callback
        def pass_on_signal() -> None:
            printer.is_told_to_end = opened.was_signalled

        if opened.is_simulated:
            say(f"Bench {opened.settings.name} is SIMULATED.")
        add_json = None
        if json:
            add_json = stack.enter_context(json_list())
        display = _Display(stack.enter_context(progress_bar(lambda: printer.is_behind)), curves, json)

        fits = _FitPrinter(add_json, in_full, is_keeping=averaged and not json)
        stack.callback(fits.flush)

        def show(event: events.Event) -> None:
            display.update(event)
            if prints_results and isinstance(event, events.CurveFitted):
                fits.take(event)
            for line in result_lines(event):
                if prints_results and not json:
                    print(printable(line), flush=True)
                else:
                    say(line)

        stack.callback(opened.subscribe(show))
        yield opened, run
    _print_mean(fits.kept)


def _print_mean(sweeps: list[tuple[Curve, Fit]]) -> None:
    if sum(bool(fit.pmp) for _, fit in sweeps) > 1:
        with suppress(InputError):  # each sweep's own line has said what is wrong with it
            budgets.print_repeats(
                mean_of_sweeps([curve for curve, _ in sweeps], fits=[fit for _, fit in sweeps])
            )


@contextmanager
def _opened(bench: str, output: Path, transcript: Path | None) -> Iterator[tuple[Bench, Run]]:
    """However the block ends, the command's last line says where the data is if the run had to move."""
    is_new = not output.exists()
    run = None
    opened = None
    try:
        with (
            checkup.transcript(transcript) as traffic,
            open_run(output, "a") as run,
            open_bench(bench, traffic=traffic) as opened,
        ):
            yield opened, run
    except BaseException as error:
        if run is None:
            raise
        if run.path != output:
            if isinstance(error, KeyboardInterrupt):
                raise InterruptedError(f"Interrupted. {_whereabouts(run)}") from error
            error.add_note(_whereabouts(run))
        elif is_new and opened is None and _is_empty(output):
            output.unlink(missing_ok=True)
        raise
    if run.path != output:
        say(_whereabouts(run))


def _whereabouts(run: Run) -> str:
    return f"The data is in {run.path}."


def _is_empty(path: Path) -> bool:
    """Another program may have put a run of its own there meanwhile."""
    try:
        with open_run(path).snapshot() as snapshot:
            return not snapshot.sensor_names and not any(snapshot.length(table) for table in TABLES)
    except (InputError, StorageError, OSError):
        return False


class _FitPrinter:
    """Prints each fit. The first of a pair waits for the second, on which its verdict depends."""

    def __init__(self, add_json: Callable[[Any], object] | None, in_full: bool, *, is_keeping: bool) -> None:
        self._add_json = add_json
        self._in_full = in_full
        self._scan_lines = ScanLines()
        self._is_keeping = is_keeping
        self._waiting: tuple[Curve, Fit] | None = None
        self._lacks_told = {""}
        self.kept: list[tuple[Curve, Fit]] = []

    def take(self, event: events.CurveFitted) -> None:
        if self._waiting and event.partner_fit:
            self._waiting = with_partner(self._waiting[0], event.curve), event.partner_fit
        self.flush()
        self._waiting = event.curve, event.fit
        if not event.awaits_partner:
            self.flush()

    def flush(self) -> None:
        if self._waiting is None:
            return
        curve, fit = self._waiting
        self._waiting = None
        if self._is_keeping:
            self.kept.append((curve, fit))
        lack = missing_efficiency(fit, IN_TERMINAL if self._in_full else IN_PLAN_OR_TERMINAL)
        if lack not in self._lacks_told:
            self._lacks_told.add(lack)
            say(lack)
        found = uncertainty(curve, fit)
        if self._add_json:
            self._add_json(fit_record(fit, found))
        elif self._in_full:
            results.print_fit(fit, found)
            if curve.module:
                results.print_warnings(check_fit(fit, curve.module))
        elif curve.device:
            print(printable(self._scan_lines.line(curve, fit)), flush=True)
        else:
            print(printable(results.summary_line(fit, found)), flush=True)


class _Display:
    """A bar for the step under way and one for the plan, and a line for each saved curve and each notice."""

    def __init__(self, progress: Progress, curves: int, json: bool = False) -> None:
        self._json = json
        self._progress = progress
        self._plan_bar = progress.add_task("curves", total=curves, visible=curves > 1)
        self._device_bar = progress.add_task("", visible=False)
        self._step_bar = progress.add_task("", visible=False)

    def update(self, event: events.Event) -> None:
        progress = self._progress
        if isinstance(event, events.PointMeasured):
            progress.advance(self._step_bar)
        elif isinstance(event, events.HoldMeasured):
            power = format_value("pmp", event.voltage * event.current)
            progress.update(
                self._step_bar,
                description=f"holding at {event.at}: {format_value('voltage', event.voltage)}, {power}",
                advance=1,
            )
        elif isinstance(event, events.HoldStarted):
            progress.reset(self._step_bar, total=None, visible=True)
        elif isinstance(event, events.HoldFinished):
            progress.update(self._step_bar, visible=False)
        elif isinstance(event, events.StepStarted):
            progress.reset(
                self._step_bar, total=None, description=event.step.do, visible=event.step.do != "ask"
            )
        elif isinstance(event, events.CurveStarted):
            progress.reset(
                self._step_bar,
                total=event.curve.setup["sweep"]["points"],
                description=event.curve.name,
                visible=True,
            )
        elif isinstance(event, events.CurveFinished):
            progress.update(self._step_bar, visible=False)
            progress.advance(self._plan_bar)
            curve = event.curve
            if not curve.complete:
                say(f"kept the {counted(curve.points, 'point')} of incomplete curve {curve.number}")
            elif self._json or not curve.device:  # else its own line follows
                say(f"saved curve {curve.number}")
        elif isinstance(event, events.DeviceStarted):
            description = f"{printable(event.device.name)}, device"
            progress.update(
                self._device_bar,
                description=description,
                completed=event.number,
                total=event.count,
                visible=True,
            )
        elif isinstance(event, events.ContactChecked):
            say(event.contact.sentence)
        elif isinstance(event, events.Notice) and event.kind not in _SHOWN_AS_ERRORS:
            say(event.text)
