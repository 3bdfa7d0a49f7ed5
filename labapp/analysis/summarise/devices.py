"""Sorts curves by device, and keeps of each the one scan in each direction that counts."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

from fitting.curvefit.flags import Flag
from fitting.curvefit.result import Fit
from fitting.errors import InputError, suggestion
from labapp.analysis.contacts import Contact
from labapp.analysis.filing import Recorded
from labapp.analysis.stability import Stability
from labapp.analysis.steady_state import SteadyState
from labapp.analysis.summarise.faults import Fault, fault_of
from labapp.core.curve import Curve
from labapp.core.curve_names import specimen_by_any_name
from labapp.core.specimen import Specimen, names_of

SCAN_CHOICES = ("last", "first", "best")
DIRECTIONS = ("reverse", "forward", "")
WORKING = "working"
NO_RESULT = "no result"
REPEATED = "repeated"
CORRECTED = "corrected"
REASONS = {
    REPEATED: "repeated",
    "dark": "dark",
    "incomplete": "incomplete",
    CORRECTED: "corrected to other conditions",
    "dead": "showing an open or a short",
    "failed": "with a failed fit",
}
"""Why a curve does not count, in words that follow a number."""


@dataclass(frozen=True)
class Scan:
    """A curve with its fit, the name of the file that holds it, and its number there.

    `is_irradiance_stated` says that the user gave the fit its irradiance.
    """

    curve: Curve
    fit: Fit
    file: str
    number: int
    is_irradiance_stated: bool = False

    @property
    def merit(self) -> tuple[float, float, float]:
        """The efficiency; where that is unknown, the power for each cm²; and else the power."""
        fit = self.fit
        area = 1.0 if fit.is_density else fit.area
        return fit.efficiency or 0.0, (fit.pmp or 0.0) / area if area else 0.0, fit.pmp or 0.0


@dataclass(frozen=True)
class HoldSpan:
    """A hold's `name` in words, its `end` [s since 1970] and `duration` [s], and whether it only tracked."""

    name: str
    end: float
    duration: float
    is_tracking: bool


@dataclass
class DeviceResult:
    """What was found of one device.

    Attributes
    ----------
    name : str
        No other device of the summary has it.
    specimen : Specimen
        Its name, substrate, group and sample, as recorded.
    files : list of str
        The files that have its curves or its contact check.
    scans : dict of str to Scan
        The scan that counts, by direction.
    numbers : list of int
        The numbers of all its curves in their files.
    left_out : Counter
        How many of its curves do not count, by the keys of `REASONS`.
    contact : Contact or None
        Its latest contact check.
    fault : {"open", "shorted"} or None
        What its latest lit curve shows, if that is a fault.
    last_sound : float or None
        When its latest sound scan began, whether or not that one counts; None if none has a time. [s since 1970]
    has_failed_since : bool
        Whether a measurement after that was refused, or was to be lit and found no voltage.
    directions : set of str
        Those in which it was scanned under light, to whatever end.
    recorded : set of (str, str, str)
        The names, substrates and groups under which it was measured.
    steady : dict of str to SteadyState
        By method, its latest steady state that settled, or else its latest.
    holds : list of HoldSpan
        When it was held or tracked.
    stability : list of Stability
        Its power over time. Only a report fills it in.
    """

    name: str
    specimen: Specimen
    files: list[str] = field(default_factory=list)
    scans: dict[str, Scan] = field(default_factory=dict)
    numbers: list[int] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    contact: Contact | None = None
    fault: Fault | None = None
    last_sound: float | None = None
    has_failed_since: bool = False
    directions: set[str] = field(default_factory=set)
    recorded: set[Recorded] = field(default_factory=set)
    steady: dict[str, SteadyState] = field(default_factory=dict)
    holds: list[HoldSpan] = field(default_factory=list)
    stability: list[Stability] = field(default_factory=list)

    @property
    def state(self) -> str:
        """It is "working" if a scan counts; else "open", "shorted" or "no result"."""
        if self.scans:
            return WORKING
        if self.contact and self.contact.is_dead:
            return self.contact.verdict
        return self.fault or NO_RESULT

    @property
    def is_dead(self) -> bool:
        """Whether it is open or shorted, and no scan of it counts."""
        return self.state not in (WORKING, NO_RESULT)

    def add_steady_state(self, result: SteadyState) -> None:
        """Keep it, unless the one by that method so far is settled and this is not, or is as settled and later."""
        known = self.steady.get(result.method, result)
        self.steady[result.method] = max(known, result, key=lambda one: (one.settled, one.time))

    @property
    def best_scan(self) -> Scan:
        """Of a working device's scans that count, the more efficient."""
        return max(self.scans.values(), key=lambda scan: scan.merit)


