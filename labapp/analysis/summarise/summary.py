"""The statistics of each group and direction, and how the groups differ."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from fitting.errors import InputError, suggestion
from labapp.analysis.summarise.devices import DIRECTIONS, NO_RESULT, DeviceResult, Scan
from labapp.analysis.summarise.doubts import (
    Counted,
    doubts_about,
    identity_remarks,
    left_out_sentences,
    warnings_of,
)
from labapp.analysis.summarise.statistics import Difference, Statistics, describe, welch_difference
from labapp.core.json_values import plain

GROUPINGS = ("group", "substrate", "device", "sample", "file")
HYSTERESIS = "hysteresis_index"
SUMMARISED = ("efficiency", "voc", "jsc", "ff", HYSTERESIS, "pmp")
"""Attributes of a `Fit`. Pmp stands in where there is no efficiency."""
_CONTROL_NAME = re.compile(r"(control|ctrl|reference|ref|baseline)s?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    """One group in one direction.

    Attributes
    ----------
    group : str
        The group, or the substrate, device, sample or file. "" holds the devices that name none.
    direction : str
        "reverse", "forward", or "" if unknown.
    devices : list of DeviceResult
        All of the group's, the dead too.
    counted : list of (DeviceResult, Scan)
        Those that have a scan in this direction, each with it.
    statistics : dict of str to Statistics
        Of "efficiency", "ff" and "hysteresis_index" [fractions], "voc" [V], "jsc" [A/cm²] and "pmp" [W].
    differences : dict of str to Difference
        From the control group in this direction, with each device as one sample.
    substrate_differences : dict of str to Difference
        The same with each substrate's mean as one sample, where both groups have several substrates.
    doubts : list of str
        What speaks against its numbers.
    """

    group: str
    direction: str
    devices: list[DeviceResult]
    counted: Counted
    statistics: dict[str, Statistics]
    differences: dict[str, Difference]
    substrate_differences: dict[str, Difference]
    doubts: list[str]

    @property
    def dead(self) -> list[DeviceResult]:
        """The group's open and shorted devices."""
        return [device for device in self.devices if device.is_dead]


@dataclass(frozen=True)
class Summary:
    """What `labapp.summarise` returns.

    Attributes
    ----------
    by, scan : str
        As they were asked for.
    rows : list of Row
        One for each group and direction.
    devices : list of DeviceResult
        Every device, the dead too.
    control : str or None
        The group that the others are compared with. None if there is only one, or each is one device.
    doubts : list of str
        What speaks against the numbers, with the devices that it concerns.
    remarks : list of str
        What was left out, and how the numbers were found.
    """

    by: str
    scan: str
    rows: list[Row]
    devices: list[DeviceResult]
    control: str | None
    doubts: list[str]
    remarks: list[str]

    @property
    def groups(self) -> list[str]:
        """In the order of the rows."""
        return list(dict.fromkeys(row.group for row in self.rows))

    @property
    def scans(self) -> list[Scan]:
        """All those that count."""
        return [scan for device in self.devices for scan in device.scans.values()]

    @property
    def best(self) -> DeviceResult | None:
        """The device with the most efficient scan; None if none works."""
        working = [device for device in self.devices if device.scans]
        return max(working, key=lambda device: device.best_scan.merit, default=None)

    @property
    def simulated(self) -> bool:
        """Whether any device is one of labapp's simulator."""
        return any(device.specimen.is_simulated for device in self.devices)

    def records(self) -> list[dict[str, Any]]:
        """The rows as plain values, as `labapp summary --json` prints them."""
        best = self.best
        return [plain(self._record(row, best)) for row in self.rows]

    def _record(self, row: Row, best: DeviceResult | None) -> dict[str, Any]:
        return {
            "group": row.group,
            "direction": row.direction,
            "by": self.by,
            "scan": self.scan,
            "n": len(row.counted),
            "devices": len(row.devices),
            "dead": len(row.dead),
            "dead_devices": {device.name: device.state for device in row.dead},
            "without_result": [device.name for device in row.devices if device.state == NO_RESULT],
            "curves_left_out": dict(sum((device.left_out for device in row.devices), Counter[str]())),
            **row.statistics,
            "control": self.control,
            "differences": row.differences,
            "substrate_differences": row.substrate_differences,
            "simulated": any(device.specimen.is_simulated for device in row.devices),
            "doubts": row.doubts,
            "points": [_point(device, scan, is_best=device is best) for device, scan in row.counted],
        }


def _point(device: DeviceResult, scan: Scan, *, is_best: bool) -> dict[str, Any]:
    return {
        "device": device.name,
        "substrate": device.specimen.substrate,
        "file": scan.file,
        "curve": scan.number,
        **{name: value_of(scan, name) for name in SUMMARISED},
        "flags": warnings_of(scan),
        "is_best": is_best,
        "steady": [
            {key: getattr(result, key) for key in ("method", "settled", "pmp", "efficiency", "flags")}
            for result in device.steady.values()
        ],
    }


