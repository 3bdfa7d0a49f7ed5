"""Writes grid.h5: one curve at each of twelve conditions, on the simulated bench."""

import labapp

with labapp.open_bench("sim-smu") as bench, labapp.open_run("grid.h5", "a") as run:
    session, sky = labapp.Session(bench, run, sample="example cell"), bench.simulator.sky
    for sky.temperature in (15, 25, 50):
        for sky.irradiance in (400, 800, 1000, 1100):
            session.log("0.45 s")  # for the sensors to follow
            session.sweep(points=50)
