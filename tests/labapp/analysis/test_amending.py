"""Amendments: a run gives corrected conditions, keeps what was recorded, and never a stale fit."""

import h5py
import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

import labapp
from labapp.analysis.amending import amend_run
from labapp.analysis.error_terms import terms_of
from labapp.core.amendments import Amendment, amended, amendments_of, as_recorded
from labapp.storage.summary import summarise

BRIGHTER = {"lamp": Amendment("2 % more light.", "irradiance", gain=1.02, setup={"lamp/factor": 1.02})}


def curve_with(sensors=None, **setup):
    voltage = np.linspace(0, 37, 60)
    return labapp.Curve(
        voltage,
        i_from_v(voltage, 7.2, 2e-10, 0.3, 400, 1.52),
        irradiance=np.full(60, 800.0),
        temperature=np.full(60, 45.0),
        setup={"bench": {"sensors": sensors or {}}, **setup},
    )


@pytest.fixture
def run(tmp_path):
    with labapp.open_run(tmp_path / "run.h5", "a") as opened:
        for _ in range(3):
            opened.add_curve(curve_with(), save=False)
        list(labapp.fit_run(opened, cells=60))
        yield opened


def test_chosen_curves_and_their_fits_follow_and_the_points_stay(run):
    assert amend_run(run, BRIGHTER, "2-3") == [2, 3]
    assert amend_run(run, BRIGHTER, "2-3") == []  # it does not add up
    fits = list(labapp.fit_run(run, cells=60))
    run.close()

    assert [curve.irradiance[0] for curve in labapp.open_run(run.path)] == pytest.approx([800, 816, 816])
    assert [fit.irradiance for fit in fits] == pytest.approx([800, 816, 816])
    assert ["amended" in fit.flags for fit in fits] == [False, True, True]
    with run.snapshot() as snapshot:
        listed = summarise(snapshot)["curves"][1]
        assert snapshot.fit_settings(2) == {"cells": 60}
    assert (listed["irradiance"], listed["amendments"]) == (pytest.approx(816), ["2 % more light."])
    with h5py.File(run.path) as file:
        assert set(file["points/irradiance"]) == {800}
        assert len(file["annotations/key"]) == 1


def test_undoing_gives_back_what_was_recorded(run):
    before = run.curve(1)
    amend_run(run, BRIGHTER)
    assert as_recorded(run.curve(1)).setup == before.setup
    amend_run(run, {"lamp": None})
    assert run.curve(1).setup == before.setup
    assert np.array_equal(run.curve(1).irradiance, before.irradiance)
    assert next(labapp.fit_run(run, cells=60)).irradiance == pytest.approx(800)


@pytest.mark.parametrize("suffix", [".h5", ".json"])
def test_an_export_has_the_amendment_once_and_can_lose_it_again(run, tmp_path, suffix):
    amend_run(run, BRIGHTER)
    labapp.export(run, tmp_path / f"out{suffix}")
    exported = labapp.read_curves(tmp_path / f"out{suffix}")[0]
    assert list(amendments_of(exported)) == ["lamp"]
    assert amended(exported, BRIGHTER).irradiance == pytest.approx(816)
    assert amended(exported, {"lamp": None}).irradiance == pytest.approx(800)


def test_a_refusal_or_a_cancellation_stores_nothing(run):
    run.add_curve(curve_with(correction={"procedure": "1"}))
    with pytest.raises(labapp.InputError, match="Curve 4 was corrected to other conditions"):
        amend_run(run, BRIGHTER)
    with pytest.raises(labapp.InputError, match="Cancelled"):
        amend_run(run, BRIGHTER, "1-3", progress=lambda done: done > 0.5)
    assert not any(map(amendments_of, run))


def test_what_one_sensor_corrected_in_another_follows():
    cell = {"temperature_coefficient": 0.05, "temperature_sensor": "temperature"}
    curve = curve_with({"temperature": {"back_of_module": 3.0}, "irradiance": cell})  # the back is at 42.6 °C
    halved = amended(curve, {"G": Amendment("", "irradiance", gain=0.5, is_of_sensor=True)})
    assert halved.temperature == pytest.approx(42.6 + 1.2)
    warmer = amended(curve, {"T": Amendment("", "temperature", offset=2.0, is_of_sensor=True)})
    assert warmer.temperature == pytest.approx(47)
    assert warmer.irradiance == pytest.approx(800 * 1.0088 / 1.0098)
    assert amended(curve, BRIGHTER).temperature == pytest.approx(45)


@pytest.mark.exhaustive
def test_a_sensitivity_and_a_certificate_are_corrected_and_taken_back(cli):
    old = {"number": "old", "date": "2020-01-01", "interval_months": 12, "uncertainty_percent": 3.0}
    with labapp.open_run("run.h5", "a") as run:
        for sensitivity in (10.0, 9.0):
            sensor = {"kind": "thermopile", "sensitivity": sensitivity, "certificate": old}
            run.add_curve(curve_with({"irradiance": sensor}, measured_on="2030-06-21"))
        assert "calibration_overdue" in next(labapp.fit_run(run)).flags

    cli("recalibrate", "run.h5", "--sensitivity", 20)
    new = ("--certificate", "new", "--date", "2030-07-01", "--uncertainty-percent", 1)
    assert cli("recalibrate", "run.h5", "--sensitivity", 8, *new, "--json").json()["curves"] == [1, 2]
    fits = cli("fit", "run.h5", "--json").json()
    assert [fit["irradiance"] for fit in fits] == pytest.approx([1000, 900])
    assert "calibration_overdue" not in fits[0]["flags"]
    terms = {term.name: term.spread for term in terms_of(run.curve(1), labapp.analyse(run.curve(1)))}
    assert terms["Irradiance sensor: calibration"] == 0.005
    assert (
        "Curve 2: The irradiance sensor has a sensitivity of 8 µV per W/m², not 9"
        in cli("info", "run.h5").out
    )

    assert labapp.recalibrate("run.h5", undo=True, curves=1) == [1]
    assert [curve.irradiance[0] for curve in run] == pytest.approx([800, 900])
    assert run.curve(1).setup["bench"]["sensors"]["irradiance"]["certificate"] == old


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({}, "Say what to correct"),
        ({"sensitivity": 9.0}, "so give a gain"),
        ({"gain": -1.0}, "above 0"),
        ({"offset": np.nan}, "finite offset"),
        ({"gain": 1.1, "undo": True}, "Either undo"),
        ({"sensor": "source", "gain": 1.1}, "raw data"),
        ({"sensor": "rear_irradiance", "gain": 1.1}, "Curve 1 has no rear irradiance sensor"),
        ({"sensor": "temperature", "certificate": {"uncertainty_percent": 1.0}}, "takes uncertainty_kelvin"),
    ],
)
def test_a_recalibration_that_makes_no_sense_is_refused(run, keywords, words):
    with pytest.raises(labapp.InputError, match=words):
        labapp.recalibrate(run, **keywords)
