"""Writes normalised power against time, as a figure or as a table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from fitting.errors import InputError
from labapp.analysis.stability import Stability
from labapp.exchange.atomic import drafts
from labapp.exchange.formats.spreadsheets import csv_writer, inert
from labapp.presentation import colours
from labapp.presentation.stability import (
    LEVELS,
    NOTHING_TO_SHOW,
    POWER_AXIS,
    format_time,
    level_times,
    remarks_of,
    series_colour,
    time_unit,
)
from labapp.report import fonts, paper
from labapp.report.typesetting import shortened

_SIZE = (7.0, 3.2)  # inches, without the legend
_LEGEND_LINE = 0.135  # inches
_NAME_WIDTH = 110  # points
_MARKERS = "os^Dv"
_HEADER = ["device", "substrate", "group", "source", "elapsed (s)", "normalised_power", "flags", "simulated"]


def save_stability(
    found: Sequence[Stability], output: str | os.PathLike[str], *, overwrite: bool = False
) -> list[Path]:
    """Write the plot of normalised power against time, or its points, as the ending of `output` says.

    Parameters
    ----------
    found : sequence of Stability
        From `stability`.
    output : str or path
        A .svg, .pdf or .png has the plot, with T95, T80 and the remarks in its legend. A .csv has the points.
    overwrite : bool
        Replace the file if it exists.

    Returns
    -------
    list of Path
        The file written.

    Raises
    ------
    InputError
        If the ending is another, the output exists, or there is nothing to plot.
    StorageError
        If the output cannot be written.
    """
    target = Path(output)
    ending = target.suffix.lower()
    if ending not in (".csv", *paper.FIGURE_ENDINGS):
        raise InputError(f"The plot is a .svg, .pdf or .png, and its points a .csv; not {target.name}.")
    if not found:
        raise InputError(NOTHING_TO_SHOW)
    if ending == ".csv":
        with drafts([target], overwrite=overwrite) as (path,), csv_writer(path, _HEADER) as table:
            for one in found:
                names = list(map(inert, (one.name, one.substrate, one.group, one.source)))
                marks = [" ".join(one.flags), "yes" if one.simulated else "no"]
                table.writerows([*names, *point, *marks] for point in zip(one.time, one.power, strict=True))
    else:
        with matplotlib.rc_context(paper.style()):
            paper.save(_figure(found), target, overwrite=overwrite)
    return [target]


def _figure(found: Sequence[Stability]) -> Figure:
    figure = Figure(figsize=(_SIZE[0], _SIZE[1] + _LEGEND_LINE * len(found)), layout="constrained")
    axes = figure.subplots()
    unit, length = time_unit(max(one.duration for one in found))
    for level in LEVELS:
        axes.axhline(level, color=colours.LEFT_OUT, linewidth=0.6, linestyle="--")
    handles: list[Any] = []
    labels = []
    for place, one in enumerate(found):
        colour, lap = series_colour(place)
        (dots,) = axes.plot(
            one.time / length,
            100 * one.power,
            _MARKERS[lap % len(_MARKERS)],
            color=colour,
            markersize=2,
            alpha=0.6,
        )
        (line,) = axes.plot(one.line_time / length, 100 * one.line, color=colour, linewidth=0.9)
        handles.append((dots, line))
        name = shortened(fonts.legible(one.name), _NAME_WIDTH)
        remarks = f" ({remarks_of(one)})" if one.flags else ""
        times = "T95 {}, T80 {}".format(*level_times(one))
        labels.append(fonts.left_to_right(f"{one.source.capitalize()} of {name}: {times}{remarks}"))
    references = {"initial": "the start", "peak": "the peak"}
    reference = references.get(found[0].reference, format_time(found[0].reference_time))
    axes.set(xlabel=f"Time ({unit})", ylabel=f"{POWER_AXIS[0]} ({POWER_AXIS[1]} of that at {reference})")
    figure.legend(handles, labels, loc="outside lower left", frameon=False, fontsize=7, labelspacing=0.25)
    if any(one.simulated for one in found):
        paper.stamp(figure)
    return figure
