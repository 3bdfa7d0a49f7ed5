"""A summary of cells as tables, sentences and the shapes of box plots, in the units that papers use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitting.arrays import Array, Mask
from labapp.analysis.summarise.devices import DeviceResult, Scan
from labapp.analysis.summarise.doubts import is_doubtful, listed
from labapp.analysis.summarise.statistics import Difference, Statistics
from labapp.analysis.summarise.summary import HYSTERESIS, Row, Summary, value_of
from labapp.presentation import colours
from labapp.presentation.holds import NOT_SETTLED, steady_headline, steady_remarks
from labapp.presentation.numbers import LABELS, UNKNOWN, counted, without_negative_zero
from labapp.presentation.tables import Rows

BOTH = "both"
"""Stands for the direction of the hysteresis, which is of a pair of scans."""
BOX_NOTE = "Boxes: quartiles and median. Whiskers: the range. Each point is a device; a cross has a warning."
STATISTICS_HEADER = ["Direction", "n", "Mean", "SD", "Median", "Q1", "Q3", "Best"]
DIFFERENCE_HEADER = ["Direction", "Quantity", "Difference", "95 % interval", "By substrates"]
_FEWEST_FOR_A_BOX = 3
_GROUP_WIDTH = 0.8  # of the step from one group to the next


@dataclass(frozen=True)
class Measure:
    """How a quantity is shown: times `scale`, in `unit`, with so many `decimals`."""

    name: str
    unit: str
    scale: float
    decimals: int

    @property
    def label(self) -> str:
        return LABELS[self.name]

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})"

    def text(self, value: float | None, *, signed: bool = False) -> str:
        """The number alone. One too small for the decimals, as of an indoor cell, gets three figures."""
        if value is None:
            return UNKNOWN
        shown, sign = value * self.scale, "+" if signed else ""
        if self.name in ("jsc", "pmp") and 0 < abs(shown) < 0.1:
            return f"{shown:{sign}.3g}"
        return f"{without_negative_zero(shown, self.decimals):{sign}.{self.decimals}f}"


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("efficiency", "%", 100, 2),
        Measure("pmp", "mW", 1e3, 3),
        Measure("voc", "V", 1, 3),
        Measure("jsc", "mA/cm²", 1e3, 2),
        Measure("ff", "%", 100, 2),
        Measure(HYSTERESIS, "%", 100, 2),
    )
}
_WATTS = Measure("pmp", "W", 1, 3)


def _measure_for(name: str, scans: Sequence[Scan]) -> Measure:
    """Powers are in W if one reaches 1 W, as a module's does."""
    is_large = name == "pmp" and any((value_of(scan, name) or 0) >= 1 for scan in scans)
    return _WATTS if is_large else MEASURES[name]


def measures_of(summary: Summary) -> list[Measure]:
    """Those that any device has a value of. Pmp is among them only if a scan has no efficiency."""
    needs_power = any(scan.fit.efficiency is None for scan in summary.scans)
    return [
        _measure_for(name, summary.scans)
        for name in MEASURES
        if any(row.statistics[name].n for row in summary.rows) and (name != "pmp" or needs_power)
    ]


def group_label(summary: Summary, group: str) -> str:
    if group:
        return group
    return f"no {summary.by}" if len(summary.groups) > 1 else "all"


def rows_for(summary: Summary, measure: Measure) -> list[tuple[str, Row]]:
    """Each with the word for its direction. Both scans of a pair have its hysteresis, so that is given once."""
    if measure.name != HYSTERESIS:
        return [(row.direction or "unknown", row) for row in summary.rows]
    return [(BOTH, row) for row in summary.rows if row.direction == summary.rows[0].direction]


def headline(summary: Summary) -> str:
    """Such as "12 devices: 10 working, 2 dead (A4, B2)."."""
    working = sum(bool(device.scans) for device in summary.devices)
    dead = [device.name for device in summary.devices if device.is_dead]
    rest = len(summary.devices) - working - len(dead)
    which = f" ({listed(dead, most=4)})" if dead else ""
    ending = f", {rest:,} without a result." if rest else "."
    return (
        f"{counted(len(summary.devices), 'device')}: {working:,} working, {len(dead):,} dead{which}{ending}"
    )


