import numpy as np
import pytest
from pvlib import pvsystem

from fitting.characterisation import characterise
from fitting.characterisation.observations import Observations
from fitting.extraction import extract
from fitting.matrix import GRID

MODULE = {"alpha_sc": 0.0045, "a_ref": 1.55, "I_L_ref": 9.0, "I_o_ref": 2e-10, "R_sh_ref": 400.0, "R_s": 0.3}
IRRADIANCE, TEMPERATURE = np.array(GRID, dtype=float).T


def power(irradiance, temperature):
    return pvsystem.singlediode(*pvsystem.calcparams_desoto(irradiance, temperature, **MODULE))["p_mp"]


def observed(irradiance=IRRADIANCE, temperature=TEMPERATURE):
    points = pvsystem.singlediode(*pvsystem.calcparams_desoto(irradiance, temperature, **MODULE))
    return Observations(
        irradiance, temperature, *(np.asarray(points[name]) for name in ("i_sc", "v_oc", "i_mp", "v_mp"))
    )


@pytest.mark.parametrize("form", ["desoto", "pvsyst"])
def test_parameters_go_straight_into_pvlib(form):
    result = characterise(observed(), 60, form)
    five = getattr(pvsystem, f"calcparams_{form}")(IRRADIANCE, TEMPERATURE, **result.model.parameters)
    theirs = np.asarray(pvsystem.singlediode(*five)["p_mp"])
    assert [row.pmp_model for row in result.rows] == pytest.approx(theirs, rel=1e-6)
    assert theirs == pytest.approx(np.asarray(power(IRRADIANCE, TEMPERATURE)), rel=3e-3)


def test_a_known_module_is_recovered():
    result = characterise(observed(), 60)
    assert result.stc.pmp == pytest.approx(power(1000, 25), rel=5e-4)
    assert result.model.at(730, 41).key_points().pmp == pytest.approx(power(730, 41), rel=1e-3)
    assert result.coefficients.alpha_isc == pytest.approx(0.0045, rel=0.01)
    assert result.coefficients.gamma_pmp == pytest.approx((power(1000, 75) - power(1000, 15)) / 60, rel=0.01)
    assert [row.measurements for row in result.matrix] == [1] * len(GRID)
    assert not result.warnings


def test_the_ranking_has_the_error_that_pvlib_makes_from_the_same_start():
    result = characterise(observed(), 60)
    photocurrent, saturation, series, shunt, a = extract(result.datasheet()).parameters.as_tuple()
    five = pvsystem.calcparams_desoto(
        IRRADIANCE, TEMPERATURE, result.coefficients.alpha_isc, a, photocurrent, saturation, shunt, series
    )
    errors = pvsystem.singlediode(*five)["p_mp"] / power(IRRADIANCE, TEMPERATURE) - 1
    assert result.translations["desoto"] == pytest.approx(100 * np.sqrt(np.mean(errors**2)), abs=1e-3)
    ranked = [error for error in result.translations.values() if error is not None]
    assert ranked == sorted(ranked)


def test_one_temperature_gives_no_coefficients_and_says_so():
    irradiance = np.linspace(200, 800, 7)
    result = characterise(observed(irradiance, np.full(7, 50.0)), 60)
    assert result.coefficients is None
    assert "hardly varies" in result.warnings[0]
    assert "extrapolation" in result.warnings[1]


@pytest.mark.exhaustive
def test_the_datasheet_has_the_low_light_efficiency_only_if_it_was_measured():
    result = characterise(observed(), 60)
    sheet = result.datasheet()
    assert sheet.low_light_efficiency == pytest.approx(5 * power(200, 25) / power(1000, 25), rel=1e-3)
    assert sheet.gamma_pmp == result.coefficients.gamma_pmp
    bright = IRRADIANCE >= 400
    in_bright_light = characterise(observed(IRRADIANCE[bright], TEMPERATURE[bright]), 60)
    assert in_bright_light.datasheet().low_light_efficiency is None
