import csv
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from known_batch import AREA, JSC, VOLTAGE, batch, parameters, run_of, scan, true_efficiency
from pvlib import pvsystem
from scipy import stats
from slow_cells import hold_of
from support import public_data

import labapp
from labapp.acquisition.plans.steps.steady import SteadyStep
from labapp.analysis.contacts import Contact, store_devices
from labapp.analysis.summarise.faults import fault_of
from labapp.analysis.summarise.statistics import welch_difference
from labapp.report.checklist import checklist_rows


def true_efficiencies(group, direction="reverse"):
    return [true_efficiency(jsc, direction) for jsc in JSC[group]]


def test_the_groups_statistics_and_their_difference(cli):
    rows = cli("summary", batch(), "--by", "group", "--json").json()
    assert [
        (row["group"], row["direction"], row["n"], row["devices"], row["dead_devices"]) for row in rows
    ] == [
        ("control", "reverse", 4, 5, {"c9": "open"}),
        ("control", "forward", 4, 5, {"c9": "open"}),
        ("treated", "reverse", 5, 6, {"t9": "shorted"}),
        ("treated", "forward", 5, 6, {"t9": "shorted"}),
    ]
    for row in rows:
        truth = true_efficiencies(row["group"], row["direction"])
        found = row["efficiency"]
        expected = [statistics.mean(truth), *statistics.quantiles(truth, method="inclusive"), max(truth)]
        assert [found[key] for key in ("mean", "q1", "median", "q3", "best")] == pytest.approx(
            expected, rel=1e-3
        )
        assert found["std"] == pytest.approx(statistics.stdev(truth), rel=0.01)
        assert row["jsc"]["mean"] == pytest.approx(statistics.mean(JSC[row["group"]]) / 1000, rel=1e-3)
    gaps = 1 - np.divide(true_efficiencies("treated", "forward"), true_efficiencies("treated"))
    hysteresis = rows[2]["hysteresis_index"]
    assert (
        hysteresis["best"] == hysteresis["minimum"] == pytest.approx(gaps.min(), abs=2e-3)
    )  # 0.1 % of each Pmp

    treated, control = true_efficiencies("treated"), true_efficiencies("control")
    by_substrate = [[np.mean(values[start::2]) for start in (0, 1)] for values in (treated, control)]
    for key, samples in (("differences", (treated, control)), ("substrate_differences", by_substrate)):
        expected = stats.ttest_ind(*samples, equal_var=False).confidence_interval()
        found = rows[2][key]["efficiency"]
        assert (found["low"], found["high"]) == pytest.approx(expected, abs=1e-4)
    assert rows[0]["differences"] == {}


def test_welchs_interval_is_scipys():
    random = np.random.default_rng(0)
    for _ in range(20):
        one, other = (random.normal(0, random.uniform(0.1, 5), random.integers(2, 9)).tolist() for _ in "ab")
        found = welch_difference(one, other)
        expected = stats.ttest_ind(one, other, equal_var=False).confidence_interval()
        assert (found.low, found.high) == pytest.approx(expected)
    assert welch_difference([1.0], [2.0, 3.0]).low is None


@pytest.mark.parametrize(("choice", "jsc"), [("first", 20), ("best", 24), ("last", 22)])
def test_a_device_counts_once_and_odd_curves_not_at_all(choice, jsc):
    curves = [
        *(scan("a", jsc) for jsc in (20, 24, 22)),
        scan("a", 0, dark=True),
        scan("a", 30, outcome="stopped"),
        scan("a", 30, setup={"correction": {"procedure": "1"}}),
        scan("b", 0),
    ]
    summary = labapp.summarise(run_of(curves), scan=choice)
    (row,) = summary.records()
    assert (row["n"], row["dead"], row["without_result"]) == (1, 0, ["b"])
    assert row["efficiency"]["mean"] == pytest.approx(true_efficiency(jsc), rel=1e-3)
    assert (
        "Curves left out: 2 repeated, 2 dark, 1 incomplete, 1 corrected to other conditions."
        in summary.remarks
    )
    assert any(f"its {choice} sound scan" in remark for remark in summary.remarks)