def count_table(summary: Summary) -> tuple[list[str], Rows]:
    """The header and a row for each group: how many devices it has, and which are dead."""
    rows = [
        [
            group_label(summary, row.group),
            str(len(row.devices)),
            str(sum(bool(device.scans) for device in row.devices)),
            str(len(row.dead)),
            ", ".join(f"{device.name} ({device.state})" for device in row.dead),
        ]
        for row in {row.group: row for row in summary.rows}.values()
    ]
    return [summary.by.capitalize(), "Devices", "Working", "Dead", "Which"], rows


def statistics_table(summary: Summary) -> tuple[list[str], Rows]:
    """The header and a row for each quantity, group and direction that has a value."""
    rows = []
    for measure in measures_of(summary):
        known = [pair for pair in rows_for(summary, measure) if pair[1].statistics[measure.name].n]
        for place, (direction, row) in enumerate(known):
            found = row.statistics[measure.name]
            numbers = (found.mean, found.std, found.median, found.q1, found.q3, found.best)
            names = ["" if place else measure.title, group_label(summary, row.group), direction]
            rows.append([*names, str(found.n), *map(measure.text, numbers)])
    return ["", summary.by.capitalize(), *STATISTICS_HEADER], rows


def _interval(measure: Measure, difference: Difference | None) -> str:
    if difference is None or difference.low is None:
        return UNKNOWN
    return f"{measure.text(difference.low, signed=True)} to {measure.text(difference.high, signed=True)}"


def difference_heading(summary: Summary) -> str:
    return f"Difference from {group_label(summary, summary.control or '')}"


def difference_table(summary: Summary) -> tuple[list[str], Rows]:
    """The header and a row for each difference from the control. None if no group has an interval."""
    rows = []
    for measure in measures_of(summary):
        for direction, row in rows_for(summary, measure):
            if (found := row.differences.get(measure.name)) and found.low is not None:
                names = [group_label(summary, row.group), direction, measure.title]
                by_substrates = _interval(measure, row.substrate_differences.get(measure.name))
                rows.append(
                    [*names, measure.text(found.value, signed=True), _interval(measure, found), by_substrates]
                )
    width = None if any(row.substrate_differences for row in summary.rows) else -1
    return [summary.by.capitalize(), *DIFFERENCE_HEADER][:width], [row[:width] for row in rows]


def scan_sentence(scan: Scan) -> str:
    """Such as "reverse: 21.34 %, Voc 1.213 V, Jsc 21.99 mA/cm², FF 80.02 %"."""
    names = ["pmp" if scan.fit.efficiency is None else "efficiency", "voc", "jsc", "ff"]
    parts = [
        f"{measure.label} {measure.text(value)} {measure.unit}"
        for measure in (_measure_for(name, [scan]) for name in names)
        if (value := value_of(scan, measure.name)) is not None
    ]
    return f"{(scan.curve.direction or 'scan').capitalize()}: {', '.join(parts)}."


def best_heading(device: DeviceResult) -> str:
    group = device.specimen.group
    return f"Best device: {device.name}" + (f" ({group})" if group and group not in device.name else "")


def best_sentences(device: DeviceResult) -> list[str]:
    """Its scans, and its stabilised output."""
    sentences = [scan_sentence(scan) for scan in device.scans.values()]
    for result in device.steady.values():
        sentences.append(" ".join([steady_headline(result), *steady_remarks(result)]))
    return sentences if device.steady else [*sentences, "No stabilised output is recorded."]


def steady_points(device: DeviceResult) -> dict[str, tuple[Array, Array]]:
    """The voltage [V] and current [A] of each of its steady states, by their label in a legend."""
    points = {}
    for result in device.steady.values():
        state = "stabilised" if result.settled else NOT_SETTLED
        points[f"{state}, {result.method}"] = np.array([result.vmp]), np.array([result.imp])
    return points


