"""The budget against worked examples, and against the whole analysis run again on wrong readings."""

import math
from dataclasses import replace

import numpy as np
import pytest
from demo_module import SHEET, measured, specimen, true_power
from pvlib import pvsystem

import labapp
from fitting.metrology.conformity import judge
from fitting.metrology.noise import NOISE
from fitting.metrology.terms import Input, Term, from_certificate, from_limit
from fitting.metrology.translation import COEFFICIENTS, LENGTH
from labapp.presentation import uncertainty as wording

CURVE = measured(area=14_000.0)
RESULTS = ("isc", "voc", "pmp", "ff")


@pytest.fixture
def bench(monkeypatch):
    """Sets the bench's terms."""
    return lambda *terms: monkeypatch.setattr("labapp.analysis.uncertainty.terms_of", lambda *_: terms)


def rated(curve):
    return labapp.compare(curve, methods=[]).stc


def percent_of(found, name, result="pmp"):
    return next((row.percent for row in found.budget_of(result) if row.name == name), 0.0)


def with_error(curve, acts_on, error):
    voltage, current = curve.voltage, curve.current
    changes = {
        Input.CURRENT_GAIN: {"current": current * (1 + error)},
        Input.CURRENT_OFFSET: {"current": current + error},
        Input.VOLTAGE_GAIN: {"voltage": voltage * (1 + error)},
        Input.VOLTAGE_OFFSET: {"voltage": voltage + error},
        Input.CONTACT_RESISTANCE: {"voltage": voltage - current * error},
        Input.IRRADIANCE: {"irradiance": curve.irradiance * (1 + error)},
        Input.TEMPERATURE: {"temperature": curve.temperature + error},
        Input.AREA: {"area": curve.area * (1 + error)},
    }
    return replace(curve, **changes[acts_on])


ANALYSES = {
    "as measured": (labapp.uncertainty, 0.03),
    "at STC": (lambda curve: rated(curve).uncertainty, 0.03),
    "procedure 1": (lambda curve: labapp.correct([curve])[0].uncertainty, 0.15),
    "procedure 2": (lambda curve: labapp.correct([curve], procedure=2)[0].uncertainty, 0.15),
}
ERRORS = {
    Input.CURRENT_GAIN: 0.01,
    Input.CURRENT_OFFSET: 0.03,
    Input.VOLTAGE_GAIN: 0.005,
    Input.VOLTAGE_OFFSET: 0.1,
    Input.CONTACT_RESISTANCE: 0.02,
    Input.IRRADIANCE: 0.01,
    Input.TEMPERATURE: 1.0,
    Input.AREA: 0.01,
}


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("acts_on", ERRORS)
def test_a_contribution_is_what_that_error_really_does(bench, acts_on, analysis):
    analyse, tolerance = ANALYSES[analysis]
    true = specimen(860, 44)
    voltage = np.linspace(-1, 1.03 * true.key_points().voc, 300)
    conditions = {"irradiance": np.full(300, 860.0), "temperature": np.full(300, 44.0)}
    curve = replace(CURVE, voltage=voltage, current=true.current(voltage), **conditions)
    bench(Term("error", acts_on, ERRORS[acts_on]))
    right, wrong = analyse(curve), analyse(with_error(curve, acts_on, ERRORS[acts_on]))
    changes = {name: math.log(wrong.values[name] / value) for name, value in right.values.items()}
    assert len(changes) == 5
    shift = right.effects[0].shift
    slack = tolerance * max(map(abs, changes.values())) + 1e-9
    assert {name: getattr(shift, name) for name in changes} == pytest.approx(changes, abs=slack)


def test_gains_do_not_enter_the_fill_factor_and_the_light_not_the_measured_power(bench):
    bench(*(Term(name, Input(name), 0.01) for name in ("current_gain", "voltage_gain", "irradiance", "area")))
    found = labapp.uncertainty(replace(CURVE, module=None))
    expected = {"isc": 2, "voc": 2, "pmp": 2 * math.sqrt(2), "efficiency": 4}
    assert {name: found.uncertainty_percent[name] for name in expected} == pytest.approx(expected, rel=0.01)
    assert [row.name for row in found.budget_of("ff")] == [NOISE]


def test_a_worked_outdoor_budget(bench):
    """P = 160 W·(1000/G)/(1 + γ·(T - 25)) at 800 W/m² and 45 °C, with γ = -0.4 %/K ± 10 %, has U = 2.80 %."""
    terms = {
        Term("calibration", Input.IRRADIANCE, from_certificate(0.02)): 1.000,
        Term("spectrum", Input.IRRADIANCE, from_limit(0.01)): 0.577,
        Term("alignment", Input.IRRADIANCE, from_limit(0.005)): 0.289,
        Term("probe", Input.TEMPERATURE, from_limit(0.24)): 0.060,
        Term("back to cell", Input.TEMPERATURE, from_limit(2)): 0.502,
        Term("current", Input.CURRENT_GAIN, from_limit(0.00296)): 0.171,
        Term("voltage", Input.VOLTAGE_GAIN, from_limit(0.00165)): 0.095,
    }
    bench(*terms)
    power = 217.39
    sheet = labapp.Datasheet(
        7.8, 36.8, power / 29.9, 29.9, 60, 0.0039, -0.114, gamma_pmp=-0.004 * power, low_light_efficiency=0.97
    )
    curve = measured(labapp.expect(sheet, 800, 45).parameters, irradiance=800, temperature=45, module=sheet)
    stc = rated(curve)
    assert stc.points.pmp == pytest.approx(power, abs=0.1)
    expected = {term.name: percent for term, percent in terms.items()} | {COEFFICIENTS: 0.502}
    assert {row.name: row.percent for row in stc.budget if row.name in expected} == pytest.approx(
        expected, rel=0.1
    )
    assert stc.uncertainty_percent["pmp"] == pytest.approx(2.80, abs=0.05)


