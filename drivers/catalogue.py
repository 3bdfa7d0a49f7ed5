"""The table of drivers, and recognition of an instrument from its `*IDN?` reply.

Another package adds a `Source`, `Meter` or `Switch` subclass, or a function that makes a `Sensor`, through the
entry-point group "labapp.drivers".
"""

import re
from difflib import get_close_matches
from importlib.metadata import entry_points
from typing import Any, TypeVar

from drivers.errors import SetupError
from drivers.instrument import Identity
from drivers.loads.itech import Itech8500Plus, Itech8800
from drivers.loads.rigol_dl3000 import RigolDL3000
from drivers.loads.siglent_sdl1000x import SiglentSDL1000X
from drivers.meters.base import Meter
from drivers.meters.hp34401a import Hp34401A, Keithley2110
from drivers.meters.keithley import Keithley2000, Keithley2700, KeithleyDMM6500
from drivers.meters.keysight34461a import Keysight34461A
from drivers.meters.keysight34970a import Keysight34970A
from drivers.smus.keithley2400 import Keithley2400
from drivers.smus.keithley2450 import Keithley2450
from drivers.smus.keithley2600 import Keithley2600
from drivers.smus.keysight_b2900 import KeysightB2900
from drivers.source import Source
from drivers.switches.base import Switch
from drivers.switches.mainframes import Keithley2700Switch, Keysight34970ASwitch

ENTRY_POINT_GROUP = "labapp.drivers"
SOURCES: dict[str, type[Source]] = {
    "keithley-2400": Keithley2400,
    "keithley-2450": Keithley2450,
    "keithley-2600": Keithley2600,
    "keysight-b2900": KeysightB2900,
    "rigol-dl3000": RigolDL3000,
    "siglent-sdl1000x": SiglentSDL1000X,
    "itech-8800": Itech8800,
    "itech-8500": Itech8500Plus,
}
METERS: dict[str, type[Meter]] = {
    "keysight-34461a": Keysight34461A,
    "keithley-2000": Keithley2000,
    "keithley-dmm6500": KeithleyDMM6500,
    "keysight-34970a": Keysight34970A,
    "hp-34401a": Hp34401A,
    "keithley-2110": Keithley2110,
    "keithley-2700": Keithley2700,
}
SWITCHES: dict[str, type[Switch]] = {
    "keysight-34970a": Keysight34970ASwitch,
    "keithley-2700": Keithley2700Switch,
}

RATING_REQUEST = (
    "Give its rating from its datasheet, in V, A and W, under [source]: "
    "rating = { voltage = ..., current = ..., power = ... }."
)
# By driver: the maker as `*IDN?` names it, and how the family's model names begin.
_FAMILIES = {
    "keithley-2400": ("KEITHLEY", r"24[0-4]\d"),
    "keithley-2450": ("KEITHLEY", r"24[5-7]\d"),
    "keithley-2600": ("KEITHLEY", r"26\d\d"),
    "keysight-b2900": ("KEYSIGHT|AGILENT", r"B29\d\d"),
    "rigol-dl3000": ("RIGOL", r"DL3\d{3}"),
    "siglent-sdl1000x": ("SIGLENT", r"SDL1\d{3}"),
    "itech-8800": (r"ITECH|B ?&? ?K|KEITHLEY", r"IT88\d\d|86\d\d|2380"),
    "itech-8500": ("ITECH", r"IT85\d\d"),
    "keysight-34461a": ("KEYSIGHT|AGILENT", r"344[67]\d"),
    "keithley-2000": ("KEITHLEY", r"20[01]\d"),
    "keithley-dmm6500": ("KEITHLEY", r"(DMM|DAQ)\d{4}"),
    "keysight-34970a": ("KEYSIGHT|AGILENT|HEWLETT", r"3497\d|DAQ97\d"),
}

Driver = TypeVar("Driver", Source, Meter, Switch)


def find_driver(
    table: dict[str, type[Driver]], base: type, identity: Identity, name: str | None
) -> type[Driver]:
    """The driver called `name`, or else the one that lists the identity's model. Ours are tried first."""
    driver = listed_driver(table, identity, name)
    if driver is not None:
        return driver
    added: dict[str, type[Driver]] = _added(base)  # only now, as this imports other packages
    driver = listed_driver(added, identity, name)
    if driver is not None:
        return driver
    names = [*table, *added]
    if name:
        close = get_close_matches(name, names, n=1) or names
        raise SetupError(f"There is no driver '{name}'. Did you mean {' or '.join(map(repr, close))}?")
    family = family_driver(identity)
    if family in table:
        offer = f'It looks like a relative of a listed model: to try their driver, write driver = "{family}"'
    else:
        offer = f"If it takes the commands of one of {', '.join(names)}, name that as the driver"
    message = f"No {base.__name__.lower()} driver knows '{identity.text}'. {offer} in the bench file."
    if base is Source:
        message += f" {RATING_REQUEST}"
    if base is Switch:
        message += " Any other switch is described by its commands, under [switch.commands]."
    raise SetupError(message)


def family_driver(identity: Identity) -> str | None:
    """The name of the driver for this instrument's relatives, going by its maker and model name."""
    for name, (maker, model) in _FAMILIES.items():
        if re.match(maker, identity.text, re.IGNORECASE) and re.match(model, identity.model):
            return name
    return None


def listed_driver(
    table: dict[str, type[Driver]], identity: Identity, name: str | None = None
) -> type[Driver] | None:
    """The one of `table` that is called `name`, or else lists the identity's model."""
    if name:
        return table.get(name)
    for driver in table.values():
        if identity.model in driver.MODELS:
            return driver
    return None


def added_driver(name: str) -> Any:
    """What another package registers under `name`."""
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            return entry.load()
        except Exception as error:
            raise SetupError(f"The added driver '{name}' cannot be loaded: {error!r}.") from error
    raise SetupError(f"No installed package adds a driver '{name}'.")


def _added(base: type) -> dict[str, Any]:
    """The subclasses of `base` that other packages register, by name."""
    loaded = {name: added_driver(name) for name in entry_points(group=ENTRY_POINT_GROUP).names}
    return {
        name: driver
        for name, driver in loaded.items()
        if isinstance(driver, type) and issubclass(driver, base)
    }
