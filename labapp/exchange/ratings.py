"""Reads the measurements that a module is rated from, and keeps the rating in the library."""

import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from fitting.characterisation import Characterisation
from fitting.characterisation.diagnostics.result import Diagnostics
from fitting.characterisation.forms import ConditionModel, find_form
from fitting.characterisation.observations import Observations
from fitting.constants import STC_IRRADIANCE, STC_TEMPERATURE
from fitting.errors import InputError
from fitting.progress import Progress
from labapp.analysis.characterisation import characterise_measurements
from labapp.analysis.diagnostics import DiagnosticCurves
from labapp.analysis.fit import analyse
from labapp.core.curve import Curve
from labapp.core.selection import Selection
from labapp.exchange.entries import Entry, Sources, entries_of, listed, open_all
from labapp.exchange.key_point_table import read_key_points
from labapp.exchange.library_entries import save_entry
from labapp.exchange.reading import Source
from labapp.exchange.table.options import ReadOptions
from labapp.settings.schema import find_file, read_toml
from labapp.storage.run import Run

_SAVED_RATINGS = (
    "isc",
    "voc",
    "imp",
    "vmp",
    "cells_in_series",
    "alpha_isc",
    "beta_voc",
    "gamma_pmp",
    "low_light_efficiency",
)


def characterise(
    sources: Sources,
    cells: int | None = None,
    form: str = "flexible",
    *,
    cell_temperature: float | None = None,
    reading: ReadOptions | None = None,
    progress: Progress | None = None,
    curves: str | int | Sequence[int] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    irradiance: tuple[float, float] | None = None,
    temperature: tuple[float, float] | None = None,
    verdict: str | None = None,
    only: str | Sequence[str] | None = None,
) -> Characterisation:
    """Find a module's temperature coefficients, its IEC 61853-1 table, and one model for all conditions.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, curve files that state their conditions, or tables of key points with the columns irradiance [W/m²],
        temperature [°C], isc [A], voc [V], imp [A] and vmp [V].
    cells : int, optional
        Cells in series. By default, those of the module measured.
    form : str
        The model: "flexible", "desoto" or "pvsyst". The last two go straight into pvlib.
    cell_temperature : float, optional
        The temperature of all the curves, in place of what they state. [°C]
    reading : ReadOptions, optional
        What the files do not say themselves.
    progress : callable, optional
        Called with the fraction of the curves that are fitted. Returning True cancels.
    curves, since, until, irradiance, temperature, verdict, only : optional
        Which curves to take, as for `export`.

    Returns
    -------
    Characterisation
        Its `warnings` count the curves that were left out as unsound. Its `diagnostics` are those of `diagnose`;
        curves that allow no rating, such as those with no conditions or a lone dark one, give only these.

    Raises
    ------
    InputError
        If the curves are of several devices, or give neither a rating nor diagnostics; if they are densities at
        many temperatures with no area; or if a table of key points is given together with a choice of curves.
    """
    form = find_form(form)
    selection = Selection(curves, since, until, irradiance, temperature, verdict, only)
    tables, curve_sources = _tables_and_others(sources, reading or ReadOptions(), selection)
    with open_all(curve_sources, reading) as files:
        entries: Iterable[Entry] = (
            entries_of(files, selection, progress, single_diode=True, temperature=cell_temperature)
            if files
            else []
        )
        return characterise_measurements(tables, ((entry.curve, entry.fit) for entry in entries), cells, form)


