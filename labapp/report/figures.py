"""The plots of reports. Each function draws on a row of matplotlib axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from fitting.comparison import Comparison
from fitting.metrology.budget import BudgetRow
from fitting.models.protocol import Model
from labapp.core.curve import Curve
from labapp.exchange.entries import Entry
from labapp.presentation import colours
from labapp.presentation.comparison import BAND_LABEL, EXPECTED_LABEL, band_outline
from labapp.presentation.numbers import LABELS, axis_label, unit_of
from labapp.presentation.uncertainty import ASSUMED, format_relative
from labapp.report.fonts import left_to_right
from labapp.report.typesetting import shortened

CAUSE_WIDTH = 200  # points, for the names beside a budget's bars
_LEGEND_WIDTH = 130  # points
_INKS = (colours.MEASURED, colours.FIT, *colours.OTHERS, "black")
_MOST_VECTOR_POINTS = 2000
_MODEL_POINTS = 300
_TIME_FORMATS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]


def _dots(
    axes: Axes, x: Any, y: Any, colour: str = colours.MEASURED, marker: str = "o", **options: Any
) -> None:
    is_crowded = len(x) > _MOST_VECTOR_POINTS
    axes.plot(
        x, y, marker, color=colour, markersize=1.2 if is_crowded else 2.8, rasterized=is_crowded, **options
    )


def _points(curve: Curve, comparison: Comparison) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    fit = comparison.fit
    used = np.ones(curve.points, dtype=bool) if fit.used is None else fit.used
    voltage, current = fit.device_points(curve.voltage, curve.current_as_fitted(fit.area))
    return voltage, current, used


def draw_curve(row: Sequence[Axes], curve: Curve, comparison: Comparison) -> None:
    """I-V and P-V, with the fit and the expected curve. A dark curve has its logarithm instead of P-V."""
    fit = comparison.fit
    voltage, current, used = _points(curve, comparison)
    is_dark = fit.status == "dark" and curve.points > 1
    left, right = row

    def on_the_right(volts: np.ndarray, amperes: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(amperes) if is_dark else volts * amperes)

    def draw_points(chosen: np.ndarray, **look: Any) -> None:
        if chosen.any():
            _dots(left, voltage[chosen], current[chosen], **look)
            _dots(right, voltage[chosen], on_the_right(voltage, current)[chosen], **look)

    def draw_model(
        parameters: Model,
        label: str,
        colour: str,
        line: str,
        lowest: float = 0.0,
        highest: float = 0.0,
    ) -> None:
        """From 0 V to Voc, and on to `lowest` and `highest` [V] if those lie beyond."""
        volts = np.linspace(min(lowest, 0), max(highest, parameters.key_points().voc), _MODEL_POINTS)
        amperes = parameters.current(volts)
        left.plot(volts, amperes, line, color=colour, linewidth=1.1, label=label)
        right.plot(volts, on_the_right(volts, amperes), line, color=colour, linewidth=1.1)

    draw_points(used, label="SIMULATED" if curve.is_simulated else "measured")
    draw_points(~used, label="left out", colour=colours.LEFT_OUT, marker="x")
    if fit.parameters is not None:
        draw_model(fit.parameters, "fit", colours.FIT, "-", voltage[used].min(), voltage[used].max())
    if comparison.expected:
        draw_model(comparison.expected.parameters, EXPECTED_LABEL, colours.EXPECTED, "--")
        volts, amperes = band_outline(comparison.expected)
        shade: dict[str, Any] = {"color": colours.EXPECTED, "alpha": colours.BAND_OPACITY, "linewidth": 0}
        left.fill(volts, amperes, label=BAND_LABEL, **shade)
        right.fill(volts, volts * amperes, **shade)
    if fit.vmp and fit.imp and fit.pmp:
        for axes, height in ((left, fit.imp), (right, fit.pmp)):
            axes.plot(fit.vmp, height, "D", color="black", markersize=4, label="maximum power")
    left.legend(loc="lower left", fontsize=7)
    left.set(xlabel=axis_label("voltage"), ylabel=axis_label("current", fit.is_density))
    if is_dark:
        right_label = f"|{LABELS['current']}| ({unit_of('current', fit.is_density)})"
    else:
        right_label = f"Power ({unit_of('pmp', fit.is_density)})"
    right.set(xlabel=axis_label("voltage"), ylabel=right_label)
    if is_dark and np.any(np.abs(current) > 0):
        right.set(yscale="log", ylim=(np.nanmin(np.abs(current[current != 0])) / 3, None))
        right.yaxis.set_major_formatter(EngFormatter())


def short_label(text: str, width: float) -> str:
    """Users' text, cut to a `width` [points]."""
    return left_to_right(shortened(text, width))


