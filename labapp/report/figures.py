"""Draws a curve with its fit and the datasheet's predictions."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitting.compare import Comparison
from labapp import palette
from labapp.curve import Curve


def curve_figure(curve: Curve, comparison: Comparison) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    current_axes, power_axes = figure.subplots(1, 2)
    draw_curve(current_axes, power_axes, curve, comparison)
    figure.suptitle(f"{curve.module.name}, {curve.name}" if curve.module else curve.name, parse_math=False)
    return figure


def draw_curve(current_axes: Axes, power_axes: Axes, curve: Curve, comparison: Comparison) -> None:
    fit = comparison.fit
    voltage, current = curve.voltage * fit.signs[0], curve.current * fit.signs[1]
    current_axes.plot(voltage, current, "o", color=palette.MEASURED, markersize=3, label="measured")
    power_axes.plot(voltage, voltage * current, "o", color=palette.MEASURED, markersize=3)
    models = [("fit", fit.parameters, palette.FIT, "-")] + [
        (f"datasheet: {prediction.method}", prediction.parameters, colour, "--")
        for prediction, colour in zip(comparison.highlights(), cycle(palette.OTHERS))
    ]
    for label, parameters, colour, style in models:
        if parameters is not None:
            volts = np.linspace(0, parameters.key_points().voc, 300)
            amperes = parameters.current(volts)
            current_axes.plot(volts, amperes, style, color=colour, linewidth=1.2, label=label)
            power_axes.plot(volts, volts * amperes, style, color=colour, linewidth=1.2)
    current_axes.legend(loc="lower left")
    for axes, label in ((current_axes, "Current (A)"), (power_axes, "Power (W)")):
        axes.set(xlabel="Voltage (V)", ylabel=label)
        axes.grid(alpha=0.3)
