"""Fits, extractions and comparisons as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fitting.comparison import Comparison
from fitting.comparison.rating import Rating
from fitting.curvefit.result import Fit
from fitting.datasheet import Datasheet
from fitting.extraction import DEFAULT_METHOD, Extraction
from fitting.metrology.budget import Uncertainty
from fitting.models.single_diode import PARAMETER_NAMES
from fitting.sensor_check.judging import SensorCheck
from labapp.cli.budgets import print_budget
from labapp.cli.terminal import print_table, print_wrapped, say
from labapp.core.encodings import printable
from labapp.presentation import diagnostic_tables, rating_tables
from labapp.presentation.comparison import (
    assumptions_sentence,
    expected_sentence,
    losses_sentence,
    method_groups,
    rating_doubt,
)
from labapp.presentation.efficiency import IN_TERMINAL, missing_efficiency
from labapp.presentation.numbers import (
    LABELS,
    counted,
    format_fit_value,
    format_percent,
    format_si,
    format_value,
)
from labapp.presentation.sensor_check import warning_sentences
from labapp.presentation.tables import (
    COMPARISON_HEADER,
    ERROR_HEADER,
    FIT_HEADER,
    RATING_HEADER,
    comparison_rows,
    error_rows,
    fit_rows,
    format_measured,
    loss_rows,
    measured_rows,
    parameter_cells,
    rating_rows,
)
from labapp.presentation.uncertainty import COVERAGE_NOTE, conformity_sentence, format_result

if TYPE_CHECKING:
    from fitting.characterisation import Characterisation
    from fitting.characterisation.diagnostics.result import Diagnostics
    from fitting.characterisation.forms import ConditionModel
    from labapp.analysis.correction import Correction

_MOST_IN_FULL = 3  # more curves than this get a row each
_VALUES_PER_LINE = 5
_ROW_QUANTITIES = ("isc", "voc", "pmp", "ff", "resistance_series", "resistance_shunt", "nNsVth", "rmse")
_SECOND_DIODE_QUANTITIES = ("nNsVth_2", "saturation_current", "saturation_current_2")


def print_fits(fitted: Sequence[tuple[Fit, Uncertainty | None]]) -> None:
    """A few fits in full, or many as a table."""
    fits = [fit for fit, _ in fitted]
    for lack in filter(None, dict.fromkeys(missing_efficiency(fit, IN_TERMINAL) for fit in fits)):
        say(lack)
    if len(fits) <= _MOST_IN_FULL:
        for fit, found in fitted:
            print_fit(fit, found)
        return
    quantities = list(_ROW_QUANTITIES)
    if any(fit.second_diode_p is not None for fit in fits):
        quantities[-1:-1] = _SECOND_DIODE_QUANTITIES  # before the RMSE
    if any(fit.hysteresis_index is not None for fit in fits):
        quantities.append("hysteresis_index")
    rows = []
    for fit, found in fitted:
        values = [format_measured(fit, name, found) for name in quantities]
        other_flags = [flag for flag in fit.flags if flag != fit.status]
        rows.append([fit.title, *values, " ".join([fit.status, *other_flags])])
    print_table(rows, [LABELS["curve"], *(LABELS[name] for name in quantities), "Verdict"])
    if any(found for _, found in fitted):
        say(COVERAGE_NOTE)


def print_fit(fit: Fit, found: Uncertainty | None = None, *, parameters: bool = True) -> None:
    """The verdict and the key points with the uncertainty that was `found`, and the model's `parameters` if wanted."""
    print(printable(f"{fit.title} ({counted(fit.points, 'point')}): {fit.verdict}"))
    for detail in fit.details:
        print(printable(f"  - {detail}"))
    measured = [f"{label} {value}" for label, value in measured_rows(fit, found)]
    for start in range(0, len(measured), _VALUES_PER_LINE):
        print("  " + ", ".join(measured[start : start + _VALUES_PER_LINE]))
    if found:
        print(f"  {COVERAGE_NOTE}")
    if parameters and fit.parameters is not None:
        print()
        print_table(fit_rows(fit), FIT_HEADER, indent=2)
    print()


def summary_line(fit: Fit, found: Uncertainty | None = None) -> str:
    """A fit in one line: its main key points, its conditions and its verdict."""
    known = []
    for name, value in (("pmp", fit.pmp), ("isc", fit.isc), ("voc", fit.voc)):
        if value:
            known.append(f"{LABELS[name]} {format_measured(fit, name, found)}")
    if fit.efficiency is not None and fit.cells is None:  # with no datasheet, this is what it is judged by
        known.append(f"{LABELS['efficiency']} {format_measured(fit, 'efficiency', found)}")
    for name, value in (("irradiance", fit.irradiance), ("temperature", fit.temperature)):
        if value is not None:
            known.append(format_value(name, value))
    if fit.spectral_mismatch:
        known.append(f"with M = {fit.spectral_mismatch:.4f}")
    if fit.temperature is None and fit.implied_temperature is not None:
        known.append(f"{LABELS['implied_temperature']} {format_fit_value(fit, 'implied_temperature')}")
    if fit.hysteresis_index is not None:
        known.append(f"{LABELS['hysteresis_index']} {format_fit_value(fit, 'hysteresis_index')}")
    return f"{fit.title}: {', '.join(known) or 'no key points'}. {fit.message}"


