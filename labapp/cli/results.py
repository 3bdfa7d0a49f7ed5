"""Fits, extractions and comparisons as text."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from fitting.compare import Comparison
from fitting.datasheet import Datasheet
from fitting.diode import PARAMETER_NAMES
from fitting.extraction import DEFAULT_METHOD, Extraction
from fitting.result import Fit
from labapp import rating_wording, wording
from labapp.cli.terminal import print_table
from labapp.text import printable
from labapp.wording import LABELS, shown

if TYPE_CHECKING:
    from fitting.characterisation import Characterisation
    from labapp.correction import Correction

_MOST_IN_FULL = 3  # more curves than this get a row each


def print_fits(fits: Sequence[Fit]) -> None:
    if len(fits) <= _MOST_IN_FULL:
        for fit in fits:
            print_fit(fit)
        return
    fields = ("isc", "voc", "pmp", "ff", *PARAMETER_NAMES[2:], "rmse")
    print_table(
        (
            [
                fit.name,
                *(wording.of_fit(fit, name) for name in fields),
                " ".join([fit.status, *(flag for flag in fit.flags if flag != fit.status)]),
            ]
            for fit in fits
        ),
        ["Curve", *(LABELS[name] for name in fields), "Verdict"],
    )


def print_fit(fit: Fit, *, parameters: bool = True) -> None:
    print(printable(f"{fit.name} ({fit.points} points): {fit.message}"))
    measured = [f"{label} {value}" for label, value in wording.measured_rows(fit)]
    for start in range(0, len(measured), 5):
        print("  " + ", ".join(measured[start : start + 5]))
    if parameters and fit.parameters is not None:
        print()
        print_table(wording.fit_rows(fit), wording.FIT_HEADER, indent=2)
    print()


def summary_line(fit: Fit) -> str:
    known = [
        f"{LABELS[name]} {shown(name, getattr(fit, name))}"
        for name in ("pmp", "isc", "voc")
        if getattr(fit, name)
    ]
    conditions = [
        shown(name, value)
        for name in ("irradiance", "temperature")
        if (value := getattr(fit, name)) is not None
    ]
    return f"{fit.name}: {', '.join(known + conditions) or 'no key points'}. {fit.message}"


def print_extractions(extractions: Sequence[Extraction]) -> None:
    print_table(
        (
            [
                e.method,
                "yes" if e.converged else "no",
                *wording.parameter_cells(e.parameters),
                shown("ideality", e.ideality),
                wording.percent(max(e.datasheet_error_percent.values(), key=abs, default=None)),
                wording.quantity(e.seconds, "s", 2),
            ]
            for e in extractions
        ),
        ["Method", "Converged", *(LABELS[name] for name in PARAMETER_NAMES), "n", "Worst miss", "Time"],
    )
    _print_messages(extractions)


def print_comparison(comparison: Comparison, sheet: Datasheet, *, errors: bool = False) -> None:
    """`errors` adds a table of every error figure."""
    print_fit(comparison.fit, parameters=False)
    if not comparison.extractions:
        return
    print_table(wording.comparison_rows(comparison), wording.COMPARISON_HEADER, indent=2)
    if errors:
        print()
        print_table(wording.error_rows(comparison), wording.ERROR_HEADER, indent=2)
    _print_messages([e for e in comparison.extractions if not e.converged or e.method == DEFAULT_METHOD])
    if comparison.stc:
        print()
        print_table(wording.rating_rows(comparison.stc, sheet), wording.RATING_HEADER, indent=2)
        print(f"  {wording.tolerance_sentence(comparison.stc)}")
    if comparison.losses:
        print(
            f"\n  Where the missing watts went at the measured conditions, against {comparison.losses.basis}:"
        )
        print_table(wording.loss_rows(comparison.losses), indent=4)
        print(textwrap.fill(comparison.losses.caution, 100, initial_indent="  ", subsequent_indent="  "))
    print(f"\n  {comparison.message}\n" if comparison.message else "")


def _print_messages(extractions: Sequence[Extraction]) -> None:
    if notes := dict.fromkeys(f"  {e.method}: {e.message}" for e in extractions if e.message):
        print("", *notes, sep="\n")


def print_corrections(corrections: Sequence["Correction"]) -> None:
    print(" ".join(rating_wording.correction_sentences(corrections)), end="\n\n")
    print_table(rating_wording.correction_rows(corrections), rating_wording.CORRECTION_HEADER)
    first = next(one for one in corrections if one.curve)
    if first.coefficients:
        print()
        print_table(
            rating_wording.coefficient_rows(first.coefficients, first.procedure),
            ["Coefficient", "Value", "From"],
        )


def print_characterisation(result: "Characterisation") -> None:
    print_table(rating_wording.characterisation_rows(result))
    print(*result.warnings, "", sep="\n")
    print_table(
        ([name, f"{value:.6g}"] for name, value in result.model.parameters.items()), ["Parameter", "Value"]
    )
    print("\nThe model at the conditions of IEC 61853-1 (* beyond what was measured):")
    header, rows = rating_wording.matrix_table(result)
    print_table(rows, header)
    print()
    print_table(rating_wording.ranking_rows(result), ["Translation", "RMS error in Pmp"])
