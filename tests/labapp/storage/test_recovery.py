import gzip
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import FIXTURES, mostly_exhaustive, posix_only, quick_bench, simulated_source

import labapp
from labapp.storage import disk

RUN = Path("run.h5")


def add(run, *values):
    for value in values:
        run.add_curve(labapp.Curve(np.full(300, float(value)), np.ones(300)))


def values_in(path):
    return [curve.voltage.mean() for curve in labapp.open_run(path)]


def tables_of(path):
    """Everything in a run, with each setup in place of its row number."""
    with labapp.open_run(path).snapshot() as snapshot:
        names = ["points", "curves", "fits", "holds", "events", "annotations", "steps"]
        tables = {
            name: snapshot.table(name) for name in names + [f"sensors/{n}" for n in snapshot.sensor_names]
        }
        for table in tables.values():
            if "setup" in table:
                table["setup"] = np.array([str(snapshot.setup(index)) for index in table["setup"]])
    return {
        name: {key: repr(column.tolist()) for key, column in table.items()} for name, table in tables.items()
    }


def annotate(path):
    with h5py.File(path, "r+") as file:
        file.attrs["note"] = "mine"


FATES = {
    "untouched": lambda path: None,
    "annotated": annotate,
    "deleted": Path.unlink,
    "emptied": lambda path: path.write_bytes(b""),
    "overwritten": lambda path: path.write_text("my thesis"),
}


@pytest.mark.parametrize("opened_first", mostly_exhaustive([False, True]))
@pytest.mark.parametrize("fate", FATES)
@pytest.mark.exhaustive
def test_every_row_comes_back_whatever_became_of_the_run(fate, opened_first):
    plan = {
        "sample": "B7",
        "steps": [
            {"do": "sweep", "points": 20, "direction": "both"},
            {"do": "hold", "at": "voc", "duration": 0.02, "interval": 0.005},
        ],
    }
    labapp.open_run(RUN, "a").close()
    with h5py.File(RUN), labapp.open_bench(quick_bench()) as bench, labapp.open_run(RUN, "a") as run:
        labapp.run_plan(plan, run, bench=bench)
        run.annotate(1, notes="cleaned")
    for ending in ("", ".journal"):
        shutil.copy(f"run.h5{ending}", f"truth.h5{ending}")
    FATES[fate](RUN)
    if opened_first:
        with suppress(labapp.InputError):
            labapp.open_run(RUN, "a").close()

    found = labapp.recover(RUN)
    assert (found.run.name, found.curves, found.added_curves) == (
        "run-recovered.h5",
        2,
        0 if fate == "untouched" else 2,
    )
    assert tables_of(found.run) == tables_of("truth.h5")
    assert tables_of(labapp.recover(RUN).run) == tables_of("truth.h5")  # nothing was used up


def strand(*values):
    """Leaves curves beside the run, as a viewer that stays open does."""
    with h5py.File(RUN), labapp.open_run(RUN, "a") as run:
        add(run, *values)
        run.add_fit(1, labapp.analyse(run.curve(1)), {"robust": True})
        run.annotate(1, len(run), sample="B7")


def test_stranded_curves_are_pointed_out_until_they_are_merged_with_the_rest(caplog):
    with labapp.open_run(RUN, "a") as run:
        add(run, 1)
    strand(2, 3)
    annotate(RUN)
    with labapp.open_run(RUN, "a") as run:
        add(run, 4)
    caplog.clear()
    assert values_in(RUN) == [1, 4]
    assert "labapp recover" in caplog.text

    before = RUN.read_bytes()
    recovered = labapp.open_run(labapp.recover(RUN, "whole.h5").run)
    assert {curve.voltage[0]: curve.sample for curve in recovered} == {1: "B7", 2: "B7", 3: "B7", 4: ""}
    with recovered.snapshot() as snapshot:
        assert snapshot.fit_settings(1) == {"robust": True}
    caplog.clear()
    labapp.open_run(RUN)
    assert (caplog.text, RUN.read_bytes()) == ("", before)


def test_fits_and_notes_never_land_on_a_curve_of_another_run():
    with labapp.open_run(RUN, "a") as run:
        add(run, 1)
    strand(2)
    with labapp.open_run("other.h5", "a") as run:
        add(run, 7)
    Path("other.h5").replace(RUN)
    recovered = labapp.open_run(labapp.recover(RUN).run)
    assert {curve.voltage[0]: curve.sample for curve in recovered} == {7: "", 2: "B7"}
    with recovered.snapshot() as snapshot:
        assert snapshot.length("fits") == 0


def test_a_stale_copy_put_back_after_a_crash_is_noticed(caplog):
    with labapp.open_run("live.h5", "a") as run:
        add(run, 1)
        shutil.copy("live.h5", RUN)
        add(run, 2)
        shutil.copy("live.h5.rows", "run.h5.rows")
    assert values_in(RUN) == [1]
    assert "labapp recover" in caplog.text
    assert values_in(labapp.recover(RUN).run) == [1, 2]


