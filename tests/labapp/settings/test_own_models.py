"""PAN files and CEC entries: their values, and their own models against pvlib's."""

from pathlib import Path

import numpy as np
import pytest
from pvlib import pvsystem, singlediode

import labapp
from labapp.presentation.tables import comparison_rows
from labapp.settings import cec

CONDITIONS = [(1000, 25), (200, 10), (850, 65)]
SILICON = """Technol=mtSiMono NCelS=60 PNom=270 Isc=9.0 Voc=39.2 Imp=8.46 Vmp=31.9 muISC=4.5 muVocSpec=-125.0
muPmpReq=-0.400 RShunt=400 Rp_0=1800 Rp_Exp=5.0 RSerie=0.300 Gamma=1.04 muGamma=-0.0004"""
FILM = """Technol=mtCdTe NCelS=110 Isc=1.80 Voc=90.0 Imp=1.62 Vmp=71.0 muISC=0.70 muPmpReq=-0.300
RShunt=6000 Rp_0=14000 Rp_Exp=3.0 RSerie=4.0 Gamma=1.5 muGamma=0.001 D2MuTau=0.9"""


def pan_text(entries=SILICON, *lines, **changes):
    values = dict(entry.split("=") for entry in entries.split()) | changes
    body = [f"  {key}={value}" for key, value in values.items() if value is not None]
    return "\n".join(["PVObject_=pvModule", *body, *lines, "End of PVObject pvModule", ""])


def load(text):
    Path("ours.PAN").write_text(text, encoding="utf-8")
    return labapp.load_module("ours.PAN")


