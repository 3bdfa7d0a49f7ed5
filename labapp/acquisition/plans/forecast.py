"""How long a plan will take, and what that is worked out from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers.source import Source
from labapp.core.device import Device
from labapp.settings.cell import Cell


@dataclass(frozen=True)
class Forecast:
    """What a plan, or one of its steps, is expected to take and to give.

    Attributes
    ----------
    seconds : float
        How long it takes, without any waiting for conditions or for the operator. [s]
    curves : int
        How many curves it measures, if all conditions come about and none is measured again.
    notes : tuple of str
        Sentences on what the numbers leave out, and on sweeps that may be refused.
    """

    seconds: float
    curves: int
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Pace:
    """The bench's `settling_time` [s], the `source` whose readings take their time, and the `voc` [V] to span.

    The device's `isc` [A] at STC and the `power_limit` [W] decide whether an SMU may run a list.
    `cell` has its own range, if any. `of_devices` has the pace of each device on the list, and `switching_time` [s]
    is what changing to one takes.
    """

    settling_time: float
    source: Source
    voc: float
    isc: float = 0.0
    power_limit: float = math.inf
    cell: Cell = field(default_factory=Cell)
    of_devices: Mapping[Device, "Pace"] = field(default_factory=dict)
    switching_time: float = 0.0