def value_of(scan: Scan, name: str) -> float | None:
    """One of `SUMMARISED`. A density's power is for 1 cm², so it is not set beside powers."""
    if name == "pmp" and scan.fit.is_density:
        return None
    value: float | None = getattr(scan.fit, name)
    return value


def require_grouping(by: str) -> None:
    """Raise `InputError` unless it is one of `GROUPINGS`."""
    if by not in GROUPINGS:
        raise InputError(f"Devices cannot be grouped by '{by}'. {suggestion(by, GROUPINGS)}")


def summary_of(
    devices: list[DeviceResult], by: str, scan: str, control: str | None = None, remarks: Sequence[str] = ()
) -> Summary:
    """The statistics of these `devices`, whose scans were chosen as `scan` says. See `labapp.summarise`."""
    groups: dict[str, list[DeviceResult]] = {}
    for device in devices:
        groups.setdefault(_group_of(device, by), []).append(device)
    control = _control_among(groups, control, by)
    scanned = {direction for device in devices for direction in device.directions}
    directions = [direction for direction in DIRECTIONS if direction in scanned] or [""]
    rows = [_row(group, direction, members) for group, members in groups.items() for direction in directions]
    controls = {row.direction: row for row in rows if row.group == control}
    if controls:
        rows = [row if row.group == control else _compared(row, controls[row.direction]) for row in rows]
    counted = [pair for row in rows for pair in row.counted]
    method = f"Each device counts once in each direction, with its {scan} sound scan under light."
    notes = [*left_out_sentences(devices), *remarks, *identity_remarks(devices), method, *_on_intervals(rows)]
    return Summary(by, scan, rows, devices, control, doubts_about(counted), notes)


def _group_of(device: DeviceResult, by: str) -> str:
    if by == "device":
        return device.name
    return device.files[0] if by == "file" else str(getattr(device.specimen, by))


def _control_among(groups: dict[str, list[DeviceResult]], asked: str | None, by: str) -> str | None:
    """The one asked for; else one that is called a control; else the first with a working device."""
    if asked is not None and asked not in groups:
        raise InputError(f"There is no {by} '{asked}' to compare with. {suggestion(asked, list(groups))}")
    working = [name for name, members in groups.items() if any(device.scans for device in members)]
    if len(working) < 2 or (by == "device" and asked is None):
        return None
    if asked is not None:
        return asked
    return next((name for name in working if _CONTROL_NAME.fullmatch(name)), working[0])


def _row(group: str, direction: str, devices: list[DeviceResult]) -> Row:
    counted = [(device, device.scans[direction]) for device in devices if direction in device.scans]
    statistics = {name: describe(_values(counted, name)) for name in SUMMARISED}
    statistics[HYSTERESIS] = describe(_values(counted, HYSTERESIS), merit=lambda index: -abs(index))
    return Row(group, direction, devices, counted, statistics, {}, {}, doubts_about(counted))


def _values(counted: Counted, name: str) -> list[float]:
    return [value for _, scan in counted if (value := value_of(scan, name)) is not None]


def _by_substrate(counted: Counted) -> dict[str, list[tuple[DeviceResult, Scan]]]:
    """Empty if a device names no substrate."""
    substrates: dict[str, list[tuple[DeviceResult, Scan]]] = {}
    for device, scan in counted:
        substrates.setdefault(device.specimen.substrate, []).append((device, scan))
    return {} if "" in substrates else substrates


def _substrate_means(counted: Counted, name: str) -> list[float]:
    return [fmean(values) for pixels in _by_substrate(counted).values() if (values := _values(pixels, name))]


def _compared(row: Row, control: Row) -> Row:
    of_devices, of_substrates = {}, {}
    for name in SUMMARISED:
        if found := welch_difference(_values(row.counted, name), _values(control.counted, name)):
            of_devices[name] = found
        found = welch_difference(_substrate_means(row.counted, name), _substrate_means(control.counted, name))
        if found and found.low is not None:
            of_substrates[name] = found
    return replace(row, differences=of_devices, substrate_differences=of_substrates)


def _on_intervals(rows: Sequence[Row]) -> list[str]:
    compared = {row.group for row in rows if any(one.low is not None for one in row.differences.values())}
    if not compared:
        return []
    remarks = [
        "The 95 % intervals are Welch's, with each device as an independent sample. Pixels of one substrate are not "
        "independent, so where devices share one, the true interval is wider."
    ]
    if any(row.substrate_differences for row in rows):
        remarks.append(
            "The interval by substrates takes each substrate's mean as one sample, and allows for that."
        )
    elif any(len(_by_substrate(row.counted)) == 1 for row in rows):
        remarks.append("A group that is on one substrate may differ by that substrate alone.")
    if len(compared) > 1:
        remarks.append("The intervals are not widened for the number of groups.")
    return remarks
