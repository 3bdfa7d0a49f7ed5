"""Rs without a model, the pseudo-curve and the local ideality, against cells with known parameters."""

from dataclasses import replace

import numpy as np
import pytest
from known_cell import INTENSITIES, Cell, random_cell
from known_module import CONDITIONS, MODULE, curve_at, run_of
from pvlib.pvsystem import i_from_v
from pypdf import PdfReader
from support import mostly_exhaustive, public_data

import labapp
from labapp import InputError
from labapp.analysis.diagnostics import DiagnosticCurves

CELL = Cell()


def resistances(found):
    return {one.method: one.value for one in found.series_resistance}


def holds(one, truth):
    return one.interval[0] < truth < one.interval[1]


def in_junction(local):
    chosen = np.array(local.region) == "junction"
    return np.array(local.voltage)[chosen], np.array(local.ideality)[chosen]


@pytest.mark.parametrize("seed", mostly_exhaustive(range(20), quick=4))
def test_cells_of_one_and_two_diodes_give_their_true_values(seed):
    cell = random_cell(seed)
    found = labapp.diagnose(cell.monitored_curves(noise=1e-4, seed=seed), cell.cells)
    methods = ("intensities", "pseudo_curve", "dark_and_lit")
    assert resistances(found) == pytest.approx(dict.fromkeys(methods, cell.series), rel=0.02)
    assert found.pseudo_curve.ff == pytest.approx(replace(cell, series=0).fill_factor(), abs=1e-3)
    assert found.reference.ff == pytest.approx(cell.fill_factor(), abs=2e-3)
    voltage, ideality = in_junction(found.ideality_isc_voc)
    assert ideality == pytest.approx(cell.ideality(voltage), rel=0.03)
    assert not found.warnings


def test_a_low_shunt_does_not_bias_rs():
    found = labapp.diagnose(replace(CELL, shunt=60).curves([1, 0]))
    assert resistances(found) == pytest.approx({"dark_and_lit": CELL.series}, rel=0.01)


def test_stated_leads_are_taken_out():
    gathered = DiagnosticCurves()
    for curve in CELL.curves([1, 0.5, 0]):
        gathered.add(curve, labapp.analyse(curve, lead_resistance=0.1))
    found = gathered.diagnose()
    assert list(resistances(found).values()) == pytest.approx([CELL.series - 0.1] * 2, rel=0.02)
    assert "leads is taken out" in " ".join(found.notes)


def test_no_sensor_or_datasheet_is_needed(cli):
    run = run_of(CELL.curves(noise=1e-4, sensors=False))
    result = cli("characterise", run, "--json").json()
    assert result["stc"] is None
    found = result["diagnostics"]
    assert [one["value"] for one in found["series_resistance"]] == pytest.approx([CELL.series] * 3, rel=0.02)
    assert found["ideality_isc_voc"]["ideality"] is None
    text = cli("characterise", run).out
    assert "pFF 83.0" in text  # the true one is 83.08 %
    assert "no rating" in text
    assert "assumed to share one" in text
    refused = cli("characterise", run, "--save", "mine")
    assert refused.status != 0
    assert "A module cannot be made" in refused.err


def test_a_lone_dark_curve_gives_its_ideality(cli):
    curve = CELL.curve(0, noise=1e-3, sensors=False)
    np.savetxt(
        "dark.csv", np.c_[curve.voltage, 2e-9 - curve.current], delimiter=",", header="V,I", comments=""
    )
    local = labapp.characterise("dark.csv", 1, cell_temperature=25).diagnostics.ideality_dark
    voltage, ideality = in_junction(local)
    assert ideality == pytest.approx(CELL.dark_ideality(voltage), rel=0.02)
    assert ideality == pytest.approx(CELL.ideality(voltage), rel=0.15)
    assert (local.region[0], local.region[-1]) == ("shunt", "series")
    assert (
        f"{ideality.min():.2f} at" in cli("characterise", "dark.csv", "--cells", 1, "--temperature", 25).out
    )
    assert "nNsVth stands in" in cli("characterise", "dark.csv").out


@pytest.mark.exhaustive
def test_a_rating_comes_with_diagnostics_at_one_of_its_temperatures():
    run = run_of(curve_at(*condition) for condition in CONDITIONS)
    result = labapp.characterise(run, 60)
    assert result.stc is not None
    assert result.diagnostics.curves == 4
    assert resistances(result.diagnostics) == pytest.approx({"intensities": MODULE["R_s"]}, rel=0.02)
    one_intensity = labapp.characterise(run, 60, irradiance=(850, 950))
    assert one_intensity.diagnostics is None
    assert "differ by 10 %" in one_intensity.why_no_diagnostics


def test_too_little_spread_gives_no_figure_or_a_wide_interval():
    with pytest.raises(InputError, match="differ by 10 %"):
        labapp.diagnose(CELL.curves([1, 0.97, 0.95]))
    found = labapp.diagnose([CELL.curve(1, 25.8, sensors=False), CELL.curve(0.88, 25, sensors=False)])
    (one,) = found.series_resistance
    assert one.value > 1.3 * CELL.series
    assert holds(one, CELL.series)
    shallow = labapp.diagnose(CELL.curves([1, 0.5, 0.2]))
    assert shallow.pseudo_curve.ff is None
    assert "There is no pFF" in " ".join(shallow.notes)


