"""What is measured: a cell, a pixel of a substrate, or a module."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from fitting.errors import InputError

Polarity = Literal["normal", "inverted"]
POLARITIES = ("normal", "inverted")


@dataclass(frozen=True, kw_only=True)
class Device:
    """One row of a list of devices. A cell with no datasheet needs an area, a voltage range and a current limit.

    Attributes
    ----------
    name : str
        What its curves and holds are filed under. No two devices of a list share one.
    substrate : str
        What it shares with its neighbouring pixels.
    group : str
        The batch or recipe that statistics count it in.
    area : float or None
        The lit area. By default the datasheet's. [cm²]
    polarity : {"normal", "inverted"}
        An inverted device has its negative side on the source's HI terminal. Its readings are turned round, so
        that they are stored like any other's.
    module : str or None
        The name or file of its datasheet.
    channel : str or None
        The switch's relay that connects it, as the switch names it, such as "101".
    min_voltage, max_voltage : float or None
        The ends of a sweep that names none. No sweep goes above `max_voltage`. [V]
    current_limit : float or None
        The most that may flow in either direction. [A]
    """

    name: str
    substrate: str = ""
    group: str = ""
    area: float | None = None
    polarity: Polarity = "normal"
    module: str | None = None
    channel: str | None = None
    min_voltage: float | None = None
    max_voltage: float | None = None
    current_limit: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A device needs a name, not {self.name!r}.")
        if self.polarity not in POLARITIES:
            raise InputError(f"{self.name}: the polarity is normal or inverted, not {self.polarity!r}.")
        for key in ("area", "max_voltage", "current_limit"):
            value = getattr(self, key)
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise InputError(f"{self.name}: {key} must be a number above 0, not {value!r}.")
        lowest = self.min_voltage
        highest = self.max_voltage or math.inf
        if lowest is not None and not (isinstance(lowest, Real) and -math.inf < lowest < highest):
            raise InputError(f"{self.name}: min_voltage must be a number below max_voltage, not {lowest!r}.")
