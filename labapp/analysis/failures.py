"""When a device was to give power and gave none. A series of readings alone cannot show that: it only ends."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from labapp.analysis.contacts import every_contact
from labapp.core.curve import Curve
from labapp.core.device import Device
from labapp.core.specimen import Specimen
from labapp.storage.snapshot import Snapshot

NO_VOLTAGE_EVENT = "no_voltage"
_EVENTS = ("error", NO_VOLTAGE_EVENT)
_Names = tuple[str, str, str]  # device, substrate and group


def failure_details(device: Device | None, time: float) -> dict[str, Any]:
    """For an event in which `device` was refused or gave nothing, at that `time` [s since 1970]."""
    names = (device.name, device.substrate, device.group) if device else ("", "", "")
    return {**dict(zip(("device", "substrate", "group"), names, strict=True)), "time": time}


class Failures:
    """A run's dead contacts, refused measurements, and scans that were to be lit and show no power.

    `with_power` has the curves that do show some.
    """

    def __init__(self, snapshot: Snapshot, with_power: Iterable[Curve]) -> None:
        self._times: dict[_Names, list[float]] = defaultdict(list)
        alive = {curve.number for curve in with_power}
        for curve in snapshot.outlines():
            names = curve.device, curve.substrate, curve.group
            if curve.number not in alive and _was_to_give_power(curve):
                self._times[names].append(curve.started)
        for names, time in _logged(snapshot):
            self._times[names].append(time)

    def first_after(self, specimen: Specimen, time: float) -> float | None:
        """The device's first failure after that `time`. Both are in s since 1970."""
        times = self._times[specimen.device, specimen.substrate, specimen.group]
        return min((when for when in times if when > time), default=None)


def _logged(snapshot: Snapshot) -> Iterator[tuple[_Names, float]]:
    for contact in every_contact(snapshot):
        if contact.is_dead:
            yield (contact.device, contact.substrate, contact.group), contact.time
    for kind in _EVENTS:
        for details in snapshot.event_details(kind):
            yield (details["device"], details["substrate"], details["group"]), details["time"]


def _was_to_give_power(curve: Curve) -> bool:
    """A lit sweep that finds no voltage is stored as dark. With a sensor that was night, or it had been refused."""
    if not curve.complete:
        return False
    has_sensor = "irradiance" in curve.setup.get("bench", {}).get("sensors", {})
    return not curve.dark or (curve.setup.get("sweep", {}).get("dark") is False and not has_sensor)