def draw_overlay(row: Sequence[Axes], groups: Mapping[str, Sequence[Entry]]) -> None:
    """I-V and P-V of many curves, in a colour for each labelled group. A legend names them while colours last."""
    left, right = row
    handles = []
    for place, entries in enumerate(groups.values()):
        look: dict[str, Any] = {"color": _INKS[place % len(_INKS)], "linewidth": 0.8, "alpha": 0.8}
        for entry in entries:
            fit, curve = entry.fit, entry.curve
            voltage, current = fit.device_points(curve.voltage, curve.current_as_fitted(fit.area))
            shown = slice(None, None, curve.points // _MOST_VECTOR_POINTS + 1)
            (line,) = left.plot(voltage[shown], current[shown], **look)
            right.plot(voltage[shown], (voltage * current)[shown], **look)
            if fit.vmp and fit.pmp:
                right.plot(fit.vmp, fit.pmp, "D", color=look["color"], markersize=3)
        handles.append(line)
    if len(groups) <= len(_INKS):
        labels = [short_label(label, _LEGEND_WIDTH) for label in groups]
        left.legend(handles, labels, loc="lower left", fontsize=7, labelspacing=0.2)
    left.set(xlabel=axis_label("voltage"), ylabel=axis_label("current", fit.is_density))
    right.set(xlabel=axis_label("voltage"), ylabel=f"Power ({unit_of('pmp', fit.is_density)})")


def draw_budget(row: Sequence[Axes], budget: Sequence[BudgetRow]) -> None:
    """A bar for each cause, largest first. Those of assumed values are hatched."""
    (axes,) = row
    kinds = {}
    for place, cause in enumerate(budget):
        fill, hatch = ("white", "/////") if cause.assumed else (colours.MEASURED, None)
        bar = axes.barh(place, cause.percent, 0.7, facecolor=fill, hatch=hatch, edgecolor=colours.MEASURED)
        kinds[ASSUMED if cause.assumed else "stated or measured"] = bar
        beside: dict[str, Any] = {"textcoords": "offset points", "va": "center"}
        axes.annotate(short_label(cause.name, CAUSE_WIDTH - 8), (0, place), (-5, 0), ha="right", **beside)
        axes.annotate(format_relative(cause.percent), (cause.percent, place), (3, 0), fontsize=7, **beside)
    axes.legend(list(kinds.values()), list(kinds), loc="lower right", fontsize=7)
    axes.set(xlabel="Standard uncertainty of Pmp (%), largest causes", yticks=[], axisbelow=True)
    axes.set(xlim=(0, 1.2 * budget[0].percent), ylim=(len(budget) - 0.4, -0.6))


def draw_residuals(row: Sequence[Axes], curve: Curve, comparison: Comparison) -> None:
    """The fit's residuals and, on second axes, the errors of the expected curve if there is one."""
    fit = comparison.fit
    voltage, current, used = _points(curve, comparison)
    assert fit.parameters is not None
    unit = unit_of("current", fit.is_density)
    _dots(row[0], voltage[used], 1e3 * (fit.parameters.current(voltage[used]) - current[used]), colours.FIT)
    row[0].set(ylabel=f"Fit − measured (m{unit})")
    if comparison.expected:
        _dots(row[1], voltage, comparison.expected.point_errors, colours.EXPECTED)
        row[1].set(ylabel=f"Expected − measured ({unit})")
    for axes in row:
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xlabel=axis_label("voltage"))


def draw_trends(
    row: Sequence[Axes], table: dict[str, np.ndarray], across: str, quantities: Sequence[str], per_area: bool
) -> None:
    """Each quantity against time, curve number, irradiance or temperature. Curves with a warning are crosses."""
    positions = table[across]
    if across == "time":
        positions = (1e3 * np.nan_to_num(positions)).astype("datetime64[ms]")
    for axes, name in zip(row, quantities, strict=True):
        values = 100 * table[name] if unit_of(name) == "%" else table[name]
        shown = np.isfinite(values) & np.isfinite(table[across])
        good = shown & ~table["warned"]
        doubtful = shown & table["warned"]
        forward = good & table["forward"]
        is_both_ways = forward.any() and (good & ~forward).any()
        if is_both_ways:
            _dots(axes, positions[forward], values[forward], colours.EXPECTED, "^", label="forward")
            good &= ~forward
        _dots(axes, positions[good], values[good], label="reverse" if is_both_ways else None)
        if doubtful.any():
            _dots(axes, positions[doubtful], values[doubtful], colours.FIT, "x", label="with a warning")
        if is_both_ways or doubtful.any():
            axes.legend(fontsize=7)
        axes.set(xlabel=axis_label(across), ylabel=axis_label(name, per_area))
        if across == "time":
            locator = dates.AutoDateLocator(minticks=2, maxticks=5)
            axes.xaxis.set(
                major_locator=locator,
                major_formatter=dates.ConciseDateFormatter(locator, formats=_TIME_FORMATS, show_offset=False),
            )
