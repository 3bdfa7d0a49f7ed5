"""Draws curves as a paper shows them: a colour for each device, and a line style for each direction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from drivers.status import PointStatus
from fitting.arrays import Array
from fitting.curvefit.points import valid_readings
from fitting.curvefit.result import Fit
from fitting.errors import InputError
from labapp.analysis.summarise.faults import fault_of
from labapp.core.curve import Curve
from labapp.core.curve_names import specimen_by_any_name
from labapp.core.specimen import Specimen, names_of
from labapp.presentation import colours
from labapp.report.figures import short_label

SIGNS = {"positive": 1, "negative": -1}
"""Of the photocurrent."""
_STYLES: dict[str, Any] = {"reverse": "-", "forward": (0, (4, 2)), "dark": (0, (1, 1.5)), "": "-"}
_MARKS = "Do"
_MOST_POINTS = 1000
_MOST_CURVES = 300
_LEGEND_WIDTH = 120  # points
_PAST_VOC = 0.25  # of the largest Isc: how much forward current is shown
_LEAST_LIT = 0.02  # of the forward current; a curve that generates less, as a dead cell's, is shown whole
_OTHER_LIGHT = 1.05  # the ratio of two irradiances that are named apart
_PALEST = 0.9  # of the colour map, whose end is too light for white paper
_SHADES_NAMED = 4
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Drawn:
    """What a figure needs of a curve. `current` is in A, or in A/cm² where `is_density`."""

    voltage: Array
    current: Array
    is_density: bool
    area: float | None
    is_module: bool
    kind: str
    specimen: Specimen
    name: str
    irradiance: float | None
    is_second_of_pair: bool
    remark: str


def drawn(curve: Curve, fit: Fit) -> Drawn:
    """Its valid points as the fit saw them, in the generator convention."""
    valid = valid_readings(curve.voltage, curve.current)
    if curve.status is not None:
        valid &= (curve.status & int(PointStatus.OVERFLOW)) == 0
    voltage, current = fit.device_points(curve.voltage[valid], curve.current_as_fitted(fit.area)[valid])
    shown = np.linspace(0, voltage.size - 1, min(voltage.size, _MOST_POINTS)).round().astype(int)
    is_dark = curve.dark or (fit.status == "dark" and fault_of(curve, fit) is None)
    remark = "corrected" if "correction" in curve.setup else "" if curve.complete else "incomplete"
    return Drawn(
        voltage=voltage[shown],
        current=current[shown],
        is_density=fit.is_density,
        area=fit.area,
        is_module=(fit.cells or 1) > 1,
        kind="dark" if is_dark else curve.direction,
        specimen=specimen_by_any_name(curve),
        name=curve.name,
        irradiance=fit.irradiance,
        is_second_of_pair=curve.partner is not None and (curve.partner.number or 0) < (curve.number or 0),
        remark=remark,
    )


def draw_jv(
    axes: Axes,
    curves: Sequence[Drawn],
    sign: int = 1,
    *,
    log: bool | None = None,
    marks: Mapping[str, tuple[Array, Array]] | None = None,
) -> dict[str, Line2D]:
    """Draw them, and return a sample line for each entry of the legend.

    `sign` is the photocurrent's. `log` shows the size of the current on a log scale, as by default for dark curves.
    `marks` are points of the first curve's device [V, A], by their labels.
    """
    is_all_dark = all(curve.kind == "dark" for curve in curves)
    log = is_all_dark if log is None else log
    styles = _STYLES | {"dark": "-"} if is_all_dark else _STYLES
    factors, symbol, unit = _scales(curves)
    inks, legend = _inks(curves)
    places = np.linspace(0, len(curves) - 1, min(len(curves), _MOST_CURVES)).round().astype(int)
    width = 1.1 if len(curves) <= 2 * len(colours.SERIES) else 0.6
    for place in places:
        curve = curves[place]
        current = factors[place] * curve.current
        heights = np.where(current == 0, np.nan, np.abs(current)) if log else sign * current
        axes.plot(
            curve.voltage, heights, color=inks[place], linestyle=styles.get(curve.kind, "-"), linewidth=width
        )
    axes.set(xlabel="Voltage (V)", ylabel=f"|{symbol}| ({unit})" if log else f"{symbol} ({unit})")
    if log and any(curve.current.any() for curve in curves):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(_power_of_ten))
        axes.yaxis.set_minor_formatter(FuncFormatter(lambda *_: ""))
    else:
        _frame(axes, curves, factors, sign)
    only_ink = inks[0] if len(set(inks)) == 1 else "black"
    kinds = [kind for kind in styles if kind and any(curve.kind == kind for curve in curves)]
    if len(legend) == 1:  # so each line has one entry, with the name in it
        (name,) = legend
        if all(curve.kind for curve in curves):
            legend = {}
        legend |= {f"{name}, {kind}": _sample(only_ink, styles[kind]) for kind in kinds}
    else:
        legend |= {kind: _sample("none" if is_all_dark else only_ink, styles[kind]) for kind in kinds}
    for (label, (voltage, amperes)), shape in zip((marks or {}).items(), cycle(_MARKS)):
        look: dict[str, Any] = {"color": "black", "fillstyle": "none", "markersize": 5}
        (legend[label],) = axes.plot(voltage, sign * factors[0] * amperes, shape, **look)
    if len(places) < len(curves):
        legend[f"{len(places)} of {len(curves):,} curves"] = _sample("none")
    for remark in ("incomplete", "corrected"):
        if count := sum(curve.remark == remark for curve in curves):
            legend[f"{count:,} of {len(curves):,} {remark}"] = _sample("none")
    return legend


def _power_of_ten(value: float, _: object) -> str:
    """Without mathtext, which is off so that no name is read as markup."""
    return "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS)


def _sample(colour: Any, style: Any = "-") -> Line2D:
    return Line2D([], [], color=colour, linestyle=style, linewidth=1.1)


def _scales(curves: Sequence[Drawn]) -> tuple[list[float], str, str]:
    """What each curve's current is multiplied by, and the axis's name and unit. A module is shown in amperes."""
    has_densities = any(curve.is_density for curve in curves)
    can_be_densities = all(curve.is_density or curve.area for curve in curves)
    if can_be_densities and (has_densities or not any(curve.is_module for curve in curves)):
        return [1e3 / (curve.area or 1.0) for curve in curves], "Current density", "mA/cm²"
    if has_densities:
        raise InputError("Currents and current densities cannot share a figure. Give the area.")
    largest = max(np.abs(curve.current).max(initial=0) for curve in curves)
    factor, unit = (1.0, "A") if largest >= 1 else (1e3, "mA")
    return [factor] * len(curves), "Current", unit


def _inks(curves: Sequence[Drawn]) -> tuple[list[Any], dict[str, Line2D]]:
    """A colour for each curve, and the legend's entries.

    Colours go to devices, or to one device's sweeps. If they are too few, they go to groups or substrates; and
    failing that, shades run from the first to the last, with a few of them named.
    """
    specimens = list(dict.fromkeys(curve.specimen for curve in curves))
    names = dict(zip(specimens, names_of(specimens), strict=True))
    labels = [names[curve.specimen] for curve in curves]
    if len(specimens) == 1 and len(set(sweeps := _sweep_labels(curves))) > 1:
        labels = sweeps
    for key in ("group", "substrate"):
        coarser = [getattr(curve.specimen, key) or f"no {key}" for curve in curves]
        if 1 < len(set(coarser)) <= len(colours.SERIES) < len(set(labels)):
            labels = coarser
    distinct = list(dict.fromkeys(labels))
    inks: dict[str, Any] = dict(zip(distinct, colours.SERIES, strict=False))
    named = distinct
    if len(distinct) > len(colours.SERIES):
        shades = colormaps["viridis"](np.linspace(0, _PALEST, len(distinct)))
        inks = dict(zip(distinct, map(tuple, shades), strict=True))
        named = [distinct[round(place)] for place in np.linspace(0, len(distinct) - 1, _SHADES_NAMED)]
    legend = {}
    for label in named:
        text = short_label(label, _LEGEND_WIDTH)
        while text in legend or text in _STYLES:  # shortening may have made two alike
            text += " "
        legend[text] = _sample(inks[label])
    if len(named) < len(distinct):
        legend[f"{len(distinct):,} in all, by shade"] = _sample("none")
    return [inks[label] for label in labels], legend


def _sweep_labels(curves: Sequence[Drawn]) -> list[str]:
    """For one device: each lit sweep's irradiance if they all differ, and else its name.

    The two of a pair share a label, and a dark curve takes its neighbour's.
    """
    lit = [curve for curve in curves if curve.kind != "dark"] or curves
    firsts = [curve for place, curve in enumerate(lit) if not (place and curve.is_second_of_pair)]
    light = [f"{curve.irradiance:.0f} W/m²" for curve in firsts if curve.irradiance]
    levels = sorted(curve.irradiance or 0 for curve in firsts)
    is_series = len(light) == len(firsts) and all(high > _OTHER_LIGHT * low for low, high in pairwise(levels))
    own = dict(zip(map(id, firsts), light if is_series else [curve.name for curve in firsts], strict=True))
    labels = [own[id(firsts[0])]]
    for curve in curves:
        labels.append(own.get(id(curve), labels[-1]))
    return labels[1:]


def _frame(axes: Axes, curves: Sequence[Drawn], factors: Sequence[float], sign: int) -> None:
    """Draw the axes through zero, and cut off the steep rise past Voc, which would squeeze the rest."""
    for draw_line in (axes.axhline, axes.axvline):
        draw_line(0, color=colours.LEFT_OUT, linewidth=0.5, zorder=1)
    generated = [
        factor * curve.current[curve.voltage >= 0].max(initial=0)
        for curve, factor in zip(curves, factors, strict=True)
        if curve.kind != "dark"
    ]
    lowest = min(factor * curve.current.min(initial=0) for curve, factor in zip(curves, factors, strict=True))
    highest = max(generated, default=0)
    if highest > _LEAST_LIT * -lowest:
        ends = max(lowest, -_PAST_VOC * highest) - 0.03 * highest, 1.08 * highest
        axes.set_ylim(*sorted(sign * end for end in ends))
