"""Two-wire sensing: Rs includes the leads until their resistance is stated."""

import numpy as np
import pytest
from support import MODULE, bench_file, quick_bench, true_curve, true_points

import labapp
from fitting.curvefit.fit import fit_curve

LEADS = 0.2  # Ω


def through_leads(signs=(1, 1)):
    voltage, current = true_curve(start=-0.02, end=1.01, noise=1e-4)
    return signs[0] * (voltage - current * LEADS), signs[1] * current


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_stated_leads_are_taken_out_in_any_sign_convention(signs):
    with_leads = fit_curve(*through_leads(signs))
    assert with_leads.parameters.resistance_series == pytest.approx(MODULE[2] + LEADS, rel=0.01)
    fit = fit_curve(*through_leads(signs), lead_resistance=LEADS)
    assert fit.parameters.resistance_series == pytest.approx(MODULE[2], rel=0.01)
    assert fit.pmp == pytest.approx(true_points()["pmp"], rel=1e-3)
    assert fit.verdict == "Good fit." and "0.2 Ω" in fit.message


@pytest.mark.parametrize("stated", [0.55, 0.8, 2.0, 200.0])
def test_leads_of_more_than_the_whole_series_resistance_are_the_verdict(stated):
    fit = fit_curve(*through_leads(), lead_resistance=stated)
    assert fit.flags[0] == "leads_overstated" and f"{stated:g} Ω" in fit.verdict


@pytest.mark.parametrize("stated", [-0.1, np.nan, np.inf])
def test_an_impossible_lead_resistance_is_refused(stated):
    with pytest.raises(labapp.InputError, match="lead resistance"):
        fit_curve(*through_leads(), lead_resistance=stated)


def test_a_four_wire_bench_has_no_leads_to_state():
    with pytest.raises(labapp.InputError, match="four_wire = false"):
        quick_bench(source={"lead_resistance": LEADS})


@pytest.mark.parametrize("name", ["sim-smu", "sim-load"])
@pytest.mark.exhaustive
def test_a_bench_says_that_rs_includes_the_leads_or_takes_them_out(cli, name):
    def swept(**source):
        bench = bench_file(name, simulation={"lead_resistance": LEADS}, source=source)
        (fit,) = cli("sweep", "-b", bench, "-o", "run.h5", "--points", 40, "--json").json()
        return fit, fit["parameters"]["resistance_series"]

    true, true_rs = swept()
    plain, plain_rs = swept(four_wire=False)
    stated, stated_rs = swept(four_wire=False, lead_resistance=LEADS)
    assert "leads" not in true["message"] and "includes the leads" in plain["message"]
    assert plain_rs == pytest.approx(true_rs + LEADS, abs=0.02)
    assert stated_rs == pytest.approx(true_rs, abs=0.02)
    assert stated["pmp"] == pytest.approx(true["pmp"], rel=2e-3)
    assert labapp.to_dataframe("run.h5").lead_resistance.tolist() == [0, 0, LEADS]

    # The readings are stored as read, so the leads can be stated or withdrawn afterwards.
    (later,) = cli("fit", "run.h5", "--curves", 2, "--lead-resistance", LEADS, "--json").json()
    (withdrawn,) = cli("fit", "run.h5", "--curves", 3, "--lead-resistance", 0, "--json").json()
    assert later["pmp"] == pytest.approx(true["pmp"], rel=2e-3)
    assert withdrawn["pmp"] == pytest.approx(plain["pmp"], rel=2e-3) and "two_wire" in withdrawn["flags"]