def test_a_pff_across_a_wide_gap_is_doubted():
    found = labapp.diagnose(replace(CELL, shunt=500).curves([1, 0.2, 0.018]))
    assert "pFF is uncertain" in " ".join(found.warnings)
    error = found.pseudo_curve.ff - replace(CELL, shunt=500, series=0).fill_factor()
    assert abs(error) < 2 * found.pseudo_curve.ff_error


def test_curves_at_different_temperatures_are_not_compared():
    with pytest.raises(InputError, match="one temperature"):
        labapp.diagnose([CELL.curve(1, 45), CELL.curve(0.5, 25)])
    found = labapp.diagnose([*CELL.curves([1, 0.5]), CELL.curve(0, 40)])
    assert list(resistances(found)) == ["intensities"]
    assert "too far" in " ".join(found.notes)


def test_recorded_warming_is_corrected():
    found = labapp.diagnose([CELL.curve(suns, 25 + 10 * suns) for suns in INTENSITIES], 1)
    assert found.beta_voc < 0
    assert found.series_resistance[0].value == pytest.approx(CELL.series, rel=0.05)
    assert holds(found.series_resistance[0], CELL.series)


@pytest.mark.parametrize(("warming", "known"), [(10, {}), (5, {"cells": 1, "cell_temperature": 25})])
def test_unrecorded_warming_is_noticed(warming, known):
    curves = [CELL.curve(suns, 25 + warming * suns, sensors=False) for suns in INTENSITIES]
    assert "Rs and pFF read high" in " ".join(labapp.diagnose(curves, **known).warnings)


@pytest.mark.parametrize(
    "other",
    [replace(CELL, first=6e-12), replace(CELL, cells=36, series=5, shunt=1e5)],
    ids=["cell", "module"],
)
def test_what_no_one_device_can_give_is_withheld(other):
    found = labapp.diagnose(CELL.curves([1, 0.2, 0.05]) + other.curves([0.5, 0.1, 0.02]))
    assert (found.series_resistance, found.pseudo_curve, found.ideality_isc_voc) == ((), None, None)
    assert "not of one device" in found.warnings[0]


@pytest.mark.parametrize("saturation", [2e-13, 2e-11])
def test_another_devices_dark_curve_gives_no_rs(saturation):
    found = labapp.diagnose([*CELL.curves([1, 0.5]), replace(CELL, first=saturation).curve(0)])
    assert list(resistances(found)) == ["intensities"]
    assert "The dark curve gives no Rs" in found.warnings[0]


def test_two_cells_under_one_light_are_doubted():
    smaller = replace(CELL, photocurrent=0.08, first=3e-12)
    warnings = " ".join(labapp.diagnose([CELL.curve(1), smaller.curve(1)]).warnings)
    assert "not in proportion" in warnings
    assert "far below that of a diode" in warnings


def test_named_devices_are_not_mixed():
    with pytest.raises(InputError, match="several devices"):
        labapp.diagnose([replace(CELL.curve(1), sample="a"), replace(CELL.curve(0.5), sample="b")])


def test_a_shaded_curve_is_left_out():
    shaded = CELL.curve(0.7)
    shaded = replace(shaded, current=np.where(shaded.voltage > 0.3, 0.6, 1) * shaded.current)
    found = labapp.diagnose([*CELL.curves([1, 0.5]), shaded])
    assert found.left_out == 1
    assert resistances(found) == pytest.approx({"intensities": CELL.series}, rel=0.01)


@pytest.mark.exhaustive
def test_the_report_has_them():
    labapp.write_report(run_of(CELL.curves(sensors=False)), "run.pdf")
    text = " ".join(page.extract_text() for page in PdfReader("run.pdf").pages)
    assert "pFF 83.0" in text
    assert "250 m" in text


def test_a_real_cell_gives_the_rs_that_its_instrument_states():
    files = [public_data(f"files/loana/32_14.{kind}") for kind in ("lgt", "drk")]
    (one,) = labapp.diagnose(files).series_resistance
    assert one.value == pytest.approx(0.279 / 3.96, rel=0.1)


def test_a_dark_ideality_is_found_where_rs_takes_over_from_the_shunt(cli):
    voltage = np.linspace(0, 1.15, 116)
    current = i_from_v(voltage, 0.0, 3e-14, 20.0, 15e3, 0.043)
    np.savetxt("dark.csv", np.c_[voltage, current], delimiter=",", header="V,I", comments="")
    local = labapp.characterise("dark.csv").diagnostics.ideality_dark
    in_the_clear = np.array(local.nNsVth)[np.array(local.region) == "junction"]
    assert in_the_clear.size > 2 and in_the_clear == pytest.approx(0.043, rel=0.12)
    assert "less the shunt's current" in cli("characterise", "dark.csv").out


def test_one_curve_left_out_of_a_rating_is_named_in_the_singular():
    curves = [curve_at(*conditions) for conditions in CONDITIONS]
    cut_off = replace(curves[0], voltage=curves[0].voltage / 100, current=np.ones(curves[0].points))
    warnings = labapp.characterise(run_of([*curves, cut_off])).warnings
    assert any(text.startswith("1 curve is left out") for text in warnings)
