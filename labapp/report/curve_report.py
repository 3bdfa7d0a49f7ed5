"""What the report on one curve says."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fitting.comparison import Comparison
from fitting.datasheet import Datasheet
from labapp.analysis.summarise.summary import Summary
from labapp.exchange.entries import Entry
from labapp.presentation.comparison import (
    assumptions_sentence,
    expected_sentence,
    losses_sentence,
    rating_doubt,
)
from labapp.presentation.numbers import LABELS, format_value
from labapp.presentation.sensor_check import condition_rows, warning_sentences
from labapp.presentation.sentences import settings_sentence
from labapp.presentation.tables import (
    COMPARISON_HEADER,
    FIT_HEADER,
    RATING_HEADER,
    Rows,
    comparison_rows,
    fit_rows,
    loss_rows,
    measured_rows,
    rating_rows,
)
from labapp.report import cells, figures, sections
from labapp.report.events import NOT_RECORDED, format_time
from labapp.report.front_page import Front, add_front_page
from labapp.report.letterhead import Letterhead
from labapp.report.outcomes import outcome_of_curve
from labapp.report.pages import Pages


def curve_report(
    entry: Entry, letterhead: Letterhead, events: Sequence[str], summary: Summary | None = None
) -> Pages:
    """`events` are sentences on those that concern this curve. The `summary` is of it alone."""
    curve, fit, sheet = entry.curve, entry.fit, entry.curve.module
    outcome = outcome_of_curve(entry, with_methods=True)
    comparison = outcome.comparison
    drawn = replace(comparison, fit=fit)  # the comparison's own fit always has one diode

    pages = Pages("I-V measurement report", sections.stamp_for([curve]))
    front = Front(
        letterhead,
        sections.sample_facts(curve),
        _condition_facts(entry),
        [outcome],
        ("curve", partial(figures.draw_curve, curve=curve, comparison=drawn)),
        [*_warnings(entry, comparison), *sections.typed_conditions([outcome]), *events],
    )
    add_front_page(pages, front)
    if summary and cells.is_of_cells(summary):
        cells.add_cells(pages, summary)
    sections.add_budget(pages, [outcome])
    sections.add_instruments(pages, [curve])
    sections.add_samples(pages, [curve])
    if sheet is not None and comparison.expected:
        _add_expectation(pages, comparison, sheet)
    if readings := measured_rows(fit):
        pages.heading("Key points and conditions, as read")
        pages.paragraph("; ".join(" ".join(row) for row in readings) + ".")
    if fit.parameters is not None:
        _add_fit(pages, entry, drawn)
    if comparison.extractions:
        _add_methods(pages, comparison, is_refitted=comparison.fit.model_name != fit.model_name)
    return pages


def _condition_facts(entry: Entry) -> Rows:
    curve, fit = entry.curve, entry.fit
    known = {row[0]: row[1] for row in condition_rows(fit)}
    rows = [
        [
            "Measured",
            sections.days_measured([curve]) if math.isnan(curve.started) else format_time(curve.started),
        ]
    ]
    rows += [[LABELS[name], known.get(LABELS[name], NOT_RECORDED)] for name in ("irradiance", "temperature")]
    rows.append([LABELS["rear_irradiance"], known.get(LABELS["rear_irradiance"], "")])
    if fit.hysteresis_index is not None:
        index = format_value("hysteresis_index", fit.hysteresis_index)
        rows.append(
            [LABELS["hysteresis_index"], f"{index}; the result is of the {curve.direction} sweep alone"]
        )
    name = curve.name if entry.file_name in curve.name else f"{curve.name}, from {entry.file_name}"
    return [*rows, ["Data", name]]


def _warnings(entry: Entry, comparison: Comparison) -> list[str]:
    curve, fit = entry.curve, entry.fit
    return [
        *sections.provenance(curve),
        fit.verdict if fit.flags else "",
        *fit.details,
        *warning_sentences(comparison.sensors),
        *(curve.module.warnings if curve.module else ()),
        *curve.remarks,
    ]


def _add_expectation(pages: Pages, comparison: Comparison, sheet: Datasheet) -> None:
    pages.heading("Beside the datasheet")
    if comparison.stc:
        pages.table(rating_rows(comparison.stc, sheet), RATING_HEADER)
        pages.paragraph(sections.STC_METHOD + rating_doubt(comparison))
    pages.paragraph(f"{expected_sentence(comparison)} {assumptions_sentence(comparison.expected)}")
    if comparison.losses:
        pages.heading("Where the missing power went, against the expected curve")
        causes, *findings = zip(*loss_rows(comparison.losses), strict=True)
        pages.table(findings, causes)
        pages.paragraph(losses_sentence(comparison.losses))


def _add_fit(pages: Pages, entry: Entry, comparison: Comparison) -> None:
    pages.heading(f"{entry.fit.model_name.capitalize()} fit")
    pages.table(fit_rows(entry.fit), FIT_HEADER)
    pages.paragraph("The intervals cover noise and misfit, not the calibration of instruments and sensors.")
    if entry.settings:
        pages.paragraph(f"Fitted with: {settings_sentence(entry.settings)}.")
    pages.heading("Residuals")
    draw = partial(figures.draw_residuals, curve=entry.curve, comparison=comparison)
    pages.plots("residuals", draw, columns=2 if comparison.expected else 1, height=155)


def _add_methods(pages: Pages, comparison: Comparison, *, is_refitted: bool) -> None:
    pages.heading("The datasheet's models, at the measured conditions")
    if is_refitted:
        pages.paragraph("Here and at STC, the fit is a single diode's, as the datasheet's models are.")
    rows = [[row[0].replace(" + model2", ""), *row[1:]] for row in comparison_rows(comparison)]
    pages.table(rows, COMPARISON_HEADER)
    pages.paragraph(
        "The rows named after a method are for reference: their parameters are moved from STC by translation model 2, "
        "and methods that give the same curve share a row. Errors are prediction minus measurement."
    )
    failures = [f"{one.method}: {one.message}" for one in comparison.extractions if not one.converged]
    for text in dict.fromkeys(failures):
        pages.paragraph(text)
