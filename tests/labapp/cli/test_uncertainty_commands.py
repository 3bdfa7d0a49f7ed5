from dataclasses import replace

import pytest
from demo_module import SHEET, measured, true_power
from support import bench_file

import labapp


@pytest.fixture
def run():
    with labapp.open_run("run.h5", "a") as opened:
        for gain in (1, 1.001, 0.999):
            opened.add_curve(measured(amperes=gain, module=replace(SHEET, tolerance=(-15, 5))))
    return "run.h5"


def test_compare_gives_the_budget_and_the_conformity(cli, run):
    (found,) = cli("compare", run, "--curves", 1, "--json").json()
    stc = found["stc"]
    assert stc["uncertainty_percent"].keys() == {"isc", "voc", "pmp", "ff"}
    assert stc["budget"][0].keys() == {"name", "percent", "assumed", "advice"}
    assert stc["conformity"] == "pass"
    assert found["uncertainty"]["uncertainty_percent"]["pmp"] < stc["uncertainty_percent"]["pmp"]
    text = cli("compare", run, "--curves", 1).out
    assert all(words in text for words in ("Pass: Pmp at STC", "budget of Pmp at STC", "assumed", "Improve"))


@pytest.mark.exhaustive
def test_fit_and_correct(cli, run):
    text = cli("fit", run, "--budget").out
    assert all(words in text for words in ("±", "noise only", "Expanded, U (k = 2)"))
    assert cli("fit", run, "--pool", "--json").json()[0]["uncertainty_percent"]["pmp"] > 0
    mean = cli("fit", run, "--mean", "--json").json()
    assert mean["stc"]["values"]["pmp"] == pytest.approx(true_power(), rel=0.005)
    assert mean["measured"]["spread_percent"]["pmp"] == pytest.approx(0.1, rel=0.01)
    assert cli("fit", run, "--mean", "--pool").status == 2
    corrected = cli("correct", run, "--json").json()[0]["uncertainty_percent"]["pmp"]
    assert corrected == pytest.approx(mean["stc"]["uncertainty_percent"]["pmp"], rel=0.1)
    assert " ± " in cli("correct", run).out.partition("Mean Pmp")[2].partition(",")[0]


def test_a_large_file_gets_its_uncertainties_on_request(cli, run, monkeypatch):
    monkeypatch.setattr("labapp.cli.fitting._LARGE_RUN", 3)
    quick = cli("fit", run, "--json")
    assert quick.json()[0]["uncertainty_percent"] is None
    assert "--budget" in quick.err
    assert cli("fit", run, "--json", "--budget").json()[0]["uncertainty_percent"]["pmp"] > 0


def test_repeated_sweeps_end_with_their_mean(cli):
    text = cli(
        "sweep", "-b", bench_file(), "-m", "KC200GT", "-o", "new.h5", "--repeat", 2, "--points", 30
    ).out
    assert (
        text.index("curve 2") < text.index("Mean of 2 sweeps, as measured") < text.index("2 sweeps, at STC")
    )
