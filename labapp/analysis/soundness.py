"""Which curves a correction or a rating may rest on."""

from collections.abc import Sequence

from fitting.curvefit.flags import MISMATCH_FLAGS
from fitting.curvefit.result import MISFIT_FLAGS, Fit, Flag
from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.core.specimen import Specimen, names_of, specimen_of


def can_be_moved(fit: Fit) -> bool:
    """Whether it has the key points and the conditions that a correction starts from."""
    known = (fit.isc, fit.voc, fit.pmp, fit.temperature, fit.model)
    return fit.status == "ok" and None not in known and (fit.irradiance or 0) > 0


def is_sound(fit: Fit) -> bool:
    """Whether it may serve to find coefficients or a model."""
    doubts = MISFIT_FLAGS | {Flag.NOISY, Flag.UNSTEADY_TEMPERATURE, Flag.PARTIAL_CONDITIONS}
    drifted = Flag.UNSTEADY_IRRADIANCE in fit.flags and Flag.DRIFT_CORRECTED not in fit.flags
    return can_be_moved(fit) and not drifted and not doubts.intersection(fit.flags)


def has_trusted_conditions(fit: Fit) -> bool:
    """Whether its conditions were measured, and nothing in the curve speaks against them."""
    return MISMATCH_FLAGS.isdisjoint(fit.flags) and Flag.TEMPERATURE_FROM_VOC not in fit.flags


def distrust_sentence(count: int, *, are_used: bool) -> str:
    """On curves without `has_trusted_conditions`."""
    curves = "1 curve" if count == 1 else f"{count} curves"
    doubt = "whose Isc or Voc disagrees with the sensors or the datasheet, or whose temperature is from Voc"
    if are_used:
        return f"Do not rely on these values before checking the sensors and the module: they rest on {curves} {doubt}."
    return f"Left out: {curves} {doubt}."


def require_one_device(curves: Sequence[Curve]) -> None:
    """Raise `InputError` if the curves name more than one device, module or sample."""
    modules = {curve.module.name for curve in curves if curve.module}
    measured_here = [curve for curve in curves if "import" not in curve.setup]  # files name samples loosely
    samples = {curve.sample for curve in measured_here if curve.sample}
    devices = dict.fromkeys(_as_named(curve) for curve in curves if curve.device)
    names = max(modules, samples, set(names_of(list(devices))), key=len)
    if len(names) > 1:
        raise InputError(
            f"The curves are of several devices ({', '.join(sorted(names)[:4])}). Choose one's, with "
            "--only or --curves, or in Browse."
        )


def _as_named(curve: Curve) -> Specimen:
    """One device may be in several files, each at other conditions, so a substrate named after its file is none."""
    specimen = specimen_of(curve)
    return Specimen(specimen.device, "" if specimen.file else specimen.substrate, specimen.group)
