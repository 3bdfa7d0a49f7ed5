"""A run of format version 4, with devices, a hold and a contact check. The numbers were read with h5py."""

import pytest
from promises.test_released_formats import unpacked

import labapp


def test_the_curve_and_the_hold_are_whole_and_name_their_device():
    run = labapp.open_run(unpacked("run-4.h5"))
    (curve,), (hold,) = run, run.holds()
    assert (curve.points, curve.device, curve.substrate, curve.group) == (20, "B1", "B", "treated")
    assert curve.current.sum() == pytest.approx(0.05258192550000001, rel=1e-12)
    assert (hold.device, hold.at, hold.outcome) == ("B1", "0.9", "complete")
    assert hold.current.tolist() == [0.003552746, 0.003558654, 0.00356791, 0.003574668]


def test_the_open_pixel_is_still_counted(cli):
    rows = cli("summary", unpacked("run-4.h5"), "--by", "group", "--json").json()
    assert {row["group"]: row["dead_devices"] for row in rows} == {"control": {"A4": "open"}, "treated": {}}
