"""The parts that the report on a curve and the report on a run share."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from fitting.metrology.conformity import power_limits
from labapp.analysis.calibration import day_measured
from labapp.core.curve import Curve
from labapp.core.light import lamp_setting_of
from labapp.presentation.calibration import (
    INSTRUMENT_HEADER,
    amendment_sentences,
    calibration_warnings,
    instrument_rows,
)
from labapp.presentation.datasheets import stated_sentence
from labapp.presentation.numbers import LABELS, format_value, unit_of
from labapp.presentation.tables import Rows
from labapp.presentation.uncertainty import BUDGET_HEADER, budget_rows, improvement_sentence
from labapp.report import figures
from labapp.report.events import NOT_RECORDED, format_time
from labapp.report.outcomes import Outcome, name_of
from labapp.report.pages import HEADING_ROOM, LEADING, Pages

STC_METHOD = (
    "For the values at STC, the fitted model is moved by the laws that give the datasheet's expected curve. "
    "Uncertainties are propagated to first order, after the GUM (JCGM 100:2008)."
)
_MOST_BARS = 8
_SIMULATED = "SIMULATED: these data come from labapp's simulator, not from a real device."
_USE_COLUMNS = 3  # of `INSTRUMENT_HEADER`; the others are on the calibration


def sample_facts(curve: Curve) -> Rows:
    """Label and text of what page 1 says about a single device."""
    return [
        [LABELS["sample"], curve.sample or ("" if curve.device else "not named")],
        *([LABELS[name], getattr(curve, name)] for name in ("device", "substrate", "group")),
        ["Module type", curve.module.name if curve.module else ""],
        [LABELS["area"], f"{curve.area:g} {unit_of('area')}" if curve.area else ""],
        [LABELS["operator"], curve.operator],
    ]


def days_measured(curves: Sequence[Curve]) -> str:
    """For curves without times. Corrected ones keep only the day of their measurement."""
    days = sorted(day for curve in curves if (day := day_measured(curve)))
    return " to ".join(dict.fromkeys(map(str, (days[0], days[-1])))) if days else NOT_RECORDED


def add_samples(pages: Pages, curves: Sequence[Curve]) -> None:
    """The datasheets and the notes, given a curve of each device."""
    sheets = dict.fromkeys(curve.module for curve in curves if curve.module)
    rows = [[f"Datasheet {sheet.name}", stated_sentence(sheet)] for sheet in sheets]
    rows += [[f"Notes on {name_of(curve)}", curve.notes] for curve in curves]
    rows = [row for row in rows if row[1]]
    if rows:
        pages.heading("Datasheet and notes")
        pages.table(rows)


def limits_of(outcome: Outcome) -> str:
    """The powers that the nameplate allows."""
    rated = outcome.rated
    if not (rated and rated.nameplate and rated.tolerance):
        return "none stated"
    return " to ".join(format_value("pmp", limit) for limit in power_limits(rated.nameplate, rated.tolerance))


def add_budget(pages: Pages, outcomes: Sequence[Outcome]) -> None:
    """The budget of Pmp, at STC if that is known. Of several results, that of the least certain."""
    is_rated = any(outcome.stc for outcome in outcomes)
    budgets = [
        (found, outcome)
        for outcome in outcomes
        if (found := outcome.stc if is_rated else outcome.measured) and found.budget
    ]
    if not budgets:
        return
    found, outcome = max(budgets, key=lambda pair: pair[0].uncertainty_percent["pmp"])
    where = "as corrected" if outcome.is_corrected else "as measured"
    rows, bars = budget_rows(found), found.budget[:_MOST_BARS]
    chart_height = 50 + 13 * len(bars)
    pages.keep_together(HEADING_ROOM + LEADING * (len(rows) + 3) + chart_height)
    pages.heading(f"Uncertainty budget of Pmp {'at STC' if is_rated else where}")
    if len(budgets) > 1:
        pages.paragraph(f"Of the least certain result: {outcome.label}.")
    pages.table(rows, BUDGET_HEADER)
    draw = partial(figures.draw_budget, budget=bars)
    pages.plots("budget", draw, columns=1, height=chart_height, indent=figures.CAUSE_WIDTH)
    pages.paragraph(improvement_sentence(found))


def stamp_for(curves: Sequence[Curve]) -> str:
    return "SIMULATED DATA" if any(curve.is_simulated for curve in curves) else ""


def provenance(curve: Curve) -> list[str]:
    """A sentence for each way in which the curve is not a plain measurement."""
    bench = curve.setup.get("bench", {})
    remarks = []
    if curve.is_simulated:
        remarks.append(_SIMULATED)
    for name, sensor in bench.get("sensors", {}).items():
        if sensor["kind"] == "fixed":
            remarks.append(f"The {name} was typed in, not measured.")
    if correction := curve.setup.get("correction"):
        remarks.append(f"Not as measured: corrected after IEC 60891, procedure {correction['procedure']}.")
    return [*remarks, *calibration_warnings(curve), *amendment_sentences(curve)]


def typed_conditions(outcomes: Sequence[Outcome]) -> list[str]:
    """A sentence for each condition that a result's fit was given, in place of any that was recorded."""
    settings = [entry.settings for outcome in outcomes for entry in outcome.entries]
    return [
        f"The {name} was typed in for the analysis."
        for name in ("irradiance", "temperature")
        if any(isinstance(one.get(name), int | float) for one in settings)
    ]


def add_instruments(pages: Pages, curves: Sequence[Curve]) -> None:
    """Each distinct instrument of these curves: what it is, and then its calibration."""
    rows = list(dict.fromkeys(tuple(row) for curve in curves for row in instrument_rows(curve)))
    pages.heading("Instruments and calibration")
    if not rows:
        pages.paragraph("Not recorded: the data were not measured by labapp.")
        return
    header = INSTRUMENT_HEADER
    if len({row[0] for row in rows}) < len(rows):  # a role recurs, so it cannot link the two tables
        rows = [(f"{number}. {role}", *rest) for number, (role, *rest) in enumerate(rows, 1)]
    pages.table(
        [[cell.replace(",", ", ") for cell in row[:_USE_COLUMNS]] for row in rows], header[:_USE_COLUMNS]
    )
    pages.table([[row[0], *row[_USE_COLUMNS:]] for row in rows], [header[0], *header[_USE_COLUMNS:]])
    for text in dict.fromkeys(_sweep_sentence(curve.setup) for curve in curves if "sweep" in curve.setup):
        pages.paragraph(text)
    for text in dict.fromkeys(map(_lamp_sentence, filter(None, map(lamp_setting_of, curves)))):
        pages.paragraph(text)


def _lamp_sentence(setting: Mapping[str, Any]) -> str:
    reading = format_value("irradiance", setting["irradiance"])
    return f"The lamp was set on {format_time(setting['time'])}, when the reference cell read {reading}."


def _sweep_sentence(setup: Mapping[str, Any]) -> str:
    sweep = setup["sweep"]
    pace = (
        f"{sweep['scan_rate']:g} V/s" if sweep.get("scan_rate") else f"{sweep['settling_time']:g} s settling"
    )
    leads = setup.get("bench", {}).get("source", {}).get("lead_resistance")
    return (
        f"Swept with {sweep['points']} points and {pace}{f', through {leads:g} Ω of leads' if leads else ''}."
    )
