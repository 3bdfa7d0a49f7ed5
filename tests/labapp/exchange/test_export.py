import csv
import json
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray
from pvlib import pvsystem
from pvlib.ivtools.sdm import fit_desoto_sandia, fit_pvsyst_sandia
from support import quick_bench, true_curve, true_points

import labapp
from labapp.core.curve import POINT_FIELDS
from labapp.exchange.formats import spreadsheets
from labapp.exchange.table.options import ReadOptions


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    path = tmp_path_factory.mktemp("measured") / "run.h5"
    with (
        labapp.open_bench(quick_bench(sensors={"irradiance": {"response_time": 0.0}})) as bench,
        labapp.open_run(path, "a") as run,
    ):
        session = labapp.Session(bench, run, sample="=1+1", notes="two\nlines, 試料")
        session.sweep(points=40, direction="both", name="@sum")
        session.hold("voc", 0.0)
        bench.simulator.sky.irradiance = 0
        session.wait(irradiance=[-5, 5])
        session.sweep()
        session.notify("note", "night fell")
        voltage, current = true_curve(points=25)
        current[3] = np.nan
        run.add_curve(labapp.Curve(voltage, current / 1e4, is_density=True))
        run.add_fit(1, labapp.analyse(run.curve(1)), {"hold": {"resistance_shunt": np.inf}})
    return path


@pytest.fixture
def run(measured):
    return Path(shutil.copy(measured, "run.h5"))


@pytest.mark.parametrize("name", ["out.h5", "out.csv", "out.xlsx", "out.json"])
@pytest.mark.exhaustive
def test_export_then_import_returns_identical_arrays(cli, run, name):
    assert cli("export", run, "-o", name).status == 0
    assert cli("import", name, "-o", "again.h5", "--json").json()["curves"] == [1, 2, 3, 4]
    for before, after in zip(labapp.read_curves(run), labapp.read_curves("again.h5"), strict=True):
        for field in POINT_FIELDS:
            assert np.array_equal(getattr(before, field), getattr(after, field), equal_nan=True), field
        assert (before.name in after.name, before.is_density) == (True, after.is_density)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_spreadsheet_that_is_read_back_keeps_m_the_lamp_and_the_leads(name):
    voltage, current = true_curve(points=40)
    plain = labapp.Curve(voltage, current, irradiance=np.full(40, 800.0))
    setup = {
        "spectrum": {"mismatch": 1.02},
        "lamp_setting": {
            "irradiance": 1000.0,
            "sensor_reading": 800.0,
            "time": 0.0,
            "valid_for": 4.0,
            "current": 0.15,
            "scatter": 0.0,
            "reference_cell": {"isc": 0.15},
        },
        "bench": {"source": {"four_wire": False, "lead_resistance": 0.05}},
    }
    with labapp.open_run("lit.h5", "a") as lit:
        stored = lit.add_curve(replace(plain, voltage=voltage - 0.05 * current, setup=setup))
        lit.add_curve(plain)
    labapp.export("lit.h5", name)
    labapp.export(name, "twice.csv")
    for path in (name, "twice.csv"):
        first, second = labapp.read_curves(path)
        corrected, untouched = labapp.analyse(first), labapp.analyse(second)
        assert np.array_equal(first.irradiance, stored.irradiance)
        assert (corrected.irradiance, untouched.irradiance) == pytest.approx((1020, 800))
        assert (corrected.spectral_mismatch, untouched.spectral_mismatch) == (1.02, None)
        assert corrected.pmp == pytest.approx(untouched.pmp, rel=1e-4)
        assert any("spectral_mismatch" in remark for remark in first.remarks)


def test_a_correction_that_cannot_be_is_refused_on_reading_back(run):
    labapp.export(run, "out.csv", curves=1)
    text = Path("out.csv").read_text("utf-8-sig")
    Path("out.csv").write_text(text.replace(",yes,1.0,", ",yes,-1,"), "utf-8")
    with pytest.raises(labapp.InputError, match="spectral_mismatch"):
        labapp.read_curves("out.csv")


@pytest.mark.exhaustive
def test_a_dataset_comes_back_whole(cli, run):
    cli("export", run, "-o", "out.h5")
    cli("import", "out.h5", "-o", "again.h5")
    for before, after in zip(labapp.read_curves(run), labapp.read_curves("again.h5"), strict=True):
        assert {k: v for k, v in vars(before).items() if k not in POINT_FIELDS} == {
            k: v for k, v in vars(after).items() if k not in POINT_FIELDS
        }
    with labapp.open_run(run).snapshot() as before, labapp.open_run("again.h5").snapshot() as after:
        for table in ("sensors/irradiance", "sensors/temperature", "events"):
            np.testing.assert_equal(before.table(table), after.table(table))
        (held,), (held_again,) = before.holds(), after.holds()
        np.testing.assert_equal(vars(held), vars(held_again))
        assert after.sensor_description("irradiance") == before.sensor_description("irradiance")
        assert after.latest_fits()["resistance_shunt"][0] == np.inf
    assert [curve["points"] for curve in cli("info", "out.h5", "--json").json()["curves"]] == [40, 40, 1, 25]