def test_a_damaged_record_costs_only_its_own_rows():
    with labapp.open_run("live.h5", "a") as run:
        add(run, 1, 2, 3)
        rows = bytearray(Path("live.h5.rows").read_bytes())
    rows[rows.index(np.full(300, 2.0).tobytes())] ^= 1
    Path("run.h5.rows").write_bytes(rows + rows[:100])
    found = labapp.recover(RUN)
    assert values_in(found.run) == [1, 3]
    assert "run.h5.rows is damaged, and lacks some rows of 'curves'." in found.problems


def test_a_run_that_is_cut_short_gives_what_it_has_and_never_zeros():
    with labapp.open_run(RUN, "a") as run:
        add(run, *range(1, 31))
    RUN.write_bytes(RUN.read_bytes()[:-150_000])
    found = labapp.recover(RUN)
    values = values_in(found.run)
    assert 10 < len(values) < 30 and values == list(range(1, len(values) + 1))
    assert any("cut short" in problem for problem in found.problems)
    assert any(f"curve {len(values) + 1} " in problem for problem in found.problems)


@pytest.mark.parametrize("journal", ["run.h5.journal", "run.h5.journal.1700000000000000000"])
def test_a_journal_of_the_first_release_is_used_even_if_it_was_set_aside(journal):
    RUN.write_bytes(gzip.decompress((FIXTURES / "crashed-1.h5.gz").read_bytes()))
    Path(journal).write_bytes(gzip.decompress((FIXTURES / "crashed-1.h5.journal.gz").read_bytes()))
    assert [curve.points for curve in labapp.open_run(labapp.recover(RUN).run)] == [20, 21, 22, 7]


def fill_the_disk(monkeypatch, folder):
    real = disk.write_at

    def write(file, offset, data):
        if any(disk.leads_to(path, file) for path in folder.iterdir()):
            raise OSError(28, "No space left on device")
        real(file, offset, data)

    monkeypatch.setattr(disk, "write_at", write)


@pytest.mark.parametrize("step", mostly_exhaustive(["hold", "track", "log"]))
@pytest.mark.exhaustive
def test_a_full_disk_ends_a_long_step_at_once_and_its_rows_are_rescued(step, monkeypatch):
    (folder := Path("small")).mkdir()
    readings = []
    with monkeypatch.context() as patch, labapp.open_bench(quick_bench()) as bench:
        bench.subscribe(
            lambda event: isinstance(event, labapp.events.HoldMeasured) and readings.append(event)
        )
        with pytest.raises(labapp.StorageError), labapp.open_run(folder / "run.h5", "a") as run:
            session = labapp.Session(bench, run)
            session.sweep(points=20)
            run.save()
            fill_the_disk(patch, folder)
            full_since = bench.clock.utc()
            with pytest.raises(labapp.StorageError, match=r"No space left.*rescued.*labapp recover"):
                {
                    "hold": lambda: session.hold(20.0, "1 h", interval=0.01),
                    "track": lambda: session.track("1 h", interval=0.01),
                    "log": lambda: session.log("1 h"),
                }[step]()
            assert simulated_source(bench).high_impedance
    with labapp.open_run(labapp.recover(folder / "run.h5").run).snapshot() as snapshot:
        assert snapshot.count == 1
        assert snapshot.table("holds")["current"].tolist()[: len(readings)] == [
            one.current for one in readings
        ]
        assert bool(readings) == (step != "log")
        assert snapshot.table("sensors/irradiance")["time"][-1] > full_since


def test_a_curve_that_the_disk_refused_comes_back_with_its_setup(monkeypatch):
    (folder := Path("small")).mkdir()
    with monkeypatch.context() as patch, labapp.open_bench(quick_bench()) as bench:  # noqa: SIM117
        with pytest.raises(labapp.StorageError), labapp.open_run(folder / "run.h5", "a") as run:
            bench.sweep(into=run, points=20, sample="B7")
            fill_the_disk(patch, folder)
            bench.sweep(into=run, points=30, sample="B7")
    _, curve = labapp.open_run(labapp.recover(folder / "run.h5").run)
    assert (curve.sample, curve.outcome, curve.module.name) == ("B7", "complete", "KC200GT")
    assert np.array_equal(curve.current, bench.last_curve.current)


def test_a_rescued_csv_file_completes_the_curve_that_it_continues_and_no_other():
    with labapp.open_run(RUN, "a") as run:
        run.add_curve(
            labapp.Curve(np.arange(2.0), np.ones(2), time=100.0 + np.arange(2), outcome="unfinished")
        )
    (folder := Path("home/runs")).mkdir(parents=True)
    for start in (100, 200):
        rows = "".join(f"{volts},1,{start + volts},0,860,44\n" for volts in range(5))
        header = "voltage (V),current (A),time (s),status,irradiance (W/m2),temperature (degC)\n"
        (folder / f"labapp-rescued-{start}.csv").write_text(header + rows + "5,0.9")
    (curve,) = labapp.open_run(labapp.recover(RUN).run)
    assert (curve.voltage.tolist(), curve.time[-1], curve.irradiance[-1]) == ([0, 1, 2, 3, 4], 104, 860)


