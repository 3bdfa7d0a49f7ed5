"""Writes figures for a paper: curves, and a summary's box plots. A summary's table is saved here too."""

import logging
import math
import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from fitting.errors import InputError, suggestion
from fitting.progress import Progress
from labapp.analysis.summarise.summary import Summary
from labapp.core.selection import Selection
from labapp.exchange import summary_tables
from labapp.exchange.atomic import drafts
from labapp.exchange.entries import Sources, entries_of, open_all
from labapp.exchange.table.options import ReadOptions
from labapp.presentation import colours
from labapp.presentation.summary import BOX_NOTE, measures_of
from labapp.report import box_plots, fonts, pages
from labapp.report.jv_plot import SIGNS, draw_jv, drawn
from labapp.report.typesetting import wrapped

log = logging.getLogger("labapp")
FIGURE_ENDINGS = (".svg", ".pdf", ".png")
_MM_PER_INCH = 25.4
_ONE_COLUMN = 85 / _MM_PER_INCH
_TWO_COLUMNS = 178 / _MM_PER_INCH
_DPI = 600
_BOX_COLUMNS = 3
_MOST_GROUPS_IN_A_COLUMN = 8
_MOST_INSIDE = 7  # entries of a legend within the axes
_NOTE_SIZE = 6.0  # points
_MOST_NOTE_LINES = 8


def style() -> dict[Any, Any]:
    ticks = {"xtick.direction": "in", "ytick.direction": "in", "ytick.right": True}
    return pages.style() | ticks | {"font.size": 8, "axes.grid": False, "axes.linewidth": 0.6}


def write_figure(
    sources: Sources,
    output: str | os.PathLike[str],
    *,
    photocurrent: str = "positive",
    log_scale: bool | None = None,
    overwrite: bool = False,
    reading: ReadOptions | None = None,
    progress: Progress | None = None,
    curves: str | int | Sequence[int] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    irradiance: tuple[float, float] | None = None,
    temperature: tuple[float, float] | None = None,
    verdict: str | None = None,
    only: str | Sequence[str] | None = None,
) -> list[Path]:
    """Draw the chosen curves for a paper, 85 mm wide: J-V in mA/cm², or I-V for modules and without an area.

    Colours tell devices apart, or groups if there are over seven. Reverse scans are solid, forward ones dashed,
    and dark curves dotted.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, exports, or other programs' curve files.
    output : str or path
        A .svg, whose text stays text, a .pdf, or a .png at 600 dpi.
    photocurrent : str
        "positive" or "negative": the sign that generated current is drawn with.
    log_scale : bool, optional
        Draw the size of the current on a log scale. By default, if all the curves are dark.
    overwrite : bool
        Replace the output if it exists.
    reading : ReadOptions, optional
        How to read the files, and the devices' area.
    progress : callable, optional
        Called with the fraction done. Returning True cancels.
    curves, since, until, irradiance, temperature, verdict, only : optional
        Which curves to take, as for `export`.

    Returns
    -------
    list of Path
        The file written.

    Raises
    ------
    InputError
        If no curve is chosen, currents are mixed with densities, or the output exists.
    StorageError
        If the output cannot be written.
    """
    target = Path(output)
    if target.suffix.lower() not in FIGURE_ENDINGS:
        raise InputError(f"A figure is a .svg, a .pdf or a .png, not {target.name}.")
    if photocurrent not in SIGNS:
        raise InputError(f"The photocurrent cannot be '{photocurrent}'. {suggestion(photocurrent, SIGNS)}")
    selection = Selection(curves, since, until, irradiance, temperature, verdict, only)
    with open_all(sources, reading) as files:
        lines = [drawn(entry.curve, entry.fit) for entry in entries_of(files, selection, progress)]
    with matplotlib.rc_context(style()):
        figure = Figure(figsize=(_ONE_COLUMN, 0.78 * _ONE_COLUMN), layout="constrained")
        axes = figure.subplots()
        axes.tick_params(top=True)
        legend = draw_jv(axes, lines, SIGNS[photocurrent], log=log_scale)
        entries = list(legend.values()), list(legend)
        look: dict[str, Any] = {"frameon": False, "fontsize": 7, "labelspacing": 0.25}
        if len(legend) <= _MOST_INSIDE:
            axes.legend(*entries, loc="best", borderaxespad=1.0, **look)
        else:
            figure.legend(*entries, loc="outside lower center", ncols=2, columnspacing=1.0, **look)
            figure.set_figheight(figure.get_figheight() + 0.125 * math.ceil(len(legend) / 2))
        if any(line.specimen.is_simulated for line in lines):
            stamp(figure)
        save(figure, target, overwrite=overwrite)
    return [target]


