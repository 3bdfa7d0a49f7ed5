"""The module library."""

import os

from fitting.datasheet import Datasheet
from fitting.errors import InputError, suggestion
from labapp.places import library_files
from labapp.settings.module import read_module
from labapp.settings.schema import find_file

ModuleLike = Datasheet | str | os.PathLike[str]


def load_module(module: ModuleLike) -> Datasheet:
    """The datasheet in a TOML file, or of a library name such as "KC200GT"."""
    if isinstance(module, Datasheet):
        return module
    if path := find_file("modules", module):
        return read_module(path)
    raise InputError(f"There is no module '{module}'. {suggestion(str(module), library_files('modules'))}")
