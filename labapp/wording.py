"""How numbers and results are shown to people, the same in the terminal, the window and reports."""

import math
from collections.abc import Mapping
from typing import Any

from fitting.compare import Comparison
from fitting.datasheet import Datasheet
from fitting.diode import PARAMETER_NAMES, DiodeParameters
from fitting.explain import Losses, Rating
from fitting.extraction import KEY_POINTS
from fitting.result import Fit

UNKNOWN = "–"
LABELS = {
    "isc": "Isc",
    "voc": "Voc",
    "imp": "Imp",
    "vmp": "Vmp",
    "pmp": "Pmp",
    "ff": "FF",
    "photocurrent": "IL",
    "saturation_current": "I0",
    "resistance_series": "Rs",
    "resistance_shunt": "Rsh",
    "nNsVth": "nNsVth",
    "ideality": "n",
    "rmse": "RMSE",
    "irradiance": "Irradiance",
    "temperature": "Temperature",
}
UNITS = {
    **dict.fromkeys(("isc", "imp", "photocurrent", "saturation_current", "rmse", "mae"), "A"),
    **dict.fromkeys(("voc", "vmp", "nNsVth"), "V"),
    **dict.fromkeys(("resistance_series", "resistance_shunt"), "Ω"),
    "pmp": "W",
}
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
Rows = list[list[str]]