def shunted(resistance):
    return pvsystem.i_from_v(VOLTAGE, 0.0035, 1e-15, 5.0, resistance, 0.04)


@pytest.mark.parametrize(
    ("current", "fault"),
    [
        (0 * VOLTAGE, "open"),
        (3e-7 + 0 * VOLTAGE, "open"),
        (-VOLTAGE / 1e6, "open"),
        (shunted(2.0), "shorted"),
        (np.clip(shunted(2.0), -0.01, 0.01), "shorted"),
        (shunted(100.0), "shorted"),
        (shunted(600.0), None),
        (pvsystem.i_from_v(VOLTAGE, *parameters(0)), None),
        (pvsystem.i_from_v(VOLTAGE, 2e-6, 1e-17, 20.0, 1e8, 0.04), None),
    ],
)
def test_curves_show_opens_and_shorts(current, fault):
    curve = scan("a", current=current)
    assert fault_of(curve, labapp.analyse(curve)) == fault


def test_doubts_travel_with_the_numbers(cli):
    curves = [
        scan("sound", temperature=np.full(VOLTAGE.size, 25.0)),
        scan("unsized", area=None),
        scan("unlit", irradiance=None),
        scan("made up", setup={"simulated": True}),
        scan("died"),
        scan("died", current=shunted(2.0)),
        scan("dim", 11, temperature=np.full(VOLTAGE.size, 45.0), irradiance=np.full(VOLTAGE.size, 500.0)),
    ]
    run = run_of(curves)
    with labapp.open_run(run, "a") as opened:
        store_devices(opened, [labapp.Device(name=name, area=AREA) for name in ("sound", "forgotten")])
    (row,) = cli("summary", run, "--json").json()
    assert (row["n"], row["efficiency"]["n"], row["jsc"]["n"], row["simulated"]) == (6, 4, 5, True)
    printed = " ".join(cli("summary", run, "-o", "t.csv", "-o", "t.xlsx").out.split())
    workbook = openpyxl.load_workbook("t.xlsx")
    saved = Path("t.csv").read_text("utf-8-sig"), str(list(workbook["remarks"].values))
    for doubt in (
        "unsized: The area",
        "unlit: The irr",
        "made up: SIMULATED",
        "died: Its latest",
        "500 to 1000",
    ):
        assert all(doubt in text for text in (printed, " ".join(row["doubts"]), *saved))
    assert "25 to 45 °C" in printed
    assert "never scanned: forgotten" in printed

    (row,) = cli("summary", run, "--only", "un*", "--area", AREA, "--irradiance", 1000, "--json").json()
    assert (row["efficiency"]["n"], row["efficiency"]["mean"]) == (
        2,
        pytest.approx(true_efficiency(22), rel=1e-3),
    )
    assert "typed in" in row["doubts"][0]


