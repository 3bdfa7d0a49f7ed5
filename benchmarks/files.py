"""Reading long and wide tables, and the peak memory of exporting 20,000 curves. POSIX only."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np


def cpu_seconds(read: Callable[[], object]) -> float:
    """The least of two tries."""
    return min(timeit.repeat(read, timer=time.process_time, repeat=2, number=1))


def sweep(points: int) -> tuple[np.ndarray, np.ndarray]:
    from pvlib.pvsystem import i_from_v

    voltage = np.linspace(0, 38, points)
    return voltage, i_from_v(voltage, 9, 2e-10, 0.3, 400, 1.55)


def million_row_files() -> Iterator[tuple[str, str, dict[str, object]]]:
    """The name of each form, its text, and what pandas must be told of it."""
    header = "V (V),I (A)\n"
    lines = [f"{voltage:.6e},{current:.6e}\n" for voltage, current in zip(*sweep(1_000_000), strict=True)]
    plain = header + "".join(lines)
    yield "commas", plain, {}
    yield "tabs", plain.replace(",", "\t"), {"sep": "\t"}
    yield "spaces", plain.replace(" ", "").replace(",", "  "), {"sep": r"\s+"}
    yield "decimal commas", plain.replace(",", ";").replace(".", ","), {"sep": ";", "decimal": ","}
    yield "a preamble", "Sample,A\nArea (cm2),16000\n" + plain, {"skiprows": 2}
    stamped = (
        f"2030-01-20 12:{k // 60_000:02}:{k % 60_000 / 1000:06.3f},{line}" for k, line in enumerate(lines)
    )
    yield "time stamps", f"Time,{header}" + "".join(stamped), {}
    one_sweep = lines[::1000]
    yield "1,000 sweeps", header + "".join(one_sweep) * 1000, {}
    named = (f"cell {k},{line}" for k in range(1000) for line in one_sweep)
    yield "1,000 named sweeps", f"Name,{header}" + "".join(named), {}


def read_a_million(folder: Path) -> None:
    import pandas as pd

    import labapp

    path = folder / "million.csv"
    for form, text, keywords in million_row_files():
        path.write_text(text)
        ours = cpu_seconds(partial(labapp.read_curves, path))
        theirs = cpu_seconds(partial(pd.read_csv, path, **keywords))
        print(f"A million rows, {form}: {ours:.2f} s, {ours / theirs:.1f} times pandas.read_csv")


def read_many_columns(folder: Path) -> None:
    import labapp

    path = folder / "wide.csv"
    each = {}
    for count in (200, 2000, 4000):
        header = ",".join(f"V{k} (V),I{k} (A)" for k in range(count // 2))
        np.savetxt(path, np.column_stack(sweep(100) * (count // 2)), "%.6e", ",", header=header, comments="")
        seconds = cpu_seconds(partial(labapp.read_curves, path))
        each[count] = seconds / count
        print(
            f"{count:,} columns: {seconds:.2f} s, each {each[count] / each[200]:.1f} times as long as of 200"
        )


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
    read_many_columns(Path(sys.argv[1]))
    make_run(Path(sys.argv[1], "run.h5"))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # In a process of its own, as a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, __file__, scratch], check=True)
        export(Path(scratch, "run.h5"))