def test_it_refuses_a_live_run_a_taken_name_and_nothing_at_all():
    with labapp.open_run(RUN, "a"), pytest.raises(labapp.InputError, match="being written"):
        labapp.recover(RUN)
    Path("thesis.h5").write_text("mine")
    for output in (RUN, "thesis.h5"):
        with pytest.raises(labapp.InputError, match="is taken"):
            labapp.recover(RUN, output)
    with pytest.raises(labapp.InputError, match="Nothing of"):
        labapp.recover("never.h5")
    assert sorted(path.name for path in Path().iterdir()) == ["run.h5", "thesis.h5"]


@pytest.mark.exhaustive
def test_the_commands_lead_from_a_lost_run_to_its_curves(cli):
    with labapp.open_run(RUN, "a") as run:
        add(run, 1)
    strand(2, 3)
    RUN.unlink()
    assert "labapp recover run.h5" in cli("info", RUN).err
    outcome = cli("recover", RUN)
    assert (
        outcome.status == 0 and "Recovered 2 curves" in outcome.out and "run.h5 cannot be read" in outcome.out
    )
    assert cli("recover", RUN, "-o", "again.h5", "--json").json()["curves"] == 2
    assert values_in("run-recovered.h5") == values_in("again.h5") == [2, 3]


def test_a_run_that_cannot_be_closed_never_hides_that_the_output_may_be_on(monkeypatch):
    with pytest.raises(labapp.OutputMayBeOnError) as raised, labapp.open_run(RUN, "a") as run:
        fill_the_disk(monkeypatch, Path())
        run.add_event("output_may_be_on", "")
        raise labapp.OutputMayBeOnError("THE OUTPUT MAY STILL BE ON.")
    assert "No space left" in raised.value.__notes__[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can name a file that has none")
def test_a_run_deleted_when_no_folder_has_room_keeps_its_earlier_curves(monkeypatch, tmp_path):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    with labapp.open_run(RUN, "a") as run:
        add(run, 1)
    with monkeypatch.context() as patch, pytest.raises(labapp.StorageError), labapp.open_run(RUN, "a") as run:
        add(run, 2)
        patch.setattr(disk, "write_at", full)
        RUN.unlink()
    assert values_in(labapp.recover(RUN).run) == [1, 2]


@posix_only
@pytest.mark.parametrize("fate", ["replaced", "folder deleted"])
def test_the_old_path_leads_to_where_the_run_went_on(fate, caplog):
    (folder := Path("stick")).mkdir()
    path = folder / "run.h5"
    with labapp.open_run(path, "a") as run:
        add(run, 1)
        if fate == "replaced":
            Path(shutil.copy(path, "synced")).replace(path)
        else:
            shutil.rmtree(folder)
        add(run, 2)
    if fate == "replaced":
        caplog.clear()
        assert values_in(path) == [1]
        assert "went on in" in caplog.text and "run-continued.h5" in caplog.text
        with (
            labapp.open_run(path, "a") as stale,
            pytest.raises(labapp.InputError, match=r"run-continued\.h5"),
        ):
            labapp.run_plan({"steps": [{"do": "log", "duration": 0}]}, stale, resume=True)
    assert values_in(labapp.recover(path).run) == [1, 2]


@posix_only
def test_a_new_run_under_the_old_name_has_nothing_to_do_with_the_continuation(caplog):
    with labapp.open_run(RUN, "a") as run:
        add(run, 1)
        for expected in ("run-continued.h5", "run-continued-2.h5", "run-continued-3.h5"):
            run.path.unlink()
            run.save()
            assert run.path.name == expected
    caplog.clear()
    with labapp.open_run(RUN, "a") as run:
        add(run, 7)
    assert (values_in(labapp.recover(RUN).run), caplog.text) == ([7], "")


def test_a_run_renamed_without_its_two_files_is_made_whole():
    with labapp.open_run(RUN, "a") as run:
        add(run, 1)
    strand(2, 3)
    RUN.rename("new.h5")
    assert values_in(labapp.recover("new.h5").run) == [1, 2, 3]
    Path("away").mkdir()
    found = labapp.recover(shutil.copy("new.h5", "away"))
    assert found.curves == 1 and "lacks its newest data" in found.problems[0]


def test_it_says_which_curves_are_lost_and_that_the_rest_are_renumbered():
    with labapp.open_run(RUN, "a") as run:
        add(run, 1, 2)
    strand(3)
    RUN.unlink()
    assert (
        "Curves 1-2 were not found, so those after them have lower numbers now."
        in labapp.recover(RUN).problems
    )
