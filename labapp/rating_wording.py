"""How corrections and characterisations are shown to people."""

from collections.abc import Sequence
from statistics import mean, stdev
from typing import TYPE_CHECKING

from fitting.extraction import KEY_POINTS
from labapp.wording import LABELS, Rows, counted, of_fit, percent, quantity, shown

if TYPE_CHECKING:
    from fitting.characterisation import Characterisation
    from fitting.translation.iec60891 import Coefficients
    from labapp.correction import Correction

_CORRECTED = ("isc", "voc", "pmp", "ff")
CORRECTION_HEADER = [
    "Curve",
    "Measured at",
    "",
    "T from Voc",
    *(LABELS[name] for name in _CORRECTED),
    "Flags",
]


def correction_rows(corrections: Sequence["Correction"]) -> Rows:
    return [
        [
            one.measured.name if one.procedure != "3" else one.fit.name,
            *(of_fit(one.measured, name) for name in ("irradiance", "temperature")),
            shown("temperature", one.equivalent_temperature),
            *(of_fit(one.fit, name) for name in _CORRECTED),
            " ".join(flag for flag in one.fit.flags if not flag.startswith("resistance"))
            if one.curve
            else one.fit.message,
        ]
        for one in corrections
    ]


def correction_sentences(corrections: Sequence["Correction"]) -> list[str]:
    """The target and, for three curves or more, their scatter."""
    moved = [one for one in corrections if one.curve is not None]
    target = " and ".join(of_fit(moved[0].fit, name) for name in ("irradiance", "temperature"))
    sentences = [f"Corrected to {target}, after IEC 60891 procedure {moved[0].procedure}."]
    if len(powers := [one.fit.pmp for one in moved if one.fit.pmp]) > 2:
        average = shown("pmp", mean(powers), per_area=moved[0].fit.is_density)
        sentences.append(
            f"Mean Pmp {average}, standard deviation {100 * stdev(powers) / mean(powers):.2f} %."
        )
    return sentences


def coefficient_rows(found: "Coefficients", procedure: str) -> Rows:
    """Label, value and origin of each coefficient that a correction used."""
    values = {
        "alpha": ("α", quantity(found.alpha and found.alpha * found.isc, "A/K", 3)),
        "beta": ("β", quantity(found.beta and found.beta * found.voc, "V/K", 3)),
        "series": ("Rs", quantity(found.series, "Ω", 3)),
        "kappa": ("κ", quantity(found.kappa, "Ω/K", 3)),
        "a": ("a", f"{found.a:.4f}"),
        "b1": ("B1, B2", f"{found.b1:.4f}, {found.b2:.4f}"),
    }
    unused = {"1": ("b1",), "4": ("beta", "b1")}.get(procedure, ())
    return [[*values[name], origin] for name, origin in found.origins.items() if name not in unused]


def characterisation_rows(result: "Characterisation") -> Rows:
    rows = [
        [
            "At STC",
            ", ".join(f"{LABELS[name]} {shown(name, getattr(result.stc, name))}" for name in KEY_POINTS),
        ]
    ]
    if found := result.coefficients:
        slopes = (
            ("Isc", found.alpha_isc, "A/K", found.alpha_percent),
            ("Voc", found.beta_voc, "V/K", found.beta_percent),
            ("Pmp", found.gamma_pmp, "W/K", found.gamma_percent),
        )
        rows += [
            [f"{label} coefficient", f"{share:+.3f} %/K ({quantity(value, unit, 3)})"]
            for label, value, unit, share in slopes
        ]
    return [
        *rows,
        [
            "Model",
            f"{result.model.form}, {result.rms_error_percent:.2f} % RMS in Pmp over "
            f"{counted(len(result.rows), 'measurement')}",
        ],
    ]


def matrix_table(result: "Characterisation") -> tuple[list[str], Rows]:
    """Header and rows of Pmp by irradiance and temperature; * marks an extrapolation."""
    cells = {
        (row.irradiance, row.temperature): shown("pmp", row.pmp) + " *" * row.extrapolated
        for row in result.matrix
    }
    lights, heats = (sorted({condition[axis] for condition in cells}) for axis in (0, 1))
    rows = [
        [f"{light:g} W/m²", *(cells.get((light, heat), "") for heat in heats)] for light in reversed(lights)
    ]
    return ["Pmp", *(f"{heat:g} °C" for heat in heats)], rows


def ranking_rows(result: "Characterisation") -> Rows:
    return [[name, percent(error, signed=False)] for name, error in result.translations.items()]
