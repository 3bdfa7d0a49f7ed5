"""A healthy module is not blamed, and a defect is named. The modules are pvlib's, with other physics than ours."""

from dataclasses import replace

import numpy as np
import pytest
from pvlib import pvsystem
from support import mostly_exhaustive, public_data, true_curve, true_points

import labapp
from fitting.comparison.significance import weigh_losses

SERIES_BY_IDEALITY = {1.05: 0.3, 0.95: 0.4, 1.3: 0.15}
MODULES = [(law, ideality) for ideality in SERIES_BY_IDEALITY for law in ("desoto", "pvsyst")]
BRIGHT = [(1000, 25), (1000, 60), (800, 45), (600, 35)]
DEFECTS = {
    "photocurrent": lambda five: five * [0.88, 1, 1, 1, 1],
    "diode": lambda five: five * [1, 10, 1, 1, 1],
    "resistance_series": lambda five: np.add(five, [0, 0, 0.4, 0, 0]),
    "resistance_shunt": lambda five: np.array([*five[:3], 30, five[4]]),
}


def healthy(module, irradiance, temperature):
    law, ideality = module
    a = ideality * 60 * 0.025693
    saturation, series = 9 / np.exp(38 / a), SERIES_BY_IDEALITY[ideality]
    if law == "desoto":
        five = pvsystem.calcparams_desoto(irradiance, temperature, 0.004, a, 9, saturation, 400, series)
    else:
        five = pvsystem.calcparams_pvsyst(
            irradiance, temperature, 0.004, ideality, -0.0004, 9, saturation, 400, 1600, series, 60
        )
    return np.array(five, float)


def sheet_of(module):
    stc, hot = (true_points(healthy(module, 1000, temperature)) for temperature in (25, 50))
    alpha, beta, gamma = ((hot[name] - stc[name]) / 25 for name in ("isc", "voc", "pmp"))
    return labapp.Datasheet(stc["isc"], stc["voc"], stc["imp"], stc["vmp"], 60, alpha, beta, gamma_pmp=gamma)


def losses_of(five, sheet, irradiance, temperature):
    curve = labapp.Curve(*true_curve(five, noise=3e-4))
    found = labapp.compare(curve, sheet, irradiance=irradiance, temperature=temperature, methods=[])
    if "temperature_mismatch" in found.warnings:  # so large a loss of Voc looks like a fallen probe
        assert found.losses is None
        return weigh_losses(found.expected, found.fit.parameters)
    return found.losses


def findings(losses):
    return [cause for cause, is_significant in losses.significant.items() if is_significant]


@pytest.mark.parametrize("module", MODULES)
def test_a_healthy_module_is_not_blamed(module):
    for conditions in [*BRIGHT, (400, 30), (200, 25)]:
        losses = losses_of(healthy(module, *conditions), sheet_of(module), *conditions)
        assert (losses.gap_significant, findings(losses)) == (False, [])


@pytest.mark.parametrize("module", mostly_exhaustive(MODULES, quick=2))
@pytest.mark.parametrize("cause", DEFECTS)
def test_one_defect_is_the_only_finding(module, cause):
    for conditions in BRIGHT:
        losses = losses_of(DEFECTS[cause](healthy(module, *conditions)), sheet_of(module), *conditions)
        assert (losses.gap_significant, findings(losses)) == (True, [cause])


@pytest.mark.parametrize("cause", ["photocurrent", "resistance_series"])
def test_a_share_that_another_ideality_explains_is_no_finding_beside_a_real_defect(cause):
    module = ("desoto", 0.95)
    losses = losses_of(DEFECTS[cause](healthy(module, 1000, 25)), sheet_of(module), 1000, 25)
    assert abs(losses.shares["diode"]) > losses.band
    assert findings(losses) == [cause]


def test_the_same_loss_is_significant_only_where_the_band_is_narrower():
    sheet = sheet_of(MODULES[0])
    for irradiance, expected in [(1000, ["photocurrent"]), (200, [])]:
        parameters = labapp.expect(sheet, irradiance, 25).parameters
        soiled = replace(parameters, photocurrent=0.96 * parameters.photocurrent)
        assert findings(losses_of(soiled.as_tuple(), sheet, irradiance, 25)) == expected


@pytest.mark.exhaustive
def test_sandias_module_is_seldom_blamed():
    lines = public_data("sandia_mitsubishi/PVsyst_demo.csv").read_text().splitlines()[2:]
    sheet = labapp.Datasheet(7.664, 21.33, 7.093, 16.58, 36, 0.0054, -0.0774)  # its own rating
    blamed = []
    for head, *rows in list(zip(lines[::3], lines[1::3], lines[2::3], strict=True))[::30]:
        temperature, irradiance = map(float, head.split(",")[5:7])
        curve = labapp.Curve(*(np.array(row.split(","), float) for row in rows))
        losses = labapp.compare(
            curve, sheet, irradiance=irradiance, temperature=temperature, methods=[]
        ).losses
        if losses:
            blamed.append(losses.gap_significant or bool(findings(losses)))
    assert len(blamed) > 100
    assert np.mean(blamed) <= 0.05
