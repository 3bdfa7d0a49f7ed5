"""20,000 curves from a plan, with the simulator's delays at zero: memory, pace, file size and time to open.

Takes about 20 minutes. Give a path to keep the run file. Linux only, for the memory figure.
"""

import random
import sys
import tempfile
import time
from pathlib import Path

import h5py
from common import resident_megabytes

import labapp
from labapp.settings.bench import BenchSettings, load_bench

CURVES, POINTS, BLOCK = 20_000, 50, 1000


def measure(path: Path) -> None:
    table = load_bench("sim-load").model_dump(exclude_unset=True)
    table["source"] |= {"settling_time": 0.0}
    table["simulation"] |= {
        "delays": 0.0,
        "clouds": 0.7,
        "cloud_period": 200.0,
        "warming": 0.01,
        "temperature": 35.0,
    }
    marks = [(time.perf_counter(), resident_megabytes())]

    def mark(event: object) -> None:
        if isinstance(event, labapp.events.CurveFitted) and event.curve.number % BLOCK == 0:
            marks.append((time.perf_counter(), resident_megabytes()))

    with labapp.open_bench(BenchSettings.parse(table)) as bench, labapp.open_run(path, "a") as run:
        bench.subscribe(mark)
        labapp.run_plan(
            {"steps": [{"do": "repeat", "count": CURVES, "steps": [{"do": "sweep", "points": POINTS}]}]},
            run,
            bench=bench,
        )
    first, last = marks[1][0] - marks[0][0], marks[-1][0] - marks[-2][0]
    print(f"Memory after the first {BLOCK}: {marks[1][1]:.0f} MB, then {marks[-1][1] - marks[1][1]:+.1f} MB")
    print(f"First {BLOCK} curves {first:.1f} s, last {last:.1f} s: ratio {last / first:.2f}")


def inspect(path: Path) -> None:
    with h5py.File(path) as file:
        raw = sum(
            column.nbytes
            for table in (file["points"], *file["sensors"].values())
            for column in table.values()
        )
    print(
        f"File {path.stat().st_size / 1e6:.1f} MB: {path.stat().st_size / raw:.2f} times its points and sensor readings"
    )
    times = []
    for number in (1, CURVES, *random.Random(0).sample(range(1, CURVES), 20)):
        started = time.perf_counter()
        labapp.open_run(path).curve(number)
        times.append(time.perf_counter() - started)
    print(f"Opening it and reading one curve: at most {1e3 * max(times):.0f} ms")


with tempfile.TemporaryDirectory() as folder:
    run_path = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(folder, "long.h5")
    measure(run_path)
    inspect(run_path)