def test_the_budget_is_ranked_adds_up_and_says_what_is_assumed():
    stc = rated(CURVE)
    percents = [row.percent for row in stc.budget]
    assert percents == sorted(percents, reverse=True)
    assert 2 * math.hypot(*percents) == pytest.approx(stc.uncertainty_percent["pmp"])
    assert stc.budget[0].assumed and stc.budget[0].advice
    assert abs(stc.points.pmp - true_power()) < stc.uncertainty.expanded("pmp") < 0.07 * true_power()
    assert stc.efficiency == pytest.approx(true_power() / 1400, rel=0.005)


def test_the_translation_costs_nothing_at_stc_and_more_with_its_length():
    def budget(irradiance, temperature):
        curve = measured(specimen(irradiance, temperature), irradiance=irradiance, temperature=temperature)
        found = rated(curve).uncertainty
        return percent_of(found, LENGTH), percent_of(found, COEFFICIENTS)

    assert budget(1000, 25) == (0, 0)
    assert 0 < budget(800, 25)[0] < 0.3 < 1 < budget(250, 25)[0] < 2.5
    assert budget(1000, 65)[1] > 2 * budget(1000, 45)[1] > 0


def noisy_sweeps(count, noise=0.02, seed=1):
    rng = np.random.default_rng(seed)
    five = specimen(860, 44).as_tuple()
    current = pvsystem.i_from_v(CURVE.voltage, *five)
    return [replace(CURVE, current=current + rng.normal(0, noise, current.size)) for _ in range(count)]


def random_part(found, result="pmp"):
    effects = [effect for effect in found.effects if effect.name == NOISE and not effect.is_shared]
    return math.hypot(*(getattr(effect.shift, result) for effect in effects))


def test_the_noise_at_stc_is_the_scatter_of_repeated_sweeps(bench):
    bench()
    found = [rated(curve).uncertainty for curve in noisy_sweeps(60)]
    for name in RESULTS:
        scatter = np.std(np.log([one.values[name] for one in found]))
        assert np.mean([random_part(one, name) for one in found]) == pytest.approx(scatter, rel=0.3)


def test_noise_averages_out_and_a_calibration_does_not(bench):
    bench(Term("calibration", Input.CURRENT_GAIN, 0.01))
    sweeps = noisy_sweeps(16)
    singles = [labapp.uncertainty(curve) for curve in sweeps]
    repeats = labapp.mean_of_sweeps(sweeps)
    powers = [one.values["pmp"] for one in singles]
    assert repeats.measured.values["pmp"] == pytest.approx(np.mean(powers))
    assert repeats.measured.spread_percent["pmp"] == pytest.approx(
        100 * np.std(powers, ddof=1) / np.mean(powers)
    )
    for mean in (repeats.measured, repeats.stc):
        assert mean.count == 16
        assert percent_of(mean, "calibration") == pytest.approx(1, rel=0.1)
    assert random_part(repeats.measured) == pytest.approx(
        np.mean(list(map(random_part, singles))) / 4, rel=0.05
    )


def test_scatter_that_noise_does_not_explain_enters_the_mean(bench):
    bench()
    sweeps = [replace(CURVE, current=CURVE.current * gain) for gain in (0.98, 0.99, 1, 1.01, 1.02)]
    mean = labapp.mean_of_sweeps(sweeps).measured
    assert mean.uncertainty_percent["pmp"] == pytest.approx(2.776 * 1.581 / math.sqrt(5), rel=0.01)  # t·s/√n
    assert mean.uncertainty_percent["ff"] < 0.1


def test_a_mean_of_both_directions_says_so():
    forward, reverse = (replace(CURVE, direction=direction) for direction in ("forward", "reverse"))
    assert "Forward and reverse" in labapp.mean_of_sweeps([forward, reverse]).message
    assert labapp.mean_of_sweeps([forward, forward]).message == ""


def test_a_sweep_with_no_partner_does_not_dilute_the_hysteresis():
    lone = labapp.analyse(CURVE)
    paired = replace(lone, hysteresis_index=0.06)
    mean = labapp.mean_of_sweeps([CURVE, CURVE], fits=[lone, paired]).measured
    assert percent_of(mean, "Hysteresis") == pytest.approx(6 / math.sqrt(3), rel=0.01)


