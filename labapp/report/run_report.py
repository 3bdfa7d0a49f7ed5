"""What the report on many curves says."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from statistics import fmean
from typing import TypeVar

import numpy as np

from fitting.characterisation import characterise
from fitting.characterisation.diagnostics.result import Diagnostics
from fitting.characterisation.observations import FIELDS, Observations
from fitting.curvefit.result import Flag, verdict
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from fitting.metrology.mean import Mean
from labapp.analysis.soundness import distrust_sentence
from labapp.analysis.summarise.summary import Summary
from labapp.presentation import diagnostic_tables, rating_tables
from labapp.presentation.datasheets import datasheet_warnings
from labapp.presentation.numbers import LABELS, UNKNOWN, counted, format_fit_value, format_value
from labapp.presentation.sensor_check import warning_sentences
from labapp.presentation.tables import Rows
from labapp.presentation.uncertainty import MEAN_HEADER, format_result, mean_heading, mean_rows
from labapp.report import cells, figures, sections
from labapp.report.events import NOT_RECORDED, format_time
from labapp.report.front_page import Front, add_front_page
from labapp.report.letterhead import Letterhead
from labapp.report.outcomes import Outcome, curve_numbers, name_of, outcome_of_curve, outcomes_of_device
from labapp.report.pages import TEXT_WIDTH, Pages
from labapp.report.survey import MOST_DISAGREEMENTS, Device, Survey, Table
from labapp.report.trends import add_trends, trends_of
from labapp.report.typesetting import with_names_shortened

T = TypeVar("T")

_MOST_DEVICES = 100
_MOST_DETAILED = 4  # means with a table of their sweeps, or devices with their trends
_MOST_SWEEP_ROWS = 20
_MOST_OVERLAID = 24
_MOST_NAMED = 3  # devices in one warning
_MOST_EVENTS = 12
_MOST_REMARKS = 20
_LEAST_IRRADIANCE_SPAN = 0.2  # of the highest irradiance, for a rating
_SWEEP_COLUMNS = ("irradiance", "temperature", "isc", "voc", "ff", "pmp")


def run_report(
    survey: Survey,
    sheet: Datasheet | None,
    letterhead: Letterhead,
    sources: str,
    events: Sequence[str],
    summary: Summary | None = None,
) -> Pages:
    """`events` are sentences on those that concern these curves. The `summary` is of the same curves."""
    of_cells = summary if summary and cells.is_of_cells(summary) else None
    devices = survey.devices[:_MOST_DEVICES]
    outcomes = [outcome for device in devices for outcome in outcomes_of_device(device)]
    pages = Pages("I-V measurement report", sections.stamp_for(survey.examples))
    overlay = cells.overlay(of_cells) if of_cells else None
    front = Front(
        letterhead,
        [*_sample_facts(survey), *(cells.cell_facts(of_cells) if of_cells else ())],
        _condition_facts(survey, sources),
        outcomes,
        ("curves", overlay or _overlay(outcomes, devices)),
        _warnings(survey, outcomes, events),
        has_nameplates=not of_cells or any(device.example.module for device in devices),
        plot_columns=1 if overlay else 2,
    )
    add_front_page(pages, front)
    if of_cells:
        cells.add_cells(pages, of_cells)
    sections.add_budget(pages, outcomes)
    sections.add_instruments(pages, survey.examples)
    if len(outcomes) > 1:
        _add_key_points(pages, outcomes)
    means = [
        outcome for outcome in outcomes if len(outcome.entries) > 1 and (outcome.measured or outcome.stc)
    ]
    if len(outcomes) <= _MOST_DETAILED:
        for outcome in means:
            _add_sweeps(pages, outcome, f": {outcome.label}" if len(outcomes) > 1 else "")
    sections.add_samples(pages, [device.example for device in devices])
    _add_all_trends(pages, devices)
    if len(devices) == 1 and not devices[0].example.is_density:
        with suppress(InputError):  # too few sound curves
            _add_rating(pages, devices[0].table, devices[0].example.module)
    with suppress(InputError):  # several devices, or one intensity
        _add_diagnostics(pages, survey.diagnostic_curves.diagnose(sheet.cells_in_series if sheet else None))
    pages.heading("Method")
    for text in list(dict.fromkeys(text for curve in survey.examples for text in curve.remarks))[
        :_MOST_REMARKS
    ]:
        pages.paragraph(f"On reading the files: {text}")
    fits = ", ".join(f"{count:,} {status}" for status, count in survey.statuses.items())
    pages.paragraph(f"Each curve is fitted with the single-diode model. Fits: {fits}.")
    if any(outcome.stc for outcome in outcomes):
        pages.paragraph(sections.STC_METHOD)
    if means:
        pages.paragraph(
            "In a mean, noise falls with the number of sweeps; the errors that they share do not."
        )
    return pages


def _evenly(items: Sequence[T], most: int) -> list[T]:
    """At most so many, from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)
    return [items[place] for place in places]


