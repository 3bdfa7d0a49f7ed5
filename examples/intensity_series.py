"""Curves at several light levels, with your own code between the steps. Runs on the simulated bench."""

import labapp


def set_lamp(bench, irradiance):
    """Replace this with the call that drives your lamp."""
    bench.simulator.sky.irradiance = irradiance


def report(event):
    if isinstance(event, labapp.events.CurveFitted):
        print(f"{event.fit.irradiance:6.0f} W/m2  {1e3 * event.fit.pmp:5.1f} mW  {event.fit.message}")


with labapp.open_bench("sim-smu") as bench, labapp.open_run("intensity.h5", "a") as run:
    bench.subscribe(report)
    session = labapp.Session(bench, run, sample="example cell")
    for level in (1000, 600, 200):
        set_lamp(bench, level)
        if session.wait(irradiance=[0.95 * level, 1.05 * level], steady_for=0.3, timeout="1 min"):
            session.sweep(points=40)