def quantity(value: float | None, unit: str, digits: int = 4) -> str:
    """`value` to `digits` significant figures, with an SI prefix."""
    if value is None or math.isnan(value):
        return UNKNOWN
    if math.isinf(value) or value == 0:
        return f"{'∞' if value > 0 else '-∞' if value else '0'} {unit}".strip()
    rounded = float(f"{value:.{digits - 1}e}")
    decade = math.floor(math.log10(abs(rounded)))
    step = 3 * (decade // 3) if unit else 0
    if step not in _PREFIXES:
        return f"{value:.{digits - 1}e} {unit}"
    return f"{rounded / 10.0**step:.{max(digits - 1 - decade + step, 0)}f} {_PREFIXES[step]}{unit}".strip()


def percent(value: float | None, *, signed: bool = True) -> str:
    if value is None or math.isnan(value):
        return UNKNOWN
    return f"{round(value, 2) + 0.0:{'+' if signed else ''}.2f} %"


def unit_of(name: str, per_area: bool = False) -> str:
    unit = UNITS.get(name, "")
    return {"A": "A/cm²", "W": "W/cm²", "Ω": "Ω·cm²"}.get(unit, unit) if per_area else unit


def of_fit(fit: Fit, name: str) -> str:
    """A key point, condition or parameter of a fit, with its unit."""
    value = getattr(fit.parameters, name, None) if name in PARAMETER_NAMES else getattr(fit, name)
    return shown(name, value, per_area=fit.is_density)


def shown(name: str, value: float | None, digits: int = 4, *, per_area: bool = False) -> str:
    """A result's field, by its name, with its unit."""
    if value is None or math.isnan(value):
        return UNKNOWN
    if name == "irradiance":
        return f"{value:.1f} W/m²"
    if name == "temperature":
        return f"{value:.1f} °C"
    if name in ("ff", "efficiency"):
        return percent(100 * value, signed=False)
    return quantity(
        value, unit_of(name, per_area), 3 if name in ("rmse", "mae", "saturation_current") else digits
    )


def parameter_cells(parameters: DiodeParameters | None) -> list[str]:
    return [shown(name, getattr(parameters, name, None)) for name in PARAMETER_NAMES]


def parameter_rows(fit: Fit) -> Rows:
    """Label, value and 95 % interval of each parameter and of the model's Pmp, to the digits that matter."""
    if fit.parameters is None:
        return []
    values = vars(fit.parameters) | ({"pmp": fit.model.pmp} if fit.model else {})
    rows = []
    for name, value in values.items():
        low, high = fit.intervals.get(name, (value, value))
        digits, unit = 3, unit_of(name, fit.is_density)
        if 0 < high - low < math.inf and 0 < value < math.inf:
            digits = min(
                max(math.floor(math.log10(value)) - math.floor(math.log10((high - low) / 2)) + 2, 2), 7
            )
        ends = [quantity(end, unit, digits) for end in (low, high)]
        if low == high:
            interval = "held" if name != "pmp" else UNKNOWN
        elif math.isinf(high):
            interval = f"over {ends[0]}"
        else:
            interval = f"under {ends[1]}" if low == 0 else f"{ends[0]} to {ends[1]}"
        rows.append(
            ["Pmp (model)" if name == "pmp" else LABELS[name], quantity(value, unit, digits), interval]
        )
    return rows


FIT_HEADER = ["Parameter", "Value", "95 % interval"]


def fit_rows(fit: Fit) -> Rows:
    """`parameter_rows`, then the ideality and the RMSE."""
    errors = {"RMSE": fit.rmse, "RMSE (implicit)": fit.rmse_implicit}
    rows = [["n", shown("ideality", fit.ideality), ""]] * (fit.ideality is not None)
    rows += [
        [label, quantity(value, unit_of("rmse", fit.is_density), 5), ""]
        for label, value in errors.items()
        if value is not None
    ]
    return parameter_rows(fit) + rows


def settings_sentence(settings: Mapping[str, Any]) -> str:
    parts = {"leave_out": f"{sum(settings.get('leave_out', ()))} points left out by hand"}
    return "; ".join(
        parts.get(name) or f"{name.replace('_', ' ')} {value}" for name, value in settings.items()
    )


def step_sentence(keys: Mapping[str, Any]) -> str:
    """The settings of a plan's step."""
    times = ("every", "duration", "interval", "steady_for", "timeout")
    return ", ".join(
        f"{name.replace('_', ' ')} {duration(value) if name in times and value is not None else value}"
        for name, value in keys.items()
    )


def name_and_unit(name: str, per_area: bool = False) -> tuple[str, str]:
    special = {"time": "UTC", "ff": "%", "irradiance": "W/m²", "temperature": "°C"}
    return LABELS.get(name, name.capitalize()), special.get(name) or unit_of(name, per_area)


def axis_label(name: str, per_area: bool = False) -> str:
    label, unit = name_and_unit(name, per_area)
    return f"{label} ({unit})" if unit else label


def measured_rows(fit: Fit) -> Rows:
    """Label and value of each key point and condition that is known."""
    rows = [
        [
            LABELS[name],
            of_fit(fit, name) + (" (extrapolated)" if f"{name}_extrapolated" in fit.flags else ""),
        ]
        for name in ("isc", "voc", "imp", "vmp", "pmp", "ff", "irradiance", "temperature")
        if getattr(fit, name) is not None
    ]
    if fit.jsc is not None and not fit.is_density:
        rows.append(["Jsc", quantity(fit.jsc, "A/cm²")])
    if fit.efficiency is not None:
        rows.append(["Efficiency", shown("efficiency", fit.efficiency)])
    return rows


COMPARISON_HEADER = ["Parameters from", *(LABELS[name] for name in PARAMETER_NAMES), "n", "RMSE", "Pmp error"]


def comparison_rows(comparison: Comparison) -> Rows:
    """The fit, then each extraction, under `COMPARISON_HEADER`."""
    fit = comparison.fit
    own_error = 100 * (fit.model.pmp / fit.pmp - 1) if fit.model and fit.pmp else None
    lines = [("fit", fit.parameters, fit.ideality, fit.rmse, own_error)] + [
        (
            e.label + ("" if e.converged else " (unconverged)" if e.parameters else " (failed)"),
            e.parameters,
            e.ideality,
            e.rmse,
            e.pmp_error_percent,
        )
        for e in comparison.extractions
    ]
    return [
        [
            label,
            *parameter_cells(parameters),
            shown("ideality", ideality),
            shown("rmse", rmse),
            percent(error),
        ]
        for label, parameters, ideality, rmse, error in lines
    ]


ERROR_HEADER = ["Parameters from", "NRMSE", "MAE", *(f"{LABELS[name]} error" for name in KEY_POINTS), "Time"]


def error_rows(comparison: Comparison) -> Rows:
    """Each extraction under `ERROR_HEADER`."""
    return [
        [
            e.label,
            percent(e.nrmse_percent, signed=False),
            shown("mae", e.mae),
            *(percent(getattr(e, f"{name}_error_percent")) for name in KEY_POINTS),
            quantity(e.seconds, "s", 2),
        ]
        for e in comparison.extractions
    ]


RATING_HEADER = ["At STC", "Fit", "Datasheet", "Difference"]


def rating_rows(rating: Rating, sheet: Datasheet) -> Rows:
    rows = []
    for name in KEY_POINTS:
        fitted, stated = (
            getattr(rating.points, name),
            rating.nameplate if name == "pmp" else getattr(sheet, name),
        )
        rows.append(
            [LABELS[name], shown(name, fitted), shown(name, stated), percent(100 * (fitted / stated - 1))]
        )
    return rows


def tolerance_sentence(rating: Rating) -> str:
    if rating.tolerance is None:
        return "The datasheet states no power tolerance."
    low, high = rating.tolerance
    place = "within" if rating.within_tolerance else "below" if rating.deviation_percent < low else "above"
    return f"Pmp is {place} the nameplate's tolerance of {low:+.3g} to {high:+.3g} %, measurement uncertainty aside."


CAUSES = {
    "photocurrent": "Photocurrent",
    "diode": "Diode",
    "resistance_series": "Series resistance",
    "resistance_shunt": "Shunt resistance",
}


def loss_rows(losses: Losses) -> Rows:
    """Each cause and its share of the missing power, then their sum, all to the same decimal place."""
    watts = {CAUSES[cause]: share for cause, share in losses.shares.items()} | {"Total": losses.gap}
    decade = math.floor(math.log10(max(*map(abs, watts.values()), 1e-15)))
    step = min(3 * (decade // 3), 9)
    places = max(2 - decade + step, 0)
    return [
        [label, f"{round(share / 10.0**step, places) + 0.0:.{places}f} {_PREFIXES[step]}W"]
        for label, share in watts.items()
    ]


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def forecast_sentence(curves: int, seconds: float) -> str:
    return f"It takes {counted(curves, 'curve')} in about {duration(seconds)}."