def test_a_mean_leaves_out_what_does_not_belong():
    dim = measured(specimen(400, 44), irradiance=400)
    repeats = labapp.mean_of_sweeps([CURVE, dim, replace(CURVE, outcome="stopped"), measured(irradiance=400)])
    assert repeats.measured is None
    assert repeats.stc.count == 2
    assert all(words in repeats.message for words in ("1 of 4", "varied", "2 of 3"))
    with pytest.raises(labapp.InputError, match="several devices"):
        labapp.mean_of_sweeps([replace(CURVE, sample=name) for name in "AB"])
    with pytest.raises(labapp.InputError, match="no mean"):
        labapp.mean_of_sweeps([])


@pytest.mark.parametrize(
    ("pmp", "verdict"),
    [
        (391.9, "fail"),
        (392.1, "undecided"),
        (402, "undecided"),
        (407.9, "undecided"),
        (408.1, "pass"),
        (430, "pass"),
    ],
)
def test_the_guard_band_lies_about_the_lower_limit(pmp, verdict):
    assert judge(pmp, 8, 400, (0, 1.25)) == verdict
    assert judge(pmp, 8, 400, None) is None


@pytest.mark.parametrize(
    ("tolerance", "verdict", "is_within", "words"),
    [
        ((-15, 5), "pass", True, "Pass"),
        ((-7, 7), "undecided", True, "Undecided"),
        ((5, 8), "fail", False, "Fail"),
        ((-25, -20), "pass", False, "above the upper limit"),
        (None, None, None, "no pass or fail"),
    ],
)
def test_conformity_beside_the_plain_tolerance(tolerance, verdict, is_within, words):
    stc = rated(replace(CURVE, module=replace(SHEET, tolerance=tolerance)))
    assert (stc.conformity, stc.within_tolerance) == (verdict, is_within)
    assert words in wording.conformity_sentence(stc)


def test_doubt_withholds_a_pass_and_a_withheld_rating_has_no_budget():
    curve = replace(CURVE, module=replace(SHEET, tolerance=(-20, 5)))
    stc = labapp.compare(curve, methods=[], temperature="voc").stc
    assert stc.conformity == "undecided"
    assert "casts doubt" in wording.conformity_sentence(stc)
    assert percent_of(stc.uncertainty, "Temperature from Voc") > 1.5
    withheld = labapp.compare(measured(irradiance=400), methods=[])
    assert withheld.stc is None
    assert withheld.uncertainty.values["pmp"] == withheld.fit.pmp


def test_a_stored_correction_keeps_its_uncertainty(tmp_path):
    (correction,) = labapp.correct([measured(specimen(700, 55), irradiance=700, temperature=55)], procedure=2)
    with labapp.open_run(tmp_path / "stc.h5", "a") as run:
        run.add_curve(correction.curve)
    (stored,) = labapp.read_curves(tmp_path / "stc.h5")
    expanded = correction.uncertainty.uncertainty_percent["pmp"]
    assert labapp.uncertainty(stored).uncertainty_percent["pmp"] == pytest.approx(expanded)
    assert rated(stored).uncertainty_percent["pmp"] == pytest.approx(expanded, rel=0.05)
    unknown_origin = replace(stored, setup={"correction": {"procedure": "2", "coefficients": None}})
    assert labapp.uncertainty(unknown_origin) is None
    assert "not judged" in wording.conformity_sentence(rated(unknown_origin))


def test_a_density_is_no_surer_than_its_area():
    found = labapp.uncertainty(replace(CURVE, area=None, is_density=True))
    assert found.uncertainty_percent["isc"] > 1.5 > found.uncertainty_percent["ff"]


def test_curves_that_no_diode_describes():
    stepped = replace(CURVE, current=np.where(CURVE.voltage > 12, 0.5, 1) * CURVE.current)
    assert 0 < labapp.uncertainty(stepped).uncertainty_percent["pmp"] < 3
    assert (
        labapp.uncertainty(labapp.Curve(CURVE.voltage, CURVE.current - CURVE.current[0], dark=True)) is None
    )
    assert labapp.uncertainty(labapp.Curve(np.zeros(2), np.zeros(2))) is None


@pytest.mark.parametrize(
    ("value", "expanded", "unit", "text"),
    [
        (147.483, 4.63, "W", "147.5 ± 4.6 W"),
        (412.7, 12.4, "W", "413 ± 12 W"),
        (412.7, 9.97, "W", "413 ± 10 W"),
        (612.7, 124, "W", "610 ± 120 W"),
        (0.05211, 0.00099, "A", "52.11 ± 0.99 mA"),
        (23_908.8, 950, "W", "23.91 ± 0.95 kW"),
        (82.55, 0.537, "%", "82.55 ± 0.54 %"),
        (1.5, 0, "V", "1.500000 ± 0.000000 V"),
        (math.nan, 1, "V", "–"),
    ],
)
def test_digits_follow_the_uncertainty(value, expanded, unit, text):
    assert wording.format_plus_minus(value, expanded, unit) == text
