"""Holds and their results in spreadsheets, in `info`, and from the commands that measure them."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from slow_cells import hold_of
from support import bench_file, true_curve

import labapp
from labapp.acquisition.plans.steps.steady import SteadyStep
from labapp.exchange.formats import spreadsheets

START = 1.8e9
NAME = "=SUM(A1)"


@pytest.fixture
def run():
    """Only holds: one at a negative voltage, and a steady state that fades by 6 %/min."""
    time = START + np.arange(40.0)
    fading = 0.003 * (1 - (time - START) / 1000)
    settings = SteadyStep().model_dump()
    with labapp.open_run("run.h5", "a") as opened:
        opened.add_hold(hold_of(time[:5] - 100, -0.2, 0.004, at="-0.2", device="A1"))
        opened.add_hold(hold_of(time, 1.0, fading, 1000, "mpp", "timeout", settings, device=NAME, area=0.16))
    return "run.h5"


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def add_a_curve(path):
    with labapp.open_run(path, "a") as opened:
        opened.add_curve(labapp.Curve(*true_curve(points=20)))


def test_a_run_with_only_holds_exports_as_csv(cli, run):
    assert cli("export", run, "-o", "out.csv", "--json").json() == {"files": ["out.csv", "out-summary.csv"]}
    readings, (biased, steady) = rows_of("out.csv"), rows_of("out-summary.csv")
    assert len(readings) == 45 and readings[0]["efficiency"] == "" and readings[0]["voltage (V)"] == "-0.2"
    assert readings[5]["device"] == steady["device"] == f"'{NAME}"
    assert float(readings[5]["efficiency"]) == pytest.approx(0.003 / 0.016)
    assert (biased["settled"], steady["settled"], steady["flags"]) == ("", "no", "not_settled")
    assert float(steady["drift (%/min)"]) == pytest.approx(-6.1, abs=0.1)


def test_a_run_with_only_holds_exports_as_a_dataset_and_as_json(cli, run):
    labapp.export(run, "set.h5")
    assert cli("info", "set.h5", "--json").json()["holds"] == cli("info", run, "--json").json()["holds"]
    labapp.export(run, "out.json")
    assert json.loads(Path("out.json").read_text())["holds"][1]["steady_state"]["settled"] is False


def test_readings_go_on_in_further_sheets_and_text_stays_text(run, monkeypatch):
    monkeypatch.setattr(spreadsheets, "_SHEET_ROWS", 21)
    labapp.export_holds(run, "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert {sheet.title: sheet.max_row for sheet in book} == {
        "holds": 3,
        "readings": 21,
        "readings 2": 21,
        "readings 3": 6,
    }
    assert (book["holds"]["C3"].value, book["holds"]["C3"].data_type) == (NAME, "s")


def test_a_workbook_has_curves_and_holds_and_only_its_curves_are_read_back(run):
    add_a_curve(run)
    labapp.export(run, "out.xlsx")
    assert openpyxl.load_workbook("out.xlsx").sheetnames == ["summary", "points", "holds", "readings"]
    assert [curve.points for curve in labapp.read_curves("out.xlsx")] == [20]


@pytest.mark.exhaustive
def test_holds_are_chosen_by_number_or_name(cli, run):
    add_a_curve(run)
    assert "--holds all" in cli("export", run, "-o", "curves.csv").err
    cli("export", run, "--holds", "2", "-o", "second.csv")
    cli("export", run, "--holds", "all", "--only", "A1", "-o", "first.csv")
    assert [{row["hold"] for row in rows_of(name)} for name in ("first.csv", "second.csv")] == [{"1"}, {"2"}]
    for options in (["7"], ["x"], ["all", "--only", "A1,A2"], ["all", "--verdict", "good"]):
        assert cli("export", run, "-o", "bad.csv", "--holds", *options).status == 2
    assert not list(Path().glob("*bad*"))


def test_info_says_that_a_result_did_not_settle(cli, run):
    printed = cli("info", run).out
    assert printed.count("NOT SETTLED") == 2 and "Hold at -0.2 V" in printed and "Its time ran out" in printed


@pytest.mark.exhaustive
def test_the_commands_measure_with_no_plan(cli):
    bench = bench_file("sim-pixels", simulation={"noise": 0.0, "pixels": {"ionic_time": 0.001}})
    common = ["-b", bench, "-o", "run.h5", "--device", "B1"]
    held = cli("hold", *common, "--at", "voc", "--duration", "0", "--json").json()
    assert (held["number"], held["device"], held["voltage"]) == (1, "B1", pytest.approx(1.15, abs=0.03))
    assert "B1: Tracking for" in cli("track", *common, "--duration", "0").out
    found = cli("steady", *common, "--window", "50 ms", "--drift", "300", "--timeout", "60", "--json").json()
    assert found["steady_state"]["settled"] and len(found["steady_state"]["scans"]) == 2
    assert "drift" in cli("steady", *common, "--drift", "0").err
