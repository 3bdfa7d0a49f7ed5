import random
import shutil
import signal
import time
from pathlib import Path

import crashes
import h5py
import numpy as np
import pytest
from support import (
    bench_file,
    mostly_exhaustive,
    posix_only,
    quick_bench,
    simulated_source,
    start_command,
    wait_until,
)

import labapp
from labapp.storage import access, disk
from labapp.storage.layout import is_run


def add(run, value=1.0):
    return run.add_curve(labapp.Curve(np.full(5, value), np.ones(5)))


@posix_only
@pytest.mark.parametrize("seed", mostly_exhaustive(range(3)))
def test_sigkill(seed):
    assert crashes.kill_trial(seed) >= 1


@posix_only
@pytest.mark.parametrize("seed", mostly_exhaustive([1, 0, 5]))
def test_full_disk(seed):
    crashes.full_disk_trial(seed)


@pytest.mark.parametrize("seed", mostly_exhaustive(range(15), quick=4))
def test_power_cut(seed):
    crashes.power_cut_trial(seed)


def test_the_power_cut_trial_notices_a_missing_sync():
    """No sector lands here, as HDF5 can loop for ever on a file that is torn at random with no journal."""
    start, log = crashes.record_writes(random.Random(0))
    crashes.cut_power(start, log, lambda *_: b"", lambda: False)
    assert crashes.check_saved_curves(log) == 12

    without_syncs = [entry for entry in log if entry[0] != "fsync"]
    crashes.cut_power(start, without_syncs, lambda *_: b"", lambda: False)
    with pytest.raises(AssertionError):
        crashes.check_saved_curves(log)


@posix_only
@pytest.mark.exhaustive
def test_a_killed_sweep_loses_under_a_second_and_is_marked(cli):
    with start_command(
        "sweep", "-b", bench_file(source={"settling_time": 0.02}), "-o", "run.h5", "--points", 5000
    ) as process:
        wait_until(lambda: Path("run.h5").exists() and len(labapp.open_run("run.h5")))
        assert "being written by another program" in cli("sweep", "-o", "run.h5").err
        assert "incomplete" in cli("fit", "run.h5", "--json").json()[0]["flags"]
        time.sleep(0.9)
        process.send_signal(signal.SIGKILL)
        killed = time.time()
    assert cli("info", "run.h5", "--json").json()["curves"][0]["complete"] is False
    with h5py.File("run.h5") as file:
        assert killed - file["points/time"][-1] < 1
        assert file["points/irradiance"][-1] == pytest.approx(860, abs=1)


def test_a_viewer_left_open_neither_stops_the_writer_nor_sees_a_change():
    with labapp.open_run("run.h5", "a") as run:
        add(run)
        with h5py.File("run.h5") as viewer:
            add(run, 2)
            add(run, 3)
            assert len(viewer["curves/start"]) == 1
            assert labapp.open_run("run.h5").curve(3).voltage[0] == 3
        add(run, 4)
        with h5py.File("run.h5") as viewer:
            assert len(viewer["curves/start"]) == 4


def leave_a_journal():
    with labapp.open_run("live.h5", "a") as run, access.frozen(Path("live.h5")):
        add(run, 7)
        shutil.copy("live.h5", "run.h5")
        shutil.copy("live.h5.journal", "run.h5.journal")


def test_mending_can_itself_be_interrupted(monkeypatch):
    leave_a_journal()
    with monkeypatch.context() as patch:
        patch.setattr(disk, "sync", lambda file: (_ for _ in ()).throw(OSError(5, "I/O error")))
        assert labapp.open_run("run.h5").curve(1).voltage[0] == 7  # read through the journal
    assert Path("run.h5.journal").exists()
    assert labapp.open_run("run.h5").curve(1).voltage[0] == 7
    assert not Path("run.h5.journal").exists()


@pytest.mark.parametrize("replaced", [True, False])
def test_the_journal_of_another_file_is_kept_but_not_applied(replaced):
    leave_a_journal()
    journal = Path("run.h5.journal").read_bytes()
    Path("run.h5").unlink()
    if replaced:
        with labapp.open_run("other.h5", "a") as run:
            add(run, 1)
            add(run, 2)
        shutil.copy("other.h5", "run.h5")
    with labapp.open_run("run.h5", "a") as run:
        assert [curve.voltage[0] for curve in run] == ([1, 2] if replaced else [])
    assert [path.read_bytes() for path in Path().glob("run.h5.journal.*")] == [journal]


def test_a_curve_that_the_disk_refuses_is_rescued_and_saved_once_there_is_room(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with labapp.open_bench(quick_bench()) as bench, labapp.open_run("run.h5", "a") as run:
        with monkeypatch.context() as patch:
            patch.setattr(disk, "write_at", full)
            with pytest.raises(labapp.StorageError, match=r"No space left.*points are in .*rescued"):
                bench.sweep(into=run)
        assert simulated_source(bench).high_impedance
    (copy,) = Path("home/runs").iterdir()
    assert np.array_equal(np.loadtxt(copy, delimiter=",", skiprows=1)[:, 1], bench.last_curve.current)
    assert np.array_equal(labapp.open_run("run.h5").curve(1).current, bench.last_curve.current)


def test_a_run_with_a_journal_is_never_read_without_it(monkeypatch):
    real, path = h5py.File, Path("run.h5")

    def guarded(source, *arguments, **options):
        assert not isinstance(source, str | Path)
        return real(source, *arguments, **options)

    with labapp.open_run(path, "a") as run:
        run.add_curve(labapp.Curve(np.arange(3.0), np.ones(3)))
        monkeypatch.setattr(h5py, "File", guarded)
        assert is_run(path)
        assert len(labapp.read_curves(path)) == 1
