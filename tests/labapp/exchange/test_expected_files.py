"""Every file with known values gives them, or asks the one question that it leaves open."""

import csv

import pytest
from support import public_data

import labapp
from labapp.exchange.traces.trace import OpenQuestion

pytestmark = pytest.mark.exhaustive
# These state neither the unit of their current nor a result that would show it.
ANSWERS = {
    "run_together_headings.csv": "mA/cm2",
    "unitless_density_taken_as_amperes.csv": "mA/cm2",
    "sample_name_as_current_heading.csv": "mA/cm2",
    "pairs_under_sample_names.txt": "mA/cm2",
    "attribute_rows_over_unnamed_columns.txt": "mA/cm2",
    "unknown_density_unit.csv": "A/cm2",
}
PLACES = {
    "run_together_headings.csv": 1,
    "area_list_and_results_for_light_only.txt": 2,
}  # else the first curve


def rows_of(table):
    with table.open(encoding="utf-8") as file:
        return [(table.parent / row["file"], row) for row in csv.DictReader(file)]


def read(path):
    if path.name not in ANSWERS:
        return labapp.read_curves(path)
    with pytest.raises(labapp.InputError, match=f"--current-unit, such as {ANSWERS[path.name]}\\.") as asked:
        labapp.read_curves(path)
    question = asked.value if isinstance(asked.value, OpenQuestion) else asked.value.__cause__
    assert question.options == ("current_unit",)
    return labapp.read_curves(path, current_unit=question.choices[0])


def check_case(path, row):
    expected = [float(row[key]) for key in ("isc", "voc", "pmp")]
    if row["curves"] == "0":
        sheet = labapp.load_module(path)
        assert [sheet.isc, sheet.voc, sheet.pmp] == pytest.approx(expected, rel=0.01)
        return
    curves = read(path)
    assert len(curves) == int(row["curves"])
    fits = [labapp.analyse(curve) for curve in curves]
    fit = fits[PLACES.get(path.name, 0)]
    assert [fit.isc, fit.voc, fit.pmp] == pytest.approx(expected, rel=0.01)
    assert fit.is_density == (row["unit"] == "A/cm2")
    assert not any("stated_mismatch" in one.flags for one in fits)


def check_instrument_file(path, row, place):
    if row["kind"] == "parameters_only":
        sheet = labapp.load_module(path)
        assert [sheet.isc, sheet.voc] == [float(row["stated_isc_A"]), float(row["stated_voc_V"])]
        return
    curves = read(path)
    fit = labapp.analyse(curves[place])
    assert (len(curves), curves[place].points) == (int(row["curves_in_file"]), int(row["points"]))
    assert "stated_mismatch" not in fit.flags
    if row["kind"] == "light":
        expected = [float(row[key]) for key in ("isc_A", "voc_V", "pmp_W")]
        assert [fit.isc, fit.voc, fit.pmp] == pytest.approx(expected, rel=0.01)
        assert "unit_assumed" not in fit.flags
    else:
        assert row["kind"] in fit.flags


def case_file(name):
    path = public_data("files").parent.parent / "cases" / "files" / name
    if not path.exists():
        pytest.skip("needs the folder of cases beside the public data")
    return path


def failures(check, calls):
    """Each file that fails, with the reason, so that one does not hide the others."""
    found = []
    for path, *arguments in calls:
        try:
            check(path, *arguments)
        except (AssertionError, labapp.InputError, pytest.fail.Exception) as error:
            found.append(f"{path.name}: {' '.join(str(error).split())[:300]}")
    return "\n".join(found)


def test_each_kind_of_file():
    if found := failures(check_case, rows_of(case_file("expected.csv"))):
        pytest.fail(found)


def test_each_instruments_file():
    rows = rows_of(public_data("files/expected.csv"))
    paths = [path for path, _ in rows]
    calls = [(path, row, paths[:index].count(path)) for index, (path, row) in enumerate(rows)]
    if found := failures(check_instrument_file, calls):
        pytest.fail(found)


def test_a_lit_s_shaped_curve_is_not_called_dark():
    fit = labapp.analyse(labapp.read_curves(case_file("size_key_and_irradiance_minus_one.csv"))[1])
    assert fit.status != "dark" and fit.isc == pytest.approx(0.0063065, rel=0.01)
