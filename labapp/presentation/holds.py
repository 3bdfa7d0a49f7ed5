"""Holds and steady states in words, for every face."""

import math

from labapp.analysis.steady_state import LARGEST_GAP, SteadyFlag, SteadyState
from labapp.core.hold import STEPPED, TRACKED, Hold
from labapp.presentation.numbers import format_duration, format_percent, format_si, format_value

METHOD_NAMES = {"tracking": "by tracking", "asymptotic": "by the asymptotic method"}
NOT_SETTLED = "NOT SETTLED"
_LEVEL_NAMES = {"voc": "Hold at Voc", "isc": "Hold at Isc", TRACKED: "Tracking", STEPPED: "Hold near Vmp"}
_UNSETTLED_BECAUSE = {
    "timeout": "Its time ran out",
    "stopped": "It was stopped",
    "error": "An error ended it",
    "unfinished": "It is unfinished",
}
_DOUBTS: dict[str, str] = {
    SteadyFlag.MAXIMUM_OUTSIDE: "The maximum is not among the voltages held, so this is only the best of them.",
    SteadyFlag.LEVELS_SCATTER: "The voltages' powers lie on no smooth curve: the cell or the light changed.",
    SteadyFlag.SOURCE_LIMITED: "The source was at a limit, or did not keep its voltage.",
    SteadyFlag.LAMP_SETTING_STALE: "The lamp's setting was out of date.",
}


def hold_name(hold: Hold) -> str:
    """What was done, such as "Tracking" or "Hold at 0.3 V"."""
    if "method" in hold.settings:
        return f"Steady state {METHOD_NAMES[hold.settings['method']]}"
    return _LEVEL_NAMES.get(hold.at, f"Hold at {hold.at} V")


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
        return f"Steady state {METHOD_NAMES[result.method]}: {point}.{mark}"
    return f"{NOT_SETTLED} {METHOD_NAMES[result.method]}: {point}.{mark}"


def steady_remarks(result: SteadyState) -> list[str]:
    """Sentences on its drift, its flags, and the scans beside it."""
    remarks = [_drift_sentence(result), *(_DOUBTS[flag] for flag in result.flags if flag in _DOUBTS)]
    for gap in result.scans:
        light = " in the same light" if abs(gap.light_factor - 1) > 0.001 else ""
        verdict = (
            f": over {LARGEST_GAP:g} %, so do not quote the scan" if gap.is_large and result.settled else ""
        )
        if gap.is_large and not result.settled:
            verdict = f": over {LARGEST_GAP:g} %"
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


def hold_result(hold: Hold, result: SteadyState | None) -> str:
    """For a table: its steady state, or else its last reading."""
    if result is not None:
        has_gap = SteadyFlag.SCAN_GAP in result.flags
        return steady_value(result) + (f"; a scan is over {LARGEST_GAP:g} % off" if has_gap else "")
    if hold.at == "voc":
        return f"last {format_value('voltage', hold.voltage[-1])}"
    if hold.at == "isc":
        return f"last {format_value('current', hold.current[-1])}"
    return f"last {power_and_efficiency(hold.power[-1], hold.efficiency[-1])}"
