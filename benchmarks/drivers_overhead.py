"""Time for each point over a loopback socket with the simulator's delays at zero, beside PyMeasure; and Stop."""

import tempfile
import threading
import time
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
from pymeasure.instruments.keithley import Keithley2400

import labapp
from labapp.acquisition.events import OutputChanged
from labapp.acquisition.simulation import start_simulator
from labapp.settings.bench import BenchSettings, load_bench

SMUS, LOADS = ("2400", "2450", "2602B", "B2902A"), ("DL3021", "SDL1020X", "8601", "IT8512+")


def bench_of(model: str, delays: float) -> BenchSettings:
    table = load_bench("sim-smu" if model in SMUS else "sim-load").model_dump(exclude_unset=True)
    table["source"] |= {"model": model, "settling_time": 0.0}
    table["simulation"] |= {"delays": delays}
    return BenchSettings.parse(table)


def ours(model: str, mode: str, path: Path) -> float:
    """Whole sweeps into a run file, with the simulator's own work in this process counted too."""
    with labapp.open_bench(bench_of(model, 0.0)) as bench, labapp.open_run(path, "a") as run:
        started = time.perf_counter()
        bench.sweep(points=2000, mode=mode, into=run)
        return (time.perf_counter() - started) / 2000


def pymeasure() -> float:
    with (
        closing(start_simulator(bench_of("2400", 0.0), labapp.load_module("Si-cell-4cm2"))) as simulator,
        warnings.catch_warnings(action="ignore"),
    ):
        smu = Keithley2400(simulator.addresses["source"], read_termination="\n", write_termination="\n")
        smu.apply_voltage(compliance_current=0.2)
        smu.enable_source()
        started = time.perf_counter()
        for voltage in np.linspace(0, 0.6, 50):
            smu.source_voltage = voltage
            _ = smu.current
        return (time.perf_counter() - started) / 50


def stop_latency(model: str, mode: str) -> float:
    """The worst of ten, from Stop to the output confirmed off, with the instrument's real integration time."""
    latencies, random = [], np.random.default_rng(0)
    with labapp.open_bench(bench_of(model, 1.0)) as bench:
        moments = {}
        bench.subscribe(
            lambda event: isinstance(event, OutputChanged) and moments.update(off=time.perf_counter())
        )
        for _ in range(10):
            stop = threading.Event()
            threading.Timer(
                random.uniform(0.2, 0.4),
                lambda stop=stop: (moments.update(stop=time.perf_counter()), stop.set()),
            ).start()
            bench.sweep(points=2000, mode=mode, stop=stop, settling_time=0.01)
            latencies.append(moments["off"] - moments["stop"])
    return max(latencies)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        peer = pymeasure()
        print(
            f"PyMeasure's 2400 loop: {1e3 * peer:.1f} ms a point\nmodel     mode  ms a point  PyMeasure/this  Stop, ms"
        )
        for model, mode in [(model, "step") for model in SMUS + LOADS] + [(model, "list") for model in SMUS]:
            each = ours(model, mode, Path(folder, "run.h5"))
            print(
                f"{model:10}{mode:6}{1e3 * each:<12.3f}{peer / each:<16.0f}{1e3 * stop_latency(model, mode):.0f}"
            )
