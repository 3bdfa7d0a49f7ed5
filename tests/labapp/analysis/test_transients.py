"""Sweeps that are too fast for the device's capacitance, one way and both ways."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pvlib import pvsystem
from support import bench_file, quick_bench, true_curve, true_points

import labapp
from fitting.curvefit.fit import fit_curve

CELL = (0.12, 2e-11, 0.3, 800.0, 0.027)
TRUE = true_points(CELL)
NOON = 1.9e9  # s since 1970


def swept(capacitance, seconds, direction="reverse", points=60, start=NOON, seed=0, **fields):
    """A cell's curve with I = I(V) - C·dV/dt, from rest."""
    voltage, current = true_curve(CELL, points, end=1.005, noise=1e-4, seed=seed)
    if direction == "reverse":
        voltage, current = voltage[::-1], current[::-1]
    current = current.copy()
    current[1:] -= capacitance * (voltage[-1] - voltage[0]) / seconds
    time = start + np.linspace(0, seconds, points)
    return labapp.Curve(voltage, current, time=time, direction=direction, **fields)


def stored(*curves):
    with labapp.open_run("run.h5", "a") as run:
        for curve in curves:
            run.add_curve(curve)
    return labapp.read_curves("run.h5")


@pytest.mark.parametrize(("seconds", "is_fast"), [(0.025, True), (0.2, True), (0.3, False), (20.0, False)])
def test_without_evidence_the_duration_decides(seconds, is_fast):
    curve = swept(200e-6, seconds)
    fit = fit_curve(curve.voltage, curve.current, time=curve.time)
    assert ("fast_sweep" in fit.flags) == is_fast == ("both ways" in fit.verdict)


def test_times_that_say_nothing_and_dark_curves_are_not_flagged():
    curve = swept(0.0, 0.025)
    assert "fast_sweep" not in fit_curve(curve.voltage, curve.current, time=np.zeros(curve.points)).flags
    dark = pvsystem.i_from_v(curve.voltage, 0.0, *CELL[1:])
    assert "fast_sweep" not in fit_curve(curve.voltage, dark, time=curve.time).flags


@pytest.mark.parametrize("direction", ["forward", "reverse"])
@pytest.mark.parametrize("points", [25, 150])
@pytest.mark.parametrize(
    ("capacitance", "seconds", "is_fast"),
    [(200e-6, 0.025, True), (3e-3, 0.5, True), (1e-6, 0.025, False), (200e-6, 0.5, False)],
)
def test_a_steady_voc_accuses_or_clears_a_sweep(capacitance, seconds, is_fast, points, direction):
    fit = labapp.analyse(swept(capacitance, seconds, direction, points, steady_voc=TRUE["voc"]))
    assert (abs(fit.pmp / TRUE["pmp"] - 1) > 0.01) == is_fast
    assert ("fast_sweep" in fit.flags) == is_fast


@pytest.mark.parametrize(("capacitance", "is_fast"), [(600e-6, True), (0.0, False)])
def test_a_measured_sweep_is_judged_by_the_voc_read_before_it(capacitance, is_fast):
    settings = quick_bench("sim-smu", simulation={"capacitance": capacitance, "delays": 1.0, "noise": 0.2})
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        bench.sweep(into=run, points=50, scan_rate=6.0, mode="list")  # a list is timed by the instrument
    (curve,) = labapp.read_curves("run.h5")
    assert ("fast_sweep" in labapp.analyse(curve).flags) == is_fast
    assert "fast_sweep" in labapp.analyse(replace(curve, steady_voc=None)).flags


@pytest.mark.parametrize(("seconds", "is_fast"), [(0.025, True), (5.0, False)])
@pytest.mark.parametrize(
    ("heading", "scale", "origin"),
    [
        ("Time (s)", 1, 0),
        ("t [ms]", 1e3, 7),
        ("time/µs", 1e6, 0),
        ("Time", 1, 0),
        ("Time (s)", 1, NOON),
        ("Timestamp (ms)", 1e3, NOON),
    ],
)
def test_a_files_times_give_its_rate(heading, scale, origin, seconds, is_fast):
    curve = swept(200e-6, seconds, start=origin)
    rows = [
        f"{t * scale:.6f},{v},{i}" for t, v, i in zip(curve.time, curve.voltage, curve.current, strict=True)
    ]
    Path("cell.csv").write_text("\n".join([f"{heading},Voltage (V),Current (A)", *rows]), encoding="utf-8")
    (read,) = labapp.read_curves("cell.csv")
    assert ("fast_sweep" in labapp.analyse(read).flags) == is_fast


@pytest.mark.parametrize(
    ("stated", "is_fast"), [("Scan rate: 20 V/s", True), ("Scan rate (mV/s): 100", False)]
)
def test_a_file_may_state_its_rate(stated, is_fast):
    np.savetxt(
        "cell.csv",
        np.transpose(true_curve(CELL)),
        delimiter=",",
        header=f"{stated}\nV (V),I (A)",
        comments="",
    )
    (read,) = labapp.read_curves("cell.csv")
    assert ("fast_sweep" in labapp.analyse(read).flags) == is_fast