def test_cec_entries_against_pvlib():
    table = pvsystem.retrieve_sam("CECMod")
    for place in range(0, table.shape[1], 997):
        theirs, sheet = table.iloc[:, place], cec.datasheet(cec.names()[place])
        assert 100 * sheet.gamma_pmp / sheet.pmp == pytest.approx(theirs.gamma_r)
        six = theirs[["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]]
        for conditions in CONDITIONS:
            wanted = pvsystem.calcparams_cec(*conditions, *six)
            assert sheet.own_model.at(*conditions).as_tuple() == pytest.approx(wanted, rel=1e-6, abs=0)


@pytest.mark.parametrize("entries", [None, SILICON, FILM], ids=["cec", "silicon", "film"])
def test_the_own_model_is_a_row_of_the_comparison(entries):
    sheet = load(pan_text(entries)) if entries else cec.datasheet(cec.names()[0])
    circuit = sheet.own_model.at(500, 40)
    voltage = np.linspace(0, circuit.key_points().voc, 60)
    curve = labapp.Curve(voltage, circuit.current(voltage) - 0.002)
    comparison = labapp.compare(curve, sheet, irradiance=500, temperature=40, leave_out=voltage == voltage[5])
    assert comparison.own_model.rmse == pytest.approx(0.002)
    label, *cells = comparison_rows(comparison)[2]
    assert label == ("PVsyst model" if entries else "CEC parameters")
    assert "–" not in cells


def test_the_cec_table_gives_only_what_it_knows():
    sheets = [cec.datasheet(name) for name in cec.names()[::7]]
    kinds = {(sheet.notes.split("; ")[1].split(",")[0].rstrip("."), sheet.technology) for sheet in sheets}
    assert kinds >= {("Mono-c-Si", "mono-si"), ("Multi-c-Si", "multi-si"), ("CdTe", "cdte")}
    assert {technology for kind, technology in kinds if kind == "Thin Film"} == {None}
    assert {sheet.bifaciality for sheet in sheets if "bifacial" in sheet.notes} == {None}


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize(
    ("entries", "file_values", "recombination"),
    [
        (SILICON, (0.0045, 1.04, -0.0004, 400, 1800, 0.3, 60, 5.0, 1.12), (0, np.inf)),
        (FILM, (0.0007, 1.5, 0.001, 6000, 14000, 4.0, 110, 3.0, 1.5), (0.9, 99)),
    ],
    ids=["silicon", "film"],
)
def test_a_pan_model_against_pvlib(entries, file_values, recombination, conditions):
    sheet = load(pan_text(entries))
    model = sheet.own_model
    five = pvsystem.calcparams_pvsyst(
        *conditions, *file_values[:3], model.photocurrent, model.saturation_current, *file_values[3:]
    )
    current, voltage, _ = singlediode.bishop88(np.linspace(0, sheet.voc, 30), *five, *recombination)
    assert model.at(*conditions).current(voltage) == pytest.approx(current, abs=1e-7)
    at_stc = model.at(1000, 25).key_points()
    assert (at_stc.isc, at_stc.voc) == pytest.approx((sheet.isc, sheet.voc))


def test_a_cold_film_has_a_curve_beyond_its_built_in_voltage():
    circuit = load(pan_text(FILM)).own_model.at(1000, -30)
    assert (np.diff(circuit.current(np.linspace(-5, 120, 200))) < 0).all()
    assert 90 < circuit.key_points().voc < 99


@pytest.mark.parametrize("source", [SILICON, FILM, None], ids=["silicon", "film", "cec"])
def test_a_string_scales_its_model(source):
    sheet = load(pan_text(source)) if source else labapp.load_module("cs6k-275m")
    one, six = (each.own_model.at(300, 50).key_points() for each in (sheet, sheet.string(3, 2)))
    assert (six.voc, six.isc, six.pmp) == pytest.approx((3 * one.voc, 2 * one.isc, 6 * one.pmp))


@pytest.mark.parametrize("stated", ["0.0", "", None])
def test_a_missing_voc_coefficient_comes_from_the_model(stated):
    sheet = load(pan_text(muVocSpec=stated))
    model = sheet.own_model
    five = pvsystem.calcparams_pvsyst(
        1000, 45, 0.0045, 1.04, -0.0004, model.photocurrent, model.saturation_current, 400, 1800, 0.3, 60, 5, 1.12
    )  # fmt: skip
    assert sheet.beta_voc == pytest.approx((pvsystem.v_from_i(0, *five) - 39.2) / 20)
    assert (sheet.inferred, sheet.warnings) == (("beta_voc",), ())


def test_without_a_model_it_stays_unknown():
    sheet = load(pan_text(muVocSpec="0.0", Gamma=None))
    assert (sheet.beta_voc, sheet.own_model, sheet.inferred) == (None, None, ())


def test_a_model_without_its_temperature_slope_meets_the_pmp_coefficient():
    model = load(pan_text(muGamma=None)).own_model
    cool, warm = (model.at(1000, temperature).key_points().pmp for temperature in (25, 45))
    assert 100 * (warm / cool - 1) / 20 == pytest.approx(-0.4, rel=0.02)


@pytest.mark.parametrize("changes", [{"RSerie": 3}, {"Gamma": 0.001}, {"RShunt": 1}, {"D2MuTau": 500}])
def test_a_model_that_misses_the_ratings_is_set_aside(changes):
    sheet = load(pan_text(**changes))
    assert sheet.own_model is None
    assert "is not used" in sheet.warnings[0]


@pytest.mark.parametrize(
    "retype",
    [
        lambda text: text.replace(".", ","),
        lambda text: text.replace("=", " = "),
        lambda text: text.replace("  ", ""),
        lambda text: text.replace("  ", "\t").replace("\n", "\n\n"),
        str.upper,
    ],
)
def test_a_retyped_pan_file_reads_the_same(retype):
    assert load(retype(pan_text())) == load(pan_text())


@pytest.mark.parametrize(
    "lines",
    [
        ["RelEffic200=-3.50"],
        [
            "Point_1=0.0,1.00000",
            "Point_1=False,200,15.0,1.30,0,0,0,0",
            "Point_2=False,200,25.0,-3.50,0,0,0,0,52",
        ],
        ["Point_1=True,200,25.0,0.00,36.5,1.80,1.692,30.7835"],
    ],
)
def test_a_pan_file_supplies_all_it_has(lines):
    sheet = load(pan_text(SILICON, *lines, BifacialityFactor=0.7))
    assert (sheet.low_light_efficiency, sheet.bifaciality) == pytest.approx((0.965, 0.7))
    assert (sheet.technology, sheet.gamma_pmp) == ("mono-si", pytest.approx(-0.004 * 8.46 * 31.9))


def test_a_damaged_pan_file_says_so():
    assert "ends early" in load(pan_text().partition("5.0\n")[0]).warnings[0]
    with pytest.raises(labapp.InputError, match="PAN: Isc is given twice"):
        load(pan_text(SILICON, "Isc=9.5"))
    with pytest.raises(labapp.InputError, match="Voc should be a number, not 'n/a'"):
        load(pan_text(Voc="n/a"))


def test_a_zero_in_a_pan_file_is_unknown():
    sheet = load(pan_text(muISC="0.00", muPmpReq="0", PNomTolLow="0", PNomTolUp="0.0", Width="0", GRef="0"))
    assert (sheet.alpha_isc, sheet.gamma_pmp, sheet.tolerance, sheet.area) == (None,) * 4
    untuned = load(pan_text(muVocSpec="0", muPmpReq="0", muGamma="0"))
    assert (untuned.beta_voc, untuned.gamma_pmp) == (None, None)


def test_a_zero_in_the_cec_table_is_unknown():
    table = pvsystem.retrieve_sam("CECMod")
    name = cec.names()[int(np.argmax(table.loc["alpha_sc"].to_numpy() == 0))]
    assert cec.datasheet(name).alpha_isc is None


def test_a_pan_file_given_as_curves_says_where_it_goes(cli):
    Path("module.txt").write_text(pan_text(), encoding="utf-16")
    assert "--module" in cli("import", "module.txt", "-o", "run.h5").err
    assert not Path("run.h5").exists()
