"""Rates a module from its fitted curves and from tables of its key points."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fitting.characterisation import Characterisation, characterise
from fitting.characterisation.diagnostics.result import Diagnostics
from fitting.characterisation.observations import FIELDS, Observations
from fitting.characterisation.regression import FEWEST_MEASUREMENTS, too_few_measurements
from fitting.curvefit.result import Fit
from fitting.errors import InputError
from fitting.sensor_check.rear import at_effective_irradiance
from labapp.analysis.diagnostics import DiagnosticCurves
from labapp.analysis.soundness import distrust_sentence, has_trusted_conditions, is_sound, require_one_device
from labapp.core.curve import Curve
from labapp.core.specimen import specimen_of

_ONE_TEMPERATURE = 10.0  # K; curves that span more were measured for a rating


def characterise_measurements(
    tables: Sequence[Observations], fitted: Iterable[tuple[Curve, Fit]], cells: int | None, form: str
) -> Characterisation:
    """Fit one model to the key points in `tables` and to those of the sound curves among `fitted`.

    `fitted` is gone through once, so a large run need not be in memory. See `labapp.characterise` for the rest.
    """
    rows: list[list[object]] = []
    doubted_rows: list[list[object]] = []
    curve_of_each_device = {}
    left_out = 0
    simulated = 0
    no_area = ""
    diagnostic_curves = DiagnosticCurves()
    for curve, fit in fitted:
        diagnostic_curves.add(curve, fit)
        if fit.is_density and not no_area:
            no_area = f"{curve.name} is a current density. Give its area."
        if not is_sound(fit):
            left_out += 1
            continue
        kept_with = rows if has_trusted_conditions(fit) else doubted_rows
        kept_with.append(_key_points(at_effective_irradiance(fit, curve.module)))
        if curve.is_simulated:
            simulated += 1
        curve_of_each_device[curve.module, specimen_of(curve)] = curve
        if not cells:
            cells = fit.cells
    require_one_device(list(curve_of_each_device.values()))
    # Where next to no curve agrees with the datasheet, that may be what is wrong, and a rating is how to mend it.
    uses_doubted = len(rows) + sum(map(len, tables)) < FEWEST_MEASUREMENTS
    measured = len(rows) + len(doubted_rows)
    if uses_doubted:
        rows += doubted_rows

    # Each block has a row for each of FIELDS, and a column for each measurement.
    blocks = [np.array(_key_points(table)) for table in tables]
    blocks.append(np.array(rows).reshape(-1, len(FIELDS)).T)
    seen = Observations(*np.hstack(blocks))
    diagnostics = None
    why_no_diagnostics = ""
    try:
        diagnostics = diagnostic_curves.diagnose(cells)
    except InputError as error:
        why_no_diagnostics = str(error)

    if no_area:
        if diagnostics is None or (len(seen) and np.ptp(seen.temperature) > _ONE_TEMPERATURE):
            raise InputError(no_area)
        return _unrated(diagnostics, cells, no_area)
    if len(seen) < FEWEST_MEASUREMENTS:
        too_few = too_few_measurements(len(seen))
        if diagnostics is None:
            raise InputError(f"{too_few} {why_no_diagnostics}")
        return _unrated(diagnostics, cells, too_few)

    result = characterise(seen, cells, form)
    warnings = list(result.warnings)
    if doubted_rows:
        warnings.insert(0, distrust_sentence(len(doubted_rows), are_used=uses_doubted))
    if left_out:
        subject = "1 curve is" if left_out == 1 else f"{left_out} curves are"
        warnings.append(f"{subject} left out: dark, cut off, unsteady, poorly fitted, or with no conditions.")
    if simulated:
        subject = "1 of its curves is" if simulated == 1 else f"{simulated} of its {measured} curves are"
        warnings.append(f"{subject} SIMULATED, and not from a real device.")
    return replace(
        result, warnings=tuple(warnings), diagnostics=diagnostics, why_no_diagnostics=why_no_diagnostics
    )


def _unrated(diagnostics: Diagnostics, cells: int | None, reason: str) -> Characterisation:
    return Characterisation(
        rows=(),
        model=None,
        rms_error_percent=None,
        stc=None,
        coefficients=None,
        matrix=(),
        translations={},
        cells=cells,
        warnings=(f"There is no rating at STC, temperature coefficient or IEC 61853-1 table. {reason}",),
        diagnostics=diagnostics,
    )


def _key_points(source: Fit | Observations) -> list[object]:
    return [getattr(source, field) for field in FIELDS]
