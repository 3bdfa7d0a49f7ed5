"""The contact checks and the list of devices that a run holds. Both are events with details."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

from labapp.core.device import Device
from labapp.core.json_values import plain
from labapp.storage.run import Run
from labapp.storage.snapshot import Snapshot

Verdict = Literal["good", "open", "shorted"]
CONTACT_EVENT = "contact"
DEVICES_EVENT = "devices"


@dataclass(frozen=True, kw_only=True)
class Contact:
    """What a contact check found. A dead device has no curve, so its place in the batch is kept here.

    Attributes
    ----------
    device, substrate, group : str
        As in its `Device`.
    verdict : {"good", "open", "shorted"}
        "good" says only that it is alive and in contact.
    evidence : str
        What was measured, in words, such as "1.12 V at open circuit".
    time : float
        When it was checked. [s since 1970]
    """

    device: str
    verdict: Verdict
    substrate: str = ""
    group: str = ""
    evidence: str = ""
    time: float = 0.0

    @property
    def is_dead(self) -> bool:
        """Whether it is open or shorted."""
        return self.verdict != "good"

    @property
    def sentence(self) -> str:
        """Such as "A1-c is open: no current at 1.2 V."."""
        state = self.verdict if self.is_dead else "in contact"
        return f"{self.device or 'The device'} is {state}{': ' if self.evidence else ''}{self.evidence}."


def store_contact(run: Run, contact: Contact) -> None:
    """Add a verdict to the run's event log."""
    run.add_event(CONTACT_EVENT, contact.sentence, contact.time, details=plain(contact))


def contacts_of(snapshot: Snapshot) -> dict[str, Contact]:
    """The latest verdict on each device that was checked, by its name."""
    return {contact.device: contact for contact in every_contact(snapshot) if contact.device}


def every_contact(snapshot: Snapshot) -> list[Contact]:
    """Each verdict, oldest first. Devices of different lists may share a name."""
    return [Contact(**_known(Contact, details)) for details in snapshot.event_details(CONTACT_EVENT)]


def store_devices(run: Run, devices: Sequence[Device]) -> None:
    """Add the list that is about to be measured to the run's event log."""
    run.add_event(DEVICES_EVENT, f"Devices on the list: {len(devices)}.", details={"devices": plain(devices)})


def devices_of(snapshot: Snapshot) -> list[Device]:
    """Each device that was on a list in this run, measured or not, as it was last listed."""
    rows = [row for details in snapshot.event_details(DEVICES_EVENT) for row in details["devices"]]
    return list({row["name"]: Device(**_known(Device, row)) for row in rows}.values())


def _known(kind: type, details: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that a later release may have added."""
    return {field.name: details[field.name] for field in fields(kind) if field.name in details}
