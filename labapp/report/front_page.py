"""Page 1, which answers the customer. What does not fit is named there, and follows on page 2."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fitting.metrology.mean import Mean
from labapp.presentation import colours
from labapp.presentation.comparison import rating_doubt
from labapp.presentation.numbers import LABELS, UNKNOWN, format_value
from labapp.presentation.tables import Rows, measured_rows
from labapp.presentation.uncertainty import (
    CONFORMITY_RULE,
    COVERAGE_NOTE,
    RESULT_HEADER,
    conformity_sentence,
    format_relative,
    format_result,
    result_rows,
)
from labapp.report.letterhead import Letterhead
from labapp.report.outcomes import Outcome
from labapp.report.pages import (
    GREY,
    HEADING_ROOM,
    LEADING,
    SIGNATURE_ROOM,
    TEXT_WIDTH,
    Drawing,
    Pages,
    paragraph_height,
)
from labapp.report.typesetting import with_names_shortened

_STC_NOTE = "STC is 1000 W/m² and 25 °C."
_SCOPE_NOTE = "The results apply only to the samples named."
_SMALL = 7.5  # points, for the notes
_TALLEST_PLOT, _LOWEST_PLOT, _SQUEEZED_PLOT = 230.0, 130.0, 90.0
_LEAST_WARNING_ROOM = 60.0
_ROOM_AFTER_ROWS = 390.0  # for the conformity, the plot, some warnings and the signature


@dataclass(frozen=True)
class Front:
    """What page 1 says.

    Attributes
    ----------
    sample, conditions
        Rows of label and text.
    plot
        The name of the row of plots, and what draws it.
    plot_columns
        How many plots that row has.
    warnings
        Gravest first.
    has_nameplates
        False for research cells, whose conformity is no question.
    """

    letterhead: Letterhead
    sample: Rows
    conditions: Rows
    outcomes: Sequence[Outcome]
    plot: tuple[str, Drawing]
    warnings: Sequence[str]
    has_nameplates: bool = True
    plot_columns: int = 2


def add_front_page(pages: Pages, front: Front) -> None:
    head = front.letterhead
    pages.letterhead(head.issuer.laboratory, head.issuer.address, head.picture)
    order = [["Report number", head.report_number], ["Customer", head.customer]]
    pages.facts(
        [row for row in (*order, *front.sample) if row[1]], [row for row in front.conditions if row[1]]
    )
    is_table_cut = False
    if len(front.outcomes) == 1:
        _add_result(pages, front.outcomes[0])
        _add_conformity(pages, front.outcomes[0])
    else:
        is_table_cut = _add_rows(pages, front.outcomes, has_nameplates=front.has_nameplates)
    further = _add_plot_and_warnings(pages, front)
    pages.signature(head.issuer.signatory)

    if further:
        pages.heading("Warnings and remarks, continued")
    for text in further:
        pages.paragraph(text)
    if is_table_cut:
        pages.heading("All results")
        header, rows = _outcome_table(front.outcomes)
        pages.table(rows, header)
    if pages.cut_short:
        pages.heading("In full, where page 1 is too narrow")
        pages.table(pages.cut_short)


def _add_result(pages: Pages, outcome: Outcome) -> None:
    fit = outcome.entries[-1].fit
    measured, stc = outcome.measured, outcome.stc
    pages.heading("Result")
    if measured is None and stc is None:
        if fit.status == "dark":
            pages.paragraph("No power is stated, as the curve is a dark one.", weight="bold")
        elif fit.pmp and len(outcome.entries) == 1 and outcome.is_corrected:
            pages.paragraph("The uncertainty of these corrected values is unknown.", weight="bold")
            pages.paragraph(", ".join(" ".join(row) for row in measured_rows(fit)[:6]))
        else:
            pages.paragraph("No result: the readings give no power that can be stated.", weight="bold")
        if outcome.basis:
            pages.paragraph(outcome.basis)
        return

    where = "as corrected" if outcome.is_corrected else "as measured"
    header = [RESULT_HEADER[0], where.capitalize(), *RESULT_HEADER[2:]]
    rows = result_rows(measured, stc, per_area=outcome.is_density)
    names = {
        label: name for name, label in LABELS.items() if name in ("pmp", "isc", "voc", "ff", "efficiency")
    }
    shown = [0, *((1, 2) if measured else ()), *((3, 4) if stc else ())]
    mean = next((one for one in (measured, stc) if isinstance(one, Mean)), None)
    if mean:
        header.append("Spread")
        shown.append(5)
        rows = [[*row, format_relative(mean.spread_percent.get(names[row[0]]))] for row in rows]
    for row in rows:
        if f"{names[row[0]]}_extrapolated" in fit.flags:
            row[0] += " (extrapolated)"
    found, at = (stc, "at STC") if stc else (measured, where)
    if found and "pmp" in found.values:
        power = format_result(found, "pmp", per_area=outcome.is_density)
        pages.paragraph(f"Pmp {power} {at}", weight="bold", size=12)
    if outcome.basis:
        pages.paragraph(outcome.basis)
    pages.table([[row[column] for column in shown] for row in rows], [header[column] for column in shown])
    spread = f"The spread is the sweeps' standard deviation {where if measured else at}." if mean else ""
    notes = [COVERAGE_NOTE, spread, _STC_NOTE if stc else "", _SCOPE_NOTE]
    pages.paragraph(" ".join(filter(None, notes)), GREY, size=_SMALL)


def _add_conformity(pages: Pages, outcome: Outcome) -> None:
    pages.heading("Conformity with the nameplate")
    if outcome.rated is None:
        has_power = outcome.measured is not None and "pmp" in outcome.measured.values
        reason = outcome.comparison.message if has_power else ""
        pages.paragraph(f"Not judged. {reason or 'There is no power at STC.'}")
        return
    ink = colours.FIT if outcome.rated.conformity == "fail" else "black"
    pages.paragraph(conformity_sentence(outcome.rated) + rating_doubt(outcome.comparison), ink, "bold")
    if outcome.rated.conformity:
        pages.paragraph(f"The rule. {CONFORMITY_RULE}", GREY, size=_SMALL)


def _verdict(outcome: Outcome) -> str:
    return (outcome.rated and outcome.rated.conformity) or "not judged"


def _outcome_table(outcomes: Sequence[Outcome]) -> tuple[list[str], Rows]:
    """A row for each: its power and conformity if any is rated, and else its key points."""
    is_rated = any(outcome.rated for outcome in outcomes)
    has_efficiency = any(one.measured and "efficiency" in one.measured.values for one in outcomes)
    others = [] if is_rated else ["ff", "efficiency" if has_efficiency else "voc"]
    header = ["", "Sample", "Sweeps", "Pmp", *(LABELS[name] for name in others)]
    if is_rated:
        header[-1:] = ["Pmp measured", "Pmp at STC", "Nameplate", "Conformity"]
    rows = []
    for number, outcome in enumerate(outcomes, 1):
        row = [str(number), outcome.label, f"{len(outcome.entries)}"]
        row += [
            format_result(outcome.measured, name, per_area=outcome.is_density) for name in ("pmp", *others)
        ]
        if is_rated:
            rated = outcome.rated
            power = format_result(outcome.stc, "pmp") + (
                " *" if rated and rating_doubt(outcome.comparison) else ""
            )
            row += [power, format_value("pmp", rated.nameplate) if rated else UNKNOWN, _verdict(outcome)]
        rows.append(row)
    return header, with_names_shortened(rows, header, header.index("Sample"), TEXT_WIDTH)


def _add_rows(pages: Pages, outcomes: Sequence[Outcome], *, has_nameplates: bool) -> bool:
    """The results of several devices or directions, and their conformity. True if some did not fit."""
    header, rows = _outcome_table(outcomes)
    most = max(int((pages.room - _ROOM_AFTER_ROWS) / LEADING) - 5, 2)
    pages.heading("Results")
    pages.table(rows[:most], header)
    if len(rows) > most:
        pages.paragraph(f"These are the first {most} of {len(rows):,} results. The next pages have them all.")
    notes = ["A row of several sweeps is their mean.", COVERAGE_NOTE, _STC_NOTE, _SCOPE_NOTE]
    if any(outcome.rated and rating_doubt(outcome.comparison) for outcome in outcomes):
        notes.insert(0, "* Rests on conditions that are in doubt: see the warnings.")
    pages.paragraph(" ".join(notes), GREY, size=_SMALL)
    if not has_nameplates:
        return len(rows) > most

    pages.heading("Conformity with the nameplate")
    tally = Counter(map(_verdict, outcomes))
    counts = [f"{word.capitalize()}: {count:,} of {len(outcomes):,}." for word, count in tally.items()]
    pages.paragraph(" ".join(counts), weight="bold")
    if tally["not judged"]:
        pages.paragraph("A verdict needs a power at STC, and a datasheet that states a tolerance.")
    if tally["not judged"] < len(outcomes):
        pages.paragraph(f"The rule. {CONFORMITY_RULE}", GREY, size=_SMALL)
    return len(rows) > most


def _add_plot_and_warnings(pages: Pages, front: Front) -> list[str]:
    """The plot shrinks to make room for the warnings. Returns those that still do not fit."""
    warnings = list(dict.fromkeys(filter(None, front.warnings))) or ["None."]
    heights = [paragraph_height(text) for text in warnings]
    room = pages.room - SIGNATURE_ROOM - HEADING_ROOM
    lowest = max(min(_LOWEST_PLOT, room - _LEAST_WARNING_ROOM), _SQUEEZED_PLOT)
    height = min(max(room - sum(heights), lowest), _TALLEST_PLOT)
    pages.plots(*front.plot, columns=front.plot_columns, height=height)
    room -= height

    count = len(warnings)
    if sum(heights) > room + 1:
        while count and sum(heights[:count]) > room - LEADING:
            count -= 1
    pages.heading("Warnings and remarks")
    for text in warnings[:count]:
        pages.paragraph(text)
    if count < len(warnings):
        pages.paragraph(f"Continued on page 2, with {len(warnings) - count:,} more.", weight="bold")
    return warnings[count:]
