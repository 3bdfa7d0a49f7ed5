"""A device that dies in a stability test must not read as one that lasted."""

import pytest
from support import mostly_exhaustive, quick_bench

import labapp
from drivers.sim.device import Specimen
from drivers.sim.pixel import Pixel, PixelTraits
from labapp import events

SWEEP = {"do": "sweep", "points": 12}
TRACK = {"do": "track", "duration": 0.1, "interval": 0.01}
CELL = labapp.Device(name="a", area=0.16, max_voltage=1.2, current_limit=0.02)
NO_SENSORS = {"irradiance": None, "temperature": None}
CASES = [
    ([SWEEP], "disconnected", NO_SENSORS, 3),
    ([SWEEP], "shorted", NO_SENSORS, 3),
    ([SWEEP], "disconnected", {}, 1),
    ([{"do": "contact"}, SWEEP], "shorted", NO_SENSORS, 2),
    ([TRACK], "disconnected", NO_SENSORS, 3),
]


@pytest.mark.parametrize("case", mostly_exhaustive(CASES))
@pytest.mark.exhaustive
def test_a_device_that_dies_between_rounds_is_lost(cli, case):
    steps, fault, sensors, rounds = case
    plan = {"steps": [{"do": "repeat", "count": rounds + 1, "steps": [{"do": "each", "steps": steps}]}]}
    turns = []

    def age(event):
        if isinstance(event, events.DeviceStarted):
            turns.append(event)
            specimen = Specimen(**{fault: len(turns) > rounds})
            bench.simulator.rig.device = Pixel(PixelTraits(hysteresis=0.0), bench.simulator.sky, specimen)

    with (
        labapp.open_bench(quick_bench("sim-smu", sensors=sensors)) as bench,
        labapp.open_run("run.h5", "a") as run,
    ):
        bench.subscribe(age)
        try:
            labapp.run_plan(plan, run, bench=bench, devices=[CELL], ask=lambda _: "")
        except labapp.InstrumentError as error:
            assert "given up" in str(error)
    (found,) = labapp.stability("run.h5")
    assert "lost" in found.flags and found.lost_at > found.duration
    printed = cli("stability", "run.h5").out
    assert "LOST" in printed and "not reached" not in printed
    if SWEEP in steps:
        assert any(doubt.endswith(" scan counts.") for doubt in labapp.summarise("run.h5").doubts)
