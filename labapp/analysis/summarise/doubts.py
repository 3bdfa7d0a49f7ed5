"""What should be known before a summary's numbers are trusted, in sentences."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from fitting.curvefit.flags import Flag
from fitting.curvefit.result import has_warning, verdict
from fitting.curvefit.wording import Figures
from labapp.analysis.steady_state import LARGEST_GAP
from labapp.analysis.summarise.devices import NO_RESULT, REASONS, REPEATED, DeviceResult, Scan

Counted = Sequence[tuple[DeviceResult, Scan]]
"""The scans that count, each with its device."""

SIMULATED = "SIMULATED: not from real devices."
_MOST_NAMED = 6
_SAME_LIGHT = 1.1  # the highest irradiance over the lowest
_SAME_RATE = 1.5  # likewise
_SAME_TEMPERATURE = 5.0  # K
_OF_THE_MODEL = frozenset(
    {Flag.HELD_MISFIT, Flag.TAIL_MISFIT, Flag.POOR_FIT, Flag.IMPLAUSIBLE_IDEALITY, Flag.NNSVTH_UNDETERMINED}
)
_MODEL_DOUBT = "The diode model fits poorly. These results come from the points, not from the model."
_NOT_ABOUT_THE_SCAN = _OF_THE_MODEL | {Flag.HYSTERESIS}  # which has a plot of its own


def listed(names: Iterable[str], most: int = _MOST_NAMED) -> str:
    """As in "a, b, c and 4 more". Each name is given once."""
    distinct = list(dict.fromkeys(names))
    rest = len(distinct) - most
    return ", ".join(distinct[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def warnings_of(scan: Scan) -> list[str]:
    """Those of its fit's flags that are warnings."""
    return [flag for flag in scan.fit.flags if has_warning([flag])]


def is_doubtful(scan: Scan) -> bool:
    """Whether a warning is about its key points."""
    return not _NOT_ABOUT_THE_SCAN.issuperset(warnings_of(scan))


def is_irradiance_typed_in(scan: Scan) -> bool:
    """Whether it rests on the user's word: for the lamp, for a "fixed" sensor, or for the fit."""
    sensor = scan.curve.setup.get("bench", {}).get("sensors", {}).get("irradiance", {})
    is_typed_in = scan.is_irradiance_stated or Flag.IRRADIANCE_STATED in scan.fit.flags
    return scan.fit.irradiance is not None and (is_typed_in or sensor.get("kind") == "fixed")


_CHECKS: tuple[tuple[Callable[[Scan], bool], str], ...] = (
    (lambda scan: scan.fit.simulated, SIMULATED),
    (lambda scan: "correction" in scan.curve.setup, "Not as measured: corrected to other conditions."),
    (
        lambda scan: scan.fit.area is None and not scan.fit.is_density,
        "The area is unknown, so there is no Jsc and no efficiency.",
    ),
    (lambda scan: not scan.fit.irradiance, "The irradiance is unknown, so there is no efficiency."),
    (is_irradiance_typed_in, "The efficiency rests on an irradiance that was typed in, not measured."),
)


def doubts_about(counted: Counted) -> list[str]:
    """Each doubt once, with the devices that it concerns."""
    concerned: dict[str, list[str]] = {}
    for applies, sentence in _CHECKS:
        concerned[sentence] = [device.name for device, scan in counted if applies(scan)]
    for device, scan in counted:
        figures = Figures(disagreement=scan.fit.disagreement)
        sentences = [
            _MODEL_DOUBT if flag in _OF_THE_MODEL else verdict((flag,), figures) for flag in warnings_of(scan)
        ]
        sentences += [remark for remark in scan.curve.remarks if "assumed" in remark]
        if _is_off_steady_state(device, scan):
            sentences.append(f"A scan that counts is over {LARGEST_GAP:g} % from the stabilised output.")
        if device.fault:
            sentences.append(f"Its latest lit curve shows it {device.fault}, but an earlier scan counts.")
        elif device.contact and device.contact.is_dead:
            sentences.append(f"Its contact check found it {device.contact.verdict}, but a sound scan counts.")
        elif device.has_failed_since:
            sentences.append(
                "A later measurement found no voltage or was refused, but an earlier scan counts."
            )
        for sentence in sentences:
            concerned.setdefault(sentence, []).append(device.name)
    everyone = {device.name for device, _ in counted}
    doubts = [
        sentence if set(names) == everyone else f"{listed(names)}: {sentence}"
        for sentence, names in concerned.items()
        if names
    ]
    return [*doubts, *_unlike_conditions([scan for _, scan in counted])]


def _is_off_steady_state(device: DeviceResult, scan: Scan) -> bool:
    gaps = [gap for result in device.steady.values() if result.settled for gap in result.scans]
    return any((gap.curve, gap.started) == (scan.number, scan.curve.started) and gap.is_large for gap in gaps)


def _unlike_conditions(scans: Sequence[Scan]) -> list[str]:
    doubts = []
    light = [scan.fit.irradiance for scan in scans if scan.fit.irradiance]
    if light and max(light) > _SAME_LIGHT * min(light):
        doubts.append(f"The scans are in unlike light, from {min(light):.0f} to {max(light):.0f} W/m².")
    heat = [scan.fit.temperature for scan in scans if scan.fit.temperature is not None]
    if heat and max(heat) - min(heat) > _SAME_TEMPERATURE:
        doubts.append(f"The scans are at unlike temperatures, from {min(heat):.0f} to {max(heat):.0f} °C.")
    rates = [scan.curve.scan_rate for scan in scans if scan.curve.scan_rate]
    if rates and max(rates) > _SAME_RATE * min(rates):
        doubts.append(f"The scans are at unlike rates, from {min(rates):.2g} to {max(rates):.2g} V/s.")
    return doubts


def left_out_sentences(devices: Sequence[DeviceResult]) -> list[str]:
    """The dead devices, those without a result, and the curves that do not count."""
    sentences = []
    if dead := [f"{device.name} ({device.state})" for device in devices if device.is_dead]:
        sentences.append(f"Dead, and not in the statistics: {', '.join(dead)}.")
    if unknown := [device.name for device in devices if device.state == NO_RESULT]:
        sentences.append(f"Without a scan that can count: {listed(unknown)}.")
    counts = sum((device.left_out for device in devices), Counter[str]())
    if counts:
        parts = [f"{counts[reason]:,} {words}" for reason, words in REASONS.items() if counts[reason]]
        sentences.append(f"Curves left out: {', '.join(parts)}.")
    return sentences


def identity_remarks(devices: Sequence[DeviceResult]) -> list[str]:
    """Where curves were taken to be of one device, and may not be."""
    remarks = []
    repeated = [device for device in devices if device.left_out[REPEATED]]
    if unnamed := [one.name for one in repeated if not (one.specimen.device or one.specimen.sample)]:
        remarks.append(
            f"{listed(unnamed)}: the curves name no device, so they count as repeats of one. If they are of "
            "several, give each its name."
        )
    if shared := [device.name for device in repeated if len(device.files) > 1]:
        remarks.append(f"In several files under one name, and counted once: {listed(shared)}.")
    return remarks
