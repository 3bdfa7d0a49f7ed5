"""A two-diode fit on its way through the terminal, the run, the exports and the reports."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from known_two_diodes import MODULE_2, NAMES, lit_curve, true_current

import labapp
from labapp.analysis.trends import fill_in_single_diodes
from labapp.storage.overview import Overview

SHEET = labapp.Datasheet(
    name="M", isc=9.0, voc=38.6, imp=8.0, vmp=30.5, cells_in_series=60, alpha_isc=0.0045, beta_voc=-0.13
)
TRUTH = dict(zip(NAMES, MODULE_2, strict=True))


def curve_at(suns=1.0, truth=MODULE_2):
    voltage, current = lit_curve((truth[0] * suns, *truth[1:]), 60, noise=1e-6)
    conditions = {"irradiance": np.full(60, 1000 * suns), "temperature": np.full(60, 25.0)}
    return labapp.Curve(voltage, current, module=SHEET, **conditions)


def stored(*curves, path="run.h5", **settings):
    with labapp.open_run(path, "a") as run:
        for curve in curves or [curve_at()]:
            run.add_curve(curve)
        return list(labapp.fit_run(run, **settings))


@pytest.mark.exhaustive
def test_the_terminal_fits_shows_and_stores_two_diodes(cli):
    stored()
    (fit,) = cli("fit", "run.h5", "--model", "two-diode", "--json").json()
    assert fit["parameters"] == pytest.approx(TRUTH, rel=1e-3)
    assert (fit["model_name"], fit["ideality_2"]) == ("two-diode", pytest.approx(2))
    assert "single_diode" not in fit

    text = cli("fit", "run.h5", "--model", "two-diode", "--bound", "resistance_shunt=0:inf", "--store").out
    assert "Good fit; the data justify the second diode." in text
    assert re.search(r"I02 +(19\.99|20\.0)\d* µA", text)
    assert re.search(r"n2 +2\S* +held", text)
    assert "two-diode" in cli("info", "run.h5").out
    assert labapp.to_dataframe("run.h5").model_name.tolist() == ["two-diode"]


@pytest.mark.exhaustive
def test_the_terminal_frees_bounds_and_keeps_all(cli):
    stored()
    options = "--model two-diode --free-ideality --bound nNsVth_2=3.5:4 --keep-all --store --json"
    (fit,) = cli("fit", "run.h5", *options.split()).json()
    assert fit["parameters"]["nNsVth_2"] == pytest.approx(3.5)
    assert "parameter_at_bound" in fit["flags"]
    with labapp.open_run("run.h5") as run, run.snapshot() as snapshot:
        assert snapshot.fit_settings(1)["keep_all"] is True
    assert "resistance_series=0:0.5" in cli("fit", "run.h5", "--bound", "resistance_series=1").err
    assert "Did you mean 'two-diode'" in cli("fit", "run.h5", "--model", "2-diode").err


def test_a_stored_fit_comes_back_whole_with_its_single_diode():
    (made,) = stored(model="two-diode")
    with labapp.open_run("run.h5") as run:
        (read,) = labapp.fit_run(run, model="two-diode")
        (single,) = labapp.fit_run(run)
    assert read.used is None  # it was not made again
    assert read == made
    assert read.single_diode == single


def exported_row(suffix):
    labapp.export("run.h5", f"out.{suffix}", format="summary" if suffix == "csv" else None)
    if suffix == "json":
        (curve,) = json.loads(Path("out.json").read_text(encoding="utf-8"))["curves"]
        return curve["fit"] | curve["fit"]["parameters"]
    if suffix == "h5":
        with h5py.File("out.h5") as file:
            return {name: file[name][0] for name in NAMES} | {"model_name": file["model_name"].asstr()[0]}
    table = pd.read_csv("out.csv") if suffix == "csv" else pd.read_excel("out.xlsx")
    return {name.split(" ")[0]: column[0] for name, column in table.items()}


@pytest.mark.parametrize("suffix", ["json", "h5", "csv", "xlsx"])
def test_exports_carry_the_second_diode(suffix):
    stored(model="two-diode")
    row = exported_row(suffix)
    assert row["model_name"] == "two-diode"
    assert {name: row[name] for name in NAMES} == pytest.approx(TRUTH, rel=1e-3)
    if suffix == "h5":  # the one that is read back with its fit settings
        assert labapp.to_dataframe(f"out.{suffix}").saturation_current_2.iloc[0] == pytest.approx(
            2e-5, rel=1e-3
        )


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize("truth", [MODULE_2, (0.02, 1e-29, 2.0, 5e4, MODULE_2[4], 1e-16, MODULE_2[6])])
def test_ngspice_draws_the_two_diode_curve(truth):
    """The second case has a wide band gap, and a saturation current below the least that ngspice takes."""
    curve = curve_at(truth=truth)
    stored(curve, model="two-diode")
    labapp.export("run.h5", "model.cir")
    Path("bench.cir").write_text(
        "test\n.include model.cir\nX1 out 0 pv_1\nV1 out 0 0\n.temp 60\n.options reltol=1e-7\n.control\n"
        f"dc V1 0 {curve.voltage[-1]} 0.5\nwrdata curve.txt i(V1)\nquit\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-b", "bench.cir"], capture_output=True, check=True)
    voltage, current = np.loadtxt("curve.txt").T
    assert current == pytest.approx(true_current(truth, voltage), abs=1e-4 * truth[0])


def test_comparisons_and_corrections_rest_on_the_single_diode():
    curve = curve_at(0.9)
    two, single = labapp.analyse(curve, model="two-diode"), labapp.analyse(curve)
    expected = labapp.compare(curve, methods=["bracketed"])
    for given in ({"fit": two}, {"model": "two-diode"}):
        comparison = labapp.compare(curve, methods=["bracketed"], **given)
        assert (comparison.fit, comparison.stc, comparison.losses) == (single, expected.stc, expected.losses)
    (by_two,), (by_one,) = (labapp.correct([curve], fits=[fit]) for fit in (two, single))
    assert by_two.curve.voltage.tolist() == by_one.curve.voltage.tolist()


def test_trends_rest_on_the_single_diode():
    fits = stored(curve_at(0.5), curve_at(), model="two-diode", hold={"resistance_shunt": 400.0})
    with labapp.open_run("run.h5") as run:
        with run.snapshot() as snapshot:
            overview = Overview().extended(snapshot)
        assert np.isnan(overview.columns["nNsVth"]).all()
        fill_in_single_diodes(overview, run.snapshot)
    assert overview.columns["nNsVth"].tolist() == [fit.single_diode.parameters.nNsVth for fit in fits]
    assert overview.columns["resistance_shunt"] == pytest.approx(400)


@pytest.mark.exhaustive
@pytest.mark.parametrize("count", [1, 3])
def test_reports_show_two_diodes_and_trend_one(count, monkeypatch):
    from labapp.report.pages import Pages

    said = []
    for name in ("heading", "paragraph", "table"):
        original = getattr(Pages, name)

        def noting(self, content, *more, original=original, **options):
            said.append(str(content))
            return original(self, content, *more, **options)

        monkeypatch.setattr(Pages, name, noting)

    def words_of(model):
        said.clear()
        stored(*(curve_at(1 - 0.2 * step) for step in range(count)), path=f"{model}.h5", model=model)
        labapp.write_report(f"{model}.h5", f"{model}.pdf")
        return " ".join(said)

    words = words_of("two-diode")
    if count == 1:
        for phrase in ("Two-diode fit", "'I02'", "the data justify", "the fit is a single diode's"):
            assert phrase in words
    else:
        assert words.replace("two-diode", "single-diode") == words_of("single-diode")
