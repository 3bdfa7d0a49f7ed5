"""Times the search for duplicates: a folder of small files against a large run that has no times to go by."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import labapp

POINTS = 100


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=int, default=20_000)
    parser.add_argument("--files", type=int, default=300)
    arguments = parser.parse_args()
    random = np.random.default_rng(0)
    voltage = np.linspace(0, 0.62, POINTS)
    ideal = 0.035 - 1e-12 * np.expm1(voltage / 0.0257)
    with tempfile.TemporaryDirectory() as scratch:
        folder, path = Path(scratch, "files"), Path(scratch, "run.h5")
        folder.mkdir()
        with labapp.open_run(path, "a") as run:
            for number in range(arguments.curves):
                current = ideal + random.normal(0, 1e-5, POINTS)
                run.add_curve(labapp.Curve(voltage, current), save=False)
                if number < arguments.files:  # every other one is new
                    points = np.c_[voltage, current + number % 2 * 1e-4]
                    np.savetxt(
                        folder / f"{number}.csv", points, delimiter=",", header="V (V),I (A)", comments=""
                    )
        labapp.import_files(folder / "0.csv", Path(scratch, "none.h5"), dry_run=True)
        for title, target in (("no run", Path(scratch, "none.h5")), (f"{arguments.curves:,} curves", path)):
            start = time.process_time()
            known = sum(not file.new for file in labapp.import_files(folder, target, dry_run=True))
            print(
                f"{arguments.files} files against {title}: {time.process_time() - start:.2f} s, {known} known"
            )


if __name__ == "__main__":
    main()
