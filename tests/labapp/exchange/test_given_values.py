"""What the user gives replaces a file's own values and says so, or fills only its gaps. Named formats."""

from pathlib import Path

import pytest
from cell_files import PMP, cell_file, stating

import labapp

NO_UNIT = "Voltage (V),Current"


@pytest.fixture
def files():
    return [cell_file("bare.csv"), cell_file("full.csv", 1, above=stating())]


def test_a_value_replaces_the_files_and_says_so_only_where_that_differs(cli, files):
    done = cli("fit", *files, "--area", 0.5, "--irradiance", 1000, "--current-unit", "A", "--json")
    assert [fit["area"] for fit in done.json()] == [0.5, 0.5]
    (line,) = [line for line in done.err.splitlines() if "replaces" in line]
    assert line == "full.csv: The area given, 0.5 cm², replaces the file's 1 cm²."
    assert "given, 625 W/m², replaces the file's 1000 W/m²" in cli("summary", *files, "--irradiance", 625).err


def test_a_replaced_unit_stays_in_the_curves_remarks(files):
    (curve,) = labapp.read_curves(files[0], current_unit="mA")
    assert "replaces the file's: a reading of 22.49 mA becomes 22.49 µA" in curve.remarks[-1]


@pytest.mark.parametrize("is_run", [False, True])
def test_filling_gaps_leaves_what_a_file_states(cli, files, is_run):
    if is_run:
        with labapp.open_run("run.h5", "a") as run:
            for file in files:
                run.add_curve(*labapp.read_curves(file))
        files = ["run.h5"]
    done = cli("fit", *files, "--area", 0.5, "--irradiance", 625, "--fill-gaps", "--json")
    assert [(fit["area"], fit["irradiance"]) for fit in done.json()] == [(0.5, 625), (1, 1000)]
    assert "replaces" not in done.err
    assert cli("export", *files, "-o", "out.json", "--area", 0.5, "--fill-gaps").status == 0
    assert [curve.area for curve in labapp.read_curves("out.json")] == [0.5, 1]


def test_a_unit_fills_only_the_column_that_lacks_one(files):
    unitless = cell_file("unitless.csv", heading=NO_UNIT, scale=1e3)
    for file in (files[0], unitless):
        (curve,) = labapp.read_curves(file, voltage_unit="mV", current_unit="mA", fill_gaps=True)
        assert labapp.analyse(curve).pmp == pytest.approx(PMP, rel=1e-3)


def test_a_unit_that_the_files_results_settle_is_no_gap():
    file = cell_file("cell.csv", heading=NO_UNIT, scale=1e3, above=["Isc (A),0.02249"])
    (curve,) = labapp.read_curves(file, current_unit="uA", fill_gaps=True)
    assert labapp.analyse(curve).pmp == pytest.approx(PMP, rel=1e-3)


def test_a_format_is_saved_used_listed_and_deleted(cli):
    file = cell_file("cell.csv", heading="b,a", scale=1e3)
    choices = ("--voltage-column", "b", "--current-column", 2, "--voltage-unit", "V", "--current-unit", "mA")
    assert cli("formats", "--save", "Our tester", *choices).status == 0
    assert "--current-unit mA" in cli("formats").out
    assert cli("fit", file, "--read-as", "our tester", "--json").json()[0]["pmp"] == pytest.approx(
        PMP, rel=1e-3
    )
    (curve,) = labapp.read_curves(file, read_as="Our tester", current_unit="uA")
    assert labapp.analyse(curve).pmp == pytest.approx(PMP / 1e3, rel=1e-3)
    assert "already" in cli("formats", "--save", "OUR TESTER", "--decimal", ",").err
    assert cli("formats", "--save", "OUR TESTER", "--decimal", ",", "--overwrite", "--json").json() == {
        "Our tester": {"decimal": ","}
    }
    assert cli("formats", "--delete", "our tester", "--json").json() == {}
    assert "There is no format" in cli("export", file, "-o", "out.csv", "--read-as", "our tester").err


@pytest.mark.parametrize(
    ("name", "choices", "cause"),
    [
        ("../up", {"decimal": ","}, "cannot be a name"),
        ("con", {"decimal": ","}, "Windows reserves"),
        ("mine.toml", {"decimal": ","}, "Leave out the ending"),
        ("mine", {}, "needs a column"),
        ("mine", {"current_unit": "mV"}, "no unit of current"),
    ],
)
def test_an_impossible_format_is_not_saved(name, choices, cause):
    with pytest.raises(labapp.InputError, match=cause):
        labapp.save_format(name, **choices)
    assert not list(Path().rglob("*.toml"))


def test_a_damaged_format_is_listed_with_its_fault():
    labapp.save_format("mine", current_unit="mA").write_text('curent_unit = "mA"')
    assert "current_unit" in labapp.saved_formats()["mine"]