def test_logs_are_exported_when_an_area_is_given_too(run):
    dataset = labapp.to_xarray(run, reading=ReadOptions(area=2.0))
    assert "night fell" in dataset.event_text.values


@pytest.mark.exhaustive
def test_xarray_opens_merged_runs_with_labelled_dimensions(run):
    shutil.copy(run, "other.h5")
    labapp.export([run, "other.h5"], "out.h5", methods=["bracketed", "lambertw"])
    curve = labapp.open_run(run).curve(2)
    with xarray.open_dataset("out.h5") as dataset:
        assert (dataset.voltage.dims, dataset.voltage.shape, dataset.voltage.units) == (
            ("curve", "point"),
            (8, 40),
            "V",
        )
        assert np.array_equal(dataset.current.sel(curve=6), curve.current)
        assert dataset.time.sel(curve=2)[0].values.astype("datetime64[s]").astype(int) == int(curve.time[0])
        assert dataset.datasheet_pmp_error_percent.sel(curve=2, extraction="lambertw") == pytest.approx(
            6.15, abs=0.2
        )
        second = dataset.sel(curve=2)
        expected = labapp.expect(curve.module, 860, 44)
        assert (second.expected_pmp_low, second.expected_pmp, second.expected_pmp_high) == pytest.approx(
            (expected.pmp_interval[0], expected.pmp, expected.pmp_interval[1]), rel=2e-3
        )
        assert second.expected_assumptions == " ".join(expected.assumptions)
        assert (dataset["source"].sel(curve=6), dataset["sample"].sel(curve=1)) == ("other.h5#2", "=1+1")
        assert dataset.log_irradiance_value.max() == pytest.approx(860, abs=1)
        assert "DL3021" in dataset.setup_json[0].item()
        direct = labapp.to_xarray([run, "other.h5"], methods=["bracketed", "lambertw"])
        xarray.testing.assert_equal(direct, dataset.load())


@pytest.mark.parametrize(
    ("selection", "sources"),
    [
        ({"curves": "2-3"}, [2, 3]),
        ({"verdict": "dark"}, [3]),
        ({"verdict": "density"}, [4]),
        ({"irradiance": (800, 900), "temperature": (40, 50), "curves": [2, 3]}, [2]),
        ({"since": "2001-01-01"}, [1, 2, 3]),
    ],
)
def test_chosen_curves_as_a_dataframe(run, selection, sources):
    assert labapp.to_dataframe(run, **selection)["source"].tolist() == [
        f"run.h5#{number}" for number in sources
    ]


def test_json_has_the_expected_curve_and_the_weighed_losses(run):
    labapp.export(run, "out.json")
    _, second, dark, _ = json.loads(Path("out.json").read_text(encoding="utf-8"))["curves"]
    assert second["fit"]["pmp"] < second["expected"]["pmp_interval"][0]  # the specimen is aged
    assert second["losses"]["gap_significant"] is True
    assert (dark["expected"], dark["losses"]) == (None, None)


def test_points_as_a_dataframe(run):
    frame = labapp.to_dataframe(labapp.open_run(run), points=True)
    assert frame.groupby("curve").size().tolist() == [40, 40, 1, 25]


