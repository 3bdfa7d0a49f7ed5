"""Stability in words and tables, for every face."""

import math
from collections.abc import Sequence

from labapp.analysis.stability import WELL_KNOWN, Stability, StabilityFlag
from labapp.presentation import colours
from labapp.presentation.numbers import format_value

NOT_REACHED = "not reached"
NOTHING_TO_SHOW = "No device has power at three or more times. Track it, or repeat its scans."
HEADER = ("Device", "From", "Measured for", "100 % is", "T95", "T80", "At the end", "Remarks")
POWER_AXIS = ("Normalised power", "%")
LEVELS = (95, 80)  # %
_COLOURS = (colours.MEASURED, colours.FIT, *colours.OTHERS)
_UNITS = (("days", 86_400.0, 20), ("h", 3600.0, 2), ("min", 60.0, 2))  # name, seconds, and the fewest to show
_REMARKS: dict[str, tuple[str, str]] = {
    StabilityFlag.LOST: (
        "LOST",
        "The device later gave no power, or was refused. It died, or lost its contact or its light. "
        "It may have passed T95 and T80 since its last reading.",
    ),
    StabilityFlag.UNCERTAIN: (
        "uncertain",
        "The readings fix T80 no better than to 2 %. Read more often, above all at the start.",
    ),
    StabilityFlag.ROSE: (
        "rose",
        "The power rose above 100 %, as under light soaking. From its peak, times are shorter.",
    ),
    StabilityFlag.BURN_IN: (
        "burn-in",
        "The power fell quickly at first. From the end of that, times are longer.",
    ),
    StabilityFlag.WITHIN_BURN_IN: (
        "within burn-in",
        "The readings end before the burn-in does, so 100 % is the power at the start.",
    ),
    StabilityFlag.RECOVERED: ("recovered", "The power came back above a level that it had fallen to."),
    StabilityFlag.IN_A_GAP: (
        "in a gap",
        "A level was passed during a night or a pause, so its time is interpolated.",
    ),
    StabilityFlag.FIRST_LEFT_OUT: (
        "first left out",
        "The first reading stands apart, and is left out. If it is true, the times are wrong.",
    ),
    StabilityFlag.LAST_LEFT_OUT: (
        "last left out",
        "The last reading stands apart, and no other confirms it yet.",
    ),
    StabilityFlag.LIGHT_NOT_LOGGED: (
        "light not logged",
        "No sensor watched the light, so a fading lamp would count too.",
    ),
    StabilityFlag.LIGHT_VARIED: (
        "light varied",
        "The irradiance varied by over 20 %, which is allowed for only roughly.",
    ),
    StabilityFlag.TEMPERATURE_VARIED: (
        "temperature varied",
        "The temperature varied by over 5 K, and no datasheet gives a coefficient to allow for it.",
    ),
    StabilityFlag.NOT_SETTLED: ("NOT SETTLED", "Some of the steady states did not settle."),
}


def time_unit(seconds: float) -> tuple[str, float]:
    """The name and the length [s] of the unit that suits such a time."""
    return next(((name, length) for name, length, fewest in _UNITS if seconds >= fewest * length), ("s", 1.0))


def format_time(seconds: float | None) -> str:
    if seconds is None:
        return NOT_REACHED
    name, length = time_unit(seconds)
    return f"{seconds / length:.4g} {name}"


def level_times(one: Stability) -> list[str]:
    """T95 and T80, with their uncertainties where those matter."""
    texts = []
    for seconds, spread, unconfirmed in (
        (one.t95, one.t95_uncertainty, one.t95_unconfirmed),
        (one.t80, one.t80_uncertainty, one.t80_unconfirmed),
    ):
        if seconds is None and one.lost_at is not None:
            texts.append(f"lost by {format_time(one.lost_at)}")
        elif unconfirmed is not None:
            texts.append(f"perhaps by {format_time(unconfirmed)}")
        elif spread == math.inf:
            texts.append(f"about {format_time(seconds)} or later")
        elif seconds and spread and spread > WELL_KNOWN * seconds:
            name, length = time_unit(seconds)
            texts.append(f"{seconds / length:.3g} ± {float(f'{spread / length:.2g}'):g} {name}")
        else:
            texts.append(format_time(seconds))
    return texts


def series_label(one: Stability) -> str:
    return f"{one.name}, {one.source}"


def series_colour(place: int) -> tuple[str, int]:
    """The colour of the series at this `place`, from 0, and how often that colour has been used before."""
    lap, index = divmod(place, len(_COLOURS))
    return _COLOURS[index], lap


def remarks_of(one: Stability) -> str:
    """Its flags, in a few words."""
    return ", ".join(_REMARKS[flag][0] for flag in one.flags)


def stability_sentence(one: Stability) -> str:
    """Such as "A1, tracking for 10 h: T95 5 h, T80 not reached (burn-in)"."""
    times = ", ".join(f"T{level} {text}" for level, text in zip(LEVELS, level_times(one), strict=True))
    remarks = f" ({remarks_of(one)})" if one.flags else ""
    return f"{series_label(one)} for {format_time(one.duration)}: {times}{remarks}"


def stability_rows(found: Sequence[Stability]) -> list[list[str]]:
    """Under `HEADER`."""
    return [
        [
            f"{one.name} [SIMULATED]" if one.simulated else one.name,
            one.source,
            format_time(one.duration),
            _initial(one),
            *level_times(one),
            f"{100 * one.final:.1f} %{'' if one.lost_at is None else ', then lost'}",
            remarks_of(one),
        ]
        for one in found
    ]


def stability_notes(found: Sequence[Stability]) -> list[str]:
    """What the times are, and what each remark means."""
    notes = [
        "T95 and T80 are when the smoothed power first fell to 95 % and 80 %, counted from the first reading."
    ]
    flags = {flag for one in found for flag in one.flags}
    return notes + [f"{word}: {meaning}" for flag, (word, meaning) in _REMARKS.items() if flag in flags]


def _initial(one: Stability) -> str:
    when = f"after {format_time(one.reference_time)}" if one.reference_time else "at the start"
    peak = " (peak)" if one.reference == "peak" else ""
    light = "" if one.irradiance is None else f", in {one.irradiance:.0f} W/m²"
    return f"{format_value('pmp', one.initial, per_area=one.is_density)} {when}{peak}{light}"
