"""A batch's progress in words."""

from fitting.curvefit.result import Fit, has_warning
from labapp.core.curve import Curve
from labapp.presentation.numbers import UNKNOWN, format_fit_value


def scan_figures(fit: Fit) -> list[str]:
    """Efficiency, Voc, Jsc and FF. Where the area or the light is unknown, Pmp and Isc stand in."""
    power = (
        f"Pmp {format_fit_value(fit, 'pmp')}"
        if fit.efficiency is None
        else format_fit_value(fit, "efficiency")
    )
    current = "isc" if fit.jsc is None else "jsc"
    return [
        power,
        f"Voc {format_fit_value(fit, 'voc')}",
        f"{current.capitalize()} {format_fit_value(fit, current)}",
        f"FF {UNKNOWN if fit.ff is None else f'{100 * fit.ff:.1f} %'}",
    ]


def doubt_about(fit: Fit) -> str:
    """The verdict, if there is any doubt about the curve."""
    return fit.verdict if fit.status == "failed" or has_warning(fit.flags) else ""


class ScanLines:
    """A line for each scan of a batch. A doubt is worded the first time that it comes, and then only named."""

    def __init__(self) -> None:
        self._worded: set[str] = set()

    def line(self, curve: Curve, fit: Fit) -> str:
        start = f"{curve.number or '':>3}  {curve.device:<6} {curve.group:<8} {curve.direction:<7}"
        figures = "dark" if curve.dark else "  ".join(scan_figures(fit))
        remark = doubt_about(fit)
        gravest = next((flag for flag in fit.flags if has_warning([flag])), "")
        if gravest in self._worded:
            remark = f"({gravest.replace('_', ' ')})"
        elif gravest:
            self._worded.add(gravest)
        return "  ".join(filter(None, (start, figures, "[SIMULATED]" if fit.simulated else "", remark)))