def save_summary(summary: Summary, output: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
    """Write a summary's table or its box plots, as the ending of `output` says.

    Parameters
    ----------
    summary : Summary
        From `summarise`.
    output : str or path
        A .xlsx has a sheet each for the statistics, the devices and the remarks. A .csv has the statistics, with
        NAME-devices.csv and NAME-remarks.csv beside it. A .svg, .pdf or .png has the box plots.
    overwrite : bool
        Replace files that exist.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If the ending is another, an output exists, or there is no working device to plot.
    StorageError
        If an output cannot be written.
    """
    target = Path(output)
    ending = require_summary_ending(target)
    if ending in FIGURE_ENDINGS:
        with matplotlib.rc_context(style()):
            save(_box_figure(summary), target, overwrite=overwrite)
        return [target]
    targets = summary_tables.csv_paths(target) if ending == ".csv" else [target]
    with drafts(targets, overwrite=overwrite) as paths:
        if ending == ".csv":
            summary_tables.write_csv(summary, paths)
        else:
            summary_tables.write_xlsx(summary, *paths)
    return targets


def require_summary_ending(target: Path) -> str:
    """Its ending, in lower case, if `save_summary` knows it."""
    ending = target.suffix.lower()
    if ending not in (".csv", ".xlsx", *FIGURE_ENDINGS):
        raise InputError(
            f"The table is a .csv or .xlsx, and the box plots a .svg, .pdf or .png; not {target.name}."
        )
    return ending


def _box_figure(summary: Summary) -> Figure:
    """Two columns of a journal wide. The legend has a place in the grid, and the doubts stand below."""
    measures = measures_of(summary)
    if not measures:
        raise InputError("No device has a scan that counts, so there is nothing to plot.")
    columns = _BOX_COLUMNS if len(summary.groups) <= _MOST_GROUPS_IN_A_COLUMN else 2
    rows = math.ceil((len(measures) + 1) / columns)
    counts = "" if summary.by == "device" else "With each name: how many of its devices work."
    notes = " ".join([BOX_NOTE, counts, *summary.doubts])
    lines = wrapped(notes, 72 * _TWO_COLUMNS - 30, size=_NOTE_SIZE, most_lines=_MOST_NOTE_LINES)
    height = rows * (2.4 if box_plots.names_are_turned(summary) else 2.0) + 0.1 * len(lines)
    figure = Figure(figsize=(_TWO_COLUMNS, height), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False).flat)
    box_plots.draw_boxes(grid, summary, measures)
    legend = box_plots.legend_entries(summary, measures)
    grid[len(measures)].legend(list(legend.values()), list(legend), loc="center", frameon=False)
    figure.supxlabel(
        "\n".join(map(fonts.left_to_right, lines)), x=0.01, ha="left", size=_NOTE_SIZE, color=pages.GREY
    )
    if summary.simulated:
        stamp(figure)
    return figure


def stamp(figure: Figure) -> None:
    figure.suptitle("SIMULATED DATA", size=7, weight="bold", color=colours.FIT)


def save(figure: Figure, target: Path, *, overwrite: bool) -> None:
    pages.give_fonts(figure)
    characters = " ".join(text.get_text() for text in pages.texts_of(figure))
    if missing := fonts.missing_from(characters):
        log.warning("No font on this computer has %s, so the figure gives their codes.", ", ".join(missing))
    font_type = 42 if fonts.is_truetype("".join(set(characters))) else 3
    with drafts([target], overwrite=overwrite) as (path,), matplotlib.rc_context({"pdf.fonttype": font_type}):
        figure.savefig(path, dpi=_DPI)