@pytest.mark.exhaustive
def test_the_table_is_saved_in_the_units_of_papers_and_names_stay_text():
    summary = labapp.summarise(run_of([scan("=a", group="=1+1")]))
    labapp.save_summary(summary, "t.xlsx")
    table, devices, _ = labapp.save_summary(summary, "t.csv")
    with table.open(encoding="utf-8-sig") as file:
        rows = {row["quantity"]: row for row in csv.DictReader(file)}
    assert (rows["jsc"]["group"], rows["jsc"]["unit"]) == ("'=1+1", "mA/cm2")
    assert float(rows["jsc"]["mean"]) == pytest.approx(22, rel=1e-3)
    assert "'=a" in devices.read_text("utf-8-sig")
    cell = openpyxl.load_workbook("t.xlsx")["statistics"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    with pytest.raises(labapp.InputError, match="exists"):
        labapp.save_summary(summary, "t.csv")


def test_dead_pixels_follow_their_group_and_their_curves(cli):
    contacts = [Contact(device=name, verdict="open", substrate=on) for name, on in (("a", "S1"), ("a", "S2"))]
    run = run_of([scan("a", current=0 * VOLTAGE, substrate="S1"), scan("b", substrate="S1")], contacts)
    assert cli("annotate", run, "--only", "S2", "--group", "new").status == 0
    assert cli("annotate", run, "--curves", "1", "--device", "z").status == 0
    rows = labapp.summarise(run).records()
    assert {row["group"]: row["dead_devices"] for row in rows} == {"": {"z": "open"}, "new": {"a": "open"}}
    assert "not among those chosen: a" in " ".join(labapp.summarise(run, only="S1").remarks)


@pytest.mark.exhaustive
def test_a_run_of_dead_pixels_alone(cli):
    run = run_of([], [Contact(device="a", verdict="shorted", group="g")])
    assert "1 device: 0 working, 1 dead (a)." in cli("summary", run).out
    assert "nothing to plot" in cli("summary", run, "-o", "boxes.svg").err


@pytest.mark.exhaustive
def test_a_device_in_two_files_counts_once_unless_by_file():
    runs = [run_of([scan("a", jsc)], path=f"{jsc}.h5") for jsc in (20, 22)]
    summary = labapp.summarise(runs)
    assert [row["n"] for row in summary.records()] == [1]
    assert "In several files under one name, and counted once: a." in summary.remarks
    assert [(row["group"], row["n"]) for row in labapp.summarise(runs, "file").records()] == [
        ("20.h5", 1),
        ("22.h5", 1),
    ]


def test_a_run_of_corrected_curves_says_so():
    summary = labapp.summarise(run_of([replace(scan("a"), setup={"correction": {"procedure": "1"}})]))
    assert summary.rows[0].statistics["voc"].n == 1
    assert "Not as measured" in summary.doubts[0]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (("--by", "groop"), "Did you mean 'group'"),
        (("--scan", "mean"), "last, first, best"),
        (("--control", "x"), "no group 'x'"),
        (("--irradiance", "0"), "above 0"),
        (("-o", "t.doc"), ".csv or .xlsx"),
    ],
)
def test_bad_options_are_named(cli, option, message):
    outcome = cli("summary", run_of([scan("a")]), *option)
    assert (outcome.status, message in outcome.err) == (2, True)


def test_the_pixels_of_a_public_file_give_their_stated_efficiencies(cli):
    path = public_data("files/hzb_pixels/jv_file_hzb.txt")
    stated = {"b": (21.3217, 20.6981), "c": (21.0297, 20.5183), "f": (21.4264, 21.0235)}
    expected = {
        (device, direction): percent / 100
        for device, pair in stated.items()
        for direction, percent in zip(("reverse", "forward"), pair, strict=True)
    }
    assert cli("import", path, "-o", "run.h5").status == 0
    for source in (path, "run.h5"):
        rows = cli("summary", source, "--by", "device", "--json").json()
        found = {(row["group"], row["direction"]): row["efficiency"]["mean"] for row in rows}
        assert found == pytest.approx(expected, rel=0.003)


def soaked_scanned_and_stabilised():
    """A run of two pixels. The better gives 18.75 % in steady state."""
    setup = {"sweep": {"points": 55, "scan_rate": 0.5, "pre_bias": 1.2, "pre_bias_time": 5.0}}
    times = 1e9 + 0.05 * np.arange(VOLTAGE.size)
    run = run_of(
        [scan(name, jsc, time=times, setup=setup, scan_rate=0.5) for name, jsc in (("a", 20), ("b", 22))]
    )
    about = {"device": "b", "area": AREA}
    with labapp.open_run(run, "a") as opened:
        opened.add_hold(hold_of(1e9 + np.arange(-40, -9), 1.15, 0.0, 1000, at="voc", **about))
        opened.add_hold(
            hold_of(1e9 + np.arange(10, 110), 1.0, 0.003, 1000, settings=SteadyStep().model_dump(), **about)
        )
    return run


