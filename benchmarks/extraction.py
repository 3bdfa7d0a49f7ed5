"""Every extraction method on the CEC module table, beside pvlib's fit_desoto; and the cost of a comparison."""

import sys
import time

import numpy as np
from common import timed
from pvlib.ivtools.sdm import fit_desoto
from pvlib.pvsystem import singlediode

import labapp
from fitting.extraction import METHODS
from fitting.extraction.batzelis import from_pvlib, pvlib_arguments
from labapp.settings import cec

SAMPLE, SLOW_SAMPLE = 500, 10


def row(label: str, sheets: list, results: list) -> None:
    """`results` holds (parameters or None, converged, seconds). pvlib's model judges the parameters."""
    misses = np.full(len(sheets), np.inf)
    solved = [place for place, (found, _, _) in enumerate(results) if found is not None and found.is_physical]
    if solved:
        with np.errstate(all="ignore"):
            reached = singlediode(
                *np.minimum([results[place][0].as_tuple() for place in solved], 1e10).T, method="brentq"
            )
        wanted = np.array([(sheets[place].isc, sheets[place].voc, sheets[place].pmp) for place in solved])
        misses[solved] = np.abs(reached[["i_sc", "v_oc", "p_mp"]].to_numpy() / wanted - 1).max(axis=1)
    converged, seconds = np.mean([result[1:] for result in results], axis=0)
    print(
        f"{label:20}{len(sheets):<9}{converged:<11.1%}"
        f"{np.mean(misses < 1e-3):<14.2%}{np.mean(misses < 1e-2):<12.2%}{1e3 * seconds:.3g}"
    )
    sys.stdout.flush()


def ours(method: str, sheets: list) -> list:
    labapp.extract(sheets[0], method)  # imports
    outcomes = [timed(labapp.extract, sheet, method) for sheet in sheets]
    return [(result.parameters, result.converged, seconds) for result, seconds in outcomes]


def comparison() -> None:
    with labapp.open_bench("sim-load") as bench:
        curve = bench.sweep()
    for label in ("first", "cached"):
        started = time.perf_counter()
        count = len(labapp.compare(curve).extractions)
        print(
            f"Fit and comparison with {count} methods, {label}: {1e3 * (time.perf_counter() - started):.1f} ms"
        )


if __name__ == "__main__":
    everything = [cec.datasheet(name) for name in cec.names()]
    sample = [
        everything[place] for place in np.random.default_rng(0).choice(len(everything), SAMPLE, replace=False)
    ]
    print("method              modules  converged  within 0.1 %  within 1 %  mean ms")
    row("bracketed", everything, ours("bracketed", everything))
    for name, method in METHODS.items():
        sheets = sample[: SLOW_SAMPLE if method.slow else SAMPLE]
        row(name, sheets, ours(name, sheets))
    plain = [timed(fit_desoto, *pvlib_arguments(sheet), sheet.cells_in_series) for sheet in sample]
    row(
        "pvlib fit_desoto",
        sample,
        [(found and from_pvlib(found[0]), bool(found), seconds) for found, seconds in plain],
    )
    comparison()
