import csv

import pytest
from support import public_data

import labapp

FOLDERS = [
    "hzb_pvcomb",
    "hzb_hysprint_k2400",
    "ossila",
    "kit_lti",
    "empa_iv",
    "empa_tiv",
    "loana",
    "palmsens",
]


@pytest.mark.parametrize("folder", FOLDERS)
def test_instrument_files_read_with_no_options(folder):
    with public_data("files/expected.csv").open() as file:
        expected = [row for row in csv.DictReader(file) if row["file"].startswith(f"{folder}/")]
    files = dict.fromkeys(row["file"] for row in expected)
    curves = [curve for name in files for curve in labapp.read_curves(public_data(f"files/{name}"))]
    assert curves
    for row, curve in zip(expected, curves, strict=True):
        fit = labapp.analyse(curve)
        assert curve.points == int(row["points"])
        assert curve.area == (pytest.approx(float(row["area_cm2"]), rel=0.005) if row["area_cm2"] else None)
        if row["kind"] == "light":
            assert (fit.isc, fit.voc, fit.pmp) == pytest.approx(
                [float(row[k]) for k in ("isc_A", "voc_V", "pmp_W")], rel=0.01
            )
        else:
            assert (row["kind"] in fit.flags, fit.status != "ok", fit.pmp) == (True, True, None)


@pytest.mark.parametrize("name", ["kickstart.csv", "defbuffer1.csv"])
def test_keithley_layouts(name):
    (curve,) = labapp.read_curves(public_data(f"files/keithley_layouts/{name}"))
    fit = labapp.analyse(curve)
    assert (fit.isc, fit.voc, fit.pmp) == pytest.approx((0.15196, 0.62354, 0.07226), rel=1e-3)


def test_a_unitless_123_is_not_taken_for_a_temperature():
    (curve,) = labapp.read_curves(public_data("files/empa_tiv/JV_illuminated_SAMPLE_F_a3_123K.txt"))
    assert curve.temperature is None
    assert "--temperature" in curve.remarks[-1]
