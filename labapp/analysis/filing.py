"""Files a run's curves under other devices, substrates and groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from fitting.errors import InputError
from labapp.analysis.contacts import Contact, every_contact
from labapp.core.selection import Selection
from labapp.core.specimen import Specimen
from labapp.storage.overview import FILED_UNDER
from labapp.storage.run import Run
from labapp.storage.snapshot import Snapshot

_MOST_NAMED = 4
_REFILED_EVENT = "refiled"
Recorded = tuple[str, str, str]
"""A device's name, substrate and group when it was measured. They link its curves, holds and contact checks."""


def recorded_names(snapshot: Snapshot) -> list[Recorded]:
    """Of each curve, whatever it was filed under since."""
    table = snapshot.table("curves", columns=FILED_UNDER)
    return list(zip(table["device"], table["substrate"], table["group"], strict=True))


def filed_contacts(snapshot: Snapshot) -> dict[Recorded, Contact]:
    """Each device's latest contact check, under the names that `refile` has given it since."""
    contacts = {(one.device, one.substrate, one.group): one for one in every_contact(snapshot)}
    for change in snapshot.event_details(_REFILED_EVENT):
        if (recorded := tuple(change["recorded"])) in contacts:
            contacts[recorded] = replace(contacts[recorded], **change["now"])
    return contacts


def specimen_checked(contact: Contact) -> Specimen:
    """The device, as far as its contact check tells."""
    return Specimen(contact.device, contact.substrate, contact.group)


def _refile_contact(run: Run, recorded: Recorded, values: Mapping[str, Any]) -> None:
    """Give a checked device the device, substrate or group among `values`. A dead one has no curve to annotate."""
    if now := {key: values[key] for key in FILED_UNDER if key in values}:
        text = f"{recorded[0]} is now filed under " + ", ".join(
            f"{key} '{name}'" for key, name in now.items()
        )
        run.add_event(_REFILED_EVENT, f"{text}.", details={"recorded": recorded, "now": now})


def chosen_in(snapshot: Snapshot, curves: str | None, only: str | None) -> tuple[list[int], list[Recorded]]:
    """The numbers of the curves that a `Selection` of these chooses, and the checked devices that it does."""
    selection = Selection(curves, only=only)
    numbers = list(selection.numbers(snapshot.count))
    contacts = filed_contacts(snapshot) if curves is None else {}
    if only is None:
        if not numbers and not contacts:
            raise InputError(f"{snapshot.path} has no curves.")
        return numbers, list(contacts)
    names = {key: selection.names_met_by(specimen_checked(contact)) for key, contact in contacts.items()}
    met = set[str]().union(*names.values())
    numbered = zip(numbers, snapshot.curves(numbers), strict=True)
    numbers = [number for number, curve in numbered if selection.has_name(curve, met)]
    selection.require_names_met(met)
    return numbers, [key for key in contacts if names[key]]


def require_no_merging(snapshot: Snapshot, numbers: Sequence[int], new_name: str) -> None:
    """Raise `InputError` if these curves are of several devices, which one `new_name` would make repeats of one."""
    names = sorted({curve.device for curve in snapshot.curves(numbers)} - {""})
    if len(names) > 1:
        raise InputError(
            f"That would rename {len(names)} devices ({', '.join(names[:_MOST_NAMED])}) to '{new_name}'. "
            "To choose a device, give --only. To merge devices, list their curves with --curves."
        )


def refile(run: Run, numbers: Sequence[int], checked: Sequence[Recorded], **values: Any) -> None:
    """As `Run.annotate`, for any curves, and for the contact checks of the `checked` devices."""
    for _, neighbours in groupby(enumerate(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0]):
        span = [number for _, number in neighbours]
        run.annotate(span[0], span[-1], **values)
    for recorded in checked:
        _refile_contact(run, recorded, values)
