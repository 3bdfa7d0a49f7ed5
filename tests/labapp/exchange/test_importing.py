"""Folders, stray files, and importing twice."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cell_files import PMP, cell_file, cell_text, stating

import labapp
from labapp.core.specimen import specimen_of
from labapp.exchange.table.options import ReadOptions

RUN = Path("run.h5")
ASKING = {"heading": "Voltage (V),Current", "scale": 1e6}


def outcomes(*paths, **keywords):
    return [(one.outcome, one.added) for one in labapp.import_files(paths, RUN, **keywords)]


@pytest.fixture
def folder():
    for seed, name in enumerate(["day10/iv.csv", "day2/iv.csv"]):
        cell_file(Path("data", name), seed, above=stating())
    for name in (".hidden.csv", "~$lock.xlsx", ".git/iv.csv", "old.h5.journal"):
        cell_file(Path("data", name), 9)
    cell_file("data/odd.csv", 2, **ASKING)
    Path("data/notes.txt").write_text("The lamp was changed on Monday.")
    return Path("data")


@pytest.mark.exhaustive
def test_a_folder_gives_each_files_outcome(cli, folder):
    planned = cli("import", folder, "-o", folder / RUN, "--dry-run", "--json").json()
    assert [(file["name"], file["outcome"]) for file in planned["files"]] == [
        ("data/day2/iv.csv", "read"),
        ("data/day10/iv.csv", "read"),
        ("data/notes.txt", "not curves"),
        ("data/odd.csv", "needs an answer"),
    ]
    assert planned["files"][3]["options"][0] == "current_unit" and planned["files"][3]["choices"]
    assert planned["curves"] == [] and not (folder / RUN).exists()
    assert cli("import", folder, "-o", folder / RUN, "--json").json()["curves"] == [1, 2]
    answered = cli("import", folder, "-o", folder / RUN, "--current-unit", "uA", "--fill-gaps")
    assert answered.status == 0 and "Added 1 curve" in answered.err and "2 files already" in answered.err
    assert [labapp.analyse(one).pmp for one in labapp.open_run(folder / RUN)] == pytest.approx(
        [PMP] * 3, rel=1e-3
    )


def test_a_named_file_that_fails_is_a_failure_but_blocks_nothing(cli, folder):
    assert cli("import", "data/notes.txt", "-o", RUN).status == 2 and not RUN.exists()
    assert cli("import", "data/notes.txt", "data/day2/iv.csv", "data/day10/iv.csv", "-o", RUN).status == 2
    assert [curve.name for curve in labapp.open_run(RUN)] == ["day2/iv.csv", "day10/iv.csv"]


def test_commands_that_analyse_pass_over_a_folders_stray_files(cli, folder):
    done = cli("fit", folder, "--json")
    assert [fit["name"] for fit in done.json()] == ["data/day2/iv.csv", "data/day10/iv.csv"]
    assert "data/odd.csv is left out" in done.err and "data/notes.txt is left out" in done.err
    shutil.copy("data/day2/iv.csv", "data/zopy.csv")
    done = cli("summary", folder)
    assert done.status == 0 and "data/zopy.csv repeats curves of data/day2/iv.csv" in done.err
    assert cli("fit", "data/day2/iv.csv", "data/notes.txt").status == 2


def test_each_file_has_its_own_overrides_and_warnings():
    files = [cell_file(f"{seed}.csv", seed, above=stating()) for seed in range(2)]
    first, second = labapp.import_files(files, RUN, overrides={"1.csv": {"irradiance": 625}})
    assert not first.warnings and "replaces the file's 1000 W/m²" in second.warnings[0]
    assert [curve.irradiance[0] for curve in labapp.open_run(RUN)] == [1000, 625]


def test_a_copy_is_known_under_any_name_unless_a_second_is_wanted():
    shutil.copy(cell_file("a.csv"), "b.csv")
    Path("c.txt").write_text(cell_text().replace(",", "\t"))
    assert outcomes("a.csv", "b.csv") == [("read", (1,)), ("already imported", ())]
    assert outcomes("c.txt") == [("already imported", ())]
    assert outcomes("b.csv", again=True) == [("read", (2,))]


def test_a_log_that_has_grown_adds_its_new_curves_to_the_same_device():
    Path("log.csv").write_text(cell_text(0))
    outcomes("log.csv")
    Path("log.csv").write_text("\n".join(map(cell_text, range(3))))
    assert outcomes("log.csv") == [("read", (2, 3))]
    assert len(set(map(specimen_of, labapp.open_run(RUN)))) == 1
    assert outcomes("log.csv", reading=ReadOptions(current_unit="mA")) == [("imported otherwise", ())]


@pytest.mark.parametrize("line", ["Sample,{}", "Area (cm2),{}"])
def test_devices_with_identical_readings_are_no_duplicates(line):
    files = [cell_file(f"{name}.csv", above=[line.format(name)]) for name in "12"]
    assert outcomes(*files) == [("read", (1,)), ("read", (2,))]
    assert outcomes(*files) == [("already imported", ())] * 2


def test_a_file_that_says_less_is_no_copy_but_our_own_export_is():
    assert outcomes(cell_file("a.csv", above=stating())) == [("read", (1,))]
    labapp.export(RUN, "out.csv")
    assert outcomes("out.csv") == [("already imported", ())]
    (report,) = labapp.import_files(cell_file("b.csv"), RUN)
    assert report.added == (2,) and "very readings of curve 1 of the run" in report.warnings[-1]


def test_equal_and_proportional_curves_stay_apart():
    Path("twice.csv").write_text(f"{cell_text()}\n{cell_text()}")
    assert outcomes("twice.csv") == [("read", (1, 2))]
    assert outcomes(cell_file("other/twice.csv", scale=10)) == [("read", (3,))]
    assert labapp.open_run(RUN).curve(3).name == "other/twice.csv"
    shutil.copy(cell_file("a.csv", 1), "b.csv")
    assert outcomes("a.csv", sample="A") + outcomes("b.csv", sample="B") == [("read", (4,)), ("read", (5,))]


@pytest.mark.parametrize(
    ("flags", "difference"),
    [(["--current-unit", "mA"], "currents now times 0.001"), (["--area", 2], "area 1 cm², now 2 cm²")],
)
def test_other_options_are_neither_skipped_in_silence_nor_counted_twice(cli, flags, difference):
    outcomes(cell_file("a.csv", above=stating()))
    shutil.copy("a.csv", "renamed.csv")
    done = cli("import", "renamed.csv", "-o", RUN, *flags)
    assert done.status == 2 and difference in done.err and "--again" in done.err
    assert cli("import", "renamed.csv", "-o", RUN, *flags, "--again", "--json").json()["curves"] == [2]
    assert cli("import", "a.csv", "-o", RUN, *flags, "--json").json()["curves"] == []


def test_a_corrected_curve_is_known_as_it_was_and_as_it_is():
    outcomes(cell_file("a.csv", heading="V (V),J (A/cm2)", above=stating()))
    with labapp.open_run(RUN, "a") as run:
        run.annotate(1, area=2.0, sample="A", device="b")
    assert outcomes("a.csv") == [("already imported", ())]


def test_another_column_of_an_imported_file_is_added_with_a_warning():
    rows = [f"{line},{index**2}" for index, line in enumerate(cell_text().splitlines()[1:])]
    Path("a.csv").write_text("\n".join(["V (V),I (A),Other", *rows]))
    outcomes("a.csv", reading=ReadOptions(current_column=3, current_unit="uA"))
    (report,) = labapp.import_files("a.csv", RUN)
    assert report.added == (2,) and "as curve 1 of the run" in report.warnings[-1]


def test_curves_that_the_first_release_imported_are_known():
    (curve,) = labapp.read_curves(cell_file("a.csv"))
    with labapp.open_run(RUN, "a") as run:
        run.add_curve(replace(curve, setup={"import": {"file": "a.csv", "remarks": []}}))
    assert outcomes(shutil.copy("a.csv", "b.csv")) == [("already imported", ())]
    assert outcomes("a.csv", reading=ReadOptions(current_unit="mA")) == [("imported otherwise", ())]


@pytest.mark.exhaustive
def test_a_run_that_has_grown_adds_only_its_new_holds_logs_and_events(cli):
    (curve,) = labapp.read_curves(cell_file("a.csv"))
    ones = np.ones(curve.points)
    for turn in (1, 2):
        time = 1e9 + 100 * turn + np.arange(curve.points)
        measured = replace(curve, setup={}, time=time, irradiance=ones, temperature=ones, setpoint=ones)
        with labapp.open_run("source.h5", "a") as source:
            source.add_curve(measured)
            source.add_hold(labapp.Hold.of(replace(measured, status=np.zeros(curve.points, np.uint8)), "voc"))
            source.add_event("note", "the same words")
            source.add_reading(source.sensor_log("irradiance", "W/m2", "V", {}), time[0], np.nan, 1.0)
        assert outcomes("source.h5") == [("read", (turn,))]
    assert outcomes("source.h5") == [("already imported", ())]
    assert (
        json.loads(cli("import", "source.h5", "-o", RUN, "--temperature", 30, "--json").out)["curves"] == []
    )
    with labapp.open_run(RUN).snapshot() as run:
        lengths = [run.length(table) for table in ("curves", "events", "sensors/irradiance", "holds")]
    assert lengths == [2, 2, 2, 2 * curve.points]


def dead_text(current=0):
    """An open pixel read at a coarse range, or a shorted one at the current limit."""
    return "Voltage (V),Current (A)\n" + "".join(f"{step / 10},{current}\n" for step in range(1, 13))


@pytest.mark.parametrize("names", [("a.csv", "b.csv"), ("a/iv.csv", "b/iv.csv")])
@pytest.mark.parametrize("current", [0, -0.1])
def test_dead_devices_that_read_alike_are_no_copies(names, current):
    for name in names:
        cell_file(Path("data", name)).write_text(dead_text(current))
    assert outcomes("data") == [("read", (1,)), ("read", (2,))]
    assert outcomes("data") == [("already imported", ())] * 2
    assert outcomes(Path("data", names[1])) == [("already imported", ())]
    labapp.export(RUN, "out.csv")
    assert outcomes("out.csv") == [("already imported", ())]


def test_a_dead_pixel_is_a_copy_only_if_its_neighbours_are():
    for seed, name in enumerate(["a.csv", "b.csv"]):
        Path(name).write_text(f"{cell_text(seed)}\n{dead_text()}")
    shutil.copy("b.csv", "c.csv")
    assert outcomes("a.csv", "b.csv", "c.csv") == [
        ("read", (1, 2)),
        ("read", (3, 4)),
        ("already imported", ()),
    ]


def test_a_file_left_out_as_a_copy_of_another_is_told_which(cli):
    shutil.copy(cell_file("data/a.csv"), "data/b.csv")
    assert "data/b.csv: It is there as curve 1 of data/a.csv" in cli("import", "data", "-o", RUN).err
    again = cli("import", "data", "-o", RUN).err
    assert "data/b.csv: It is there as curve 1 of the run, from data/a.csv" in again
    assert "data/a.csv: " not in again


def test_a_sweep_that_was_imported_half_written_is_pointed_out():
    Path("a.csv").write_text("\n".join(cell_text().splitlines()[:30]))
    outcomes("a.csv")
    (report,) = labapp.import_files(cell_file("a.csv"), RUN)
    assert report.added == (2,) and "fewer points, as curve 1 of the run" in report.warnings[-1]
    assert len(set(map(specimen_of, labapp.open_run(RUN)))) == 1


@pytest.mark.parametrize("has_run", [False, True])
def test_a_folders_repeated_file_counts_once(has_run):
    shutil.copy(cell_file("data/a.csv"), "data/copy.csv")
    cell_file("data/b.csv", 1)
    if has_run:
        labapp.import_files("data", "data/run.h5")
    assert list(labapp.to_dataframe("data").name) == ["data/a.csv", "data/b.csv"]


def flags_of(curves):
    doubts = {"unit_assumed", "stated_mismatch"}
    return [doubts & set(labapp.analyse(curve).flags) for curve in curves]


def test_the_readers_doubts_are_listed_and_survive_exports(cli):
    outcomes(cell_file("a.csv", above=["Area,1"]), cell_file("b.csv", 1, above=["Isc (A),0.03"]))
    for name in ("out.json", "out.h5"):
        labapp.export(RUN, name)
        assert flags_of(labapp.read_curves(name)) == [{"unit_assumed"}, {"stated_mismatch"}]
    listed = " ".join(cli("info", RUN).out.split())
    assert "Curve 1: The file leaves a unit open" in listed and "Curve 2: The results differ" in listed


def test_confirming_the_assumed_area_ends_the_doubt(cli):
    outcomes(cell_file("a.csv", above=["Area,1"]))
    (report,) = labapp.import_files("a.csv", RUN, reading=ReadOptions(area=1))
    assert "keeps the unit that was assumed" in report.warnings[-1]
    assert cli("annotate", RUN, "--area", 1).status == 0
    assert flags_of(labapp.open_run(RUN)) == [set()]
    assert "unit open" not in cli("info", RUN).out
