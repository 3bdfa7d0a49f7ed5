"""Reading a million-row CSV beside pandas, and the peak memory of exporting 20,000 curves. POSIX only."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def read_a_million(folder: Path) -> None:
    import pandas as pd
    from pvlib.pvsystem import i_from_v

    import labapp

    voltage = np.linspace(0, 38, 1_000_000)
    current = i_from_v(voltage, 9, 2e-10, 0.3, 400, 1.55)
    np.savetxt(
        path := folder / "million.csv",
        np.column_stack([voltage, current]),
        "%.6e",
        ",",
        header="V (V),I (A)",
        comments="",
    )
    seconds = []
    for read in (labapp.read_curves, pd.read_csv):
        started = time.perf_counter()
        read(path)
        seconds.append(time.perf_counter() - started)
    print(f"A million rows: {seconds[0]:.2f} s, {seconds[0] / seconds[1]:.1f} times pandas.read_csv")


def make_run(path: Path) -> None:
    import labapp

    with labapp.open_bench("sim-load") as bench:
        curve = bench.sweep()
    random = np.random.default_rng(0)
    with labapp.open_run(path, "a") as run:
        for count in range(20_000):
            noisy = vars(curve) | {
                "name": "",
                "current": curve.current + random.normal(0, 0.002, curve.points),
            }
            run.add_curve(labapp.Curve(**noisy), save=count % 500 == 0)


def export(run: Path) -> None:
    for suffix in ("h5", "csv", "json"):
        target, started = run.with_name(f"out.{suffix}"), time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "labapp", "export", run, "-o", target], stderr=subprocess.DEVNULL
        )
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        print(
            f"20,000 curves of 100 points to {suffix}: peak {megabytes:.0f} MB, "
            f"{time.perf_counter() - started:.0f} s, file {target.stat().st_size / 1e6:.0f} MB"
        )


if __name__ == "__main__" and len(sys.argv) > 1:
    read_a_million(Path(sys.argv[1]))
    make_run(Path(sys.argv[1], "run.h5"))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # In a process of its own, as a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, __file__, scratch], check=True)
        export(Path(scratch, "run.h5"))
