"""Corrections of a module whose true curves come from pvlib."""

import json
from dataclasses import replace

import numpy as np
import pytest
from known_module import curve_at, curves_at_all_conditions, run_of, truth

import labapp
from fitting.errors import InputError


@pytest.fixture
def curves():
    return curves_at_all_conditions()


# 0.5 % is the agreement that IEC 60891 asks of translated powers. The 2009 edition lacks
# the terms in which irradiance and temperature act together, and procedure 4 is not fitted to the device.
@pytest.mark.parametrize(
    ("procedure", "within"), [("1", 0.005), ("2", 0.005), ("2-2009", 0.01), ("3", 0.005), ("4", 0.01)]
)
@pytest.mark.parametrize("target", [(1000, 25), (800, 45)])
def test_corrected_power_is_the_true_one(curves, procedure, within, target):
    fits = [labapp.analyse(curve, cells=60) for curve in curves]
    powers = [one.fit.pmp for one in labapp.correct(curves, *target, procedure, fits=fits)]
    assert powers == pytest.approx([truth(*target)["p_mp"]] * (1 if procedure == "3" else 16), rel=within)


def test_coefficients_are_the_modules(curves):
    found = labapp.correct(curves)[0].coefficients
    assert found.alpha * found.isc == pytest.approx(0.0045, rel=0.02)
    assert found.beta * found.voc == pytest.approx(
        (truth(1000, 50)["v_oc"] - truth(1000, 20)["v_oc"]) / 30, rel=0.02
    )


def test_one_curve_needs_coefficients_to_change_temperature():
    with pytest.raises(InputError, match="needs alpha"):
        labapp.correct([curve_at(900, 45)])
    (moved,) = labapp.correct([curve_at(900, 45)], alpha=0.0045, beta=-0.1325)
    assert moved.fit.pmp == pytest.approx(truth(1000, 25)["p_mp"], rel=5e-3)


def test_long_ways_and_a_loose_sensor_are_flagged(curves):
    loose = replace(curve_at(1000, 50), temperature=np.full(150, 42.0))
    *usual, far, checked = labapp.correct([*curves, curve_at(300, 30), loose])
    assert "long_extrapolation" in far.fit.flags
    assert "temperature_mismatch" in checked.fit.flags
    assert checked.equivalent_temperature == pytest.approx(50, abs=1)
    assert not any({"long_extrapolation", "temperature_mismatch"} & set(one.fit.flags) for one in usual)


def test_a_curve_with_a_gap_in_its_conditions_does_not_shape_the_coefficients(curves):
    too_low = np.full(150, 700.0)
    too_low[20:] = np.nan
    unwatched = replace(curve_at(1000, 25), irradiance=too_low)
    assert labapp.correct([*curves, unwatched])[0].coefficients == labapp.correct(curves)[0].coefficients


def test_a_curve_without_conditions_gets_no_corrected_numbers(curves):
    last = labapp.correct([*curves, replace(curves[0], temperature=None)])[-1]
    assert (last.curve, last.fit.pmp) == (None, None)


@pytest.mark.exhaustive
def test_corrected_curves_never_join_the_measured_ones(cli, curves):
    run = run_of(curves)
    assert "a run of their own" in cli("correct", run, "-o", run).err
    records = json.loads(cli("correct", run, "-o", "stc.h5", "--json").out)
    assert [one["pmp"] for one in records] == pytest.approx([truth(1000, 25)["p_mp"]] * 16, rel=2e-3)
    assert len(labapp.open_run("stc.h5")) == len(labapp.open_run(run)) == 16
    assert "Mean Pmp 261 ± " in cli("correct", run).out


def test_corrected_curves_stay_out_of_their_source_however_it_is_spelled(cli, curves, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    run_of(curves[:4])
    for source, output in (("run.h5", "~/run.h5"), ("~/run.h5", "run.h5")):
        refused = cli("correct", source, "--procedure", "4", "--cells", 60, "-o", output)
        assert (refused.status, "a run of their own" in refused.err) == (2, True)
    assert len(labapp.open_run("run.h5")) == 4
