"""Holds and steady states in words, for every face."""

import math
from collections.abc import Callable, Sequence

from labapp.analysis.hold_list import ListedHold
from labapp.analysis.steady_state import LARGEST_GAP, SteadyFlag, SteadyState
from labapp.core.hold import STEPPED, TRACKED, Hold
from labapp.presentation.numbers import LABELS, format_duration, format_percent, format_si, format_value

METHOD_NAMES = {"tracking": "by tracking", "asymptotic": "by the asymptotic method"}
NOT_SETTLED = "NOT SETTLED"
_LEVEL_NAMES = {"voc": "Hold at Voc", "isc": "Hold at Isc", TRACKED: "Tracking", STEPPED: "Hold near Vmp"}
_UNSETTLED_BECAUSE = {
    "timeout": "Its time ran out",
    "stopped": "It was stopped",
    "error": "An error ended it",
    "unfinished": "It is unfinished",
}
_BRIEFLY: dict[str, str] = {
    SteadyFlag.MAXIMUM_OUTSIDE: "maximum not found",
    SteadyFlag.LEVELS_SCATTER: "scattered",
    SteadyFlag.SOURCE_LIMITED: "source at a limit",
    SteadyFlag.LAMP_SETTING_STALE: "lamp setting out of date",
    SteadyFlag.SCAN_GAP: f"a scan is over {LARGEST_GAP:g} % off",
}
_DOUBTS: dict[str, str] = {
    SteadyFlag.MAXIMUM_OUTSIDE: "The maximum is not among the voltages held, so this is only the best of them.",
    SteadyFlag.LEVELS_SCATTER: "The voltages' powers lie on no smooth curve: the cell or the light changed.",
    SteadyFlag.SOURCE_LIMITED: "The source was at a limit, or did not keep its voltage.",
    SteadyFlag.LAMP_SETTING_STALE: "The lamp's setting was out of date.",
    SteadyFlag.IRRADIANCE_STATED: "The irradiance is as stated, and was not measured.",
}


def hold_name(at: str, method: str = "") -> str:
    """What was done, such as "Tracking" or "Hold at 0.3 V". `method` is that of a steady state."""
    return f"Steady state {METHOD_NAMES[method]}" if method else _LEVEL_NAMES.get(at, f"Hold at {at} V")


def of_whom(measured: Hold | ListedHold | SteadyState) -> str:
    """Such as "A1: ", to begin a line with; "" if it names neither a device nor a sample."""
    name = measured.device or measured.sample
    return f"{name}: " if name else ""


def power_and_efficiency(power: float, efficiency: float | None) -> str:
    """Such as "3.204 mW (20.03 %)"."""
    if efficiency is None or math.isnan(efficiency):
        return format_value("pmp", power)
    return f"{format_value('pmp', power)} ({format_value('efficiency', efficiency)})"


def steady_value(result: SteadyState) -> str:
    """Its power and efficiency, with the mark of one that did not settle."""
    value = power_and_efficiency(result.pmp, result.efficiency)
    return value if result.settled else f"{value}, {NOT_SETTLED}"


def steady_headline(result: SteadyState) -> str:
    """One sentence with the result."""
    value = power_and_efficiency(result.pmp, result.efficiency)
    point = f"{value} at {format_value('vmp', result.vmp)} after {format_duration(result.duration)}"
    mark = " [SIMULATED]" if result.simulated else ""
    if result.settled:
        return f"{of_whom(result)}Steady state {METHOD_NAMES[result.method]}: {point}.{mark}"
    return f"{of_whom(result)}{NOT_SETTLED} {METHOD_NAMES[result.method]}: {point}.{mark}"


def steady_remarks(result: SteadyState) -> list[str]:
    """Sentences on its drift, its flags, and the scans beside it."""
    remarks = [_drift_sentence(result), *(_DOUBTS[flag] for flag in result.flags if flag in _DOUBTS)]
    for gap in result.scans:
        light = " in the same light" if abs(gap.light_factor - 1) > 0.001 else ""
        verdict = f": a gap of over {LARGEST_GAP:g} %" if gap.is_large else ""
        remarks.append(
            f"The {gap.direction} scan (curve {gap.curve}) gave {format_value('pmp', gap.pmp)}, "
            f"{format_percent(gap.gap_percent)} from this{light}{verdict}."
        )
    if not result.scans:
        remarks.append(
            "The run has no scan of this device within an hour and in like light, to set beside it."
        )
    return remarks


def _drift_sentence(result: SteadyState) -> str:
    drift = "there are too few readings to tell the drift"
    if not math.isnan(result.drift):
        drift = (
            f"the drift is {format_si(result.drift, '', 2)} ± {format_si(result.drift_margin, '', 2)} %/min, "
            f"against a limit of {result.drift_limit:g}"
        )
    if result.outcome in _UNSETTLED_BECAUSE:
        return f"{_UNSETTLED_BECAUSE[result.outcome]}, and {drift}."
    return f"{drift[0].upper()}{drift[1:]}."


def hold_result(hold: ListedHold) -> str:
    """Its steady state, or else its last reading."""
    if result := hold.steady_state:
        notes = [note for flag, note in _BRIEFLY.items() if flag in result.flags]
        return "; ".join([steady_value(result), *notes])
    if hold.at == "voc":
        return f"last {format_value('voltage', hold.voltage)}"
    if hold.at == "isc":
        return f"last {format_value('current', hold.current)}"
    return (
        f"last {power_and_efficiency(hold.power, hold.efficiency)} at {format_value('voltage', hold.voltage)}"
    )


def hold_headline(hold: ListedHold) -> str:
    """One sentence on how it went."""
    if hold.steady_state:
        return steady_headline(hold.steady_state)
    ending = "" if hold.outcome in ("complete", "unknown") else f" ({hold.outcome})"
    what = f"{hold_name(hold.at, hold.method)} for {format_duration(hold.duration)}{ending}"
    return f"{of_whom(hold)}{what}: {hold_result(hold)}.{' [SIMULATED]' if hold.simulated else ''}"


def hold_table(
    holds: Sequence[ListedHold], time_text: Callable[[float], str]
) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each hold. Names that none of them has get no column."""
    names = [name for name in ("device", "group", "sample") if any(getattr(hold, name) for hold in holds)]
    header = ["Hold", *(LABELS[name] for name in names), "What", "Time", "Lasted", "Outcome", "Result"]
    rows = [
        [
            str(hold.number),
            *(getattr(hold, name) for name in names),
            hold_name(hold.at, hold.method) + (" [SIMULATED]" if hold.simulated else ""),
            time_text(hold.time),
            format_duration(hold.duration),
            hold.outcome,
            hold_result(hold),
        ]
        for hold in holds
    ]
    return header, rows