def test_the_discharge_after_the_jump_to_short_circuit_is_not_taken_for_isc():
    curve = swept(20e-6, 0.1, "forward", steady_voc=TRUE["voc"])
    assert labapp.analyse(curve).used[0]
    curve.current[0] += 20e-6 * TRUE["voc"] / (0.1 / curve.points)
    fit = labapp.analyse(curve)
    assert fit.isc == pytest.approx(TRUE["isc"], rel=0.003) and "leaving out a glitch" in fit.verdict
    assert labapp.analyse(curve, keep_all=True).used[0]


def pair(capacitance, **second):
    return swept(capacitance, 0.025, "forward"), swept(capacitance, 0.025, **{"start": NOON + 1} | second)


def test_a_pair_that_agrees_was_slow_enough():
    for curve in stored(*pair(1e-6)):
        fit = labapp.analyse(curve)
        assert fit.verdict == "Good fit." and abs(fit.hysteresis_index) < 0.002


def test_a_pair_that_differs_says_by_how_much():
    charging = 200e-6 * TRUE["voc"] / 0.025
    for curve in stored(*pair(200e-6)):
        fit = labapp.analyse(curve)
        assert fit.hysteresis_index == pytest.approx(2 * charging / (TRUE["imp"] + charging), rel=0.05)
        assert "hysteresis" in fit.flags and "fast_sweep" not in fit.flags
        assert f"{100 * fit.hysteresis_index:.1f} %" in fit.message


@pytest.mark.parametrize("second", [{"sample": "another"}, {"start": NOON + 3600}, {"outcome": "stopped"}])
def test_sweeps_of_another_sample_or_hour_are_no_pair(second):
    fit = labapp.analyse(stored(*pair(1e-6, **second))[0])
    assert fit.hysteresis_index is None and "fast_sweep" in fit.flags


def test_a_curve_has_the_same_partner_read_alone_as_with_its_run():
    ways = ["reverse", "reverse", *["forward", "reverse"] * 4]
    curves = stored(*(swept(0.0, 1.0, way, start=NOON + 2 * place) for place, way in enumerate(ways)))
    expected = [None, 3, 2, 5, 4, 7, 6, 9, 8, None]
    with labapp.open_run("run.h5") as run:
        for read in (curves, [run.curve(number) for number in range(1, 11)]):
            assert [curve.partner and curve.partner.number for curve in read] == expected


def test_a_change_of_light_is_not_hysteresis():
    forward = swept(0.0, 1.0, "forward", irradiance=np.full(60, 1000.0))
    reverse = swept(0.0, 1.0, start=NOON + 2, irradiance=np.full(60, 900.0))
    fit = labapp.analyse(stored(forward, replace(reverse, current=0.9 * reverse.current))[0])
    assert "pair_in_other_light" in fit.flags and "hysteresis" not in fit.flags


def test_a_file_that_runs_there_and_back_is_a_pair(cli):
    points = np.hstack([[curve.voltage, curve.current] for curve in pair(200e-6)])
    np.savetxt("cell.csv", points.T, delimiter=",", header="V (V),I (A)", comments="")
    forward, reverse = cli("fit", "cell.csv", "--json").json()
    assert forward["hysteresis_index"] == pytest.approx(1 - forward["pmp"] / reverse["pmp"])
    assert cli("import", "cell.csv", "-o", "run.h5").status == 0
    assert labapp.to_dataframe("run.h5").hysteresis_index.tolist() == [reverse["hysteresis_index"]] * 2


@pytest.mark.exhaustive
def test_hysteresis_appears_wherever_the_pair_does(cli):
    bench = bench_file("sim-smu", simulation={"capacitance": 200e-6, "delays": 1.0})
    arguments = ["--direction", "both", "--points", 20, "--scan-rate", 10, "--json"]
    fits = cli("sweep", "-b", bench, "-o", "run.h5", *arguments).json()
    index = 1 - fits[0]["pmp"] / fits[1]["pmp"]
    assert index > 0.02
    for records in (fits, cli("fit", "run.h5", "--json").json()):
        assert all("hysteresis" in fit["flags"] and "fast_sweep" not in fit["flags"] for fit in records)
        assert [fit["hysteresis_index"] for fit in records] == pytest.approx([index] * 2)
    listed = cli("info", "run.h5", "--json").json()["curves"]
    assert [curve["hysteresis_index"] for curve in listed] == pytest.approx([index] * 2)
    assert labapp.to_dataframe("run.h5").hysteresis_index.tolist() == pytest.approx([index] * 2)
    for command in (["info"], ["fit"], ["fit", "--curves", 1]):
        assert "Hysteresis" in cli(*command, "run.h5").out


def test_the_rest_of_a_discharge_after_the_current_limit_is_no_step():
    curve = swept(1e-4, 0.025, "forward", points=12, steady_voc=TRUE["voc"])
    voltage, current, status = curve.voltage.copy(), curve.current.copy(), np.zeros(12, np.uint8)
    voltage[0], current[:2], status[0] = 0.3 * TRUE["voc"], current[2] * np.array([1.5, 1.2]), 1
    fit = labapp.analyse(replace(curve, voltage=voltage, current=current, status=status))
    assert fit.flags[0] == "fast_sweep"
    assert fit.isc == pytest.approx(curve.current[2], rel=0.01)
