from dataclasses import replace

import numpy as np
import pytest
from pvlib import pvsystem
from support import true_curve, true_points

import labapp
from drivers.sim.device import Specimen
from labapp.presentation.comparison import band_outline, method_groups

SHEET = labapp.Datasheet(8.21, 32.9, 7.61, 26.3, 54, 3.18e-3, -0.123, nameplate=200, tolerance=(-5, 10))
NEW = labapp.expect(SHEET, 700, 48).parameters


def compared(parameters=NEW, sheet=SHEET, **options):
    return labapp.compare(
        labapp.Curve(*true_curve(parameters.as_tuple())), sheet, irradiance=700, temperature=48, **options
    )


def test_errors_are_prediction_minus_measurement_and_ranked():
    aged = replace(NEW, photocurrent=0.95 * NEW.photocurrent)
    comparison, (voltage, current) = compared(aged, translations="all"), true_curve(aged.as_tuple())
    ours = next(e for e in comparison.extractions if e.label == "bracketed + model2")
    by_model2 = labapp.translate(labapp.extract(SHEET).parameters, SHEET, 700, 48)
    errors = pvsystem.i_from_v(voltage, *by_model2.as_tuple()) - current
    assert ours.point_errors == pytest.approx(errors)
    assert (ours.rmse, ours.mae) == pytest.approx((np.sqrt(np.mean(errors**2)), np.abs(errors).mean()))
    assert ours.nrmse_percent == pytest.approx(100 * ours.rmse / current[0])
    assert ours.isc_error_percent == pytest.approx(100 * errors[0] / current[0], rel=1e-4)
    expected = comparison.expected
    assert expected.point_errors == pytest.approx(pvsystem.i_from_v(voltage, *NEW.as_tuple()) - current)
    assert expected.isc_error_percent == pytest.approx(100 / 0.95 - 100, rel=1e-4)
    assert expected.pmp_interval == labapp.expect(SHEET, 700, 48).pmp_interval
    ranked = [e.rmse for e in comparison.extractions if e.converged]
    assert (len(comparison.extractions), ranked) == (110, sorted(ranked))


def test_methods_with_one_curve_are_shown_together_but_kept_apart():
    predictions = compared(translations=["model1", "model2"]).extractions
    groups = method_groups(predictions)
    labels = [group.label() for group in groups]
    assert {f"modified-newton, nls, gauss-seidel, newton + model{number}" for number in (1, 2)} <= set(labels)
    assert {"bracketed + model2", "villalva + model2"} <= set(labels)
    assert sum(len(group.predictions) for group in groups) == len(predictions) == 22


def test_the_edges_of_the_drawn_band_peak_at_the_ends_of_the_interval():
    expected = labapp.expect(SHEET, 200, 40)
    peaks = np.multiply(*band_outline(expected)).reshape(2, -1).max(axis=1)
    assert peaks == pytest.approx(expected.pmp_interval, rel=1e-3)
    assert np.isfinite(band_outline(labapp.expect(SHEET, 0, 40))).all()  # as with a dead pyranometer


def test_the_simulators_specimen_is_rated_at_its_true_power():
    specimen, stc = Specimen(), labapp.extract(SHEET).parameters

    def aged(irradiance, temperature):
        new = labapp.translate(stc, SHEET, 1000, temperature).as_tuple()
        light = specimen.photocurrent_factor * irradiance / 1000
        return np.multiply(new, [light, 1, specimen.series_factor, specimen.shunt_factor, 1])

    comparison = labapp.compare(
        labapp.Curve(*true_curve(aged(860, 44))), SHEET, irradiance=860, temperature=44
    )
    assert comparison.stc.points.pmp == pytest.approx(true_points(aged(1000, 25))["pmp"], rel=5e-3)


@pytest.mark.exhaustive
def test_slow_methods_run_only_on_request():
    assert not {"pso", "nsga2"} & {e.method for e in compared().extractions}
    assert [e.method for e in compared(methods=["PSO"]).extractions] == ["pso"]


def test_a_new_module_rates_at_its_nameplate_and_a_worn_one_below():
    rating = compared().stc
    assert (rating.points.pmp, rating.points.voc, rating.points.isc) == pytest.approx(
        (200.143, 32.9, 8.21), rel=2e-3
    )
    assert rating.within_tolerance is True
    assert compared(replace(NEW, resistance_series=0.6)).stc.within_tolerance is False


@pytest.mark.parametrize(
    ("cause", "field", "factor"),
    [
        ("photocurrent", "photocurrent", 0.9),
        ("diode", "saturation_current", 1.8),
        ("resistance_series", "resistance_series", 2),
        ("resistance_shunt", "resistance_shunt", 0.2),
    ],
)
def test_one_cause_takes_the_whole_gap(cause, field, factor):
    aged = replace(NEW, **{field: factor * getattr(NEW, field)})
    gap = true_points(NEW.as_tuple())["pmp"] - true_points(aged.as_tuple())["pmp"]
    losses = compared(aged).losses
    assert losses.shares == pytest.approx(dict.fromkeys(losses.shares, 0) | {cause: gap}, abs=1e-4)


def test_shares_add_up():
    aged = replace(
        NEW, photocurrent=5.2, resistance_series=0.7, resistance_shunt=50, nNsVth=0.985 * NEW.nNsVth
    )
    gap = true_points(NEW.as_tuple())["pmp"] - true_points(aged.as_tuple())["pmp"]
    losses = compared(aged).losses
    assert (sum(losses.shares.values()), losses.gap) == pytest.approx((gap, gap))


def test_stc_is_never_assumed():
    with pytest.raises(labapp.InputError, match="needs the curve's temperature"):
        labapp.compare(labapp.Curve(*true_curve()), SHEET, irradiance=1000)


def test_without_coefficients_each_row_says_what_is_missing():
    comparison = compared(sheet=replace(SHEET, alpha_isc=None))
    assert all("alpha_isc" in e.message and e.rmse is None for e in comparison.extractions)
    assert (comparison.stc, comparison.losses) == (None, None)
    assert any("Isc coefficient is taken" in sentence for sentence in comparison.expected.assumptions)
