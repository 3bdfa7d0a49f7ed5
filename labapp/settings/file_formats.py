"""Named formats: the columns, units, sheet and decimal mark of another program's files."""

import os
from typing import Any, Literal, Self

from pydantic import model_validator

from fitting.errors import InputError, suggestion
from labapp.core.paths import library_files
from labapp.settings.schema import Settings, find_file, read_toml

KIND = "formats"  # its folder in the library


class FileFormat(Settings):
    """The keys are those of `ReadOptions`. An area belongs to a device, so a format has none."""

    voltage_column: str | int | None = None
    current_column: str | int | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    sheet: str | int | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _chooses_something(self) -> Self:
        if not self.choices():
            raise ValueError("a format needs a column, a unit, a sheet or a decimal mark")
        return self

    def choices(self) -> dict[str, Any]:
        """The keys that are set."""
        return self.model_dump(exclude_none=True)


def load_format(name: str | os.PathLike[str]) -> dict[str, Any]:
    """The choices of a format in the user's library, or in a TOML file."""
    path = find_file(
        KIND, library_files(KIND).get(str(name), name)
    )  # the library's before a file of that name
    if path is None:
        names = library_files(KIND)
        hint = suggestion(str(name), names) if names else "None has been saved yet."
        raise InputError(f"There is no format '{name}'. {hint}")
    return FileFormat.parse(read_toml(path), path).choices()