def _sample_facts(survey: Survey) -> Rows:
    curves = [device.example for device in survey.devices]
    if len(curves) == 1:
        return sections.sample_facts(curves[0])
    types = dict.fromkeys(curve.module.name for curve in curves if curve.module)
    operators = dict.fromkeys(curve.operator for curve in curves if curve.operator)
    return [
        ["Samples", f"{len(curves):,}, as listed below"],
        ["Module type", ", ".join(types)],
        [LABELS["operator"], ", ".join(operators)],
    ]


def _condition_facts(survey: Survey, sources: str) -> Rows:
    measured = _span(survey.column("time"), format_time)
    if measured == NOT_RECORDED:
        curves = [
            entry.curve
            for device in survey.devices
            for one in device.series.values()
            for entry in one.entries
        ]
        measured = sections.days_measured(curves)
    rows = [["Measured", measured]]
    for name in ("irradiance", "temperature"):
        rows.append([LABELS[name], _span(survey.column(name), partial(format_value, name))])
    factors = survey.column("spectral_mismatch")
    if np.isfinite(factors).any():
        span = _span(np.nan_to_num(factors, nan=1.0), "{:.4f}".format)
        rows.append(["Spectral M", f"{span}, included in the irradiance"])
    if len(survey.devices) == 1 and np.isfinite(survey.column("pmp")).any():
        show = partial(format_value, "pmp", per_area=survey.devices[0].example.is_density)
        rows.append(["Pmp, all curves", _span(survey.column("pmp"), show)])
    if np.isfinite(survey.column("hysteresis_index")).any():
        show = partial(format_value, "hysteresis_index")
        rows.append([LABELS["hysteresis_index"], _span(survey.column("hysteresis_index"), show)])
    return [*rows, ["Data", f"{counted(survey.statuses.total(), 'curve')}, from {sources}"]]


def _span(values: np.ndarray, show: Callable[[float], str]) -> str:
    known = values[np.isfinite(values)]
    if not known.size:
        return NOT_RECORDED
    lowest, highest = show(float(known.min())), show(float(known.max()))
    return lowest if lowest == highest else f"{lowest} to {highest}"