def test_text_stays_text_in_spreadsheets(run):
    labapp.export(run, "out.xlsx")
    labapp.export(run, "out.csv")
    workbook = openpyxl.load_workbook("out.xlsx")
    assert (workbook["summary"]["D2"].value, workbook["summary"]["D2"].data_type) == ("=1+1", "s")
    with Path("out-summary.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["sample"], rows[0]["name"], rows[0]["notes"]) == ("'=1+1", "'@sum", "two lines, 試料")
    assert float(rows[1]["pmp (W)"]) == pytest.approx(147.5, rel=1e-3)


def test_a_workbook_has_the_runs_numbers_real_dates_and_stc_values(run):
    labapp.export(run, "out.xlsx", curves="2-3")
    header, *rows = openpyxl.load_workbook("out.xlsx")["summary"].iter_rows()
    lit, dark = ({title.value: cell for title, cell in zip(header, row, strict=True)} for row in rows)
    curve = labapp.open_run(run).curve(2)
    assert (lit["curve"].value, dark["curve"].value) == (2, 3)
    assert (lit["time"].is_date, lit["time_zone"].value) == (True, "UTC")
    assert lit["time"].value.replace(tzinfo=UTC).timestamp() == pytest.approx(curve.started, abs=2e-3)
    stc = labapp.compare(curve, methods=()).stc
    assert lit["stc_pmp (W)"].value == pytest.approx(stc.points.pmp)
    assert lit["stc_pmp_uncertainty (%, k=2)"].value == pytest.approx(stc.uncertainty_percent["pmp"])
    assert (dark["stc_pmp (W)"].value, dark["conformity"].value) == (None, None)
    assert dark["stc_remark"].value
    assert [one.points for one in labapp.read_curves("out.xlsx")] == [40, 1]


def test_merged_runs_are_counted_through(run):
    labapp.export([run, shutil.copy(run, "other.h5")], "out.csv", curves=2)
    assert [one.points for one in labapp.read_curves("out.csv")] == [40, 40]


def test_points_spill_onto_further_sheets(run, monkeypatch):
    monkeypatch.setattr(spreadsheets, "_SHEET_ROWS", 60)
    labapp.export(run, "out.xlsx")
    assert [curve.points for curve in labapp.read_curves("out.xlsx")] == [40, 40, 1, 25]


def test_nothing_is_overwritten_unasked_and_a_run_never(cli, run):
    Path("out-summary.csv").write_text("mine")
    assert "--overwrite" in cli("export", run, "-o", "out.csv").err
    assert (Path("out-summary.csv").read_text(), Path("out.csv").exists()) == ("mine", False)
    assert cli("export", run, "-o", "out.csv", "--overwrite").status == 0
    before = run.read_bytes()
    assert (
        cli("export", "out.csv", "-o", run, "--overwrite").status
        == cli("export", run, "-o", run, "--overwrite").status
        == 2
    )
    assert run.read_bytes() == before


@pytest.mark.parametrize("name", ["out.h5", "out.csv", "out.xlsx", "out.json", "out.cir"])
def test_an_export_is_whole_or_absent(run, name):
    def interrupt(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        labapp.export(run, name, progress=interrupt)
    with pytest.raises(labapp.InputError, match="None of the 4 curves"):
        labapp.export(run, name, verdict="stepped")
    assert [path.name for path in Path().iterdir()] == ["run.h5"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.exhaustive
def test_pvlib_takes_the_ivcurves_dictionary():
    with labapp.open_run("grid.h5", "a") as run:
        for light in (200, 400, 600, 800, 1000):
            for heat in (20, 35, 50, 65):
                truth = pvsystem.calcparams_desoto(light, heat, 0.0045, 1.62, 9.0, 5e-10, 400.0, 0.3)
                voltage, current = true_curve(tuple(map(float, truth)), start=-0.01, end=1.01)
                curve = labapp.Curve(voltage[::-1], -current[::-1])
                run.add_curve(replace(curve, irradiance=np.full(100, light), temperature=np.full(100, heat)))
    labapp.export("grid.h5", "ivcurves.json", format="ivcurves")
    from_file = {
        key: np.array(value) if key not in "vi" else list(map(np.array, value))
        for key, value in json.loads(Path("ivcurves.json").read_text()).items()
    }
    specs = {"cells_in_series": 60, "alpha_sc": 0.0045, "beta_voc": -0.14}
    for ivcurves in (labapp.to_ivcurves("grid.h5"), from_file):
        for fit in (fit_desoto_sandia, fit_pvsyst_sandia):
            assert fit(ivcurves, specs)["I_L_ref"] == pytest.approx(9.0, rel=0.005)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize("truth", [(9.0, 2e-10, 0.3, 400.0, 1.55), (0.0035, 1e-17, 0.0, np.inf, 0.036)])
def test_ngspice_finds_the_fitted_power(truth):
    with labapp.open_run("run.h5", "a") as run:
        run.add_curve(labapp.Curve(*true_curve(truth), name="a\n.control"))
    labapp.export("run.h5", "model.cir")
    points = true_points(truth)
    Path("bench.cir").write_text(
        "test\n.include model.cir\nX1 out 0 pv_1\nV1 out 0 0\n.temp 60\n.control\ndc V1 0 "
        f"{points['voc']} {points['voc'] / 2000}\n"
        "print vecmax(v(out) * i(V1))\nquit\n.endc\n.end\n"
    )
    printed = subprocess.run(["ngspice", "-b", "bench.cir"], capture_output=True, text=True).stdout
    assert float(re.search(r"vecmax.* = (\S+)", printed)[1]) == pytest.approx(points["pmp"], rel=1e-3)


def test_what_is_stated_at_an_import_outranks_the_settings_of_an_earlier_fit(cli):
    earlier = {"irradiance": 500.0, "temperature": 30.0, "area": 2e4, "cells": 60}
    with labapp.open_run("old.h5", "a") as old:
        curve = old.add_curve(labapp.Curve(*true_curve()))
        old.add_fit(1, labapp.analyse(curve, **earlier), earlier)
    assert cli("import", "old.h5", "-o", "new.h5", "--temperature", 50, "--area", 1.6e4).status == 0
    with labapp.open_run("new.h5").snapshot() as snapshot:
        fits = snapshot.latest_fits()
    assert [fits[name][0] for name in earlier] == [500.0, 50.0, 1.6e4, 60]
