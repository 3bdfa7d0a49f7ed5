"""The mean of repeated sweeps of one device, as measured and at STC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from fitting.comparison.rating import Rating
from fitting.curvefit.flags import in_order
from fitting.curvefit.result import Fit, Flag
from fitting.errors import InputError
from fitting.metrology.budget import Uncertainty
from fitting.metrology.conformity import Conformity, judge
from fitting.metrology.mean import Mean, mean_of
from labapp.analysis.comparison import compare
from labapp.analysis.fit import analyse
from labapp.analysis.soundness import has_trusted_conditions, require_one_device
from labapp.analysis.uncertainty import uncertainty
from labapp.core.curve import Curve
from labapp.settings.library import ModuleLike, load_module

_SAME_LIGHT = 1.1  # the highest irradiance over the lowest
_SAME_TEMPERATURE = 5.0  # K


@dataclass(frozen=True)
class Repeats:
    """What repeated sweeps give together.

    Attributes
    ----------
    measured : Mean or None
        As measured. None if the conditions varied by over 10 % or 5 K.
    stc : Mean or None
        Of the sweeps that could be moved to STC. Those with a sensor in doubt count only if all are so.
    irradiance, temperature : float or None
        The mean conditions. [W/m², °C]
    nameplate, deviation_percent, tolerance, conformity
        As in a `Rating`, for the mean at STC; None without that.
    flags : tuple of str
        Those of any sweep in the mean, gravest first.
    message : str
        What was left out, and why.
    simulated : bool
        Whether any of the sweeps came from labapp's simulator.
    """

    measured: Mean | None
    stc: Mean | None = None
    irradiance: float | None = None
    temperature: float | None = None
    nameplate: float | None = None
    deviation_percent: float | None = None
    tolerance: tuple[float, float] | None = None
    conformity: Conformity | None = None
    flags: tuple[str, ...] = ()
    message: str = ""
    simulated: bool = False


def mean_of_sweeps(
    curves: Sequence[Curve],
    module: ModuleLike | None = None,
    *,
    fits: Sequence[Fit] | None = None,
    trust_sensors: bool = False,
) -> Repeats:
    """Average repeated sweeps of one device, with their spread and the uncertainty of the mean.

    Noise falls with the number of sweeps. The errors that they share, such as a calibration's, do not.

    Parameters
    ----------
    curves : sequence of Curve
        Those that are dark, unfinished or without a Pmp are left out.
    module : Datasheet, str or path, optional
        For the mean at STC. By default, that of the module measured, if any.
    fits : sequence of Fit, optional
        A fit for each curve. By default, `analyse` makes them.
    trust_sensors : bool
        As for `compare`.

    Returns
    -------
    Repeats

    Raises
    ------
    InputError
        If no curve has a Pmp, or the curves are of several devices or in different units.
    """
    if module is not None:
        sheet = load_module(module)
        curves = [replace(curve, module=sheet) for curve in curves]
    if fits is None:
        fits = [analyse(curve) for curve in curves]
    if len(fits) != len(curves):
        raise InputError(f"There are {len(curves)} curves, but {len(fits)} fits.")
    sweeps = [
        _Sweep(fit, found, _rating(curve, fit, trust_sensors=trust_sensors))
        for curve, fit in zip(curves, _with_known_hysteresis(fits), strict=True)
        if curve.complete and (found := uncertainty(curve, fit)) and "pmp" in found.values
    ]
    if not sweeps:
        raise InputError("No curve is complete and has a Pmp, so there is no mean.")
    require_one_device(curves)
    if len({sweep.fit.is_density for sweep in sweeps}) > 1:
        raise InputError("Currents and current densities cannot be averaged. Give the area.")
    repeats = _together(sweeps, left_out=len(curves) - len(sweeps))
    if {"forward", "reverse"} <= {curve.direction for curve in curves if curve.complete}:
        remark = "Forward and reverse sweeps are averaged together, so the spread includes their hysteresis."
        return replace(repeats, message=f"{remark} {repeats.message}".strip())
    return repeats


@dataclass(frozen=True)
class _Sweep:
    fit: Fit
    measured: Uncertainty
    rated: tuple[Rating, Fit] | None  # with the fit as it was checked against the datasheet


def _with_known_hysteresis(fits: Sequence[Fit]) -> Sequence[Fit]:
    """A sweep with no partner has its device's hysteresis too, so averaging it in must not shrink that term."""
    known = [fit.hysteresis_index for fit in fits if fit.hysteresis_index is not None]
    if not known:
        return fits
    typical = fmean(known)
    return [replace(fit, hysteresis_index=typical) if fit.hysteresis_index is None else fit for fit in fits]


def _rating(curve: Curve, fit: Fit, *, trust_sensors: bool) -> tuple[Rating, Fit] | None:
    if curve.module is None:
        return None
    if fit.used is None:  # as in a stored fit
        fit = analyse(curve, irradiance=fit.irradiance, temperature=fit.temperature, area=fit.area)
    try:
        comparison = compare(curve, fit=fit, methods=(), area=fit.area, trust_sensors=trust_sensors)
    except InputError:  # it lacks a condition
        return None
    return (comparison.stc, comparison.fit) if comparison.stc else None


def _together(sweeps: list[_Sweep], left_out: int) -> Repeats:
    irradiances = [sweep.fit.irradiance for sweep in sweeps if sweep.fit.irradiance is not None]
    temperatures = [sweep.fit.temperature for sweep in sweeps if sweep.fit.temperature is not None]
    rated = [sweep.rated for sweep in sweeps if sweep.rated]
    rated = [(rating, fit) for rating, fit in rated if has_trusted_conditions(fit)] or rated
    at_stc = [found for rating, _ in rated if (found := rating.uncertainty)]
    is_steady = _are_alike(irradiances, temperatures)

    remarks = []
    if left_out:
        remarks.append(
            f"Left out: {left_out} of {len(sweeps) + left_out} sweeps, unfinished or without a Pmp."
        )
    if not is_steady:
        remarks.append("The conditions varied too much for a mean as measured.")
    if 0 < len(at_stc) < len(sweeps):
        remarks.append(f"Only {len(at_stc)} of {len(sweeps)} sweeps are sound enough for the mean at STC.")
    fits = [*(sweep.fit for sweep in sweeps), *(fit for _, fit in rated)]
    repeats = Repeats(
        measured=mean_of([sweep.measured for sweep in sweeps]) if is_steady else None,
        irradiance=fmean(irradiances) if irradiances else None,
        temperature=fmean(temperatures) if temperatures else None,
        flags=in_order({Flag(flag) for fit in fits for flag in fit.flags}),
        message=" ".join(remarks),
        simulated=any(fit.simulated for fit in fits),
    )
    if not at_stc:
        return repeats
    mean, (rating, _) = mean_of(at_stc), rated[0]
    pmp = mean.values["pmp"]
    is_in_doubt = any(one.is_in_doubt for one, _ in rated)
    return replace(
        repeats,
        stc=mean,
        nameplate=rating.nameplate,
        deviation_percent=100 * (pmp / rating.nameplate - 1),
        tolerance=rating.tolerance,
        conformity=judge(
            pmp, mean.expanded("pmp"), rating.nameplate, rating.tolerance, is_in_doubt=is_in_doubt
        ),
    )


def _are_alike(irradiances: list[float], temperatures: list[float]) -> bool:
    if irradiances and max(irradiances) > _SAME_LIGHT * min(irradiances) > 0:
        return False
    return not temperatures or max(temperatures) - min(temperatures) <= _SAME_TEMPERATURE
