"""A terminal or a pipe that takes nothing holds up no measurement. Each test runs a real process."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import tomlkit
from support import bench_file, mostly_exhaustive, posix_only, wait_until

import labapp
from labapp.cli import watching

pytestmark = posix_only
XOFF, XON = b"\x13", b"\x11"


@contextmanager
def command(*arguments, **streams):
    process = subprocess.Popen([sys.executable, "-m", "labapp", *map(str, arguments)], **streams)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def sweep(*arguments, **streams):
    return command("sweep", "-b", bench_file(), "-o", "run.h5", *arguments, **streams)


def outcomes():
    return [curve.outcome for curve in labapp.open_run("run.h5")] if Path("run.h5").exists() else []


def fill(descriptor):
    os.set_blocking(descriptor, False)
    for size in (4096, 1):
        with suppress(BlockingIOError):
            while True:
                os.write(descriptor, b" " * size)
    os.set_blocking(descriptor, True)


def read_to_end(descriptor):
    data = b""
    with suppress(OSError):  # a terminal's way to say that it has ended
        while piece := os.read(descriptor, 65536):
            data += piece
    os.close(descriptor)
    return data.decode()


def frozen(kind):
    """Our end and the command's."""
    if kind == "terminal":
        ours, theirs = os.openpty()
        os.write(ours, XOFF)
    else:
        ours, theirs = os.pipe()
        fill(theirs)
    return ours, theirs


@pytest.mark.parametrize("kind", mostly_exhaustive(["terminal", "pipe"]))
@pytest.mark.exhaustive
def test_all_is_measured_meanwhile_and_printed_in_order_afterwards(kind):
    ours, theirs = frozen(kind)
    with sweep("--repeat", 3, "--points", 20, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        wait_until(lambda: outcomes() == ["complete"] * 3, 60)
        assert process.poll() is None
        if kind == "terminal":
            os.write(ours, XON)
        text = read_to_end(ours)
        assert process.wait() == 0
    lines = [line for number in (1, 2, 3) for line in (f"saved curve {number}", f"curve {number} [")]
    places = [text.index(line) for line in lines]
    assert places == sorted(places)


@pytest.mark.exhaustive
@pytest.mark.parametrize("moment", ["measuring", "printing"])
@pytest.mark.parametrize(("kind", "ending"), [("terminal", "SIGTERM"), ("pipe", "SIGINT")])
def test_a_signal_ends_a_frozen_command(kind, ending, moment):
    ours, theirs = frozen(kind)
    shape = ["--settling-time", 0.05, "--points", 5000] if moment == "measuring" else []
    with sweep(*shape, "--json", "--transcript", "log.txt", stdout=theirs, stderr=theirs) as process:
        wait_until(lambda: outcomes() == ["unfinished" if shape else "complete"], 60)
        process.send_signal(getattr(signal, ending))
        assert process.wait(30) == 1
    os.close(ours)
    os.close(theirs)
    assert outcomes() == ["stopped" if shape else "complete"]
    switching = [line for line in Path("log.txt").read_text().splitlines() if ":INP:STAT O" in line]
    assert switching[-1].endswith("OFF")


@pytest.mark.exhaustive
def test_an_unread_stdout_does_not_hold_up_stderr_or_lose_json():
    ours, theirs = frozen("pipe")
    with sweep("--repeat", 3, "--json", stdout=theirs, stderr=subprocess.PIPE) as process, process.stderr:
        os.close(theirs)
        while (line := process.stderr.readline()) != b"saved curve 3\n":
            assert line
        assert len(json.loads(read_to_end(ours))) == 3
        assert process.wait() == 0


@pytest.mark.exhaustive
def test_a_stalled_transcript_costs_only_its_own_end():
    os.mkfifo("log")
    unread = os.open("log", os.O_RDONLY | os.O_NONBLOCK)
    with sweep("--points", 1000, "--transcript", "log", stderr=subprocess.PIPE, text=True) as process:
        _, errors = process.communicate(timeout=60)
    os.close(unread)
    assert (process.returncode, outcomes()) == (0, ["complete"])
    assert "transcript is incomplete" in errors


@pytest.mark.exhaustive
def test_a_question_is_out_before_its_answer_is_read():
    steps = [{"do": "sweep"}, {"do": "ask", "message": "Shade it."}, {"do": "sweep"}]
    Path("plan.toml").write_text(tomlkit.dumps({"bench": str(bench_file()), "steps": steps}))
    Path("answers").write_text("done\n")
    ours, theirs = frozen("pipe")
    with (
        Path("answers").open() as answers,
        command("run", "plan.toml", "-o", "run.h5", stdin=answers, stdout=theirs, stderr=theirs) as process,
    ):
        os.close(theirs)
        wait_until(lambda: outcomes() == ["complete"], 60)
        time.sleep(1.0)  # in which it would go on, if it had taken the answer
        assert outcomes() == ["complete"]
        assert "Shade it." in read_to_end(ours)
        assert (process.wait(), len(outcomes())) == (0, 2)


@pytest.mark.parametrize("ending", ["done", "signal", "error"])
def test_the_last_line_says_where_a_moved_run_is(cli, monkeypatch, ending):
    def open_bench(*arguments, **keywords):
        bench = labapp.open_bench(*arguments, **keywords)

        def interfere(event):
            if isinstance(event, labapp.events.CurveStarted) and event.curve.number == 2:
                Path("run.h5").unlink()
                if ending == "signal":
                    signal.raise_signal(signal.SIGINT)
                elif ending == "error":
                    raise labapp.InstrumentError("It broke.")

        bench.subscribe(interfere)
        return bench

    monkeypatch.setattr(watching, "open_bench", open_bench)
    result = cli("sweep", "-b", bench_file(), "-o", "run.h5", "--repeat", 2, "--points", 10)
    assert result.status == (0 if ending == "done" else 1)
    path = result.err.splitlines()[-1].partition("The data is in ")[2].removesuffix(".")
    assert len(labapp.open_run(path)) == 2


def test_a_failed_start_does_not_delete_a_run_that_has_appeared_meanwhile(cli, monkeypatch):
    with labapp.open_run("theirs.h5", "a") as run:
        run.add_curve(labapp.Curve([0.0, 1.0], [1.0, 0.0]))

    def open_bench(*_, **__):
        Path("theirs.h5").replace("run.h5")
        raise labapp.InstrumentError("No answer.")

    monkeypatch.setattr(watching, "open_bench", open_bench)
    assert cli("sweep", "-o", "run.h5").status == 1
    assert len(labapp.open_run("run.h5")) == 1
