"""What a report adds for research cells: statistics, box plots, the best device and the journals' checklist."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from matplotlib.axes import Axes

from fitting.arrays import Array
from labapp.analysis.summarise.devices import Scan
from labapp.analysis.summarise.summary import Summary
from labapp.presentation import summary as shown
from labapp.presentation.numbers import format_fit_value
from labapp.presentation.tables import Rows
from labapp.report import box_plots, checklist
from labapp.report.jv_plot import draw_jv, drawn
from labapp.report.pages import GREY, HEADING_ROOM, Drawing, Pages

_HIGHEST_VOC = 3.5  # V, of a cell with several junctions; more is a module's
_BOX_COLUMNS = 3
_BOX_HEIGHT = 150  # points
_TURNED_ROOM = 65  # points, for names that stand on end
_CURVE_HEIGHT = 210


def _is_cell(scan: Scan) -> bool:
    is_described = bool(scan.fit.area or scan.fit.is_density or scan.curve.device)
    return is_described and (scan.fit.cells or 1) == 1 and (scan.fit.voc or scan.fit.vmp or 0) < _HIGHEST_VOC


def is_of_cells(summary: Summary) -> bool:
    """Whether its scans are of single cells, each with an area or a device's name."""
    return bool(summary.scans) and all(map(_is_cell, summary.scans))


def cell_facts(summary: Summary) -> Rows:
    """For page 1 of a report on several cells."""
    best = summary.best
    if best is None or len(summary.devices) < 2:
        return []
    fit = best.best_scan.fit
    value = format_fit_value(fit, "pmp" if fit.efficiency is None else "efficiency")
    return [
        ["Cells", shown.headline(summary)],
        ["Best", f"{best.name}, {value} ({best.best_scan.curve.direction or 'one'} scan)"],
    ]


def overlay(summary: Summary) -> Drawing | None:
    """What draws the scans that count as J-V curves, if they are of several cells that all have an area."""
    if len(summary.devices) < 2 or not all(scan.fit.area or scan.fit.is_density for scan in summary.scans):
        return None

    def draw(row: Sequence[Axes]) -> None:
        """Page 1 may leave it little height."""
        _draw_scans(row, summary.scans, legend_rows=3)
        row[0].set_ylabel(row[0].get_ylabel().replace("Current density", "J"))

    return draw


def add_cells(pages: Pages, summary: Summary) -> None:
    """One cell has no statistics, and its curves are on page 1."""
    best = summary.best
    if len(summary.devices) > 1:
        _add_statistics(pages, summary)
    if best and (len(summary.devices) > 1 or best.steady):
        pages.keep_together(HEADING_ROOM + _CURVE_HEIGHT + 50)
        pages.heading(shown.best_heading(best) if len(summary.devices) > 1 else "Scans and stabilised output")
        for sentence in shown.best_sentences(best):
            pages.paragraph(sentence)
        draw = partial(_draw_scans, scans=list(best.scans.values()), marks=shown.steady_points(best))
        pages.plots("best-device", draw, columns=1, height=_CURVE_HEIGHT)
    pages.heading(checklist.HEADING)
    pages.table(checklist.checklist_rows(summary))
    pages.paragraph(checklist.NOTE, GREY)


def _add_statistics(pages: Pages, summary: Summary) -> None:
    pages.heading("Statistics")
    header, rows = shown.count_table(summary)
    pages.table(rows, header)
    pages.paragraph(f"Dots are reverse scans, and triangles forward ones. {shown.BOX_NOTE}", GREY)
    measures = shown.measures_of(summary)
    is_turned = box_plots.names_are_turned(summary)
    for start in range(0, len(measures), _BOX_COLUMNS):
        draw = partial(box_plots.draw_boxes, summary=summary, measures=measures[start : start + _BOX_COLUMNS])
        room = _TURNED_ROOM if is_turned else 0
        pages.plots(
            f"box-plots-{start // _BOX_COLUMNS + 1}", draw, _BOX_COLUMNS, _BOX_HEIGHT, room_below=room
        )
    header, rows = shown.statistics_table(summary)
    pages.table(rows, header)
    header, rows = shown.difference_table(summary)
    if rows:
        pages.heading(shown.difference_heading(summary))
        pages.table(rows, header)
    pages.heading("What the statistics rest on")
    for sentence in (*summary.doubts, *summary.remarks):
        pages.paragraph(sentence)


def _draw_scans(
    row: Sequence[Axes],
    scans: Sequence[Scan],
    marks: Mapping[str, tuple[Array, Array]] | None = None,
    legend_rows: int = 5,
) -> None:
    (axes,) = row
    legend = draw_jv(axes, [drawn(scan.curve, scan.fit) for scan in scans], marks=marks)
    columns = math.ceil(len(legend) / legend_rows)
    axes.legend(list(legend.values()), list(legend), loc="center left", fontsize=7, ncols=columns)
