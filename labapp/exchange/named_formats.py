"""Saves, lists and deletes the user's named formats."""

from pathlib import Path
from typing import Any

from fitting.errors import InputError
from labapp.core.keywords import only_given
from labapp.core.paths import library_files, own_library_files
from labapp.exchange.library_entries import save_entry
from labapp.exchange.traces.units import parse_unit
from labapp.settings.file_formats import KIND, FileFormat, load_format

_QUANTITIES = {"voltage_unit": ("voltage",), "current_unit": ("current", "density")}


def save_format(
    name: str,
    *,
    voltage_column: str | int | None = None,
    current_column: str | int | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Keep a way to read another program's files in your library, to use again as `read_as`.

    Parameters
    ----------
    name : str
        Of letters, digits, spaces and . + -
    voltage_column, current_column, voltage_unit, current_unit, sheet, decimal : optional
        As for `read_curves`. At least one is needed.
    overwrite : bool
        Replace a format of that name.

    Returns
    -------
    Path
        The TOML file written.

    Raises
    ------
    InputError
        If the name is impossible or taken, or a choice is impossible.
    """
    given = only_given(
        voltage_column=voltage_column,
        current_column=current_column,
        voltage_unit=voltage_unit,
        current_unit=current_unit,
        sheet=sheet,
        decimal=decimal,
    )
    choices = FileFormat.parse(given, f"Format '{name}'").choices()
    for key in _QUANTITIES.keys() & choices.keys():
        unit = parse_unit(choices[key])
        if unit is None or unit.quantity not in _QUANTITIES[key]:
            raise InputError(f"'{choices[key]}' is no unit of {_QUANTITIES[key][0]}.")
    name = name.strip()
    if name.lower().endswith(".toml"):
        raise InputError(f"'{name}' is a file's name. Leave out the ending.")
    namesake = _own_file(name)
    if namesake and not overwrite:
        raise InputError(
            f"There is a format '{namesake.stem}' already. Choose another name, or give --overwrite."
        )
    return save_entry(KIND, namesake.stem if namesake else name, choices, overwrite=overwrite)


def saved_formats() -> dict[str, dict[str, Any] | str]:
    """The formats in your library.

    Returns
    -------
    dict
        By name, each one's keywords of `read_curves`; or, if its file is damaged, a sentence that says how.
    """
    found: dict[str, dict[str, Any] | str] = {}
    for name, path in library_files(KIND).items():
        try:
            found[name] = load_format(path)
        except InputError as error:
            found[name] = str(error)
    return found


def delete_format(name: str) -> None:
    """Remove a format from your library.

    Parameters
    ----------
    name : str
        As `saved_formats` lists it, in any case.

    Raises
    ------
    InputError
        If there is none of that name.
    """
    path = _own_file(name.strip())
    if path is None:
        raise InputError(f"There is no format '{name}' in your library.")
    path.unlink()


def _own_file(name: str) -> Path | None:
    return next((path for path in own_library_files(KIND) if path.stem.lower() == name.lower()), None)