class Sorter:
    """Takes curves one by one, so that a large run need not be in memory.

    Of a device's sound scans in one direction, the "last", the "first" or the "best" counts. With `is_per_file`,
    a device that is in several files counts in each.
    """

    def __init__(self, scan: str = "last", *, is_per_file: bool = False) -> None:
        if scan not in SCAN_CHOICES:
            raise InputError(f"There is no choice of scan '{scan}'. {suggestion(scan, SCAN_CHOICES)}")
        self._choice = scan
        self._is_per_file = is_per_file
        self._devices: dict[Hashable, DeviceResult] = {}
        self._corrected: dict[tuple[Hashable, str], Scan] = {}

    def add(self, scan: Scan, file: str) -> DeviceResult:
        """Returns the device that it is of. `file` is where it first came from, also if it was imported since."""
        curve = scan.curve
        direction = curve.direction if curve.direction in DIRECTIONS else ""
        specimen = specimen_by_any_name(curve)
        key = self._key(specimen, file)
        device = self.device_of(specimen, file)
        device.numbers.append(scan.number)
        fault = fault_of(curve, scan.fit)
        reason = "dead" if fault else _reason_against(curve, scan.fit)
        if reason in ("", "dead"):
            device.fault = fault
            device.directions.add(direction)
        if reason == CORRECTED:
            place = key, direction
            self._corrected[place] = self._preferred(self._corrected.get(place), scan)
        if not reason:
            if not math.isnan(curve.started):
                device.last_sound = max(curve.started, device.last_sound or -math.inf)
            earlier = device.scans.get(direction)
            device.scans[direction] = self._preferred(earlier, scan)
            reason = REPEATED if earlier else ""
        if reason:
            device.left_out[reason] += 1
        return device

    def device_of(self, specimen: Specimen, file: str) -> DeviceResult:
        """It is made if it is new."""
        key = self._key(specimen, file)
        if key not in self._devices:
            self._devices[key] = DeviceResult(specimen.name, specimen)
        device = self._devices[key]
        if file not in device.files:
            device.files.append(file)
        return device

    def finish(self) -> list[DeviceResult]:
        """Every device, in the order met. Corrected curves count only if there is no sound measured one at all."""
        devices = list(self._devices.values())
        if all(device.contact for device in devices):  # so the dead keep their places on the list
            devices.sort(key=lambda device: device.contact.time if device.contact else 0.0)
        if not any(device.scans for device in devices):
            for (key, direction), scan in self._corrected.items():
                device = self._devices[key]
                device.scans[direction] = scan
                device.directions.add(direction)
                device.left_out[REPEATED] += device.left_out.pop(CORRECTED, 0) - 1
        for device, name in zip(devices, names_of([device.specimen for device in devices]), strict=True):
            device.name = name
        return devices

    def _key(self, specimen: Specimen, file: str) -> Hashable:
        is_named = bool(specimen.device or specimen.sample or specimen.file)
        return specimen, file if self._is_per_file or not is_named else ""

    def _preferred(self, earlier: Scan | None, scan: Scan) -> Scan:
        """A scan with Isc and Voc outranks one that is cut off. Those without a time go by their order."""
        if earlier is None:
            return scan
        is_whole = [one.fit.ff is not None for one in (earlier, scan)]
        if is_whole[0] != is_whole[1]:
            return scan if is_whole[1] else earlier
        if self._choice == "best":
            return max(earlier, scan, key=lambda one: one.merit)
        gap = scan.curve.started - earlier.curve.started
        is_later = math.isnan(gap) or gap >= 0
        return scan if is_later == (self._choice == "last") else earlier


def _reason_against(curve: Curve, fit: Fit) -> str:
    """A key of `REASONS`, or "" for a curve that may count."""
    if curve.dark or fit.status == "dark" or Flag.STRAY_LIGHT in fit.flags:
        return "dark"
    if not curve.complete:
        return "incomplete"
    if fit.status != "ok" or not fit.pmp or fit.pmp < 0:
        return "failed"
    return CORRECTED if "correction" in curve.setup else ""
