"""Several simulated devices behind relays and under a shutter, with a record of what really happened to them."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from drivers.sim.device import Device, Specimen
from drivers.sim.rig import Rig
from drivers.sim.sky import Sky
from drivers.switches.channels import relays_of
from fitting.datasheet import Datasheet

SHUTTER = "shutter"
_KEPT = 100_000  # of each kind of record


@dataclass(frozen=True)
class Move:
    """A relay's contact closed or opened, at an `instant` [s] of `time.perf_counter`.

    The shutter counts as the relay `SHUTTER`, which is `made` while the light is on.
    """

    instant: float
    relay: str
    made: bool
    output_was_on: bool


class _OpenContacts(Device):
    """What the source sees while no device is connected."""

    def __init__(self, sky: Sky) -> None:
        self.sky = sky
        self.specimen = Specimen(disconnected=True)
        self.sheet = None

    def mount(self, sheet: Datasheet) -> None:
        """There is nothing to mount it on."""


class Stand:
    """Puts whichever device the contacts really connect on the `rig`, whatever a switch reports.

    With no `devices` there is no switch, and the rig keeps its own. Of two that are connected, the source sees the
    one that was first.

    Attributes
    ----------
    devices : dict of Device
        By channel, such as "101" or "101,111". A device is connected while all its relays are closed.
    closed : list of str
        The relays whose contacts are closed, oldest first.
    stuck : set of str
        A fault: relays whose contacts stay as they are, and `SHUTTER` for a blade that does.
    moves : deque of Move
        Every move of a contact or of the shutter.
    overlaps : list of tuple of str
        The channels, each time that more than one device was connected.
    readings : deque of (float, tuple of str)
        The instant [s] of each of the source's readings, and the channels that were connected.
    """

    def __init__(
        self, rig: Rig, devices: Mapping[str, Device] | None, is_output_on: Callable[[], bool]
    ) -> None:
        self.devices = dict(devices or {})
        self.closed: list[str] = []
        self.stuck: set[str] = set()
        self.moves: deque[Move] = deque(maxlen=_KEPT)
        self.overlaps: list[tuple[str, ...]] = []
        self.readings: deque[tuple[float, tuple[str, ...]]] = deque(maxlen=_KEPT)
        self.connected: tuple[str, ...] = ()
        self._rig = rig
        self._is_output_on = is_output_on
        self._unswitched = rig.device
        self._nothing = _OpenContacts(rig.sky)
        self._lock = threading.RLock()
        self._has_switch = devices is not None
        if self._has_switch:
            rig.device = self._nothing
            rig.witness = lambda instant: self.readings.append((instant, self.connected))

    @property
    def is_lit(self) -> bool:
        return not self._rig.sky.is_shut_at(math.inf)

    @property
    def moves_under_load(self) -> list[Move]:
        """Of the relays, with the source's output on."""
        return [move for move in self.moves if move.output_was_on and move.relay != SHUTTER]

    def mount(self, sheet: Datasheet, channel: str | None) -> None:
        """Put a specimen of a datasheet on a `channel`, or with no switch on the rig."""
        if not self._has_switch:
            if self._unswitched.stands_in:
                self._unswitched = self._rig.device = Device(sheet, self._unswitched.specimen, self._rig.sky)
            self._unswitched.mount(sheet)
        elif channel is not None:
            channel = ",".join(relays_of(channel))
            with self._lock:
                if channel in self.devices and not self.devices[channel].stands_in:
                    self.devices[channel].mount(sheet)
                else:
                    relays = set(relays_of(channel))  # which turn out to serve one device together
                    self.devices = {key: one for key, one in self.devices.items() if key not in relays}
                    self.overlaps = [both for both in self.overlaps if not set(both) <= relays]
                    self.devices[channel] = Device(sheet, replace(self._unswitched.specimen), self._rig.sky)
                    self._rewire()

    def drive_relay(self, relay: str, closed: bool) -> None:
        """A switch pulls a relay in, or lets it go."""
        with self._lock:
            if relay in self.stuck or closed == (relay in self.closed):
                return
            self.moves.append(Move(time.perf_counter(), relay, closed, self._is_output_on()))
            if closed:
                self.closed.append(relay)
            else:
                self.closed.remove(relay)
            self._rewire()

    def drive_shutter(self, lit: bool) -> None:
        """A controller opens the shutter, or closes it."""
        with self._lock:
            if SHUTTER in self.stuck or lit == self.is_lit:
                return
            now = time.perf_counter()
            self.moves.append(Move(now, SHUTTER, lit, self._is_output_on()))
            self._rig.sky.shutter_moves.append(now)
            for device in self.devices.values() if self._has_switch else [self._unswitched]:
                device.note_light(now)

    def _rewire(self) -> None:
        made = [channel for channel in self.devices if set(relays_of(channel)) <= set(self.closed)]
        made.sort(key=lambda channel: max(map(self.closed.index, relays_of(channel))))
        self.connected = tuple(made)
        if len(made) > 1:
            self.overlaps.append(self.connected)
        device = self.devices[made[0]] if made else self._nothing
        if device is not self._rig.device:
            self._rig.device.apply_bias(None, math.inf, time.perf_counter())
            self._rig.device = device
