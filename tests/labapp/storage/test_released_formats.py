"""Files of each released format version. The expected numbers were read from the run with plain h5py."""

import gzip
from pathlib import Path

import pytest
from support import FIXTURES

import labapp
from labapp.exchange.reading import open_curves


def unpacked(name):
    Path(name).write_bytes(gzip.decompress((FIXTURES / f"{name}.gz").read_bytes()))
    return name


@pytest.mark.parametrize("name", ["run-1.h5", "dataset-1.h5", "curves-1.json"])
def test_the_curves_are_whole(name):
    forward, reverse = labapp.read_curves(unpacked(name))
    assert (forward.points, reverse.points, reverse.direction) == (20, 20, "reverse")
    assert (forward.voltage[0], reverse.voltage[-1]) == (-0.005999896, -0.005995736)
    assert (forward.current[0], reverse.current[-1]) == (0.1297269, 0.1297328)
    assert (forward.sample, forward.notes, forward.module.name) == ("Zelle ä 7", "cleaned", "Si-cell-4cm2")
    assert forward.temperature == pytest.approx(31, abs=0.1)


@pytest.mark.parametrize("name", ["run-1.h5", "dataset-1.h5"])
def test_logs_and_fit_settings_are_whole(name):
    with open_curves(unpacked(name)) as file:
        assert [file.length(table) for table in ("holds", "events", "sensors/irradiance")] == [2, 2, 15]
        assert file.fit_settings(2) == {"robust": True}


def test_a_run_keeps_its_fits_and_takes_more():
    with labapp.open_run(unpacked("run-1.h5"), "a") as run:
        curve = run.add_curve(run.curve(1))
        run.add_fit(curve.number, labapp.analyse(curve))
        with run.snapshot() as snapshot:
            assert snapshot.latest_fits()["pmp"] == pytest.approx(
                [0.05646399, 0.05646901, 0.05646399], rel=1e-6
            )
