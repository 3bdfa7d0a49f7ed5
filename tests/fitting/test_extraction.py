from dataclasses import replace

import pytest
from support import true_points

import labapp
from fitting.diode import Constants

KC200GT = labapp.Datasheet(8.21, 32.9, 7.61, 26.3, 54, 3.18e-3, -0.123)
NASSAR = Constants(1.3806503e-23, 1.60217646e-19)


def test_lambertw_and_model2_give_the_reference_values():
    stc = labapp.extract(KC200GT, "lambertw", constants=NASSAR).parameters
    assert stc.as_tuple()[:4] == pytest.approx((8.21, 2.19541e-9, 0.284057, 157.85322), rel=1e-5)
    moved = labapp.translate(stc, KC200GT, 400, 50, "model2", constants=NASSAR)
    assert true_points(moved.as_tuple())["pmp"] == pytest.approx(68.07201, rel=1e-5)


def test_bracketed_meets_the_datasheet_exactly():
    found = true_points(labapp.extract(KC200GT).parameters.as_tuple())
    assert found == pytest.approx({name: getattr(KC200GT, name) for name in found}, rel=1e-6)


def test_bracketed_needs_no_coefficients():
    result = labapp.extract(replace(KC200GT, alpha_isc=None, beta_voc=None))
    assert result.parameters.as_tuple() == pytest.approx(
        (8.211873, 1.710663e-7, 0.2171521, 951.927, 1.860588), rel=1e-5
    )
    assert "five equations" in result.message