def notes_of(summary: Summary) -> dict[str, list[str]]:
    """The sentences on the doubts, the best device and the remarks, by their headings."""
    best = summary.best
    notes = {"Doubts": summary.doubts}
    if best:
        notes[best_heading(best)] = best_sentences(best)
    notes["Remarks"] = summary.remarks
    return {heading: sentences for heading, sentences in notes.items() if sentences}


def device_table(summary: Summary) -> tuple[list[str], Rows]:
    """The header and a row for each device, in the order of `summary.devices`, with its better scan."""
    measures = measures_of(summary)
    rows = []
    for device in summary.devices:
        scan = device.best_scan if device.scans else None
        state = "with a warning" if scan and is_doubtful(scan) else device.state
        values = [measure.text(value_of(scan, measure.name) if scan else None) for measure in measures]
        names = [device.name, device.specimen.substrate, device.specimen.group]
        rows.append([*names, state, scan.curve.direction if scan else "", *values])
    return ["Device", "Substrate", "Group", "State", "Better scan", *(one.title for one in measures)], rows


@dataclass(frozen=True)
class Box:
    """One box of a box plot, with its points. Group number k, from 0, stands at k; heights are in the shown unit.

    `outline` is one unbroken line, with the whiskers and the median. It is empty for fewer than three points.
    """

    direction: str
    colour: str
    outline: tuple[Array, Array]
    x: Array
    y: Array
    is_doubtful: Mask


def boxes_of(summary: Summary, measure: Measure) -> list[Box]:
    """Side by side in each group, one for each direction."""
    rows = rows_for(summary, measure)
    directions = list(dict.fromkeys(direction for direction, _ in rows))
    places = {group: place for place, group in enumerate(summary.groups)}
    step = _GROUP_WIDTH / len(directions)
    half_width = min(0.4 * step, 0.2)
    boxes = []
    for direction, row in rows:
        centre = places[row.group] + step * (directions.index(direction) - (len(directions) - 1) / 2)
        known = [
            (value, scan) for _, scan in row.counted if (value := value_of(scan, measure.name)) is not None
        ]
        x = centre + half_width * np.linspace(-0.8, 0.8, len(known) + 2)[1:-1]
        y = measure.scale * np.array([value for value, _ in known])
        outline = _outline(row.statistics[measure.name], measure.scale, centre, half_width)
        is_warned = np.array([is_doubtful(scan) for _, scan in known], bool)
        colour = colours.DIRECTIONS.get(direction, colours.DIRECTIONS[""])
        boxes.append(Box(direction, colour, outline, x, y, is_warned))
    return boxes


def _outline(found: Statistics, scale: float, centre: float, half_width: float) -> tuple[Array, Array]:
    if found.n < _FEWEST_FOR_A_BOX:
        return np.empty(0), np.empty(0)
    path = [
        *(
            (0, found.minimum),
            (0, found.q1),
            (-1, found.q1),
            (-1, found.q3),
            (0, found.q3),
            (0, found.maximum),
        ),
        *((0, found.q3), (1, found.q3), (1, found.median), (-1, found.median), (1, found.median)),
        *((1, found.q1), (0, found.q1)),
    ]
    across, heights = np.array(path, float).T
    return centre + half_width * across, scale * heights


def tick_labels(summary: Summary) -> list[str]:
    """For each group, its name."""
    return [group_label(summary, group) for group in summary.groups]


def tick_counts(summary: Summary) -> list[str]:
    """For each group, how many of its devices work, as in "5 of 6". Nothing where each device is a group."""
    members = {row.group: row.devices for row in summary.rows}.values()
    if summary.by == "device":
        return [devices[0].state if devices[0].is_dead else "" for devices in members]
    return [f"{sum(bool(one.scans) for one in devices)} of {len(devices)}" for devices in members]