def _overlay(outcomes: Sequence[Outcome], devices: Sequence[Device]) -> Callable[..., None]:
    """The curves of the results, in the first one's unit. A device's only result shows all its sweeps."""
    if len(outcomes) == 1:
        (device,) = devices
        series = next(iter(device.series.values()), device.without_result)
        shown = _evenly(series.entries, _MOST_OVERLAID)
        label = counted(series.count, "sweep")
        groups = {label if len(shown) == series.count else f"{len(shown)} of {label}": shown}
    else:
        each = max(_MOST_OVERLAID // len(outcomes), 1)
        groups = {
            f"{number}: {outcome.label}": _evenly(outcome.entries, each)
            for number, outcome in enumerate(outcomes, 1)
            if outcome.is_density == outcomes[0].is_density
        }
    return partial(figures.draw_overlay, groups=groups)


def _warnings(survey: Survey, outcomes: Sequence[Outcome], events: Sequence[str]) -> list[str]:
    is_mixed = len(survey.devices) > 1
    warnings = [text for curve in survey.examples for text in sections.provenance(curve)]
    warnings += sections.typed_conditions(outcomes)
    if len(survey.devices) > _MOST_DEVICES:
        warnings.append(
            f"Only the first {_MOST_DEVICES} of {len(survey.devices):,} devices have a result here. "
            "A spreadsheet export has every curve's."
        )
    for flag in Flag:
        flagged = [device for device in survey.devices if flag in device.flags]
        if flagged:
            which = curve_numbers(sorted(number for device in flagged for number in device.flags[flag]))
            if is_mixed:
                names = ", ".join(name_of(device.example) for device in flagged[:_MOST_NAMED])
                which += f" ({names if len(flagged) <= _MOST_NAMED else counted(len(flagged), 'device')})"
            warnings.append(f"{which[0].upper()}{which[1:]}: {verdict((flag,))}")
    disagreements = sorted(one for device in survey.devices for one in device.disagreements.items())
    warnings += [
        f"Curve {number} against its file: {text}." for number, text in disagreements[:MOST_DISAGREEMENTS]
    ]
    for outcome in outcomes[:_MOST_DETAILED]:
        number = outcome.entries[-1].number
        warnings += [f"Curve {number}: {text}" for text in warning_sentences(outcome.comparison.sensors)]
    if unused := sum(device.without_result.count for device in survey.devices if device.series):
        warnings.append(
            f"In no result: {counted(unused, 'curve')}, dark, unfinished or without a maximum power."
        )
    if any(
        len({key.entries[0].curve.direction for key in one.series.values()}) > 1 for one in survey.devices
    ):
        warnings.append("Forward and reverse sweeps are stated apart, and are not averaged with each other.")
    warnings += [text for device in survey.devices for text in datasheet_warnings(device.example.module)]
    if len({outcome.is_density for outcome in outcomes}) > 1:
        warnings.append(
            "Currents and current densities cannot share a plot, which shows only the first row's kind."
        )
    warnings += events[:_MOST_EVENTS]
    if len(events) > _MOST_EVENTS:
        warnings.append(f"And {len(events) - _MOST_EVENTS:,} more events, which labapp info lists.")
    return warnings


def _mean_condition(outcome: Outcome, name: str) -> str:
    known = [value for entry in outcome.entries if (value := getattr(entry.fit, name)) is not None]
    return format_value(name, fmean(known)) if known and outcome.measured else UNKNOWN


def _add_key_points(pages: Pages, outcomes: Sequence[Outcome]) -> None:
    """What page 1 has no room for, under the same row numbers."""
    numbered = list(enumerate(outcomes, 1))
    results = ["isc", "voc", "ff"]
    if any(outcome.measured and "efficiency" in outcome.measured.values for outcome in outcomes):
        results.append("efficiency")
    conditions = ("irradiance", "temperature")
    pages.heading("Key points as measured")
    rows = [
        [
            str(number),
            outcome.label,
            *(format_result(outcome.measured, name, per_area=outcome.is_density) for name in results),
        ]
        for number, outcome in numbered
    ]
    _add_named_rows(pages, rows, [LABELS[name] for name in results])
    rows = [
        [
            str(number),
            outcome.label,
            *(format_result(outcome.stc, name) for name in results),
            sections.limits_of(outcome),
        ]
        for number, outcome in numbered
        if outcome.stc
    ]
    if rows:
        pages.heading("Key points at STC")
        _add_named_rows(pages, rows, [*(LABELS[name] for name in results), "Nameplate's limits"])
    pages.heading("What each result rests on")
    reasons = ["" if outcome.rated else outcome.comparison.message for outcome in outcomes]
    for reason in dict.fromkeys(filter(None, reasons)):
        places = [number for number, own in enumerate(reasons, 1) if own == reason]
        if len(places) > 1:
            which = "Every row" if len(places) == len(reasons) else f"Rows {', '.join(map(str, places))}"
            pages.paragraph(f"{which}: {reason}")
    rows = [
        [
            str(number),
            outcome.label,
            *(_mean_condition(outcome, name) for name in conditions),
            f"{outcome.basis} {reason if reasons.count(reason) == 1 else ''}",
        ]
        for (number, outcome), reason in zip(numbered, reasons, strict=True)
    ]
    pages.table(rows, ["", "Sample", *(LABELS[name] for name in conditions), "Basis"])


def _add_named_rows(pages: Pages, rows: Rows, titles: Sequence[str]) -> None:
    """Each row has a result's number and label, and then a value for each of the `titles`."""
    header = ["", "Sample", *titles]
    pages.table(with_names_shortened(rows, header, 1, TEXT_WIDTH), header)


def _add_sweeps(pages: Pages, outcome: Outcome, title: str) -> None:
    """The sweeps behind a mean, and then the mean and spread."""
    shown = _evenly(outcome.entries, _MOST_SWEEP_ROWS)
    header = ["Curve", "Time (UTC)", *(LABELS[name] for name in _SWEEP_COLUMNS)]
    times = [format_time(entry.curve.started) for entry in shown]
    is_one_day = len({text[:10] for text in times}) == 1
    rows = []
    for entry, text in zip(shown, times, strict=True):
        time = text[11:19] if is_one_day else text[:16]
        row = [str(entry.number), UNKNOWN if text == NOT_RECORDED else time]
        row += [format_fit_value(entry.fit, name) for name in _SWEEP_COLUMNS]
        if outcome.stc:
            rating = outcome_of_curve(entry).comparison.stc
            row.append(format_value("pmp", rating.points.pmp if rating else None))
        rows.append(row)
    pages.heading(f"The sweeps{title}")
    pages.table(rows, [*header, "At STC"] if outcome.stc else header)
    if len(shown) < len(outcome.entries):
        pages.paragraph(f"These are {len(shown)} of the {len(outcome.entries)} in the mean, evenly spaced.")
    as_found = "as corrected" if outcome.is_corrected else "as measured"
    for mean, where in ((outcome.measured, as_found), (outcome.stc, "at STC")):
        if isinstance(mean, Mean):
            pages.table(
                mean_rows(mean, per_area=outcome.is_density), [mean_heading(mean, where), *MEAN_HEADER[1:]]
            )


def _add_all_trends(pages: Pages, devices: Sequence[Device]) -> None:
    changed = [device for device in devices if trends_of(device.table)]
    for place, device in enumerate(changed[:_MOST_DETAILED], 1):
        names = (f": {name_of(device.example)}", f"-{place}") if len(devices) > 1 else ()
        add_trends(pages, device, *names)
    if len(changed) > _MOST_DETAILED:
        pages.paragraph(f"The trends of {len(changed) - _MOST_DETAILED} more devices are not drawn.")
    if not changed and any(len(device.rows) > 1 for device in devices):
        pages.heading("Trends")
        pages.paragraph("None is drawn, as neither the conditions nor the results varied beyond their noise.")


def _add_diagnostics(pages: Pages, found: Diagnostics) -> None:
    pages.heading(diagnostic_tables.HEADING)
    rows = diagnostic_tables.summary_rows(found)
    for method, value, interval, current in diagnostic_tables.resistance_rows(found):
        rows.append([LABELS["resistance_series"], f"{value} ({interval}) at {current}, from {method}"])
    pages.table(rows)
    for text in (*found.warnings, *found.notes):
        pages.paragraph(text)


def _add_rating(pages: Pages, table: Table, sheet: Datasheet | None) -> None:
    columns = table | {"irradiance": table["effective_irradiance"]}
    sound = Observations(*(columns[name][table["sound"] & table["trusted"]] for name in FIELDS))
    if not len(sound) or np.ptp(sound.irradiance) < _LEAST_IRRADIANCE_SPAN * sound.irradiance.max():
        return
    result = characterise(sound, sheet.cells_in_series if sheet else None)
    pages.heading("Rating from one model for all conditions")
    pages.table(rating_tables.characterisation_rows(result))
    doubted = int((table["sound"] & ~table["trusted"]).sum())
    if doubted:
        pages.paragraph(distrust_sentence(doubted, are_used=False))
    for text in result.warnings:
        pages.paragraph(text)
    if sheet:
        pages.paragraph(f"The nameplate is {format_value('pmp', sheet.nameplate or sheet.pmp)}.")
