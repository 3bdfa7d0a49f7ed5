"""The window's start-up, its lag behind a fast sweep, 2,000 looped sweeps, and opening a large run.

Needs a display, such as Xvfb's. Linux only, for the memory figure. Takes about five minutes; or name some parts.
"""

import atexit
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import resident_megabytes
from PyQt6.QtCore import QEventLoop, QTimer

import labapp
from labapp.exchange.library_entries import save_entry
from labapp.gui.app import start
from labapp.gui.jobs import Job
from labapp.gui.plots import Plot
from labapp.settings.bench import load_bench

APPEAR = """
import os
from labapp.cli.main import main
from PyQt6.QtWidgets import QApplication
QApplication.exec = lambda self: (self.processEvents(), os._exit(0))
main([])
"""
paints = []  # end, duration
paint = Plot.paintEvent


def timed_paint(plot, event):
    started = time.time()
    paint(plot, event)
    if plot is window.measure.live.current_plot:
        paints.append((time.time(), time.time() - started))


def wait(until):
    """Runs the event loop, and returns its longest stall [s]."""
    loop, timer, beats = QEventLoop(), QTimer(), [time.perf_counter()]
    timer.timeout.connect(lambda: beats.append(time.perf_counter()) or (until() and loop.quit()))
    timer.start(2)
    loop.exec()
    timer.stop()
    return np.diff(beats).max()


def is_idle():
    return not window.station.busy and not any(job.busy for job in window.findChildren(Job))


def starting():
    for label, command in (
        ("The window appears", ["-c", APPEAR]),
        ("--help ends", ["-m", "labapp", "--help"]),
    ):
        seconds = []
        for _ in range(5):
            started = time.perf_counter()
            subprocess.run([sys.executable, *command], stdout=subprocess.DEVNULL, check=True)
            seconds.append(time.perf_counter() - started)
        print(f"{label} after {np.median(seconds):.2f} s")


def streaming():
    arrivals = []  # when a point was measured, and when the window was given it

    def note(events):
        arrivals.extend(
            (one.time, time.time()) for one in events if isinstance(one, labapp.events.PointMeasured)
        )

    window.station.happened.connect(note)
    window.measure.sweep.fill({"points": 10_000})
    window.start()
    stall = wait(lambda: not window.station.busy)
    stall = max(stall, wait(is_idle))
    window.station.happened.disconnect(note)
    measured, given = np.array(arrivals).T
    ends, durations = np.array(paints).T
    lag = ends[np.minimum(np.searchsorted(ends - durations, given), ends.size - 1)] - measured
    print(
        f"{measured.size / np.ptp(measured):.0f} points a second: drawn within {1e3 * np.percentile(lag, 95):.0f} ms"
        f" (95th percentile); the longest stall is {1e3 * stall:.0f} ms"
    )


def looping():
    window.measure.sweep.fill({"points": 20, "count": 2000})
    window.start()
    first = window.document.shown.curve.number if window.document.shown else 0
    for count in (200, 400, 1800, 2000):
        paints.clear()
        stall = wait(
            lambda count=count: (
                not window.station.busy
                or (window.document.shown and window.document.shown.curve.number >= first + count)
            )
        )
        print(
            f"To sweep {count}: redraw {1e3 * np.median(paints, axis=0)[1]:.1f} ms,"
            f" longest stall {1e3 * stall:.0f} ms, {resident_megabytes():.0f} MB"
        )
    wait(is_idle)


def opening():
    curve = window.station.bench.sweep(points=50)
    fit, random = labapp.analyse(curve), np.random.default_rng(0)
    with labapp.open_run(path := home / "large.h5", "a") as run:
        for number in range(1, 20_001):
            run.add_curve(replace(curve, time=curve.time + 60 * number), save=False)
            run.add_fit(number, replace(fit, pmp=random.uniform(0, 0.06)))
    started = time.perf_counter()
    window.open_files([path])
    wait(lambda: window.browse.model.rowCount() == 20_000 and window.document.shown)
    window.repaint()
    print(f"A run of 20,000 curves is open and drawn after {time.perf_counter() - started:.2f} s")


with tempfile.TemporaryDirectory() as folder:
    os.environ["LABAPP_HOME"], home = folder, Path(folder)
    parts = sys.argv[1:] or ["starting", "streaming", "looping", "opening"]
    if "starting" in parts:
        starting()
    table = load_bench("sim-smu").model_dump(exclude_unset=True, exclude={"name"})
    table["source"]["settling_time"] = table["simulation"]["delays"] = 0.0
    # The instruments get a process of their own, as real ones take none of the window's time.
    command = [
        sys.executable,
        "-m",
        "labapp",
        "sim",
        "--json",
        "--bench",
        save_entry("benches", "served", table),
    ]
    simulator = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    atexit.register(simulator.terminate)
    for role, address in json.loads(simulator.stdout.readline()).items():
        table["sensors"].get(role, table["source"])["address"] = address
    del table["simulation"]
    save_entry("benches", "fast", table)
    Plot.paintEvent = timed_paint
    application, window = start()
    window.measure.choose_bench("fast")
    window.measure.connect_button.click()
    wait(lambda: window.station.bench and window.station.bench.settings.name == "fast")
    wait(lambda: "pvlib" in sys.modules and is_idle())  # the window has finished loading
    for part in (streaming, looping, opening):
        if part.__name__ in parts:
            part()
    window.close()
