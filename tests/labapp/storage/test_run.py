import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import quick_bench, true_curve

import labapp
from labapp.core.curve import POINT_FIELDS


def make_run(path="run.h5", count=1):
    with labapp.open_run(path, "a") as run:
        for seed in range(count):
            run.add_curve(labapp.Curve(*true_curve(noise=1e-3, seed=seed)))
    return Path(path)


def test_plain_h5py_reads_points_units_and_provenance():
    with labapp.open_bench(quick_bench()) as bench, labapp.open_run("run.h5", "a") as run:
        bench.sweep(points=10, into=run)
        second = bench.sweep(points=30, into=run, name="Zelle №2 太陽")
    assert [path.name for path in Path().iterdir()] == ["run.h5"]
    with h5py.File("run.h5") as file:
        start, count = file["curves/start"][1], file["curves/count"][1]
        for name in POINT_FIELDS:
            assert np.array_equal(file["points"][name][start : start + count], getattr(second, name))
        assert file["curves/name"].asstr()[1] == "Zelle №2 太陽"
        assert (
            file.visititems(
                lambda name, item: name if hasattr(item, "shape") and "units" not in item.attrs else None
            )
            is None
        )
        setup = json.loads(file["setups/json"][file["curves/setup"][1]])
        assert file.attrs["format_version"] == 4
    assert "DL3021" in setup["instruments"]["source"]
    assert setup["bench"]["sensors"]["irradiance"]["sensitivity"] == 9.14
    assert (setup["module"]["voc"], setup["sweep"]["points"]) == (32.9, 30)
    assert setup["software"] == f"labapp {labapp.__version__}"


def test_appending_keeps_what_was_there():
    make_run(count=2)
    make_run(count=1)
    curves = labapp.read_curves("run.h5")
    assert [curve.number for curve in curves] == [1, 2, 3]
    assert np.array_equal(curves[1].current, true_curve(noise=1e-3, seed=1)[1])


def test_a_recalibrated_sensor_gets_its_own_log():
    for sensitivity in (9.14, 12.0, 9.14):
        settings = quick_bench(sensors={"irradiance": {"sensitivity": sensitivity}})
        with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
            bench.sweep(points=5, into=run)
    with h5py.File("run.h5") as file:
        assert list(file["sensors"]) == ["irradiance", "irradiance_2", "temperature"]


def test_the_newest_fit_of_each_curve_is_the_one_listed():
    with labapp.open_run(make_run(count=3), "a") as run:
        run.add_fit(2, labapp.analyse(run.curve(2)))
        run.add_fit(2, labapp.analyse(run.curve(2), hold={"resistance_series": 0.25}), {"hold": "Rs"})
        with run.snapshot() as snapshot:
            fits = snapshot.latest_fits()
            assert snapshot.setup(fits["setup"][1])["fit"] == {"hold": "Rs"}
    assert fits["status"].tolist() == ["", "ok", ""]
    assert fits["resistance_series"] == pytest.approx([np.nan, 0.25, np.nan], nan_ok=True)


def foreign(path):
    with h5py.File(path, "w") as file:
        file["x"] = [1, 2]


def truncated(path):
    path.write_bytes(make_run(path).read_bytes()[:50_000])


def torn(path):
    """As a copy that is taken in the middle of a commit can be: it opens, but leads nowhere."""
    data = bytearray(make_run(path).read_bytes())
    data[96:200] = bytes(104)  # the root group's header
    data[96] = 1
    path.write_bytes(data)


def newer(path):
    with h5py.File(make_run(path), "r+") as file:
        file.attrs["format_version"] = 99


@pytest.mark.parametrize("mode", ["r", "a"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (foreign, "not a labapp run"),
        (truncated, "cut short"),
        (torn, "damaged"),
        (newer, "Upgrade labapp"),
        (lambda path: path.write_text("my thesis"), "not an HDF5 file"),
    ],
)
def test_other_files_are_refused_and_left_untouched(spoil, message, mode):
    spoil(path := Path("other.h5"))
    before = shutil.copy(path, "before")
    with pytest.raises(labapp.InputError, match=message):
        labapp.open_run(path, mode)
    assert path.read_bytes() == Path(before).read_bytes()
    assert sorted(path.name for path in Path().iterdir()) == ["before", "other.h5"]


def test_there_is_no_mode_that_overwrites():
    with pytest.raises(labapp.InputError, match="mode"):
        labapp.open_run(make_run(), "w")


def test_the_newest_annotation_of_each_curve_wins():
    with labapp.open_run(make_run(count=3), "a") as run:
        run.annotate(1, 3, sample="first")
        run.annotate(2, sample="second")
        assert [curve.sample for curve in run] == ["first", "second", "first"]
