"""A batch of cells whose key points are known from pvlib."""

import numpy as np
from pvlib import pvsystem
from support import true_points

import labapp
from labapp.analysis.contacts import Contact, store_contact

AREA = 0.16  # cm²
VOLTAGE = np.linspace(-0.1, 1.25, 55)
JSC = {"control": (21.6, 22.0, 22.3, 21.1), "treated": (23.0, 23.9, 22.8, 23.3, 24.4)}  # mA/cm²


def parameters(jsc, direction="reverse"):
    return jsc * AREA / 1000, 1e-15, 20.0 if direction == "reverse" else 30.0, 5e4, 0.04


def true_efficiency(jsc, direction="reverse"):
    return true_points(parameters(jsc, direction))["pmp"] / (0.1 * AREA)


def scan(device, jsc=22.0, direction="reverse", *, current=None, **fields):
    if current is None:
        current = pvsystem.i_from_v(VOLTAGE, *parameters(jsc, direction))
    current = current + np.random.default_rng(1).normal(0, 1e-8, VOLTAGE.size)
    order = slice(None, None, -1 if direction == "reverse" else 1)
    fields = {"area": AREA, "irradiance": np.full(VOLTAGE.size, 1000.0)} | fields
    return labapp.Curve(VOLTAGE[order], current[order], direction=direction, device=device, **fields)


def run_of(curves, contacts=(), path="batch.h5"):
    with labapp.open_run(path, "a") as run:
        for contact in contacts:
            store_contact(run, contact)
        for curve in curves:
            run.add_curve(curve, save=False)
    return path


def batch(path="batch.h5"):
    """Two groups on two substrates each. One pixel failed its contact check, and one's curves show a short."""
    curves = [
        scan(f"{group[0]}{place}", jsc, direction, group=group, substrate=f"{group[0].upper()}{place % 2}")
        for group, values in JSC.items()
        for place, jsc in enumerate(values)
        for direction in ("reverse", "forward")
    ]
    curves.append(scan("t9", current=0.0035 - VOLTAGE / 20, group="treated", substrate="T0"))
    return run_of(curves, [Contact(device="c9", verdict="open", group="control", substrate="C0")], path)
