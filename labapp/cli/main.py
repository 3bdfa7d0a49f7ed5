"""The `labapp` command: its table of commands, and how errors become a sentence and an exit status."""

import logging
import os
import sys
from functools import cache
from typing import Annotated, NoReturn

import typer

from drivers.errors import InstrumentError, SetupError
from fitting.errors import InputError
from labapp.cli import (
    benches,
    datasheets,
    files,
    fitting,
    holding,
    lamp,
    listing,
    measuring,
    rating,
    recalibrating,
    recovering,
    spectra,
    summarising,
    window,
)
from labapp.core.host.streams import use_stand_ins
from labapp.errors import StorageError
from labapp.version import SOFTWARE

# Exit statuses.
_FAILED = 1
_BAD_INPUT = 2
_CTRL_C = 130  # typer's, which `main` turns into _FAILED

# Each command imports what it needs when it runs, so that --help stays quick.
app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    window.demo,
    window.gui,
    window.shortcut,
    measuring.sweep,
    holding.track,
    holding.steady,
    holding.hold,
    measuring.run,
    fitting.fit,
    datasheets.extract,
    datasheets.compare,
    datasheets.modules,
    rating.correct,
    rating.characterise,
    summarising.summary,
    summarising.figure,
    holding.stability,
    rating.report,
    spectra.mismatch,
    spectra.eqe,
    files.import_,
    files.formats,
    files.export,
    listing.info,
    listing.annotate,
    recalibrating.recalibrate,
    recovering.recover,
    measuring.sim,
):
    app.command(command.__name__.rstrip("_"))(command)
app.add_typer(benches.app, name="bench")
app.add_typer(lamp.app, name="lamp")


@app.callback(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
def start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks. Works with any command.")] = False,
) -> None:
    """I-V bench software for a photovoltaics lab. With no command, opens the window. Try: labapp demo"""
    if version:
        print(SOFTWARE)
        raise typer.Exit
    if context.invoked_subcommand is None:
        window.gui()


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 2 for bad input or settings, and 1 for anything else."""
    arguments = sys.argv[1:] if arguments is None else arguments
    use_stand_ins()
    _show_remarks()
    try:
        command = typer.main.get_command(app)
        command.main([argument for argument in arguments if argument != "--debug"], "labapp")
    except SystemExit as end:
        if end.code != _CTRL_C:
            raise
        _leave("Interrupted.", _FAILED)
    except BrokenPipeError:
        # Python flushes stdout as it exits, which would raise the error again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_FAILED)
    except Exception as error:
        if "--debug" in arguments:
            raise
        _leave_with_error(error)


def _leave_with_error(error: Exception) -> NoReturn:
    text = " ".join([str(error), *getattr(error, "__notes__", ())])
    if isinstance(error, InputError | SetupError):
        _leave(text, _BAD_INPUT)
    if isinstance(error, InstrumentError | StorageError | OSError):
        _leave(text, _FAILED)
    _leave(
        f"labapp failed unexpectedly ({type(error).__name__}: {text}). Run it with --debug for details.",
        _FAILED,
    )


class _Remarks(logging.Handler):
    """Prints labapp's own log messages on stderr. Other libraries' only repeat what its errors say better."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "labapp":
            print(record.getMessage(), file=sys.stderr)


@cache
def _show_remarks() -> None:
    """Add the handler, once however often `main` is called."""
    logging.getLogger().addHandler(_Remarks())
    logging.getLogger("labapp").setLevel(logging.INFO)


def _leave(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)
