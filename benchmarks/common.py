"""Public data sets and the peers that the benchmarks measure against."""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

DATA = Path(os.environ.get("LABAPP_DATA", Path(__file__).parent.parent.parent / "shared" / "data"))


def data(relative: str) -> Path:
    if not (path := DATA / relative).exists():
        print(f"Skipped: the public data set {relative} is absent; point LABAPP_DATA at its folder.")
        sys.exit()
    return path


def two_columns(relative: str) -> np.ndarray:
    return np.loadtxt(data(relative), delimiter=",", skiprows=1).T


def sandia_curves() -> list[dict]:
    """3,585 outdoor curves of one 36-cell module, from pvlib's PVsyst_demo.csv."""
    lines = data("sandia_mitsubishi/PVsyst_demo.csv").read_text().splitlines()[2:]
    curves = []
    for head, volts, amperes in zip(lines[::3], lines[1::3], lines[2::3], strict=True):
        voltage, current = np.array(volts.split(","), float), np.array(amperes.split(","), float)
        finite = np.isfinite(voltage + current)
        temperature, irradiance = map(float, head.split(",")[5:7])
        curves.append(
            {
                "voltage": voltage[finite],
                "current": current[finite],
                "temperature": temperature,
                "irradiance": irradiance,
            }
        )
    return curves


def sandia_simple(voltage: np.ndarray, current: np.ndarray) -> np.ndarray:
    from pvlib.ivtools.sde import fit_sandia_simple

    return np.array(fit_sandia_simple(voltage, current))


def recipe(voltage: np.ndarray, current: np.ndarray) -> np.ndarray:
    """The usual way: `fit_sandia_simple` as the start for trf, with finite differences, over pvlib's model."""
    from pvlib.pvsystem import i_from_v
    from scipy.optimize import least_squares

    def parameters(x: np.ndarray) -> np.ndarray:
        return np.array([x[0], np.exp(x[1]), x[2], np.exp(x[3]), x[4]])

    light, saturation, series, shunt, a = sandia_simple(voltage, current)
    start = [light, np.log(abs(saturation)), max(series, 1e-6), np.log(abs(shunt)), abs(a)]
    lower = [0, -np.inf, 0, -np.inf, 0]
    return parameters(
        least_squares(
            lambda x: i_from_v(voltage, *parameters(x)) - current,
            start,
            bounds=(lower, np.inf),
            x_scale="jac",
        ).x
    )


def true_rmse(parameters: np.ndarray | tuple | None, voltage: np.ndarray, current: np.ndarray) -> float:
    """By pvlib's model, so that no method is judged by its own; infinite for a failure."""
    from pvlib.pvsystem import i_from_v

    if parameters is None:
        return np.inf
    with np.errstate(all="ignore"):
        return float(
            np.nan_to_num(np.sqrt(np.mean((i_from_v(voltage, *parameters) - current) ** 2)), nan=np.inf)
        )


def timed(function, *arguments, **options):
    """The result, or None if it raises, and the seconds that it took."""
    with warnings.catch_warnings(action="ignore"):
        started = time.perf_counter()
        try:
            result = function(*arguments, **options)
        except (ValueError, RuntimeError, np.linalg.LinAlgError):
            result = None
        return result, time.perf_counter() - started


def resident_megabytes() -> float:
    """Linux only."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6
