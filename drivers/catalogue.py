"""The table of drivers, and recognition of an instrument from its `*IDN?` reply."""

from collections.abc import Iterable
from typing import TypeVar

from drivers.errors import SetupError
from drivers.instrument import Identity
from drivers.loads.rigol_dl3000 import RigolDL3000
from drivers.meters.base import Meter
from drivers.meters.keysight34461a import Keysight34461A
from drivers.smus.keithley2400 import Keithley2400
from drivers.source import Source, SourceOptions
from drivers.transport.visa import VisaLink

SOURCES: tuple[type[Source], ...] = (Keithley2400, RigolDL3000)
METERS: tuple[type[Meter], ...] = (Keysight34461A,)

Driver = TypeVar("Driver", bound=Source | Meter)


def open_source(link: VisaLink, options: SourceOptions, expected_model: str | None = None) -> Source:
    """Recognise an SMU or load, switch it off before anything else, and reset it."""
    identity = Identity.parse(link.identify())
    driver, model = _recognise(SOURCES, "source", identity, link, expected_model)
    source = driver(link, identity, driver.MODELS[model], options)
    source.switch_off()
    source.reset()
    return source


def open_meter(link: VisaLink, expected_model: str | None = None) -> Meter:
    identity = Identity.parse(link.identify())
    return _recognise(METERS, "meter", identity, link, expected_model)[0](link, identity)


def _recognise(
    drivers: Iterable[type[Driver]], role: str, identity: Identity, link: VisaLink, expected: str | None
) -> tuple[type[Driver], str]:
    if expected and not identity.model.startswith(expected.upper()):
        raise SetupError(f"The bench expects a {expected} at {link.address}, but found '{identity.text}'.")
    known = {model: driver for driver in drivers for model in driver.MODELS}
    for model in sorted(known, key=len, reverse=True):
        if identity.model.startswith(model):
            return known[model], model
    raise SetupError(
        f"There is no {role} driver for '{identity.text}' at {link.address}. Known models: {', '.join(known)}."
    )