def diagnose(
    sources: Sources | Curve | Sequence[Curve],
    cells: int | None = None,
    *,
    cell_temperature: float | None = None,
    reading: ReadOptions | None = None,
    progress: Progress | None = None,
    curves: str | int | Sequence[int] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    irradiance: tuple[float, float] | None = None,
    temperature: tuple[float, float] | None = None,
    verdict: str | None = None,
    only: str | Sequence[str] | None = None,
) -> Diagnostics:
    """Find Rs without a model, the Isc-Voc pseudo-curve with its fill factor, and the local ideality.

    Isc is the measure of intensity, so no sensor is needed. A dark curve alone gives its local ideality.

    Parameters
    ----------
    sources : Run, str, path or Curve, or a sequence of them
        Curves of one device at several intensities, in the dark, or both.
    cells : int, optional
        Cells in series. By default, those of the module measured.
    cell_temperature, reading, progress, curves, since, until, irradiance, temperature, verdict, only : optional
        As for `characterise`. All but the first apply only to runs and files.

    Returns
    -------
    Diagnostics
        Its `notes` say which curves were used, and what could not be found.

    Raises
    ------
    InputError
        If the curves are of several devices, or have neither two intensities at one temperature nor a dark curve.
    """
    selection = Selection(curves, since, until, irradiance, temperature, verdict, only)
    given = [sources] if isinstance(sources, Curve | Run | str | os.PathLike) else list(sources)
    stored = [source for source in given if not isinstance(source, Curve)]
    gathered = DiagnosticCurves()
    for source in given:
        if isinstance(source, Curve):
            if selection != Selection():
                raise InputError(
                    "Curves can be chosen only from runs and files. Pass just those that you want."
                )
            gathered.add(source, analyse(source, temperature=cell_temperature))
    if stored:
        with open_all(stored, reading) as files:
            for entry in entries_of(
                files, selection, progress, single_diode=True, temperature=cell_temperature
            ):
                gathered.add(entry.curve, entry.fit)
    return gathered.diagnose(cells)


def _tables_and_others(
    sources: Sources, reading: ReadOptions, selection: Selection
) -> tuple[list[Observations], list[Source]]:
    """The tables of key points among the sources, and the sources that are something else."""
    tables = []
    others = []
    for source in listed(sources):
        table = None if isinstance(source, Run) else read_key_points(Path(source), reading)
        if table is None:
            others.append(source)
        elif selection == Selection():
            tables.append(table)
        else:
            raise InputError(
                f"{source} is a table of key points, whose rows cannot be chosen among. Edit the table."
            )
    return tables, others


def save_module(result: Characterisation, name: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a rating and its model as a module file, which `load_module` and `load_model` read.

    Parameters
    ----------
    result : Characterisation
        From `characterise`.
    name : str or path
        A name for it in your library, or a path that ends in .toml.
    overwrite : bool
        Replace the file if it exists. Its comments are kept.

    Returns
    -------
    Path
        The file written.

    Raises
    ------
    InputError
        If there is no rating, the file exists and `overwrite` is not given, or the name cannot be a file's.
    """
    sheet = result.datasheet()
    assert result.model is not None  # as there is a datasheet
    table: dict[str, Any] = {}
    for key in _SAVED_RATINGS:
        value = getattr(sheet, key)
        if isinstance(value, float):
            table[key] = float(f"{value:.6g}")
        elif value is not None:
            table[key] = value
    measured = (
        f"Characterised from {len(result.rows)} measurements, to {result.rms_error_percent:.2f} % RMS in Pmp."
    )
    table["notes"] = " ".join([measured, *result.warnings])
    table["model"] = {"form": result.model.form, **result.model.parameters}
    return save_entry("modules", name, table, overwrite=overwrite)


def load_model(module: str | os.PathLike[str]) -> ConditionModel:
    """Read the model for all conditions that `save_module` stored with a module.

    Parameters
    ----------
    module : str or path
        Its name in your library, or its file.

    Returns
    -------
    ConditionModel
        ``model.at(irradiance, temperature)`` gives the five parameters at those conditions. [W/m², °C]

    Raises
    ------
    InputError
        If the module was not saved with a model, or the model is incomplete.
    """
    path = find_file("modules", module)
    parameters = dict(read_toml(path).get("model", {})) if path and path.suffix.lower() != ".pan" else {}
    if "form" not in parameters:
        raise InputError(f"'{module}' is not a module that was saved with a model.")
    model = ConditionModel(find_form(str(parameters.pop("form"))), parameters)
    try:
        model.at(STC_IRRADIANCE, STC_TEMPERATURE)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: its [model] is incomplete or not all numbers ({error}).") from error
    return model
