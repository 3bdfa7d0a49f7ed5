"""Steady state, tracking and T80 against known truths. With --drivers, also in real time on simulated benches."""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import labapp
from fitting.over_time.decay import trend_of
from labapp.acquisition.tracking import Tracker

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from slow_cells import SlowCell, hold_of, passing_clouds, perturb_and_observe, settle, tracking_loss
from support import quick_bench

METHODS = ("tracking", "asymptotic")
DECAYS = {
    "exponential": lambda t: np.exp(-t),
    "linear": lambda t: 1 - t,
    "after a burn-in": lambda t: (0.9 + 0.1 * np.exp(-t / 0.02)) * np.exp(-t),
}


def random_cells(count):
    """The traits of cells whose fast scan is over 3 % off. A third have two time constants."""
    chance = np.random.default_rng(7)
    while count:
        tau = 0.5 * 100 ** chance.random()
        traits = {
            "taus": (tau,) if chance.random() < 2 / 3 else (tau / chance.uniform(3, 30), tau),
            "strength": chance.choice([-1, 1]) * chance.uniform(0.3, 0.9),
            "kind": chance.choice(["shift", "collection"]),
            "slope": chance.uniform(0.03, 0.07),
            "leak": chance.uniform(0, 0.2),
            "noise": 5e-5 * 40 ** chance.random(),
            "fading": chance.choice([0, chance.uniform(0, 0.05)]),
            "seed": count,
        }
        cell = SlowCell(**traits)
        if abs(cell.scan(min(cell.taus))[1] / cell.true_pmp() - 1) > 0.03:
            count -= 1
            yield traits


def steady_states(cells):
    for method in METHODS:
        rows = []
        for traits in cells:
            cell = SlowCell(**traits)
            vmp, _ = cell.scan(min(cell.taus))
            found = settle(cell, vmp, method=method)
            rows.append(
                (found.settled, 100 * abs(found.pmp / cell.true_pmp(found.time) - 1), found.duration / 60)
            )
        settled, errors, minutes = np.array(rows).T
        good = errors[settled == 1]
        print(
            f"{method}: {good.size} of {len(cells)} settled, off by {np.median(good):.3f} % (median) and "
            f"{good.max():.2f} % (worst), in {np.median(minutes):.0f} min (median) and {minutes.max():.0f} (longest). "
            f"The others were off by at most {errors[settled == 0].max(initial=0):.2f} %."
        )


def losses(traits, duration, interval):
    """Of perturb and observe, and of the tracker. [%]"""
    first, second = SlowCell(**traits), SlowCell(**traits)
    return (
        tracking_loss(first, perturb_and_observe(0.8 * first.voc, 0.005 * first.voc), duration, interval),
        tracking_loss(second, Tracker(second.reach, None, 0.005).track(), duration, interval),
    )


def tracking(cells):
    print("Loss [%] in the last third, at one reading a second: perturb and observe, then the tracker")
    cases = {
        f"slow cells, {minutes} min": [(traits, 60 * minutes) for traits in cells] for minutes in (2, 30)
    }
    for period in (10, 40, 120, 600):
        skies = [passing_clouds(period, depth) for depth in (0.2, 0.4, 0.6, 0.85)]
        module = {"taus": (1e-3,), "strength": 0.0, "noise": 1e-3}
        cases[f"clouds every {period} s"] = [(module | {"light": sky}, 1800) for sky in skies]
    for name, runs in cases.items():
        found = np.array([losses(traits, duration, 1.0) for traits, duration in runs]).T
        print(
            f"  {name}:", ";  ".join(f"median {np.median(one):.2f}, worst {one.max():.2f}" for one in found)
        )


def t80():
    print("T80's error [%]: median, 90th percentile and worst of 60")
    for (name, decay), (points, noise) in itertools.product(
        DECAYS.items(), ((8, 0.001), (50, 0.005), (5000, 0.01))
    ):
        truth = brentq(lambda t, decay=decay: decay(t) - 0.8, 0, 1)
        times = np.linspace(0, 0.4, points)
        errors, spreads = [], []
        for seed in range(60):
            trend = trend_of(times, decay(times) * np.random.default_rng(seed).normal(1, noise, points))
            found = trend.time_to(0.8 * trend.at(0))
            errors.append(100 * abs(found / truth - 1))
            spreads.append(100 * trend.uncertainty_of(found) / truth)
        errors, spreads = np.array([errors, spreads])
        print(f"  {name}, {points} points, {noise:.1%} noise:", np.percentile(errors, [50, 90, 100]).round(2))
        print(
            f"    {(errors <= spreads).sum()} within their uncertainty; {(spreads > 2).sum()} uncertain, "
            f"and the others at most {errors[spreads <= 2].max(initial=0):.2f} off"
        )


def a_week(folder):
    times = np.arange(0, 7 * 86_400.0)
    path = folder / "week.h5"
    with labapp.open_run(path, "a") as run:
        run.add_hold(hold_of(1.8e9 + times, 1.0, np.exp(-times / 2e6), device="A1"))
    start = time.process_time()
    labapp.stability(path)
    print(
        f"A week at one reading a second: {path.stat().st_size / 1e6:.0f} MB, and "
        f"{time.process_time() - start:.1f} s of processor time to read it and find T80."
    )


def through_the_drivers(folder):
    with labapp.open_bench("sim-pixels") as bench, labapp.open_run(folder / "pixel.h5", "a") as run:
        session = labapp.Session(bench, run)
        with bench.connected(bench.settings.listed_devices()[6]):
            session.sweep(direction="reverse-forward", points=50, scan_rate=1.0)
            for method in METHODS:
                found = session.steady(method, window=2.0, drift=3.0, points=5)
                error = 100 * (found.pmp / bench.simulator.device.steady().pmp - 1)
                gaps = ", ".join(f"{gap.direction} {gap.gap_percent:+.1f} %" for gap in found.scans)
                print(
                    f"sim-pixels, {method}: {error:+.2f} % in {found.duration:.0f} s, {found.flags}; {gaps}"
                )
    cloudy = quick_bench("sim-load", simulation={"delays": 1.0, "clouds": 0.6, "cloud_period": 20.0})
    with labapp.open_bench(cloudy) as bench, labapp.open_run(folder / "module.h5", "a") as run:
        labapp.Session(bench, run).track(45, interval=0.5)
        (hold,) = run.holds()
        instants = hold.time - bench.clock.utc() + time.perf_counter()
        # At the voltages held, so that a reading's delay under a moving cloud does not count.
        device = bench.simulator.device
        given = sum(v * device.current(v, t) for v, t in zip(hold.voltage, instants, strict=True))
        best = sum(device.parameters(instant).key_points().pmp for instant in instants)
        print(
            f"sim-load at its real speed under clouds: {100 * (1 - given / best):.2f} % lost in {hold.points} readings"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if "--drivers" in sys.argv:
            through_the_drivers(Path(scratch))
        else:
            CELLS = list(random_cells(150))
            steady_states(CELLS)
            tracking(CELLS[:50])
            t80()
            a_week(Path(scratch))