def print_extractions(extractions: Sequence[Extraction]) -> None:
    """A row for each method, and then what the methods have to say."""
    rows = []
    for extraction in extractions:
        worst_miss = max(extraction.datasheet_error_percent.values(), key=abs, default=None)
        rows.append(
            [
                extraction.method,
                "yes" if extraction.converged else "no",
                *parameter_cells(extraction.parameters),
                format_value("ideality", extraction.ideality),
                format_percent(worst_miss),
                format_si(extraction.seconds, "s", digits=2),
            ]
        )
    parameters = [LABELS[name] for name in (*PARAMETER_NAMES, "ideality")]
    print_table(rows, ["Method", "Converged", *parameters, "Worst miss", "Time"])
    _print_messages(extractions)


def print_comparison(comparison: Comparison, sheet: Datasheet, *, errors: bool = False) -> None:
    """The expected curve, the fit and the methods, the STC rating and the losses. `errors` adds every error."""
    print_fit(comparison.fit, comparison.uncertainty, parameters=False)
    print_warnings(comparison.sensors)
    if not (comparison.expected or comparison.extractions):
        if comparison.warnings:
            print(f"  {comparison.message}\n")
        return
    for sentence in (expected_sentence(comparison), assumptions_sentence(comparison.expected)):
        if sentence:
            print_wrapped(sentence)
            print()
    print_table(comparison_rows(comparison, brief=True), COMPARISON_HEADER, indent=2)
    if errors:
        print()
        print_table(error_rows(comparison), ERROR_HEADER, indent=2)
    _print_messages(
        [
            extraction
            for extraction in comparison.extractions
            if not extraction.converged or extraction.method == DEFAULT_METHOD
        ]
    )
    groups = [group for group in method_groups(comparison.extractions) if len(group.predictions) > 1]
    for methods in dict.fromkeys(group.methods for group in groups):
        print_wrapped(f"{methods}: These give the same curve.")
    if comparison.stc:
        print()
        print_table(rating_rows(comparison.stc, sheet), RATING_HEADER, indent=2)
        _print_conformity(comparison, comparison.stc)
    if comparison.losses:
        print("\n  Where the missing watts went at the measured conditions, against the expected curve:")
        print_table(loss_rows(comparison.losses), indent=4)
        print_wrapped(losses_sentence(comparison.losses))
    print()
    if comparison.message:
        print(f"  {comparison.message}\n")


def _print_conformity(comparison: Comparison, rating: Rating) -> None:
    """The results at STC that the nameplate's table lacks, the verdict, and the budget behind it."""
    found = rating.uncertainty
    if found:
        names = [name for name in ("ff", "efficiency") if name in found.values]
        print("  " + ", ".join(f"{LABELS[name]} {format_result(found, name)}" for name in names))
    print_wrapped(conformity_sentence(rating) + rating_doubt(comparison))
    if found:
        print()
        print_budget(found, "at STC")


def print_warnings(found: SensorCheck) -> None:
    """What the curve says against its sensors or its datasheet, with the causes that fit."""
    for sentence in warning_sentences(found):
        print_wrapped(sentence)
        print()


def _print_messages(extractions: Sequence[Extraction]) -> None:
    notes = [
        f"  {extraction.method}: {extraction.message}" for extraction in extractions if extraction.message
    ]
    if notes:
        print()
    for note in dict.fromkeys(notes):  # once each: a method recurs with every translation
        print(note)


def print_corrections(corrections: Sequence["Correction"]) -> None:
    print(printable(" ".join(rating_tables.correction_sentences(corrections))), end="\n\n")
    print_table(rating_tables.correction_rows(corrections), rating_tables.CORRECTION_HEADER)
    first = next(one for one in corrections if one.curve)
    if first.coefficients:
        print()
        print_table(
            rating_tables.coefficient_rows(first.coefficients, first.procedure),
            ["Coefficient", "Value", "From"],
        )
    if len(corrections) == 1 and first.uncertainty:
        print()
        print_budget(first.uncertainty, "as corrected")


def print_characterisation(result: "Characterisation") -> None:
    print_table(rating_tables.characterisation_rows(result))
    for warning in result.warnings:
        print(warning)
    if result.model:
        _print_model(result, result.model)
    if result.diagnostics:
        _print_diagnostics(result.diagnostics)
    elif result.why_no_diagnostics:
        print(f"\n{printable(result.why_no_diagnostics)}")


def _print_diagnostics(found: "Diagnostics") -> None:
    print(f"\n{diagnostic_tables.HEADING}:")
    print_table(diagnostic_tables.summary_rows(found))
    if found.series_resistance:
        print()
        print_table(diagnostic_tables.resistance_rows(found), diagnostic_tables.RESISTANCE_HEADER)
    print()
    for sentence in (*found.warnings, *found.notes):
        print(printable(sentence))


def _print_model(result: "Characterisation", model: "ConditionModel") -> None:
    print()
    print_table(([name, f"{value:.6g}"] for name, value in model.parameters.items()), ["Parameter", "Value"])
    print("\nThe model at the conditions of IEC 61853-1 (* beyond what was measured):")
    header, rows = rating_tables.matrix_table(result)
    print_table(rows, header)
    print()
    print_table(rating_tables.ranking_rows(result), ["Translation", f"RMS error in {LABELS['pmp']}"])
