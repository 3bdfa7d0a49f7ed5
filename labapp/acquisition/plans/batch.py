"""The devices that a plan or a `Session` goes through, and which of them have turned out dead."""

from collections.abc import Sequence
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from fitting.errors import InputError, suggestion
from labapp.analysis.contacts import Contact, contacts_of, store_devices
from labapp.analysis.ranking import Standing, best_first, standings
from labapp.core.device import Device
from labapp.settings.devices import Label, device_named
from labapp.settings.schema import Settings
from labapp.storage.run import Run


class Choice(Settings):
    """Of the named `devices` or `groups`, by default all: the `best` few, overall or `per_group`."""

    best: int | None = Field(default=None, ge=1)
    per_group: bool = False
    groups: list[Label] | None = Field(default=None, min_length=1, strict=False)
    devices: list[Label] | None = Field(default=None, min_length=1)

    @field_validator("devices", mode="before")
    @classmethod
    def _as_names(cls, devices: Any) -> Any:
        if not isinstance(devices, list | tuple):
            return devices
        return [device.name if isinstance(device, Device) else device for device in devices]

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.per_group and self.best is None:
            raise ValueError("per_group needs best, as in best = 1")
        return self

    def candidates(self, listed: Sequence[Device]) -> list[Device]:
        """Those that it names. Raises `InputError` for a name or a group that is not on the list."""
        found = list(listed)
        if self.devices is not None:
            found = list(dict.fromkeys(device_named(name, listed) for name in self.devices))
        if self.groups is None:
            return found
        known = list(dict.fromkeys(device.group for device in found if device.group))
        for group in self.groups:
            if group not in known:
                raise InputError(f"No device is in the group '{group}'. {suggestion(group, known)}")
        return [device for device in found if device.group in self.groups]

    def first_few(self, ranked: Sequence[Device]) -> list[Device]:
        """As many from the top as it asks for."""
        if not self.per_group:
            return list(ranked[: self.best])
        by_group: dict[str, list[Device]] = {}
        for device in ranked:
            by_group.setdefault(device.group, []).append(device)
        return [device for device in ranked if device in by_group[device.group][: self.best]]


class Batch:
    """Begins when it is `started` [s since 1970]. Earlier verdicts in the run are of another mounting."""

    def __init__(self, started: float, devices: Sequence[Device] = ()) -> None:
        self.started = started
        self.devices = list(devices)
        self._stored: list[Device] = []
        self._contacts: dict[str, Contact] = {}

    @classmethod
    def resumed(cls, run: Run, started: float, devices: Sequence[Device]) -> Self:
        """With the verdicts that it had come to."""
        batch = cls(started, devices)
        with run.snapshot() as snapshot:
            for contact in contacts_of(snapshot).values():
                batch.note(contact)
        return batch

    def take_up(self, devices: Sequence[Device], run: Run) -> None:
        """Go through these from now on, and store them in the run."""
        self.devices = list(devices)
        if devices and self.devices != self._stored:
            store_devices(run, devices)
            self._stored = self.devices

    def note(self, contact: Contact) -> None:
        """Take up a verdict, unless it is from before the batch."""
        if contact.time >= self.started:
            self._contacts[contact.device] = contact

    def death_of(self, device: Device) -> Contact | None:
        """The latest verdict, if it is that the device is open or shorted."""
        contact = self._contacts.get(device.name)
        return contact if contact and contact.is_dead else None

    def choose(self, choice: Choice, run: Run) -> list[Device]:
        """In the order of the list, dead ones too; or the best live ones, from the top."""
        candidates = choice.candidates(self.devices)
        if choice.best is None:
            return candidates
        alive = {device.name: device for device in candidates if not self.death_of(device)}
        found = self.standings(run)
        names = best_first({name: standing for name, standing in found.items() if name in alive})
        return choice.first_few([alive[name] for name in names])

    def standings(self, run: Run) -> dict[str, Standing]:
        """By this batch's curves. Only if it has taken none do the run's earlier ones count."""
        with run.snapshot() as snapshot:
            has_curves = (snapshot.table("curves", columns=["time"])["time"] >= self.started).any()
            return standings(snapshot, self.started) if has_curves else standings(snapshot)
