"""Writes a report and its figures."""

import logging
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages

from fitting.datasheet import Datasheet
from fitting.errors import InputError
from fitting.progress import Progress
from labapp.analysis.summarise.summary import Summary
from labapp.core.keywords import only_given
from labapp.core.selection import Selection
from labapp.exchange.atomic import drafts
from labapp.exchange.entries import Entry, Sources, entries_of, open_all
from labapp.exchange.reading import CurveFile
from labapp.exchange.summarising import Batch
from labapp.exchange.table.options import ReadOptions
from labapp.report import cells, fonts, pages
from labapp.report.curve_report import curve_report
from labapp.report.events import EventFilter
from labapp.report.letterhead import Letterhead, letterhead_for
from labapp.report.run_report import run_report
from labapp.report.survey import survey_of
from labapp.settings.laboratory import remember_laboratory
from labapp.settings.library import ModuleLike, load_module
from labapp.version import SOFTWARE

log = logging.getLogger("labapp")
_PICTURES = ("png", "svg")
_PICTURE_DPI = 200
_PDF_DPI = 250  # of the plots that have too many points to stay vectors
_MOST_CODES = 10


def write_report(
    sources: Sources,
    output: str | os.PathLike[str],
    *,
    figures: str | None = None,
    module: ModuleLike | None = None,
    trust_sensors: bool = False,
    laboratory: str | None = None,
    address: str | None = None,
    logo: str | os.PathLike[str] | None = None,
    signatory: str | None = None,
    report_number: str | None = None,
    customer: str | None = None,
    remember: bool = True,
    overwrite: bool = False,
    stated: Mapping[str, Any] | None = None,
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
    """Write a PDF to sign, with the results, their uncertainty and the conformity on its first page.

    Repeated sweeps give their mean, and several devices or directions a row each. Cells also get their statistics
    by group, box plots, the best device, and the facts that journals ask for.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, exports, or other programs' curve files.
    output : str or path
        A .pdf. A name that ends in .png or .svg gives the figures alone.
    figures : str, optional
        "png" or "svg" also writes each plot beside the report, as NAME-PLOT.png or .svg.
    module : Datasheet, str or path, optional
        The datasheet to compare with, as `load_module` takes it. By default, that of the module measured.
    trust_sensors : bool
        Give STC values even where a curve disagrees with the sensors, as a damaged module's does. The warnings stay.
    laboratory, address : str, optional
        The laboratory's name and address. By default the remembered ones; "" gives none.
    logo : str or path, optional
        A PNG or JPEG file. Likewise.
    signatory : str, optional
        The name under the line to sign. Likewise.
    report_number, customer : str, optional
        Of this report only.
    remember : bool
        Keep `laboratory`, `address`, `logo` and `signatory` in the user's settings, for later reports.
    overwrite : bool
        Replace files that exist.
    stated : dict, optional
        Keywords of `analyse`, for what a file lacks, such as ``{"irradiance": 1000, "temperature": 25}``.
        It may hold `rear_irradiance` too. [W/m²]
    reading : ReadOptions, optional
        How to read the files, and the device's area.
    progress : callable, optional
        Called with the fraction of the curves that are fitted. Returning True cancels.
    curves, since, until, irradiance, temperature, verdict, only : optional
        Which curves to take, as for `export`.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If no curve is chosen, a source or the logo cannot be read, or an output exists.
    StorageError
        If an output cannot be written.
    """
    target = Path(output)
    sheet = load_module(module) if module else None
    ending = target.suffix.lower().lstrip(".")
    if ending in _PICTURES:
        figures = ending
    elif figures:
        figures = figures.lower()
    if ending not in ("pdf", *_PICTURES) or figures not in (None, *_PICTURES):
        raise InputError("A report is a .pdf, and its figures are png or svg.")
    fit_settings: dict[str, Any] = {"cells": sheet.cells_in_series if sheet else None} | only_given(
        **stated or {}
    )
    if "area" in fit_settings:  # it would reach the fit, but not the points that are drawn beside it
        raise InputError("Give the area as reading=ReadOptions(area=...), not in stated.")
    selection = Selection(curves, since, until, irradiance, temperature, verdict, only)

    letterhead = letterhead_for(
        laboratory=laboratory,
        address=address,
        logo=logo,
        signatory=signatory,
        report_number=report_number,
        customer=customer,
    )

    with matplotlib.rc_context(pages.style()):
        with open_all(sources, reading) as files:
            entries = entries_of(
                files, selection, progress, module=sheet, trust_sensors=trust_sensors, **fit_settings
            )
            report = _compose(files, entries, Batch(files, selection), sheet, letterhead)
        _own_up_to_missing_characters(report)
        number = f"Report {letterhead.report_number}. " if letterhead.report_number else ""
        report.finish(f"{number}Made by {SOFTWARE} on {time.strftime('%Y-%m-%d')}")
        written = _save(report, target, figures, with_pdf=ending == "pdf", overwrite=overwrite)
    if remember:
        remember_laboratory(letterhead.issuer)
    return written


def _compose(
    files: Sequence[CurveFile],
    entries: Iterator[Entry],
    batch: Batch,
    sheet: Datasheet | None,
    letterhead: Letterhead,
) -> pages.Pages:
    events = EventFilter(files)
    noted = map(batch.note, map(events.note, entries))
    first_two = list(islice(noted, 2))
    if len(first_two) == 1:
        return curve_report(first_two[0], letterhead, events.sentences(), _summary_of(batch))
    survey = survey_of(chain(first_two, noted), is_one_file=len(files) == 1)
    names = ", ".join(file.path.name for file in files)
    if len(files) > 1:
        names = f"{len(files):,} files, numbered through: {names}"
    return run_report(survey, sheet, letterhead, names, events.sentences(), _summary_of(batch))


def _summary_of(batch: Batch) -> Summary:
    summary = batch.summary()
    if cells.is_of_cells(summary):
        batch.add_stability()
    return summary


def _own_up_to_missing_characters(report: pages.Pages) -> None:
    if missing := fonts.missing_from(report.characters()):
        codes = ", ".join(missing[:_MOST_CODES]) + (" and more" if len(missing) > _MOST_CODES else "")
        sentence = (
            f"No font on this computer has {codes}, so the report gives these characters by their code."
        )
        report.heading("Characters that could not be printed")
        report.paragraph(sentence)
        log.warning("%s Install a font that has them, such as one of the Noto family.", sentence)


def _save(
    report: pages.Pages, target: Path, figures: str | None, *, with_pdf: bool, overwrite: bool
) -> list[Path]:
    pictures = {}
    if figures:
        pictures = {
            target.with_name(f"{target.stem}-{name}.{figures}"): plot for name, plot in report.figures.items()
        }
    targets = [target, *pictures] if with_pdf else list(pictures)
    with drafts(targets, overwrite=overwrite) as paths:
        for final, draft in zip(targets, paths, strict=True):
            if final in pictures:
                pages.alone(*pictures[final], report.stamp).savefig(draft, dpi=_PICTURE_DPI)
            else:
                _save_pdf(report, draft)
    return targets


def _save_pdf(report: pages.Pages, path: Path) -> None:
    font_type = 42 if fonts.is_truetype("".join(set(report.characters()))) else 3
    with (
        matplotlib.rc_context({"pdf.fonttype": font_type}),
        PdfPages(path, metadata={"Title": report.title, "Creator": SOFTWARE}) as pdf,
    ):
        for page in report.pages:
            pdf.savefig(page, dpi=_PDF_DPI)
