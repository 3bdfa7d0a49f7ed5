import pytest

import labapp


def test_a_curve_is_filed_under_the_device_that_is_connected(tmp_path):
    pixel = labapp.Device(name="A1-c", substrate="A1", group="control", area=0.16)
    with labapp.open_bench("sim-smu") as bench, labapp.open_run(tmp_path / "day.h5", "a") as run:
        with bench.connected(pixel):
            bench.sweep(into=run, points=5)
        bench.sweep(into=run, points=5)
        run.annotate(2, group="later")
    first, second = labapp.open_run(tmp_path / "day.h5")
    assert (first.device, first.substrate, first.group, first.area) == ("A1-c", "A1", "control", 0.16)
    assert (second.device, second.group, second.area) == ("", "later", 4.0)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"name": " "}, "needs a name"),
        ({"name": "a", "area": 0}, "area must be a number above 0"),
        ({"name": "a", "polarity": "up"}, "normal or inverted"),
        ({"name": "a", "min_voltage": 1.3, "max_voltage": 1.2}, "below max_voltage"),
    ],
)
def test_an_impossible_device_is_refused(keys, cause):
    with pytest.raises(labapp.InputError, match=cause):
        labapp.Device(**keys)
