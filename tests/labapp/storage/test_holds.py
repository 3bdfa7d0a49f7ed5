"""Holds keep their device, light and outcome, through corrections, exports, recovery and older formats."""

import gzip
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from slow_cells import hold_of
from support import FIXTURES, quick_bench

import labapp
from labapp import Device, events
from labapp.exchange.reading import open_snapshot
from labapp.storage.holds import rows_by_level

A1 = Device(name="A1", substrate="A", group="control", area=4.0)
B1 = Device(name="B1", substrate="B", group="treated", area=2.0)


def measure(run, bench):
    session = labapp.Session(bench, run, sample="batch 7", spectral_mismatch=1.05)
    for device in (A1, B1):
        with bench.connected(device):
            session.sweep(points=12)
            session.hold(0.3, 0.01, interval=0)
    with bench.connected(B1):
        session.hold(0.3, 0)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A run, and its row log as it was just before the run was closed."""
    folder = tmp_path_factory.mktemp("holds")
    with labapp.open_bench(quick_bench("sim-smu")) as bench, labapp.open_run(folder / "run.h5", "a") as run:
        measure(run, bench)
        shutil.copy(folder / "run.h5.rows", folder / "rows")
    return folder


@pytest.fixture
def path(measured):
    return Path(shutil.copy(measured / "run.h5", "run.h5"))


def described(path):
    return [
        (hold.device, hold.group, hold.area, hold.at, hold.outcome, hold.current.tolist())
        for hold in labapp.open_run(path).holds()
    ]


def test_each_hold_names_its_device_and_has_the_effective_irradiance(path):
    holds = labapp.open_run(path).holds()
    assert [(hold.number, hold.device, hold.substrate) for hold in holds] == [
        (1, "A1", "A"),
        (2, "B1", "B"),
        (3, "B1", "B"),
    ]
    first = holds[0]
    assert (first.sample, first.outcome, first.settings["interval"]) == ("batch 7", "complete", 0)
    assert first.is_simulated
    assert first.irradiance == pytest.approx(940 * 1.05, rel=2e-3)
    assert first.efficiency == pytest.approx(first.power / (940 * 1.05 * 4e-4), rel=2e-3)


def test_a_hold_follows_the_corrections_of_its_own_devices_curve(path):
    before = labapp.open_run(path).holds()
    with labapp.open_run(path, "a") as run:
        run.annotate(1, area=8.0, group="other")
    labapp.recalibrate(path, gain=1.1, curves=1)
    first, second, _ = labapp.open_run(path).holds()
    assert (first.group, second.group) == ("other", "treated")
    assert first.efficiency == pytest.approx(before[0].efficiency / 2.2)
    assert second.efficiency == pytest.approx(before[1].efficiency)

    labapp.export(path, "set.h5")
    with open_snapshot(Path("set.h5")) as dataset:
        assert dataset.holds()[0].efficiency == pytest.approx(first.efficiency)


def test_holds_are_recovered_from_the_row_log_alone_and_merged_once(measured, path):
    expected = described(path)
    shutil.copy(measured / "rows", "lost.h5.rows")
    assert described(labapp.recover("lost.h5").run) == expected
    shutil.copy(measured / "rows", "run.h5.rows")
    assert described(labapp.recover(path).run) == expected


@pytest.mark.exhaustive
def test_imported_holds_keep_their_devices_in_a_run_with_other_setups(cli, path):
    with labapp.open_run("other.h5", "a") as run:
        run.add_curve(labapp.Curve(np.arange(3.0), np.ones(3), sample="another"))
    assert cli("import", path, "-o", "other.h5").status == 0
    assert described("other.h5") == described(path)


def test_the_outcome_tells_how_a_hold_ended():
    stop = threading.Event()
    seen = []
    with labapp.open_bench(quick_bench("sim-smu")) as bench, labapp.open_run("run.h5", "a") as run:

        def interfere(event):
            if isinstance(event, events.HoldFinished):
                seen.append(event.hold.outcome)
            elif isinstance(event, events.HoldMeasured) and event.at == "isc":
                seen.append(run.holds()[-1].outcome)
                raise RuntimeError("a subscriber failed")
            elif isinstance(event, events.HoldMeasured):
                stop.set()

        bench.subscribe(interfere)
        session = labapp.Session(bench, run, stop=stop)
        with pytest.raises(RuntimeError):
            session.hold("isc", "1 h")
        session.hold("voc", "1 h")
        assert seen == ["unfinished", "error", "stopped"]
        assert [hold.outcome for hold in run.holds()] == ["error", "stopped"]


@pytest.mark.exhaustive
def test_an_older_runs_holds_are_found_before_and_after_it_gains_new_ones():
    Path("old.h5").write_bytes(gzip.decompress((FIXTURES / "run-1.h5.gz").read_bytes()))
    before = described("old.h5")
    assert sum(len(hold[-1]) for hold in before) == 2
    assert all(hold.is_simulated and hold.outcome == "unknown" for hold in labapp.open_run("old.h5").holds())
    with labapp.open_bench(quick_bench("sim-smu")) as bench, labapp.open_run("old.h5", "a") as run:
        measure(run, bench)
    assert described("old.h5")[:-3] == before


def test_older_readings_are_split_by_level_curve_and_pause():
    at = np.array(["voc"] * 2 + ["mpp"] * 10, object)
    time = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 100, 101, 102.0])
    holds = rows_by_level(np.arange(12), at, time, np.array([4.5]))
    assert [rows.tolist() for rows in holds] == [[0, 1], [2, 3, 4], [5, 6, 7, 8], [9, 10, 11]]


def test_two_devices_held_from_the_same_instant_are_two_holds_and_a_repeat_is_none():
    with labapp.open_run("run.h5", "a") as run:
        for name, current in (("A1", 0.1), ("B1", 0.2), ("A1", 0.1)):
            run.add_hold(hold_of([0, 1, 2], 1.0, current, device=name))
    found = [(hold.device, hold.current.tolist()) for hold in labapp.open_run("run.h5").holds()]
    assert found == [("A1", [0.1] * 3), ("B1", [0.2] * 3)]
