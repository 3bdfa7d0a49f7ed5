"""Gathers the curves that Rs, the pseudo-curve and the local ideality can rest on."""

import math
from collections import Counter
from dataclasses import replace

from fitting.characterisation.diagnostics import diagnose
from fitting.characterisation.diagnostics.curves import LitCurve, MeasuredCurve
from fitting.characterisation.diagnostics.result import Diagnostics
from fitting.curvefit.points import Points, arrange, valid_readings
from fitting.curvefit.result import MISFIT_FLAGS, Fit, Flag
from fitting.errors import InputError
from labapp.analysis.soundness import require_one_device
from labapp.core.curve import Curve
from labapp.core.specimen import specimen_of

_UNSOUND = frozenset(
    {
        Flag.TOO_FEW_POINTS,
        Flag.NO_SIGNAL,
        Flag.DEAD,
        Flag.NO_DIODE,
        Flag.DARK_UNCONFIRMED,
        Flag.STEPPED,
        Flag.S_SHAPED,
        Flag.NOT_DARK,
        Flag.NOISY,
        Flag.UNSTEADY_TEMPERATURE,
    }
)
_UNSOUND_IF_LIT = frozenset({Flag.CUT_OFF, Flag.UNSTEADY_IRRADIANCE})
_DOUBTS = {
    Flag.FAST_SWEEP: "Some sweeps were fast enough for capacitance to matter, and that would pass for Rs.",
    Flag.HYSTERESIS: "Some curves depend on the sweep's direction, so Rs and pFF may not be the steady state's.",
}
_WORST_MISFIT = 0.03  # RMSE over Isc. One diode need not describe a curve, but beyond this no junction does.
# So that a large run need not be in memory, only so many curves are kept at each kelvin and step of intensity.
_MOST_REPEATS = 20
_INTENSITY_STEP = 0.05  # in ln(Isc)


class DiagnosticCurves:
    """Takes fitted curves one by one, and keeps the sound ones for `diagnose`."""

    def __init__(self) -> None:
        self._lit: list[LitCurve] = []
        self._dark: list[MeasuredCurve] = []
        self._repeats = Counter[tuple[int | None, int | None]]()
        self._devices: dict[object, Curve] = {}
        self._densities: set[bool] = set()
        self._cells: int | None = None
        self._left_out = 0
        self._passed_over = 0
        self._has_simulated = False
        self._flags: set[str] = set()

    def add(self, curve: Curve, fit: Fit) -> None:
        measured = _dark_curve(curve, fit) if fit.status == "dark" else _lit_curve(curve, fit)
        if measured is None:
            self._left_out += 1
            return
        self._devices[curve.module, specimen_of(curve)] = curve
        self._densities.add(fit.is_density)
        self._cells = self._cells or fit.cells
        self._has_simulated |= curve.is_simulated
        self._flags.update(fit.flags)
        kelvin = None if fit.temperature is None else round(fit.temperature)
        step = round(math.log(measured.isc) / _INTENSITY_STEP) if isinstance(measured, LitCurve) else None
        self._repeats[kelvin, step] += 1
        if self._repeats[kelvin, step] > _MOST_REPEATS:
            self._passed_over += 1
        elif isinstance(measured, LitCurve):
            self._lit.append(measured)
        else:
            self._dark.append(measured)

    def diagnose(self, cells: int | None = None) -> Diagnostics:
        """See `labapp.diagnose`."""
        if cells is not None and cells < 0:
            raise InputError(f"The number of cells in series cannot be {cells}.")
        devices = list(self._devices.values())
        require_one_device(devices)
        if len(self._densities) > 1:
            raise InputError("Currents and current densities cannot be compared. Give the area.")
        beta_voc = next((curve.module.beta_voc for curve in devices if curve.module), None)
        unsound = f"Left out as cut off, unsteady, noisy or misshapen: {self._left_out} of the curves."
        try:
            result = diagnose(self._lit, self._dark, cells or self._cells, beta_voc)
        except InputError as error:
            if self._left_out:
                raise InputError(f"{error} {unsound}") from None
            raise
        notes = list(result.notes)
        if self._left_out:
            notes.append(unsound)
        if self._passed_over:
            notes.append(
                f"Passed over, as {_MOST_REPEATS} others share their conditions: {self._passed_over} more."
            )
        if result.series_resistance and Flag.TWO_WIRE in self._flags:
            notes.append("With two-wire sensing, Rs includes the leads.")
        if result.series_resistance and Flag.LEADS_CORRECTED in self._flags:
            notes.append("The stated resistance of the leads is taken out.")
        warnings = [*result.warnings, *(doubt for flag, doubt in _DOUBTS.items() if flag in self._flags)]
        if self._has_simulated:
            warnings.append("These diagnostics rest on SIMULATED curves, and not on a real device.")
        return replace(
            result,
            left_out=self._left_out,
            is_density=True in self._densities,
            notes=tuple(notes),
            warnings=tuple(warnings),
        )


def _points(curve: Curve, fit: Fit) -> Points:
    keep = valid_readings(curve.voltage, curve.current) if fit.used is None else fit.used
    return arrange(*fit.device_points(curve.voltage, curve.current), keep).distinct()


def _dark_curve(curve: Curve, fit: Fit) -> MeasuredCurve | None:
    if fit.parameters is None or _UNSOUND.intersection(fit.flags):
        return None
    points = _points(curve, fit)
    return MeasuredCurve(fit.name or "unnamed", points.voltage, points.current, fit.temperature)


def _lit_curve(curve: Curve, fit: Fit) -> LitCurve | None:
    if fit.status != "ok" or (_UNSOUND | _UNSOUND_IF_LIT).intersection(fit.flags):
        return None
    if not (fit.isc and fit.voc and fit.imp and fit.vmp) or not 0 < fit.imp < fit.isc:
        return None
    if Flag.POOR_FIT in fit.flags and (fit.rmse or 0) > _WORST_MISFIT * fit.isc:
        return None
    points = _points(curve, fit)
    fitted_series = None if MISFIT_FLAGS.intersection(fit.flags) else fit.intervals.get("resistance_series")
    return LitCurve(
        name=fit.name or "unnamed",
        voltage=points.voltage,
        current=points.current,
        temperature=fit.temperature,
        isc=fit.isc,
        voc=fit.voc,
        imp=fit.imp,
        vmp=fit.vmp,
        irradiance=fit.irradiance,
        least_fitted_series=fitted_series[0] if fitted_series else 0.0,
    )
