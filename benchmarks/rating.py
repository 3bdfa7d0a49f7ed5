"""IEC 60891 corrections, models for all conditions, and a batch refit, each on public measurements."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import data, sandia_curves, timed
from pvlib import pvsystem
from pvlib.ivtools.sdm import fit_pvsyst_iec61853_sandia_2025

import labapp
from fitting.characterisation.forms import FORMS
from fitting.characterisation.observations import FIELDS, Observations
from fitting.characterisation.regression import fit_model
from labapp.exchange.key_point_table import read_key_points
from labapp.exchange.table.options import ReadOptions

RECIPE = """
import sys, warnings, h5py
from common import recipe
warnings.simplefilter("ignore")
with h5py.File(sys.argv[1]) as run:
    voltage, current = run["points/voltage"][:], run["points/current"][:]
    for start, count in zip(run["curves/start"][:], run["curves/count"][:]):
        recipe(voltage[start : start + count], current[start : start + count])
"""


def rms(predicted: np.ndarray, measured: np.ndarray) -> float:
    return 100 * float(np.sqrt(np.mean((predicted / measured - 1) ** 2)))


def corrections(curves: list, fits: list) -> None:
    chosen = [place for place, fit in enumerate(fits) if 700 <= fit.irradiance <= 1300]
    curves, fits = [curves[place] for place in chosen], [fits[place] for place in chosen]
    print(f"{len(chosen)} Sandia curves from 700 to 1300 W/m², corrected to STC")
    for procedure in ("1", "2", "2-2009", "4"):
        powers = np.array([one.fit.pmp for one in labapp.correct(curves, procedure=procedure, fits=fits)])
        print(
            f"  procedure {procedure}: mean {powers.mean():.2f} W, scatter {100 * powers.std() / powers.mean():.2f} %"
        )
    powers = np.array(
        [
            labapp.correct(curves[first::40], procedure="3", fits=fits[first::40])[0].fit.pmp
            for first in range(40)
        ],
        dtype=float,
    )
    print(
        f"  procedure 3, once from each of 40 subsets: {np.isnan(powers).sum()} fail; mean {np.nanmean(powers):.2f} W,"
        f" scatter {100 * np.nanstd(powers) / np.nanmean(powers):.2f} %"
    )


def matrices() -> None:
    errors = {}
    for path in sorted(data("nrel_mpert").glob("*[0-9]*.txt")):
        seen = read_key_points(path, ReadOptions())
        cells = int(re.search(r"Cells_in_Series: (\d+)", path.read_text(encoding="utf-8"))[1])
        for form in FORMS:
            predicted = fit_model(seen, form, cells).key_points(seen.irradiance, seen.temperature)[4]
            left_out = [
                fit_model(seen.select(np.arange(len(seen)) != row), form, cells).key_points(
                    seen.irradiance[row], seen.temperature[row]
                )[4]
                for row in range(len(seen))
            ]
            errors.setdefault(form, []).append((rms(predicted, seen.pmp), rms(np.array(left_out), seen.pmp)))
        theirs, _ = timed(fit_pvsyst_iec61853_sandia_2025, *(getattr(seen, field) for field in FIELDS), cells)
        five = pvsystem.calcparams_pvsyst(seen.irradiance, seen.temperature, **theirs)
        errors.setdefault("pvlib's 2025 PVsyst fit", []).append(
            (rms(pvsystem.singlediode(*five)["p_mp"], seen.pmp), np.nan)
        )
    print(
        f"RMS error in Pmp on {len(errors['flexible'])} NREL mPERT modules: median, worst, and median "
        "leaving one condition out"
    )
    for name, values in errors.items():
        fitted, left_out = np.array(values).T
        print(
            f"  {name}: {np.nanmedian(fitted):.2f} %, {np.nanmax(fitted):.2f} %, {np.median(left_out):.2f} %"
        )


def held_out(fits: list) -> None:
    seen = Observations(*np.array([[getattr(fit, field) for field in FIELDS] for fit in fits]).T)
    rest = seen.select(slice(1, None, 2))
    for form in FORMS:
        predicted = fit_model(seen.select(slice(0, None, 2)), form, 36).key_points(
            rest.irradiance, rest.temperature
        )[4]
        print(
            f"A {form} model of every other Sandia curve predicts the rest to {rms(predicted, rest.pmp):.2f} % RMS"
        )


def batch(curves: list) -> None:
    with tempfile.TemporaryDirectory() as folder:
        with labapp.open_run(path := Path(folder, "sandia.h5"), "a") as run:
            for curve in curves:
                run.add_curve(curve, save=False)
        seconds = []
        for command in (["-m", "labapp", "fit", path, "--refit"], ["-c", RECIPE, path]):
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, *command], cwd=Path(__file__).parent, stdout=subprocess.DEVNULL, check=True
            )
            seconds.append(time.perf_counter() - started)
    print(
        f"Refitting the run: labapp fit {seconds[0]:.2f} s, the recipe {seconds[1]:.1f} s: ratio "
        f"{seconds[0] / seconds[1]:.3f}"
    )


if __name__ == "__main__":
    sandia = [
        labapp.Curve(
            one["voltage"],
            one["current"],
            **{key: np.full(one["voltage"].size, one[key]) for key in FIELDS[:2]},
        )
        for one in sandia_curves()
    ]
    batch(sandia)
    fitted = [labapp.analyse(curve, cells=36) for curve in sandia]
    corrections(sandia, fitted)
    held_out(fitted)
    matrices()
