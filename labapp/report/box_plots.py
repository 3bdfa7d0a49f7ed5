"""Draws a summary's box plots, with every point."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from labapp.analysis.summarise.summary import Summary
from labapp.presentation.summary import BOTH, Measure, boxes_of, tick_counts, tick_labels
from labapp.report.figures import short_label

_MOST_UPRIGHT = 3  # groups whose names fit side by side
_MOST_LABELLED = 30
_TURNED_WIDTH = 70  # points of a name that stands at an angle
_PLOT_WIDTH = 140  # points


def draw_boxes(row: Sequence[Axes], summary: Summary, measures: Sequence[Measure]) -> None:
    """One quantity on each of the axes. Any that are left over are blanked."""
    for axes in row[len(measures) :]:
        axes.set_axis_off()
    for axes, measure in zip(row, measures, strict=False):
        for box in boxes_of(summary, measure):
            axes.plot(*box.outline, color=box.colour, linewidth=0.8)
            sound = ~box.is_doubtful
            axes.plot(box.x[sound], box.y[sound], _marker(box.direction), color=box.colour, markersize=2.8)
            axes.plot(box.x[~sound], box.y[~sound], "x", color=box.colour, markersize=4)
        axes.set(ylabel=measure.title, xlim=(-0.6, len(summary.groups) - 0.4))
        axes.grid(visible=False, axis="x")
        _name_groups(axes, summary)


def _marker(direction: str) -> str:
    """So that the directions are told apart in grey too."""
    return "^" if direction == "forward" else "o"


def names_are_turned(summary: Summary) -> bool:
    return len(summary.groups) > _MOST_UPRIGHT


def _name_groups(axes: Axes, summary: Summary) -> None:
    names, counts = tick_labels(summary), tick_counts(summary)
    places = range(0, len(names), math.ceil(len(names) / _MOST_LABELLED))
    if names_are_turned(summary):
        labels = [
            short_label(names[place], _TURNED_WIDTH) + (counts[place] and f" ({counts[place]})")
            for place in places
        ]
        axes.set_xticks(places, labels, rotation=90, fontsize=6)
    else:
        width = _PLOT_WIDTH / len(names)
        axes.set_xticks(
            places, [f"{short_label(names[place], width)}\n{counts[place]}" for place in places], fontsize=7
        )


def legend_entries(summary: Summary, measures: Sequence[Measure]) -> dict[str, Line2D]:
    """A sample of each kind of point that is drawn, by its label."""
    entries = {}
    boxes = [box for measure in measures for box in boxes_of(summary, measure) if box.y.size]
    for box in boxes:
        label = "both directions" if box.direction == BOTH else f"{box.direction} scan"
        entries[label] = Line2D(
            [], [], color=box.colour, marker=_marker(box.direction), markersize=3, linewidth=0.8
        )
    if any(box.is_doubtful.any() for box in boxes):
        entries["with a warning"] = Line2D([], [], color="black", marker="x", markersize=4, linestyle="none")
    return entries
