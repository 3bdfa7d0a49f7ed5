"""Writes other programs' files of a small cell whose values are known."""

from pathlib import Path

from support import true_curve, true_points

CELL = (0.0225, 1e-11, 1.0, 3000.0, 0.047)  # IL, I0, Rs, Rsh and nNsVth
PMP = true_points(CELL)["pmp"]  # W


def cell_text(seed=0, heading="Voltage (V),Current (A)", scale=1.0, above=()):
    """Each `seed` has its own noise. The currents are written times `scale`, under the lines `above`."""
    voltage, current = true_curve(CELL, points=40, end=1.01, noise=1e-4, seed=seed)
    rows = [f"{one:.6f},{other * scale:.7g}" for one, other in zip(voltage, current, strict=True)]
    return "\n".join([*above, heading, *rows, ""])


def cell_file(name, seed=0, **how):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(cell_text(seed, **how), encoding="utf-8")
    return path


def stating(area=1.0, irradiance=1000):
    return [f"Area (cm2),{area}", f"Irradiance (W/m2),{irradiance}"]
