"""The schema of a module file."""

from pathlib import Path

from fitting.datasheet import SILICON_BANDGAP, Datasheet
from fitting.errors import InputError
from labapp.settings.schema import Settings, read_toml


class ModuleSettings(Settings):
    """See `Datasheet` for the units."""

    name: str = ""
    isc: float
    voc: float
    imp: float
    vmp: float
    cells_in_series: int | None = None
    alpha_isc: float | None = None
    beta_voc: float | None = None
    area: float | None = None
    bandgap: float = SILICON_BANDGAP
    notes: str = ""


def read_module(path: Path) -> Datasheet:
    settings = ModuleSettings.parse({"name": path.stem} | read_toml(path), path)
    try:
        return Datasheet(**settings.model_dump())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