def test_the_stabilised_output_stands_beside_the_scans(cli):
    run = soaked_scanned_and_stabilised()
    assert cli("annotate", run, "--only", "b", "--device", "champion").status == 0
    printed = " ".join(cli("summary", run).out.split())
    assert "Best device: champion" in printed and "by tracking: 3.000 mW (18.75 %)" in printed
    assert "champion: A scan that counts is over 1 % from the stabilised output." in printed
    (row,) = cli("summary", run, "--area", 2 * AREA, "--irradiance", 800, "--json").json()
    assert row["points"][1]["steady"][0]["efficiency"] == pytest.approx(0.1875 / 2 / 0.8)


def test_the_checklist_says_what_the_run_knows_and_no_more():
    answers = dict(checklist_rows(labapp.summarise(soaked_scanned_and_stabilised())))
    expected = {
        "Area": "0.16 cm²",
        "Scan directions": "reverse",
        "Scan rate": "0.5 V/s",
        "Dwell at each point": "50 ms",
        "Preconditioning: bias": "5 s at 1.2 V before the scan",
        "Preconditioning: soaking": "not recorded (1 scan), Hold at Voc for 30 s (1 scan)",
        "Stabilised output": "b 3.000 mW (18.75 %) by tracking, over 99 s",
        "Number of cells": "2 devices: 2 working, 0 dead.",
        "Temperature": "not recorded",
    }
    assert {key: answers[key] for key in expected} == expected
    answers = dict(checklist_rows(labapp.summarise(run_of([scan("a")], path="bare.h5"))))
    assert {answers[key] for key in ("Scan rate", "Preconditioning: bias", "Stabilised output")} == {
        "not recorded"
    }


def test_a_pixel_that_later_shows_no_voltage_is_doubted_unless_it_came_back():
    def at(time, device, *arguments, **fields):
        return scan(device, *arguments, time=time + np.arange(VOLTAGE.size) / 100, **fields)

    lost = {"dark": True, "setup": {"sweep": {"dark": False}}}
    curves = [at(1e9, name) for name in "abc"]
    curves += [at(1e9 + 10, "a", 0, **lost), at(1e9 + 10, "b", 0, **lost), at(1e9 + 20, "b")]
    curves.append(at(1e9 + 30, "c", 0, dark=True, setup={"sweep": {"dark": True}}))
    doubts = labapp.summarise(run_of(curves), scan="first").doubts
    assert [doubt.split(":")[0] for doubt in doubts if "no voltage" in doubt] == ["a"]


def test_a_modules_power_is_given_in_watts(cli):
    voltage = np.linspace(0, 33, 60)
    module = (8.2, 1e-9, 0.3, 300.0, 1.44)
    run = run_of([labapp.Curve(voltage, pvsystem.i_from_v(voltage, *module), device="m")])
    printed = cli("summary", run).out
    assert "Pmp (W)" in printed and "mW" not in printed
    shown = float(printed.split("Scan: Pmp ")[1].split(" W")[0])
    assert shown == pytest.approx(pvsystem.singlediode(*module)["p_mp"], rel=1e-3)


def test_a_gap_from_the_steady_state_stays_with_the_scan_of_its_own_run():
    earlier = Path(soaked_scanned_and_stabilised()).rename("earlier.h5")
    times = 1.1e9 + 0.05 * np.arange(VOLTAGE.size)
    later = run_of([scan(name, jsc, time=times) for name, jsc in (("a", 20), ("b", 22))])
    assert "from the stabilised output" in " ".join(labapp.summarise(earlier).doubts)
    assert "from the stabilised output" not in " ".join(labapp.summarise([earlier, later]).doubts)
