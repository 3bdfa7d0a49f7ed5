"""The uncertainty of a slow cell's Voc comes from its two scans, and not from a diode that it is not."""

import numpy as np
import pytest

import labapp
from drivers.sim.pixel import Pixel, PixelTraits
from drivers.sim.sky import Sky


def test_both_scans_voc_covers_the_steady_one_alike():
    traits = PixelTraits()
    pixel = Pixel(traits, Sky())
    instant = pixel._history.instant
    falling = np.linspace(1.2, -0.1, 50)
    with labapp.open_run("run.h5", "a") as run:
        for direction, voltages in (("reverse", falling), ("forward", falling[::-1])):
            times = instant + 0.0265 * np.arange(1, 51)
            currents = []
            for voltage, instant in zip(voltages, times, strict=True):
                pixel.apply_bias(voltage, 1.0, instant - 0.0265)
                currents.append(pixel.current(voltage, instant))
            time = 1.8e9 + times
            run.add_curve(labapp.Curve(voltages, np.array(currents), time=time, direction=direction))
    with labapp.open_run("run.h5").snapshot() as snapshot:
        curves = list(snapshot.curves())
    fits = [labapp.analyse(curve) for curve in curves]
    gap = fits[0].voc - fits[1].voc
    assert gap > 0.04
    for curve, fit in zip(curves, fits, strict=True):
        expanded = labapp.uncertainty(curve, fit).uncertainty_percent["voc"] / 100 * fit.voc
        assert abs(fit.voc - traits.voc) < expanded == pytest.approx(2 * gap / np.sqrt(3), rel=0.05)
