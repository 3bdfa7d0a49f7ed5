"""Checks a list of devices against a bench's switch."""

from collections.abc import Iterator, Sequence

from fitting.errors import InputError
from labapp.acquisition.routing import relays_for
from labapp.core.device import Device
from labapp.settings.bench import BenchSettings
from labapp.settings.devices import Problem, problems_of, refuse


def channel_problems(devices: Sequence[Device], bench: BenchSettings) -> Iterator[Problem]:
    """Channels that are missing, that the switch lacks, or that close the same relays as another's."""
    users: dict[frozenset[str], Device] = {}
    for index, device in enumerate(devices):
        try:
            relays = frozenset(relays_for(device, bench))
        except InputError as error:
            yield Problem(index, "channel", str(error))
            continue
        other = users.setdefault(relays, device)
        if relays and other.channel != device.channel:
            yield Problem(index, "channel", f"{other.name} and {device.name} are on the same relays.")


def check_devices(devices: Sequence[Device], bench: BenchSettings) -> None:
    """Raise `InputError` for the first mistake in a list, or in its channels on this bench."""
    refuse(problems_of(devices))
    refuse(channel_problems(devices, bench))
